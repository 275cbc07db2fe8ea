//! Where the native program that may host a bundle has its variables.

use alloc::vec::Vec;

use object::read::elf::{FileHeader, ProgramHeader};
use object::read::macho::MachHeader;
use object::read::pe::ImageNtHeaders;
use object::{Endianness, FileKind, LittleEndian as LE, elf, macho, pe};

/// The offset and the size of a part of a file.
type Extent = (u64, u64);

/// The parts of a program that are loaded as writable. `None` if its headers cannot tell.
pub(super) fn writable_parts(file: &[u8]) -> Option<Vec<&[u8]>> {
    let extents = match FileKind::parse(file).ok()? {
        FileKind::Elf32 => in_elf::<elf::FileHeader32<Endianness>>(file)?,
        FileKind::Elf64 => in_elf::<elf::FileHeader64<Endianness>>(file)?,
        FileKind::Pe32 => in_pe::<pe::ImageNtHeaders32>(file)?,
        FileKind::Pe64 => in_pe::<pe::ImageNtHeaders64>(file)?,
        FileKind::MachO64 => in_mach_o(file)?,
        _ => return None,
    };
    let (mut parts, mut bytes_left) = (Vec::new(), file.len());
    // A debug file keeps the headers of its program, and leaves their parts empty.
    for (offset, size) in extents.into_iter().filter(|&(_, size)| size > 0) {
        let rest = file.get(usize::try_from(offset).ok()?..)?;
        let part = rest.get(..usize::try_from(size).ok()?)?;
        // Parts that overlap must not make the search longer than that of the whole file.
        bytes_left = bytes_left.checked_sub(part.len())?;
        parts.push(part);
    }
    Some(parts)
}

fn in_elf<Header: FileHeader>(file: &[u8]) -> Option<Vec<Extent>> {
    let header = Header::parse(file).ok()?;
    let order = header.endian().ok()?;
    let mut extents = Vec::new();
    for segment in header.program_headers(order, file).ok()? {
        if segment.p_type(order) == elf::PT_LOAD && segment.p_flags(order).contains(elf::PF_W) {
            extents.push(segment.file_range(order));
        }
    }
    Some(extents)
}

fn in_pe<Headers: ImageNtHeaders>(file: &[u8]) -> Option<Vec<Extent>> {
    let mut offset = pe::ImageDosHeader::parse(file)
        .ok()?
        .nt_headers_offset()
        .into();
    let (headers, _) = Headers::parse(file, &mut offset).ok()?;
    let mut extents = Vec::new();
    for section in headers.sections(file, offset).ok()?.iter() {
        if section
            .characteristics
            .get(LE)
            .contains(pe::IMAGE_SCN_MEM_WRITE)
        {
            let (offset, size) = section.pe_file_range();
            extents.push((offset.into(), size.into()));
        }
    }
    Some(extents)
}

fn in_mach_o(file: &[u8]) -> Option<Vec<Extent>> {
    let header = macho::MachHeader64::<Endianness>::parse(file, 0).ok()?;
    let order = header.endian().ok()?;
    let mut commands = header.load_commands(order, file, 0).ok()?;
    let mut extents = Vec::new();
    while let Some(command) = commands.next().ok()? {
        // A dSYM marks its DWARF as writable, though nothing loads it.
        if let Some((segment, _)) = command.segment_64().ok()?
            && segment.segname.starts_with(b"__DATA")
        {
            extents.push((segment.fileoff.get(order), segment.filesize.get(order)));
        }
    }
    Some(extents)
}
