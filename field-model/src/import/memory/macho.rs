//! The constants of a Mach-O program. Its pointers are stored in a form that only dyld undoes, so its data is not read.

use object::read::macho::{FatArch, MachOFatFile32, MachOFatFile64};
use object::{Architecture, Object, ObjectKind, ObjectSegment};

use super::build::Build;
use super::linked::{ImageFormat, Linked};
use super::regions::{Protection, Regions};
use crate::Target;
use crate::input::Input;

/// Of a universal file, it reads the part for `target`, or else the first.
pub(super) fn read(input: &Input, target: Option<Target>) -> Result<Linked, String> {
    let whole = input.bytes();
    let bytes = match (MachOFatFile32::parse(whole), MachOFatFile64::parse(whole)) {
        (Ok(file), _) => part(file.arches(), whole, target)?,
        (_, Ok(file)) => part(file.arches(), whole, target)?,
        _ => whole,
    };
    let part_start = bytes.as_ptr().addr() - whole.as_ptr().addr();
    let program = object::File::parse(bytes).map_err(|cause| cause.to_string())?;
    let text = program
        .segments()
        .find(|segment| segment.name_bytes() == Ok(Some(b"__TEXT")))
        .ok_or("it is not linked, so nothing in it has an address")?;
    let start = text.address();
    let mut regions = Regions::new(input);
    // A dSYM has the segment, with other bytes in it.
    if matches!(program.kind(), ObjectKind::Executable | ObjectKind::Dynamic)
        || text.file_range() == (0, text.size())
    {
        let (offset, stored) = text.file_range();
        regions.add(
            start,
            offset.saturating_add(part_start as u64),
            stored,
            Protection::Code,
        );
    }
    let ends = program
        .segments()
        .map(|segment| segment.address().saturating_add(segment.size()));
    let uuid = program.mach_uuid().ok().flatten();
    // The load commands follow the header, and are loaded with it.
    let uuid_offset = uuid.and_then(|uuid| memchr::memmem::find(regions.bytes_at(start)?, &uuid));
    Ok(Linked {
        format: ImageFormat::MachO,
        regions,
        part: part_start..part_start + bytes.len(),
        origin: start,
        start,
        size: ends.max().unwrap_or(0).saturating_sub(start),
        builds: Vec::from_iter(uuid.map(|uuid| Build::Uuid(u128::from_be_bytes(uuid)))),
        loaded_id: uuid_offset
            .zip(uuid)
            .map(|(offset, uuid)| (start + offset as u64, uuid.to_vec())),
        elf: None,
    })
}

fn part<'a>(
    parts: &[impl FatArch],
    file: &'a [u8],
    target: Option<Target>,
) -> Result<&'a [u8], String> {
    let wanted = match target {
        Some(Target::X64) => Architecture::X86_64,
        Some(Target::X86) => Architecture::I386,
        Some(Target::Arm64) => Architecture::Aarch64,
        Some(Target::Arm32) => Architecture::Arm,
        None => Architecture::Unknown,
    };
    let part = parts.iter().find(|part| part.architecture() == wanted);
    let bytes = part.or(parts.first()).and_then(|part| part.data(file).ok());
    bytes
        .filter(|bytes| !bytes.is_empty())
        .ok_or_else(|| "it holds no program".to_owned())
}
