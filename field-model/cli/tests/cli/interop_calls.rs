//! `interop` as a build step: functions, what really crosses, allowed findings and the formats of build tools.

use std::collections::BTreeMap;
use std::fs;

use serde_json::Value;

use crate::harness::{Run, command, fixture, list, run, text};
use crate::saved;

const ASSEMBLY: &str = "fixtures/interop/Calls.dll";
const WINDOWS: &str = "fixtures/interop/calls.pdb";
const CORE: [&str; 2] = ["--ref", "fixtures/dotnet/core"];

fn against(native: &str, more: &[&str]) -> Run {
    run(["interop", ASSEMBLY, native]
        .iter()
        .chain(more)
        .chain(&CORE))
}

fn interop(more: &[&str]) -> Run {
    against(WINDOWS, more)
}

/// Runs with a file that holds `content`, as the value of `flag`.
fn with_file(flag: &str, content: impl AsRef<[u8]>, more: &[&str]) -> Run {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file.txt");
    fs::write(&path, content).unwrap();
    interop(&[more, &[flag, path.to_str().unwrap()]].concat())
}

fn mapped(mapping: &str, more: &[&str]) -> Run {
    with_file("--map", mapping, more)
}

/// Each finding by its id.
fn findings(report: &Value) -> BTreeMap<String, Value> {
    let subjects = ["pairs", "imports"]
        .into_iter()
        .filter_map(|key| report[key].as_array())
        .flatten();
    let all = subjects
        .filter_map(|subject| subject["mismatches"].as_array())
        .flatten();
    all.map(|finding| (text(&finding["id"]).to_owned(), finding.clone()))
        .collect()
}

fn findings_against(native: &str) -> BTreeMap<String, Value> {
    findings(
        &against(native, &["--functions", "--format", "json"])
            .exits(1)
            .json(),
    )
}

/// The ids that `native` gives beyond those of Windows on x64, with their fixes.
fn beyond_windows(native: &str) -> Vec<(String, String)> {
    let windows = findings_against(WINDOWS);
    let others = findings_against(native)
        .into_iter()
        .filter(|(id, _)| !windows.contains_key(id));
    others
        .map(|(id, finding)| (id, text(&finding["fix"]).to_owned()))
        .collect()
}

#[test]
fn every_independent_fault_is_found_in_one_run_and_no_other() {
    let (found, source) = (
        findings_against(WINDOWS),
        fs::read_to_string(fixture("interop/Calls.cs")).unwrap(),
    );
    let announced: BTreeMap<_, _> = source
        .lines()
        .filter_map(|line| line.strip_prefix("//= ")?.split_once("; "))
        .collect();
    assert_eq!(
        Vec::from_iter(found.keys()),
        Vec::from_iter(announced.keys()),
        "{found:#?}"
    );
    for (id, words) in announced {
        assert!(text(&found[id]["fix"]).contains(words), "{}", found[id]);
    }
}

#[test]
fn right_bindings_pass_a_strict_check() {
    let right = [
        "Right.*",
        "Pixel",
        "Shade",
        "Header",
        "Spaced",
        "Counter",
        "--functions",
        "--strict",
    ];
    for native in [WINDOWS, "fixtures/interop/calls.x86.obj"] {
        against(native, &right)
            .exits(0)
            .prints("9 imports: 9 matching");
    }
    // The enum's size is judged in the field that holds it, even if that is not chosen.
    interop(&["Shade"]).exits(0);
}

#[test]
fn a_message_shows_the_difference() {
    interop(&["Keys", "Wide", "Many", "Wrong.open", "--functions"])
        .prints("`bool[8] Down` is 8 bytes at offset 0, but only its first element is copied")
        .prints("as a pointer to characters of 1 byte; the native")
        .prints("once the other faults are fixed, `int Id` is 4 bytes at offset 8; the native `int id` is 4 bytes at offset 12")
        .prints("parameter 1, `string path`, points to characters of 1 byte; the native `const char16_t*` points to characters of 2");
}

#[test]
fn advice_does_not_repeat_the_source() {
    let found = findings_against(WINDOWS);
    assert!(!text(&found["Wide.Text/encoding"]["fix"]).contains("CharSet"));
    assert!(!text(&found["Switches.First/width"]["fix"]).contains("MarshalAs"));
}

#[test]
fn a_handle_is_not_taken_for_a_mirror() {
    interop(&["Window", "Device"])
        .exits(1)
        .prints("`Device` was asked for, and was not compared: it is a handle of")
        .prints("`Window` was asked for, and was not compared: it is a handle of");
}

#[test]
fn the_convention_counts_on_x86() {
    let found = beyond_windows("fixtures/interop/calls.x86.obj");
    assert!(found.contains(&(
        "Elsewhere.finish/convention".into(),
        "give it the calling convention `Cdecl`".into()
    )));
    assert_eq!(
        found
            .iter()
            .filter(|(id, _)| id.ends_with("/convention"))
            .count(),
        1,
        "{found:?}"
    );
}

