//! The slots of recorded methods under the Itanium ABI, section 2.5.2.
//!
//! A class's primary vtable starts with that of its primary base. Each method that overrides nothing in that table adds
//! slots, in the order of declaration.

use foldhash::HashMap;

use super::rules::slot_count;
use crate::abi::classes::{Why, is_vtable_pointer};
use crate::abi::overriding::{
    DESTRUCTOR, Signature, Signatures, adjusts_result, is_user_declared, is_virtual,
};
use crate::abi::solution::{Solution, VtableSlot};
use crate::budget::Budget;
use crate::graph::{Abi, Member, MemberFlags, RecordedClass, TypeId};
use crate::sorting::Sort;

/// Looking in one base takes about as long as this many steps of a layout.
const STEPS_PER_BASE: usize = 4;

type SlotIndex = Result<u32, Why>;

/// What a class adds to the table of its primary base, or changes in it.
struct PrimaryVtable<'g> {
    class: RecordedClass<'g>,
    primary_base: Option<TypeId>,
    /// The class that adds the pointer to the table, or [`TypeId::NONE`].
    owner: TypeId,
    /// Why the table of its primary base is not known, if it is not.
    missing: Option<Why>,
    /// A destructor that the compiler declared has no member.
    methods: HashMap<Signature, (Option<Member<'g>>, SlotIndex)>,
    length: SlotIndex,
    /// Whether it or any base has a virtual destructor.
    has_destructor: bool,
}

/// A method that adds slots.
struct NewMethod<'g> {
    method: Member<'g>,
    signature: Signature,
    /// Whether the file shows that it was declared before all that is listed after it. A later overload need not be.
    is_in_order: bool,
}

impl NewMethod<'_> {
    fn slot_count(&self) -> u32 {
        slot_count(Abi::Itanium, self.signature)
    }
}

pub(in crate::abi) struct PrimaryVtables<'a, 'g> {
    /// Whether the file lists methods in the order of their declarations.
    keeps_method_order: bool,
    tables: HashMap<TypeId, PrimaryVtable<'g>>,
    signatures: Signatures,
    budget: &'a mut Budget,
    solution: &'a mut Solution,
}

impl<'a, 'g> PrimaryVtables<'a, 'g> {
    pub(in crate::abi) fn new(
        keeps_method_order: bool,
        budget: &'a mut Budget,
        solution: &'a mut Solution,
    ) -> Self {
        Self {
            keeps_method_order,
            tables: HashMap::default(),
            signatures: Signatures::default(),
            budget,
            solution,
        }
    }

    /// Gives the virtual methods of a dynamic class their slots. Its dynamic bases have been added. `missing` says why
    /// its bases are not all known, if they are not.
    pub(in crate::abi) fn add(
        &mut self,
        class: RecordedClass<'g>,
        primary_base: Option<TypeId>,
        missing: Option<&Why>,
    ) {
        let mut table = self.inherited(class, primary_base, missing);
        let mut new_methods = self.add_overrides(&mut table);
        // What the compiler declares comes last, whether the file lists it or not.
        new_methods.order_by_key(|new| !is_user_declared(new.method));
        self.add_new_methods(&mut table, &new_methods);
        if table.has_destructor && !table.methods.contains_key(&DESTRUCTOR) {
            self.add_implicit_destructor(&mut table);
        }
        // A base without a definition may have a virtual destructor.
        if !table.has_destructor
            && let Some(why) = missing
        {
            table.length = Err(why.clone());
        }
        self.tables.insert(class.id(), table);
    }

