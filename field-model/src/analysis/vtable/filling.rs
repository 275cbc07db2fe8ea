//! Finds the slots of each table, and the final overrider in each slot.

use std::collections::hash_map;

use foldhash::{HashMap, HashSet};

use super::object::{Object, Position};
use super::table::{Slot, SlotKind, Vtable};
use crate::abi::classes::{Budget, Why};
use crate::abi::overriding::{DELETING_DESTRUCTOR, DESTRUCTOR, Signature, adjusts_result};
use crate::graph::{Abi, Member, MemberFlags, MemberKind};

/// A slot takes memory, and about as long as this many steps.
const STEPS_PER_SLOT: usize = 8;

/// A slot before its overrider is known.
struct Entry<'g> {
    index: Option<u32>,
    kind: SlotKind,
    signature: Signature,
    introduction: Member<'g>,
}

/// The parts that share one vtable pointer.
struct Chain<'a, 'g> {
    object: &'a Object<'g>,
    is_itanium: bool,
    /// The most derived first.
    parts: Vec<usize>,
    /// How many of them are at the pointer's address. The rest are a virtual base that another part has taken.
    present: usize,
    incomplete: Option<String>,
}

pub(super) fn tables<'g>(object: &Object<'g>, budget: &mut Budget) -> Result<Vec<Vtable<'g>>, Why> {
    // A virtual base lies in the first part that has it as its primary base.
    let mut hosts = HashMap::default();
    for (index, part) in object.parts.iter().enumerate() {
        part.primary
            .inspect(|&primary| _ = hosts.entry(primary).or_insert(index));
    }
    let mut tables = Vec::new();
    for (index, part) in object
        .parts
        .iter()
        .enumerate()
        .filter(|(index, _)| !hosts.contains_key(index))
    {
        let Some((pointer, _)) = object.class(part.class).pointer else {
            continue;
        };
        let is_itanium = match object.parts[0].class.abi() {
            Some(abi @ (Abi::Itanium | Abi::Msvc)) => abi == Abi::Itanium,
            _ => return Err("the file does not tell which C++ ABI it follows".into()),
        };
        let parts: Vec<_> =
            std::iter::successors(Some(index), |&index| object.parts[index].primary).collect();
        let present = 1 + parts
            .windows(2)
            .take_while(|pair| hosts[&pair[1]] == pair[0])
            .count();
        let owner = object.parts[parts[parts.len() - 1]].class;
        let incomplete = (pointer.kind() == MemberKind::Field)
            .then(|| "the file does not say which methods are virtual".into());
        let mut chain = Chain {
            object,
            is_itanium,
            parts,
            present,
            incomplete,
        };
        let slots = chain.slots(budget)?;
        let offset = object
            .offset(part.position)
            .and_then(|start| start.checked_add(pointer.offset()?));
        let slot_size = pointer.size().unwrap_or(0);
        tables.push(Vtable {
            offset,
            base: part.class,
            owner,
            slot_size,
            slots,
            incomplete: chain.incomplete,
        });
    }
    tables.sort_by_key(|table| table.offset.unwrap_or(u64::MAX));
    Ok(tables)
}

