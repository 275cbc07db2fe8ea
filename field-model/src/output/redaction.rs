//! Keeps what is private out of pages, dumps and SARIF logs, which are made to be passed on.

use std::borrow::Cow;

use super::write_value;
use crate::graph::Graph;
use crate::names::path::{AbsolutePath, Folder, is_absolute};
use crate::names::toolchain::is_toolchain_file;
use crate::sorting::Sort;

/// What may stand before a path in a text.
const OPENERS: &[u8] = b" \t\n\"'`([<,";
/// What ends a path in a text.
const CLOSERS: &[u8] = b"\n\"`:;";

/// Rewrites paths for the output about some graphs. The default knows no build folder.
///
/// A project's file is given from its build folder, and any other home folder becomes `~`. For constants, see
/// [`Member::shared_value`](crate::Member::shared_value).
#[derive(Default)]
pub(crate) struct Redaction {
    /// The user chose to keep everything.
    is_off: bool,
    build_folders: Vec<Folder>,
}

impl Redaction {
    pub(crate) fn of<'g>(graphs: impl IntoIterator<Item = &'g Graph>) -> Self {
        let mut redaction = Self::default();
        for graph in graphs {
            redaction.is_off |= graph.privacy.is_kept;
            redaction.build_folders.extend(graph.build_folder());
        }
        redaction.build_folders.order();
        redaction.build_folders.dedup();
        redaction
    }

    /// For the output about files of which no graph was built.
    pub(crate) fn without_graphs(keeps_private: bool) -> Self {
        Self {
            is_off: keeps_private,
            build_folders: Vec::new(),
        }
    }

    /// The path of a source file or an input, as it may be shown.
    pub(crate) fn path<'a>(&self, path: &'a str) -> Cow<'a, str> {
        let Some(parsed) = AbsolutePath::parse(path).filter(|_| !self.is_off) else {
            return path.into();
        };
        let folders = self.build_folders.iter();
        let nearest = folders.max_by_key(|folder| parsed.shared_with(folder));
        // A system's header stays where it is, and a copy in the project must still be told from the project's own.
        let relative = nearest
            .and_then(|folder| parsed.relative_to(folder))
            .filter(|relative| is_toolchain_file(relative) == is_toolchain_file(path))
            .filter(|relative| !(relative.starts_with("..") && is_toolchain_file(path)));
        match relative.or_else(|| parsed.below_home()) {
            Some(shown) => shown.into(),
            None => path.into(),
        }
    }

    /// As [`Self::path`], but a file in the current folder is given from there, which is how a service finds it.
    pub(crate) fn location<'a>(&self, path: &'a str) -> Cow<'a, str> {
        let places = AbsolutePath::parse(path).zip(Folder::current());
        match places.and_then(|(path, current)| path.inside(&current)) {
            Some(relative) => relative.into(),
            None => self.path(path),
        }
    }

    /// A message or a name, with each absolute path in it as [`Self::path`] gives it.
    pub(crate) fn text<'a>(&self, text: &'a str) -> Cow<'a, str> {
        if self.is_off || !may_hold_path(text.as_bytes()) {
            return text.into();
        }
        let (mut shown, mut copied) = (String::new(), 0);
        for start in (0..text.len()).filter(|&at| starts_path(text.as_bytes(), at)) {
            let end = end_of_path(text.as_bytes(), start);
            if let Cow::Owned(path) = self.path(&text[start..end]) {
                shown.extend([&text[copied..start], &path]);
                copied = end;
            }
        }
        if copied == 0 {
            return text.into();
        }
        (shown + &text[copied..]).into()
    }

    /// JSON, with each string in it as [`Self::text`] gives it.
    pub(crate) fn json(&self, json: Vec<u8>) -> Vec<u8> {
        if self.is_off || !may_hold_path(&json) {
            return json;
        }
        let (mut shown, mut copied, mut at) = (Vec::with_capacity(json.len()), 0, 0);
        while let Some(string) = next_string(&json, at) {
            at = string.end;
            if may_hold_path(&json[string.clone()])
                && let Ok(text) = serde_json::from_slice::<String>(&json[string.clone()])
                && let Cow::Owned(text) = self.text(&text)
            {
                shown.extend_from_slice(&json[copied..string.start]);
                write_value(&text, &mut shown).expect("a string can be written to memory");
                copied = string.end;
            }
        }
        shown.extend_from_slice(&json[copied..]);
        shown
    }
}

fn may_hold_path(text: &[u8]) -> bool {
    memchr::memchr2(b'/', b'\\', text).is_some()
}

