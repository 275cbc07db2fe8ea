//! Structs for the vtables of the classes that are written with flat members.

use foldhash::HashMap;

use super::{Body, Content, Field, Group, Item, Planner, Record, Scalar, Signature, Ty};
use crate::Target;
use crate::analysis::vtable::{Slot, SlotKind, Vtable};
use crate::graph::{Abi, Convention, MemberKind, TypeId};
use crate::limits;

impl<'g> Planner<'g> {
    /// Makes each `vfptr` point to a struct of its table. One whose table is not wholly known stays untyped.
    pub(super) fn type_vtable_pointers(&mut self) {
        // A table for a base has the slots of that base's own table, so they share a struct.
        let mut structs = HashMap::<TypeId, Option<usize>>::default();
        let mut slots = limits::EXPORTED_SLOTS;
        for position in 0..self.plan.order.len() {
            let index = self.plan.order[position];
            let Some(mut body) = self.plan.records[index].body.take() else {
                continue;
            };
            let mut pointers = Vec::new();
            collect(&mut body.group, &mut pointers);
            let class = self.plan.records[index]
                .source
                .definition()
                .filter(|_| !pointers.is_empty() && slots > 0);
            let tables = class
                .and_then(|class| class.vtables().ok())
                .unwrap_or_default();
            slots = slots.saturating_sub(tables.iter().map(|table| table.slots().len()).sum());
            for (offset, pointer) in pointers {
                let table = tables.iter().find(|table| table.offset() == Some(offset));
                let record = table.and_then(|it| {
                    *structs
                        .entry(it.base().id())
                        .or_insert_with(|| self.vtable(it))
                });
                pointer.written = record.map(|it| Ty::Pointer {
                    target: Box::new(Ty::Record(it)),
                    constant: true,
                });
            }
            self.plan.records[index].body = Some(body);
        }
    }

    fn vtable(&mut self, table: &Vtable<'g>) -> Option<usize> {
        let is_whole = (0..)
            .zip(table.slots())
            .all(|(index, slot)| slot.index() == Some(index));
        let size = u64::from(self.plan.pointer_size);
        if !is_whole
            || table.slots().is_empty()
            || table.incomplete().is_some()
            || table.slot_size() != size
        {
            return None;
        }
        let source = table.base().ty();
        let this = Ty::Pointer {
            target: Box::new(Ty::Record(self.record(source))),
            constant: false,
        };
        let items = (0..)
            .step_by(size as usize)
            .zip(table.slots())
            .map(|(start, slot)| {
                let function = self
                    .slot_function(slot, &this)
                    .map(|it| Ty::Function(Box::new(it)));
                let name = match slot.kind() {
                    SlotKind::Method => slot.introduction().name().into(),
                    kind => kind.as_str().into(),
                };
                let (stands_in, ty) = (
                    function.is_none(),
                    function.unwrap_or_else(Ty::untyped_pointer),
                );
                let field = Field {
                    name,
                    member: slot.method(),
                    ty,
                    written: None,
                    stands_in,
                };
                Item {
                    start,
                    end: start + size,
                    content: Content::Field(field),
                }
            });
        let group = Group {
            items: items.collect(),
            ..Group::default()
        };
        let body = Some(Body::new(size * table.slots().len() as u64, group));
        self.plan.order.push(self.plan.records.len());
        self.plan.records.push(Record {
            body,
            is_vtable: true,
            ..Record::new(source)
        });
        Some(self.plan.records.len() - 1)
    }

    /// The function in `slot` as C sees it, if C can call it.
    fn slot_function(&mut self, slot: &Slot<'g>, this: &Ty) -> Option<Signature> {
        let is_microsoft = self.plan.graph.abi() == Some(Abi::Msvc);
        let mut signature = self.signature(slot.introduction().ty())?;
        if slot.kind() != SlotKind::Method {
            // MSVC's one destructor is told whether to free the object, and returns its address.
            signature.returns = if is_microsoft {
                Ty::untyped_pointer()
            } else {
                Ty::Void
            };
            signature.parameters =
                Vec::from_iter(is_microsoft.then_some(Ty::Scalar(Scalar::unsigned(4))));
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

/// The vtable pointers in `group`, with their offsets.
fn collect<'a, 'g>(group: &'a mut Group<'g>, pointers: &mut Vec<(u64, &'a mut Field<'g>)>) {
    for item in &mut group.items {
        match &mut item.content {
            Content::Field(field) if field.member.kind() == MemberKind::VtablePointer => {
                pointers.push((item.start, field))
            }
            Content::Group(inner) => collect(inner, pointers),
            _ => {}
        }
    }
}
