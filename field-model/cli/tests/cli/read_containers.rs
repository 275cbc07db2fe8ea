//! `read` on containers. The values are those that the sources in fixtures/containers store.

use std::fs;

use field_model::MemoryFile;
use field_model::analysis::values::{ContainerFamily, Contents, LazyValue, ReadError, Reader};
use serde_json::{Value, json};

use crate::harness::{Run, fixture};
use crate::read::{from_bytes, value};
use crate::read_lists::BUILDS;

const BASE: u64 = 0x100_0000;
const CPP: [&str; 2] = ["libstdcxx", "libcxx"];

fn ram(library: &str) -> Vec<u8> {
    fs::read(fixture(&format!("containers/{library}.ram"))).unwrap()
}

fn read(library: &str, ram: &[u8], expression: &str, flags: &[&str]) -> Run {
    let symbols = format!("fixtures/containers/{library}.debug");
    let words = [&symbols, expression, "--base", "0x1000000"];
    from_bytes(&[&words, flags].concat(), ram)
}

fn json_of(library: &str, expression: &str, flags: &[&str]) -> Value {
    let flags = [flags, &["--format", "json"]].concat();
    read(library, &ram(library), expression, &flags)
        .exits(0)
        .json()
}

#[track_caller]
fn assert_members(state: &Value, expected: &Value) {
    for (name, expected) in expected.as_object().unwrap() {
        assert_eq!(&state[name], expected, "{name}");
    }
}

#[test]
fn the_containers_of_cpp_show_what_they_hold() {
    for library in CPP {
        let state = json_of(library, "*ram.state", &[]);
        let expected = json!({
            "brief": "short", "lengthy": "x".repeat(40), "wide": "naïve", "view": "hor",
            "users": [{"name": "ann", "age": 30}, {"name": "bob", "age": 40}],
            "flags": [true, false, true], "triple": [4, 5, 6], "tail": [5, 6],
            "queue": [1, 2, 3], "list": [7, 8, 9], "forward": [1, 2, 3],
            "names": [[-3, "minus three"], [1, "one"], [2, "two"]], "sorted": [1, 3, 5], "counts": [["a", 1]],
            "expired": {"empty": true}, "nothing": {"empty": true}, "something": 11,
            "either": {"index": 1, "value": "text"},
            "pair": {"first": 12, "second": true}, "tuple": [13, 0.1, false], "counter": 14,
        });
        assert_members(&state, &expected);
        let owner = json!({"type": "User", "value": {"name": "cy", "age": 5}});
        assert_members(&state["owner"], &owner);
    }
}

#[test]
fn the_containers_of_rust_show_what_they_hold() {
    let state = json_of("rust", "*ram.state", &[]);
    let expected = json!({
        "title": "hello", "view": "view", "numbers": [1, 2, 3], "pairs": [[1, 2]], "slice": [4, 5, 6], "none": [],
        "queue": [8, 9], "users": [[1, {"name": "ann", "age": 30}]], "seen": [10], "sorted": [["k", -1]],
        "many": Vec::from_iter(0..30), "text": "shared", "expired": {"empty": true},
        "cell": 7, "borrowed": -8, "flag": true, "set": 9, "unset": {"empty": true},
    });
    assert_members(&state, &expected);
    assert_eq!(state["shared"]["value"], json!({"name": "cy", "age": 5}));
    let object = json!({"type": "containers::User", "value": {"name": "dee", "age": 6}});
    assert_members(&state["object"], &object);
}

#[test]
fn an_optional_that_holds_an_empty_one_is_not_empty() {
    for library in CPP {
        let expected = json!({"outer_empty": {"empty": true}, "inner_empty": {"value": {"empty": true}}, "full": 15});
        assert_members(&json_of(library, "*ram.state", &[]), &expected);
        read(library, &ram(library), "ram.state->inner_empty", &[])
            .exits(0)
            .prints("= {<empty>};");
    }
}

