//! `show` and `list`. Shapes are those of the fixtures' sources; offsets are clang's and the .NET runtime's.

use serde_json::json;

use crate::harness::run;

const TRICKY: &str = "fixtures/codeview/tricky.pdb";

/// The code of a declaration on one line, without its comments.
fn code(arguments: &[&str]) -> String {
    let text = run(["show"].iter().chain(arguments)).exits(0).stdout;
    let lines = text.lines().map(|line| {
        line.rsplit("*/")
            .next()
            .unwrap()
            .split("//")
            .next()
            .unwrap()
    });
    lines
        .flat_map(str::split_whitespace)
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn bit_fields_at_one_offset_keep_their_three_meanings() {
    let bits = "unsigned short a : 2; unsigned short b : 6; unsigned short c : 8;";
    assert_eq!(
        code(&[TRICKY, "BitsInRow"]),
        format!("struct BitsInRow {{ {bits} }};")
    );
    assert_eq!(
        code(&[TRICKY, "BitsOnTop"]),
        format!("struct BitsOnTop {{ union {{ {bits} }}; }};")
    );
    assert_eq!(
        code(&[TRICKY, "BitsInArm"]),
        format!("union BitsInArm {{ struct {{ {bits} }}; unsigned short all; }};")
    );
}

#[test]
fn unnamed_bit_fields_come_back_where_a_compiler_needs_them() {
    assert_eq!(
        code(&[TRICKY, "BitGaps"]),
        "struct BitGaps { int a : 3; int : 5; int b : 3; int : 0; int c : 1; char d : 2; };"
    );
}

#[test]
fn anonymous_unions_and_structs_are_rebuilt() {
    let nest = "struct Nest { char tag; union { struct { short x; union { char y; int z; }; }; double d; }; char tail; };";
    assert_eq!(code(&[TRICKY, "Nest"]), nest);
    let half = "struct { unsigned int low; int high; }";
    assert_eq!(
        code(&[TRICKY, "Wide"]),
        format!("union Wide {{ {half}; {half} parts; __int64 whole; }};")
    );
    run(["show", TRICKY, "Wide"]).prints("// size 8, no padding");
}

#[test]
fn declarators_read_as_c_does() {
    let grid = "short cells[3][5]; Wide corners[2][2]; void (*handlers[2])(int, ...); int (*row)[4]; char rest[0];";
    assert_eq!(
        code(&[TRICKY, "Grid"]),
        format!("struct Grid {{ {grid} }};")
    );
    let members = code(&[TRICKY, "Members"]);
    assert!(
        members.contains("int Root::* data; void (Root::*call)();"),
        "{members}"
    );
}

#[test]
fn holes_and_tail_padding_are_counted() {
    run(["show", TRICKY, "Loose"])
        .prints("// size 32, 10 bytes in 2 holes, 7 bytes of tail padding, 1 cache line");
    let padding = &run(["show", TRICKY, "Loose", "--format", "json"]).json()[0]["padding"];
    assert_eq!(
        *padding,
        json!({"holes": [{"offset": 1, "size": 7}, {"offset": 17, "size": 3}], "tail": 7, "bits": 0})
    );
    // Hidden pointers and virtual bases are not padding, and neither is a fixed buffer.
    let diamond = &run(["show", TRICKY, "Diamond", "--format", "json"]).json()[0]["padding"];
    assert_eq!(
        *diamond,
        json!({"holes": [{"offset": 41, "size": 11}], "tail": 0, "bits": 0})
    );
    run(["show", "fixtures/dotnet/Tricky.dll", "*FixedBuffer"]).prints("no padding");
}

#[test]
fn expanding_counts_from_the_outermost_type_and_shows_a_virtual_base_once() {
    let text = run(["show", TRICKY, "Diamond", "--expand", "--hex"])
        .exits(0)
        .stdout;
    let line = |code: &str| {
        text.lines()
            .filter(|line| line.contains(code))
            .map(|line| line.split_whitespace().nth(1).unwrap())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        (line("double x;"), line("int r;")),
        (vec!["0x20"], vec!["0x40"])
    );
    assert!(text.contains("cache line 1, from offset 0x40"), "{text}");
}

#[test]
fn reordering_promises_only_what_it_can_know() {
    run(["show", TRICKY, "Loose", "--reorder"]).prints("reordered: saves 16 bytes, from 32 to 16");
    assert_eq!(
        code(&[TRICKY, "Loose", "--reorder"]),
        "struct Loose { double b; char c; char a; char e; int d; };"
    );
    assert!(
        code(&[TRICKY, "Nest", "--reorder"])
            .starts_with("struct Nest { char tag; char tail; union {")
    );
    run(["show", TRICKY, "Packed", "--reorder"]).prints("no order is smaller");
    run(["show", "fixtures/dotnet/Tricky.dll", "Plain", "--reorder"]).prints("from 24 to 16");
    run(["show", "fixtures/dotnet/Tricky.dll", "Overlay", "--reorder"])
        .prints("not reordered: its offsets are explicit");
    run([
        "show",
        "fixtures/dotnet/Tricky.dll",
        "WithReference",
        "--reorder",
    ])
    .prints("not reordered: the runtime chooses");
}

#[test]
fn an_alignment_that_a_size_and_an_offset_prove_is_kept() {
    let file = "fixtures/interop/native.pdb";
    run(["show", file, "Spread", "--reorder"])
        .prints("alignas(64) Line line;")
        .prints("no waste, 126 bytes of deliberate padding")
        .prints("no order is smaller");
    run(["show", file, "Unproven", "--reorder"]).prints("not reordered");
}

#[test]
fn an_empty_member_on_top_of_another_has_both_readings() {
    let remark = "or no union, and [[no_unique_address]]";
    for name in ["Compressed", "Optional"] {
        run(["show", "fixtures/interop/native.pdb", name])
            .prints("union {")
            .prints(remark);
    }
    assert!(!run(["show", TRICKY, "Nest"]).stdout.contains(remark));
}

#[test]
fn a_type_is_found_by_full_name_short_name_glob_or_number() {
    let (one, two) = (
        "struct one::Twin { int a; };",
        "struct two::Twin { double a; };",
    );
    assert_eq!(code(&[TRICKY, "two::Twin"]), two);
    assert_eq!(code(&[TRICKY, "Twin"]), format!("{one} {two}"));
    assert_eq!(code(&[TRICKY, "o*::Tw?n"]), one);
    let record = run(["list", TRICKY, "one::", "--format", "json"]).json()[0]["record"]
        .as_u64()
        .unwrap();
    assert_eq!(code(&[TRICKY, &format!("{record:#x}")]), one);
    assert!(code(&["fixtures/dotnet/field-ptr.dll", "0x02000002"]).contains("class First"));
}

#[test]
fn a_near_miss_suggests_names_and_exits_1() {
    let error =
        "error: no type named `Plyer` in fixtures/codeview/sample.pdb; did you mean `Player`?\n";
    assert_eq!(
        run(["show", "fixtures/codeview/sample.pdb", "Plyer"])
            .exits(1)
            .stderr,
        error
    );
    run(["list", TRICKY, "nothing*"])
        .exits(1)
        .complains("no type in");
}

#[test]
fn list_gives_kinds_and_sizes() {
    let expected = "size  kind    name\n   4  struct  one::Twin\n   8  struct  two::Twin\n";
    assert_eq!(run(["list", TRICKY, "twin"]).exits(0).stdout, expected);
    assert_eq!(
        run(["list", TRICKY, "--kind", "enum", "--format", "json"])
            .json()
            .as_array()
            .unwrap()
            .len(),
        4
    );
}

#[test]
fn a_missing_name_does_not_hide_the_others() {
    let shown = run(["show", TRICKY, "Nope", "Loose", "Plyer"])
        .exits(1)
        .prints("struct Loose {");
    shown
        .complains("no type named `Nope`")
        .complains("no type named `Plyer`");
    assert_eq!(
        run(["show", TRICKY, "Loose", "Nope", "--format", "json"])
            .exits(1)
            .json()[0]["name"],
        "Loose"
    );
    assert_eq!(
        run(["show", TRICKY, "Nope", "Plyer"])
            .exits(1)
            .complains("`Nope`")
            .complains("`Plyer`")
            .stdout,
        ""
    );
}

#[test]
fn depth_limits_the_levels_that_are_opened() {
    let at = |depth| {
        code(&[
            "fixtures/codeview/sample.pdb",
            "Player",
            "--expand",
            "--depth",
            depth,
        ])
    };
    assert!(!at("0").contains("unsigned int id;"));
    assert!(
        at("1").contains("unsigned int id; Vec3 position; }"),
        "{}",
        at("1")
    );
    assert!(
        at("2").contains("struct Vec3 { float x; float y; float z; } position;"),
        "{}",
        at("2")
    );
    let json = run([
        "show",
        "fixtures/codeview/sample.pdb",
        "Player",
        "--depth",
        "1",
        "--format",
        "json",
    ])
    .json();
    let position = &json[0]["members"][0]["members"][2];
    assert_eq!(
        (&position["name"], position.get("members")),
        (&json!("position"), None)
    );
}

#[test]
fn a_typedef_is_followed_by_the_type_that_it_names() {
    let file = "fixtures/codeview/typedefs.pdb";
    let header = "#pragma pack(push, 1) struct packet_header { unsigned char tag; int length; }; #pragma pack(pop)";
    assert_eq!(
        code(&[file, "Wire"]),
        format!("typedef packet_header Wire; {header}")
    );
    let json = run(["show", file, "Wire", "packet_header", "--format", "json"]).json();
    assert_eq!(json.as_array().unwrap().len(), 1);
    assert_eq!(
        (&json[0]["name"], &json[0]["typedefs"][0]["name"]),
        (&json!("packet_header"), &json!("Wire"))
    );
}

#[test]
fn each_rust_variant_has_its_size_and_the_enum_its_spread() {
    // Nothing, Byte(u8), and Pair { left: u16, right: u64 }.
    let file = "fixtures/codeview/enums.pdb";
    run(["show", file, "Tagged"])
        .prints("variants hold 0 to 10 bytes, a spread of 10; the largest is Pair");
    let json = &run(["show", file, "Tagged", "--format", "json"]).json()[0];
    assert_eq!(
        [0, 1, 2].map(|at| json["variants"][at]["size"].clone()),
        [0, 1, 10]
    );
    assert_eq!(
        (&json["spread"], json.get("await_points")),
        (&json!(10), None)
    );
}

/// fixtures/inheritance/shapes-msvc.vtables.txt has clang's tables for `Ring`.
#[test]
fn at_answers_for_a_vtable_slot() {
    let at = |positions: &[&str]| {
        run([
            "at",
            "fixtures/inheritance/shapes-msvc.obj",
            "Ring",
            "--vtable",
        ]
        .iter()
        .chain(positions))
    };
    at(&["0x10"]).exits(0).prints("Circle::draw()");
    at(&["[4]"]).exits(0).prints("Ring::shrink()");
    assert_eq!(at(&["grow", "--format", "json"]).json()[0]["slot"], 3);
    at(&["0x400"])
        .exits(1)
        .complains("no vtable slot at `0x400`");
}

#[test]
fn show_takes_several_files_and_folders() {
    run([
        "show",
        "fixtures/codeview/sample.pdb",
        "fixtures/queries",
        "Engine",
        "Vec3",
    ])
    .exits(0)
    .prints("queries/engine.pdb");
}
