//! Metadata that is made to exhaust a reader. It costs only the types that depend on it.

use field_model::ecma335_tables::coded_index::TypeDefOrRef;
use field_model::ecma335_tables::flags::{FieldAttributes, MethodAttributes, TypeAttributes};
use field_model::ecma335_tables::signature::{GenericInstance, Type};
use field_model::ecma335_tables::table::{ClassLayout, Field, MethodDef, NestedClass};
use field_model::ecma335_tables::{BlobIndex, Row};
use field_model::{Cause, Graph, View};

use crate::assembly::{Assembly, BYTE, INT, OBJECT, class, external, instance, value};
use crate::fixture::{self, assert_unknown, layout, one, options};

/// Far more levels than a recursive walk has stack for.
const DEEP: u32 = 10_000;
const T: Type = Type::TypeParameter(0);

/// The graph in each view, after checking that a sound type which comes last is unharmed.
fn graphs(mut assembly: Assembly) -> [Graph; 2] {
    let sound = assembly.generic("SoundPair`1", &[BYTE, T]);
    assembly.structure("Sound", &[BYTE, instance(sound, INT)]);
    [View::Managed, View::Marshalled].map(|view| {
        let graph = assembly.open(options().view(view)).graph().unwrap();
        assert_eq!(layout(&graph, "Sound"), (vec![0, 4], 12));
        graph
    })
}

#[test]
fn a_long_chain_of_structs_is_laid_out() {
    let mut assembly = Assembly::new("Test");
    for level in 0..DEEP {
        assembly.structure(&format!("S{level}"), &[BYTE, value(assembly.ahead(1))]);
    }
    assembly.structure("End", &[BYTE]);
    for graph in graphs(assembly) {
        assert_eq!(layout(&graph, "S0").1, u64::from(DEEP) + 1);
    }
}

#[test]
fn a_long_chain_of_bases_is_laid_out() {
    let mut assembly = Assembly::new("Test");
    for level in 0..DEEP {
        assembly.add(
            TypeAttributes::SEQUENTIAL_LAYOUT,
            &format!("C{level}"),
            assembly.ahead(1),
            &[INT],
        );
    }
    assembly.add(
        TypeAttributes::SEQUENTIAL_LAYOUT,
        "Root",
        assembly.object,
        &[],
    );
    for graph in graphs(assembly) {
        assert_eq!(layout(&graph, "C0").0, [4 * u64::from(DEEP - 1)]);
    }
}

#[test]
fn a_long_circle_of_structs_has_short_reasons() {
    let mut assembly = Assembly::new("Test");
    let first = assembly.ahead(0);
    for level in 0..DEEP {
        assembly.structure(
            &format!("S{level}"),
            &[value(if level + 1 < DEEP {
                assembly.ahead(1)
            } else {
                first
            })],
        );
    }
    let [graph, _] = graphs(assembly);
    assert_unknown(&graph, "S0", Cause::Unloadable, "contains itself");
    assert!(
        graph
            .types()
            .filter_map(|ty| ty.placement().reason())
            .all(|reason| reason.message.len() < 200)
    );
}

#[test]
fn sizes_that_double_at_each_level_are_refused_before_they_overflow() {
    let mut assembly = Assembly::new("Test");
    let mut inner = assembly.structure("S0", &[OBJECT, INT]);
    for level in 1..100 {
        inner = assembly.structure(&format!("S{level}"), &[value(inner), value(inner)]);
    }
    let [graph, _] = graphs(assembly);
    assert_eq!(layout(&graph, "S20").1, 16 << 20);
    assert_unknown(
        &graph,
        "S99",
        Cause::Unloadable,
        "larger than the runtime allows",
    );
}

#[test]
fn huge_counts_and_offsets_are_refused() {
    let mut assembly = Assembly::new("Test");
    assembly.inline_array("Length", OBJECT, i32::MAX);
    assembly.explicit("Offset", &[(u32::MAX, OBJECT)]);
    let parent = assembly.explicit("Size", &[(0, OBJECT)]);
    assembly.writer.push(ClassLayout {
        packing_size: 0,
        class_size: u32::MAX,
        parent,
    });
    assembly.structure("Fields", &vec![BYTE; 70_000]);
    let [graph, _] = graphs(assembly);
    for name in ["Length", "Offset", "Size", "Fields"] {
        assert_unknown(&graph, name, Cause::Unloadable, "than the runtime allows");
    }
}

#[test]
fn generics_that_expand_for_ever_are_stopped() {
    let mut assembly = Assembly::new("Test");
    let [left, right] = ["Left`1", "Right`1"].map(|name| assembly.generic(name, &[T]));
    let deeper = assembly.ahead(0);
    assembly.generic("Deeper`1", &[instance(deeper, instance(left, T))]);
    let wider = assembly.ahead(0);
    assembly.generic(
        "Wider`1",
        &[
            instance(wider, instance(left, T)),
            instance(wider, instance(right, T)),
        ],
    );
    for index in 0..100 {
        let tag = value(assembly.structure(&format!("Tag{index}"), &[]));
        assembly.structure(&format!("Deep{index}"), &[instance(deeper, tag.clone())]);
        assembly.structure(&format!("Wide{index}"), &[instance(wider, tag)]);
    }
    for graph in graphs(assembly) {
        for name in ["Deep0", "Wide0", "Deep99", "Wide99"] {
            assert_unknown(&graph, name, Cause::Damaged, "limit");
        }
    }
}

