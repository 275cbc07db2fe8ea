//! What the containers of each standard library hold.
//!
//! Members are found by name, so one reader serves every processor and build mode. The C++ libraries share the names of
//! their templates, and are told apart by those of their members.

mod libcxx;
mod libstdcxx;
mod microsoft;
mod rust;
mod rust_maps;
mod structures;

use std::sync::Arc;

use super::lazy::ContainerFamily;

pub(super) fn standard_families() -> [Arc<dyn ContainerFamily>; 4] {
    [
        Arc::new(libstdcxx::Libstdcxx),
        Arc::new(libcxx::Libcxx),
        Arc::new(microsoft::Microsoft),
        Arc::new(rust::Rust),
    ]
}
