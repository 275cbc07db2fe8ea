//! The executable around the metadata (II.25): from its headers, through the section table, to the CLI header.
//!
//! A PE file names its CLI header in data directory 14. The machine field is never checked, since ReadyToRun images
//! for other systems than Windows scramble it, and nothing else in a ReadyToRun, mixed-mode or WinMD file changes
//! the way to the metadata.

use crate::{Blob, Error, ErrorKind, Result, limits::MAX_SECTIONS, reader::Reader};

pub(crate) const PE_MAGIC: &[u8; 2] = b"MZ";

const CLI_DIRECTORY: usize = 14;

/// The format of an [`Image`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ImageKind {
    /// A PE file with 32-bit addresses; also what "any CPU" assemblies are.
    Pe32,
    /// A PE file with 64-bit addresses.
    Pe32Plus,
    /// The PE replacement that .NET ships to browsers.
    Webcil,
}

/// The executable that holds the metadata.
#[derive(Clone, Copy)]
pub struct Image<'a> {
    kind: ImageKind,
    machine: u16,
    sections: Sections<'a>,
    flags: u32,
    native_header: u32,
    metadata_address: u32,
    metadata_size: u32,
}

/// The section table, which maps addresses to file offsets.
#[derive(Clone, Copy)]
pub(crate) struct Sections<'a> {
    file: Blob<'a>,
    headers: Blob<'a>,
    header_size: usize,
    /// PE and Webcil headers share four words; a PE header has a name before them.
    name_size: usize,
}

impl<'a> Sections<'a> {
    pub(crate) fn parse(file: Blob<'a>, at: Blob<'a>, count: u16, kind: ImageKind) -> Result<Self> {
        let mut reader = Reader::new(at, "section table");
        if usize::from(count) > MAX_SECTIONS {
            return Err(reader.error(ErrorKind::Limit("the number of sections", MAX_SECTIONS)));
        }
        let (header_size, name_size) = if kind == ImageKind::Webcil { (16, 0) } else { (40, 8) };
        Ok(Self { file, headers: reader.blob(usize::from(count) * header_size)?, header_size, name_size })
    }

    /// The file's bytes from `address` to the end of its section, or of the file if that comes first.
    fn data_at(&self, address: u32) -> Result<Blob<'a>> {
        for header in self.headers.bytes().chunks_exact(self.header_size) {
            let mut reader = Reader::new(header[self.name_size..].into(), "section table");
            let (_virtual_size, start, size, offset) = (reader.u32()?, reader.u32()?, reader.u32()?, reader.u32()?);
            if let Some(within) = address.checked_sub(start).filter(|&within| within < size) {
                return Ok(self.file.clamped(offset.saturating_add(within) as usize, (size - within) as usize));
            }
        }
        Err(Error::new("section table", self.headers.offset(), ErrorKind::UnmappedAddress(address)))
    }
}

impl<'a> Image<'a> {
    pub(crate) fn parse_pe(file: &'a [u8]) -> Result<Self> {
        let pe_header = Reader::at(file, 0x3c, "DOS header")?.u32()?;
        let mut reader = Reader::at(file, pe_header as usize, "PE header")?;
        if reader.array()? != *b"PE\0\0" {
            return Err(Error::new("PE header", pe_header as usize, ErrorKind::UnknownFormat));
        }
        let (machine, section_count) = (reader.u16()?, reader.u16()?);
        reader.take(12)?;
        let (optional_size, _characteristics) = (reader.u16()?, reader.u16()?);

        let mut optional = Reader::new(reader.blob(optional_size.into())?, "PE optional header");
        let (kind, before_directory_count) = match optional.u16()? {
            0x10b => (ImageKind::Pe32, 90),
            0x20b => (ImageKind::Pe32Plus, 106),
            magic => return Err(optional.invalid("magic", magic, 2)),
        };
        optional.take(before_directory_count)?;
        let native = optional.error(ErrorKind::NoMetadata);
        if optional.u32()? as usize <= CLI_DIRECTORY {
            return Err(native);
        }
        optional.take(CLI_DIRECTORY * 8)?;
        match optional.u32()? {
            0 => Err(native),
            cli => Self::new(kind, machine, Sections::parse(file.into(), reader.rest(), section_count, kind)?, cli),
        }
    }

    pub(crate) fn new(kind: ImageKind, machine: u16, sections: Sections<'a>, cli_header: u32) -> Result<Self> {
        let mut reader = Reader::new(sections.data_at(cli_header)?, "CLI header");
        let _size_and_version = reader.take(8)?;
        let (metadata_address, metadata_size, flags) = (reader.u32()?, reader.u32()?, reader.u32()?);
        let _entry_point_and_five_directories = reader.take(44)?;
        Ok(Self { kind, machine, sections, flags, native_header: reader.u32()?, metadata_address, metadata_size })
    }

    /// As much of the metadata as is there, and an error if that is not all of it.
    pub(crate) fn metadata(&self) -> Result<(Blob<'a>, Option<Error>)> {
        let size = self.metadata_size as usize;
        let data = self.data_at(self.metadata_address)?.clamped(0, size);
        Ok((data, (data.bytes().len() < size).then(|| Error::new("metadata", data.offset(), ErrorKind::Truncated))))
    }

    /// The format.
    pub fn kind(&self) -> ImageKind {
        self.kind
    }

    /// The COFF machine, such as 0x8664 for x64; 0 for Webcil. "Any CPU" assemblies say 0x14c, as x86 ones do.
    ///
    /// A ReadyToRun image stores the machine XORed with a number for its operating system, which this undoes.
    pub fn machine(&self) -> u16 {
        // Windows, Linux, Apple, FreeBSD, NetBSD and SunOS.
        const SYSTEMS: [u16; 6] = [0, 0x7b79, 0x4644, 0xadc4, 0x1993, 0x1992];
        // x86, x64, arm32, arm64, loongarch64 and riscv64.
        const MACHINES: [u16; 6] = [0x14c, 0x8664, 0x1c4, 0xaa64, 0x6264, 0x5064];
        SYSTEMS.iter().map(|os| self.machine ^ os).find(|machine| MACHINES.contains(machine)).unwrap_or(self.machine)
    }

    /// The CLI header's flags (`COMIMAGE_FLAGS_*`): 0x1 is IL only, 0x2 needs a 32-bit process.
    pub fn cli_flags(&self) -> u32 {
        self.flags
    }

    /// Whether the image carries precompiled ReadyToRun code beside its IL.
    pub fn is_ready_to_run(&self) -> bool {
        self.native_header != 0 && self.data_at(self.native_header).is_ok_and(|data| data.bytes().starts_with(b"RTR\0"))
    }

    /// Whether the image holds native code of its own, as C++/CLI writes.
    pub fn is_mixed_mode(&self) -> bool {
        self.flags & 1 == 0 && !self.is_ready_to_run()
    }

    /// The bytes from a relative virtual address to the end of its section.
    pub fn data_at(&self, address: u32) -> Result<Blob<'a>> {
        self.sections.data_at(address)
    }
}

impl core::fmt::Debug for Image<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Image").field("kind", &self.kind).field("machine", &self.machine()).finish_non_exhaustive()
    }
}
