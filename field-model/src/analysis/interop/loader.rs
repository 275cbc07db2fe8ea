//! Finds the native function that each import calls, as the runtime and the system's loader would.

use std::borrow::Cow;

use foldhash::HashMap;

use super::allowances::Subject;
use super::function_pointers::Pointers;
use super::libraries::{self, Library, library_key};
use super::native_file::{Described, NativeFile, describe, is_callable, probed_names};
use super::report::Prototype;
use crate::graph::{ExportedSymbol, Function, Graph};
use crate::limits;
use crate::verdict::Diagnostic;

/// What an import leads to.
pub(super) enum Resolution<'g> {
    Found(Prototype<'g>),
    /// The call would throw, or jump into data.
    NoEntryPoint {
        message: String,
        fix: String,
    },
    /// Why its function's signature is not known.
    Unknown(String),
    /// None of the native files is its library.
    OtherLibrary,
}

impl<'g> From<Described<'g>> for Resolution<'g> {
    fn from(described: Described<'g>) -> Self {
        described.map_or_else(Self::Unknown, Self::Found)
    }
}

pub(super) struct Loader<'g> {
    files: Vec<NativeFile<'g>>,
    libraries: HashMap<String, Library>,
    /// All files as one library, for a function pointer, which names none.
    everywhere: Library,
    /// How many imports have each name.
    import_counts: HashMap<Cow<'g, str>, usize>,
}

impl<'g> Loader<'g> {
    pub(super) fn new(natives: &[&'g Graph], imports: &[Function<'g>]) -> Self {
        let files: Vec<_> = natives.iter().map(|graph| NativeFile::new(graph)).collect();
        let mut import_counts = HashMap::default();
        for import in imports {
            *import_counts.entry(import.name()).or_default() += 1;
        }
        let (binaries, descriptions) =
            (0..files.len()).partition(|&position| files[position].exports().is_some());
        Self {
            libraries: HashMap::default(),
            everywhere: Library {
                binaries,
                descriptions,
            },
            files,
            import_counts,
        }
    }

    /// Decides which files stand for the library of each import. Until then none does.
    pub(super) fn assign_libraries(&mut self, imports: &[Function<'g>], pointers: &Pointers<'g>) {
        self.libraries = libraries::assign(&self.files, imports, pointers);
        for library in self.libraries.values_mut() {
            library.add_dependencies(&self.files);
        }
    }

    /// The names of the functions that a function pointer may lead to.
    pub(super) fn function_names(&self) -> impl Iterator<Item = Cow<'g, str>> {
        self.files.iter().flat_map(NativeFile::function_names)
    }

    /// What the ids of the findings of `import` start with.
    pub(super) fn subject(&self, import: Function<'g>) -> Subject<'g> {
        let name = import.name();
        Subject {
            is_overloaded: self.import_counts.get(&name) > Some(&1),
            parameters: Some(Diagnostic::parameter_list(import.signature())),
            name,
        }
    }

    fn library_of(&self, import: Function<'g>) -> Option<&Library> {
        match import.library() {
            Some(library) => self.libraries.get(&library_key(&library)),
            None => Some(&self.everywhere),
        }
    }

    /// Whether one of the native files is, or may be, the library that `import` calls.
    pub(super) fn has_library_of(&self, import: Function<'g>) -> bool {
        self.library_of(import).is_some()
    }

    /// `entry_point` is the function that a function pointer was paired with.
    pub(super) fn resolve(
        &self,
        import: Function<'g>,
        entry_point: Option<&str>,
    ) -> Resolution<'g> {
        let Some(library) = self.library_of(import) else {
            return Resolution::OtherLibrary;
        };
        let names = match entry_point {
            Some(name) => vec![name.to_owned()],
            None => probed_names(import),
        };
        for name in &names {
            for &position in &library.binaries {
                if let Some(symbol) = self.files[position].export(name, import) {
                    return self.follow(symbol, import, library);
                }
            }
        }
        // Any file may be the library of a function pointer.
        let is_certain = import.library().is_some() || library.descriptions.is_empty();
        if let Some(&first) = library.binaries.first()
            && is_certain
        {
            return self.without_export(&self.files[first], &names);
        }
        for name in &names {
            if let Some(described) = self.description(library, name, import) {
                return described.into();
            }
        }
        Resolution::Unknown(if names[0].starts_with('#') {
            format!("it is imported by its ordinal, {}", names[0])
        } else {
            format!("no native function is named `{}`", names.join("` or `"))
        })
    }

