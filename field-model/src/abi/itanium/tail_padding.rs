//! Where a class of another program may put its own members, if it derives from one of this file.

use foldhash::HashMap;

use super::class::{Platform, Pod};
use super::hierarchy::describe_all;
use crate::Os;
use crate::graph::{Graph, Kind, TypeId};

/// The first byte after the non-virtual part of a class, in a class that derives from it.
#[derive(Clone, Copy)]
pub(crate) struct DataEnd {
    pub(crate) offset: u64,
    /// A POD keeps its tail padding. Any class that may be none counts as none.
    pub(crate) is_pod: bool,
}

/// The ends of the types of `graph` and of all that they hold, where those are known.
pub(crate) fn data_ends(graph: &Graph) -> HashMap<TypeId, DataEnd> {
    let machine = graph.machine();
    let platform = Platform {
        pointer_size: machine.pointer_size.unwrap_or(8),
        scalar_alignment: machine.scalar_alignment.unwrap_or(8),
        has_whole_units: graph.system() == Os::Windows,
        keeps_method_order: false,
    };
    let mut roots = Vec::new();
    for ty in graph.types() {
        if ty.kind() != Kind::Enum {
            roots.push(ty.recorded());
        }
    }
    let (classes, _) = describe_all(&roots, platform);
    let mut ends = HashMap::default();
    for class in classes.iter() {
        if class.missing.is_some() || class.has_open_end {
            continue;
        }
        let is_pod = class.pod == Pod::Likely;
        let offset = if is_pod {
            class.size()
        } else {
            class.data_size
        };
        ends.insert(class.id(), DataEnd { offset, is_pod });
    }
    ends
}
