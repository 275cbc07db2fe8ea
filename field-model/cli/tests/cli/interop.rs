//! `interop`, on the C# and C++ in fixtures/interop/, and on dumps of shapes that are hard to compare.

use std::fs;

use serde_json::Value;

use crate::harness::{Run, command, fixture, list, run, text};
use crate::saved::{self, field, record};

const ASSEMBLY: &str = "fixtures/interop/Bindings.dll";
const X64: &str = "fixtures/interop/native.pdb";
const X86: &str = "fixtures/interop/native-x86.obj";

fn interop(native: &str, more: &[&str]) -> Run {
    run(
        ["interop", ASSEMBLY, native, "--ref", "fixtures/dotnet/core"]
            .iter()
            .chain(more),
    )
}

fn report(native: &str) -> Value {
    interop(native, &["--format", "json"]).exits(1).json()
}

fn mapped(mapping: impl AsRef<[u8]>) -> Run {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("map.txt");
    fs::write(&path, mapping).unwrap();
    interop(X64, &["--format", "json", "--map", path.to_str().unwrap()])
}

#[track_caller]
fn entry<'a>(entries: &'a Value, managed: &str) -> &'a Value {
    list(entries)
        .iter()
        .find(|pair| pair["managed"] == managed)
        .unwrap_or_else(|| panic!("no `{managed}`: {entries}"))
}

#[test]
fn each_mistake_is_found_with_its_field_and_fix() {
    let (report, source) = (
        report(X64),
        fs::read_to_string(fixture("interop/Bindings.cs")).unwrap(),
    );
    let announced: Vec<_> = source
        .lines()
        .filter_map(|line| line.strip_prefix("//= "))
        .collect();
    for line in &announced {
        let ((name, found), fix) = line
            .split_once("; ")
            .map(|(a, fix)| (a.split_once(": ").unwrap(), fix))
            .unwrap();
        let pair = entry(&report["pairs"], name);
        assert_eq!(
            format!("{} {}", text(&pair["problem"]), text(&pair["field"])).trim_end(),
            found,
            "{pair}"
        );
        assert!(text(&pair["fix"]).contains(fix), "{pair}");
    }
    assert_eq!(
        (&report["differ"], &report["unknown"]),
        (&announced.len().into(), &0.into())
    );
}

#[test]
fn right_mirrors_agree_however_they_are_named_and_nested() {
    let report = report(X64);
    for (managed, native) in [
        ("HEADER", "_HEADER"),
        ("POINT", "tagPOINT"),
        ("Audio.Format", "audio::Format"),
        ("Video.Format", "video::Format"),
        ("PlayerInfo", "player_info_t"),
        ("Event", "Event"),
        ("Status", "Status"),
        ("Times", "Times"),
        ("Versioned", "Versioned"),
        ("Derived", "Derived"),
        ("Color", "Color"),
        ("Automation", "Automation"),
    ] {
        let pair = entry(&report["pairs"], &format!("Right.{managed}"));
        assert_eq!(
            (text(&pair["native"]), text(&pair["verdict"])),
            (native, "agrees"),
            "{pair}"
        );
    }
    assert_eq!(
        entry(&report["pairs"], "Right.Color")["unmatched"],
        serde_json::json!(["Own"])
    );
}

#[test]
fn text_gives_both_sides_and_the_fix() {
    interop(X64, &[]).exits(1).prints(
        "Wire (8 bytes) does not match the native Wire (5 bytes)
  `int Length` is 4 bytes at offset 4; the native `int length` is 4 bytes at offset 1
  fix: write `Pack = 1` in its `StructLayout`\n",
    );
}

#[test]
fn the_native_file_chooses_the_target() {
    let x86 = report(X86);
    assert_eq!(entry(&x86["pairs"], "Buffer")["verdict"], "agrees");
    assert_eq!(entry(&x86["pairs"], "Right.HEADER")["verdict"], "agrees");
    assert_eq!(entry(&x86["pairs"], "Right.HEADER")["managed_size"], 12);
    let forced = interop(X86, &["--target", "x64", "--format", "json"])
        .complains("the native file is for x86");
    assert_eq!(
        entry(&forced.json()["pairs"], "Right.HEADER")["verdict"],
        "differs"
    );
}

#[test]
fn a_name_that_two_native_types_have_is_not_guessed() {
    let report = report(X64);
    let reason = text(&entry(&report["unpaired"], "Format")["reason"]);
    assert!(
        reason.contains("`audio::Format`") && reason.contains("`video::Format`"),
        "{reason}"
    );
    assert_eq!(
        entry(&report["unpaired"], "Settings")["reason"],
        "no native type has its name"
    );
}