#[test]
fn without_the_flag_the_summary_counts_the_imports() {
    interop(&["Pixel"])
        .exits(0)
        .prints("; 30 imports not looked at, as functions were not asked for");
}

#[test]
fn an_import_is_not_compared_with_a_function_of_another_library() {
    interop(&["Absent.*", "--functions"])
        .exits(1)
        .prints("was not compared: it is imported from `other`")
        .prints("was not compared: no native function is named `vanished`");
    interop(&["Right.*", "vanished", "--functions"])
        .exits(1)
        .complains("`Absent.vanished` was asked for");
}

#[test]
fn functions_do_not_pass_on_a_file_that_has_none() {
    against("fixtures/interop/native.pdb", &["Right.*", "--functions"])
        .exits(1)
        .complains("no import was compared");
}

#[test]
fn a_struct_crosses_unconverted_where_marshalling_is_disabled() {
    let unconverted = |more: &[&str]| {
        run(["interop", "fixtures/interop/Unconverted.dll", WINDOWS]
            .iter()
            .chain(more)
            .chain(&CORE))
    };
    let found = findings(
        &unconverted(&["--functions", "--format", "json"])
            .exits(1)
            .json(),
    );
    assert_eq!(
        Vec::from_iter(found.keys()),
        [
            "Unconverted.Switches.First/width",
            "Unconverted.Switches.Second/width"
        ]
    );
    assert!(
        found.values().all(|finding| finding["fix"] == "use `int`"),
        "{found:?}"
    );
    unconverted(&["Switches"])
        .exits(1)
        .prints("Switches (2 bytes, unconverted) does not match");

    let flags = ["--layout", "marshalled", "--os", "windows"];
    let dump = run(["dump", "fixtures/interop/Unconverted.dll"]
        .iter()
        .chain(&flags)
        .chain(&CORE))
    .exits(0)
    .stdout;
    Run::of(
        command()
            .args(["interop", "-", WINDOWS, "Switches"])
            .write_stdin(dump),
    )
    .exits(1)
    .prints("disables marshalling");
}

#[test]
fn an_enum_without_a_paired_enumerator_is_not_compared() {
    interop(&["Level"])
        .exits(1)
        .prints("0 matching, 0 mismatched, 1 not compared");
}

#[test]
fn strict_needs_all_that_is_not_left_out() {
    interop(&["Pixel", "Le*", "Pi*"])
        .exits(1)
        .complains("`Level` was asked for");
    interop(&["???el"]).exits(1).prints("id: Level/not-judged");
    mapped("allow Level/not-judged", &["???el"]).exits(0);
    // An import of another library is no omission, but a strict check needs it too.
    interop(&["Right.*", "*halve", "--functions", "--allow", "Wrong.*"]).exits(0);
    interop(&[
        "Right.*",
        "*halve",
        "--functions",
        "--allow",
        "Wrong.*",
        "--strict",
    ])
    .exits(1)
    .prints("id: Absent.halve/not-judged");
    mapped("Level = -", &["???el", "--strict"]).exits(0);
}

#[test]
fn a_type_that_is_left_out_is_left_out_inside_others() {
    for line in ["Cell = -", "Ce* = -"] {
        mapped(line, &["Board"])
            .exits(0)
            .prints("1 pair: 1 matching");
    }
    // Its size still counts.
    mapped("Inner = -", &["Holder"])
        .exits(1)
        .prints("Holder.Inner/offset");
    mapped(
        "Wrong.* = -\nAbsent.* = -",
        &["*.*", "--functions", "--strict"],
    )
    .exits(0)
    .prints("17 imports left out");
}

#[test]
fn a_mapping_line_must_be_clear_and_match_something() {
    mapped("Rect = gfx_rect\nRect = gfx_size", &[])
        .exits(2)
        .complains("line 2: line 1 pairs `Rect` with `gfx_rect`");
    mapped("Re* = -\nRect = gfx_rect", &[])
        .exits(2)
        .complains("line 2: line 1 leaves `Rect` out");
    mapped("Rect = gfx_*", &[])
        .exits(2)
        .complains("line 1: both `gfx_");
    mapped("Nope* = -", &[])
        .exits(2)
        .complains("line 1: no type named `Nope*`");
    mapped("<<<<<<< ours", &[])
        .exits(2)
        .complains("merge marker");
    mapped(
        "Rect = gfx_rect\nRect = gfx_rect\nDim* = gfx_size",
        &["Rect", "Dimensions"],
    )
    .exits(0)
    .prints("2 pairs: 2 matching");
}

#[test]
fn a_prefix_pairs_names() {
    interop(&["Rect"]).exits(1);
    interop(&["Rect", "--prefix", "gfx_"]).exits(0);
    mapped("prefix gfx", &["Rect"]).exits(0);
}

