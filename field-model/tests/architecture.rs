//! The rules of ARCHITECTURE.md for the folders of `src` and for xtask, checked on the source text.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// A folder may use only those before it. The empty name stands for the files at the root.
const FOLDERS: [&str; 14] = [
    "", "input", "resolve", "graph", "walk", "names", "abi", "layout", "import", "open", "verdict",
    "inspect", "analysis", "output",
];

/// A path from the crate's root, such as `["graph", "ty", "Type"]`.
type Item = Vec<String>;

/// The words and marks of each module, without comments, strings and unit tests. The root module is `lib.rs` or `main.rs`.
struct Sources(BTreeMap<Item, Vec<String>>);

fn tokens(text: &str) -> Vec<String> {
    let mut rest = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let mut tokens = Vec::new();
    while let Some(first) = rest.chars().next() {
        let after = |start: usize, end: &str| {
            start + rest[start..].find(end).map_or(0, |at| at + end.len())
        };
        let (length, is_kept) = match first {
            '/' if rest.starts_with("//") => (after(2, "\n"), false),
            'r' if rest.starts_with("r#\"") => (after(3, "\"#"), false),
            '\'' if rest.starts_with("'\"'") => (3, false),
            '"' => {
                let mut is_escaped = true;
                let is_end = |c| {
                    let was_escaped = is_escaped;
                    is_escaped = !was_escaped && c == '\\';
                    !was_escaped && c == '"'
                };
                (rest.find(is_end).map_or(1, |at| at + 1), false)
            }
            ':' if rest.starts_with("::") => (2, true),
            _ if first.is_alphanumeric() || first == '_' => (
                rest.find(|c: char| !c.is_alphanumeric() && c != '_')
                    .unwrap_or(rest.len()),
                true,
            ),
            _ => (first.len_utf8(), !first.is_whitespace()),
        };
        tokens.extend(is_kept.then(|| rest[..length].to_owned()));
        rest = &rest[length..];
    }
    tokens
}

/// Adds each path of the tree that `tokens` start with, such as `a::{b, c::d}`, and gives what follows it.
fn expand<'a>(mut tokens: &'a [String], mut path: Item, paths: &mut Vec<Item>) -> &'a [String] {
    loop {
        if tokens[0] == "{" {
            while tokens[0] != "}" && tokens[1] != "}" {
                tokens = expand(&tokens[1..], path.clone(), paths);
                tokens = if tokens[0] == "as" {
                    &tokens[2..]
                } else {
                    tokens
                };
            }
            return &tokens[if tokens[0] == "}" { 1 } else { 2 }..];
        }
        match &*tokens[0] {
            "crate" => path.clear(),
            "super" => _ = path.pop(),
            "self" => {}
            name => path.push(name.to_owned()),
        }
        if tokens.get(1).is_none_or(|next| next != "::") {
            paths.push(path);
            return &tokens[1..];
        }
        tokens = &tokens[2..];
    }
}

fn rank(item: &[String]) -> usize {
    item.first()
        .and_then(|first| FOLDERS.iter().position(|folder| folder == first))
        .unwrap_or(0)
}

impl Sources {
    fn of_the_crate() -> Self {
        let sources = Self::in_folder("src");
        for module in sources.0.keys().filter(|module| module.len() > 1) {
            let folder = &module[0];
            assert!(rank(module) > 0, "`{folder}` is not in the list of folders");
        }
        sources
    }

    fn in_folder(root: &str) -> Self {
        let mut all = BTreeMap::new();
        let mut folders = vec![(Path::new(root).to_owned(), vec![])];
        while let Some((folder, module)) = folders.pop() {
            for path in fs::read_dir(folder)
                .unwrap()
                .map(|entry| entry.unwrap().path())
            {
                let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
                let inner = if ["mod", "lib", "main"].contains(&&*name) {
                    module.clone()
                } else {
                    [module.clone(), vec![name]].concat()
                };
                if path.is_dir() {
                    folders.push((path, inner));
                } else if path.extension().is_some_and(|extension| extension == "rs") {
                    all.insert(
                        inner,
                        tokens(&fs::read_to_string(path).unwrap().replace('\r', "")),
                    );
                }
            }
        }
        Self(all)
    }

    fn of(files: &[(&str, &str)]) -> Self {
        let module = |name: &str| name.split_terminator('/').map(str::to_owned).collect();
        Self(
            files
                .iter()
                .map(|(name, text)| (module(name), tokens(text)))
                .collect(),
        )
    }

