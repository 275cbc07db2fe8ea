//! From an offset to the members that live there, and from a member's path to its offset.

mod location;
mod offset;
mod path;
mod step;

pub use location::{Location, Locations, Occupant};
