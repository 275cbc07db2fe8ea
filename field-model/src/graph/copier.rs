//! Copies the definitions of a library into the graph of a program that only declares them.

use foldhash::HashMap;

use super::{Datum, DefinitionData, Graph, MemberData, Name, Node, SourceData, TypeId};

/// What a definition of the library becomes.
#[derive(Clone, Copy)]
pub(crate) enum Fate {
    /// A definition, as something holds it by value.
    Defined,
    /// A declaration, as it is only named.
    Declared,
    /// This type, which the program has already.
    Own(TypeId),
}

/// Copies types from one graph of native code into another.
pub(crate) struct Copier<'a> {
    to: &'a mut Graph,
    from: &'a Graph,
    /// For the named types. One that is not here is declared.
    fates: &'a HashMap<TypeId, Fate>,
    copies: HashMap<TypeId, TypeId>,
    /// Many members may share one long name.
    names: HashMap<Name, Name>,
    /// The types that have an id and no node yet.
    waiting: Vec<TypeId>,
    /// The number that the first file of `from` has in `to`.
    first_file: u32,
}

impl<'a> Copier<'a> {
    pub(crate) fn new(
        to: &'a mut Graph,
        from: &'a Graph,
        fates: &'a HashMap<TypeId, Fate>,
    ) -> Self {
        let first_file = to.files.len() as u32;
        to.files.extend(from.files.iter().cloned());
        to.library_files += from.files.len();
        Self {
            to,
            from,
            fates,
            copies: HashMap::default(),
            names: HashMap::default(),
            waiting: Vec::new(),
            first_file,
        }
    }

    /// The id that the library's type `id` has in the program's graph. [`finish`](Self::finish) makes its node.
    pub(crate) fn id(&mut self, id: TypeId) -> TypeId {
        let Some(entry) = self.from.nodes.get(id.index()) else {
            return TypeId::NONE;
        };
        if let Some(&Fate::Own(own)) = self.fates.get(&id) {
            return own;
        }
        *self.copies.entry(id).or_insert_with(|| {
            self.waiting.push(id);
            let file = self.first_file + entry.file;
            self.to.add_from(Node::NOTHING, file, entry.record)
        })
    }

    /// Copies all that was asked for, and what that refers to. Returns the new id of each type that was copied.
    pub(crate) fn finish(mut self) -> HashMap<TypeId, TypeId> {
        while let Some(id) = self.waiting.pop() {
            let node = self.node(id);
            self.to.nodes[self.copies[&id].index()].node = node;
        }
        self.copies
    }

    fn name(&mut self, name: Name) -> Name {
        match self.from.bytes(name) {
            [] => Name::EMPTY,
            text => *self
                .names
                .entry(name)
                .or_insert_with(|| self.to.block().text(text)),
        }
    }

    fn node(&mut self, id: TypeId) -> Node {
        let from = self.from;
        let mut node = from.node(id);
        match &mut node {
            &mut Node::Definition { block, index } => {
                let data = &from.blocks[block as usize].definitions[index as usize];
                return self.definition(id, data);
            }
            Node::List(_) => {
                let elements = from.get(id).elements();
                let elements = Vec::from_iter(elements.map(|ty| self.id(ty.written_id())));
                return self.to.block().list(elements);
            }
            Node::Declared { name, .. }
            | Node::Primitive { name, .. }
            | Node::GenericParameter { name }
            | Node::Unknown(name) => *name = self.name(*name),
            Node::Typedef { name, target } => {
                (*name, *target) = (self.name(*name), self.id(*target));
            }
            Node::Alias(inner)
            | Node::Array { element: inner, .. }
            | Node::SizedArray { element: inner, .. }
            | Node::ManagedArray { element: inner, .. }
            | Node::BitField { storage: inner, .. }
            | Node::Modified { target: inner, .. } => *inner = self.id(*inner),
            Node::Pointer {
                target: one,
                class: other,
                ..
            }
            | Node::Function {
                returns: one,
                parameters: other,
                ..
            }
            | Node::Instance {
                generic: one,
                arguments: other,
            }
            | Node::Stored {
                declared: one,
                storage: other,
            } => {
                (*one, *other) = (self.id(*one), self.id(*other));
            }
        }
        node
    }

    fn definition(&mut self, id: TypeId, data: &DefinitionData) -> Node {
        let (from, name) = (self.from, self.name(data.name));
        if !matches!(self.fates.get(&id), Some(Fate::Defined)) {
            let kind = Some(data.kind);
            return Node::Declared { name, kind };
        }
        let mut copy = DefinitionData::new(name, data.kind, data.placement.clone());
        (copy.access, copy.flags, copy.size) = (data.access, data.flags, data.size);
        copy.unique_name = self.name(data.unique_name);
        copy.underlying = self.id(data.underlying);
        copy.source = SourceData {
            file: self.name(data.source.file),
            line: data.source.line,
        };
        copy.details = data.details.clone();
        if let Some(details) = &mut copy.details {
            for argument in &mut details.type_arguments {
                *argument = self.id(*argument);
            }
            for variant in &mut details.variants {
                (variant.name, variant.payload) =
                    (self.name(variant.name), self.id(variant.payload));
            }
        }
        if self.to.passing.is_some()
            && let Some(passing) = from.passing.as_ref().and_then(|all| all.get(&id))
        {
            self.to.set_passing(self.copies[&id], *passing);
        }
        let members = from.members(data.members).iter();
        let mut members = Vec::from_iter(members.map(|&member| self.member(member)));
        let block = self.to.block();
        let start = block.members.len();
        block.members.append(&mut members);
        copy.members = block.members_since(start);
        block.define(copy)
    }

    fn member(&mut self, mut member: MemberData) -> MemberData {
        (member.name, member.ty) = (self.name(member.name), self.id(member.ty));
        member.set(match member.datum() {
            Datum::Text(text) => Datum::Text(self.name(text)),
            Datum::Unknown(why) => Datum::Unknown(self.name(why)),
            Datum::VtableSlot { slot, table } => Datum::VtableSlot {
                slot,
                table: self.id(table),
            },
            other => other,
        });
        member
    }
}
