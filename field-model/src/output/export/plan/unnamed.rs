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
    unheld: |scope, _, first| {
        format!(
            "{scope}unnamed{}",
            first.map(|first| format!("_{first}")).unwrap_or_default()
        )
    },
};

/// A name, with its scopes and not yet cleaned, for each type of `plan` whose own name says nothing.
pub(super) fn names(plan: &Plan<'_>) -> HashMap<TypeId, String> {
    let records = plan
        .records
        .iter()
        .filter_map(|record| record.source.definition());
    let types = Vec::from_iter(records.chain(plan.enums.iter().map(|it| it.source)));
    holders(
        plan.graph,
        &types,
        plan.graph
            .typedefs()
            .chain(plan.aliases.iter().map(|alias| alias.source)),
        &STYLE,
    )
}
