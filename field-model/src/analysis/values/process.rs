//! A program in memory: its bytes, and where its variables and modules lie.

use crate::graph::{Global, Graph};
use crate::memory::Memory;
use crate::{Error, ErrorKind, Result, Setting};

/// The memory of a program, with the graphs that describe it.
///
/// The provided methods serve a program of one module, all of whose variables lie where it was linked for, moved by
/// its [load address](Self::load_address).
pub trait Process<'g>: Memory {
    /// The graph in which names are sought first.
    fn graph(&self) -> &'g Graph;

    /// What is added to the [addresses](Global::address) in that graph, if it is known.
    fn load_address(&self) -> Option<u64>;

    /// Where a variable lies. It is one of [`graph`](Self::graph) or of [`other_globals`](Self::other_globals).
    fn address_of(&self, global: Global<'g>) -> Result<u64> {
        linked_address(global, self.load_address())
    }

    /// The variables that `name` names in the module called `module`, or else in all but that of the graph.
    fn other_globals(&self, _module: Option<&str>, _name: &str) -> Result<Vec<Global<'g>>> {
        Ok(Vec::new())
    }

    /// The address that a pointer leads to, where the processor ignores some of its bits.
    fn untagged(&self, pointer: u64) -> u64 {
        pointer
    }

    /// The graph of the module that holds `address`, [with its symbols](Graph::with_symbols), and its load address.
    fn module_at(&self, _address: u64) -> Option<(&'g Graph, u64)> {
        Some((self.graph(), self.load_address()?))
    }

    /// The name of the function or variable at `address`, such as `plugin!make_plugin` or `g_world+8`.
    fn symbol_at(&self, _address: u64) -> Option<String> {
        None
    }

    /// Where an object lies that is named by its type alone: the start of plain bytes.
    fn types_at(&self) -> Option<u64> {
        None
    }
}

/// Where the linker put `global`, in a module with this load address.
pub(crate) fn linked_address(global: Global<'_>, load_address: Option<u64>) -> Result<u64> {
    let Some(address) = global.address() else {
        let why = format!(
            "the file gives `{}` no address; it may be a constant, thread-local, or in an unlinked object",
            global.name()
        );
        return Err(Error::new(ErrorKind::UnknownLayout, why));
    };
    let Some(load_address) = load_address else {
        let why = "where the program was loaded is not known";
        return Err(Error::new(ErrorKind::InvalidRequest, why).mended_by(Setting::LoadAddress));
    };
    Ok(load_address.wrapping_add(address))
}
