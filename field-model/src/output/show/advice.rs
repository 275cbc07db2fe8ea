//! What there is to say of another order of a type's fields.

use serde_json::{Value as Json, json};

use crate::analysis::reorder::{Move, Reordering};
use crate::graph::{Definition, Member};
use crate::output::text::SHOWN;
use crate::output::without_nulls;
use crate::text::counted;

/// What the order saves, the moves that lead to it, and what it keeps and rests on.
pub(crate) fn reordering(
    owner: Definition<'_>,
    answer: Result<Reordering<'_>, String>,
) -> Vec<String> {
    let order = match answer {
        Ok(order) => order,
        Err(why) => return vec![format!("not reordered: {why}")],
    };
    let mut lines = vec![saving(owner, &order)];
    lines.extend(order.moves().iter().map(Move::to_string));
    if !order.has_fewest_moves() {
        lines.push("fewer moves may do; there are too many ways to try all".to_owned());
    }
    if order.changes_initialisation() {
        lines.extend(order.moves().iter().filter_map(initialisation));
    }
    if let Some([first, second]) = order.joined_bit_fields() {
        let (first, second) = (first.name(), second.name());
        lines.push(format!(
            "the bit fields `{first}` and `{second}` come together, so two threads must not write them at once"
        ));
    }
    if let Some(parent) = order.parent() {
        let name = parent.name();
        lines.push(format!(
            "`{name}` stays first, as C code may cast between a struct and its first member"
        ));
    }
    lines.extend(groups(order.group_starts()));
    if let Some(padding) = order.written_padding() {
        let name = padding.name();
        lines.push(format!(
            "`{name}` looks like padding, so nothing up to it moves"
        ));
    }
    for what in order.assumptions() {
        lines.push(format!("this assumes that {what}"));
    }
    lines
}

fn saving(owner: Definition<'_>, order: &Reordering<'_>) -> String {
    let (new, place) = match order.heap_size() {
        Some(size) => (size, " on the heap"),
        None => (order.size(), ""),
    };
    let (old, saved) = (
        new.saturating_add(order.saved()),
        counted(order.saved(), "byte"),
    );
    let has_anchors = order.parent().is_some() || !order.group_starts().is_empty();
    match (order.saved(), order.is_smallest()) {
        (0, true) if has_anchors => format!(
            "no order that keeps the meaning of `{}` is smaller",
            owner.source_name()
        ),
        (0, true) => "no order is smaller".to_owned(),
        (0, false) => "no smaller order was found, but there are too many to try all".to_owned(),
        (_, true) => format!("reordered: saves {saved}{place}, from {old} to {new}"),
        (_, false) => format!(
            "reordered: saves {saved}{place}, from {old} to {new}; not all orders were tried"
        ),
    }
}

fn initialisation(step: &Move<'_>) -> Option<String> {
    let (first, last) = step.passed?;
    let passed = if first == last {
        format!("`{}`", first.name())
    } else {
        format!("`{}` to `{}`", first.name(), last.name())
    };
    let (now, was) = if step.is_earlier {
        ("before", "after")
    } else {
        ("after", "before")
    };
    Some(format!(
        "its constructors then initialise {} {now} {passed}, not {was}",
        step.fields
    ))
}

fn groups(starts: &[Member<'_>]) -> Option<String> {
    let mut names = Vec::new();
    for start in starts.iter().take(SHOWN) {
        names.push(format!("`{}`", start.name()));
    }
    if starts.len() > SHOWN {
        names.push(format!("{} more", starts.len() - SHOWN));
    }
    let last = names.pop()?;
    let subject = if names.is_empty() {
        format!("{last} starts")
    } else {
        format!("{} and {last} each start", names.join(", "))
    };
    Some(format!(
        "{subject} a group, and nothing crosses between groups"
    ))
}

pub(super) fn json(order: &Reordering<'_>) -> Json {
    let mut moves = Vec::new();
    for step in order.moves() {
        let beside = step.beside;
        let initialised = initialisation(step).filter(|_| order.changes_initialisation());
        moves.push(without_nulls(json!({
            "member": step.fields.first.name(),
            "through": (step.fields.last != step.fields.first).then(|| step.fields.last.name()),
            "before": step.is_before.then(|| beside.first.name()),
            "after": (!step.is_before).then(|| beside.last.name()),
            "initialisation": initialised,
        })));
    }
    let groups = Vec::from_iter(order.group_starts().iter().map(|start| start.name()));
    Json::Object(without_nulls(json!({
        "saves": order.saved(),
        "smallest": order.is_smallest(),
        "moves": moves,
        "fewest_moves": order.has_fewest_moves(),
        "joined_bit_fields": order.joined_bit_fields().map(|pair| pair.map(Member::name)),
        "parent": order.parent().map(Member::name),
        "groups": (!groups.is_empty()).then_some(groups),
        "keeps": order.written_padding().map(Member::name),
        "assumptions": Some(order.assumptions()).filter(|all| !all.is_empty()),
    })))
}
