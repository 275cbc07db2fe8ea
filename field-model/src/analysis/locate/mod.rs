//! From an offset to the members that live there, and from a member's path to its offset.

mod location;
mod lookup;
mod offset;
mod path;
mod question;
mod shape;

pub use location::{Location, Locations, Occupant};
pub(crate) use lookup::{Reached, find_member_in_base};
pub(crate) use offset::is_open_array;
pub(crate) use path::{global_of, inline_array};
pub use question::Question;
pub(crate) use question::{locate_path, no_start, sized_type, splits};
pub use shape::MemberAt;
pub(crate) use shape::ShapeSearch;
