//! Writes a finished layout into the graph.

use smallvec::SmallVec;

use super::builder::{Builder, Composite, SubjectId};
use super::failure::quoted;
use super::known::Known;
use super::managed::{Laid, Plan, State};

use super::module::Definition;
use super::signature::Context;
use crate::abi::coreclr::{Blittable, Extent, Mode, Place};
use crate::graph::{Datum, Kind, Node, Placement, PointerKind, TypeFlags, TypeId};

impl Builder<'_> {
    pub(super) fn record_blittable(&mut self, id: SubjectId, laid: &Laid) {
        let answer = match laid.shape.blittable {
            Blittable::Yes => Ok(()),
            Blittable::AutoLayout => Err("it has auto layout".to_owned()),
            Blittable::Base => Err("its base is not blittable".to_owned()),
            Blittable::Field(index) => {
                let slot = &laid.plan.slots[index];
                let buffer = self.fixed_buffer(slot.ty).map(|(declared, _)| declared);
                let ty = self.graph.get(buffer.unwrap_or(slot.ty));
                let why = match ty.storage().node() {
                    Node::Pointer { kind: PointerKind::Object | PointerKind::Reference, .. } => "a reference",
                    Node::Definition { .. } if slot.marshal_as.is_none() => "not blittable as a field",
                    _ => "converted for native code",
                };
                Err(format!(
                    "{} is `{}`, which is {why}",
                    self.part_of(&laid.plan, Some(index)),
                    quoted(&ty.to_string())
                ))
            }
        };
        if let Some(definition) = self.graph.definition_mut(self.subject(id).id) {
            definition.details_mut().blittable = Some(answer);
        }
    }

    pub(super) fn record_managed(&mut self, id: SubjectId, laid: &Laid, is_native: bool) {
        let Laid { plan, shape, places, .. } = laid;
        let stored: SmallVec<[_; 16]> =
            plan.slots.iter().map(|slot| if is_native { self.callback(slot.ty) } else { slot.ty }).collect();
        let extent = Extent { size: shape.size, alignment: shape.field_alignment(self.machine) };
        self.record_layout(id, laid, extent, shape.size_as_base(), places, &stored);
        let (machine, is_string) = (self.machine, self.subject(id).known == Some(Known::String));
        let Some(definition) = self.graph.definition_mut(self.subject(id).id) else { return };
        definition.flags.set(TypeFlags::REORDERED, shape.mode == Mode::Auto);
        // The size of a string depends on its length.
        if definition.kind == Kind::Class && !definition.flags.contains(TypeFlags::ABSTRACT) && !is_string {
            definition.details_mut().heap_size = Some(machine.heap_size(shape.size));
        }
    }

    /// Writes a layout of either view into the graph. `stored` has the type that each field's bytes hold.
    pub(super) fn record_layout(
        &mut self,
        id: SubjectId,
        laid: &Laid,
        extent: Extent,
        base_size: u64,
        places: &[Place],
        stored: &[TypeId],
    ) {
        let plan = &laid.plan;
        if let Some(base) = plan.base {
            self.graph.block().members[base].set(Datum::Offset(0));
        }
        for ((slot, place), &storage) in plan.slots.iter().zip(places).zip(stored) {
            let (mut declared, mut storage) = (slot.ty, storage);
            if let Some(count) = self.repetitions(id, plan, extent.size, place.size) {
                storage = self.compose(Composite::InlineArray(storage, count));
            } else if let Some((array, elements)) = self.fixed_buffer(slot.ty).filter(|_| storage == slot.ty) {
                (declared, storage) = (array, elements);
            }
            let ty = if storage == declared { declared } else { self.compose(Composite::Stored { declared, storage }) };
            let member = &mut self.graph.block().members[slot.member];
            member.ty = ty;
            member.set(Datum::Offset(place.offset));
        }
        let Some(definition) = self.graph.definition_mut(self.subject(id).id) else { return };
        let is_stated = plan.declaration.mode == Mode::Explicit && laid.base.is_none();
        definition.placement = if is_stated { Placement::Recorded } else { Placement::Computed };
        definition.size = Some(extent.size);
        let details = definition.details.get_or_insert_default();
        details.alignment = Some(extent.alignment);
        details.base_size = (definition.kind == Kind::Class && base_size != extent.size).then_some(base_size);
    }

    /// An inline array, or the struct behind a fixed buffer, declares one element and holds this many.
    fn repetitions(&self, id: SubjectId, plan: &Plan, size: u64, element: u64) -> Option<u64> {
        match plan.declaration.inline_length {
            Some(length) => Some(length.unsigned_abs().into()),
            None if self.is_fixed_buffer(id, plan) => size.checked_div(element),
            None => None,
        }
    }

    fn is_fixed_buffer(&self, id: SubjectId, plan: &Plan) -> bool {
        let named_so = |ty: Definition<'_>| ty.name().is_ok_and(|name| name.as_bytes().ends_with(b">e__FixedBuffer"));
        plan.declaration.size != 0 && plan.slots.len() == 1 && self.subject(id).home.is_some_and(|(_, ty)| named_so(ty))
    }

    /// For the type of a `fixed` field: the array that the source declared, and the one that holds its bytes.
    fn fixed_buffer(&mut self, ty: TypeId) -> Option<(TypeId, TypeId)> {
        let id = self.subject_of(ty)?;
        let State::Laid(laid) = &self.subject(id).state else { return None };
        let slot = *laid.plan.slots.first().filter(|_| self.is_fixed_buffer(id, &laid.plan))?;
        let count = laid.shape.size.checked_div(self.graph.get(slot.ty).size()?)?;
        let elements = self.graph.get(self.graph.first_block().members[slot.member].ty).storage();
        let elements = (elements.size() == self.graph.get(ty).size()).then_some(elements.id())?;
        Some((self.compose(Composite::InlineArray(slot.ty, count)), elements))
    }

    /// In a WinMD file, a field of a delegate type holds a pointer to a function with the signature of `Invoke`.
    fn callback(&mut self, ty: TypeId) -> TypeId {
        // The constructor, `Invoke`, and at most its two asynchronous forms.
        const METHODS: usize = 4;
        let Node::Pointer { target, kind: PointerKind::Object, .. } = self.graph.node(ty) else { return ty };
        let delegate = self.subject_of(target).map(|id| self.subject(id));
        let delegate = delegate.filter(|subject| subject.kind == Some(Kind::Delegate) && subject.arguments.is_none());
        let Some((module, delegate)) = delegate.and_then(|subject| subject.home) else { return ty };
        let mut methods = delegate.methods().into_iter().flatten().take(METHODS);
        let Some(invoke) = methods.find(|method| method.name().is_ok_and(|name| name == "Invoke")) else { return ty };
        let function = self.method_type(Context::new(module, None, None), invoke);
        if !matches!(self.graph.node(function), Node::Function { .. }) {
            return ty;
        }
        self.compose(Composite::Pointer(function, PointerKind::Raw))
    }
}
