//! Turns symbols into the graph's typedefs, variables, constants and functions.

use std::cmp::Reverse;

use codeview_leaf::record::TypeRecord;
use codeview_leaf::{Symbol, SymbolKind, TypeIndex};
use foldhash::HashSet;

use super::ids::Ids;
use super::program::Program;
use super::symbol_tables::{Declaration, qualified};
use super::{constants, source_lines};
use crate::graph::{Datum, FunctionData, GlobalData, GlobalKind, Graph, Name, Node, TypeId};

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
) {
    let mut functions: Vec<_> = declarations.iter().filter(|it| it.is_function()).collect();
    functions.sort_by_key(|it| (it.symbol.is_static, it.symbol.name.0));
    let id_records: Vec<_> = program.units.iter().map(|unit| unit.id_records()).collect();
    let id_records = |unit: usize| {
        id_records[unit]
            .as_ref()
            .unwrap_or(&program.units[unit].types)
    };
    let (mut addresses, mut signatures) = (HashSet::default(), HashSet::default());
    let mut add = |graph: &mut Graph, unit: usize, name: &[u8], ty: TypeIndex, rva: Option<u32>| {
        // A function that is written in assembly language has no signature.
        let Some(signature) = ids
            .get(unit, ty)
            .filter(|&id| matches!(graph.node(id), Node::Function { .. }))
        else {
            return;
        };
        let overload = (name.to_vec(), graph.get(signature).to_string());
        let is_new = signatures.insert(overload.clone());
        // The linker may fold overloads with the same code into one address.
        if rva.map_or(is_new, |rva| addresses.insert((overload, rva))) {
            let name = graph
                .block()
                .name(program.source(&program.units[unit]), name);
            graph.functions.push(FunctionData {
                address: rva.map(u64::from),
                ..FunctionData::new(name, signature)
            });
        }
    };
    for &Declaration { unit, symbol } in functions {
        let ty = match (symbol.kind == SymbolKind::FunctionWithId)
            .then(|| id_records(unit).parse(symbol.ty))
        {
            None => symbol.ty,
            Some(Ok(TypeRecord::FunctionId(id))) => id.ty,
            Some(Ok(TypeRecord::MethodId(id))) => id.ty,
            Some(_) => continue,
        };
        add(graph, unit, symbol.name.0, ty, symbol.rva);
    }
    for (number, unit) in program.units.iter().enumerate() {
        let records = id_records(number);
        for record in records.records_in(unit.own_ids(records)).flatten() {
            if record.leaf == codeview_leaf::Leaf::LF_FUNC_ID
                && let Ok(TypeRecord::FunctionId(id)) = record.parse()
            {
                let scope = source_lines::string(records, id.scope);
                add(
                    graph,
                    number,
                    &qualified(scope.as_deref(), id.name.0),
                    id.ty,
                    None,
                );
            }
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
