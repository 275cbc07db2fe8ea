//! Debug packages that are not installed, and classes that only a library's debug file defines.

use std::fs;
use std::path::Path;

use field_model::Options;
use object::{Object, ObjectSection};
use serde_json::Value;

use crate::harness::{Run, command, fixture, run};

/// Runs the command in fixtures/libraries.
fn fieldmodel(arguments: &str) -> Run {
    Run::of(
        command()
            .current_dir(fixture("libraries"))
            .args(arguments.split(' ')),
    )
}

fn place(from: &str, to: &Path) {
    fs::create_dir_all(to.parent().unwrap()).unwrap();
    fs::copy(fixture(from), to).unwrap();
}

/// The layouts of the program's own classes with all that is in them, without the files that they came from.
fn layouts(arguments: &str) -> Vec<String> {
    let shown = fieldmodel(&format!("show {arguments} Failure Log File --expand")).exits(0);
    let lines = shown
        .stdout
        .lines()
        .filter(|line| !line.starts_with("// host"));
    lines.map(str::to_owned).collect()
}

fn with_symbols(arguments: &[&str], folder: &Path) -> Run {
    Run::of(command().args(arguments).arg("--symbols").arg(folder))
}

#[test]
fn an_unpacked_package_gives_a_debug_file_by_build_id_and_by_link() {
    let library = fs::read(fixture("libraries/libparts.so")).unwrap();
    let id = object::File::parse(&*library)
        .unwrap()
        .build_id()
        .unwrap()
        .unwrap();
    let rest = String::from_iter(id[1..].iter().map(|byte| format!("{byte:02x}")));
    for (program, ty, debug_file, in_package) in [
        (
            "libraries/libparts.so",
            "parts::Text",
            "libraries/debug/parts.debug",
            &*format!(".build-id/{:02x}/{rest}.debug", id[0]),
        ),
        (
            "libraries/libparts.so",
            "parts::Text",
            "libraries/debug/parts.debug",
            "usr/lib64/parts.debug",
        ),
        (
            "libraries/libparts.so",
            "parts::Text",
            "libraries/debug/parts.debug",
            "lib/modules/libparts.so",
        ),
        (
            "dwarf/records-linked.so",
            "Packet",
            "dwarf/records-linked.so.debug",
            "opt/records/records-linked.so.debug",
        ),
        (
            "dwarf/records-dwz.so",
            "Packet",
            "dwarf/records-dwz.so.alternate",
            "records-dwz.so.alternate",
        ),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let (copy, package) = (folder.path().join(program), folder.path().join("package"));
        place(program, &copy);
        let show = ["show", copy.to_str().unwrap(), ty];
        // A file of the right name is not enough.
        let path = package.join("usr/lib/debug").join(in_package);
        place("libraries/larger.so", &path);
        with_symbols(&show, &package)
            .exits(2)
            .complains("another build");
        place(debug_file, &path);
        with_symbols(&show, &package).exits(0);
        with_symbols(&show, &package.join("usr/lib/debug")).exits(0);
    }
}

/// The witness is the compiler, when it is told to describe every class in every file.
#[test]
fn a_declared_class_is_taken_from_its_library() {
    let unknown = layouts("host").concat();
    assert!(
        unknown.contains("`parts::Error` is only declared"),
        "{unknown}"
    );
    let expected = layouts("host-standalone");
    assert!(!expected.concat().contains('?'));
    for source in [
        "--ref debug/parts.debug",
        "--ref debug",
        "--symbols debug",
        "--ref libparts.so --symbols debug",
    ] {
        assert_eq!(layouts(&format!("host {source}")), expected, "{source}");
    }
    assert_eq!(
        layouts("host.obj --ref parts.obj"),
        layouts("host-standalone.obj")
    );
    assert!(layouts("host.obj").concat().contains("is only declared"));
}

