//! Which class a symbol is the vtable of, by the decorated names of both C++ ABIs.

use crate::graph::Definition;
use crate::limits;

/// What a vtable's symbol and its class have in common.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum ClassKey {
    /// Microsoft's decoration of the name: `Player@game@@`.
    Decorated(String),
    /// The name, without the spaces on which compilers and demanglers differ.
    Plain(String),
}

impl ClassKey {
    fn plain(name: &str) -> Self {
        Self::Plain(name.replace(' ', ""))
    }

    pub(crate) fn of_class(class: Definition<'_>) -> Self {
        match class
            .unique_name()
            .as_deref()
            .and_then(|name| name.strip_prefix(".?A")?.get(1..))
        {
            Some(decorated) => Self::Decorated(decorated.to_owned()),
            None => Self::plain(&class.name()),
        }
    }

    /// The keys that the class may have, of which at most one is a class's. A symbol of any other kind has none.
    pub(crate) fn of_symbol(symbol: &str) -> Vec<Self> {
        if symbol.len() > limits::VTABLE_SYMBOL_LENGTH {
            return Vec::new();
        }
        // `??_7` is a vtable and `??_8` a table of virtual bases. The name ends where `6B` or `7B` follows it.
        if let Some(rest) = symbol.strip_prefix("??_7").or(symbol.strip_prefix("??_8")) {
            let ends = rest.match_indices("@6B").chain(rest.match_indices("@7B"));
            return ends
                .map(|(end, _)| Self::Decorated(rest[..=end].to_owned()))
                .collect();
        }
        let demangled = symbol
            .starts_with("_ZTV")
            .then(|| cpp_demangle::Symbol::new(symbol).ok()?.demangle().ok())
            .flatten();
        let name = demangled
            .as_deref()
            .and_then(|text| text.strip_prefix("vtable for "));
        name.map(Self::plain).into_iter().collect()
    }
}
