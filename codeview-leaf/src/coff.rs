//! COFF objects, and the archives that hold them.

use core::fmt;

use object::LittleEndian;
use object::pe::{AnonObjectHeaderBigobj, ImageFileHeader};
use object::read::StringTable;
use object::read::archive::ArchiveFile;
use object::read::coff::{CoffHeader, SectionTable};

use crate::bytes::{range_at, u16_at, u32_at, words_at};
use crate::record::Name;
use crate::type_stream::section::SIGNATURE;
use crate::{Cause, Error, FileKind, Machine, Result, Symbols, TypeStream};

const OBJECT: &str = "COFF object";
const ARCHIVE: &str = "archive";

/// The kind of the subsections of `.debug$S` that hold symbols.
const SYMBOLS: u32 = 0xf1;

/// A COFF object (`.obj`, `.o`), in the plain or the `/bigobj` form.
#[derive(Clone, Copy)]
pub struct Object<'a> {
    file: &'a [u8],
    machine: Machine,
    sections: SectionTable<'a>,
    /// Holds the section names of more than eight bytes.
    strings: StringTable<'a>,
}

impl<'a> Object<'a> {
    /// Reads the headers of the object in `file`.
    pub fn parse(file: &'a [u8]) -> Result<Self> {
        let (machine_offset, (sections, strings)) = match FileKind::of(file) {
            Some(FileKind::Object) if file.starts_with(&[0, 0]) => {
                (6, section_table::<AnonObjectHeaderBigobj>(file)?)
            }
            Some(FileKind::Object) => (0, section_table::<ImageFileHeader>(file)?),
            Some(other) => return Err(Error::new(OBJECT, Cause::WrongKind(other))),
            None => {
                return Err(Error::invalid(
                    OBJECT,
                    "the file does not start with a COFF header",
                ));
            }
        };
        Ok(Self {
            file,
            machine: Machine(u16_at(file, machine_offset).unwrap_or_default()),
            sections,
            strings,
        })
    }

    /// The machine that it was compiled for.
    pub fn machine(&self) -> Machine {
        self.machine
    }

    /// Its types, or `None` if it was compiled without CodeView. See [`TypeStream::external`] for those it may lack.
    pub fn types(&self) -> Result<Option<TypeStream<'a>>> {
        // The object of a precompiled header has its types in `.debug$P`; any other has them in `.debug$T`.
        let section = self
            .sections_named(b".debug$P")
            .chain(self.sections_named(b".debug$T"))
            .next();
        section
            .map(|section| TypeStream::from_section(section?))
            .transpose()
    }

    /// The variables, functions, constants and typedefs of its `.debug$S` sections, those within functions too.
    pub fn symbols(&self) -> Result<Symbols<'a>> {
        let mut symbols = Symbols::empty();
        let mut unread = self.file.len();
        for section in self.sections_named(b".debug$S") {
            let section = section?;
            unread = unread
                .checked_sub(section.len())
                .ok_or_else(|| Error::invalid(OBJECT, "sections overlap"))?;
            if u32_at(section, 0) != Some(SIGNATURE) {
                return Err(
                    Error::invalid(".debug$S", "its CodeView version is not supported").at(0),
                );
            }
            // Each subsection is a kind, a length and its bytes, padded to a multiple of four.
            let mut offset = 4;
            while let Some([kind, len]) = words_at(section, offset) {
                let bytes = range_at(section, offset as u64 + 8, len.into());
                let bytes = bytes.ok_or_else(|| Error::truncated(".debug$S").at(offset as u64))?;
                if kind == SYMBOLS {
                    symbols.records.push(bytes)?;
                }
                offset += 8 + bytes.len().next_multiple_of(4);
            }
        }
        Ok(symbols)
    }

    /// Whether it has a section of this name.
    pub fn has_section(&self, name: impl AsRef<[u8]>) -> bool {
        self.sections
            .section_by_name(self.strings, name.as_ref())
            .is_some()
    }

    /// Whether it defines any code or variable. An object compiled from an empty file does not.
    pub fn has_code_or_variables(&self) -> bool {
        self.sections.iter().any(|section| {
            let is_of_program = [&b".text"[..], b".data", b".bss", b".rdata", b".tls"]
                .iter()
                .any(|prefix| section.name.starts_with(prefix));
            is_of_program && section.size_of_raw_data.get(LittleEndian) > 0
        })
    }

    fn sections_named(&self, name: &[u8; 8]) -> impl Iterator<Item = Result<&'a [u8]>> {
        self.sections
            .iter()
            .filter(move |section| section.name == *name)
            .filter_map(|section| {
                let start = section.pointer_to_raw_data.get(LittleEndian);
                match range_at(
                    self.file,
                    start.into(),
                    section.size_of_raw_data.get(LittleEndian).into(),
                ) {
                    Some([]) => None,
                    Some(bytes) => Some(Ok(bytes)),
                    None => Some(Err(Error::invalid(
                        OBJECT,
                        "a debug section is past the end of the file",
                    ))),
                }
            })
    }
}

