//! ELF core files, and ELF programs as they are loaded.

use object::elf::{self, FileHeader32, FileHeader64};
use object::read::elf::{ElfFile, FileHeader, ProgramHeader};
use object::{
    Architecture, Endian, Endianness, FileKind, Object, ObjectSymbol, ObjectSymbolTable,
    RelocationFlags, RelocationTarget,
};

use super::snapshot::{Build, Contents, Module, Region, Snapshot};

/// A process maps a few thousand files at the most. The headers of each are read.
const MODULES: usize = 16_384;
/// Real programs have a dozen.
const MODULE_SEGMENTS: usize = 64;

pub(super) fn read(bytes: &[u8]) -> Result<Snapshot, String> {
    match FileKind::parse(bytes) {
        Ok(FileKind::Elf64) => file::<FileHeader64<Endianness>>(bytes),
        _ => file::<FileHeader32<Endianness>>(bytes),
    }
}

fn file<Header: FileHeader<Endian = Endianness>>(bytes: &[u8]) -> Result<Snapshot, String> {
    let parsed = Header::parse(bytes).and_then(|header| Ok((header, header.endian()?)));
    let (header, order) = parsed.map_err(|cause| cause.to_string())?;
    let segments = header
        .program_headers(order, bytes)
        .map_err(|cause| cause.to_string())?;
    let is_image = header.e_type(order) != elf::ET_CORE;
    let mut snapshot = Snapshot {
        is_image,
        ..Snapshot::default()
    };
    for segment in segments
        .iter()
        .filter(|segment| segment.p_type(order) == elf::PT_LOAD)
    {
        let (start, (offset, stored)) = (segment.p_vaddr(order).into(), segment.file_range(order));
        snapshot.add(
            start,
            (offset, stored),
            bytes.len(),
            is_image && segment.p_flags(order) & elf::PF_W != elf::PF_W,
        );
        // In a core file the rest of a segment was left out. In a program it starts as zeros.
        let (start, size) = (
            start.wrapping_add(stored),
            segment.p_memsz(order).into().saturating_sub(stored),
        );
        snapshot
            .regions
            .extend((is_image && size > 0).then_some(Region {
                start,
                size,
                contents: Contents::Zeros,
                is_constant: false,
            }));
    }
    if !is_image {
        let mut snapshot = snapshot.sorted();
        let notes = segments
            .iter()
            .take(MODULE_SEGMENTS)
            .filter_map(|segment| segment.notes(order, bytes).ok()?);
        let notes = notes.flat_map(|mut notes| std::iter::from_fn(move || notes.next().ok()?));
        let mapped = notes
            .into_iter()
            .find(|note| note.name() == b"CORE" && note.n_type(order) == elf::NT_FILE);
        for (start, name) in mapped
            .into_iter()
            .flat_map(|note| mapped_files(note.desc(), order, header.is_type_64()))
        {
            let (linked_at, builds) = snapshot
                .bytes_at(bytes, start)
                .and_then(identify::<Header>)
                .unzip();
            snapshot.modules.push(Module {
                names: vec![name],
                start,
                linked_at,
                builds: builds.unwrap_or_default(),
            });
        }
        return Ok(snapshot);
    }
    let (linked_at, builds) =
        identify::<Header>(bytes).ok_or("it is not linked, so nothing in it has an address")?;
    snapshot.modules.push(Module {
        names: Vec::new(),
        start: linked_at,
        linked_at: Some(linked_at),
        builds,
    });
    let program = ElfFile::<Header>::parse(bytes).map_err(|cause| cause.to_string())?;
    // A separate debug file has the segments of its program, and none of their bytes.
    let is_hollow = |name| {
        program
            .section_by_name(name)
            .is_some_and(|it| object::ObjectSection::file_range(&it).is_none())
    };
    if is_hollow(".text") || is_hollow(".data") {
        snapshot.regions.clear();
    }
    snapshot.patches = relocations(&program, order);
    Ok(snapshot.sorted())
}

