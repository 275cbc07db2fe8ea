//! From an offset to the members that live there, and from a member's path to its offset.

mod location;
mod lookup;
mod offset;
mod path;
mod question;
mod shape;

pub use location::{Location, Locations, Occupant};
pub use question::Question;
pub(crate) use question::{locate_path, sized_type};
pub use shape::MemberAt;
pub(crate) use shape::ShapeSearch;
