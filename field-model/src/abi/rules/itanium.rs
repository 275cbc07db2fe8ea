//! The Itanium C++ ABI, section 2.4: "Non-POD Class Types". The terms are that document's.

use std::hash::Hash;

use super::VirtualBaseOrder;

/// The packing of a class that has none.
pub(in crate::abi) const UNPACKED: u64 = u64::MAX;

/// A class that is being laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(in crate::abi) struct RecordLayout {
    /// `dsize`: where the next component may start.
    pub(in crate::abi) data_size: u64,
    /// `sizeof`, before it is rounded up. It is more than `data_size` if an empty base lies at the end.
    pub(in crate::abi) size: u64,
    pub(in crate::abi) alignment: u64,
}

impl RecordLayout {
    /// Step I: nothing is allocated yet.
    pub(in crate::abi) const EMPTY: Self = Self {
        data_size: 0,
        size: 0,
        alignment: 1,
    };

    /// Adds the vtable pointer, a field or a non-empty base, whose data ends at `end`.
    pub(in crate::abi) fn add_data(&mut self, end: u64, alignment: u64) {
        self.data_size = self.data_size.max(end);
        self.size = self.size.max(end);
        self.alignment = self.alignment.max(alignment);
    }

    /// Adds an empty base, whose `sizeof` ends at `end`. It adds no data, so what follows may overlap it.
    pub(in crate::abi) fn add_empty_base(&mut self, end: u64, alignment: u64) {
        self.size = self.size.max(end);
        self.alignment = self.alignment.max(alignment);
    }

    /// Steps II and III: the offsets to try for a base, in order. It takes the first at which no two subobjects of one
    /// type would have one address.
    pub(in crate::abi) fn base_offsets(
        &self,
        is_empty: bool,
        alignment: u64,
    ) -> impl Iterator<Item = u64> + use<> {
        let at_start = if is_empty { Some(0) } else { None };
        let after_data = (self.data_size.next_multiple_of(alignment)..).step_by(alignment as usize);
        at_start.into_iter().chain(after_data)
    }

    /// Step IV: the size of a complete object is a non-zero multiple of its alignment.
    pub(in crate::abi) fn complete_size(&self) -> Option<u64> {
        self.size.max(1).checked_next_multiple_of(self.alignment)
    }
}

/// Whether clang lets a base keep its alignment whatever the packing. GCC packs every base.
pub(in crate::abi) fn clang_ignores_pack(is_empty: bool, offset: u64) -> bool {
    is_empty && offset == 0
}

/// A nearly empty class holds a vtable pointer, and no other data outside its virtual bases.
pub(in crate::abi) fn is_nearly_empty(
    is_dynamic: bool,
    non_virtual_size: u64,
    pointer_size: u64,
) -> bool {
    is_dynamic && non_virtual_size == pointer_size
}

/// Step I: the primary base of a class that has no dynamic non-virtual base. Of its `nearly_empty` virtual bases, in
/// inheritance graph order, that is the first which is no indirect primary base, or else the first.
pub(in crate::abi) fn primary_virtual_base<K: Copy>(
    nearly_empty: impl Iterator<Item = K>,
    is_indirect_primary: impl Fn(K) -> bool,
) -> Option<K> {
    nearly_empty.min_by_key(|&base| is_indirect_primary(base))
}

/// Adds the virtual bases that the next direct base brings, in inheritance graph order: itself if it is virtual, and
/// then its own.
pub(in crate::abi) fn add_virtual_bases<K: Hash + Eq>(
    order: &mut VirtualBaseOrder<K>,
    base: K,
    is_virtual: bool,
    inherited: impl IntoIterator<Item = K>,
) {
    if is_virtual {
        order.insert(base);
    }
    order.extend(inherited);
}
