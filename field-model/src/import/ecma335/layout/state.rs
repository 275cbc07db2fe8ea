//! How far the layout of each named type has come.

use crate::abi::clr::{FieldRange, NativeShape, Scalar, Shape};
use crate::graph::{Node, PointerKind, TypeId};
use crate::import::ecma335::definition::LayoutInput;
use crate::import::ecma335::failure::Failure;
use crate::import::ecma335::named::{NamedId, Types};
use crate::import::ecma335::nodes;

pub(super) enum State {
    Unread,
    /// It is defined, and waits for the types that it holds.
    Waiting(Box<LayoutInput>),
    Enum(Scalar),
    Done(Box<Layout>),
    Failed(Box<Failure>),
}

/// A finished managed layout.
pub(super) struct Layout {
    pub(super) input: LayoutInput,
    pub(super) shape: Shape,
    /// One for each instance field.
    pub(super) ranges: Vec<FieldRange>,
    /// `None` if it is `System.Object`.
    pub(super) base: Option<NamedId>,
    /// It is, or derives from, `SafeHandle` or `CriticalHandle`.
    pub(super) is_handle: bool,
    pub(super) native: NativeState,
    pub(super) depends_on_other_assembly: bool,
}

/// How far a type's marshalled layout has come.
pub(super) enum NativeState {
    NotStarted,
    /// It waits for the types that it holds.
    Waiting,
    Done(NativeShape),
    Failed(Failure),
}

/// What a field holds, as far as that is known before the structs that it names are laid out.
#[derive(Clone, Copy)]
pub(super) enum Content {
    Scalar(Scalar),
    /// A reference to an object of this type.
    Reference(TypeId),
    ByRef,
    Value(NamedId),
    /// `void`, a generic parameter, or a type that could not be read.
    Invalid(TypeId),
}

#[derive(Default)]
pub(super) struct States(Vec<State>);

impl States {
    pub(super) fn get(&self, id: NamedId) -> &State {
        self.0.get(id.index()).unwrap_or(&State::Unread)
    }

    /// Returns the state that it had before.
    pub(super) fn replace(&mut self, id: NamedId, state: State) -> State {
        self.0
            .resize_with(self.0.len().max(id.index() + 1), || State::Unread);
        std::mem::replace(&mut self.0[id.index()], state)
    }

    pub(super) fn layout(&self, id: NamedId) -> Option<&Layout> {
        match self.get(id) {
            State::Done(layout) => Some(layout),
            _ => None,
        }
    }

    pub(super) fn set_native(&mut self, id: NamedId, native: NativeState) {
        if let Some(State::Done(layout)) = self.0.get_mut(id.index()) {
            layout.native = native;
        }
    }

    /// What a field of this type holds, and how many of it: more than one only for an inline array.
    pub(super) fn content(&self, types: &mut Types<'_>, mut ty: TypeId) -> (Content, u64) {
        let mut count = 1;
        loop {
            let content = match types.nodes.get(ty) {
                Node::Modified { target, .. } => {
                    ty = target;
                    continue;
                }
                Node::Array {
                    element,
                    count: length,
                } => {
                    (ty, count) = (element, length.saturating_mul(count));
                    continue;
                }
                Node::Primitive { .. } => {
                    nodes::scalar_of(ty).map_or(Content::Invalid(ty), Content::Scalar)
                }
                Node::Pointer {
                    kind: PointerKind::Object,
                    target,
                    ..
                } => Content::Reference(target),
                Node::Pointer {
                    kind: PointerKind::Reference,
                    ..
                } => Content::ByRef,
                Node::Pointer { target, .. } => Content::Scalar(match types.nodes.get(target) {
                    Node::Function { .. } => Scalar::FunctionPointer,
                    _ => Scalar::Pointer,
                }),
                _ => match types.named(ty).map(|id| (id, self.get(id))) {
                    Some((_, &State::Enum(scalar))) => Content::Scalar(scalar),
                    Some((id, _)) => Content::Value(id),
                    None => Content::Invalid(ty),
                },
            };
            return (content, count);
        }
    }
}
