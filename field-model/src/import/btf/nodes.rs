//! Turns records into the nodes of a graph. A node is made when something first needs it.

use std::fmt::Display;

use foldhash::HashMap;

use super::program::Program;
use super::record::{Index, Record, Role, Text};
use super::section::Kind;
use super::table::Table;
use super::unnamed::Holders;
use crate::budget::Budget;
use crate::graph::{
    self, Convention, Encoding, Graph, Name, Node, PointerKind, Qualifiers, Source, TypeId,
};
use crate::import::c_types::{integer_name, usual_spelling};
use crate::{Error, Loss, LossKind, Result, limits};

pub(super) struct Nodes<'a> {
    pub(super) graph: Graph,
    pub(super) program: &'a Program<'a>,
    pub(super) table: &'a Table<'a>,
    /// It is 0 if it is unknown.
    pub(super) pointer_size: u8,
    /// Whether a struct that is only pointed to is defined too.
    is_whole: bool,
    /// For each record, whether a chosen one is it or holds it by value.
    is_held: Vec<bool>,
    stand_ins: HashMap<Index, Index>,
    holders: Option<Holders<'a>>,
    /// For each record, one more than the id of its node, or 0. Zeroed pages cost nothing until they are used.
    ids: Vec<u32>,
    /// The records that have an id and no node yet.
    waiting: Vec<Record<'a>>,
    integers: HashMap<(u8, bool), TypeId>,
    /// For the bytes of the graph. Anonymous members and the names of holders can be used many times over.
    pub(super) room: Budget,
    loss_count: usize,
}

impl<'a> Nodes<'a> {
    pub(super) fn new(
        graph: Graph,
        program: &'a Program<'a>,
        stand_ins: HashMap<Index, Index>,
        is_whole: bool,
    ) -> Self {
        let table = &program.table;
        let bytes: usize = table.parts().iter().map(|it| it.section.bytes.len()).sum();
        let room = bytes.saturating_mul(limits::BTF_GRAPH_PER_BYTE);
        Self {
            pointer_size: graph.machine().pointer_size.unwrap_or(0),
            graph,
            program,
            table,
            is_whole,
            is_held: vec![false; table.len()],
            stand_ins,
            holders: None,
            ids: vec![0; table.len()],
            waiting: Vec::new(),
            integers: HashMap::default(),
            room: Budget::new(room.saturating_add(limits::BTF_GRAPH_BYTES)),
            loss_count: 0,
        }
    }

    /// Records a loss. A file of noise has one in every record, so the last of them stands for all the others.
    pub(super) fn add_loss(&mut self, mut loss: Loss) {
        self.loss_count += 1;
        if self.loss_count > limits::BTF_WARNINGS {
            let cause = "more of its types are damaged";
            loss = Loss::new(LossKind::Anything, self.graph.path(), "more types", cause);
        }
        self.graph.warnings.lose(loss);
    }

    /// The loss to a fault in `record`.
    pub(super) fn loss(&self, kind: LossKind, record: Record<'_>, cause: impl Display) -> Loss {
        let id = record.id();
        let part = match record.name().get() {
            Some(name @ [_, ..]) => crate::text::lossy(name).into_owned(),
            _ => format!("type {id}"),
        };
        let kernel = self.program.kernel;
        let file = kernel.filter(|_| record.part.role == Role::Base);
        let path = file.unwrap_or(self.program.input).path();
        Loss::new(kind, path, part, format_args!("BTF type {id}: {cause}"))
    }

    pub(super) fn lose(&mut self, kind: LossKind, record: Record<'_>, cause: impl Display) {
        self.add_loss(self.loss(kind, record, cause));
    }

    pub(super) fn text(&mut self, text: impl AsRef<[u8]>) -> Name {
        match self.room.spend(text.as_ref().len()) {
            Ok(()) => self.graph.block().text(text),
            Err(_) => Name::EMPTY,
        }
    }

    /// A name in `record`, borrowed from the file that holds it.
    pub(super) fn name(&mut self, record: Record<'_>, text: Text<'_>) -> Name {
        let Some(name) = text.get() else {
            self.lose(LossKind::Anything, record, "a name in it cannot be read");
            return Name::EMPTY;
        };
        self.room.charge(name.len());
        let bytes = self.program.input.bytes();
        if let Some(name) = Name::in_file(0, bytes, name) {
            return name;
        }
        let bytes = self.program.kernel.map_or(bytes, |kernel| kernel.bytes());
        self.graph.block().name(Source { file: 1, bytes }, name)
    }

