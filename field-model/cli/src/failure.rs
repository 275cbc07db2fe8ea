//! How a command ends.

use field_model::{ErrorKind, Setting};

/// How a command that did its job ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Fine,
    /// A broken rule, a breaking change, a mismatch: exit 1.
    Findings,
}

impl Outcome {
    pub(crate) fn findings_if(found: bool) -> Self {
        if found { Self::Findings } else { Self::Fine }
    }
}

/// Why a command gave no result.
#[derive(Debug)]
pub(crate) enum Failure {
    Library(field_model::Error),
    /// The command itself refuses.
    Refused(String),
}

pub(crate) type Result<T = Outcome> = std::result::Result<T, Failure>;

impl Failure {
    pub(crate) fn setting(&self) -> Option<Setting> {
        match self {
            Self::Library(error) => error.setting(),
            Self::Refused(_) => None,
        }
    }

    pub(crate) fn exit_code(&self) -> u8 {
        match self {
            Self::Library(error) if error.kind() == ErrorKind::NotFound => 1,
            _ => 2,
        }
    }
}

impl std::fmt::Display for Failure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Library(error) => error.fmt(f),
            Self::Refused(why) => f.write_str(why),
        }
    }
}

impl From<field_model::Error> for Failure {
    fn from(error: field_model::Error) -> Self {
        Self::Library(error)
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        Self::Library(error.into())
    }
}
