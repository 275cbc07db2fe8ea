//! The slots of recorded methods under Microsoft's ABI.
//!
//! A method that adds a slot has its offset in the records. An override has none, and takes the slot of each method that
//! it overrides, in whichever base's vftable that lies.

use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::IndexMap;
use smallvec::SmallVec;

use crate::abi::classes::{Why, absent, held_class};
use crate::abi::overriding::{DELETING_DESTRUCTOR, Signature, Signatures, is_virtual};
use crate::abi::rules::VirtualBaseOrder;
use crate::abi::solution::{Solution, VtableSlot};
use crate::budget::{Budget, Exhausted};
use crate::graph::{Member, MemberFlags, MemberKind, RecordedClass, TypeId};
use crate::walk::{Subobject, WalkError};

/// One slot that a method fills, and where the vfptr to it lies.
#[derive(Clone, Copy)]
pub(in crate::abi) struct FilledSlot {
    /// The virtual base that holds the vfptr, if one does.
    pub(in crate::abi) virtual_base: Option<TypeId>,
    /// The vfptr's offset in that base, or else in the class.
    pub(in crate::abi) vfptr_offset: u64,
    slot: VtableSlot,
}

/// For each signature, its first slot in each virtual base, and its first outside them.
type SlotsBySignature = HashMap<Signature, SmallVec<[FilledSlot; 1]>>;

struct ClassSlots<'g> {
    /// The class that adds the vfptr at its start.
    vfptr_owner: Option<TypeId>,
    /// Its own virtual methods.
    methods: Vec<(Member<'g>, Signature)>,
    slots: SlotsBySignature,
    /// Whether it or a base has a virtual method, or may have.
    is_polymorphic: bool,
}

pub(in crate::abi) struct Vftables<'g> {
    pointer_size: u32,
    signatures: Signatures,
    classes: HashMap<TypeId, ClassSlots<'g>>,
}

impl<'g> Vftables<'g> {
    pub(in crate::abi) fn new(pointer_size: u32) -> Self {
        Self {
            pointer_size,
            signatures: Signatures::default(),
            classes: HashMap::default(),
        }
    }

    pub(in crate::abi) fn starts_with_vfptr(&self, class: TypeId) -> bool {
        self.classes
            .get(&class)
            .is_some_and(|class| class.vfptr_owner.is_some())
    }

    /// The virtual methods that `class` declares, each with its signature and its slots.
    pub(in crate::abi) fn methods(
        &self,
        class: TypeId,
    ) -> impl Iterator<Item = (Member<'g>, Signature, &[FilledSlot])> {
        self.classes.get(&class).into_iter().flat_map(|class| {
            let methods = class.methods.iter();
            methods.map(|&(method, signature)| (method, signature, &class.slots[&signature][..]))
        })
    }

    /// Gives the virtual methods of `class` their slots. Its bases have been added.
    pub(in crate::abi) fn add(
        &mut self,
        class: RecordedClass<'g>,
        virtual_bases: &VirtualBaseOrder<TypeId>,
        budget: &mut Budget,
        solution: &mut Solution,
    ) {
        let mut methods = Vec::new();
        let mut slots = SlotsBySignature::default();
        for method in class.members().filter(|&member| is_virtual(member)) {
            let signature = self.signatures.of(method);
            methods.push((method, signature));
            // MSVC marks the deleting destructor as new in every class.
            if method.vtable_offset().is_none() || method.name_bytes() == DELETING_DESTRUCTOR {
                slots.insert(signature, SmallVec::new());
            }
        }
        let search = if slots.is_empty() {
            Ok(())
        } else {
            self.find_overridden(class, &mut slots, budget)
        };

        let vfptr_owner = self.vfptr_owner(class);
        for &(method, signature) in &methods {
            let slots = slots.entry(signature).or_default();
            if slots.is_empty()
                && let Some(owner) = vfptr_owner
                && let Some(slot) = self.recorded_slot(method, owner)
            {
                slots.push(FilledSlot {
                    virtual_base: None,
                    vfptr_offset: 0,
                    slot,
                });
            }
        }
        for &(method, signature) in &methods {
            let slot = match first_in_layout(&slots[&signature], virtual_bases) {
                Some(slot) => Ok(slot),
                // It may be new in a vftable that comes from a base whose definition is absent.
                None => self
                    .recorded_slot(method, TypeId::NONE)
                    .ok_or_else(|| why_not_found(&search)),
            };
            solution.set_slot(class, method, slot, MemberFlags::empty());
        }

        let has_polymorphic_base = class
            .bases()
            .any(|base| self.of_base(base).is_none_or(|base| base.is_polymorphic));
        let is_polymorphic = !methods.is_empty() || has_polymorphic_base || class.is_incomplete();
        self.classes.insert(
            class.id(),
            ClassSlots {
                vfptr_owner,
                methods,
                slots,
                is_polymorphic,
            },
        );
    }

