//! Lists the slots of each vtable of a class, and finds the final overrider in each.

use foldhash::{HashMap, HashSet};

use super::object::{Object, Position};
use super::rules::{SlotKind, override_extends_primary_vtable, slot_kinds};
use super::table::{Slot, Vtable};
use crate::abi::classes::Why;
use crate::abi::overriding::{DELETING_DESTRUCTOR, DESTRUCTOR, Signature, adjusts_result};
use crate::budget::Budget;
use crate::graph::{Abi, Definition, Member, MemberFlags, MemberKind};
use crate::limits;
use crate::sorting::Sort;

/// A slot takes memory, and about as long as this many steps.
const STEPS_PER_SLOT: usize = 8;

/// One for each vtable pointer in a complete object of `class`, in the order of their offsets.
pub(crate) fn vtables(class: Definition<'_>) -> Result<Vec<Vtable<'_>>, Why> {
    let budget = &mut Budget::new(limits::VTABLE_STEPS);
    let object = Object::new(class, budget)?;
    // A virtual base lies in the first part that has it as its primary base.
    let mut primary_of = HashMap::default();
    for (index, part) in object.parts.iter().enumerate() {
        if let Some(primary) = part.primary {
            primary_of.entry(primary).or_insert(index);
        }
    }
    let mut tables = Vec::new();
    for (index, part) in object.parts.iter().enumerate() {
        if let Some((pointer, _)) = object.class(part.class).pointer
            && !primary_of.contains_key(&index)
        {
            let chain = PrimaryChain::new(&object, index, &primary_of)?;
            tables.push(chain.vtable(pointer, budget)?);
        }
    }
    tables.order_by_key(|table| table.offset.unwrap_or(u64::MAX));
    Ok(tables)
}

/// A slot before its final overrider is known.
struct IntroducedSlot<'g> {
    index: Option<u32>,
    kind: SlotKind,
    signature: Signature,
    introduction: Member<'g>,
}

/// A method, with the part of the object whose class declares it.
#[derive(Clone, Copy)]
struct Overrider<'g> {
    part: usize,
    method: Member<'g>,
}

/// A part of an object, its primary base, the primary base of that, and so on. They share one vtable.
struct PrimaryChain<'a, 'g> {
    object: &'a Object<'g>,
    abi: Abi,
    /// The most derived first. A link is a position in this list.
    parts: Vec<usize>,
    /// The parts that are at the pointer's address. The rest are a lost primary base: a virtual one that another part has
    /// taken.
    present: HashSet<usize>,
    slots: Vec<IntroducedSlot<'g>>,
    /// For each signature, the first link that declares it.
    declaring_links: HashMap<Signature, usize>,
    /// For some links, the final overrider of each signature.
    overriders: HashMap<usize, HashMap<Signature, Overrider<'g>>>,
    incomplete: Option<String>,
}

impl<'a, 'g> PrimaryChain<'a, 'g> {
    fn new(
        object: &'a Object<'g>,
        first: usize,
        primary_of: &HashMap<usize, usize>,
    ) -> Result<Self, Why> {
        let Some(abi @ (Abi::Itanium | Abi::Msvc)) = object.parts[0].class.abi() else {
            return Err("the file does not tell which C++ ABI it follows".into());
        };
        let parts: Vec<_> =
            std::iter::successors(Some(first), |&part| object.parts[part].primary).collect();
        let mut present = HashSet::from_iter([first]);
        for pair in parts.windows(2) {
            if primary_of[&pair[1]] != pair[0] {
                break;
            }
            present.insert(pair[1]);
        }
        Ok(Self {
            object,
            abi,
            parts,
            present,
            slots: Vec::new(),
            declaring_links: HashMap::default(),
            overriders: HashMap::default(),
            incomplete: None,
        })
    }

