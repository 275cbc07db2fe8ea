//! The kinds of file that hold DWARF.

use object::read::archive::ArchiveFile;
use object::read::macho::{FatArch, MachOFatFile32, MachOFatFile64};
use object::{Architecture, BinaryFormat, FileKind, Object};

use super::sections::Family;
use super::wasm;

/// Whether the types of this file are in DWARF, or would be if it had any. Windows files may hold CodeView instead.
pub(super) fn recognizes(bytes: &[u8]) -> bool {
    match FileKind::parse(bytes) {
        Ok(FileKind::Archive) => {
            let Ok(archive) = ArchiveFile::parse(bytes) else {
                return false;
            };
            let objects = archive
                .members()
                .map_while(Result::ok)
                .filter_map(|member| member.data(bytes).ok());
            let mut has_dwarf = archive.is_thin();
            for member in objects {
                if wasm::is_module(member) {
                    return true;
                }
                let Ok(object) = object::File::parse(member) else {
                    continue;
                };
                if object.format() != BinaryFormat::Coff || has_codeview(&object) {
                    return object.format() != BinaryFormat::Coff;
                }
                has_dwarf = has_dwarf || Family::of(&object).is_some();
            }
            has_dwarf
        }
        Ok(FileKind::Coff | FileKind::CoffBig | FileKind::Pe32 | FileKind::Pe64) => {
            object::File::parse(bytes).is_ok_and(|object| {
                !has_codeview(&object)
                    && (Family::of(&object).is_some()
                        || matches!(object.gnu_debuglink(), Ok(Some(_))))
            })
        }
        Ok(FileKind::MachO32 | FileKind::MachO64) => true,
        // A Java class starts as a universal file does.
        Ok(FileKind::MachOFat32 | FileKind::MachOFat64) => !slices(bytes).is_empty(),
        _ if wasm::is_module(bytes) => true,
        _ => bytes.starts_with(b"\x7fELF") && !holds_managed_images(bytes),
    }
}

/// GNU ld records a build id as a PDB without a name.
pub(super) fn has_codeview(object: &object::File<'_>) -> bool {
    object
        .pdb_info()
        .is_ok_and(|pdb| pdb.is_some_and(|pdb| !pdb.path().is_empty()))
        || [".debug$T", ".debug$P"]
            .iter()
            .any(|name| object.section_by_name(name).is_some())
}

/// Firmware with nanoFramework images in it is opened for those images.
#[cfg(feature = "nano")]
fn holds_managed_images(bytes: &[u8]) -> bool {
    use object::ObjectSection;
    let has_image = |data: &[u8]| nano_typedef::split(data).any(|image| image.is_ok());
    let Some(object) = object::File::parse(bytes)
        .ok()
        .filter(|object| Family::of(object).is_some())
    else {
        return has_image(bytes);
    };
    let loaded = object.sections().filter(|section| section.address() != 0);
    let mut room = bytes.len();
    let mut contents = loaded.filter_map(|section| section.data().ok());
    contents.any(|data| {
        room.checked_sub(data.len())
            .inspect(|left| room = *left)
            .is_some()
            && has_image(data)
    })
}

#[cfg(not(feature = "nano"))]
fn holds_managed_images(_: &[u8]) -> bool {
    false
}

/// The Mach-O files in a universal one. Any other file has none.
pub(super) fn slices(bytes: &[u8]) -> Vec<(Architecture, &[u8])> {
    fn each<'a>(arches: &[impl FatArch], bytes: &'a [u8]) -> Vec<(Architecture, &'a [u8])> {
        let all = arches
            .iter()
            .filter_map(|arch| Some((arch.architecture(), arch.data(bytes).ok()?)));
        all.filter(|(_, slice)| {
            matches!(
                FileKind::parse(*slice),
                Ok(FileKind::MachO32 | FileKind::MachO64 | FileKind::Archive)
            )
        })
        .collect()
    }
    let narrow = MachOFatFile32::parse(bytes).map(|file| each(file.arches(), bytes));
    narrow
        .or_else(|_| MachOFatFile64::parse(bytes).map(|file| each(file.arches(), bytes)))
        .unwrap_or_default()
}

/// How many parts a universal file says that it has.
pub(super) fn slice_count(bytes: &[u8]) -> usize {
    match (MachOFatFile32::parse(bytes), MachOFatFile64::parse(bytes)) {
        (Ok(file), _) => file.arches().len(),
        (_, Ok(file)) => file.arches().len(),
        _ => 0,
    }
}
