//! The functions of one native file, by the names that a loader or a linker knows.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};

use super::report::Prototype;
use crate::graph::{
    Convention, Definition, ExportKind, ExportTable, ExportedSymbol, Function, Graph, Member,
    Shape, Type,
};
use crate::{LossKind, Os, Target, limits};

/// The struct whose members are pointers to the functions of a header, by which a compiler records their prototypes.
pub(crate) const PROTOTYPES: &str = "fieldmodel_prototypes";

/// The type that a member of that struct has, or points to, if its name is not that of one function.
pub(crate) const OVERLOADED: &str = "fieldmodel_overloaded";

/// The names by which the runtime looks for an import's function, in its order.
pub(super) fn probed_names(import: Function<'_>) -> Vec<String> {
    let name = import.entry_point().into_owned();
    match import.entry_suffix() {
        _ if name.starts_with('#') || undecorated(&name) != name => vec![name],
        Some('W') => vec![format!("{name}W"), name],
        Some(suffix) => vec![name.clone(), format!("{name}{suffix}")],
        None => vec![name],
    }
}

/// `_name@8` and `@name@8` as `name`.
pub(super) fn undecorated(name: &str) -> &str {
    if let Some((stem, bytes)) = name.rsplit_once('@')
        && bytes.parse::<u32>().is_ok()
        && let Some(plain) = stem.strip_prefix(['_', '@'])
    {
        return plain;
    }
    name
}

/// A function's prototype, or why it has none.
pub(super) type Described<'g> = Result<Prototype<'g>, String>;

pub(super) fn describe<'g>(function: Function<'g>, name: Cow<'g, str>) -> Described<'g> {
    if let Shape::Unknown { reason } = function.signature().shape() {
        return Err(format!("`{name}` has no recorded signature: {reason}"));
    }
    Ok(Prototype {
        name,
        signature: function.signature(),
        source: function.source(),
    })
}

pub(super) struct NativeFile<'g> {
    graph: &'g Graph,
    /// What the debug information and compiled headers say, whether it is exported or not.
    described: HashMap<Cow<'g, str>, Vec<Described<'g>>>,
    /// The names that a header declares more than once, with different parameters.
    overloaded: HashSet<Cow<'g, str>>,
    /// The exports that have other names than their functions: decorated ones, and those of C++.
    by_plain_name: HashMap<String, ExportedSymbol<'g>>,
    by_ordinal: HashMap<u32, ExportedSymbol<'g>>,
}

impl<'g> NativeFile<'g> {
    pub(super) fn new(graph: &'g Graph) -> Self {
        let mut file = Self {
            graph,
            described: HashMap::default(),
            overloaded: HashSet::default(),
            by_plain_name: HashMap::default(),
            by_ordinal: HashMap::default(),
        };
        for function in graph.functions() {
            file.add(function.entry_point(), describe(function, function.name()));
        }
        let structs = graph.types().filter(|ty| ty.name() == PROTOTYPES);
        for member in structs.flat_map(Definition::fields) {
            if is_overloaded(member.ty()) {
                file.overloaded.insert(member.name());
            } else if let Some(prototype) = declared_prototype(member) {
                file.add(member.name(), Ok(prototype));
            }
        }
        for symbol in graph.exports().into_iter().flat_map(ExportTable::symbols) {
            file.add_export(symbol);
        }
        file
    }

    /// Adds a function, unless it is known or its name has too many.
    fn add(&mut self, name: Cow<'g, str>, new: Described<'g>) {
        let signature = |found: &Described<'g>| found.as_ref().ok().map(|found| found.signature);
        let known = self.described.entry(name).or_default();
        let is_known = known.iter().any(|old| signature(old) == signature(&new));
        if !is_known && known.len() <= limits::INTEROP_CANDIDATES {
            known.push(new);
        }
    }

    fn add_export(&mut self, symbol: ExportedSymbol<'g>) {
        if let Some(ordinal) = symbol.ordinal() {
            self.by_ordinal.entry(ordinal).or_insert(symbol);
        }
        let name = symbol.name();
        let plain = match symbol.function() {
            Some(function) if name.starts_with('?') || name.starts_with("_Z") => function.name(),
            _ => undecorated(&name).into(),
        };
        if plain != name {
            self.by_plain_name.insert(plain.into_owned(), symbol);
        }
    }

    /// The name of its file, and the one that it gives itself.
    pub(super) fn names(&self) -> impl Iterator<Item = Cow<'g, str>> + use<'g> {
        let own = self.graph.exports().and_then(ExportTable::library_name);
        std::iter::once(self.graph.path().to_string_lossy()).chain(own)
    }

