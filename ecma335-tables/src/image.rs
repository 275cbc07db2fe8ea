//! The executable around the metadata (II.25): from its headers, through the section table, to the CLI header.
//!
//! A PE file names its CLI header in data directory 14. The machine field is never checked, since ReadyToRun images
//! for other systems than Windows scramble it, and nothing else in a ReadyToRun, mixed-mode or WinMD file changes
//! the way to the metadata.

use object::pe::{self, ImageCor20Header, ImageDataDirectory, ImageDosHeader, ImageSectionHeader};
use object::read::pe::{ImageNtHeaders, ImageOptionalHeader};
use object::{LittleEndian as LE, Pod, U32, pod};

use crate::{Blob, Error, ErrorKind, Name, Result, limits::MAX_SECTIONS, reader::Reader};

pub(crate) const PE_MAGIC: &[u8; 2] = b"MZ";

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
    cli: &'a ImageCor20Header,
    /// The address and the size of the debug directory.
    debug: (u32, u32),
}

/// The section table, which maps addresses to file offsets.
#[derive(Clone, Copy)]
pub(crate) struct Sections<'a> {
    file: Blob<'a>,
    offset: usize,
    headers: SectionHeaders<'a>,
}

#[derive(Clone, Copy)]
enum SectionHeaders<'a> {
    Pe(&'a [ImageSectionHeader]),
    /// The virtual size, the address, the size in the file and the offset in the file.
    Webcil(&'a [[U32<LE>; 4]]),
}

/// Takes `count` records.
fn records<'a, T: Pod>(reader: &mut Reader<'a>, count: usize) -> Result<&'a [T]> {
    let truncated = reader.error(ErrorKind::Truncated);
    pod::slice_from_all_bytes(reader.take(count * size_of::<T>())?).map_err(|()| truncated)
}

fn record<'a, T: Pod>(mut reader: Reader<'a>) -> Result<&'a T> {
    Ok(&records(&mut reader, 1)?[0])
}

impl<'a> Sections<'a> {
    pub(crate) fn parse(file: Blob<'a>, at: Blob<'a>, count: u16, kind: ImageKind) -> Result<Self> {
        let (mut reader, count) = (Reader::new(at, "section table"), usize::from(count));
        let headers = match kind {
            _ if count > MAX_SECTIONS => {
                return Err(reader.error(ErrorKind::Limit("the number of sections", MAX_SECTIONS)));
            }
            ImageKind::Webcil => SectionHeaders::Webcil(records(&mut reader, count)?),
            _ => SectionHeaders::Pe(records(&mut reader, count)?),
        };
        Ok(Self {
            file,
            offset: at.offset(),
            headers,
        })
    }

    /// The file's bytes from `address` to the end of its section, or of the file if that comes first.
    ///
    /// A section's virtual size is ignored, since some writers state less than the section holds.
    fn data_at(&self, address: u32) -> Result<Blob<'a>> {
        let in_section = |[start, size, offset]: [U32<LE>; 3]| {
            let within = address
                .checked_sub(start.get(LE))
                .filter(|&within| within < size.get(LE))?;
            Some(self.file.clamped(
                offset.get(LE).saturating_add(within) as usize,
                (size.get(LE) - within) as usize,
            ))
        };
        let data = match self.headers {
            SectionHeaders::Pe(headers) => headers.iter().find_map(|it| {
                in_section([
                    it.virtual_address,
                    it.size_of_raw_data,
                    it.pointer_to_raw_data,
                ])
            }),
            SectionHeaders::Webcil(headers) => {
                headers.iter().find_map(|&[_, rest @ ..]| in_section(rest))
            }
        };
        data.ok_or_else(|| {
            Error::new(
                "section table",
                self.offset,
                ErrorKind::UnmappedAddress(address),
            )
        })
    }
}

impl<'a> Image<'a> {
    pub(crate) fn parse_pe(file: &'a [u8]) -> Result<Self> {
        let dos: &ImageDosHeader = record(Reader::at(file, 0, "DOS header")?)?;
        let headers = Reader::at(file, dos.nt_headers_offset() as usize, "PE header")?;
        if record::<U32<LE>>(headers)?.get(LE) != pe::IMAGE_NT_SIGNATURE {
            return Err(headers.error(ErrorKind::UnknownFormat));
        }
        match record::<pe::ImageNtHeaders32>(headers)?
            .optional_header()
            .magic()
        {
            pe::IMAGE_NT_OPTIONAL_HDR32_MAGIC => {
                Self::parse_headers::<pe::ImageNtHeaders32>(file, headers, ImageKind::Pe32)
            }
            pe::IMAGE_NT_OPTIONAL_HDR64_MAGIC => {
                Self::parse_headers::<pe::ImageNtHeaders64>(file, headers, ImageKind::Pe32Plus)
            }
            magic => {
                let offset =
                    headers.offset() + core::mem::offset_of!(pe::ImageNtHeaders32, optional_header);
                Err(Error::new(
                    "PE optional header",
                    offset,
                    ErrorKind::Invalid("magic", magic.into()),
                ))
            }
        }
    }

