//! The fixtures against what llvm-pdbutil and clang said of them, which `cargo xtask fixtures` saved beside them.

use std::collections::BTreeSet;
use std::fs;

use field_model::{Definition, Graph, MemberKind, Show};
use serde_json::Value;

use crate::samples::{fixture, graph, only};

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
    let files = ["sample.pdb", "sample.pdz", "sample.dll", "sample.obj", "sample.lib"];
    for name in files.into_iter().chain(["tricky.pdb", "tricky.obj", "enums.pdb", "enums.obj"]) {
        let expected = rows(&fs::read_to_string(fixture(name).with_extension("expected.jsonl")).unwrap());
        let graph = graph(name);
        let actual = rows(&dump(&graph));
        assert!(!expected.is_empty());
        assert_eq!((actual.len(), graph.warnings().len()), (expected.len(), 0), "{name}");
        for row in &expected {
            assert!(actual.iter().any(|ours| covers(ours, row)), "{name}: {} differs", row["name"]);
        }
    }
}

/// What is known of a class, in the words of the `.clang.txt` files.
fn facts(class: Definition<'_>) -> BTreeSet<String> {
    let fact = |member: field_model::Member<'_>| {
        Some(match (member.kind(), member.bits()) {
            (MemberKind::Base, _) => format!("base {} {}", member.ty(), member.offset()?),
            (MemberKind::VirtualBase | MemberKind::IndirectVirtualBase, _) => {
                format!("vbase {} {}", member.ty(), member.offset()?)
            }
            (MemberKind::VtablePointer, _) => format!("vfptr {}", member.offset()?),
            (MemberKind::VirtualBasePointer, _) => format!("vbptr {}", member.offset()?),
            (MemberKind::VirtualDisplacement, _) => format!("vtordisp {}", member.offset()?),
            (MemberKind::Field, None) => format!("field {} {}", member.name(), member.offset()? * 8),
            (MemberKind::Field, Some(bits)) => {
                format!("field {} {}:{}", member.name(), member.offset()? * 8 + u64::from(bits.offset), bits.width)
            }
            (MemberKind::Method, _) => format!("method {} {}:{}", member.name(), member.vtable()?, member.slot()?),
            _ => return None,
        })
    };
    class.members().filter_map(fact).chain(class.size().map(|size| format!("size {size}"))).collect()
}

#[test]
fn layouts_agree_with_clang_or_say_why_they_are_unknown() {
    for name in ["tricky.pdb", "classes-x86.pdb", "classes-x64.pdb", "classes-arm64.pdb"] {
        let graph = graph(name);
        let (mut virtual_bases, mut unplaced) = (0, 0);
        for line in fs::read_to_string(fixture(name).with_extension("clang.txt")).unwrap().lines() {
            let mut words = line.split("; ");
            let class = only(&graph, words.next().unwrap());
            let expected: BTreeSet<_> = words.filter(|fact| !fact.starts_with("nvsize")).map(str::to_owned).collect();
            let actual = facts(class);
            assert!(actual.is_subset(&expected), "{name}: {class:?} has {:?}", actual.difference(&expected));

            let unknown = class.members().filter(|member| member.unknown().is_some());
            let unknown: Vec<_> = unknown.map(|base| format!("vbase {} ", base.ty())).collect();
            for fact in expected.difference(&actual).filter(|fact| !fact.starts_with("vtordisp")) {
                assert!(unknown.iter().any(|base| fact.starts_with(base)), "{name}: {class:?} lacks `{fact}`");
            }
            virtual_bases += expected.iter().filter(|fact| fact.starts_with("vbase")).count();
            unplaced += unknown.len();
        }
        // Saying "unknown" is never wrong, so it must not be a way to pass.
        assert!(unplaced * 4 < virtual_bases, "{name}: {unplaced} of {virtual_bases} virtual bases are unknown");
    }
}

#[test]
fn a_type_read_alone_is_as_it_is_in_the_whole_graph() {
    for name in ["tricky.pdb", "enums.pdb", "classes-x86.pdb", "classes-x64.pdb"] {
        let file = field_model::open(fixture(name)).unwrap();
        let whole = file.graph().unwrap();
        for definition in whole.types() {
            let alone = file.find(&format!("{:#x}", definition.origin().unwrap().record)).unwrap();
            assert_eq!(shown(alone.definition()), shown(definition), "{name}");
        }
    }
}

fn shown(definition: Definition<'_>) -> String {
    let mut text = Vec::new();
    Show::new().expand(true).methods(true).write_text([definition], &mut text).unwrap();
    String::from_utf8(text).unwrap()
}

#[test]
fn the_graph_is_the_same_for_any_number_of_threads() {
    let file = crate::samples::pdb(&crate::large_shapes::nested(20_000));
    let dumps = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| dump(&file.graph().unwrap()))
    });
    assert!(dumps[0] == dumps[1] && dumps[0].lines().count() > 20_000);
}