    /// The class that adds the vtable pointer.
    fn owner(&self) -> Definition<'g> {
        self.object.parts[self.parts[self.parts.len() - 1]].class
    }

    fn position(&self, link: usize) -> Position {
        self.object.parts[self.parts[link]].position
    }

    /// The first reason stays.
    fn mark_incomplete(&mut self, why: String) {
        self.incomplete.get_or_insert(why);
    }

    fn vtable(mut self, pointer: Member<'g>, budget: &mut Budget) -> Result<Vtable<'g>, Why> {
        if pointer.kind() == MemberKind::Field {
            self.mark_incomplete("the file does not say which methods are virtual".to_owned());
        }
        self.introduce_slots(budget)?;
        let last_links = self.last_links_at_same_position();
        let mut slots = Vec::new();
        for slot in std::mem::take(&mut self.slots) {
            slots.push(self.fill(&slot, &last_links, budget)?);
        }
        let start = self.object.offset(self.position(0));
        Ok(Vtable {
            offset: start.and_then(|start| start.checked_add(pointer.offset()?)),
            base: self.object.parts[self.parts[0]].class,
            owner: self.owner(),
            slot_size: pointer.size().unwrap_or(0),
            slots,
            incomplete: self.incomplete,
        })
    }

    /// Lists the slots in order, from those of the last link on.
    fn introduce_slots(&mut self, budget: &mut Budget) -> Result<(), Why> {
        let object = self.object;
        let mut latest = HashMap::<Signature, Member<'g>>::default();
        let mut taken_indexes = HashSet::default();
        for link in (0..self.parts.len()).rev() {
            let class = object.class(object.parts[self.parts[link]].class);
            budget.spend(1 + STEPS_PER_SLOT * class.methods.len())?;
            let first_own = self.slots.len();
            for &(signature, method) in &class.methods {
                let overridden = latest.insert(signature, method);
                self.declaring_links.insert(signature, link);
                if !method.flags().contains(MemberFlags::NEW_SLOT) {
                    self.check_slot_of_override(method, overridden);
                    continue;
                }
                // MSVC marks the deleting destructor as new wherever its slot is, and lists the destructor too.
                let is_here = self.abi == Abi::Itanium
                    || (method.vtable() == Some(self.owner().ty())
                        && taken_indexes.insert(method.slot()));
                if is_here {
                    self.introduce(method.slot(), signature, method);
                }
            }
            let own = &mut self.slots[first_own..];
            if own.iter().all(|slot| slot.index.is_some()) {
                own.order_by_key(|slot| slot.index);
            }
            // The compiler declares a destructor if another base has a virtual one.
            if let Some(destructor) = class.destructor
                && override_extends_primary_vtable(self.abi)
                && !latest.contains_key(&DESTRUCTOR)
            {
                latest.insert(DESTRUCTOR, destructor);
                self.introduce(u32::try_from(self.slots.len()).ok(), DESTRUCTOR, destructor);
            }
        }
        let mut slots = (0..).zip(&self.slots);
        if let Some((gap, _)) =
            slots.find(|(position, slot)| slot.index.is_some_and(|index| index != *position))
        {
            self.mark_incomplete(format!("the file lists no method for slot {gap}"));
        }
        Ok(())
    }

    fn introduce(
        &mut self,
        first_index: Option<u32>,
        signature: Signature,
        introduction: Member<'g>,
    ) {
        for (distance, &kind) in (0..).zip(slot_kinds(self.abi, signature)) {
            let index = first_index.and_then(|index| index.checked_add(distance));
            self.slots.push(IntroducedSlot {
                index,
                kind,
                signature,
                introduction,
            });
        }
    }

    /// An override shares a slot, so any doubt about it must be that about what it overrides. If it has one of its own, it
    /// may have added a slot.
    fn check_slot_of_override(&mut self, method: Member<'g>, overridden: Option<Member<'g>>) {
        if override_extends_primary_vtable(self.abi)
            && let Some(why) = method.unknown()
            && overridden.and_then(Member::unknown).as_ref() != Some(&why)
        {
            self.mark_incomplete(format!("the slot of `{}` is unknown: {why}", method.name()));
        }
    }

    /// For each link, the last one that follows it with no virtual base between. Both have the same final overriders.
    fn last_links_at_same_position(&self) -> Vec<usize> {
        let mut last_links = Vec::from_iter(0..self.parts.len());
        for link in (1..self.parts.len()).rev() {
            if self.position(link - 1) == self.position(link) {
                last_links[link - 1] = last_links[link];
            }
        }
        last_links
    }

    fn fill(
        &mut self,
        slot: &IntroducedSlot<'g>,
        last_links: &[usize],
        budget: &mut Budget,
    ) -> Result<Slot<'g>, Why> {
        let &IntroducedSlot {
            index,
            kind,
            signature,
            introduction,
        } = slot;
        let object = self.object;
        let link = self.declaring_links.get(&signature).copied().unwrap_or(0);
        let Overrider { part, method } = if signature == DESTRUCTOR {
            let declared = object.class(object.parts[0].class).method(DESTRUCTOR);
            Overrider {
                part: 0,
                method: declared.unwrap_or(introduction),
            }
        } else {
            let overrider = self.final_overrider(last_links[link], signature, budget)?;
            overrider.unwrap_or(Overrider {
                part: self.parts[link],
                method: introduction,
            })
        };

        let this = if self.abi == Abi::Msvc {
            let this = this_under_msvc(object, part, signature, budget)?;
            self.check_covariant_result(method, introduction, budget);
            this
        } else if self.present.contains(&part) {
            Some(self.position(0))
        } else {
            Some(object.parts[part].position)
        };
        let is_unused = signature != DESTRUCTOR && !self.present.contains(&self.parts[link]);
        let this_adjustment = match this {
            Some(this) if !is_unused => object.distance(self.position(0), this),
            _ => None,
        };
        let overrider = object.parts[part].class;
        Ok(Slot {
            index,
            kind,
            introduction,
            method,
            overrider,
            this_adjustment,
            is_unused,
        })
    }

    /// The declaration of `signature` in the most derived of the parts that contain `link`.
    fn final_overrider(
        &mut self,
        link: usize,
        signature: Signature,
        budget: &mut Budget,
    ) -> Result<Option<Overrider<'g>>, Why> {
        if !self.overriders.contains_key(&link) {
            let object = self.object;
            let mut overriders = HashMap::default();
            for part in object.reached(self.parts[link], |part| &part.derived, budget)? {
                for &(signature, method) in &object.class(object.parts[part].class).methods {
                    overriders
                        .entry(signature)
                        .or_insert(Overrider { part, method });
                }
            }
            self.overriders.insert(link, overriders);
        }
        Ok(self.overriders[&link].get(&signature).copied())
    }

    /// clang does not record the slot that Microsoft's ABI adds for an override whose result must be adjusted.
    fn check_covariant_result(
        &mut self,
        method: Member<'g>,
        introduction: Member<'g>,
        budget: &mut Budget,
    ) {
        if method.flags().contains(MemberFlags::NEW_SLOT) {
            return;
        }
        let why = match adjusts_result(method, introduction, budget) {
            Ok(false) => return,
            Ok(true) => "has one more slot, which the file does not record".to_owned(),
            Err(why) => format!("may have one more slot; {why}"),
        };
        self.mark_incomplete(format!(
            "`{}` returns a derived class, so it {why}",
            method.name()
        ));
    }
}

