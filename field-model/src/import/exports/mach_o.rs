//! The export trie of a Mach-O image, from `LC_DYLD_INFO` or `LC_DYLD_EXPORTS_TRIE`.

use object::read::macho::{LoadCommandVariant, MachHeader, MachOFile};
use object::{ExportTarget, NameOrOrdinal, Object, macho};

use super::{CodeRanges, Found, LinkedExports, LinkedSymbol};
use crate::graph::ExportKind;

pub(super) fn read<'a, Mach: MachHeader>(
    file: &MachOFile<'a, Mach>,
    code: &CodeRanges,
    exports: &mut LinkedExports<'a>,
) -> object::Result<Found> {
    exports.is_library = match file.macho_header().filetype(file.endian()) {
        macho::MH_DYLIB | macho::MH_BUNDLE => true,
        macho::MH_EXECUTE => false,
        _ => return Ok(Found::NoTable),
    };
    let mut commands = file.macho_load_commands()?;
    while let Some(command) = commands.next()? {
        match command.variant()? {
            LoadCommandVariant::IdDylib(id) => {
                exports.library_name = command.string(file.endian(), id.dylib.name)?;
            }
            LoadCommandVariant::Dylib(needed) => {
                exports.add_dependency(command.string(file.endian(), needed.dylib.name)?);
            }
            _ => {}
        }
    }
    for export in file.exports()? {
        let export = export?;
        let NameOrOrdinal::Name(name) = export.name() else {
            continue;
        };
        if name == b"__mh_execute_header" {
            continue;
        }
        let mut symbol = LinkedSymbol::new(without_prefix(name).to_vec(), ExportKind::Unknown);
        symbol.is_weak = export.is_weak();
        match export.target() {
            ExportTarget::Address { address } => {
                symbol.kind = code.kind_at(address);
                symbol.address = Some(address);
            }
            ExportTarget::TlvDescriptor { .. } => symbol.kind = ExportKind::ThreadLocal,
            ExportTarget::Resolver { resolver, .. } => {
                symbol.kind = ExportKind::Function;
                symbol.address = Some(resolver);
                symbol.is_indirect = true;
            }
            ExportTarget::Reexport {
                library,
                name: NameOrOrdinal::Name(name),
            } => symbol.forwarder = [library, b":", without_prefix(name)].concat(),
            _ => {}
        }
        if !exports.push(symbol) {
            break;
        }
    }
    Ok(Found::Table)
}

fn without_prefix(name: &[u8]) -> &[u8] {
    name.strip_prefix(b"_").unwrap_or(name)
}
