//! `read`. The values are those that `fill` in fixtures/memory/world.cpp stores.

use std::fs;

use serde_json::{Value, json};

use crate::harness::{Run, command, fixture, run};

pub(crate) const WINDOWS: [&str; 2] = ["fixtures/memory/world.pdb", "fixtures/memory/world.dmp"];
pub(crate) const LINUX: [&str; 2] = ["fixtures/memory/world", "fixtures/memory/world.core"];

pub(crate) fn read([symbols, dump]: [&str; 2], name: &str, flags: &[&str]) -> Run {
    run(["read", symbols, name, "--from", dump].iter().chain(flags))
}

pub(crate) fn value(files: [&str; 2], name: &str, flags: &[&str]) -> Value {
    read(files, name, &[flags, &["--format", "json"]].concat())
        .exits(0)
        .json()
}

pub(crate) fn from_bytes(arguments: &[&str], bytes: &[u8]) -> Run {
    Run::of(
        command()
            .arg("read")
            .args(arguments)
            .args(["--from", "-"])
            .write_stdin(bytes),
    )
}

#[test]
fn a_global_reads_back_from_a_minidump_and_from_a_core_file() {
    for files in [WINDOWS, LINUX] {
        let world = value(files, "g_world", &[]);
        let [first, second] = [0, 1].map(|index| &world["players"][index]);
        assert_eq!(
            (&world["frame"], &world["rights"], &world["parts"]),
            (&json!(9000000001u64), &json!(5), &json!([4, 3, 2, 1]))
        );
        assert_eq!(
            (&first["id"], &first["position"]),
            (&json!(7), &json!({"x": 1.5, "y": -2.0, "z": 0.1}))
        );
        assert_eq!(
            [
                &first["health"],
                &first["crouched"],
                &second["health"],
                &second["team"]
            ],
            [-12, 1, 255, 2]
        );
        let address = |pointer: &Value| pointer.as_u64().unwrap();
        assert!(address(&first["next"]) > address(&second["next"]) && second["motto"] == 0);
    }
}

