//! Turns two lists of members into the steps that lead from one to the other: an edit script.

use crate::analysis::links::Links;
use crate::graph::Member;

/// A member, with what it is recognised by.
pub(super) struct KeyedMember<'g> {
    pub(super) member: Member<'g>,
    pub(super) name: u64,
    pub(super) ty: u64,
    /// Its offset, slot or value.
    pub(super) position: Option<i128>,
}

#[derive(Clone, Copy)]
pub(super) enum Step<'g> {
    Removed(Member<'g>),
    Added(Member<'g>),
    /// `reordered` if it changed places with others, which is said of as few members as possible.
    Kept {
        old: Member<'g>,
        new: Member<'g>,
        reordered: bool,
    },
    /// Where a reordered member was. The number is that of its `Kept` step.
    MovedAway(usize),
}

impl<'g> Step<'g> {
    /// Its member on the old side and on the new.
    pub(super) fn members(self) -> [Option<Member<'g>>; 2] {
        match self {
            Self::Kept { old, new, .. } => [Some(old), Some(new)],
            Self::Removed(old) => [Some(old), None],
            Self::Added(new) => [None, Some(new)],
            Self::MovedAway(_) => [None, None],
        }
    }
}

/// The steps, in the order of both lists. With `renames`, a member with a new name is kept if it has the same type
/// and the same position or neighbour.
pub(super) fn steps<'g>(
    old: &[KeyedMember<'g>],
    new: &[KeyedMember<'g>],
    renames: bool,
) -> Vec<Step<'g>> {
    let mut steps = Vec::with_capacity(new.len());
    if have_same_members(old, new) {
        for (old, new) in old.iter().zip(new) {
            steps.push(Step::Kept {
                old: old.member,
                new: new.member,
                reordered: false,
            });
        }
        return steps;
    }

    let links = link(old, new, renames);
    let mut anchors = longest_ordered_run(&links);
    anchors.push((old.len(), new.len()));
    // For each new member, the number of its step.
    let mut step_numbers = vec![0; new.len()];
    let (mut next_old, mut next_new) = (0, 0);
    for (old_anchor, new_anchor) in anchors {
        for (member, partner) in old[next_old..old_anchor]
            .iter()
            .zip(&links.forward[next_old..])
        {
            steps.push(match *partner {
                Some(partner) => Step::MovedAway(partner),
                None => Step::Removed(member.member),
            });
        }
        for at in next_new..new.len().min(new_anchor + 1) {
            step_numbers[at] = steps.len();
            steps.push(match links.backward[at] {
                Some(was) => Step::Kept {
                    old: old[was].member,
                    new: new[at].member,
                    reordered: at != new_anchor,
                },
                None => Step::Added(new[at].member),
            });
        }
        (next_old, next_new) = (old_anchor + 1, new_anchor + 1);
    }
    // So far, each of these has the position of a new member.
    for step in &mut steps {
        if let Step::MovedAway(at) = step {
            *at = step_numbers[*at];
        }
    }
    steps
}

fn have_same_members(old: &[KeyedMember<'_>], new: &[KeyedMember<'_>]) -> bool {
    old.len() == new.len()
        && old
            .iter()
            .zip(new)
            .all(|(old, new)| old.name == new.name && old.ty == new.ty)
}

fn link(old: &[KeyedMember<'_>], new: &[KeyedMember<'_>], renames: bool) -> Links {
    let mut links = Links::new(old.len(), new.len());
    links.by_key(old, new, |member| Some((member.name, member.ty)));
    links.by_key(old, new, |member| Some(member.name));
    if !renames {
        return links;
    }
    links.by_key(old, new, |member| Some((member.position?, member.ty)));
    // Both sides know a linked member by its position among the new ones.
    let mut new_positions = Vec::new();
    for (at, partner) in links.backward.iter().enumerate() {
        new_positions.push(partner.map(|_| at));
    }
    let (before, after) = (neighbours(&links.forward), neighbours(&new_positions));
    links.by(
        |at| Some((before[at], old[at].ty)),
        |at| Some((after[at], new[at].ty)),
    );
    links
}

/// For each member, the last linked one up to it, and how far back that is.
fn neighbours(partners: &[Option<usize>]) -> Vec<(Option<usize>, usize)> {
    let mut neighbours = Vec::with_capacity(partners.len());
    let (mut last, mut distance) = (None, 0);
    for &partner in partners {
        if partner.is_some() {
            (last, distance) = (partner, 0);
        } else {
            distance += 1;
        }
        neighbours.push((last, distance));
    }
    neighbours
}

/// The most links that do not cross: a longest increasing subsequence.
fn longest_ordered_run(links: &Links) -> Vec<(usize, usize)> {
    let pairs: Vec<_> = links.pairs().collect();
    // For each length, the pair that ends the best run of that length; and for each pair, the one before it in its run.
    let mut ends: Vec<usize> = Vec::new();
    let mut previous = Vec::with_capacity(pairs.len());
    for (at, &(_, new)) in pairs.iter().enumerate() {
        let length = ends.partition_point(|&end| pairs[end].1 < new);
        previous.push(length.checked_sub(1).map(|shorter| ends[shorter]));
        if length == ends.len() {
            ends.push(at);
        } else {
            ends[length] = at;
        }
    }
    let mut run = Vec::new();
    let mut next = ends.last().copied();
    while let Some(at) = next {
        run.push(pairs[at]);
        next = previous[at];
    }
    run.reverse();
    run
}
