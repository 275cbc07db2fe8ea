//! Files that hold assemblies: one call tells the container from its content and lists what is in it.
//!
//! ```
//! use ecma335_tables::{Metadata, container, table::TypeDef};
//!
//! fn count_types(file: &[u8]) -> ecma335_tables::Result<usize> {
//!     let mut types = 0;
//!     for entry in container::assemblies(file)?.entries() {
//!         types += Metadata::parse(&entry.read()?)?.rows::<TypeDef>().len();
//!     }
//!     Ok(types)
//! }
//!
//! assert!(count_types(b"plain text").is_err());
//! ```

mod bundle;
mod host;
#[cfg(feature = "nupkg")]
mod package;

use alloc::{borrow::Cow, vec, vec::Vec};

use miniz_oxide::inflate::decompress_slice_iter_to_slice;

use crate::limits::{MAX_UNPACKED_ENTRY, MAX_UNPACKED_TOTAL};
use crate::{Blob, Error, ErrorKind, ImageKind, Metadata, Name, Result, table::Module};

/// Deflate cannot do better, so a larger claim is false and is refused before anything is allocated.
const MAX_DEFLATE_RATIO: u64 = 1032;

/// What a file turned out to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ContainerKind {
    /// One assembly, module or WinMD file.
    Image(ImageKind),
    /// Metadata with nothing around it, such as a portable PDB.
    Metadata,
    /// A single-file application, for any operating system.
    Bundle,
    /// A NuGet package, or any other zip file with assemblies in it.
    Package,
}

/// The assemblies of one file.
#[derive(Clone, Debug)]
pub struct Container<'a> {
    kind: ContainerKind,
    entries: Vec<Entry<'a>>,
}

impl<'a> Container<'a> {
    /// What the file is.
    pub fn kind(&self) -> ContainerKind {
        self.kind
    }

    /// The assemblies, in the file's order. There is one at least.
    pub fn entries(&self) -> &[Entry<'a>] {
        &self.entries
    }
}

/// One assembly, not yet unpacked.
///
/// A package's entries are picked by their names, so one may turn out to be native: [`ErrorKind::NoMetadata`].
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    name: Name<'a>,
    /// An entry that cannot be read is still listed, so that it costs only itself.
    stored: Result<Blob<'a>>,
    /// The size after inflating, if the entry is compressed.
    inflated_size: Option<u64>,
    #[cfg(feature = "nupkg")]
    crc32: Option<u32>,
}

/// Lists the assemblies in a PE or Webcil file, bare metadata, a single-file bundle or a NuGet package.
///
/// Nothing is unpacked. The error is [`ErrorKind::UnknownFormat`] or [`ErrorKind::NoMetadata`] for a file that is
/// none of these.
pub fn assemblies(file: &[u8]) -> Result<Container<'_>> {
    let refusal = match Metadata::salvage(file) {
        Ok(metadata) => return Ok(single(file, &metadata)),
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::UnknownFormat | ErrorKind::NoMetadata
            ) =>
        {
            error
        }
        Err(error) => return Err(error),
    };
    let (kind, entries) = match bundle::header_offset(file) {
        Some(header) => (ContainerKind::Bundle, bundle::entries(file, header)?),
        #[cfg(feature = "nupkg")]
        None if file.starts_with(package::MAGIC) => (
            ContainerKind::Package,
            package::entries(file, package::may_be_assembly)?,
        ),
        None => return Err(refusal),
    };
    check_sizes(file, &entries).map_err(|kind| Error::new("archive directory", 0, kind))?;
    Ok(Container { kind, entries })
}

/// Lists the files of a NuGet package that have this extension, such as nanoFramework's `pe`. There is one at least.
#[cfg(feature = "nupkg")]
pub fn package_files<'a>(file: &'a [u8], extension: &str) -> Result<Vec<Entry<'a>>> {
    if !file.starts_with(package::MAGIC) {
        return Err(Error::new("zip archive", 0, ErrorKind::UnknownFormat));
    }
    let entries = package::entries(file, |path| package::has_extension(path, extension))?;
    check_sizes(file, &entries).map_err(|kind| Error::new("archive directory", 0, kind))?;
    Ok(entries)
}

