//! Which function a call through a vtable reaches, and which slot a method has.

use super::table::{Slot, SlotKind, Vtable};
use crate::graph::Definition;
use crate::{Error, ErrorKind, Result, number};

/// The answer of [`Definition::slots_at`].
#[derive(Clone, Debug)]
pub struct FoundSlots<'g> {
    pub(crate) question: String,
    tables: Vec<Vtable<'g>>,
    /// A table and one of its slots, by their positions.
    found: Vec<(usize, usize)>,
}

impl<'g> FoundSlots<'g> {
    /// Each slot with its table, in the order of the tables. There is at least one.
    pub fn all(&self) -> impl Iterator<Item = (&Vtable<'g>, &Slot<'g>)> {
        self.found
            .iter()
            .map(|&(table, slot)| (&self.tables[table], &self.tables[table].slots[slot]))
    }
}

impl<'g> Definition<'g> {
    /// The slots at `position` in its vtables: a byte offset as in `call [rax+0x18]`, an index such as `[3]`, or the
    /// name of a method. It is an error if there is none, or if a slot whose index is unknown could be the one.
    pub fn slots_at(self, position: &str) -> Result<FoundSlots<'g>> {
        let (tables, position) = (self.vtables()?, position.trim());
        let is_named = |slot: &Slot<'_>| match slot.kind {
            SlotKind::Method => slot.method.name() == position || slot.name() == position,
            _ => position.starts_with('~') && slot.name().contains(position),
        };
        let is_name = tables.iter().flat_map(|table| &table.slots).any(is_named);
        let index = position
            .strip_prefix('[')
            .and_then(|rest| rest.strip_suffix(']'))
            .map(number::parse)
            .transpose()?;
        let offset = match number::parse(position) {
            _ if is_name || index.is_some() => None,
            Err(error) if position.starts_with(|first: char| first.is_ascii_digit()) => {
                return Err(error);
            }
            parsed => parsed.ok(),
        };
        let mut found = Vec::new();
        for (at, table) in tables.iter().enumerate() {
            let wanted = index.or(offset.and_then(|offset| offset.checked_div(table.slot_size)));
            let is_it = |slot: &Slot<'_>| {
                wanted.map_or_else(
                    || is_named(slot),
                    |it| slot.index.map(u64::from) == Some(it),
                )
            };
            let (before, slots) = (found.len(), table.slots.iter().enumerate());
            found.extend(
                slots
                    .filter(|(_, slot)| is_it(slot))
                    .map(|(slot, _)| (at, slot)),
            );
            let is_inside = wanted.is_some_and(|wanted| wanted < table.slots.len() as u64);
            let doubt = table
                .slots
                .iter()
                .find_map(Slot::unknown)
                .filter(|_| is_inside);
            if let Some(why) = doubt
                .or(table.incomplete().map(Into::into))
                .filter(|_| wanted.is_some() && found.len() == before)
            {
                let message = format!(
                    "`{position}` in the vtable for `{}` is unknown: {why}",
                    table.base.name()
                );
                return Err(Error::new(ErrorKind::UnknownLayout, message));
            }
        }
        if found.is_empty() {
            let lacks = if tables.is_empty() {
                "no vtable".to_owned()
            } else {
                format!("no vtable slot at `{position}`")
            };
            return Err(Error::new(
                ErrorKind::NotFound,
                format!("`{}` has {lacks}", self.name()),
            ));
        }
        Ok(FoundSlots {
            question: position.to_owned(),
            tables,
            found,
        })
    }
}
