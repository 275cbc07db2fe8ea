//! Whatever is lost of a file is recorded, and a whole file has no losses.

use std::fs;
use std::ops::Range;
use std::path::Path;

use field_model::{Graph, LossKind, Options, Setting};
use object::{Object, ObjectSection};

use crate::fixture;

/// Each program, then the other files that it needs.
const PROGRAMS: [&[&str]; 9] = [
    &["records.so"],
    &["records-v2.o"],
    &["records-lto.so"],
    &["records-cortex-m.a-0.o"],
    &["records-linked.so", "records-linked.so.debug"],
    &["records-dwz.so", "records-dwz.so.alternate"],
    &["shapes-units.so"],
    &[
        "shapes-dwo.so",
        "shapes-dwo.so-0.dwo",
        "shapes-dwo.so-1.dwo",
    ],
    &["shapes-dwp.so", "shapes-dwp.so.dwp"],
];

fn copy(files: &[&str]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for file in files {
        fs::copy(fixture(file), folder.path().join(file)).unwrap();
    }
    folder
}

fn open(path: &Path) -> field_model::Result<Graph> {
    field_model::open(path)?.graph()
}

/// The names, sizes, source files and fields of the types.
fn summary(graph: &Graph) -> Vec<String> {
    let mut lines = Vec::new();
    for ty in graph.types() {
        lines.push(format!("{} {:?} {:?}", ty.name(), ty.size(), ty.source()));
        for field in ty.fields() {
            lines.push(format!(
                "{} {} {:?}",
                field.ty(),
                field.name(),
                field.offset()
            ));
        }
    }
    lines
}

fn lost_parts(graph: &Graph) -> Vec<&str> {
    let all = graph
        .losses()
        .filter(|loss| loss.kind == LossKind::Anything);
    all.map(|loss| loss.part.as_str()).collect()
}

/// The name of each section of DWARF or of its relocations, where its bytes are, and where its size is.
fn debug_sections(bytes: &[u8]) -> Vec<(String, Range<usize>, usize)> {
    let file = object::File::parse(bytes).unwrap();
    let (table, header_size, size_offset) = if file.is_64() {
        (0x28, 64, 32)
    } else {
        (0x20, 40, 20)
    };
    let table = u32::from_le_bytes(bytes[table..table + 4].try_into().unwrap()) as usize;
    let mut all = Vec::new();
    for section in file.sections() {
        let name = section.name().unwrap();
        if let Some((start, size)) = section.file_range().filter(|_| name.contains("debug")) {
            let size_at = table + section.index().0 * header_size + size_offset;
            all.push((
                name.to_owned(),
                start as usize..(start + size) as usize,
                size_at,
            ));
        }
    }
    all
}

#[test]
fn a_section_that_is_wiped_cut_or_emptied_changes_no_type_without_a_loss() {
    let (mut noticed, mut silent) = (0, Vec::new());
    for files in PROGRAMS {
        let folder = copy(files);
        let program = folder.path().join(files[0]);
        let whole = open(&program).unwrap();
        assert_eq!(whole.losses().count(), 0, "{}", files[0]);
        let expected = summary(&whole);
        drop(whole);
        for file in files {
            let bytes = fs::read(fixture(file)).unwrap();
            for (name, range, size_at) in debug_sections(&bytes) {
                let half = range.len() / 2;
                for how in ["wiped", "half wiped", "emptied", "cut"] {
                    // Zeros in the middle of a table of files only spell other names.
                    if name == ".debug_line" && how == "half wiped" {
                        continue;
                    }
                    let mut damaged = bytes.clone();
                    match how {
                        "wiped" => damaged[range.clone()].fill(0),
                        "half wiped" => damaged[range.start + half..range.end].fill(0),
                        "emptied" => damaged[size_at..][..4].fill(0),
                        _ => damaged[size_at..][..4].copy_from_slice(&(half as u32).to_le_bytes()),
                    }
                    fs::write(folder.path().join(file), damaged).unwrap();
                    match open(&program) {
                        Ok(graph) if graph.losses().count() > 0 => noticed += 1,
                        Ok(graph) if summary(&graph) == expected => {}
                        Ok(_) => silent.push(format!("{file}: {name} {how}")),
                        Err(_) => noticed += 1,
                    }
                }
            }
            fs::write(folder.path().join(file), bytes).unwrap();
        }
    }
    assert_eq!(silent, [""; 0]);
    assert!(noticed > 100, "{noticed}");
}

