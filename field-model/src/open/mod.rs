//! From a path to a graph: telling a file's format, and choosing the types to read.

mod again;
#[cfg(any(feature = "codeview", feature = "dwarf"))]
mod declared;
mod file;
mod file_set;
mod folder;
#[cfg(feature = "memory")]
mod process;

pub use file::{File, Found, open};
pub use file_set::{FileSet, Graphs};
#[cfg(feature = "memory")]
pub(crate) use process::LoadedModule;
#[cfg(feature = "memory")]
pub use process::{LoadedProgram, MemoryFile};
