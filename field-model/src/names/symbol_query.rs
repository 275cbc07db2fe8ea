//! A place in a program as a debugger writes it: a symbol, and an offset from that.

use foldhash::HashSet;

use super::query::short_name;
use super::symbols::{microsoft_name, source_name, without_c_decoration};
use crate::graph::Graph;
use crate::number;

/// How many suffixes, as in `.isra.0.cold`, may stand between a function's symbol and that of a piece of it.
const CLONE_SUFFIXES: usize = 8;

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
        self.find_among(symbols, name_of, graph.decorates_c_names())
    }

    fn find_among<T>(
        self,
        symbols: impl Iterator<Item = T>,
        name_of: impl Fn(&T) -> &[u8],
        decorates_c_names: bool,
    ) -> Vec<T> {
        let word = memchr::memmem::Finder::new(self.word());
        let (mut exact, mut decoded) = (Vec::new(), Vec::new());
        for symbol in symbols {
            let name = name_of(&symbol);
            if name == self.name.as_bytes() {
                exact.push(symbol);
            } else if word.find(name).is_some() && self.is_source_name_of(name, decorates_c_names) {
                decoded.push(symbol);
            }
        }
        if !exact.is_empty() {
            return exact;
        }
        // The name means the function itself, and not what the compiler has split off or copied from it.
        let names = HashSet::from_iter(decoded.iter().map(|symbol| name_of(symbol).to_vec()));
        decoded.retain(|symbol| {
            let name = name_of(symbol);
            let mut dots = memchr::memrchr_iter(b'.', name).take(CLONE_SUFFIXES);
            !dots.any(|dot| names.contains(&name[..dot]))
        });
        decoded
    }

    /// Text that each of its symbols holds as it is, so that few need to be decoded. Operators and `~` have codes.
    fn word(self) -> &'t str {
        if self.name.contains("operator") {
            return "";
        }
        let without_parameters = self.name.split('(').next().unwrap_or_default();
        let last = short_name(without_parameters).trim_start_matches('~');
        let mut words = last.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
        words.next().unwrap_or_default()
    }

    fn is_source_name_of(self, symbol: &[u8], decorates_c_names: bool) -> bool {
        if decorates_c_names && without_c_decoration(symbol) == self.name.as_bytes() {
            return true;
        }
        if microsoft_name(symbol).is_some_and(|name| name == self.name.as_bytes()) {
            return true;
        }
        let symbol = String::from_utf8_lossy(symbol);
        let Some(decoded) = source_name(&symbol) else {
            return false;
        };
        self.is_spelled(&decoded) || self.is_spelled(&without_abi_tags(&decoded))
    }

    /// The parameters of a C++ function may be left out.
    fn is_spelled(self, decoded: &str) -> bool {
        let rest = decoded.strip_prefix(self.name);
        rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('(') && !rest.contains(")::"))
    }
}

/// `title` for `title[abi:cxx11]`, as a variable of the type `std::string` is called.
fn without_abi_tags(name: &str) -> String {
    let mut parts = name.split("[abi:");
    let mut plain = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        plain += part.split_once(']').map_or(part, |(_, rest)| rest);
    }
    plain
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What the symbols stand for is as c++filt and llvm-undname print it.
    #[test]
    fn a_name_as_the_source_has_it_finds_its_symbols() {
        let symbols = [
            "_Z4openi",
            "_Z4openi.cold",
            "_Z4openi.part.0",
            "_ZL4scani.isra.0",
            "_ZL4scani.isra.0.cold",
            "_Z5titleB5cxx11",
            "_Z5modelB5cxx11i",
            "_Z5modelPc",
            "_ZN4CoreC1Ev",
            "_ZN4CoreD1Ev",
            "_ZN4CoreaSERKS_",
            "_ZN4CorelsEi",
            "??0Shape@geo@@QEAA@H@Z",
            "??1Shape@geo@@UEAA@XZ",
            "??4Shape@geo@@QEAAAEAV01@AEBV01@@Z",
        ];
        for (name, expected) in [
            ("open", &["_Z4openi"][..]),
            ("open(int)", &["_Z4openi"]),
            ("_Z4openi.cold", &["_Z4openi.cold"]),
            ("open(int) [clone .cold]", &["_Z4openi.cold"]),
            ("scan", &["_ZL4scani.isra.0"]),
            ("title", &["_Z5titleB5cxx11"]),
            ("title[abi:cxx11]", &["_Z5titleB5cxx11"]),
            ("model", &["_Z5modelB5cxx11i", "_Z5modelPc"]),
            ("model(int)", &["_Z5modelB5cxx11i"]),
            ("Core::Core", &["_ZN4CoreC1Ev"]),
            ("Core::~Core", &["_ZN4CoreD1Ev"]),
            ("Core::operator=", &["_ZN4CoreaSERKS_"]),
            ("Core::operator<<", &["_ZN4CorelsEi"]),
            ("Core::operator<", &[]),
            ("geo::Shape::Shape", &["??0Shape@geo@@QEAA@H@Z"]),
            ("geo::Shape::~Shape", &["??1Shape@geo@@UEAA@XZ"]),
            (
                "geo::Shape::operator=",
                &["??4Shape@geo@@QEAAAEAV01@AEBV01@@Z"],
            ),
        ] {
            let query = SymbolQuery::parse(name);
            let found = query.find_among(symbols.into_iter(), |symbol| symbol.as_bytes(), false);
            assert_eq!(found, expected, "{name}");
        }
    }
}