    pub(super) fn file_name(&self) -> Cow<'g, str> {
        let name = self.graph.path().file_name();
        name.unwrap_or_default().to_string_lossy()
    }

    /// Its exports, if it is a library. An executable is mostly given for the functions that it describes.
    pub(super) fn exports(&self) -> Option<ExportTable<'g>> {
        self.graph.exports().filter(|table| table.is_library())
    }

    /// Whether a name that is not among its exports may have been lost.
    pub(super) fn may_lack_exports(&self) -> bool {
        let mut losses = self.graph.losses();
        losses.any(|loss| loss.kind == LossKind::Symbols && loss.part == "exports")
    }

    /// The export that the loader gives for `name`, which may be an ordinal.
    pub(super) fn export(&self, name: &str, import: Function<'_>) -> Option<ExportedSymbol<'g>> {
        if let Some(ordinal) = name.strip_prefix('#') {
            return self.by_ordinal.get(&ordinal.parse().ok()?).copied();
        }
        if let Some(symbol) = self.exports()?.default_version(name) {
            return Some(symbol);
        }
        // On 32-bit Windows the runtime also tries `_name@8` for a stdcall import.
        let Shape::Function { convention, .. } = import.signature().shape() else {
            return None;
        };
        let decorates = self.graph.target() == Some(Target::X86)
            && self.graph.system() == Os::Windows
            && convention == Convention::Stdcall;
        let symbol = self.export_under_another_name(name)?;
        let exported = symbol.name();
        let is_stdcall = exported.starts_with('_') && undecorated(&exported) == name;
        (decorates && is_stdcall).then_some(symbol)
    }

    /// The decorated or mangled export of the function `name`.
    pub(super) fn export_under_another_name(&self, name: &str) -> Option<ExportedSymbol<'g>> {
        self.by_plain_name.get(name).copied()
    }

    /// Whether it exports a function of this name or, if it is no library, describes one.
    pub(super) fn has_function(&self, name: &str) -> bool {
        let Some(exports) = self.exports() else {
            return self.describes(name);
        };
        let symbol = exports.default_version(name);
        symbol
            .or(self.export_under_another_name(name))
            .is_some_and(is_callable)
    }

    pub(super) fn describes(&self, name: &str) -> bool {
        let name = undecorated(name);
        self.described.contains_key(name) || self.overloaded.contains(name)
    }

    /// Each name for which [`has_function`](Self::has_function) holds, but for C++ functions.
    pub(super) fn function_names(&self) -> Vec<Cow<'g, str>> {
        let Some(exports) = self.exports() else {
            let names = self.described.keys().chain(&self.overloaded);
            return names.cloned().collect();
        };
        let symbols = exports.symbols();
        let callable = symbols.filter(|&symbol| symbol.is_default_version() && is_callable(symbol));
        callable.map(ExportedSymbol::name).collect()
    }

    /// What it says of the functions named `name`, whether they are exported or not.
    pub(super) fn descriptions(&self, name: &str) -> Vec<Described<'g>> {
        let name = undecorated(name);
        if let Some(known) = self.described.get(name) {
            return known.clone();
        }
        if !self.overloaded.contains(name) {
            return Vec::new();
        }
        vec![Err(format!(
            "`{name}` is overloaded in the headers, or is no function there, so it has no one prototype"
        ))]
    }
}

pub(super) fn is_callable(symbol: ExportedSymbol<'_>) -> bool {
    matches!(symbol.kind(), ExportKind::Function | ExportKind::Unknown)
}

/// A compiler may define that type or only declare it.
fn is_overloaded(ty: Type<'_>) -> bool {
    let marker = match ty.storage().shape() {
        Shape::Pointer { target, .. } => target,
        _ => ty,
    };
    match marker.storage().shape() {
        Shape::Definition(definition) => definition.name() == OVERLOADED,
        Shape::Declared { name, .. } => name == OVERLOADED,
        _ => false,
    }
}

/// The function that a member of that struct points to.
fn declared_prototype(member: Member<'_>) -> Option<Prototype<'_>> {
    let Shape::Pointer { target, .. } = member.ty().storage().shape() else {
        return None;
    };
    let Shape::Function { .. } = target.shape() else {
        return None;
    };
    Some(Prototype {
        name: member.name(),
        signature: target.without_typedef(),
        source: None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_decoration_is_taken_off() {
        assert_eq!(
            ["_f@8", "@f@12", "_f", "?f@@YAXXZ"].map(undecorated),
            ["f", "f", "_f", "?f@@YAXXZ"]
        );
    }
}
