//! The entries of a linker's table, as globals without types.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};

use crate::Os;
use crate::graph::{Datum, Encoding, GlobalData, GlobalKind, Graph, Name, Node, Symbol};
use crate::names::symbols::{source_name, without_c_decoration};

/// A function or data that a linker's table names.
pub(crate) struct PublicSymbol {
    pub(crate) name: String,
    /// In a file that is not linked, the section that `offset` counts from. Otherwise empty.
    pub(crate) section: String,
    /// Its distance from the start of its section, or from the image's base.
    pub(crate) offset: u64,
    /// It is 0 if the table does not tell it.
    pub(crate) size: u64,
}

impl PublicSymbol {
    /// Those of `symbols` that have no type.
    pub(super) fn among(symbols: Vec<Symbol>) -> Vec<Self> {
        let untyped = symbols.into_iter().filter(|symbol| symbol.ty.is_none());
        Vec::from_iter(untyped.map(|symbol| Self {
            name: symbol.name,
            section: String::new(),
            offset: symbol.address,
            size: symbol.size,
        }))
    }

    /// Its name without the default version, which only one of an ELF file's two tables has in the name. On Windows
    /// `@@` is a part of many names.
    fn unversioned_name(&self, system: Os) -> &str {
        if system == Os::Windows {
            return &self.name;
        }
        self.name.split("@@").next().unwrap_or_default()
    }

    /// Whether an assembler made it for its own use, as it does the `$d` that marks data among Arm code.
    fn is_label(&self) -> bool {
        let is_mapping = matches!(
            self.name.as_bytes(),
            [b'$', b'a' | b'd' | b't' | b'x'] | [b'$', b'a' | b'd' | b't' | b'x', b'.', ..]
        );
        is_mapping || self.name.starts_with(".L")
    }
}

/// Adds each of `symbols` once, unless it is that of a variable which `graph` has.
pub(crate) fn add_to(graph: &mut Graph, symbols: &[PublicSymbol]) {
    let untyped = without_variables(graph, symbols);
    let why = graph.block().text("the file records no type for it");
    let unknown = graph.add(Node::Unknown(why));
    let name = graph.block().text("unsigned char");
    let byte = graph.add(Node::Primitive {
        name,
        encoding: Encoding::Unsigned,
        size: 1,
    });
    let mut types = HashMap::from_iter([(0, unknown)]);
    let mut sections = HashMap::from_iter([("", Name::EMPTY)]);
    for symbol in untyped {
        let ty = *types.entry(symbol.size).or_insert_with(|| {
            let (element, count) = (byte, symbol.size);
            let storage = graph.add(Node::Array { element, count });
            let declared = unknown;
            graph.add(Node::Stored { declared, storage })
        });
        let name = symbol.unversioned_name(graph.system());
        let name = graph.block().text(name);
        let offset = Datum::Offset(symbol.offset);
        let mut global = GlobalData::new(GlobalKind::Public, name, ty, offset);
        global.section = *sections
            .entry(&symbol.section)
            .or_insert_with(|| graph.block().text(&symbol.section));
        graph.globals.push(global);
    }
}

fn without_variables<'s>(graph: &Graph, symbols: &'s [PublicSymbol]) -> Vec<&'s PublicSymbol> {
    let mut variables = HashMap::<_, HashSet<_>>::default();
    for global in graph.globals() {
        let address = global.address().map(|address| (Cow::from(""), address));
        if let Some(place) = address.or_else(|| global.section()) {
            variables.entry(place).or_default().insert(global.name());
        }
    }
    let (mut seen, mut untyped) = (HashSet::default(), Vec::new());
    for symbol in symbols.iter().filter(|symbol| !symbol.is_label()) {
        let name = symbol.unversioned_name(graph.system());
        if let Some(names) = variables.get(&(Cow::from(&*symbol.section), symbol.offset)) {
            let undecorated = String::from_utf8_lossy(without_c_decoration(name.as_bytes()));
            let is_variable = names.contains(name)
                || source_name(name).is_some_and(|name| names.contains(&*name))
                || graph.decorates_c_names() && names.contains(&*undecorated);
            if is_variable {
                continue;
            }
        }
        if seen.insert((name, &symbol.section, symbol.offset)) {
            untyped.push(symbol);
        }
    }
    untyped
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::Builder;

    #[test]
    fn only_elf_has_a_version_after_a_name() {
        let symbols = ["sum@@16", "sum"].map(|name| PublicSymbol {
            name: name.to_owned(),
            section: String::new(),
            offset: 8,
            size: 0,
        });
        for (system, expected) in [(Os::Windows, &["sum@@16", "sum"][..]), (Os::Unix, &["sum"])] {
            let mut graph = Builder::new("symbols").finish();
            graph.os = Some(system);
            add_to(&mut graph, &symbols);
            assert_eq!(
                Vec::from_iter(graph.globals().map(|it| it.name())),
                expected
            );
        }
    }
}