    /// The function behind an export, which another library may provide.
    fn follow(
        &self,
        mut symbol: ExportedSymbol<'g>,
        import: Function<'g>,
        library: &Library,
    ) -> Resolution<'g> {
        let name = symbol.name();
        for _ in 0..limits::INTEROP_DEPTH {
            match self.forwarded(symbol, import) {
                Some(target) => symbol = target,
                None => break,
            }
        }
        if !is_callable(symbol) {
            return Resolution::NoEntryPoint {
                message: format!("`{name}` is a variable, and no function"),
                fix: "take its address with `NativeLibrary.GetExport`".to_owned(),
            };
        }
        let own = match (symbol.function(), symbol.forwarder()) {
            (Some(function), _) if name.is_empty() => describe(function, function.name()),
            (Some(function), _) => describe(function, name.clone()),
            (None, Some(target)) => Err(format!("`{name}` is forwarded to `{target}`")),
            (None, None) => Err(format!(
                "`{name}` is exported, and has no recorded signature"
            )),
        };
        if own.is_err()
            && let Some(Ok(declared)) = self.description(library, &name, import)
        {
            return Resolution::Found(declared);
        }
        own.into()
    }

    /// The export that `symbol` passes on, if its library is among the files.
    fn forwarded(
        &self,
        symbol: ExportedSymbol<'g>,
        import: Function<'g>,
    ) -> Option<ExportedSymbol<'g>> {
        let forwarder = symbol.forwarder()?;
        let (library, name) = forwarder.rsplit_once(':').or(forwarder.rsplit_once('.'))?;
        self.files[libraries::file_named(&self.files, library)?].export(name, import)
    }

    /// What the files that describe `library` say of `name`. One file's prototype wins over another's lack of one.
    fn description(
        &self,
        library: &Library,
        name: &str,
        import: Function<'g>,
    ) -> Option<Described<'g>> {
        let mut all = Vec::new();
        for &position in &library.descriptions {
            let file = &self.files[position];
            if file.exports().is_none() {
                all.extend(file.descriptions(name));
            } else if let Some(symbol) = file.export(name, import) {
                all.extend(
                    symbol
                        .function()
                        .map(|found| describe(found, symbol.name())),
                );
            }
        }
        let mut prototypes = all.iter().flatten();
        let Some(first) = prototypes.next() else {
            return all.into_iter().next();
        };
        for other in prototypes {
            if other.signature.to_string() != first.signature.to_string() {
                return Some(Err(format!("both `{first}` and `{other}` have that name")));
            }
        }
        Some(Ok(first.clone()))
    }

    /// For an import whose library has none of `names`.
    fn without_export(&self, file: &NativeFile<'g>, names: &[String]) -> Resolution<'g> {
        let (library, quoted) = (file.file_name(), names.join("` or `"));
        if file.may_lack_exports() {
            return Resolution::Unknown(format!(
                "`{quoted}` is not among those exports of {library} that can be read"
            ));
        }
        let name = names.iter().min_by_key(|name| name.len());
        let (remark, fix) = cause_of_absence(file, name.map_or("", String::as_str));
        Resolution::NoEntryPoint {
            message: format!("{library} does not export `{quoted}`{remark}"),
            fix,
        }
    }
}

/// What the library has in place of the export `name`, and the fix.
fn cause_of_absence(file: &NativeFile<'_>, name: &str) -> (String, String) {
    let old_version = file.exports().and_then(|table| table.named(name).next());
    if let Some(version) = old_version.and_then(ExportedSymbol::version) {
        let remark = format!(", but for programs that were linked to its old version {version}");
        return (remark, "import the function that took its place".to_owned());
    }
    let other_name = match file.export_under_another_name(name) {
        Some(symbol) => Some(symbol.name().into_owned()),
        None => ["W", "A"]
            .map(|suffix| format!("{name}{suffix}"))
            .into_iter()
            .find(|name| file.has_function(name)),
    };
    if let Some(other) = other_name {
        let fix = format!("write `EntryPoint = \"{other}\"`");
        return (format!(", but it has `{other}`"), fix);
    }
    if file.describes(name) {
        let fix = "export the function from the library, or remove the import";
        return (", though it has such a function".to_owned(), fix.to_owned());
    }
    let mut fix = "correct its entry point or its library, or remove the import".to_owned();
    if file
        .exports()
        .is_some_and(|table| table.dependencies().next().is_some())
    {
        fix += "; if a library that this one needs has the function, add that to the native files";
    }
    (String::new(), fix)
}
