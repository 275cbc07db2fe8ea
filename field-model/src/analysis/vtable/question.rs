//! Which function a call through a vtable reaches, and which slot a method has.

use crate::abi::vtable::{Slot, SlotKind, Vtable};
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
            .map(|&(table, slot)| (&self.tables[table], &self.tables[table].slots()[slot]))
    }
}

impl<'g> Definition<'g> {
    /// The slots at `position` in its vtables: a byte offset as in `call [rax+0x18]`, an index such as `[3]`, or the
    /// name of a method. It is an error if there is none, or if a slot whose index is unknown could be the one.
    pub fn slots_at(self, position: &str) -> Result<FoundSlots<'g>> {
        let tables = self.vtables()?;
        let position = position.trim();
        let question = Question::parse(position, &tables)?;
        let mut found = Vec::new();
        for (table_position, table) in tables.iter().enumerate() {
            let index = question.index_in(table);
            let found_before = found.len();
            for (slot_position, slot) in table.slots().iter().enumerate() {
                let is_wanted = match index {
                    Some(index) => slot.index().map(u64::from) == Some(index),
                    None => has_name(slot, position),
                };
                if is_wanted {
                    found.push((table_position, slot_position));
                }
            }
            if found.len() == found_before
                && let Some(why) = index.and_then(|index| why_slot_is_unknown(table, index))
            {
                let base = table.base().name();
                let message = format!("`{position}` in the vtable for `{base}` is unknown: {why}");
                return Err(Error::new(ErrorKind::UnknownLayout, message));
            }
        }
        if found.is_empty() {
            let message = if tables.is_empty() {
                format!("`{}` has no vtable", self.name())
            } else {
                format!("`{}` has no vtable slot at `{position}`", self.name())
            };
            return Err(Error::new(ErrorKind::NotFound, message));
        }
        Ok(FoundSlots {
            question: position.to_owned(),
            tables,
            found,
        })
    }
}

/// How a slot is asked for.
enum Question {
    Index(u64),
    Offset(u64),
    Name,
}

impl Question {
    fn parse(text: &str, tables: &[Vtable<'_>]) -> Result<Self> {
        if let Some(index) = text
            .strip_prefix('[')
            .and_then(|rest| rest.strip_suffix(']'))
        {
            return number::parse(index).map(Self::Index);
        }
        if tables
            .iter()
            .flat_map(Vtable::slots)
            .any(|slot| has_name(slot, text))
        {
            return Ok(Self::Name);
        }
        match number::parse(text) {
            Ok(offset) => Ok(Self::Offset(offset)),
            Err(error) if text.starts_with(|first: char| first.is_ascii_digit()) => Err(error),
            Err(_) => Ok(Self::Name),
        }
    }

    fn index_in(&self, table: &Vtable<'_>) -> Option<u64> {
        match *self {
            Self::Index(index) => Some(index),
            Self::Offset(offset) => offset.checked_div(table.slot_size()),
            Self::Name => None,
        }
    }
}

fn has_name(slot: &Slot<'_>, name: &str) -> bool {
    match slot.kind() {
        SlotKind::Method => slot.method().name() == name || slot.name() == name,
        _ => name.starts_with('~') && slot.name().contains(name),
    }
}

/// Why `table` may have a slot with this index, although it lists none.
fn why_slot_is_unknown(table: &Vtable<'_>, index: u64) -> Option<String> {
    let slots = table.slots();
    if index < slots.len() as u64
        && let Some(why) = slots.iter().find_map(Slot::unknown)
    {
        return Some(why.into_owned());
    }
    table.incomplete().map(str::to_owned)
}
