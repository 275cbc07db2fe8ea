//! Structs for the vtables of the classes that are written with flat members.

use std::sync::atomic::{AtomicUsize, Ordering};

use foldhash::HashMap;

use super::{Body, Content, Field, Group, Item, Planner, Record, Scalar, Signature, Ty};
use crate::Target;
use crate::analysis::vtable::{Slot, SlotKind, Vtable};
use crate::budget::Budget;
use crate::graph::{Abi, Convention, MemberKind, TypeId};
use crate::{limits, parallel};

/// How many classes have their tables worked out ahead, on all cores, and how many slots those may hold in all.
const CLASSES_AHEAD: usize = 2048;
const SLOTS_AHEAD: usize = 64 * CLASSES_AHEAD;

impl<'g> Planner<'g> {
    /// Makes each `vfptr` point to a struct of its table. One whose table is not wholly known stays untyped.
    pub(super) fn type_vtable_pointers(&mut self) {
        // A table for a base has the slots of that base's own table, so they share a struct.
        let mut structs = HashMap::<TypeId, Option<usize>>::default();
        let mut slots = Budget::new(limits::EXPORTED_SLOTS);
        for batch in self.plan.order.clone().chunks(CLASSES_AHEAD) {
            let slots_ahead = AtomicUsize::new(0);
            let ahead = parallel::map(batch, 16, |&index| {
                let is_worth =
                    !slots.is_spent() && slots_ahead.load(Ordering::Relaxed) < SLOTS_AHEAD;
                let tables = is_worth.then(|| tables_of(&self.plan.records[index]))?;
                slots_ahead.fetch_add(slot_count(&tables), Ordering::Relaxed);
                Some(tables)
            });
            for (&index, ahead) in batch.iter().zip(ahead) {
                if slots.is_spent() {
                    return;
                }
                let tables = ahead.unwrap_or_else(|| tables_of(&self.plan.records[index]));
                slots.charge(slot_count(&tables));
                self.point_to_tables(index, &tables, &mut structs);
            }
        }
    }

    /// Types the vtable pointers of the record at `index`. `structs` has the record of each class's table so far.
    fn point_to_tables(
        &mut self,
        index: usize,
        tables: &[Vtable<'g>],
        structs: &mut HashMap<TypeId, Option<usize>>,
    ) {
        let Some(mut body) = self.plan.records[index]
            .body
            .take_if(|_| !tables.is_empty())
        else {
            return;
        };
        let mut pointers = Vec::new();
        collect_vtable_pointers(&mut body.group, &mut pointers);
        let mut by_offset = HashMap::default();
        for table in tables {
            by_offset.entry(table.offset()).or_insert(table);
        }
        for (offset, pointer) in pointers {
            if let Some(&table) = by_offset.get(&Some(offset)) {
                let record = structs
                    .entry(table.base().id())
                    .or_insert_with(|| self.add_vtable(table));
                pointer.written = record.map(|record| pointer_to(record, true));
            }
        }
        self.plan.records[index].body = Some(body);
    }

    /// Adds a struct for `table` if that is wholly known, and returns its position among the records.
    fn add_vtable(&mut self, table: &Vtable<'g>) -> Option<usize> {
        let size = u64::from(self.plan.pointer_size);
        if !is_wholly_known(table) || table.slot_size() != size {
            return None;
        }
        let source = table.base().ty();
        let this = pointer_to(self.record(source), false);
        let mut group = Group::default();
        group.items.reserve_exact(table.slots().len());
        let mut end = 0;
        for slot in table.slots() {
            let content = Content::Field(self.slot_field(slot, &this));
            group.items.push(Item {
                start: end,
                end: end + size,
                content,
            });
            end += size;
        }
        let index = self.plan.records.len();
        self.plan.order.push(index);
        self.plan.records.push(Record {
            body: Some(Body::new(end, group)),
            is_vtable: true,
            ..Record::new(source)
        });
        Some(index)
    }

    fn slot_field(&mut self, slot: &Slot<'g>, this: &Ty) -> Field<'g> {
        let name = match slot.kind() {
            SlotKind::Method => slot.introduction().name().into(),
            kind => kind.as_str().into(),
        };
        let (ty, stands_in) = match self.slot_function(slot, this) {
            Some(function) => (Ty::Function(Box::new(function)), false),
            None => (Ty::untyped_pointer(), true),
        };
        Field {
            name,
            member: slot.method(),
            ty,
            written: None,
            stands_in,
        }
    }

    /// The function in `slot` as C sees it, if C can call it.
    fn slot_function(&mut self, slot: &Slot<'g>, this: &Ty) -> Option<Signature> {
        let is_microsoft = self.plan.graph.abi() == Some(Abi::Msvc);
        let mut signature = self.signature(slot.introduction().ty())?;
        if slot.kind() != SlotKind::Method {
            signature.returns = Ty::Void;
            signature.parameters.clear();
            // MSVC's one destructor is told whether to free the object, and returns its address.
            if is_microsoft {
                signature.returns = Ty::untyped_pointer();
                signature.parameters.push(Ty::Scalar(Scalar::unsigned(4)));
            }
        }
        // A method passes and returns classes in other ways than a C function does.
        let has_class = signature
            .parameters
            .iter()
            .chain([&signature.returns])
            .any(|ty| matches!(ty, Ty::Record(_)));
        signature.parameters.insert(0, this.clone());
        signature.is_method = true;
        // On x86, `this` is in a register on Windows and on the stack elsewhere, and the Itanium ABI is used on both.
        let is_x86 = self
            .plan
            .graph
            .target()
            .map_or(self.plan.pointer_size == 4, |target| target == Target::X86);
        let is_open = is_x86 && !is_microsoft && signature.convention == Convention::Default;
        (!has_class && !is_open).then_some(signature)
    }
}

/// None if it has no vtable pointer among its members, or its tables are unknown.
fn tables_of<'g>(record: &Record<'g>) -> Vec<Vtable<'g>> {
    let mut fields = record.body.iter().flat_map(|body| body.group.fields());
    if fields.any(|(_, field)| field.member.kind() == MemberKind::VtablePointer)
        && let Some(class) = record.source.definition()
    {
        return class.vtables().unwrap_or_default();
    }
    Vec::new()
}

fn slot_count(tables: &[Vtable<'_>]) -> usize {
    tables.iter().map(|table| table.slots().len()).sum()
}

fn is_wholly_known(table: &Vtable<'_>) -> bool {
    let has_no_gap = (0..)
        .zip(table.slots())
        .all(|(index, slot)| slot.index() == Some(index));
    has_no_gap && !table.slots().is_empty() && table.incomplete().is_none()
}

fn pointer_to(record: usize, constant: bool) -> Ty {
    let target = Box::new(Ty::Record(record));
    Ty::Pointer { target, constant }
}

/// The vtable pointers in `group`, with their offsets.
fn collect_vtable_pointers<'a, 'g>(
    group: &'a mut Group<'g>,
    pointers: &mut Vec<(u64, &'a mut Field<'g>)>,
) {
    for item in &mut group.items {
        match &mut item.content {
            Content::Field(field) if field.member.kind() == MemberKind::VtablePointer => {
                pointers.push((item.start, field))
            }
            Content::Group(inner) => collect_vtable_pointers(inner, pointers),
            _ => {}
        }
    }
}
