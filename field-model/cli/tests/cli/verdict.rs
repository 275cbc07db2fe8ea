//! What all five checks share: omissions, ids, `--baseline`, `--allow`, and the forms of a report.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;
use tempfile::TempDir;

use crate::harness::{Run, fixture, list, run, text};
use crate::saved::{self, field, record};

const CORE: [&str; 2] = ["--ref", "fixtures/dotnet/core"];
const CALLS: &str = "fixtures/interop/calls.pdb";

fn words(line: &str) -> Vec<String> {
    shlex::split(line).unwrap()
}

fn with(command: &[String], more: &[&str]) -> Run {
    run(command
        .iter()
        .map(String::as_str)
        .chain(more.iter().copied()))
}

fn write(folder: &TempDir, name: &str, content: impl AsRef<[u8]>) -> String {
    let path = folder.path().join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(&path, content).unwrap();
    path.to_str().unwrap().replace('\\', "/")
}

fn copy(folder: &TempDir, from: &str, to: &str) -> String {
    write(folder, to, fs::read(fixture(from)).unwrap())
}

fn rules(folder: &TempDir, limit: &str) -> String {
    write(
        folder,
        "rules.toml",
        format!("[[rule]]\ntypes = '*'\n{limit}"),
    )
}

/// A run of each check that has no finding, on an input with one part missing. Each comes with that omission's id.
fn runs_with_an_omission(folder: &TempDir) -> Vec<(Vec<String>, &'static str)> {
    let split = copy(folder, "dwarf/shapes-dwo.so", "shapes-dwo.so");
    copy(folder, "dwarf/shapes-dwo.so-0.dwo", "shapes-dwo.so-0.dwo");
    let lib = copy(folder, "checks/first/Lib.dll", "Lib.dll");
    let rules = rules(folder, "max-size = 999");
    let vector = record(
        "Vec3",
        12,
        [
            field("x", "float", 0),
            field("y", "float", 4),
            field("z", "float", 8),
        ],
    );
    let mirror = portable(&saved::dump(folder, "mirror", "ecma335", &[vector]));
    // The header of one more member is cut short.
    let library = fs::read(fixture("codeview/sample.lib")).unwrap();
    let cut = write(folder, "cut.lib", [&library[..], b"lost.obj/"].concat());
    let lost = "shapes-dwo.so!shapes-dwo.so-1.dwo/lost";
    vec![
        (words(&format!("check {split} --rules {rules}")), lost),
        (words(&format!("holes {split} --fail-over 999")), lost),
        (words(&format!("diff {lib} {lib}")), "Body/not-judged"),
        (words(&format!("interop {mirror} {cut}")), "/lost"),
        (words(&format!("validate {lib}")), "Lib.dll:Body/not-judged"),
    ]
}

fn portable(path: &Path) -> String {
    path.to_str().unwrap().replace('\\', "/")
}

/// Every `id` in a report, once for each finding and omission.
fn ids(report: &Value) -> Vec<&str> {
    match report {
        Value::Array(items) => items.iter().flat_map(ids).collect(),
        Value::Object(keys) if keys.contains_key("id") && !keys.contains_key("mismatches") => {
            vec![text(&keys["id"])]
        }
        Value::Object(keys) => keys.values().flat_map(ids).collect(),
        _ => Vec::new(),
    }
}

#[test]
fn every_form_of_every_check_lists_an_omission_with_its_fix() {
    let folder = tempfile::tempdir().unwrap();
    for (command, id) in runs_with_an_omission(&folder) {
        with(&command, &[])
            .exits(1)
            .prints(id)
            .prints("fix: ")
            .prints("1 omission");
        with(&command, &["--format", "msbuild"])
            .exits(1)
            .prints("incomplete: ")
            .prints(id);
        with(&command, &["--format", "json"])
            .exits(1)
            .prints(id)
            .prints("\"fix\":");
        let log = with(&command, &["--format", "sarif"]).exits(1).json();
        let [result] = list(&log["runs"][0]["results"]) else {
            panic!("{log}")
        };
        assert!(
            text(&result["properties"]["id"]).ends_with(id) && result["level"] == "error",
            "{result}"
        );
        if !["holes", "validate"].contains(&command[0].as_str()) {
            with(&command, &["--format", "html"]).exits(1).prints(id);
        }
    }
}

#[test]
fn an_omission_is_allowed_by_its_id_or_by_a_saved_report() {
    let folder = tempfile::tempdir().unwrap();
    for (command, id) in runs_with_an_omission(&folder) {
        with(&command, &["--allow", &format!("*{id}")]).exits(0);
        with(&command, &["--allow", "Other/*"])
            .exits(1)
            .complains("`Other/*` is allowed, and nothing");
        let report = with(&command, &["--format", "json"]).stdout;
        for form in saved::forms(&report) {
            with(
                &command,
                &["--baseline", &write(&folder, "known.json", form)],
            )
            .exits(0);
        }
    }
}

