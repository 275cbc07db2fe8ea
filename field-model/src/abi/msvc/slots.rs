//! The vtable slots of virtual methods. An override's record has none, so it takes that of what it overrides.

use foldhash::{HashMap, HashSet};
use smallvec::{SmallVec, smallvec};

use super::{Class, Solver};
use crate::abi::classes::{Why, absent, held_class};
use crate::abi::overriding::{DELETING_DESTRUCTOR, is_virtual};
use crate::graph::{Datum, Definition, Member, MemberFlags, MemberKind, TypeId};

/// Visiting a base takes about as long as this many steps of a layout.
const STEPS_PER_ANCESTOR: usize = 16;

/// One slot that a method fills.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    /// The virtual base that holds the vtable pointer, if one does.
    pub(super) within: Option<TypeId>,
    /// The pointer's offset in that base, or else in the class.
    pub(super) offset: u64,
    table: TypeId,
    index: u32,
}

/// The slots of one method: the first in each virtual base, and the first outside them.
pub(super) type Overrides = SmallVec<[Slot; 1]>;

impl<'g> Solver<'g> {
    pub(super) fn find_slots(&mut self, definition: Definition<'g>, class: &mut Class) {
        let has_pointer = definition
            .members_of(&[MemberKind::VtablePointer])
            .next()
            .is_some();
        let mut leading = definition
            .members_of(&[MemberKind::Base])
            .filter(|base| base.offset() == Some(0));
        class.table = if has_pointer {
            Some(definition.id())
        } else {
            leading.find_map(|base| self.class(base)?.table)
        };
        class.is_polymorphic = definition.incomplete().is_some()
            || definition
                .bases()
                .any(|base| self.class(base).is_none_or(|base| base.is_polymorphic));

        let methods = definition
            .members()
            .enumerate()
            .filter(|&(_, member)| is_virtual(member));
        let methods: Vec<_> = methods
            .map(|(index, method)| (index, method, self.signatures.of(method)))
            .collect();
        // MSVC marks the deleting destructor as new in every class.
        let inherits = |method: Member<'_>| {
            method.offset().is_none() || method.name_bytes() == DELETING_DESTRUCTOR
        };
        let wanted = methods.iter().filter(|&&(_, method, _)| inherits(method));
        class.methods = wanted
            .map(|&(_, _, signature)| (signature, Overrides::new()))
            .collect();
        let searched = if class.methods.is_empty() {
            Ok(())
        } else {
            self.search_bases(definition, &mut class.methods)
        };
        class.is_polymorphic |= !methods.is_empty();

        for &(_, method, signature) in &methods {
            let slots = class.methods.entry(signature).or_default();
            if let (true, Some(offset), Some(table)) =
                (slots.is_empty(), method.offset(), class.table)
                && let Ok(index) =
                    u32::try_from(offset / u64::from(self.records.pointer_size(definition.id())))
            {
                *slots = smallvec![Slot {
                    within: None,
                    offset: 0,
                    table,
                    index
                }];
            }
        }
        let positions: HashMap<_, _> = class
            .virtual_bases
            .iter()
            .map(|base| base.class)
            .zip(0u32..)
            .collect();
        for (index, method, signature) in methods {
            let slots = class.methods[&signature].iter();
            let first = slots
                .min_by_key(|slot| (slot.within.map(|base| positions.get(&base)), slot.offset));
            let datum = match (first, &searched) {
                (Some(slot), _) => Ok(Datum::VtableSlot {
                    slot: slot.index,
                    table: slot.table,
                }),
                // A new slot in a table that comes from a base whose definition is absent.
                (None, _) if let Some(offset) = method.offset() => {
                    let slot = offset / u64::from(self.records.pointer_size(definition.id()));
                    Ok(Datum::VtableSlot {
                        slot: slot as u32,
                        table: TypeId::NONE,
                    })
                }
                (None, Err(why)) => Err(why.clone()),
                (None, Ok(())) => Err("no base has a virtual method with this signature".into()),
            };
            self.edits.answers.push((
                definition.id(),
                index as u32,
                datum.map(|datum| (datum, MemberFlags::empty())),
            ));
        }
    }

    /// Fills in the slots of the `wanted` signatures in one walk over the bases. An error leaves what was found.
    fn search_bases(
        &mut self,
        definition: Definition<'g>,
        wanted: &mut HashMap<u64, Overrides>,
    ) -> Result<(), Why> {
        let mut found = indexmap::IndexMap::<
            (u64, Option<TypeId>),
            Slot,
            foldhash::fast::RandomState,
        >::default();
        let mut seen = HashSet::default();
        let mut stack = vec![(definition, None, 0u64)];
        let mut outcome = Ok(());
        while let Some((ancestor, within, offset)) = stack.pop() {
            if !seen.insert((ancestor.id(), within)) {
                continue;
            }
            let (mut hits, mut steps) = (0, STEPS_PER_ANCESTOR);
            if let Some(class) = self.classes.get(&ancestor.id()) {
                let signatures = if wanted.len() < class.methods.len() {
                    wanted.keys()
                } else {
                    class.methods.keys()
                };
                steps += signatures.len();
                for signature in signatures.filter(|signature| wanted.contains_key(signature)) {
                    let slots = class.methods.get(signature).map_or(&[][..], |slots| slots);
                    hits += usize::from(!slots.is_empty());
                    steps += slots.len();
                    for &slot in slots {
                        let slot = match slot.within {
                            Some(_) => slot,
                            None => Slot {
                                within,
                                offset: offset.saturating_add(slot.offset),
                                ..slot
                            },
                        };
                        let first = found.entry((*signature, slot.within)).or_insert(slot);
                        if slot.offset < first.offset {
                            *first = slot;
                        }
                    }
                }
            }
            // An ancestor's override already stands for all that lies below it.
            if hits < wanted.len() {
                steps += ancestor.members().len() / 8;
                let start = stack.len();
                for base in ancestor.bases() {
                    match (held_class(base), self.class(base)) {
                        (Some(_), Some(class)) if !class.is_polymorphic => {}
                        (Some(next), Some(_)) => stack.push(match base.offset() {
                            Some(start) => (next, within, offset.saturating_add(start)),
                            None => (next, Some(next.id()), 0),
                        }),
                        _ => outcome = Err(absent(base.ty())),
                    }
                }
                steps += stack.len() - start;
                // Of several copies of a base, the first must be the one that is seen.
                stack[start..].sort_by_key(|&(_, _, offset)| std::cmp::Reverse(offset));
            }
            self.budget.spend(steps)?;
        }
        for ((signature, _), slot) in found {
            wanted.entry(signature).or_default().push(slot);
        }
        outcome
    }
}
