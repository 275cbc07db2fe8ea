//! A damaged record costs only the types that need it.

use field_model::codeview_leaf::record::{Class, Continuation, Modifier, Unknown};
use field_model::codeview_leaf::write::TypeWriter;
use field_model::codeview_leaf::{Leaf, Member, TypeIndex};
use field_model::{ErrorKind, Graph};

use crate::samples::{base, class, declare, define, field, fields, only, pdb, virtual_base};

/// `Hurt`, which has the list `fields`, between two sound types.
fn beside_sound_types(list: impl FnOnce(&mut TypeWriter) -> TypeIndex) -> Graph {
    let mut types = TypeWriter::new();
    define(&mut types, "Before", 4, &[field("a", TypeIndex::INT, 0)]);
    let list = list(&mut types);
    types
        .push(Class {
            fields: list,
            size: 8,
            ..class("Hurt", None)
        })
        .unwrap();
    define(&mut types, "After", 4, &[field("a", TypeIndex::INT, 0)]);

    let file = pdb(&types);
    assert_eq!(file.select(&["After"]).unwrap().warnings().len(), 0);
    let graph = file.graph().unwrap();
    assert_eq!(
        file.find("Hurt").unwrap().definition().incomplete(),
        only(&graph, "Hurt").incomplete()
    );
    for sound in ["Before", "After"].map(|name| only(&graph, name)) {
        assert_eq!(
            (fields(sound), sound.incomplete()),
            (vec!["a: int @ 0 + 4".to_owned()], None)
        );
    }
    assert!(
        graph
            .warnings()
            .any(|warning| warning.starts_with("made.pdb: ") && warning.contains("`Hurt`"))
    );
    graph
}

#[test]
fn an_unknown_member_kind_ends_its_list_and_is_named() {
    let data = b"\x0d\x15\x03\0\x74\0\0\0\0\0a\0\xff\x15\0\0";
    let graph = beside_sound_types(|types| {
        types
            .push(Unknown {
                leaf: Leaf::LF_FIELDLIST,
                data,
            })
            .unwrap()
    });
    let hurt = only(&graph, "Hurt");
    assert_eq!(fields(hurt), ["a: int @ 0 + 4"]);
    assert_eq!(
        hurt.incomplete(),
        Some("field list 0x1002, byte 0xc: unknown member kind 0x15ff")
    );
}

#[test]
fn a_member_of_an_unknown_type_keeps_its_offset_and_its_neighbours() {
    let graph = beside_sound_types(|types| {
        let unknown = types
            .push(Unknown {
                leaf: Leaf(0x17ee),
                data: &[0; 4],
            })
            .unwrap();
        types
            .field_list([field("a", unknown, 0), field("b", TypeIndex::INT, 4)])
            .unwrap()
    });
    assert_eq!(
        fields(only(&graph, "Hurt")),
        ["a: <unknown> @ 0 + ?", "b: int @ 4 + 4"]
    );
    assert!(
        only(&graph, "Hurt")
            .incomplete()
            .unwrap()
            .contains("0x17ee")
    );
}

#[test]
fn an_index_that_names_no_type_is_reported() {
    for index in [0xfe, 0x800, 0x9999] {
        let graph = beside_sound_types(|types| {
            types.field_list([field("a", TypeIndex(index), 0)]).unwrap()
        });
        assert_eq!(fields(only(&graph, "Hurt")), ["a: <unknown> @ 0 + ?"]);
    }
}

#[test]
fn a_list_that_continues_in_itself_ends() {
    let graph = beside_sound_types(|types| {
        let again = Member::from(Continuation {
            list: types.next_index(),
        });
        types
            .field_list([field("a", TypeIndex::INT, 0), again])
            .unwrap()
    });
    assert_eq!(fields(only(&graph, "Hurt")), ["a: int @ 0 + 4"]);
}

#[test]
fn a_type_made_of_itself_has_no_size() {
    let mut types = TypeWriter::new();
    let ty = types
        .push(Modifier {
            ty: types.next_index(),
            ..Modifier::default()
        })
        .unwrap();
    define(&mut types, "Holder", 4, &[field("a", ty, 0)]);
    assert_eq!(
        pdb(&types)
            .find("Holder")
            .unwrap()
            .fields()
            .next()
            .unwrap()
            .size(),
        None
    );
}

#[test]
fn a_class_that_derives_from_itself_is_not_placed() {
    let mut types = TypeWriter::new();
    let second = declare(&mut types, class("Second", None));
    let first = define(&mut types, "First", 16, &[virtual_base(second, 1, false)]);
    define(
        &mut types,
        "Second",
        16,
        &[base(first, 0), virtual_base(second, 1, true)],
    );
    let graph = pdb(&types).graph().unwrap();
    let base = only(&graph, "First").bases().next().unwrap();
    assert_eq!(base.offset(), None);
    assert!(
        base.unknown().unwrap().contains("contains itself"),
        "{:?}",
        base.unknown()
    );
}

#[test]
fn a_small_file_cannot_describe_members_without_end() {
    let mut types = TypeWriter::new();
    let fields = types
        .field_list(vec![field("a", TypeIndex::INT, 0); 2_000])
        .unwrap();
    for _ in 0..2_000 {
        types
            .push(Class {
                fields,
                size: 4,
                ..class("Same", None)
            })
            .unwrap();
    }
    let error = pdb(&types).graph().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Malformed);
    assert!(error.to_string().contains("past the limit"), "{error}");
}

#[test]
fn a_definition_whose_kind_is_overwritten_is_reported() {
    let mut types = TypeWriter::new();
    let part = declare(&mut types, class("Part", None));
    types
        .push(Unknown {
            leaf: Leaf(0xffff),
            data: &[0; 24],
        })
        .unwrap();
    define(&mut types, "Whole", 8, &[field("part", part, 0)]);
    let file = pdb(&types);
    for graph in [file.graph().unwrap(), file.select(&["Whole"]).unwrap()] {
        assert_eq!(fields(only(&graph, "Whole")), ["part: Part @ 0 + ?"]);
        assert!(graph.warnings().any(|warning| {
            warning.starts_with("made.pdb: type 0x1001: unknown record kind 0xffff")
        }));
    }
}
