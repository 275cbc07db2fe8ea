//! The relocations that the loader applies to an ELF program, in its file or in a dump.

use object::elf;

use super::elf_headers::ElfHeaders;
use super::regions::Regions;
use super::words::until_null;
use crate::budget::Budget;
use crate::limits;

const DT_NULL: u64 = 0;
const DT_STRTAB: u64 = 5;
const DT_SYMTAB: u64 = 6;
const DT_CREL: u64 = 0x4000_0026;

/// The tags of a table's address and of its size, whether it has addends, and whether Android's linker packed it.
/// `DT_RELR` is not here, as the pointers that it lists are in place.
const TABLES: [(u64, u64, bool, bool); 4] = [
    (7, 8, true, false),
    (17, 18, false, false),
    (0x6000_0011, 0x6000_0012, true, true),
    (0x6000_000f, 0x6000_0010, false, true),
];

/// Real dynamic sections have some dozens of entries.
const DYNAMIC_ENTRIES: u64 = 4096;

/// How much of a symbol's name is compared.
const NAME_BYTES: usize = 1024;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum RelocationKind {
    /// The load address and the addend.
    Relative,
    /// The address of a symbol and the addend.
    Absolute,
    /// The address of a symbol, in the table through which code reaches it.
    TableEntry,
    /// The first value of a library's variable, which from then on lives here.
    Copy,
    Other,
}

#[derive(Clone, Copy)]
pub(super) struct Relocation {
    pub(super) address: u64,
    pub(super) kind: RelocationKind,
    pub(super) symbol: u64,
    /// `None` if it is in place.
    pub(super) addend: Option<u64>,
}

pub(super) struct DynamicSymbol {
    name: u64,
    pub(super) address: u64,
    pub(super) size: u64,
    pub(super) is_defined: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum BindingKind {
    /// The place holds the address of the variable, in whichever module the loader found it first.
    Pointer,
    /// The place is the variable.
    Copy,
}

/// A place in a module that tells where an exported variable really lies. Addresses are as the module was linked.
pub(crate) struct Binding {
    pub(crate) kind: BindingKind,
    pub(crate) place: u64,
    /// The address of the module's own definition.
    pub(crate) defined_at: u64,
    pub(crate) size: u64,
    name: Vec<u8>,
}

impl Binding {
    pub(crate) fn is_named(&self, name: &str) -> bool {
        let name = name.as_bytes();
        self.name == name[..name.len().min(NAME_BYTES)]
    }
}

/// The tables that a program's dynamic section leads to.
pub(super) struct Dynamic<'a> {
    headers: &'a ElfHeaders,
    memory: &'a Regions,
    load_address: u64,
    entries: Vec<(u64, u64)>,
}

impl<'a> Dynamic<'a> {
    /// A program without a dynamic section has no entries.
    pub(super) fn read(
        headers: &'a ElfHeaders,
        memory: &'a Regions,
        load_address: u64,
    ) -> Result<Self, String> {
        let mut entries = Vec::new();
        if let Some(segment) = headers.segment(elf::PT_DYNAMIC) {
            let words = headers.words(memory);
            let start = load_address.wrapping_add(segment.address);
            for index in 0..DYNAMIC_ENTRIES.min(segment.size / (2 * headers.pointer_size)) {
                let entry = words
                    .element(start, 2 * index)
                    .zip(words.element(start, 2 * index + 1));
                match entry.ok_or("its dynamic section is absent")? {
                    (DT_NULL, _) => break,
                    entry => entries.push(entry),
                }
            }
        }
        Ok(Self {
            headers,
            memory,
            load_address,
            entries,
        })
    }

    fn value(&self, tag: u64) -> Option<u64> {
        let entry = self.entries.iter().find(|entry| entry.0 == tag)?;
        Some(entry.1)
    }

    /// glibc adds the load address to these entries, and other loaders leave them as they are.
    fn address(&self, tag: u64) -> Option<u64> {
        let value = self.value(tag)?;
        if value < self.load_address {
            return Some(value.wrapping_add(self.load_address));
        }
        Some(value)
    }

