//! Decides which native files stand for each library that the imports name.

use foldhash::{HashMap, HashSet};

use super::function_pointers::Pointers;
use super::native_file::{NativeFile, probed_names};
use crate::graph::{ExportTable, Function};

/// What the name of a library's file, or of its debug information, may end in.
const EXTENSIONS: [&str; 15] = [
    "dll", "exe", "so", "dylib", "pdb", "pdz", "debug", "dbg", "dsym", "o", "obj", "a", "lib",
    "json", "jsonl",
];

/// `SDL2.dll`, `libSDL2.so.0` and `SDL2.pdb` as `sdl2`.
pub(super) fn library_key(path: &str) -> String {
    let name = path.rsplit(['/', '\\']).next().unwrap_or(path);
    let name = name.to_lowercase();
    let mut stem = name.as_str();
    while let Some((before, last)) = stem.rsplit_once('.')
        && (EXTENSIONS.contains(&last) || last.parse::<u32>().is_ok())
    {
        stem = before;
    }
    stem.strip_prefix("lib").unwrap_or(stem).to_owned()
}

/// Whether one key is the other with a version or a build after it, as `sdl2-2` is `sdl2`.
fn is_variant(one: &str, other: &str) -> bool {
    let rest = one.strip_prefix(other).or(other.strip_prefix(one));
    rest.is_some_and(|rest| rest.starts_with(['-', '.']))
}

/// The native files that answer for one library, by their positions.
#[derive(Clone, Default)]
pub(super) struct Library {
    /// The library itself, and then those that it needs. What these do not export cannot be called.
    pub(super) binaries: Vec<usize>,
    /// Files that may describe its functions: objects, compiled headers, and programs of another name.
    pub(super) descriptions: Vec<usize>,
}

impl Library {
    /// `dlsym` also searches the libraries that a library needs, breadth first.
    pub(super) fn add_dependencies(&mut self, files: &[NativeFile<'_>]) {
        let mut next = 0;
        while let Some(&position) = self.binaries.get(next) {
            let exports = files[position].exports().into_iter();
            for name in exports.flat_map(ExportTable::dependencies) {
                let found = file_named(files, &name);
                let new = found.filter(|found| !self.binaries.contains(found));
                self.binaries.extend(new);
            }
            next += 1;
        }
    }
}

/// The position of the library that another calls `name`.
pub(super) fn file_named(files: &[NativeFile<'_>], name: &str) -> Option<usize> {
    let key = library_key(name);
    files.iter().position(|file| {
        file.exports().is_some() && file.names().any(|own| library_key(&own) == key)
    })
}

/// The libraries that some native file stands for, by their keys.
pub(super) fn assign<'g>(
    files: &[NativeFile<'g>],
    imports: &[Function<'g>],
    pointers: &Pointers<'g>,
) -> HashMap<String, Library> {
    let mut imported: HashMap<String, Vec<Function<'g>>> = HashMap::default();
    for &import in imports {
        if let Some(library) = import.library() {
            let key = library_key(&library);
            imported.entry(key).or_default().push(import);
        }
    }
    let mut libraries: HashMap<String, Library> = HashMap::default();
    let mut unnamed = Vec::new();
    for (position, file) in files.iter().enumerate() {
        let keys = file.names().map(|name| library_key(&name));
        let mut keys: Vec<String> = keys.filter(|key| imported.contains_key(key)).collect();
        keys.dedup();
        if keys.is_empty() {
            unnamed.push(position);
        }
        for key in keys {
            let library = libraries.entry(key).or_default();
            if file.exports().is_some() {
                library.binaries.push(position);
            } else {
                library.descriptions.push(position);
            }
        }
    }
    let named: HashSet<String> = libraries.keys().cloned().collect();
    for position in unnamed {
        let file = &files[position];
        // A library that is bound through function pointers is named by no import.
        let mut entry_points = pointers.entry_points.values();
        let mut is_placed =
            file.exports().is_some() && entry_points.any(|name| file.has_function(name));
        let is_named_for_one = imported.keys().any(|key| is_named_like(file, key));
        for (key, imports) in &imported {
            let is_program = file.exports().is_some();
            let is_alike = is_named_like(file, key);
            // `sdl2.x86.obj` does not describe another library's function that is named like one of its own.
            if is_named_for_one && !is_alike && !is_program {
                continue;
            }
            let known = imports.iter().filter(|&&import| has(file, import)).count();
            if is_program && named.contains(key) {
                // It may be a dependency of a library that was given, and is nothing else.
                is_placed |= known > 0;
            } else if is_program && 2 * known > imports.len() {
                let library = libraries.entry(key.clone()).or_default();
                library.binaries.push(position);
                is_placed = true;
            } else if known > 0 || is_alike && !named.contains(key) {
                let library = libraries.entry(key.clone()).or_default();
                library.descriptions.push(position);
                is_placed = true;
            }
        }
        // Nothing tells what this file is for, so it may be any library that has no file of its name.
        for key in imported.keys() {
            if !is_placed && !named.contains(key) {
                let library = libraries.entry(key.clone()).or_default();
                library.descriptions.push(position);
            }
        }
    }
    libraries
}

fn is_named_like(file: &NativeFile<'_>, key: &str) -> bool {
    let mut names = file.names();
    names.any(|name| is_variant(&library_key(&name), key))
}

fn has(file: &NativeFile<'_>, import: Function<'_>) -> bool {
    let names = probed_names(import);
    names.iter().any(|name| file.has_function(name))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_library_has_one_key_on_every_system() {
        let names = [
            "SDL2.dll",
            "/usr/lib/libSDL2.so.0",
            r"bin\sdl2.pdb",
            "libSDL2.0.dylib",
            "SDL2",
        ];
        assert_eq!(names.map(library_key), ["sdl2"; 5]);
    }

    #[test]
    fn libraries_with_dots_in_their_names_stay_apart() {
        assert_eq!(
            ["libSystem.Native.so", "System.Net.Native"].map(library_key),
            ["system.native", "system.net.native"]
        );
    }
}
