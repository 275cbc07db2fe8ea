//! The graph while it is built. Equal unnamed types share one node, and none nests deeper than the limit.

use std::fmt::Display;

use ecma335_tables::signature::{CallingConvention, Primitive};
use foldhash::HashMap;
use smallvec::SmallVec;

use super::known::PRIMITIVES;
use crate::abi::clr::{Machine, Scalar};
use crate::graph::{Convention, Graph, Kind, MemberData, Node, PointerKind, Qualifiers, TypeId};
use crate::limits;

/// What identifies an unnamed type.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Composite {
    Pointer(TypeId, PointerKind),
    InlineArray(TypeId, u64),
    ManagedArray(TypeId, u8),
    Volatile(TypeId),
    Instance {
        generic: TypeId,
        arguments: TypeId,
    },
    Stored {
        declared: TypeId,
        storage: TypeId,
    },
    /// A native struct that marshalled fields point to, and that no assembly defines.
    Foreign(&'static str),
}

pub(super) struct Nodes {
    pub(super) graph: Graph,
    pointer_size: u8,
    /// For each node, how many unnamed types are nested in it.
    depths: Vec<u8>,
    composites: HashMap<Composite, TypeId>,
    lists: HashMap<SmallVec<[TypeId; 4]>, TypeId>,
}

/// The node of a primitive that holds a number, or of `void`. Those nodes come first, in the order of [`PRIMITIVES`].
pub(super) fn primitive_node(primitive: Primitive) -> Option<TypeId> {
    PRIMITIVES
        .iter()
        .position(|entry| entry.0 == primitive)
        .map(|index| TypeId(index as u32))
}

/// What the node holds, if it is that of a primitive other than `void`.
pub(super) fn scalar_of(id: TypeId) -> Option<Scalar> {
    PRIMITIVES.get(id.index())?.3
}

/// The node of the first primitive that holds this scalar.
pub(super) fn scalar_node(scalar: Scalar) -> Option<TypeId> {
    PRIMITIVES
        .iter()
        .position(|entry| entry.3 == Some(scalar))
        .map(|index| TypeId(index as u32))
}

impl Nodes {
    pub(super) const VOID: TypeId = TypeId(0);

    pub(super) fn new(graph: Graph, machine: Machine) -> Self {
        let (depths, composites, lists) = Default::default();
        let mut nodes = Self {
            graph,
            pointer_size: machine.pointer() as u8,
            depths,
            composites,
            lists,
        };
        for (_, keyword, encoding, scalar) in PRIMITIVES {
            let name = nodes.graph.block().text(keyword);
            let size = scalar.map_or(0, |scalar| machine.size_of(scalar) as u8);
            nodes.add(Node::Primitive {
                name,
                encoding,
                size,
            });
        }
        nodes
    }

    pub(super) fn get(&self, id: TypeId) -> Node {
        self.graph.node(id)
    }

    /// Adds a node that holds no other.
    pub(super) fn add(&mut self, node: Node) -> TypeId {
        self.add_at_depth(node, 0)
    }

    /// Adds a second node that is like `id`.
    pub(super) fn copy(&mut self, id: TypeId) -> TypeId {
        self.add_at_depth(self.get(id), self.depth(id))
    }

    fn add_at_depth(&mut self, node: Node, depth: u8) -> TypeId {
        self.depths.push(depth);
        self.graph.add(node)
    }

    fn depth(&self, id: TypeId) -> u8 {
        self.depths.get(id.index()).copied().unwrap_or(0)
    }

    /// A type that could not be read.
    pub(super) fn unknown(&mut self, reason: impl Display) -> TypeId {
        let reason = self.graph.block().text(reason.to_string());
        self.add(Node::Unknown(reason))
    }

