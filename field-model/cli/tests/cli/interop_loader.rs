//! `interop` against linked libraries: what the loader finds, function pointers, and the lines of the C# source.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::harness::{Run, fixture, list, run, text};

const ASSEMBLY: &str = "fixtures/interop/Loader.dll";
const LIBRARIES: [&str; 2] = [
    "fixtures/interop/libloader.so",
    "fixtures/interop/libbase.so",
];

fn check(assembly: &str, natives: &[&str], more: &[&str]) -> Run {
    let references = ["--ref", "fixtures/dotnet/core"];
    let foreign = ["--ref", "fixtures/interop/Foreign.dll", "--functions"];
    run([&["interop", assembly], natives, more, &references, &foreign].concat())
}

fn interop(more: &[&str]) -> Run {
    check(ASSEMBLY, &LIBRARIES, more)
}

/// Each finding of `assembly` by its id.
fn findings(assembly: &Path) -> BTreeMap<String, Value> {
    let done = check(
        assembly.to_str().unwrap(),
        &LIBRARIES,
        &["--format", "json"],
    );
    let report = done.exits(1).json();
    let mut found = BTreeMap::new();
    for subject in list(&report["pairs"])
        .iter()
        .chain(list(&report["imports"]))
    {
        for finding in subject["mismatches"].as_array().into_iter().flatten() {
            found.insert(text(&finding["id"]).to_owned(), finding.clone());
        }
    }
    found
}

/// The line and the words of the fix that the source announces for each id.
fn announced() -> BTreeMap<String, (usize, String)> {
    let source = fs::read_to_string(fixture("interop/Loader.cs")).unwrap();
    let mut announced = BTreeMap::new();
    for (number, line) in (1..).zip(source.lines()) {
        if let Some((_, note)) = line.split_once(" //= ") {
            let (id, words) = note.split_once("; ").unwrap();
            announced.insert(id.to_owned(), (number, words.to_owned()));
        }
    }
    announced
}

/// A folder with copies of these fixtures.
fn folder_with(names: &[&str]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for name in names {
        fs::copy(fixture("interop").join(name), folder.path().join(name)).unwrap();
    }
    folder
}

#[test]
fn each_fault_is_found_at_its_line_and_no_other() {
    let embedded = folder_with(&["LoaderEmbedded.dll"]);
    let assemblies = [
        fixture("interop/Loader.dll"),
        embedded.path().join("LoaderEmbedded.dll"),
    ];
    for assembly in assemblies {
        let (found, announced) = (findings(&assembly), announced());
        assert_eq!(
            Vec::from_iter(found.keys()),
            Vec::from_iter(announced.keys())
        );
        for (id, (line, words)) in announced {
            let finding = &found[&id];
            assert!(text(&finding["fix"]).contains(&words), "{finding}");
            assert!(text(&finding["file"]).ends_with("Loader.cs"), "{finding}");
            assert_eq!(finding["line"], line, "{finding}");
        }
    }
    let (line, _) = announced()["Wrong.hidden/entry-point"];
    interop(&["Wrong.hidden", "--format", "msbuild"])
        .prints(&format!("Loader.cs({line}): error interop-entry-point"));
}

#[test]
fn a_source_that_has_changed_gives_its_file_and_no_line() {
    let folder = folder_with(&["Loader.dll", "Loader.pdb", "Loader.cs"]);
    let source = folder.path().join("Loader.cs");
    fs::write(
        &source,
        "\n".to_owned() + &fs::read_to_string(&source).unwrap(),
    )
    .unwrap();
    let finding = &findings(&folder.path().join("Loader.dll"))["Wrong.sum/arguments"];
    assert_eq!(finding["file"], "/_/Loader.cs");
    assert_eq!(finding["line"], Value::Null);
}

#[test]
fn a_pdb_of_another_build_is_not_used() {
    let folder = folder_with(&["Loader.dll", "Loader.cs"]);
    let assembly = folder.path().join("Loader.dll");
    fs::copy(fixture("ecma335/Forms.pdb"), assembly.with_extension("pdb")).unwrap();
    check(assembly.to_str().unwrap(), &LIBRARIES, &["Wrong.sum"])
        .exits(1)
        .complains("is not its PDB: it is of another build");
    assert_eq!(
        findings(&assembly)["Wrong.sum/arguments"]["file"],
        Value::Null
    );
}

#[test]
fn right_imports_pass() {
    interop(&["Right.*", "--allow", "Flag.*", "--allow", "Endpoint.*"])
        .exits(0)
        .prints("12 imports: 12 matching");
}

#[test]
fn the_summary_counts_what_has_no_partner() {
    interop(&[])
        .prints("; 1 enumerator unpaired;")
        .prints("; 1 function pointer unpaired; 6 imports of other libraries")
        .prints("library: 5 imports");
}

#[test]
fn a_function_without_a_signature_is_an_omission() {
    interop(&["assembled"])
        .exits(1)
        .prints("id: Unknown.assembled/not-judged")
        .prints("0 mismatched, 1 not compared");
}

