//! Typedefs, globals, static members and functions: one line each, followed by the type that they hold.

use foldhash::HashMap;
use indexmap::IndexSet;

use super::Show;
use super::others::initializer;
use super::sheet::{Gutter, Sheet, Tone};
use crate::graph::{
    ExportedSymbol, Function, Global, GlobalKind, Member, SourceLine, Type, Typedef,
};
use crate::names::Named;

/// `items` in their order, without repeats, each followed by the definition that it holds by value. The items of one
/// graph that follow each other are in one list.
pub(super) fn with_their_types<'g>(
    items: impl IntoIterator<Item = Named<'g>>,
) -> Vec<Vec<Named<'g>>> {
    let held = |item: Named<'g>| item.ty().innermost().definition().map(Named::Definition);
    let all: IndexSet<_> = items
        .into_iter()
        .flat_map(|item| [Some(item), held(item)])
        .flatten()
        .collect();
    let same_graph = |a: &Named<'_>, b: &Named<'_>| std::ptr::eq(a.ty().graph(), b.ty().graph());
    Vec::from_iter(all)
        .chunk_by(same_graph)
        .map(<[_]>::to_vec)
        .collect()
}

/// The spelling of `ty` without its typedefs, if it has any.
pub(crate) fn resolved(ty: Type<'_>) -> Option<String> {
    Some(ty.spelled_without_typedefs(ty.language()))
        .filter(|plain| *plain != ty.declare("", ty.language()))
}

/// Why a global has no address, or a constant no value.
pub(crate) fn unknown_of_global(global: Global<'_>) -> Option<String> {
    match global.unknown() {
        Some(why) if global.kind() == GlobalKind::Constant => Some(format!("value unknown: {why}")),
        Some(why) => Some(format!("address unknown: {why}")),
        None => {
            (global.kind() == GlobalKind::ThreadLocal).then(|| "one for each thread".to_owned())
        }
    }
}

/// The symbols by which a program exports each of its functions.
pub(super) type ExportsByFunction<'g> = HashMap<Function<'g>, Vec<ExportedSymbol<'g>>>;

/// Those of the program that `function` is in.
pub(super) fn exports_by_function(function: Function<'_>) -> ExportsByFunction<'_> {
    let mut exports = ExportsByFunction::default();
    for symbol in function
        .graph
        .exports()
        .into_iter()
        .flat_map(|table| table.symbols())
    {
        if let Some(function) = symbol.function() {
            exports.entry(function).or_default().push(symbol);
        }
    }
    exports
}

/// An export as the linker knows it: `open@@LIB_2` for a default version, and `open #7` with an ordinal.
fn linker_name(symbol: ExportedSymbol<'_>) -> String {
    let mut name = symbol.name().into_owned();
    if let Some(version) = symbol.version() {
        name += if symbol.is_default_version() {
            "@@"
        } else {
            "@"
        };
        name += &version;
    }
    match symbol.ordinal() {
        Some(ordinal) if name.is_empty() => format!("#{ordinal}"),
        Some(ordinal) => format!("{name} #{ordinal}"),
        None => name,
    }
}

impl Show {
    pub(super) fn function<'g>(
        &self,
        function: Function<'g>,
        exports: &ExportsByFunction<'g>,
    ) -> Sheet {
        let mut facts = Vec::new();
        if let Some(why) = function.why_no_signature() {
            facts.push(format!("no recorded signature: {why}"));
        }
        if let Some(this) = function.this() {
            facts.push(format!("this is {this}"));
        }
        if let Some(address) = function.address() {
            facts.push(format!("at {address:#x} from the image's base"));
        }
        if let Some(library) = function.library() {
            facts.push(format!("imports {} from {library}", function.entry_point()));
        }
        if let Some(symbols) = exports.get(&function) {
            let names = Vec::from_iter(symbols.iter().copied().map(linker_name));
            facts.push(format!("exported as {}", names.join(" and ")));
        }
        self.one_line(
            function.signature(),
            function.source(),
            function.declaration(),
            Some(facts.join(", ")).filter(|facts| !facts.is_empty()),
        )
    }

    pub(super) fn typedef(&self, typedef: Typedef<'_>) -> Sheet {
        self.one_line(
            typedef.target(),
            typedef.source(),
            typedef.declaration(),
            None,
        )
    }

    pub(super) fn global(&self, global: Global<'_>) -> Sheet {
        let address = global
            .address()
            .map(|address| format!("at {address:#x} from the image's base"));
        let location = address.or_else(|| unknown_of_global(global));
        self.one_line(
            global.ty(),
            global.source(),
            global.declaration() + &initializer(self, global.value()),
            location,
        )
    }

    pub(super) fn static_member(&self, member: Member<'_>) -> Sheet {
        let code = member.declaration_as(&member.full_name()) + &initializer(self, member.value());
        let remark = member.slot().map(|index| format!("static index {index}"));
        self.one_line(
            member.ty(),
            None,
            code,
            remark.or(member.unknown().map(|why| format!("unknown: {why}"))),
        )
    }

    fn one_line(
        &self,
        ty: Type<'_>,
        source: Option<SourceLine<'_>>,
        code: String,
        remark: Option<String>,
    ) -> Sheet {
        let mut sheet = Sheet::default();
        sheet.note(
            Gutter::Blank,
            Tone::Remark,
            self.heading(ty.graph(), ty.graph().runtimes(), None, source),
        );
        sheet.line(Gutter::Blank, code + ";", resolved(ty).unwrap_or_default());
        let facts: Vec<_> = ty
            .size()
            .map(|size| format!("size {}", self.number(size)))
            .into_iter()
            .chain(remark)
            .collect();
        if !facts.is_empty() {
            sheet.note(Gutter::Blank, Tone::Summary, facts.join(", "));
        }
        sheet
    }
}
