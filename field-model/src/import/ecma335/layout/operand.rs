//! How the marshaller sees the type of a field, parameter or result.

use ecma335_tables::signature::Primitive;

use super::managed::ManagedPass;
use super::state::{Content, State, States};
use crate::abi::clr::{Blittable, Intrinsic, Machine, Marshalled, Scalar, Unit};
use crate::graph::{Cause, Kind, Node, PointerKind, TypeId};
use crate::import::ecma335::failure::Failure;
use crate::import::ecma335::known::Known;
use crate::import::ecma335::named::{NamedId, NamedType, Types};
use crate::import::ecma335::nodes::{self, Composite, Nodes};

/// The type of a value that is to be marshalled.
#[derive(Clone, Copy)]
pub(crate) struct Operand {
    pub(crate) is_array: bool,
    /// The type, or its array's element type.
    pub(crate) element: TypeId,
    /// What `element` holds by value or refers to.
    pub(crate) named: Option<NamedId>,
}

impl Operand {
    /// Gives the type that it names its managed layout, if the marshaller needs that.
    pub(super) fn resolve(pass: &mut ManagedPass<'_, '_>, ty: TypeId) -> Self {
        let array_element = match pass.states.content(pass.types, ty).0 {
            Content::Reference(target)
                if let Node::ManagedArray { element, .. } = pass.types.nodes.get(target) =>
            {
                Some(element)
            }
            _ => None,
        };
        let element = array_element.unwrap_or(ty);
        let named = match pass.states.content(pass.types, element).0 {
            Content::Value(id) => Some(id),
            Content::Reference(target) => pass.types.named(target),
            _ => None,
        };
        if let Some(id) =
            named.filter(|&id| classify_by_name(&pass.types[id], pass.types.machine).is_none())
        {
            pass.lay_out(id);
        }
        Self {
            is_array: array_element.is_some(),
            element,
            named,
        }
    }

    /// How the marshaller sees `element`.
    pub(super) fn class<'s>(
        self,
        types: &mut Types<'_>,
        states: &'s States,
    ) -> Result<Marshalled<'s>, Failure> {
        Ok(match (states.content(types, self.element).0, self.named) {
            (Content::Scalar(Scalar::Pointer), _) if self.is_array && types.machine.is_mono() => {
                Marshalled::PointerTo(Scalar::Int8)
            }
            (Content::Reference(_), None) if self.is_array && types.machine.is_mono() => {
                Marshalled::AnyArray
            }
            (Content::Scalar(Scalar::Pointer), _) if self.is_array => {
                classify_pointer_element(&types.nodes, self.element)
            }
            (Content::Scalar(scalar), _) => Marshalled::Scalar(scalar),
            (Content::Value(_) | Content::Reference(_), Some(id)) => {
                classify(&types[id], states.get(id), types.machine, self.is_array)?
            }
            (Content::Invalid(ty), _) if let Node::Unknown(reason) = types.nodes.get(ty) => {
                return Err(Failure::new(Cause::Damaged, types.nodes.graph.text(reason)));
            }
            _ => Marshalled::Never,
        })
    }

    /// The type that native code sees when `element` has this form.
    pub(crate) fn native_type(self, types: &mut Types<'_>, unit: Unit) -> TypeId {
        let target = match unit {
            Unit::Unchanged(_) => return self.element,
            Unit::Converted(scalar) if let Some(node) = nodes::scalar_node(scalar) => return node,
            Unit::Converted(_) => Nodes::VOID,
            Unit::Text(character) => nodes::scalar_node(character).unwrap_or(Nodes::VOID),
            Unit::Com(name) => types.nodes.compose(Composite::Foreign(name)),
            Unit::Nested => return self.named.map_or(self.element, |id| types[id].node),
            Unit::Bytes(extent) => {
                let byte = types.primitive(Primitive::U1);
                return types
                    .nodes
                    .compose(Composite::InlineArray(byte, extent.size));
            }
        };
        types
            .nodes
            .compose(Composite::Pointer(target, PointerKind::Raw))
    }
}

