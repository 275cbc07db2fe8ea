//! Paths as any system writes them: their steps, the home folder in one, and the folder that a program was built in.

use std::sync::LazyLock;

use foldhash::{HashMap, HashSet};

use super::toolchain::is_toolchain_file;
use crate::graph::Graph;
use crate::sorting::Sort;

/// The folders that hold each user's home folder, in lower case.
const HOME_PARENTS: &[&str] = &["home", "users", "documents and settings"];

/// Where systems mount those folders, apart from the root and a drive such as `/mnt/c`.
const HOME_MOUNTS: &[&[&str]] = &[
    &["usr"],
    &["var"],
    &["export"],
    &["system", "volumes", "data"],
];

/// Folders under the root that unrelated projects share.
const SHARED_FOLDERS: &[&str] = &[
    "home",
    "media",
    "mnt",
    "opt",
    "private",
    "program files",
    "srv",
    "tmp",
    "users",
    "usr",
    "var",
];

/// The home folder of this process, which may lie anywhere.
static OWN_HOME: LazyLock<Option<Vec<String>>> = LazyLock::new(|| {
    let home = AbsolutePath::parse(std::env::home_dir()?.to_str()?)?.steps;
    (home.len() > 2).then_some(home)
});

/// A path that starts at a root or a drive.
pub(crate) struct AbsolutePath<'a> {
    text: &'a str,
    /// The root (`/`, `//` or `c:`), and each name after it. A Windows path's are in lower case.
    steps: Vec<String>,
    /// Where each step ends in `text`.
    ends: Vec<usize>,
}

/// The steps of a path that name a home folder.
struct Home {
    /// The position of a step such as `home`.
    parent: usize,
    /// The number of steps up to the user's name.
    depth: usize,
    /// Whether it lies where systems keep them. Anywhere else, a project may have a folder that is called `home`.
    is_usual: bool,
}

pub(crate) fn is_absolute(path: &[u8]) -> bool {
    match path {
        [b'/' | b'\\', ..] => true,
        [drive, b':', b'/' | b'\\', ..] => drive.is_ascii_alphabetic(),
        _ => false,
    }
}

