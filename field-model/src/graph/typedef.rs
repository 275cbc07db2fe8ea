//! The handle to a typedef.

use std::borrow::Cow;

use super::{Graph, Name, Node, SourceLine, Type, TypeId};

/// Another name for a type.
#[derive(Clone, Copy)]
pub struct Typedef<'g> {
    pub(super) graph: &'g Graph,
    pub(super) id: TypeId,
    name: Name,
    target: TypeId,
}

impl<'g> Typedef<'g> {
    /// Its own id. [`Graph::get`] turns it into [`ty`](Self::ty).
    pub fn id(self) -> TypeId {
        self.id
    }

    /// Its full name, with U+FFFD for bytes that are not UTF-8.
    pub fn name(self) -> Cow<'g, str> {
        self.graph.text(self.name)
    }

    /// Its full name, as the file has it.
    pub fn name_bytes(self) -> &'g [u8] {
        self.graph.bytes(self.name)
    }

    /// The type that it names, spelled as the typedef's declaration spells it. That may be another typedef.
    pub fn target(self) -> Type<'g> {
        self.graph.get(self.target)
    }

    /// The type that it names, spelled with the typedef's own name.
    pub fn ty(self) -> Type<'g> {
        self.graph.get(self.id)
    }

    /// Where the source declares it, if the file says.
    pub fn source(self) -> Option<SourceLine<'g>> {
        self.graph.typedef_sources.get(&self.id)?.read(self.graph)
    }
}

impl std::fmt::Debug for Typedef<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Typedef({:?})", self.name())
    }
}

impl<'g> Type<'g> {
    /// The typedef that it was written with, where the file says so.
    #[inline]
    pub fn typedef(self) -> Option<Typedef<'g>> {
        if self.written == self.id {
            None
        } else {
            self.graph.typedef(self.written)
        }
    }

    /// The id that [`Graph::get`] turns back into this very handle, its typedef included.
    pub(crate) fn written_id(self) -> TypeId {
        self.written
    }

    /// The same type, no longer spelled with a typedef. The types inside it keep theirs.
    #[must_use]
    pub fn without_typedef(self) -> Self {
        Self {
            written: self.id,
            ..self
        }
    }
}

impl Graph {
    /// The file's typedefs in a stable order; after [`File::select`](crate::File::select), the selected ones.
    pub fn typedefs(&self) -> impl Iterator<Item = Typedef<'_>> + Clone {
        self.typedefs.iter().filter_map(|&id| self.typedef(id))
    }

    fn typedef(&self, id: TypeId) -> Option<Typedef<'_>> {
        let Node::Typedef { name, target } = self.node(id) else {
            return None;
        };
        Some(Typedef {
            graph: self,
            id,
            name,
            target,
        })
    }
}
