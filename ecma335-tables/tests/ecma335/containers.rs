//! Every container gives back the assembly that was put in it.

use std::borrow::Cow;

use ecma335_tables::container::{ContainerKind, assemblies};
use ecma335_tables::{ErrorKind, ImageKind, Metadata, limits};

use crate::fixture::*;

fn refusal(file: &[u8]) -> ErrorKind {
    assemblies(file).unwrap_err().kind()
}

fn entry_refusal(file: &[u8]) -> ErrorKind {
    assemblies(file).unwrap().entries()[0]
        .read()
        .unwrap_err()
        .kind()
}

#[test]
fn kind_is_told_from_the_content() {
    for (file, kind, name) in [
        (FIELD_PTR, ContainerKind::Image(ImageKind::Pe32), None),
        (
            FORMS,
            ContainerKind::Image(ImageKind::Pe32Plus),
            Some("Forms.dll"),
        ),
        (
            &webcil(0),
            ContainerKind::Image(ImageKind::Webcil),
            Some("Forms.dll"),
        ),
        (
            &FORMS[position(FORMS, b"BSJB")..],
            ContainerKind::Metadata,
            Some("Forms.dll"),
        ),
        (FORMS_PDB, ContainerKind::Metadata, Some("")),
    ] {
        let container = assemblies(file).unwrap();
        assert_eq!((container.kind(), container.entries().len()), (kind, 1));
        assert!(name.is_none_or(|name| container.entries()[0].name() == name));
    }
}

#[test]
fn webcil_maps_addresses_bare_and_in_both_wrappers() {
    for file in [
        webcil(0),
        webcil(1),
        wasm(&[1], &webcil(0)),
        wasm(&[0, 0x23, 0, 0x0b], &webcil(1)),
    ] {
        let metadata = Metadata::parse(&file).unwrap();
        assert_eq!(
            crate::blobs::field_data(&metadata),
            [&[1, 2, 3, 4, 5][..], &[9, 8, 7, 6]]
        );
        let plain = field(&metadata, "Plain");
        assert_eq!(
            file[plain.file_offset()..][..2],
            [6, 0],
            "offsets count from the start of the file"
        );
    }
}

#[test]
fn bundles_of_each_version_give_only_their_assemblies() {
    for (file, is_compressed) in [(BUNDLE_V1, false), (BUNDLE_V2, false), (BUNDLE_V6, true)] {
        let container = assemblies(file).unwrap();
        let [entry] = container.entries() else {
            panic!("{container:?}")
        };
        assert_eq!(
            (container.kind(), entry.name().to_str()),
            (ContainerKind::Bundle, Some("sub/Forms.dll"))
        );
        assert_eq!(entry.read().unwrap(), FORMS);
        assert_eq!(
            matches!(entry.read().unwrap(), Cow::Owned(_)),
            is_compressed
        );
    }
}

#[test]
fn only_a_marker_in_a_writable_segment_makes_an_elf_file_a_bundle() {
    // The fixture's host is an empty header, and then the directory's offset and the marker, up to byte 96.
    let (read_only, writable) = (4, 6);
    let with_segment = |size: u64, flags: u64| {
        let mut file = BUNDLE_V2.to_vec();
        file[4..7].copy_from_slice(&[2, 1, 1]);
        file[32..40].copy_from_slice(&(BUNDLE_V2.len() as u64).to_le_bytes());
        file[54..56].copy_from_slice(&56u16.to_le_bytes());
        // The count of segments shares its bytes with the directory's offset, so the table is filled up to it.
        let count = usize::from(u16::from_le_bytes([file[56], file[57]]));
        file.extend(
            [1 | flags << 32, 0, 0, 0, size, size, 0]
                .into_iter()
                .flat_map(u64::to_le_bytes),
        );
        file.resize(BUNDLE_V2.len() + 56 * count, 0);
        file
    };
    assert_eq!(
        assemblies(&with_segment(96, writable)).unwrap().kind(),
        ContainerKind::Bundle
    );
    for file in [with_segment(64, writable), with_segment(96, read_only)] {
        assert_eq!(refusal(&file), ErrorKind::UnknownFormat);
    }
}

