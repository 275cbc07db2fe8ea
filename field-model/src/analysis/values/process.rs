//! The process that values are read from: its bytes, and where the symbols of its modules lie.

use std::cell::{OnceCell, RefCell};

use foldhash::HashMap;
use indexmap::IndexMap;

use super::modules::{Modules, OneModule};
use super::symbols::{last_up_to, plainest};
use super::syntax::split_module;
use super::vtables::{VtableIndex, tables_at};
use crate::graph::{Definition, Global, GlobalKind, Graph, Shape, Symbol, Type};
use crate::layout::distinct;
use crate::memory::Memory;
use crate::names::query::{Query, short_name};
use crate::names::symbol_query::SymbolQuery;
use crate::names::symbols::source_name;
use crate::{Error, ErrorKind, Os, Result, Setting, Target};

/// How many modules an error lists.
const LISTED: usize = 8;

/// A memory, with the program in it that a graph describes.
pub(super) struct Process<'a, 'g> {
    graph: &'g Graph,
    memory: &'a dyn Memory,
    /// What is added to the addresses in `graph`, if that is known.
    load_address: Option<u64>,
    base: Option<u64>,
    modules: Box<dyn Modules<'g> + 'g>,
    /// For each module.
    vtables: Vec<OnceCell<Option<VtableIndex<'g>>>>,
    /// By the address that a vtable pointer has.
    classes: RefCell<HashMap<u64, Option<Definition<'g>>>>,
    /// By the position of the module that declares them, and their name.
    definitions: RefCell<HashMap<(usize, String), Option<Definition<'g>>>>,
    /// For each module, the sizes of its variables by their addresses.
    variable_sizes: Vec<OnceCell<HashMap<u64, u64>>>,
}

impl<'a, 'g> Process<'a, 'g> {
    /// `load_address` is what is added to the addresses in `graph`, if that is known.
    pub(super) fn new(graph: &'g Graph, memory: &'a dyn Memory, load_address: Option<u64>) -> Self {
        Self::with_modules(graph, memory, load_address, Box::new(OneModule::new(graph)))
    }

    /// Without a `load_address`, the program lies where its file says.
    #[cfg(feature = "memory")]
    pub(super) fn of_program(
        graph: &'g Graph,
        program: &'g crate::LoadedProgram<'_>,
        load_address: Option<u64>,
    ) -> Self
    where
        'g: 'a,
    {
        let load_address = load_address.or(program.load_address());
        Self {
            base: program.base(),
            ..Self::with_modules(graph, program, load_address, Box::new(program))
        }
    }

    fn with_modules(
        graph: &'g Graph,
        memory: &'a dyn Memory,
        load_address: Option<u64>,
        modules: Box<dyn Modules<'g> + 'g>,
    ) -> Self {
        Self {
            graph,
            memory,
            load_address,
            base: None,
            vtables: (0..modules.count()).map(|_| OnceCell::new()).collect(),
            variable_sizes: (0..modules.count()).map(|_| OnceCell::new()).collect(),
            modules,
            classes: RefCell::default(),
            definitions: RefCell::default(),
        }
    }

