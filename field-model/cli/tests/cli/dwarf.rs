//! DWARF in each packaging. The sources in fixtures/dwarf assert the offsets and sizes that are expected here.

use std::fs;

use serde_json::{Value, json};

use crate::harness::{Run, fixture, list, piped, run};

const RECORDS: [&str; 9] = [
    "records.so",
    "records-v2.o",
    "records-s390x.so",
    "records-zstd.so",
    "records-linked.so",
    "records-by-id.so",
    "records-dwz.so",
    "records-lto.so",
    "records.dylib",
];
const SHAPES: [&str; 5] = [
    "shapes.so",
    "shapes-dwo.so",
    "shapes-dwp.so",
    "shapes-units.so",
    "shapes-mingw.dll",
];

fn on(command: &str, file: &str, rest: &[&str]) -> Run {
    let file = format!("fixtures/dwarf/{file}");
    run([command, &file, "--symbols", "fixtures/dwarf/symbols"]
        .iter()
        .chain(rest))
}

fn types(file: &str, name: &str) -> Vec<Value> {
    let dump = on("dump", file, &[]).exits(0);
    assert_eq!(dump.stderr, "", "{file}");
    dump.stdout
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap())
        .filter(|row| row["name"] == name)
        .collect()
}

fn field<'a>(row: &'a Value, name: &str) -> &'a Value {
    list(&row["fields"])
        .iter()
        .find(|field| field["name"] == name)
        .unwrap()
}

#[test]
fn every_packaging_gives_one_definition_with_the_compilers_offsets() {
    for file in RECORDS {
        let [packet] = &types(file, "Packet")[..] else {
            panic!("{file} has not one Packet")
        };
        assert_eq!(
            ["high", "at", "payload"].map(|name| &field(packet, name)["offset"]),
            [5, 12, 46],
            "{file}"
        );
        assert_eq!(
            (&packet["size"], &types(file, "Wire")[0]["size"]),
            (&json!(48), &json!(5)),
            "{file}"
        );
        let counters = &types(file, "Counters")[0];
        assert_eq!(
            [
                &counters["size"],
                &field(counters, "lanes")["offset"],
                &field(counters, "produced")["alignment"]
            ],
            [128, 80, 64]
        );
    }
}

#[test]
fn types_that_differ_stay_apart_and_a_declaration_finds_its_definition() {
    for file in RECORDS
        .into_iter()
        .filter(|file| !file.ends_with(".o"))
        .chain(["records-cortex-m.a"])
    {
        assert_eq!(
            Vec::from_iter(types(file, "State").iter().map(|row| row["size"].clone())),
            [1, 16],
            "{file}"
        );
        on("at", file, &["Packet", "hidden->secret"])
            .exits(0)
            .prints("long long");
    }
}

#[test]
fn a_bit_field_counts_from_the_lowest_bit_in_either_byte_order() {
    let bits = |file| {
        ["offset", "bit_offset", "bit_size"]
            .map(|key| field(&types(file, "Packet")[0], "flags")[key].clone())
    };
    assert_eq!(
        (bits("records.so"), bits("records-v2.o")),
        ([0, 8, 3].map(Value::from), [0, 8, 3].map(Value::from))
    );
    assert_eq!(bits("records-s390x.so"), [0, 21, 3]);
}

#[test]
fn a_member_in_the_tail_padding_of_a_base_is_no_union() {
    for file in SHAPES {
        let shown = on("show", file, &["Square", "--vtable"])
            .exits(0)
            .prints(" 12 */      // base geo::Shape");
        let shown = shown
            .prints(" 12       4 */      int side;")
            .prints("int geo::Square::corners();  // overrides geo::Shape");
        assert!(
            !shown.stdout.contains("union") && !shown.stdout.contains("hole"),
            "{file}"
        );
        assert_eq!(types(file, "Diamond")[0]["size"], 40);
    }
}

#[test]
fn globals_constants_and_typedefs_are_found() {
    on("show", "shapes.so", &["depth", "geo::Shape::limit"])
        .exits(0)
        .prints("one for each thread")
        .prints("limit = -7;");
    on("show", "records.so", &["Size"])
        .exits(0)
        .prints("records.h:5")
        .prints("int y;");
    on("globals", "records.so", &["window"])
        .exits(0)
        .prints("Size");
}

#[test]
fn a_rust_enum_has_its_variants() {
    on("show", "enums.o", &["Message"])
        .exits(0)
        .prints("Move {  // tag = 1")
        .prints("// size 12");
    on("show", "enums.o", &["Signed"])
        .exits(0)
        .prints("Below {  // tag = -1")
        .prints("Above {  // tag = 200");
    on("list", "enums.o", &["--kind", "enum", "--own"])
        .exits(0)
        .prints("enums::Message");
}

#[test]
fn a_stripped_file_says_where_its_debug_file_was_sought() {
    let folder = tempfile::tempdir().unwrap();
    for (file, sought) in [
        ("records-by-id.so", ".build-id/"),
        ("records-linked.so", "records-linked.so.debug"),
        ("records.dylib", ".dSYM"),
    ] {
        fs::copy(fixture("dwarf").join(file), folder.path().join(file)).unwrap();
        run(["list", folder.path().join(file).to_str().unwrap()])
            .exits(2)
            .complains("it was sought at")
            .complains(sought);
    }
}

#[test]
fn diff_across_systems_shows_layouts_and_no_spelling() {
    let files = ["fixtures/memory/world.pdb", "fixtures/memory/world"];
    run(["diff", files[0], files[1], "Vec3", "Entity", "Team"])
        .exits(0)
        .prints("no changes");
    // Microsoft's ABI starts a new unit for a bit field after `team`.
    run(["diff", files[0], files[1], "Player"])
        .exits(1)
        .prints("health");
}

#[test]
fn a_dump_keeps_what_was_read() {
    for file in ["records.so", "records-s390x.so", "shapes.so", "enums.o"] {
        let dump = on("dump", file, &[]).exits(0).stdout;
        assert_eq!(piped(&["dump"], &dump).exits(0).stdout, dump, "{file}");
    }
}

#[test]
fn reordering_respects_a_recorded_alignment() {
    let shown = on("show", "records.so", &["Counters", "--reorder"])
        .exits(0)
        .prints("__attribute__((aligned(64))) _Atomic int produced;")
        .prints("`produced` starts a group")
        .prints("no order that keeps the meaning of `Counters` is smaller");
    assert!(!shown.stdout.contains("assumes"));
}

#[test]
fn a_linux_symbol_table_has_the_banner_and_typed_symbols() {
    let table = on("export", "records.so", &["--to", "isf"]).exits(0).json();
    assert_eq!(
        table["symbols"]["linux_banner"]["constant_data"],
        "TGludXggdmVyc2lvbiAwLjAuMCAoYSBmaXh0dXJlKQoA"
    );
    assert_eq!(
        (
            &table["symbols"]["last_packet"]["type"]["name"],
            &table["base_types"]["long unsigned int"]["size"]
        ),
        (&json!("Packet"), &json!(8))
    );
    assert_eq!(
        on("export", "records-s390x.so", &["--to", "isf"]).json()["base_types"]["int"]["endian"],
        "big"
    );
}

#[test]
fn a_future_has_the_size_that_its_source_asserts_and_names_what_it_keeps_alive() {
    on("show", "enums.o", &["wait"])
        .exits(0)
        .prints("// size 48")
        .prints("keeps alive kept (32 bytes)");
    on("holes", "enums.o", &["--futures", "--own"])
        .exits(0)
        .prints("enums::wait::{async fn}");
}
