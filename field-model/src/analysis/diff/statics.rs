//! nanoFramework numbers static fields through a whole image, so one that comes or goes moves those of other types.

use super::change::{Change, ChangeKind, Consequence};
use super::pair::Pair;
use super::position::shift;
use super::wording::named;
use crate::graph::{Member, MemberKind};

/// Records each static field with another index as a consequence of the nearest change before it.
pub(super) fn blame_shifts(pairs: &mut [Pair<'_>]) {
    let mut shifted = Vec::new();
    for (at, pair) in pairs.iter_mut().enumerate() {
        shifted.extend(
            pair.found
                .shifted_statics
                .drain(..)
                .map(|(old, new)| (at, old, new)),
        );
    }
    if shifted.is_empty() {
        return;
    }
    shifted.sort_by_key(|(_, _, new)| new.slot());
    let (removed, added) = (
        causes(pairs, ChangeKind::Removed),
        causes(pairs, ChangeKind::Added),
    );
    let nearest = |causes: &[(u32, usize, usize)], field: Member<'_>| {
        causes[..causes.partition_point(|cause| Some(cause.0) < field.slot())]
            .last()
            .map(|cause| (cause.1, cause.2))
    };
    let mut reordered = None;
    for (at, old, new) in shifted {
        let cause = if new.slot() > old.slot() {
            nearest(&added, new)
        } else {
            nearest(&removed, old)
        };
        if let Some((pair, change)) = cause.or(reordered) {
            let change = &mut pairs[pair].found.changes[change];
            change.breaking = true;
            change.consequences.push(shift(old, new));
        } else {
            let message = format!(
                "{} moved ({})",
                named(new),
                Consequence {
                    member: None,
                    ..shift(old, new)
                }
            );
            reordered = Some((at, pairs[at].found.changes.len()));
            pairs[at]
                .found
                .changes
                .push(Change::of_type(ChangeKind::Moved, true, message).between(old, new));
        }
    }
}

/// The changes that add or remove static fields, alone or with their type: the first index, the pair and the change.
fn causes(pairs: &[Pair<'_>], kind: ChangeKind) -> Vec<(u32, usize, usize)> {
    let index = |member: Member<'_>| {
        member
            .slot()
            .filter(|_| member.kind() == MemberKind::StaticField)
    };
    let mut causes = Vec::new();
    for (at, pair) in pairs.iter().enumerate() {
        for (number, change) in pair
            .found
            .changes
            .iter()
            .enumerate()
            .filter(|(_, change)| change.kind == kind)
        {
            let first = match change.new.or(change.old) {
                Some(member) => index(member),
                None => pair
                    .new
                    .or(pair.old)
                    .and_then(|ty| ty.members().find_map(index)),
            };
            causes.extend(first.map(|first| (first, at, number)));
        }
    }
    causes.sort_unstable();
    causes
}