#[test]
fn a_static_function_does_not_describe_an_export_of_its_name() {
    interop(&["twin"])
        .exits(1)
        .prints("id: Unknown.twin/not-judged")
        .prints("0 mismatched, 1 not compared");
}

#[test]
fn a_function_of_a_dependency_is_found_only_if_that_is_given() {
    interop(&["Right.half"]).exits(0);
    check(ASSEMBLY, &LIBRARIES[..1], &["Right.half"])
        .exits(1)
        .prints("if a library that this one needs has the function");
}

#[test]
fn a_library_of_another_name_is_known_by_its_exports() {
    let folder = tempfile::tempdir().unwrap();
    let renamed = folder.path().join("libengine_d.so");
    fs::copy(fixture("interop/libloader.so"), &renamed).unwrap();
    check(ASSEMBLY, &[renamed.to_str().unwrap()], &[])
        .prints("libengine_d.so does not export `removed`")
        .prints("6 imports of other libraries");
}

const SHIM: &str = "fixtures/interop/Shim.dll";
const SHIM_LIBRARY: [&str; 1] = ["fixtures/interop/libshim.so"];

#[test]
fn a_type_does_not_mirror_a_mere_namesake() {
    let report = check(SHIM, &SHIM_LIBRARY, &["--format", "json"]).json();
    let mut differing = Vec::new();
    for pair in list(&report["pairs"]) {
        if pair["verdict"] != "agrees" {
            differing.push((text(&pair["managed"]), text(&pair["native"])));
        }
    }
    assert_eq!(differing, [("Limits", "limits"), ("Quota", "quota")]);
    assert_eq!(report["unpaired"][0]["managed"], "KeyInfo");

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("names.txt");
    fs::write(&path, "Status = status").unwrap();
    check(SHIM, &SHIM_LIBRARY, &["--map", path.to_str().unwrap()])
        .prints("does not match the native status");
}

#[test]
fn the_fix_for_a_size_t_holds_on_every_target() {
    check(SHIM, &SHIM_LIBRARY, &["shim_count"])
        .exits(1)
        .prints("fix: use `nuint`\n")
        .prints("fix: make it point to `nuint`\n");
}

#[test]
fn a_library_behind_function_pointers_is_no_other_library() {
    check(SHIM, &LIBRARIES[1..], &[])
        .exits(0)
        .prints("1 import: 1 matching")
        .prints("7 imports of other libraries");
}

#[test]
fn the_mapping_file_pairs_a_function_pointer() {
    let folder = tempfile::tempdir().unwrap();
    let mapped = |line: &str| {
        let path = folder.path().join("names.txt");
        fs::write(&path, line).unwrap();
        interop(&["Table.Tally", "--map", path.to_str().unwrap()]).exits(1)
    };
    mapped("").prints("id: Table.Tally/not-judged");
    mapped("Tally = count_items").prints("id: Table.Tally.result/width");
    mapped("Tally = tally").prints("id: Table.Tally/entry-point");
    interop(&["CountItems"])
        .exits(0)
        .prints("1 import: 1 matching");
}

#[test]
fn a_dll_is_searched_as_windows_does() {
    let against = |library: &str, import: &str| {
        check(
            ASSEMBLY,
            &[&format!("fixtures/exports/{library}")],
            &[import],
        )
    };
    against("library.dll", "ByOrdinal").exits(0);
    against("library.dll", "allocate")
        .exits(1)
        .prints("is forwarded to `NTDLL.RtlAllocateHeap`");
    // Only a stdcall import is also sought as `_area@4`.
    against("library-x86.dll", "Exports.area").exits(0);
    against("library-x86.dll", "AsCdecl")
        .exits(1)
        .prints("but it has `_area@4`");
}

#[test]
fn an_integer_as_a_variable_argument_goes_wrong_only_on_apples_arm64() {
    let against = |library: &str| check(ASSEMBLY, &[library], &["Variadic"]);
    against("fixtures/exports/library.dll").exits(0);
    against("fixtures/exports/library-gcc.so").exits(0);
    against("fixtures/exports/library.dylib").exits(0);
    against("fixtures/interop/variadic-linux-gnu.o").exits(0);
    against("fixtures/interop/variadic-apple-macos.o")
        .exits(1)
        .prints("on the stack");
}

#[test]
fn the_file_of_prototypes_leaves_keywords_out_and_has_function_pointers() {
    let written = run(["interop", ASSEMBLY, "--prototypes"])
        .exits(0)
        .prints("FIELDMODEL_ASK(length_of)")
        .prints("FIELDMODEL_ASK(mean_of)");
    assert!(!written.stdout.contains("(delete)"));
}

#[test]
fn a_warning_is_said_once_for_a_folder() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["A.dll", "B.dll", "C.dll"] {
        fs::copy(fixture("nano/v1/App.dll"), folder.path().join(name)).unwrap();
    }
    for command in ["list", "validate"] {
        let done = run([command, folder.path().to_str().unwrap()]);
        assert_eq!(
            done.stderr.matches("it is built for").count(),
            1,
            "{done:?}"
        );
        done.complains("(and likewise 2 other files)");
    }
}
