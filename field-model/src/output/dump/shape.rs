//! Writes the structure of a type. Named types are referred to by name, so that a dump in git changes only where
//! the program did.

use std::borrow::Cow;
use std::hash::BuildHasher;

use foldhash::{HashMap, HashMapExt};

use super::json::Json;
use crate::graph::{Convention, Definition, Graph, Node, PointerKind, Shape, Type, Types};
use crate::limits;
use crate::output::redaction::Redaction;
use crate::parallel;

/// Tells apart primitives and definitions that have one name, by numbering them from 0.
pub(super) struct Copies {
    /// For each node; `None` for a definition that the dump leaves out.
    numbers: Vec<Option<u32>>,
}

impl Copies {
    /// Also gives the different primitives, in order.
    pub(super) fn new<'g>(
        graph: &'g Graph,
        definitions: &[Definition<'g>],
        redaction: &Redaction,
    ) -> (Self, Vec<Type<'g>>) {
        // Two names may differ only in a part of a path that is not written.
        let written = |name: Cow<'g, str>| match redaction.text(&name) {
            Cow::Owned(shown) => Cow::Owned(shown),
            Cow::Borrowed(_) => name,
        };
        let mut numbers = vec![None; graph.nodes.len()];
        let mut counts: HashMap<Cow<'g, str>, u32> = HashMap::new();
        let mut next = |name| {
            Some(
                *counts
                    .entry(name)
                    .and_modify(|count| *count += 1)
                    .or_insert(0),
            )
        };
        let (mut seen, mut primitives) = (HashMap::new(), Vec::new());
        for (id, entry) in (0..).zip(&graph.nodes) {
            if let Node::Primitive {
                name,
                encoding,
                size,
            } = entry.node
            {
                numbers[id as usize] = *seen
                    .entry((graph.text(name), encoding, size))
                    .or_insert_with(|| {
                        primitives.push(graph.get(crate::graph::TypeId(id)));
                        next(written(graph.text(name)))
                    });
            }
        }
        // Names lie all over the file, so they are read on all cores. Only those whose hash repeats are read again.
        let hasher = foldhash::fast::RandomState::default();
        let hashes = parallel::map(definitions, 256, |definition| {
            hasher.hash_one(written(definition.name()))
        });
        let mut repeats = HashMap::with_capacity(hashes.len());
        for hash in seen
            .keys()
            .map(|(name, ..)| hasher.hash_one(written(name.clone())))
            .chain(hashes.iter().copied())
        {
            repeats
                .entry(hash)
                .and_modify(|repeats| *repeats = true)
                .or_insert(false);
        }
        for (definition, hash) in definitions.iter().zip(&hashes) {
            numbers[definition.id().index()] = if repeats[hash] {
                next(written(definition.name()))
            } else {
                Some(0)
            };
        }
        (Self { numbers }, primitives)
    }

    pub(super) fn of(&self, ty: Type<'_>) -> Option<u32> {
        self.numbers.get(ty.id().index()).copied().flatten()
    }

    /// The name of `ty`, if that alone identifies it.
    #[inline]
    pub(super) fn plain<'g>(&self, ty: Type<'g>) -> Option<&'g [u8]> {
        match ty.node() {
            _ if self.of(ty) != Some(0) || ty.written_id() != ty.id() => None,
            Node::Primitive { name, .. } => Some(ty.graph().bytes(name)),
            _ => Some(ty.definition()?.name_bytes()),
        }
    }

    pub(super) fn write(&self, out: &mut Json, ty: Type<'_>) {
        ShapeWriter {
            copies: self,
            start: out.0.len(),
            out,
            nodes: limits::TYPE_NODES,
        }
        .shape(ty, 0);
    }
}

struct ShapeWriter<'a> {
    copies: &'a Copies,
    out: &'a mut Json,
    start: usize,
    nodes: usize,
}

