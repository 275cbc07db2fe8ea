//! Members whose offset and size are both known.

use crate::graph::{Definition, Member};
use crate::{Error, ErrorKind, Result};

/// A member that takes the bytes from `start` up to `end`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Placed<'g> {
    pub(crate) member: Member<'g>,
    pub(crate) start: u64,
    pub(crate) end: u64,
}

impl<'g> Placed<'g> {
    /// `None` for a member that is not stored in an instance, or whose offset or size is unknown.
    pub(crate) fn new(member: Member<'g>) -> Option<Self> {
        let start = member.offset().filter(|_| member.kind().is_placed())?;
        Some(Self { member, start, end: start.checked_add(member.size()?)? })
    }

    /// As [`Self::new`], for a member that is stored in an instance. The error says what is unknown.
    pub(crate) fn explained(member: Member<'g>) -> Result<Self, String> {
        Self::new(member).ok_or_else(|| match (member.unknown(), member.offset()) {
            (Some(why), _) => format!("the place of `{}` is unknown: {why}", member.label()),
            (None, Some(_)) => format!("the size of `{}`, a `{}`, is unknown", member.label(), member.ty()),
            (None, None) => format!("the offset of `{}` is unknown", member.label()),
        })
    }
}

impl<'g> Definition<'g> {
    /// Its size and every member that is stored in it, in the file's order, or why some of that is unknown.
    pub(crate) fn placed(self) -> Result<(u64, Vec<Placed<'g>>), String> {
        if let Some(reason) = self.placement().reason() {
            return Err(reason.message.clone());
        }
        if let Some(why) = self.missing_members() {
            return Err(why);
        }
        let size = self.size().ok_or("its size is not recorded")?;
        Ok((
            size,
            self.members()
                .filter(|member| member.kind().is_placed())
                .map(Placed::explained)
                .collect::<Result<_, _>>()?,
        ))
    }

    /// The error for a question that needs a layout, when [`Self::placed`] gave `why`.
    pub(crate) fn no_layout(self, why: String) -> Error {
        Error::new(ErrorKind::UnknownLayout, format!("the layout of `{}` is unknown: {why}", self.name()))
    }
}
