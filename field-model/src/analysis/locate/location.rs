//! The answer to a question about an offset or a path.

use crate::graph::{Bits, Language, Member, Type};
use crate::keyword::keywords;

keywords! {
    /// What a [`Location`] holds.
    pub enum Occupant {
        /// A member, or an element of one.
        Member = "member",
        /// Bytes that no member of the type at its path uses.
        Padding = "padding",
        /// Something in a type whose layout is unknown.
        Unknown = "unknown",
        /// A static field or a constant, which lies outside any instance.
        Static = "static",
    }
}

/// A member, an element or a gap within a type.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Location<'g> {
    /// The way to it, such as `Entity::position.x` or `slots[3].count`; empty for the type itself.
    pub path: String,
    /// What is there.
    pub occupant: Occupant,
    /// The type at the end of the path.
    pub ty: Type<'g>,
    /// Where it starts, from the start of the outermost type or, after a pointer, from what that points to; for a bit field, where its storage unit does.
    pub offset: u64,
    /// How many bytes it takes.
    pub size: Option<u64>,
    /// For a bit field, its bits.
    pub bits: Option<Bits>,
    /// Why the occupant is unknown.
    pub reason: Option<String>,
    /// How many pointers, or static fields, the path passes before it.
    pub hop: usize,
    /// Its distance from the image's base, if it lies in a global variable.
    pub address: Option<u64>,
    /// The member that the path ends in, unless it ends in an element.
    pub member: Option<Member<'g>>,
    /// Whether it lies past the declared end of a trailing array, which C uses for arrays of any length.
    pub is_beyond_array: bool,
    /// The language that its type is spelled in.
    pub(crate) language: Language,
}

impl<'g> Location<'g> {
    pub(super) fn new(
        path: String,
        occupant: Occupant,
        ty: Type<'g>,
        offset: u64,
        size: Option<u64>,
    ) -> Self {
        Self {
            path,
            occupant,
            ty,
            offset,
            size,
            bits: None,
            reason: None,
            hop: 0,
            address: None,
            member: None,
            is_beyond_array: false,
            language: ty.graph().language(),
        }
    }
}

/// The answer to a question about an offset or a path.
#[derive(Clone, Debug)]
pub struct Locations<'g> {
    /// The offset or path, as it was given.
    pub(crate) question: String,
    /// Whether the first hop lies in a global variable, which may have no address.
    pub(crate) starts_in_global: bool,
    /// The offset that was asked for, within the last hop.
    pub(super) asked: Option<u64>,
    pub(super) found: Vec<Location<'g>>,
}

impl<'g> Locations<'g> {
    /// For an offset, one location for each arm of each union on the way; for a path, one for each hop: each
    /// pointer that it follows, and then its end.
    pub fn all(&self) -> &[Location<'g>] {
        &self.found
    }

    /// How far into `location` the offset that was asked for lies.
    pub(crate) fn within(&self, location: &Location<'_>) -> u64 {
        match (self.asked, self.found.last()) {
            (Some(asked), Some(last)) if last.hop == location.hop => {
                asked.saturating_sub(location.offset)
            }
            _ => 0,
        }
    }
}
