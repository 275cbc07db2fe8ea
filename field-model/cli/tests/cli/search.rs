//! Choosing types and globals in `list`, `holes` and `globals`, and reading several files.

use std::fs;

use crate::answers::column;
use crate::harness::{fixture, run};

const ENGINE: &str = "fixtures/queries/engine.pdb";
const ENUMS: &str = "fixtures/codeview/enums.pdb";

fn listed(arguments: &[&str]) -> Vec<String> {
    column(
        &run(["list", "--format", "json"].iter().chain(arguments))
            .exits(0)
            .json(),
        &["name"],
    )
}

fn ranked(arguments: &[&str], keys: &[&str]) -> Vec<String> {
    column(
        &run(["holes", "--format", "json"].iter().chain(arguments))
            .exits(0)
            .json()["types"],
        keys,
    )
}

#[test]
fn own_drops_the_types_of_the_sdk() {
    let own = listed(&[ENGINE, "--own"]);
    assert_eq!(own.len(), 8);
    assert!(own.iter().all(|name| !name.starts_with("_TI")), "{own:?}");
    run(["holes", ENGINE, "--own"])
        .exits(0)
        .prints("engine.cpp:21")
        .prints("6 types not chosen");
}

#[test]
fn source_takes_a_file_a_folder_or_a_glob() {
    assert_eq!(listed(&[ENGINE, "--source", "timer.c"]), ["Slot"]);
    assert_eq!(
        listed(&[ENGINE, "TIMER", "--source", "SDK/include"]),
        ["_TIMER", "_TIMER"]
    );
    assert_eq!(
        ranked(&[ENGINE, "--source", "*.h", "--source", "*.c"], &["name"]),
        ["_TIMER", "Slot"]
    );
    run(["holes", ENGINE, "--source", "imer.c", "--fail-over", "99"])
        .exits(1)
        .complains("matches `imer.c`");
    run(["list", "fixtures/dotnet/Tricky.dll", "--source", "*.cs"])
        .exits(1)
        .complains("no source files are recorded");
}

#[test]
fn list_finds_a_type_by_member_size_and_shape() {
    assert_eq!(
        listed(&[ENGINE, "--member", "PRO*", "--member", "dropped"]),
        ["Counters"]
    );
    assert_eq!(
        listed(&[ENGINE, "--own", "--size", "0x18"]),
        ["Pool", "game::Particle"]
    );
    assert_eq!(
        listed(&[ENGINE, "--size", "32..80"]),
        ["Engine", "Wasteful"]
    );
    assert_eq!(
        listed(&[ENGINE, "--size", "80..", "--sort", "size"]),
        ["Counters", "Engine"]
    );
    assert_eq!(
        listed(&[ENGINE, "--has", "8:pointer"]),
        ["Engine", "game::ParticleLink"]
    );
    assert_eq!(
        listed(&[ENGINE, "--has", "8:pointer", "--has", "0:Particle *"]),
        ["game::ParticleLink"]
    );
    assert_eq!(
        listed(&[
            ENGINE, "--has", "8:double", "--member", "alive", "--size", "..24"
        ]),
        ["game::Particle"]
    );
    run(["list", ENGINE, "--has", "9"])
        .exits(1)
        .complains("fits that search");
    run(["list", ENGINE, "--size", "9..1"]).exits(2);
}

#[test]
fn a_shape_is_found_inside_members_bases_and_elements() {
    // timer.due.parts.high
    assert_eq!(listed(&[ENGINE, "--has", "28:int"]), ["Engine"]);
    assert_eq!(listed(&[ENGINE, "--has", "24:_TICKS"]), ["Engine"]);
    // players[1].position.z
    assert_eq!(
        listed(&["fixtures/codeview/sample.pdb", "--has", "100:float"]),
        ["World"]
    );
}

#[test]
fn a_rust_enum_is_listed_once_under_its_source_name() {
    let enums = [
        "InBool",
        "MaybeReference",
        "Plain",
        "Signed",
        "Single",
        "Tagged",
        "Wide",
    ];
    assert_eq!(
        listed(&[ENUMS, "--kind", "enum"]),
        enums.map(|name| format!("enums::{name}"))
    );
    assert_eq!(listed(&[ENUMS, "Tagged"]), ["enums::Tagged"]);
    assert_eq!(listed(&[ENUMS, "--member", "right"]), ["enums::Tagged"]);
    assert!(listed(&[ENUMS, "Tagged", "--all"]).contains(&"enums::Tagged::Pair".to_owned()));
}

#[test]
fn holes_ranks_rust_enums_by_spread() {
    // A `u16` and a `u64` against nothing, and a reference against nothing.
    let worst = ["enums::Tagged 10", "enums::MaybeReference 8"];
    assert_eq!(
        ranked(&[ENUMS, "--enums", "--top", "2"], &["name", "spread"]),
        worst
    );
    run(["holes", ENUMS, "--enums", "--fail-over", "10"]).exits(0);
    run(["holes", ENUMS, "--enums", "--fail-over", "9"])
        .exits(1)
        .complains("`enums::Tagged` has a spread of 10");
    run(["holes", ENUMS, "--futures", "--fail-over", "9"])
        .exits(1)
        .complains("is a Rust future");
}

