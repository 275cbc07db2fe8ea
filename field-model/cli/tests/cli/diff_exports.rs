//! `diff` on the whole interface of a library. The sources in fixtures/abi/ say what is right.

use std::fs;

use field_model::analysis::diff::DiffOptions;
use field_model::graph::{Builder, ExportKind, Graph};
use serde_json::{Value, json};

use crate::harness::{Run, command, fixture, list, piped, run, text};
use crate::saved::{self, field, record};

fn diff(old: &str, new: &str, more: &[&str]) -> Run {
    let files = [old, new].map(|name| format!("fixtures/abi/{name}"));
    run(["diff", &files[0], &files[1]].iter().chain(more))
}

fn case(name: &str, more: &[&str]) -> Run {
    diff(&format!("{name}-old.so"), &format!("{name}-new.so"), more)
}

/// The ids of the findings and omissions.
fn ids(report: &Value) -> Vec<&str> {
    let all = list(&report["findings"])
        .iter()
        .chain(list(&report["omissions"]));
    let mut ids: Vec<_> = all.map(|failure| text(&failure["id"])).collect();
    ids.sort_unstable();
    ids
}

/// The ids that a source in fixtures/abi/ gives after `//=`.
fn expected_ids(source: &str) -> Vec<String> {
    let text = fs::read_to_string(fixture("abi").join(source)).unwrap();
    let lines = text.lines().filter_map(|line| line.strip_prefix("//= "));
    let mut ids = Vec::from_iter(lines.map(str::to_owned));
    ids.sort_unstable();
    ids
}

#[test]
fn what_breaks_an_old_client_fails() {
    for (name, expected) in [
        ("tail", &["Base.added/added"][..]),
        ("union_tail", &["Flags.low/added"]),
        ("register", &["Point/passing"]),
        ("destructor", &["Pair/passing"]),
        (
            "functions",
            &[
                "gone/removed",
                "scale.1/retyped",
                "scale.2/retyped",
                "scale.return/retyped",
            ],
        ),
        (
            "variables",
            &["gone/removed", "settings.inserted/added", "table/retyped"],
        ),
        (
            "typedefs",
            &[
                "callback_t/retyped",
                "handle_t/retyped",
                "open_with.1/retyped",
                "open_with.return/retyped",
            ],
        ),
        ("pointer_typedef", &["CanvasRef.inserted/added"]),
    ] {
        for flags in [
            &["--format", "json"][..],
            &["--format", "json", "--exported"],
        ] {
            assert_eq!(
                ids(&case(name, flags).exits(1).json()),
                expected,
                "{name} {flags:?}"
            );
        }
    }
}

#[test]
fn what_no_old_client_can_notice_passes() {
    for name in ["hoist", "reserved", "empty_base"] {
        case(name, &[]).exits(0).prints("0 breaking and ");
        case(name, &["--exported"])
            .exits(0)
            .prints("0 breaking and ");
    }
    case("opaque", &["--exported"])
        .exits(0)
        .prints("no changes");
    case("opaque", &[]).exits(1);
}

#[test]
fn each_system_gives_the_same_findings() {
    let expected = expected_ids("library.cpp");
    for extension in ["so", "dll", "pdb", "dylib"] {
        let [old, new] = ["old", "new"].map(|side| format!("{side}.{extension}"));
        let report = diff(&old, &new, &["--format", "json"]).exits(1).json();
        let mut found = ids(&report);
        // CodeView does not tell a copy constructor that has a body from one that is defaulted.
        for id in &mut found {
            if *id == "Handle.passing/not-judged" && ["dll", "pdb"].contains(&extension) {
                *id = "Handle/passing";
            }
        }
        assert_eq!(found, expected, "{extension}");
    }
}

#[test]
fn a_change_names_an_export_that_reaches_it() {
    diff("old.so", "new.so", &["Buffer"])
        .exits(1)
        .prints("  export      first\n");
    let report = diff("old.so", "new.so", &["Buffer", "--format", "json"]).json();
    assert_eq!(report["types"][0]["export"], "first");
    diff("old.so", "new.so", &["Buffer", "--format", "sarif"])
        .prints("the export `first` reaches it");
}