impl fmt::Debug for Object<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Object")
            .field("machine", &self.machine)
            .finish_non_exhaustive()
    }
}

fn section_table<Header: CoffHeader>(file: &[u8]) -> Result<(SectionTable<'_>, StringTable<'_>)> {
    let mut offset = 0;
    let header = Header::parse(file, &mut offset).map_err(|_| Error::truncated(OBJECT))?;
    let sections = header
        .sections(file, offset)
        .map_err(|_| Error::truncated("COFF section table").at(offset))?;
    // The CodeView sections have short names, so they are found without the strings.
    let strings = match header.symbols(file) {
        Ok(symbols) => symbols.strings(),
        Err(_) => StringTable::default(),
    };
    Ok((sections, strings))
}

/// A static library (`.lib`, `.a`) or an rlib.
#[derive(Clone, Copy)]
pub struct Archive<'a> {
    file: &'a [u8],
    archive: ArchiveFile<'a>,
}

/// A file in an [`Archive`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ArchiveMember<'a> {
    /// Its name, which may be a path, and need not be unique.
    pub name: Name<'a>,
    /// Its contents.
    pub data: &'a [u8],
}

impl<'a> Archive<'a> {
    /// Reads the headers of the archive in `file`.
    pub fn parse(file: &'a [u8]) -> Result<Self> {
        let archive = ArchiveFile::parse(file)
            .map_err(|_| Error::invalid(ARCHIVE, "its header is damaged"))?;
        if archive.is_thin() {
            return Err(Error::invalid(
                ARCHIVE,
                "it is thin, and only names its objects; open those",
            ));
        }
        Ok(Self { file, archive })
    }

    /// Its files, without the symbol and name tables. After a damaged header there are no more.
    pub fn members(&self) -> impl Iterator<Item = Result<ArchiveMember<'a>>> + use<'a> {
        let file = self.file;
        self.archive.members().map(move |member| {
            let member =
                member.map_err(|_| Error::invalid(ARCHIVE, "the header of a member is damaged"))?;
            let data = member
                .data(file)
                .map_err(|_| Error::truncated(ARCHIVE).at(member.file_range().0))?;
            Ok(ArchiveMember {
                name: Name(member.name()),
                data,
            })
        })
    }

    /// Checks that every member which the symbol index names is there.
    ///
    /// An archive does not state its length, so only the index shows that it was cut at the end of a member.
    pub fn check_index(&self) -> Result<()> {
        let damaged = |_| Error::invalid(ARCHIVE, "its symbol index is damaged");
        let Some(symbols) = self.archive.symbols().map_err(damaged)? else {
            return Ok(());
        };
        for symbol in symbols {
            let offset = symbol.map_err(damaged)?.offset();
            if self.archive.member(offset).is_err() {
                let why = "its symbol index names a member that is not there";
                return Err(Error::invalid(ARCHIVE, why).at(offset.0));
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Archive<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Archive").finish_non_exhaustive()
    }
}

impl<'a> ArchiveMember<'a> {
    /// The member as an object. It is `None` for an import stub, rustc's metadata, or another file that is not code.
    pub fn object(&self) -> Result<Option<Object<'a>>> {
        match FileKind::of(self.data) {
            Some(FileKind::Object | FileKind::LinkTimeObject) => Object::parse(self.data).map(Some),
            _ => Ok(None),
        }
    }

    /// Whether it is of a kind that never holds types: an import stub, a list of aliases, compiled resources, rustc's
    /// metadata, or a table of the librarian's.
    pub fn is_auxiliary(&self) -> bool {
        const IMPORT_STUB: &[u8] = &[0, 0, 0xff, 0xff, 0, 0];
        const RESOURCES: &[u8] = &[0, 0, 0, 0, 0x20, 0, 0, 0, 0xff, 0xff, 0, 0, 0xff, 0xff];
        const RUST_METADATA: &[u8] = b"rust\0\0\0";
        let has_signature = [IMPORT_STUB, RESOURCES, RUST_METADATA]
            .iter()
            .any(|signature| self.data.starts_with(signature));
        // Such as `/<HYBRIDMAP>/`.
        let is_table = self.name.0.starts_with(b"/<");
        has_signature || is_table || self.is_for_any_machine()
    }

    /// Whether it is an object for no particular machine, as the aliases of `oldnames.lib` are, and has no types.
    fn is_for_any_machine(&self) -> bool {
        if u16_at(self.data, 0) != Some(0) {
            return false;
        }
        let Ok((sections, _)) = section_table::<ImageFileHeader>(self.data) else {
            return false;
        };
        let has_types = sections
            .iter()
            .any(|section| matches!(&section.name, b".debug$T" | b".debug$P"));
        !sections.is_empty() && !has_types
    }
}