#[test]
fn the_librarys_classes_are_not_the_programs_own() {
    let listed = fieldmodel("list host").exits(0).stdout;
    assert_eq!(
        fieldmodel("list host --symbols debug").exits(0).stdout,
        listed
    );

    let waste = |arguments: &str, name: &str| {
        let ranking = fieldmodel(&format!("holes {arguments} {name} --format json"))
            .exits(0)
            .json();
        let waste = ranking["types"][0]["waste"].clone();
        assert!(waste.is_u64(), "{ranking}");
        waste
    };
    for name in ["Failure", "Log"] {
        assert_eq!(
            waste("host --symbols debug", name),
            waste("host-standalone", name)
        );
    }
    fieldmodel("holes host --fail-over 100")
        .exits(1)
        .complains("hint: --ref");
    fieldmodel("holes host --fail-over 100 --symbols debug").exits(0);
}

#[test]
fn a_definition_whose_size_does_not_fit_is_not_taken() {
    for other in ["smaller.so", "larger.so"] {
        for name in ["Failure", "Log", "parts::console"] {
            let shown = fieldmodel(&format!("show host {name} --ref {other}"))
                .exits(0)
                .complains("bytes do not fit");
            assert_eq!(
                shown.stdout,
                fieldmodel(&format!("show host {name}")).stdout
            );
        }
        // A later one that fits is taken.
        assert_eq!(
            layouts(&format!("host --ref {other} --ref debug")),
            layouts("host-standalone")
        );
    }
    fieldmodel("show host Log --ref parts.obj")
        .exits(0)
        .complains("of another format");
}

#[test]
fn a_dump_keeps_the_classes_that_were_taken() {
    let folder = tempfile::tempdir().unwrap();
    let saved = folder.path().join("host.jsonl");
    let (saved, host) = (saved.to_str().unwrap(), "fixtures/libraries/host");
    with_symbols(&["dump", host, "-o", saved], &fixture("libraries/debug")).exits(0);
    let offset = |file: &str| -> Value {
        let found = run(["at", file, "Log.files[1].position[1]", "--format", "json"]);
        found.exits(0).json()
    };
    assert_eq!(offset(saved), offset("fixtures/libraries/host-standalone"));
}

#[test]
fn values_are_read_from_the_program_and_not_from_its_library() {
    fieldmodel("read host journal.files[1].position[0] --ref debug")
        .exits(0)
        .prints("= 0;");
    fieldmodel("read host parts::console")
        .exits(2)
        .complains("no definition of `parts::Stream`")
        .complains("hint: --ref");
    let address = |arguments: &str| {
        fieldmodel(&format!("read {arguments} &journal.files[1].last"))
            .exits(0)
            .stdout
    };
    let (found, expected) = (address("host --ref debug"), address("host-standalone"));
    assert_eq!(found.lines().last(), expected.lines().last());
}

#[test]
fn a_damaged_library_costs_at_most_the_classes_that_it_defines() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
    let path = folder.path().join("library");
    for (program, library, section) in [
        ("host", "debug/parts.debug", ".debug_info"),
        ("host.obj", "parts.obj", ".debug$T"),
    ] {
        let sound = fs::read(fixture("libraries").join(library)).unwrap();
        let object = object::File::parse(&*sound).unwrap();
        let (start, size) = object
            .section_by_name(section)
            .unwrap()
            .file_range()
            .unwrap();
        let mut known = 0;
        for _ in 0..300 {
            let mut bytes = sound.clone();
            for _ in 0..3 {
                bytes[random.u64(start..start + size) as usize] = random.u8(..);
            }
            fs::write(&path, bytes).unwrap();
            let file = Options::new()
                .reference(&path)
                .open(fixture("libraries").join(program));
            let graph = file.unwrap().graph().unwrap();
            let derived = graph.find("Failure").unwrap();
            assert_eq!(
                (derived.size().is_some(), graph.losses().count()),
                (true, 0)
            );
            known += usize::from(derived.padding().is_ok());
            graph.write_dump(&mut std::io::sink()).unwrap();
        }
        assert!((1..300).contains(&known), "{known}");
    }
}
