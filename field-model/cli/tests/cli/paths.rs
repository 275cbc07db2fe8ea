//! `at` and `offsets`. clang asserts the offsets in fixtures/queries/engine.cpp; addresses are llvm-pdbutil's.

use serde_json::json;

use crate::answers::column;
use crate::harness::run;

const ENGINE: &str = "fixtures/queries/engine.pdb";
const ENUMS: &str = "fixtures/codeview/enums.pdb";

fn at(arguments: &[&str], keys: &[&str]) -> Vec<String> {
    column(
        &run(["at", "--format", "json"].iter().chain(arguments))
            .exits(0)
            .json(),
        keys,
    )
}

#[test]
fn a_number_is_read_as_debuggers_print_it() {
    for typed in [
        "40",
        "0x28",
        "0X28",
        "28h",
        "0n40",
        "+0x28",
        "00000000`00000028",
    ] {
        assert_eq!(
            at(&[ENGINE, "Engine", typed], &["path"]),
            ["each"],
            "{typed}"
        );
    }
    assert_eq!(
        at(&[ENGINE, "Engine", "ch"], &["path", "within"]),
        ["pool 4"]
    );
    // As a number, it would be 0xeac.
    assert_eq!(at(&[ENGINE, "Engine", "each"], &["offset"]), ["40"]);
    assert_eq!(at(&[ENGINE, "Pool", "tail[10h]"], &["offset"]), ["32"]);
}

#[test]
fn a_number_whose_base_is_unclear_is_refused_in_every_command() {
    run(["at", ENGINE, "Engine", "00000040"])
        .exits(2)
        .complains("write 0x40 or 40");
    run(["at", ENGINE, "Pool", "tail[010]"])
        .exits(2)
        .complains("write 0x10 or 10");
    for (command, flag) in [
        ("holes", "--fail-over"),
        ("holes", "--min-size"),
        ("list", "--size"),
        ("list", "--has"),
        ("globals", "--at"),
    ] {
        run([command, ENGINE, flag, "0018"])
            .exits(2)
            .complains("write 0x18 or 18");
    }
    run([
        "holes",
        ENGINE,
        "Particle",
        "--fail-over",
        "0xe",
        "--min-size",
        "18h",
    ])
    .exits(0)
    .prints("game::Particle");
}

#[test]
fn a_name_is_read_as_debuggers_and_sources_write_it() {
    assert_eq!(at(&[ENGINE, "engine!Engine", "8"], &["path"]), ["pool"]);
    run(["show", ENGINE, "engine!_TIMER"])
        .exits(0)
        .prints("char repeats;");
    run(["uses", ENGINE, "engine!Pool"])
        .exits(0)
        .prints("Pool spare");
    for generic in ["Box<T>", "Box<>"] {
        run(["show", "fixtures/dotnet/Tricky.dll", generic])
            .exits(0)
            .prints("T Item;");
    }
    let record = run(["list", ENGINE, "Engine", "--format", "json"]).json()[0]["record"]
        .as_u64()
        .unwrap();
    for typed in [
        format!("0X{record:x}"),
        format!("{record:x}h"),
        format!("0n{record}"),
    ] {
        assert_eq!(at(&[ENGINE, &typed, "8"], &["path"]), ["pool"]);
    }
}

#[test]
fn definitions_that_give_one_answer_are_not_ambiguous() {
    assert_eq!(
        at(&[ENGINE, "_TICKS", "4"], &["path"]),
        ["parts.high", "whole"]
    );
    assert_eq!(at(&[ENGINE, "Slot", "key"], &["offset"]), ["0"]);
    run(["at", ENGINE, "Slot", "4"])
        .exits(2)
        .complains("`Slot` names 2 types");
    run(["at", ENGINE, "Slot", "weight"])
        .exits(2)
        .complains("`Slot` names 2 types");
    let file = field_model::open(crate::harness::fixture("queries/engine.pdb")).unwrap();
    assert_eq!(file.find("_TIMER").unwrap().size(), Some(24));
    assert!(file.find("Slot").is_err());
}

#[test]
fn each_of_several_questions_is_answered_even_if_one_is_wrong() {
    assert_eq!(
        at(&[ENGINE, "Engine", "8", "timer.due"], &["asked", "offset"]),
        ["8 8", "timer.due 24"]
    );
    run(["at", ENGINE, "Engine", "frames", "8"])
        .exits(1)
        .prints("pool")
        .complains("did you mean `frame`?");
}