/// The address that the first byte of a program was linked for, and its build id. `bytes` need only be its first page.
fn identify<Header: FileHeader<Endian = Endianness>>(bytes: &[u8]) -> Option<(u64, Vec<Build>)> {
    let header = Header::parse(bytes).ok()?;
    let order = header.endian().ok()?;
    let segments = header
        .program_headers(order, bytes)
        .ok()?
        .iter()
        .take(MODULE_SEGMENTS);
    let first = segments
        .clone()
        .find(|segment| segment.p_type(order) == elf::PT_LOAD)?;
    let notes = segments.filter_map(|segment| segment.notes(order, bytes).ok()?);
    let mut notes = notes
        .flat_map(|mut notes| std::iter::from_fn(move || notes.next().ok()?).take(MODULE_SEGMENTS));
    let id = notes.find(|note| {
        note.name() == elf::ELF_NOTE_GNU && note.n_type(order) == elf::NT_GNU_BUILD_ID
    });
    let id = id.map(|note| Build::Id(note.desc().iter().take(64).copied().collect()));
    Some((
        first
            .p_vaddr(order)
            .into()
            .wrapping_sub(first.p_offset(order).into()),
        id.into_iter().collect(),
    ))
}

/// The files that are mapped from their start. The note has a count, a page size, three words for each mapping, and
/// then the names.
fn mapped_files(note: &[u8], order: Endianness, is_wide: bool) -> Vec<(u64, String)> {
    let size = if is_wide { 8 } else { 4 };
    let word = |index: usize| {
        let bytes = note.get(index.checked_mul(size)?..)?.get(..size)?.iter();
        let add = |word: u64, &byte: &u8| word << 8 | u64::from(byte);
        Some(if order.is_big_endian() {
            bytes.fold(0, add)
        } else {
            bytes.rfold(0, add)
        })
    };
    let count = word(0).unwrap_or(0).min(note.len() as u64) as usize;
    let names = note
        .get(count.saturating_mul(3 * size).saturating_add(2 * size)..)
        .unwrap_or_default()
        .split(|&byte| byte == 0);
    let mapping = |(index, name): (usize, &[u8])| {
        (word(4 + 3 * index)? == 0).then_some((
            word(2 + 3 * index)?,
            String::from_utf8_lossy(name).into_owned(),
        ))
    };
    names
        .take(count)
        .enumerate()
        .filter_map(mapping)
        .take(MODULES)
        .collect()
}

/// The pointers that the loader writes, for a program at the address that it was linked for.
fn relocations<Header: FileHeader<Endian = Endianness>>(
    program: &ElfFile<'_, Header>,
    order: Endianness,
) -> Vec<Region> {
    let (relative, absolute) = match program.architecture() {
        Architecture::X86_64 => (Some(elf::R_X86_64_RELATIVE), Some(elf::R_X86_64_64)),
        Architecture::I386 => (Some(elf::R_386_RELATIVE), None),
        Architecture::Aarch64 => (Some(elf::R_AARCH64_RELATIVE), Some(elf::R_AARCH64_ABS64)),
        Architecture::Arm => (Some(elf::R_ARM_RELATIVE), None),
        Architecture::Riscv32 | Architecture::Riscv64 => (Some(elf::R_RISCV_RELATIVE), None),
        Architecture::S390x => (Some(elf::R_390_RELATIVE), Some(elf::R_390_64)),
        Architecture::PowerPc | Architecture::PowerPc64 => (Some(elf::R_PPC_RELATIVE), None),
        _ => (None, None),
    };
    let (size, symbols) = (
        if program.is_64() { 8 } else { 4 },
        program.dynamic_symbol_table(),
    );
    let patch = |(start, relocation): (u64, object::Relocation)| {
        let RelocationFlags::Elf { r_type } = relocation.flags() else {
            return None;
        };
        let symbol = match relocation.target() {
            RelocationTarget::Symbol(index) => symbols
                .as_ref()
                .and_then(|all| all.symbol_by_index(index).ok()),
            _ => None,
        };
        let target = match symbol {
            // The value is in place already.
            _ if Some(r_type) == relative && relocation.has_implicit_addend() => return None,
            _ if Some(r_type) == relative => Some(0),
            Some(symbol) if Some(r_type) == absolute && symbol.is_definition() => {
                Some(symbol.address())
            }
            _ => None,
        };
        let bytes = |value: u64| {
            if order.is_big_endian() {
                (value << (64 - 8 * size)).to_be_bytes()
            } else {
                value.to_le_bytes()
            }
        };
        let contents = target.map_or(Contents::Unknown, |it| {
            Contents::Pointer(bytes(it.wrapping_add_signed(relocation.addend())))
        });
        Some(Region {
            start,
            size,
            contents,
            is_constant: false,
        })
    };
    // Every section of a damaged file may name the same relocations.
    program
        .dynamic_relocations()
        .into_iter()
        .flatten()
        .take(program.data().len() / 8)
        .filter_map(patch)
        .collect()
}