#[test]
fn paths_c_strings_and_lazy_locks_of_rust_show_what_they_hold() {
    let expected = json!({
        "path": "/a/b", "shared_path": "/c", "c_string": "owned", "c_view": "borrowed",
        "forced": 17, "lazy": {"empty": true},
    });
    assert_members(&json_of("rust", "*ram.state", &[]), &expected);
}

#[test]
fn a_struct_that_ends_in_a_trait_object_has_its_real_type() {
    let packet = json_of("rust", "*ram.state->object_packet", &[]);
    assert_eq!(packet, json!({"kind": 1, "body": 16}));
    // The third word of the vtable gives the alignment, and lies after `ram`.
    let table = "ram.state->locked_object.ptr.pointer.vtable";
    let table = json_of("rust", table, &["--raw"]).as_u64().unwrap();
    let mut memory = ram("rust");
    memory.resize((table - BASE) as usize + 16, 0);
    memory.extend(8u64.to_le_bytes());
    let flags = ["--format", "json"];
    let user = read("rust", &memory, "*ram.state->locked_object", &flags);
    assert_eq!(user.exits(0).json(), json!({"name": "eve", "age": 7}));
}

#[test]
fn the_slice_that_ends_a_struct_is_not_taken_for_its_first_element() {
    let state = json_of("rust", "*ram.state", &["--depth", "1"]);
    for (member, kind) in [("packet", 2), ("raw_packet", 3)] {
        let packet = &state[member]["value"];
        assert_eq!(packet["kind"], kind);
        assert!(packet["body"]["unknown"].is_string(), "{packet}");
    }
    let lock = &state["locked_slice"]["value"];
    assert!(lock["data"]["unknown"].is_string(), "{lock}");
}

#[test]
fn a_thread_local_of_rust_goes_by_the_name_in_its_source() {
    let files = [
        "fixtures/containers/locals.debug",
        "fixtures/containers/locals.core",
    ];
    for (name, expected) in [
        ("FIRST", json!(11)),
        ("locals::PLAIN", json!(12)),
        ("DROPPED.0", json!(13)),
        ("LAZY", json!(14)),
        ("UNUSED", json!({"empty": true})),
    ] {
        assert_eq!(value(files, name, &[]), expected, "{name}");
    }
    // The linker has left it the offset of `FIRST`.
    let discarded = "LAZY::{constant#0}::{closure#0}::__RUST_STD_INTERNAL_VAL";
    crate::read::read(files, discarded, &[])
        .exits(2)
        .complains("the linker discarded it");
}

/// These classes only have the members' names of Microsoft's. `cargo xtask oracle values msvc` reads the real ones.
#[test]
fn members_are_found_by_their_names_in_any_format() {
    for files in BUILDS {
        let library = value(files, "g_library", &[]);
        let expected = json!({"brief": "hi", "lengthy": "more than fifteen characters", "squares": [[2, 4], [3, 9]]});
        assert_members(&library, &expected);
        assert_eq!(library["nodes"][1], json!({"value": 13, "next": 0}));
    }
}

/// Takes a `Task` for the string of the first letter of its name.
struct Initials;

impl ContainerFamily for Initials {
    fn contents<'p, 'g>(
        &self,
        template: &str,
        value: LazyValue<'p, 'g>,
    ) -> Result<Contents<'p, 'g>, ReadError> {
        if template != "Task" {
            return Err(ReadError::Unrecognized);
        }
        let first = value.field("name")?.elements()?.next().unwrap()?;
        Ok(Contents::Text { first, length: 1 })
    }
}

#[test]
fn a_user_adds_a_family_of_containers() {
    let graph = field_model::open(fixture("memory/lists/world"))
        .unwrap()
        .graph()
        .unwrap();
    let dump = MemoryFile::open(fixture("memory/lists/world.core")).unwrap();
    let program = dump.find(&graph, false).unwrap();
    let reading = Reader::new()
        .family(Initials)
        .read_program(&graph, "g_tasks", &program)
        .unwrap();
    let mut text = Vec::new();
    field_model::Report::write_json(&reading, &mut text).unwrap();
    assert_eq!(
        serde_json::from_slice::<Value>(&text).unwrap(),
        json!(["a", "b", "c"])
    );
}