#[test]
fn a_limit_fails_on_the_known_part_of_a_layout() {
    // Whatever `Base` is, 3 bytes follow `a` and 7 follow `c`.
    run(["holes", ENGINE, "W*", "P*l", "--fail-over", "9"])
        .exits(1)
        .complains("`Wasteful` wastes at least 10 bytes");
    run(["holes", ENGINE, "W*", "P*l", "--fail-over", "14"])
        .exits(0)
        .prints("1 type not ranked")
        .prints("-fstandalone-debug");
}

#[test]
fn a_limit_never_passes_a_named_type_that_was_not_judged() {
    run(["holes", ENGINE, "Wasteful", "Pool", "--fail-over", "13"])
        .exits(1)
        .complains("`Wasteful` was not judged");
    run(["holes", ENGINE, "Base", "--fail-over", "99"]).exits(1);
    run(["holes", ENUMS, "Tagged::Pair", "--fail-over", "99"])
        .exits(1)
        .prints("name its enum");
    run(["holes", ENGINE, "--fail-over", "999"]).exits(0);
    run(["holes", ENGINE, "--strict"])
        .exits(1)
        .complains("`Wasteful` was not judged");
    run(["holes", ENGINE, "--strict", "--exclude", "Wasteful"]).exits(0);
}

#[test]
fn globals_have_addresses_sizes_and_types() {
    let globals = |flags: &[&str]| {
        let rows = run(["globals", ENGINE, "--format", "json"].iter().chain(flags))
            .exits(0)
            .json();
        column(&rows, &["name", "address", "size", "type"])
    };
    assert_eq!(
        globals(&["g_p*"]),
        [format!("g_particles {} 96 game::Particle[4]", 0x3100)]
    );
    assert_eq!(
        globals(&["--at", "0x3067"]),
        [format!("g_engine {} 80 Engine", 0x3018)]
    );
    assert!(globals(&["--sort", "size"])[0].starts_with("g_counters"));
    assert!(globals(&["--sort", "address"])[0].starts_with("g_other_slot"));
    run(["globals", ENGINE, "--at", "0x3068"]).exits(1);
    run(["globals", ENGINE, "capacity"])
        .exits(1)
        .complains("of the kind `constant`")
        .complains("--kind");
    run(["globals", ENGINE, "--kind", "constant"])
        .exits(0)
        .prints("512");
}

#[test]
fn a_folder_gives_each_type_once_and_a_damaged_file_fails_a_limit() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("inner")).unwrap();
    for (from, to) in [
        ("sample.pdb", "sample.pdb"),
        ("sample.dll", "sample.dll"),
        ("sample.obj", "inner/a.obj"),
        ("sample.cpp", "a.cpp"),
    ] {
        fs::copy(fixture("codeview").join(from), folder.path().join(to)).unwrap();
    }
    let path = folder.path().to_str().unwrap();
    assert_eq!(listed(&[path, "--kind", "class"]), ["Entity", "Player"]);
    assert_eq!(
        listed(&[path, ENGINE, "P*l*", "--own"]),
        ["Player", "Pool", "game::Particle", "game::ParticleLink"]
    );
    run(["at", path, "Player", "health"])
        .exits(0)
        .prints("double");
    assert_eq!(
        run(["holes", path, "--fail-over", "19"])
            .exits(0)
            .prints("in 3 of 5 types")
            .stderr,
        ""
    );

    fs::write(
        folder.path().join("cut.pdb"),
        &fs::read(fixture("codeview/sample.pdb")).unwrap()[..5000],
    )
    .unwrap();
    run(["holes", path]).exits(0).complains("cut.pdb");
    run(["holes", path, "--fail-over", "19"])
        .exits(1)
        .prints("id: cut.pdb/lost");
    run([
        "at",
        "fixtures/diff/old.pdb",
        "fixtures/diff/new.pdb",
        "Vec",
        "8",
    ])
    .exits(2)
    .complains("compare their offsets");
}

#[test]
fn uses_are_found_in_each_file_that_has_the_type() {
    let (old, new) = ("fixtures/diff/old.pdb", "fixtures/diff/new.pdb");
    let found = run([
        "uses",
        old,
        ENUMS,
        new,
        "Vec",
        "--relation",
        "points",
        "--format",
        "json",
    ])
    .exits(0)
    .json();
    assert_eq!(
        column(&found, &["user", "file"]),
        [format!("Radar {old}"), format!("Radar {new}")]
    );
    run(["uses", old, ENUMS, "Vex"])
        .exits(1)
        .complains("in the 2 files; did you mean `Vec`?");
}

#[test]
fn a_name_is_not_taken_for_a_folder_of_that_name() {
    // The command runs beside a folder named `docs`.
    run(["list", ENGINE, "docs"])
        .exits(1)
        .complains("matches `docs`");
    run(["list", ENGINE, "missing.pdb", "Pool"])
        .exits(2)
        .complains("`missing.pdb` is not a file that can be read");
}
