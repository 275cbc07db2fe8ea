//! Objects whose types are in other files, and libraries of several objects.

use std::fs;
use std::path::Path;

use field_model::codeview_leaf::record::{EndPrecompiled, Precompiled, TypeServer};
use field_model::codeview_leaf::write::{PdbWriter, TypeWriter};
use field_model::codeview_leaf::{Guid, Identity, Machine, TypeIndex};
use field_model::{Graph, Options, Target};

use crate::samples::{DOUBLE, class, declare, define, field, fields, only};

fn read(path: impl AsRef<Path>, bytes: &[u8]) -> field_model::Result<Graph> {
    Options::new().read(path, bytes)?.graph()
}

pub(crate) fn library(objects: &[Vec<u8>]) -> Vec<u8> {
    let mut file = b"!<arch>\n".to_vec();
    for (number, object) in objects.iter().enumerate() {
        file.extend(
            format!(
                "{:<16}{:<12}{:<6}{:<6}{:<8}{:<10}`\n",
                format!("{number}.obj/"),
                0,
                0,
                0,
                644,
                object.len()
            )
            .bytes(),
        );
        file.extend(object);
    }
    file
}

pub(crate) fn object(write: impl FnOnce(&mut TypeWriter) -> TypeIndex) -> Vec<u8> {
    let mut types = TypeWriter::new();
    write(&mut types);
    types.to_object(Machine::X86)
}

fn header(signature: u32) -> Vec<u8> {
    object(|types| {
        define(types, "Shared", 8, &[field("x", DOUBLE, 0)]);
        types.push(EndPrecompiled { signature }).unwrap()
    })
}

/// `Own`, which holds the `Shared` of the header with the signature 7.
pub(crate) fn user_of_header() -> Vec<u8> {
    object(|types| {
        let path = r"C:\build\pch.obj".into();
        types
            .push(Precompiled {
                start: TypeIndex::FIRST_RECORD,
                count: 2,
                signature: 7,
                path,
            })
            .unwrap();
        // The header's records replace that one, so the list is 0x1002.
        types
            .field_list([
                field("shared", TypeIndex(0x1001), 0),
                field("y", TypeIndex::INT, 8),
            ])
            .unwrap();
        let own = field_model::codeview_leaf::record::Class {
            fields: TypeIndex(0x1002),
            size: 16,
            ..class("Own", None)
        };
        types.push(own).unwrap()
    })
}

#[test]
fn a_precompiled_header_is_found_beside_an_object_or_in_its_library() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("pch.obj"), header(7)).unwrap();
    let beside = read(folder.path().join("main.obj"), &user_of_header());
    let inside = read("all.lib", &library(&[user_of_header(), header(7)]));
    for graph in [beside.unwrap(), inside.unwrap()] {
        assert_eq!(
            fields(only(&graph, "Own")),
            ["shared: Shared @ 0 + 8", "y: int @ 8 + 4"]
        );
        assert_eq!(
            (
                graph.types().count(),
                graph.warnings().len(),
                graph.target()
            ),
            (2, 0, Some(Target::X86))
        );
    }
}

#[test]
fn a_header_from_another_build_is_not_used() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("pch.obj"), header(8)).unwrap();
    let graph = read(folder.path().join("main.obj"), &user_of_header()).unwrap();
    assert_eq!(
        fields(only(&graph, "Own")),
        ["shared: <unknown> @ 0 + ?", "y: int @ 8 + 4"]
    );
    assert!(only(&graph, "Own").incomplete().is_some());
    assert!(
        graph
            .warnings()
            .next()
            .unwrap()
            .contains("pch.obj does not match: it is from another build")
    );
}

#[test]
fn a_type_server_must_have_the_guid_and_at_least_the_age() {
    let folder = tempfile::tempdir().unwrap();
    let server = TypeServer {
        guid: Guid([9; 16]),
        age: 3,
        path: r"C:\build\vc140.pdb".into(),
    };
    let open = || {
        read(
            folder.path().join("main.obj"),
            &object(|types| types.push(server).unwrap()),
        )
    };
    assert!(
        open()
            .unwrap_err()
            .to_string()
            .contains("`vc140.pdb` was not found")
    );

    let mut types = TypeWriter::new();
    define(&mut types, "Served", 4, &[field("x", TypeIndex::INT, 0)]);
    for (guid, age, matches) in [(9, 3, true), (9, 4, true), (9, 2, false), (8, 3, false)] {
        let mut writer = PdbWriter::default();
        writer.identity = Identity {
            guid: Guid([guid; 16]),
            age,
        };
        fs::write(
            folder.path().join("vc140.pdb"),
            writer.write(&types).unwrap(),
        )
        .unwrap();
        match open() {
            Ok(graph) => assert!(matches && fields(only(&graph, "Served")) == ["x: int @ 0 + 4"]),
            Err(error) => assert!(
                !matches && error.to_string().contains("another build"),
                "{error}"
            ),
        }
    }
}

#[test]
fn a_library_has_each_different_definition_once() {
    let state = |ty| object(|types| define(types, "State", 4, &[field("x", ty, 0)]));
    let graph = read(
        "all.lib",
        &library(&[TypeIndex::INT, TypeIndex::UNSIGNED, TypeIndex::INT].map(state)),
    )
    .unwrap();
    let found: Vec<_> = graph.types().flat_map(fields).collect();
    assert_eq!(found, ["x: int @ 0 + 4", "x: unsigned int @ 0 + 4"]);
}

#[test]
fn types_that_hold_different_types_of_one_name_stay_apart() {
    let holder = |ty| {
        object(|types| {
            let state = declare(types, class("State", None));
            define(types, "Holder", 4, &[field("state", state, 0)]);
            define(types, "State", 4, &[field("x", ty, 0)])
        })
    };
    let graph = read(
        "all.lib",
        &library(&[TypeIndex::INT, TypeIndex::UNSIGNED].map(holder)),
    )
    .unwrap();
    let held = graph
        .find_all("Holder")
        .unwrap()
        .into_iter()
        .filter_map(|holder| holder.fields().next()?.ty().definition());
    assert_eq!(
        held.flat_map(fields).collect::<Vec<_>>(),
        ["x: int @ 0 + 4", "x: unsigned int @ 0 + 4"]
    );
}

#[test]
fn a_type_that_one_object_declares_is_taken_from_another() {
    let user = object(|types| {
        let part = declare(types, class("Part", None));
        define(types, "Whole", 8, &[field("part", part, 0)])
    });
    let definer = object(|types| define(types, "Part", 8, &[field("x", DOUBLE, 0)]));
    let graph = read("all.lib", &library(&[user, definer])).unwrap();
    assert_eq!(fields(only(&graph, "Whole")), ["part: Part @ 0 + 8"]);
}

#[test]
fn an_unreadable_object_costs_only_itself() {
    let mut cut = header(1);
    cut.truncate(62);
    let graph = read("all.lib", &library(&[cut, header(2)])).unwrap();
    assert_eq!(fields(only(&graph, "Shared")), ["x: double @ 0 + 8"]);
    assert!(
        graph
            .warnings()
            .next()
            .unwrap()
            .starts_with("all.lib: 0.obj: ")
    );
}