#[test]
fn a_section_that_is_cut_between_two_units_has_lost_one() {
    // GCC writes address ranges. clang leaves only the abbreviations.
    for file in ["records.so", "records-linked.so.debug"] {
        let mut bytes = fs::read(fixture(file)).unwrap();
        let sections = debug_sections(&bytes);
        let (_, range, size_at) = sections.iter().find(|it| it.0 == ".debug_info").unwrap();
        let first_unit = 4 + u32::from_le_bytes(bytes[range.start..][..4].try_into().unwrap());
        bytes[*size_at..][..4].copy_from_slice(&first_unit.to_le_bytes());
        let graph = Options::new()
            .read(file, &bytes[..])
            .unwrap()
            .graph()
            .unwrap();
        assert_eq!(lost_parts(&graph), [".debug_info"], "{file}");
    }
}

#[test]
fn a_split_unit_that_is_missing_or_of_another_build_is_lost() {
    let folder = copy(&["shapes-dwo.so", "shapes-dwo.so-0.dwo"]);
    for is_stale in [false, true] {
        if is_stale {
            fs::copy(
                fixture("shapes-dwo.so-0.dwo"),
                folder.path().join("shapes-dwo.so-1.dwo"),
            )
            .unwrap();
        }
        let graph = open(&folder.path().join("shapes-dwo.so")).unwrap();
        assert_eq!(lost_parts(&graph), ["shapes-dwo.so-1.dwo"]);
        let loss = graph.losses().next().unwrap();
        assert_eq!(loss.setting, Some(Setting::Symbols));
        assert_eq!(loss.cause.contains("another build"), is_stale);
    }
}

#[test]
fn an_archive_that_is_cut_anywhere_has_lost_a_member() {
    let bytes = fs::read(fixture("records-cortex-m.a")).unwrap();
    let last_member = 60 + fs::read(fixture("records-cortex-m.a-1.o")).unwrap().len();
    for (cut, part) in [
        (100, "records-cortex-m.a-1.o"),
        (last_member, "last members"),
    ] {
        let file = Options::new()
            .read("cut.a", &bytes[..bytes.len() - cut])
            .unwrap();
        assert_eq!(lost_parts(&file.graph().unwrap()), [part]);
    }
}

#[test]
fn a_member_without_dwarf_is_lost_only_if_it_may_have_types() {
    let read = |name: &str| fs::read(fixture(name)).unwrap();
    let members = [
        ("dwarf.o", read("records-v2.o")),
        ("assembler.o", read("members/assembler.o")),
        ("empty.o", read("members/empty.o")),
        ("LICENSE", b"Free to use.\n".to_vec()),
        ("lib.rmeta", b"rust\0\0\0\x0a".to_vec()),
        ("plain.o", read("members/plain.o")),
        ("slim.o", read("members/slim.o")),
        ("bitcode.o", read("members/bitcode.o")),
        (
            "pointer.o",
            b"version https://git-lfs.github.com/spec/v1\n".to_vec(),
        ),
        ("zeros.o", vec![0; 200]),
    ];
    let mut archive = b"!<arch>\n".to_vec();
    for (name, bytes) in members {
        archive.extend(format!("{:48}{:<10}`\n", format!("{name}/"), bytes.len()).bytes());
        archive.extend(&bytes);
        archive.resize(archive.len().next_multiple_of(2), b'\n');
    }
    let graph = Options::new()
        .read("mixed.a", &archive[..])
        .unwrap()
        .graph()
        .unwrap();
    assert_eq!(
        lost_parts(&graph),
        ["plain.o", "slim.o", "bitcode.o", "pointer.o", "zeros.o"]
    );
}
