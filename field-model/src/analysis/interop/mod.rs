//! Whether C# structs and imports match the native ones that they mirror. docs/interop.md has the rules.
//!
//! `choice` applies the mapping file and the queries, `pairing` and `prototypes` find each type's and each import's
//! partner, and `crossing` decides which layout of a struct native code sees. `judge` then goes through the pairs:
//!
//! - `structs` compares two structs: `sides` matches their `fields`, `faults` finds the first that disagrees, `advice`
//!   says how to fix it, and `repair` applies that fix so that the next fault can be found.
//! - `enums` compares two enums.
//! - `signatures` compares two functions, and `passing` each of their parameters.
//!
//! `verdict` makes findings and omissions of the result.

mod advice;
mod allowances;
mod argument;
mod assembly;
mod bytes;
mod check;
mod choice;
mod com;
mod composition;
mod context;
mod crossing;
mod enumerator_names;
mod enums;
mod faults;
mod field;
mod fields;
mod imported_names;
mod judge;
mod mapping;
mod message;
mod options;
mod pairing;
mod passing;
mod prototypes;
mod repair;
mod report;
mod runtimes;
mod sides;
mod signatures;
mod structs;
mod type_advice;
mod values;
mod verdict;

pub use assembly::InteropFiles;
pub use check::check;
pub use imported_names::ImportedNames;
pub use mapping::Mapping;
pub use options::InteropOptions;
pub(crate) use prototypes::{OVERLOADED, PROTOTYPES};
pub use report::{Agreement, Import, Interop, Mirror, Mismatch, Problem, Prototype, Unpaired};
