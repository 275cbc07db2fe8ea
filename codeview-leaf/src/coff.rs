//! COFF objects, and the archives that hold them.

use object::LittleEndian;
use object::pe::{AnonObjectHeaderBigobj, ImageFileHeader};
use object::read::archive::ArchiveFile;
use object::read::coff::CoffHeader;

use crate::bytes::{range_at, u16_at};
use crate::record::Name;
use crate::{Cause, Error, FileKind, Machine, Result, TypeStream};

const OBJECT: &str = "COFF object";
const ARCHIVE: &str = "archive";

/// A COFF object (`.obj`, `.o`), in the plain or the `/bigobj` form.
#[derive(Clone, Copy, Debug)]
pub struct Object<'a> {
    machine: Machine,
    types: Option<&'a [u8]>,
}

impl<'a> Object<'a> {
    /// Reads the headers of the object in `file`.
    pub fn parse(file: &'a [u8]) -> Result<Self> {
        let (machine_offset, types) = match FileKind::of(file) {
            Some(FileKind::Object) if file.starts_with(&[0, 0]) => (6, type_section::<AnonObjectHeaderBigobj>(file)?),
            Some(FileKind::Object) => (0, type_section::<ImageFileHeader>(file)?),
            Some(other) => return Err(Error::new(OBJECT, Cause::WrongKind(other))),
            None => return Err(Error::invalid(OBJECT, "the file does not start with a COFF header")),
        };
        Ok(Self { machine: Machine(u16_at(file, machine_offset).unwrap_or_default()), types })
    }

    /// The machine that it was compiled for.
    pub fn machine(&self) -> Machine {
        self.machine
    }

    /// Its types, or `None` if it was compiled without CodeView. See [`TypeStream::external`] for those it may lack.
    pub fn types(&self) -> Result<Option<TypeStream<'a>>> {
        self.types.map(TypeStream::from_section).transpose()
    }
}

/// The object of a precompiled header has its types in `.debug$P`; any other has them in `.debug$T`.
fn type_section<Header: CoffHeader>(file: &[u8]) -> Result<Option<&[u8]>> {
    let mut offset = 0;
    let header = Header::parse(file, &mut offset).map_err(|_| Error::truncated(OBJECT))?;
    let sections = header.sections(file, offset).map_err(|_| Error::truncated("COFF section table").at(offset))?;
    let named = |name: &[u8; 8]| {
        sections.iter().find(|section| section.name == *name && section.size_of_raw_data.get(LittleEndian) > 0)
    };
    let Some(section) = named(b".debug$P").or_else(|| named(b".debug$T")) else { return Ok(None) };
    let (start, len) = (section.pointer_to_raw_data.get(LittleEndian), section.size_of_raw_data.get(LittleEndian));
    let bytes = range_at(file, start.into(), len.into());
    bytes.map(Some).ok_or_else(|| Error::invalid(OBJECT, "its type section is past the end of the file"))
}

/// A static library (`.lib`, `.a`) or an rlib.
#[derive(Clone, Copy, Debug)]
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
        let archive = ArchiveFile::parse(file).map_err(|_| Error::invalid(ARCHIVE, "its header is damaged"))?;
        if archive.is_thin() {
            return Err(Error::invalid(ARCHIVE, "it is thin, and only names its objects; open those"));
        }
        Ok(Self { file, archive })
    }

    /// Its files, without the symbol and name tables. After a damaged header there are no more.
    pub fn members(&self) -> impl Iterator<Item = Result<ArchiveMember<'a>>> + use<'a> {
        let file = self.file;
        self.archive.members().map(move |member| {
            let member = member.map_err(|_| Error::invalid(ARCHIVE, "the header of a member is damaged"))?;
            let data = member.data(file).map_err(|_| Error::truncated(ARCHIVE).at(member.file_range().0))?;
            Ok(ArchiveMember { name: Name(member.name()), data })
        })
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
}
