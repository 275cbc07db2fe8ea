//! The export table of a PE image.

use object::read::pe::{ImageNtHeaders, PeFile};
use object::{ExportFlags, ExportTarget, NameOrOrdinal, Object, ObjectKind, ObjectSection};

use super::{CodeRanges, Found, LinkedExports, LinkedSymbol};
use crate::graph::ExportKind;

pub(super) fn read<'a, Pe: ImageNtHeaders>(
    file: &PeFile<'a, Pe>,
    code: &CodeRanges,
    exports: &mut LinkedExports<'a>,
) -> object::Result<Found> {
    // MinGW's debug files keep the headers of the program's sections, without their bytes.
    if let Some(section) = file.section_by_name(".edata")
        && section.file_range().is_none_or(|(_, size)| size == 0)
    {
        return Ok(Found::NoTable);
    }
    exports.is_library = file.kind() == ObjectKind::Dynamic;
    if let Some(table) = file.export_table()? {
        let name = table.directory().name.get(object::LittleEndian);
        if name != 0 {
            exports.library_name = table.name_from_pointer(name)?;
        }
    }
    for export in file.exports()? {
        let export = export?;
        let mut symbol = LinkedSymbol::new(&b""[..], ExportKind::Unknown);
        match export.target() {
            ExportTarget::Address { address } => {
                symbol.kind = code.kind_at(address);
                symbol.address = address.checked_sub(file.relative_address_base());
            }
            ExportTarget::Reexport { library, name } => {
                symbol.forwarder = match name {
                    NameOrOrdinal::Name(name) => [library, b".", name].concat(),
                    NameOrOrdinal::Ordinal(ordinal) => {
                        [library, format!(".#{ordinal}").as_bytes()].concat()
                    }
                };
            }
            _ => {}
        }
        if let ExportFlags::Pe { ordinal } = export.flags() {
            symbol.ordinal = Some(ordinal.0.into());
        }
        if let NameOrOrdinal::Name(name) = export.into_name() {
            symbol.name = name;
        }
        if !exports.push(symbol) {
            break;
        }
    }
    Ok(Found::Table)
}
