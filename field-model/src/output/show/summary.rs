//! The lines under a declaration: its size, its waste, and what is unknown.

use super::{Layout, Printer};
use crate::analysis::reorder::Reordering;
use crate::graph::{Definition, Format, Kind, TypeFlags};
use crate::layout::Padding;
use crate::limits;
use crate::text::counted;

impl Printer<'_> {
    pub(super) fn summary(&self, definition: Definition<'_>, layout: &Layout<'_>) -> Vec<String> {
        let mut facts = Vec::new();
        let size = layout.as_ref().map_or(definition.size(), |(size, _)| Some(*size));
        facts.extend(size.map(|size| format!("size {}", self.options.number(size))));
        facts.extend(definition.alignment().map(|alignment| format!("alignment {alignment}")));
        facts.extend(
            definition
                .heap_size()
                .filter(|_| size == definition.size())
                .map(|size| format!("{} on the heap", counted(size, "byte"))),
        );
        let mut lines = Vec::new();
        let has_no_bytes = definition.has_no_bytes();
        match layout {
            Ok(_) if definition.kind() == Kind::Enum || definition.has_variants() => {}
            Ok((size, members)) => {
                facts.push(waste(&Padding::of(*size, members)));
                let cache_lines = size.div_ceil(self.options.cache_line.get());
                facts.extend((cache_lines > 0).then(|| counted(cache_lines, "cache line")));
            }
            // The slots, or the keyword `interface`, have said it.
            Err(_) if has_no_bytes => lines.extend(definition.incomplete().map(|why| format!("incomplete: {why}"))),
            Err(why) => lines.push(format!("layout unknown: {why}")),
        }
        if has_no_bytes
            && definition.graph().format() == Format::Nano
            && matches!(definition.kind(), Kind::Class | Kind::Struct)
        {
            lines.extend(definition.placement().reason().map(|breakdown| breakdown.message.clone()));
        }
        if definition.kind() == Kind::Enum && definition.graph().format() == Format::Nano {
            lines.push("an image holds no enumerators".to_owned());
        }
        if definition.flags().contains(TypeFlags::REORDERED | TypeFlags::SEQUENTIAL) {
            lines.push("declared sequential, but the runtime chooses the order of its fields".to_owned());
        }
        lines.extend(
            definition
                .blittable()
                .map(|answer| answer.map_or_else(|why| format!("not blittable: {why}"), |()| "blittable".into())),
        );
        if self.stopped {
            let (depth, length) = (limits::EXPAND_DEPTH, limits::EXPAND_LINES);
            lines.push(format!("some members stay closed, at the limit of {depth} levels or {length} lines"));
        }
        (!facts.is_empty()).then(|| facts.join(", ")).into_iter().chain(lines).collect()
    }
}

pub(super) fn reordering(answer: Result<Reordering<'_>, String>) -> String {
    let order = match answer {
        Ok(order) => order,
        Err(why) => return format!("not reordered: {why}"),
    };
    let (old, new) = (order.size() + order.saved(), order.size());
    match (order.saved(), order.is_smallest()) {
        (0, true) => "no order is smaller".to_owned(),
        (0, false) => "no smaller order was found, but there are too many to try all".to_owned(),
        (saved, true) => format!("reordered: saves {}, from {old} to {new}", counted(saved, "byte")),
        (saved, false) => {
            format!("reordered: saves {}, from {old} to {new}; not all orders were tried", counted(saved, "byte"))
        }
    }
}

fn waste(padding: &Padding) -> String {
    let in_holes = padding.bytes() - padding.tail;
    let parts = [
        (in_holes, format!("{} in {}", counted(in_holes, "byte"), counted(padding.holes.len() as u64, "hole"))),
        (padding.tail, format!("{} of tail padding", counted(padding.tail, "byte"))),
        (padding.bits, counted(padding.bits, "unused bit")),
    ];
    let present: Vec<_> = parts.into_iter().filter(|&(amount, _)| amount > 0).map(|(_, words)| words).collect();
    if present.is_empty() { "no padding".to_owned() } else { present.join(", ") }
}
