//! What is said when the libraries that were found are those of another runtime.

use std::fs;

use field_model::analysis::check::Baselines;
use field_model::ecma335_tables::Metadata;
use field_model::ecma335_tables::coded_index::Coded;
use field_model::ecma335_tables::flags::{FieldAttributes, TypeAttributes};
use field_model::ecma335_tables::signature::Type;
use field_model::ecma335_tables::table::AssemblyRef;
use field_model::ecma335_tables::write::Writer;
use field_model::verdict::Policy;
use field_model::{Cause, Graph, LossKind, Options, Runtime, Target};
use tempfile::TempDir;

use crate::assembly::{Assembly, BYTE, LONG, external};
use crate::fixture::{self, assert_unknown, layout, losses, on_any_runtime, one};
use crate::open_runtime::{check, failures, through_a_dump};

/// A folder with the core library of this version of .NET. Its `Exception` has a `long` for each version.
fn framework(version: u8) -> TempDir {
    let mut core = Writer::new("System.Runtime");
    let public = TypeAttributes::PUBLIC;
    let object = core.add_type(public, "System", "Object", Coded::default());
    let value_type = core.add_type(public, "System", "ValueType", object);
    core.add_type(
        public | TypeAttributes::SEQUENTIAL_LAYOUT,
        "System",
        "TimeSpan",
        value_type,
    );
    core.add_field(FieldAttributes::PRIVATE, "_ticks", LONG);
    core.add_type(public, "System", "Exception", object);
    for number in 0..version {
        core.add_field(FieldAttributes::PRIVATE, &format!("_{number}"), LONG);
    }
    let mut bytes = core.finish().unwrap();
    // The major version follows the id of the hash algorithm.
    let row = Metadata::parse(&bytes)
        .unwrap()
        .assembly()
        .unwrap()
        .file_offset();
    bytes[row + 4] = version;
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("System.Runtime.dll"), bytes).unwrap();
    folder
}

/// A library for this version of .NET, or with 0 for any runtime.
fn library(version: u8) -> Vec<u8> {
    library_with(version, &[LONG])
}

fn library_with(version: u8, fields_of_failure: &[Type]) -> Vec<u8> {
    let mut assembly = Assembly::new("Test");
    let [exception, time] = ["Exception", "TimeSpan"]
        .map(|name| assembly.writer.add_type_ref(assembly.core, "System", name));
    assembly.class("Failure", exception, fields_of_failure);
    assembly.structure("Timed", &[BYTE, external(time)]);
    let mut bytes = assembly.bytes();
    let metadata = Metadata::parse(&bytes).unwrap();
    let row = metadata.rows::<AssemblyRef>().next().unwrap().file_offset();
    drop(metadata);
    bytes[row] = version;
    bytes
}

fn read(version: u8, framework: &TempDir) -> Graph {
    let options = on_any_runtime().reference(framework.path());
    let file = options.read("written/Test.dll", &library(version)[..]);
    file.unwrap().graph().unwrap()
}

#[test]
fn only_a_type_that_is_fixed_by_contract_stands_in() {
    assert_eq!(layout(&read(8, &framework(8)), "Failure"), (vec![64], 72));

    let graph = read(8, &framework(10));
    let words = "`System.Exception`, which was found only in .NET 10";
    assert_unknown(&graph, "Failure", Cause::MissingReference, words);
    assert_eq!(layout(&graph, "Timed"), (vec![0, 8], 16));
    assert_eq!(losses(&graph), [(LossKind::Layouts, ".NET 8")]);
}

#[test]
fn a_library_runs_on_the_runtime_of_the_application_that_lists_it() {
    let folder = framework(10);
    let path = folder.path().join("Test.dll");
    fs::write(&path, library(8)).unwrap();
    let runtime_if_listed = |name: &str| {
        let target = ".NETCoreApp,Version=v10.0";
        let manifest = serde_json::json!({
            "runtimeTarget": {"name": target},
            "targets": {target: {"Test/1.0": {"runtime": {format!("lib/net8.0/{name}"): {}}}}},
        });
        fs::write(folder.path().join("App.deps.json"), manifest.to_string()).unwrap();
        let graph = on_any_runtime().open(&path).unwrap().graph().unwrap();
        (graph.runtime(), one(&graph, "Failure").size())
    };
    assert_eq!(
        runtime_if_listed("Test.dll"),
        (Some(Runtime::Net10), Some(88))
    );
    assert_eq!(runtime_if_listed("Other.dll"), (Some(Runtime::Net8), None));
}

#[test]
fn a_layout_is_given_only_for_the_runtime_whose_libraries_were_found() {
    let read = read(0, &framework(10));
    for graph in [through_a_dump(&read), read] {
        let mut known = one(&graph, "Failure").runtime_layouts();
        known.retain(|layout| layout.definition.is_ok());
        assert!(matches!(&known[..], [only] if only.runtimes == [Runtime::Net10]));
        assert_eq!(layout(&graph, "Timed"), (vec![0, 8], 16));
    }
}

#[test]
fn a_check_passes_without_the_libraries_of_some_runtimes_unless_it_is_strict() {
    let libraries = framework(10);
    let graph = read(0, &libraries);
    let failing = |limit: u32, policy: Policy| {
        let rule = format!("types = '*'\nmax-size = {limit}");
        let verdict = check(&rule, &graph, &Baselines::default(), &policy);
        Vec::from_iter(verdict.failures().map(|failure| failure.id.clone()))
    };
    assert!(failing(88, Policy::new()).is_empty());
    assert_eq!(failing(88, Policy::new().strict(true)), ["Failure/assumed"]);
    assert_eq!(failing(87, Policy::new()), ["Failure/max-size"]);
    assert_eq!(failures(graph.diff(&graph).verdict()), []);
}

#[test]
fn other_libraries_on_one_side_of_a_diff_are_no_change_and_hide_none() {
    let old = through_a_dump(&read(0, &framework(8)));
    let libraries = framework(10);
    assert_eq!(failures(old.diff(&read(0, &libraries)).verdict()), []);

    let options = on_any_runtime().reference(libraries.path());
    let changed = options.read("written/Test.dll", &library_with(0, &[LONG, LONG])[..]);
    let changed = changed.unwrap().graph().unwrap();
    let diff = old.diff(&changed);
    let found = failures(diff.verdict());
    assert!(
        matches!(found[..], [("Failure/not-judged", _)]),
        "{found:?}"
    );
}

/// ECMA-335 II.25.3.3.1 has the flag for 32 bits. The compiler adds 0x20000 for "Prefer 32-bit".
#[test]
fn prefer_32_bit_means_x86() {
    let mut bytes = fs::read(fixture::path("Standard.dll")).unwrap();
    let target = |bytes: &[u8]| {
        let file = Options::new().read("Test.exe", bytes).unwrap();
        file.find("Point").unwrap().graph().target()
    };
    assert_eq!(target(&bytes), Some(Target::X64));
    // The CLI header starts with its size and its version, and has the flags at byte 16.
    let start = [72, 0, 0, 0, 2, 0, 5, 0];
    let header = bytes.windows(8).position(|it| it == start).unwrap();
    bytes[header + 16..][..4].copy_from_slice(&0x2_0003u32.to_le_bytes());
    assert_eq!(target(&bytes), Some(Target::X86));
}