    pub(super) fn compose(&mut self, composite: Composite) -> TypeId {
        if let Some(&id) = self.composites.get(&composite) {
            return id;
        }
        let (node, inner) = match composite {
            Composite::Pointer(target, kind) => {
                (Node::pointer(target, kind, self.pointer_size), target)
            }
            Composite::InlineArray(element, count) => (Node::Array { element, count }, element),
            Composite::ManagedArray(element, rank) => {
                (Node::ManagedArray { element, rank }, element)
            }
            Composite::Volatile(target) => (
                Node::Modified {
                    target,
                    qualifiers: Qualifiers::VOLATILE,
                },
                target,
            ),
            Composite::Instance { generic, arguments } => {
                (Node::Instance { generic, arguments }, arguments)
            }
            Composite::Stored { declared, storage } => {
                (Node::Stored { declared, storage }, storage)
            }
            Composite::Foreign(name) => (
                Node::Declared {
                    name: self.graph.block().text(name),
                    kind: Some(Kind::Struct),
                },
                Self::VOID,
            ),
        };
        let depth = self.depth(inner).saturating_add(1);
        let id = match node {
            // What is made from an unreadable type is unreadable too, or its layout would be a guess.
            _ if matches!(self.get(inner), Node::Unknown(_)) => inner,
            _ if usize::from(depth) >= limits::TYPE_DEPTH => self.unknown(format_args!(
                "its type nests deeper than the limit of {}",
                limits::TYPE_DEPTH
            )),
            _ => self.add_at_depth(node, depth),
        };
        self.composites.insert(composite, id);
        id
    }

    /// A type that is written as `declared` and held as `storage`, which may be the same.
    pub(super) fn stored(&mut self, declared: TypeId, storage: TypeId) -> TypeId {
        if storage == declared {
            declared
        } else {
            self.compose(Composite::Stored { declared, storage })
        }
    }

    /// A reference to an object of this class.
    pub(super) fn reference_to(&mut self, class: TypeId) -> TypeId {
        self.compose(Composite::Pointer(class, PointerKind::Object))
    }

    /// The class that an object reference refers to. Any other type is returned as it is.
    pub(super) fn without_reference(&self, id: TypeId) -> TypeId {
        match self.get(id) {
            Node::Pointer {
                target,
                kind: PointerKind::Object,
                ..
            } => target,
            _ => id,
        }
    }

    /// The one node for this list of generic parameters or arguments, or the first of them that is unknown.
    pub(super) fn list(&mut self, types: SmallVec<[TypeId; 4]>) -> TypeId {
        if let Some(&id) = self.lists.get(&types) {
            return id;
        }
        let unknown = types
            .iter()
            .copied()
            .find(|&ty| matches!(self.get(ty), Node::Unknown(_)));
        let id = unknown.unwrap_or_else(|| {
            let node = self.graph.block().list(types.iter().copied());
            self.add_at_depth(
                node,
                types.iter().map(|&ty| self.depth(ty)).max().unwrap_or(0),
            )
        });
        self.lists.insert(types, id);
        id
    }

    pub(super) fn function(
        &mut self,
        returns: TypeId,
        parameters: &[TypeId],
        calling: CallingConvention,
    ) -> TypeId {
        let depth = parameters
            .iter()
            .chain([&returns])
            .map(|&ty| self.depth(ty))
            .max()
            .unwrap_or(0);
        let parameters = if parameters.is_empty() {
            TypeId::NONE
        } else {
            let list = self.graph.block().list(parameters.iter().copied());
            self.add_at_depth(list, depth)
        };
        let convention = match calling {
            CallingConvention::Default | CallingConvention::VarArg => Convention::Default,
            CallingConvention::StdCall => Convention::Stdcall,
            CallingConvention::FastCall => Convention::Fastcall,
            _ => Convention::Other,
        };
        let variadic = matches!(
            calling,
            CallingConvention::VarArg | CallingConvention::NativeVarArg
        );
        let function = Node::Function {
            returns,
            parameters,
            convention,
            variadic,
            this: Qualifiers::empty(),
        };
        self.add_at_depth(function, depth.saturating_add(1))
    }

    /// A member, by its index among all that were added.
    pub(super) fn member(&self, index: usize) -> &MemberData {
        &self.graph.first_block().members[index]
    }

    pub(super) fn members_mut(&mut self) -> &mut Vec<MemberData> {
        &mut self.graph.block().members
    }
}
