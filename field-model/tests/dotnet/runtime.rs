//! Layouts against the answers of the x64 runtime, which are kept beside the fixtures.

use field_model::{Cause, Definition, MemberKind, Options, Os, Runtime, View};
use serde_json::{Value, json};

use crate::fixture::{self, layout, one, open, options};

pub(crate) fn answers(file: &str) -> Vec<Value> {
    let text = std::fs::read_to_string(fixture::path(file)).unwrap();
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

/// Checks every row of `answers`, in the whole graph and alone, and returns how many there are.
fn check(file: &str, answers: &str, options: Options) -> usize {
    let file = open(file, options);
    let whole = file.graph().unwrap();
    let rows = self::answers(answers);
    for row in &rows {
        let name = row["name"].as_str().or(row["instance"].as_str()).unwrap();
        agree(name, row, file.find(name).unwrap().definition());
        if row.get("name").is_some() {
            agree(name, row, one(&whole, name));
        }
    }
    rows.len()
}

pub(crate) fn agree(name: &str, row: &Value, definition: Definition<'_>) {
    let reason = definition.placement().reason();
    let refusal = row["refused"].as_str().map(|step| match step {
        "load" => Cause::Unloadable,
        _ => Cause::NotMarshallable,
    });
    assert_eq!(
        reason.map(|reason| reason.cause),
        refusal,
        "{name}: {reason:?}"
    );
    // The runtime lists fields by their rows, which a FieldPtr table puts in another order.
    let mut members: Vec<_> = definition.members().collect();
    members.sort_by_key(|member| member.origin().map(|origin| origin.record));
    let fields = members.iter().filter_map(|member| match member.kind() {
        MemberKind::Field => {
            Some(json!({"name": member.name(), "static": false, "offset": member.offset()}))
        }
        MemberKind::StaticField | MemberKind::Constant => {
            Some(json!({"name": member.name(), "static": true}))
        }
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
    assert!(
        check(
            "Tricky.dll",
            "Tricky.marshalled.jsonl",
            options().view(View::Marshalled)
        ) > 20
    );
}

#[test]
fn generated_types_agree_in_the_managed_view() {
    assert!(check("Generated.dll", "Generated.managed.jsonl", options()) > 400);
}

#[test]
fn generated_types_agree_in_the_marshalled_view_on_linux() {
    assert!(
        check(
            "Generated.dll",
            "Generated.marshalled.jsonl",
            options().view(View::Marshalled)
        ) > 400
    );
}

#[test]
fn generated_types_agree_in_the_marshalled_view_on_windows() {
    let windows = options().view(View::Marshalled).os(Os::Windows);
    assert!(
        check(
            "Generated.dll",
            "Generated.marshalled.windows.jsonl",
            windows
        ) > 400
    );
}

/// Checks the rows whose types need no library of the runtime, which is not at hand, and returns how many there are.
fn check_alone(stem: &str, runtime: Runtime, view: View) -> usize {
    let whole = open(
        &format!("{stem}.dll"),
        fixture::bare().runtime(runtime).view(view).os(Os::Unix),
    )
    .graph()
    .unwrap();
    let is_answered = |ty: Definition<'_>| {
        !ty.placement()
            .reason()
            .is_some_and(|why| matches!(why.cause, Cause::MissingReference | Cause::Undetermined))
    };
    let mut rows = answers(&format!("{stem}.{view}.jsonl"));
    rows.retain(|row| is_answered(one(&whole, row["name"].as_str().unwrap())));
    for row in &rows {
        agree(
            row["name"].as_str().unwrap(),
            row,
            one(&whole, row["name"].as_str().unwrap()),
        );
    }
    rows.len()
}

#[test]
fn generated_types_agree_with_net8_and_with_mono() {
    for view in [View::Managed, View::Marshalled] {
        assert!(check_alone("GeneratedNet8", Runtime::Net8, view) > 60);
        assert!(check_alone("GeneratedMono", Runtime::Mono, view) > 60);
    }
}

#[test]
fn mono_ignores_the_character_set_of_a_generic_type() {
    assert!(check_alone("Characters", Runtime::Mono, View::Marshalled) >= 2);
}

#[test]
fn reordering_an_auto_class_gives_the_offsets_of_its_sorted_twin() {
    for (runtime, file, name) in [
        (Runtime::Net10, "", "Structs"),
        (Runtime::Mono, ".mono", "Scalars"),
    ] {
        let graph = open("Order.dll", fixture::bare().runtime(runtime))
            .graph()
            .unwrap();
        let rows = answers(&format!("Order.managed{file}.jsonl"));
        let twin = rows
            .iter()
            .find(|row| row["name"] == format!("{name}Sorted"))
            .unwrap();
        let expected = twin["fields"]
            .as_array()
            .unwrap()
            .iter()
            .map(|field| json!([field["name"], field["offset"]]));
        let order = one(&graph, name).reordered().unwrap();
        let fields = order
            .members()
            .filter(|(_, member)| member.kind() == MemberKind::Field);
        let ours = fields.map(|(offset, field)| json!([field.name(), offset]));
        assert_eq!(Vec::from_iter(ours), Vec::from_iter(expected), "{name}");
        assert!(order.saved() >= 8);
    }
    let graph = open("Order.dll", fixture::bare().runtime(Runtime::Net10))
        .graph()
        .unwrap();
    assert!(
        one(&graph, "Scalars")
            .reordered()
            .unwrap_err()
            .to_string()
            .contains("the runtime chooses the order")
    );
}

#[test]
fn the_generic_instances_in_use_are_listed_on_request() {
    let instances = |wanted| {
        let graph = open("Order.dll", fixture::bare().generic_instances(wanted))
            .graph()
            .unwrap();
        let instances = graph.types().filter(|ty| ty.instance().is_some());
        Vec::from_iter(instances.map(|ty| format!("{} {}", ty.name(), ty.size().unwrap())))
    };
    assert_eq!(
        instances(true),
        ["Table`2<byte, long> 9", "Table`2+Slot<byte, long> 16"]
    );
    assert!(instances(false).is_empty());
}

#[test]
fn types_that_reach_into_another_assembly_agree() {
    assert!(check("Client.dll", "Client.managed.jsonl", options()) >= 5);
}

#[test]
fn fields_behind_a_field_ptr_table_agree() {
    assert_eq!(
        check("field-ptr.dll", "field-ptr.managed.jsonl", options()),
        4
    );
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
    let graph = open("Tricky.dll", options())
        .select(&["(byte, int, int)"])
        .unwrap();
    assert_eq!(layout(&graph, "(byte, int, int)"), (vec![8, 0, 4], 16));
}

#[test]
fn fixed_buffers_and_inline_arrays_are_not_padding() {
    for view in [View::Managed, View::Marshalled] {
        let graph = open("Tricky.dll", options().view(view)).graph().unwrap();
        let sizes = |name| {
            one(&graph, name)
                .fields()
                .map(|field| field.size().unwrap())
                .collect::<Vec<_>>()
        };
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
    assert!(
        matches!(graph.warnings().collect::<Vec<_>>()[..], [warning] if warning.contains("field `D` overlaps"))
    );
}
