//! The symbols of a file with BTF, which itself has no addresses.

use object::{Object, ObjectKind, ObjectSection, ObjectSymbol, SymbolKind};

use super::container::Form;
use super::program::Program;
use super::system_map;
use crate::graph::Symbol;
use crate::import::banner;
use crate::import::public_symbols::PublicSymbol;
use crate::text::lossy;
use crate::{Options, Result};

/// An entry of an ELF file's own table.
pub(super) struct ElfSymbol<'a> {
    pub(super) name: &'a [u8],
    /// In a file that is not linked, the section that `offset` counts from. Otherwise empty.
    pub(super) section: &'a [u8],
    pub(super) offset: u64,
    pub(super) size: u64,
    is_global: bool,
}

pub(super) fn of_elf<'a>(program: &Program<'a>) -> Vec<ElfSymbol<'a>> {
    let Some(object) = program.container.elf() else {
        return Vec::new();
    };
    // Symbols can share one long name.
    let mut text_left = program.input.bytes().len().saturating_mul(4);
    let mut all = Vec::new();
    for symbol in object.symbols() {
        let is_place = !matches!(
            symbol.kind(),
            SymbolKind::File | SymbolKind::Section | SymbolKind::Tls
        );
        let (name, mut section) = (symbol.name_bytes().unwrap_or_default(), &b""[..]);
        if object.kind() == ObjectKind::Relocatable {
            let own = symbol
                .section_index()
                .and_then(|index| object.section_by_index(index).ok());
            match own.and_then(|own| own.name_bytes().ok()) {
                Some(name) => section = name,
                None => continue,
            }
        }
        let Some(left) = text_left.checked_sub(name.len() + section.len()) else {
            break;
        };
        text_left = left;
        if is_place && !symbol.is_undefined() && !name.is_empty() {
            all.push(ElfSymbol {
                name,
                section,
                offset: symbol.address(),
                size: symbol.size(),
                is_global: symbol.is_global(),
            });
        }
    }
    all
}

/// Those that have an address.
pub(super) fn linked(program: &Program<'_>, options: &Options) -> Result<Vec<Symbol>> {
    let (container, own) = (&program.container, of_elf(program));
    let is_kernel = match container.form {
        Form::Elf(_) => container.elf_kernel().is_some(),
        Form::Raw => {
            program.kernel.is_none() && program.table.struct_named(b"task_struct").is_some()
        }
        Form::Arm64Image | Form::RiscVImage => true,
    };
    if is_kernel && own.is_empty() {
        return system_map::symbols(program.input, container, options);
    }
    let mut symbols = Vec::new();
    for symbol in own.iter().filter(|symbol| symbol.section.is_empty()) {
        let bytes = || banner::loaded_from(container.elf()?, symbol.offset);
        symbols.push(Symbol {
            name: lossy(symbol.name).into_owned(),
            address: symbol.offset,
            size: symbol.size,
            is_global: symbol.is_global,
            ty: None,
            contents: banner::at(symbol.name, bytes),
        });
    }
    Ok(symbols)
}

/// The same, and those that have only a section and an offset.
pub(super) fn public(program: &Program<'_>, options: &Options) -> Result<Vec<PublicSymbol>> {
    let mut all = PublicSymbol::among(linked(program, options)?);
    for symbol in of_elf(program)
        .iter()
        .filter(|symbol| !symbol.section.is_empty())
    {
        all.push(PublicSymbol {
            name: lossy(symbol.name).into_owned(),
            section: lossy(symbol.section).into_owned(),
            offset: symbol.offset,
            size: symbol.size,
        });
    }
    Ok(all)
}
