//! Tells whether a type in one graph is a type in another, by hashes that are worked out once for each node.

use std::borrow::Cow;
use std::cell::Cell;
use std::hash::Hash;

use foldhash::{HashMap, HashSet};

use super::position::differing;
use crate::abi::itanium::{DataEnd, data_ends};
use crate::abi::passing::Role;
use crate::graph::{
    Abi, Binding, Definition, Encoding, ExportedSymbol, Graph, Member, MemberKind, Node,
    Qualifiers, Shape, Type, TypeId, Types,
};
use crate::layout::Alignments;
use crate::limits;
use crate::names::cpp::{self, Detail};
use crate::names::query::short_name;
use crate::names::stable::StableName;
use crate::names::{csharp, rust};
use crate::walk::{Equivalence, hash, structural_hashes};

/// The positions of the two sides in an array.
pub(super) const OLD: usize = 0;
pub(super) const NEW: usize = 1;

/// What a member's type is. Named types count by name alone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Key {
    /// As it is written.
    pub(super) exact: u64,
    /// As its bytes are read: without qualifiers, an enum as its integer, `long` as `int`.
    pub(super) loose: u64,
}

impl Key {
    const UNSET: Self = Self { exact: 0, loose: 0 };
    /// Some part of the type could not be read.
    pub(super) const UNKNOWN: Self = Self { exact: 1, loose: 1 };

    fn leaf(value: impl Hash) -> Self {
        let exact = hash(value);
        Self {
            exact,
            loose: exact,
        }
    }

    /// A type that is built on this one.
    fn wrap(self, exact: impl Hash, loose: impl Hash) -> Self {
        match self {
            Self::UNKNOWN => self,
            _ => Self {
                exact: hash((self.exact, exact)),
                loose: hash((self.loose, loose)),
            },
        }
    }

    fn join(self, other: Self) -> Self {
        if other == Self::UNKNOWN {
            other
        } else {
            self.wrap(other.exact, other.loose)
        }
    }

    /// A type that is written otherwise, and read as this one is.
    fn written_as(self, exact: impl Hash) -> Self {
        Self {
            loose: self.loose,
            ..self.wrap(exact, ())
        }
    }
}

/// The new name of each type that was renamed.
pub(super) type Renames<'g> = HashMap<Cow<'g, str>, Cow<'g, str>>;

/// For each type that is passed by value, its roles, each with an export through which it has that role.
pub(super) type Passed<'g> = HashMap<u64, Vec<(Role, ExportedSymbol<'g>)>>;

/// Whether it is known to export something.
pub(super) fn has_exports(graph: &Graph) -> bool {
    graph
        .exports()
        .is_some_and(|table| table.symbols().len() > 0)
}

/// One of the two graphs.
pub(super) struct Side<'g> {
    pub(super) graph: &'g Graph,
    pub(super) alignments: Alignments,
    /// Empty unless its ABI lets a derived class use tail padding.
    pub(super) data_ends: HashMap<TypeId, DataEnd>,
    /// Only the old side has these.
    pub(super) passed: Passed<'g>,
    listed: Vec<bool>,
    /// By node. [`Side::work_out_keys`] fills it.
    keys: Vec<Key>,
    /// The names that its types have on the other side, where they differ.
    pub(super) renames: Renames<'g>,
    /// Whether the other side is a nanoFramework image, which writes native integers as 32-bit ones.
    faces_image: bool,
    /// Whether both sides are native code, for different systems.
    pub(super) crosses_systems: bool,
}

