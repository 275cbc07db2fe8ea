//! Damaged files: no panic, and a clear refusal.

use ecma335_tables::table::{Field, TypeDef};
use ecma335_tables::validate::{Options, Rule, validate};
use ecma335_tables::{ErrorKind, Metadata, limits};
use proptest::prelude::*;
use proptest::sample::Index;

use crate::fixture::*;
use crate::read_all::read_all;
use crate::round_trip::seeded;

fn files() -> Vec<Vec<u8>> {
    let bare = &FORMS[position(FORMS, b"BSJB")..];
    let committed = [
        FORMS, FORMS_PDB, FIELD_PTR, PACKAGE, BUNDLE_V2, BUNDLE_V6, bare,
    ]
    .map(<[u8]>::to_vec);
    committed
        .into_iter()
        .chain([wasm(&[1], &webcil(0))])
        .collect()
}

#[test]
fn every_truncation_is_refused_or_loses_nothing() {
    for file in [FORMS, FORMS_PDB, FIELD_PTR, &webcil(1)] {
        let whole = Metadata::parse(file).unwrap();
        let end = whole
            .streams()
            .iter()
            .map(|stream| stream.data.offset() + stream.data.bytes().len())
            .max()
            .unwrap();
        for length in 0..file.len() {
            assert_eq!(
                Metadata::parse(&file[..length]).is_ok(),
                length >= end,
                "cut at {length}"
            );
        }
    }
}

#[test]
fn what_is_left_of_a_truncated_file_reads_without_a_panic() {
    for file in files() {
        assert_ne!(read_all(&file), 0);
        // Reading all of a module is slow in a debug build, so after one that opens, skip a few lengths.
        let mut length = 0;
        while length < file.len() {
            length += if read_all(&file[..length]) == 0 {
                1
            } else {
                37
            };
        }
    }
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn changed_bytes_read_without_a_panic(
        which in any::<Index>(),
        changes in prop::collection::vec((any::<Index>(), prop_oneof![Just(0), Just(0xff), any::<u8>()]), 1..40),
    ) {
        let mut file = which.get(&files()).clone();
        for (at, byte) in changes {
            *at.get_mut(&mut file) = byte;
        }
        prop_assert!(read_all(&file) <= 2);
    }
}

/// Where the first row count is: that of `Module`.
fn row_counts() -> usize {
    forms()
        .streams()
        .iter()
        .find(|stream| stream.name == "#~")
        .unwrap()
        .data
        .offset()
        + 24
}

#[test]
fn row_count_past_the_end_is_refused_with_its_table() {
    let error =
        Metadata::parse(&patched(FORMS, row_counts() + 8, &60_000u32.to_le_bytes())).unwrap_err();
    assert_eq!(
        (error.structure(), error.kind()),
        ("TypeDef", ErrorKind::Truncated)
    );
}

#[test]
fn row_count_that_no_token_can_reach_is_refused() {
    let error = Metadata::parse(&patched(FORMS, row_counts(), &[0xff; 4])).unwrap_err();
    assert_eq!(error.offset(), row_counts());
    assert!(matches!(
        error.kind(),
        ErrorKind::Limit(_, limits::MAX_ROWS)
    ));
}

#[test]
fn truncated_file_keeps_its_names_and_is_one_finding() {
    let blobs = forms()
        .streams()
        .iter()
        .find(|stream| stream.name == "#Blob")
        .unwrap()
        .data
        .offset();
    let metadata = Metadata::salvage(&FORMS[..blobs + 4]).unwrap();
    assert_eq!(ty(&metadata, "Native").fields().unwrap().len(), 4);
    let rules: Vec<_> = validate(&metadata, Options::default())
        .iter()
        .map(|finding| finding.rule)
        .collect();
    assert_eq!(rules, [Rule::MetadataTruncated]);
}

#[test]
fn index_outside_its_heap_costs_only_that_column() {
    let file = patched(
        FORMS,
        field(&forms(), "Plain").file_offset() + 2,
        &[0xff, 0xff],
    );
    let metadata = Metadata::parse(&file).unwrap();
    let plain = metadata
        .get::<Field>(field(&forms(), "Plain").id())
        .unwrap();
    assert_eq!(
        plain.name().unwrap_err().kind(),
        ErrorKind::OutsideHeap(0xffff)
    );
    assert_eq!(plain.ty().unwrap(), INT);
    assert!(metadata.rows::<TypeDef>().all(|ty| ty.full_name().is_ok()));
}
