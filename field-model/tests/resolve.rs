//! Companion files that the caller hands over, and those that must never be opened.
#![cfg(all(
    feature = "codeview",
    feature = "dwarf",
    feature = "ecma335",
    feature = "nano"
))]

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use field_model::resolve::{Candidate, FileKind, Folder, InMemory, Request, Resolver};
use field_model::{Graph, Options, Result};

/// Each file with the companions that it needs, and their kind.
const CASES: [(&str, &[&str], FileKind); 8] = [
    ("codeview/sample.dll", &["sample.pdb"], FileKind::Pdb),
    (
        "dwarf/records-linked.so",
        &["records-linked.so.debug"],
        FileKind::DebugFile,
    ),
    (
        "dwarf/records.dylib",
        &["records.dylib.dSYM/Contents/Resources/DWARF/records.dylib"],
        FileKind::Dsym,
    ),
    (
        "dwarf/records-dwz.so",
        &["records-dwz.so.alternate"],
        FileKind::Alternate,
    ),
    (
        "dwarf/shapes-dwp.so",
        &["shapes-dwp.so.dwp"],
        FileKind::Package,
    ),
    (
        "dwarf/shapes-dwo.so",
        &["shapes-dwo.so-0.dwo", "shapes-dwo.so-1.dwo"],
        FileKind::SplitUnit,
    ),
    ("dotnet/Client.dll", &["Tricky.dll"], FileKind::Assembly),
    (
        "nano/v1/App.pe",
        &["Devices.pe", "mscorlib.pe"],
        FileKind::NanoImage,
    ),
];

fn fixture(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../fixtures")
        .join(path)
}

/// Reads a fixture as bytes, under the path that it really has. Its neighbours are out of reach all the same.
fn without_disk(path: &str, options: Options) -> Result<Graph> {
    let bytes = fs::read(fixture(path)).unwrap();
    let options = options.default_search(false);
    options.read(fixture(path), &bytes[..])?.graph()
}

fn sizes(graph: &Graph) -> Vec<(String, Option<u64>, Option<u64>)> {
    graph
        .types()
        .map(|ty| (ty.name().into_owned(), ty.size(), ty.heap_size()))
        .collect()
}

#[test]
fn every_kind_of_companion_can_be_handed_over_as_bytes() {
    for (path, companions, _) in CASES {
        let on_disk = Options::new().installed_dotnet(false).open(fixture(path));
        let expected = sizes(&on_disk.unwrap().graph().unwrap());
        let alone = without_disk(path, Options::new());
        assert!(
            alone.ok().is_none_or(|graph| sizes(&graph) != expected),
            "{path}"
        );

        let mut files = InMemory::new();
        for name in companions {
            let bytes = fs::read(fixture(path).with_file_name(name)).unwrap();
            files = files.file(name, bytes);
        }
        let graph = without_disk(path, Options::new().resolver(files)).unwrap();
        assert_eq!(sizes(&graph), expected, "{path}");
    }
}

#[test]
fn members_of_a_thin_archive_are_told_apart_by_their_folders() {
    let header = |name: &str, size: usize| format!("{name:<48}{size:<10}`\n");
    let objects = [
        "dwarf/records-cortex-m.a-0.o",
        "dwarf/records-cortex-m.a-1.o",
    ];
    let [first, second] = objects.map(|path| fs::read(fixture(path)).unwrap());
    let archive = [
        "!<thin>\n",
        &header("//", 14),
        "a/x.o/\nb/x.o/\n",
        &header("/0", first.len()),
        &header("/7", second.len()),
    ];
    let files = InMemory::new().file("b/x.o", second).file("a/x.o", first);
    let options = Options::new().resolver(files).default_search(false);
    let file = options.read("lib.a", archive.concat().as_bytes()).unwrap();
    let graph = file.graph().unwrap();
    assert!(graph.files().eq(["lib.a", "a/x.o", "b/x.o"].map(Path::new)));
}

/// Offers nothing, and keeps what it was asked for.
#[derive(Clone, Default)]
struct Recorder(Arc<Mutex<Vec<Request>>>);

impl Resolver for Recorder {
    fn candidates(&self, request: &Request) -> Vec<Candidate> {
        self.0.lock().unwrap().push(request.clone());
        Vec::new()
    }
}

#[test]
fn a_request_gives_the_kind_the_name_and_the_id() {
    let requests = |path| {
        let recorder = Recorder::default();
        let _ = without_disk(path, Options::new().resolver(recorder.clone()));
        recorder.0.lock().unwrap().clone()
    };
    for (path, _, kind) in CASES {
        assert!(requests(path).iter().any(|it| it.kind() == kind), "{path}");
    }

    let pdb = field_model::open(fixture("codeview/sample.pdb")).unwrap();
    let identity = pdb.graph().unwrap().identity().unwrap().clone();
    let key = format!("{}{:X}", identity.guid, identity.age);
    let request = &requests("codeview/sample.dll")[0];
    assert_eq!(request.name(), "sample.pdb");
    assert_eq!(request.id(), Some(key.as_str()));

    // The tree of debug files has this one under its build id.
    let id = requests("dwarf/records-by-id.so")[0]
        .id()
        .unwrap()
        .to_owned();
    let installed = format!("dwarf/symbols/.build-id/{}/{}.debug", &id[..2], &id[2..]);
    assert!(fixture(&installed).is_file());
}

#[test]
fn bytes_of_another_build_are_refused_and_the_next_resolver_is_asked() {
    let other = fs::read(fixture("codeview/tricky.pdb")).unwrap();
    let options = Options::new().resolver(InMemory::new().file("SAMPLE.PDB", other));
    let error = without_disk("codeview/sample.dll", options.clone()).unwrap_err();
    assert!(error.to_string().contains("another build"), "{error}");

    let options = options.resolver(Folder::new(fixture("codeview")));
    let graph = without_disk("codeview/sample.dll", options).unwrap();
    assert_eq!(graph.find("Vec3").unwrap().size(), Some(12));
}

/// Opening a FIFO that has no writer never returns.
#[cfg(unix)]
#[test]
fn a_companion_that_is_a_fifo_is_not_opened() {
    for (path, companions, _) in CASES {
        let folder = tempfile::tempdir().unwrap();
        let copy = folder.path().join(fixture(path).file_name().unwrap());
        fs::copy(fixture(path), &copy).unwrap();
        let mut naming_them = Options::new();
        for name in companions {
            let fifo = folder.path().join(name);
            fs::create_dir_all(fifo.parent().unwrap()).unwrap();
            let made = std::process::Command::new("mkfifo").arg(&fifo).status();
            assert!(made.unwrap().success());
            naming_them = naming_them.reference(&fifo).symbols(&fifo);
        }
        for options in [Options::new(), naming_them] {
            let graph = options.open(&copy).unwrap().graph();
            assert!(
                graph.ok().is_none_or(|graph| graph.losses().count() > 0),
                "{path}"
            );
        }
    }
}
