//! Which C++ ABI a file follows, and what follows from that.

use field_model::codeview_leaf::TypeIndex;
use field_model::codeview_leaf::write::TypeWriter;
use field_model::graph::Abi;
use field_model::{Definition, Graph, Options};

use crate::samples::{
    INT_POINTER, base, class, define, define_as, field, fixture, graph, member, only, pdb,
    virtual_base,
};

fn shapes(abi: &str) -> Graph {
    graph(&format!("../inheritance/shapes-{abi}.obj"))
}

/// Each member that is stored, as `label offset+size`.
fn parts(class: Definition<'_>) -> String {
    let part = |it: field_model::Member<'_>| {
        Some(format!("{} {}+{}", it.label(), it.offset()?, it.size()?))
    };
    class
        .members()
        .filter_map(part)
        .collect::<Vec<_>>()
        .join(", ")
}

#[test]
fn the_abi_is_told_from_the_file_and_is_the_same_for_a_selection() {
    for (name, abi) in [("msvc", Abi::Msvc), ("mingw", Abi::Itanium)] {
        let file =
            field_model::open(fixture(&format!("../inheritance/shapes-{name}.obj"))).unwrap();
        assert_eq!(
            (
                file.graph().unwrap().abi(),
                file.select(&["Word"]).unwrap().abi()
            ),
            (Some(abi), Some(abi))
        );
    }
    // Nothing in a C file from clang tells.
    assert_eq!(graph("typedefs.obj").abi(), None);
}

#[test]
fn mingw_has_no_pointer_to_a_table_of_virtual_bases() {
    assert_eq!(
        parts(only(&shapes("mingw"), "Left")),
        "Root 16+12, __vfptr 0+8, l 8+4"
    );
}

#[test]
fn mingw_uses_the_tail_of_a_base_unless_it_is_plain_old_data() {
    let graph = shapes("mingw");
    assert_eq!(parts(only(&graph, "Derived")), "Base 0+9, c 9+1");
    assert_eq!(
        parts(only(&graph, "AfterInitialized")),
        "Initialized 0+9, c 9+1"
    );
    assert_eq!(parts(only(&graph, "AfterPlain")), "Plain 0+16, c 16+1");
}

#[test]
fn a_slot_that_depends_on_the_order_of_overloads_is_unknown() {
    let graph = shapes("mingw");
    let sink = only(&graph, "Sink");
    assert_eq!(
        sink.methods()
            .map(|method| method.slot())
            .collect::<Vec<_>>(),
        [Some(0), None, None]
    );
    assert_eq!(
        member(sink, "flush").unknown().unwrap(),
        "between 1 and 2: 2 if overloads are declared together"
    );
}

#[test]
fn an_offset_that_hidden_attributes_could_move_names_its_assumption() {
    for abi in ["msvc", "mingw"] {
        let graph = shapes(abi);
        // clang puts `Word` at 16 in one and at 13 in the other.
        let [usual, hidden] = ["Usual", "Hidden"].map(|name| only(&graph, name));
        assert_eq!((parts(usual), usual.size()), (parts(hidden), hidden.size()));
        assert!(
            hidden
                .bases()
                .all(|base| base.assumption().is_some() || base.offset().is_none())
        );
    }
    // The record of an override gives one away, and a primary base has no other.
    let offset = |abi, class| {
        let graph = shapes(abi);
        let base = only(&graph, class)
            .members()
            .find(|it| it.label() == "Near")
            .unwrap();
        (base.offset(), base.assumption())
    };
    assert_eq!(
        (offset("msvc", "Pair"), offset("mingw", "Pair")),
        ((Some(48), None), (Some(0), None))
    );
}

#[test]
fn without_a_sign_of_the_abi_a_virtual_base_is_unknown() {
    let mut types = TypeWriter::new();
    let root = define(&mut types, "Root", 4, &[field("x", TypeIndex::INT, 0)]);
    define(&mut types, "Derived", 16, &[virtual_base(root, 6, false)]);
    let graph = pdb(&types).graph().unwrap();
    let derived = only(&graph, "Derived");
    assert_eq!((graph.abi(), parts(derived)), (None, String::new()));
    assert!(
        derived
            .bases()
            .all(|base| base.unknown().unwrap().contains("does not tell"))
    );
}

#[test]
fn a_file_of_both_abis_has_each_class_laid_out_by_its_own() {
    let mut types = TypeWriter::new();
    for (name, unique_name, after) in [("Ms", ".?AUMs@@", 16), ("Gnu", "_ZTS3Gnu", 9)] {
        let fields = [field("a", INT_POINTER, 0), field("b", TypeIndex(0x70), 8)];
        let root = define_as(&mut types, class(&format!("{name}Root"), None), 16, &fields);
        let members = [base(root, 0), field("c", TypeIndex(0x70), after)];
        define_as(
            &mut types,
            class(name, Some(unique_name)),
            (after + 1).next_multiple_of(8),
            &members,
        );
    }
    let graph = pdb(&types).graph().unwrap();
    assert_eq!(graph.abi(), None);
    assert_eq!(
        ["Ms", "Gnu"].map(|name| parts(only(&graph, name))),
        ["MsRoot 0+16, c 16+1", "GnuRoot 0+9, c 9+1"]
    );
}

#[test]
fn gcc_lists_the_vtable_pointer_as_a_field_and_no_method_as_virtual() {
    let mut types = TypeWriter::new();
    let plain = define(&mut types, "Plain", 4, &[field("p", TypeIndex::INT, 0)]);
    let root = define(
        &mut types,
        "Root",
        16,
        &[base(plain, 8), field("_vptr.Root", INT_POINTER, 0)],
    );
    define(
        &mut types,
        "Derived",
        16,
        &[base(root, 0), field("d", TypeIndex::INT, 12)],
    );
    let graph = pdb(&types).graph().unwrap();
    let derived = only(&graph, "Derived");
    assert_eq!(
        (graph.abi(), parts(derived)),
        (Some(Abi::Itanium), "Root 0+12, d 12+4".to_owned())
    );
    assert!(
        derived.vtables().unwrap()[0]
            .incomplete()
            .unwrap()
            .contains("which methods are virtual")
    );
}

#[test]
fn a_dump_gives_the_same_vtables() {
    let described = |graph: &Graph| {
        let tables = graph.types().flat_map(|class| class.vtables().unwrap());
        let slots = tables.flat_map(|table| table.slots().to_vec());
        slots
            .map(|it| (it.index(), it.name(), it.this_adjustment(), it.is_pure()))
            .collect::<Vec<_>>()
    };
    for graph in [
        graph("classes-x64.pdb"),
        graph("../inheritance/generated-mingw-x64.obj"),
    ] {
        let mut dump = Vec::new();
        graph.write_dump(&mut dump).unwrap();
        let saved = Options::new()
            .read("saved.jsonl", &dump[..])
            .unwrap()
            .graph()
            .unwrap();
        assert!(described(&graph).len() > 100 && described(&graph) == described(&saved));
    }
}

#[test]
fn bases_that_repeat_without_end_stop_at_the_limit() {
    let mut types = TypeWriter::new();
    let mut last = define(
        &mut types,
        "Level0",
        8,
        &[field("_vptr.Level0", INT_POINTER, 0)],
    );
    for level in 1..40 {
        last = define(
            &mut types,
            &format!("Level{level}"),
            8 << level,
            &[base(last, 0), base(last, 4 << level)],
        );
    }
    let found = pdb(&types).find("Level39").unwrap();
    assert!(
        found
            .definition()
            .vtables()
            .unwrap_err()
            .to_string()
            .contains("limit")
    );
}
