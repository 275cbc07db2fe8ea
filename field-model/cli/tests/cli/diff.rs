//! `diff`, on two builds of the sources in fixtures/diff/, and on dumps of shapes that are hard to compare.

use std::collections::BTreeSet;
use std::fs;

use serde_json::{Value, json};

use crate::harness::{Run, command, fixture, list, run, text};
use crate::saved::{self, field, record};

const NATIVE: &[&str] = &["fixtures/diff/old.pdb", "fixtures/diff/new.pdb"];
const MANAGED: &[&str] = &[
    "fixtures/diff/Old.dll",
    "fixtures/diff/New.dll",
    "--ref",
    "fixtures/dotnet/core",
];

fn diff(files: &[&str], more: &[&str]) -> Run {
    run(["diff"].iter().chain(files).chain(more))
}

fn report(files: &[&str]) -> Value {
    diff(files, &["--format", "json"]).exits(1).json()
}

#[track_caller]
fn named<'a>(types: &'a Value, name: &str) -> &'a Value {
    list(types)
        .iter()
        .find(|ty| ty["name"] == name)
        .unwrap_or_else(|| panic!("no `{name}` in {types}"))
}

/// Each change as the sources announce it: `Type: breaking added member`.
fn findings(report: &Value) -> Vec<String> {
    let mut lines = Vec::new();
    for ty in list(&report["types"]) {
        for change in list(&ty["changes"]) {
            let class = if change["breaking"] == true {
                "breaking"
            } else {
                "compatible"
            };
            let line = format!(
                "{}: {class} {} {}",
                text(&ty["name"]),
                text(&change["change"]),
                text(&change["member"])
            );
            lines.push(line.trim_end().to_owned());
        }
    }
    lines.sort();
    lines
}

fn announced(source: &str) -> Vec<String> {
    let source = fs::read_to_string(fixture(source)).unwrap();
    let mut lines: Vec<_> = source
        .lines()
        .filter_map(|line| line.strip_prefix("//= "))
        .map(str::to_owned)
        .collect();
    lines.sort();
    lines
}

fn reached(report: &Value, name: &str) -> BTreeSet<String> {
    list(&named(&report["types"], name)["reaches"])
        .iter()
        .map(|ty| text(&ty["name"]).to_owned())
        .collect()
}

#[test]
fn a_rust_variant_that_grows_is_one_change() {
    // The second file is built from the same source, with `Pair::right` as a `u128`.
    let files = [
        "fixtures/codeview/enums.obj",
        "fixtures/codeview/enums-wider.obj",
    ];
    let report = run(["diff"].iter().chain(&files).chain(&["--format", "json"]))
        .exits(1)
        .json();
    assert_eq!(report["breaking"], 1, "{report}");
    assert!(
        report["types"][0]["name"]
            .as_str()
            .unwrap()
            .ends_with("::Pair"),
        "{report}"
    );
}

#[test]
fn each_change_to_cpp_is_found_once_and_classed() {
    assert_eq!(findings(&report(NATIVE)), announced("diff/changes.cpp"));
}

#[test]
fn each_change_to_csharp_is_found_once_and_classed() {
    assert_eq!(findings(&report(MANAGED)), announced("diff/Changes.cs"));
}

#[test]
fn a_change_reaches_what_holds_it_and_not_what_points_to_it() {
    let set = |names: &[&str]| {
        names
            .iter()
            .map(|&name| name.to_owned())
            .collect::<BTreeSet<_>>()
    };
    let (native, managed) = (report(NATIVE), report(MANAGED));
    assert_eq!(reached(&native, "Vec"), set(&["Body", "Ship"]));
    assert_eq!(reached(&native, "Root"), set(&["Left", "Right", "Diamond"]));
    assert_eq!(reached(&native, "Shape"), set(&["Circle"]));
    assert_eq!(reached(&native, "Small"), set(&["HoldsSmall"]));
    assert_eq!(reached(&native, "Packet.header"), set(&["Packet"]));
    assert_eq!(reached(&native, "Packet.extra"), set(&[]));
    assert_eq!(reached(&managed, "Point"), set(&["Line"]));
    assert_eq!(reached(&managed, "Sorted"), set(&["Derived"]));
    assert_eq!(
        reached(&managed, "Box`1"),
        set(&["Box`1<int>", "Box`1<long>", "Boxes"])
    );
}

/// changes.cpp asserts these numbers, so they are clang's.
#[test]
fn what_followed_from_a_change_has_the_compilers_numbers() {
    let report = report(NATIVE);
    let ship = json!({"name": "Ship", "old_size": 32, "new_size": 44, "moved": 2});
    assert_eq!(
        named(&named(&report["types"], "Vec")["reaches"], "Ship"),
        &ship
    );
    let followed = json!([
        {"member": "level", "property": "offset", "old": 2, "new": 4},
        {"member": "missed", "property": "offset", "old": 4, "new": 8},
        {"property": "size", "old": 8, "new": 12},
    ]);
    assert_eq!(
        named(&report["types"], "Stats")["changes"][0]["consequences"],
        followed
    );
}