/// The marshaller takes an array of pointers for an array of what they point to, if that is simple enough.
fn classify_pointer_element(nodes: &Nodes, pointer: TypeId) -> Marshalled<'static> {
    match nodes.get(pointer) {
        Node::Pointer {
            target: Nodes::VOID,
            ..
        } => Marshalled::PointerTo(Scalar::Int8),
        Node::Pointer { target, .. } => match nodes::scalar_of(target) {
            None | Some(Scalar::NativeInt) => Marshalled::Never,
            Some(target) => Marshalled::PointerTo(target),
        },
        _ => Marshalled::Never,
    }
}

/// How the marshaller sees a type, where that does not depend on its layout.
fn classify_by_name(named: &NamedType<'_>, machine: Machine) -> Option<Marshalled<'static>> {
    Some(match (named.known, named.kind) {
        (Some(Known::String), _) => Marshalled::String,
        (Some(Known::Object), _) => Marshalled::Object,
        // Mono lays any other class in place, and does not mind generic ones.
        (_, Some(Kind::Class)) if machine.is_mono() && named.known != Some(Known::Delegate) => {
            return None;
        }
        (Some(Known::StringBuilder), _) => Marshalled::StringBuilder,
        (Some(Known::Array), _) => Marshalled::AnyArray,
        (Some(Known::Handle), _) => Marshalled::Handle,
        (_, Some(Kind::Class | Kind::Interface | Kind::Delegate))
            if named.arguments.is_some() && !machine.is_mono() =>
        {
            Marshalled::Never
        }
        (Some(Known::Delegate), _) | (_, Some(Kind::Delegate)) => Marshalled::Delegate,
        (_, Some(Kind::Interface)) => Marshalled::ComObject,
        _ => return None,
    })
}

/// How the marshaller sees a named type, as a field or as the element of an array.
fn classify<'s>(
    named: &NamedType<'_>,
    state: &'s State,
    machine: Machine,
    is_element: bool,
) -> Result<Marshalled<'s>, Failure> {
    if let Some(class) = classify_by_name(named, machine) {
        if machine.is_mono() && is_element && matches!(class, Marshalled::Delegate) {
            let why = "Mono sizes an array of delegates by the private fields of its delegate class, which are not followed";
            return Err(Failure::new(Cause::Undetermined, why));
        }
        return Ok(class);
    }
    let layout = match state {
        State::Done(layout) => layout,
        // Mono lays the class in place, and refuses that only once it has failed to load the class.
        State::Failed(failure) if failure.cause == Cause::Unloadable && machine.is_mono() => {
            let why = format!(
                "{}; so Mono's answer depends on what it loaded first",
                failure.message()
            );
            return Err(Failure::new(Cause::Undetermined, why));
        }
        // The type that has this field can be loaded, as the field is a mere reference.
        State::Failed(failure) if failure.cause == Cause::Unloadable => {
            return Err(failure.with_cause(Cause::NotMarshallable));
        }
        State::Failed(failure) => return Err(Failure::clone(failure)),
        _ => return Ok(Marshalled::Never),
    };
    Ok(match named.known {
        Some(Known::Intrinsic(Intrinsic::Decimal)) => Marshalled::Decimal,
        Some(Known::Guid) => Marshalled::Guid,
        Some(Known::DateTime) => Marshalled::DateTime,
        Some(Known::Argument) => Marshalled::ArgumentStruct(&layout.shape),
        Some(Known::StringBuilder) => Marshalled::StringBuilder,
        _ if is_element
            && !machine.is_mono()
            && named.arguments.is_some()
            && layout.shape.blittable != Blittable::Yes =>
        {
            Marshalled::Never
        }
        _ if layout.input.declaration.is_value => Marshalled::Struct(&layout.shape),
        _ if layout.is_handle => Marshalled::Handle,
        _ if layout.shape.has_layout || machine.is_mono() => Marshalled::LayoutClass,
        _ => Marshalled::ComObject,
    })
}