#[test]
fn a_name_chooses_an_export_or_a_typedef() {
    diff("old.so", "new.so", &["answers"])
        .exits(0)
        .prints("1 export compared");
    diff("old.so", "new.so", &["gon*"])
        .exits(1)
        .prints("exports removed\n  breaking    function gone\n");
    let report = case("typedefs", &["handle_t", "--format", "json"])
        .exits(1)
        .json();
    assert_eq!(ids(&report), ["handle_t/retyped"]);
}

#[test]
fn breaking_prints_no_other_change_and_still_counts_them() {
    let [all, breaking] =
        [&[][..], &["--breaking"]].map(|flags| diff("old.so", "new.so", flags).exits(1).stdout);
    assert!(all.contains("  compatible  ") && !breaking.contains("  compatible  "));
    let classes = |report: &str| report.matches("  breaking  ").count();
    assert_eq!(classes(&all), classes(&breaking));
    assert_eq!(all.lines().last(), breaking.lines().last());
}

#[test]
fn a_template_pairs_with_itself_across_compilers() {
    diff("spelling-gcc.so", "spelling-clang-old.so", &[])
        .exits(0)
        .prints("no changes");
    let report = diff(
        "spelling-gcc.so",
        "spelling-clang-new.so",
        &["--format", "json"],
    )
    .exits(1)
    .json();
    // `All` has 14 instances of `Box`, and one points to another that nothing defines.
    assert_eq!(list(&report["types"]).len(), 14, "{report}");
    assert!(
        ids(&report).iter().all(|id| id.ends_with(".added/added")),
        "{report}"
    );
}

#[test]
fn a_baseline_holds_the_exports_and_an_older_one_says_that_it_has_none() {
    let dump = run(["dump", "fixtures/abi/old.so"]).exits(0).stdout;
    let saved = Run::of(
        command()
            .args(["diff", "-", "fixtures/abi/new.so"])
            .write_stdin(dump),
    );
    assert_eq!(saved.exits(1).stdout, diff("old.so", "new.so", &[]).stdout);

    let folder = tempfile::tempdir().unwrap();
    let older = saved::dump(
        &folder,
        "older",
        "codeview",
        &[record("Handle", 4, [field("number", "int", 0)])],
    );
    let library = fixture("abi/old.pdb");
    Run::of(command().arg("diff").args([&older, &library]))
        .exits(0)
        .prints("; the old side has no functions");
    Run::of(command().arg("diff").args([&library, &older]))
        .exits(1)
        .prints("id: exports/not-judged");
}

/// The changes between two structs of 4-byte fields, as `renamed b`.
fn changes_between(old: &[&str], new: &[&str]) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    let sides = [("old", old), ("new", new)].map(|(side, names)| {
        let fields = (0..)
            .zip(names)
            .map(|(at, &name)| field(name, "float", 4 * at));
        saved::dump(
            &folder,
            side,
            "codeview",
            &[record("Context", 4 * names.len() as u64, fields)],
        )
    });
    let report = Run::of(command().arg("diff").args(sides).args(["--format", "json"])).json();
    let changes = list(&report["types"][0]["changes"]).iter();
    changes
        .map(|change| format!("{} {}", text(&change["change"]), text(&change["member"])))
        .collect()
}

#[test]
fn a_member_is_renamed_only_where_something_supports_that() {
    assert_eq!(
        changes_between(&["x", "y"], &["u", "v"]),
        ["renamed u", "renamed v"]
    );
    assert_eq!(
        changes_between(&["Flags", "Rip"], &["Flags", "Lr", "Sp"]),
        ["removed Rip", "added Lr", "added Sp"]
    );
    assert_eq!(
        changes_between(&["Flags", "size"], &["Flags", "m_Size", "Sp"]),
        ["renamed m_Size", "added Sp"]
    );
    assert_eq!(
        changes_between(&["x", "y"], &["x", "unused"]),
        ["removed y", "added unused"]
    );
}

fn library(add_exports: impl Fn(&mut Builder)) -> Graph {
    let mut builder = Builder::new("library");
    add_exports(&mut builder);
    builder.finish()
}

fn findings(old: &Graph, new: &Graph) -> Value {
    let diff = old.diff_with(new, &DiffOptions::new()).unwrap();
    diff.verdict()
        .findings()
        .iter()
        .map(|finding| &*finding.id)
        .collect()
}

