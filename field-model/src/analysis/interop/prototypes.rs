//! Finds the native function that each import calls.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};

use super::allowances::Subject;
use super::report::Prototype;
use crate::graph::{Definition, Function, Graph, Member, Shape, Type};
use crate::limits;
use crate::verdict::Diagnostic;

/// The struct whose members are pointers to the functions of a header, by which a compiler records their prototypes.
pub(crate) const PROTOTYPES: &str = "fieldmodel_prototypes";

/// The type that a member of that struct has if its function is overloaded.
pub(crate) const OVERLOADED: &str = "fieldmodel_overloaded";

/// A compiler may define that type or only declare it.
fn is_overloaded(ty: Type<'_>) -> bool {
    match ty.storage().shape() {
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

/// The names by which the runtime looks for an import's function, in its order and without x86's decoration.
pub(crate) fn exported_names(import: Function<'_>) -> Vec<String> {
    let entry_point = import.entry_point();
    let name = undecorated(&entry_point).to_owned();
    match import.entry_suffix() {
        Some('W') => vec![format!("{name}W"), name],
        Some(suffix) => vec![name.clone(), format!("{name}{suffix}")],
        None => vec![name],
    }
}

/// `_name@8` and `@name@8` as `name`.
fn undecorated(name: &str) -> &str {
    if let Some((stem, bytes)) = name.rsplit_once('@')
        && bytes.parse::<u32>().is_ok()
        && let Some(plain) = stem.strip_prefix(['_', '@'])
    {
        return plain;
    }
    name
}

/// `SDL2.dll`, `libSDL2.so.0` and `SDL2.pdb` as `sdl2`.
fn library_key(path: &str) -> String {
    let name = path
        .rsplit(['/', '\\'])
        .next()
        .unwrap_or(path)
        .to_lowercase();
    let stem = name.split('.').next().unwrap_or_default();
    stem.strip_prefix("lib").unwrap_or(stem).to_owned()
}

/// The functions of the native files.
#[derive(Default)]
pub(super) struct Prototypes<'g> {
    /// By exported name, each with the position of its file.
    by_name: HashMap<Cow<'g, str>, Vec<(usize, Prototype<'g>)>>,
    /// The names that a header declares more than once, with different parameters.
    overloaded: HashSet<Cow<'g, str>>,
    /// The [`library_key`] of each file, if some import names that library.
    libraries: Vec<Option<String>>,
    /// How many imports have each name.
    import_counts: HashMap<Cow<'g, str>, usize>,
}

impl<'g> Prototypes<'g> {
    pub(super) fn new(natives: &[&'g Graph], imports: impl Iterator<Item = Function<'g>>) -> Self {
        let mut prototypes = Self::default();
        let mut imported_libraries = HashSet::default();
        for import in imports {
            if let Some(library) = import.library() {
                imported_libraries.insert(library_key(&library));
            }
            *prototypes.import_counts.entry(import.name()).or_default() += 1;
        }
        let most = limits::INTEROP_CANDIDATES * natives.len();
        for (file, native) in natives.iter().enumerate() {
            let key = library_key(&native.path().to_string_lossy());
            let is_imported = imported_libraries.contains(&key);
            prototypes.libraries.push(is_imported.then_some(key));
            for function in native.functions().filter(|found| found.has_signature()) {
                let prototype = Prototype {
                    name: function.name(),
                    signature: function.signature(),
                    source: function.source(),
                };
                prototypes.add(function.entry_point(), file, prototype, most);
            }
            let structs = native.types().filter(|ty| ty.name() == PROTOTYPES);
            for member in structs.flat_map(Definition::fields) {
                if is_overloaded(member.ty()) {
                    prototypes.overloaded.insert(member.name());
                } else if let Some(prototype) = declared_prototype(member) {
                    prototypes.add(member.name(), file, prototype, most);
                }
            }
        }
        prototypes
    }

    /// Adds a function of a file, unless it is known or its name has more than `most`.
    fn add(&mut self, exported: Cow<'g, str>, file: usize, prototype: Prototype<'g>, most: usize) {
        let known = self.by_name.entry(exported).or_default();
        let is_known = known.iter().any(|(other_file, other)| {
            *other_file == file && other.signature == prototype.signature
        });
        if !is_known && known.len() <= most {
            known.push((file, prototype));
        }
    }

    /// What the ids of the findings of `import` start with.
    pub(super) fn subject(&self, import: Function<'g>) -> Subject<'g> {
        let name = import.name();
        Subject {
            is_overloaded: self
                .import_counts
                .get(&name)
                .is_some_and(|&count| count > 1),
            parameters: Some(Diagnostic::parameter_list(import.signature())),
            name,
        }
    }

    /// The key of the files that answer for `import`. A file that is named like one library does not answer for another.
    fn library_of(&self, import: Function<'g>) -> Option<String> {
        let key = library_key(&import.library().unwrap_or_default());
        self.libraries
            .iter()
            .flatten()
            .find(|&known| *known == key)
            .cloned()
    }

    /// Whether one of the native files is, or may be, the library that `import` calls.
    pub(super) fn has_library_of(&self, import: Function<'g>) -> bool {
        self.libraries.contains(&self.library_of(import))
    }

    /// The function that `import` calls, or why that is not known.
    pub(super) fn find(&self, import: Function<'g>) -> Result<Prototype<'g>, String> {
        let library = import.library().unwrap_or_default();
        let key = self.library_of(import);
        if !self.libraries.contains(&key) {
            return Err(format!(
                "it is imported from `{library}`, which is not among the native files"
            ));
        }
        let names = exported_names(import);
        for name in &names {
            let found = self.by_name.get(&**name).into_iter().flatten();
            let mut found = found
                .filter(|(file, _)| self.libraries[*file] == key)
                .map(|(_, found)| found);
            let Some(first) = found.next() else {
                if self.overloaded.contains(&**name) {
                    return Err(format!(
                        "`{name}` is overloaded in the headers, so it has no one prototype"
                    ));
                }
                continue;
            };
            for other in found {
                if other.signature.to_string() != first.signature.to_string() {
                    return Err(format!("both `{first}` and `{other}` have that name"));
                }
            }
            return Ok(first.clone());
        }
        let entry_point = import.entry_point();
        if entry_point.starts_with('#') {
            return Err(format!("it is imported by its ordinal, {entry_point}"));
        }
        Err(format!(
            "no native function is named `{}`",
            names.join("` or `")
        ))
    }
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

    #[test]
    fn a_library_has_one_key_on_every_system() {
        assert_eq!(
            ["SDL2.dll", "/usr/lib/libSDL2.so.0", r"bin\sdl2.pdb", "SDL2"].map(library_key),
            ["sdl2"; 4]
        );
    }
}
