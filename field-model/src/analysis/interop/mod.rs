//! Whether C# structs and imports match the native ones that they mirror. docs/interop.md has the rules.
//!
//! `choice` applies the mapping file and the queries, and `pairing` finds each type's partner. `loader` finds each
//! import's, in the `native_file`s that `libraries` takes for its library; `function_pointers` finds the imports that
//! have no `DllImport`. `crossing` decides which layout of a struct native code sees.
//!
//! `judge` then goes through the pairs:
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
mod extension;
mod faults;
mod field;
mod field_order;
mod fields;
mod function_pointers;
mod imported_names;
mod judge;
mod libraries;
mod loader;
mod mapping;
mod message;
mod native_file;
mod options;
mod pairing;
mod passing;
mod repair;
mod report;
mod runtimes;
mod sides;
mod signatures;
mod structs;
mod type_advice;
mod unions;
mod values;
mod variadic;
mod verdict;

pub use assembly::InteropFiles;
pub use check::check;
pub use imported_names::ImportedNames;
pub use mapping::Mapping;
pub(crate) use native_file::{OVERLOADED, PROTOTYPES};
pub use options::InteropOptions;
pub use report::{Agreement, Import, Interop, Mirror, Mismatch, Problem, Prototype, Unpaired};