#[test]
fn an_export_is_found_by_its_version_as_glibc_finds_it() {
    let with = |versions: &[(&str, bool)]| {
        library(|builder| {
            builder
                .export("other", ExportKind::Function)
                .version("V_2", true);
            for &(version, is_default) in versions {
                builder
                    .export("f", ExportKind::Function)
                    .version(version, is_default);
            }
        })
    };
    let (plain, first) = (with(&[("", true)]), with(&[("V_2", true)]));
    assert_eq!(
        findings(&first, &with(&[("V_2", false), ("V_10", true)])),
        json!([])
    );
    assert_eq!(
        findings(&first, &with(&[("V_10", true)])),
        json!(["f@V_2/removed"])
    );
    assert_eq!(findings(&plain, &with(&[("V_10", true)])), json!([]));
    assert_eq!(findings(&plain, &with(&[("V_2", false)])), json!([]));
    assert_eq!(
        findings(&plain, &with(&[("V_10", false)])),
        json!(["f/removed"])
    );
}

#[test]
fn an_ordinal_counts_unless_the_linker_chose_it() {
    let with = |exports: &[(&str, u32)]| {
        library(|builder| {
            for &(name, ordinal) in exports {
                builder.export(name, ExportKind::Function).ordinal(ordinal);
            }
        })
    };
    let old = with(&[("a", 1), ("c", 2)]);
    assert_eq!(
        findings(&old, &with(&[("a", 1), ("b", 2), ("c", 3)])),
        json!([])
    );
    assert_eq!(
        findings(&old, &with(&[("a", 1), ("c", 7)])),
        json!(["c/moved"])
    );
    assert_eq!(
        findings(&with(&[("", 5)]), &with(&[("", 6)])),
        json!(["#5/removed"])
    );
}

#[test]
fn another_soname_is_breaking_and_another_name_of_a_dll_is_not() {
    let report = diff("soname-1.so", "soname-2.so", &["--format", "json"])
        .exits(1)
        .json();
    assert_eq!(ids(&report), ["libopaque.so.1/renamed"]);
    diff("old.dll", "new.dll", &[]).prints("library old.dll\n  compatible  renamed to `new.dll`");
}

#[test]
fn a_weak_export_may_go_only_if_each_client_has_a_copy() {
    let report = diff("weak-old.so", "weak-new.so", &["--format", "json"])
        .exits(1)
        .json();
    assert_eq!(
        ids(&report),
        ["hook()/removed", "int offered<int>(int)/removed"]
    );
    assert_eq!(report["compatible"], 2);
}

#[test]
fn a_library_for_another_processor_is_breaking() {
    let [old, new] = ["library-x86", "library"].map(|name| format!("fixtures/exports/{name}.dll"));
    run(["diff", &old, &new])
        .exits(1)
        .prints("it was for x86 and is for x64, so old programs cannot load it");
}

#[test]
fn libraries_without_debug_information_are_compared_by_name_and_do_not_pass() {
    let folder = tempfile::tempdir().unwrap();
    for extension in ["dll", "dylib"] {
        let [old, new] = ["old", "new"].map(|side| {
            let name = format!("{side}.{extension}");
            let copy = folder.path().join(&name);
            fs::copy(fixture(&format!("abi/{name}")), &copy).unwrap();
            copy
        });
        let compare =
            |flags: &[&str]| Run::of(command().arg("diff").args([&old, &new]).args(flags));
        compare(&[]).exits(2);
        let report = compare(&["--exported", "--format", "json"]).exits(1).json();
        assert_eq!(
            ids(&report),
            [
                "gone/removed",
                &format!("new:new.{extension}/lost"),
                &format!("old:old.{extension}/lost")
            ]
        );
        assert_eq!(report["exports"]["described"], 0);
    }
}

