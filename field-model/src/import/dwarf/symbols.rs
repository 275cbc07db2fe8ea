//! The symbol table of a linked program.

use object::{Architecture, BinaryFormat, Object, ObjectSection, ObjectSymbol, SymbolKind};

use super::program::Program;

pub(super) struct Symbol<'a> {
    /// Without the underscore that Mach-O and 32-bit Windows put before a C name.
    pub(super) name: &'a [u8],
    /// As the program was linked.
    pub(super) address: u64,
    pub(super) size: u64,
    pub(super) is_function: bool,
    pub(super) is_global: bool,
}

/// The symbols that the program defines, each table in its own order. A stripped program has them in its debug file.
pub(super) fn read<'a>(program: &Program<'a>) -> Vec<Symbol<'a>> {
    let mut all = Vec::new();
    for (bytes, object) in program
        .images
        .iter()
        .rev()
        .filter_map(|&bytes| Some((bytes, object::File::parse(bytes).ok()?)))
    {
        let has_prefix = object.format() == BinaryFormat::MachO
            || object.format() != BinaryFormat::Elf && object.architecture() == Architecture::I386;
        // Symbols can share one long name.
        let mut text_left = bytes.len().saturating_mul(4);
        for symbol in object.symbols().chain(object.dynamic_symbols()) {
            if symbol.is_undefined()
                || matches!(
                    symbol.kind(),
                    SymbolKind::File | SymbolKind::Section | SymbolKind::Tls
                )
            {
                continue;
            }
            let name = symbol.name_bytes().unwrap_or_default();
            let Some(left) = text_left.checked_sub(name.len()) else {
                break;
            };
            text_left = left;
            let is_function = symbol.kind() == SymbolKind::Text;
            // The lowest bit of an Arm function's address marks Thumb code.
            let thumb = u64::from(is_function && object.architecture() == Architecture::Arm);
            let name = name
                .strip_prefix(b"_")
                .filter(|_| has_prefix)
                .unwrap_or(name);
            if !name.is_empty() {
                let (address, size, is_global) =
                    (symbol.address() & !thumb, symbol.size(), symbol.is_global());
                all.push(Symbol {
                    name,
                    address,
                    size,
                    is_function,
                    is_global,
                });
            }
        }
    }
    all
}

/// The bytes that `symbol` starts with, if one of the program's files holds them.
pub(super) fn contents<'a>(program: &Program<'a>, symbol: &Symbol<'_>) -> Option<&'a [u8]> {
    program
        .images
        .iter()
        .filter_map(|&bytes| object::File::parse(bytes).ok())
        .find_map(|object| {
            let mut loaded = object.sections().filter(|section| section.address() != 0);
            loaded.find_map(|section| {
                section
                    .data_range(symbol.address, symbol.size)
                    .ok()?
                    .filter(|it| !it.is_empty())
            })
        })
}
