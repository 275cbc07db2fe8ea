//! Portable PDBs: how an assembly names its own, and the source files that one lists.
//!
//! An assembly's debug directory has an entry of type 2 with the id and the path of its PDB, and one of type 17 if the
//! PDB is embedded. A PDB is metadata with tables of its own, so [`Metadata::parse`] opens it.
//!
//! A PDB has lines only for the statements of methods. Of a type it tells the files at most, and of a field or an
//! `extern` method nothing.

use alloc::{borrow::Cow, string::String, vec::Vec};

use object::LittleEndian as LE;
use object::pe::ImageDebugDirectory;

use crate::coded_index::{Coded, HasCustomDebugInformation};
use crate::container::inflate;
use crate::limits::MAX_NAME_LENGTH;
use crate::reader::Reader;
use crate::table::{CustomDebugInformation, Document, MethodDebugInformation, Module, TypeDef};
use crate::{Blob, BlobIndex, Error, ErrorKind, Guid, Handle, Image, Metadata, Name, Result, Row};

const CODEVIEW_ENTRY: u32 = 2;
const EMBEDDED_PDB_ENTRY: u32 = 17;
/// The minor version of a CodeView entry whose PDB is a portable one.
const PORTABLE: u16 = 0x504d;

const EMBEDDED_SOURCE: Guid = guid(0x0e8a571b_6926_466e_b4ad_8ab04611f5fe);
const TYPE_DOCUMENTS: Guid = guid(0x932e74bc_dba9_4478_8d46_0f32a7bab3d3);
const COMPILATION_OPTIONS: Guid = guid(0xb5feec05_8cd0_4a83_96da_466284bb4bd8);

/// The `language` of a document in C#.
pub const CSHARP: Guid = guid(0x3f5162f8_07c6_11d3_9053_00c04fa302a1);
/// The `hash_algorithm` of a document whose hash is SHA-256.
pub const SHA256: Guid = guid(0x8829d00f_11b8_4213_878b_770e8597ac16);

/// From its digits as they are written.
const fn guid(digits: u128) -> Guid {
    let [a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p] = digits.to_be_bytes();
    Guid([d, c, b, a, f, e, h, g, i, j, k, l, m, n, o, p])
}

/// What tells one build's PDB from another's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct PdbId {
    /// Symbol servers know the file by this alone.
    pub guid: Guid,
    /// A time, or more of a hash of the content.
    pub stamp: u32,
}

/// The portable PDB that an assembly was built with.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PdbReference<'a> {
    /// The id that the PDB must have.
    pub id: PdbId,
    /// Where the compiler wrote it. It is text from the file, and not safe to use as a path.
    pub path: Name<'a>,
}

impl<'a> Image<'a> {
    /// The first entry of the debug directory that `is_wanted`, with its data.
    fn debug_entry(
        &self,
        is_wanted: impl Fn(&ImageDebugDirectory) -> bool,
    ) -> Result<Option<(&'a ImageDebugDirectory, Reader<'a>)>> {
        let Some(entry) = self
            .debug_directory()?
            .iter()
            .find(|entry| is_wanted(entry))
        else {
            return Ok(None);
        };
        let data = self.data_at(entry.address_of_raw_data.get(LE))?;
        let data = data.clamped(0, entry.size_of_data.get(LE) as usize);
        Ok(Some((entry, Reader::new(data, "debug directory entry"))))
    }

    /// `None` if it was built without a PDB, or with a Windows one.
    pub fn portable_pdb(&self) -> Result<Option<PdbReference<'a>>> {
        let Some((entry, mut data)) = self.debug_entry(|entry| {
            entry.typ.get(LE).0 == CODEVIEW_ENTRY && entry.minor_version.get(LE) == PORTABLE
        })?
        else {
            return Ok(None);
        };
        expect(&mut data, *b"RSDS")?;
        let (guid, _age) = (Guid(data.array()?), data.u32()?);
        let path = data.rest().bytes().split(|&byte| byte == 0).next();
        let stamp = entry.time_date_stamp.get(LE);
        Ok(Some(PdbReference {
            id: PdbId { guid, stamp },
            path: Name(path.unwrap_or_default()),
        }))
    }

    /// The portable PDB inside it, unpacked.
    pub fn embedded_pdb(&self) -> Result<Option<Vec<u8>>> {
        match self.debug_entry(|entry| entry.typ.get(LE).0 == EMBEDDED_PDB_ENTRY)? {
            Some((_, mut data)) => {
                expect(&mut data, *b"MPDB")?;
                let size = data.u32()?;
                inflate_rest(data, size).map(Some)
            }
            None => Ok(None),
        }
    }
}

fn expect(reader: &mut Reader<'_>, signature: [u8; 4]) -> Result<()> {
    let found = reader.u32()?;
    if found.to_le_bytes() != signature {
        return Err(reader.invalid("signature", found, 4));
    }
    Ok(())
}

