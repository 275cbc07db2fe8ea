//! Where the symbol table has the variables whose entries do not tell it.

use std::cell::OnceCell;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::program::Program;
use super::symbols::{self, Symbol};
use crate::limits;

type Index<'a, K> = HashMap<K, SmallVec<[Symbol<'a>; 1]>>;

/// Each table is read when it is first needed.
pub(super) struct VariableSymbols<'p, 'a> {
    program: &'p Program<'a>,
    by_name: OnceCell<Index<'a, &'a [u8]>>,
    dynamic_by_name: OnceCell<Index<'a, &'a [u8]>>,
    /// By address, and the name that the source has.
    by_address: OnceCell<Index<'a, (u64, &'a [u8])>>,
}

impl<'p, 'a> VariableSymbols<'p, 'a> {
    pub(super) fn new(program: &'p Program<'a>) -> Self {
        Self {
            program,
            by_name: OnceCell::new(),
            dynamic_by_name: OnceCell::new(),
            by_address: OnceCell::new(),
        }
    }

    /// The symbol of an alias such as `environ`, for which GCC records no place.
    pub(super) fn of_alias(&self, name: &'a [u8], size: u64) -> Option<&Symbol<'a>> {
        let index = self
            .by_name
            .get_or_init(|| by_name(symbols::read(self.program)));
        only(index.get(name)?.iter().filter(|symbol| symbol.size == size))
    }

    /// The symbol of a variable that the units only declare, and that lies in the program all the same. An executable
    /// has its own copy of `stdout` or `std::cout`.
    pub(super) fn of_declaration(&self, name: &'a [u8]) -> Option<&Symbol<'a>> {
        let index = self
            .dynamic_by_name
            .get_or_init(|| by_name(symbols::dynamic(self.program)));
        only(index.get(name)?.iter().filter(|symbol| symbol.size > 0))
    }

    /// In a file that is not linked, the symbol of the variable whose entry has `address`. That does not tell the
    /// section. `names` are the linker's name for it and its own.
    pub(super) fn in_section(
        &self,
        names: [&'a [u8]; 2],
        address: u64,
        size: Option<u64>,
    ) -> Option<&Symbol<'a>> {
        let index = self.by_address.get_or_init(|| {
            let mut index = Index::default();
            for symbol in symbols::read(self.program) {
                add(
                    &mut index,
                    (symbol.address, name_in_source(symbol.name)),
                    symbol,
                );
            }
            index
        });
        let mut keys = names
            .into_iter()
            .map(|name| (address, name_in_source(name)));
        let found = keys.find_map(|key| index.get(&key))?;
        only(found.iter()).or_else(|| only(found.iter().filter(|it| Some(it.size) == size)))
    }
}

fn by_name(symbols: Vec<Symbol<'_>>) -> Index<'_, &[u8]> {
    let mut index = Index::default();
    for symbol in symbols {
        // A debug file has the default version in the name.
        let end = memchr::memmem::find(symbol.name, b"@@").unwrap_or(symbol.name.len());
        add(&mut index, &symbol.name[..end], symbol);
    }
    index
}

fn add<'a, K: std::hash::Hash + Eq>(index: &mut Index<'a, K>, key: K, symbol: Symbol<'a>) {
    if !symbol.is_function {
        let known = index.entry(key).or_default();
        if known.len() < limits::DWARF_NAMESAKES {
            known.push(symbol);
        }
    }
}

/// The first of `symbols`, if all are at one place.
fn only<'s, 'a>(mut symbols: impl Iterator<Item = &'s Symbol<'a>>) -> Option<&'s Symbol<'a>> {
    let first = symbols.next()?;
    symbols
        .all(|other| (other.address, other.section) == (first.address, first.section))
        .then_some(first)
}

/// The last word of a symbol. A function's static `count` is `count.0` to GCC, `main.count` to clang, and
/// `_ZZ4mainE5count` in C++.
fn name_in_source(symbol: &[u8]) -> &[u8] {
    let is_number = |part: &[u8]| part.iter().all(u8::is_ascii_digit);
    let mut parts = symbol.rsplit(|&byte| byte == b'.');
    let name = parts.find(|part| !is_number(part)).unwrap_or(symbol);
    if !name.starts_with(b"_Z") {
        return name;
    }
    // Each word of a mangled name follows its length.
    let (mut rest, mut last) = (name, name);
    while let Some(start) = rest.iter().position(u8::is_ascii_digit) {
        let digits = rest[start..].iter().take_while(|it| it.is_ascii_digit());
        let (number, after) = rest[start..].split_at(digits.count());
        let length = str::from_utf8(number).ok().and_then(|it| it.parse().ok());
        rest = after;
        if let Some((word, after)) = length.and_then(|length| after.split_at_checked(length))
            && !word.is_empty()
        {
            (last, rest) = (word, after);
        }
    }
    last
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_static_variable_is_known_by_the_symbols_that_compilers_give_it() {
        for symbol in [
            "count",
            "count.0",
            "main.count",
            "main.count.1",
            "_ZL5count",
            "_ZZ4mainE5count_0",
            "_ZN12_GLOBAL__N_15countE",
        ] {
            assert_eq!(super::name_in_source(symbol.as_bytes()), b"count");
        }
    }
}