    /// The name of a struct, union or enum.
    fn full_name(&mut self, record: Record<'a>) -> Name {
        if !record.name().is_empty() {
            return self.name(record, record.name());
        }
        let holders = self.holders.get_or_insert_with(|| Holders::new(self.table));
        let name = holders.full_name(record);
        self.text(name)
    }

    pub(super) fn unknown(&mut self, why: &str) -> Node {
        Node::Unknown(self.text(why))
    }

    fn resolved(&self, index: Index) -> Index {
        self.stand_ins.get(&index).copied().unwrap_or(index)
    }

    /// Marks `root` and all that it holds by value as types to define.
    pub(super) fn hold(&mut self, root: Index) {
        let (table, mut next) = (self.table, vec![root]);
        while let Some(index) = next.pop() {
            let Some(record) = table.get(self.resolved(index)) else {
                continue;
            };
            if std::mem::replace(&mut self.is_held[record.index.at()], true) {
                continue;
            }
            let kind = record.kind();
            if kind.is_record() {
                next.extend(record.items().map(|member| member.ty()));
            } else if kind.is_transparent() || matches!(kind, Kind::Array | Kind::Variable) {
                next.push(record.target());
            }
        }
    }

    /// The node of the type at `index`, which `user` refers to.
    #[inline]
    pub(super) fn id(&mut self, user: Record<'_>, index: Index) -> TypeId {
        if let Some(id) = self.existing(index) {
            return id;
        }
        let table = self.table;
        let node = match table.get(self.resolved(index)) {
            Some(record) if record.kind().is_type() => return self.id_of(record),
            None if index == Index::VOID => Node::Primitive {
                name: self.text("void"),
                encoding: Encoding::Void,
                size: 0,
            },
            _ => {
                // A type without a name is known only by what refers to it, so this can hide one.
                let cause = "it refers to a type that is not there";
                self.lose(LossKind::Anything, user, cause);
                self.unknown("its record is damaged or missing")
            }
        };
        let id = self.graph.add(node);
        if index == Index::VOID {
            self.ids[index.at()] = id.0 + 1;
        }
        id
    }

    pub(super) fn id_of(&mut self, record: Record<'a>) -> TypeId {
        if let Some(id) = self.existing(record.index) {
            return id;
        }
        let file = u32::from(record.part.role == Role::Base);
        let id = self.graph.add_from(Node::NOTHING, file, record.id());
        self.ids[record.index.at()] = id.0 + 1;
        self.waiting.push(record);
        id
    }

    /// The node of a record, if anything needed one.
    #[inline]
    pub(super) fn existing(&self, index: Index) -> Option<TypeId> {
        self.ids.get(index.at())?.checked_sub(1).map(TypeId)
    }

    /// Makes the nodes of all the records that have an id.
    pub(super) fn fill(&mut self) -> Result<()> {
        while let Some(record) = self.waiting.pop().filter(|_| !self.room.is_spent()) {
            let (id, node) = (self.id_of(record), self.node(record));
            self.graph.nodes[id.index()].node = node;
        }
        if self.room.is_spent() {
            let cause = "its types would take far more memory than a real file of its size needs";
            return Err(Error::malformed(self.graph.path(), cause));
        }
        Ok(())
    }

    /// An integer of `size` bytes that the file does not name.
    pub(super) fn integer(&mut self, size: u8, is_signed: bool) -> TypeId {
        if let Some(&id) = self.integers.get(&(size, is_signed)) {
            return id;
        }
        let mut name = integer_name(size, 8, is_signed, true);
        // A compiler gives a wide enum the first type that holds it.
        if self.pointer_size == 8 {
            name = name.replace("long long", "long");
        }
        let name = self.text(name);
        let encoding = if is_signed {
            Encoding::Signed
        } else {
            Encoding::Unsigned
        };
        let id = self.graph.add(Node::Primitive {
            name,
            encoding,
            size,
        });
        self.integers.insert((size, is_signed), id);
        id
    }

