//! From an offset to the members that live there, and from a member's path to its offset.

mod location;
mod offset;
mod path;
mod shape;
mod step;

pub use location::{Location, Locations, Occupant};
pub use shape::MemberAt;
pub(crate) use shape::ShapeSearch;
