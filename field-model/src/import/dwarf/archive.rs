//! Tells which members of an archive hold DWARF, and whether the others hide types.

use object::read::archive::ArchiveFile;
use object::{FileFlags, FileKind, Object, ObjectSection, ObjectSymbol, SectionKind, SymbolKind};

use super::container;
use super::platform::Platform;
use super::sections::Family;
use super::wasm;

/// What a member of an archive is.
pub(super) enum Member {
    Dwarf(Platform),
    /// It never had types: it is assembler, an empty object, an import, a note or an rlib's metadata.
    WithoutTypes,
    Lost {
        cause: String,
        fix: &'static str,
    },
}

pub(super) const BUILD_WITH_DEBUG: &str = "build it with -g, and do not strip it";
const REBUILD: &str = "build or fetch the file again";

fn lost(cause: impl ToString, fix: &'static str) -> Member {
    let cause = cause.to_string();
    Member::Lost { cause, fix }
}

pub(super) fn classify(name: &[u8], bytes: &[u8]) -> Member {
    if name.starts_with(b"lib.rmeta") || name == b"__.LIBDEP" {
        return Member::WithoutTypes;
    }
    // The second is the wrapper that Apple's targets put around it.
    if bytes.starts_with(b"BC\xc0\xde") || bytes.starts_with(b"\xde\xc0\x17\x0b") {
        return lost(
            "it is LLVM bitcode, whose types are not read",
            "build it without -flto, or open the linked program",
        );
    }
    if wasm::is_module(bytes) {
        return classify_web_assembly(bytes);
    }
    match FileKind::parse(bytes) {
        Ok(FileKind::CoffImport) => return Member::WithoutTypes,
        Err(_) if is_note(name, bytes) => return Member::WithoutTypes,
        Err(_) => return lost("it is no object of a known format", REBUILD),
        Ok(_) => {}
    }
    let object = match object::File::parse(bytes) {
        Ok(object) => object,
        Err(cause) => return lost(cause, REBUILD),
    };
    if Family::of(&object).is_some() {
        Member::Dwarf(Platform::of(&object))
    } else if container::has_codeview(&object) {
        lost(
            "it holds CodeView, and the other members DWARF",
            "open it by itself",
        )
    } else if has_remains_of_dwarf(&object) {
        lost("its section of DWARF units is missing or empty", REBUILD)
    } else if has_code_or_data(&object) && is_compiled(&object) {
        lost(
            "it was compiled without debug information",
            BUILD_WITH_DEBUG,
        )
    } else {
        Member::WithoutTypes
    }
}

fn classify_web_assembly(bytes: &[u8]) -> Member {
    if let Err(cause) = wasm::sections(bytes) {
        lost(cause, REBUILD)
    } else if wasm::has_section(bytes, ".debug_info") {
        Member::Dwarf(Platform::of_web_assembly(bytes))
    } else if wasm::has_code_or_data(bytes) && wasm::has_section(bytes, "producers") {
        lost(
            "it was compiled without debug information",
            BUILD_WITH_DEBUG,
        )
    } else {
        Member::WithoutTypes
    }
}

/// Whether the symbol index names a member that is not there. Only this shows a cut at the very end of a member.
pub(super) fn lacks_indexed_member(archive: &ArchiveFile<'_>) -> bool {
    let Ok(symbols) = archive.symbols() else {
        return true;
    };
    let mut last = None;
    for symbol in symbols.into_iter().flatten() {
        let Ok(symbol) = symbol else {
            return true;
        };
        let offset = symbol.offset();
        if last.replace(offset.0) != Some(offset.0) && archive.member(offset).is_err() {
            return true;
        }
    }
    false
}

/// Text that does not claim to be an object, such as a licence.
fn is_note(name: &[u8], bytes: &[u8]) -> bool {
    let suffixes: [&[u8]; 4] = [b".o", b".obj", b".lo", b".a"];
    !suffixes.iter().any(|suffix| name.ends_with(suffix))
        && !bytes.contains(&0)
        && std::str::from_utf8(bytes).is_ok()
}

fn has_remains_of_dwarf(object: &object::File<'_>) -> bool {
    object.sections().any(|section| match section.name_bytes() {
        Ok(name) => name.ends_with(b"debug_abbrev") && section.size() > 0,
        Err(_) => true,
    })
}

fn has_code_or_data(object: &object::File<'_>) -> bool {
    for section in object.sections().filter(|section| section.size() > 0) {
        let name = section.name_bytes().unwrap_or_default();
        let is_loaded = matches!(
            section.kind(),
            SectionKind::Text
                | SectionKind::Data
                | SectionKind::ReadOnlyData
                | SectionKind::ReadOnlyDataWithRel
                | SectionKind::UninitializedData
                | SectionKind::Tls
                | SectionKind::UninitializedTls
        );
        if is_loaded && name != GCC_MARK_IN_COFF {
            return true;
        }
    }
    // GCC marks an object that holds only the intermediate code of `-flto` with a common symbol, too.
    object.symbols().any(|symbol| symbol.is_common())
}

const GCC_MARK_IN_COFF: &[u8] = b".rdata$zzz";

/// Whether a compiler made it, as opposed to an assembler alone.
fn is_compiled(object: &object::File<'_>) -> bool {
    let source = object.symbols().find(|it| it.kind() == SymbolKind::File);
    if let Some(name) = source.and_then(|symbol| symbol.name().ok()) {
        let name = name.to_ascii_lowercase();
        let suffixes = [".s", ".sx", ".asm", ".nasm"];
        // GNU as calls a source `fake` if it has no name.
        return name != "fake" && !suffixes.iter().any(|suffix| name.ends_with(suffix));
    }
    if let FileFlags::MachO { flags } = object.flags() {
        return flags.contains(object::macho::MH_SUBSECTIONS_VIA_SYMBOLS);
    }
    let marks: [&[u8]; 3] = [b".comment", b".llvm_addrsig", GCC_MARK_IN_COFF];
    let has_mark = |name: &&[u8]| object.section_by_name_bytes(name).is_some();
    marks.iter().any(has_mark)
}
