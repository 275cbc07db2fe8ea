//! Turns symbols into the graph's typedefs, variables and constants.

use std::cmp::{Ordering, Reverse};

use codeview_leaf::{Symbol, SymbolKind};
use foldhash::HashSet;

use super::constants;
use super::ids::Ids;
use super::program::Program;
use super::symbol_tables::Declaration;
use crate::graph::{Datum, GlobalData, GlobalKind, Graph, Name, Node, Type, TypeId};
use crate::sorting::Sort;

fn name(graph: &mut Graph, program: &Program<'_>, declaration: &Declaration<'_>) -> Name {
    let source = program.source(&program.units[declaration.unit]);
    graph.block().name(source, &declaration.full_name())
}

/// Adds the typedefs in the order of their names, after those that type records gave.
pub(super) fn add_typedefs(
    graph: &mut Graph,
    program: &Program<'_>,
    ids: &Ids,
    declarations: &[Declaration<'_>],
) {
    let mut typedefs = Vec::new();
    for declaration in declarations {
        if declaration.symbol.kind != SymbolKind::Typedef {
            continue;
        }
        let name = declaration.symbol.name.0;
        let target = graph.get(ids.of_symbol(declaration));
        // Compilers write such a symbol for each class too, under the class's own name.
        if !is_named(target, name) {
            typedefs.push((name, target.written_id(), declaration));
        }
    }
    typedefs.order_by_key(|&(name, target, _)| (name, target));
    typedefs.dedup_by(|(name, target, _), (first_name, first_target, _)| {
        name == first_name && is_same_type(graph, *target, *first_target)
    });
    for (_, target, declaration) in typedefs {
        let name = name(graph, program, declaration);
        graph.add_typedef(name, target);
    }
}

fn is_named(ty: Type<'_>, name: &[u8]) -> bool {
    if ty.typedef().is_some_and(|alias| alias.name_bytes() == name) {
        return true;
    }
    match ty.node() {
        Node::Definition { .. } => ty
            .definition()
            .is_some_and(|definition| definition.name_bytes() == name),
        Node::Declared { name: declared, .. } => ty.graph().bytes(declared) == name,
        _ => false,
    }
}

/// Each object of a library has its own records for the same pointers, arrays and signatures.
fn is_same_type(graph: &Graph, one: TypeId, other: TypeId) -> bool {
    let one = graph.get(one);
    let other = graph.get(other);
    if one == other {
        return true;
    }
    one.innermost().definition() == other.innermost().definition()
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
    let mut static_locals = HashSet::default();
    for Declaration { symbol, .. } in declarations {
        if is_in_own_function(symbol) && symbol.rva.is_some() {
            static_locals.insert((symbol.rva, symbol.name.0));
        }
    }
    let no_value = Datum::Unknown(
        graph
            .block()
            .text("its value is not a number of up to 64 bits"),
    );
    let no_address = Datum::Unknown(graph.block().text("the linker recorded no address for it"));
    let mut globals = Vec::new();
    for declaration in declarations {
        let symbol = &declaration.symbol;
        if !is_in_own_function(symbol) && static_locals.contains(&(symbol.rva, symbol.name.0)) {
            continue;
        }
        let address = match symbol.rva {
            Some(rva) => Datum::Offset(rva.into()),
            None if program.pdb.is_some() => no_address,
            None => Datum::None,
        };
        let (kind, datum) = match symbol.kind {
            SymbolKind::Global => (GlobalKind::Variable, address),
            SymbolKind::Static => (GlobalKind::Static, address),
            SymbolKind::ThreadLocal if symbol.rva.is_some() => (GlobalKind::ThreadLocal, address),
            SymbolKind::ThreadLocal => (GlobalKind::ThreadLocal, Datum::None),
            SymbolKind::Constant => (
                GlobalKind::Constant,
                constants::value(program, declaration).unwrap_or(no_value),
            ),
            _ => continue,
        };
        let name = name(graph, program, declaration);
        globals.push(GlobalData::new(
            kind,
            name,
            ids.of_symbol(declaration),
            datum,
        ));
    }
    // Each source file that declares a variable may have a symbol for it: `extern int table[];` beside its definition.
    globals.order_by(|one, other| compare(graph, one, other));
    globals.dedup_by(|later, first| repeats(graph, later, first, no_address));
    graph.globals = globals;
}

/// A function's static variable may have more symbols: in the table of globals, in the function's exception handlers,
/// and wherever the function was inlined.
fn is_in_own_function(symbol: &Symbol<'_>) -> bool {
    !symbol.is_inlined
        && symbol
            .function
            .is_some_and(|function| !is_exception_handler(function.0))
}

/// By name. Of those with one name, the symbols that say the most come first.
fn compare(graph: &Graph, one: &GlobalData, other: &GlobalData) -> Ordering {
    let details =
        |global: &GlobalData| (sort_key(global.datum), Reverse(graph.get(global.ty).size()));
    let by_name = graph.bytes(one.name).cmp(graph.bytes(other.name));
    by_name.then_with(|| details(one).cmp(&details(other)))
}

fn sort_key(datum: Datum) -> (u8, u64) {
    match datum {
        Datum::Offset(address) => (0, address),
        Datum::Unsigned(value) => (1, value),
        Datum::Signed(value) => (2, value.cast_unsigned()),
        Datum::Float(value) => (3, value.to_bits()),
        _ => (4, 0),
    }
}

/// Whether `later` is one more symbol for `first`.
fn repeats(graph: &Graph, later: &GlobalData, first: &GlobalData, no_address: Datum) -> bool {
    if graph.bytes(later.name) != graph.bytes(first.name) {
        return false;
    }
    match first.datum {
        Datum::Offset(_) if later.datum == no_address => later.kind == first.kind,
        Datum::Offset(_) => later.datum == first.datum,
        _ => {
            later.kind == first.kind
                && sort_key(later.datum) == sort_key(first.datum)
                && is_same_type(graph, first.ty, later.ty)
        }
    }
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