impl<'g> Side<'g> {
    pub(super) fn new(graph: &'g Graph, other: &Graph) -> Self {
        let mut listed = vec![false; graph.nodes.len()];
        for definition in graph.types() {
            listed[definition.id().index()] = true;
        }
        let faces_image = other.binding() == Binding::Slot;
        let are_native = graph.binding() == Binding::Offset && other.binding() == Binding::Offset;
        let has_other_abi = differing(graph.abi(), other.abi()).is_some();
        let crosses_systems = are_native && (has_other_abi || graph.system() != other.system());
        let (alignments, renames) = (Alignments::new(graph.types()), Renames::default());
        let data_ends = if graph.abi() == Some(Abi::Itanium) && !crosses_systems {
            data_ends(graph)
        } else {
            HashMap::default()
        };
        Self {
            graph,
            data_ends,
            passed: Passed::default(),
            alignments,
            listed,
            keys: Vec::new(),
            renames,
            faces_image,
            crosses_systems,
        }
    }

    /// Whether it is the file's own, as opposed to one that its types need from elsewhere.
    pub(super) fn owns(&self, definition: Definition<'_>) -> bool {
        self.listed[definition.id().index()]
    }

    /// Whether its fields have slots and no offsets, as in a nanoFramework image.
    pub(super) fn has_slots(&self) -> bool {
        self.graph.binding() == Binding::Slot
    }

    /// The name that both sides know a type by.
    pub(super) fn name(&self, name: Cow<'g, str>) -> StableName<'g> {
        let mut name = StableName::new(name, self.graph.language());
        name.text = self.spelling(name.text);
        if let Some(renamed) = self.renames.get(&name.text) {
            name.text = renamed.clone();
        }
        name
    }

    /// The names of the types that it uses and does not define.
    pub(super) fn declared_names(&self) -> HashSet<Cow<'g, str>> {
        let mut names = HashSet::default();
        for entry in &self.graph.nodes {
            if let Node::Declared { name, .. } = entry.node {
                names.insert(self.name(self.graph.text(name)).text);
            }
        }
        names
    }