#[test]
fn a_mapping_pairs_and_leaves_out_however_it_was_saved() {
    let forms = saved::forms(&fs::read_to_string(fixture("interop/names.txt")).unwrap());
    let report = mapped(&forms[0]).exits(1).json();
    assert_eq!(entry(&report["pairs"], "Settings")["fix"], "use `double`");
    assert_eq!(entry(&report["pairs"], "Format")["verdict"], "agrees");
    assert_eq!(
        entry(&report["unpaired"], "Auto")["reason"],
        "the mapping file leaves it out"
    );
    for form in forms {
        assert_eq!(mapped(form).json(), report);
    }
}

#[test]
fn a_wrong_mapping_is_refused_with_its_line() {
    mapped("\n\nSettings engine_options")
        .exits(2)
        .complains("line 3: expected `Managed = native`");
    mapped("Settings = engine_optoins")
        .exits(2)
        .complains("line 1: ")
        .complains("did you mean `engine_options`");
    mapped("Setings = engine_options")
        .exits(2)
        .complains("did you mean `Settings`");
    mapped("Settings = Format")
        .exits(2)
        .complains("both `audio::Format`");
    interop(X64, &["--map", "absent.txt"])
        .exits(2)
        .complains("absent.txt");
}

#[test]
fn chosen_types_alone_decide_the_exit_status() {
    interop(X64, &["Right.*"]).exits(0).prints("0 mismatched");
    interop(X64, &["Outer"])
        .exits(1)
        .prints("2 pairs: 0 matching, 2 mismatched");
    interop(X64, &["Otuer"])
        .exits(1)
        .complains("did you mean `Outer`");
}

#[test]
fn a_named_type_that_was_not_compared_is_not_success() {
    for name in ["Settings", "Plain", "Setting?"] {
        interop(X64, &["Right.Status", name])
            .exits(1)
            .prints("1 matching, 0 mismatched")
            .complains("was asked for");
    }
    let folder = tempfile::tempdir().unwrap();
    let known = record("Known", 4, [field("a", "int", 0)]);
    let vague = record(
        "Vague",
        4,
        [serde_json::json!({"name": "a", "type": "int"})],
    );
    let sides = ["ecma335", "codeview"]
        .map(|format| saved::dump(&folder, format, format, &[known.clone(), vague.clone()]));
    let map = folder.path().join("map.txt");
    fs::write(&map, "Vague = Vague").unwrap();
    Run::of(command().arg("interop").args(&sides))
        .exits(1)
        .prints("1 not compared")
        .prints("id: Vague/not-judged");
    Run::of(command().arg("interop").args(&sides).arg("--map").arg(map))
        .exits(1)
        .complains("`Vague` was asked for");
}

#[test]
fn a_dump_of_another_view_is_refused() {
    let against = |view: &str, more: &[&str]| {
        let dump = run([
            "dump",
            ASSEMBLY,
            "--ref",
            "fixtures/dotnet/core",
            "--os",
            "windows",
            "--layout",
            view,
        ]);
        Run::of(
            command()
                .args(["interop", "-", X64])
                .args(more)
                .write_stdin(dump.exits(0).stdout),
        )
    };
    against("managed", &["Switches"])
        .exits(2)
        .complains("this dump holds the managed layout");
    against("managed", &["Switches", "--layout", "managed"]).exits(0);
    against("marshalled", &["Switches", "Series"])
        .exits(1)
        .prints("2 mismatched");
}

#[test]
fn show_names_the_com_pointer_that_a_field_becomes() {
    let flags = [
        "--ref",
        "fixtures/dotnet/core",
        "--os",
        "windows",
        "--layout",
        "marshalled",
    ];
    run(["show", ASSEMBLY, "Automation"].iter().chain(&flags))
        .prints("Items;  // held as SAFEARRAY*")
        .prints("Sink;  // held as IUnknown*");
}

#[test]
fn comparing_nothing_is_not_success() {
    interop("fixtures/codeview/enums.pdb", &[])
        .exits(1)
        .complains("no type was compared");
}

#[test]
fn files_in_the_wrong_order_are_refused() {
    run(["interop", X64, ASSEMBLY])
        .exits(2)
        .complains("the assembly comes first");
    run(["interop", ASSEMBLY, ASSEMBLY])
        .exits(2)
        .complains("holds no native types");
}

#[test]
fn a_dump_stands_for_the_native_file() {
    let dump = run(["dump", X64]).exits(0).stdout;
    let saved = Run::of(
        command()
            .args(["interop", ASSEMBLY, "-", "--ref", "fixtures/dotnet/core"])
            .write_stdin(dump),
    );
    assert_eq!(
        saved.stdout.lines().last(),
        interop(X64, &[]).stdout.lines().last()
    );
}

