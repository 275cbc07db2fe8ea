//! The scalars that an export has, and the size of its pointers.

use super::ty::Scalar;
use crate::graph::{Encoding, Graph, Node, PointerKind, Shape, Type};

impl Scalar {
    pub(crate) const BYTE: Self = Self::unsigned(1);

    pub(crate) const fn unsigned(size: u8) -> Self {
        Self::Integer {
            size,
            signed: false,
            long: false,
        }
    }

    pub(crate) fn size(self) -> u8 {
        match self {
            Self::Bool | Self::Char => 1,
            Self::WideChar => 2,
            Self::Float => 4,
            Self::Double => 8,
            Self::Integer { size, .. } => size,
        }
    }

    pub(crate) fn is_signed(self) -> bool {
        matches!(self, Self::Char | Self::Integer { signed: true, .. })
    }

    /// The integer with the same bits.
    pub(super) fn as_integer(self) -> Self {
        match self {
            Self::Integer { .. } => self,
            _ => Self::Integer {
                size: self.size(),
                signed: self.is_signed(),
                long: false,
            },
        }
    }

    pub(super) fn of(ty: Type<'_>) -> Option<Self> {
        let Shape::Primitive { name, encoding } = ty.storage().shape() else {
            return None;
        };
        let size = ty.size().filter(|size| matches!(size, 1 | 2 | 4 | 8))? as u8;
        let integer = |signed| Self::Integer {
            size,
            signed,
            long: size == 4 && name.ends_with("long"),
        };
        Some(match (encoding, size) {
            (Encoding::Bool, 1) => Self::Bool,
            (Encoding::Char, 1) if name == "char" => Self::Char,
            (Encoding::Char, 4) if name == "wchar_t" => {
                integer(ty.graph().machine().wchar_is_signed == Some(true))
            }
            (Encoding::Char, 2) => Self::WideChar,
            (Encoding::Float, 4) => Self::Float,
            (Encoding::Float, 8) => Self::Double,
            (Encoding::Char, _) => integer(name.starts_with("signed")),
            (Encoding::Signed, _) => integer(true),
            (Encoding::Unsigned | Encoding::Bool, _) => integer(false),
            _ => return None,
        })
    }
}

/// An object file may not name its processor, but its pointers have sizes.
pub(super) fn pointer_size(graph: &Graph) -> u8 {
    let first = || {
        graph.nodes.iter().find_map(|entry| match entry.node {
            Node::Pointer {
                kind: PointerKind::Raw,
                size: size @ (4 | 8),
                ..
            } => Some(size),
            _ => None,
        })
    };
    graph.machine().pointer_size.or_else(first).unwrap_or(8)
}
