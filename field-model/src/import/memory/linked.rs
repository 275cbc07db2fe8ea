//! A program as its linker laid it out, in terms that ELF, PE and Mach-O share.

use std::ops::Range;

use super::build::Build;
use super::elf_headers::ElfHeaders;
use super::regions::Regions;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ImageFormat {
    Elf,
    Pe,
    MachO,
}

pub(super) struct Linked {
    pub(super) format: ImageFormat,
    /// At the addresses that it was linked for. A debug file has none.
    pub(super) regions: Regions,
    /// The part of the file that it is. A universal file holds several programs.
    pub(super) part: Range<usize>,
    /// The address from which a graph counts.
    pub(super) origin: u64,
    /// The address of its first byte.
    pub(super) start: u64,
    pub(super) size: u64,
    /// The surest first.
    pub(super) builds: Vec<Build>,
    /// The address and the bytes of its id, where that is loaded with it.
    pub(super) loaded_id: Option<(u64, Vec<u8>)>,
    pub(super) elf: Option<ElfHeaders>,
}

/// Bytes that the loader writes.
pub(super) struct Patch {
    pub(super) addresses: Range<u64>,
    pub(super) value: PatchValue,
}

#[derive(Clone, Copy)]
pub(super) enum PatchValue {
    /// A pointer to this address in the program, which moves with the program.
    Relative(u64),
    /// A pointer to the symbol at this address, unless another module defines that too.
    Interposable(u64),
    Unknown,
}

impl Patch {
    pub(super) fn new(address: u64, size: u64, value: PatchValue) -> Self {
        Self {
            addresses: address..address.saturating_add(size),
            value,
        }
    }
}
