use nano_typedef::rows::*;
use nano_typedef::{CodeOffset, Format, Image, MethodDefFlags, Table, TypeBytes};

use crate::fixture::{FORMATS, bytes, changed, method, ty};

fn bytes_of(file: &[u8], name: &str) -> TypeBytes {
    let image = Image::parse(file).unwrap();
    image.flash_report().types[usize::from(ty(&image, name).index().get())]
}

#[test]
fn the_parts_add_up_to_the_file() {
    for format in FORMATS {
        for name in ["mscorlib", "Devices", "App", "Large"] {
            let bytes = bytes(format, name);
            let image = Image::parse(&bytes).unwrap();
            let report = image.flash_report();
            let paddings: usize = bytes[108..108 + format.tables().len()]
                .iter()
                .map(|&byte| usize::from(byte))
                .sum();
            assert_eq!((report.total, report.padding), (bytes.len(), paddings));
            let sum = |part: fn(&TypeBytes) -> usize| report.types.iter().map(part).sum::<usize>();
            let owned = [
                Table::TypeDef,
                Table::FieldDef,
                Table::MethodDef,
                Table::GenericParam,
                Table::Attribute,
            ];
            assert_eq!(
                sum(|ty| ty.rows),
                owned
                    .iter()
                    .map(|&table| image.table(table).len())
                    .sum::<usize>()
            );
            assert_eq!(sum(|ty| ty.code), image.table(Table::ByteCode).len());
            assert_eq!(
                sum(TypeBytes::total) + report.shared + report.rest,
                bytes.len()
            );
        }
    }
}

#[test]
fn a_type_pays_for_what_it_alone_uses() {
    let fault = bytes_of(&bytes(Format::V1, "App"), "OvenFault");
    // One row each of TypeDef, FieldDef and MethodDef; `ldarg.0, call, ret`; `App` and `.ctor` are not its alone.
    assert_eq!(
        (fault.rows, fault.code, fault.strings),
        (24 + 8 + 16, 1 + 3 + 1, "OvenFault\0Cause\0".len())
    );
    assert_eq!(fault.signatures, [0x06, 0x12, 0x09].len());
}

#[test]
fn a_literal_counts_for_the_type_that_loads_it() {
    let plain = bytes(Format::V1, "App");
    let with_literal = changed(&plain, |image, builder| {
        let [loaded, decoy] = ["a literal", "never loaded"]
            .map(|text| builder.add_string(text).unwrap().0.to_le_bytes());
        let code = CodeOffset(image.table(Table::ByteCode).len() as u16);
        let constant = [0x20, 0x72, decoy[0], decoy[1], 0];
        let switch = [0x45, 2, 0x72, decoy[0], decoy[1], 0];
        let handler = [0x72, decoy[0], decoy[1], 0, 0, 0, 0, 0, 0, 0, 0, 0, 1];
        builder
            .table_mut(Table::ByteCode)
            .extend([&constant[..], &switch, &[0x72], &loaded, &[0x2a], &handler].concat());
        let point = |row: &mut MethodDef| {
            (row.code, row.flags) = (code, row.flags | MethodDefFlags::HAS_EXCEPTION_HANDLERS)
        };
        builder
            .update(method(image, "Heat").index(), point)
            .unwrap();
    });
    assert_eq!(
        bytes_of(&with_literal, "Oven").strings - bytes_of(&plain, "Oven").strings,
        "a literal\0".len()
    );
}
