//! Lays types out in the marshalled view, each after all that it holds in place for native code.

use ecma335_tables::signature::Primitive;
use smallvec::SmallVec;

use super::builder::{Builder, Composite, ModuleId, SubjectId};
use super::failure::Failure;
use super::known::{Known, PRIMITIVES};
use super::managed::{Held, Laid, State};
use super::members::Slot;
use crate::abi::coreclr::{
    self, Blittable, Extent, Form, Holder, Intrinsic, Marshalled, NativeField, NativeShape, Scalar, Shape, Unit,
};
use crate::graph::{Cause, Kind, Node, PointerKind, TypeId};

/// How far a type's native layout has come.
#[derive(Clone)]
pub(super) enum Native {
    Unknown,
    /// It waits for the types that it holds.
    Waiting,
    Laid(NativeShape),
    Failed(Failure),
}

impl Native {
    /// For a type whose managed layout is the only one that is wanted, or that it has.
    pub(super) fn unconverted(shape: &Shape) -> Self {
        Self::Laid(NativeShape::unconverted(shape))
    }
}

/// A field's native form, and the type that it is, or whose elements are, for [`Unit::Nested`].
#[derive(Clone, Copy)]
struct Converted {
    form: Result<Form, coreclr::Cause>,
    /// The field's type, or its array's element type.
    element: TypeId,
    nested: Option<SubjectId>,
}

/// A type on the stack, with the types that it still has to wait for.
struct Frame {
    id: SubjectId,
    fields: Vec<Converted>,
    needed: Vec<SubjectId>,
}

