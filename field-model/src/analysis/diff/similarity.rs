//! Pairs types that share a name, or have none, by what they contain.

use std::cmp::Reverse;

use foldhash::HashMap;

use crate::analysis::links::Links;
use crate::graph::{Definition, Member, MemberKind};
use crate::walk::hash;

/// Links types that share a name: by their members' names, then by their decorated names, sizes and kinds.
pub(super) fn link_namesakes(old: &[Definition<'_>], new: &[Definition<'_>]) -> Links {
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
    let enumerators = |ty: Definition<'_>| {
        let all = ty.enumerators().map(|member| {
            (
                member.name_bytes(),
                member.value().map(|value| value.to_string()),
            )
        });
        Some(hash(all.collect::<Vec<_>>()))
    };
    let mut links = Links::new(old.len(), new.len());
    links.by(|at| enumerators(old[at]), |at| enumerators(new[at]));
    link_by_member_names(&mut links, old, new);
    links
}

fn member_names(ty: Definition<'_>) -> impl Iterator<Item = &[u8]> {
    ty.members_of(&[MemberKind::Field, MemberKind::Enumerator])
        .map(Member::name_bytes)
}

/// Links the types whose members all have the same names, and then those that have the most names in common.
fn link_by_member_names(links: &mut Links, old: &[Definition<'_>], new: &[Definition<'_>]) {
    let all_names = |ty: Definition<'_>| Some(hash(member_names(ty).collect::<Vec<_>>()));
    links.by(|at| all_names(old[at]), |at| all_names(new[at]));

    // For each member name, the one new type that has it. A name that several have says nothing.
    let mut owners = HashMap::<&[u8], Option<usize>>::default();
    for (at, &ty) in new
        .iter()
        .enumerate()
        .filter(|&(at, _)| links.backward[at].is_none())
    {
        for name in member_names(ty) {
            owners
                .entry(name)
                .and_modify(|owner| *owner = None)
                .or_insert(Some(at));
        }
    }
    let mut in_common = Vec::new();
    for (at, &ty) in old.iter().enumerate() {
        let mut partners: Vec<_> = member_names(ty)
            .filter_map(|name| *owners.get(name)?)
            .collect();
        partners.sort_unstable();
        in_common.extend(
            partners
                .chunk_by(usize::eq)
                .map(|same| (Reverse(same.len()), at, same[0])),
        );
    }
    in_common.sort_unstable();
    in_common
        .into_iter()
        .for_each(|(_, old, new)| links.link(old, new));
}
