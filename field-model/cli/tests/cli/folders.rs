//! Which files of a folder are a loss, and that a dump keeps losses.

use std::fs;
use std::path::Path;

use field_model::graph::Builder;
use field_model::{Loss, LossKind, Options, Setting};

use crate::harness::fixture;

const LFS_POINTER: &[u8] = b"version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1\n";

fn read(path: &str) -> Vec<u8> {
    fs::read(fixture(path)).unwrap()
}

/// The names of the lost files in a folder that holds `files` and one sound object.
fn lost_among(files: &[(&str, &[u8])]) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    lost_in(folder.path())
}

fn lost_in(folder: &Path) -> Vec<String> {
    fs::copy(fixture("dwarf/enums.o"), folder.join("sound.o")).unwrap();
    let graphs = Options::new().open_all([folder]).unwrap().graphs().unwrap();
    let mut names = Vec::new();
    for loss in graphs.losses() {
        assert_eq!(loss.kind, LossKind::Anything);
        assert!(!loss.fix.is_empty());
        names.push(loss.file.file_name().unwrap().display().to_string());
    }
    names
}

#[test]
fn wrong_content_under_a_programs_name_is_a_loss() {
    let contents: [&[u8]; 4] = [
        b"",
        LFS_POINTER,
        b"<html>404</html>",
        br#"{"kind":"error"}"#,
    ];
    for name in [
        "a.so", "a.so.1.2", "A.DLL", "a.pdb", "a.o", "a.a", "a.exe", "a.pe",
    ] {
        for content in contents {
            assert_eq!(lost_among(&[(name, content)]), [name]);
        }
    }
    for name in ["a.json", "a.txt", "a.png", "._a.dll"] {
        for content in contents {
            assert_eq!(lost_among(&[(name, content)]), [""; 0], "{name}");
        }
    }
    // A program for Linux has no extension, and neither has a licence.
    assert_eq!(lost_among(&[("app", LFS_POINTER)]), ["app"]);
    assert_eq!(lost_among(&[("LICENSE", b"MIT")]), [""; 0]);
}

#[test]
fn a_damaged_file_is_a_loss_whatever_its_name() {
    let pdb = read("codeview/sample.pdb");
    assert_eq!(lost_among(&[("cut", &pdb[..5000])]), ["cut"]);
    let dump = read("dumps/v2/classes.jsonl");
    assert_eq!(lost_among(&[("cut", &dump[..dump.len() - 9])]), ["cut"]);
    assert_eq!(lost_among(&[("a.jsonl", &dump[9..])]), ["a.jsonl"]);
}

#[test]
fn files_without_types_by_nature_are_no_loss() {
    let files: [(&str, &[u8]); 3] = [
        ("libc.so", b"/* GNU ld script */\nGROUP ( libc.so.6 )\n"),
        ("libpthread.a", b"!<arch>\n"),
        ("cube.obj", b"# a model\nv 0 0 1\n"),
    ];
    assert_eq!(lost_among(&files), [""; 0]);
}

#[test]
fn a_managed_pdb_needs_its_assembly() {
    let (pdb, dll) = (read("ecma335/Forms.pdb"), read("ecma335/Forms.dll"));
    assert_eq!(lost_among(&[("A.pdb", &pdb), ("A.dll", &dll)]), [""; 0]);
    assert_eq!(lost_among(&[("A.pdb", &pdb), ("B.dll", &dll)]), ["A.pdb"]);
}

#[test]
fn a_native_program_needs_debug_information_unless_it_comes_with_dotnet() {
    let assembly = read("ecma335/Forms.dll");
    let manifest = br#"{"targets":{"net":{"P/1":{"native":{"runtimes/any/native/n.so":{}}}}}}"#;
    for native in [read("dwarf/records-by-id.so"), read("codeview/sample.dll")] {
        let lost = |name| {
            lost_among(&[
                ("My.App.dll", &assembly),
                ("My.App.deps.json", manifest),
                (name, &native),
            ])
        };
        for name in ["My.App", "My.App.exe", "runtimes/any/native/a.so", "n.so"] {
            assert_eq!(lost(name), [""; 0], "{name}");
        }
        for name in ["Other", "Other.exe", "My.App.so"] {
            assert_eq!(lost(name), [name]);
        }
    }
}

#[cfg(unix)]
#[test]
fn a_dangling_link_is_a_loss_under_a_programs_name() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["a.so", "a.txt"] {
        std::os::unix::fs::symlink("gone", folder.path().join(name)).unwrap();
    }
    assert_eq!(lost_in(folder.path()), ["a.so"]);
}

#[test]
fn a_dump_gives_back_the_losses_of_its_graph() {
    let losses = [
        Loss::new(
            LossKind::Anything,
            "bin/a.so",
            "b.dwo",
            "b.dwo was not found",
        )
        .fix("put it beside the program")
        .setting(Setting::Symbols),
        Loss::new(LossKind::Sources, "bin/a.so", ".debug_line", "it is cut"),
    ];
    let mut builder = Builder::new("bin/a.so");
    for loss in &losses {
        builder.lose(loss.clone());
    }
    let mut dump = Vec::new();
    builder.finish().write_dump(&mut dump).unwrap();
    let file = Options::new().read("a.jsonl", &dump[..]).unwrap();
    assert!(file.graph().unwrap().losses().eq(&losses));
}