    /// The table of a class, before its own methods are added.
    fn inherited(
        &self,
        class: RecordedClass<'g>,
        primary_base: Option<TypeId>,
        missing: Option<&Why>,
    ) -> PrimaryVtable<'g> {
        let mut bases = class
            .bases()
            .filter_map(|base| self.tables.get(&base.ty().id()));
        let mut table = PrimaryVtable {
            class,
            primary_base,
            owner: TypeId::NONE,
            missing: None,
            methods: HashMap::default(),
            length: Ok(0),
            has_destructor: bases.any(|base| base.has_destructor),
        };
        if let Some(base) = primary_base.and_then(|id| self.tables.get(&id)) {
            table.owner = base.owner;
            table.missing = base.missing.clone();
            table.length = base.length.clone();
        } else if class.members().any(is_vtable_pointer) {
            table.owner = class.id();
        } else {
            table.missing = missing.cloned();
        }
        if class.is_incomplete() {
            table.missing = missing.cloned();
        }
        if let Some(why) = &table.missing {
            table.length = Err(why.clone());
        }
        table
    }

    /// Gives slots to the methods that override one in the table, and returns the other virtual methods.
    fn add_overrides(&mut self, table: &mut PrimaryVtable<'g>) -> Vec<NewMethod<'g>> {
        let mut new_methods = Vec::new();
        let mut previous_name = None;
        for method in table.class.members() {
            let is_later_overload = previous_name == Some(method.name_bytes());
            previous_name = Some(method.name_bytes());
            if !is_virtual(method) {
                continue;
            }
            let signature = self.signatures.of(method);
            table.has_destructor |= signature == DESTRUCTOR;
            match self.overridden_slot(table, Some(method), signature) {
                Ok(Some(slot)) => {
                    self.set_slot(table, method, signature, slot, MemberFlags::empty())
                }
                Ok(None) => new_methods.push(NewMethod {
                    method,
                    signature,
                    is_in_order: self.keeps_method_order || !is_later_overload,
                }),
                Err(why) => {
                    table.length = Err(why.clone());
                    self.set_slot(table, method, signature, Err(why), MemberFlags::empty());
                }
            }
        }
        new_methods
    }

    /// The slot that a method takes over from the primary base, if there is one. It is an error if that cannot be told.
    fn overridden_slot(
        &mut self,
        table: &PrimaryVtable<'g>,
        method: Option<Member<'g>>,
        signature: Signature,
    ) -> Result<Option<SlotIndex>, Why> {
        let mut next = table.primary_base;
        while let Some(base) = next.and_then(|id| self.tables.get(&id)) {
            self.budget.spend(STEPS_PER_BASE)?;
            let Some((overridden, slot)) = base.methods.get(&signature) else {
                next = base.primary_base;
                continue;
            };
            if let (Some(method), Some(overridden)) = (method, *overridden)
                && adjusts_result(method, overridden, self.budget)?
            {
                return Ok(None);
            }
            return Ok(Some(slot.clone()));
        }
        match &table.missing {
            Some(why) => Err(why.clone()),
            None => Ok(None),
        }
    }

    fn add_new_methods(&mut self, table: &mut PrimaryVtable<'g>, methods: &[NewMethod<'g>]) {
        let total = slots_of(methods);
        // The slots of all that is listed earlier, and of that part of it which may have been declared later.
        let mut listed_before = 0_u32;
        let mut out_of_order = 0_u32;
        for overloads in
            methods.chunk_by(|one, other| one.method.name_bytes() == other.method.name_bytes())
        {
            let listed_after = total - listed_before.saturating_add(slots_of(overloads));
            for new in overloads {
                let may_be_earlier_by = out_of_order;
                let may_be_later_by = if new.is_in_order { 0 } else { listed_after };
                let slot = match &table.length {
                    Ok(start) => slot_near(
                        start.saturating_add(listed_before),
                        may_be_earlier_by,
                        may_be_later_by,
                    ),
                    Err(why) => Err(why.clone()),
                };
                self.set_slot(
                    table,
                    new.method,
                    new.signature,
                    slot,
                    MemberFlags::NEW_SLOT,
                );
                listed_before = listed_before.saturating_add(new.slot_count());
            }
            out_of_order = out_of_order
                .saturating_add(slots_of(overloads.iter().filter(|new| !new.is_in_order)));
        }
        table.lengthen(total);
    }

    /// The compiler declares a virtual destructor if any base has one.
    fn add_implicit_destructor(&mut self, table: &mut PrimaryVtable<'g>) {
        let slot = match self.overridden_slot(table, None, DESTRUCTOR) {
            Ok(Some(slot)) => slot,
            Ok(None) => {
                let slot = table.length.clone();
                table.lengthen(slot_count(Abi::Itanium, DESTRUCTOR));
                slot
            }
            Err(why) => Err(why),
        };
        table.methods.insert(DESTRUCTOR, (None, slot));
    }

    fn set_slot(
        &mut self,
        table: &mut PrimaryVtable<'g>,
        method: Member<'g>,
        signature: Signature,
        worked_out: SlotIndex,
        flags: MemberFlags,
    ) {
        let index = match method.vtable_index() {
            Some(recorded) => Ok(recorded),
            None => worked_out,
        };
        let slot = index.clone().map(|index| VtableSlot {
            owner: table.owner,
            index,
        });
        self.solution.set_slot(table.class, method, slot, flags);
        table.methods.insert(signature, (Some(method), index));
    }
}

impl PrimaryVtable<'_> {
    fn lengthen(&mut self, slots: u32) {
        if let Ok(length) = &mut self.length {
            *length = length.saturating_add(slots);
        }
    }
}

fn slots_of<'a>(methods: impl IntoIterator<Item = &'a NewMethod<'a>>) -> u32 {
    methods
        .into_iter()
        .map(NewMethod::slot_count)
        .fold(0, u32::saturating_add)
}

/// The slot of a method that has `listed` if it and the others were declared in the order of the file.
fn slot_near(listed: u32, may_be_earlier_by: u32, may_be_later_by: u32) -> SlotIndex {
    let least = listed - may_be_earlier_by;
    let most = listed.saturating_add(may_be_later_by);
    if least == most {
        return Ok(listed);
    }
    Err(format!("between {least} and {most}: {listed} if overloads are declared together").into())
}
