//! What is recorded as lost, and what is not.

use std::fs;

use field_model::ecma335_tables::coded_index::Coded;
use field_model::ecma335_tables::table::{self, ClassLayout, CustomAttribute, MemberRef};
use field_model::ecma335_tables::{Row, container};
use field_model::{Cause, Graph, LossKind};

use crate::assembly::{Assembly, INT, LONG};
use crate::fixture::{self, assert_unknown, layout, losses, open, options};

fn read(bytes: &[u8]) -> Graph {
    let file = options().read("written/Test", bytes).unwrap();
    file.graph().unwrap()
}

/// A bundle of version 1 or 2 that holds these files, each with its kind.
fn bundle(version: u32, files: &[(u8, &str, &[u8])]) -> Vec<u8> {
    // The host of a real one has the marker, after the offset of the directory.
    let sample = fs::read(fixture::path("../ecma335/bundle-v2.bin")).unwrap();
    let marker = sample
        .windows(4)
        .position(|bytes| bytes == [0x8b, 0x12, 0x02, 0xb9])
        .unwrap();
    let mut bundle = sample[..marker + 32].to_vec();
    let mut directory = [version, 0, files.len() as u32]
        .map(u32::to_le_bytes)
        .concat();
    directory.resize(directory.len() + if version == 1 { 1 } else { 41 }, 0);
    for &(kind, name, bytes) in files {
        directory.extend((bundle.len() as u64).to_le_bytes());
        directory.extend((bytes.len() as u64).to_le_bytes());
        directory.extend([kind, name.len() as u8]);
        directory.extend(name.as_bytes());
        bundle.extend(bytes);
    }
    let offset = bundle.len() as u64;
    bundle[marker - 8..marker].copy_from_slice(&offset.to_le_bytes());
    bundle.extend(directory);
    assert!(container::assemblies(&bundle).is_ok());
    bundle
}

fn with_struct(assembly: &str, field: field_model::ecma335_tables::signature::Type) -> Vec<u8> {
    let mut assembly = Assembly::new(assembly);
    assembly.structure("Thing", &[field]);
    assembly.bytes()
}

#[test]
fn sound_files_lose_nothing() {
    for name in [
        "Tricky.dll",
        "Client.dll",
        "Imports.dll",
        "field-ptr.dll",
        "ref/Tricky.dll",
        "../ecma335/Forms.nupkg",
        "../ecma335/bundle-v1.bin",
        "../ecma335/bundle-v6.bin",
    ] {
        let graph = open(name, options().functions(true)).graph().unwrap();
        let mut losses = losses(&graph);
        losses.retain(|loss| loss.0 != LossKind::Layouts);
        assert_eq!(losses, [], "{name}");
    }
}

#[test]
fn an_assembly_that_is_cut_is_refused_or_has_all_its_types() {
    let whole = fs::read(fixture::path("Client.dll")).unwrap();
    let count = read(&whole).types().count();
    for length in (0..whole.len()).step_by(37) {
        let file = options().read("Cut.dll", &whole[..length]);
        if let Ok(graph) = file.and_then(|file| file.graph()) {
            assert_eq!(graph.types().count(), count, "{length} bytes");
        }
    }
}

#[test]
fn a_damaged_entry_of_a_bundle_is_lost_whether_or_not_entries_have_kinds() {
    let sound = fs::read(fixture::path("Order.dll")).unwrap();
    for (version, kind) in [(1, 0), (2, 1), (2, 0x41)] {
        for damaged in [&sound[..700], &sound[1..], &[]] {
            let files = [(kind, "A.dll", &sound[..]), (kind, "B.dll", damaged)];
            let graph = read(&bundle(version, &files));
            assert!(losses(&graph).contains(&(LossKind::Anything, "B.dll")));
        }
    }
}

#[test]
fn a_build_that_is_not_read_is_lost_only_if_it_declares_something_else() {
    let newest = with_struct("A", INT);
    let with_older = |older: &[u8]| {
        let files = [
            (1, "lib/net48/A.dll", older),
            (1, "lib/net10.0/A.dll", &newest),
        ];
        read(&bundle(2, &files))
    };
    assert_eq!(losses(&with_older(&newest)), []);
    let graph = with_older(&with_struct("A", LONG));
    assert_eq!(losses(&graph), [(LossKind::Anything, "lib/net48/A.dll")]);
    assert_eq!(layout(&graph, "Thing").1, 4);
}

#[test]
fn the_modules_of_an_assembly_are_its_own_and_a_missing_one_is_lost() {
    let folder = tempfile::tempdir().unwrap();
    let mut manifest = Assembly::new("Main");
    for (flags, name) in [(0, "Part.netmodule"), (1, "Picture.png")] {
        let name = manifest.writer.string(name);
        manifest.writer.push(table::File {
            flags,
            name,
            ..table::File::default()
        });
    }
    let path = folder.path().join("Main.dll");
    fs::write(&path, manifest.bytes()).unwrap();
    let graph = || options().open(&path).unwrap().graph().unwrap();
    assert_eq!(losses(&graph()), [(LossKind::Anything, "Part.netmodule")]);

    let module = with_struct("Part", LONG);
    fs::write(folder.path().join("Part.netmodule"), &module[..100]).unwrap();
    assert_eq!(losses(&graph()), [(LossKind::Anything, "Part.netmodule")]);

    fs::write(folder.path().join("Part.netmodule"), module).unwrap();
    assert_eq!(losses(&graph()), []);
    assert_eq!(layout(&graph(), "Thing").1, 8);
}

#[test]
fn a_size_that_belongs_to_no_type_is_lost() {
    let mut assembly = Assembly::new("Test");
    assembly.structure("Buffer", &[INT]);
    assembly.writer.push(ClassLayout {
        packing_size: 0,
        class_size: 4096,
        parent: Row::new(99),
    });
    let graph = assembly.graph();
    assert_eq!(losses(&graph), [(LossKind::Anything, "ClassLayout")]);
}

#[test]
fn a_struct_whose_attribute_cannot_be_read_has_no_layout() {
    let mut assembly = Assembly::new("Test");
    let buffer = assembly.structure("Buffer", &[INT]);
    assembly.writer.push(CustomAttribute {
        parent: buffer.into(),
        constructor: Coded::from(Row::<MemberRef>::new(99)),
        ..CustomAttribute::default()
    });
    let graph = assembly.graph();
    assert_unknown(&graph, "Buffer", Cause::Damaged, "CustomAttribute");
    assert_eq!(losses(&graph), [(LossKind::Layouts, "Buffer")]);
}
