//! The DWARF importer, through the public graph.
#![cfg(feature = "dwarf")]

mod exports;
mod large_unit;
mod losses;

use std::path::{Path, PathBuf};

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../fixtures/dwarf")
        .join(name)
}