    /// The paths into the crate that `module` mentions.
    fn paths(&self, module: &Item) -> Vec<Item> {
        let (tokens, mut paths) = (&self.0[module], Vec::new());
        for (at, pair) in tokens
            .windows(2)
            .enumerate()
            .filter(|(at, _)| *at == 0 || tokens[at - 1] != "::")
        {
            let is_child = self.0.contains_key(&[&module[..], &pair[..1]].concat());
            let is_visibility = at > 0 && tokens[at - 1] == "in" && tokens[at - 2] == "(";
            if pair[1] == "::"
                && (is_child || ["crate", "super", "self"].contains(&&*pair[0]))
                && !is_visibility
            {
                expand(&tokens[at..], module.clone(), &mut paths);
            }
        }
        paths
    }

    /// The module that defines what `path` names. A module that only re-exports it does not count.
    fn home(&self, path: &Item, paths: &BTreeMap<&Item, Vec<Item>>) -> Item {
        let length = (0..=path.len())
            .rfind(|&length| self.0.contains_key(&path[..length]))
            .unwrap_or(0);
        let module = path[..length].to_vec();
        let origin = paths
            .get(&module)
            .into_iter()
            .flatten()
            .find(|it| it.last() == path.get(length) && it.len() > length + 1);
        origin
            .filter(|origin| origin.starts_with(&module))
            .map_or(module, |origin| self.home(origin, paths))
    }

    /// Each module, with each module that it uses. The root module only re-exports.
    fn uses(&self) -> BTreeSet<(Item, Item)> {
        let paths: BTreeMap<_, _> = self
            .0
            .keys()
            .map(|module| (module, self.paths(module)))
            .collect();
        let users = paths.iter().filter(|(module, _)| !module.is_empty());
        users
            .flat_map(|(&user, used)| {
                used.iter()
                    .map(|path| (user.clone(), self.home(path, &paths)))
            })
            .collect()
    }

    fn upward_imports(&self) -> Vec<String> {
        let upward = self
            .uses()
            .into_iter()
            .filter(|(user, used)| rank(used) > rank(user));
        upward
            .map(|(user, used)| format!("{} uses {}", user.join("/"), used.join("/")))
            .collect()
    }

    /// A later folder may add methods to a handle, and calling one needs no import.
    fn upward_calls(&self) -> Vec<String> {
        const HANDLES: [&str; 7] = [
            "Graph",
            "Definition",
            "Type",
            "Member",
            "Global",
            "Typedef",
            "File",
        ];
        // The standard library and other crates have methods of these names too.
        const COMMON: [&str; 6] = ["contains", "find", "get", "select", "check", "read"];
        let (mut first_ranks, mut added) = (BTreeMap::<&str, usize>::new(), BTreeSet::new());
        for (module, tokens) in &self.0 {
            let (mut depth, mut is_in_handle) = (0, false);
            for (at, token) in tokens.iter().enumerate() {
                depth += i32::from(token == "{") - i32::from(token == "}");
                if token == "impl" && depth == 0 {
                    let mut heading = tokens[at..].iter().take_while(|token| *token != "{");
                    is_in_handle = !heading.clone().any(|it| it == "for")
                        && heading.any(|it| HANDLES.contains(&&**it));
                } else if token == "fn" {
                    first_ranks
                        .entry(&tokens[at + 1])
                        .and_modify(|it| *it = rank(module).min(*it))
                        .or_insert(rank(module));
                    added.extend((is_in_handle && depth == 1).then_some(&*tokens[at + 1]));
                }
            }
        }
        let mut calls = Vec::new();
        for (module, tokens) in &self.0 {
            let called = tokens
                .windows(3)
                .filter(|it| it[0] == "." && it[2] == "(")
                .map(|it| &*it[1]);
            let called = called.filter(|name| added.contains(name) && !COMMON.contains(name));
            let upward = called.filter(|name| first_ranks[name] > rank(module));
            calls.extend(upward.map(|name| format!("{} calls {name}", module.join("/"))));
        }
        calls
    }

