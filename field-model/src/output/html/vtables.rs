//! The whole vtables of a class, as a page lists them.

use foldhash::HashMap;
use serde::Serialize;

use super::pool::Pool;
use super::row::Exact;
use crate::analysis::vtable::Slot;
use crate::graph::{Definition, Language, MemberKind};
use crate::limits::REPORT_SPELLING;
use crate::output::show;
use crate::text::shortened;

#[derive(Serialize)]
pub(super) struct Vtable {
    /// The spelling of the class that it is for.
    base: usize,
    offset: Option<Exact>,
    incomplete: Option<String>,
    /// The index, the declaration, the spelling of the overrider, and remarks.
    slots: Vec<(Option<u32>, String, usize, String)>,
}

/// For each class with a vtable, how many members it and its bases have. That is about what its vtables cost to find.
/// `order` has each class after its bases.
pub(super) fn weights<'g>(order: &[Definition<'g>]) -> HashMap<Definition<'g>, usize> {
    let mut weights = HashMap::<_, usize>::default();
    for &class in order
        .iter()
        .filter(|class| class.language() == Language::Cpp)
    {
        let inherited = class
            .bases()
            .filter_map(|base| weights.get(&base.ty().definition()?).copied())
            .reduce(usize::saturating_add);
        if inherited.is_some()
            || class
                .members_of(&[MemberKind::VtablePointer])
                .next()
                .is_some()
        {
            weights.insert(
                class,
                inherited.unwrap_or(0).saturating_add(class.members().len()),
            );
        }
    }
    weights
}

/// The error says why they are unknown.
pub(super) fn of<'g>(
    class: Definition<'g>,
    pool: &mut Pool<'_, 'g>,
) -> Result<Vec<Vtable>, String> {
    let tables = class.vtables().map_err(|error| error.to_string())?;
    let tables = tables.iter().map(|table| {
        let base = pool.spelling(table.base().ty(), Language::Cpp);
        let slot = |slot: &Slot<'g>| {
            let (code, remarks) = show::slot_in_words(slot);
            let [code, remarks] = [code, remarks].map(|text| shortened(&text, REPORT_SPELLING));
            (
                slot.index(),
                code,
                pool.spelling(slot.overrider().ty(), Language::Cpp),
                remarks,
            )
        };
        Vtable {
            base,
            offset: table.offset().map(Exact),
            incomplete: table.incomplete().map(str::to_owned),
            slots: table.slots().iter().map(slot).collect(),
        }
    });
    Ok(tables.collect())
}
