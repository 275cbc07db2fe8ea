//! Finds the native function that each import calls.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};

use super::allowances::Subject;
use super::report::Prototype;
use crate::graph::{Function, Graph, Shape, Type};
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
    let plain = name
        .rsplit_once('@')
        .filter(|(_, bytes)| bytes.parse::<u32>().is_ok());
    plain
        .and_then(|(name, _)| name.strip_prefix(['_', '@']))
        .unwrap_or(name)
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
        let (mut by_name, mut overloaded) = (HashMap::<_, Vec<_>>::default(), HashSet::default());
        for (file, native) in natives.iter().enumerate() {
            let defined = native.functions().map(|function| {
                let (name, signature, source) =
                    (function.name(), function.signature(), function.source());
                (
                    function.entry_point(),
                    Prototype {
                        name,
                        signature,
                        source,
                    },
                )
            });
            let members = Vec::from_iter(
                native
                    .types()
                    .filter(|ty| ty.name() == PROTOTYPES)
                    .flat_map(|ty| ty.fields()),
            );
            overloaded.extend(
                members
                    .iter()
                    .filter(|member| is_overloaded(member.ty()))
                    .map(|member| member.name()),
            );
            let declared = members.into_iter().filter_map(|member| {
                let Shape::Pointer { target, .. } = member.ty().storage().shape() else {
                    return None;
                };
                let prototype = Prototype {
                    name: member.name(),
                    signature: target.without_typedef(),
                    source: None,
                };
                matches!(target.shape(), Shape::Function { .. }).then(|| (member.name(), prototype))
            });
            for (name, prototype) in defined.chain(declared) {
                let found = by_name.entry(name).or_default();
                let is_new = |(at, known): &(usize, Prototype<'g>)| {
                    *at != file || known.signature != prototype.signature
                };
                if found.len() <= limits::INTEROP_NAMESAKES * natives.len()
                    && found.iter().all(is_new)
                {
                    found.push((file, prototype));
                }
            }
        }
        let (mut named, mut import_counts) = (HashSet::default(), HashMap::default());
        for import in imports {
            named.extend(import.library().map(|name| library_key(&name)));
            *import_counts.entry(import.name()).or_default() += 1;
        }
        let key = |native: &&Graph| {
            Some(library_key(&native.path().to_string_lossy())).filter(|key| named.contains(key))
        };
        Self {
            by_name,
            overloaded,
            libraries: natives.iter().map(key).collect(),
            import_counts,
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
            return match found
                .find(|other| other.signature.to_string() != first.signature.to_string())
            {
                Some(other) => Err(format!("both `{first}` and `{other}` have that name")),
                None => Ok(first.clone()),
            };
        }
        Err(match &*import.entry_point() {
            ordinal if ordinal.starts_with('#') => {
                format!("it is imported by its ordinal, {ordinal}")
            }
            _ => format!("no native function is named `{}`", names.join("` or `")),
        })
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