#[test]
fn a_saved_report_allows_its_findings_and_no_new_one() {
    let folder = tempfile::tempdir().unwrap();
    let commands = [
        format!(
            "check fixtures/codeview/sample.pdb --rules {}",
            rules(&folder, "max-size = 8\nmax-waste = 0")
        ),
        "holes fixtures/codeview/sample.pdb --fail-over 0".to_owned(),
        "holes fixtures/codeview/enums.pdb --enums --fail-over 0".to_owned(),
        "holes fixtures/nano/v1/App.pe --fail-over 1".to_owned(),
        "diff fixtures/diff/old.pdb fixtures/diff/new.pdb".to_owned(),
        "diff fixtures/diff/Old.dll fixtures/diff/New.dll --ref fixtures/dotnet/core".to_owned(),
        "diff fixtures/checks/first fixtures/checks/second".to_owned(),
        format!(
            "interop fixtures/interop/Calls.dll {CALLS} --functions --ref fixtures/dotnet/core"
        ),
        "validate fixtures/nano/v1/mscorlib.pe fixtures/nano/v1/App.pe".to_owned(),
    ];
    for command in commands.map(|line| words(&line)) {
        let saved = with(&command, &["--format", "json"]).exits(1);
        let report = saved.json();
        let ids = ids(&report);
        assert_eq!(
            ids.len(),
            BTreeSet::from_iter(&ids).len(),
            "{command:?} repeats an id: {ids:?}"
        );
        with(
            &command,
            &["--baseline", &write(&folder, "known.json", &saved.stdout)],
        )
        .exits(0);

        let id = ids.iter().find(|id| !id.ends_with("/nested")).unwrap();
        let without = saved.stdout.replace(
            &format!("\"id\":{}", Value::from(*id)),
            "\"id\":\"Gone/size\"",
        );
        with(
            &command,
            &[
                "--baseline",
                &write(&folder, "known.json", without),
                "--format",
                "msbuild",
            ],
        )
        .exits(1)
        .prints(&format!("Id: {id}"))
        .complains("the baseline allows 1 finding that this run did not make");
    }
}

#[test]
fn check_takes_a_report_and_a_build_as_baselines() {
    let folder = tempfile::tempdir().unwrap();
    let rules = rules(&folder, "max-growth = 0");
    let command = words(&format!(
        "check fixtures/diff/new.pdb --rules {rules} --baseline fixtures/diff/old.pdb"
    ));
    let report = with(&command, &["--format", "json"])
        .exits(1)
        .prints("Vec/max-growth")
        .stdout;
    with(
        &command,
        &["--baseline", &write(&folder, "known.json", report)],
    )
    .exits(0);
    with(&command, &["--baseline", "fixtures/diff/new.pdb"])
        .exits(2)
        .complains("a second build");
}

#[test]
fn a_dump_keeps_what_was_lost() {
    let folder = tempfile::tempdir().unwrap();
    let (command, id) = runs_with_an_omission(&folder).swap_remove(1);
    let dump = write(
        &folder,
        "split.jsonl",
        run(["dump", &command[1]]).exits(0).stdout,
    );
    run(["holes", &dump, "--fail-over", "999"])
        .exits(1)
        .prints(id);
    run(["diff", &dump, "fixtures/dwarf/shapes-dwo.so"])
        .exits(1)
        .prints(&format!("old:{id}"));
}

#[test]
fn what_has_no_layout_by_nature_is_no_omission() {
    let folder = tempfile::tempdir().unwrap();
    let rules = rules(&folder, "max-size = 16\nmax-waste = 0");
    // Lib.dll has an open generic type, and uses types of other assemblies.
    let lib = "fixtures/checks/second/Lib.dll";
    run(["check", lib, "--rules", &rules, "--strict"]).exits(0);
    run(["holes", lib, "--fail-over", "0", "--strict"]).exits(0);
    run(["diff", lib, lib, "--strict"]).exits(0);
    run(["validate", lib, "--strict"]).exits(0);
    // A rule that names it could never fail.
    run(["holes", lib, "Open`1", "--fail-over", "0"])
        .exits(1)
        .prints("name an instance of it");
}

#[test]
fn a_virtual_base_without_a_known_place_fails_only_a_strict_diff() {
    let classes = "fixtures/inheritance/generated-mingw-x64.obj";
    run(["diff", classes, classes])
        .exits(0)
        .prints("layout not compared");
    run(["diff", classes, classes, "--strict"])
        .exits(1)
        .prints("/assumed");
}

