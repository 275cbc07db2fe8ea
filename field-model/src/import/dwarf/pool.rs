//! The items of many units, with one copy of each that they repeat.
//!
//! Units are read on all cores, a batch at a time, and only their new items are kept, so memory follows the number of
//! distinct types. The first copy in the file's order is the one that stays, whatever the number of threads.

use std::collections::hash_map::Entry;
use std::sync::Mutex;

use foldhash::HashMap;

use super::identity::Identities;
use super::item::{Flags, Item, Items, Reference, Tag};
use super::language::Language;
use super::losses::Losses;
use super::program::Program;
use super::scan::Scanned;
use super::templates;
use crate::budget::Budget;
use crate::parallel;
use crate::{Loss, limits};

/// How many bytes of units are read between two merges. The first batches are smaller, as most of their items are new.
const BATCH_BYTES: usize = 4 << 20;

/// Marks an index as one into a unit's new items, and not yet into the pool.
const NEW: u32 = 1 << 31;

pub(super) struct Pool<'p, 'a> {
    program: &'p Program<'a>,
    wants_functions: bool,
    pub(super) items: Items<'a>,
    by_key: HashMap<u64, u32>,
    /// For each unit that was read, the offsets of its entries in order, with their items.
    entries: Vec<Option<Vec<(u32, u32)>>>,
    losses: Losses,
}

/// What one unit adds.
struct Addition<'a> {
    unit: usize,
    language: Language,
    items: Items<'a>,
    keys: Vec<u64>,
    entries: Vec<(u32, u32)>,
    needs: Vec<u32>,
    losses: Vec<Loss>,
}

/// The buffers of one thread.
#[derive(Default)]
struct Scratch<'a> {
    scanned: Scanned<'a>,
    by_offset: HashMap<u32, u32>,
}

/// What rebuilding names may take, for units of so many bytes.
fn name_budget(bytes: usize) -> Budget {
    Budget::new(bytes.saturating_mul(limits::DWARF_TEXT_PER_BYTE))
}

impl<'p, 'a> Pool<'p, 'a> {
    pub(super) fn new(program: &'p Program<'a>, wants_functions: bool) -> Self {
        let (items, by_key) = Default::default();
        Self {
            program,
            wants_functions,
            items,
            by_key,
            entries: vec![None; program.units.len()],
            losses: program.losses.clone(),
        }
    }

    /// Reads those of `units` that are not read yet, and all the units that they refer to.
    pub(super) fn read(&mut self, units: impl IntoIterator<Item = usize>) {
        let mut wanted: Vec<_> = units.into_iter().map(|unit| (unit, None)).collect();
        let (spare, mut batch_bytes) = (Mutex::new(Vec::new()), BATCH_BYTES / 16);
        while !wanted.is_empty() {
            wanted.retain(|&(unit, _)| self.entries[unit].is_none());
            wanted.sort_unstable();
            wanted.dedup_by_key(|(unit, _)| *unit);
            let (mut rest, mut needed) = (&wanted[..], Vec::new());
            while !rest.is_empty() {
                let mut bytes = 0;
                let fits = |&&(unit, _): &&(usize, _)| {
                    bytes += self.program.units[unit].len();
                    bytes < batch_bytes
                };
                let count = rest
                    .iter()
                    .take_while(fits)
                    .count()
                    .max(2 * rayon::current_num_threads());
                let batch;
                (batch, rest) = rest.split_at(count.min(rest.len()));
                batch_bytes = BATCH_BYTES.min(2 * batch_bytes);
                let read = |&(unit, importer): &(usize, Option<Language>)| {
                    let mut scratch = spare
                        .lock()
                        .ok()
                        .and_then(|mut spare| spare.pop())
                        .unwrap_or_default();
                    let addition = self.read_unit(unit, importer, &mut scratch);
                    spare
                        .lock()
                        .into_iter()
                        .zip([scratch])
                        .for_each(|(mut spare, scratch)| spare.push(scratch));
                    addition
                };
                let additions = parallel::jobs(batch, read);
                for addition in additions.into_iter().flatten() {
                    needed.extend(
                        addition
                            .needs
                            .iter()
                            .map(|&unit| (unit as usize, Some(addition.language))),
                    );
                    self.merge(addition);
                }
            }
            wanted = needed;
        }
        self.link();
    }