impl Builder<'_> {
    /// `root` is laid out in the managed view.
    pub(super) fn marshal(&mut self, root: SubjectId, allowance: &mut usize) {
        let mut stack: Vec<Frame> = self.enter(root, allowance).into_iter().collect();
        while let Some(frame) = stack.last_mut() {
            if let Some(next) = frame.needed.pop() {
                stack.extend(self.enter(next, allowance));
            } else if let Some(frame) = stack.pop() {
                let result = self.place_native(&frame);
                self.settle_native(frame.id, result);
            }
        }
    }

    fn laid(&self, id: SubjectId) -> Option<&Laid> {
        match &self.subject(id).state {
            State::Laid(laid) => Some(laid),
            _ => None,
        }
    }

    fn set_native(&mut self, id: SubjectId, native: Native) {
        if let State::Laid(laid) = &mut self.subject_mut(id).state {
            laid.native = native;
        }
    }

    fn settle_native(&mut self, id: SubjectId, result: Result<NativeShape, Failure>) {
        if let Err(failure) = &result {
            self.record_failure(id, failure);
        }
        self.set_native(id, result.map_or_else(Native::Failed, Native::Laid));
    }

    /// Starts on a type, unless it is started already or can be refused at once.
    fn enter(&mut self, id: SubjectId, allowance: &mut usize) -> Option<Frame> {
        let laid = self.laid(id).filter(|laid| matches!(laid.native, Native::Unknown))?;
        if !laid.shape.has_layout {
            let failure = self.refused_to_marshal(id, &laid.plan, coreclr::Cause::AutoLayout.into());
            // It is the base of the classes that can be marshalled, and adds nothing to them.
            if self.subject(id).known == Some(Known::Object)
                && let Some(object) = self.graph.definition_mut(self.subject(id).id)
            {
                object.details_mut().base_size = Some(0);
            }
            self.settle_native(id, Err(failure));
            return None;
        }
        let (base, slots) = (laid.base, laid.plan.slots.clone());
        let holder = Holder {
            ansi: laid.plan.declaration.is_ansi(self.machine.windows),
            is_blittable: laid.shape.blittable == Blittable::Yes,
        };
        let mut fields = Vec::with_capacity(slots.len());
        for (index, slot) in slots.iter().enumerate() {
            match self.convert_field(slot, holder, allowance) {
                Ok(field) => fields.push(field),
                Err(failure) => {
                    let failure = failure.through(self.part_of(&self.laid(id)?.plan, Some(index)));
                    self.settle_native(id, Err(failure));
                    return None;
                }
            }
        }
        self.set_native(id, Native::Waiting);
        Some(Frame { id, needed: fields.iter().filter_map(|field| field.nested).chain(base).collect(), fields })
    }

    fn convert_field(&mut self, slot: &Slot, holder: Holder, allowance: &mut usize) -> Result<Converted, Failure> {
        let array_element = match self.hold(slot.ty).0 {
            Held::Reference(target) if let Node::ManagedArray { element, .. } = self.graph.node(target) => {
                Some(element)
            }
            _ => None,
        };
        let element = array_element.unwrap_or(slot.ty);
        let subject = match self.hold(element).0 {
            Held::Value(id) => Some(id),
            Held::Reference(target) => self.subject_of(target),
            _ => None,
        };
        if let Some(id) = subject.filter(|&id| self.class_by_name(id).is_none()) {
            self.lay_out(id, allowance);
        }
        // Only now is it known whether a named type is an enum.
        let class = match (self.hold(element).0, subject) {
            (Held::Scalar(Scalar::Pointer), _) if array_element.is_some() => self.pointer_element(element),
            (Held::Scalar(scalar), _) => Marshalled::Scalar(scalar),
            (Held::Value(_) | Held::Reference(_), Some(id)) => self.class_of(id, array_element.is_some())?,
            _ => Marshalled::Never,
        };
        let ty = if array_element.is_some() { Marshalled::Array(&class) } else { class };
        let form = coreclr::native_form(self.machine, ty, slot.marshal_as, holder);
        Ok(Converted { form, element, nested: subject.filter(|_| form.is_ok_and(|form| form.unit == Unit::Nested)) })
    }

    /// The marshaller takes an array of pointers for an array of what they point to, if that is simple enough.
    fn pointer_element(&self, pointer: TypeId) -> Marshalled<'static> {
        let Node::Pointer { target, .. } = self.graph.node(pointer) else { return Marshalled::Never };
        match PRIMITIVES.get(target.index()).map(|entry| entry.3) {
            None | Some(Some(Scalar::NativeInt)) => Marshalled::Never,
            Some(target) => Marshalled::PointerTo(target.unwrap_or(Scalar::Int8)),
        }
    }

    /// How the marshaller sees a type, where that does not depend on its layout.
    fn class_by_name(&self, id: SubjectId) -> Option<Marshalled<'static>> {
        let subject = self.subject(id);
        Some(match (subject.known, subject.kind) {
            (Some(Known::String), _) => Marshalled::String,
            (Some(Known::Object), _) => Marshalled::Object,
            (Some(Known::StringBuilder), _) => Marshalled::StringBuilder,
            (Some(Known::Array), _) => Marshalled::AnyArray,
            (Some(Known::Handle), _) => Marshalled::Handle,
            (_, Some(Kind::Class | Kind::Interface | Kind::Delegate)) if subject.arguments.is_some() => {
                Marshalled::Never
            }
            (Some(Known::Delegate), _) | (_, Some(Kind::Delegate)) => Marshalled::Delegate,
            (_, Some(Kind::Interface)) => Marshalled::ComObject,
            _ => return None,
        })
    }

    fn class_of(&self, id: SubjectId, is_element: bool) -> Result<Marshalled<'_>, Failure> {
        if let Some(class) = self.class_by_name(id) {
            return Ok(class);
        }
        let subject = self.subject(id);
        let laid = match &subject.state {
            State::Laid(laid) => laid,
            // The type that has this field can be loaded, as the field is a mere reference.
            State::Failed(failure) if failure.cause == Cause::Unloadable => {
                return Err(failure.because(Cause::NotMarshallable));
            }
            State::Failed(failure) => return Err(Failure::clone(failure)),
            _ => return Ok(Marshalled::Never),
        };
        Ok(match subject.known {
            Some(Known::Intrinsic(Intrinsic::Decimal)) => Marshalled::Decimal,
            Some(Known::DateTime) => Marshalled::DateTime,
            Some(Known::Argument) => Marshalled::ArgumentStruct(&laid.shape),
            _ if is_element && subject.arguments.is_some() && laid.shape.blittable != Blittable::Yes => {
                Marshalled::Never
            }
            _ if laid.plan.declaration.is_value => Marshalled::Struct(&laid.shape),
            _ if laid.is_handle => Marshalled::Handle,
            _ if laid.shape.has_layout => Marshalled::LayoutClass,
            _ => Marshalled::ComObject,
        })
    }

    /// The native layout of a type's base, or of the type that one of its slots holds in place.
    fn native_part(
        &self,
        owner: SubjectId,
        laid: &Laid,
        slot: Option<usize>,
        part: SubjectId,
    ) -> Result<NativeShape, Failure> {
        let label = || self.part_of(&laid.plan, slot);
        // Only a blittable type is embedded with its managed alignment.
        let is_stray = |laid: &Laid| laid.shape.has_stray_alignment && laid.shape.blittable == Blittable::Yes;
        match self.laid(part).map(|part| &part.native) {
            Some(Native::Laid(_)) if slot.is_some() && self.laid(part).is_some_and(is_stray) => {
                let message = format!(
                    "the runtime leaves the alignment of `{}` uninitialized, as it is an explicit class whose base is \
                     sequential on top of an explicit one",
                    self.name_of(part)
                );
                Err(Failure::new(Cause::Undetermined, message).through(label()))
            }
            Some(Native::Laid(shape)) => Ok(*shape),
            Some(Native::Failed(failure)) => Err(failure.through(label())),
            _ => Err(self.unmarshallable(owner, format_args!("it contains itself, through {}", label()))),
        }
    }

    fn place_native(&mut self, frame: &Frame) -> Result<NativeShape, Failure> {
        let id = frame.id;
        // Taken out so that the graph can be written while it is read. A type that holds itself then finds no layout.
        let State::Laid(laid) = std::mem::replace(&mut self.subject_mut(id).state, State::Unread) else {
            return Err(Failure::new(Cause::Undetermined, "it has no managed layout"));
        };
        let result = self.place_fields(id, &laid, &frame.fields);
        self.subject_mut(id).state = State::Laid(laid);
        result
    }

    fn place_fields(&mut self, id: SubjectId, laid: &Laid, converted: &[Converted]) -> Result<NativeShape, Failure> {
        let base = laid.base.map(|base| self.native_part(id, laid, None, base)).transpose()?;
        let mut fields: SmallVec<[NativeField; 16]> = SmallVec::new();
        let mut stored: SmallVec<[TypeId; 16]> = SmallVec::new();
        let mut doomed = None;
        for (index, (field, slot)) in converted.iter().zip(&laid.plan.slots).enumerate() {
            let nested = field.nested.map(|part| self.native_part(id, laid, Some(index), part)).transpose()?;
            if nested.is_some_and(|nested| nested.refusal.is_some()) {
                doomed.get_or_insert(index);
            }
            let extent = field.form.map(|form| {
                let one = form
                    .unit
                    .extent(self.machine)
                    .or(nested.map(|nested| nested.as_field))
                    .unwrap_or(Extent::scalar(1));
                let unit = self.unit_type(form.unit, field, one);
                stored.push(form.count.map_or(unit, |count| self.compose(Composite::InlineArray(unit, count.into()))));
                Extent { size: one.size.saturating_mul(form.count.unwrap_or(1).into()), ..one }
            });
            fields.push(NativeField { extent, offset: slot.offset });
        }
        let mut places = Vec::with_capacity(fields.len());
        let refused = |builder: &Self, refusal| builder.refused_to_marshal(id, &laid.plan, refusal);
        let shape = coreclr::marshal(&laid.plan.declaration, &laid.shape, base.as_ref(), &fields, &mut places)
            .map_err(|refusal| refused(self, refusal))?;
        if let (Some(slot), None, true) = (doomed, shape.refusal, self.subject(id).is_wanted) {
            let (name, field) = (self.name_of(id), self.part_of(&laid.plan, Some(slot)));
            let warning =
                format!("the runtime gives `{name}` a size but cannot pass it, as {field} cannot be marshalled");
            self.warn(ModuleId(0), warning);
        }
        match shape.refusal {
            Some(refusal) => self.record_failure(id, &refused(self, refusal)),
            // For a blittable type the runtime reports the managed layout, with the quirks that only that has.
            None if laid.shape.blittable == Blittable::Yes => {
                self.record_layout(id, laid, shape.as_field, laid.shape.size_as_base(), &laid.places, &stored);
            }
            None => self.record_layout(id, laid, shape.extent, shape.size_as_base(), &places, &stored),
        }
        Ok(shape)
    }

    /// The type of the bytes that native code sees.
    fn unit_type(&mut self, unit: Unit, field: &Converted, extent: Extent) -> TypeId {
        let scalar =
            |scalar: Scalar| PRIMITIVES.iter().position(|entry| entry.3 == Some(scalar)).map(|at| TypeId(at as u32));
        let pointer = |builder: &mut Self, target: Option<TypeId>| {
            let target = target.unwrap_or_else(|| builder.primitive(Primitive::Void));
            builder.compose(Composite::Pointer(target, PointerKind::Raw))
        };
        match unit {
            Unit::Unchanged(_) => field.element,
            Unit::Converted(converted) => scalar(converted).unwrap_or_else(|| pointer(self, None)),
            Unit::Text(character) => pointer(self, scalar(character)),
            Unit::Com(name) => {
                let target = self.compose(Composite::Foreign(name));
                pointer(self, Some(target))
            }
            Unit::Nested
                if let Some(nested) = field.nested.map(|id| self.subject(id).id)
                    && self.graph.get(nested).size() == Some(extent.size) =>
            {
                nested
            }
            Unit::Nested | Unit::Variant => {
                let byte = self.primitive(Primitive::U1);
                self.compose(Composite::InlineArray(byte, extent.size))
            }
        }
    }
}
