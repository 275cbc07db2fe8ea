//! The modules of a process, whether a dump lists them or there is only the one that a graph describes.

use std::cell::OnceCell;

use crate::graph::{Global, Graph, Symbol};
use crate::{Error, ErrorKind, Result};

/// A module is known by its position. The first is the one that was asked about.
pub(super) trait Modules<'g> {
    fn count(&self) -> usize;

    /// The position of the module that holds `address`.
    fn at(&self, address: u64) -> Option<usize>;

    /// Its name as it stands before a `!`.
    fn name(&self, position: usize) -> String;

    fn is_called(&self, position: usize, name: &str) -> bool;

    /// It is not asked of the first.
    fn load_address(&self, position: usize) -> Option<u64>;

    /// All of its types and globals. It is not asked of the first.
    fn graph(&self, position: usize) -> Result<&'g Graph>;

    /// The positions of the modules after the first, less those whose names alone show that nothing answers `name`.
    fn others_that_may_have(&self, _name: &str) -> Vec<usize> {
        Vec::from_iter(1..self.count())
    }

    /// The position of a module other than the first, if `graph` is its graph.
    fn position_of(&self, graph: &Graph) -> Option<usize>;

    /// In the order of their addresses.
    fn symbols(&self, position: usize) -> &[Symbol];

    /// The name of a function that starts at `address` in its graph, and that its symbols lack.
    fn static_function(&self, _position: usize, _address: u64) -> Option<&str> {
        None
    }

    /// Where the variable lies that has `address` in its graph.
    fn variable(&self, position: usize, load_address: u64, address: u64) -> Result<u64>;

    fn thread_local(&self, position: usize, load_address: u64, global: Global<'_>) -> Result<u64>;
}

/// A program in a memory that tells nothing but its bytes.
pub(super) struct OneModule<'g> {
    graph: &'g Graph,
    symbols: OnceCell<Vec<Symbol>>,
}

impl<'g> OneModule<'g> {
    pub(super) fn new(graph: &'g Graph) -> Self {
        Self {
            graph,
            symbols: OnceCell::new(),
        }
    }
}

impl<'g> Modules<'g> for OneModule<'g> {
    fn count(&self) -> usize {
        1
    }

    fn at(&self, _address: u64) -> Option<usize> {
        Some(0)
    }

    fn name(&self, _position: usize) -> String {
        let name = self.graph.path().file_prefix().unwrap_or_default();
        name.to_string_lossy().into_owned()
    }

    fn is_called(&self, position: usize, name: &str) -> bool {
        self.name(position).eq_ignore_ascii_case(name)
    }

    fn load_address(&self, _position: usize) -> Option<u64> {
        None
    }

    fn graph(&self, _position: usize) -> Result<&'g Graph> {
        Ok(self.graph)
    }

    fn position_of(&self, _graph: &Graph) -> Option<usize> {
        None
    }

    fn symbols(&self, _position: usize) -> &[Symbol] {
        self.symbols.get_or_init(|| {
            let mut symbols = self.graph.read_symbols().unwrap_or_default();
            symbols.sort_by_key(|symbol| symbol.address);
            symbols
        })
    }

    fn variable(&self, _position: usize, load_address: u64, address: u64) -> Result<u64> {
        Ok(load_address.wrapping_add(address))
    }

    fn thread_local(
        &self,
        _position: usize,
        _load_address: u64,
        global: Global<'_>,
    ) -> Result<u64> {
        let why = format!(
            "`{}` is thread-local, and this memory lists no threads",
            global.name()
        );
        Err(Error::new(ErrorKind::UnknownLayout, why))
    }
}

#[cfg(feature = "memory")]
impl<'g> Modules<'g> for &'g crate::LoadedProgram<'_> {
    fn count(&self) -> usize {
        self.modules().len()
    }

    fn at(&self, address: u64) -> Option<usize> {
        self.module_at(address)
    }

    fn name(&self, position: usize) -> String {
        self.modules()[position].short_name().to_owned()
    }

    fn is_called(&self, position: usize, name: &str) -> bool {
        self.modules()[position].is_called(name)
    }

    fn load_address(&self, position: usize) -> Option<u64> {
        self.modules()[position].load_address()
    }

    fn graph(&self, position: usize) -> Result<&'g Graph> {
        self.modules()[position].graph().map_err(Error::repeated)
    }

    fn others_that_may_have(&self, name: &str) -> Vec<usize> {
        let modules = self.modules();
        let kept = crate::parallel::jobs(1..modules.len(), |position| {
            (!modules[position].lacks(name)).then_some(position)
        });
        kept.into_iter().flatten().collect()
    }

    fn position_of(&self, graph: &Graph) -> Option<usize> {
        let mut graphs = self
            .modules()
            .iter()
            .map(crate::open::LoadedModule::open_graph);
        graphs.position(|own| own.is_some_and(|own| std::ptr::eq(own, graph)))
    }

    fn symbols(&self, position: usize) -> &[Symbol] {
        self.modules()[position].symbols()
    }

    fn static_function(&self, position: usize, address: u64) -> Option<&str> {
        self.modules()[position].static_function(address)
    }

    fn variable(&self, position: usize, load_address: u64, address: u64) -> Result<u64> {
        self.variable_address(position, load_address, address)
    }

    fn thread_local(&self, position: usize, load_address: u64, global: Global<'_>) -> Result<u64> {
        self.thread_local_address(position, load_address, global)
    }
}
