//! Why a type has no layout, in words that also serve the types which depend on it.

use std::rc::Rc;

use crate::{Cause, Placement};

#[derive(Clone, Debug)]
pub(super) struct Failure {
    pub(super) cause: Cause,
    /// It names the type at the root of the trouble, so it need not grow along a chain of dependent types.
    root: Rc<str>,
    /// Which part of this type leads to that root, unless this type is the root.
    part: Option<Rc<str>>,
}

impl Failure {
    pub(super) fn new(cause: Cause, message: impl Into<Rc<str>>) -> Self {
        Self { cause, root: message.into(), part: None }
    }

    /// The failure of a type that needs this one for `part`, such as its base.
    pub(super) fn through(&self, part: impl Into<Rc<str>>) -> Self {
        Self { part: Some(part.into()), ..self.clone() }
    }

    pub(super) fn because(&self, cause: Cause) -> Self {
        Self { cause, ..self.clone() }
    }

    pub(super) fn placement(&self) -> Placement {
        match &self.part {
            Some(part) => Placement::unknown(self.cause, format!("{part}: {}", self.root)),
            None => Placement::unknown(self.cause, &*self.root),
        }
    }
}
