//! What damage costs: a loss, and a mark on the types whose members it touches.

use codeview_leaf::record::TypeRecord;
use codeview_leaf::{Leaf, Record, SymbolKind, TypeIndex};
use foldhash::HashMap;
use indexmap::IndexMap;

use super::program::Program;
use super::symbol_tables::{Declaration, SymbolTables};
use super::unit::Unit;
use crate::graph::{Definition, Graph, Kind, Node, Type};
use crate::warnings::Warnings;
use crate::{Loss, LossKind, limits};

/// Why a record cannot be believed, although it may parse.
#[inline]
pub(super) fn of_record(record: &Record<'_>) -> Option<String> {
    // `LF_CLASS_16t` to `LF_ENUM_16t`, and tagged unions, are definitions that are not decoded.
    let is_undecoded =
        matches!(record.leaf.0, 0x0004..=0x0007) || record.leaf == Leaf::LF_TAGGED_UNION;
    if is_undecoded || !record.leaf.is_assigned() {
        return Some(format!(
            "type {}: unknown record kind {}; if it was a definition, that type is missing",
            record.index, record.leaf
        ));
    }
    let names_something = record.leaf.is_user_type()
        || matches!(
            record.leaf,
            Leaf::LF_ARRAY | Leaf::LF_POINTER | Leaf::LF_BITFIELD | Leaf::LF_MODIFIER
        );
    if names_something && record.data.iter().all(|&byte| byte == 0) {
        return Some(format!(
            "{} {}: it holds only zeros",
            record.leaf, record.index
        ));
    }
    None
}

/// The loss of the record `index`, if it is damaged and may have been a definition.
pub(super) fn lost_definition(
    unit: &Unit<'_>,
    index: TypeIndex,
    record: &codeview_leaf::Result<Record<'_>>,
) -> Option<Loss> {
    let record = match record {
        Ok(record) => record,
        Err(error) => return Some(unit.lost_record(index, error)),
    };
    if let Some(cause) = of_record(record) {
        return Some(unit.lost_record(index, cause));
    }
    if record.is_definition()
        && let Err(error) = record.user_type()
    {
        return Some(unit.lost_record(index, error));
    }
    None
}

/// Reports the damaged records that a type which was not found may have been defined in.
pub(super) fn find_lost_definitions(unit: &Unit<'_>, losses: &mut Warnings) {
    let indexes = (unit.types.range().start.0..).map(TypeIndex);
    for (index, record) in indexes.zip(unit.types.records()) {
        if let Some(loss) = lost_definition(unit, index, &record) {
            losses.lose(loss);
        }
    }
}

/// Reports the records that symbols refer to and that are not there. An object does not count its records, so this is
/// how a cut at the end of one shows.
pub(super) fn check_types_of_symbols(
    program: &Program<'_>,
    symbols: &[Declaration<'_>],
    losses: &mut Warnings,
) {
    for Declaration { unit, symbol } in symbols {
        let unit = &program.units[*unit];
        if symbol.kind != SymbolKind::FunctionWithId && unit.lacks(symbol.ty) {
            losses.lose(no_such_record(unit, symbol.ty));
        }
    }
}

pub(super) fn no_such_record(unit: &Unit<'_>, index: TypeIndex) -> Loss {
    unit.lost_record(index, format_args!("type {index}: no such record"))
}

/// For a program without definitions: reports a loss, unless its records or symbols show that types were recorded.
pub(super) fn check_without_definitions(
    program: &Program<'_>,
    tables: &SymbolTables<'_>,
    losses: &mut Warnings,
) {
    let symbols = tables.read(|symbol| symbol.is_listed() || symbol.is_function());
    check_types_of_symbols(program, &symbols, losses);
    let has_typed_symbols = symbols
        .iter()
        .any(|declaration| declaration.is_listed() && !declaration.symbol.ty.is_none());
    if has_typed_symbols || program.units.iter().any(has_signatures) {
        return;
    }
    let cause = "it defines no types, and may have been built with line tables only";
    let loss = Loss::new(LossKind::Anything, program.path(), "types", cause);
    losses.lose(loss.fix("build it with full debug information"));
}

/// With line tables only, clang records every function as `void ()`.
fn has_signatures(unit: &Unit<'_>) -> bool {
    unit.types
        .records()
        .flatten()
        .any(|record| match record.parse() {
            Ok(TypeRecord::Procedure(function)) => function.returns != TypeIndex::VOID,
            Ok(TypeRecord::ArgumentList(list)) => list.arguments.iter().any(|ty| !ty.is_none()),
            _ => false,
        })
}

/// Marks each definition that needs a damaged record as incomplete.
pub(super) fn mark_incomplete(graph: &mut Graph, losses: &mut Warnings) {
    let mut marks = Vec::new();
    for definition in graph.definitions() {
        if definition.incomplete().is_none()
            && let Some(cause) = why_incomplete(definition)
        {
            let name = definition.name();
            let message = format!("`{name}` is incomplete: {cause}");
            losses.lose(Loss::new(LossKind::Layouts, graph.path(), name, message));
            marks.push((definition.id(), cause));
        }
    }
    for (id, cause) in marks {
        if let Some(definition) = graph.definition_mut(id) {
            definition.details_mut().incomplete = Some(cause);
        }
    }
}

fn why_incomplete(definition: Definition<'_>) -> Option<String> {
    if definition.kind() == Kind::Enum {
        let why = why_unreadable(definition.underlying()?)?;
        return Some(format!("its underlying type cannot be read: {why}"));
    }
    for member in definition.members() {
        if member.kind().is_placed()
            && let Some(why) = why_unreadable(member.ty())
        {
            return Some(format!(
                "the type of `{}` cannot be read: {why}",
                member.label()
            ));
        }
    }
    None
}

fn why_unreadable(ty: Type<'_>) -> Option<String> {
    let Node::Unknown(why) = ty.innermost().node() else {
        return None;
    };
    let why = ty.graph().text(why);
    if why.is_empty() {
        return Some("not a type".to_owned());
    }
    Some(why.into_owned())
}

/// Gives the graph its losses. Those of one kind that pass the limit become one, whose name has their number, so that
/// one more changes it.
pub(super) fn report(graph: &mut Graph, losses: &Warnings) {
    let mut kept = HashMap::<LossKind, usize>::default();
    let mut left_out = IndexMap::<LossKind, usize>::new();
    for loss in losses.losses() {
        let kept = kept.entry(loss.kind).or_default();
        if *kept < limits::CODEVIEW_WARNINGS {
            *kept += 1;
            graph.warnings.lose(loss.clone());
        } else {
            *left_out.entry(loss.kind).or_default() += 1;
        }
    }
    for (kind, count) in left_out {
        let part = format!("{count} more of the kind `{kind}`");
        let loss = Loss::new(kind, graph.path(), &part, format_args!("and {part}"));
        graph.warnings.lose(loss);
    }
}