    /// The files and subfolders of one folder that use each other in a circle.
    fn circles(&self) -> BTreeSet<String> {
        let mut edges = BTreeSet::new();
        for (user, used) in self.uses() {
            // What a folder's own `mod.rs` defines is shared by its files.
            if let Some(apart) = user
                .iter()
                .zip(&used)
                .position(|(left, right)| left != right)
            {
                edges.insert((user[..=apart].join("/"), used[..=apart].join("/")));
            }
        }
        let leads_back = |(user, used): &&(String, String)| {
            let (mut stack, mut seen) = (vec![used], BTreeSet::new());
            while let Some(module) = stack.pop() {
                stack.extend(
                    edges
                        .iter()
                        .filter(|(from, to)| from == module && seen.insert(to))
                        .map(|(_, to)| to),
                );
            }
            seen.contains(user)
        };
        edges
            .iter()
            .filter(leads_back)
            .map(|(user, used)| format!("{user} uses {used}"))
            .collect()
    }
}

#[test]
fn no_folder_uses_a_later_one() {
    let sources = Sources::of_the_crate();
    assert_eq!(
        [sources.upward_imports(), sources.upward_calls()].concat(),
        [""; 0]
    );
}

/// The handles of the graph lead to each other, as a type has members and a member has a type.
#[test]
fn the_files_of_a_folder_form_no_circle() {
    let circles = Sources::of_the_crate().circles();
    assert_eq!(
        Vec::from_iter(circles.iter().filter(|edge| !edge.starts_with("graph/"))),
        [""; 0]
    );
}

#[test]
fn the_files_of_xtask_form_no_circle() {
    let sources = Sources::in_folder("../xtask/src");
    assert!(!sources.uses().is_empty());
    assert_eq!(Vec::from_iter(sources.circles()), [""; 0]);
}

#[test]
fn only_importers_and_inspections_know_a_format() {
    const CRATES: [&str; 4] = ["codeview_leaf", "ecma335_tables", "nano_typedef", "gimli"];
    let mut found = BTreeSet::new();
    for (module, tokens) in Sources::of_the_crate().0 {
        let names_crate = tokens.iter().any(|token| CRATES.contains(&&**token));
        let names_format = tokens.windows(2).any(|pair| pair == ["Format", "::"])
            && FOLDERS[rank(&module)] != "graph";
        if (names_crate || names_format)
            && !module.is_empty()
            && !["import", "inspect"].contains(&&*module[0])
        {
            found.insert(module.join("/"));
        }
    }
    assert_eq!(Vec::from_iter(found), [""; 0]);
}

/// Python's users see the library's messages too. A message gives a `Setting`, and the command adds its own flag.
#[test]
fn no_message_names_a_flag_of_the_command() {
    let mut flags = BTreeSet::new();
    for word in fs::read_to_string("../docs/commands.md")
        .unwrap()
        .split('`')
    {
        if word.starts_with("--") {
            flags.extend(word.split_whitespace().next().map(str::to_owned));
        }
    }
    assert!(flags.contains("--ref"));

    let mut found = Vec::new();
    for entry in walkdir::WalkDir::new("src") {
        let path = entry.unwrap().into_path();
        if path.extension().is_none_or(|extension| extension != "rs") {
            continue;
        }
        for line in fs::read_to_string(&path).unwrap().lines() {
            let mut words = line.split(|c: char| c != '-' && !c.is_alphanumeric());
            if !line.trim_start().starts_with("//") && words.any(|word| flags.contains(word)) {
                found.push(format!("{}: {}", path.display(), line.trim()));
            }
        }
    }
    assert_eq!(found, [""; 0]);
}

#[test]
fn the_checks_see_each_sort_of_fault() {
    let sources = Sources::of(&[
        ("", "pub use output::{Show, text::Page};"),
        (
            "graph",
            "use crate::{Page as P, graph::Graph,}; // crate::analysis::Holes\n fn f() { g.holes(); }",
        ),
        ("analysis", "pub use b::B;"),
        (
            "analysis/a",
            "use super::B; impl Graph { fn holes(&self) {} }",
        ),
        (
            "analysis/b",
            "fn f() { super::a::g(\"crate::output::Show\") }",
        ),
        ("output", ""),
        ("output/text", ""),
    ]);
    assert_eq!(sources.upward_imports(), ["graph uses output/text"]);
    assert_eq!(sources.upward_calls(), ["graph calls holes"]);
    assert_eq!(
        Vec::from_iter(sources.circles()),
        ["analysis/a uses analysis/b", "analysis/b uses analysis/a"]
    );
}
