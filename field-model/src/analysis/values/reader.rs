//! The choices for reading values, and the ways to start.

use std::sync::Arc;

use super::containers::standard_families;
use super::evaluation::{literally_named, names_in};
use super::lazy::{ContainerFamily, Families, Inspector};
use super::primitives::primitive;
use super::process::Process;
use super::settings::Settings;
use super::value::Reading;
use crate::graph::{Graph, Type};
use crate::memory::Memory;
use crate::{File, Result};

/// How to read values.
#[derive(Clone, Debug, Default)]
pub struct Reader {
    settings: Settings,
    /// What gives the address, once there is a process to look it up in.
    symbol: Option<String>,
    /// Those that were added.
    families: Families,
}

impl Reader {
    /// It shows what containers hold, and follows no plain pointer but those to text.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the address of the object. A type needs one, and a global has its own.
    #[must_use]
    pub fn at(mut self, address: u64) -> Self {
        (self.settings.address, self.symbol) = (Some(address), None);
        self
    }

    /// As [`at`](Self::at), with the address of a symbol, which needs no type: `PebLdr`, `table+0x10`, `plugin!hook`.
    #[must_use]
    pub fn at_symbol(mut self, symbol: impl Into<String>) -> Self {
        (self.settings.address, self.symbol) = (None, Some(symbol.into()));
        self
    }

    /// Sets the address for a type alone, where [`at`](Self::at) gives none. A global keeps its own.
    #[must_use]
    pub fn types_at(mut self, address: u64) -> Self {
        self.settings.types_at = Some(address);
        self
    }

    /// Sets what is added to the [addresses](crate::graph::Global::address) in the graph: where the program was
    /// loaded. Without it, no global can be read and no vtable is recognised.
    #[must_use]
    pub fn load_address(mut self, load_address: u64) -> Self {
        self.settings.load_address = Some(load_address);
        self
    }

    /// Reads this many objects in a row: the elements of an array or a container, those that a pointer leads to, or
    /// else the object and those after it.
    #[must_use]
    pub fn count(mut self, count: u64) -> Self {
        self.settings.count = Some(count);
        self
    }

    /// Follows pointers this many times in a row. A smart pointer that owns its target is followed once more.
    #[must_use]
    pub fn depth(mut self, depth: usize) -> Self {
        self.settings.depth = depth;
        self
    }

    /// Reads only what these paths lead to: from the object, from each element of an array or a sequence, or from each
    /// node of a walk.
    #[must_use]
    pub fn fields(mut self, paths: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.settings.fields = paths.into_iter().map(Into::into).collect();
        self
    }

    /// Whether a container is a struct like any other, so that its own members are read.
    #[must_use]
    pub fn raw(mut self, is_raw: bool) -> Self {
        self.settings.is_raw = is_raw;
        self
    }

    /// Whether only the start is read of each long string and each long row of numbers inside the object, as text
    /// shows no more of them. That is no [omission](Reading::omissions).
    #[must_use]
    pub fn abridged(mut self, is_abridged: bool) -> Self {
        self.settings.is_abridged = is_abridged;
        self
    }

    /// Adds a family of containers, which is asked before those of the standard libraries.
    ///
    /// ```
    /// use field_model::analysis::values::{ContainerFamily, Contents, LazyValue, ReadError, Reader};
    ///
    /// struct Engine;
    ///
    /// impl ContainerFamily for Engine {
    ///     fn contents<'p, 'g>(&self, template: &str, value: LazyValue<'p, 'g>) -> Result<Contents<'p, 'g>, ReadError> {
    ///         match template {
    ///             "engine::Array" => Ok(Contents::Row {
    ///                 first: value.field("data")?.pointee()?,
    ///                 length: value.field("count")?.unsigned()?,
    ///             }),
    ///             _ => Err(ReadError::Unrecognized),
    ///         }
    ///     }
    /// }
    ///
    /// let reader = Reader::new().family(Engine);
    /// ```
    #[must_use]
    pub fn family(mut self, family: impl ContainerFamily + 'static) -> Self {
        self.families.0.push(Arc::new(family));
        self
    }

