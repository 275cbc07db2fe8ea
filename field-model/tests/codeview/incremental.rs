//! PDBs that were updated in place, and so hold old versions of their types.

use field_model::codeview_leaf::TypeIndex;
use field_model::codeview_leaf::write::{PdbWriter, TypeWriter};
use field_model::{File, Options};

use crate::samples::{class, declare, define, define_as, field, only};

const OLD_SIZE: u64 = 4;
const NEW_SIZE: u64 = 8;

/// `Holder` has room for either version of `State`. An adjuster names the first version if `is_reverted`.
fn relinked(is_incremental: bool, is_reverted: bool) -> File {
    let (mut types, state) = (TypeWriter::new(), class("State", Some(".?AUState@@")));
    let forward = declare(&mut types, state);
    let members = [field("a", TypeIndex::INT, 0), field("b", TypeIndex::INT, 4)];
    let first = define_as(&mut types, state, OLD_SIZE, &members[..1]);
    define(&mut types, "Holder", 8, &[field("state", forward, 0)]);
    define_as(&mut types, state, NEW_SIZE, &members);

    let writer = PdbWriter::default();
    let mut streams = writer.streams(&types);
    // Bit 0 of the flags of the DBI stream.
    streams[3].as_mut().unwrap()[56] |= u8::from(is_incremental);
    if is_reverted {
        // One entry in one slot, a word of used slots, no word of deleted ones, then the name's offset and the index.
        let map = [1, 1, 1, 1, 0, 1, first.0].map(u32::to_le_bytes).concat();
        streams[2].as_mut().unwrap()[52..56].copy_from_slice(&(map.len() as u32).to_le_bytes());
        streams[5].as_mut().unwrap().extend(map);
    }
    Options::new()
        .read("made.pdb", &writer.container.write(&streams).unwrap()[..])
        .unwrap()
}

#[test]
fn the_last_version_is_the_current_one_unless_an_adjuster_names_another() {
    for (is_incremental, is_reverted, size) in [
        (true, false, NEW_SIZE),
        (true, true, OLD_SIZE),
        (false, true, OLD_SIZE),
    ] {
        let file = relinked(is_incremental, is_reverted);
        for graph in [
            file.graph().unwrap(),
            file.select(&["State", "Holder"]).unwrap(),
        ] {
            assert_eq!(only(&graph, "State").size(), Some(size));
            assert_eq!(
                only(&graph, "Holder").fields().next().unwrap().size(),
                Some(size)
            );
        }
    }
}

#[test]
fn a_pdb_that_was_linked_afresh_keeps_every_definition() {
    assert_eq!(
        relinked(false, false)
            .graph()
            .unwrap()
            .find_all("State")
            .unwrap()
            .len(),
        2
    );
}

#[test]
fn an_old_version_does_not_hide_a_change() {
    let (before, after) = (
        relinked(true, true).graph().unwrap(),
        relinked(true, false).graph().unwrap(),
    );
    assert!(before.diff(&after).is_breaking());
}