#[test]
fn a_name_that_doubles_at_each_level_is_cut() {
    let mut assembly = Assembly::new("Test");
    let pair = assembly.structure("Pair`2", &[]);
    assembly.parameter(pair);
    assembly.parameter(pair);
    let definition = TypeDefOrRef::TypeDef(pair);
    let twice = GenericInstance {
        is_value_type: true,
        definition,
        arguments: vec![T, T],
    };
    let mut inner = assembly.generic("G0`1", &[INT]);
    for level in 1..40 {
        let field = instance(inner, Type::GenericInstance(Box::new(twice.clone())));
        inner = assembly.generic(&format!("G{level}`1"), &[field]);
    }
    assembly.structure("Top", &[instance(inner, BYTE)]);
    for graph in graphs(assembly) {
        assert_eq!(layout(&graph, "Top").1, 4);
    }
}

#[test]
fn circles_of_nesting_scopes_and_type_specs_end() {
    let mut assembly = Assembly::new("Test");
    let nested = assembly.add(
        TypeAttributes::NESTED_PUBLIC,
        "Nested",
        assembly.value_type,
        &[INT],
    );
    assembly.writer.push(NestedClass {
        nested_class: nested,
        enclosing_class: nested,
    });
    let scope = assembly.writer.add_type_ref(
        Row::<field_model::ecma335_tables::table::TypeRef>::new(3),
        "",
        "Scope",
    );
    assert_eq!(scope.get(), 3);
    assembly.structure("ByScope", &[external(scope)]);
    let spec = assembly
        .writer
        .add_type_spec(&Type::Class(TypeDefOrRef::TypeSpec(Row::new(1))));
    assembly.class("BySpec", spec, &[]);
    let [graph, _] = graphs(assembly);
    assert_unknown(&graph, "ByScope", Cause::Damaged, "nests deeper");
    assert_unknown(&graph, "BySpec", Cause::Damaged, "past the limits");
    assert!(
        graph
            .warnings()
            .any(|warning| warning.contains("the name of type 0x02000002 cannot be read"))
    );
}

#[test]
fn an_index_outside_its_heap_costs_a_layout_only_in_an_instance_field() {
    const OUTSIDE: BlobIndex = BlobIndex(0xfff0);
    let mut assembly = Assembly::new("Test");
    let name = assembly.writer.string("Bad");
    let broken = assembly.structure("InField", &[INT]);
    assembly.writer.push(Field {
        flags: FieldAttributes::PUBLIC,
        name,
        signature: OUTSIDE,
    });
    assembly.structure("InStatic", &[INT]);
    assembly.writer.push(Field {
        flags: FieldAttributes::STATIC,
        name,
        signature: OUTSIDE,
    });
    assembly.structure("InMethod", &[INT]);
    assembly.writer.push(MethodDef {
        flags: MethodAttributes::STATIC,
        name,
        signature: OUTSIDE,
        ..Default::default()
    });
    assembly.structure("Holds", &[value(broken)]);
    assembly.class("Refers", assembly.object, &[class(broken)]);
    let [graph, _] = graphs(assembly);
    assert_unknown(&graph, "InField", Cause::Damaged, "field `Bad`");
    assert_unknown(&graph, "Holds", Cause::Damaged, "field `F0`");
    for name in ["InStatic", "InMethod"] {
        assert_eq!(layout(&graph, name), (vec![0], 4));
        assert!(one(&graph, name).incomplete().is_some());
    }
    assert_eq!(layout(&graph, "Refers").0, [0]);
}

#[test]
fn changed_bytes_never_panic() {
    let mut random = fastrand::Rng::with_seed(5);
    let original = std::fs::read(fixture::path("Tricky.dll")).unwrap();
    let start = original
        .windows(4)
        .position(|window| window == b"BSJB")
        .unwrap();
    let mut opened = 0;
    for round in 0..400 {
        let mut bytes = original.clone();
        for _ in 0..4 {
            bytes[random.u32(start as u32..original.len() as u32) as usize] = random.u8(..);
        }
        let view = [View::Managed, View::Marshalled][round % 2];
        if let Ok(graph) = options()
            .view(view)
            .read("Tricky.dll", &bytes[..])
            .and_then(|file| file.graph())
        {
            opened += 1;
            for field in graph
                .types()
                .filter(|ty| ty.size().is_some())
                .flat_map(|ty| ty.fields())
            {
                assert!(
                    field.offset().is_some(),
                    "round {round}: `{}` has no offset",
                    field.name()
                );
            }
        }
    }
    assert!(opened > 200, "only {opened} could be read");
}

#[test]
fn the_graph_is_the_same_for_any_number_of_threads() {
    let mut assembly = Assembly::new("Test");
    let pair = assembly.generic("Pair`1", &[T, T]);
    for index in 0..3_000 {
        let own = assembly.structure(&format!("S{index}"), &[BYTE]);
        for (name, parameter) in [
            ("ByValue", value(own)),
            ("Paired", instance(pair, value(own))),
            ("Plain", INT),
        ] {
            assembly.method(name, parameter);
        }
    }
    let file = assembly.open(options());
    let methods = |threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        let graph = pool.install(|| file.graph()).unwrap();
        let methods = graph.types().flat_map(|ty| ty.methods());
        methods
            .map(|method| {
                (
                    method.name().into_owned(),
                    method.ty().id(),
                    method.ty().to_string(),
                )
            })
            .collect::<Vec<_>>()
    };
    let alone = methods(1);
    assert_eq!(alone.len(), 9_000);
    for (index, [by_value, paired, plain]) in alone.as_chunks().0.iter().enumerate() {
        assert!(
            by_value.0 == "ByValue" && by_value.2.contains(&format!("(S{index})")),
            "{by_value:?}"
        );
        assert!(
            paired.2.contains(&format!("(Pair`1<S{index}>)")) && plain.2.contains("(int)"),
            "{paired:?}"
        );
    }
    assert_eq!(methods(5), alone);
}
