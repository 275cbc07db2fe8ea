//! A diff solves the families that both sides have only once. That must not show in the new side's layouts.

use field_model::{Graph, Options};

fn graph(fixture: &str) -> Graph {
    let path = format!("{}/../fixtures/{fixture}", env!("CARGO_MANIFEST_DIR"));
    let file = Options::new().exports(true).open(path).unwrap();
    file.graph().unwrap()
}

fn dump(graph: &Graph) -> String {
    let mut out = Vec::new();
    graph.write_dump(&mut out).unwrap();
    String::from_utf8(out).unwrap()
}

#[test]
fn a_graph_has_the_same_layouts_after_a_diff_as_alone() {
    for (old, new) in [
        ("diff/old.pdb", "diff/new.pdb"),
        ("codeview/tricky.obj", "codeview/tricky.pdb"),
        ("codeview/classes-x64.pdb", "codeview/classes-x64.pdb"),
        ("codeview/classes-x64.pdb", "codeview/classes-arm64.pdb"),
        ("codeview/classes-x64.pdb", "codeview/classes-x86.pdb"),
    ] {
        let (before, after) = (graph(old), graph(new));
        let [_, compared] = before.diff(&after).graphs();
        assert!(dump(compared) == dump(&graph(new)), "{old} to {new}");
    }
}
