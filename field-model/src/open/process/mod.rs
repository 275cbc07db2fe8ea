//! From a file of memory to the process in it.
//!
//! `memory_file` opens the file, and `placement` finds in it the program that a graph describes. `program` is the
//! result, whose other modules `module` opens when they are needed. `variables` says where their variables lie.

mod load_address;
mod memory_file;
mod module;
mod placement;
mod program;
mod variables;

pub use memory_file::MemoryFile;
pub(crate) use module::LoadedModule;
pub use program::LoadedProgram;
