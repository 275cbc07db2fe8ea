//! Lays types out in the marshalled view: as native code receives them.

use ecma335_tables::signature::Primitive;
use smallvec::SmallVec;

use super::managed::ManagedPass;
use super::operand::Operand;
use super::record::{self, Measures};
use super::state::{Layout, NativeState, States};
use crate::abi::clr::{
    self, Blittable, Extent, Form, Holder, Marshalled, Mode, NativeField, NativeShape, Refusal,
    Unit,
};
use crate::abi::{coreclr, mono};
use crate::graph::{Cause, Kind, TypeId};
use crate::import::ecma335::assemblies::ModuleId;
use crate::import::ecma335::assemblies::module::{self, TypeRow};
use crate::import::ecma335::failure::Failure;
use crate::import::ecma335::known::Known;
use crate::import::ecma335::members::InstanceField;
use crate::import::ecma335::named::{NamedId, Types};
use crate::import::ecma335::nodes::Composite;

/// A field's native form.
#[derive(Clone, Copy)]
struct Converted {
    form: Result<Form, clr::Cause>,
    operand: Operand,
}

impl Converted {
    /// The struct or class whose native layout lies in the field.
    fn nested(&self) -> Option<NamedId> {
        self.operand
            .named
            .filter(|_| self.form.is_ok_and(|form| form.unit == Unit::Nested))
    }
}

/// A type on the stack, with the types that it still has to wait for.
struct Frame {
    id: NamedId,
    fields: Vec<Converted>,
    needed: Vec<NamedId>,
}

/// `root` has its managed layout. The classes that it holds inline get theirs from `pass`.
pub(super) fn lay_out(pass: &mut ManagedPass<'_, '_>, root: NamedId) {
    let mut stack: Vec<Frame> = start(pass, root).into_iter().collect();
    while let Some(frame) = stack.last_mut() {
        if let Some(next) = frame.needed.pop() {
            stack.extend(start(pass, next));
        } else if let Some(Frame { id, fields, .. }) = stack.pop()
            && let Some(layout) = pass.states.layout(id)
        {
            let result = compute(pass.types, pass.states, id, layout, &fields);
            finish(pass, id, result);
        }
    }
}

fn finish(pass: &mut ManagedPass<'_, '_>, id: NamedId, result: Result<NativeShape, Failure>) {
    if let Err(failure) = &result {
        // Auto layout is reason enough, whatever else is wrong.
        let auto = pass
            .states
            .layout(id)
            .filter(|layout| !layout.shape.has_layout);
        let auto =
            auto.map(|layout| refused(pass.types, id, layout, clr::Cause::AutoLayout.into()));
        record::failure(pass.types, id, auto.as_ref().unwrap_or(failure));
    }
    pass.states.set_native(
        id,
        result.map_or_else(NativeState::Failed, NativeState::Done),
    );
}

/// Starts on a type, unless it is started already or can be refused at once.
fn start(pass: &mut ManagedPass<'_, '_>, id: NamedId) -> Option<Frame> {
    let layout = pass
        .states
        .layout(id)
        .filter(|layout| matches!(layout.native, NativeState::NotStarted))?;
    if !layout.shape.has_layout
        && (!pass.types.machine.is_mono() || pass.types[id].known == Some(Known::Object))
    {
        let failure = refused(pass.types, id, layout, clr::Cause::AutoLayout.into());
        // It is the base of the classes that can be marshalled, and adds nothing to them.
        if pass.types[id].known == Some(Known::Object)
            && let Some(object) = pass.types.definition_mut(id)
        {
            object.details_mut().base_size = Some(0);
        }
        finish(pass, id, Err(failure));
        return None;
    }
    if matches!(layout.input.declaration.mode, Mode::CStruct | Mode::CUnion)
        && layout.shape.blittable != Blittable::Yes
    {
        let name = pass.types.name_of(id);
        let message = format!(
            "`{name}` has extended layout and a field that needs converting; the rules for that are not known"
        );
        finish(pass, id, Err(Failure::new(Cause::Undetermined, message)));
        return None;
    }
    if pass.types.machine.is_mono()
        && layout.shape.has_layout
        && has_own_rules_in_mono(pass.types, id)
    {
        let message = format!(
            "Mono passes `{}` by rules of its own, and not by its fields",
            pass.types.name_of(id)
        );
        finish(pass, id, Err(Failure::new(Cause::Undetermined, message)));
        return None;
    }
    let (base, declared) = (layout.base, layout.input.fields.clone());
    let (declaration, machine) = (&layout.input.declaration, pass.types.machine);
    let holder = Holder {
        // Mono does not hand a generic type's `CharSet` on to its instances.
        ansi: declaration.char_set.is_ansi(machine.windows)
            || machine.is_mono() && declaration.is_generic,
        is_blittable: layout.shape.blittable == Blittable::Yes,
    };
    let mut fields = Vec::with_capacity(declared.len());
    for (index, field) in declared.iter().enumerate() {
        match convert(pass, field, holder) {
            Ok(field) => fields.push(field),
            Err(failure) => {
                let failure =
                    failure.through(pass.states.layout(id)?.input.part(pass.types, Some(index)));
                finish(pass, id, Err(failure));
                return None;
            }
        }
    }
    pass.states.set_native(id, NativeState::Waiting);
    Some(Frame {
        id,
        needed: fields
            .iter()
            .filter_map(Converted::nested)
            .chain(base)
            .collect(),
        fields,
    })
}

