//! Writes a finished layout, or the reason why there is none, into the graph.

use super::state::{Layout, States};
use crate::abi::clr::{Blittable, Extent, FieldRange, Mode};
use crate::graph::{Datum, Kind, Node, Placement, PointerKind, TypeFlags, TypeId};
use crate::import::ecma335::assemblies::module::TypeRow;
use crate::import::ecma335::definition::LayoutInput;
use crate::import::ecma335::failure::{Failure, quoted};
use crate::import::ecma335::known::Known;
use crate::import::ecma335::members;
use crate::import::ecma335::named::{NamedId, Types};
use crate::import::ecma335::nodes::Composite;
use crate::import::ecma335::signature::{Context, Signatures};

/// The numbers of a layout in either view.
pub(super) struct Measures<'m> {
    pub(super) extent: Extent,
    pub(super) size_as_base: u64,
    pub(super) ranges: &'m [FieldRange],
    /// The type that each field's bytes hold.
    pub(super) stored: &'m [TypeId],
}

pub(super) fn failure(types: &mut Types<'_>, id: NamedId, failure: &Failure) {
    if let Some(definition) = types.definition_mut(id) {
        definition.placement = failure.placement();
    }
}

pub(super) fn blittable(types: &mut Types<'_>, states: &States, id: NamedId, layout: &Layout) {
    let answer = match layout.shape.blittable {
        Blittable::Unstated => return,
        Blittable::Yes => Ok(()),
        Blittable::AutoLayout => Err("it has auto layout".to_owned()),
        Blittable::Base => Err("its base is not blittable".to_owned()),
        Blittable::Field(index) => {
            let field = &layout.input.fields[index];
            let buffer = fixed_buffer(types, states, field.ty).map(|(declared, _)| declared);
            let ty = types.nodes.graph.get(buffer.unwrap_or(field.ty));
            let why = match ty.storage().node() {
                Node::Pointer {
                    kind: PointerKind::Object | PointerKind::Reference,
                    ..
                } => "a reference",
                Node::Definition { .. } if field.marshal_as.is_none() => "not blittable as a field",
                _ => "converted for native code",
            };
            Err(format!(
                "{} is `{}`, which is {why}",
                layout.input.part(types, Some(index)),
                quoted(&ty.to_string())
            ))
        }
    };
    if let Some(definition) = types.definition_mut(id) {
        definition.details_mut().blittable = Some(answer);
    }
}

pub(super) fn managed(
    types: &mut Types<'_>,
    states: &States,
    id: NamedId,
    layout: &Layout,
    stored: &[TypeId],
) {
    let (Layout { shape, ranges, .. }, machine) = (layout, types.machine);
    let extent = Extent {
        size: shape.size,
        alignment: shape.field_alignment(machine),
    };
    measures(
        types,
        states,
        id,
        layout,
        Measures {
            extent,
            size_as_base: shape.size_as_base(),
            ranges,
            stored,
        },
    );
    // The size of a string depends on its length.
    let is_string = types[id].known == Some(Known::String);
    let Some(definition) = types.definition_mut(id) else {
        return;
    };
    definition
        .flags
        .set(TypeFlags::REORDERED, shape.mode == Mode::Auto);
    if definition.kind == Kind::Class
        && !definition.flags.contains(TypeFlags::ABSTRACT)
        && !is_string
    {
        definition.details_mut().heap_size = Some(machine.heap_size(shape.size));
    }
}