#[test]
fn growth_is_not_put_down_to_a_removal() {
    diff(NATIVE, &["Mixed"]).prints(
        "(size 4 -> 16)\n                c: offset 8 -> 16\n                size 16 -> 20\n",
    );
}

#[test]
fn text_names_the_cause_then_what_it_reaches() {
    diff(NATIVE, &["Ship"]).exits(1).prints("struct Vec\n  breaking    field `float z` added (offset 8)\n").prints(
        "  reaches     Body (size 12 -> 16, 1 member moved)\n              Ship (size 32 -> 44, 2 members moved)\n",
    );
}

#[test]
fn a_type_that_came_or_went_takes_one_line() {
    diff(NATIVE, &["Gone", "Fresh"]).exits(1).prints(
        "types removed\n  breaking    struct Gone\n\ntypes added\n  compatible  struct Fresh\n",
    );
}

#[test]
fn an_old_side_without_types_is_an_omission() {
    of_dumps(Vec::new(), vec![record("A", 0, [])], "text")
        .exits(1)
        .prints("the old side holds no types");
}

#[test]
fn only_a_breaking_change_gives_exit_1() {
    diff(NATIVE, &["Radar"])
        .exits(0)
        .prints("no changes; 1 type unchanged");
    diff(NATIVE, &["InHole"])
        .exits(0)
        .prints("compatible  field `bool flag` added");
    diff(NATIVE, &["InHole", "Shrunk"]).exits(1);
    diff(NATIVE, &["Shrnuk"])
        .exits(1)
        .complains("did you mean `Shrunk`");
    diff(&[NATIVE[0], "fixtures/diff/changes.cpp"], &[])
        .exits(2)
        .complains("changes.cpp");
    diff(&["fixtures/diff/absent.pdb", NATIVE[1]], &[])
        .exits(2)
        .complains("absent.pdb");
}

#[test]
fn builds_of_one_source_do_not_differ() {
    for files in [
        ["fixtures/diff/rebuilt-1.obj", "fixtures/diff/rebuilt-2.obj"],
        [
            "fixtures/codeview/sample.obj",
            "fixtures/codeview/sample.pdb",
        ],
        [
            "fixtures/codeview/sample.lib",
            "fixtures/codeview/sample.dll",
        ],
        [
            "fixtures/codeview/tricky.obj",
            "fixtures/codeview/tricky.pdb",
        ],
        ["fixtures/codeview/enums.obj", "fixtures/codeview/enums.pdb"],
    ] {
        diff(&files, &[]).exits(0).prints("no changes; ");
    }
    // Otherwise the first pair would show nothing.
    let names = |file| {
        run(["list", file])
            .exits(0)
            .stdout
            .lines()
            .map(str::to_owned)
            .collect::<BTreeSet<_>>()
    };
    assert_ne!(
        names("fixtures/diff/rebuilt-1.obj"),
        names("fixtures/diff/rebuilt-2.obj")
    );
}

#[test]
fn a_file_does_not_differ_from_its_dump() {
    let core = ["--ref", "fixtures/dotnet/core"];
    for (file, flags) in [
        ("fixtures/codeview/tricky.pdb", &[][..]),
        ("fixtures/codeview/enums.pdb", &[]),
        ("fixtures/codeview/classes-x86.pdb", &[]),
        ("fixtures/diff/new.pdb", &[]),
        ("fixtures/dotnet/Tricky.dll", &[]),
        ("fixtures/ecma335/Forms.dll", &[]),
        // The file follows what the dump was laid out for, with no flag.
        (
            "fixtures/dotnet/Tricky.dll",
            &["--layout", "marshalled", "--target", "x86"],
        ),
        (
            "fixtures/dotnet/Tricky.dll",
            &["--layout", "marshalled", "--os", "windows"],
        ),
        (
            "fixtures/dotnet/Tricky.dll",
            &["--layout", "marshalled", "--os", "unix"],
        ),
        ("fixtures/nano/v1/App.pe", &[]),
        ("fixtures/nano/v2/Devices.pe", &[]),
    ] {
        let dump = run(["dump", file].iter().chain(flags).chain(&core))
            .exits(0)
            .stdout;
        for sides in [["-", file], [file, "-"]] {
            let run = Run::of(
                command()
                    .arg("diff")
                    .args(sides)
                    .args(core)
                    .write_stdin(&*dump),
            );
            assert!(
                !run.exits(0)
                    .prints("no changes; ")
                    .stderr
                    .contains("side's"),
                "{file} {flags:?}"
            );
        }
    }
}

#[test]
fn a_baseline_gives_the_files_findings_however_it_was_saved() {
    for files in [NATIVE, MANAGED] {
        let expected = diff(files, &[]).exits(1).stdout;
        for form in saved::forms(
            &run(["dump", files[0]].iter().chain(&files[2..]))
                .exits(0)
                .stdout,
        ) {
            assert_eq!(
                Run::of(
                    command()
                        .args(["diff", "-"])
                        .args(&files[1..])
                        .write_stdin(form)
                )
                .stdout,
                expected
            );
        }
    }
}

