//! Forms that MSVC or older compilers write, and clang does not.

use field_model::codeview_leaf::record::{
    AccessChange, Attributes, BaseClass, Class, ClassKind, Enum, Enumerator, FriendClass, Numeric,
    Union,
};
use field_model::codeview_leaf::write::{PdbWriter, TypeWriter};
use field_model::codeview_leaf::{Leaf, Name, TypeIndex};
use field_model::{Kind, MemberKind, Options, Value};

use crate::samples::{class, declare, define, field, fields, member, only, pdb};

#[test]
fn wide_and_length_prefixed_records_read_as_the_usual_ones() {
    let forms = [
        (
            Leaf::LF_STRUCTURE2,
            ClassKind::Struct,
            Leaf::LF_MEMBER,
            Kind::Struct,
        ),
        (
            Leaf::LF_CLASS2,
            ClassKind::Class,
            Leaf::LF_MEMBER,
            Kind::Class,
        ),
        (
            Leaf::LF_INTERFACE2,
            ClassKind::Interface,
            Leaf::LF_MEMBER,
            Kind::Interface,
        ),
        (
            Leaf::LF_STRUCTURE_ST,
            ClassKind::Struct,
            Leaf::LF_MEMBER_ST,
            Kind::Struct,
        ),
    ];
    for (leaf, kind, member_leaf, expected) in forms {
        let mut types = TypeWriter::new();
        let forward = declare(&mut types, class("Inner", None));
        let list = types
            .field_list_as([(member_leaf, field("last", TypeIndex::INT, 70_000))])
            .unwrap();
        types
            .push_as(
                leaf,
                Class {
                    kind,
                    fields: list,
                    size: 70_004,
                    ..class("Inner", None)
                },
            )
            .unwrap();
        let list = types.field_list([field("inner", forward, 0)]).unwrap();
        let outer = Union {
            fields: list,
            size: 70_004,
            name: "Outer".into(),
            ..Union::default()
        };
        types.push_as(Leaf::LF_UNION2, outer).unwrap();

        let graph = pdb(&types).select(&["Outer", "Inner"]).unwrap();
        assert_eq!(fields(only(&graph, "Outer")), ["inner: Inner @ 0 + 70004"]);
        assert_eq!(fields(only(&graph, "Inner")), ["last: int @ 70000 + 4"]);
        assert_eq!(
            (only(&graph, "Inner").kind(), only(&graph, "Outer").kind()),
            (expected, Kind::Union)
        );
    }
}

#[test]
fn rare_members_do_not_cost_the_rest_of_their_list() {
    let mut types = TypeWriter::new();
    let other = define(&mut types, "Other", 4, &[field("x", TypeIndex::INT, 0)]);
    let attributes = Attributes::PUBLIC;
    let members = [
        (
            Leaf::LF_BINTERFACE,
            BaseClass {
                is_interface: true,
                attributes,
                ty: other,
                offset: 0,
            }
            .into(),
        ),
        (Leaf::LF_FRIENDCLS, FriendClass { ty: other }.into()),
        (Leaf::LF_FRIENDCLS_16T, FriendClass { ty: other }.into()),
        (
            Leaf::LF_MEMBERMODIFY,
            AccessChange {
                attributes,
                base: other,
                name: "x".into(),
            }
            .into(),
        ),
        (Leaf::LF_MEMBER, field("status", TypeIndex(0x08), 4)),
    ];
    let list = types.field_list_as(members).unwrap();
    types
        .push(Class {
            fields: list,
            size: 8,
            ..class("Rare", None)
        })
        .unwrap();

    let graph = pdb(&types).graph().unwrap();
    let found: Vec<_> = only(&graph, "Rare")
        .members()
        .map(|it| (it.kind(), it.ty().to_string()))
        .collect();
    let friend = (MemberKind::Friend, "Other");
    let expected = [
        (MemberKind::Base, "Other"),
        friend,
        friend,
        (MemberKind::Field, "HRESULT"),
    ];
    assert_eq!(found, expected.map(|(kind, ty)| (kind, ty.to_owned())));
}

