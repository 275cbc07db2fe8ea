//! Variables and functions.

use foldhash::HashMap;
use object::{Object, ObjectSection};

use super::nodes::{Nodes, is_variadic};
use super::record::{Index, Record};
use super::section::Kind;
use crate::LossKind;
use crate::graph::{Datum, FunctionData, GlobalData, GlobalKind};

const STATIC: u32 = 0;
const EXTERN: u32 = 2;

impl<'a> Nodes<'a> {
    /// Adds those of `variables` that the file defines.
    pub(super) fn add_globals(&mut self, variables: &[Record<'a>]) {
        if variables.is_empty() {
            return;
        }
        let addresses = self.addresses();
        for &variable in variables {
            let kind = match variable.linkage() {
                STATIC => GlobalKind::Static,
                EXTERN => continue,
                _ => GlobalKind::Variable,
            };
            let name = self.name(variable, variable.name());
            let ty = self.id(variable, variable.target());
            let address = addresses.get(&variable.index);
            let datum = address.map_or(Datum::None, |&address| Datum::Offset(address));
            self.graph
                .globals
                .push(GlobalData::new(kind, name, ty, datum));
        }
    }

    /// Only a kernel has them: in other files, the offsets are left to a loader.
    fn addresses(&self) -> HashMap<Index, u64> {
        let mut addresses = HashMap::default();
        let Some(kernel) = self.program.container.elf_kernel() else {
            return addresses;
        };
        let mut starts = HashMap::default();
        for section in kernel.sections() {
            starts.extend(section.name_bytes().map(|name| (name, section.address())));
        }
        for section in self.table.own(|kind| kind == Kind::DataSection) {
            let Some(start) = section.name().get().and_then(|name| starts.get(name)) else {
                continue;
            };
            for (variable, offset) in section.items().map(|item| item.variable()) {
                addresses.insert(variable, start.wrapping_add(offset.into()));
            }
        }
        addresses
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