    pub(super) fn relocations(&self) -> Result<Vec<Relocation>, String> {
        if self.value(DT_CREL).is_some() {
            return Err(
                "its dynamic relocations are in the CREL form, which is not read".to_owned(),
            );
        }
        let mut all = Vec::new();
        for (address_tag, size_tag, has_addends, is_packed) in TABLES {
            let (Some(address), Some(size @ 1..)) =
                (self.address(address_tag), self.value(size_tag))
            else {
                continue;
            };
            let bytes = self.memory.bytes_at(address).unwrap_or_default();
            let table = usize::try_from(size)
                .ok()
                .and_then(|size| bytes.get(..size));
            let table = table.ok_or("its dynamic relocations are cut short")?;
            if is_packed {
                unpack(self.headers, table, has_addends, &mut all)
                    .ok_or("its packed relocations are damaged, or too many")?;
            } else {
                read_table(self.headers, table, has_addends, &mut all)?;
            }
        }
        Ok(all)
    }

    pub(super) fn symbol(&self, index: u64) -> Option<DynamicSymbol> {
        let words = self.headers.words(self.memory);
        // The offsets of `st_value`, `st_size` and `st_shndx`.
        let (entry_size, value, size, section) = match words.pointer_size {
            8 => (24, 8, 16, 6),
            _ => (16, 4, 8, 14),
        };
        let entry = self
            .address(DT_SYMTAB)?
            .checked_add(index.checked_mul(entry_size)?)?;
        Some(DynamicSymbol {
            name: words.number(entry, 4)?,
            address: words.field(entry, value, words.pointer_size)?,
            size: words.field(entry, size, words.pointer_size)?,
            is_defined: words.field(entry, section, 2)? != 0,
        })
    }

    /// `None` if the memory lacks a part of the tables.
    pub(super) fn bindings(&self) -> Option<Vec<Binding>> {
        let mut bindings = Vec::new();
        let mut text = Budget::new(limits::RELOCATIONS);
        for relocation in self.relocations().ok()? {
            let kind = match relocation.kind {
                RelocationKind::TableEntry => BindingKind::Pointer,
                RelocationKind::Copy => BindingKind::Copy,
                _ => continue,
            };
            let symbol = self.symbol(relocation.symbol)?;
            let mut name = &[][..];
            if kind == BindingKind::Copy {
                let bytes = self
                    .memory
                    .bytes_at(self.address(DT_STRTAB)?.checked_add(symbol.name)?)?;
                name = until_null(&bytes[..bytes.len().min(NAME_BYTES)]);
                text.spend(name.len()).ok()?;
            }
            if symbol.is_defined {
                bindings.push(Binding {
                    kind,
                    place: relocation.address,
                    defined_at: symbol.address,
                    size: symbol.size,
                    name: name.to_vec(),
                });
            }
        }
        Some(bindings)
    }
}

/// Adds the entries of a table of `Elf_Rel` or `Elf_Rela`.
pub(super) fn read_table(
    headers: &ElfHeaders,
    table: &[u8],
    has_addends: bool,
    all: &mut Vec<Relocation>,
) -> Result<(), String> {
    let entry_size = headers.pointer_size as usize * if has_addends { 3 } else { 2 };
    if all.len() + table.len() / entry_size > limits::RELOCATIONS {
        return Err("it has too many relocations".to_owned());
    }
    for entry in table.chunks_exact(entry_size) {
        let words = headers.words(&entry);
        if let (Some(address), Some(info)) = (words.element(0, 0), words.element(0, 1)) {
            all.extend(relocation(headers, address, info, words.element(0, 2)));
        }
    }
    Ok(())
}

/// Adds the entries of Android's `APS2` form: groups of relocations, which share the fields that their flags name.
fn unpack(
    headers: &ElfHeaders,
    table: &[u8],
    has_addends: bool,
    all: &mut Vec<Relocation>,
) -> Option<()> {
    const SHARES_INFO: u64 = 1;
    const SHARES_STRIDE: u64 = 2;
    const SHARES_ADDEND: u64 = 4;
    const HAS_ADDEND: u64 = 8;
    let mut rest = table.strip_prefix(b"APS2")?;
    let mut next = || signed_leb128(&mut rest);
    let mut left = next().filter(|&count| count <= limits::RELOCATIONS as u64)?;
    let (mut address, mut addend) = (next()?, 0u64);
    while left > 0 {
        let (count, flags) = (next()?, next()?);
        left = left.checked_sub(count)?;
        let stride = if flags & SHARES_STRIDE != 0 {
            Some(next()?)
        } else {
            None
        };
        let shared_info = if flags & SHARES_INFO != 0 {
            Some(next()?)
        } else {
            None
        };
        if flags & HAS_ADDEND == 0 {
            addend = 0;
        } else if flags & SHARES_ADDEND != 0 {
            addend = addend.wrapping_add(next()?);
        }
        for _ in 0..count {
            address = address.wrapping_add(stride.or_else(&mut next)?);
            let info = shared_info.or_else(&mut next)?;
            if flags & (HAS_ADDEND | SHARES_ADDEND) == HAS_ADDEND {
                addend = addend.wrapping_add(next()?);
            }
            all.extend(relocation(
                headers,
                address,
                info,
                has_addends.then_some(addend),
            ));
        }
    }
    Some(())
}

