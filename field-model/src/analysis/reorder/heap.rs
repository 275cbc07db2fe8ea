//! What an instance takes, which for a .NET class is not its size.

use crate::View;
use crate::graph::{Abi, Definition, Kind};

/// How the runtime rounds the fields of a class on its heap.
#[derive(Clone, Copy)]
pub(super) struct Heap {
    header: u64,
    granule: u64,
}

impl Heap {
    /// `None` unless `owner` is a .NET class in its managed layout.
    pub(super) fn of(owner: Definition<'_>) -> Option<Self> {
        let graph = owner.graph();
        if owner.kind() == Kind::Struct || graph.view() != Some(View::Managed) {
            return None;
        }
        let pointer = u64::from(graph.machine().pointer_size?);
        Some(Self {
            header: 2 * pointer,
            granule: if owner.abi() == Some(Abi::Mono) {
                8
            } else {
                pointer
            },
        })
    }
}

/// The bytes that an instance takes whose fields take `size`.
pub(super) fn taken(heap: Option<Heap>, size: u64) -> u64 {
    match heap {
        Some(Heap { header, granule }) => (size.saturating_add(header))
            .checked_next_multiple_of(granule)
            .unwrap_or(u64::MAX),
        None => size,
    }
}
