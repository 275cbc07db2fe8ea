//! Pairs types that share a name, or have none, by what they contain.

use std::cmp::Reverse;

use foldhash::HashMap;

use crate::analysis::links::Links;
use crate::graph::{Definition, Member, MemberKind};
use crate::walk::hash;

/// Links types that share a name: by their members' names, then by their decorated names, sizes and kinds.
pub(super) fn link_same_named(old: &[Definition<'_>], new: &[Definition<'_>]) -> Links {
    let mut links = Links::new(old.len(), new.len());
    link_by_member_names(&mut links, old, new);
    links.by(|at| old[at].unique_name(), |at| new[at].unique_name());
    links.by(
        |at| Some((old[at].kind(), old[at].size())),
        |at| Some((new[at].kind(), new[at].size())),
    );
    links.by(|at| Some(old[at].kind()), |at| Some(new[at].kind()));
    links
}

/// Links the unnamed enums of one scope, which have nothing to go by except their enumerators.
pub(super) fn link_unnamed_enums(old: &[Definition<'_>], new: &[Definition<'_>]) -> Links {
    let mut links = Links::new(old.len(), new.len());
    links.by(
        |at| Some(hash_of_enumerators(old[at])),
        |at| Some(hash_of_enumerators(new[at])),
    );
    link_by_member_names(&mut links, old, new);
    links
}

fn hash_of_enumerators(ty: Definition<'_>) -> u64 {
    let mut enumerators = Vec::new();
    for member in ty.enumerators() {
        enumerators.push((
            member.name_bytes(),
            member.value().map(|value| value.to_string()),
        ));
    }
    hash(enumerators)
}

fn member_names(ty: Definition<'_>) -> Vec<&[u8]> {
    let members = ty.members_of(&[MemberKind::Field, MemberKind::Enumerator]);
    members.map(Member::name_bytes).collect()
}

/// Links the types whose members all have the same names, and then those that have the most names in common.
fn link_by_member_names(links: &mut Links, old: &[Definition<'_>], new: &[Definition<'_>]) {
    links.by(
        |at| Some(hash(member_names(old[at]))),
        |at| Some(hash(member_names(new[at]))),
    );

    // For each member name, the one new type that has it. A name that several have says nothing.
    let mut owners = HashMap::<&[u8], Option<usize>>::default();
    for (at, &ty) in new.iter().enumerate() {
        if links.backward[at].is_some() {
            continue;
        }
        for name in member_names(ty) {
            let is_first = !owners.contains_key(name);
            owners.insert(name, if is_first { Some(at) } else { None });
        }
    }
    let mut candidates = Vec::new();
    for (old_at, &ty) in old.iter().enumerate() {
        let mut names_in_common = HashMap::<usize, usize>::default();
        for name in member_names(ty) {
            if let Some(&Some(owner)) = owners.get(name) {
                *names_in_common.entry(owner).or_default() += 1;
            }
        }
        for (new_at, count) in names_in_common {
            candidates.push((Reverse(count), old_at, new_at));
        }
    }
    candidates.sort_unstable();
    for (_, old_at, new_at) in candidates {
        links.link(old_at, new_at);
    }
}
