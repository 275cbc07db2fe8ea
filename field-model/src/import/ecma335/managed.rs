//! Lays types out in the managed view, each after all that it holds by value.

use smallvec::SmallVec;

use super::builder::{Builder, ModuleId, SubjectId};
use super::failure::{Failure, LoadFaultKind};
use super::known::{Known, PRIMITIVES};
use super::marshalled::Native;
use super::members::Slot;
use crate::abi::coreclr::{self, Declaration, Extent, Intrinsic, Place, Scalar, Shape, Storage};
use crate::graph::{Cause, Kind, Node, PointerKind, TypeId};
use crate::{Target, View, limits};

/// How far a subject has come.
pub(super) enum State {
    Unread,
    /// No file that was found defines it, and nothing has needed it yet.
    Absent(Box<Failure>),
    /// It is defined, and waits for the types that it holds.
    Waiting(Box<Plan>),
    Enum(Scalar),
    Laid(Box<Laid>),
    Failed(Box<Failure>),
}

/// What a struct's or class's layout depends on.
pub(super) struct Plan {
    pub(super) declaration: Declaration,
    /// The base's place among the block's members.
    pub(super) base: Option<usize>,
    pub(super) slots: Vec<Slot>,
}

pub(super) struct Laid {
    pub(super) plan: Plan,
    pub(super) shape: Shape,
    pub(super) places: Vec<Place>,
    /// `None` if it is `System.Object`.
    pub(super) base: Option<SubjectId>,
    /// It is, or derives from, `SafeHandle` or `CriticalHandle`.
    pub(super) is_handle: bool,
    pub(super) native: Native,
    /// Its size depends on a type of another assembly.
    reaches_out: bool,
}

/// What a field's type comes to, before the structs that it names are laid out.
#[derive(Clone, Copy)]
pub(super) enum Held {
    Scalar(Scalar),
    /// A reference to an object of this type.
    Reference(TypeId),
    ByRef,
    Value(SubjectId),
    /// `void`, a generic parameter, or a type that could not be read.
    Nothing(TypeId),
}

