//! The source file and line of each definition. Id records hold them, apart from the types.

use codeview_leaf::record::{StringId, TypeRecord};
use codeview_leaf::{Leaf, Record, Strings, TypeIndex, TypeStream};
use foldhash::HashMap;

use super::damage;
use super::ids::Ids;
use super::program::Program;
use super::unit::Unit;
use crate::budget::Budget;
use crate::graph::{Graph, Name, Node, SourceData};
use crate::import::rust_sources::{self, ModuleFiles};
use crate::warnings::Warnings;
use crate::{Loss, LossKind, limits};

/// What rustc writes where it records no file.
const NO_FILE: &[u8] = b"<unknown>";

pub(super) fn add(graph: &mut Graph, program: &Program<'_>, ids: &Ids, losses: &mut Warnings) {
    for (number, unit) in program.units.iter().enumerate() {
        let id_records = match unit.id_records() {
            Ok(records) => records,
            Err(error) => {
                losses.lose(lost_lines(unit, error));
                continue;
            }
        };
        let mut lines = SourceLines {
            graph,
            ids,
            number,
            unit,
            id_records: id_records.as_ref().unwrap_or(&unit.types),
            strings: None,
            files: HashMap::default(),
            path_bytes: Budget::new(limits::CODEVIEW_PATH_BYTES),
            losses,
        };
        if let Err(error) = lines.add_all() {
            losses.lose(lost_lines(unit, error));
        }
    }
}

/// Places Rust types by the names of the files in the PDB's string table. Without that table they have no source.
pub(super) fn add_for_rust(graph: &mut Graph, program: &Program<'_>) {
    if !graph.definitions().any(rust_sources::lacks_source) {
        return;
    }
    let mut modules = ModuleFiles::default();
    for unit in &program.units {
        let Some(Ok(strings)) = unit.pdb.as_ref().map(|pdb| pdb.strings()) else {
            continue;
        };
        let mut offset = Some(0u32);
        while let Some(start) = offset
            && let Ok(path) = strings.get(start)
        {
            modules.add_file(&crate::text::lossy(&path));
            offset = start.checked_add(path.len() as u32 + 1);
        }
    }
    modules.apply(graph);
}

fn lost_lines(unit: &Unit<'_>, cause: impl std::fmt::Display) -> Loss {
    let cause = format_args!("{cause}; some types have no source line");
    unit.location.loss(LossKind::Sources, "source lines", cause)
}

/// How a record names a source file.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum FileId {
    /// An `LF_STRING_ID` record, as compilers write.
    Record(TypeIndex),
    /// An offset in the PDB's string table, as linkers write.
    Offset(u32),
}

/// Reads the source lines of one unit.
struct SourceLines<'a> {
    graph: &'a mut Graph,
    ids: &'a Ids,
    number: usize,
    unit: &'a Unit<'a>,
    id_records: &'a TypeStream<'a>,
    strings: Option<codeview_leaf::Result<Strings<'a>>>,
    files: HashMap<FileId, Name>,
    path_bytes: Budget,
    losses: &'a mut Warnings,
}

