//! Turns two lists of members into the steps that lead from one to the other.

use crate::analysis::links::Links;
use crate::graph::Member;

/// A member, with what it is recognised by.
pub(super) struct Item<'g> {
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
    Left(usize),
}

impl<'g> Step<'g> {
    /// Its member on the old side and on the new.
    pub(super) fn members(self) -> [Option<Member<'g>>; 2] {
        match self {
            Self::Kept { old, new, .. } => [Some(old), Some(new)],
            Self::Removed(old) => [Some(old), None],
            Self::Added(new) => [None, Some(new)],
            Self::Left(_) => [None, None],
        }
    }
}

/// The steps, in the order of both lists. With `renames`, a member with a new name is kept if it has the same type
/// and the same position or neighbour.
pub(super) fn steps<'g>(old: &[Item<'g>], new: &[Item<'g>], renames: bool) -> Vec<Step<'g>> {
    if old.len() == new.len()
        && old
            .iter()
            .zip(new)
            .all(|(old, new)| (old.name, old.ty) == (new.name, new.ty))
    {
        let kept = |(old, new): (&Item<'g>, &Item<'g>)| Step::Kept {
            old: old.member,
            new: new.member,
            reordered: false,
        };
        return old.iter().zip(new).map(kept).collect();
    }
    let links = link(old, new, renames);
    let in_order = longest_run(&links);
    let (mut steps, mut step_of) = (Vec::new(), vec![0; new.len()]);
    let (mut next_old, mut next_new) = (0, 0);
    for (old_at, new_at) in in_order.into_iter().chain([(old.len(), new.len())]) {
        steps.extend(
            (next_old..old_at)
                .map(|at| links.forward[at].map_or(Step::Removed(old[at].member), Step::Left)),
        );
        for at in next_new..new.len().min(new_at + 1) {
            step_of[at] = steps.len();
            steps.push(match links.backward[at] {
                Some(was) => Step::Kept {
                    old: old[was].member,
                    new: new[at].member,
                    reordered: at != new_at,
                },
                None => Step::Added(new[at].member),
            });
        }
        (next_old, next_new) = (old_at + 1, new_at + 1);
    }
    for step in &mut steps {
        if let Step::Left(at) = step {
            *at = step_of[*at];
        }
    }
    steps
}

fn link(old: &[Item<'_>], new: &[Item<'_>], renames: bool) -> Links {
    let mut links = Links::new(old.len(), new.len());
    links.by(
        |at| Some((old[at].name, old[at].ty)),
        |at| Some((new[at].name, new[at].ty)),
    );
    links.by(|at| Some(old[at].name), |at| Some(new[at].name));
    if renames {
        links.by(
            |at| Some((old[at].position?, old[at].ty)),
            |at| Some((new[at].position?, new[at].ty)),
        );
        let before = neighbours(links.forward.iter().copied());
        let after = neighbours(
            links
                .backward
                .iter()
                .enumerate()
                .map(|(at, was)| was.map(|_| at)),
        );
        links.by(
            |at| Some((before[at], old[at].ty)),
            |at| Some((after[at], new[at].ty)),
        );
    }
    links
}

/// For each item, the last linked one before it, and how far back that is.
fn neighbours(partners: impl Iterator<Item = Option<usize>>) -> Vec<(Option<usize>, usize)> {
    let follow = |last: &mut (Option<usize>, usize), partner: Option<usize>| {
        *last = if partner.is_some() {
            (partner, 0)
        } else {
            (last.0, last.1 + 1)
        };
        Some(*last)
    };
    partners.scan((None, 0), follow).collect()
}

/// The most links that do not cross: a longest increasing subsequence.
fn longest_run(links: &Links) -> Vec<(usize, usize)> {
    let pairs: Vec<_> = links.pairs().collect();
    let (mut ends, mut previous) = (Vec::<usize>::new(), Vec::with_capacity(pairs.len()));
    for (at, &(_, new)) in pairs.iter().enumerate() {
        let length = ends.partition_point(|&end| pairs[end].1 < new);
        previous.push(length.checked_sub(1).map(|shorter| ends[shorter]));
        match ends.get_mut(length) {
            Some(end) => *end = at,
            None => ends.push(at),
        }
    }
    let mut run: Vec<_> = std::iter::successors(ends.last().copied(), |&at| previous[at])
        .map(|at| pairs[at])
        .collect();
    run.reverse();
    run
}
