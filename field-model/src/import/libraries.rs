//! The libraries that a program needs, and what their headers and symbols tell before any type is read.

use std::path::{Path, PathBuf};

use aho_corasick::AhoCorasick;
use object::read::elf::{ElfFile, FileHeader};
use object::{BinaryFormat, Object, ObjectSection, elf};

use crate::limits;
use crate::names::query::short_name;
use crate::resolve::{FileKind, Request, recorded_path};

/// The ways to ask for one library: in each folder that the program lists for it, and by its name.
pub(crate) struct NeededLibrary {
    pub(crate) requests: Vec<Request>,
}

/// Those that the program in `image` names. `path` is its file.
pub(super) fn needed_by(image: &[u8], path: &Path) -> Vec<NeededLibrary> {
    let Ok(object) = object::File::parse(image) else {
        return Vec::new();
    };
    let folders = match &object {
        object::File::Elf32(elf) => run_path(elf),
        object::File::Elf64(elf) => run_path(elf),
        _ => None,
    };
    let mut needed = Vec::new();
    let libraries = object.import_libraries().into_iter().flatten();
    for library in libraries.map_while(Result::ok).take(limits::LIBRARIES) {
        if library.name().len() > limits::LIBRARY_PATH_BYTES {
            continue;
        }
        let name = recorded_path(library.name());
        let mut paths = Vec::from_iter(folders.iter().flatten().map(|folder| folder.join(&name)));
        paths.push(name);
        let requests = paths
            .into_iter()
            .map(|it| Request::at(FileKind::Library, it, path));
        needed.push(NeededLibrary {
            requests: requests.collect(),
        });
    }
    needed
}

/// The folders of `DT_RUNPATH` or `DT_RPATH`. One that starts with `$ORIGIN` becomes a relative path.
fn run_path<Elf: FileHeader>(file: &ElfFile<'_, Elf>) -> Option<Vec<PathBuf>> {
    let dynamic = file.elf_dynamic_table().ok()?;
    let mut entries = dynamic.iter();
    let entry = entries.find(|entry| entry.tag == elf::DT_RUNPATH || entry.tag == elf::DT_RPATH)?;
    let text = dynamic.string(entry).ok()?;
    let text = String::from_utf8_lossy(&text[..text.len().min(limits::LIBRARY_PATH_BYTES)]);
    let text = text.replace("${ORIGIN}", ".").replace("$ORIGIN", ".");
    let folders = text.split(':').take(limits::LIBRARY_FOLDERS);
    Some(
        folders
            .map(|folder| recorded_path(folder.as_bytes()))
            .collect(),
    )
}

/// Whether a loader would take `library` for `program`. A universal file has a part for each of several machines.
pub(crate) fn is_for_same_machine(program: &[u8], library: &[u8]) -> bool {
    match (object::File::parse(program), object::File::parse(library)) {
        (Ok(one), Ok(other)) => {
            (one.format(), one.architecture(), one.endianness())
                == (other.format(), other.architecture(), other.endianness())
        }
        _ => true,
    }
}

/// False if `library` is an ELF file with symbols that name none of `classes`. A compiler leaves a class to the
/// library that has its vtable or its constructor.
pub(crate) fn may_define(library: &[u8], classes: &[&str]) -> bool {
    let object = object::File::parse(library).ok();
    let Some(object) = object.filter(|object| object.format() == BinaryFormat::Elf) else {
        return true;
    };
    let Ok(words) = AhoCorasick::new(classes.iter().flat_map(|class| mangled_words(class))) else {
        return true;
    };
    let mut tables = Vec::new();
    for name in [".dynstr", ".strtab"] {
        tables.extend(
            object
                .section_by_name(name)
                .and_then(|section| section.data().ok()),
        );
    }
    tables.retain(|table| !table.is_empty());
    tables.is_empty() || tables.iter().any(|table| words.is_match(table))
}

/// What the symbols of a class's members hold in the Itanium ABI, which has short forms for four of the standard's.
fn mangled_words(class: &str) -> Vec<String> {
    let name = short_name(class).split('<').next().unwrap_or_default();
    let short_form = match name {
        "basic_istream" => Some("_ZNSi"),
        "basic_ostream" => Some("_ZNSo"),
        "basic_iostream" => Some("_ZNSd"),
        "basic_string" => Some("_ZNSs"),
        _ => None,
    };
    let mut words = vec![format!("{}{name}", name.len())];
    words.extend(short_form.map(str::to_owned));
    words
}
