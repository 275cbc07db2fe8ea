//! The file that pairs types whose names are not alike.

use std::io::Read;
use std::path::{Path, PathBuf};

use crate::input::Input;
use crate::{Error, ErrorKind, Result, text_file};

/// How much of a bad line its error repeats.
const QUOTED_CHARACTERS: usize = 80;

/// Partners that a user chose, one on each line: `Game.Options = game_config_t`, or `Game.Point = -` for none.
///
/// A line may also be `prefix SDL_`, or `allow` and the [`id`](super::Mismatch::id) of a finding.
#[derive(Clone, Debug, Default)]
pub struct Mapping {
    path: PathBuf,
    pub(super) entries: Vec<PartnerLine>,
    pub(super) prefixes: Vec<String>,
    /// The ids that are allowed, each with its line.
    pub(super) allowed: Vec<(usize, String)>,
}

/// `Managed = native`, or `Managed = -`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct PartnerLine {
    pub(super) line: usize,
    pub(super) managed: String,
    pub(super) native: Option<String>,
}

impl Mapping {
    /// Reads the file at `path`, in UTF-8 or UTF-16.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let file = std::fs::File::open(path).map_err(|cause| Error::io(path, cause))?;
        Self::read(path, file)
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
            let without_comment = text.split('#').next().unwrap_or_default();
            let text = without_comment.trim_matches(is_blank);
            if !text.is_empty() && !mapping.add_line(line, text) {
                let found: String = text.chars().take(QUOTED_CHARACTERS).collect();
                let expected = "`Managed = native`, `prefix TEXT` or `allow ID`";
                return Err(mapping.error(line, format!("expected {expected}, found `{found}`")));
            }
        }
        Ok(mapping)
    }

    /// Returns false if the line is of no known form.
    fn add_line(&mut self, line: usize, text: &str) -> bool {
        if let Some((managed, native)) = text.split_once('=') {
            let (managed, native) = (managed.trim(), native.trim());
            if managed.is_empty() || native.is_empty() {
                return false;
            }
            self.entries.push(PartnerLine {
                line,
                managed: managed.to_owned(),
                native: (native != "-").then(|| native.to_owned()),
            });
            return true;
        }
        match text.split_once([' ', '\t']) {
            Some(("prefix", prefix)) => self.prefixes.push(prefix.trim().to_owned()),
            Some(("allow", id)) => self.allowed.push((line, id.trim().to_owned())),
            _ => return false,
        }
        true
    }

    pub(super) fn error(&self, line: usize, cause: impl std::fmt::Display) -> Error {
        Error::in_file(
            ErrorKind::InvalidRequest,
            &self.path,
            format_args!("line {line}: {cause}"),
        )
    }
}

/// Files that were joined keep their byte order marks, and DOS tools end one with Ctrl-Z.
fn is_blank(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{feff}' | '\u{1a}')
}
