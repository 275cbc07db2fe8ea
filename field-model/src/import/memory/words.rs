//! Numbers and pointers in memory, in the form that its processor has them.

use crate::graph::ByteOrder;
use crate::memory::Memory;

#[derive(Clone, Copy)]
pub(crate) struct Words<'a> {
    pub(super) memory: &'a dyn Memory,
    pub(super) order: ByteOrder,
    pub(super) pointer_size: u64,
}

impl Words<'_> {
    /// The unsigned number of `size` bytes, which are 8 at most.
    pub(super) fn number(self, address: u64, size: u64) -> Option<u64> {
        let mut buffer = [0; 8];
        let bytes = &mut buffer[..size as usize];
        if self.memory.read(address, bytes) < bytes.len() {
            return None;
        }
        if self.order == ByteOrder::Big {
            bytes.reverse();
        }
        Some(u64::from_le_bytes(buffer))
    }

    /// The number of `size` bytes that lies `offset` bytes into the record at `record`.
    pub(super) fn field(self, record: u64, offset: u64, size: u64) -> Option<u64> {
        self.number(record.checked_add(offset)?, size)
    }

    pub(crate) fn pointer(self, address: u64) -> Option<u64> {
        self.number(address, self.pointer_size)
    }

    /// An element of the array of pointers at `array`.
    pub(super) fn element(self, array: u64, index: u64) -> Option<u64> {
        self.field(
            array,
            index.checked_mul(self.pointer_size)?,
            self.pointer_size,
        )
    }
}

/// The `length` bytes at `address`, if `memory` has them all. The caller bounds `length`.
pub(super) fn bytes(memory: &dyn Memory, address: u64, length: usize) -> Option<Vec<u8>> {
    let mut bytes = vec![0; length];
    (memory.read(address, &mut bytes) == length).then_some(bytes)
}

/// The text up to the first null.
pub(super) fn until_null(bytes: &[u8]) -> &[u8] {
    &bytes[..memchr::memchr(0, bytes).unwrap_or(bytes.len())]
}
