use nano_typedef::rows::*;
use nano_typedef::{
    Cause, Format, Image, Place, Scope, Semantics, StringId, Table, Token, TypeDefFlags, Value,
    split,
};
use serde_json::{Value as Json, json};

use crate::fixture::{self, FORMATS, bytes, changed, push, set_bytes, ty};

#[test]
fn every_type_field_method_and_slot_agrees_with_the_processor() {
    for format in FORMATS {
        let names = ["mscorlib", "Devices", "App", "Large"];
        let files = names.map(|name| bytes(format, name));
        let set = fixture::set(&files);
        for (position, (name, image)) in names.iter().zip(set.images()).enumerate() {
            assert_eq!(image.format(), format, "{name}");
            let dump = String::from_utf8(fixture::file(format, &format!("{name}.jsonl"))).unwrap();
            assert_eq!(dump.lines().count(), image.rows::<TypeDef>().len());
            for line in dump.lines() {
                let mut expected: Json = serde_json::from_str(line).unwrap();
                let id = set.find_type(expected["name"].as_str().unwrap()).unwrap();
                let row = set.row(id).unwrap();
                let kind = match row.flags.semantics() {
                    _ if row.flags.is_delegate() => "delegate",
                    Semantics::Class => "class",
                    Semantics::ValueType => "struct",
                    Semantics::Interface => "interface",
                    Semantics::Enum => "enum",
                };
                let mut methods: Vec<_> = image
                    .methods(&row)
                    .unwrap()
                    .map(|method| image.name(method.name).unwrap())
                    .collect();
                methods.sort_unstable();
                expected["methods"]
                    .as_array_mut()
                    .unwrap()
                    .sort_by_key(|method| method["name"].as_str().unwrap().to_owned());
                let methods: Json = methods.iter().map(|name| json!({"name": name})).collect();
                let mut actual =
                    json!({"name": set.type_name(id).unwrap(), "kind": kind, "methods": methods});
                if kind != "enum" {
                    let fields = image.fields(&row).unwrap().map(|field| {
                        let name = image.name(field.name).unwrap();
                        match set.place(position, field.index()).unwrap().unwrap() {
                            // The processor writes no stub for this attribute, so there is no slot to compare.
                            Place::Slot(_)
                                if expected["name"] == "System.AttributeUsageAttribute" =>
                            {
                                json!({"name": name, "static": false})
                            }
                            Place::Slot(slot) => {
                                json!({"name": name, "static": false, "slot": slot})
                            }
                            _ => json!({"name": name, "static": true}),
                        }
                    });
                    actual["fields"] = fields.collect();
                }
                assert_eq!(actual, expected, "{format}");
            }
        }
    }
}

#[test]
fn rows_have_the_sizes_that_the_interpreter_asserts() {
    let sizes = |format: Format| {
        Vec::from_iter(
            format
                .tables()
                .iter()
                .filter_map(|table| table.row_size(format)),
        )
    };
    assert_eq!(sizes(Format::V1), [12, 8, 8, 8, 24, 8, 16, 8, 4, 8, 24]);
    assert_eq!(
        sizes(Format::V2Early),
        [10, 6, 6, 6, 27, 8, 19, 10, 6, 2, 8, 8, 24]
    );
    assert_eq!(
        sizes(Format::V2Late),
        [10, 6, 8, 6, 27, 10, 19, 10, 6, 2, 8, 8, 24]
    );
}

#[test]
fn scopes_and_flags_are_those_of_the_source() {
    for format in FORMATS {
        let bytes = bytes(format, "Devices");
        let image = Image::parse(&bytes).unwrap();
        assert_eq!(
            (image.assembly_name(), image.header().version.to_string()),
            (Ok("Devices"), "2.0.0.0".into())
        );
        for (name, scope) in [
            ("Empty", Scope::NotPublic),
            ("Device", Scope::Public),
            ("Public", Scope::NestedPublic),
            ("Private", Scope::NestedPrivate),
            ("Family", Scope::NestedFamily),
            ("Assembly", Scope::NestedAssembly),
            ("FamilyAndAssembly", Scope::NestedFamilyAndAssembly),
            ("FamilyOrAssembly", Scope::NestedFamilyOrAssembly),
        ] {
            assert_eq!(ty(&image, name).flags.scope(), scope);
        }
        for (name, flags) in [
            ("Reading", TypeDefFlags::SERIALIZABLE | TypeDefFlags::SEALED),
            (
                "Device",
                TypeDefFlags::ABSTRACT | TypeDefFlags::HAS_FINALIZER,
            ),
            ("Alarm", TypeDefFlags::MULTICAST_DELEGATE),
            (
                "Thermometer",
                TypeDefFlags::HAS_ATTRIBUTES | TypeDefFlags::BEFORE_FIELD_INIT,
            ),
        ] {
            assert!(ty(&image, name).flags.contains(flags), "{name}");
        }
    }
}

#[test]
fn built_in_strings_count_down_from_the_top_id() {
    assert_eq!(
        [0xffff, 0xfffe].map(|id| StringId(id).builtin()),
        [Some(".cctor"), Some(".ctor")]
    );
    assert!(StringId(0xffff - 859).builtin().is_some());
    assert_eq!(StringId(0xffff - 860).builtin(), None);
}

