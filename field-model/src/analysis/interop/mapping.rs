//! The file that pairs types whose names are not alike.

use std::io::Read;
use std::path::{Path, PathBuf};

use crate::input::Input;
use crate::{Error, ErrorKind, Result, text_file};

/// Partners that a user chose, one on each line: `Game.Options = game_config_t`, or `Game.Point = -` for none.
///
/// A line may also be `prefix SDL_`, or `allow` and the [`id`](super::Mismatch::id) of a finding.
#[derive(Clone, Debug, Default)]
pub struct Mapping {
    path: PathBuf,
    pub(super) entries: Vec<Entry>,
    pub(super) prefixes: Vec<String>,
    /// The ids that are allowed, each with its line.
    pub(super) allowed: Vec<(usize, String)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Entry {
    pub(super) line: usize,
    pub(super) managed: String,
    pub(super) native: Option<String>,
}

impl Mapping {
    /// Reads the file at `path`, in UTF-8 or UTF-16.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::read(
            path,
            std::fs::File::open(path).map_err(|cause| Error::io(path, cause))?,
        )
    }

    /// Reads a whole mapping from `reader`. Messages call it `name`.
    pub fn read(name: impl AsRef<Path>, reader: impl Read) -> Result<Self> {
        let input = Input::read(name.as_ref(), reader)?;
        let mut mapping = Self {
            path: input.path().to_owned(),
            ..Self::default()
        };
        let text = text_file::decode(input.bytes());
        if let Some((line, cause)) = text_file::merge_conflict(&text) {
            return Err(mapping.error(line, cause));
        }
        for (line, text) in (1..).zip(text.replace("\r\n", "\n").split(['\n', '\r'])) {
            // Files that were joined keep their byte order marks, and DOS tools end one with Ctrl-Z.
            let is_blank = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{1a}');
            let text = text
                .split('#')
                .next()
                .unwrap_or_default()
                .trim_matches(is_blank);
            let after = |word: &str| {
                Some(
                    text.strip_prefix(word)?
                        .strip_prefix([' ', '\t'])?
                        .trim()
                        .to_owned(),
                )
            };
            match text
                .split_once('=')
                .map(|(managed, native)| (managed.trim(), native.trim()))
            {
                _ if text.is_empty() => {}
                Some((managed, native)) if !managed.is_empty() && !native.is_empty() => {
                    let native = (native != "-").then(|| native.to_owned());
                    mapping.entries.push(Entry {
                        line,
                        managed: managed.to_owned(),
                        native,
                    });
                }
                None if let Some(prefix) = after("prefix") => mapping.prefixes.push(prefix),
                None if let Some(id) = after("allow") => mapping.allowed.push((line, id)),
                _ => {
                    let found: String = text.chars().take(80).collect();
                    return Err(mapping.error(
                        line,
                        format!("expected `Managed = native`, `prefix TEXT` or `allow ID`, found `{found}`"),
                    ));
                }
            }
        }
        Ok(mapping)
    }

    pub(super) fn error(&self, line: usize, cause: impl std::fmt::Display) -> Error {
        Error::in_file(
            ErrorKind::InvalidRequest,
            &self.path,
            format_args!("line {line}: {cause}"),
        )
    }
}
