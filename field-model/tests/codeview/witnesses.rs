//! The fixtures against what llvm-pdbutil and clang said of them, which `cargo xtask fixtures` saved beside them.

use std::fs;

use field_model::{Definition, Graph, Show};
use serde_json::Value;

use crate::samples::{fixture, graph};

fn dump(graph: &Graph) -> String {
    let mut text = Vec::new();
    graph.write_dump(&mut text).unwrap();
    String::from_utf8(text).unwrap()
}

fn rows(text: &str) -> Vec<Value> {
    text.lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap())
        .filter(|row| row["name"].is_string())
        .collect()
}

/// Whether `actual` says all that `expected` says.
fn covers(actual: &Value, expected: &Value) -> bool {
    match (actual, expected) {
        (_, Value::Object(keys)) => keys.iter().all(|(key, value)| covers(&actual[key], value)),
        (Value::Array(actual), Value::Array(expected)) => {
            actual.len() == expected.len() && actual.iter().zip(expected).all(|(a, b)| covers(a, b))
        }
        _ => actual == expected,
    }
}

#[test]
fn every_container_agrees_with_llvm_pdbutil() {
    let files = [
        "sample.pdb",
        "sample.pdz",
        "sample.dll",
        "sample.obj",
        "sample.lib",
    ];
    for name in files
        .into_iter()
        .chain(["tricky.pdb", "tricky.obj", "enums.pdb", "enums.obj"])
    {
        let expected =
            rows(&fs::read_to_string(fixture(name).with_extension("expected.jsonl")).unwrap());
        let graph = graph(name);
        let actual = rows(&dump(&graph));
        assert!(!expected.is_empty());
        assert_eq!(
            (actual.len(), graph.warnings().len()),
            (expected.len(), 0),
            "{name}"
        );
        for row in &expected {
            assert!(
                actual.iter().any(|ours| covers(ours, row)),
                "{name}: {} differs",
                row["name"]
            );
        }
    }
}

#[test]
fn a_type_read_alone_is_as_it_is_in_the_whole_graph() {
    for name in [
        "tricky.pdb",
        "enums.pdb",
        "classes-x86.pdb",
        "classes-x64.pdb",
        "../inheritance/generated-mingw-x64.obj",
    ] {
        let file = field_model::open(fixture(name)).unwrap();
        let whole = file.graph().unwrap();
        for definition in whole.types() {
            let alone = file
                .find(&format!("{:#x}", definition.origin().unwrap().record))
                .unwrap();
            assert_eq!(shown(alone.definition()), shown(definition), "{name}");
        }
    }
}

fn shown(definition: Definition<'_>) -> String {
    let mut text = Vec::new();
    Show::new()
        .expand(true)
        .methods(true)
        .write_text([definition], &mut text)
        .unwrap();
    String::from_utf8(text).unwrap()
}

#[test]
fn the_graph_is_the_same_for_any_number_of_threads() {
    let file = crate::samples::pdb(&crate::large_shapes::nested(20_000));
    let dumps = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| dump(&file.graph().unwrap()))
    });
    assert!(dumps[0] == dumps[1] && dumps[0].lines().count() > 20_000);
}
