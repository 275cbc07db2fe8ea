//! Why a type has no layout, in words that also serve the types which depend on it.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::abi::clr::Machine;
use crate::graph::{Cause, Placement};
use crate::limits;

/// A type of the file's own that the runtime refuses to load, unless only because of another such type.
pub(crate) struct LoadFault {
    pub(crate) file: PathBuf,
    pub(crate) token: u32,
    pub(crate) kind: LoadFaultKind,
    pub(crate) field: Option<String>,
    /// It names neither the type nor the target.
    pub(crate) why: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LoadFaultKind {
    MisalignedReference,
    OverlappedReference,
    ContainsItself,
    Other,
}

#[derive(Clone, Debug)]
pub(super) struct Failure {
    pub(super) cause: Cause,
    /// It names the type at the root of the trouble, so it need not grow along a chain of dependent types.
    root: Rc<str>,
    /// The part of this type that leads to that root, unless this type is the root.
    part: Option<Subject>,
    /// For a type that cannot be loaded: the kind, the part and the words of its [`LoadFault`], if it has one.
    fault: Option<Rc<(LoadFaultKind, Subject, String)>>,
    /// `root` without the target, so that a fault has the same words on every target.
    general: Option<Rc<str>>,
}

/// The part of a type that a message is about.
#[derive(Clone, Debug)]
pub(super) enum Subject {
    Whole,
    Base,
    Field(Rc<str>),
}

impl std::fmt::Display for Subject {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Whole => f.write_str("it"),
            Self::Base => f.write_str("its base"),
            Self::Field(name) => write!(f, "field `{name}`"),
        }
    }
}

impl Failure {
    pub(super) fn new(cause: Cause, message: impl Into<Rc<str>>) -> Self {
        Self {
            cause,
            root: message.into(),
            part: None,
            fault: None,
            general: None,
        }
    }

    /// The runtime refuses to load the type with this name.
    pub(super) fn unloadable(
        name: &str,
        machine: Machine,
        kind: LoadFaultKind,
        part: Subject,
        why: String,
    ) -> Self {
        let message = format!("`{name}` cannot be loaded on {}: {why}", machine.target);
        let general = Some(format!("`{name}` cannot be loaded: {why}").into());
        Self {
            fault: Some(Rc::new((kind, part, why))),
            general,
            ..Self::new(Cause::Unloadable, message)
        }
    }

    pub(super) fn unmarshallable(name: &str, why: String) -> Self {
        Self::new(
            Cause::NotMarshallable,
            format!("`{name}` cannot be marshalled: {why}"),
        )
    }

    /// What `validate` reports for the type with this token, if anything.
    pub(super) fn load_fault(&self, file: &Path, token: u32) -> Option<LoadFault> {
        let (kind, part, why) = &**self.fault.as_ref()?;
        let field = if let Subject::Field(name) = part {
            Some(name.to_string())
        } else {
            None
        };
        Some(LoadFault {
            file: file.to_owned(),
            token,
            kind: *kind,
            field,
            why: why.clone(),
        })
    }

    /// The failure of a type that needs this one for `part`.
    pub(super) fn through(&self, part: Subject) -> Self {
        let root = self.general.as_ref().unwrap_or(&self.root);
        let fault = self
            .fault
            .as_ref()
            .map(|fault| (fault.0, part.clone(), format!("{part}: {root}")));
        Self {
            part: Some(part),
            fault: fault.map(Rc::new),
            ..self.clone()
        }
    }

    /// The same, where the type that it comes through has a [`LoadFault`] of its own.
    pub(super) fn without_load_fault(self) -> Self {
        Self {
            fault: None,
            ..self
        }
    }

    pub(super) fn with_cause(&self, cause: Cause) -> Self {
        Self {
            cause,
            ..self.clone()
        }
    }

    pub(super) fn message(&self) -> String {
        self.part.as_ref().map_or_else(
            || self.root.to_string(),
            |part| format!("{part}: {}", self.root),
        )
    }

    pub(super) fn placement(&self) -> Placement {
        Placement::unknown(self.cause, self.message())
    }
}

/// A name from a file, short enough for a message.
pub(super) fn quoted(name: &str) -> String {
    crate::text::shortened(name, limits::CLR_QUOTED_NAME)
}
