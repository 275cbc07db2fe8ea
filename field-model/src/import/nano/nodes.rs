//! The nodes of the graph: one for each `TypeDef` row, and one for each different type in a signature.

use std::collections::HashMap;
use std::fmt::Display;
use std::path::Path;

use indexmap::IndexSet;
use nano_typedef::rows::{GenericParam, RowId};
use nano_typedef::{
    self as nano, DataType, ImageSet, MethodSignature, Semantics, Type, TypeDefFlags,
};

use super::images::type_name;
use crate::graph::{
    Convention, Encoding, Graph, Kind, Name, Node, PointerKind, Qualifiers, Source, TypeId,
};
use crate::input::Input;
use crate::{Loss, LossKind};

/// How many unnamed types one byte of image may give rise to. Real images stay far below one, but rows can share a
/// long signature and give its generic parameters a new meaning each time.
const UNNAMED_PER_BYTE: usize = 2;

/// Where a signature is read.
#[derive(Clone)]
pub(super) struct Context {
    pub(super) image: usize,
    pub(super) of_type: Vec<TypeId>,
    pub(super) of_method: Vec<TypeId>,
}

/// What tells a node without a row of its own from the others, so that each is made once.
#[derive(PartialEq, Eq, Hash)]
enum Unnamed {
    Primitive(DataType),
    Absent(String),
    Unreadable(String),
    Parameter(String),
    Pointer(TypeId, PointerKind),
    Array(TypeId),
    List(Vec<TypeId>),
    Instance(TypeId, TypeId),
    Function(TypeId, TypeId),
}

pub(super) fn full_name(set: &ImageSet<'_>, ty: nano::TypeId) -> String {
    type_name(&set.images()[ty.image], ty.index)
}

fn token(set: &ImageSet<'_>, ty: nano::TypeId) -> u32 {
    set.images()[ty.image]
        .token(ty.index)
        .map_or(0, |token| token.0)
}

pub(super) fn kind(flags: TypeDefFlags) -> Kind {
    match flags.semantics() {
        Semantics::Class if flags.is_delegate() => Kind::Delegate,
        Semantics::Class => Kind::Class,
        Semantics::ValueType => Kind::Struct,
        Semantics::Interface => Kind::Interface,
        Semantics::Enum => Kind::Enum,
    }
}

fn primitive(code: DataType) -> Option<(&'static str, Encoding, u8)> {
    Some(match code {
        DataType::VOID => ("void", Encoding::Void, 0),
        DataType::BOOLEAN => ("bool", Encoding::Bool, 1),
        DataType::CHAR => ("char", Encoding::Char, 2),
        DataType::I1 => ("sbyte", Encoding::Signed, 1),
        DataType::I2 => ("short", Encoding::Signed, 2),
        DataType::I4 => ("int", Encoding::Signed, 4),
        DataType::I8 => ("long", Encoding::Signed, 8),
        DataType::U1 => ("byte", Encoding::Unsigned, 1),
        DataType::U2 => ("ushort", Encoding::Unsigned, 2),
        DataType::U4 => ("uint", Encoding::Unsigned, 4),
        DataType::U8 => ("ulong", Encoding::Unsigned, 8),
        DataType::R4 => ("float", Encoding::Float, 4),
        DataType::R8 => ("double", Encoding::Float, 8),
        _ => return None,
    })
}

fn is_reference(ty: &Type) -> bool {
    match ty {
        Type::Primitive(code) => matches!(
            *code,
            DataType::STRING | DataType::OBJECT | DataType::WEAKCLASS
        ),
        Type::Instance(generic, _) => is_reference(generic),
        other => matches!(other, Type::Class(_) | Type::Array(_)),
    }
}

