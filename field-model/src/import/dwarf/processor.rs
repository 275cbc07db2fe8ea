//! Which processor an object file is for.

use object::{Architecture, FileFlags, Object};

/// The processors that the parser of object files has no name for, or that need telling apart here.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Processor {
    Named(Architecture),
    /// An ELF machine number.
    Numbered(u16),
    WebAssembly,
}

impl Processor {
    pub(super) const INTEL_MCU: Self = Self::Numbered(6);
    pub(super) const MICROCHIP_16: Self = Self::Numbered(118);
    pub(super) const TI_C2000: Self = Self::Numbered(141);
    pub(super) const AMD_GPU: Self = Self::Numbered(224);
    pub(super) const LANAI: Self = Self::Numbered(244);
    pub(super) const NEC_VE: Self = Self::Numbered(251);

    pub(super) fn of(object: &object::File<'_>) -> Self {
        use object::read::elf::FileHeader;
        match (object.architecture(), object) {
            (Architecture::Unknown, object::File::Elf32(file)) => {
                Self::Numbered(file.elf_header().e_machine(file.endian()).0)
            }
            (Architecture::Unknown, object::File::Elf64(file)) => {
                Self::Numbered(file.elf_header().e_machine(file.endian()).0)
            }
            (architecture, _) => Self::Named(architecture),
        }
    }
}

/// Whether each byte of DWARF is followed by one that means nothing, as XC16 writes it.
pub(super) fn has_phantom_bytes(object: &object::File<'_>) -> bool {
    Processor::of(object) == Processor::MICROCHIP_16 && elf_flags(object) >> 31 == 0
}

pub(super) fn elf_flags(object: &object::File<'_>) -> u32 {
    match object.flags() {
        FileFlags::Elf { e_flags, .. } => e_flags.0,
        _ => 0,
    }
}
