//! Variables and functions, and the exports that they describe.

use foldhash::HashMap;
use object::{Object, ObjectSection};

use super::nodes::{Nodes, is_variadic};
use super::record::{Index, Record};
use super::section::Kind;
use super::symbols;
use crate::LossKind;
use crate::graph::{Datum, Description, ExportKind, FunctionData, GlobalData, GlobalKind};
use crate::import::exports::LinkedExports;

const STATIC: u32 = 0;
const EXTERN: u32 = 2;

impl<'a> Nodes<'a> {
    /// Adds those of `variables` that the file defines.
    pub(super) fn add_globals(&mut self, variables: &[Record<'a>]) {
        if variables.is_empty() {
            return;
        }
        let places = self.places(variables);
        for &variable in variables {
            let kind = match variable.linkage() {
                STATIC => GlobalKind::Static,
                EXTERN => continue,
                _ => GlobalKind::Variable,
            };
            let name = self.name(variable, variable.name());
            let ty = self.id(variable, variable.target());
            let mut global = GlobalData::new(kind, name, ty, Datum::None);
            if let Some(&(section, offset)) = places.get(&variable.index) {
                global.datum = Datum::Offset(offset);
                if !section.is_empty() {
                    global.section = self.text(section);
                }
            }
            self.graph.globals.push(global);
        }
    }

    /// The section and the offset of each variable. With no section, the offset is an address.
    fn places(&self, variables: &[Record<'a>]) -> HashMap<Index, (&'a [u8], u64)> {
        let container = &self.program.container;
        let mut places = HashMap::default();
        // A compiler leaves the offsets, and the size of their section, for a loader to fill in.
        if container.elf().is_some() && container.elf_kernel().is_none() {
            let mut by_name = HashMap::default();
            for symbol in symbols::of_elf(self.program) {
                let place = Some((symbol.section, symbol.offset));
                let known = by_name.entry((symbol.name, symbol.size));
                known.and_modify(|known| *known = None).or_insert(place);
            }
            for variable in variables {
                let size = self.table.size_of(variable.target(), self.pointer_size);
                let key = variable.name().get().zip(size);
                if let Some(&Some(place)) = key.and_then(|key| by_name.get(&key)) {
                    places.insert(variable.index, place);
                }
            }
            return places;
        }
        let mut starts = HashMap::default();
        for section in container.elf().iter().flat_map(|kernel| kernel.sections()) {
            starts.extend(section.name_bytes().map(|name| (name, section.address())));
        }
        for section in self.table.own(|kind| kind == Kind::DataSection) {
            let (Some(name @ [_, ..]), 1..) = (section.name().get(), section.size()) else {
                continue;
            };
            let (name, start) = starts.get(name).map_or((name, 0), |&start| (&[], start));
            for (variable, offset) in section.items().map(|item| item.variable()) {
                places.insert(variable, (name, start.wrapping_add(offset.into())));
            }
        }
        places
    }

    /// BTF has no addresses, so an export is described only by the one function or variable of its name.
    pub(super) fn add_exports(&mut self, mut exports: LinkedExports<'_>, has_functions: bool) {
        if !has_functions {
            let names = foldhash::HashSet::from_iter(exports.symbols.iter().map(|it| &*it.name));
            for function in self.table.own(|kind| kind == Kind::Function) {
                if function
                    .name()
                    .get()
                    .is_some_and(|name| names.contains(name))
                {
                    self.add_function(function);
                }
            }
        }
        let graph = &self.graph;
        let functions = graph.functions.iter().enumerate();
        let functions = functions.map(|(at, it)| (it.name, true, Description::Function(at)));
        let globals = graph.globals.iter().enumerate();
        let globals = globals.filter(|(_, it)| it.kind != GlobalKind::Static);
        let globals = globals.map(|(at, it)| (it.name, false, Description::Global(at)));
        let mut by_name = HashMap::default();
        for (name, is_function, description) in functions.chain(globals) {
            let known = by_name.entry((graph.bytes(name), is_function));
            known
                .and_modify(|it| *it = Description::None)
                .or_insert(description);
        }
        for symbol in &mut exports.symbols {
            let key = (&*symbol.name, symbol.kind == ExportKind::Function);
            // The name of an indirect function may be its resolver's, and that of an older version the default one's.
            if symbol.is_default_version && !symbol.is_indirect {
                symbol.description = by_name.get(&key).copied().unwrap_or(Description::None);
            }
        }
        exports.add_to(&mut self.graph);
    }

    /// pahole calls every function static, so none is left out for that.
    pub(super) fn add_function(&mut self, record: Record<'a>) {
        let (table, name) = (self.table, self.name(record, record.name()));
        let prototype = table.get(record.target());
        let Some(prototype) = prototype.filter(|it| it.kind() == Kind::Prototype) else {
            let why = "its type is not that of a function";
            self.lose(LossKind::Symbols, record, why);
            let unknown = self.unknown(why);
            let function = FunctionData::new(name, self.graph.add(unknown));
            return self.graph.functions.push(function);
        };
        let mut function = FunctionData::new(name, self.id_of(prototype));
        // Functions may share one long prototype.
        if self
            .room
            .spend(size_of_val(&name) * prototype.items().len())
            .is_err()
        {
            return;
        }
        let count = prototype.items().len() - usize::from(is_variadic(prototype));
        let named = prototype.items().take(count);
        function.parameter_names = named.map(|it| self.name(prototype, it.name())).collect();
        self.graph.functions.push(function);
    }
}