/// A graph that is being built, with what is needed to make each node once.
pub(super) struct Nodes<'s, 'a> {
    pub(super) graph: Graph,
    set: &'s ImageSet<'a>,
    /// The file of each image of the set, and its number in the graph.
    files: Vec<(&'a Input, u32)>,
    /// A type's node is only declared until its turn in `wanted` comes.
    declared: HashMap<nano::TypeId, TypeId>,
    wanted: IndexSet<nano::TypeId>,
    /// How many of `wanted` have had their turn.
    handed_out: usize,
    unnamed: HashMap<Unnamed, TypeId>,
    system_types: HashMap<&'static str, Option<nano::TypeId>>,
    image_bytes: usize,
}

impl<'s, 'a> Nodes<'s, 'a> {
    pub(super) fn new(graph: Graph, set: &'s ImageSet<'a>, files: Vec<(&'a Input, u32)>) -> Self {
        let (declared, wanted, unnamed, system_types) = Default::default();
        let image_bytes = set.images().iter().map(|image| image.bytes().len()).sum();
        Self {
            graph,
            set,
            files,
            declared,
            wanted,
            handed_out: 0,
            unnamed,
            system_types,
            image_bytes,
        }
    }

    /// The next type that was asked for and is not defined yet.
    pub(super) fn next_wanted(&mut self) -> Option<nano::TypeId> {
        self.wanted
            .get_index(self.handed_out)
            .copied()
            .inspect(|_| self.handed_out += 1)
    }

    fn file(&self, image: usize) -> u32 {
        self.files[image].1
    }

    pub(super) fn name(&mut self, image: usize, name: &str) -> Name {
        let (input, file) = self.files[image];
        self.graph.block().name(
            Source {
                file,
                bytes: input.bytes(),
            },
            name.as_bytes(),
        )
    }

    /// The file that holds an image.
    pub(super) fn path(&self, image: usize) -> &'a Path {
        self.files[image].0.path()
    }

    /// Records that a part of an image is damaged.
    pub(super) fn lose(&mut self, kind: LossKind, image: usize, part: &str, cause: impl Display) {
        let loss = Loss::new(kind, self.path(image), part, cause);
        self.graph.warnings.lose(loss);
    }

    /// The node of a type that need not be defined.
    pub(super) fn declared(&mut self, ty: nano::TypeId) -> TypeId {
        if let Some(&id) = self.declared.get(&ty) {
            return id;
        }
        let name = self.graph.block().text(full_name(self.set, ty));
        let node = Node::Declared {
            name,
            kind: self.set.row(ty).ok().map(|row| kind(row.flags)),
        };
        let id = self
            .graph
            .add_from(node, self.file(ty.image), token(self.set, ty));
        self.declared.insert(ty, id);
        id
    }

    /// The node of a type that will be defined before the graph is finished.
    pub(super) fn defined(&mut self, ty: nano::TypeId) -> TypeId {
        self.wanted.insert(ty);
        self.declared(ty)
    }

    fn node(&mut self, key: Unnamed) -> TypeId {
        if let Some(&id) = self.unnamed.get(&key) {
            return id;
        }
        let block = self.graph.block();
        let node = match key {
            Unnamed::Primitive(code) => match primitive(code) {
                Some((name, encoding, size)) => Node::Primitive {
                    name: block.text(name),
                    encoding,
                    size,
                },
                None => Node::Unknown(block.text(format!("data type {code:?}"))),
            },
            Unnamed::Absent(ref name) => Node::Declared {
                name: block.text(name),
                kind: None,
            },
            Unnamed::Unreadable(ref why) => Node::Unknown(block.text(why)),
            Unnamed::Parameter(ref name) => Node::GenericParameter {
                name: block.text(name),
            },
            // A reference has a slot, and no size of its own.
            Unnamed::Pointer(target, kind) => Node::pointer(target, kind, 0),
            Unnamed::Array(element) => Node::ManagedArray { element, rank: 0 },
            Unnamed::List(ref types) => block.list(types.iter().copied()),
            Unnamed::Instance(generic, arguments) => Node::Instance { generic, arguments },
            Unnamed::Function(returns, parameters) => Node::Function {
                returns,
                parameters,
                convention: Convention::Default,
                variadic: false,
                this: Qualifiers::empty(),
            },
        };
        let id = self.graph.add(node);
        self.unnamed.insert(key, id);
        id
    }

    pub(super) fn list(&mut self, types: Vec<TypeId>) -> TypeId {
        self.node(Unnamed::List(types))
    }

    pub(super) fn parameters(
        &mut self,
        image: usize,
        rows: Option<nano::Rows<'_, GenericParam>>,
    ) -> Vec<TypeId> {
        let image = &self.set.images()[image];
        let name = |row: &GenericParam| {
            image
                .name(row.name)
                .map_or_else(|_| format!("!{}", row.number), String::from)
        };
        rows.into_iter()
            .flatten()
            .map(|row| self.node(Unnamed::Parameter(name(&row))))
            .collect()
    }

