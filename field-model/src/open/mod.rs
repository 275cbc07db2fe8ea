//! From a path to a graph: telling a file's format, and choosing the types to read.

mod file;

pub use file::{File, Found, open};