fn starts_path(text: &[u8], at: usize) -> bool {
    (at == 0 || OPENERS.contains(&text[at - 1])) && is_absolute(&text[at..])
}

/// A folder's name may have spaces, so a path ends at the first space after its last slash.
fn end_of_path(text: &[u8], start: usize) -> usize {
    let is_drive_colon =
        |at: usize| text[at] == b':' && at <= start + 5 && is_absolute(&text[at - 1..]);
    let is_end =
        |&at: &usize| CLOSERS.contains(&text[at]) && !is_drive_colon(at) || starts_path(text, at);
    let limit = (start + 1..text.len()).find(is_end).unwrap_or(text.len());
    let last_step = start + memchr::memrchr2(b'/', b'\\', &text[start..limit]).unwrap_or(0);
    memchr::memchr(b' ', &text[last_step..limit]).map_or(limit, |length| last_step + length)
}

/// The next string in `json`, with its quotes.
fn next_string(json: &[u8], from: usize) -> Option<std::ops::Range<usize>> {
    let start = from + memchr::memchr(b'"', &json[from..])?;
    let mut at = start + 1;
    loop {
        at += memchr::memchr2(b'"', b'\\', json.get(at..)?)?;
        if json[at] == b'"' {
            return Some(start..at + 1);
        }
        at += 2;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn built_in(folder: &str) -> Redaction {
        Redaction {
            build_folders: Vec::from_iter(Folder::parse(folder)),
            ..Redaction::default()
        }
    }

    #[test]
    fn the_home_folders_of_every_system_become_a_tilde() {
        for (path, shown) in [
            ("/home/ann/a.h", "~/a.h"),
            ("/home/ann", "~"),
            ("/root/x/a.h", "~/x/a.h"),
            ("/Users/ann/a.h", "~/a.h"),
            ("/var/home/ann/a.h", "~/a.h"),
            ("/mnt/c/Users/ann/a.h", "~/a.h"),
            ("/nfs/site/home/ann/a.h", "~/a.h"),
            (r"C:\Users\Ann Lee\a.h", r"~\a.h"),
            (r"\\?\c:\users\ann\a.h", r"~\a.h"),
            (r"C:\Documents and Settings\ann\a.h", r"~\a.h"),
            (r"\\wsl$\Ubuntu\home\ann\a.h", r"~\a.h"),
            ("/rooted/a.h", "/rooted/a.h"),
            ("/opt/app/home/a.h", "/opt/app/home/a.h"),
            ("src/home/view/a.h", "src/home/view/a.h"),
        ] {
            assert_eq!(built_in("/mnt/build").path(path), shown);
        }
    }

    #[test]
    fn only_the_projects_files_count_from_the_build_folder() {
        for (folder, path, shown) in [
            ("/home/ann/p", "/home/ann/p/src/a.h", "src/a.h"),
            ("/home/ann/p/out", "/home/ann/p/src/a.h", "../src/a.h"),
            ("/home/ann/p", "/home/ann/.conan/a.h", "~/.conan/a.h"),
            ("/home/ann/p", "/home/bob/p/a.h", "~/p/a.h"),
            ("/home/ann", "/home/ann/a.h", "a.h"),
            ("/home", "/home/ann/a.h", "~/a.h"),
            ("/", "/home/ann/a.h", "~/a.h"),
            ("/app", "/app/src/home/view/a.h", "src/home/view/a.h"),
            ("/usr/src/p", "/usr/include/a.h", "/usr/include/a.h"),
            ("/w/sdk", "/w/sdk/include/um/a.h", "/w/sdk/include/um/a.h"),
            (r"D:\Game\out", r"d:\game\Src\a.h", r"..\Src\a.h"),
            (r"D:\Game", "D:/Game/a.h", "a.h"),
            (r"D:\Game", r"D:\Games\a.h", r"D:\Games\a.h"),
        ] {
            assert_eq!(built_in(folder).path(path), shown, "in {folder}");
        }
    }

    #[test]
    fn paths_are_found_in_names_and_messages() {
        for (text, shown) in [
            (
                "F<(lambda at /home/ann/p/a.cpp:3:4)>",
                "F<(lambda at a.cpp:3:4)>",
            ),
            (
                r"`lambda at C:\Users\Ann Lee\a.cpp:1:2'",
                r"`lambda at ~\a.cpp:1:2'",
            ),
            (
                "/root/a: not in /home/bob or `/Users/é/x`",
                "~/a: not in ~ or `~/x`",
            ),
            (
                "https://example.com/home/ann/a",
                "https://example.com/home/ann/a",
            ),
            ("operator /", "operator /"),
        ] {
            assert_eq!(built_in("/home/ann/p").text(text), shown);
        }
    }
}
