//! ELF programs as they are loaded.

use object::elf;
use object::{Object, ObjectSection, SectionKind};

use super::build::{Build, little_endian_guid};
use super::dynamic::{self, Dynamic, Relocation, RelocationKind};
use super::elf_headers::ElfHeaders;
use super::linked::{ImageFormat, Linked, Patch, PatchValue};
use super::regions::{Protection, Regions};
use crate::input::Input;

pub(super) fn read(input: &Input) -> Result<Linked, String> {
    let bytes = input.bytes();
    let headers = ElfHeaders::parse(bytes).map_err(|cause| cause.to_string())?;
    let start = headers
        .linked_at()
        .ok_or("it is not linked, so nothing in it has an address")?;
    let program = object::File::parse(bytes).map_err(|cause| cause.to_string())?;
    let mut regions = Regions::new(input);
    if !is_hollow(&program) {
        for segment in headers.loaded() {
            let protection = match (segment.is_writable, segment.is_executable) {
                (true, _) => Protection::Writable,
                (false, true) => Protection::Code,
                (false, false) => Protection::ReadOnly,
            };
            regions.add(segment.address, segment.offset, segment.stored, protection);
            let end = segment.address.wrapping_add(segment.stored);
            regions.add_zeros(end, segment.size.saturating_sub(segment.stored));
        }
    }
    regions.sort();
    // The segments of a debug file may not say where its notes are.
    let id = program.build_id().ok().flatten();
    let mut builds = Vec::from_iter(id.and_then(Build::id).or(headers.build.clone()));
    if let Some(guid) = id.and_then(<[u8]>::first_chunk) {
        builds.push(Build::Uuid(little_endian_guid(guid)));
    }
    Ok(Linked {
        format: ImageFormat::Elf,
        regions,
        part: 0..bytes.len(),
        origin: 0,
        start,
        size: headers.size(),
        builds,
        loaded_id: id.and_then(|id| loaded_id(&program, id)),
        elf: Some(headers),
    })
}

/// A separate debug file has the segments of its program, and none of their bytes.
fn is_hollow(program: &object::File<'_>) -> bool {
    let mut sections = [".text", ".data"]
        .into_iter()
        .filter_map(|name| program.section_by_name(name));
    sections.any(|section| section.file_range().is_none())
}

fn loaded_id(program: &object::File<'_>, id: &[u8]) -> Option<(u64, Vec<u8>)> {
    let Some(Build::Id(bytes)) = Build::id(id) else {
        return None;
    };
    for section in program.sections() {
        if section.kind() == SectionKind::Note
            && section.address() != 0
            && let Ok(notes) = section.data()
            && notes.as_ptr_range().contains(&id.as_ptr())
        {
            let offset = id.as_ptr().addr() - notes.as_ptr().addr();
            return Some((section.address().wrapping_add(offset as u64), bytes));
        }
    }
    None
}

/// What the loader writes into the program.
pub(super) fn patches(headers: &ElfHeaders, regions: &Regions) -> Result<Vec<Patch>, String> {
    let dynamic = Dynamic::read(headers, regions, 0)?;
    let relocations = match headers.segment(elf::PT_DYNAMIC) {
        Some(_) => dynamic.relocations()?,
        None => own_relocations(headers, regions.file().bytes())?,
    };
    let words = headers.words(regions);
    let mut patches = Vec::with_capacity(relocations.len());
    for relocation in relocations {
        let addend = relocation
            .addend
            .or_else(|| words.pointer(relocation.address));
        let symbol = || {
            dynamic
                .symbol(relocation.symbol)
                .filter(|symbol| symbol.is_defined)
        };
        let (mut size, mut value) = (headers.pointer_size, PatchValue::Unknown);
        match (relocation.kind, addend) {
            (RelocationKind::Relative, Some(addend)) => value = PatchValue::Relative(addend),
            (RelocationKind::Absolute, Some(addend)) => {
                if let Some(symbol) = symbol() {
                    value = PatchValue::Interposable(symbol.address.wrapping_add(addend));
                }
            }
            (RelocationKind::Copy, _) => size = symbol().map_or(size, |symbol| symbol.size),
            _ => {}
        }
        patches.push(Patch::new(relocation.address, size, value));
    }
    Ok(patches)
}

/// Those that a program without a loader applies to itself, as an arm64 kernel does.
fn own_relocations(headers: &ElfHeaders, file: &[u8]) -> Result<Vec<Relocation>, String> {
    let program = object::File::parse(file).map_err(|cause| cause.to_string())?;
    let mut all = Vec::new();
    for (name, has_addends) in [(".rela.dyn", true), (".rel.dyn", false)] {
        if let Some(section) = program.section_by_name(name) {
            let table = section.data().map_err(|cause| cause.to_string())?;
            dynamic::read_table(headers, table, has_addends, &mut all)?;
        }
    }
    Ok(all)
}
