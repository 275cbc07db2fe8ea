//! PE images: their headers, in a file or in a dump, and their sections as they are loaded.

use std::ops::Range;

use object::LittleEndian as LE;
use object::pe::{self, ImageDebugDirectory, ImageDosHeader, ImageNtHeaders32, ImageNtHeaders64};
use object::read::pe::{DataDirectories, ImageNtHeaders, ImageOptionalHeader, SectionTable};

use super::build::{Build, little_endian_guid};
use super::linked::{ImageFormat, Linked, Patch, PatchValue};
use super::regions::{Protection, Regions};
use super::words::{Words, until_null};
use crate::graph::ByteOrder;
use crate::input::Input;
use crate::limits;
use crate::memory::Memory;

/// Real images have a handful.
const DEBUG_ENTRIES: usize = 32;

pub(super) struct PeHeaders<'a> {
    pub(super) pointer_size: u64,
    pub(super) size: u32,
    image_base: u64,
    headers_size: u32,
    time: u32,
    directories: DataDirectories<'a>,
    sections: SectionTable<'a>,
}

impl<'a> PeHeaders<'a> {
    pub(super) fn parse(bytes: &'a [u8]) -> object::Result<Self> {
        Self::parse_as::<ImageNtHeaders32>(bytes)
            .or_else(|_| Self::parse_as::<ImageNtHeaders64>(bytes))
    }

    fn parse_as<Headers: ImageNtHeaders>(bytes: &'a [u8]) -> object::Result<Self> {
        let mut offset = ImageDosHeader::parse(bytes)?.nt_headers_offset().into();
        let (headers, directories) = Headers::parse(bytes, &mut offset)?;
        let optional = headers.optional_header();
        Ok(Self {
            pointer_size: if headers.is_type_64() { 8 } else { 4 },
            size: optional.size_of_image(),
            image_base: optional.image_base(),
            headers_size: optional.size_of_headers(),
            time: headers.file_header().time_date_stamp.get(LE),
            directories,
            sections: headers.sections(bytes, offset)?,
        })
    }

    pub(super) fn words<'m>(&self, memory: &'m dyn Memory) -> Words<'m> {
        Words {
            memory,
            order: ByteOrder::Little,
            pointer_size: self.pointer_size,
        }
    }

    /// The addresses of a directory, in an image that starts at `base`.
    pub(super) fn directory(&self, index: usize, base: u64) -> Option<Range<u64>> {
        let (address, size) = self.directories.get(index)?.address_range();
        let start = base.checked_add(address.into())?;
        Some(start..start.checked_add(size.into())?)
    }

    /// The ids of the image at `base`, the surest first, and the name of its PDB.
    pub(super) fn identify(&self, memory: &Regions, base: u64) -> (Vec<Build>, Option<String>) {
        let (pdb, name) = self.pdb(memory, base).unzip();
        (
            pdb.into_iter()
                .chain(Build::stamp(self.time, self.size))
                .collect(),
            name,
        )
    }

    fn pdb(&self, memory: &Regions, base: u64) -> Option<(Build, String)> {
        let directory = self.directory(pe::IMAGE_DIRECTORY_ENTRY_DEBUG, base)?;
        let count = (directory.end - directory.start) as usize / size_of::<ImageDebugDirectory>();
        let bytes = memory.bytes_at(directory.start)?;
        let (entries, _) =
            object::slice_from_bytes::<ImageDebugDirectory>(bytes, count.min(DEBUG_ENTRIES))
                .ok()?;
        let entry = entries
            .iter()
            .find(|entry| entry.typ.get(LE) == pe::IMAGE_DEBUG_TYPE_CODEVIEW)?;
        let record =
            memory.bytes_at(base.checked_add(entry.address_of_raw_data.get(LE).into())?)?;
        let (guid, rest) = record.strip_prefix(b"RSDS")?.split_first_chunk()?;
        let (age, name) = rest.split_first_chunk()?;
        let name = until_null(&name[..name.len().min(limits::MODULE_PATH_BYTES)]);
        let build = Build::pdb(little_endian_guid(guid), u32::from_le_bytes(*age));
        Some((build, String::from_utf8_lossy(name).into_owned()))
    }
}

