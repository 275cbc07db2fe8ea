//! Each rule about one image, broken alone.

use nano_typedef::rows::*;
use nano_typedef::*;

use crate::fixture::{FORMATS, bytes, changed, field, method, push, ty};

fn rules(bytes: &[u8]) -> Vec<Rule> {
    let mut rules: Vec<_> = Image::parse(bytes)
        .unwrap()
        .validate()
        .iter()
        .map(|finding| finding.rule)
        .collect();
    rules.dedup();
    rules
}

#[track_caller]
fn breaks(rule: Rule, change: impl Fn(&Image<'_>, &mut ImageBuilder)) {
    for format in FORMATS {
        assert_eq!(
            rules(&changed(&bytes(format, "Devices"), &change)),
            [rule],
            "{format}"
        );
    }
}

#[track_caller]
fn type_breaks(rule: Rule, name: &str, change: impl Fn(&Image<'_>, &mut TypeDef)) {
    breaks(rule, |image, builder| {
        builder
            .update(ty(image, name).index(), |row| change(image, row))
            .unwrap()
    });
}

#[track_caller]
fn field_breaks(rule: Rule, name: &str, change: impl Fn(&mut FieldDef)) {
    breaks(rule, |image, builder| {
        builder.update(field(image, name).index(), &change).unwrap()
    });
}

#[track_caller]
fn method_breaks(rule: Rule, name: &str, change: impl Fn(&mut MethodDef)) {
    breaks(rule, |image, builder| {
        builder
            .update(method(image, name).index(), &change)
            .unwrap()
    });
}

#[test]
fn a_changed_byte_breaks_the_crc_that_covers_it() {
    for format in FORMATS {
        let sound = bytes(format, "Devices");
        let code = Image::parse(&sound).unwrap().table_offset(Table::ByteCode);
        for (at, rule) in [(16, Rule::HeaderCrc), (code, Rule::BodyCrc)] {
            let mut bytes = sound.clone();
            bytes[at] ^= 1;
            assert_eq!(rules(&bytes), [rule]);
        }
    }
}

#[test]
fn what_points_outside_its_table_is_found() {
    breaks(Rule::StringTableVersion, |_, builder| {
        builder.header_mut().string_table_version = 2
    });
    breaks(Rule::TableBounds, |_, builder| {
        builder.table_mut(Table::TypeRef).push(0)
    });
    field_breaks(Rule::String, "Last", |row| row.name = StringId(0x4000));
    field_breaks(Rule::Signature, "Last", |row| {
        row.signature = SignatureId(0x4000)
    });
    method_breaks(Rule::Signature, "Open", |row| row.argument_count = 1);
    method_breaks(Rule::CodeOffset, "Open", |row| {
        row.code = CodeOffset(0x4000)
    });
    type_breaks(Rule::RowIndex, "Empty", |image, row| {
        row.extends = Coded::new(Index::<TypeRef>::new(image.row_count(Table::TypeRef))).unwrap();
    });
    breaks(Rule::RowIndex, |_, builder| {
        builder
            .update(Index::new(0), |row: &mut Attribute| row.owner_table = 1)
            .unwrap()
    });
    breaks(Rule::AttributeOwner, |image, builder| {
        builder
            .update(Index::new(0), |row: &mut Attribute| {
                row.owner_index = image.row_count(Table::TypeDef)
            })
            .unwrap()
    });
    breaks(Rule::Resource, |_, builder| {
        _ = [0, 9].map(|at| push(builder, |row: &mut Resource| row.data_offset = at))
    });
    breaks(Rule::Resource, |_, builder| {
        _ = push(builder, |row: &mut ResourceFile| row.resource_count = 1)
    });
}

#[test]
fn runs_stay_in_their_table_and_apart() {
    type_breaks(Rule::FieldRun, "Empty", |_, row| {
        (row.first_static_field, row.static_field_count) = (Index::new(900), 1)
    });
    type_breaks(Rule::FieldRun, "Empty", |_, row| {
        (row.first_static_field, row.static_field_count) = (Index::new(0), 1)
    });
    type_breaks(Rule::MethodRun, "Mode", |_, row| {
        (row.first_method, row.static_method_count) = (Index::new(0), 1)
    });
    type_breaks(Rule::UnownedRow, "Reading", |_, row| {
        row.instance_field_count -= 1
    });
    let bytes = changed(&bytes(Format::V2Early, "Devices"), |image, builder| {
        builder
            .update(ty(image, "Ring`1").index(), |row| {
                row.first_generic_param = Index::new(0)
            })
            .unwrap();
    });
    assert_eq!(rules(&bytes), [Rule::GenericParamRun]);
}

#[test]
fn flags_that_contradict_each_other_are_found() {
    type_breaks(Rule::TypeFlags, "ISensor", |_, row| {
        row.flags |= TypeDefFlags::SEALED
    });
    type_breaks(Rule::TypeFlags, "Reading", |_, row| {
        row.flags |= TypeDefFlags::MULTICAST_DELEGATE
    });
    type_breaks(Rule::TypeFlags, "Mode", |_, row| {
        row.data_type = DataType::R8
    });
    type_breaks(Rule::TypeFlags, "Deeper", |_, row| {
        row.enclosing_type = Coded::default()
    });
    field_breaks(Rule::FieldFlags, "Last", |row| {
        row.flags |= FieldDefFlags::STATIC
    });
    field_breaks(Rule::FieldFlags, "s_lock", |row| {
        row.flags |= FieldDefFlags::LITERAL
    });
    method_breaks(Rule::MethodFlags, "Open", |row| {
        row.flags |= MethodDefFlags::VIRTUAL
    });
    method_breaks(Rule::MethodFlags, "Dispose", |row| {
        row.flags |= MethodDefFlags::ABSTRACT
    });
}

#[test]
fn cycles_and_twins_are_found() {
    type_breaks(Rule::TypeCycle, "Device", |image, row| {
        row.extends = Coded::new(ty(image, "Thermometer").index()).unwrap()
    });
    type_breaks(Rule::TypeCycle, "Public", |image, row| {
        row.enclosing_type = Coded::new(ty(image, "Deeper").index()).unwrap()
    });
    type_breaks(Rule::DuplicateType, "Empty", |image, row| {
        row.name = ty(image, "Device").name
    });
    let files = [
        bytes(Format::V1, "mscorlib"),
        changed(&bytes(Format::V1, "Devices"), |image, builder| {
            builder
                .update(field(image, "When").index(), |row| {
                    row.signature = field(image, "Last").signature
                })
                .unwrap();
        }),
    ];
    let first = &crate::fixture::set(&files).validate()[0];
    assert_eq!(
        (first.rule, first.type_name.as_deref()),
        (Rule::TypeCycle, Some("Devices.Reading"))
    );
}

#[test]
fn a_finding_names_its_row() {
    let bytes = changed(&bytes(Format::V1, "App"), |image, builder| {
        builder
            .update(field(image, "DoorOpen").index(), |row| {
                row.flags |= FieldDefFlags::STATIC
            })
            .unwrap();
    });
    assert_eq!(
        Image::parse(&bytes).unwrap().validate()[0].to_string(),
        "nano-field-flags: 0x05000001 App.Oven::DoorOpen: it is among the instance fields, but static"
    );
}

#[test]
fn static_fields_that_the_stubs_pass_over_shift_those_behind_them() {
    let hide_device = |native_checksum| {
        changed(&bytes(Format::V1, "Devices"), |image, builder| {
            let name = builder
                .add_string("<PrivateImplementationDetails>")
                .unwrap();
            builder
                .update(ty(image, "Device").index(), |row| {
                    (row.name, row.namespace) = (name, StringId(0))
                })
                .unwrap();
            builder.header_mut().native_checksum = native_checksum;
        })
    };
    assert_eq!(rules(&hide_device(0)), []);
    let found = Image::parse(&hide_device(1)).unwrap().validate();
    assert_eq!(
        Vec::from_iter(found.iter().map(|finding| finding.rule)),
        [Rule::StubIndex; 2]
    );
    assert!(
        found[1]
            .message
            .contains("index 2 on the device, but at 1 in"),
        "{}",
        found[1]
    );
}

#[test]
fn a_v2_class_without_a_base_has_unknown_slots() {
    let files = [changed(
        &bytes(Format::V2Early, "Devices"),
        |image, builder| {
            builder
                .update(ty(image, "Log").index(), |row| {
                    row.extends = Coded::default()
                })
                .unwrap();
        },
    )];
    assert_eq!(rules(&files[0]), [Rule::DroppedBase]);
    let set = crate::fixture::set(&files);
    assert_eq!(
        set.first_slot(set.find_type("Devices.Log").unwrap()),
        Err(Unknown::DroppedBase { name: "Log" })
    );
}

#[test]
fn an_enum_that_lost_its_value_is_only_a_warning() {
    let lose =
        |row: &mut TypeDef| (row.data_type, row.instance_field_count) = (DataType::VALUETYPE, 0);
    let image = changed(&bytes(Format::V1, "Devices"), |image, builder| {
        builder.update(ty(image, "Mode").index(), lose).unwrap();
    });
    assert!(rules(&image).contains(&Rule::EnumValue));
    assert!(rules(&image).iter().all(|rule| !rule.is_error()));
}