impl<'g> Chain<'_, 'g> {
    fn slots(&mut self, budget: &mut Budget) -> Result<Vec<Slot<'g>>, Why> {
        let object = self.object;
        let (entries, declarers) = self.entries(budget)?;
        // The parts of a run without a virtual base between them have the same overriders.
        let mut lowest = Vec::from_iter(0..self.parts.len());
        for link in (1..self.parts.len()).rev() {
            let [upper, lower] =
                [link - 1, link].map(|link| object.parts[self.parts[link]].position);
            lowest[link - 1] = if upper == lower {
                lowest[link]
            } else {
                link - 1
            };
        }
        let mut overriders = HashMap::<usize, HashMap<Signature, (usize, Member<'g>)>>::default();
        let (start, mut slots) = (object.parts[self.parts[0]].position, Vec::new());
        let present: HashSet<_> = self.parts[..self.present].iter().copied().collect();
        for Entry {
            index,
            kind,
            signature,
            introduction,
        } in entries
        {
            let link = declarers.get(&signature).copied().unwrap_or(0);
            let (part, method) = if signature == DESTRUCTOR {
                (
                    0,
                    object
                        .class(object.parts[0].class)
                        .method(DESTRUCTOR)
                        .unwrap_or(introduction),
                )
            } else {
                let known = match overriders.entry(lowest[link]) {
                    hash_map::Entry::Occupied(known) => known.into_mut(),
                    hash_map::Entry::Vacant(new) => {
                        new.insert(self.overriders(self.parts[lowest[link]], budget)?)
                    }
                };
                known
                    .get(&signature)
                    .copied()
                    .unwrap_or((self.parts[link], introduction))
            };
            let is_unused = signature != DESTRUCTOR && link >= self.present;
            let this = match self.is_itanium {
                true if present.contains(&part) => Some(start),
                true => Some(object.parts[part].position),
                false => self.expected_this(part, signature, budget)?,
            };
            if !self.is_itanium && !method.flags().contains(MemberFlags::NEW_SLOT) {
                self.check_result(method, introduction, budget);
            }
            let this_adjustment = this
                .filter(|_| !is_unused)
                .and_then(|this| object.distance(start, this));
            let overrider = object.parts[part].class;
            slots.push(Slot {
                index,
                kind,
                introduction,
                method,
                overrider,
                this_adjustment,
                is_unused,
            });
        }
        Ok(slots)
    }

    /// The slots in order, and for each signature the first link of the chain that declares it.
    fn entries(
        &mut self,
        budget: &mut Budget,
    ) -> Result<(Vec<Entry<'g>>, HashMap<Signature, usize>), Why> {
        let (mut entries, mut declarers, mut taken) =
            (Vec::new(), HashMap::default(), HashSet::default());
        let owner = self.object.parts[self.parts[self.parts.len() - 1]].class;
        let mut latest = HashMap::<Signature, Member<'g>>::default();
        for (link, &part) in self.parts.iter().enumerate().rev() {
            let class = self.object.class(self.object.parts[part].class);
            budget.spend(1 + STEPS_PER_SLOT * class.methods.len())?;
            let first_own = entries.len();
            for &(signature, method) in &class.methods {
                let (earlier, is_new) = (
                    latest.insert(signature, method),
                    method.flags().contains(MemberFlags::NEW_SLOT),
                );
                declarers.insert(signature, link);
                if self.is_itanium && is_new {
                    self.add(&mut entries, method.slot(), signature, method);
                } else if self.is_itanium {
                    // It shares a slot, so it must share the doubt about it too.
                    let why = method
                        .unknown()
                        .filter(|why| earlier.and_then(Member::unknown).as_ref() != Some(why));
                    self.incomplete =
                        self.incomplete.take().or(why.map(|why| {
                            format!("the slot of `{}` is unknown: {why}", method.name())
                        }));
                } else if is_new
                    && method.vtable() == Some(owner.ty())
                    && taken.insert(method.slot())
                {
                    self.add(&mut entries, method.slot(), signature, method);
                }
            }
            if entries[first_own..]
                .iter()
                .all(|entry| entry.index.is_some())
            {
                entries[first_own..].sort_by_key(|entry| entry.index);
            }
            // The compiler declares a destructor if another base has a virtual one.
            if let Some(destructor) = class
                .destructor
                .filter(|_| self.is_itanium && !latest.contains_key(&DESTRUCTOR))
            {
                latest.insert(DESTRUCTOR, destructor);
                let index = u32::try_from(entries.len()).ok();
                self.add(&mut entries, index, DESTRUCTOR, destructor);
            }
        }
        if let Some((gap, _)) = (0..)
            .zip(&entries)
            .find(|(at, entry)| entry.index.is_some_and(|index| index != *at))
        {
            self.incomplete
                .get_or_insert_with(|| format!("the file lists no method for slot {gap}"));
        }
        Ok((entries, declarers))
    }

    fn add(
        &self,
        entries: &mut Vec<Entry<'g>>,
        index: Option<u32>,
        signature: Signature,
        introduction: Member<'g>,
    ) {
        let kinds: &[_] = match signature {
            DESTRUCTOR if self.is_itanium => &[SlotKind::Destructor, SlotKind::DeletingDestructor],
            DESTRUCTOR => &[SlotKind::DeletingDestructor],
            _ => &[SlotKind::Method],
        };
        for (more, &kind) in (0..).zip(kinds) {
            entries.push(Entry {
                index: index.and_then(|index| index.checked_add(more)),
                kind,
                signature,
                introduction,
            });
        }
    }

    /// For each signature, the most derived of the parts that contain `part` and declare it.
    fn overriders(
        &self,
        part: usize,
        budget: &mut Budget,
    ) -> Result<HashMap<Signature, (usize, Member<'g>)>, Why> {
        let mut overriders = HashMap::default();
        for index in self.object.reached(part, |part| &part.derived, budget)? {
            for &(signature, method) in &self.object.class(self.object.parts[index].class).methods {
                overriders.entry(signature).or_insert((index, method));
            }
        }
        Ok(overriders)
    }

    /// Under Microsoft's ABI an override expects `this` to point at the first base that introduced the method, as that
    /// lies in an object of the override's own class. A destructor expects the start of the class or of a virtual base.
    fn expected_this(
        &self,
        part: usize,
        signature: Signature,
        budget: &mut Budget,
    ) -> Result<Option<Position>, Why> {
        let (object, overrider) = (self.object, &self.object.parts[part]);
        let introduces = |index: &usize| {
            let method = object.class(object.parts[*index].class).method(signature);
            method.is_some_and(|it| {
                it.flags().contains(MemberFlags::NEW_SLOT) && it.name_bytes() != DELETING_DESTRUCTOR
            })
        };
        budget.spend(object.class(overrider.class).methods.len() / 16)?;
        if introduces(&part) {
            return Ok(Some(overrider.position));
        }
        let sources = object
            .reached(part, |part| &part.bases, budget)?
            .into_iter()
            .filter(introduces);
        let mut sources: Vec<_> = sources.map(|index| object.parts[index].position).collect();
        for source in sources.iter_mut().filter(|_| signature == DESTRUCTOR) {
            source.offset = if source.within == overrider.position.within {
                overrider.position.offset
            } else {
                0
            };
        }
        let first_in = |within| {
            sources
                .iter()
                .copied()
                .filter(|it| it.within == within)
                .min_by_key(|it| it.offset)
        };
        let only_base = sources
            .first()
            .filter(|first| part == 0 && sources.iter().all(|it| it.within == first.within));
        if let Some(first) =
            first_in(overrider.position.within).or_else(|| first_in(only_base?.within))
        {
            return Ok(Some(first));
        }
        budget.spend(
            sources
                .len()
                .saturating_mul(overrider.class.members().len()),
        )?;
        let offsets: Option<Vec<_>> = sources
            .iter()
            .map(|source| source.offset_in(overrider.class))
            .collect();
        let offset = offsets.and_then(|all| {
            all.into_iter()
                .min()?
                .checked_add(overrider.position.offset)
        });
        Ok(offset.map(|offset| Position {
            offset,
            ..overrider.position
        }))
    }

    /// clang does not record the slot that Microsoft's ABI adds for an override whose result must be adjusted.
    fn check_result(&mut self, method: Member<'g>, introduction: Member<'g>, budget: &mut Budget) {
        let why = match adjusts_result(method, introduction, budget) {
            Ok(false) => return,
            Ok(true) => "has one more slot, which the file does not record".to_owned(),
            Err(why) => format!("may have one more slot; {why}"),
        };
        self.incomplete.get_or_insert_with(|| {
            format!("`{}` returns a derived class, so it {why}", method.name())
        });
    }
}
