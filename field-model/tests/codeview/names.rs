//! Forward references, and different types with one name.

use field_model::ErrorKind;
use field_model::codeview_leaf::TypeIndex;
use field_model::codeview_leaf::record::{Array, Properties, Union};
use field_model::codeview_leaf::write::TypeWriter;

use crate::samples::{DOUBLE, class, declare, define, define_as, field, fields, only, pdb};

#[test]
fn a_forward_reference_goes_by_unique_name() {
    for name in ["State", "<unnamed-tag>"] {
        let mut types = TypeWriter::new();
        let (small, large) = (class(name, Some(".?AUa@@")), class(name, Some(".?AUb@@")));
        let (to_large, to_small) = (declare(&mut types, large), declare(&mut types, small));
        define_as(&mut types, small, 4, &[field("x", TypeIndex::INT, 0)]);
        define_as(&mut types, large, 8, &[field("x", DOUBLE, 0)]);
        define(
            &mut types,
            "Both",
            16,
            &[field("large", to_large, 0), field("small", to_small, 8)],
        );

        let file = pdb(&types);
        let expected = [
            format!("large: {name} @ 0 + 8"),
            format!("small: {name} @ 8 + 4"),
        ];
        assert_eq!(fields(file.find("Both").unwrap().definition()), expected);
        assert_eq!(fields(only(&file.graph().unwrap(), "Both")), expected);
        let sizes: Vec<_> = file
            .select(&[name])
            .unwrap()
            .types()
            .map(|twin| twin.size())
            .collect();
        assert_eq!(sizes, [Some(4), Some(8)]);
        assert_eq!(
            file.find(name).unwrap_err().kind(),
            ErrorKind::InvalidRequest
        );
    }
}

/// Two C files with a `struct state` each, after the linker has merged their forward references.
fn two_states() -> (TypeWriter, TypeIndex) {
    let mut types = TypeWriter::new();
    let state = declare(&mut types, class("state", None));
    define(&mut types, "state", 4, &[field("x", TypeIndex::INT, 0)]);
    define(&mut types, "state", 32, &[field("x", DOUBLE, 24)]);
    (types, state)
}

#[test]
fn of_several_definitions_a_member_has_the_one_that_fills_its_room() {
    let (mut types, state) = two_states();
    define(
        &mut types,
        "Small",
        8,
        &[field("it", state, 0), field("next", TypeIndex::INT, 4)],
    );
    define(
        &mut types,
        "Large",
        40,
        &[field("it", state, 0), field("next", TypeIndex::INT, 32)],
    );
    let file = pdb(&types);
    for graph in [
        file.graph().unwrap(),
        file.select(&["Small", "Large"]).unwrap(),
    ] {
        assert_eq!(fields(only(&graph, "Small"))[0], "it: state @ 0 + 4");
        assert_eq!(fields(only(&graph, "Large"))[0], "it: state @ 0 + 32");
    }
}

#[test]
fn a_member_that_several_definitions_fit_has_no_size() {
    let (mut types, state) = two_states();
    define(
        &mut types,
        "Either",
        32,
        &[field("it", state, 0), field("other", DOUBLE, 0)],
    );
    let graph = pdb(&types).graph().unwrap();
    assert_eq!(fields(only(&graph, "Either"))[0], "it: state @ 0 + ?");
    assert!(
        graph
            .warnings()
            .any(|warning| warning.contains("`state` has several definitions"))
    );
}

#[test]
fn an_array_of_one_of_several_definitions_is_counted_only_if_one_divides_it() {
    let (mut types, state) = two_states();
    for (name, size) in [("Clear", 12), ("Open", 64)] {
        let array = types
            .push(Array {
                element: state,
                size,
                ..Array::default()
            })
            .unwrap();
        define(&mut types, name, size, &[field("all", array, 0)]);
    }
    let graph = pdb(&types).graph().unwrap();
    assert_eq!(fields(only(&graph, "Clear")), ["all: state[3] @ 0 + 12"]);
    assert_eq!(fields(only(&graph, "Open")), ["all: state[?] @ 0 + 64"]);
}

#[test]
fn a_reference_from_cpp_finds_a_definition_from_c_but_no_union() {
    let mut types = TypeWriter::new();
    let (point, other) = (
        class("Point", Some(".?AUPoint@@")),
        class("Other", Some(".?AUOther@@")),
    );
    let (point, other) = (declare(&mut types, point), declare(&mut types, other));
    define(&mut types, "Point", 4, &[field("x", TypeIndex::INT, 0)]);
    let (properties, unique_name) = (Properties::HAS_UNIQUE_NAME, Some(".?AUOther@@".into()));
    types
        .push(Union {
            name: "Other".into(),
            unique_name,
            properties,
            size: 4,
            ..Union::default()
        })
        .unwrap();
    define(
        &mut types,
        "Both",
        8,
        &[field("point", point, 0), field("other", other, 4)],
    );
    let file = pdb(&types);
    for graph in [file.graph().unwrap(), file.select(&["Both"]).unwrap()] {
        assert_eq!(
            fields(only(&graph, "Both")),
            ["point: Point @ 0 + 4", "other: Other @ 4 + ?"]
        );
    }
}

#[test]
fn a_type_that_is_only_declared_has_no_size() {
    let mut types = TypeWriter::new();
    let opaque = declare(&mut types, class("Opaque", None));
    define(&mut types, "Holder", 8, &[field("it", opaque, 0)]);
    let graph = pdb(&types).graph().unwrap();
    assert_eq!(fields(only(&graph, "Holder")), ["it: Opaque @ 0 + ?"]);
    assert_eq!(
        graph.find_all("Opaque").unwrap_err().kind(),
        ErrorKind::NotFound
    );
}
