//! What a class passes on about its virtual bases.

use crate::graph::TypeId;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Maybe {
    No,
    Perhaps,
    Yes,
}

impl Maybe {
    pub(super) fn either(self, other: Self) -> Self {
        if self == other { self } else { Self::Perhaps }
    }
}

impl From<bool> for Maybe {
    fn from(fact: bool) -> Self {
        if fact { Self::Yes } else { Self::No }
    }
}

/// What a class passes on about one of its virtual bases.
#[derive(Clone, Copy)]
pub(super) struct VirtualBase {
    pub(super) class: TypeId,
    /// Whether a `vtordisp` word comes before it.
    pub(super) is_displaced: Maybe,
    /// Which of its footprints are still possible.
    pub(super) footprints: u64,
}

impl VirtualBase {
    /// The last bit stands for all further footprints.
    pub(super) fn bit(footprint: usize) -> u64 {
        1 << footprint.min(63)
    }

    pub(super) fn new(class: TypeId, is_displaced: Maybe) -> Self {
        Self {
            class,
            is_displaced,
            footprints: u64::MAX,
        }
    }
}
