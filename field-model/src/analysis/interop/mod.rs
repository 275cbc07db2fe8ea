//! Whether C# structs match the native ones that they mirror. docs/interop.md has the rules.
//!
//! `pairing` finds each type's partner, `check` goes through the pairs, `structs` and `enums` compare one, and `advice`
//! words its first fault.

mod advice;
mod bytes;
mod check;
mod com;
mod enums;
mod fields;
mod mapping;
mod outcome;
mod pairing;
mod report;
mod sides;
mod structs;

pub use mapping::Mapping;
pub use report::{Interop, Mirror, Mismatch, Problem, Unpaired, Verdict};