    /// The graph of the program that was asked about.
    pub(super) fn graph(&self) -> &'g Graph {
        self.graph
    }

    /// For plain bytes, the address of the first.
    pub(super) fn base(&self) -> Option<u64> {
        self.base
    }

    /// The graph of all the types and globals of the module that `graph` is of.
    pub(super) fn whole(&self, graph: &'g Graph) -> &'g Graph {
        graph.whole()
    }

    fn graph_of(&self, position: usize) -> Result<&'g Graph> {
        match position {
            0 => Ok(self.graph.whole()),
            _ => self.modules.graph(position),
        }
    }

    fn load_address_of(&self, position: usize) -> Option<u64> {
        match position {
            0 => self.load_address,
            _ => self.modules.load_address(position),
        }
    }

    /// The position of the module that holds `address`, and the address as its graph counts.
    fn locate(&self, address: u64) -> Option<(usize, u64)> {
        let address = self.untagged(address);
        let position = self.modules.at(address)?;
        Some((
            position,
            address.checked_sub(self.load_address_of(position)?)?,
        ))
    }

    /// The whole graph of the module that holds `address`, and its load address.
    pub(super) fn module_at(&self, address: u64) -> Option<(&'g Graph, u64)> {
        let (position, _) = self.locate(address)?;
        self.graph_of(position)
            .ok()
            .zip(self.load_address_of(position))
    }

    /// The address in `pointer`, without the bits that the processor ignores.
    pub(super) fn untagged(&self, pointer: u64) -> u64 {
        // Plain bytes may have been given an address with a tag.
        let has_tags = self.graph.target() == Some(Target::Arm64)
            && self.graph.os() == Some(Os::Unix)
            && self.base.is_none_or(|base| without_top_byte(base) == base);
        if has_tags {
            without_top_byte(pointer)
        } else {
            pointer
        }
    }

    /// The graph in which to look up the global or type `name`: that of `module`, or of the one other module that has it.
    pub(super) fn graph_with(&self, module: Option<&str>, name: &str) -> Result<&'g Graph> {
        let Some(module) = module else {
            return self.other_graph_with(name);
        };
        let mut called =
            (0..self.modules.count()).filter(|&position| self.modules.is_called(position, module));
        let Some(first) = called.next() else {
            let why = format!(
                "no module is called `{module}`; there are {}",
                self.names(0..self.modules.count(), "")
            );
            return Err(Error::new(ErrorKind::NotFound, why));
        };
        if first == 0 {
            let has_name = !self.graph.finder().all_named(name).is_empty();
            return Ok(if has_name {
                self.graph
            } else {
                self.graph.whole_for(name)
            });
        }
        let graph = self.graph_of(first);
        let mut others = called.filter_map(|position| self.graph_of(position).ok());
        match (graph, others.next()) {
            (Ok(_), Some(_)) => {
                let why = format!(
                    "several modules are called `{module}`; give the whole name of its file, or open that file"
                );
                Err(Error::new(ErrorKind::InvalidRequest, why))
            }
            (_, Some(only)) => Ok(only),
            (graph, None) => graph,
        }
    }

    fn other_graph_with(&self, name: &str) -> Result<&'g Graph> {
        let own = self.graph.whole_for(name);
        if !own.finder().all_named(name).is_empty() {
            return Ok(own);
        }
        // A symbol table is read much faster than a graph, and tells which modules may have a variable.
        let word = short_name(name);
        let mut holders = Vec::new();
        for position in 1..self.modules.count() {
            let mut symbols = self.modules.symbols(position).iter();
            if symbols.any(|symbol| symbol.name.contains(word)) {
                holders.extend(self.has_global(position, name));
            }
        }
        // The start of a path is tried as a name too, and is not worth every module's graph.
        if holders.is_empty() && !name.contains(['.', '[', '-']) {
            for position in self.modules.others_that_may_have(name) {
                holders.extend(self.has_name(position, name));
            }
        }
        let Some(&(first, graph)) = holders.first() else {
            return Err(Error::new(
                ErrorKind::NotFound,
                format!("no module has `{name}`"),
            ));
        };
        let meaning = self.meaning(graph, name);
        if holders[1..]
            .iter()
            .all(|&(_, other)| self.meaning(other, name) == meaning)
        {
            return self.graph_of(first);
        }
        let choices = self.names(
            holders.iter().map(|&(position, _)| position),
            &format!("!{name}"),
        );
        let why = format!("several modules have `{name}`; write one of {choices}");
        Err(Error::new(ErrorKind::InvalidRequest, why))
    }

    fn has_global(&self, position: usize, name: &str) -> Option<(usize, &'g Graph)> {
        let graph = self.graph_of(position).ok()?;
        let globals = graph.finder().globals_named(&Query::new(name));
        (!globals.is_empty()).then_some((position, graph))
    }

    fn has_name(&self, position: usize, name: &str) -> Option<(usize, &'g Graph)> {
        let graph = self.graph_of(position).ok()?;
        (!graph.finder().all_named(name).is_empty()).then_some((position, graph))
    }

    /// What tells whether `name` is the same thing in two modules: where its variables lie, or its types' layouts.
    fn meaning(&self, graph: &'g Graph, name: &str) -> Vec<String> {
        let finder = graph.finder();
        let globals = finder.globals_named(&Query::new(name));
        if globals.is_empty() {
            return finder
                .all_named(name)
                .iter()
                .map(|named| outline(named.ty()))
                .collect();
        }
        let describe = |global: Global<'g>| match self.address_of(global) {
            Ok(address) => format!("{address:#x}"),
            Err(_) => format!("{:?}", global.value()),
        };
        globals.into_iter().map(describe).collect()
    }

    fn names(&self, positions: impl Iterator<Item = usize>, suffix: &str) -> String {
        let mut names = Vec::from_iter(positions.map(|position| self.modules.name(position)));
        names.retain(|name| !name.is_empty());
        names.dedup();
        let more = if names.len() > LISTED {
            " and more"
        } else {
            ""
        };
        let names = Vec::from_iter(
            names
                .iter()
                .take(LISTED)
                .map(|name| format!("`{name}{suffix}`")),
        );
        names.join(", ") + more
    }

    /// The position of the module that `graph` is of, and its load address.
    fn module_of(&self, graph: &Graph) -> Result<(usize, u64)> {
        let position = self.modules.position_of(graph).unwrap_or(0);
        Ok((position, self.known_load_address(position)?))
    }

    fn known_load_address(&self, position: usize) -> Result<u64> {
        self.load_address_of(position).ok_or_else(|| {
            let why = "where the program was loaded is not known";
            Error::new(ErrorKind::InvalidRequest, why).mended_by(Setting::LoadAddress)
        })
    }

    /// Where in memory the variable lies that has `address` in `graph`.
    pub(super) fn relocated(&self, graph: &'g Graph, address: u64) -> Result<u64> {
        let (position, load_address) = self.module_of(graph)?;
        self.modules.variable(position, load_address, address)
    }

    /// Where in memory a global variable lies.
    pub(super) fn address_of(&self, global: Global<'g>) -> Result<u64> {
        let graph = global.ty().graph();
        if global.kind() == GlobalKind::ThreadLocal {
            let (position, load_address) = self.module_of(graph)?;
            return self.modules.thread_local(position, load_address, global);
        }
        let Some(address) = global.address() else {
            let why = global
                .unknown()
                .unwrap_or("it may be a constant, or in an unlinked object".into());
            let why = format!("the file gives `{}` no address: {why}", global.name());
            return Err(Error::new(ErrorKind::UnknownLayout, why));
        };
        self.relocated(graph, address)
    }

    /// Where in memory the place lies that `text` names: `PebLdr`, `g_primes+0x8` or `plugin!settings`.
    pub(super) fn address_of_symbol(&self, text: &str) -> Result<u64> {
        let mut query = SymbolQuery::parse(text);
        let module;
        (module, query.name) = split_module(query.name);
        let mut found = IndexMap::new();
        for position in 0..self.modules.count() {
            if module.is_some_and(|module| !self.modules.is_called(position, module)) {
                continue;
            }
            let symbols = self.modules.symbols(position).iter();
            for symbol in query.find(self.graph, symbols, |symbol| symbol.name.as_bytes()) {
                let load_address = self.known_load_address(position)?;
                let address = self
                    .modules
                    .variable(position, load_address, symbol.address)?;
                found.entry(address).or_insert(position);
            }
            if position == 0 && !found.is_empty() {
                break;
            }
        }
        // A thread-local variable or a saved dump has no symbol.
        if found.is_empty() {
            let graph = match module {
                Some(_) => self.graph_with(module, query.name)?,
                None => self.graph.whole_for(query.name),
            };
            let position = self.modules.position_of(graph).unwrap_or(0);
            for global in graph
                .globals()
                .filter(|it| it.name_bytes() == query.name.as_bytes())
            {
                found.insert(self.address_of(global)?, position);
            }
        }
        let name = query.name;
        match found.first() {
            None => {
                let why = format!("no symbol is called `{name}`");
                Err(Error::in_file(ErrorKind::NotFound, self.graph.path(), why))
            }
            Some((address, _)) if found.len() == 1 => Ok(address.wrapping_add(query.offset)),
            Some(_) => {
                let mut places = Vec::new();
                for (address, &position) in found.iter().take(LISTED) {
                    places.push(format!("{address:#x} in `{}`", self.modules.name(position)));
                }
                let (count, places) = (found.len(), places.join(", "));
                let why = format!(
                    "{count} symbols are called `{name}`; give the address of one: {places}"
                );
                Err(Error::new(ErrorKind::InvalidRequest, why))
            }
        }
    }

    /// The size that the symbol table gives a variable, if all the symbols at its address agree.
    pub(super) fn symbol_size(&self, global: Global<'g>) -> Option<u64> {
        let (position, _) = self.module_of(global.ty().graph()).ok()?;
        let address = global.address()?;
        let symbols = last_up_to(self.modules.symbols(position), address);
        let (first, name) = (symbols.first()?, global.name());
        let is_own = |symbol: &Symbol| symbol.name.contains(short_name(&name));
        let is_known = first.address == address
            && first.size > 0
            && symbols.iter().any(is_own)
            && symbols.iter().all(|symbol| symbol.size == first.size);
        is_known.then_some(first.size)
    }

    /// The class whose vtable, or table of virtual bases, a pointer to `address` points into.
    pub(super) fn class_of_vtable(&self, address: u64) -> Option<Definition<'g>> {
        if let Some(&class) = self.classes.borrow().get(&address) {
            return class;
        }
        let (position, inside) = self.locate(address)?;
        let tables = tables_at(self.modules.symbols(position), inside);
        // Only the tables are remembered, so that wild pointers take no memory.
        if tables.is_empty() {
            return None;
        }
        let class = self.class_of(position, &tables);
        self.classes.borrow_mut().insert(address, class);
        class
    }

    fn class_of(&self, position: usize, tables: &[&Symbol]) -> Option<Definition<'g>> {
        let mut classes = self.classes_in(position, tables);
        // A copy relocation puts the table of a library's class into the main program.
        for other in (0..self.modules.count()).filter(|&other| other != position) {
            if classes.is_empty()
                && let [table] = tables
                && !table.name.contains("_GLOBAL__N")
                && table.name.starts_with("_ZTV")
                && self
                    .modules
                    .symbols(other)
                    .iter()
                    .any(|symbol| symbol.name == table.name)
            {
                classes = self.classes_in(other, tables);
            }
        }
        match classes[..] {
            [only] => Some(only),
            _ => None,
        }
    }

    fn classes_in(&self, position: usize, tables: &[&Symbol]) -> Vec<Definition<'g>> {
        let index = self.vtables[position]
            .get_or_init(|| self.graph_of(position).ok().map(VtableIndex::new));
        index
            .as_ref()
            .map(|index| index.classes_of(tables))
            .unwrap_or_default()
    }

    /// The function or variable that holds `address`, as in `main`, `g_world+0x8` or `plugin!settings`.
    pub(super) fn symbol_at(&self, address: u64) -> Option<String> {
        let (position, inside) = self.locate(address).filter(|_| address != 0)?;
        let symbols = last_up_to(self.modules.symbols(position), inside);
        let offset = inside - symbols.first()?.address;
        let symbol = plainest(
            symbols
                .iter()
                .filter(|symbol| offset == 0 || offset < self.size_of(position, symbol)),
        )?;
        let name = self.qualified(position, &source_name(&symbol.name)?);
        Some(if offset == 0 {
            name
        } else {
            format!("{name}+{offset:#x}")
        })
    }

    /// As [`symbol_at`](Self::symbol_at), where a function is known to start at `address`.
    pub(super) fn function_at(&self, address: u64) -> Option<String> {
        self.symbol_at(address).or_else(|| {
            let (position, inside) = self.locate(address)?;
            Some(self.qualified(position, self.modules.static_function(position, inside)?))
        })
    }

    fn qualified(&self, position: usize, name: &str) -> String {
        match position {
            0 => name.to_owned(),
            _ => format!("{}!{name}", self.modules.name(position)),
        }
    }

    /// A PDB gives a variable a type in the place of a size.
    fn size_of(&self, position: usize, symbol: &Symbol) -> u64 {
        if symbol.ty.is_none() {
            return symbol.size;
        }
        let sizes = self.variable_sizes[position].get_or_init(|| {
            let globals = self.graph_of(position).into_iter().flat_map(Graph::globals);
            globals
                .filter_map(|global| global.address().zip(global.size()))
                .collect()
        });
        sizes.get(&symbol.address).copied().unwrap_or(0)
    }

    /// The definition of a type that its own graph only declares. Any other type is given back.
    pub(super) fn define(&self, ty: Type<'g>) -> Type<'g> {
        let Shape::Declared { name, .. } = ty.shape() else {
            return ty;
        };
        let key = (
            self.modules.position_of(ty.graph()).unwrap_or(0),
            name.into_owned(),
        );
        let known = self.definitions.borrow().get(&key).copied();
        let definition = known.unwrap_or_else(|| self.find_definition(key.0, &key.1));
        self.definitions.borrow_mut().insert(key, definition);
        definition.map_or(ty, Definition::ty)
    }

    /// The one type of that name in the module at `own`, or else in all the others.
    fn find_definition(&self, own: usize, name: &str) -> Option<Definition<'g>> {
        match self.definitions_in(own, name)[..] {
            [] => {}
            [only] => return Some(only),
            _ => return None,
        }
        let others = (0..self.modules.count()).filter(|&position| position != own);
        let found = Vec::from_iter(others.flat_map(|position| self.definitions_in(position, name)));
        let first = *found.first()?;
        let is_one = found
            .iter()
            .all(|other| outline(other.ty()) == outline(first.ty()));
        is_one.then_some(first)
    }

    fn definitions_in(&self, position: usize, name: &str) -> Vec<Definition<'g>> {
        let types = self.graph_of(position).into_iter().flat_map(Graph::types);
        distinct(types.filter(|definition| definition.name_bytes() == name.as_bytes()))
    }
}

/// On arm64 the top byte of a pointer is a tag, and bit 55 tells the kernel's addresses from a program's.
fn without_top_byte(pointer: u64) -> u64 {
    ((pointer << 8).cast_signed() >> 8).cast_unsigned()
}

/// The size of a type, and the name, type and offset of each field.
fn outline(ty: Type<'_>) -> String {
    let mut text = format!("{:?}", ty.size());
    for field in ty.definition().into_iter().flat_map(Definition::fields) {
        text += &format!(" {} {} {:?};", field.ty(), field.name(), field.offset());
    }
    text
}

impl Memory for Process<'_, '_> {
    fn read(&self, address: u64, buffer: &mut [u8]) -> usize {
        self.memory.read(self.untagged(address), buffer)
    }
}