#[test]
fn a_path_goes_through_containers() {
    for (library, path, expected) in [
        ("libstdcxx", "users[1].name", json!("bob")),
        ("libstdcxx", "names[-3]", json!("minus three")),
        ("libstdcxx", "chain->next->id", json!(2)),
        ("libcxx", "owner->age", json!(5)),
        ("libcxx", "counts[\"a\"]", json!(1)),
        ("libcxx", "list[2]", json!(9)),
        ("rust", "users[1].name", json!("ann")),
        ("rust", "shared.age", json!(5)),
        ("rust", "chain.next.id", json!(2)),
        ("rust", "chain.next.__0.id", json!(2)),
        ("rust", "maybe.0.1", json!(21)),
        ("rust", "shape.side", json!(19)),
        ("rust", "letters['é']", json!(22)),
    ] {
        assert_eq!(
            json_of(library, &format!("ram.state->{path}"), &[]),
            expected,
            "{path}"
        );
    }
    read("libcxx", &ram("libcxx"), "ram.state->users[2]", &[])
        .exits(1)
        .complains("has 2 elements");
    read("rust", &ram("rust"), "ram.state->shape.radius", &[])
        .exits(1)
        .complains("is `Square`, not `Circle`");
}

#[test]
fn raw_shows_the_members_of_a_container() {
    let string = json_of("libstdcxx", "ram.state->lengthy", &["--raw"]);
    assert_eq!(string["_M_string_length"], 40);
}

#[test]
fn fields_are_taken_from_each_element() {
    let ages = json_of("libcxx", "ram.state->users", &["--fields", "age"]);
    assert_eq!(ages, json!([{"age": 30}, {"age": 40}]));
}

#[test]
fn a_wild_length_or_a_loop_is_damage_and_costs_only_its_container() {
    let library = "libstdcxx";
    let raw = |expression: &str| json_of(library, expression, &["--raw"]).as_u64().unwrap();
    let root = "ram.state->names._M_t._M_impl._M_header._M_parent";
    let node = "ram.state->forward._M_impl._M_head._M_next";
    for (member, place, word) in [
        (
            "lengthy",
            "ram.state->lengthy._M_string_length".to_owned(),
            u64::MAX / 4,
        ),
        ("users", "ram.state->users._M_impl._M_finish".to_owned(), 8),
        ("names", format!("{root}->_M_left"), raw(root)),
        ("forward", format!("{node}->_M_next->_M_next"), raw(node)),
        (
            "list",
            "ram.state->list._M_impl._M_node._M_size".to_owned(),
            1 << 60,
        ),
    ] {
        let mut ram = ram(library);
        let offset = (raw(&format!("&{place}")) - BASE) as usize;
        ram[offset..offset + 8].copy_from_slice(&word.to_le_bytes());
        let answer = read(library, &ram, "*ram.state", &["--format", "json"]);
        let state = answer.exits(1).complains("is damaged").json();
        assert!(state[member]["damaged"].is_string(), "{member}: {state}");
        assert_eq!(state["counter"], 14);
    }
}

#[test]
fn changed_memory_ends_in_an_answer() {
    let mut random = fastrand::Rng::with_seed(30);
    let rounds = std::env::var("HOSTILE_ROUNDS").map_or(5, |rounds| rounds.parse().unwrap());
    for library in ["libstdcxx", "libcxx", "rust"] {
        for round in 0..rounds {
            let mut ram = ram(library);
            let length = ram.len() as u64;
            for _ in 0..40 {
                let inside = BASE + random.u64(..length) / 8 * 8;
                let word = [0, u64::MAX, inside, random.u64(..)][random.usize(..4)];
                let offset = random.usize(2..ram.len() / 8) * 8;
                ram[offset..offset + 8].copy_from_slice(&word.to_le_bytes());
            }
            let answer = read(library, &ram, "*ram.state", &["--depth", "3"]);
            assert!(
                matches!(answer.code, Some(0 | 1)),
                "{library}, round {round}: {answer:?}"
            );
        }
    }
}