fn of_dumps(managed: Vec<Value>, native: Vec<Value>) -> Run {
    let folder = tempfile::tempdir().unwrap();
    let sides = [("ecma335", managed), ("codeview", native)]
        .map(|(f, types)| saved::dump(&folder, f, f, &types));
    Run::of(
        command()
            .arg("interop")
            .args(sides)
            .args(["--format", "json"]),
    )
}

const MANY: u64 = 8_000;

#[test]
fn the_last_of_thousands_of_fields_is_checked_under_any_name() {
    let wide = |prefix: &str, last: &str| {
        let fields = (0..MANY).map(|at| {
            field(
                format!("{prefix}{at}"),
                if at + 1 == MANY { last } else { "int" },
                4 * at,
            )
        });
        vec![record("Wide", 4 * MANY, fields)]
    };
    for prefix in ["f", "other"] {
        of_dumps(wide("f", "int"), wide(prefix, "int")).exits(0);
        let pair = &of_dumps(wide("f", "int"), wide(prefix, "float"))
            .exits(1)
            .json()["pairs"][0];
        assert_eq!(
            (text(&pair["problem"]), text(&pair["field"])),
            ("encoding", "f7999")
        );
    }
}

#[test]
fn a_fault_at_the_bottom_of_deep_diamonds_marks_each_level() {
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
                ["a", "b"].map(|name| field(name, &below, 0)),
            )
        };
        (0..MANY).map(level).collect()
    };
    let report = of_dumps(tower("int"), tower("float")).exits(1).json();
    assert_eq!(report["differ"], MANY);
    assert_eq!(
        list(&report["pairs"])
            .iter()
            .filter(|pair| pair["problem"] != "nested")
            .count(),
        1
    );
}

#[test]
fn diamonds_that_only_one_side_has_end_at_the_limit() {
    let level = |at: u64| {
        let below = if at == 0 {
            "int".to_owned()
        } else {
            format!("T{}", at - 1)
        };
        record(
            format!("T{at}"),
            4,
            ["a", "b"].map(|name| field(name, &below, 0)),
        )
    };
    let report = of_dumps(
        vec![record("T59", 4, [field("x", "int", 0)])],
        (0..60).map(level).collect(),
    )
    .exits(1)
    .json();
    assert!(
        text(&report["pairs"][0]["reason"]).contains("limit"),
        "{report}"
    );
}

#[test]
fn of_two_versions_of_a_native_type_the_one_with_its_members_is_compared() {
    let version = |copy: u64, name: &str, ty: &str| {
        let mut version = record("Block", 4, [field(name, ty, 0)]);
        version["copy"] = copy.into();
        version
    };
    let own = || vec![version(0, "level", "float")];
    of_dumps(
        own(),
        vec![version(0, "reserved", "int"), version(1, "level", "float")],
    )
    .exits(0);
    let longer = record(
        "Block",
        8,
        [field("level", "float", 0), field("more", "int", 4)],
    );
    of_dumps(own(), vec![longer, version(1, "level", "float")]).exits(0);
    let tie = of_dumps(
        own(),
        vec![version(0, "level", "int"), version(1, "level", "float")],
    )
    .exits(1)
    .json();
    assert!(
        text(&tie["unpaired"][0]["reason"]).contains("choose one in a mapping file"),
        "{tie}"
    );
}

#[test]
fn names_that_are_alike_by_chance_make_no_pair() {
    for name in ["std::_Bitmap", "`anonymous namespace'::Bitmap", "BIT_MAP"] {
        let with = |member| {
            of_dumps(
                vec![record("Bitmap", 4, [field("Handle", "int", 0)])],
                vec![record(name, 4, [field(member, "int", 0)])],
            )
        };
        with("handle").exits(0);
        assert!(
            text(&with("bits").json()["unpaired"][0]["reason"]).contains("its members are not"),
            "{name}"
        );
    }
}

#[test]
fn names_stay_text() {
    let folder = tempfile::tempdir().unwrap();
    let side = |format, ty| {
        saved::dump(
            &folder,
            format,
            format,
            &[record("A\u{1b}\nB", 4, [field("\u{1b}", ty, 0)])],
        )
    };
    let run = Run::of(
        command()
            .arg("interop")
            .args([side("ecma335", "int"), side("codeview", "float")]),
    );
    assert!(
        !run.exits(1)
            .prints("A\\u{1b}\\u{a}B")
            .stdout
            .contains('\u{1b}')
    );
}
