//! Turns symbols into the graph's typedefs, variables, constants and functions.

use std::cmp::Reverse;

use codeview_leaf::record::TypeRecord;
use codeview_leaf::{Leaf, Symbol, SymbolKind, TypeIndex, TypeStream};
use foldhash::HashSet;

use super::ids::Ids;
use super::program::Program;
use super::symbol_tables::{Declaration, qualified};
use super::{constants, damage, source_lines};
use crate::LossKind;
use crate::graph::{Datum, FunctionData, GlobalData, GlobalKind, Graph, Name, Node, TypeId};
use crate::warnings::Warnings;

fn name(graph: &mut Graph, program: &Program<'_>, declaration: &Declaration<'_>) -> Name {
    graph.block().name(
        program.source(&program.units[declaration.unit]),
        &declaration.full_name(),
    )
}

/// Adds the typedefs in the order of their names, after those that type records gave.
pub(super) fn add_typedefs(
    graph: &mut Graph,
    program: &Program<'_>,
    ids: &Ids,
    declarations: &[Declaration<'_>],
) {
    let mut typedefs = Vec::new();
    for declaration in declarations
        .iter()
        .filter(|it| it.symbol.kind == SymbolKind::Typedef)
    {
        let (name, target) = (
            declaration.symbol.name.0,
            graph.get(ids.of_symbol(declaration)),
        );
        // Compilers write such a symbol for each class too, under the class's own name.
        let own_name = match target.node() {
            Node::Definition { .. } => target.definition().map(|it| it.name_bytes()),
            Node::Declared { name, .. } => Some(graph.bytes(name)),
            _ => None,
        };
        if own_name != Some(name)
            && target
                .typedef()
                .is_none_or(|alias| alias.name_bytes() != name)
        {
            typedefs.push((name, target.written_id(), declaration));
        }
    }
    typedefs.sort_by_key(|&(name, target, _)| (name, target));
    typedefs.dedup_by(|later, first| later.0 == first.0 && is_same_type(graph, later.1, first.1));
    for (_, target, declaration) in typedefs {
        let name = name(graph, program, declaration);
        graph.add_typedef(name, target);
    }
}

/// Each object of a library has its own records for the same pointers, arrays and signatures.
fn is_same_type(graph: &Graph, one: TypeId, other: TypeId) -> bool {
    let (one, other) = (graph.get(one), graph.get(other));
    let held = |ty: crate::graph::Type<'_>| ty.innermost().definition().map(|it| it.id());
    one == other
        || held(one) == held(other)
            && one.size() == other.size()
            && one.to_string() == other.to_string()
}

/// Adds the variables and constants in the order of their names.
pub(super) fn add_globals(
    graph: &mut Graph,
    program: &Program<'_>,
    ids: &Ids,
    declarations: &[Declaration<'_>],
) {
    // A function's static variable may have more symbols: in the table of globals, in the function's handlers, and
    // wherever the function was inlined.
    let is_outside = |it: &Symbol<'_>| {
        it.is_inlined
            || it
                .function
                .is_none_or(|function| is_exception_handler(function.0))
    };
    let in_functions: HashSet<_> = (declarations
        .iter()
        .map(|it| it.symbol)
        .filter(|it| !is_outside(it)))
    .filter_map(|it| Some((it.rva?, it.name.0)))
    .collect();
    let no_value = Datum::Unknown(
        graph
            .block()
            .text("its value is not a number of up to 64 bits"),
    );
    let no_address = Datum::Unknown(graph.block().text("the linker recorded no address for it"));
    let mut globals = Vec::new();
    for declaration in declarations {
        let symbol = &declaration.symbol;
        let address = symbol
            .rva
            .map(|rva| Datum::Offset(rva.into()))
            .or(program.pdb.as_ref().map(|_| no_address));
        let (kind, datum) = match symbol.kind {
            _ if is_outside(symbol)
                && symbol
                    .rva
                    .is_some_and(|rva| in_functions.contains(&(rva, symbol.name.0))) =>
            {
                continue;
            }
            SymbolKind::Global => (GlobalKind::Variable, address),
            SymbolKind::Static => (GlobalKind::Static, address),
            SymbolKind::ThreadLocal => (GlobalKind::ThreadLocal, None),
            SymbolKind::Constant => (
                GlobalKind::Constant,
                constants::value(program, declaration).or(Some(no_value)),
            ),
            _ => continue,
        };
        let name = name(graph, program, declaration);
        globals.push(GlobalData::new(
            kind,
            name,
            ids.of_symbol(declaration),
            datum.unwrap_or(Datum::None),
        ));
    }

    // Each source file that declares a variable may have a symbol for it: `extern int table[];` beside its definition.
    let rank = |it: &GlobalData| match it.datum {
        Datum::Offset(address) => (0, address),
        Datum::Unsigned(value) => (1, value),
        Datum::Signed(value) => (2, value.cast_unsigned()),
        Datum::Float(value) => (3, value.to_bits()),
        _ => (4, 0),
    };
    let size = |it: &GlobalData| Reverse(graph.get(it.ty).size());
    globals.sort_by(|a, b| {
        graph
            .bytes(a.name)
            .cmp(graph.bytes(b.name))
            .then_with(|| (rank(a), size(a)).cmp(&(rank(b), size(b))))
    });
    globals.dedup_by(|later, first| {
        graph.bytes(later.name) == graph.bytes(first.name)
            && match (first.datum, later.datum) {
                (Datum::Offset(_), _) if later.datum == no_address => later.kind == first.kind,
                (Datum::Offset(_), _) => first.datum == later.datum,
                _ => {
                    (first.kind, rank(first)) == (later.kind, rank(later))
                        && is_same_type(graph, first.ty, later.ty)
                }
            }
    });
    graph.globals = globals;
}

/// MSVC compiles the filters, handlers and cleanups of a function as functions of their own, such as `main$filt$0`.
fn is_exception_handler(function: &[u8]) -> bool {
    let stem = function
        .rsplit(|&byte| byte == b'$')
        .nth(1)
        .unwrap_or_default();
    let kind = stem.rsplit(|&byte| byte == b':').next().unwrap_or_default();
    matches!(kind, b"filt" | b"fin" | b"catch" | b"dtor")
}

/// Adds the functions that the program defines, the static ones last, and then those that it only calls or inlines.
pub(super) fn add_functions(
    graph: &mut Graph,
    program: &Program<'_>,
    ids: &Ids,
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

    let mut defined: Vec<_> = declarations.iter().filter(|it| it.is_function()).collect();
    defined.sort_by_key(|it| (it.symbol.is_static, it.symbol.name.0));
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
            self.graph.functions.push(function);
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn handlers_are_known_by_the_names_that_msvc_gives_them() {
        for name in [
            "_ctrlfp$filt$0",
            "`Lock::operator()'::`1'::filt$0",
            "main$fin$12",
            "`main'::`1'::catch$3",
        ] {
            assert!(super::is_exception_handler(name.as_bytes()), "{name}");
        }
        for name in ["filt", "main", "core::fmt::impl$3", "closure$0"] {
            assert!(!super::is_exception_handler(name.as_bytes()), "{name}");
        }
    }
}