pub(super) fn measures(
    types: &mut Types<'_>,
    states: &States,
    id: NamedId,
    layout: &Layout,
    measures: Measures<'_>,
) {
    let (
        input,
        Measures {
            extent,
            size_as_base,
            ranges,
            stored,
        },
    ) = (&layout.input, measures);
    if let Some(base) = input.base {
        types.nodes.members_mut()[base].set(Datum::Offset(0));
    }
    for ((field, range), &storage) in input.fields.iter().zip(ranges).zip(stored) {
        let (mut declared, mut storage) = (field.ty, storage);
        if let Some(count) = element_count(types, id, input, extent.size, range.size) {
            storage = types.nodes.compose(Composite::InlineArray(storage, count));
        } else if let Some(arrays) =
            fixed_buffer(types, states, field.ty).filter(|_| storage == field.ty)
        {
            (declared, storage) = arrays;
        }
        let ty = types.nodes.stored(declared, storage);
        let member = &mut types.nodes.members_mut()[field.member];
        member.ty = ty;
        member.set(Datum::Offset(range.offset));
    }
    let Some(definition) = types.definition_mut(id) else {
        return;
    };
    let is_stated = input.declaration.mode == Mode::Explicit && layout.base.is_none();
    definition.placement = if is_stated {
        Placement::Recorded
    } else {
        Placement::Computed
    };
    definition.size = Some(extent.size);
    let details = definition.details.get_or_insert_default();
    details.alignment = Some(extent.alignment);
    details.base_size =
        (definition.kind == Kind::Class && size_as_base != extent.size).then_some(size_as_base);
}

/// An inline array, or the struct behind a fixed buffer, declares one element and holds this many.
fn element_count(
    types: &Types<'_>,
    id: NamedId,
    input: &LayoutInput,
    size: u64,
    element: u64,
) -> Option<u64> {
    match input.declaration.inline_length {
        Some(length) => Some(length.unsigned_abs().into()),
        None if is_fixed_buffer(types, id, input) => size.checked_div(element),
        None => None,
    }
}

fn is_fixed_buffer(types: &Types<'_>, id: NamedId, input: &LayoutInput) -> bool {
    let is_named_so = |ty: TypeRow<'_>| {
        ty.name()
            .is_ok_and(|name| name.as_bytes().ends_with(b">e__FixedBuffer"))
    };
    input.declaration.size != 0
        && input.fields.len() == 1
        && types[id].found().is_some_and(|(_, ty)| is_named_so(ty))
}

/// For the type of a `fixed` field: the array that the source declared, and the one that holds its bytes.
fn fixed_buffer(types: &mut Types<'_>, states: &States, ty: TypeId) -> Option<(TypeId, TypeId)> {
    let id = types.named(ty)?;
    let layout = states.layout(id)?;
    let element = layout
        .input
        .fields
        .first()
        .filter(|_| is_fixed_buffer(types, id, &layout.input))?;
    let graph = &types.nodes.graph;
    let count = layout
        .shape
        .size
        .checked_div(graph.get(element.ty).size()?)?;
    let elements = graph.get(types.nodes.member(element.member).ty).storage();
    let elements = (elements.size() == graph.get(ty).size()).then_some(elements.id())?;
    Some((
        types
            .nodes
            .compose(Composite::InlineArray(element.ty, count)),
        elements,
    ))
}

/// In a WinMD file, a field of a delegate type holds a pointer to a function with the signature of `Invoke`.
pub(super) fn callback<'a>(
    types: &mut Types<'a>,
    signatures: &mut Signatures<'a>,
    ty: TypeId,
) -> TypeId {
    let Node::Pointer {
        target,
        kind: PointerKind::Object,
        ..
    } = types.nodes.get(ty)
    else {
        return ty;
    };
    let delegate = types.named(target).map(|id| &types[id]);
    let delegate =
        delegate.filter(|named| named.kind == Some(Kind::Delegate) && named.arguments.is_none());
    let Some((module, delegate)) = delegate.and_then(|named| named.found()) else {
        return ty;
    };
    let Some(invoke) = members::invoke_method(delegate) else {
        return ty;
    };
    let function = signatures.method_type(types, Context::new(module, None, None), invoke);
    if !matches!(types.nodes.get(function), Node::Function { .. }) {
        return ty;
    }
    types
        .nodes
        .compose(Composite::Pointer(function, PointerKind::Raw))
}
