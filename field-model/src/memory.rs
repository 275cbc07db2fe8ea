//! Where [values](crate::analysis::values) are read from.

/// The memory of a program, or any other bytes that have addresses.
///
/// A slice of bytes starts at address 0, [`Bytes`] at any address, and `MemoryFile` opens dumps and core files.
pub trait Memory {
    /// Copies the bytes from `address` on into `buffer`, up to the first that it lacks. Returns how many it copied.
    fn read(&self, address: u64, buffer: &mut [u8]) -> usize;
}

/// One run of bytes, such as a packet or an image of a microcontroller's RAM.
#[derive(Clone, Copy, Debug)]
pub struct Bytes<'a> {
    base: u64,
    bytes: &'a [u8],
}

impl<'a> Bytes<'a> {
    /// `bytes`, of which the first has the address `base`.
    pub fn new(base: u64, bytes: &'a [u8]) -> Self {
        Self { base, bytes }
    }
}

impl Memory for Bytes<'_> {
    fn read(&self, address: u64, buffer: &mut [u8]) -> usize {
        let start = address
            .checked_sub(self.base)
            .and_then(|start| usize::try_from(start).ok());
        let rest = start
            .and_then(|start| self.bytes.get(start..))
            .unwrap_or_default();
        let count = rest.len().min(buffer.len());
        buffer[..count].copy_from_slice(&rest[..count]);
        count
    }
}

impl Memory for &[u8] {
    fn read(&self, address: u64, buffer: &mut [u8]) -> usize {
        Bytes::new(0, self).read(address, buffer)
    }
}
