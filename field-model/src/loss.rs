//! What could not be read.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::keyword::keywords;
use crate::{Error, Setting};

keywords! {
    /// What a [`Loss`] may have cost. A check asks this to tell whether the loss could hide a finding.
    pub enum LossKind {
        /// Anything may be missing without a trace, whole types included: a lost unit, file or member of an archive.
        Anything = "anything",
        /// No type is missing. Those that it touches are in the graph, marked as unknown or incomplete.
        Layouts = "layouts",
        /// Typedefs, variables, constants or functions may be missing. The types are whole.
        Symbols = "symbols",
        /// Source files and lines may be missing, so a choice by source may leave out too much.
        Sources = "sources",
    }
}

/// A part of the input that could not be read. Its texts may hold names from the file.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Loss {
    /// What it may have cost.
    pub kind: LossKind,
    /// The file that is damaged, or that needs the part.
    pub file: PathBuf,
    /// A short name for the part, such as `b.dwo` or `.debug_line`; empty for the whole file. It holds no folder and,
    /// where the part has a name, no offset, as the id of an omission is made from it.
    pub part: String,
    /// What happened. It does not repeat `file`.
    pub cause: String,
    /// What would mend it.
    pub fix: String,
    /// The setting that `fix` speaks of, if any.
    pub setting: Option<Setting>,
}

impl Loss {
    /// A part of `file` that is damaged, which only a sound copy of the file mends.
    pub fn new(
        kind: LossKind,
        file: impl AsRef<Path>,
        part: impl Into<String>,
        cause: impl fmt::Display,
    ) -> Self {
        Self {
            kind,
            file: file.as_ref().to_owned(),
            part: part.into(),
            cause: cause.to_string(),
            fix: "build or fetch the file again".to_owned(),
            setting: None,
        }
    }

    /// A part of `file` that was lost to `error`.
    pub(crate) fn from_error(
        kind: LossKind,
        file: &Path,
        part: impl Into<String>,
        error: &Error,
    ) -> Self {
        let mut loss = if error.path() == Some(file) {
            Self::new(kind, file, part, error.cause())
        } else {
            Self::new(kind, file, part, error)
        };
        loss.setting = error.setting();
        loss
    }

    /// States what would mend it.
    #[must_use]
    pub fn fix(self, fix: impl Into<String>) -> Self {
        let fix = fix.into();
        Self { fix, ..self }
    }

    /// States the setting that would mend it.
    #[must_use]
    pub fn setting(self, setting: Setting) -> Self {
        let setting = Some(setting);
        Self { setting, ..self }
    }
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}; {}", self.file.display(), self.cause, self.fix)
    }
}