fn has_own_rules_in_mono(types: &Types<'_>, id: NamedId) -> bool {
    const NAMES: [&str; 4] = ["HandleRef", "SafeHandle", "TypedReference", "Delegate"];
    let Some((module, ty)) = types[id].found() else {
        return false;
    };
    types.assemblies[module].is_core
        && ty
            .name()
            .is_ok_and(|name| NAMES.iter().any(|special| name == *special))
}

/// Mono tells a COM interface by this attribute. It lays any other interface in place, as a class without fields.
fn is_com_interface(types: &Types<'_>, id: NamedId) -> bool {
    let attribute = |(_, ty): (_, TypeRow<'_>)| {
        module::attribute(
            ty.custom_attributes(),
            "System.Runtime.InteropServices",
            "InterfaceTypeAttribute",
        )
        .is_some()
    };
    types[id].kind == Some(Kind::Interface) && types[id].found().is_some_and(attribute)
}

fn convert(
    pass: &mut ManagedPass<'_, '_>,
    field: &InstanceField,
    holder: Holder,
) -> Result<Converted, Failure> {
    let operand = Operand::resolve(pass, field.ty);
    let class = operand.class(pass.types, pass.states)?;
    let ty = if operand.is_array {
        Marshalled::Array(&class)
    } else {
        class
    };
    let is_plain_com = || {
        !operand.is_array
            && field.marshal_as.is_none()
            && operand
                .named
                .is_some_and(|id| is_com_interface(pass.types, id))
    };
    let form = match pass.types.machine {
        machine if machine.is_mono() && is_plain_com() => Ok(Form {
            unit: Unit::Com("IUnknown"),
            count: None,
        }),
        machine if machine.is_mono() => mono::native_form(machine, ty, field.marshal_as, holder),
        machine => coreclr::native_form(machine, ty, field.marshal_as, holder),
    };
    Ok(Converted { form, operand })
}