impl SourceLines<'_> {
    /// It goes on after a damaged record, and returns the first error.
    fn add_all(&mut self) -> Result<(), String> {
        let mut outcome = Ok(());
        match self.ids {
            Ids::Whole(_) => {
                for record in self
                    .id_records
                    .records_in(self.unit.own_ids(self.id_records))
                {
                    outcome = outcome.and(match record {
                        Ok(record) => self.add(record),
                        Err(error) => Err(error.to_string()),
                    });
                }
            }
            Ids::Selected(_) => {
                let origins = self.graph.definitions().filter_map(|it| it.origin());
                let defined: Vec<_> = origins.map(|origin| TypeIndex(origin.record)).collect();
                for record in self.id_records.source_lines_of(&defined) {
                    outcome = outcome.and(self.add(record));
                }
            }
        }
        outcome
    }

    fn add(&mut self, record: Record<'_>) -> Result<(), String> {
        if !matches!(
            record.leaf,
            Leaf::LF_UDT_SRC_LINE | Leaf::LF_UDT_MOD_SRC_LINE
        ) {
            return Ok(());
        }
        let (ty, file, line) = match record.parse().map_err(|error| error.to_string())? {
            TypeRecord::SourceLine(it) => (it.ty, FileId::Record(it.file), it.line),
            TypeRecord::ModuleSourceLine(it) => (it.ty, FileId::Offset(it.file), it.line),
            _ => return Ok(()),
        };
        let id = self.ids.get(self.number, ty);
        let Some(id) = id.filter(|&id| matches!(self.graph.node(id), Node::Definition { .. }))
        else {
            return self.check_is_named_type(ty);
        };
        let file = self.file(file)?;
        if let Some(definition) = self.graph.definition_mut(id)
            && definition.source == SourceData::NONE
        {
            definition.source = SourceData { file, line };
        }
        Ok(())
    }

    /// Only a named type has a source line. If its record is gone or of another kind, that type is lost.
    fn check_is_named_type(&mut self, ty: TypeIndex) -> Result<(), String> {
        if ty.is_primitive() {
            return Err(format!("a source line is given for the built-in type {ty}"));
        }
        if self.unit.lacks(ty) {
            self.losses.lose(damage::no_such_record(self.unit, ty));
        } else if let Ok(record) = self.unit.types.get(ty)
            && damage::of_record(&record).is_none()
            && !record.leaf.is_user_type()
            && !matches!(record.leaf, Leaf::LF_ALIAS | Leaf::LF_ALIAS_ST)
        {
            let cause = format_args!(
                "type {ty}: it has a source line, but is a record of kind {}",
                record.leaf
            );
            self.losses.lose(self.unit.lost_record(ty, cause));
        }
        Ok(())
    }

    fn file(&mut self, file: FileId) -> Result<Name, String> {
        if let Some(&name) = self.files.get(&file) {
            return Ok(name);
        }
        // A path that cannot be read is tried only once.
        self.files.insert(file, Name::EMPTY);
        if self.path_bytes.is_spent() {
            return Err(format!(
                "its source paths pass the limit of {} bytes",
                limits::CODEVIEW_PATH_BYTES
            ));
        }
        let path = self.path(file)?;
        self.path_bytes.charge(path.len());
        if path.ends_with(NO_FILE) {
            return Ok(Name::EMPTY);
        }
        let name = self.graph.block().text(path);
        self.files.insert(file, name);
        Ok(name)
    }

    fn path(&mut self, file: FileId) -> Result<Vec<u8>, String> {
        let index = match (file, &self.unit.pdb) {
            (FileId::Offset(offset), Some(pdb)) => {
                let strings = self.strings.get_or_insert_with(|| pdb.strings());
                let strings = strings.as_ref().map_err(|error| error.to_string())?;
                return strings.get(offset).map_err(|error| error.to_string());
            }
            (FileId::Offset(index), None) => TypeIndex(index),
            (FileId::Record(index), _) => index,
        };
        if index.is_none() {
            return Ok(Vec::new());
        }
        string(self.id_records, index)
            .ok_or_else(|| format!("id {index} is not the name of a file"))
    }
}

/// The text of an `LF_STRING_ID`. A long one starts with a list of pieces.
pub(super) fn string(ids: &TypeStream<'_>, index: TypeIndex) -> Option<Vec<u8>> {
    let last = string_id(ids, index)?;
    let mut text = Vec::new();
    if !last.prefix.is_none()
        && let Ok(TypeRecord::SubstringList(list)) = ids.parse(last.prefix)
    {
        for index in list.strings.iter() {
            if text.len() >= limits::NAME_LENGTH {
                return None;
            }
            text.extend(string_id(ids, index)?.text.0);
        }
    }
    text.extend(last.text.0);
    Some(text)
}

fn string_id<'a>(ids: &'a TypeStream<'_>, index: TypeIndex) -> Option<StringId<'a>> {
    if index.is_none() {
        return None;
    }
    match ids.parse(index) {
        Ok(TypeRecord::StringId(string)) => Some(string),
        _ => None,
    }
}