fn inflate_rest(reader: Reader<'_>, size: u32) -> Result<Vec<u8>> {
    inflate(reader.rest().bytes(), size.into()).map_err(|kind| reader.error(kind))
}

impl Metadata<'_> {
    /// `None` unless this is a portable PDB.
    pub fn pdb_id(&self) -> Option<PdbId> {
        let stream = self
            .streams()
            .iter()
            .rfind(|stream| stream.name == "#Pdb")?;
        let mut reader = Reader::new(stream.data, "#Pdb");
        Some(PdbId {
            guid: Guid(reader.array().ok()?),
            stamp: reader.u32().ok()?,
        })
    }

    /// The value of the record of this kind that `parent` has.
    fn custom_debug_information(
        &self,
        parent: impl Into<Coded<HasCustomDebugInformation>>,
        kind: Guid,
    ) -> Result<Option<Blob<'_>>> {
        for row in self.find::<CustomDebugInformation>(parent.into().get()) {
            if row.kind()? == Some(kind) {
                return row.value().map(Some);
            }
        }
        Ok(None)
    }

    /// In a portable PDB, the files that declare a top-level type of its assembly and hold none of its statements.
    /// Compilers before Visual Studio 2022 do not record them.
    pub fn type_documents(&self, ty: Row<TypeDef>) -> Result<Vec<Row<Document>>> {
        let value = self.custom_debug_information(ty, TYPE_DOCUMENTS)?;
        let mut reader = Reader::new(value.unwrap_or_default(), "documents of a type");
        let mut documents = Vec::new();
        while !reader.is_empty() {
            documents.push(Row::new(reader.compressed()?));
        }
        Ok(documents)
    }

    /// In a portable PDB, an option that the compiler ran with, such as `define` or `language-version`.
    pub fn compilation_option(&self, name: &str) -> Result<Option<Name<'_>>> {
        let module = Row::<Module>::new(1);
        let value = self.custom_debug_information(module, COMPILATION_OPTIONS)?;
        let mut texts = value.unwrap_or_default().bytes().split(|&byte| byte == 0);
        while let (Some(key), Some(value)) = (texts.next(), texts.next()) {
            if key == name.as_bytes() {
                return Ok(Some(Name(value)));
            }
        }
        Ok(None)
    }
}

impl<'m> Handle<'m, Document> {
    /// Its path where it was compiled. The blob is a separator, and then the blob index of each part.
    pub fn path(self) -> Result<String> {
        let blob = self.name()?;
        let mut reader = Reader::new(blob, "document name");
        let separator = Some(reader.u8()?).filter(|&byte| byte != 0);
        let mut path = Vec::new();
        let mut parts = 0;
        while !reader.is_empty() {
            path.extend(separator.filter(|_| parts > 0));
            parts += 1;
            let part = self.metadata().blob(BlobIndex(reader.compressed()?))?;
            if parts + path.len() + part.bytes().len() > MAX_NAME_LENGTH {
                let kind = ErrorKind::Limit("the length of a name", MAX_NAME_LENGTH);
                return Err(Error::new("document name", blob.offset(), kind));
            }
            path.extend(part.bytes());
        }
        Ok(String::from_utf8_lossy(&path).into_owned())
    }

    /// Its text, if the PDB holds that.
    pub fn embedded_source(self) -> Result<Option<Cow<'m, [u8]>>> {
        let (metadata, parent) = (self.metadata(), self.id());
        let Some(value) = metadata.custom_debug_information(parent, EMBEDDED_SOURCE)? else {
            return Ok(None);
        };
        let mut reader = Reader::new(value, "embedded source");
        Ok(Some(match reader.u32()? {
            0 => Cow::Borrowed(reader.rest().bytes()),
            size => Cow::Owned(inflate_rest(reader, size)?),
        }))
    }
}

impl Handle<'_, MethodDebugInformation> {
    /// The files that hold its statements. A constructor has several if parts of its class initialize fields.
    pub fn documents(self) -> Result<Vec<Row<Document>>> {
        let mut documents = Vec::new();
        if self.document().get() != 0 {
            documents.push(self.document());
            return Ok(documents);
        }
        let mut reader = Reader::new(self.sequence_points()?, "sequence points");
        if reader.is_empty() {
            return Ok(documents);
        }
        let _local_signature = reader.compressed()?;
        documents.push(Row::new(reader.compressed()?));
        let mut is_first = true;
        while !reader.is_empty() {
            // Only the first point can be at the same IL offset as the one before.
            if reader.compressed()? == 0 && !is_first {
                documents.push(Row::new(reader.compressed()?));
                continue;
            }
            is_first = false;
            // A point without extent is a hidden one, and has no line and column.
            if (reader.compressed()?, reader.compressed()?) != (0, 0) {
                let _line_and_column = (reader.compressed()?, reader.compressed()?);
            }
        }
        Ok(documents)
    }
}
