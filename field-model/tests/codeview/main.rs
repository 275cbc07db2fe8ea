//! The CodeView importer, through the public graph.
#![cfg(feature = "codeview")]

mod abi;
mod clang;
mod damage;
mod globals;
mod gnu;
mod incremental;
mod inheritance;
mod large_shapes;
mod layouts;
mod losses;
mod names;
mod objects;
mod records;
mod reorder;
mod samples;
mod shared_layouts;
mod unlisted;
mod witnesses;
