//! Assemblies that may run on several runtimes. The answers of the real ones are kept beside the fixtures.

use field_model::analysis::check::{Baselines, Rules};
use field_model::analysis::holes::HoleFilter;
use field_model::analysis::interop::Mapping;
use field_model::verdict::{Policy, Verdict};
use field_model::{Cause, Definition, Graph, Options, Runtime};

use crate::assembly::{Assembly, BYTE, LONG, OBJECT};
use crate::fixture::{assert_unknown, layout, on_any_runtime, one, open};
use crate::runtime::{agree, answers};

fn standard() -> Graph {
    open("Standard.dll", on_any_runtime()).graph().unwrap()
}

pub(crate) fn through_a_dump(graph: &Graph) -> Graph {
    let mut dump = Vec::new();
    graph.write_dump(&mut dump).unwrap();
    let file = Options::new().read("saved.jsonl", &dump[..]).unwrap();
    file.graph().unwrap()
}

/// The layout that is given for all runtimes, or else the one that is labelled with `runtime`.
fn given_for(runtime: Runtime, ty: Definition<'_>) -> Definition<'_> {
    let mut layouts = ty.runtime_layouts().into_iter();
    match layouts.find(|layout| layout.runtimes.contains(&runtime)) {
        Some(layout) => layout.definition.unwrap(),
        None => ty,
    }
}

pub(crate) fn check(rule: &str, graph: &Graph, baselines: &Baselines, policy: &Policy) -> Verdict {
    let rules = Rules::parse("rules.toml", &format!("[[rule]]\n{rule}")).unwrap();
    let check = rules.check(graph, baselines, policy).unwrap();
    check.verdict().clone()
}

pub(crate) fn failures(verdict: &Verdict) -> Vec<(&str, &str)> {
    let failures = verdict.failures();
    failures.map(|it| (&*it.id, &*it.message)).collect()
}

#[test]
fn each_runtime_gets_its_own_answers_and_a_dump_keeps_them() {
    for graph in [standard(), through_a_dump(&standard())] {
        assert_eq!((graph.runtime(), graph.runtimes()), (None, Runtime::ALL));
        for runtime in [Runtime::Net8, Runtime::Net10, Runtime::Mono] {
            let mut rows = answers(&format!("Standard.managed.{runtime}.jsonl"));
            // The compiler's own attributes need a core library.
            rows.retain(|row| !row["name"].as_str().unwrap().ends_with("Attribute"));
            assert_eq!(rows.len(), 6);
            for mut row in rows {
                let name = row["name"].as_str().unwrap().to_owned();
                let ty = given_for(runtime, one(&graph, &name));
                if name == "Empty" {
                    // It is all that they differ on.
                    assert_eq!(ty.heap_size(), None);
                    row.as_object_mut().unwrap().remove("heap_size");
                }
                agree(&name, &row, ty);
            }
        }
    }
}

#[test]
fn a_layout_is_a_fact_only_where_all_runtimes_agree() {
    let graph = standard();
    assert_eq!(layout(&graph, "Point"), (vec![0, 8], 16));
    let words = "24 bytes on net8/net9/net10/net11, 40 bytes on mono";
    assert_unknown(&graph, "Hit", Cause::RuntimeDependent, words);
    assert_unknown(&graph, "Named", Cause::RuntimeDependent, "the same size");

    let chosen = on_any_runtime().runtime(Runtime::Mono);
    let graph = open("Standard.dll", chosen).graph().unwrap();
    assert_eq!(layout(&graph, "Hit").1, 40);
}

#[test]
fn a_selection_and_its_dump_have_each_layout_of_the_chosen_types_alone() {
    let selected = open("Standard.dll", on_any_runtime()).select(&["Hits"]);
    let graph = through_a_dump(&selected.unwrap());
    assert_eq!(graph.types().count(), 1);
    let size = given_for(Runtime::Mono, one(&graph, "Hits")).size();
    assert_eq!(size, Some(80));
}

#[test]
fn a_dump_that_lacks_any_line_is_refused() {
    let mut dump = Vec::new();
    standard().write_dump(&mut dump).unwrap();
    let lines: Vec<_> = dump.split_inclusive(|&byte| byte == b'\n').collect();
    for at in 1..lines.len() {
        let without_one = [&lines[..at], &lines[at + 1..]].concat();
        for kept in [&lines[..at], &without_one] {
            let file = Options::new().read("cut.jsonl", &kept.concat()[..]);
            assert!(file.and_then(|file| file.graph()).is_err(), "line {at}");
        }
    }
}

#[test]
fn a_budget_must_hold_on_every_runtime() {
    let (none, policy) = (Baselines::default(), Policy::new());
    for graph in [standard(), through_a_dump(&standard())] {
        let over = check("types = 'Hit'\nmax-size = 32", &graph, &none, &policy);
        let message = "`Hit` takes 40 bytes, over the limit of 32 (on mono)";
        assert_eq!(failures(&over), [("Hit/max-size", message)]);
        let strict = Policy::new().strict(true);
        let generous = check(
            "types = '*'\nexclude = '*Attribute'\nmax-size = 80",
            &graph,
            &none,
            &strict,
        );
        assert_eq!(failures(&generous), []);

        let holes = graph.holes(&HoleFilter::new().name("Hit").exclude("Hits"));
        assert_eq!(holes.ranked()[0].runtimes, [Runtime::Mono]);
        let holes = holes.checked(Some(20), &policy);
        let message = "`Hit` wastes 21 bytes, over the limit of 20 (on mono)";
        assert_eq!(
            failures(holes.verdict().unwrap()),
            [("Hit/max-waste", message)]
        );
    }
}

/// A library with one struct, whose fields have these names and types.
fn library(
    fields: &[(&str, field_model::ecma335_tables::signature::Type)],
    options: Options,
) -> Graph {
    use field_model::ecma335_tables::flags::FieldAttributes;
    let mut assembly = Assembly::new("Test");
    assembly.structure("Row", &[]);
    for (name, ty) in fields {
        assembly
            .writer
            .add_field(FieldAttributes::PUBLIC, name, ty.clone());
    }
    assembly.open(options).graph().unwrap()
}

/// .NET sorts the fields of a struct that has a reference, so their order matters only to Mono.
#[test]
fn a_change_that_only_one_runtime_shows_is_found_once() {
    let [a, b, s, n] = [("a", BYTE), ("b", BYTE), ("s", OBJECT), ("n", LONG)];
    let before = [s.clone(), n.clone(), a.clone(), b.clone()];
    let after = [a, s, n, b];
    let on_net10 = || on_any_runtime().runtime(Runtime::Net10);
    let (old, new) = (library(&before, on_net10()), library(&after, on_net10()));
    assert_eq!(layout(&old, "Row").1, layout(&new, "Row").1);
    assert!(!old.diff(&new).is_breaking());

    let new = library(&after, on_any_runtime());
    let open_old = library(&before, on_any_runtime());
    for old in [through_a_dump(&open_old), open_old] {
        let diff = old.diff(&new);
        assert!(
            matches!(failures(diff.verdict())[..], [("Row.a/moved", message)] if message.ends_with("(on mono)"))
        );
        assert_eq!(failures(old.diff(&old).verdict()), []);
    }

    // A baseline for one runtime says nothing of the others.
    assert_eq!(failures(through_a_dump(&old).diff(&new).verdict()), []);
}

#[test]
fn interop_must_hold_on_every_runtime() {
    let native = |size: u32| {
        let dump = format!(
            r#"{{"fieldmodel_dump":2,"format":"dwarf","target":"x64","os":"unix","lines":1,"primitives":[["long","signed",8],["char","signed",1]]}}
               {{"name":"Frame","kind":"struct","size":{size},"layout":"recorded","fields":[{{"name":"Stamp","type":"long","offset":0}}]}}"#
        );
        let file = Options::new().read("native.jsonl", dump.as_bytes());
        file.unwrap().graph().unwrap()
    };
    let assembly = standard();
    for (size, wrong_on) in [
        (13, "(on mono)"),
        (16, "(on net8/net9/net10/net11)"),
        (24, "(on net8/net9/net10/net11, and likewise on mono)"),
    ] {
        let native = native(size);
        let report = assembly.interop(&native, &Mapping::default()).unwrap();
        let found = failures(report.verdict());
        assert!(
            matches!(found[..], [("Frame/size", message)] if message.ends_with(wrong_on)),
            "{found:?}"
        );

        // The line is in use, though some runtimes have no such finding.
        let mapping = Mapping::read("names.txt", &b"allow Frame/size"[..]).unwrap();
        assert!(
            assembly
                .interop(&native, &mapping)
                .unwrap()
                .verdict()
                .passes()
        );
    }
}
