//! The answer to a question about an offset or a path.

use crate::graph::{Bits, Type};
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
    /// Where it starts, from the start of the outermost type; for a bit field, where its storage unit does.
    pub offset: u64,
    /// How many bytes it takes.
    pub size: Option<u64>,
    /// For a bit field, its bits.
    pub bits: Option<Bits>,
    /// Why the occupant is unknown.
    pub reason: Option<String>,
}

/// The answer to a question about an offset or a path.
#[derive(Clone, Debug)]
pub struct Locations<'g> {
    /// The offset that was asked for.
    pub(super) asked: Option<u64>,
    pub(super) found: Vec<Location<'g>>,
}

impl<'g> Locations<'g> {
    /// For an offset, one location for each arm of each union on the way; for a path, exactly one.
    pub fn all(&self) -> &[Location<'g>] {
        &self.found
    }

    /// How far into `location` the offset that was asked for lies.
    pub(crate) fn within(&self, location: &Location<'_>) -> u64 {
        self.asked.map_or(0, |asked| asked.saturating_sub(location.offset))
    }
}
