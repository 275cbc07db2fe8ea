//! Layouts against the answers of the x64 runtime, which are kept beside the fixtures.

use field_model::{Cause, Definition, MemberKind, Options, Os, View};
use serde_json::{Value, json};

use crate::fixture::{self, layout, one, open, options};

/// Checks every row of `answers`, in the whole graph and alone, and returns how many there are.
fn check(file: &str, answers: &str, options: Options) -> usize {
    let file = open(file, options);
    let whole = file.graph().unwrap();
    let text = std::fs::read_to_string(fixture::path(answers)).unwrap();
    let rows: Vec<Value> = text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    for row in &rows {
        let name = row["name"].as_str().or(row["instance"].as_str()).unwrap();
        agree(name, row, file.find(name).unwrap().definition());
        if row.get("name").is_some() {
            agree(name, row, one(&whole, name));
        }
    }
    rows.len()
}

fn agree(name: &str, row: &Value, definition: Definition<'_>) {
    let reason = definition.placement().reason();
    let refusal = row["refused"].as_str().map(|step| match step {
        "load" => Cause::Unloadable,
        _ => Cause::NotMarshallable,
    });
    assert_eq!(reason.map(|reason| reason.cause), refusal, "{name}: {reason:?}");
    // The runtime lists fields by their rows, which a FieldPtr table puts in another order.
    let mut members: Vec<_> = definition.members().collect();
    members.sort_by_key(|member| member.origin().map(|origin| origin.record));
    let fields = members.iter().filter_map(|member| match member.kind() {
        MemberKind::Field => Some(json!({"name": member.name(), "static": false, "offset": member.offset()})),
        MemberKind::StaticField | MemberKind::Constant => Some(json!({"name": member.name(), "static": true})),
        _ => None,
    });
    let ours = json!({
        "kind": definition.kind().to_string(),
        "size": definition.size(),
        "heap_size": definition.heap_size(),
        "blittable": definition.blittable().map(|answer| answer.is_ok()),
        "fields": fields.collect::<Vec<_>>(),
    });
    for (key, ours) in ours.as_object().unwrap() {
        assert_eq!(ours, row.get(key).unwrap_or(ours), "{name}: {key}");
    }
}

#[test]
fn tricky_types_agree_in_both_views() {
    assert!(check("Tricky.dll", "Tricky.managed.jsonl", options()) > 20);
    assert!(check("Tricky.dll", "Tricky.marshalled.jsonl", options().view(View::Marshalled)) > 20);
}

#[test]
fn generated_types_agree_in_the_managed_view() {
    assert!(check("Generated.dll", "Generated.managed.jsonl", options()) > 400);
}

#[test]
fn generated_types_agree_in_the_marshalled_view_on_linux() {
    assert!(check("Generated.dll", "Generated.marshalled.jsonl", options().view(View::Marshalled)) > 400);
}

#[test]
fn generated_types_agree_in_the_marshalled_view_on_windows() {
    let windows = options().view(View::Marshalled).os(Os::Windows);
    assert!(check("Generated.dll", "Generated.marshalled.windows.jsonl", windows) > 400);
}

#[test]
fn types_that_reach_into_another_assembly_agree() {
    assert!(check("Client.dll", "Client.managed.jsonl", options()) >= 5);
}

#[test]
fn fields_behind_a_field_ptr_table_agree() {
    assert_eq!(check("field-ptr.dll", "field-ptr.managed.jsonl", options()), 4);
}

// The numbers below are from Tricky.managed.jsonl. These tests give the surprises in it a name.

#[test]
fn a_reference_turns_sequential_layout_to_auto() {
    let graph = open("Tricky.dll", options()).graph().unwrap();
    assert_eq!(layout(&graph, "WithReference"), (vec![18, 0, 16, 8], 24));
}

#[test]
fn a_stated_size_need_not_be_aligned_and_a_small_one_drops_the_tail_padding() {
    let graph = open("Tricky.dll", options()).graph().unwrap();
    assert_eq!(layout(&graph, "OddSize").1, 21);
    assert_eq!(layout(&graph, "TooSmall").1, 9);
}

#[test]
fn an_explicit_class_counts_its_base_twice() {
    let graph = open("Tricky.dll", options()).graph().unwrap();
    assert_eq!(layout(&graph, "FixedParent"), (vec![0], 4));
    assert_eq!(layout(&graph, "FixedChild").0, [8]);
}

#[test]
fn auto_layout_aligns_a_struct_more_than_its_fields_need() {
    let graph = open("Tricky.dll", options()).select(&["(byte, int, int)"]).unwrap();
    assert_eq!(layout(&graph, "(byte, int, int)"), (vec![8, 0, 4], 16));
}

#[test]
fn fixed_buffers_and_inline_arrays_are_not_padding() {
    for view in [View::Managed, View::Marshalled] {
        let graph = open("Tricky.dll", options().view(view)).graph().unwrap();
        let sizes = |name| one(&graph, name).fields().map(|field| field.size().unwrap()).collect::<Vec<_>>();
        assert_eq!(sizes("WithBuffer"), [1, 34, 4]);
        assert_eq!(sizes("Five"), [120]);
    }
}

#[test]
fn a_type_that_is_not_blittable_names_the_first_field_at_fault() {
    let graph = open("Tricky.dll", options()).graph().unwrap();
    let why = |name| one(&graph, name).blittable().unwrap().unwrap_err();
    assert!(why("Marshalled").starts_with("field `A` is `bool`"));
    assert!(why("WithReference").starts_with("field `B` is `string`"));
    assert!(why("WithDate").starts_with("field `C` is `System.DateTime`"));
    assert_eq!(why("Auto"), "it has auto layout");
}

#[test]
fn a_field_that_the_runtime_puts_on_top_of_another_gets_a_warning() {
    let graph = open("Client.dll", options()).graph().unwrap();
    assert_eq!(layout(&graph, "Misplaced").0, [2, 16, 8, 0]);
    assert!(matches!(graph.warnings().collect::<Vec<_>>()[..], [warning] if warning.contains("field `D` overlaps")));
}