#[test]
fn an_enumerator_is_read_through_the_type_of_its_enum() {
    let cases = [
        (TypeIndex::INT, Numeric::U32(u32::MAX), -1),
        (TypeIndex::UNSIGNED, Numeric::I8(-1), u32::MAX.into()),
        (TypeIndex(0x20), Numeric::I8(-2), 254),
        (TypeIndex(0x13), Numeric::U32(u32::MAX), u32::MAX.into()),
    ];
    for (underlying, value, expected) in cases {
        let mut types = TypeWriter::new();
        let fields = types
            .field_list([Enumerator {
                attributes: Attributes::PUBLIC,
                value,
                name: "A".into(),
            }])
            .unwrap();
        types
            .push(Enum {
                underlying,
                fields,
                name: "E".into(),
                ..Enum::default()
            })
            .unwrap();
        let found = pdb(&types).find("E").unwrap();
        assert_eq!(
            member(found.definition(), "A").value(),
            Some(Value::Integer(expected)),
            "{value:?}"
        );
    }
}

#[test]
fn a_name_need_not_be_utf8() {
    let mut types = TypeWriter::new();
    types
        .push(Class {
            name: Name(b"Gr\xf6\xdfe"),
            size: 1,
            ..Class::default()
        })
        .unwrap();
    let found = pdb(&types).find("Gr*").unwrap();
    assert_eq!(found.definition().name_bytes(), b"Gr\xf6\xdfe");
    assert_eq!(found.definition().name(), "Gr\u{fffd}\u{fffd}e");
}

#[test]
fn pages_of_any_size_in_any_order_with_or_without_hashes_read_alike() {
    let types = crate::large_shapes::nested(2_000);
    for (page_size, scatter, hashes) in
        [(512, false, true), (1024, true, false), (8192, true, true)]
    {
        let mut writer = PdbWriter::default();
        (
            writer.container.page_size,
            writer.container.scatter,
            writer.hashes,
        ) = (page_size, scatter, hashes);
        let file = Options::new()
            .read("made.pdb", &writer.write(&types).unwrap()[..])
            .unwrap();
        let graph = file.graph().unwrap();
        for (level, definition) in graph.types().enumerate().skip(1) {
            let inner = format!("inner: S{} @ 4 + {}", level - 1, 4 * level);
            assert_eq!(fields(definition), ["own: int @ 0 + 4", &inner]);
        }
        assert_eq!(
            (graph.types().count(), file.find("S1999").unwrap().size()),
            (2_000, Some(8_000))
        );
    }
}

#[test]
fn the_records_of_shader_compilers_give_their_members_a_size() {
    use field_model::codeview_leaf::record::Unknown;
    // The bytes follow lfModifierEx, lfMatrix and lfHLSL in Microsoft's cvinfo.h.
    let records: [(_, &[u8]); 3] = [
        (
            Leaf::LF_MODIFIER_EX,
            b"\x74\0\0\0\x02\0\x01\0\x04\0\xf2\xf1",
        ),
        (
            Leaf::LF_MATRIX,
            b"\x40\0\0\0\x02\0\0\0\x03\0\0\0\x0c\0\0\0\x01\x18\0float2x3\0",
        ),
        (Leaf::LF_HLSL, b"\x40\0\0\0\x12\x02\x01\0\x07\0\x04\0"),
    ];
    let mut types = TypeWriter::new();
    let [count, transform, texture] =
        records.map(|(leaf, data)| types.push(Unknown { leaf, data }).unwrap());
    define(
        &mut types,
        "Shader",
        32,
        &[
            field("a", count, 0),
            field("b", transform, 4),
            field("c", texture, 28),
        ],
    );
    let graph = pdb(&types).graph().unwrap();
    assert_eq!(
        fields(only(&graph, "Shader")),
        [
            "a: const int @ 0 + 4",
            "b: float2x3 @ 4 + 24",
            "c: __hlsl_0x212 @ 28 + 4"
        ]
    );
    assert_eq!(graph.warnings().len(), 0);
}