impl ShapeWriter<'_> {
    fn is_spent(&self) -> bool {
        self.nodes == 0 || self.out.0.len() - self.start > 4 * limits::NAME_LENGTH
    }

    fn child(&mut self, key: &str, ty: Type<'_>, depth: usize) {
        self.out.key(key);
        self.shape(ty, depth + 1);
    }

    fn children(&mut self, key: &str, types: Types<'_>, depth: usize) {
        self.out.key(key).raw("[");
        for ty in types {
            let spent = self.is_spent();
            self.out.item();
            self.shape(ty, depth + 1);
            if spent {
                break;
            }
        }
        self.out.raw("]");
    }

    fn shape(&mut self, ty: Type<'_>, depth: usize) {
        if depth >= limits::TYPE_DEPTH || self.is_spent() {
            self.out
                .raw(r#"{"unknown":"it passes the limit on the depth or size of a type"}"#);
            return;
        }
        self.nodes -= 1;
        if let Some(name) = self.copies.plain(ty) {
            self.out.text(name);
            return;
        }
        self.out.raw("{");
        if let Some(typedef) = ty.typedef() {
            // The typedefs between this one and the type are left out, as each has a line of its own.
            self.out.key("typedef").text(typedef.name_bytes());
            self.child("of", ty.without_typedef(), depth);
            self.out.raw("}");
            return;
        }
        match (ty.shape(), self.copies.of(ty)) {
            (Shape::Definition(definition), None) => {
                self.out
                    .key("declared")
                    .text(definition.name_bytes())
                    .key("kind")
                    .text(definition.kind().as_str());
            }
            (Shape::Definition(definition), copy) => {
                self.out
                    .key("named")
                    .text(definition.name_bytes())
                    .optional("copy", copy);
            }
            (Shape::Primitive { name, .. }, copy) => {
                self.out.key("named").text(&*name).optional("copy", copy)
            }
            (Shape::Declared { name, kind }, _) => {
                self.out.key("declared").text(&*name);
                if let Some(kind) = kind {
                    self.out.key("kind").text(kind.as_str());
                }
            }
            (
                Shape::Pointer {
                    target,
                    kind,
                    class,
                    qualifiers,
                },
                _,
            ) => {
                self.child("pointer", target, depth);
                self.out.optional("size", ty.size());
                if kind != PointerKind::Raw {
                    self.out.key("kind").text(kind.as_str());
                }
                if let Some(class) = class {
                    self.child("class", class, depth);
                }
                self.out.flags("qualifiers", qualifiers);
            }
            (Shape::Array { element, count }, _) => {
                self.child("array", element, depth);
                self.out.optional("count", count);
                self.out.optional("size", ty.size());
            }
            (Shape::ManagedArray { element, rank }, _) => {
                self.child("managed_array", element, depth);
                self.out.key("rank").number(rank);
            }
            (Shape::BitField { storage, bits }, _) => {
                self.child("bits", storage, depth);
                self.out
                    .key("bit_offset")
                    .number(bits.offset)
                    .key("bit_size")
                    .number(bits.width);
            }
            (Shape::Modified { target, qualifiers }, _) => {
                self.child("modified", target, depth);
                self.out.flags("qualifiers", qualifiers);
            }
            (
                Shape::Function {
                    returns,
                    parameters,
                    convention,
                    variadic,
                    this,
                },
                _,
            ) => {
                self.child("function", returns, depth);
                self.children("parameters", parameters, depth);
                if convention != Convention::Default {
                    self.out.key("convention").text(convention.as_str());
                }
                if variadic {
                    self.out.key("variadic").boolean(true);
                }
                self.out.flags("qualifiers", this);
            }
            (Shape::GenericParameter { name }, _) => _ = self.out.key("parameter").text(&*name),
            (Shape::Instance { generic, arguments }, _) => {
                self.child("instance", generic, depth);
                self.children("arguments", arguments, depth);
            }
            (Shape::Stored { declared, storage }, _) => {
                self.child("stored", storage, depth);
                self.child("declared_as", declared, depth);
            }
            (Shape::Unknown { reason }, _) => _ = self.out.key("unknown").text(&*reason),
        }
        self.out.raw("}");
    }
}
