//! How importers fill a graph. [`Builder`](super::Builder) does it for those outside the crate.

use super::{Block, Entry, Format, Graph, Node, TypeId};
use super::{MemberData, Run, name};
use crate::input::Input;
use crate::limits;
use crate::text::counted;
use crate::{Error, Loss, LossKind, Result};

impl Graph {
    /// An empty graph, with one block and with `main` as file 0.
    pub(crate) fn new(format: Format, main: &Input) -> Self {
        Self {
            format,
            abi: None,
            machine: None,
            target: None,
            view: None,
            os: None,
            is_apple: false,
            runtime: None,
            runtimes: Default::default(),
            runtime_marshalling: true,
            identity: None,
            nodes: Vec::new(),
            listed: Vec::new(),
            answers: Vec::new(),
            typedefs: Vec::new(),
            typedef_sources: Default::default(),
            globals: Vec::new(),
            functions: Vec::new(),
            function_pointers: Vec::new(),
            member_sources: Default::default(),
            exports: None,
            passing: None,
            symbols: Vec::new(),
            symbol_base: 0,
            declarations: Vec::new(),
            warnings: Default::default(),
            privacy: Default::default(),
            is_narrowed: false,
            is_only_exported: false,
            opened: None,
            next_reading: Default::default(),
            primitives: Default::default(),
            rustc_release: None,
            whole: Default::default(),
            lacked_name: None,
            layouts: None,
            blocks: vec![Block::default()],
            files: vec![main.clone()],
            library_files: 0,
        }
    }

    /// Keeps another file alive, so that names can be borrowed from it and origins can name it.
    pub(crate) fn add_file(&mut self, input: &Input) -> u32 {
        self.files.push(input.clone());
        self.files.len() as u32 - 1
    }

    /// The block for work that is done on one thread.
    pub(crate) fn block(&mut self) -> &mut Block {
        &mut self.blocks[0]
    }

    /// The same, to read.
    pub(crate) fn first_block(&self) -> &Block {
        &self.blocks[0]
    }

    /// Empty blocks for parallel work. Each must come back through [`Self::put_block`] before its nodes are read.
    /// `count` must follow from the input alone, so that the graph is the same for any number of threads.
    pub(crate) fn take_blocks(&mut self, count: usize) -> Result<Vec<Block>> {
        let first = self.blocks.len();
        if count > name::BLOCKS - first {
            return Err(Error::malformed(
                self.path(),
                format!("its types need more than {} blocks", name::BLOCKS),
            ));
        }
        self.blocks.resize_with(first + count, Block::default);
        Ok((first..first + count)
            .map(|number| Block {
                number: number as u32,
                ..Block::default()
            })
            .collect())
    }

    pub(crate) fn put_block(&mut self, mut block: Block) {
        block.shrink();
        let number = block.number as usize;
        self.blocks[number] = block;
    }

    /// Adds a node that has no record of its own.
    pub(crate) fn add(&mut self, node: Node) -> TypeId {
        self.add_from(node, 0, 0)
    }

    pub(crate) fn add_from(&mut self, node: Node, file: u32, record: u32) -> TypeId {
        self.nodes.push(Entry { node, file, record });
        TypeId(self.nodes.len() as u32 - 1)
    }

    /// Adds a typedef, and lists it.
    pub(crate) fn add_typedef(&mut self, name: super::Name, target: TypeId) -> TypeId {
        let id = self.add(Node::Typedef { name, target });
        self.typedefs.push(id);
        id
    }

    pub(crate) fn definition_mut(&mut self, id: TypeId) -> Option<&mut super::DefinitionData> {
        match self.get(id).node() {
            Node::Definition { block, index } => {
                Some(&mut self.blocks[block as usize].definitions[index as usize])
            }
            _ => None,
        }
    }

    pub(crate) fn members_mut(&mut self, run: Run) -> &mut [MemberData] {
        &mut self.blocks[run.block as usize].members[run.range()]
    }

    /// Gives back spare room, and warns of names that were cut or left out.
    pub(crate) fn finish(mut self) -> Self {
        self.sort_exports();
        self.nodes.shrink_to_fit();
        self.block().shrink();
        let cut: usize = self.blocks.iter().map(|block| block.cut_names).sum();
        if cut > 0 {
            let (path, names) = (self.path().display(), counted(cut as u64, "name"));
            self.warnings.note(format!(
                "{path}: cut {names} at the limit of {} bytes",
                limits::NAME_LENGTH
            ));
        }
        let lost: usize = self.blocks.iter().map(|block| block.lost_names).sum();
        if lost > 0 {
            let cause = format!(
                "left out {} past the limit of 4 GiB",
                counted(lost as u64, "name")
            );
            let loss = Loss::new(LossKind::Anything, self.path(), "names", cause);
            self.warnings
                .lose(loss.fix("open a smaller part of the program"));
        }
        self
    }
}