impl Builder<'_> {
    /// Defines a subject and lays it out, with all that it needs, in the graph's view.
    pub(super) fn complete(&mut self, id: SubjectId) {
        // One request gets half of what is left, so that a type which expands for ever does not starve the others.
        let granted = (self.instance_steps / 2).max(limits::CLR_STEPS_PER_TYPE);
        let mut allowance = granted;
        self.lay_out(id, &mut allowance);
        while let Some(next) = self.unmarshalled.pop() {
            self.marshal(next, &mut allowance);
        }
        self.instance_steps = self.instance_steps.saturating_sub(granted - allowance);
    }

    /// Depth follows the input, so this keeps its own stack: each subject, with how many of its parts it has seen.
    pub(super) fn lay_out(&mut self, root: SubjectId, allowance: &mut usize) {
        let mut stack: SmallVec<[(SubjectId, usize); 16]> = smallvec::smallvec![(root, 0)];
        while let Some((id, seen)) = stack.pop() {
            if self.is_unread(id) {
                let state = self.define(id, allowance);
                self.settle(id, state);
            }
            let State::Waiting(plan) = &self.subject(id).state else { continue };
            let part = match seen.checked_sub(1) {
                None => Some(plan.base),
                Some(slot) => plan.slots.get(slot).map(|slot| Some(slot.member)),
            };
            let Some(part) = part else {
                let State::Waiting(plan) = std::mem::replace(&mut self.subject_mut(id).state, State::Unread) else {
                    continue;
                };
                let state = self.place(id, *plan).map_or_else(|failure| State::Failed(Box::new(failure)), State::Laid);
                self.settle(id, state);
                continue;
            };
            stack.push((id, seen + 1));
            let ty = part.map(|member| self.graph.block().members[member].ty);
            if let Some((Held::Value(inner), _)) = ty.map(|ty| self.hold(ty))
                && self.is_unread(inner)
            {
                stack.push((inner, 0));
            }
        }
    }

    fn is_unread(&self, id: SubjectId) -> bool {
        matches!(self.subject(id).state, State::Unread | State::Absent(_))
    }

    fn settle(&mut self, id: SubjectId, state: State) {
        match &state {
            State::Failed(failure) => self.record_failure(id, failure),
            State::Laid(laid) if matches!(laid.native, Native::Unknown) => self.unmarshalled.push(id),
            _ => {}
        }
        self.subject_mut(id).state = state;
    }

    pub(super) fn record_failure(&mut self, id: SubjectId, failure: &Failure) {
        let node = self.subject(id).id;
        match self.graph.definition_mut(node) {
            Some(definition) => definition.placement = failure.placement(),
            None if failure.cause == Cause::MissingReference => {
                self.warn(ModuleId(0), "some layouts are unknown, as referenced types were not found; pass --ref");
            }
            None => {}
        }
    }

    /// What a field of this type holds, and for an array in place, how many of it.
    pub(super) fn hold(&mut self, mut ty: TypeId) -> (Held, Option<u64>) {
        let mut count = None;
        loop {
            let held = match self.graph.node(ty) {
                Node::Modified { target, .. } => {
                    ty = target;
                    continue;
                }
                Node::Array { element, count: length } => {
                    (ty, count) = (element, Some(length.saturating_mul(count.unwrap_or(1))));
                    continue;
                }
                Node::Primitive { .. } => PRIMITIVES[ty.index()].3.map_or(Held::Nothing(ty), Held::Scalar),
                Node::Pointer { kind: PointerKind::Object, target, .. } => Held::Reference(target),
                Node::Pointer { kind: PointerKind::Reference, .. } => Held::ByRef,
                Node::Pointer { target, .. } => Held::Scalar(match self.graph.node(target) {
                    Node::Function { .. } => Scalar::FunctionPointer,
                    _ => Scalar::Pointer,
                }),
                _ => match self.subject_of(ty).map(|id| (id, &self.subject(id).state)) {
                    Some((_, &State::Enum(scalar))) => Held::Scalar(scalar),
                    Some((id, _)) => Held::Value(id),
                    None => Held::Nothing(ty),
                },
            };
            return (held, count);
        }
    }

    fn place(&mut self, id: SubjectId, mut plan: Plan) -> Result<Box<Laid>, Failure> {
        let module = self.subject(id).home.map(|(module, _)| module);
        let is_native = module.is_some_and(|module| self.module(module).is_winmd);
        let base = plan.base.map(|member| self.graph.block().members[member].ty).map(|ty| self.hold(ty).0);
        let held: SmallVec<[_; 16]> = plan.slots.iter().map(|slot| self.hold(slot.ty)).collect();

        let base = match base {
            Some(base) => Some(self.part(id, &plan, None, base)?),
            None => None,
        };
        let base = base.filter(|&(base, _)| self.subject(base).known != Some(Known::Object));
        let reaches_out =
            |part: SubjectId, laid: &Laid| laid.reaches_out || self.subject(part).home.map(|home| home.0) != module;
        let base_reaches_out = base.is_some_and(|(base, laid)| reaches_out(base, laid));
        let mut any_reaches_out = base_reaches_out;

        let mut storage: SmallVec<[Storage<'_>; 16]> = SmallVec::new();
        for (index, &(held, _)) in held.iter().enumerate() {
            storage.push(match held {
                Held::Scalar(scalar) => Storage::Scalar(scalar),
                Held::Reference(_) | Held::ByRef if is_native => Storage::Scalar(Scalar::Pointer),
                Held::Reference(_) => Storage::Reference,
                Held::ByRef => Storage::ByRef,
                Held::Value(_) | Held::Nothing(_) => {
                    let (inner, laid) = self.part(id, &plan, Some(index), held)?;
                    any_reaches_out |= reaches_out(inner, laid);
                    Storage::Value(&laid.shape)
                }
            });
        }
        // Native types are plain data, and on every target that has them, C aligns each as its widest scalar.
        let plain = |(storage, (_, count)): (&Storage<'_>, &(Held, Option<u64>))| {
            let one = storage.extent(self.machine);
            Shape::plain(Extent { size: one.size.saturating_mul(count.unwrap_or(1)), ..one })
        };
        let plain: Vec<_> = if is_native { storage.iter().zip(&held).map(plain).collect() } else { Vec::new() };
        let field = |(index, slot): (usize, &Slot)| coreclr::Field {
            storage: plain.get(index).map_or(storage[index], Storage::Value),
            offset: slot.offset,
            marshal_as: slot.marshal_as,
        };
        let fields: SmallVec<[_; 16]> = plan.slots.iter().enumerate().map(field).collect();

        plan.declaration.aligns_base =
            base_reaches_out && module.is_some_and(|module| self.module(module).is_ready_to_run);
        let mut places = Vec::with_capacity(fields.len());
        let shape =
            coreclr::lay_out(self.machine, &plan.declaration, base.map(|(_, laid)| &laid.shape), &fields, &mut places)
                .map_err(|refusal| self.refused_to_load(id, &plan, refusal))?;
        let is_handle = self.subject(id).known == Some(Known::Handle) || base.is_some_and(|(_, laid)| laid.is_handle);
        let base = base.map(|(base, _)| base);
        drop((fields, storage));

        let mut laid = Box::new(Laid {
            plan,
            shape,
            places,
            base,
            is_handle,
            native: Native::Unknown,
            reaches_out: any_reaches_out,
        });
        if let (Some(Intrinsic::Vector), Target::X64 | Target::X86) =
            (laid.plan.declaration.intrinsic, self.machine.target)
        {
            self.warn(
                ModuleId(0),
                "the size of `Vector<T>` follows the processor; these layouts are for one with AVX2",
            );
        }
        if let Some(slot) = laid.shape.misplaced {
            let (name, field) = (self.name_of(id), self.part_of(&laid.plan, Some(slot)));
            let warning = format!("`{name}`: by a fault in .NET 10, {field} overlaps other data; reorder its fields");
            self.warn(module.unwrap_or(ModuleId(0)), warning);
        }
        if !is_native {
            self.record_blittable(id, &laid);
        }
        if is_native || self.view == View::Managed {
            laid.native = Native::unconverted(&laid.shape);
            self.record_managed(id, &laid, is_native);
        }
        Ok(laid)
    }

    /// The layout of a type's base, or of the struct in one of its slots.
    fn part(
        &self,
        owner: SubjectId,
        plan: &Plan,
        slot: Option<usize>,
        held: Held,
    ) -> Result<(SubjectId, &Laid), Failure> {
        let part = || self.part_of(plan, slot);
        let unloadable = |kind, why: String| Err(self.unloadable(owner, kind, part(), why));
        let inner = match held {
            Held::Value(inner) => inner,
            Held::Nothing(ty) if let Node::Unknown(reason) = self.graph.node(ty) => {
                let message =
                    format!("`{}` cannot be read: {}: {}", self.name_of(owner), part(), self.graph.text(reason));
                return Err(Failure::new(Cause::Damaged, message));
            }
            _ => return unloadable(LoadFaultKind::Other, format!("{} has a type that it cannot have", part())),
        };
        let kind = if slot.is_some() { Kind::Struct } else { Kind::Class };
        match &self.subject(inner).state {
            _ if self.subject(inner).kind.is_some_and(|found| found != kind && found != Kind::Enum) => {
                unloadable(LoadFaultKind::Other, format!("{} must be a {kind}, and is not", part()))
            }
            State::Laid(laid) => Ok((inner, laid)),
            State::Failed(failure) if self.is_own(inner) => Err(failure.through(part()).reported()),
            State::Failed(failure) => Err(failure.through(part())),
            _ => unloadable(LoadFaultKind::ContainsItself, format!("it contains itself, through {}", part())),
        }
    }
}
