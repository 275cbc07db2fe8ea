//! Microsoft's C++ ABI. Microsoft has not written it down, so the terms are those of clang's record layouts.

use std::hash::Hash;

use super::VirtualBaseOrder;
use crate::abi::overriding::is_destructor;
use crate::graph::{Member, MemberFlags};
use crate::limits::LARGEST_ALIGNMENT;
use crate::sorting::Sort;

/// A `vtordisp` word has four bytes on every target, and so has the padding between two zero-sized virtual bases.
pub(in crate::abi) const VTORDISP_SIZE: u64 = 4;

/// The `pack` of a class that has none.
pub(in crate::abi) const UNPACKED: u64 = LARGEST_ALIGNMENT;

/// A `#pragma pack` that is wider than a pointer is ignored.
pub(in crate::abi) fn effective_pack(pack: u64, pointer_size: u64) -> u64 {
    if pack > pointer_size { UNPACKED } else { pack }
}

/// The first multiple of `alignment`, a power of two, from `value` on. It spares a division.
pub(in crate::abi) fn align(value: u64, alignment: u64) -> u64 {
    (value + alignment - 1) & !(alignment - 1)
}

/// What a class needs as a base or a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::abi) struct Extent {
    /// As a base, its non-virtual size.
    pub(in crate::abi) size: u64,
    pub(in crate::abi) alignment: u64,
    /// The alignment that `alignas` asks for and packing cannot lower; 0 for none.
    pub(in crate::abi) required_alignment: u64,
}

impl Extent {
    /// What its offset must be a multiple of, in a class with this packing.
    pub(in crate::abi) fn offset_alignment(self, pack: u64) -> u64 {
        self.alignment.min(pack).max(self.required_alignment)
    }
}

/// A class that is being laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::abi) struct RecordLayout {
    /// Where the parts so far end.
    pub(in crate::abi) end: u64,
    pub(in crate::abi) alignment: u64,
    pub(in crate::abi) required_alignment: u64,
    pub(in crate::abi) pack: u64,
}

impl RecordLayout {
    /// `pack` is an [`effective_pack`].
    pub(in crate::abi) fn new(pack: u64, pointer_size: u64) -> Self {
        Self {
            end: 0,
            alignment: 1,
            // This is why a class is rounded up after its virtual bases on 64-bit targets, and not on x86.
            required_alignment: u64::from(pointer_size == 8),
            pack,
        }
    }

    /// Takes on the alignment of a base or of a hidden pointer.
    pub(in crate::abi) fn align_for(&mut self, alignment: u64) {
        self.alignment = self.alignment.max(alignment.min(self.pack));
    }

    /// Adds a base after all that is there, and gives its offset. Nothing goes into the tail padding of a base.
    pub(in crate::abi) fn add_base(&mut self, base: Extent) -> u64 {
        let offset = align(self.end, base.offset_alignment(self.pack));
        self.end = offset + base.size;
        self.align_for(base.alignment);
        offset
    }

    /// How far a vfptr or vbptr that ends at `pointer_end` pushes back what lay at `site`.
    ///
    /// The bases and fields are laid out first, so they move by a multiple of their alignment.
    pub(in crate::abi) fn injection_distance(&self, site: u64, pointer_end: u64) -> u64 {
        align(
            pointer_end - site,
            self.alignment.max(self.required_alignment),
        )
    }

    /// Rounds up the non-virtual part, whose size is then `end`.
    pub(in crate::abi) fn end_non_virtual_part(&mut self) {
        self.end = align(self.end, self.alignment.min(self.pack));
    }

    /// Makes room before a virtual base for its `vtordisp` word, or to keep it apart from a zero-sized one.
    pub(in crate::abi) fn add_vtordisp(&mut self) {
        let alignment = VTORDISP_SIZE.min(self.pack).max(self.required_alignment);
        self.end = align(self.end, alignment) + VTORDISP_SIZE;
        self.alignment = self.alignment.max(alignment);
    }

    /// The size and alignment of a complete object.
    pub(in crate::abi) fn finish(&self) -> Extent {
        let mut complete = Extent {
            size: self.end,
            alignment: self.alignment.max(self.required_alignment),
            required_alignment: self.required_alignment,
        };
        let is_rounded = self.required_alignment != 0;
        if self.end == 0 {
            complete.size = if is_rounded { complete.alignment } else { 1 };
        } else if is_rounded {
            complete.size = align(self.end, complete.offset_alignment(self.pack));
        }
        complete
    }
}

/// Puts non-virtual bases, given as they are declared, in the order of the layout: those with a vfptr come first.
pub(in crate::abi) fn sort_non_virtual_bases<T>(
    bases: &mut [T],
    starts_with_vfptr: impl Fn(&T) -> bool,
) {
    bases.order_by_key(|base| !starts_with_vfptr(base));
}

/// Adds the virtual bases that the next direct base brings: its own, and then itself if it is virtual.
pub(in crate::abi) fn add_virtual_bases<K: Hash + Eq>(
    order: &mut VirtualBaseOrder<K>,
    base: K,
    is_virtual: bool,
    inherited: impl IntoIterator<Item = K>,
) {
    order.extend(inherited);
    if is_virtual {
        order.insert(base);
    }
}

/// Whether an override of a virtual base's method gives that base a `vtordisp`, in a class that declares a constructor
/// or a destructor.
pub(in crate::abi) fn override_needs_vtordisp(method: Member<'_>) -> bool {
    !is_destructor(method) && !method.flags().contains(MemberFlags::ABSTRACT)
}
