//! Which entries of a report use each type, and through which members.

use std::borrow::Cow;

use foldhash::HashMap;
use serde::Serialize;

use super::catalog::Catalog;
use super::row::Exact;
use crate::analysis::uses::Relation;
use crate::graph::{Definition, Member, Shape};
use crate::names::Named;

/// The entry that uses, how it does, and the name and the offset of its member.
#[derive(Clone, Serialize)]
pub(super) struct User<'g>(u32, &'static str, Cow<'g, str>, Option<Exact>);

/// For each of `entries`, what `uses` lists for it, and then the typedefs and globals that lead to it.
pub(super) fn users<'g>(entries: &[Named<'g>], catalog: &Catalog<'g>) -> Vec<Vec<User<'g>>> {
    let mut users = vec![Vec::new(); entries.len()];
    for graph in catalog.graphs() {
        let mut types = Vec::new();
        let mut by_name = HashMap::<_, Vec<u32>>::default();
        for (number, &entry) in (0..).zip(entries) {
            if let Named::Definition(ty) = entry
                && std::ptr::eq(ty.graph(), graph)
            {
                types.push(ty);
                by_name.entry(ty.name()).or_default().push(number);
            }
        }
        let mut all = Vec::from_iter(graph.uses_by(&types));
        all.sort_unstable_by_key(|&(used, _)| used);
        for (used, uses) in all {
            // A bare declaration stands for a definition only if no other has that name.
            let used = match graph.get(used).shape() {
                Shape::Definition(definition) => catalog.entry(definition),
                Shape::Declared { name, .. } => match by_name.get(&name).map(Vec::as_slice) {
                    Some(&[only]) => Some(only),
                    _ => None,
                },
                _ => None,
            };
            let Some(used) = used else { continue };
            for found in uses {
                users[used as usize].extend(user(
                    found.user,
                    found.relation,
                    found.member,
                    catalog,
                ));
            }
        }
    }
    for (number, &entry) in (0..).zip(entries) {
        let relation = match entry {
            Named::Definition(_) => continue,
            Named::Typedef(_) => "typedef",
            _ => "global",
        };
        for used in catalog.targets(entry.ty()) {
            let users = &mut users[used as usize];
            if users.last().is_none_or(|last| last.0 != number) {
                users.push(User(number, relation, "".into(), None));
            }
        }
    }
    users
}

fn user<'g>(
    ty: Definition<'g>,
    relation: Relation,
    member: Option<Member<'g>>,
    catalog: &Catalog<'g>,
) -> Option<User<'g>> {
    Some(User(
        catalog.entry(ty)?,
        relation.as_str(),
        member.map(Member::name).unwrap_or_default(),
        member.and_then(Member::offset).map(Exact),
    ))
}
