//! The lines under a declaration: its size, its waste, and what is unknown.

use super::Show;
use crate::budget::Budget;
use crate::graph::{Binding, Definition, Kind, Language, Member, TypeFlags};
use crate::layout::{AwaitPoint, Layout, Padding};
use crate::limits;
use crate::output::text::SHOWN;
use crate::text::counted;

pub(super) fn summary(options: &Show, layout: &Layout<'_>) -> Vec<String> {
    let definition = layout.definition;
    let mut facts = Vec::new();
    facts.extend(
        layout
            .size
            .map(|size| format!("size {}", options.number(size))),
    );
    facts.extend(
        definition
            .alignment()
            .map(|alignment| format!("alignment {alignment}")),
    );
    let heap_size = definition
        .heap_size()
        .filter(|_| layout.size == definition.size());
    facts.extend(heap_size.map(|size| format!("{} on the heap", counted(size, "byte"))));
    if let (Ok(padding), false) = (
        &layout.padding,
        definition.kind() == Kind::Enum || definition.has_variants(),
    ) {
        facts.push(waste(padding));
        let cache_lines = layout.size.unwrap_or(0).div_ceil(options.cache_line.get());
        facts.extend((cache_lines > 0).then(|| counted(cache_lines, "cache line")));
    }
    let unknown = layout
        .padding
        .as_ref()
        .err()
        .filter(|_| !definition.has_no_bytes());
    let facts = (!facts.is_empty()).then(|| facts.join(", "));
    facts
        .into_iter()
        .chain(unknown.map(|why| format!("layout unknown: {why}")))
        .chain(remarks(layout))
        .collect()
}

/// What there is to say of a layout beside its numbers.
pub(crate) fn remarks(layout: &Layout<'_>) -> Vec<String> {
    let (definition, graph, mut lines) = (layout.definition, layout.definition.graph(), Vec::new());
    match &layout.padding {
        Ok(_) if definition.has_variants() => lines.extend(
            spread(definition)
                .into_iter()
                .chain(await_points(definition)),
        ),
        Err(_) if definition.has_no_bytes() => {
            lines.extend(
                definition
                    .incomplete()
                    .map(|why| format!("incomplete: {why}")),
            );
            // For a type with slots, the reason says what its size on the heap is made of.
            if graph.binding() == Binding::Slot
                && matches!(definition.kind(), Kind::Class | Kind::Struct)
            {
                lines.extend(
                    definition
                        .placement()
                        .reason()
                        .map(|reason| reason.message.clone()),
                );
            }
        }
        _ => {}
    }
    lines.extend(assumption(definition));
    if definition.kind() == Kind::Enum && !graph.has_enumerators() {
        lines.push("an image holds no enumerators".to_owned());
    }
    if definition
        .flags()
        .contains(TypeFlags::REORDERED | TypeFlags::SEQUENTIAL)
    {
        lines.push(
            "declared sequential, but the runtime chooses the order of its fields".to_owned(),
        );
    }
    let blittable = definition.blittable();
    lines.extend(blittable.map(|answer| {
        answer.map_or_else(
            |why| format!("not blittable: {why}"),
            |()| "blittable".into(),
        )
    }));
    if layout.truncated {
        let (depth, length) = (limits::EXPAND_DEPTH, limits::EXPAND_LINES);
        lines.push(format!(
            "some members stay closed, at the limit of {depth} levels or {length} lines"
        ));
    }
    lines
}

/// How far apart the sizes of the variants of a Rust enum are.
fn spread(definition: Definition<'_>) -> Option<String> {
    let sizes = definition
        .variant_sizes()
        .filter(|found| found.sizes.len() > 1)?;
    let (noun, largest) = (
        if definition.is_coroutine() {
            "state"
        } else {
            "variant"
        },
        sizes.largest(),
    );
    if sizes.spread() == 0 {
        return Some(format!("each {noun} holds {}", counted(largest, "byte")));
    }
    let range = format!(
        "{noun}s hold {} to {largest} bytes, a spread of {}",
        sizes.smallest(),
        sizes.spread()
    );
    let name = definition
        .variants()
        .zip(&sizes.sizes)
        .find(|&(_, &size)| size == largest)?
        .0
        .name();
    let next = sizes.second_largest().filter(|&next| next < largest);
    Some(next.map_or(range.clone(), |next| {
        format!("{range}; the largest is {name}, and the next holds {next}")
    }))
}

/// A line for each await point of a future: what it waits for, and what it keeps alive meanwhile.
fn await_points(future: Definition<'_>) -> impl Iterator<Item = String> {
    let sized = |what: String, field: Member<'_>| match field.size() {
        Some(size) => format!("{what} ({})", counted(size, "byte")),
        None => what,
    };
    let line = move |AwaitPoint {
                         state,
                         awaited,
                         kept,
                     }| {
        let source = state
            .payload()
            .definition()
            .and_then(Definition::source)
            .filter(|at| at.line > 0);
        let at = source
            .map(|source| format!(" at {source}"))
            .unwrap_or_default();
        let awaits = awaited.map(|it| {
            format!(
                " awaits {} and",
                sized(it.ty().declare("", Language::Rust), it)
            )
        });
        let mut names: Vec<_> = kept
            .iter()
            .take(SHOWN)
            .map(|&field| sized(field.name().into(), field))
            .collect();
        names.extend((kept.len() > SHOWN).then(|| format!("{} more", kept.len() - SHOWN)));
        let kept = if names.is_empty() {
            "nothing".to_owned()
        } else {
            names.join(", ")
        };
        format!(
            "{}{at}{} keeps alive {kept}",
            state.name(),
            awaits.unwrap_or_default()
        )
    };
    // Every state of a damaged file may name the same huge struct.
    let mut fields = Budget::new(limits::EXPAND_LINES);
    let is_affordable = move |point: &AwaitPoint<'_>| {
        let had_room = !fields.is_spent();
        fields.charge(point.kept.len());
        had_room
    };
    future.await_points().take_while(is_affordable).map(line)
}

/// What the offsets of virtual bases rest on, beside the file.
fn assumption(definition: Definition<'_>) -> Option<String> {
    let mut assumed = definition
        .members()
        .filter_map(|base| Some((base, base.assumption()?)));
    let (first, what) = assumed.next()?;
    Some(match assumed.count() as u64 {
        0 => format!("the offset of `{}` assumes that {what}", first.label()),
        more => {
            format!(
                "the offsets of `{}` and {} assume that {what}",
                first.label(),
                counted(more, "other virtual base")
            )
        }
    })
}

fn waste(padding: &Padding) -> String {
    let in_holes = padding.bytes() - padding.tail;
    let parts = [
        (
            in_holes,
            format!(
                "{} in {}",
                counted(in_holes, "byte"),
                counted(padding.holes.len() as u64, "hole")
            ),
        ),
        (
            padding.tail,
            format!("{} of tail padding", counted(padding.tail, "byte")),
        ),
        (padding.bits, counted(padding.bits, "unused bit")),
    ];
    let present: Vec<_> = parts
        .into_iter()
        .filter(|&(amount, _)| amount > 0)
        .map(|(_, words)| words)
        .collect();
    let deliberate: u64 = padding.deliberate.iter().map(|gap| gap.size).sum();
    let asked_for = format!("{} of deliberate padding", counted(deliberate, "byte"));
    match (present.is_empty(), deliberate) {
        (true, 0) => "no padding".to_owned(),
        (true, _) => format!("no waste, {asked_for}"),
        (false, 0) => present.join(", "),
        (false, _) => format!("{}, {asked_for}", present.join(", ")),
    }
}
