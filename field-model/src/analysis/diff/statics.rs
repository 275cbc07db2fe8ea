//! nanoFramework numbers static fields through a whole image, so one that comes or goes moves those of other types.

use super::change::{Change, ChangeKind, Consequence};
use super::pair::Pair;
use super::position::shift;
use super::wording::named;
use crate::graph::{Member, MemberKind};

/// One change of one pair, by their positions.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct ChangeAt {
    pair: usize,
    change: usize,
}

/// Records each static field with another index as a consequence of the nearest change before it.
pub(super) fn blame_shifts(pairs: &mut [Pair<'_>]) {
    let mut shifted = Vec::new();
    for (at, pair) in pairs.iter_mut().enumerate() {
        for (old, new) in pair.found.shifted_statics.drain(..) {
            shifted.push((at, old, new));
        }
    }
    if shifted.is_empty() {
        return;
    }
    shifted.sort_by_key(|(_, _, new)| new.slot());
    let (removed, added) = (
        causes(pairs, ChangeKind::Removed),
        causes(pairs, ChangeKind::Added),
    );
    let mut reordering = None;
    for (at, old, new) in shifted {
        let cause = if new.slot() > old.slot() {
            last_before(&added, new)
        } else {
            last_before(&removed, old)
        };
        if let Some(cause) = cause.or(reordering) {
            let change = &mut pairs[cause.pair].found.changes[cause.change];
            change.breaking = true;
            change.consequences.push(shift(old, new));
        } else {
            let changes = &mut pairs[at].found.changes;
            let message = format!(
                "{} moved ({})",
                named(new),
                Consequence {
                    member: None,
                    ..shift(old, new)
                }
            );
            reordering = Some(ChangeAt {
                pair: at,
                change: changes.len(),
            });
            changes.push(Change::of_type(ChangeKind::Moved, true, message).between(old, new));
        }
    }
}

fn last_before(causes: &[(u32, ChangeAt)], field: Member<'_>) -> Option<ChangeAt> {
    let count = causes.partition_point(|&(index, _)| Some(index) < field.slot());
    causes[..count].last().map(|&(_, change)| change)
}

fn static_index(member: Member<'_>) -> Option<u32> {
    if member.kind() == MemberKind::StaticField {
        member.slot()
    } else {
        None
    }
}

/// The changes that add or remove static fields, alone or with their type, in the order of their first indexes.
fn causes(pairs: &[Pair<'_>], kind: ChangeKind) -> Vec<(u32, ChangeAt)> {
    let mut causes = Vec::new();
    for (at, pair) in pairs.iter().enumerate() {
        for (number, change) in pair.found.changes.iter().enumerate() {
            if change.kind != kind {
                continue;
            }
            let first_index = match change.member() {
                Some(member) => static_index(member),
                None => pair.latest().members().find_map(static_index),
            };
            if let Some(index) = first_index {
                causes.push((
                    index,
                    ChangeAt {
                        pair: at,
                        change: number,
                    },
                ));
            }
        }
    }
    causes.sort_unstable();
    causes
}