    /// The signature, or the node that says why there is none.
    fn admit<T>(&mut self, context: &Context, signature: nano::Result<T>) -> Result<T, TypeId> {
        if self.unnamed.len() > UNNAMED_PER_BYTE * self.image_bytes {
            let why = format!(
                "the signatures expand to more than {UNNAMED_PER_BYTE} types for each byte"
            );
            let cause = format!("{why}; the rest are unknown");
            self.lose(LossKind::Anything, context.image, "signatures", cause);
            return Err(self.node(Unnamed::Unreadable(why)));
        }
        signature.map_err(|error| self.node(Unnamed::Unreadable(error.to_string())))
    }

    /// The type of a field. A struct or enum that it holds is defined too.
    pub(super) fn field_type(
        &mut self,
        context: &Context,
        signature: nano::Result<Type>,
    ) -> TypeId {
        self.admit(context, signature)
            .map_or_else(|unknown| unknown, |ty| self.held(context, &ty, true))
    }

    pub(super) fn function(
        &mut self,
        context: &Context,
        signature: nano::Result<MethodSignature>,
    ) -> TypeId {
        let signature = match self.admit(context, signature) {
            Ok(signature) => signature,
            Err(unknown) => return unknown,
        };
        let returns = self.held(context, &signature.result, false);
        let parameters = self.held_list(context, &signature.parameters, false);
        self.node(Unnamed::Function(returns, parameters))
    }

    fn held_list(&mut self, context: &Context, types: &[Type], by_value: bool) -> TypeId {
        let types = types
            .iter()
            .map(|ty| self.held(context, ty, by_value))
            .collect();
        self.list(types)
    }

    /// A type as a variable holds it: a reference type through a pointer.
    fn held(&mut self, context: &Context, ty: &Type, by_value: bool) -> TypeId {
        if !is_reference(ty) {
            return self.bare(context, ty, by_value);
        }
        let target = self.bare(context, ty, false);
        self.node(Unnamed::Pointer(target, PointerKind::Object))
    }

    /// The type itself, as a list of bases names it.
    pub(super) fn bare(&mut self, context: &Context, ty: &Type, define: bool) -> TypeId {
        let parameter = |declared: &[TypeId], position: u8, marks: &str| {
            declared
                .get(usize::from(position))
                .copied()
                .ok_or_else(|| Unnamed::Parameter(format!("{marks}{position}")))
        };
        let found = match ty {
            Type::Primitive(code) => {
                match code.system_name().filter(|_| primitive(*code).is_none()) {
                    Some(name) => self.system_type(name, define),
                    None => Err(Unnamed::Primitive(*code)),
                }
            }
            Type::Class(row) | Type::ValueType(row) => self.named(context.image, *row, define),
            Type::Array(element) => Err(Unnamed::Array(self.held(context, element, false))),
            Type::ByRef(target) => Err(Unnamed::Pointer(
                self.held(context, target, false),
                PointerKind::Reference,
            )),
            Type::Pointer(target) => Err(Unnamed::Pointer(
                self.held(context, target, false),
                PointerKind::Raw,
            )),
            Type::TypeParam(position) => parameter(&context.of_type, *position, "!"),
            Type::MethodParam(position) => parameter(&context.of_method, *position, "!!"),
            Type::Instance(generic, arguments) => Err(Unnamed::Instance(
                self.bare(context, generic, define),
                self.held_list(context, arguments, define),
            )),
            _ => Err(Unnamed::Unreadable(
                "a sort of type that is not imported".into(),
            )),
        };
        found.unwrap_or_else(|key| self.node(key))
    }

    fn resolved(&mut self, ty: nano::TypeId, define: bool) -> TypeId {
        if define {
            self.defined(ty)
        } else {
            self.declared(ty)
        }
    }

    fn system_type(&mut self, name: &'static str, define: bool) -> Result<TypeId, Unnamed> {
        let (set, full_name) = (self.set, || format!("System.{name}"));
        let found = *self
            .system_types
            .entry(name)
            .or_insert_with(|| set.find_type(&full_name()));
        found
            .map(|ty| self.resolved(ty, define))
            .ok_or_else(|| Unnamed::Absent(full_name()))
    }

    fn named(&mut self, image: usize, row: RowId, define: bool) -> Result<TypeId, Unnamed> {
        self.set
            .resolve(image, row)
            .map(|ty| self.resolved(ty, define))
            .map_err(|_| {
                self.set.images()[image].type_name(row).map_or_else(
                    |error| {
                        let cause = format!("a type's name is unknown: {error}");
                        self.lose(LossKind::Anything, image, "type names", cause);
                        Unnamed::Unreadable(error.to_string())
                    },
                    Unnamed::Absent,
                )
            })
    }
}