    fn of_base(&self, base: Member<'_>) -> Option<&ClassSlots<'g>> {
        self.classes.get(&held_class(base)?.id())
    }

    fn vfptr_owner(&self, class: RecordedClass<'_>) -> Option<TypeId> {
        if class.has(MemberKind::VtablePointer) {
            return Some(class.id());
        }
        let mut at_start = class
            .non_virtual_bases()
            .filter(|base| base.offset() == Some(0));
        at_start.find_map(|base| self.of_base(base)?.vfptr_owner)
    }

    fn recorded_slot(&self, method: Member<'_>, owner: TypeId) -> Option<VtableSlot> {
        let index = method.vtable_offset()? / self.pointer_size;
        Some(VtableSlot { owner, index })
    }

    /// Fills in the slots of the `wanted` signatures in one walk over the bases. If a base is absent, those in the other
    /// bases are still found.
    fn find_overridden(
        &self,
        class: RecordedClass<'_>,
        wanted: &mut SlotsBySignature,
        budget: &mut Budget,
    ) -> Result<(), Why> {
        let mut found = FoundSlots::default();
        let mut least_offsets = HashMap::default();
        let mut outcome = Ok(());
        let mut walk = Subobject::new(class.ty()).base_subobjects();
        walk.start();
        while let Some(visit) = walk.next_within(budget) {
            let here = match visit {
                Ok(here) => here,
                Err(WalkError::HoldsItself(_)) => continue,
                Err(WalkError::TooLarge(_)) => return Err(Exhausted.into()),
            };
            let Some(base) = here.member().and_then(|base| self.of_base(base)) else {
                outcome = Err(absent(here.ty()));
                walk.skip_inside();
                continue;
            };
            // Of several copies of a base, only the first in the object counts.
            let offset = here.relative_offset().unwrap_or(u64::MAX);
            let copy = (here.ty().id(), here.virtual_base());
            if !base.is_polymorphic
                || least_offsets
                    .get(&copy)
                    .is_some_and(|&least| least <= offset)
            {
                walk.skip_inside();
                continue;
            }
            least_offsets.insert(copy, offset);
            // An override in this base already stands for all that lies below it.
            if found.add_base(&base.slots, &here, wanted, budget)? == wanted.len() {
                walk.skip_inside();
            }
        }
        for ((signature, _), slot) in found.0 {
            wanted.entry(signature).or_default().push(slot);
        }
        outcome
    }
}

/// The first slot of each signature in each virtual base, and outside them.
#[derive(Default)]
struct FoundSlots(IndexMap<(Signature, Option<TypeId>), FilledSlot, RandomState>);

impl FoundSlots {
    /// Adds the `wanted` among the slots of the base `here`, and returns for how many signatures it has any.
    fn add_base(
        &mut self,
        of_base: &SlotsBySignature,
        here: &Subobject<'_>,
        wanted: &SlotsBySignature,
        budget: &mut Budget,
    ) -> Result<usize, Exhausted> {
        let fewer = if wanted.len() < of_base.len() {
            wanted
        } else {
            of_base
        };
        budget.spend(fewer.len())?;
        let mut count = 0;
        for signature in fewer
            .keys()
            .filter(|signature| wanted.contains_key(signature))
        {
            let Some(slots) = of_base.get(signature).filter(|slots| !slots.is_empty()) else {
                continue;
            };
            budget.spend(slots.len())?;
            count += 1;
            for &slot in slots {
                self.add(*signature, seen_from_derived(slot, here));
            }
        }
        Ok(count)
    }

    fn add(&mut self, signature: Signature, slot: FilledSlot) {
        let first = self.0.entry((signature, slot.virtual_base)).or_insert(slot);
        if slot.vfptr_offset < first.vfptr_offset {
            *first = slot;
        }
    }
}

/// A slot of `base`, with the position of its vfptr in the class that the walk started from.
fn seen_from_derived(mut slot: FilledSlot, base: &Subobject<'_>) -> FilledSlot {
    if slot.virtual_base.is_none() {
        slot.virtual_base = base.virtual_base();
        slot.vfptr_offset = slot
            .vfptr_offset
            .saturating_add(base.relative_offset().unwrap_or(u64::MAX));
    }
    slot
}

fn first_in_layout(
    slots: &[FilledSlot],
    virtual_bases: &VirtualBaseOrder<TypeId>,
) -> Option<VtableSlot> {
    let first = slots.iter().min_by_key(|slot| {
        let base = slot
            .virtual_base
            .map(|base| virtual_bases.get_index_of(&base));
        (base, slot.vfptr_offset)
    });
    Some(first?.slot)
}

fn why_not_found(search: &Result<(), Why>) -> Why {
    match search {
        Ok(()) => "no base has a virtual method with this signature".into(),
        Err(why) => why.clone(),
    }
}
