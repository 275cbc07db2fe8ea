//! The options that choose a .NET layout, and the search for an installed .NET.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::harness::{Run, command, fixture, run};

const TRICKY: &str = "fixtures/dotnet/Tricky.dll";
const CORE: &str = "fixtures/dotnet/core";

/// The line of a dump that describes the one type asked for.
fn row(run: &Run) -> Value {
    let mut rows = run
        .stdout
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap());
    rows.find(|row| row.get("name").is_some()).unwrap()
}

fn dump(file: &str, name: &str, options: &[&str]) -> Value {
    row(&run(["dump", file, name, "--ref", CORE].iter().chain(options)).exits(0))
}

/// Makes `root` look like an installed .NET, whose newest version alone has the core library.
fn install(root: &Path) {
    let versions = root.join("shared/Microsoft.NETCore.App");
    for version in ["9.0.20", "10.0.0-rc.2.25502", "10.0.0"] {
        fs::create_dir_all(versions.join(version)).unwrap();
    }
    for library in ["MiniCore.dll", "System.Runtime.dll"] {
        fs::copy(
            fixture("dotnet/core").join(library),
            versions.join("10.0.0").join(library),
        )
        .unwrap();
    }
    fs::write(
        root.join(format!("dotnet{}", std::env::consts::EXE_SUFFIX)),
        "",
    )
    .unwrap();
}

#[test]
fn the_view_and_the_target_change_the_layout() {
    assert_eq!(dump(TRICKY, "WithReference", &[])["size"], 24);
    assert_eq!(
        dump(TRICKY, "WithReference", &["--layout", "marshalled"])["size"],
        32
    );
    assert_eq!(
        dump(TRICKY, "WithReference", &["--target", "x86"])["size"],
        16
    );
}

#[test]
fn an_object_field_is_marshalled_on_windows_alone() {
    let overlay = |os| dump(TRICKY, "Overlay", &["--layout", "marshalled", "--os", os]);
    assert_eq!(overlay("windows")["size"], 16);
    assert_eq!(overlay("unix")["cause"], "not_marshallable");
    assert!(
        overlay("unix")["reason"]
            .as_str()
            .unwrap()
            .contains("only Windows has")
    );
}

#[test]
fn a_class_shows_its_header_and_heap_size() {
    run(["show", TRICKY, "Child"])
        .exits(0)
        .prints("object header")
        .prints("64 bytes on the heap");
}

#[test]
fn a_generic_instance_is_shown_by_its_csharp_name() {
    run(["show", TRICKY, "KeyValuePair<byte,long>", "--ref", CORE])
        .exits(0)
        .prints("size 16")
        .prints("7 bytes in 1 hole");
    run(["show", TRICKY, "Box<Nothing>"])
        .exits(1)
        .complains("no type named `Nothing`");
}

#[test]
fn a_fixed_buffer_is_named_as_the_source_has_it() {
    run(["show", TRICKY, "WithBuffer"])
        .exits(0)
        .prints("not blittable: field `B` is `char[17]`");
}

#[test]
fn a_delegate_shows_its_signature() {
    run(["show", "fixtures/dotnet/Generated.dll", "Callback"])
        .exits(0)
        .prints("int Invoke(int);");
}

#[test]
fn a_missing_reference_names_the_flag_that_helps() {
    run(["show", TRICKY, "WithDate"])
        .exits(0)
        .prints("`System.Runtime`, which was not found; add its file")
        .complains("hint: --ref");
}

#[test]
fn the_newest_installed_framework_is_found_by_dotnet_root_or_path() {
    let root = tempfile::tempdir().unwrap();
    install(root.path());
    for variable in ["DOTNET_ROOT", "PATH"] {
        let run = Run::of(
            command()
                .env(variable, root.path())
                .args(["dump", TRICKY, "WithDate"]),
        )
        .exits(0);
        assert_eq!(row(&run)["size"], 24, "{variable}");
    }
}

#[test]
fn text_spells_generics_as_csharp_does_and_json_keeps_the_recorded_name() {
    const ORDER: &str = "fixtures/dotnet/Order.dll";
    run(["list", ORDER, "Table<K, V>.Slot"])
        .exits(0)
        .prints("Table<K, V>.Slot");
    run(["list", ORDER, "--format", "json"])
        .exits(0)
        .prints("Table`2+Slot");
    run(["show", ORDER, "Table<byte, long>"])
        .exits(0)
        .prints("public Table<byte, long>.Slot[] Slots;");
}

#[test]
fn holes_ranks_generic_instances_and_classes_by_their_size_on_the_heap() {
    let holes = |options: &[&str]| {
        run(["holes", "fixtures/dotnet/Order.dll"].iter().chain(options)).exits(0)
    };
    holes(&["--instances"]).prints("Table<byte, long>.Slot");
    assert!(
        !holes(&[]).stdout.contains("Slot<byte") && !holes(&[]).stdout.contains("<byte, long>")
    );
    // The runtime's answer is in Order.managed.jsonl.
    let first = &holes(&["--sort", "heap", "--format", "json"]).json()["types"][0];
    assert_eq!(
        (&first["name"], &first["heap_size"]),
        (&"Structs".into(), &64.into())
    );
}

#[test]
fn an_assembly_for_net_framework_never_gets_another_runtimes_layout_silently() {
    run(["show", "fixtures/dotnet/Order.dll", "Scalars"])
        .exits(0)
        .complains("built for .NET Framework");
    assert_eq!(
        run([
            "show",
            "fixtures/dotnet/Order.dll",
            "Scalars",
            "--runtime",
            "mono"
        ])
        .prints(", mono,")
        .stderr,
        ""
    );
}

#[test]
fn a_referenced_assembly_is_found_whatever_its_case() {
    let folder = tempfile::tempdir().unwrap();
    fs::copy(
        fixture("dotnet/Client.dll"),
        folder.path().join("Client.dll"),
    )
    .unwrap();
    let client = folder.path().join("Client.dll");
    let dump = || Run::of(command().arg("dump").arg(&client).args(["--ref", CORE])).exits(0);
    dump().prints("`Tricky`, which was not found");
    fs::copy(
        fixture("dotnet/Tricky.dll"),
        folder.path().join("TRICKY.DLL"),
    )
    .unwrap();
    assert!(!dump().stdout.contains("`Tricky`, which was not found"));
}

#[test]
fn show_labels_each_layout_of_a_type_that_depends_on_the_runtime() {
    const STANDARD: &str = "fixtures/dotnet/Standard.dll";
    run(["show", STANDARD, "Hit"])
        .exits(0)
        .prints("managed layout, net8/net9/net10/net11, x64")
        .prints("// size 24,")
        .prints("managed layout, mono, x64")
        .prints("// size 40,")
        .complains("hint: --runtime");
    let json = run(["show", STANDARD, "Hit", "--format", "json"]).json();
    assert!(json[0].get("size").is_none());
    assert_eq!(json[0]["layouts"][1]["runtimes"][0], "mono");
    assert_eq!(json[0]["layouts"][1]["size"], 40);
    assert_eq!(
        run(["show", STANDARD, "Point"])
            .prints("// size 16,")
            .stderr,
        ""
    );
}
