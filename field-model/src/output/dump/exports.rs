//! Writes the lines of functions and exports. An export refers to its function or global by name, as a shape does to a
//! type, so that one more export changes no other line.

use foldhash::{HashMap, HashSet};

use super::line::{Line, Lines};
use crate::graph::{
    Binding, Definition, ExportData, ExportedSymbol, Function, Global, Graph, Type, TypeId,
};
use crate::names::Named;
use crate::output::redaction::Redaction;

/// For an export, the types and typedefs that it reaches through types that the dump leaves out.
pub(super) type Reaches<'g> = HashMap<*const ExportData, Vec<Type<'g>>>;

/// A dump of some sources has only `written`. Without this, a public type behind a private one would not be exported.
pub(super) fn reaches<'g>(graph: &'g Graph, written: &[Definition<'g>]) -> Reaches<'g> {
    let mut reaches = Reaches::default();
    let Some(table) = graph.exports() else {
        return reaches;
    };
    let mut symbols = table.symbols();
    if !graph.is_narrowed && symbols.all(|symbol| symbol.data.reaches == TypeId::NONE) {
        return reaches;
    }
    let written: HashSet<_> = written.iter().map(|ty| ty.id()).collect();
    for (ty, symbol) in graph.exported_through_others(&|id| written.contains(&id)) {
        let types = reaches.entry(std::ptr::from_ref(symbol.data)).or_default();
        types.push(ty);
    }
    reaches
}

/// The lines of the functions of `graph` in the order of their names, and then those of its exports.
pub(super) fn lines<'g>(
    graph: &'g Graph,
    reaches: &'g Reaches<'g>,
    redaction: &Redaction,
) -> Vec<Line<'g>> {
    let mut functions = Vec::from_iter(functions(graph));
    functions.sort_by_cached_key(|function| (function.name(), function.entry_point()));
    let mut lines = Vec::from_iter(functions.iter().copied().map(Line::Function));
    let Some(table) = graph.exports().filter(|table| table.symbols().len() > 0) else {
        return lines;
    };

    let mut copies = HashMap::default();
    let mut counts = HashMap::default();
    let mut number = |named: Named<'g>, name: &str| {
        let key = (
            std::mem::discriminant(&named),
            redaction.text(name).into_owned(),
        );
        let count = counts.entry(key).or_insert(0);
        copies.insert(named, *count);
        *count += 1;
    };
    for function in functions {
        number(Named::Function(function), &function.name());
    }
    for global in graph.globals() {
        number(Named::Global(global), &global.name());
    }
    for symbol in table.symbols() {
        let copy = symbol.described().and_then(|named| copies.get(&named));
        let types = reaches.get(&std::ptr::from_ref(symbol.data));
        let types = types.map_or(&[][..], Vec::as_slice);
        lines.push(Line::Export(symbol, copy.copied().unwrap_or(0), types));
    }
    lines
}

/// The imports of an assembly depend on how it is laid out, so a dump has none.
fn functions(graph: &Graph) -> impl Iterator<Item = Function<'_>> {
    let is_native = graph.binding() == Binding::Offset;
    graph.functions().filter(move |_| is_native)
}

/// The types of the globals of `graph`, and those that its functions take and give.
pub(super) fn types_of_symbols(graph: &Graph) -> Vec<Type<'_>> {
    let mut types = Vec::from_iter(graph.globals().map(Global::ty));
    for function in functions(graph) {
        types.extend(function.passed_types());
    }
    types
}

impl Lines<'_> {
    pub(super) fn function(&mut self, function: Function<'_>) {
        let (name, entry_point) = (function.name(), function.entry_point());
        self.out.key("name").text(&*name);
        if entry_point != name {
            self.out.key("entry_point").text(&*entry_point);
        }
        self.out.key("type").raw("\"");
        self.composed_type(function.signature());
        if let Some(this) = function.this() {
            self.shape("this", this);
        }
        if !function.data.parameter_names.is_empty() {
            self.out.key("parameter_names").raw("[");
            for &name in &function.data.parameter_names {
                self.out.item().text(function.graph.bytes(name));
            }
            self.out.raw("]");
        }
        if self.has_positions {
            self.out.optional("address", function.address());
        }
        self.source(function.source());
    }

    pub(super) fn export(&mut self, symbol: ExportedSymbol<'_>, copy: u32, reaches: &[Type<'_>]) {
        let out = &mut *self.out;
        out.key("name").text(symbol.name_bytes());
        out.key("kind").text(symbol.kind().as_str());
        if let Some(version) = symbol.version() {
            out.key("version").text(&*version);
        }
        if !symbol.is_default_version() {
            out.key("default_version").boolean(false);
        }
        out.optional("ordinal", symbol.ordinal());
        if let Some(forwarder) = symbol.forwarder() {
            out.key("forwarder").text(&*forwarder);
        }
        if symbol.is_weak() {
            out.key("weak").boolean(true);
        }
        if let Some(is_used) = symbol.is_used_within() {
            out.key("used_within").boolean(is_used);
        }
        if symbol.is_indirect() {
            out.key("indirect").boolean(true);
        }
        out.optional("size", symbol.size());
        if let Some(function) = symbol.function() {
            out.key("function").text(&*function.name());
        } else if let Some(global) = symbol.global() {
            out.key("global").text(global.name_bytes());
        }
        if copy > 0 {
            out.key("copy").number(copy);
        }
        if !reaches.is_empty() {
            out.key("reaches").raw("[");
            for &ty in reaches {
                self.copies.write(out.item(), ty);
            }
            out.raw("]");
        }
    }
}