impl<'a> AbsolutePath<'a> {
    pub(crate) fn parse(text: &'a str) -> Option<Self> {
        let is_verbatim = text.starts_with(r"\\?\") || text.starts_with("//?/");
        let start = if is_verbatim { 4 } else { 0 };
        let (root, mut at) = match &text.as_bytes()[start..] {
            [b'/' | b'\\', b'/' | b'\\', ..] => ("//".to_owned(), start + 2),
            [b'/' | b'\\', ..] => ("/".to_owned(), start + 1),
            path if is_absolute(path) => (text[start..start + 2].to_ascii_lowercase(), start + 2),
            _ if is_verbatim => ("//".to_owned(), start),
            _ => return None,
        };
        let is_windows = root != "/";
        let (mut steps, mut ends) = (vec![root], vec![at]);
        for step in text[at..].split(['/', '\\']) {
            if !step.is_empty() && step != "." {
                steps.push(if is_windows {
                    step.to_lowercase()
                } else {
                    step.to_owned()
                });
                ends.push(at + step.len());
            }
            at += step.len() + 1;
        }
        Some(Self { text, steps, ends })
    }

    fn home(&self) -> Option<Home> {
        if let Some(own) = OWN_HOME.as_ref().filter(|own| self.steps.starts_with(own)) {
            return Some(Home {
                parent: own.len() - 2,
                depth: own.len(),
                is_usual: true,
            });
        }
        if self.steps.starts_with(&["/".to_owned(), "root".to_owned()]) {
            return Some(Home {
                parent: 0,
                depth: 2,
                is_usual: true,
            });
        }
        let is_parent = |step: &String| {
            HOME_PARENTS
                .iter()
                .any(|name| step.eq_ignore_ascii_case(name))
        };
        let parent = self.steps.iter().position(is_parent)?;
        let (depth, is_usual) = (parent + 2, is_home_mount(&self.steps[..parent]));
        let end = *self.ends.get(parent + 1)?;
        // The last step of `src/home/view.h` is a file.
        let is_folder = is_usual || depth < self.steps.len();
        let is_home = is_folder && !is_toolchain_file(&self.text[..end]);
        is_home.then_some(Home {
            parent,
            depth,
            is_usual,
        })
    }

    /// The path with `~` for the home folder that it lies in.
    pub(crate) fn below_home(&self) -> Option<String> {
        let end = self.ends[self.home()?.depth - 1];
        Some(format!("~{}", &self.text[end..]))
    }

    /// How many of its first steps `folder` has too, if they show that both are of one project.
    pub(crate) fn shared_with(&self, folder: &Folder) -> Option<usize> {
        let shared = shared_steps(&self.steps, &folder.0);
        let is_inside = shared == folder.0.len();
        let is_related = match self.home() {
            Some(home) if home.is_usual || home.parent < shared => {
                shared > home.depth || shared == home.depth && is_inside
            }
            _ if shared == 2 && !is_inside => !SHARED_FOLDERS
                .iter()
                .any(|name| self.steps[1].eq_ignore_ascii_case(name)),
            _ => shared >= 2,
        };
        is_related.then_some(shared)
    }

    /// The path from `folder`, if both are of one project. It keeps its own kind of slash.
    pub(crate) fn relative_to(&self, folder: &Folder) -> Option<String> {
        let shared = self.shared_with(folder)?;
        let rest = &self.text[self.ends[shared - 1]..];
        let up = if self.text.contains('\\') {
            "..\\"
        } else {
            "../"
        };
        let path = up.repeat(folder.0.len() - shared) + rest.trim_start_matches(['/', '\\']);
        Some(if path.is_empty() {
            ".".to_owned()
        } else {
            path
        })
    }

    /// As [`Self::relative_to`], if it lies inside `folder`.
    pub(crate) fn inside(&self, folder: &Folder) -> Option<String> {
        self.relative_to(folder)
            .filter(|_| self.steps.starts_with(&folder.0))
    }
}

/// Whether `steps` are a root, a drive as a Unix on Windows mounts it, a share, or one of [`HOME_MOUNTS`].
fn is_home_mount(steps: &[String]) -> bool {
    let lower: Vec<_> = steps[1..].iter().map(|step| step.to_lowercase()).collect();
    match &lower[..] {
        [] => true,
        _ if steps[0] == "//" => true,
        [drive] | [_, drive] if drive.len() == 1 => true,
        _ => HOME_MOUNTS.iter().any(|mount| lower == *mount),
    }
}

fn shared_steps(one: &[String], other: &[String]) -> usize {
    one.iter()
        .zip(other)
        .take_while(|(one, other)| one == other)
        .count()
}

/// The steps of an absolute folder.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Folder(Vec<String>);

impl Folder {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        Some(Self(AbsolutePath::parse(text)?.steps))
    }

    pub(crate) fn current() -> Option<Self> {
        Self::parse(std::env::current_dir().ok()?.to_str()?)
    }

    /// The whole path of `relative`, which counts from this folder.
    pub(crate) fn join(&self, relative: &str) -> String {
        format!("{}/{relative}", self.0.join("/"))
    }

    fn above_both(&self, other: &Self) -> Self {
        Self(self.0[..shared_steps(&self.0, &other.0)].to_vec())
    }

    fn is_of_one_project_with(&self, other: &Self) -> bool {
        let file = self.join("file").replacen("//", "/", 1);
        AbsolutePath::parse(&file).is_some_and(|file| file.shared_with(other).is_some())
    }
}