#[test]
fn a_listed_row_has_its_token_offset_and_columns() {
    let bytes = bytes(Format::V1, "App");
    let image = Image::parse(&bytes).unwrap();
    let (listed, typed) = (
        image.list(Table::TypeDef).nth(1).unwrap(),
        ty(&image, "OvenFault"),
    );
    let table_start = usize::from(u16::from_le_bytes([bytes[40 + 4 * 4], bytes[41 + 4 * 4]]));
    assert_eq!(
        (listed.token, listed.offset),
        (Token(0x0400_0001), table_start + 24)
    );
    assert_eq!(
        (typed.token(), typed.offset()),
        (listed.token, listed.offset)
    );
    assert_eq!(
        (listed.columns[0].0, image.value_text(listed.columns[0].1)),
        ("name", "OvenFault".into())
    );
    assert_eq!(listed.columns[3], ("enclosing_type", Value::None));
    assert_eq!(listed.columns.len(), 15);
}

#[test]
fn the_versions_number_their_tables_differently() {
    assert_eq!(
        Format::V1.token(Table::TypeSpec, 2),
        Some(Token(0x0800_0002))
    );
    assert_eq!(
        Format::V2Late.token(Table::TypeSpec, 2),
        Some(Token(0x0900_0002))
    );
    assert_eq!(Format::V1.token(Table::GenericParam, 0), None);
}

#[test]
fn references_alone_tell_the_revision_when_their_size_fits_both() {
    for (format, count) in [(Format::V2Early, 4), (Format::V2Late, 3)] {
        let bytes = changed(&bytes(format, "App"), |image, builder| {
            builder.table_mut(Table::TypeDef).clear();
            builder.table_mut(Table::FieldDef).clear();
            *builder.table_mut(Table::FieldRef) = image.table(Table::FieldRef).repeat(count);
        });
        let image = Image::parse(&bytes).unwrap();
        assert_eq!(
            (image.table(Table::FieldRef).len(), image.format()),
            (24, format)
        );
    }
}

#[test]
fn a_flash_dump_is_split_past_firmware_and_erased_blocks() {
    let [core, devices, app] = set_bytes(Format::V1);
    let firmware = [&b"\x00\x20boot NFMRK1\0 is the marker"[..], &[0x55; 201]].concat();
    let dump = [
        &firmware,
        &core,
        &devices,
        &vec![0xff; 4096],
        &app,
        &vec![0xff; 100],
    ]
    .map(Vec::as_slice)
    .concat();
    let images: Vec<_> = split(&dump).map(Result::unwrap).collect();
    assert_eq!(
        Vec::from_iter(images.iter().map(|image| image.bytes())),
        [&core, &devices, &app]
    );
    assert_eq!(images[2].offset(), dump.len() - 100 - app.len());
    let row = ty(&images[2], "Oven");
    assert_eq!(TypeDef::read(&dump[row.offset()..], Format::V1), Some(*row));
}

#[test]
fn a_damaged_image_does_not_hide_the_next() {
    let [core, mut devices, app] = set_bytes(Format::V2Early);
    devices[36 + 4 * 3 + 3] = 0x7f;
    let file = [core, devices, app].concat();
    let pieces: Vec<_> = split(&file)
        .map(|image| image.and_then(|image| image.assembly_name()))
        .collect();
    assert!(
        matches!(pieces[..], [Ok("mscorlib"), Err(error), Ok("App")] if matches!(error.cause(), Cause::TableBounds { .. }))
    );
}

#[test]
fn no_one_damaged_byte_makes_an_image_pass_for_filler() {
    for format in FORMATS {
        let [core, _, app] = set_bytes(format);
        for filler in [&[][..], &[0xff; 64], &[0; 64]] {
            for at in 0..format.header_size() {
                let mut damaged = app.clone();
                damaged[at] ^= 0x41;
                let file = [&core, filler, &damaged].concat();
                let pieces: Vec<_> = split(&file).collect();
                assert_eq!(pieces.len(), 2, "{format}, byte {at}");
                if at < 7 {
                    let error = pieces[1].as_ref().unwrap_err();
                    assert_eq!(error.cause(), Cause::DamagedMarker);
                    assert_eq!(error.offset(), core.len() + filler.len());
                }
            }
        }
    }
}

#[test]
fn a_file_that_ends_inside_an_image_has_a_damaged_image() {
    let [core, _, app] = set_bytes(Format::V1);
    for kept in 1..app.len() {
        let file = [&core, &app[..kept]].concat();
        let pieces: Vec<_> = split(&file).collect();
        assert!(matches!(pieces[..], [Ok(_), Err(_)]), "{kept} bytes");
    }
}

#[test]
fn the_bytes_outside_readable_images_are_counted() {
    let [core, mut devices, app] = set_bytes(Format::V1);
    devices[..16].fill(0);
    let file = [&[0x20; 30][..], &core, &devices, &app, &[0xff; 12]].concat();
    let mut pieces = split(&file);
    let readable: Vec<_> = pieces.by_ref().map(|piece| piece.is_ok()).collect();
    assert_eq!(readable, [true, false, true]);
    assert_eq!(pieces.bytes_stepped_over(), 30 + devices.len() + 12);
}

#[test]
fn a_resource_ends_where_the_padding_of_the_next_begins() {
    let bytes = changed(&bytes(Format::V1, "App"), |_, builder| {
        builder.table_mut(Table::ResourceData).extend(b"ab\0\0BMP!");
        for (id, kind, flags, data_offset) in [(-5, 3, 0, 0), (9, 1, 1, 4), (0x7fff, 0, 0, 8)] {
            push(builder, |row: &mut Resource| {
                (row.id, row.kind, row.flags, row.data_offset) = (id, kind, flags, data_offset)
            });
        }
    });
    let image = Image::parse(&bytes).unwrap();
    let found: Vec<_> = image
        .resources()
        .map(|row| (row.id, image.resource_data(&row).unwrap()))
        .collect();
    assert_eq!(found, [(-5, &b"ab\0"[..]), (9, b"BMP!")]);
    assert_eq!(image.validate(), []);
}
