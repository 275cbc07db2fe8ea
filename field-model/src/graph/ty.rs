//! The handle to any type, named or not.

use std::borrow::Cow;

use super::{
    Convention, Definition, Encoding, Graph, Kind, Node, Origin, PointerKind, Qualifiers, TypeId,
};
use crate::limits;

/// A type in a [`Graph`]. It displays as the file's language spells it.
///
/// A typedef is the type that it names: the two have one id, one shape and one size, and are equal. Only the spelling
/// and [`typedef`](Self::typedef) tell them apart.
#[derive(Clone, Copy)]
pub struct Type<'g> {
    pub(super) graph: &'g Graph,
    /// Never a typedef or a resolved forward reference.
    pub(super) id: TypeId,
    /// The typedef that led here, or `id` again.
    pub(super) written: TypeId,
}

/// What a [`Type`] is made of.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's comment covers its fields")]
pub enum Shape<'g> {
    /// A struct, class, union, interface, enum or delegate.
    Definition(Definition<'g>),
    /// A named type whose definition is absent, or lies outside what was selected.
    #[non_exhaustive]
    Declared {
        name: Cow<'g, str>,
        kind: Option<Kind>,
    },
    /// A built-in type.
    #[non_exhaustive]
    Primitive {
        name: Cow<'g, str>,
        encoding: Encoding,
    },
    /// A pointer or reference to `target`; for a pointer to a member, within `class`.
    #[non_exhaustive]
    Pointer {
        target: Type<'g>,
        kind: PointerKind,
        class: Option<Type<'g>>,
        qualifiers: Qualifiers,
    },
    /// Elements in place. `count` is `None` if the file gives bytes and the element's size is unknown.
    #[non_exhaustive]
    Array {
        element: Type<'g>,
        count: Option<u64>,
    },
    /// A .NET array object. Rank 0 is a vector, `T[]`.
    #[non_exhaustive]
    ManagedArray { element: Type<'g>, rank: u8 },
    /// Some bits of a unit of type `storage`.
    #[non_exhaustive]
    BitField { storage: Type<'g>, bits: Bits },
    /// `target`, qualified.
    #[non_exhaustive]
    Modified {
        target: Type<'g>,
        qualifiers: Qualifiers,
    },
    /// A function or method. `this` holds the qualifiers of a `const` method.
    #[non_exhaustive]
    Function {
        returns: Type<'g>,
        parameters: Types<'g>,
        convention: Convention,
        variadic: bool,
        this: Qualifiers,
    },
    /// A parameter of a generic type or method.
    #[non_exhaustive]
    GenericParameter { name: Cow<'g, str> },
    /// A generic type with its arguments. One that was laid out is a [`Definition`] instead.
    #[non_exhaustive]
    Instance {
        generic: Type<'g>,
        arguments: Types<'g>,
    },
    /// Written as `declared` and held as `storage`: a marshalled `bool`, an inline string, a fixed buffer.
    #[non_exhaustive]
    Stored {
        declared: Type<'g>,
        storage: Type<'g>,
    },
    /// A type that could not be read.
    #[non_exhaustive]
    Unknown { reason: Cow<'g, str> },
}

/// Which bits of its storage unit a bit field takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Bits {
    /// The first, counted from the unit's lowest.
    pub offset: u8,
    /// How many.
    pub width: u8,
}

/// The parameters of a function, or the arguments of a generic instance.
#[derive(Clone, Debug)]
pub struct Types<'g> {
    graph: &'g Graph,
    ids: std::slice::Iter<'g, TypeId>,
}

impl<'g> Iterator for Types<'g> {
    type Item = Type<'g>;

    fn next(&mut self) -> Option<Type<'g>> {
        self.ids.next().map(|&id| self.graph.get(id))
    }

    fn nth(&mut self, n: usize) -> Option<Type<'g>> {
        self.ids.nth(n).map(|&id| self.graph.get(id))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.ids.size_hint()
    }
}

impl ExactSizeIterator for Types<'_> {}

impl<'g> Type<'g> {
    /// Its id, which [`Graph::get`] turns back into a handle.
    pub fn id(self) -> TypeId {
        self.id
    }

