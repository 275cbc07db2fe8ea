//! Lays types out in the managed view: as the runtime holds them in memory.

use smallvec::SmallVec;

use super::record;
use super::state::{Content, Layout, NativeState, State, States};
use crate::abi::clr::{
    self, Extent, Field, Intrinsic, NativeShape, Refusal, Scalar, Shape, Storage,
};
use crate::abi::{coreclr, mono};
use crate::budget::Budget;
use crate::graph::{Cause, Kind, Node};
use crate::import::ecma335::assemblies::ModuleId;
use crate::import::ecma335::definition::{self, Defined, LayoutInput};
use crate::import::ecma335::failure::{Failure, LoadFaultKind};
use crate::import::ecma335::known::Known;
use crate::import::ecma335::named::{NamedId, Types};
use crate::import::ecma335::signature::Signatures;
use crate::{Target, View};

/// The work on one requested type.
pub(super) struct ManagedPass<'p, 'a> {
    pub(super) types: &'p mut Types<'a>,
    pub(super) signatures: &'p mut Signatures<'a>,
    pub(super) states: &'p mut States,
    pub(super) view: View,
    /// How many steps the expansion of generic instances may still take.
    pub(super) steps: Budget,
    /// The types that have their managed layout, and still need the marshalled one.
    pub(super) to_marshal: Vec<NamedId>,
}

impl ManagedPass<'_, '_> {
    pub(super) fn lay_out(&mut self, root: NamedId) {
        // The depth follows the input, so there is no recursion. Each type has the number of its parts that were visited.
        let mut stack: SmallVec<[(NamedId, usize); 16]> = smallvec::smallvec![(root, 0)];
        while let Some((id, visited)) = stack.pop() {
            if let State::Unread = self.states.get(id) {
                let defined = definition::define(self.types, self.signatures, id, &mut self.steps);
                let state = defined.map(|defined| match defined {
                    Defined::Enum(scalar) => State::Enum(scalar),
                    Defined::Fields(input) => State::Waiting(Box::new(input)),
                });
                self.set_state(id, state);
            }
            let State::Waiting(input) = self.states.get(id) else {
                continue;
            };
            if let Some(member) = input.part_member(visited) {
                stack.push((id, visited + 1));
                if let (Content::Value(inner), _) = self
                    .states
                    .content(self.types, self.types.nodes.member(member).ty)
                    && let State::Unread = self.states.get(inner)
                {
                    stack.push((inner, 0));
                }
            } else if let State::Waiting(input) = self.states.replace(id, State::Unread) {
                let state = self
                    .compute(id, *input)
                    .map(|layout| State::Done(self.record(id, layout)));
                self.set_state(id, state);
            }
        }
    }

    fn set_state(&mut self, id: NamedId, state: Result<State, Failure>) {
        let state = state.unwrap_or_else(|failure| {
            record::failure(self.types, id, &failure);
            State::Failed(Box::new(failure))
        });
        self.states.replace(id, state);
    }

