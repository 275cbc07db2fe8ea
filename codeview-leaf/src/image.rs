//! PE images, which name their PDB in the debug directory.
//!
//! A directory entry of type 2 leads to `RSDS`, a GUID, an age and a path. Before Visual C++ 7 it led to `NB10`.

use object::LittleEndian;
use object::pe::{
    IMAGE_DEBUG_TYPE_CODEVIEW, IMAGE_DIRECTORY_ENTRY_DEBUG, IMAGE_NT_OPTIONAL_HDR64_MAGIC,
    ImageDebugDirectory, ImageDosHeader, ImageNtHeaders32, ImageNtHeaders64,
};
use object::pod::slice_from_bytes;
use object::read::pe::{ImageNtHeaders, optional_header_magic};

use crate::bytes::{array_at, range_at, u32_at};
use crate::record::Name;
use crate::{Error, Guid, Identity, Result};

const IMAGE: &str = "PE image";
const DIRECTORY: &str = "debug directory";

/// The minor version of an entry that names a portable PDB.
const PORTABLE: u16 = 0x504d;

/// The PDB that an EXE or DLL was linked with.
#[doc(alias = "RSDS")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PdbReference<'a> {
    /// Where the linker wrote it, as a path on the build machine.
    pub path: Name<'a>,
    /// What [`Pdb::identity`](crate::Pdb::identity) must be.
    pub identity: Identity,
    /// Whether it is a .NET portable PDB, which holds no types.
    pub is_portable: bool,
}

impl<'a> PdbReference<'a> {
    /// The reference in the image `file`, or `None` if it was linked without debug information.
    pub fn of_image(file: &'a [u8]) -> Result<Option<Self>> {
        let directory = match optional_header_magic(file) {
            Ok(IMAGE_NT_OPTIONAL_HDR64_MAGIC) => debug_directory::<ImageNtHeaders64>(file),
            _ => debug_directory::<ImageNtHeaders32>(file),
        }?;
        let cut_short = || Error::truncated(DIRECTORY);
        let count = directory.len() / size_of::<ImageDebugDirectory>();
        let (entries, _) =
            slice_from_bytes::<ImageDebugDirectory>(directory, count).map_err(|()| cut_short())?;
        let Some(entry) = entries
            .iter()
            .find(|entry| entry.typ.get(LittleEndian) == IMAGE_DEBUG_TYPE_CODEVIEW)
        else {
            return Ok(None);
        };
        let (offset, size) = (
            entry.pointer_to_raw_data.get(LittleEndian),
            entry.size_of_data.get(LittleEndian),
        );
        let data = range_at(file, offset.into(), size.into()).ok_or_else(cut_short)?;
        if !data.starts_with(b"RSDS") {
            return Err(Error::invalid(
                DIRECTORY,
                "its CodeView entry is damaged, or from before Visual C++ 7",
            ));
        }
        let guid = Guid(array_at(data, 4).ok_or_else(cut_short)?);
        let identity = Identity {
            guid,
            age: u32_at(data, 20).ok_or_else(cut_short)?,
        };
        let path = Name(
            data[24..]
                .split(|&byte| byte == 0)
                .next()
                .unwrap_or_default(),
        );
        Ok(Some(Self {
            path,
            identity,
            is_portable: entry.minor_version.get(LittleEndian) == PORTABLE,
        }))
    }

    /// The last part of its path. See [`Name::file_name`].
    pub fn file_name(&self) -> Option<Name<'a>> {
        self.path.file_name()
    }
}

/// The bytes of the image `file` from the address `rva` to the end of that section's data, if the file has any there.
pub fn image_data_at(file: &[u8], rva: u32) -> Option<&[u8]> {
    fn data_at<Headers: ImageNtHeaders>(file: &[u8], rva: u32) -> Option<&[u8]> {
        let mut offset = ImageDosHeader::parse(file)
            .ok()?
            .e_lfanew
            .get(LittleEndian)
            .into();
        let (headers, _) = Headers::parse(file, &mut offset).ok()?;
        headers.sections(file, offset).ok()?.pe_data_at(file, rva)
    }
    data_at::<ImageNtHeaders64>(file, rva).or_else(|| data_at::<ImageNtHeaders32>(file, rva))
}

fn debug_directory<Headers: ImageNtHeaders>(file: &[u8]) -> Result<&[u8]> {
    let damaged = |_| Error::invalid(IMAGE, "its headers are damaged or cut short");
    let mut offset = ImageDosHeader::parse(file)
        .map_err(damaged)?
        .e_lfanew
        .get(LittleEndian)
        .into();
    let (headers, directories) = Headers::parse(file, &mut offset).map_err(damaged)?;
    let sections = headers.sections(file, offset).map_err(damaged)?;
    let Some(directory) = directories.get(IMAGE_DIRECTORY_ENTRY_DEBUG) else {
        return Ok(&[]);
    };
    directory
        .data(file, &sections)
        .map_err(|_| Error::invalid(DIRECTORY, "it lies outside the file's sections"))
}
