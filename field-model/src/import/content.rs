//! Tells what a file is, when no types could be read from it.

use super::IMPORTERS;

/// What a file without readable types holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    /// Code, or debug information about it. It should have given types.
    Program,
    /// The PDB of a .NET assembly, whose types are in the assembly.
    ManagedSymbols,
    /// A sound file that has no types by nature: an import library, a resource DLL, a linker script, a core file.
    Typeless,
    /// The pointer that Git LFS leaves in the place of a file that it has not fetched.
    LfsPointer,
    /// Anything else.
    Other,
}

/// How much of a text is looked at.
const TEXT_BYTES: usize = 4096;

impl Content {
    pub(crate) fn of(bytes: &[u8]) -> Self {
        let start = &bytes[..bytes.len().min(TEXT_BYTES)];
        if start.starts_with(b"version https://git-lfs.github.com/spec/") {
            return Self::LfsPointer;
        }
        if is_core_file(bytes) || is_linker_script(start) || is_wavefront_model(start) {
            return Self::Typeless;
        }
        #[cfg(feature = "codeview")]
        if let Some(content) = windows::content(bytes) {
            return content;
        }
        // Every zip file is tried as a NuGet package, and many a JSON file as a dump.
        let is_data = start.starts_with(b"PK") || start.trim_ascii_start().starts_with(b"{");
        if !is_data && IMPORTERS.iter().any(|importer| importer.recognizes(bytes)) {
            Self::Program
        } else {
            Self::Other
        }
    }
}

/// An ELF file whose `e_type` is `ET_CORE`, in either byte order.
pub(super) fn is_core_file(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\x7fELF") && matches!(bytes.get(16..18), Some([4, 0] | [0, 4]))
}

/// Toolchains install such scripts under the names of libraries, as `libc.so` is.
fn is_linker_script(start: &[u8]) -> bool {
    let is_command = |line: &str| {
        let command = line.split_once('(').map(|(command, _)| command.trim());
        matches!(command, Some("INPUT" | "GROUP"))
    };
    str::from_utf8(start).is_ok_and(|text| text.lines().any(is_command))
}

/// A 3D model, which shares the extension `.obj` with object files.
fn is_wavefront_model(start: &[u8]) -> bool {
    !start.contains(&0)
        && start
            .split(|&byte| byte == b'\n')
            .any(|line| line.starts_with(b"v "))
}

/// Whether `bytes` are an EXE or a DLL.
pub(crate) fn is_pe_image(bytes: &[u8]) -> bool {
    bytes.starts_with(b"MZ")
}

/// Whether `bytes` have .NET metadata.
pub(crate) fn is_assembly(bytes: &[u8]) -> bool {
    #[cfg(feature = "ecma335")]
    if ecma335_tables::container::assemblies(bytes).is_ok() {
        return true;
    }
    let _ = bytes;
    false
}

/// Whether `bytes` are a single-file application that holds the assembly called `file_name`.
pub(crate) fn bundles_assembly(bytes: &[u8], file_name: &str) -> bool {
    #[cfg(feature = "ecma335")]
    if let Ok(container) = ecma335_tables::container::assemblies(bytes) {
        let mut names = container.entries().iter().map(|entry| entry.name());
        return names.any(|name| name.to_string().eq_ignore_ascii_case(file_name));
    }
    let _ = (bytes, file_name);
    false
}

#[cfg(feature = "codeview")]
mod windows {
    use codeview_leaf::{Archive, FileKind, Pdb};

    use super::Content;

    pub(super) fn content(bytes: &[u8]) -> Option<Content> {
        match FileKind::of(bytes)? {
            FileKind::PortablePdb => Some(Content::ManagedSymbols),
            FileKind::Pdb if Pdb::parse(bytes).is_ok_and(|pdb| pdb.is_managed()) => {
                Some(Content::ManagedSymbols)
            }
            FileKind::Image if has_no_code(bytes) == Some(true) => Some(Content::Typeless),
            FileKind::Archive if has_only_imports(bytes) => Some(Content::Typeless),
            // An object has no signature, so any data may pass for one. Its name must tell.
            FileKind::Object => Some(Content::Other),
            _ => None,
        }
    }

    /// Whether a PE image is whole and none of its sections can be run, as in a DLL of resources or forwarders.
    fn has_no_code(image: &[u8]) -> Option<bool> {
        const IMAGE_SCN_MEM_EXECUTE: usize = 0x2000_0000;
        const IMAGE_SCN_MEM_WRITE: usize = 0x8000_0000;
        let u16_at =
            |at: usize| Some(u16::from_le_bytes(*image.get(at..)?.first_chunk()?) as usize);
        let u32_at =
            |at: usize| Some(u32::from_le_bytes(*image.get(at..)?.first_chunk()?) as usize);
        let header = u32_at(0x3c)?;
        let count = u16_at(header.checked_add(6)?)?;
        let table = header + 24 + u16_at(header + 20)?;
        for section in (0..count).map(|index| table + 40 * index) {
            let end = u32_at(section + 20)?.checked_add(u32_at(section + 16)?)?;
            let flags = u32_at(section + 36)?;
            if end > image.len() || flags & (IMAGE_SCN_MEM_EXECUTE | IMAGE_SCN_MEM_WRITE) != 0 {
                return Some(false);
            }
        }
        Some(count > 0)
    }

    /// Whether an archive is empty, or holds only the stubs by which a DLL is linked.
    fn has_only_imports(bytes: &[u8]) -> bool {
        let Ok(archive) = Archive::parse(bytes) else {
            return false;
        };
        archive
            .members()
            .all(|member| member.is_ok_and(|member| is_import_stub(member.data)))
    }

    fn is_import_stub(member: &[u8]) -> bool {
        // The short form of the PE specification has version 0. The long form is an object with `.idata$` sections.
        let headers = &member[..member.len().min(512)];
        member.starts_with(&[0, 0, 0xff, 0xff, 0, 0])
            || FileKind::of(member) == Some(FileKind::Object)
                && memchr::memmem::find(headers, b".idata$").is_some()
    }
}