    /// The record that it was read from.
    pub fn origin(self) -> Option<Origin<'g>> {
        let entry = self.graph.nodes.get(self.id.index())?;
        self.graph.origin(entry.file, entry.record)
    }

    #[inline]
    pub(crate) fn node(self) -> Node {
        self.graph.node(self.id)
    }

    /// The graph that it is in.
    pub fn graph(self) -> &'g Graph {
        self.graph
    }

    /// The elements of a [`Node::List`]; none for any other node.
    pub(crate) fn elements(self) -> Types<'g> {
        let ids = match self.node() {
            Node::List(run) => &self.graph.blocks[run.block as usize].lists[run.range()],
            _ => &[],
        };
        Types {
            graph: self.graph,
            ids: ids.iter(),
        }
    }

    /// What it is made of.
    pub fn shape(self) -> Shape<'g> {
        let graph = self.graph;
        let get = |id| graph.get(id);
        match self.node() {
            Node::Definition { block, index } => {
                Shape::Definition(graph.definition_at(self.id, block, index))
            }
            Node::Declared { name, kind } => Shape::Declared {
                name: graph.text(name),
                kind,
            },
            Node::Primitive { name, encoding, .. } => Shape::Primitive {
                name: graph.text(name),
                encoding,
            },
            Node::Pointer {
                target,
                class,
                kind,
                qualifiers,
                ..
            } => Shape::Pointer {
                target: get(target),
                kind,
                class: graph.optional(class),
                qualifiers,
            },
            Node::Array { element, count } => Shape::Array {
                element: get(element),
                count: Some(count),
            },
            Node::SizedArray { element, size } => {
                let whole = get(element)
                    .size()
                    .filter(|&each| size.checked_rem(each) == Some(0));
                let count = if size == 0 {
                    Some(0)
                } else {
                    whole.map(|each| size / each)
                };
                Shape::Array {
                    element: get(element),
                    count,
                }
            }
            Node::ManagedArray { element, rank } => Shape::ManagedArray {
                element: get(element),
                rank,
            },
            Node::BitField {
                storage,
                offset,
                width,
            } => Shape::BitField {
                storage: get(storage),
                bits: Bits { offset, width },
            },
            Node::Modified { target, qualifiers } => Shape::Modified {
                target: get(target),
                qualifiers,
            },
            Node::Function {
                returns,
                parameters,
                convention,
                variadic,
                this,
            } => Shape::Function {
                returns: get(returns),
                parameters: get(parameters).elements(),
                convention,
                variadic,
                this,
            },
            Node::GenericParameter { name } => Shape::GenericParameter {
                name: graph.text(name),
            },
            Node::Instance { generic, arguments } => Shape::Instance {
                generic: get(generic),
                arguments: get(arguments).elements(),
            },
            Node::Stored { declared, storage } => Shape::Stored {
                declared: get(declared),
                storage: get(storage),
            },
            Node::Unknown(reason) if !graph.bytes(reason).is_empty() => Shape::Unknown {
                reason: graph.text(reason),
            },
            Node::Unknown(_) | Node::List(_) | Node::Alias(_) | Node::Typedef { .. } => {
                Shape::Unknown {
                    reason: "not a type".into(),
                }
            }
        }
    }

    /// The type that its bytes hold: itself, without qualifiers, bit widths or a declared disguise.
    #[inline]
    pub fn storage(self) -> Self {
        let mut ty = self;
        for _ in 0..limits::TYPE_DEPTH {
            match ty.node() {
                Node::Modified { target: inner, .. }
                | Node::BitField { storage: inner, .. }
                | Node::Stored { storage: inner, .. } => ty = self.graph.get(inner),
                _ => return ty,
            }
        }
        self.graph.get(TypeId::NONE)
    }

    /// How its [`storage`](Self::storage) is read, if that is a primitive type.
    pub(crate) fn encoding(self) -> Option<Encoding> {
        if let Node::Primitive { encoding, .. } = self.storage().node() {
            Some(encoding)
        } else {
            None
        }
    }

    /// For a bit field its storage unit, with the qualifiers that [`storage`](Self::storage) drops; otherwise itself.
    #[inline]
    pub(crate) fn without_bits(self) -> Self {
        if let Node::BitField { storage, .. } = self.node() {
            self.graph.get(storage)
        } else {
            self
        }
    }

    /// Its [`storage`](Self::storage), with every array taken down to its element.
    #[inline]
    pub(crate) fn innermost(self) -> Self {
        match self.node() {
            Node::Primitive { .. } | Node::Pointer { .. } | Node::Definition { .. } => self,
            _ => self.innermost_element(),
        }
    }

    fn innermost_element(self) -> Self {
        let mut ty = self.storage();
        for _ in 0..limits::TYPE_DEPTH {
            match ty.node() {
                Node::Array { element, .. } | Node::SizedArray { element, .. } => {
                    ty = self.graph.get(element).storage()
                }
                _ => return ty,
            }
        }
        self.graph.get(TypeId::NONE)
    }

    /// The definition that its [`storage`](Self::storage) is, if it is one.
    pub fn definition(self) -> Option<Definition<'g>> {
        let ty = self.storage();
        match ty.node() {
            Node::Definition { block, index } => {
                Some(self.graph.definition_at(ty.id, block, index))
            }
            _ => None,
        }
    }

    /// How many bytes a member of this type takes; for a bit field, its storage unit.
    #[inline]
    pub fn size(self) -> Option<u64> {
        match self.node() {
            Node::Primitive { size, .. } | Node::Pointer { size, .. } if size > 0 => {
                Some(size.into())
            }
            _ => self.measure(true),
        }
    }

    /// A rounded type holds no other but in a struct, whose size is recorded. So this calls itself once at most.
    fn measure(self, may_round: bool) -> Option<u64> {
        let (mut ty, mut times) = (self, 1u64);
        for _ in 0..limits::TYPE_DEPTH {
            let inner = match ty.node() {
                Node::Primitive { size, .. } | Node::Pointer { size, .. } if size > 0 => {
                    return times.checked_mul(size.into());
                }
                Node::SizedArray { size, .. } => return times.checked_mul(size),
                Node::Definition { block, index } => {
                    let data = self.graph.definition_at(ty.id, block, index).data;
                    match data.size {
                        Some(size) => return times.checked_mul(size),
                        None if data.kind == Kind::Enum => data.underlying,
                        None => return None,
                    }
                }
                Node::Array { element, count } => {
                    times = times.checked_mul(count)?;
                    element
                }
                Node::Modified { target, qualifiers }
                    if qualifiers.contains(Qualifiers::ROUNDED) =>
                {
                    return times.checked_mul(self.graph.get(target).rounded_size(may_round)?);
                }
                Node::Modified { target: inner, .. }
                | Node::BitField { storage: inner, .. }
                | Node::Stored { storage: inner, .. } => inner,
                _ => return None,
            };
            ty = self.graph.get(inner);
        }
        None
    }

    #[cold]
    fn rounded_size(self, may_round: bool) -> Option<u64> {
        if !may_round {
            return None;
        }
        self.measure(false)?.checked_next_power_of_two()
    }
}