    /// The text of a name or a type, without what only its compiler writes so.
    pub(super) fn spelling<'a>(&self, text: Cow<'a, str>) -> Cow<'a, str> {
        match self.graph.binding() {
            Binding::Offset if self.crosses_systems => {
                cpp::canonical(rust::source_name(&text), Detail::Portable)
                    .into_owned()
                    .into()
            }
            Binding::Offset => cpp::canonical(text, Detail::Exact),
            _ => text,
        }
    }

    pub(super) fn key(&self, ty: Type<'g>) -> Key {
        self.keys
            .get(ty.id().index())
            .copied()
            .unwrap_or(Key::UNKNOWN)
    }

    /// Keys follow from names, so [`renames`](Self::renames) must be set first.
    pub(super) fn work_out_keys(&mut self) {
        let keys = vec![Cell::new(Key::UNSET); self.graph.nodes.len()];
        for index in (0..).take(keys.len()) {
            self.key_at(self.graph.get(TypeId(index)), &keys, 0);
        }
        self.keys = keys.into_iter().map(Cell::into_inner).collect();
    }

    fn key_at(&self, ty: Type<'g>, keys: &[Cell<Key>], depth: usize) -> Key {
        let Some(known) = keys
            .get(ty.id().index())
            .filter(|_| depth < limits::TYPE_DEPTH)
        else {
            return Key::UNKNOWN;
        };
        if known.get() == Key::UNSET {
            // This is what a cycle finds.
            known.set(Key::UNKNOWN);
            known.set(self.work_out(ty, keys, depth + 1));
        }
        known.get()
    }

    fn work_out(&self, ty: Type<'g>, keys: &[Cell<Key>], depth: usize) -> Key {
        let key = |ty| self.key_at(ty, keys, depth);
        let with = |first: Key, others: Types<'g>| others.map(key).fold(first, Key::join);
        match ty.shape() {
            Shape::Definition(definition) => match (definition.instance(), definition.underlying())
            {
                (Some(instance), _) => key(instance),
                (_, Some(underlying)) => Key {
                    loose: key(underlying).loose,
                    ..self.key_of_name(definition.name())
                },
                _ => self.key_of_name(definition.name()),
            },
            Shape::Declared { name, .. } => self.key_of_name(name),
            Shape::Primitive { name, encoding } => {
                self.key_of_primitive(&name, encoding, ty.size())
            }
            Shape::Pointer {
                target,
                kind,
                class,
                qualifiers,
            } => {
                let mut pointee = key(target);
                if let Some(class) = class {
                    pointee = pointee.join(key(class));
                }
                pointee.wrap(('*', kind, qualifiers), '*')
            }
            Shape::Array { element, count } => key(element).wrap(('[', count), ('[', count)),
            Shape::ManagedArray { element, rank } => key(element).wrap((',', rank), (',', rank)),
            Shape::BitField { storage, .. } => key(storage),
            Shape::Modified {
                mut target,
                mut qualifiers,
            } => {
                // GCC and clang nest `const` and `volatile` in opposite orders.
                if let Shape::Modified {
                    target: inner,
                    qualifiers: more,
                } = target.shape()
                {
                    (target, qualifiers) = (inner, qualifiers | more);
                }
                let byte_order = qualifiers & (Qualifiers::BIG_ENDIAN | Qualifiers::LITTLE_ENDIAN);
                if byte_order.is_empty() {
                    key(target).written_as(qualifiers)
                } else {
                    key(target).wrap(qualifiers, byte_order)
                }
            }
            Shape::Function {
                returns,
                parameters,
                convention,
                variadic,
                this,
            } => {
                let convention = Some(convention).filter(|_| !self.crosses_systems);
                with(key(returns), parameters).wrap(
                    ('(', convention, variadic, this),
                    ('(', convention, variadic),
                )
            }
            // A v1 image does not name its generic parameters.
            Shape::GenericParameter { .. } if self.faces_image != self.has_slots() => {
                Key::leaf('!')
            }
            Shape::GenericParameter { name } => Key::leaf(('!', name)),
            Shape::Instance { generic, arguments } => with(key(generic), arguments).wrap('<', '<'),
            Shape::Stored { declared, storage } => key(storage).written_as(key(declared).exact),
            Shape::Unknown { .. } => Key::UNKNOWN,
        }
    }

    fn key_of_name(&self, name: Cow<'g, str>) -> Key {
        let name = self.name(name);
        Key::leaf(if name.made_up {
            short_name(&name.text)
        } else {
            &name.text
        })
    }

    fn key_of_primitive(&self, name: &str, encoding: Encoding, size: Option<u64>) -> Key {
        let read_as = match encoding {
            Encoding::Char if name == "char" && size == Some(1) => Encoding::Signed,
            Encoding::Char => Encoding::Unsigned,
            other => other,
        };
        let loose = if size.is_some() {
            hash((read_as, size))
        } else {
            hash(name)
        };
        let name = if self.faces_image {
            csharp::primitive_in_image(name)
        } else {
            name
        };
        Key {
            exact: hash(self.spelling(name.into())),
            loose,
        }
    }

    /// For `roots` and all that they hold, a hash that two definitions share only if no diff tells them apart.
    pub(super) fn fingerprints(
        &self,
        roots: impl IntoIterator<Item = Definition<'g>>,
    ) -> HashMap<TypeId, u64> {
        structural_hashes(roots, self)
    }
}

impl<'g> Equivalence<'g> for Side<'g> {
    fn of_definition(&self, definition: Definition<'g>) -> u64 {
        let name = self.key(definition.ty()).exact;
        let underlying = definition.underlying().map(|ty| self.key(ty).exact);
        hash((name, definition.kind(), underlying))
    }

    fn of_member(&self, member: Member<'g>) -> Option<u64> {
        let is_native = self.graph.binding() == Binding::Offset;
        match member.kind() {
            MemberKind::NestedType | MemberKind::Friend => None,
            MemberKind::Method if is_native && member.slot().is_none() => None,
            _ => Some(self.key(member.ty()).exact),
        }
    }

    /// A dump lists the kinds of member in another order than the file.
    fn is_ordered(&self) -> bool {
        false
    }
}
