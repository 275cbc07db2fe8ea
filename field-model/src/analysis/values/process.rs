//! The process that values are read from: its bytes, and where the symbols of its modules lie.

use std::cell::OnceCell;

use super::vtables::VtableIndex;
use crate::graph::{Definition, Global, Graph, Type};
use crate::memory::Memory;
use crate::{Error, ErrorKind, Result, Setting};

/// A memory, with the program in it that a graph describes.
pub struct Process<'a, 'g> {
    graph: &'g Graph,
    memory: &'a dyn Memory,
    /// Where the program's image starts, if that is known.
    load_address: Option<u64>,
    base: Option<u64>,
    vtables: OnceCell<VtableIndex<'g>>,
}

#[allow(dead_code)]
impl<'a, 'g> Process<'a, 'g> {
    /// `load_address` is what is added to the addresses in `graph`, if that is known.
    pub fn new(graph: &'g Graph, memory: &'a dyn Memory, load_address: Option<u64>) -> Self {
        Self {
            graph,
            memory,
            load_address,
            base: None,
            vtables: OnceCell::new(),
        }
    }

    /// Without a `load_address`, the program lies where its file says.
    #[cfg(feature = "memory")]
    pub fn of_program(
        graph: &'g Graph,
        program: &'g crate::LoadedProgram<'_>,
        load_address: Option<u64>,
    ) -> Self
    where
        'g: 'a,
    {
        Self {
            base: program.base(),
            ..Self::new(graph, program, load_address.or(program.load_address()))
        }
    }

    /// The graph of the program that was asked about.
    pub fn graph(&self) -> &'g Graph {
        self.graph
    }

    /// For plain bytes, the address of the first.
    pub(super) fn base(&self) -> Option<u64> {
        self.base
    }

    /// The graph of all the types and globals of the module that `graph` is of.
    pub(super) fn whole(&self, graph: &'g Graph) -> &'g Graph {
        graph
    }

    /// The whole graph of the module that holds `address`, and its load address.
    pub(super) fn module_at(&self, _address: u64) -> Option<(&'g Graph, u64)> {
        Some((self.graph, self.load_address?))
    }

    /// The address in `pointer`, without the bits that the processor ignores.
    pub(super) fn untagged(&self, pointer: u64) -> u64 {
        pointer
    }

    /// The graph in which to look up the global or type `name`: that of `module`, or of the one module that has it.
    pub(super) fn graph_with(&self, module: Option<&str>, name: &str) -> Result<&'g Graph> {
        let Some(module) = module else {
            return Ok(self.graph);
        };
        let why = format!("the memory has no module `{module}` in which to seek `{name}`");
        Err(Error::new(ErrorKind::NotFound, why))
    }

    /// Where in memory a global variable lies.
    pub(super) fn address_of(&self, global: Global<'g>) -> Result<u64> {
        let Some(address) = global.address() else {
            let why = format!("the file gives `{}` no address", global.name());
            return Err(Error::new(ErrorKind::UnknownLayout, why));
        };
        self.relocated(global.ty().graph(), address)
    }

    /// Where in memory the variable lies that has `address` in `graph`.
    pub(super) fn relocated(&self, _graph: &'g Graph, address: u64) -> Result<u64> {
        let Some(load_address) = self.load_address else {
            let why = "where the program was loaded is not known";
            return Err(Error::new(ErrorKind::InvalidRequest, why).mended_by(Setting::LoadAddress));
        };
        Ok(load_address.wrapping_add(address))
    }

    /// The class whose vtable, or table of virtual bases, a pointer to `address` points into.
    pub(super) fn class_of_vtable(&self, address: u64) -> Option<Definition<'g>> {
        let vtables = self.vtables.get_or_init(|| VtableIndex::new(self.graph));
        vtables.class_at(address.checked_sub(self.load_address?)?)
    }

    /// The function or variable that holds `address`, as in `main`, `g_world+0x8` or `plugin!settings`.
    pub(super) fn symbol_at(&self, address: u64) -> Option<String> {
        let address = address.checked_sub(self.load_address?)?;
        let mut symbols = self.graph.symbols.iter();
        Some(
            symbols
                .find(|symbol| symbol.address == address)?
                .name
                .clone(),
        )
    }

    /// The definition of a type that its own graph only declares. Any other type is given back.
    pub(super) fn define(&self, ty: Type<'g>) -> Type<'g> {
        ty
    }
}

impl Memory for Process<'_, '_> {
    fn read(&self, address: u64, buffer: &mut [u8]) -> usize {
        self.memory.read(address, buffer)
    }
}
