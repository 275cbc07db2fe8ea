//! One thread's share of the arenas. A graph keeps its blocks as they were filled, so nothing is copied to join them.

use super::{DefinitionData, MemberData, Name, Node, TypeId};
use crate::limits;

/// The bytes of a file that the graph keeps alive, from which names can be borrowed.
#[derive(Clone, Copy)]
pub(crate) struct Source<'a> {
    /// What [`Graph::add_file`](super::Graph::add_file) returned.
    pub(crate) file: u32,
    /// All of that file's bytes.
    pub(crate) bytes: &'a [u8],
}

/// A stretch of one block's members or type lists. Several definitions may share one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Run {
    pub(super) block: u32,
    start: u32,
    end: u32,
}

impl Run {
    pub(super) fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

#[derive(Default)]
pub(crate) struct Block {
    pub(super) number: u32,
    pub(crate) definitions: Vec<DefinitionData>,
    pub(crate) members: Vec<MemberData>,
    pub(super) lists: Vec<TypeId>,
    pub(super) text: Vec<u8>,
    pub(super) cut_names: usize,
    /// Names that were left out because the block is full.
    pub(super) lost_names: usize,
}

impl Block {
    /// Borrows `name` if it lies in `source`, and copies it if not (it was stitched, decompressed or composed).
    #[inline]
    pub(crate) fn name(&mut self, source: Source<'_>, name: &[u8]) -> Name {
        Name::in_file(source.file, source.bytes, name).unwrap_or_else(|| self.text(name))
    }

    /// Copies `text` into the block. What passes the length limit is cut, and the graph warns of it.
    pub(crate) fn text(&mut self, text: impl AsRef<[u8]>) -> Name {
        let text = text.as_ref();
        let kept = &text[..text.len().min(limits::NAME_LENGTH)];
        let name = Name::in_block(self.number, self.text.len(), kept.len());
        let Some(name) = name else {
            self.lost_names += 1;
            return Name::EMPTY;
        };
        self.cut_names += usize::from(kept.len() < text.len());
        self.text.extend_from_slice(kept);
        name
    }

    /// The members pushed since `members.len()` was `start`.
    pub(crate) fn members_since(&self, start: usize) -> Run {
        Run {
            block: self.number,
            start: start as u32,
            end: self.members.len() as u32,
        }
    }

    /// Stores a list of parameters or type arguments.
    pub(crate) fn list(&mut self, types: impl IntoIterator<Item = TypeId>) -> Node {
        let start = self.lists.len() as u32;
        self.lists.extend(types);
        Node::List(Run {
            block: self.number,
            start,
            end: self.lists.len() as u32,
        })
    }

    /// Stores a definition, and gives the node that stands for it.
    pub(crate) fn define(&mut self, definition: DefinitionData) -> Node {
        self.definitions.push(definition);
        Node::Definition {
            block: self.number,
            index: self.definitions.len() as u32 - 1,
        }
    }

    pub(super) fn shrink(&mut self) {
        self.definitions.shrink_to_fit();
        self.members.shrink_to_fit();
        self.lists.shrink_to_fit();
        self.text.shrink_to_fit();
    }
}