#[test]
fn each_side_of_a_diff_uses_the_dependencies_beside_it() {
    let sides = [
        "diff",
        "fixtures/checks/first/Lib.dll",
        "fixtures/checks/second/Lib.dll",
    ];
    for reference in ["fixtures/checks/first", "fixtures/checks/second/Dep.dll"] {
        run(sides.iter().chain(&["--ref", reference]))
            .exits(1)
            .prints("Body (size 12 -> 16");
        // The library does the same, so Python does too.
        let options = field_model::Options::new().reference(crate::harness::root().join(reference));
        let [old, new] = ["first", "second"].map(|side| {
            options
                .open(fixture("checks").join(side).join("Lib.dll"))
                .unwrap()
                .graph()
                .unwrap()
        });
        assert_eq!(old.diff(&new).verdict().findings()[0].id, "Vec.z/added");
    }
}

#[test]
fn the_library_lays_an_assembly_out_like_the_dump_that_it_is_compared_with() {
    let flags = [
        "dump",
        "fixtures/interop/Bindings.dll",
        "--layout",
        "marshalled",
        "--target",
        "x86",
    ];
    let dump = run(flags.iter().chain(&CORE)).exits(0).stdout;
    let options = field_model::Options::new()
        .installed_dotnet(false)
        .reference(fixture("dotnet/core"));
    let old = options
        .read("dump", dump.as_bytes())
        .unwrap()
        .graph()
        .unwrap();
    let new = options
        .open(fixture("interop/Bindings.dll"))
        .unwrap()
        .graph()
        .unwrap();
    let diff = old.diff(&new);
    assert!(
        diff.types().is_empty() && diff.warnings().len() == 0,
        "{diff:?}"
    );
}

#[test]
fn graph_interop_finds_what_the_command_finds() {
    let report = run([
        "interop",
        "fixtures/interop/Calls.dll",
        CALLS,
        "--format",
        "json",
    ]
    .iter()
    .chain(&CORE))
    .json();
    let options = field_model::Options::new()
        .installed_dotnet(false)
        .reference(fixture("dotnet/core"));
    let [assembly, native] = ["interop/Calls.dll", "interop/calls.pdb"]
        .map(|name| options.open(fixture(name)).unwrap().graph().unwrap());
    let interop = assembly.interop(&native, &Default::default()).unwrap();
    let found: Vec<&str> = interop
        .verdict()
        .failures()
        .map(|failure| failure.id.as_str())
        .collect();
    assert!(found.len() > 10);
    assert_eq!(
        BTreeSet::from_iter(found),
        BTreeSet::from_iter(ids(&report))
    );
}

fn overloads(version: &str, more: &[&str]) -> Run {
    with(
        &words(&format!(
            "interop fixtures/checks/{version}/Overloads.dll {CALLS} --functions"
        )),
        more,
    )
}

#[test]
fn a_baseline_of_one_overload_does_not_hide_another() {
    let folder = tempfile::tempdir().unwrap();
    let saved_now = write(
        &folder,
        "first.json",
        overloads("first", &["--format", "json"]).exits(1).stdout,
    );
    for baseline in [&saved_now, "fixtures/checks/released/overloads-first.json"] {
        overloads("first", &["--baseline", baseline]).exits(0);
        overloads("second", &["--baseline", baseline])
            .exits(1)
            .prints("id: N.halve()/arguments")
            .prints("1 mismatched, 1 allowed");
    }
    // Taking an overload away changes nothing for the other.
    let saved_now = write(
        &folder,
        "second.json",
        overloads("second", &["--format", "json"]).stdout,
    );
    for baseline in [&saved_now, "fixtures/checks/released/overloads-second.json"] {
        overloads("second", &["--baseline", baseline]).exits(0);
        overloads("first", &["--baseline", baseline]).exits(0);
    }
}

#[test]
fn an_allow_line_covers_one_overload_or_all() {
    let folder = tempfile::tempdir().unwrap();
    let allowing = |id: &str| {
        overloads(
            "second",
            &["--map", &write(&folder, "map.txt", format!("allow {id}"))],
        )
    };
    allowing("N.halve/arguments").exits(0);
    allowing("halve(int, int)/arguments")
        .exits(1)
        .prints("id: N.halve()/arguments");
}

