//! A place in a program as a debugger writes it: a symbol, and an offset from that.

use super::query::short_name;
use super::symbols::{source_name, without_c_decoration};
use crate::graph::Graph;
use crate::number;

/// `PebLdr`, `g_primes+0x8` or `<g_primes+0x8>`.
#[derive(Clone, Copy)]
pub(crate) struct SymbolQuery<'t> {
    pub(crate) name: &'t str,
    pub(crate) offset: u64,
}

impl<'t> SymbolQuery<'t> {
    pub(crate) fn parse(text: &'t str) -> Self {
        let text = text.trim();
        let inside = text.strip_prefix('<').and_then(|it| it.strip_suffix('>'));
        let text = inside.unwrap_or(text);
        if let Some((name, digits)) = text.rsplit_once('+')
            && let Ok(offset) = number::parse(digits)
        {
            let name = name.trim_end();
            return Self { name, offset };
        }
        Self {
            name: text,
            offset: 0,
        }
    }

    /// Those of `symbols` that have this very name, or else those that the source calls so. They are for the machine
    /// of `graph`.
    pub(crate) fn find<T>(
        self,
        graph: &Graph,
        symbols: impl Iterator<Item = T>,
        name_of: impl Fn(&T) -> &[u8],
    ) -> Vec<T> {
        let without_parameters = self.name.split('(').next().unwrap_or_default();
        let word = short_name(without_parameters).split('<').next();
        let word = memchr::memmem::Finder::new(word.unwrap_or_default());
        let (mut exact, mut decoded) = (Vec::new(), Vec::new());
        for symbol in symbols {
            let name = name_of(&symbol);
            if name == self.name.as_bytes() {
                exact.push(symbol);
            } else if word.find(name).is_some() && self.is_source_name_of(name, graph) {
                decoded.push(symbol);
            }
        }
        if exact.is_empty() { decoded } else { exact }
    }

    fn is_source_name_of(self, symbol: &[u8], graph: &Graph) -> bool {
        if graph.decorates_c_names() && without_c_decoration(symbol) == self.name.as_bytes() {
            return true;
        }
        let symbol = String::from_utf8_lossy(symbol);
        let Some(decoded) = source_name(&symbol) else {
            return false;
        };
        // The parameters of a C++ function may be left out.
        let rest = decoded.strip_prefix(self.name);
        rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('(') && !rest.contains(")::"))
    }
}
