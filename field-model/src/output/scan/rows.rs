//! The columns of the three tables, and the rows that a file gives them.

use std::path::Path;

use foldhash::HashMap;

use super::table::ColumnType::{Integer, Text, Time};
use super::table::{Cell, ColumnType, Table};
use super::walk::{Entry, Store};
use crate::graph::{Access, Definition, Graph, Kind, Member, MemberKind, Placement, TypeId, Value};
use crate::layout::Padding;
use crate::text::Printable;
use crate::{ErrorKind, Result};

pub(super) const NAMES: [&str; 3] = ["files.parquet", "types.parquet", "members.parquet"];

const FILES: [(&str, ColumnType); 14] = [
    ("file_id", Integer),
    ("path", Text),
    ("name", Text),
    ("size", Integer),
    ("modified", Time),
    ("status", Text),
    ("error", Text),
    ("warnings", Integer),
    ("format", Text),
    ("target", Text),
    ("guid", Text),
    ("age", Integer),
    ("types", Integer),
    ("members", Integer),
];

const TYPES: [(&str, ColumnType); 14] = [
    ("file_id", Integer),
    ("type_id", Integer),
    ("name", Text),
    ("unique_name", Text),
    ("kind", Text),
    ("record", Integer),
    ("size", Integer),
    ("alignment", Integer),
    ("heap_size", Integer),
    ("padding", Integer),
    ("unused_bits", Integer),
    ("layout", Text),
    ("reason", Text),
    ("incomplete", Text),
];

const MEMBERS: [(&str, ColumnType); 15] = [
    ("file_id", Integer),
    ("type_id", Integer),
    ("ordinal", Integer),
    ("name", Text),
    ("kind", Text),
    ("type", Text),
    ("holds_type_id", Integer),
    ("access", Text),
    ("byte_offset", Integer),
    ("size", Integer),
    ("bit_offset", Integer),
    ("bit_size", Integer),
    ("slot", Integer),
    ("value", Text),
    ("reason", Text),
];

pub(super) struct Tables {
    files: Table<{ FILES.len() }>,
    types: Table<{ TYPES.len() }>,
    members: Table<{ MEMBERS.len() }>,
    spelling: String,
}

impl Tables {
    pub(super) fn create(folder: &Path) -> Result<Self> {
        let [files, types, members] = NAMES.map(|name| folder.join(name));
        Ok(Self {
            files: Table::create(files, FILES)?,
            types: Table::create(types, TYPES)?,
            members: Table::create(members, MEMBERS)?,
            spelling: String::new(),
        })
    }

    pub(super) fn finish(self) -> Result<()> {
        self.files.finish()?;
        self.types.finish()?;
        self.members.finish()
    }

    /// Gives how many types and members the file has.
    pub(super) fn add(&mut self, store: &Store, entry: &Entry, graph: &Result<Graph>) -> Result<(u64, u64)> {
        let (mut types, mut members) = (0, 0);
        if let Ok(graph) = graph {
            let ids: HashMap<TypeId, u64> = graph.types().map(Definition::id).zip(0..).collect();
            let variants = graph.variant_types();
            for definition in graph.types() {
                let key = [entry.id.into(), types.into()];
                self.definition(key, definition, variants.contains(&definition.id()))?;
                (0..).zip(definition.members()).try_for_each(|(at, member)| self.member(key, at, member, &ids))?;
                types += 1;
                members += definition.members().len() as u64;
            }
        }
        self.file(store, entry, graph, types, members)?;
        Ok((types, members))
    }

    fn file(&mut self, store: &Store, entry: &Entry, outcome: &Result<Graph>, types: u64, members: u64) -> Result<()> {
        let (status, error) = match outcome {
            Ok(graph) => match graph.warnings().next() {
                Some(warning) => ("partial", Some(Printable(warning).to_string())),
                None => ("ok", None),
            },
            Err(error) if error.kind() == ErrorKind::Unsupported => ("skipped", Some(error.to_string())),
            Err(error) => ("error", Some(error.to_string())),
        };
        // The row has the path already, and no row depends on where the store happens to be mounted.
        let location = format!("{}: ", Printable(entry.location.display()));
        let root = Printable(store.root().join("").display()).to_string();
        let error = error.map(|error| match error.strip_prefix(&location).unwrap_or(&error) {
            error if store.root().parent().is_some() => error.replace(&root, ""),
            error => error.to_owned(),
        });
        let graph = outcome.as_ref().ok();
        let identity = graph.and_then(Graph::identity);
        self.files.push([
            entry.id.into(),
            Cell::Text(&entry.path),
            entry.path.rsplit('/').next().into(),
            entry.size.into(),
            entry.modified.map_or(Cell::Null, Cell::Integer),
            status.into(),
            error.as_deref().into(),
            graph.map(|graph| graph.warnings().len() as u64).into(),
            graph.map(|graph| graph.format().as_str()).into(),
            graph.and_then(Graph::target).map(|target| target.as_str()).into(),
            identity.map(|identity| &*identity.guid).into(),
            identity.map(|identity| identity.age).into(),
            types.into(),
            members.into(),
        ])
    }

    fn definition(
        &mut self,
        [file_id, type_id]: [Cell<'_>; 2],
        definition: Definition<'_>,
        is_variant: bool,
    ) -> Result<()> {
        // The bytes that one variant of a Rust enum leaves unused are another's.
        let is_enum = definition.kind() == Kind::Enum || is_variant || definition.has_variants();
        let placed = definition.placed().ok().filter(|_| !is_enum);
        let padding = placed.map(|(size, members)| Padding::of(size, &members));
        let layout = match definition.placement() {
            Placement::Recorded => "recorded",
            Placement::Computed => "computed",
            Placement::Unknown(reason) => reason.cause.as_str(),
        };
        self.types.push([
            file_id,
            type_id,
            Cell::Text(&definition.name()),
            definition.unique_name().as_deref().into(),
            definition.kind().as_str().into(),
            definition.origin().map(|origin| origin.record).into(),
            definition.size().into(),
            definition.alignment().into(),
            definition.heap_size().into(),
            padding.as_ref().map(Padding::bytes).into(),
            padding.as_ref().map(|padding| padding.bits).into(),
            layout.into(),
            definition.placement().reason().map(|reason| &*reason.message).into(),
            definition.incomplete().into(),
        ])
    }

    fn member(
        &mut self,
        [file_id, type_id]: [Cell<'_>; 2],
        ordinal: u64,
        member: Member<'_>,
        ids: &HashMap<TypeId, u64>,
    ) -> Result<()> {
        let (kind, ty, bits) = (member.kind(), member.ty(), member.bits());

        self.spelling.clear();
        if kind != MemberKind::Enumerator {
            ty.without_bits().spell("", ty.graph().language(), &mut self.spelling);
        }
        let value = member.value().map(|value| match value {
            Value::Text(text) => text,
            other => other.to_string().into(),
        });
        self.members.push([
            file_id,
            type_id,
            ordinal.into(),
            Cell::Text(&member.label()),
            kind.as_str().into(),
            Some(&*self.spelling).filter(|spelling| !spelling.is_empty()).into(),
            kind.is_placed().then(|| ids.get(&ty.innermost().id()).copied()).flatten().into(),
            (member.access() != Access::Unspecified).then(|| member.access().as_str()).into(),
            member.offset().into(),
            kind.is_placed().then(|| member.size()).flatten().into(),
            bits.map(|bits| u32::from(bits.offset)).into(),
            bits.map(|bits| u32::from(bits.width)).into(),
            member.slot().into(),
            value.as_deref().into(),
            member.unknown().as_deref().into(),
        ])
    }
}