#[test]
fn an_arrow_gives_an_offset_for_each_hop() {
    let hops = ["1 next 48", "2 next->pool 8", "3 next->pool->used 8"];
    assert_eq!(
        at(
            &[ENGINE, "Engine", "next->pool->used"],
            &["hop", "path", "offset"]
        ),
        hops
    );
    assert_eq!(
        at(&[ENGINE, "Engine", "pool->0xa"], &["path", "within"]),
        ["pool 0", "pool->used 2"]
    );
    assert_eq!(
        at(&[ENGINE, "Engine", "pool[2].used"], &["offset"]),
        ["8", "56"]
    );
    assert_eq!(at(&[ENGINE, "PTIMER", "repeats"], &["offset"]), ["16"]);
    run(["at", ENGINE, "Engine", "pool.used"])
        .exits(1)
        .complains("write `pool->used`");
    run(["at", ENGINE, "Engine", "spare->used"])
        .exits(1)
        .complains("no pointer");
    run(["at", ENGINE, "Wasteful", "id"])
        .exits(2)
        .complains("`Base` is not defined in this file");
}

#[test]
fn a_path_may_start_from_a_global() {
    assert_eq!(
        at(&[ENGINE, "g_engine", "spare.used"], &["address"]),
        [(0x3018 + 56 + 8).to_string()]
    );
    assert_eq!(
        at(&[ENGINE, "g_engine.pool->used"], &["offset", "address"]),
        [&format!("8 {}", 0x3020), "8 null"]
    );
    assert_eq!(
        at(&[ENGINE, "g_particles", "0x38"], &["path"]),
        ["[2].mass"]
    );
    run(["at", ENGINE, "g_engine", "80"])
        .exits(1)
        .complains("past the end");
}

#[test]
fn a_static_member_has_an_address_or_a_value_and_no_offset() {
    let found = at(
        &[ENGINE, "Pool", "live", "capacity"],
        &["occupant", "offset", "address", "value"],
    );
    assert_eq!(
        found,
        [
            &format!("static null {} null", 0x3010),
            "static null null 512"
        ]
    );
}

#[test]
fn a_trailing_array_goes_on() {
    assert_eq!(
        at(&[ENGINE, "Pool", "40"], &["path", "beyond_array"]),
        ["tail[24] true"]
    );
    assert_eq!(
        at(&[ENGINE, "Pool", "17"], &["occupant", "path"]),
        ["padding ", "member tail[1]"]
    );
    assert_eq!(at(&[ENGINE, "Engine", "96"], &["path"]), ["spare.tail[24]"]);
    run(["at", ENGINE, "_TIMER", "24"])
        .exits(1)
        .complains("past the end");
}

#[test]
fn what_a_rust_variant_leaves_unused_is_padding() {
    let found = at(&[ENUMS, "Tagged", "9"], &["occupant", "path"]);
    assert_eq!(
        found,
        ["padding Nothing", "padding Byte", "member Pair.right"]
    );
    assert_eq!(at(&[ENUMS, "Tagged", "0"], &["path", "type"]), ["tag u8"]);
    assert_eq!(at(&[ENUMS, "Tagged", "Byte.0"], &["offset"]), ["1"]);
}

#[test]
fn offsets_has_a_gap_where_a_build_lacks_the_member() {
    let builds = [
        "offsets",
        "fixtures/diff/old.pdb",
        "fixtures/diff/new.pdb",
        "--member",
        "Vec.z",
        "sizeof(Vec)",
    ];
    let table = run(builds.iter().chain(&["--format", "json"]))
        .exits(0)
        .json();
    assert_eq!(
        table[0]["offsets"],
        json!({"Vec.z": null, "sizeof(Vec)": 8})
    );
    assert_eq!(table[1]["offsets"], json!({"Vec.z": 8, "sizeof(Vec)": 12}));
    run(builds.iter().chain(&["--format", "csv"]))
        .exits(0)
        .prints(",x64,,0x8\n")
        .prints(",x64,0x8,0xc\n");
    run(builds.iter().chain(&["Vec.w"]))
        .exits(1)
        .complains("no build has `Vec.w`: `Vec` has no member `w`");
}

#[test]
fn offsets_follows_pointers_and_knows_globals_and_bit_fields() {
    let members = [
        "game::ParticleLink.to->mass",
        "g_engine.timer",
        "Pool::live",
    ];
    let table = run(["offsets", ENGINE, "--format", "json", "--member"]
        .iter()
        .chain(&members))
    .exits(0)
    .json();
    assert_eq!(
        table[0]["offsets"],
        json!({members[0]: [8, 8], members[1]: 0x3028, members[2]: 0x3010})
    );
    run([
        "offsets",
        "fixtures/codeview/sample.pdb",
        "--member",
        "Player.crouching",
    ])
    .exits(0)
    .prints(":7\n");
    // An object file has no addresses, which must not read as 0.
    run([
        "offsets",
        "fixtures/codeview/sample.obj",
        "--member",
        "world.tick",
    ])
    .exits(1)
    .prints("?")
    .complains("no address");
    run(["offsets", ENGINE, "--member", "Slot.weight"])
        .exits(1)
        .prints("?")
        .complains("names 2 types");
}
