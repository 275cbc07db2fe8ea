//! The built-in types. They are the first nodes of a graph, so that a primitive type index is its own id.

use std::sync::LazyLock;

use codeview_leaf::{Primitive, PrimitiveKind, TypeIndex};

use crate::graph::{Encoding, Graph, Node, PointerKind, TypeId};

/// A primitive index is a kind in the low byte and one of eight pointer modes above it.
pub(super) const COUNT: u32 = 0x800;

/// Stands for an index that is neither a known primitive nor a record. No primitive has this one.
pub(super) const MISSING: TypeId = TypeId(0xff);

/// `unsigned char`.
pub(super) const BYTE: TypeId = TypeId(0x20);

pub(super) fn id(index: TypeIndex) -> TypeId {
    TypeId(index.0)
}

/// The id of an index below [`COUNT`], if it is a primitive or stands for no type.
#[inline]
pub(super) fn known(index: TypeIndex) -> Option<TypeId> {
    static KINDS: LazyLock<[bool; 256]> = LazyLock::new(|| {
        std::array::from_fn(|kind| kind == 0 || TypeIndex(kind as u32).primitive().is_some())
    });
    KINDS[usize::from(index.0 as u8)].then(|| id(index))
}

pub(super) fn void_pointer(pointer_size: u8) -> TypeId {
    TypeId(if pointer_size == 8 { 0x603 } else { 0x403 })
}

pub(super) fn add(graph: &mut Graph, pointer_size: u8) {
    let unknown = Node::Unknown(graph.block().text("no such type"));
    for index in (0..COUNT).map(TypeIndex) {
        let node = match index.primitive() {
            Some(primitive) if !index.is_none() => node(graph, index, primitive, pointer_size),
            _ => unknown,
        };
        graph.add(node);
    }
}

fn node(graph: &mut Graph, index: TypeIndex, primitive: Primitive, pointer_size: u8) -> Node {
    if let Some(size) = primitive.pointer_size {
        return Node::pointer(TypeId(index.0 & 0xff), PointerKind::Raw, size);
    }
    let (encoding, size) = match primitive.kind {
        PrimitiveKind::Void => (Encoding::Void, 0),
        PrimitiveKind::NullPointer => (Encoding::Other, pointer_size),
        PrimitiveKind::Bool => (Encoding::Bool, primitive.size),
        PrimitiveKind::Signed => (Encoding::Signed, primitive.size),
        PrimitiveKind::Unsigned => (Encoding::Unsigned, primitive.size),
        PrimitiveKind::Character => (Encoding::Char, primitive.size),
        PrimitiveKind::Float => (Encoding::Float, primitive.size),
        _ => (Encoding::Other, primitive.size),
    };
    let name = graph.block().text(primitive.name);
    Node::Primitive {
        name,
        encoding,
        size,
    }
}
