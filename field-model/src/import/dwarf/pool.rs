//! The items of many units, with one copy of each that they repeat.
//!
//! Units are read on all cores, a batch at a time, and only their new items are kept, so memory follows the number of
//! distinct types. The first copy in the file's order is the one that stays, whatever the number of threads.
//!
//! A unit that is most of its program has little to repeat. It is read in pieces on all cores, and kept whole.

use std::collections::hash_map::Entry;
use std::sync::Mutex;

use foldhash::HashMap;

use super::identity::Identities;
use super::item::{Flags, Item, Items, Reference, Tag};
use super::language::Language;
use super::losses::Losses;
use super::pieces;
use super::positions::Positions;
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
    /// Those of all the program's units.
    bytes: usize,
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
    contents: Contents<'a>,
    needs: Vec<u32>,
    losses: Vec<Loss>,
}

enum Contents<'a> {
    /// The items that the pool lacked, with their keys, and the unit's entries.
    New {
        items: Items<'a>,
        keys: Vec<u64>,
        entries: Vec<(u32, u32)>,
    },
    /// All the items of each piece.
    Whole(Vec<Items<'a>>),
}

/// The buffers of one thread.
#[derive(Default)]
struct Scratch<'a> {
    scanned: Scanned<'a>,
    positions: Positions,
    keys: Vec<u64>,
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
            bytes: program.units.iter().map(|unit| unit.len()).sum(),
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
        if let Some(addition) = self.read_in_pieces(unit, importer) {
            return Some(addition);
        }
        let Scratch {
            scanned,
            positions,
            keys: all_keys,
        } = scratch;
        let language = scanned.scan(self.program, unit, None, importer, self.wants_functions)?;
        positions.fill(scanned.items.items.iter().map(|item| item.at.offset));
        let find = |to: Reference| positions.get(to.offset).filter(|_| to.unit == unit as u32);
        scanned.items.name_types(find);
        templates::name_instances(
            &mut scanned.items,
            find,
            name_budget(self.program.units[unit].len()),
        );

        let mut identities = Identities::new(&scanned.items, find, self.byte_bits());
        all_keys.clear();
        all_keys.extend((0..scanned.items.items.len()).map(|index| identities.key(index)));
        // Most look-ups miss the cache. In a loop of their own they overlap.
        let mut entries = Vec::with_capacity(all_keys.len());
        for (item, key) in scanned.items.items.iter().zip(&*all_keys) {
            entries.push((item.at.offset, *self.by_key.get(key).unwrap_or(&NEW)));
        }
        let (mut items, mut keys) = (Items::default(), Vec::new());
        for (index, (_, known)) in entries.iter_mut().enumerate() {
            if *known == NEW {
                keys.push(all_keys[index]);
                *known |= items.copy(&scanned.items, index);
            }
        }
        let mut needs = std::mem::take(&mut scanned.needs);
        needs.sort_unstable();
        needs.dedup();
        Some(Addition {
            unit,
            language,
            contents: Contents::New {
                items,
                keys,
                entries,
            },
            needs,
            losses: std::mem::take(&mut scanned.losses),
        })
    }

    /// `None` unless `unit` is most of the program. A damaged unit is read in one piece, which tells what is lost.
    fn read_in_pieces(&self, unit: usize, importer: Option<Language>) -> Option<Addition<'a>> {
        let own = &self.program.units[unit];
        if own.len() <= self.bytes / 2 || !pieces::may_be_cut(own) {
            return None;
        }
        let read = parallel::jobs(pieces::of(own).ok()?, |piece| {
            let mut scanned = Scanned::default();
            let language = scanned.scan(
                self.program,
                unit,
                Some(&piece),
                importer,
                self.wants_functions,
            )?;
            scanned.losses.is_empty().then_some((language, scanned))
        });
        let (mut language, mut items, mut needs) = (None, Vec::new(), Vec::new());
        for piece in read {
            let (own_language, mut scanned) = piece?;
            language = Some(own_language);
            items.push(scanned.items);
            needs.append(&mut scanned.needs);
        }
        Some(Addition {
            unit,
            language: language?,
            contents: Contents::Whole(items),
            needs,
            losses: Vec::new(),
        })
    }

    fn merge(&mut self, addition: Addition<'a>) {
        let entries = match addition.contents {
            Contents::New {
                items,
                keys,
                mut entries,
            } => {
                for (_, index) in entries.iter_mut().filter(|(_, index)| index & NEW != 0) {
                    let new = (*index & !NEW) as usize;
                    *index = match self.by_key.entry(keys[new]) {
                        Entry::Occupied(known) => *known.get(),
                        Entry::Vacant(free) => *free.insert(self.items.copy(&items, new)),
                    };
                }
                entries
            }
            Contents::Whole(pieces) => {
                let first = self.items.items.len();
                for piece in pieces {
                    self.items.append(piece);
                }
                let offsets = self.items.items[first..].iter().map(|item| item.at.offset);
                offsets.zip(first as u32..).collect()
            }
        };
        self.entries[addition.unit] = Some(entries);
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
        templates::name_instances(&mut self.items, Reference::index, name_budget(self.bytes));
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