fn signed_leb128(bytes: &mut &[u8]) -> Option<u64> {
    let mut value = 0u64;
    for shift in (0..64).step_by(7) {
        let byte = *bytes.split_off_first()?;
        value |= u64::from(byte & 0x7f) << shift;
        if byte & 0x80 == 0 {
            let sign = if byte & 0x40 == 0 {
                0
            } else {
                u64::MAX.unbounded_shl(shift + 7)
            };
            return Some(value | sign);
        }
    }
    None
}

/// `None` for the type that does nothing.
fn relocation(
    headers: &ElfHeaders,
    address: u64,
    info: u64,
    addend: Option<u64>,
) -> Option<Relocation> {
    let (address, symbol, number) = match headers.pointer_size {
        8 => (address, info >> 32, info as u32),
        _ => (
            address & 0xffff_ffff,
            (info & 0xffff_ffff) >> 8,
            info as u32 & 0xff,
        ),
    };
    (number != 0).then(|| Relocation {
        address,
        kind: kind(headers, elf::RelocationType(number)),
        symbol,
        addend,
    })
}

fn kind(headers: &ElfHeaders, number: elf::RelocationType) -> RelocationKind {
    use RelocationKind::{Absolute, Copy, Other, Relative, TableEntry};
    let is_wide = headers.pointer_size == 8;
    match (headers.machine, number) {
        (elf::EM_X86_64, elf::R_X86_64_RELATIVE)
        | (elf::EM_386, elf::R_386_RELATIVE)
        | (elf::EM_AARCH64, elf::R_AARCH64_RELATIVE)
        | (elf::EM_ARM, elf::R_ARM_RELATIVE)
        | (elf::EM_RISCV, elf::R_RISCV_RELATIVE)
        | (elf::EM_S390, elf::R_390_RELATIVE)
        | (elf::EM_PPC | elf::EM_PPC64, elf::R_PPC_RELATIVE) => Relative,
        (elf::EM_X86_64, elf::R_X86_64_64)
        | (elf::EM_AARCH64, elf::R_AARCH64_ABS64)
        | (elf::EM_RISCV, elf::R_RISCV_64)
        | (elf::EM_S390, elf::R_390_64)
            if is_wide =>
        {
            Absolute
        }
        (elf::EM_386, elf::R_386_32) | (elf::EM_ARM, elf::R_ARM_ABS32) => Absolute,
        (elf::EM_X86_64, elf::R_X86_64_GLOB_DAT)
        | (elf::EM_386, elf::R_386_GLOB_DAT)
        | (elf::EM_AARCH64, elf::R_AARCH64_GLOB_DAT)
        | (elf::EM_ARM, elf::R_ARM_GLOB_DAT)
        | (elf::EM_S390, elf::R_390_GLOB_DAT)
        | (elf::EM_PPC | elf::EM_PPC64, elf::R_PPC_GLOB_DAT) => TableEntry,
        (elf::EM_X86_64, elf::R_X86_64_COPY)
        | (elf::EM_386, elf::R_386_COPY)
        | (elf::EM_AARCH64, elf::R_AARCH64_COPY)
        | (elf::EM_ARM, elf::R_ARM_COPY)
        | (elf::EM_RISCV, elf::R_RISCV_COPY)
        | (elf::EM_LOONGARCH, elf::R_LARCH_COPY)
        | (elf::EM_S390, elf::R_390_COPY)
        | (elf::EM_MIPS, elf::R_MIPS_COPY)
        | (elf::EM_PPC | elf::EM_PPC64, elf::R_PPC_COPY) => Copy,
        _ => Other,
    }
}
