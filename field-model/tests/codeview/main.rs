//! The CodeView importer, through the public graph.
#![cfg(feature = "codeview")]

mod damage;
mod globals;
mod inheritance;
mod large_shapes;
mod layouts;
mod names;
mod objects;
mod records;
mod samples;
mod witnesses;
