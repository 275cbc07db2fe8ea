//! Writes the JSON Lines form of a graph, which docs/dump-format.md specifies.

mod exports;
mod json;
mod line;
mod runtimes;
mod shape;
mod write;

pub use write::Dump;
