//! The symbol table of a program or an object.

use object::{
    Architecture, BinaryFormat, Object, ObjectKind, ObjectSection, ObjectSymbol, SymbolKind,
    SymbolSection,
};

use super::program::Program;
use crate::import::banner;
use crate::import::public_symbols::PublicSymbol;
use crate::text::lossy;

pub(super) struct Symbol<'a> {
    /// Without the underscore that Mach-O and 32-bit Windows put before a C name.
    pub(super) name: &'a [u8],
    /// As the program was linked.
    pub(super) address: u64,
    /// In a file that is not linked: its section, and its offset there.
    pub(super) section: Option<(&'a [u8], u64)>,
    pub(super) size: u64,
    pub(super) is_function: bool,
    pub(super) is_global: bool,
    is_absolute: bool,
}

/// The symbols that the program defines, each table in its own order. A stripped program has them in its debug file.
pub(super) fn read<'a>(program: &Program<'a>) -> Vec<Symbol<'a>> {
    of_images(&program.images)
}

/// As [`read`], for a program and then its debug file.
pub(super) fn of_images<'a>(images: &[&'a [u8]]) -> Vec<Symbol<'a>> {
    let mut all = Vec::new();
    for &bytes in images.iter().rev() {
        if let Ok(object) = object::File::parse(bytes) {
            let table = object.symbols().chain(object.dynamic_symbols());
            add(&object, bytes.len(), table, &mut all);
        }
    }
    all
}

/// The symbols that the program defines in the table which the loader reads.
pub(super) fn dynamic<'a>(program: &Program<'a>) -> Vec<Symbol<'a>> {
    let mut all = Vec::new();
    if let Some(&bytes) = program.images.first()
        && let Ok(object) = object::File::parse(bytes)
    {
        add(&object, bytes.len(), object.dynamic_symbols(), &mut all);
    }
    all
}

fn add<'a: 'f, 'f>(
    object: &'f object::File<'a>,
    file_size: usize,
    table: impl Iterator<Item = object::Symbol<'a, 'f>>,
    all: &mut Vec<Symbol<'a>>,
) {
    let has_prefix = object.format() == BinaryFormat::MachO
        || object.format() != BinaryFormat::Elf && object.architecture() == Architecture::I386;
    let is_linked = object.kind() != ObjectKind::Relocatable;
    // Symbols can share one long name.
    let mut text_left = file_size.saturating_mul(4);
    for symbol in table {
        if symbol.is_undefined()
            || matches!(
                symbol.kind(),
                SymbolKind::File | SymbolKind::Section | SymbolKind::Tls
            )
        {
            continue;
        }
        let name = symbol.name_bytes().unwrap_or_default();
        let is_function = symbol.kind() == SymbolKind::Text;
        // The lowest bit of an Arm function's address marks Thumb code.
        let thumb = u64::from(is_function && object.architecture() == Architecture::Arm);
        let address = symbol.address() & !thumb;
        let mut section = None;
        if !is_linked
            && let Some(index) = symbol.section_index()
            && let Ok(own) = object.section_by_index(index)
        {
            section = own
                .name_bytes()
                .ok()
                .zip(address.checked_sub(own.address()));
        }
        let length = name.len() + section.map_or(0, |(name, _)| name.len());
        let Some(left) = text_left.checked_sub(length) else {
            break;
        };
        text_left = left;
        let name = name
            .strip_prefix(b"_")
            .filter(|_| has_prefix)
            .unwrap_or(name);
        if !name.is_empty() {
            all.push(Symbol {
                name,
                address,
                section,
                size: symbol.size(),
                is_function,
                is_global: symbol.is_global(),
                is_absolute: symbol.section() == SymbolSection::Absolute,
            });
        }
    }
}

/// The entries of the tables of `images`, which are a program and then its debug file.
pub(super) fn public(images: &[&[u8]], base: Option<u64>) -> Vec<PublicSymbol> {
    let mut all = Vec::new();
    for symbol in of_images(images) {
        let place = match base {
            // The name of a version is such a symbol, and lies nowhere.
            _ if symbol.is_absolute && symbol.address == 0 => None,
            Some(base) => Some(&b""[..]).zip(symbol.address.checked_sub(base)),
            None => symbol.section,
        };
        if let Some((section, offset)) = place {
            all.push(PublicSymbol {
                name: lossy(symbol.name).into_owned(),
                section: lossy(section).into_owned(),
                offset,
                size: symbol.size,
            });
        }
    }
    all
}

/// The banner of a kernel, if `symbol` is that and one of the program's files holds it.
pub(super) fn banner(program: &Program<'_>, symbol: &Symbol<'_>) -> Option<Box<[u8]>> {
    program.images.iter().find_map(|&image| {
        let bytes = || banner::loaded_from(&object::File::parse(image).ok()?, symbol.address);
        banner::at(symbol.name, bytes)
    })
}
