//! Turns symbols and id records into the graph's functions.

use codeview_leaf::record::TypeRecord;
use codeview_leaf::{Leaf, SymbolKind, TypeIndex, TypeStream};
use foldhash::HashSet;

use super::ids::Ids;
use super::program::Program;
use super::symbol_tables::{Declaration, SymbolTables, qualified};
use super::{damage, source_lines};
use crate::LossKind;
use crate::graph::{FunctionData, Graph, Node, TypeId};
use crate::sorting::Sort;
use crate::warnings::Warnings;

/// Adds the functions that the program defines, the static ones last, and then those that it only calls or inlines.
pub(super) fn add(
    graph: &mut Graph,
    program: &Program<'_>,
    ids: &Ids,
    tables: &SymbolTables<'_>,
    declarations: &[Declaration<'_>],
    losses: &mut Warnings,
) {
    let mut functions = Functions {
        graph,
        program,
        ids,
        losses,
        overloads: HashSet::default(),
        addresses: HashSet::default(),
        assembled: tables.assembled_functions(),
    };
    let mut id_streams = Vec::new();
    for (number, unit) in program.units.iter().enumerate() {
        match unit.id_records() {
            Ok(stream) => id_streams.push(stream),
            Err(error) => {
                functions.lose(number, error);
                id_streams.push(None);
            }
        }
    }
    let id_records = |unit: usize| {
        id_streams[unit]
            .as_ref()
            .unwrap_or(&program.units[unit].types)
    };

    let mut defined: Vec<_> = declarations
        .iter()
        .filter(|declaration| declaration.is_function())
        .collect();
    defined.order_by_key(|function| (function.symbol.is_static, function.symbol.name.0));
    for declaration in defined {
        functions.add_defined(declaration, id_records(declaration.unit));
    }
    for unit in 0..program.units.len() {
        functions.add_mentioned(unit, id_records(unit));
    }
}

/// A function's name, and how its signature is spelled.
type Overload = (Vec<u8>, String);

/// Lists each function once.
struct Functions<'a> {
    graph: &'a mut Graph,
    program: &'a Program<'a>,
    ids: &'a Ids,
    losses: &'a mut Warnings,
    overloads: HashSet<Overload>,
    /// The linker may fold overloads with the same code into one address.
    addresses: HashSet<(Overload, u32)>,
    assembled: HashSet<u32>,
}

impl Functions<'_> {
    fn lose(&mut self, unit: usize, cause: impl std::fmt::Display) {
        let location = self.program.units[unit].location;
        let cause = format_args!("{cause}; some functions are missing");
        self.losses
            .lose(location.loss(LossKind::Symbols, "functions", cause));
    }

    fn add_defined(&mut self, declaration: &Declaration<'_>, id_records: &TypeStream<'_>) {
        let Declaration { unit, symbol } = *declaration;
        if let Some(rva) = symbol.rva.filter(|rva| self.assembled.contains(rva)) {
            return self.add_assembled(unit, symbol.name.0, rva);
        }
        let mut signature = symbol.ty;
        if symbol.kind == SymbolKind::FunctionWithId && !symbol.ty.is_none() {
            signature = match id_records.parse(symbol.ty) {
                Ok(TypeRecord::FunctionId(id)) => id.ty,
                Ok(TypeRecord::MethodId(id)) => id.ty,
                Ok(_) => {
                    return self.lose(unit, format_args!("id {} is not a function's", symbol.ty));
                }
                Err(error) => return self.lose(unit, error),
            };
        }
        self.add(unit, symbol.name.0, signature, symbol.rva);
    }

    fn add_assembled(&mut self, unit: usize, name: &[u8], rva: u32) {
        let source = self.program.source(&self.program.units[unit]);
        let why = self.graph.block().text("it is written in assembler");
        let signature = self.graph.add(Node::Unknown(why));
        let mut function = FunctionData::new(self.graph.block().name(source, name), signature);
        function.address = Some(rva.into());
        self.graph.functions.push(function);
    }

    /// Adds the functions that have an id record.
    fn add_mentioned(&mut self, unit: usize, id_records: &TypeStream<'_>) {
        let own = self.program.units[unit].own_ids(id_records);
        for record in id_records.records_in(own) {
            let record = match record {
                Ok(record) if record.leaf != Leaf::LF_FUNC_ID => continue,
                record => record.and_then(|record| record.parse()),
            };
            match record {
                Ok(TypeRecord::FunctionId(id)) => {
                    let scope = source_lines::string(id_records, id.scope);
                    self.add(unit, &qualified(scope.as_deref(), id.name.0), id.ty, None);
                }
                Ok(_) => {}
                Err(error) => self.lose(unit, error),
            }
        }
    }

    fn add(&mut self, number: usize, name: &[u8], ty: TypeIndex, rva: Option<u32>) {
        let unit = &self.program.units[number];
        if unit.lacks(ty) {
            self.losses.lose(damage::no_such_record(unit, ty));
        }
        let Some(signature) = self.ids.get(number, ty) else {
            return;
        };
        // A function that is written in assembly language has no signature.
        if !matches!(self.graph.node(signature), Node::Function { .. }) {
            return;
        }
        let overload = (name.to_vec(), self.graph.get(signature).to_string());
        let mut is_new = self.overloads.insert(overload.clone());
        if let Some(rva) = rva {
            is_new = self.addresses.insert((overload, rva));
        }
        if is_new {
            let name = self.graph.block().name(self.program.source(unit), name);
            let mut function = FunctionData::new(name, signature);
            function.address = rva.map(u64::from);
            function.this = self.this(number, ty).unwrap_or(TypeId::NONE);
            self.graph.functions.push(function);
        }
    }

    /// The type of `this` in the signature `ty`, if that is of a method which is not static.
    fn this(&self, unit: usize, ty: TypeIndex) -> Option<TypeId> {
        match self.program.units[unit].types.parse(ty) {
            Ok(TypeRecord::MemberFunction(method)) if !method.this.is_none() => {
                self.ids.get(unit, method.this)
            }
            _ => None,
        }
    }
}