impl Graph {
    /// The source files that it names, each about once.
    pub(crate) fn source_files(&self) -> Vec<std::borrow::Cow<'_, str>> {
        let sources = self.definitions().map(|definition| definition.data.source);
        let sources = sources
            .chain(self.typedef_sources.values().copied())
            .chain(self.globals.iter().map(|global| global.source));
        let names: HashSet<_> = sources.map(|source| source.file).collect();
        let files = names.into_iter().map(|name| self.text(name));
        files.filter(|file| !file.is_empty()).collect()
    }

    /// The folder that the project was built in. A dump has none.
    ///
    /// Each unit has its own, and those of libraries and the toolchain are among them. This is the first that lies
    /// nearest to a source file of the project, or the folder above all such folders of that project.
    pub(crate) fn build_folder(&self) -> Option<Folder> {
        let mut folders: Vec<(Folder, usize)> = Vec::new();
        for (rank, text) in self.privacy.unit_folders.iter().enumerate() {
            if !is_toolchain_file(&format!("{text}/file")) {
                folders.extend(Folder::parse(text).map(|folder| (folder, rank)));
            }
        }
        let first = folders.first()?.0.clone();
        if folders.len() == 1 {
            return Some(first);
        }
        folders.order();

        let mut nearest = HashMap::default();
        for file in self.source_files() {
            let Some(path) = AbsolutePath::parse(&file).filter(|_| !is_toolchain_file(&file))
            else {
                continue;
            };
            // In sorted order, the folders that share the most with a path lie next to it.
            let at = folders.partition_point(|(folder, _)| folder.0 < path.steps);
            let neighbours = &folders[at.saturating_sub(1)..folders.len().min(at + 1)];
            let shared = neighbours
                .iter()
                .filter_map(|(folder, _)| path.shared_with(folder));
            if let Some(shared) = shared.max() {
                nearest
                    .entry(path.steps[..shared].to_vec())
                    .or_insert_with_key(|top| folder_above_those_in(top, &folders));
            }
        }
        let mut used: Vec<_> = nearest.into_values().collect();
        used.order();
        let Some((_, mut build_folder)) = used.first().cloned() else {
            return Some(first);
        };
        for (_, folder) in &used {
            if folder.is_of_one_project_with(&build_folder) {
                build_folder = build_folder.above_both(folder);
            }
        }
        Some(build_folder)
    }
}

/// The least rank of those sorted `folders` that lie in `top`, and the folder above them all. There must be one.
fn folder_above_those_in(top: &[String], folders: &[(Folder, usize)]) -> (usize, Folder) {
    let rest = &folders[folders.partition_point(|(folder, _)| folder.0[..] < *top)..];
    let inside = &rest[..rest.partition_point(|(folder, _)| folder.0.starts_with(top))];
    let rank = inside.iter().map(|&(_, rank)| rank).min().unwrap_or(0);
    (rank, inside[0].0.above_both(&inside[inside.len() - 1].0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::{Builder, Kind};

    fn build_folder(units: &[&str], sources: &[&str]) -> Option<Folder> {
        let mut builder = Builder::new("a");
        for source in sources {
            let id = builder.declare("S", Kind::Struct);
            builder.define(id).unwrap().source(source, 1);
        }
        let mut graph = builder.finish();
        for unit in units {
            graph.add_unit_folder(unit.as_bytes());
        }
        graph.build_folder()
    }

    #[test]
    fn a_recursive_make_was_built_in_the_folder_above_its_units() {
        let found = build_folder(&["/w/p/app", "/w/p/lib"], &["/w/p/app/a.h", "/w/p/lib/a.h"]);
        assert_eq!(found, Folder::parse("/w/p"));
        let found = build_folder(&["/w/p/out/app", "/w/p/out/lib"], &["/w/p/src/a.h"]);
        assert_eq!(found, Folder::parse("/w/p/out"));
    }

    #[test]
    fn the_folders_of_the_runtime_and_of_libraries_do_not_count() {
        let units = [r"D:\a\_work\1\s\obj", r"D:\a\game\game", r"C:\vcpkg\zlib"];
        let sources = [
            r"D:\a\_work\1\s\src\vctools\crt\a.h",
            r"C:\vcpkg\zlib\zlib.h",
            r"d:\a\game\game\a.h",
        ];
        assert_eq!(build_folder(&units, &sources), Folder::parse(units[1]));
    }
}