#[test]
fn a_finding_is_allowed_singly() {
    let both = "allow Steps.One/value  # on purpose\nallow Steps.All/value";
    mapped(both, &["Steps"])
        .exits(0)
        .prints("0 mismatched, 1 allowed");
    let one = mapped("allow Steps.One/value", &["Steps"])
        .exits(1)
        .prints("id: Steps.All/value");
    assert!(!one.stdout.contains("Steps.One"), "{one:?}");
    mapped("allow Cell.Row/offset", &["Board"]).exits(0);
    // A holder is still wrong if the allowed fault changes its size.
    mapped(
        "allow Inner.Value/width\nallow Holder.Ratio/encoding",
        &["Holder"],
    )
    .exits(1)
    .prints("Holder.Inner/nested");
    mapped("allow halve.1/width", &["Wrong.halve", "--functions"]).exits(0);
    // Nothing is known of a finding in what was not chosen.
    mapped("allow halve.1/width\nallow Steps.One/value", &["Pixel"]).exits(0);
    mapped("\nallow Pixel.Alpha/width", &["Pixel"])
        .exits(2)
        .complains("line 2: there is no finding `Pixel.Alpha/width`");
    mapped("allow 1/width", &["--functions"])
        .exits(2)
        .complains("give the whole id");
}

#[test]
fn a_baseline_allows_what_it_holds_and_no_more() {
    let report = interop(&["--functions", "--format", "json"])
        .exits(1)
        .stdout;
    for form in saved::forms(&report) {
        with_file("--baseline", form, &["--functions"])
            .exits(0)
            .prints("0 mismatched");
    }
    let without = report.replace("Many.Gain/encoding", "Many.Gone/encoding");
    with_file("--baseline", without, &["--functions"])
        .exits(1)
        .prints("id: Many.Gain/encoding")
        .complains("1 finding");
    with_file("--baseline", "{}", &[])
        .exits(2)
        .complains("a baseline is a report of");
}

#[test]
fn build_tools_get_one_finding_for_each_fault() {
    let source = fs::read_to_string(fixture("interop/calls.cpp")).unwrap();
    let line = 1 + source
        .lines()
        .position(|line| line.starts_with("struct Many"))
        .unwrap();
    let lines = interop(&["Many", "Level", "--format", "msbuild"])
        .exits(1)
        .stdout;
    assert_eq!(
        lines
            .matches(&format!("calls.cpp({line}): error interop-"))
            .count(),
        4,
        "{lines}"
    );
    assert!(
        lines.contains("Calls.dll: error interop-incomplete: `Level` was asked for"),
        "{lines}"
    );

    let sarif = mapped("allow Many.On/width", &["Many", "--format", "sarif"])
        .exits(1)
        .json();
    let results = list(&sarif["runs"][0]["results"]);
    let rules = Vec::from_iter(results.iter().map(|result| text(&result["ruleId"])));
    assert_eq!(
        rules,
        ["interop-encoding", "interop-offset", "interop-offset"]
    );
    assert_eq!(
        results[0]["locations"][0]["physicalLocation"]["region"]["startLine"],
        line
    );
}

#[test]
fn several_files_are_checked_at_once() {
    let files = [
        ASSEMBLY,
        "fixtures/interop/Bindings.dll",
        WINDOWS,
        "fixtures/interop/native.pdb",
    ];
    let all = run(["interop"]
        .iter()
        .chain(&files)
        .chain(&["Wire", "Wrong.halve", "--functions"])
        .chain(&CORE));
    all.exits(1)
        .prints("id: Wire.Length/offset")
        .prints("id: Wrong.halve.1/width");
    // A type that is given can be changed, so its names count.
    let own = run([
        "interop",
        ASSEMBLY,
        "fixtures/interop/Foreign.dll",
        WINDOWS,
        "Camera",
    ]
    .iter()
    .chain(&CORE));
    own.exits(1).prints("Foreign.Matrix2x2.M12/offset");
    interop(&["fixtures/interop/calls.x86.obj"])
        .exits(2)
        .complains("another processor or system");
}

#[test]
fn the_file_of_prototypes_names_each_entry_point() {
    let written = run(["interop", ASSEMBLY, "--prototypes"].iter().chain(&CORE)).exits(0);
    written
        .prints("FIELDMODEL_ASK(is_ready)")
        .prints("fieldmodel_of_is_ready::fieldmodel_address) is_ready;")
        .prints("extern char nameW;");
    run(["interop", WINDOWS, "--prototypes"])
        .exits(2)
        .complains("imports no function");
}

#[test]
fn compiled_prototypes_stand_for_the_library_and_an_overloaded_one_is_not_compared() {
    for native in [
        "fixtures/interop/prototypes.o",
        "fixtures/interop/prototypes.obj",
    ] {
        let check = |import| against(native, &[import, "--functions"]);
        check("Right.IsReady").exits(0).prints("1 matching");
        check("Wrong.add").exits(1).prints("int add(int, int)");
        // GCC records each overload that the file names, and so the one with C's linkage.
        check("Wrong.halve")
            .exits(1)
            .prints(if native.ends_with(".o") {
                "does not match the native int halve(int)"
            } else {
                "`halve` is overloaded in the headers"
            });
        check("Wrong.scale")
            .exits(1)
            .prints("no native function is named `scale`");
        for name in ["status", "report"] {
            against(native, &[&format!("Wrong.{name}"), "--functions"])
                .exits(1)
                .prints("is no function there");
        }
    }
}
