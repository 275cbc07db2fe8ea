//! The source files of Rust types. rustc records none, but a module lies in one file, and its code tells which.

use foldhash::HashMap;

use crate::graph::{Definition, Graph, Language, SourceData};
use crate::names::template::without_arguments;
use crate::names::toolchain::is_own_in_rust;
use crate::{limits, parallel};

/// Where the modules of a program's crates lie.
#[derive(Default)]
pub(super) struct ModuleFiles {
    /// By the path of a module. Where two crates share a name, it may be the folder above both files.
    files: HashMap<String, String>,
    /// The folder of each crate's root file, with a `/` at its end.
    folders: HashMap<String, String>,
}

impl ModuleFiles {
    /// Notes that `file` has code of `scope`. That counts only if Rust would seek the scope, or a module around it, in
    /// such a file, since a macro's code is recorded where the macro is. The methods of a type may be written in any
    /// module, so they tell nothing of the scopes in between.
    pub(super) fn add(&mut self, scope: &str, file: &str, is_method: bool) {
        let file = file.replace('\\', "/");
        let scopes = Vec::from_iter(scope.split("::").take(limits::TYPE_DEPTH));
        for depth in (1..=scopes.len()).rev() {
            let Some(folder) = crate_folder(&scopes[..depth], &file) else {
                continue;
            };
            note(&mut self.folders, scopes[0].to_owned(), folder);
            let deepest = if is_method { depth } else { scopes.len() };
            for inner in depth..=deepest {
                note(&mut self.files, scopes[..inner].join("::"), &file);
            }
            return;
        }
    }

    /// Notes that the program has code from `file`. Its path tells the module, if the crate is named after its folder.
    #[cfg(feature = "codeview")]
    pub(super) fn add_file(&mut self, file: &str) {
        if let Some(module) = module_of(&file.replace('\\', "/")) {
            self.add(&module, file, false);
        }
    }

    /// `None` too if `definition` does not [lack](lacks_source) a source.
    fn path_of(&self, definition: Definition<'_>) -> Option<&String> {
        if !lacks_source(definition) {
            return None;
        }
        let name = without_arguments(&definition.source_name());
        let scopes = module_around(&name);
        let file = self.files.get(&scopes.join("::"));
        file.or_else(|| self.folders.get(*scopes.first()?))
    }

    /// Gives each type that lacks a source the file of its module, or else the folder of its crate.
    pub(super) fn apply(&self, graph: &mut Graph) {
        let is_rust = |ty: &Definition<'_>| ty.language() == Language::Rust;
        let definitions = Vec::from_iter(graph.definitions().filter(is_rust));
        let found = parallel::map(&definitions, 256, |&ty| Some((ty.id(), self.path_of(ty)?)));
        let mut names = HashMap::default();
        for (id, path) in found.into_iter().flatten() {
            let file = *names
                .entry(path)
                .or_insert_with(|| graph.block().text(path));
            if let Some(definition) = graph.definition_mut(id) {
                definition.source = SourceData { file, line: 0 };
            }
        }
    }
}

/// Whether it is a Rust type that some crate outside the standard library declares, and has no source yet.
pub(super) fn lacks_source(definition: Definition<'_>) -> bool {
    definition.language() == Language::Rust
        && definition.source().is_none()
        && is_own_in_rust(&definition.source_name())
}

/// The scopes of the type `name` that are modules, as far as the name tells.
fn module_around(name: &str) -> Vec<&str> {
    let mut scopes = Vec::from_iter(name.split("::"));
    let is_made_up = |scope: &&str| scope.contains(['{', '$']);
    let mut end = scopes
        .iter()
        .position(is_made_up)
        .unwrap_or(scopes.len() - 1);
    // A closure or a future lies in a function.
    if is_made_up(&scopes[end]) && !scopes[end].contains("impl") {
        end = end.saturating_sub(1);
    }
    // A variant lies in its enum.
    let is_type = |scope: &&str| scope.starts_with(char::is_uppercase);
    let first_type = scopes.iter().skip(1).position(is_type);
    scopes.truncate(first_type.map_or(end, |position| end.min(position + 1)));
    scopes
}