#[test]
fn a_baseline_lacks_the_plain_methods_of_a_class_that_it_only_needs() {
    let dump = |flags: &[&str]| {
        let arguments = ["dump", "fixtures/abi/union_tail-old.so"];
        run(arguments.iter().chain(flags)).exits(0).stdout
    };
    let (method, constructor) = (r#"{"name":"reset""#, r#"{"name":"Flags","type""#);
    assert!(dump(&[]).contains(method));
    let needed = dump(&["Holder"]);
    assert!(
        !needed.contains(method) && needed.contains(constructor),
        "{needed}"
    );
}

#[test]
fn tail_padding_is_free_only_where_the_compiler_gives_it_to_no_derived_class() {
    for compiler in ["gcc", "clang"] {
        let report = case(&format!("pod-{compiler}"), &["--format", "json"]).json();
        assert_eq!(ids(&report), expected_ids("pod.cpp"), "{compiler}");
    }
}

#[test]
fn a_baseline_of_some_sources_guards_what_is_reached_through_the_others() {
    let flags = ["--exported", "--source", "public.h", "--format", "json"];
    let expected = ["Event.when/added", "ticks_t/retyped"];
    assert_eq!(ids(&case("public", &flags).exits(1).json()), expected);

    let folder = tempfile::tempdir().unwrap();
    for narrowing in [&flags[..3], &flags[1..3]] {
        let [old, new] = ["old", "new"].map(|side| {
            let library = format!("fixtures/abi/public-{side}.so");
            let saved = run(["dump", &library].iter().chain(narrowing)).stdout;
            assert!(!saved.contains(r#""name":"Context""#), "{saved}");
            assert_eq!(piped(&["dump"], &saved).stdout, saved);
            let path = folder.path().join(side);
            fs::write(&path, saved).unwrap();
            path
        });
        for new in [fixture("abi/public-new.so"), new] {
            let diff = Run::of(command().arg("diff").args([&old, &new]).args(flags));
            assert_eq!(ids(&diff.exits(1).json()), expected);
        }
    }
}

#[test]
fn a_baseline_guards_the_typedefs_that_its_exports_reach() {
    let saved = run(["dump", "fixtures/abi/typedefs-old.so"]).stdout;
    let arguments = ["diff", "fixtures/abi/typedefs-new.so", "--exported"];
    piped(&arguments, saved)
        .exits(1)
        .prints(&case("typedefs", &["--exported"]).stdout)
        .prints("typedef handle_t");
}

#[test]
fn a_type_may_go_with_the_inline_functions_that_alone_reached_it() {
    let report = case("inline", &["--exported", "--format", "json"]).json();
    assert_eq!(ids(&report), ["Options/removed"]);
    let report = case("inline", &["--format", "json"]).json();
    assert_eq!(ids(&report), ["Counter/removed", "Options/removed"]);
}

#[test]
fn a_type_that_one_side_only_declares_says_so() {
    let flags = ["--source", "public.h"];
    let saved = run(["dump", "fixtures/abi/public-old.so"].iter().chain(&flags)).stdout;
    let folder = tempfile::tempdir().unwrap();
    let new = folder.path().join("new");
    fs::write(&new, saved).unwrap();
    let old = fixture("abi/public-old.so");
    Run::of(command().arg("diff").args([&old, &new]))
        .exits(1)
        .prints("struct Context (the new side only declares it)");
    Run::of(command().arg("diff").args([&new, &old]))
        .exits(1)
        .prints("fix: choose the types that the baseline was saved with");
}

#[test]
fn a_library_pairs_with_itself_whatever_version_its_file_name_has() {
    for (old, new, code) in [
        ("libz.so.1.9.4", "libz.so.1.10.0", 0),
        ("libz.1.9.4.dylib", "libz.1.10.dylib", 0),
        ("libz.so.1.9.4", "liby.so.1.9.4", 1),
    ] {
        let folders = [old, new].map(|name| {
            let folder = tempfile::tempdir().unwrap();
            fs::copy(fixture("abi/old.so"), folder.path().join(name)).unwrap();
            folder
        });
        let paths = folders.iter().map(tempfile::TempDir::path);
        Run::of(command().arg("diff").args(paths)).exits(code);
    }
}

#[test]
fn an_accepted_break_outlives_the_version_in_the_file_name() {
    let folder = |file: &str, names: &[&str]| {
        let folder = tempfile::tempdir().unwrap();
        for name in names {
            fs::copy(fixture(file), folder.path().join(name)).unwrap();
        }
        folder
    };
    let diff = |old: &[&str], new: &[&str], allowed: &str| {
        let (old, new) = (folder("abi/old.so", old), folder("abi/new.so", new));
        let mut diff = command();
        diff.arg("diff").args([old.path(), new.path()]);
        Run::of(diff.args(["--allow", allowed]))
    };
    diff(&["libz.so.1.2"], &["libz.so.1.3"], "libz.so:*").exits(0);
    let both = ["libz.so.1", "libz.so.2"];
    diff(&both, &both, "libz.so.1:*").exits(1);
    diff(&both, &both, "libz.so.?:*").exits(0);
}
