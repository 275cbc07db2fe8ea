//! Whether C# structs and imports match the native ones that they mirror. docs/interop.md has the rules.
//!
//! `choice` applies the mapping file and the queries, `pairing` and `prototypes` find each type's and each import's
//! partner, and `crossing` decides which layout of a struct native code sees. `judge` then goes through the pairs:
//! `structs`, `enums` and `signatures` each compare one, and `advice` says how to fix what they find. `verdict` makes findings and
//! omissions of the result.

mod advice;
mod allowances;
mod assembly;
mod bytes;
mod check;
mod choice;
mod com;
mod context;
mod crossing;
mod enumerator_names;
mod enums;
mod fields;
mod imported_names;
mod judge;
mod mapping;
mod message;
mod options;
mod pairing;
mod prototypes;
mod repair;
mod report;
mod sides;
mod signatures;
mod structs;
mod values;
mod verdict;

pub use assembly::InteropFiles;
pub use check::check;
pub use imported_names::ImportedNames;
pub use mapping::Mapping;
pub use options::InteropOptions;
pub(crate) use prototypes::{OVERLOADED, PROTOTYPES};
pub use report::{Agreement, Import, Interop, Mirror, Mismatch, Problem, Prototype, Unpaired};