    /// Unlike [`ImageNtHeaders::parse`], this accepts a count of directories that is too large, as the runtime does.
    fn parse_headers<Headers: ImageNtHeaders>(
        file: &'a [u8],
        mut reader: Reader<'a>,
        kind: ImageKind,
    ) -> Result<Self> {
        let headers = &records::<Headers>(&mut reader, 1)?[0];
        let coff = headers.file_header();
        let rest = usize::from(coff.size_of_optional_header.get(LE))
            .saturating_sub(size_of::<Headers::ImageOptionalHeader>());
        let mut directories = Reader::new(reader.blob(rest)?, "PE optional header");
        let native = directories.error(ErrorKind::NoMetadata);
        let index = pe::IMAGE_DIRECTORY_ENTRY_COM_DESCRIPTOR;
        if headers.optional_header().number_of_rva_and_sizes() as usize <= index {
            return Err(native);
        }
        let directories = records::<ImageDataDirectory>(&mut directories, index + 1)?;
        let cli = directories[index].virtual_address.get(LE);
        if cli == 0 {
            return Err(native);
        }
        let sections = Sections::parse(
            file.into(),
            reader.rest(),
            coff.number_of_sections.get(LE),
            kind,
        )?;
        Ok(Self {
            debug: directories[pe::IMAGE_DIRECTORY_ENTRY_DEBUG].address_range(),
            ..Self::new(kind, coff.machine.get(LE).0, sections, cli)?
        })
    }

    pub(crate) fn new(
        kind: ImageKind,
        machine: u16,
        sections: Sections<'a>,
        cli_header: u32,
    ) -> Result<Self> {
        Ok(Self {
            kind,
            machine,
            sections,
            cli: record(Reader::new(sections.data_at(cli_header)?, "CLI header"))?,
            debug: (0, 0),
        })
    }

    /// Empty for Webcil, whose debug directory is not read.
    pub(crate) fn debug_directory(&self) -> Result<&'a [pe::ImageDebugDirectory]> {
        let (address, size) = self.debug;
        if address == 0 {
            return Ok(&[]);
        }
        let mut reader = Reader::new(self.data_at(address)?, "debug directory");
        records(
            &mut reader,
            size as usize / size_of::<pe::ImageDebugDirectory>(),
        )
    }

    /// As much of the metadata as is there, and an error if that is not all of it.
    pub(crate) fn metadata(&self) -> Result<(Blob<'a>, Option<Error>)> {
        let (address, size) = self.cli.meta_data.address_range();
        let size = size as usize;
        let data = self.data_at(address)?.clamped(0, size);
        Ok((
            data,
            (data.bytes().len() < size)
                .then(|| Error::new("metadata", data.offset(), ErrorKind::Truncated)),
        ))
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
        SYSTEMS
            .iter()
            .map(|os| self.machine ^ os)
            .find(|machine| MACHINES.contains(machine))
            .unwrap_or(self.machine)
    }

    /// The CLI header's flags (`COMIMAGE_FLAGS_*`): 0x1 is IL only, 0x2 needs a 32-bit process.
    pub fn cli_flags(&self) -> u32 {
        self.cli.flags.get(LE).0
    }

    /// Whether the image carries precompiled ReadyToRun code beside its IL.
    pub fn is_ready_to_run(&self) -> bool {
        self.ready_to_run_header().is_some()
    }

    fn ready_to_run_header(&self) -> Option<Blob<'a>> {
        let address = Some(self.cli.managed_native_header.virtual_address.get(LE))
            .filter(|&address| address != 0)?;
        self.data_at(address)
            .ok()
            .filter(|data| data.bytes().starts_with(b"RTR\0"))
    }

    /// For a component of a composite ReadyToRun image, the name of the file that holds the code of all components.
    pub fn composite_image(&self) -> Option<Name<'a>> {
        const OWNER_COMPOSITE_EXECUTABLE: u32 = 116;
        let mut header = Reader::new(self.ready_to_run_header()?, "ReadyToRun header");
        let _signature_version_and_flags = header.take(12).ok()?;
        let count = (header.u32().ok()? as usize).min(MAX_SECTIONS);
        let sections = records::<[U32<LE>; 3]>(&mut header, count).ok()?;
        let [_, address, size] = sections
            .iter()
            .find(|section| section[0].get(LE) == OWNER_COMPOSITE_EXECUTABLE)?;
        let name = self
            .data_at(address.get(LE))
            .ok()?
            .clamped(0, size.get(LE) as usize)
            .bytes();
        name.split(|&byte| byte == 0).next().map(Name)
    }

    /// Whether the image holds native code of its own, as C++/CLI writes.
    pub fn is_mixed_mode(&self) -> bool {
        self.cli_flags() & 1 == 0 && !self.is_ready_to_run()
    }

    /// The bytes from a relative virtual address to the end of its section.
    pub fn data_at(&self, address: u32) -> Result<Blob<'a>> {
        self.sections.data_at(address)
    }
}

impl core::fmt::Debug for Image<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Image")
            .field("kind", &self.kind)
            .field("machine", &self.machine())
            .finish_non_exhaustive()
    }
}
