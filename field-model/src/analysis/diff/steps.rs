//! Turns two lists of members into the steps that lead from one to the other: an edit script.

use foldhash::HashMap;

use crate::analysis::links::Links;
use crate::graph::{Member, MemberKind};
use crate::names::bindings::member_key;
use crate::names::padding::is_padding_name;
use crate::walk::hash;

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

/// What shows that a member with a new name is an old one. Its type must be the same in any case.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Renaming {
    Never,
    /// The two names are alike, and it has the same position or neighbour.
    ByName,
    /// Also that it lies among the same members as before.
    ByNeighbours,
    /// Also that it has the same position.
    ByPosition,
}

/// The steps, in the order of both lists.
pub(super) fn steps<'g>(
    old: &[KeyedMember<'g>],
    new: &[KeyedMember<'g>],
    renaming: Renaming,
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

    let links = link(old, new, renaming);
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

/// Whether each old member that `counts` has its old position, if its name is still there.
pub(super) fn keeps_positions(
    old: &[KeyedMember<'_>],
    new: &[KeyedMember<'_>],
    counts: fn(&KeyedMember<'_>) -> bool,
) -> bool {
    if old.len() == new.len()
        && old
            .iter()
            .zip(new)
            .all(|(old, new)| (old.name, old.position) == (new.name, new.position))
    {
        return true;
    }
    let mut links = Links::new(old.len(), new.len());
    links.by_key(old, new, |member| Some(member.name));
    links
        .pairs()
        .all(|(was, is)| !counts(&old[was]) || old[was].position == new[is].position)
}

fn have_same_members(old: &[KeyedMember<'_>], new: &[KeyedMember<'_>]) -> bool {
    old.len() == new.len()
        && old
            .iter()
            .zip(new)
            .all(|(old, new)| old.name == new.name && old.ty == new.ty)
}

fn link(old: &[KeyedMember<'_>], new: &[KeyedMember<'_>], renaming: Renaming) -> Links {
    let mut links = Links::new(old.len(), new.len());
    links.by_key(old, new, |member| Some((member.name, member.ty)));
    links.by_key(old, new, |member| Some(member.name));
    if renaming == Renaming::Never {
        return links;
    }
    // Both sides know a linked member by its position among the new ones.
    let mut new_positions = Vec::new();
    for (at, partner) in links.backward.iter().enumerate() {
        new_positions.push(partner.map(|_| at));
    }
    let (before, after) = (
        neighbours(&links.forward, old),
        neighbours(&new_positions, new),
    );

    let mut at_position = HashMap::default();
    let mut at_distance = HashMap::default();
    for at in links.unlinked_new() {
        at_position
            .entry((new[at].position, new[at].ty))
            .or_insert_with(Vec::new)
            .push(at);
        at_distance.insert((after[at].previous, after[at].distance, new[at].ty), at);
    }
    // The arms of a union share a position, and are taken in their order.
    at_position.values_mut().for_each(|arms| arms.reverse());
    for was in Vec::from_iter(links.unlinked_old()) {
        if old[was].position.is_some()
            && let Some(is) = at_position
                .get_mut(&(old[was].position, old[was].ty))
                .and_then(Vec::pop)
        {
            let is_supported = renaming == Renaming::ByPosition;
            link_renamed(&mut links, [(was, &old[was]), (is, &new[is])], is_supported);
        }
    }
    for was in Vec::from_iter(links.unlinked_old()) {
        if let Some(&is) =
            at_distance.get(&(before[was].previous, before[was].distance, old[was].ty))
        {
            let is_supported = renaming != Renaming::ByName && before[was].run == after[is].run;
            link_renamed(&mut links, [(was, &old[was]), (is, &new[is])], is_supported);
        }
    }
    links
}

/// Links two members if their places support that, or their names are alike.
fn link_renamed(
    links: &mut Links,
    [(was, old), (is, new)]: [(usize, &KeyedMember<'_>); 2],
    is_supported: bool,
) {
    // A field that is only a reserve now has been removed.
    let is_retired = old.member.kind() == MemberKind::Field
        && is_padding_name(&new.member.name())
        && !is_padding_name(&old.member.name());
    if !is_retired && (is_supported || are_named_alike(old.member, new.member)) {
        links.link(was, is);
    }
}

/// Whether one name is the other in another style, or with something added at either end.
fn are_named_alike(old: Member<'_>, new: Member<'_>) -> bool {
    let mut names = [member_key(old), member_key(new)];
    names.sort_by_key(String::len);
    let [short, long] = &names;
    short == long || short.len() >= 3 && (long.starts_with(short) || long.ends_with(short))
}

/// Where a member without a partner lies among those that have one.
#[derive(Clone, Copy, Default)]
struct Neighbours {
    /// The last linked member before it, and how far back that is.
    previous: Option<usize>,
    distance: usize,
    /// A hash of the types of all members from there to the next linked one.
    run: u64,
}

fn neighbours(partners: &[Option<usize>], members: &[KeyedMember<'_>]) -> Vec<Neighbours> {
    let mut all = Vec::with_capacity(partners.len());
    let mut previous = None;
    for run in partners.chunk_by(|one, next| one.is_none() && next.is_none()) {
        if run[0].is_some() {
            previous = run[0];
            all.push(Neighbours::default());
            continue;
        }
        let types: Vec<_> = members[all.len()..][..run.len()]
            .iter()
            .map(|member| member.ty)
            .collect();
        let hashed = hash(types);
        for distance in 0..run.len() {
            all.push(Neighbours {
                previous,
                distance,
                run: hashed,
            });
        }
    }
    all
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