    /// Applies the runtime's rules to a type whose base and fields are laid out.
    fn compute(&mut self, id: NamedId, mut input: LayoutInput) -> Result<Box<Layout>, Failure> {
        let (machine, module) = (self.types.machine, self.types[id].module());
        let base = input.base.map(|base| {
            self.states
                .content(self.types, self.types.nodes.member(base).ty)
                .0
        });
        let contents: SmallVec<[_; 16]> = input
            .fields
            .iter()
            .map(|it| self.states.content(self.types, it.ty))
            .collect();

        let base = base
            .map(|base| self.part_layout(id, &input, None, base))
            .transpose()?;
        let base = base.filter(|&(base, _)| self.types[base].known != Some(Known::Object));
        let is_external = |part: NamedId, layout: &Layout| {
            let (assemblies, modules) = (
                &self.types.assemblies,
                module.zip(self.types[part].module()),
            );
            layout.depends_on_other_assembly
                || !modules
                    .is_some_and(|(own, its)| assemblies[own].is_compiled_with(&assemblies[its]))
        };
        let base_is_external = base.is_some_and(|(base, layout)| is_external(base, layout));
        let mut depends_on_other_assembly = base_is_external;

        let is_native = self.is_native(id);
        let mut storages: SmallVec<[Storage<'_>; 16]> = SmallVec::new();
        for (index, &(content, _)) in contents.iter().enumerate() {
            storages.push(match content {
                Content::Scalar(scalar) => Storage::Scalar(scalar),
                Content::Reference(_) | Content::ByRef if is_native => {
                    Storage::Scalar(Scalar::Pointer)
                }
                Content::Reference(_) => Storage::Reference,
                Content::ByRef => Storage::ByRef,
                Content::Value(_) | Content::Invalid(_) => {
                    let (inner, layout) = self.part_layout(id, &input, Some(index), content)?;
                    depends_on_other_assembly |= is_external(inner, layout);
                    Storage::Value(&layout.shape)
                }
            });
        }
        // Native types are plain data, and on every target that has them, C aligns each as its widest scalar.
        let plain = |(storage, &(_, count)): (&Storage<'_>, &(Content, u64))| {
            let one = storage.extent(machine);
            Shape::plain(Extent {
                size: one.size.saturating_mul(count),
                ..one
            })
        };
        let plain: Vec<_> = if is_native {
            storages.iter().zip(&contents).map(plain).collect()
        } else {
            Vec::new()
        };
        let fields = input.fields.iter().enumerate().map(|(index, field)| Field {
            storage: plain.get(index).map_or(storages[index], Storage::Value),
            offset: field.offset,
            marshal_as: field.marshal_as,
        });
        let fields: SmallVec<[_; 16]> = fields.collect();

        input.declaration.aligns_base = base_is_external
            && module.is_some_and(|module| self.types.assemblies[module].is_ready_to_run);
        let mut ranges = Vec::with_capacity(fields.len());
        let lay_out = if machine.is_mono() && !is_native {
            mono::lay_out
        } else {
            coreclr::lay_out
        };
        let shape = lay_out(
            machine,
            &input.declaration,
            base.map(|(_, it)| &it.shape),
            &fields,
            &mut ranges,
        )
        .map_err(|refusal| self.refused(id, &input, refusal))?;
        let is_handle = self.types[id].known == Some(Known::Handle)
            || base.is_some_and(|(_, base)| base.is_handle);
        let (base, native) = (base.map(|(base, _)| base), NativeState::NotStarted);
        Ok(Box::new(Layout {
            input,
            shape,
            ranges,
            base,
            is_handle,
            native,
            depends_on_other_assembly,
        }))
    }

    /// Whether it comes from a WinMD file, and so describes a C type.
    fn is_native(&self, id: NamedId) -> bool {
        self.types[id]
            .module()
            .is_some_and(|module| self.types.assemblies[module].is_winmd)
    }

    /// Writes a layout into the graph, unless it is only the first step towards the marshalled one.
    fn record(&mut self, id: NamedId, mut layout: Box<Layout>) -> Box<Layout> {
        if layout.input.declaration.intrinsic == Some(Intrinsic::Vector)
            && matches!(self.types.machine.target, Target::X64 | Target::X86)
        {
            let warning = "the size of `Vector<T>` follows the processor; these layouts are for one with AVX2";
            self.types.note(ModuleId::MAIN, warning);
        }
        if let Some(index) = layout.shape.misplaced {
            let (name, field) = (
                self.types.name_of(id),
                layout.input.part(self.types, Some(index)),
            );
            let warning = format!(
                "`{name}`: by a fault in the runtime, {field} overlaps other data; reorder its fields"
            );
            self.types
                .note(self.types[id].module().unwrap_or(ModuleId::MAIN), warning);
        }
        let is_native = self.is_native(id);
        if !is_native {
            record::blittable(self.types, self.states, id, &layout);
        }
        if is_native || self.view == View::Managed {
            layout.native = NativeState::Done(NativeShape::unconverted(&layout.shape));
            let stored = layout.input.fields.iter().map(|field| match is_native {
                true => record::callback(self.types, self.signatures, field.ty),
                false => field.ty,
            });
            let stored: SmallVec<[_; 16]> = stored.collect();
            record::managed(self.types, self.states, id, &layout, &stored);
        } else {
            self.to_marshal.push(id);
        }
        layout
    }

    /// The layout of the struct in the field with this index, or without an index, of the base.
    fn part_layout(
        &self,
        owner: NamedId,
        input: &LayoutInput,
        field: Option<usize>,
        content: Content,
    ) -> Result<(NamedId, &Layout), Failure> {
        let types = &*self.types;
        let part = || input.part(types, field);
        let unloadable = |kind, why| {
            Err(Failure::unloadable(
                &types.name_of(owner),
                types.machine,
                kind,
                part(),
                why,
            ))
        };
        let inner = match content {
            Content::Value(inner) => inner,
            Content::Invalid(ty) if let Node::Unknown(reason) = types.nodes.get(ty) => {
                let (name, reason) = (types.name_of(owner), types.nodes.graph.text(reason));
                return Err(Failure::new(
                    Cause::Damaged,
                    format!("`{name}` cannot be read: {}: {reason}", part()),
                ));
            }
            _ => {
                return unloadable(
                    LoadFaultKind::Other,
                    format!("{} has a type that it cannot have", part()),
                );
            }
        };
        let kind = if field.is_some() {
            Kind::Struct
        } else {
            Kind::Class
        };
        match self.states.get(inner) {
            _ if types[inner]
                .kind
                .is_some_and(|found| found != kind && found != Kind::Enum) =>
            {
                unloadable(
                    LoadFaultKind::Other,
                    format!("{} must be a {kind}, and is not", part()),
                )
            }
            State::Done(layout) => Ok((inner, layout)),
            State::Failed(failure) if types.is_own(inner) => {
                Err(failure.through(part()).without_load_fault())
            }
            State::Failed(failure) => Err(failure.through(part())),
            _ => unloadable(
                LoadFaultKind::ContainsItself,
                format!("it contains itself, through {}", part()),
            ),
        }
    }

    fn refused(&self, id: NamedId, input: &LayoutInput, refusal: Refusal) -> Failure {
        let (name, part) = (
            self.types.name_of(id),
            input.refused_part(self.types, refusal),
        );
        let why = format!("{part} {}", refusal.cause);
        let kind = match refusal.cause {
            clr::Cause::TooManyReferences => {
                return Failure::new(Cause::Undetermined, format!("`{name}` may not load: {why}"));
            }
            clr::Cause::MisalignedReference => LoadFaultKind::MisalignedReference,
            clr::Cause::OverlappedReference => LoadFaultKind::OverlappedReference,
            _ => LoadFaultKind::Other,
        };
        Failure::unloadable(&name, self.types.machine, kind, part, why)
    }
}
