//! From a path to a graph: telling a file's format, and choosing the types to read.

mod again;
mod file;
mod file_set;
mod folder;
#[cfg(feature = "memory")]
mod memory_file;

pub use file::{File, Found, open};
pub use file_set::{FileSet, Graphs};
#[cfg(feature = "memory")]
pub use memory_file::{LoadedProgram, MemoryFile};