fn single<'a>(file: &'a [u8], metadata: &Metadata<'a>) -> Container<'a> {
    let name = metadata
        .rows::<Module>()
        .next()
        .and_then(|module| metadata.string(module.raw().name).ok());
    Container {
        kind: metadata.image().map_or(ContainerKind::Metadata, |image| {
            ContainerKind::Image(image.kind())
        }),
        entries: vec![Entry::new(name.unwrap_or_default(), Ok(file.into()), None)],
    }
}

/// Bounds the work of reading every entry.
fn check_sizes(file: &[u8], entries: &[Entry<'_>]) -> core::result::Result<(), ErrorKind> {
    let stored: u64 = entries
        .iter()
        .flat_map(|entry| entry.stored)
        .map(|blob| blob.bytes().len() as u64)
        .sum();
    let sizes = entries.iter().filter_map(|entry| entry.inflated_size);
    let inflated: u64 = sizes
        .filter(|&size| size <= MAX_UNPACKED_ENTRY as u64)
        .sum();
    if entries.is_empty() {
        Err(ErrorKind::NoAssemblies)
    } else if stored > file.len() as u64 {
        Err(ErrorKind::Unpack("its entries overlap"))
    } else if inflated > MAX_UNPACKED_TOTAL as u64 {
        Err(ErrorKind::Limit(
            "the unpacked size of all entries",
            MAX_UNPACKED_TOTAL,
        ))
    } else {
        Ok(())
    }
}

impl<'a> Entry<'a> {
    fn new(name: Name<'a>, stored: Result<Blob<'a>>, inflated_size: Option<u64>) -> Self {
        Self {
            name,
            stored,
            inflated_size,
            #[cfg(feature = "nupkg")]
            crc32: None,
        }
    }

    /// The path inside a bundle or package; for a file that is one module, the name that the module gives itself.
    ///
    /// It is text from the file, and not safe to use as a path.
    pub fn name(&self) -> Name<'a> {
        self.name
    }

    /// The bytes for [`Metadata::parse`]: borrowed, unless they had to be inflated.
    pub fn read(&self) -> Result<Cow<'a, [u8]>> {
        let stored = self.stored?;
        let fault = |kind| Error::new("archive entry", stored.offset(), kind);
        let bytes = match self.inflated_size {
            Some(size) => Cow::Owned(inflate(stored.bytes(), size).map_err(fault)?),
            None => Cow::Borrowed(stored.bytes()),
        };
        #[cfg(feature = "nupkg")]
        if self
            .crc32
            .is_some_and(|expected| expected != rawzip::crc32(&bytes))
        {
            return Err(fault(ErrorKind::Unpack("its checksum is wrong")));
        }
        Ok(bytes)
    }
}

impl core::fmt::Debug for Entry<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Entry")
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}

pub(crate) fn inflate(compressed: &[u8], size: u64) -> core::result::Result<Vec<u8>, ErrorKind> {
    const DAMAGED: ErrorKind =
        ErrorKind::Unpack("its compressed data is damaged, or not of the stated size");
    if size > MAX_UNPACKED_ENTRY as u64 {
        return Err(ErrorKind::Limit("the unpacked size", MAX_UNPACKED_ENTRY));
    }
    if size > compressed.len() as u64 * MAX_DEFLATE_RATIO {
        return Err(DAMAGED);
    }
    let mut bytes = Vec::new();
    bytes
        .try_reserve_exact(size as usize)
        .map_err(|_| ErrorKind::Unpack("there is not enough memory to unpack it"))?;
    bytes.resize(size as usize, 0);
    match decompress_slice_iter_to_slice(&mut bytes, core::iter::once(compressed), false, true) {
        Ok(written) if written == bytes.len() => Ok(bytes),
        _ => Err(DAMAGED),
    }
}
