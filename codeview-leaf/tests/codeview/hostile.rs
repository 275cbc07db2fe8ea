//! Truncated and altered files give values or errors, never a panic.

use codeview_leaf::Leaf;
use codeview_leaf::record::Unknown;
use codeview_leaf::write::PdbWriter;
use proptest::prelude::*;
use proptest::sample::Index;

use crate::exercise::exercise;
use crate::round_trip::seeded;
use crate::samples::{fixture, structs};
use crate::{compressed, members, objects, records, symbols};

/// Small files that together reach every parser, and are mostly bytes that matter.
fn inputs() -> Vec<Vec<u8>> {
    let mut writer = structs(2);
    for &(leaf, data, _) in records::RECORDS {
        writer
            .push(Unknown {
                leaf: Leaf(leaf),
                data,
            })
            .unwrap();
    }
    writer
        .push(Unknown {
            leaf: Leaf::LF_FIELDLIST,
            data: &members::every_member(),
        })
        .unwrap();
    let mut pdb = PdbWriter::default();
    (pdb.container.page_size, pdb.container.scatter) = (256, true);
    let small = pdb.streams(&structs(3));

    let mut library = b"!<arch>\n".to_vec();
    for object in objects::precompiled(7) {
        library.extend(
            format!("{:<48}{:<10}`\n", "a.obj/", object.len())
                .bytes()
                .chain(object),
        );
    }
    let mut inputs = vec![
        writer.to_section(),
        pdb.write(&writer).unwrap(),
        library,
        fixture("sample.obj"),
    ];
    inputs.extend([0, 1, 2].map(|compression| compressed::msfz(&small, compression, 200)));
    assert!(inputs.iter().all(|input| exercise(input) > 0));
    inputs.extend([
        symbols::with_symbols(&[0x1000, 0x9000]),
        fixture("sample.dll"),
    ]);
    inputs
}

#[test]
fn a_method_list_with_dirty_padding_equals_the_one_that_is_written() {
    // The section's signature, then `LF_METHODLIST` with one public overload.
    let section = [
        4, 0, 0, 0, 10, 0, 0x06, 0x12, 3, 0, 0xaa, 0xbb, 0x74, 0, 0, 0,
    ];
    assert_eq!(exercise(&section), 1);
}

#[test]
fn no_truncation_panics_or_adds_records() {
    for input in inputs() {
        let whole = exercise(&input);
        // Past the end of its sections an object only repeats the same work.
        for len in 0..input.len().min(4096) {
            assert!(exercise(&input[..len]) <= whole);
        }
    }
}

#[test]
fn no_change_of_bytes_panics() {
    let inputs = inputs();
    let byte = prop_oneof![any::<u8>(), Just(0), Just(0x80), Just(0xff)];
    let changes = (
        0..inputs.len(),
        prop::collection::vec((any::<Index>(), byte), 1..8),
    );
    seeded(1500, changes, |(input, changes)| {
        let mut file = inputs[input].clone();
        for (place, byte) in changes {
            *place.get_mut(&mut file) = byte;
        }
        exercise(&file);
    });
}

/// `cargo xtask fuzz` runs this.
#[test]
#[ignore = "writes the seeds of the fuzz target"]
fn write_fuzz_seeds() {
    let folder = std::path::PathBuf::from(
        std::env::var_os("CODEVIEW_SEEDS").expect("CODEVIEW_SEEDS names a folder"),
    );
    std::fs::create_dir_all(&folder).unwrap();
    for (number, input) in inputs().iter().enumerate() {
        std::fs::write(folder.join(format!("seed-{number}")), input).unwrap();
    }
}