#[test]
fn unlike_targets_get_a_warning() {
    let files = [
        "fixtures/codeview/classes-x86.pdb",
        "fixtures/codeview/classes-x64.pdb",
    ];
    diff(&files, &[])
        .exits(1)
        .complains("the old side's target is x86 and the new side's is x64");
}

#[test]
fn an_unknown_layout_is_listed_and_not_called_unchanged() {
    let report = diff(&["fixtures/dotnet/Tricky.dll"; 2], &["--format", "json"])
        .exits(1)
        .json();
    assert!(
        list(&report["not_compared"])
            .iter()
            .any(|ty| text(&ty["reason"]).contains("to the references")),
        "{report}"
    );
}

fn of_dumps(old: Vec<Value>, new: Vec<Value>, format: &str) -> Run {
    let folder = tempfile::tempdir().unwrap();
    let sides = [("old", old), ("new", new)]
        .map(|(name, types)| saved::dump(&folder, name, "codeview", &types));
    Run::of(command().arg("diff").args(sides).args(["--format", format]))
}

const MANY: u64 = 8_000;

#[test]
fn one_field_before_thousands_is_one_change() {
    let wide = |first: u64| {
        let fields = (first..MANY).map(|at| field(format!("f{at}"), "int", 4 * (at - first)));
        vec![record("Wide", 4 * (MANY - first), fields)]
    };
    let report = of_dumps(wide(1), wide(0), "json").exits(1).json();
    assert_eq!(findings(&report), ["Wide: breaking added f0"]);
    assert_eq!(
        list(&report["types"][0]["changes"][0]["consequences"]).len() as u64,
        MANY
    );
    assert!(of_dumps(wide(1), wide(0), "text").stdout.lines().count() < 20);
}

#[test]
fn a_change_at_the_bottom_of_deep_diamonds_reaches_each_type_once() {
    let tower = |bottom: &str| {
        let level = |at: u64| {
            let below = if at == 0 {
                bottom.to_owned()
            } else {
                format!("T{}", at - 1)
            };
            record(
                format!("T{at}"),
                4,
                ["a", "b"]
                    .into_iter()
                    .take(1 + at as usize)
                    .map(|name| field(name, &below, 0)),
            )
        };
        (0..MANY).map(level).collect()
    };
    let report = of_dumps(tower("int"), tower("float"), "json")
        .exits(1)
        .json();
    assert_eq!(findings(&report), ["T0: breaking retyped a"]);
    assert_eq!(reached(&report, "T0").len() as u64, MANY - 1);
}

#[test]
fn a_change_at_every_level_keeps_the_report_linear() {
    let tower = |own: &str| {
        let level = |at: u64| {
            let below = at
                .checked_sub(1)
                .map(|below| field("below", &format!("T{below}"), 4));
            record(
                format!("T{at}"),
                4 * (at + 1),
                [field("own", own, 0)].into_iter().chain(below),
            )
        };
        (0..MANY).map(level).collect()
    };
    let report = of_dumps(tower("int"), tower("float"), "json")
        .exits(1)
        .json();
    assert_eq!(report["breaking"], MANY);
    assert_eq!(named(&report["types"], "T0")["reaches_more"], true);
    assert!(
        list(&report["types"])
            .iter()
            .all(|ty| list(&ty["reaches"]).len() <= 16)
    );
}

#[test]
fn thousands_of_types_with_one_name_pair_by_their_members() {
    let twins = |order: &mut dyn Iterator<Item = u64>, odd: &str| {
        let twin = |(copy, at): (usize, u64)| {
            let mut twin = record(
                "Twin",
                4,
                [field(
                    format!("f{at}"),
                    if at == 7 { odd } else { "int" },
                    0,
                )],
            );
            twin["copy"] = copy.into();
            twin
        };
        order.enumerate().map(twin).collect()
    };
    let report = of_dumps(
        twins(&mut (0..MANY), "int"),
        twins(&mut (0..MANY).rev(), "float"),
        "json",
    )
    .exits(1)
    .json();
    assert_eq!(findings(&report), ["Twin: breaking retyped f7"]);
    assert_eq!(report["unchanged"], MANY - 1);
}

#[test]
fn a_type_that_holds_itself_is_compared_once() {
    let ring = |own| {
        vec![record(
            "Ring",
            8,
            [field("own", own, 0), field("again", "Ring", 4)],
        )]
    };
    assert_eq!(
        findings(&of_dumps(ring("int"), ring("float"), "json").json()),
        ["Ring: breaking retyped own"]
    );
}

#[test]
fn names_stay_text() {
    let with = |ty| vec![record("A\u{1b}[2J\nB", 4, [field("x\u{1b}[0m", ty, 0)])];
    let run = of_dumps(with("int"), with("float"), "text")
        .exits(1)
        .prints("A\\u{1b}[2J\\u{a}B");
    assert!(!run.stdout.contains('\u{1b}'));
}
