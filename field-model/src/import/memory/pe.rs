//! PE images: their sections as they are loaded, and the PDB that they name.

use object::pe::{
    IMAGE_DEBUG_TYPE_CODEVIEW, IMAGE_DIRECTORY_ENTRY_DEBUG, ImageDebugDirectory, ImageDosHeader,
    ImageNtHeaders32, ImageNtHeaders64,
};
use object::read::pe::{ImageNtHeaders, ImageOptionalHeader, PeFile};
use object::{FileKind, LittleEndian as LE};

use super::snapshot::{Build, Contents, Module, Region, Snapshot};
use crate::graph::Identity;

/// Real images have a handful.
const DEBUG_ENTRIES: usize = 32;

pub(super) fn read(bytes: &[u8]) -> Result<Snapshot, String> {
    let is_wide = FileKind::parse(bytes) == Ok(FileKind::Pe64);
    if is_wide {
        image::<ImageNtHeaders64>(bytes)
    } else {
        image::<ImageNtHeaders32>(bytes)
    }
    .map_err(|cause| cause.to_string())
}

/// The image at the address that it was linked for, where its pointers need no change.
fn image<Headers: ImageNtHeaders>(bytes: &[u8]) -> object::Result<Snapshot> {
    let file = PeFile::<Headers>::parse(bytes)?;
    let (header, mut snapshot) = (
        file.nt_headers().optional_header(),
        Snapshot {
            is_image: true,
            ..Snapshot::default()
        },
    );
    let base = header.image_base();
    snapshot.add(
        base,
        (0, header.size_of_headers().into()),
        bytes.len(),
        false,
    );
    for section in file.section_table().iter() {
        let (start, size) = (
            base.wrapping_add(section.virtual_address.get(LE).into()),
            section.virtual_size.get(LE),
        );
        let (offset, stored) = section.pe_file_range();
        snapshot.add(start, (offset.into(), stored.into()), bytes.len(), false);
        let (start, size) = (
            start.wrapping_add(stored.into()),
            size.saturating_sub(stored).into(),
        );
        snapshot.regions.extend((size > 0).then_some(Region {
            start,
            size,
            contents: Contents::Zeros,
            is_constant: false,
        }));
    }
    let mut snapshot = snapshot.sorted();
    let stamp = Build::Stamp(
        file.nt_headers().file_header().time_date_stamp.get(LE),
        header.size_of_image(),
    );
    let builds = pdb_of(&snapshot, bytes, base)
        .into_iter()
        .chain([stamp])
        .collect();
    snapshot.modules.push(Module {
        names: Vec::new(),
        start: base,
        linked_at: Some(0),
        builds,
    });
    Ok(snapshot)
}

/// The PDB that the image at `base` names, if the memory has its headers.
pub(super) fn pdb_of(memory: &Snapshot, file: &[u8], base: u64) -> Option<Build> {
    let at = |address: u32| memory.bytes_at(file, base.checked_add(address.into())?);
    let headers = at(0)?;
    let start = u64::from(ImageDosHeader::parse(headers).ok()?.nt_headers_offset());
    let wide = ImageNtHeaders64::parse(headers, &mut { start }).map(|(_, directories)| directories);
    let directories = wide
        .or_else(|_| ImageNtHeaders32::parse(headers, &mut { start }).map(|(_, it)| it))
        .ok()?;
    let (address, size) = directories
        .get(IMAGE_DIRECTORY_ENTRY_DEBUG)?
        .address_range();
    let count = (size as usize / size_of::<ImageDebugDirectory>()).min(DEBUG_ENTRIES);
    let (entries, _) = object::slice_from_bytes::<ImageDebugDirectory>(at(address)?, count).ok()?;
    let entry = entries
        .iter()
        .find(|entry| entry.typ.get(LE) == IMAGE_DEBUG_TYPE_CODEVIEW)?;
    let (guid, rest) = at(entry.address_of_raw_data.get(LE))?
        .strip_prefix(b"RSDS")?
        .split_first_chunk::<16>()?;
    // The first three parts of a GUID are little-endian numbers.
    let guid = [3, 2, 1, 0, 5, 4, 7, 6, 8, 9, 10, 11, 12, 13, 14, 15].map(|index| guid[index]);
    let guid = format!("{:032X}", u128::from_be_bytes(guid));
    Some(Build::Pdb(Identity {
        guid,
        age: u32::from_le_bytes(*rest.first_chunk()?),
    }))
}