pub(super) fn read(input: &Input) -> Result<Linked, String> {
    let headers = PeHeaders::parse(input.bytes()).map_err(|cause| cause.to_string())?;
    let base = headers.image_base;
    let mut regions = Regions::new(input);
    // The loader writes the real base into the headers.
    regions.add(base, 0, headers.headers_size.into(), Protection::Writable);
    for section in headers.sections.iter() {
        let start = base.wrapping_add(section.virtual_address.get(LE).into());
        let (offset, stored) = section.pe_file_range();
        let has = |flag| section.characteristics.get(LE) & flag == flag;
        // The loader fills in the pointers of Control Flow Guard, and then protects them.
        let protection = if has(pe::IMAGE_SCN_MEM_WRITE) || section.raw_name() == b".00cfg" {
            Protection::Writable
        } else if has(pe::IMAGE_SCN_MEM_EXECUTE) {
            Protection::Code
        } else {
            Protection::ReadOnly
        };
        regions.add(start, offset.into(), stored.into(), protection);
        let zeros = section.virtual_size.get(LE).saturating_sub(stored);
        regions.add_zeros(start.wrapping_add(stored.into()), zeros.into());
    }
    regions.sort();
    Ok(Linked {
        format: ImageFormat::Pe,
        builds: headers.identify(&regions, base).0,
        regions,
        part: 0..input.bytes().len(),
        origin: base,
        start: base,
        size: headers.size.into(),
        loaded_id: None,
        elf: None,
    })
}

/// What the loader writes into the image: the addresses of imports, and the pointers that move with it.
pub(super) fn patches(regions: &Regions) -> Result<Vec<Patch>, String> {
    const PADDING: u16 = 0;
    const POINTER_32: u16 = 3;
    const POINTER_64: u16 = 10;
    let headers = PeHeaders::parse(regions.file().bytes()).map_err(|cause| cause.to_string())?;
    let (base, words) = (headers.image_base, headers.words(regions));
    let imports = headers
        .directory(pe::IMAGE_DIRECTORY_ENTRY_IAT, base)
        .unwrap_or_default();
    let mut patches = vec![Patch::new(
        imports.start,
        imports.end - imports.start,
        PatchValue::Unknown,
    )];
    let directory = headers
        .directory(pe::IMAGE_DIRECTORY_ENTRY_BASERELOC, base)
        .unwrap_or_default();
    let cut = "its base relocations are cut short";
    let blocks = regions.bytes_at(directory.start).unwrap_or_default();
    let mut blocks = blocks
        .get(..(directory.end - directory.start) as usize)
        .ok_or(cut)?;
    while let Some((page, rest)) = blocks.split_first_chunk()
        && let Some((size, _)) = rest.split_first_chunk()
        && let size @ 8.. = u32::from_le_bytes(*size) as usize
    {
        let page = base.wrapping_add(u32::from_le_bytes(*page).into());
        let block = blocks.split_off(..size).ok_or(cut)?;
        for &entry in block[8..].as_chunks().0 {
            let entry = u16::from_le_bytes(entry);
            let address = page.wrapping_add((entry & 0xfff).into());
            let size = match entry >> 12 {
                PADDING => continue,
                POINTER_32 => 4,
                _ => 8,
            };
            let value = match (entry >> 12, words.number(address, size)) {
                // MinGW's start-up code turns a pointer into that table into one to the import.
                (POINTER_32 | POINTER_64, Some(target)) if !imports.contains(&target) => {
                    PatchValue::Relative(target)
                }
                _ => PatchValue::Unknown,
            };
            patches.push(Patch::new(address, size, value));
        }
        if patches.len() > limits::RELOCATIONS {
            return Err("it has too many relocations".to_owned());
        }
    }
    Ok(patches)
}