/// Applies the runtime's rules to a type whose base and fields have their native layouts, and records the result.
fn compute(
    types: &mut Types<'_>,
    states: &States,
    id: NamedId,
    layout: &Layout,
    converted: &[Converted],
) -> Result<NativeShape, Failure> {
    // The native layout of `part`, which is in the field with this index or else is the base.
    let part_shape = |types: &Types<'_>, field: Option<usize>, part: NamedId| {
        let label = || layout.input.part(types, field);
        match states.layout(part).map(|part| (&part.native, &part.shape)) {
            // Only a blittable type is embedded with its managed alignment.
            Some((NativeState::Done(_), shape))
                if field.is_some()
                    && shape.has_uninitialized_alignment
                    && shape.blittable == Blittable::Yes =>
            {
                let message = format!(
                    "the runtime leaves the alignment of `{}` uninitialized, as it is an explicit class whose base is \
                     sequential on top of an explicit one",
                    types.name_of(part)
                );
                Err(Failure::new(Cause::Undetermined, message).through(label()))
            }
            Some((NativeState::Done(shape), _)) => Ok(*shape),
            Some((NativeState::Failed(failure), _)) => Err(failure.through(label())),
            _ if types.machine.is_mono() => {
                let name = types.name_of(id);
                let message = format!(
                    "`{name}` contains itself, through {}, so Mono's answer depends on what it met first",
                    label()
                );
                Err(Failure::new(Cause::Undetermined, message))
            }
            _ => Err(Failure::unmarshallable(
                &types.name_of(id),
                format!("it contains itself, through {}", label()),
            )),
        }
    };
    let base = layout
        .base
        .map(|base| part_shape(types, None, base))
        .transpose()?;
    let mut fields: SmallVec<[NativeField; 16]> = SmallVec::new();
    let mut stored: SmallVec<[TypeId; 16]> = SmallVec::new();
    let mut first_refused = None;
    for (index, (field, declared)) in converted.iter().zip(&layout.input.fields).enumerate() {
        let nested = field
            .nested()
            .map(|part| part_shape(types, Some(index), part))
            .transpose()?;
        if nested.is_some_and(|nested| nested.refusal.is_some()) {
            first_refused.get_or_insert(index);
        }
        let extent = field.form.map(|Form { unit, count }| {
            let one = unit
                .extent(types.machine)
                .or(nested.map(|nested| nested.as_field))
                .unwrap_or(Extent::scalar(1));
            // Mono gives a field of an empty type one byte, and an element none.
            let one = Extent {
                size: one
                    .size
                    .max((types.machine.is_mono() && count.is_none()).into()),
                ..one
            };
            let unit = unit_type(types, unit, field, one);
            stored.push(count.map_or(unit, |count| {
                types
                    .nodes
                    .compose(Composite::InlineArray(unit, count.into()))
            }));
            Extent {
                size: one.size.saturating_mul(count.unwrap_or(1).into()),
                ..one
            }
        });
        fields.push(NativeField {
            extent,
            offset: declared.offset,
        });
    }
    let mut ranges = Vec::with_capacity(fields.len());
    let declaration = &layout.input.declaration;
    let shape = match types.machine {
        machine if machine.is_mono() => {
            mono::marshal(declaration, base.as_ref(), &fields, &mut ranges)
        }
        machine => coreclr::marshal(
            machine,
            declaration,
            &layout.shape,
            base.as_ref(),
            &fields,
            &mut ranges,
        ),
    };
    let shape = shape.map_err(|refusal| refused(types, id, layout, refusal))?;
    if let Some(refusal) = shape.refusal {
        let failure = refused(types, id, layout, refusal);
        record::failure(types, id, &failure);
        return Ok(shape);
    }
    if first_refused.is_some() && types[id].is_wanted {
        let (name, field) = (types.name_of(id), layout.input.part(types, first_refused));
        let warning = format!(
            "the runtime gives `{name}` a size but cannot pass it, as {field} cannot be marshalled"
        );
        types.note(ModuleId::MAIN, warning);
    }
    // For a blittable type the runtime reports the managed layout, with the quirks that only that has.
    let (extent, size_as_base, ranges) = match layout.shape.blittable {
        Blittable::Yes => (shape.as_field, layout.shape.size_as_base(), &layout.ranges),
        _ => (shape.extent, shape.size_as_base(), &ranges),
    };
    record::measures(
        types,
        states,
        id,
        layout,
        Measures {
            extent,
            size_as_base,
            ranges,
            stored: &stored,
        },
    );
    Ok(shape)
}

fn refused(types: &Types<'_>, id: NamedId, layout: &Layout, refusal: Refusal) -> Failure {
    let why = format!(
        "{} {}",
        layout.input.refused_part(types, refusal),
        refusal.cause
    );
    Failure::unmarshallable(&types.name_of(id), why)
}

/// The type of the bytes that native code sees. A nested type whose own size differs is shown as bytes.
fn unit_type(types: &mut Types<'_>, unit: Unit, field: &Converted, extent: Extent) -> TypeId {
    let ty = field.operand.native_type(types, unit);
    if unit != Unit::Nested || types.nodes.graph.get(ty).size() == Some(extent.size) {
        return ty;
    }
    let byte = types.primitive(Primitive::U1);
    types
        .nodes
        .compose(Composite::InlineArray(byte, extent.size))
}