/// Under Microsoft's ABI an override in `part` expects `this` to point at the first base that introduced the method, as
/// that lies in an object of the override's own class. A destructor expects the start of the class or of a virtual base.
fn this_under_msvc(
    object: &Object<'_>,
    part: usize,
    signature: Signature,
    budget: &mut Budget,
) -> Result<Option<Position>, Why> {
    let overrider = &object.parts[part];
    budget.spend(object.class(overrider.class).methods.len() / 16)?;
    if introduces(object, part, signature) {
        return Ok(Some(overrider.position));
    }
    let mut introducers = Vec::new();
    for base in object.reached(part, |part| &part.bases, budget)? {
        if !introduces(object, base, signature) {
            continue;
        }
        let mut position = object.parts[base].position;
        if signature == DESTRUCTOR {
            let is_non_virtual = position.virtual_base == overrider.position.virtual_base;
            position.offset = if is_non_virtual {
                overrider.position.offset
            } else {
                0
            };
        }
        introducers.push(position);
    }

    // The non-virtual bases come first. Among those, and within one virtual base, no virtual base's offset is needed.
    let mut virtual_base = overrider.position.virtual_base;
    if part == 0
        && let Some(first) = introducers.first()
        && introducers
            .iter()
            .all(|other| other.virtual_base == first.virtual_base)
    {
        virtual_base = first.virtual_base;
    }
    let nearest = introducers
        .iter()
        .filter(|position| position.virtual_base == virtual_base);
    if let Some(&first) = nearest.min_by_key(|position| position.offset) {
        return Ok(Some(first));
    }
    budget.spend(
        introducers
            .len()
            .saturating_mul(overrider.class.members().len()),
    )?;
    Ok(first_as_laid_out_by(
        overrider.class,
        overrider.position,
        &introducers,
    ))
}

fn introduces(object: &Object<'_>, part: usize, signature: Signature) -> bool {
    let Some(method) = object.class(object.parts[part].class).method(signature) else {
        return false;
    };
    method.flags().contains(MemberFlags::NEW_SLOT) && method.name_bytes() != DELETING_DESTRUCTOR
}

/// Where the first of `bases` would be if a complete object of `class` lay at `start`.
fn first_as_laid_out_by(
    class: Definition<'_>,
    start: Position,
    bases: &[Position],
) -> Option<Position> {
    let offsets: Option<Vec<_>> = bases.iter().map(|base| base.offset_in(class)).collect();
    let offset = offsets?.into_iter().min()?.checked_add(start.offset)?;
    Some(Position { offset, ..start })
}
