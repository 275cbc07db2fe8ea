//! The dynamic symbols that an ELF file defines, with their versions.

use foldhash::HashSet;
use object::read::elf::{ElfFile, FileHeader, ProgramHeader, SectionHeader, Sym};
use object::{Architecture, Object, ObjectKind, RelocationTarget, elf};

use super::{CodeRanges, Found, LinkedExports, LinkedSymbol};
use crate::graph::ExportKind;

/// Older linkers export these marks from every library. No client needs them.
const LINKER_MARKS: [&[u8]; 13] = [
    b"_init",
    b"_fini",
    b"_end",
    b"_edata",
    b"_etext",
    b"__bss_start",
    b"__bss_start__",
    b"__bss_end__",
    b"_bss_end__",
    b"__end__",
    b"_fbss",
    b"_fdata",
    b"_ftext",
];

pub(super) fn read<'a, Elf: FileHeader>(
    file: &ElfFile<'a, Elf>,
    code: &CodeRanges,
    exports: &mut LinkedExports<'a>,
) -> object::Result<Found> {
    let (endian, sections) = (file.endian(), file.elf_section_table());
    if !matches!(file.kind(), ObjectKind::Executable | ObjectKind::Dynamic) {
        return Ok(Found::NoTable);
    }
    // A debug file keeps the headers of the program's sections, without their bytes.
    if let Some((_, section)) = sections.section_by_name(endian, b".dynsym")
        && section.sh_type(endian) == elf::SHT_NOBITS
    {
        return Ok(Found::NoTable);
    }
    // A Linux kernel exports to its modules through a table of its own, which is not read.
    if sections.section_by_name(endian, b"__ksymtab").is_some() {
        return Ok(Found::NoTable);
    }
    let has_segment = |kind| {
        let mut segments = file.elf_program_headers().iter();
        segments.any(|segment| segment.p_type(endian) == kind)
    };
    if file.elf_dynamic_symbol_table().is_empty() && has_segment(elf::PT_DYNAMIC) {
        exports.lose("it is linked dynamically, and has no section of dynamic symbols");
    }

    let dynamic = file.elf_dynamic_table()?;
    for entry in dynamic.iter() {
        if entry.tag == elf::DT_SONAME {
            exports.library_name = dynamic.string(entry)?;
        } else if entry.tag == elf::DT_NEEDED {
            exports.add_dependency(dynamic.string(entry)?);
        }
    }
    // The C library has an interpreter too, so that it can be run.
    exports.is_library = file.kind() == ObjectKind::Dynamic
        && (!has_segment(elf::PT_INTERP) || !exports.library_name.is_empty());
    read_symbols(file, code, exports)?;
    Ok(Found::Table)
}

/// The values of the symbols that the file defines and refers to through the loader. An alias shares its value.
fn relocation_targets<Elf: FileHeader>(file: &ElfFile<'_, Elf>) -> HashSet<u64> {
    let (endian, table) = (file.endian(), file.elf_dynamic_symbol_table());
    let mut values = HashSet::default();
    for (_, relocation) in file.dynamic_relocations().into_iter().flatten() {
        if let RelocationTarget::Symbol(index) = relocation.target()
            && let Ok(symbol) = table.symbol(index)
            && !symbol.is_undefined(endian)
        {
            values.insert(symbol.st_value(endian).into());
        }
    }
    values
}

fn read_symbols<'a, Elf: FileHeader>(
    file: &ElfFile<'a, Elf>,
    code: &CodeRanges,
    exports: &mut LinkedExports<'a>,
) -> object::Result<()> {
    let (endian, table) = (file.endian(), file.elf_dynamic_symbol_table());
    let versions = file.elf_section_table().versions(endian, file.data())?;
    let used = relocation_targets(file);
    for (index, entry) in table.enumerate() {
        let is_hidden = matches!(entry.st_visibility(), elf::STV_HIDDEN | elf::STV_INTERNAL);
        if entry.is_undefined(endian) || entry.is_local() || is_hidden {
            continue;
        }
        let name = table.symbol_name(endian, entry)?;
        let mut address: u64 = entry.st_value(endian).into();
        let kind = match entry.st_type() {
            elf::STT_FUNC | elf::STT_GNU_IFUNC => ExportKind::Function,
            elf::STT_OBJECT | elf::STT_COMMON => ExportKind::Variable,
            elf::STT_TLS => ExportKind::ThreadLocal,
            elf::STT_NOTYPE if code.contains(address) => ExportKind::Function,
            elf::STT_NOTYPE => ExportKind::Unknown,
            _ => continue,
        };
        let mut symbol = LinkedSymbol::new(name, kind);
        if let Some(versions) = &versions {
            let version_index = versions.version_index(endian, index);
            if let Some(version) = versions.version(version_index.index())? {
                // An executable defines its own copy of each variable that it uses from a library.
                if version.file().is_some() {
                    continue;
                }
                symbol.version = version.name();
                symbol.is_default_version = !version_index.is_hidden();
            }
        }
        let names_version = entry.is_absolute(endian) && name == symbol.version;
        if name.is_empty() || names_version || LINKER_MARKS.contains(&name) {
            continue;
        }
        // The lowest bit of an Arm function's address marks Thumb code.
        if kind == ExportKind::Function && file.architecture() == Architecture::Arm {
            address &= !1;
        }
        if kind != ExportKind::ThreadLocal && !entry.is_absolute(endian) {
            symbol.address = Some(address);
        }
        if matches!(kind, ExportKind::Variable | ExportKind::ThreadLocal) {
            symbol.size = Some(entry.st_size(endian).into());
        }
        symbol.is_weak = entry.is_weak() || entry.st_bind() == elf::STB_GNU_UNIQUE;
        if symbol.is_weak {
            symbol.is_used_within = Some(used.contains(&entry.st_value(endian).into()));
        }
        symbol.is_indirect = entry.st_type() == elf::STT_GNU_IFUNC;
        if !exports.push(symbol) {
            break;
        }
    }
    Ok(())
}
