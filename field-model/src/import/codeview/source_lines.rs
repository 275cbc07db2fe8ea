//! The source file and line of each definition. Id records hold them, apart from the types.

use codeview_leaf::record::TypeRecord;
use codeview_leaf::{Leaf, Record, TypeIndex, TypeStream};
use foldhash::HashMap;

use super::ids::Ids;
use super::program::Program;
use crate::graph::{Graph, Name, Node, SourceData};
use crate::limits;
use crate::warnings::Warnings;

/// What rustc writes where it records no file.
const NO_FILE: &[u8] = b"<unknown>";

pub(super) fn add(graph: &mut Graph, program: &Program<'_>, ids: &Ids, faults: &mut Warnings) {
    for number in 0..program.units.len() {
        if let Err(error) = add_of_unit(graph, program, ids, number) {
            faults.push(format!(
                "{}: {error}; some types have no source line",
                program.units[number].label
            ));
        }
    }
}

/// It goes on after a damaged record, and returns the first error.
fn add_of_unit(
    graph: &mut Graph,
    program: &Program<'_>,
    ids: &Ids,
    number: usize,
) -> codeview_leaf::Result<()> {
    let unit = &program.units[number];
    let own_stream = unit.pdb.as_ref().map(|pdb| pdb.ids()).transpose()?;
    let stream = own_stream.as_ref().unwrap_or(&unit.types);
    let is_line = |record: &Record<'_>| {
        matches!(
            record.leaf,
            Leaf::LF_UDT_SRC_LINE | Leaf::LF_UDT_MOD_SRC_LINE
        )
    };
    let records: Box<dyn Iterator<Item = _>> = match ids {
        Ids::Whole(_) => Box::new(
            stream
                .records_in(unit.own_ids(stream))
                .filter(|it| it.as_ref().map_or(true, is_line)),
        ),
        Ids::Selected(_) => {
            let defined = graph
                .definitions()
                .filter_map(|it| Some(TypeIndex(it.origin()?.record)));
            Box::new(
                stream
                    .source_lines_of(&defined.collect::<Vec<_>>())
                    .into_iter()
                    .map(Ok),
            )
        }
    };

    let (mut strings, mut files, mut budget) =
        (None, HashMap::default(), limits::CODEVIEW_PATH_BYTES);
    let mut add = |record: codeview_leaf::Result<Record<'_>>| {
        let (ty, file, line, is_in_table) = match record?.parse()? {
            TypeRecord::SourceLine(it) => (it.ty, it.file.0, it.line, false),
            TypeRecord::ModuleSourceLine(it) => (it.ty, it.file, it.line, true),
            _ => return Ok(()),
        };
        let Some(id) = ids
            .get(number, ty)
            .filter(|&id| matches!(graph.node(id), Node::Definition { .. }))
        else {
            return Ok(());
        };
        let file = match files.get(&(file, is_in_table)) {
            Some(&known) => known,
            None => {
                let known = files.entry((file, is_in_table)).or_insert(Name::EMPTY);
                let path = match unit.pdb.as_ref().filter(|_| is_in_table) {
                    _ if budget == 0 => Vec::new(),
                    Some(pdb) => strings
                        .get_or_insert_with(|| pdb.strings())
                        .as_ref()
                        .map_err(Clone::clone)?
                        .get(file)?,
                    None => string(stream, TypeIndex(file)).unwrap_or_default(),
                };
                budget = budget.saturating_sub(path.len());
                if !path.ends_with(NO_FILE) {
                    *known = graph.block().text(path);
                }
                *known
            }
        };
        if let Some(definition) = graph
            .definition_mut(id)
            .filter(|it| it.source == SourceData::NONE)
        {
            definition.source = SourceData { file, line };
        }
        Ok(())
    };
    let mut outcome = Ok(());
    for record in records {
        outcome = outcome.and(add(record));
    }
    if budget == 0 {
        let limit = limits::CODEVIEW_PATH_BYTES;
        graph.warnings.push(format!(
            "{}: its source paths pass the limit of {limit} bytes; the rest are left out",
            unit.label
        ));
    }
    outcome
}

/// The text of an `LF_STRING_ID`. A long one starts with a list of pieces.
pub(super) fn string(ids: &TypeStream<'_>, index: TypeIndex) -> Option<Vec<u8>> {
    let piece = |index: TypeIndex| match Some(index)
        .filter(|index| !index.is_none())
        .map(|index| ids.parse(index))?
    {
        Ok(TypeRecord::StringId(string)) => Some(string),
        _ => None,
    };
    let (last, mut text) = (piece(index)?, Vec::new());
    if !last.prefix.is_none()
        && let Ok(TypeRecord::SubstringList(list)) = ids.parse(last.prefix)
    {
        for index in list.strings.iter() {
            text.extend(
                piece(index)
                    .filter(|_| text.len() < limits::NAME_LENGTH)?
                    .text
                    .0,
            );
        }
    }
    text.extend(last.text.0);
    Some(text)
}
