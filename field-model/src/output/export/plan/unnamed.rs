//! The names that an export gives to unnamed types.

use foldhash::HashMap;

use super::Plan;
use crate::graph::TypeId;
use crate::names::holders::{Style, holders};
use crate::names::unnamed::placeholder_scope;

const STYLE: Style = Style {
    needs_name: |definition| placeholder_scope(&definition.name()).is_some(),
    member: "_",
    global: |global| format!("{global}_type"),
    unheld: |scope, _, first_member| match first_member {
        Some(member) => format!("{scope}unnamed_{member}"),
        None => format!("{scope}unnamed"),
    },
};

/// A name, with its scopes and not yet cleaned, for each type of `plan` whose own name says nothing.
pub(super) fn names(plan: &Plan<'_>) -> HashMap<TypeId, String> {
    let records = plan
        .records
        .iter()
        .filter_map(|record| record.source.definition());
    let enums = plan.enums.iter().map(|enumeration| enumeration.source);
    let types = Vec::from_iter(records.chain(enums));
    let aliases = plan.aliases.iter().map(|alias| alias.source);
    holders(
        plan.graph,
        &types,
        plan.graph.typedefs().chain(aliases),
        &STYLE,
    )
}
