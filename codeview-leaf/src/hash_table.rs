//! The small maps that a PDB stores: its named streams, and its hash adjusters.
//!
//! A map is the number of its entries, its capacity, two bit sets (the used and the deleted slots), and then a key
//! and a value for each entry. A bit set is a count of 32-bit words, and those words.

use crate::bytes::{range_at, u32_at, words_at};

/// The keys and values of the map at the start of `bytes`, or `None` if it is cut short.
pub(crate) fn entries(bytes: &[u8]) -> Option<impl Iterator<Item = [u32; 2]>> {
    let count = u32_at(bytes, 0)?;
    let mut rest = bytes.get(8..)?;
    for _bit_set in 0..2 {
        let words = usize::try_from(u32_at(rest, 0)?).ok()?;
        rest = rest.get(4..)?.get(words.checked_mul(4)?..)?;
    }
    Some(
        range_at(rest, 0, u64::from(count) * 8)?
            .chunks_exact(8)
            .filter_map(|pair| words_at(pair, 0)),
    )
}