    /// Builds a graph that is enough to start reading `expression`. What it lacks is read from the file on demand.
    pub fn select(&self, file: &File, expression: &str) -> Result<Graph> {
        match self.select_types(file, expression) {
            // A built-in type, or one of another module, may still be read there.
            Err(error) if self.symbol.is_some() => file.graph_without_types(error),
            graph => graph,
        }
    }

    fn select_types(&self, file: &File, expression: &str) -> Result<Graph> {
        let names = names_in(expression);
        // With an address, a struct of the same name would be meant.
        if self.settings.address.is_none()
            && self.symbol.is_none()
            && let [choices] = &names[..]
            && let Some(first_word) = choices.iter().min_by_key(|name| name.len())
            && let Some(graph) = file.select_variable(first_word)
        {
            return Ok(graph);
        }
        let graph = file.select_any(&names.concat())?;
        let is_known = |name: &&str| {
            !literally_named(&graph, name).is_empty() || primitive(&graph, name).is_some()
        };
        let has_all = names.iter().all(|choices| choices.iter().any(is_known));
        if !graph.answers.is_empty() || has_all {
            return Ok(graph);
        }
        if let [choices] = &names[..]
            && !expression.contains("::")
            && let Some(first_word) = choices.iter().min_by_key(|name| name.len())
            && let Some(graph) = file.select_near(first_word)
        {
            return Ok(graph);
        }
        file.graph()
    }

    /// Prepares to read the program that `graph` describes from `memory`.
    pub fn attach<'a, 'g>(
        &self,
        graph: &'g Graph,
        memory: &'a dyn Memory,
    ) -> Result<Inspector<'a, 'g>> {
        self.inspect(Process::new(graph, memory, self.settings.load_address))
    }

    /// As [`attach`](Self::attach), to a program that was found in a file. Unless this reader says otherwise, the
    /// program lies where the file says, and a type lies at the start of plain bytes.
    #[cfg(feature = "memory")]
    pub fn attach_program<'g>(
        &self,
        graph: &'g Graph,
        program: &'g crate::LoadedProgram<'_>,
    ) -> Result<Inspector<'g, 'g>> {
        self.inspect(Process::of_program(
            graph,
            program,
            self.settings.load_address,
        ))
    }

    fn inspect<'a, 'g>(&self, process: Process<'a, 'g>) -> Result<Inspector<'a, 'g>> {
        process.graph().require_octets("reading memory")?;
        let mut settings = self.settings.clone();
        if let Some(symbol) = &self.symbol {
            settings.address = Some(process.address_of_symbol(symbol)?);
        }
        settings.types_at = settings.types_at.or(process.base());
        let mut families = self.families.clone();
        families.0.extend(standard_families());
        Ok(Inspector::new(process, settings, families))
    }

    /// Reads a global, a type, or another expression: `g_world.players[1].next->name`. See [`Inspector::read`].
    pub fn read<'g>(
        &self,
        graph: &'g Graph,
        expression: &str,
        memory: &dyn Memory,
    ) -> Result<Reading<'g>> {
        self.attach(graph, memory)?.read(expression)
    }

    /// As [`read`](Self::read), from a program that was [found in a file](Self::attach_program).
    #[cfg(feature = "memory")]
    pub fn read_program<'g>(
        &self,
        graph: &'g Graph,
        expression: &str,
        program: &'g crate::LoadedProgram<'_>,
    ) -> Result<Reading<'g>> {
        self.attach_program(graph, program)?.read(expression)
    }

    /// Reads an object of type `ty`.
    pub fn read_type<'g>(&self, ty: Type<'g>, memory: &dyn Memory) -> Result<Reading<'g>> {
        self.attach(ty.graph(), memory)?.read_type(ty)
    }
}