/// The folder of the crate's root, if `file` is where Rust seeks `module`.
fn crate_folder<'f>(module: &[&str], file: &'f str) -> Option<&'f str> {
    let (folder, name) = file.split_at(file.rfind('/').map_or(0, |slash| slash + 1));
    if let [root] = module {
        let stem = name.strip_suffix(".rs")?.replace('-', "_");
        return ["lib", "main", root]
            .contains(&stem.as_str())
            .then_some(folder);
    }
    let path = file.strip_suffix("/mod.rs").or(file.strip_suffix(".rs"))?;
    let folder = path.strip_suffix(&module[1..].join("/"))?;
    (folder.is_empty() || folder.ends_with('/')).then_some(folder)
}

/// Where `key` has another path already, the folder above both stands for them.
fn note(paths: &mut HashMap<String, String>, key: String, path: &str) {
    let known = paths.entry(key).or_insert_with(|| path.to_owned());
    if known != path {
        let pairs = known.bytes().zip(path.bytes());
        let shared = pairs.take_while(|(one, other)| one == other).count();
        let slash = memchr::memrchr(b'/', &known.as_bytes()[..shared]);
        known.truncate(slash.map_or(0, |slash| slash + 1));
    }
}

/// `log::kv` for `log-0.4.1/src/kv.rs`, by Cargo's conventions.
#[cfg(feature = "codeview")]
fn module_of(file: &str) -> Option<String> {
    let path = file.strip_suffix(".rs")?;
    let Some((package, inside)) = path.rsplit_once("/src/") else {
        // An example, a test, or a file that rustc was given alone.
        return Some(path.rsplit('/').next()?.replace('-', "_"));
    };
    let mut steps = Vec::from_iter(inside.split('/'));
    if matches!(
        steps[..],
        ["lib" | "main"] | [.., "mod"] | ["bin", _, "main"]
    ) {
        steps.pop();
    }
    if let ["bin", _, ..] = steps[..] {
        steps.remove(0);
    } else {
        steps.insert(0, package_name(package)?);
    }
    Some(steps.join("::").replace('-', "_"))
}

/// The name in `…/log-0.4.1`, and in `…/checkouts/log-HASH/REVISION`.
#[cfg(feature = "codeview")]
fn package_name(folder: &str) -> Option<&str> {
    let mut steps = folder.rsplit('/');
    let (last, above) = (steps.next()?, steps.next());
    if let (Some(repository), Some("checkouts")) = (above, steps.next()) {
        return crate::names::toolchain::without_cargo_hash(repository);
    }
    match last.split_once('.') {
        Some((up_to_major, _)) => Some(up_to_major.rsplit_once('-')?.0),
        None => Some(last),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_macro_or_a_method_in_another_file_does_not_move_a_module() {
        let mut modules = ModuleFiles::default();
        modules.add("app::net", "/p/src/macros.rs", false);
        modules.add("app::net::Conn", "/p/src/main.rs", true);
        assert_eq!(modules.files.get("app::net"), None);
        modules.add("app::net::inline", "/p/src/net/mod.rs", false);
        assert_eq!(modules.files["app::net"], "/p/src/net/mod.rs");
        assert_eq!(modules.files["app::net::inline"], "/p/src/net/mod.rs");
        // A library and a program of one name.
        modules.add("app", "/p/src/lib.rs", false);
        assert_eq!(modules.files["app"], "/p/src/");
    }

    #[test]
    #[cfg(feature = "codeview")]
    fn a_path_tells_its_module_by_cargos_conventions() {
        for (file, module) in [
            ("C:/c/registry/src/x/md-5-0.10.6/src/a/mod.rs", "md_5::a"),
            (
                "C:/c/git/checkouts/log-0123456789abcdef/1a2b3c4/src/lib.rs",
                "log",
            ),
            ("C:/my-app/src/net/tcp.rs", "my_app::net::tcp"),
            ("C:/my-app/src/bin/tool/main.rs", "tool"),
            ("C:/my-app/examples/demo.rs", "demo"),
        ] {
            assert_eq!(module_of(file).as_deref(), Some(module));
        }
    }
}
