use codeview_leaf::record::{Class, Pointer, PointerAttributes, Properties, Unknown};
use codeview_leaf::write::TypeWriter;
use codeview_leaf::{Cause, Leaf, Pdb, PrimitiveKind, Record, TypeIndex, TypeRecord};

use crate::samples::{definition, fixture};

fn record(leaf: u16, data: &[u8]) -> Record<'_> {
    Record {
        index: TypeIndex(0x1a2f),
        leaf: Leaf(leaf),
        data,
    }
}

/// Each is a leaf, its bytes, and what they mean.
pub(crate) const RECORDS: &[(u16, &[u8], &str)] = &[
    (
        0x1505,
        b"\x02\0\0\x02\x01\x10\0\0\0\0\0\0\x02\x10\0\0\x04\x80\x56\x34\x12\0S\0.?AUS@@\0",
        "LF_STRUCTURE kind=struct count=2 properties=has_unique_name fields=0x1001 derived=0x0000 \
         vtable_shape=0x1002 size=1193046 name=\"S\" unique_name=\".?AUS@@\"",
    ),
    (
        0x1608,
        b"\0\x02\x01\0\x01\x10\0\0\0\0\0\0\x02\x10\0\0\x03\0\x18\0C\0u\0",
        "LF_CLASS2 kind=class count=3 properties=has_unique_name|0x10000 fields=0x1001 derived=0x0000 \
         vtable_shape=0x1002 size=24 name=\"C\" unique_name=\"u\"",
    ),
    (
        0x160b,
        b"\x80\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0I\0",
        "LF_INTERFACE2 kind=interface count=0 properties=forward_reference fields=0x0000 derived=0x0000 \
         vtable_shape=0x0000 size=0 name=\"I\"",
    ),
    (
        0x160a,
        b"\0\x04\0\0\x01\x10\0\0\x02\0\x08\0U\0",
        "LF_UNION2 count=2 properties=sealed fields=0x1001 size=8 name=\"U\"",
    ),
    (
        0x1004,
        b"\x01\0\0\0\x01\x10\0\0\0\0\0\0\0\0\0\0\x04\0\x03Old",
        "LF_CLASS_ST kind=class count=1 properties=none fields=0x1001 derived=0x0000 vtable_shape=0x0000 size=4 \
         name=\"Old\"",
    ),
    (
        0x1006,
        b"\x01\0\0\0\x01\x10\0\0\x04\0\x01U",
        "LF_UNION_ST count=1 properties=none fields=0x1001 size=4 name=\"U\"",
    ),
    (
        0x1007,
        b"\x01\0\0\0\x74\0\0\0\x01\x10\0\0\x01E",
        "LF_ENUM_ST count=1 properties=none underlying=0x0074 fields=0x1001 name=\"E\"",
    ),
    (
        0x1003,
        b"\x74\0\0\0\x22\0\0\0\x0c\0\0",
        "LF_ARRAY_ST element=0x0074 index_type=0x0022 size=12 name=\"\"",
    ),
    (
        0x1503,
        b"\x70\0\0\0\x23\0\0\0\x0a\x80\0\0\0\0\x01\0\0\0\0",
        "LF_ARRAY element=0x0070 index_type=0x0023 size=4294967296 name=\"\"",
    ),
    (
        0x1002,
        b"\x74\0\0\0\x4c\x84\0\0\x05\x10\0\0\x01\0",
        "LF_POINTER pointee=0x0074 attributes=data_member|kind:0xc|size:4|const class=0x1005 representation=1",
    ),
    (
        0x1001,
        b"\x74\0\0\0\x03\0",
        "LF_MODIFIER ty=0x0074 qualifiers=const|volatile",
    ),
    (
        0x1009,
        b"\x03\0\0\0\x01\x10\0\0\x02\x10\0\0\x0b\x02\x01\0\x03\x10\0\0\xf8\xff\xff\xff",
        "LF_MFUNCTION returns=0x0003 class=0x1001 this=0x1002 convention=__thiscall options=2 count=1 \
         arguments=0x1003 this_adjustment=-8",
    ),
    (
        0x1201,
        b"\x02\0\0\0\x74\0\0\0\0\0\0\0",
        "LF_ARGLIST arguments=[0x0074, 0x0000]",
    ),
    (0x000a, b"\x03\0\x55\x50", "LF_VTSHAPE slots=[5, 5, 5]"),
    (
        0x151d,
        b"\x01\x10\0\0\0\0\0\0\x08\0\0\0\x04\0\0\0t\0f\0",
        "LF_VFTABLE owner=0x1001 base=0x0000 offset=8 names=[\"t\", \"f\"]",
    ),
    (
        0x1601,
        b"\0\0\0\0\x01\x10\0\0f\0",
        "LF_FUNC_ID scope=0x0000 ty=0x1001 name=\"f\"",
    ),
    (
        0x1601,
        b"\0\0\0\0\x01\x10\0\0f\x0012345678",
        "LF_FUNC_ID scope=0x0000 ty=0x1001 name=\"f\" hash=3132333435363738",
    ),
    (
        0x150a,
        b"\x74\0\0\0caf\xe9\0",
        "LF_ALIAS ty=0x0074 name=\"caf\\xe9\"",
    ),
    (
        0x150a,
        b"\x74\0\0\0\x1b[2J\n\0",
        "LF_ALIAS ty=0x0074 name=\"\\u{1b}[2J\\n\"",
    ),
];

