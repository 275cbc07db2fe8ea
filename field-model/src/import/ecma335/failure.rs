//! Why a type has no layout, in words that also serve the types which depend on it.

use std::path::PathBuf;
use std::rc::Rc;

use super::builder::{Builder, SubjectId};
use super::managed::{Plan, State};
use crate::abi::coreclr::{self, Refusal};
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
    part: Option<Part>,
    /// For a type that cannot be loaded: the kind, the part and the words of its [`LoadFault`], if it has one.
    fault: Option<Rc<(LoadFaultKind, Part, String)>>,
}

/// What a message blames.
#[derive(Clone, Debug)]
pub(super) enum Part {
    Whole,
    Base,
    Field(Rc<str>),
}

impl std::fmt::Display for Part {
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
        Self { cause, root: message.into(), part: None, fault: None }
    }

    /// The failure of a type that needs this one for `part`.
    pub(super) fn through(&self, part: Part) -> Self {
        let fault = self.fault.as_ref().map(|fault| (fault.0, part.clone(), format!("{part}: {}", self.root)));
        Self { part: Some(part), fault: fault.map(Rc::new), ..self.clone() }
    }

    /// The same, where the type that it comes through has a [`LoadFault`] of its own.
    pub(super) fn reported(self) -> Self {
        Self { fault: None, ..self }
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

/// A name from a file, short enough for a message.
pub(super) fn quoted(name: &str) -> String {
    crate::text::shortened(name, limits::CLR_QUOTED_NAME)
}

impl Builder<'_> {
    /// How a subject is called in messages.
    pub(super) fn name_of(&self, id: SubjectId) -> String {
        quoted(&self.graph.get(self.subject(id).id).to_string())
    }

    /// The field in a slot, or without one, the base.
    pub(super) fn part_of(&self, plan: &Plan, slot: Option<usize>) -> Part {
        let name = |slot: usize| self.graph.text(self.graph.first_block().members[plan.slots[slot].member].name);
        slot.map_or(Part::Base, |slot| Part::Field(quoted(&name(slot)).into()))
    }

    pub(super) fn unloadable(&self, id: SubjectId, kind: LoadFaultKind, part: Part, why: String) -> Failure {
        let message = format!("`{}` cannot be loaded on {}: {why}", self.name_of(id), self.machine.target);
        Failure { fault: Some(Rc::new((kind, part, why))), ..Failure::new(Cause::Unloadable, message) }
    }

    pub(super) fn unmarshallable(&self, id: SubjectId, why: impl std::fmt::Display) -> Failure {
        Failure::new(Cause::NotMarshallable, format!("`{}` cannot be marshalled: {why}", self.name_of(id)))
    }

    fn culprit(&self, plan: &Plan, refusal: Refusal) -> Part {
        refusal.field.map_or(Part::Whole, |slot| self.part_of(plan, Some(slot)))
    }

    pub(super) fn refused_to_load(&self, id: SubjectId, plan: &Plan, refusal: Refusal) -> Failure {
        let part = self.culprit(plan, refusal);
        let why = format!("{part} {}", refusal.cause);
        let kind = match refusal.cause {
            coreclr::Cause::TooManyReferences => {
                return Failure::new(Cause::Undetermined, format!("`{}` may not load: {why}", self.name_of(id)));
            }
            coreclr::Cause::MisalignedReference => LoadFaultKind::MisalignedReference,
            coreclr::Cause::OverlappedReference => LoadFaultKind::OverlappedReference,
            _ => LoadFaultKind::Other,
        };
        self.unloadable(id, kind, part, why)
    }

    pub(super) fn refused_to_marshal(&self, id: SubjectId, plan: &Plan, refusal: Refusal) -> Failure {
        self.unmarshallable(id, format_args!("{} {}", self.culprit(plan, refusal), refusal.cause))
    }

    /// The faults of the listed types.
    pub(super) fn load_faults(&mut self) -> Vec<LoadFault> {
        let listed = self.graph.listed.clone();
        let fault = |node| {
            let subject = self.subject_of(node).map(|id| self.subject(id))?;
            let (State::Failed(failure), Some((module, ty))) = (&subject.state, subject.home) else { return None };
            let (kind, part, why) = &**failure.fault.as_ref()?;
            let field = if let Part::Field(name) = part { Some(name.to_string()) } else { None };
            let file = self.module(module).input.path().to_owned();
            Some(LoadFault { file, token: ty.token().to_u32(), kind: *kind, field, why: why.clone() })
        };
        listed.into_iter().filter_map(fault).collect()
    }
}