#[test]
fn what_the_first_release_saved_keeps_its_meaning() {
    let released = |name: &str| format!("fixtures/checks/released/{name}");
    let calls = words(&format!(
        "interop fixtures/interop/Calls.dll {CALLS} --functions --ref fixtures/dotnet/core"
    ));
    // No omission had an id then, and the order of the fields of `Matrix2x2` was not compared.
    let report = with(
        &calls,
        &[
            "--baseline",
            &released("interop.json"),
            "--allow",
            "not-judged",
            "--allow",
            "Camera.View/type",
            "--allow",
            "Sprite.Placement/type",
        ],
    )
    .exits(0);
    assert!(!report.stderr.contains("the baseline allows"), "{report:?}");
    with(
        &calls,
        &[
            "Rect",
            "Pixel",
            "Steps",
            "Wrong.halve",
            "--map",
            &released("mapping.txt"),
        ],
    )
    .exits(0);
    let images = words("validate fixtures/nano/v1/mscorlib.pe fixtures/nano/v1/App.pe");
    with(&images, &["--baseline", &released("validate.json")])
        .exits(0)
        .prints("1 allowed");
    run([
        "check",
        "fixtures/queries/engine.pdb",
        "--rules",
        &released("fieldmodel.toml"),
    ])
    .exits(1)
    .prints("wastes 14 bytes, over the limit of 13 [max-waste, particles]")
    .prints("2 rules on 2 types: 1 finding\n");
}

#[test]
fn validate_takes_folders() {
    let folder = tempfile::tempdir().unwrap();
    // Each folder of images is a deployment of its own, and other formats have no rules.
    for version in ["v1", "v2"] {
        for name in ["mscorlib.pe", "Devices.pe", "App.pe"] {
            copy(
                &folder,
                &format!("nano/{version}/{name}"),
                &format!("{version}/{name}"),
            );
        }
    }
    for name in [
        "checks/first/Lib.dll",
        "checks/first/Dep.dll",
        "checks/Lib.cs",
        "codeview/sample.pdb",
    ] {
        copy(&folder, name, name.rsplit('/').next().unwrap());
    }
    let validate = || run([PathBuf::from("validate"), folder.path().to_owned()]);
    validate().exits(0).prints("no findings in 8 files");
    fs::remove_file(folder.path().join("v2/Devices.pe")).unwrap();
    validate().exits(1).prints("nano-missing-assembly");
    copy(&folder, "nano/v2/Devices.pe", "v2/Devices.pe");
    write(&folder, "Empty.dll", "");
    validate().exits(1).prints("id: Empty.dll/lost");
    run(["validate", "fixtures/queries"])
        .exits(2)
        .complains("no .NET assembly");
}

#[test]
fn validate_counts_the_images_of_a_deployment_and_finds_a_damaged_marker() {
    let folder = tempfile::tempdir().unwrap();
    let [core, devices, mut app] = ["mscorlib", "Devices", "App"]
        .map(|name| fs::read(fixture(&format!("nano/v1/{name}.pe"))).unwrap());
    let deployment = |app: &[u8]| {
        write(
            &folder,
            "flash.bin",
            [&core, &devices, &[0xff; 100][..], app].concat(),
        )
    };
    run(["validate", &deployment(&app)])
        .exits(0)
        .prints("3 images, 100 bytes stepped over");
    app[0] = b'X';
    run(["validate", &deployment(&app)])
        .exits(1)
        .prints("error[nano-marker]")
        .prints(&format!("2 images, {} bytes stepped over", 100 + app.len()));
}

#[cfg(unix)]
#[test]
fn a_rules_file_may_name_no_fifo() {
    let folder = tempfile::tempdir().unwrap();
    let fifo = folder.path().join("pipe");
    assert!(
        std::process::Command::new("mkfifo")
            .arg(fifo)
            .status()
            .unwrap()
            .success()
    );
    let rules = write(
        &folder,
        "rules.toml",
        "baseline = 'pipe'\n[[rule]]\ntypes = '*'\nmax-growth = 0",
    );
    run(["check", "fixtures/queries/engine.pdb", "--rules", &rules])
        .exits(2)
        .complains("must be a regular file");
}

#[cfg(unix)]
#[test]
fn a_broken_program_without_an_extension_is_lost_and_a_script_is_not() {
    use std::os::unix::fs::PermissionsExt;
    let folder = tempfile::tempdir().unwrap();
    copy(&folder, "dwarf/records.so", "records.so");
    let pointer = "version https://git-lfs.github.com/spec/v1\n";
    for (content, status) in [("#!/bin/sh\n", 0), ("", 1), ("\0\0\0\0", 1), (pointer, 1)] {
        fs::set_permissions(
            write(&folder, "game", content),
            fs::Permissions::from_mode(0o755),
        )
        .unwrap();
        run(["holes", &portable(folder.path()), "--fail-over", "999"]).exits(status);
    }
}