#[test]
fn records_read_as_the_format_says() {
    for &(leaf, data, expected) in RECORDS {
        assert_eq!(record(leaf, data).row().to_string(), expected);
    }
}

#[test]
fn records_are_written_as_the_format_says() {
    for &(leaf, data, _) in RECORDS {
        let mut writer = TypeWriter::new();
        writer
            .push_as(Leaf(leaf), record(leaf, data).parse().unwrap())
            .unwrap();
        let padding = &[0xf3, 0xf2, 0xf1][3 - data.len().wrapping_neg() % 4..];
        let len = (2 + data.len() + padding.len()) as u16;
        assert_eq!(
            writer.as_bytes(),
            [&len.to_le_bytes(), &leaf.to_le_bytes(), data, padding].concat()
        );
    }
}

#[test]
fn a_record_cut_short_is_an_error_that_names_it() {
    for &(leaf, data, _) in RECORDS.iter().filter(|(leaf, ..)| *leaf != 0x1601) {
        for len in 0..data.len() {
            let error = record(leaf, &data[..len]).parse().unwrap_err();
            assert_eq!(
                error.to_string(),
                format!("{} 0x1a2f: the data ends too soon", Leaf(leaf))
            );
        }
    }
}

#[test]
fn an_unknown_leaf_is_kept_as_bytes() {
    let unknown = record(0x16ff, b"\x01\x02");
    assert_eq!(
        unknown.parse(),
        Ok(TypeRecord::Unknown(Unknown {
            leaf: Leaf(0x16ff),
            data: b"\x01\x02"
        }))
    );
    assert_eq!(unknown.row().to_string(), "0x16ff data=0102");
}

#[test]
fn wide_forms_tell_definitions_from_references() {
    assert!(record(RECORDS[1].0, RECORDS[1].1).is_definition());
    assert!(!record(RECORDS[2].0, RECORDS[2].1).is_definition());
}

#[test]
fn properties_over_sixteen_bits_select_the_wide_form() {
    let mut writer = TypeWriter::new();
    let class = Class {
        properties: Properties::from_bits_retain(0x1_0000),
        ..definition("S", None)
    };
    assert_eq!(
        writer
            .push_as(Leaf::LF_STRUCTURE, class)
            .unwrap_err()
            .cause(),
        Cause::UnexpectedLeaf(Leaf(0x1505))
    );
    writer.push(class).unwrap();
    assert_eq!(writer.as_bytes()[2..4], [0x09, 0x16]);
}

#[test]
fn the_writer_refuses_what_would_read_back_differently() {
    let mut writer = TypeWriter::new();
    assert!(writer.push(definition("a\0b", None)).is_err());
    assert!(
        writer
            .push(Class {
                unique_name: Some("u".into()),
                ..definition("S", None)
            })
            .is_err()
    );
    assert!(
        writer
            .push(definition(&"x".repeat(0x1_0000), None))
            .is_err()
    );
    assert_eq!(
        (writer.as_bytes(), writer.next_index()),
        (&[][..], TypeIndex::FIRST_RECORD)
    );
}

#[test]
fn missing_and_stray_padding_is_kept() {
    for data in [&b"\x74\0\0\0\x01\0"[..], b"\x74\0\0\0\x01\0me"] {
        let (mut writer, original) = (TypeWriter::new(), record(0x1001, data));
        writer
            .push_like(&original, original.parse().unwrap())
            .unwrap();
        assert_eq!(&writer.as_bytes()[4..], data);
    }
}

#[test]
fn hresult_and_char8_t_are_primitive() {
    let facts = |index| {
        TypeIndex(index)
            .primitive()
            .map(|ty| (ty.name, ty.size, ty.is_signed(), ty.pointer_size))
    };
    assert_eq!(facts(0x0008), Some(("HRESULT", 4, true, None)));
    assert_eq!(facts(0x007c), Some(("char8_t", 1, false, None)));
    assert_eq!(facts(0x0470), Some(("char", 1, true, Some(4))));
    assert_eq!(facts(0x0623), Some(("unsigned __int64", 8, false, Some(8))));
    assert_eq!(TypeIndex(0x0603).primitive_pointee(), Some(TypeIndex::VOID));
    assert_eq!(
        TypeIndex(0x0103).primitive().unwrap().kind,
        PrimitiveKind::NullPointer
    );
    assert_eq!((facts(0x00ff), facts(0x1074)), (None, None));
}

#[test]
fn a_member_pointer_without_a_size_gets_the_one_that_clang_records() {
    let file = fixture("tricky.pdb");
    let types = Pdb::parse(&file).unwrap().types().unwrap();
    let mut seen = 0;
    for record in types.records() {
        if let TypeRecord::Pointer(
            pointer @ Pointer {
                representation: Some(1..),
                ..
            },
        ) = record.unwrap().parse().unwrap()
        {
            let attributes = PointerAttributes(pointer.attributes.0 & !(0x3f << 13));
            assert_eq!(
                Pointer {
                    attributes,
                    ..pointer
                }
                .size(),
                pointer.size()
            );
            seen += 1;
        }
    }
    assert!(seen >= 3);
}
