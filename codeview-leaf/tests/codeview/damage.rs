//! What damage to one part of a PDB costs.

use codeview_leaf::write::{MsfWriter, PdbWriter};
use codeview_leaf::{Pdb, TypeIndex};

use crate::samples::{assert_holds, set_word, structs};

const COUNT: usize = 600;
const TPI_HEADER: usize = 56;
const HASH_VALUES: usize = 3 * COUNT * 4;

fn damaged(stream: usize, damage: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut streams = PdbWriter::default().streams(&structs(COUNT as u64));
    damage(streams[stream].as_mut().unwrap());
    MsfWriter::default().write(&streams).unwrap()
}

#[test]
fn a_wrong_hash_stream_costs_nothing() {
    let damages: [fn(&mut Vec<u8>); 7] = [
        |stream| stream.clear(),
        |stream| stream.fill(0),
        |stream| stream.fill(0xff),
        |stream| stream.truncate(HASH_VALUES + 12),
        // One index, one offset, and then every index of the index-offset table.
        |stream| stream[HASH_VALUES + 3 * 8] ^= 1,
        |stream| stream[HASH_VALUES + 3 * 8 + 4] ^= 4,
        |stream| {
            stream[HASH_VALUES..]
                .chunks_mut(8)
                .skip(1)
                .for_each(|mark| mark[0] = mark[0].wrapping_add(1))
        },
    ];
    let writer = structs(COUNT as u64);
    for damage in damages {
        let file = damaged(5, damage);
        let types = Pdb::parse(&file).unwrap().types().unwrap();
        for forward in (0x1000..0x1000 + 3 * COUNT as u32).step_by(3).rev() {
            assert_eq!(
                types.resolve(TypeIndex(forward)),
                Ok(Some(TypeIndex(forward + 2)))
            );
        }
        assert_holds(&types, &writer);
    }
}

#[test]
fn a_wrong_record_length_costs_only_the_rest_of_its_block() {
    let intact = damaged(2, |_| {});
    let intact = Pdb::parse(&intact).unwrap().types().unwrap();
    for before in [0, 300] {
        for len in [0, 0xffff] {
            let offset = TPI_HEADER + structs(before).as_bytes().len();
            let file = damaged(2, |stream| {
                stream[offset..offset + 2].copy_from_slice(&u16::to_le_bytes(len))
            });
            let types = Pdb::parse(&file).unwrap().types().unwrap();
            let lost: Vec<_> = types
                .records()
                .filter_map(|record| record.err()?.type_index())
                .collect();
            assert_eq!(lost[0], TypeIndex(0x1000 + 3 * before as u32));
            assert!(lost.len() < 8192 / 24);
            assert_eq!(types.records().count(), 3 * COUNT);
            assert!(
                types
                    .records()
                    .flatten()
                    .all(|record| intact.get(record.index) == Ok(record))
            );
        }
    }
}

#[test]
fn a_count_that_the_stream_cannot_hold_is_refused() {
    let file = damaged(2, |stream| set_word(stream, 12, u32::MAX));
    let error = Pdb::parse(&file).unwrap().types().unwrap_err();
    assert_eq!(
        error.to_string(),
        "TPI stream, byte 0x8: its range of type indexes does not fit its size"
    );
}

#[test]
fn a_damaged_dbi_stream_costs_only_the_symbols() {
    let file = damaged(3, |stream| stream.truncate(10));
    let pdb = Pdb::parse(&file).unwrap();
    assert_eq!(pdb.types().unwrap().len(), 3 * COUNT);
    assert_eq!(
        (pdb.machine(), pdb.symbols().unwrap_err().structure()),
        (None, "DBI stream")
    );
}

#[test]
fn a_walk_and_a_lookup_agree_whatever_is_damaged() {
    let lengths =
        [0, 1, 57, 300, 599].map(|before| (2, TPI_HEADER + structs(before).as_bytes().len()));
    let marks = (0..8).map(|word| (5, HASH_VALUES + 4 * word));
    for (stream, offset) in lengths.into_iter().chain(marks) {
        for (byte, bit) in [(0, 1), (0, 4), (0, 0x20), (1, 1), (1, 0x40)] {
            let file = damaged(stream, |stream| stream[offset + byte] ^= bit);
            let types = Pdb::parse(&file).unwrap().types().unwrap();
            let looked_up =
                (0x1000..0x1000 + 3 * COUNT as u32).map(|index| types.get(TypeIndex(index)));
            assert!(
                types.records().eq(looked_up),
                "stream {stream}, byte {}, bit {bit:#x}",
                offset + byte
            );
        }
    }
}