#[test]
fn text_names_enumerators_and_flags_and_escapes_what_it_quotes() {
    for files in [WINDOWS, LINUX] {
        let shown = read(files, "g_world", &[])
            .exits(0)
            .prints("Team team = Blue;")
            .prints("Rights rights = Read | Execute;");
        shown
            .prints(r#"char name[12] = "o\u{1b}e";"#)
            .prints(r#" "onward";"#)
            .prints(r#" "naïve";"#)
            .prints("int whole = 16909060;");
    }
}

#[test]
fn a_path_follows_pointers() {
    for files in [WINDOWS, LINUX] {
        assert_eq!(
            value(files, "g_world.players[0].next->next->health", &[]),
            -12
        );
        assert_eq!(value(files, "g_third[1]", &[]), 7);
        read(files, "g_world.players[1].motto[0]", &[])
            .exits(1)
            .complains("`g_world.players[1].motto` is null");
    }
}

#[test]
fn a_pointer_to_a_second_base_leads_to_the_whole_object() {
    for files in [WINDOWS, LINUX] {
        let focus = value(files, "g_world.focus", &["--depth", "9"]);
        assert_eq!(
            (&focus["type"], &focus["value"]["id"]),
            (&json!("Player"), &json!(8))
        );
        let first = &focus["value"]["next"]["value"];
        assert_eq!(
            (&first["motto"]["text"], &first["next"]["cycle"]),
            (&json!("onward"), &json!(true))
        );
    }
}

#[test]
fn absent_memory_is_never_zero() {
    for files in [WINDOWS, LINUX] {
        assert_eq!(
            value(files, "g_world.lost", &["--depth", "1"]),
            json!({"address": 4096, "type": "int", "value": null})
        );
        read(files, "Vec3", &["--at", "0x1000"])
            .exits(1)
            .prints("float x = <absent>;")
            .complains("no byte of `Vec3`");
    }
    let half = from_bytes(
        &[WINDOWS[0], "Vec3", "--format", "json"],
        &[0, 0, 0xc0, 0x3f, 0, 0],
    );
    assert_eq!(
        half.exits(0).json(),
        json!({"x": 1.5, "y": null, "z": null})
    );
}

#[test]
fn a_count_reads_elements_targets_or_objects() {
    assert_eq!(
        value(LINUX, "g_primes", &["--count", "3"]),
        json!([2, 3, 5])
    );
    assert_eq!(value(WINDOWS, "g_third", &["--count", "2"]), json!([5, 7]));
    let teams = from_bytes(
        &[WINDOWS[0], "Team", "--count", "3", "--base", "0x20000000"],
        &[2, 0, 9],
    );
    teams
        .exits(0)
        .prints("Team[3] = {Spectator, Red, 9};")
        .prints("at 0x20000000");
    let huge = from_bytes(&[WINDOWS[0], "Team", "--count", "0xffffffffffff"], &[1]);
    huge.exits(1).prints("… ").complains("left unread");
}

#[test]
fn a_program_has_its_initial_values() {
    for program in ["fixtures/memory/world.exe", "fixtures/memory/world"] {
        let initial = |name| {
            run(["read", program, name, "--format", "json"])
                .exits(0)
                .json()
        };
        assert_eq!(
            (initial("g_primes"), initial("g_third[0]")),
            (json!([2, 3, 5, 7]), json!(5))
        );
    }
    run(["read", WINDOWS[0], "g_primes"])
        .exits(2)
        .complains("--from");
}

#[test]
fn symbols_of_another_build_are_refused_with_both_identities() {
    let folder = tempfile::tempdir().unwrap();
    for ([symbols, dump], mark, skipped, word) in [
        (WINDOWS, &b"RSDS"[..], 4, "GUID"),
        (LINUX, b"GNU\0", 4, "build id"),
    ] {
        let (mut bytes, other) = (
            fs::read(crate::harness::root().join(dump)).unwrap(),
            folder.path().join("other"),
        );
        let at = bytes.windows(4).position(|it| it == mark).unwrap();
        bytes[at + skipped] ^= 1;
        fs::write(&other, bytes).unwrap();
        let files = [symbols, other.to_str().unwrap()];
        let refusal = read(files, "g_primes", &[])
            .exits(2)
            .complains("from another build")
            .complains("--force");
        assert_eq!(refusal.stderr.matches(word).count(), 2);
        read(files, "g_primes", &["--force"])
            .exits(0)
            .prints("{2, 3, 5, 7}")
            .complains("warning");
    }
    read(["fixtures/codeview/globals.pdb", WINDOWS[1]], "*", &[])
        .exits(2)
        .complains("it has world.exe");
}

#[test]
fn big_endian_bit_fields_are_read_from_the_highest_bit() {
    let wire = run([
        "read",
        "fixtures/dwarf/records-s390x.so",
        "wire",
        "--format",
        "json",
    ])
    .exits(0)
    .json();
    assert_eq!(wire, json!({"tag": 1, "value": 0x12345678, "end": 2}));
}

#[test]
fn a_rust_enum_gives_its_live_variant() {
    let read = |bytes: &[u8]| {
        from_bytes(
            &["fixtures/dwarf/enums.o", "Signed", "--format", "json"],
            bytes,
        )
    };
    assert_eq!(
        read(&[255, 255, 255, 255, 7, 0, 0, 0]).exits(0).json(),
        json!({"Below": {"__0": 7}})
    );
    assert_eq!(
        read(&[200, 0, 0, 0, 1, 1, 0, 0]).exits(0).json(),
        json!({"Above": {"__0": 257}})
    );
    read(&[3, 0, 0, 0, 0, 0, 0, 0])
        .exits(2)
        .complains("no variant is known to have the tag 3");
}

/// The offsets are those of Tricky.managed.jsonl and Tricky.marshalled.jsonl.
#[test]
fn a_dotnet_struct_reads_in_either_view() {
    let read = |name, view, bytes: &[u8]| {
        from_bytes(
            &[
                "fixtures/dotnet/Tricky.dll",
                name,
                "--ref",
                "fixtures/dotnet/core",
                "--layout",
                view,
            ],
            bytes,
        )
    };
    let plain = [
        [1, 0, 0, 0, 0, 0, 0, 0],
        (-2i64).to_le_bytes(),
        [3, 0, 0, 0, 0, 0, 0, 0],
    ]
    .concat();
    read("Plain", "managed", &plain)
        .exits(0)
        .prints("byte A = 1;")
        .prints("long B = -2;")
        .prints("short C = 3;");
    read("Marshalled", "marshalled", b"\x01\0\0\0\0\0x\0h\0i\0\0\0")
        .exits(0)
        .prints("string D = \"hi\";");
    read("Child", "managed", &plain)
        .exits(2)
        .complains("is a class");
}

#[test]
fn damaged_dumps_end_in_an_answer_or_an_error() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(19));
    let rounds = std::env::var("HOSTILE_ROUNDS").map_or(60, |rounds| rounds.parse().unwrap());
    let path = folder.path().join("dump");
    for (symbols, dump) in [
        (WINDOWS[0], "world.dmp"),
        (WINDOWS[0], "world.exe"),
        (LINUX[0], "world.core"),
        (LINUX[0], "world"),
    ] {
        let original = fs::read(fixture("memory").join(dump)).unwrap();
        for round in 0..rounds {
            let mut bytes = original.clone();
            for _ in 0..1 + round % 8 {
                let reach = if random.bool() { 600 } else { bytes.len() };
                bytes[random.usize(..reach)] = [0, 0xff, random.u8(..)][random.usize(..3)];
            }
            bytes.truncate(if round % 10 == 9 {
                random.usize(1..bytes.len())
            } else {
                usize::MAX
            });
            fs::write(&path, bytes).unwrap();
            let answer = read(
                [symbols, path.to_str().unwrap()],
                "g_world",
                &["--depth", "3", "--force"],
            );
            assert!(
                matches!(answer.code, Some(0..=2)) && !answer.stdout.contains('\x1b'),
                "{dump}, round {round}: {answer:?}"
            );
        }
    }
}

#[test]
fn a_type_that_holds_itself_is_read_no_further() {
    for name in ["Loop", "Ring"] {
        from_bytes(&["fixtures/memory/cycles.elf", name], &[0; 64])
            .exits(2)
            .complains(&format!("`{name}` holds itself"));
    }
}