    fn read_unit(
        &self,
        unit: usize,
        importer: Option<Language>,
        scratch: &mut Scratch<'a>,
    ) -> Option<Addition<'a>> {
        let Scratch { scanned, by_offset } = scratch;
        let language = scanned.scan(self.program, unit, importer, self.wants_functions)?;
        // Clearing a table costs as much as its largest use, and thousands of small units may follow a large one.
        by_offset.clear();
        by_offset.shrink_to(16 * scanned.items.items.len());
        by_offset.extend(
            (0..)
                .zip(&scanned.items.items)
                .map(|(index, item)| (item.at.offset, index)),
        );
        let find = |to: Reference| {
            by_offset
                .get(&to.offset)
                .filter(|_| to.unit == unit as u32)
                .map(|&it| it as usize)
        };
        scanned.items.name_types(find);
        templates::name_instances(
            &mut scanned.items,
            find,
            name_budget(self.program.units[unit].len()),
        );

        let mut identities = Identities::new(&scanned.items, find, self.byte_bits());
        let (mut items, mut keys) = (Items::default(), Vec::new());
        let entry = |(index, item): (usize, &Item<'_>)| {
            let key = identities.key(index);
            let known = self.by_key.get(&key).copied();
            let copy = || {
                keys.push(key);
                NEW | items.copy(&scanned.items, index)
            };
            (item.at.offset, known.unwrap_or_else(copy))
        };
        let entries = scanned.items.items.iter().enumerate().map(entry).collect();
        let mut needs = std::mem::take(&mut scanned.needs);
        needs.sort_unstable();
        needs.dedup();
        Some(Addition {
            unit,
            language,
            items,
            keys,
            entries,
            needs,
            losses: std::mem::take(&mut scanned.losses),
        })
    }

    fn merge(&mut self, mut addition: Addition<'a>) {
        for (_, index) in addition
            .entries
            .iter_mut()
            .filter(|(_, index)| index & NEW != 0)
        {
            let new = (*index & !NEW) as usize;
            *index = match self.by_key.entry(addition.keys[new]) {
                Entry::Occupied(known) => *known.get(),
                Entry::Vacant(free) => *free.insert(self.items.copy(&addition.items, new)),
            };
        }
        self.entries[addition.unit] = Some(addition.entries);
        for loss in addition.losses {
            self.losses.add(loss);
        }
    }

    /// The items, and what was lost of the program and of the units that were read.
    pub(super) fn finish(self) -> (Items<'a>, Losses) {
        (self.items, self.losses)
    }

    /// Turns every reference into the index of an item.
    fn link(&mut self) {
        let entries = &self.entries;
        let link = |reference: &mut Reference| {
            if let Some(entries) = entries.get(reference.unit as usize) {
                let entries = entries.as_deref().unwrap_or_default();
                let found = entries.binary_search_by_key(&reference.offset, |&(offset, _)| offset);
                *reference = found.map_or(Reference::BROKEN, |at| Reference::linked(entries[at].1));
            }
        };
        parallel::for_each(&mut self.items.parts, |part| link(&mut part.ty));
        parallel::for_each(&mut self.items.items, |item| {
            [
                &mut item.scope,
                &mut item.ty,
                &mut item.origin,
                &mut item.class,
            ]
            .into_iter()
            .for_each(link);
        });
        self.items.name_types(Reference::index);
        // With type units, the arguments of a template are in other units than its instance.
        let bytes = self.program.units.iter().map(|unit| unit.len()).sum();
        templates::name_instances(&mut self.items, Reference::index, name_budget(bytes));
    }

    fn byte_bits(&self) -> u8 {
        self.program.platform.machine.byte_bits
    }

    /// For each item, the one that stands for it. Only now can a declaration find its definition in another unit, and
    /// types that refer to other units be compared. `is_known` tells the names whose definitions have all been read.
    pub(super) fn representatives(&self, is_known: impl Fn(&Item<'_>) -> bool) -> Vec<u32> {
        let mut identities = Identities::new(&self.items, Reference::index, self.byte_bits());
        identities.pair_declarations(is_known);
        let is_stand_in = |item: &Item<'_>| {
            item.tag == Tag::Forward || item.tag.is_definition() && !item.is_defined()
        };
        let (mut first, mut all) = (
            HashMap::default(),
            Vec::with_capacity(self.items.items.len()),
        );
        for (index, item) in (0..).zip(&self.items.items) {
            all.push(if is_stand_in(item) {
                index
            } else {
                *first.entry(identities.key(index as usize)).or_insert(index)
            });
        }
        for (index, item) in self.items.items.iter().enumerate() {
            if item.tag.is_definition() && item.has(Flags::DECLARATION) {
                all[index] = match identities.definition(index) {
                    Some(definition) => all[definition],
                    None => *first.entry(identities.key(index)).or_insert(index as u32),
                };
            }
        }
        for (index, item) in self.items.items.iter().enumerate() {
            if let (Tag::Forward, Some(target)) = (item.tag, item.ty.index()) {
                all[index] = all[target];
            }
        }
        all
    }
}
