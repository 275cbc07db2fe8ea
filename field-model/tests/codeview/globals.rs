//! Typedefs, variables, constants, functions and source lines. The expected values are those of globals.cpp.

use field_model::codeview_leaf::TypeIndex;
use field_model::codeview_leaf::record::Alias;
use field_model::codeview_leaf::write::TypeWriter;
use field_model::graph::{Discriminant, Global, GlobalKind};
use field_model::{Graph, Options, Value};

use crate::samples::{define, field, fields, fixture, graph, member, only, pdb};

const FILES: [&str; 2] = ["globals.pdb", "globals.obj"];

/// The whole graph of each file, and the graph that holds only what `query` needs.
fn graphs(query: &str) -> impl Iterator<Item = Graph> {
    let selected = move |name| {
        field_model::open(fixture(name))
            .unwrap()
            .select_named(&[query])
            .unwrap()
    };
    FILES
        .into_iter()
        .flat_map(move |name| [graph(name), selected(name)])
}

#[track_caller]
fn global<'g>(graph: &'g Graph, name: &str) -> Global<'g> {
    let found: Vec<_> = graph
        .globals()
        .filter(|global| global.name() == name)
        .collect();
    assert_eq!(found.len(), 1, "{name} in {graph:?}");
    found[0]
}

#[test]
fn a_typedef_names_its_type_and_a_class_is_no_typedef_of_itself() {
    for graph in FILES.map(graph) {
        let typedefs: Vec<_> = graph
            .typedefs()
            .map(|it| format!("{} = {}", it.name(), it.target()))
            .collect();
        // clang writes no symbol for a typedef that ends in `void`, such as `Handle`.
        assert_eq!(typedefs, ["Count = __int64", "Pools = Pool[2]"]);
    }
    for graph in graphs("Pools") {
        assert_eq!(graph.lookup("Pools").unwrap()[0].ty().size(), Some(32));
    }
}

#[test]
fn variables_have_their_kind_and_their_type() {
    let variables = [
        ("app::g_engine", GlobalKind::Variable, "app::Engine", 48),
        ("Pool::live", GlobalKind::Variable, "int", 4),
        ("s_errors", GlobalKind::Static, "short", 2),
        (
            "next_ticket::tickets",
            GlobalKind::Static,
            "unsigned int",
            4,
        ),
        ("t_depth", GlobalKind::ThreadLocal, "int", 4),
    ];
    for (name, kind, ty, size) in variables {
        for graph in graphs(name.rsplit("::").next().unwrap()) {
            let found = global(&graph, name);
            assert_eq!(
                (found.kind(), &*found.ty().to_string(), found.size()),
                (kind, ty, Some(size))
            );
            assert_eq!(
                found.address().is_some(),
                graph.identity().is_some() && kind != GlobalKind::ThreadLocal
            );
        }
    }
}

#[test]
fn a_selection_holds_no_other_names() {
    let graph = field_model::open(fixture("globals.pdb"))
        .unwrap()
        .select_named(&["g_engine"])
        .unwrap();
    assert_eq!(
        (
            graph.globals().count(),
            graph.typedefs().count(),
            graph.types().count()
        ),
        (1, 0, 0)
    );
}

#[test]
fn constants_are_read_through_their_types() {
    let members = [
        ("capacity", Value::Integer(512)),
        ("floor", Value::Integer(-1)),
        ("mask", Value::Integer(0xf0)),
        ("growth", Value::Float(1.5)),
    ];
    for graph in graphs("Pool") {
        for (name, value) in &members {
            assert_eq!(
                member(only(&graph, "Pool"), name).value().as_ref(),
                Some(value)
            );
        }
        assert_eq!(member(only(&graph, "Pool"), "live").value(), None);
    }
    for graph in graphs("gravity") {
        assert_eq!(global(&graph, "gravity").value(), Some(Value::Float(-9.5)));
    }
}

#[test]
fn a_definition_has_its_source_line() {
    for (name, line) in [("Level", 4), ("Pool", 5), ("app::Engine", 16)] {
        for graph in graphs(name) {
            let source = only(&graph, name).source().unwrap();
            assert_eq!(
                (source.file.ends_with("globals.cpp"), source.line),
                (true, line),
                "{source}"
            );
        }
    }
}

#[test]
fn functions_are_read_only_when_they_are_asked_for() {
    for name in FILES {
        assert_eq!(graph(name).functions().len(), 0);
        let graph = Options::new()
            .functions(true)
            .open(fixture(name))
            .unwrap()
            .graph()
            .unwrap();
        let functions: Vec<_> = graph
            .functions()
            .map(|it| format!("{}: {}", it.name(), it.signature()))
            .collect();
        assert_eq!(
            functions,
            ["open_pool: float (Pool*, __int64)", "next_ticket: int ()"]
        );
        assert!(
            graph
                .functions()
                .all(|it| it.address().is_some() == graph.identity().is_some())
        );
    }
}

#[test]
fn an_alias_record_is_a_typedef_that_members_keep() {
    let mut types = TypeWriter::new();
    let inner = define(&mut types, "Inner", 4, &[field("a", TypeIndex::INT, 0)]);
    let alias = types
        .push(Alias {
            ty: inner,
            name: "Cell".into(),
        })
        .unwrap();
    define(&mut types, "Outer", 4, &[field("cell", alias, 0)]);
    let file = pdb(&types);
    for graph in [file.graph().unwrap(), file.select(&["Outer"]).unwrap()] {
        assert_eq!(fields(only(&graph, "Outer")), ["cell: Cell @ 0 + 4"]);
    }
    assert_eq!(file.find("Cell").unwrap().definition().name(), "Inner");
}

#[test]
fn without_globals_a_rust_enum_keeps_its_variants_and_their_tags_are_unknown() {
    let variants = |globals| {
        let graph = Options::new()
            .globals(globals)
            .open(fixture("enums.pdb"))
            .unwrap()
            .graph()
            .unwrap();
        let variants = graph.find("Signed").unwrap().variants();
        Vec::from_iter(variants.map(|it| (it.name().into_owned(), it.discriminant().clone())))
    };
    let named = |below, above| [("Below".to_owned(), below), ("Above".to_owned(), above)];
    // The values are those of enums.rs.
    assert_eq!(
        variants(true),
        named(Discriminant::Value(-2), Discriminant::Value(7))
    );
    let unknown = Discriminant::Unknown("it was not asked for".to_owned());
    assert_eq!(variants(false), named(unknown.clone(), unknown));
}