#[test]
fn package_gives_its_managed_files_deflated_or_stored() {
    let container = assemblies(PACKAGE).unwrap();
    let names: Vec<_> = container
        .entries()
        .iter()
        .map(|entry| entry.name().to_string())
        .collect();
    assert_eq!(names, ["lib/net10.0/Forms.dll", "ref/net10.0/Forms.DLL"]);
    assert!(
        container
            .entries()
            .iter()
            .all(|entry| entry.read().unwrap() == FORMS)
    );
}

#[test]
fn wrong_checksum_costs_only_its_entry() {
    let file = patched(PACKAGE, position(PACKAGE, b"BSJB"), b"X");
    let container = assemblies(&file).unwrap();
    assert_eq!(
        container
            .entries()
            .iter()
            .map(|entry| entry.read().is_ok())
            .collect::<Vec<_>>(),
        [true, false]
    );
}

#[test]
fn false_unpacked_size_is_refused() {
    // Before the path come its length, the kind, the compressed size and the size.
    let size = position(BUNDLE_V6, b"sub/Forms.dll") - 18;
    let claiming =
        |claim: usize| entry_refusal(&patched(BUNDLE_V6, size, &(claim as u64).to_le_bytes()));
    assert!(matches!(
        claiming(1 << 40),
        ErrorKind::Limit(_, limits::MAX_UNPACKED_ENTRY)
    ));
    for claim in [FORMS.len() - 1, FORMS.len() + 1, limits::MAX_UNPACKED_ENTRY] {
        assert!(matches!(claiming(claim), ErrorKind::Unpack(_)));
    }
}

#[test]
fn entries_that_share_their_bytes_are_refused() {
    let entry = position(BUNDLE_V2, b"sub/Forms.dll") - 18;
    let first_entry = position(BUNDLE_V2, b"notes.txt") - 18;
    let header = u64::from_le_bytes(BUNDLE_V2[56..64].try_into().unwrap()) as usize;
    let file = [
        &BUNDLE_V2[..first_entry.min(entry)],
        &BUNDLE_V2[entry..][..31].repeat(9),
    ]
    .concat();
    assert_eq!(
        refusal(&patched(&file, header + 8, &[9])),
        ErrorKind::Unpack("its entries overlap")
    );
}

#[test]
fn other_files_are_told_apart_from_damaged_ones() {
    let cli_directory = position(FORMS, b"PE\0\0") + 24 + 112 + 14 * 8;
    assert_eq!(refusal(b""), ErrorKind::UnknownFormat);
    assert_eq!(
        refusal(&patched(BUNDLE_V6, 56, &[0; 8])),
        ErrorKind::UnknownFormat
    );
    assert_eq!(
        refusal(&patched(FORMS, cli_directory, &[0; 8])),
        ErrorKind::NoMetadata
    );
    assert_eq!(refusal(&wasm(&[1], b"other data")), ErrorKind::NoMetadata);
    assert_eq!(refusal(&FORMS[..200]), ErrorKind::Truncated);
}

#[test]
fn machine_of_a_ready_to_run_image_is_unscrambled() {
    // What crossgen writes for x64 on Linux, and for arm64 on macOS.
    for (stored, machine) in [(0xfd1du16, 0x8664), (0xec20, 0xaa64)] {
        let file = patched(FORMS, position(FORMS, b"PE\0\0") + 4, &stored.to_le_bytes());
        assert_eq!(
            Metadata::parse(&file).unwrap().image().unwrap().machine(),
            machine
        );
    }
}

#[test]
fn image_that_is_not_il_only_is_mixed_mode() {
    let flags = position(FORMS, &[0x48, 0, 0, 0, 2, 0, 5, 0]) + 16;
    assert!(!forms().image().unwrap().is_mixed_mode());
    assert!(
        Metadata::parse(&patched(FORMS, flags, &[0]))
            .unwrap()
            .image()
            .unwrap()
            .is_mixed_mode()
    );
}
