//! Cuts a large unit into pieces that can be read at the same time.

use gimli::constants as dw;

use super::unit::Unit;

/// The least that a piece has. It does not depend on the number of threads, so neither does the graph.
const PIECE_BYTES: usize = 64 << 10;
const MOST_PIECES: usize = 64;
/// No cut is made deeper in namespaces than this.
const MOST_PARENTS: usize = 16;

/// A run of whole entries that lie in namespaces only.
pub(super) struct Piece {
    /// The offsets of the entries around its start, from the unit's first.
    pub(super) parents: Vec<usize>,
    pub(super) start: usize,
    /// The last piece has no bound.
    pub(super) end: usize,
}

/// Whether `unit` is long enough for two pieces.
pub(super) fn may_be_cut(unit: &Unit<'_>) -> bool {
    unit.len() >= 2 * PIECE_BYTES
}

/// Only a walk over all entries shows where one starts, but that is far quicker than reading them.
pub(super) fn of(unit: &Unit<'_>) -> gimli::Result<Vec<Piece>> {
    let abbreviations = unit.abbreviations()?;
    let mut entries = unit.entries(&abbreviations)?;
    let least_bytes = PIECE_BYTES.max(unit.len() / MOST_PIECES);
    let (mut pieces, mut start) = (Vec::new(), entries.offset());
    let mut parents_of_start = Vec::new();
    // The open namespaces, after the unit's first entry, and how many other entries are open inside them.
    let (mut parents, mut inner_depth) = (Vec::new(), 0usize);
    while !entries.is_empty() {
        let offset = entries.offset();
        if inner_depth == 0 && offset - start >= least_bytes {
            pieces.push(Piece {
                parents: std::mem::replace(&mut parents_of_start, parents.clone()),
                start: std::mem::replace(&mut start, offset),
                end: offset,
            });
        }
        match entries.abbreviation()? {
            Some(abbreviation) => {
                entries.skip_attributes(abbreviation)?;
                let is_scope = parents.is_empty() || abbreviation.tag == dw::DW_TAG_namespace;
                if is_scope && inner_depth == 0 && parents.len() < MOST_PARENTS {
                    parents.extend(abbreviation.has_children.then_some(offset));
                } else {
                    inner_depth += usize::from(abbreviation.has_children);
                }
            }
            None if inner_depth > 0 => inner_depth -= 1,
            None => drop(parents.pop()),
        }
        if parents.is_empty() {
            break;
        }
    }
    pieces.push(Piece {
        parents: parents_of_start,
        start,
        end: usize::MAX,
    });
    Ok(pieces)
}
