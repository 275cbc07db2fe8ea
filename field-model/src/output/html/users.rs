//! Which entries of a report use each type.

use serde::Serialize;

use super::catalog::Catalog;
use super::row::Role;
use super::table::shown;
use crate::graph::Type;
use crate::limits::REPORT_VARIANT_FIELDS;
use crate::names::Named;

/// How one entry uses another, the closest tie first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Use {
    Derives,
    Holds,
    Points,
    Names,
    Global,
    Typedef,
}

/// For each of `entries`, the others whose tables lead to it, each with its closest tie.
pub(super) fn users<'g>(
    entries: impl ExactSizeIterator<Item = Option<Named<'g>>>,
    catalog: &Catalog<'g>,
) -> Vec<Vec<(u32, Use)>> {
    let mut users: Vec<Vec<(u32, Use)>> = vec![Vec::new(); entries.len()];
    for (user, entry) in (0..).zip(entries) {
        let mut note = |ty: Type<'g>, tie: &dyn Fn(bool, bool) -> Use| {
            let held = catalog.held(ty);
            for (used, pointed) in catalog
                .targets(ty)
                .into_iter()
                .filter(|&(used, _)| used != user)
            {
                let how = tie(held == Some(used), pointed);
                match users[used as usize].last_mut() {
                    Some((last, closest)) if *last == user => *closest = how.min(*closest),
                    _ => users[used as usize].push((user, how)),
                }
            }
        };
        match entry {
            Some(Named::Definition(definition)) => {
                let fields = definition
                    .variants()
                    .flat_map(|variant| variant.fields().take(REPORT_VARIANT_FIELDS));
                for (member, role) in
                    shown(definition).chain(fields.map(|field| (field, Role::Composite)))
                {
                    note(member.ty(), &|is_held, pointed| match role {
                        Role::Static | Role::Method => Use::Names,
                        Role::Base | Role::VirtualBase | Role::Interface if is_held => Use::Derives,
                        _ if is_held => Use::Holds,
                        _ if pointed => Use::Points,
                        _ => Use::Names,
                    });
                }
            }
            Some(Named::Typedef(typedef)) => note(typedef.ty(), &|_, _| Use::Typedef),
            Some(other) => note(other.ty(), &|_, _| Use::Global),
            None => {}
        }
    }
    users
}
