//! The one way to collect losses and other warnings.

use std::path::Path;

use foldhash::HashSet;
use indexmap::{IndexMap, IndexSet};

use crate::text::counted;
use crate::{Loss, Setting};

/// Warnings in the order that they arose, each once. A warning is a [`Loss`], or a note after which nothing is missing.
#[derive(Clone, Debug, Default)]
pub(crate) struct Warnings(IndexMap<String, Meaning>);

#[derive(Clone, Debug)]
enum Meaning {
    Note(Option<Setting>),
    Loss(Box<Loss>),
}

impl Warnings {
    /// Records that something could not be read.
    pub(crate) fn lose(&mut self, loss: Loss) {
        self.0
            .insert(loss.to_string(), Meaning::Loss(Box::new(loss)));
    }

    /// Adds a remark after which nothing is missing. No check fails on it.
    pub(crate) fn note(&mut self, note: impl Into<String>) {
        self.0.entry(note.into()).or_insert(Meaning::Note(None));
    }

    /// As [`note`](Self::note), for a remark that speaks of a setting.
    pub(crate) fn note_about(&mut self, setting: Setting, note: impl Into<String>) {
        self.0
            .entry(note.into())
            .or_insert(Meaning::Note(Some(setting)));
    }

    /// Adds all of `other`.
    pub(crate) fn append(&mut self, other: &Self) {
        for (text, meaning) in &other.0 {
            self.0.insert(text.clone(), meaning.clone());
        }
    }

    /// The text of each loss and note.
    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub(crate) fn losses(&self) -> impl Iterator<Item = &Loss> {
        self.0.values().filter_map(|meaning| match meaning {
            Meaning::Loss(loss) => Some(&**loss),
            Meaning::Note(_) => None,
        })
    }

    /// The setting of each warning that speaks of one.
    pub(crate) fn settings(&self) -> impl Iterator<Item = Setting> {
        self.0.values().filter_map(|meaning| match meaning {
            Meaning::Loss(loss) => loss.setting,
            Meaning::Note(setting) => *setting,
        })
    }
}

/// Says once what several files have in common. Each warning that is about one of `files` starts with its path.
///
/// Warnings that differ only in how many things they count are the same, and the first stands for all.
pub fn said_once<'a>(
    files: impl IntoIterator<Item = &'a Path>,
    warnings: impl IntoIterator<Item = impl AsRef<str>>,
) -> Vec<String> {
    let files = files.into_iter();
    let paths: HashSet<String> = files.map(|path| path.display().to_string()).collect();
    let warnings = Vec::from_iter(warnings);
    let mut groups = IndexMap::<&str, (&str, IndexSet<&str>)>::new();
    for warning in warnings.iter().map(AsRef::as_ref) {
        let mut splits = warning.match_indices(": ");
        let split = splits.find(|&(position, _)| paths.contains(&warning[..position]));
        let (path, text) = match split {
            Some((position, _)) => (Some(&warning[..position]), &warning[position + 2..]),
            None => (None, warning),
        };
        let key = if path.is_some() {
            without_count(text)
        } else {
            text
        };
        let (_, about) = groups.entry(key).or_insert((text, IndexSet::new()));
        about.extend(path);
    }
    let mut merged = Vec::new();
    for (text, paths) in groups.into_values() {
        merged.push(match (paths.first(), paths.len()) {
            (None, _) => text.to_owned(),
            (Some(only), 1) => format!("{only}: {text}"),
            (Some(first), count) => {
                let others = counted(count as u64 - 1, "other file");
                format!("{first}: {text} (and likewise {others})")
            }
        });
    }
    merged
}

/// `text` without an end such as `12 types`.
fn without_count(text: &str) -> &str {
    if let Some((rest, "type" | "types")) = text.rsplit_once(' ')
        && let Some((start, number)) = rest.rsplit_once(' ')
        && number.starts_with(|c: char| c.is_ascii_digit())
    {
        return start;
    }
    text
}