    fn node(&mut self, record: Record<'a>) -> Node {
        // BTF has one record for unnamed types that are alike, but each typedef of it is a type of its own.
        if let Some(unnamed) = self.table.named_by(record) {
            let name = self.name(record, record.name());
            return self.definition(name, unnamed);
        }
        let modified = |target, qualifiers| Node::Modified { target, qualifiers };
        let mut target = TypeId::NONE;
        if record.has_target() {
            target = self.id(record, record.target());
        }
        match record.kind() {
            Kind::Int | Kind::Float => self.primitive(record),
            Kind::Pointer => Node::pointer(target, PointerKind::Raw, self.pointer_size),
            Kind::Array => Node::Array {
                element: target,
                count: record.element_count().into(),
            },
            Kind::Const => modified(target, Qualifiers::CONST),
            Kind::Volatile => modified(target, Qualifiers::VOLATILE),
            Kind::Restrict => modified(target, Qualifiers::RESTRICT),
            Kind::TypeTag => Node::Alias(target),
            Kind::Typedef => Node::Typedef {
                name: self.name(record, record.name()),
                target,
            },
            Kind::Prototype => self.prototype(record, target),
            kind if kind.is_definition() || kind == Kind::Forward => {
                let name = self.full_name(record);
                self.definition(name, record)
            }
            _ => {
                let cause = format!("unknown kind {}", record.info.number());
                self.lose(LossKind::Anything, record, cause);
                self.unknown("its kind is not known")
            }
        }
    }

    fn definition(&mut self, name: Name, record: Record<'a>) -> Node {
        let is_held = self.is_held[record.index.at()];
        let is_defined = match record.kind() {
            Kind::Forward => false,
            _ if record.is_outline() => is_held,
            // An enum without values is how BTF declares one.
            Kind::Enum | Kind::Enum64 => record.info.count() > 0,
            _ => is_held || self.is_whole,
        };
        if is_defined {
            return self.define(name, record);
        }
        let kind = Some(graph_kind(record));
        Node::Declared { name, kind }
    }

    fn primitive(&mut self, record: Record<'a>) -> Node {
        let Ok(size) = u8::try_from(record.size()) else {
            self.lose(LossKind::Layouts, record, "it has more than 255 bytes");
            return self.unknown("a built-in type of more than 255 bytes");
        };
        let recorded = record.name().get().unwrap_or_default();
        let integer = record.integer();
        let is_plain_char =
            recorded == b"char" && Some(integer.is_signed) == self.graph.machine().char_is_signed;
        let encoding = match record.kind() {
            _ if size == 0 => Encoding::Void,
            // GCC and pahole write a complex number as a float of its whole size.
            Kind::Float if recorded.starts_with(b"complex") => Encoding::Other,
            Kind::Float => Encoding::Float,
            _ if integer.is_bool => Encoding::Bool,
            // Before Linux 5.13 there was no kind for these.
            _ if matches!(recorded, b"float" | b"double" | b"long double") => Encoding::Float,
            _ if is_plain_char => Encoding::Char,
            _ if integer.is_signed => Encoding::Signed,
            _ => Encoding::Unsigned,
        };
        let name = match usual_spelling(recorded) {
            usual if usual != recorded => self.text(usual),
            _ => self.name(record, record.name()),
        };
        Node::Primitive {
            name,
            encoding,
            size,
        }
    }

    fn prototype(&mut self, record: Record<'a>, returns: TypeId) -> Node {
        let variadic = is_variadic(record);
        let mut parameters = smallvec::SmallVec::<[TypeId; 8]>::new();
        for parameter in record
            .items()
            .take(record.items().len() - usize::from(variadic))
        {
            parameters.push(self.id(record, parameter.ty()));
        }
        let parameters = self.graph.block().list(parameters);
        Node::Function {
            returns,
            parameters: self.graph.add(parameters),
            convention: Convention::Default,
            variadic,
            this: Qualifiers::empty(),
        }
    }
}

/// A last parameter of the type `void` stands for `...`.
pub(super) fn is_variadic(prototype: Record<'_>) -> bool {
    let last = prototype.items().last();
    last.is_some_and(|parameter| parameter.ty() == Index::VOID)
}

pub(super) fn graph_kind(record: Record<'_>) -> graph::Kind {
    match record.kind() {
        Kind::Union => graph::Kind::Union,
        Kind::Forward if record.info.flag() => graph::Kind::Union,
        Kind::Enum | Kind::Enum64 => graph::Kind::Enum,
        _ => graph::Kind::Struct,
    }
}
