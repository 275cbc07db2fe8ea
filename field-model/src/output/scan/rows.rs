//! The columns of the tables, and the rows that a file gives them.

use std::borrow::Cow;
use std::path::Path;

use foldhash::HashMap;

use super::table::ColumnType::{Integer, Text, Time};
use super::table::{self, Cell, ColumnType, Table};
use super::walk::{Store, StoreFile};
use crate::graph::{
    Access, Definition, Discriminant, Global, Graph, Kind, Member, MemberKind, Placement,
    SourceLine, Type, TypeId, Typedef, Value,
};
use crate::layout::Padding;
use crate::text::Printable;
use crate::{ErrorKind, Result};

/// The first release wrote only the first three, and fewer columns.
pub(super) const NAMES: [&str; 6] = [
    "files.parquet",
    "types.parquet",
    "members.parquet",
    "variants.parquet",
    "typedefs.parquet",
    "globals.parquet",
];

const FILES: [(&str, ColumnType); 18] = [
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
    ("typedefs", Integer),
    ("globals", Integer),
    ("abi", Text),
    ("byte_order", Text),
];

const TYPES: [(&str, ColumnType); 17] = [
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
    ("abi", Text),
    ("source_file", Text),
    ("source_line", Integer),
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

const VARIANTS: [(&str, ColumnType); 9] = [
    ("file_id", Integer),
    ("type_id", Integer),
    ("ordinal", Integer),
    ("name", Text),
    ("payload_type_id", Integer),
    ("tag_ordinal", Integer),
    ("condition", Text),
    ("first_tag", Text),
    ("last_tag", Text),
];

const TYPEDEFS: [(&str, ColumnType); 8] = [
    ("file_id", Integer),
    ("ordinal", Integer),
    ("name", Text),
    ("type", Text),
    ("holds_type_id", Integer),
    ("size", Integer),
    ("source_file", Text),
    ("source_line", Integer),
];

const GLOBALS: [(&str, ColumnType); 12] = [
    ("file_id", Integer),
    ("ordinal", Integer),
    ("name", Text),
    ("kind", Text),
    ("type", Text),
    ("holds_type_id", Integer),
    ("address", Integer),
    ("size", Integer),
    ("value", Text),
    ("reason", Text),
    ("source_file", Text),
    ("source_line", Integer),
];

/// What the `files` table of a finished part says of one file.
pub(super) struct StoredFile {
    pub(super) id: u64,
    pub(super) path: String,
    pub(super) has_types: bool,
}

pub(super) fn stored_files(part: &Path) -> Result<Vec<StoredFile>> {
    let mut files = Vec::new();
    table::read(&part.join(NAMES[0]), |[id, path, _, _, _, status]| {
        if let (Some(id), Cell::Text(path)) = (id.integer(), path) {
            files.push(StoredFile {
                id,
                path: path.to_owned(),
                has_types: matches!(status, Cell::Text("ok" | "partial")),
            });
        }
        Ok(())
    })?;
    Ok(files)
}

/// The `type_id` of each definition of the file whose rows are being written.
type TypeIds = HashMap<TypeId, u64>;

pub(super) struct Tables {
    files: Table<{ FILES.len() }>,
    types: Table<{ TYPES.len() }>,
    members: Table<{ MEMBERS.len() }>,
    variants: Table<{ VARIANTS.len() }>,
    typedefs: Table<{ TYPEDEFS.len() }>,
    globals: Table<{ GLOBALS.len() }>,
    spelling: String,
}

impl Tables {
    pub(super) fn create(folder: &Path) -> Result<Self> {
        let [files, types, members, variants, typedefs, globals] =
            NAMES.map(|name| folder.join(name));
        Ok(Self {
            files: Table::create(files, FILES)?,
            types: Table::create(types, TYPES)?,
            members: Table::create(members, MEMBERS)?,
            variants: Table::create(variants, VARIANTS)?,
            typedefs: Table::create(typedefs, TYPEDEFS)?,
            globals: Table::create(globals, GLOBALS)?,
            spelling: String::new(),
        })
    }

    pub(super) fn finish(self) -> Result<()> {
        self.files.finish()?;
        self.types.finish()?;
        self.members.finish()?;
        self.variants.finish()?;
        self.typedefs.finish()?;
        self.globals.finish()
    }

    /// Adds the rows that a finished part has for the files whose id `keep` accepts.
    pub(super) fn copy(
        &mut self,
        part: &Path,
        has_all_tables: bool,
        keep: impl Fn(u64) -> bool,
    ) -> Result<()> {
        let [files, types, members, variants, typedefs, globals] =
            NAMES.map(|name| part.join(name));
        self.files.copy(&files, &keep)?;
        self.types.copy(&types, &keep)?;
        self.members.copy(&members, &keep)?;
        if has_all_tables {
            self.variants.copy(&variants, &keep)?;
            self.typedefs.copy(&typedefs, &keep)?;
            self.globals.copy(&globals, &keep)?;
        }
        Ok(())
    }

    /// Gives how many types and members the file has.
    pub(super) fn add(
        &mut self,
        store: &Store,
        entry: &StoreFile,
        graph: &Result<Graph>,
    ) -> Result<(u64, u64)> {
        let (file_id, mut types, mut members) = (entry.id.into(), 0, 0);
        if let Ok(graph) = graph {
            let ids: TypeIds = graph.types().map(Definition::id).zip(0..).collect();
            let variants = graph.variant_types();
            for definition in graph.types() {
                let key = [file_id, types.into()];
                self.definition(key, definition, variants.contains(&definition.id()))?;
                (0..)
                    .zip(definition.members())
                    .try_for_each(|(at, member)| self.member(key, at, member, &ids))?;
                self.variants(key, definition, &ids)?;
                types += 1;
                members += definition.members().len() as u64;
            }
            (0..)
                .zip(graph.typedefs())
                .try_for_each(|(at, typedef)| self.typedef(file_id, at, typedef, &ids))?;
            (0..)
                .zip(graph.globals())
                .try_for_each(|(at, global)| self.global(file_id, at, global, &ids))?;
        }
        self.file(store, entry, graph, types, members)?;
        Ok((types, members))
    }

    fn file(
        &mut self,
        store: &Store,
        entry: &StoreFile,
        outcome: &Result<Graph>,
        types: u64,
        members: u64,
    ) -> Result<()> {
        let (status, error) = match outcome {
            Ok(graph) => match graph.warnings().next() {
                Some(warning) => ("partial", Some(Printable(warning).to_string())),
                None => ("ok", None),
            },
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                ("skipped", Some(error.to_string()))
            }
            Err(error) => ("error", Some(error.to_string())),
        };
        // The row has the path already, and no row depends on where the store happens to be mounted.
        let location = format!("{}: ", Printable(entry.location.display()));
        let root = Printable(store.root().join("").display()).to_string();
        let error = error.map(
            |error| match error.strip_prefix(&location).unwrap_or(&error) {
                error if store.root().parent().is_some() => error.replace(&root, ""),
                error => error.to_owned(),
            },
        );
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
            graph
                .and_then(Graph::target)
                .map(|target| target.as_str())
                .into(),
            identity.map(|identity| &*identity.guid).into(),
            identity.map(|identity| identity.age).into(),
            types.into(),
            members.into(),
            graph
                .map_or(0, |graph| graph.typedefs().count() as u64)
                .into(),
            graph.map_or(0, |graph| graph.globals().len() as u64).into(),
            graph.and_then(Graph::abi).map(|abi| abi.as_str()).into(),
            graph.map(|graph| graph.byte_order().as_str()).into(),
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
        let source = definition.source();
        let [source_file, source_line] = source_cells(source.as_ref());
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
            definition
                .placement()
                .reason()
                .map(|reason| &*reason.message)
                .into(),
            definition.incomplete().into(),
            definition.abi().map(|abi| abi.as_str()).into(),
            source_file,
            source_line,
        ])
    }

    fn member(
        &mut self,
        [file_id, type_id]: [Cell<'_>; 2],
        ordinal: u64,
        member: Member<'_>,
        ids: &TypeIds,
    ) -> Result<()> {
        let (kind, ty, bits) = (member.kind(), member.ty(), member.bits());

        self.spelling.clear();
        if kind != MemberKind::Enumerator {
            ty.without_bits()
                .spell("", ty.graph().language(), &mut self.spelling);
        }
        let value = member.value().map(value_text);
        self.members.push([
            file_id,
            type_id,
            ordinal.into(),
            Cell::Text(&member.label()),
            kind.as_str().into(),
            Some(&*self.spelling)
                .filter(|spelling| !spelling.is_empty())
                .into(),
            if kind.is_placed() {
                held(ty, ids)
            } else {
                Cell::Null
            },
            (member.access() != Access::Unspecified)
                .then(|| member.access().as_str())
                .into(),
            member.offset().into(),
            kind.is_placed().then(|| member.size()).flatten().into(),
            bits.map(|bits| u32::from(bits.offset)).into(),
            bits.map(|bits| u32::from(bits.width)).into(),
            member.slot().into(),
            value.as_deref().into(),
            member.unknown().as_deref().into(),
        ])
    }

    fn variants(
        &mut self,
        [file_id, type_id]: [Cell<'_>; 2],
        owner: Definition<'_>,
        ids: &TypeIds,
    ) -> Result<()> {
        let Some(tag) = owner.has_variants().then(|| owner.tag()) else {
            return Ok(());
        };
        let tag_ordinal = tag.and_then(|tag| owner.members().position(|member| member == tag));
        let is_signed = tag.is_some_and(|tag| tag.ty().is_signed());
        let text = |value: i128| {
            if is_signed {
                value.to_string()
            } else {
                value.cast_unsigned().to_string()
            }
        };
        for (ordinal, variant) in (0u64..).zip(owner.variants()) {
            let (first, last) = match *variant.discriminant() {
                Discriminant::Value(value) => (Some(text(value)), Some(text(value))),
                Discriminant::Range { first, last } => (Some(text(first)), Some(text(last))),
                _ => (None, None),
            };
            self.variants.push([
                file_id,
                type_id,
                ordinal.into(),
                Cell::Text(&variant.name()),
                held(variant.payload(), ids),
                tag_ordinal.map(|ordinal| ordinal as u64).into(),
                variant.condition().into(),
                first.as_deref().into(),
                last.as_deref().into(),
            ])?;
        }
        Ok(())
    }

    fn typedef(
        &mut self,
        file_id: Cell<'_>,
        ordinal: u64,
        typedef: Typedef<'_>,
        ids: &TypeIds,
    ) -> Result<()> {
        let (target, source) = (typedef.target(), typedef.source());
        let [source_file, source_line] = source_cells(source.as_ref());
        self.typedefs.push([
            file_id,
            ordinal.into(),
            Cell::Text(&typedef.name()),
            spelled(target, &mut self.spelling),
            held(target, ids),
            target.size().into(),
            source_file,
            source_line,
        ])
    }

    fn global(
        &mut self,
        file_id: Cell<'_>,
        ordinal: u64,
        global: Global<'_>,
        ids: &TypeIds,
    ) -> Result<()> {
        let source = global.source();
        let [source_file, source_line] = source_cells(source.as_ref());
        self.globals.push([
            file_id,
            ordinal.into(),
            Cell::Text(&global.name()),
            global.kind().as_str().into(),
            spelled(global.ty(), &mut self.spelling),
            held(global.ty(), ids),
            global.address().into(),
            global.size().into(),
            global.value().map(value_text).as_deref().into(),
            global.unknown().as_deref().into(),
            source_file,
            source_line,
        ])
    }
}

fn spelled<'b>(ty: Type<'_>, buffer: &'b mut String) -> Cell<'b> {
    buffer.clear();
    ty.spell("", ty.graph().language(), buffer);
    Cell::Text(buffer)
}

/// The `type_id` of the definition that `ty` is, or is an array of.
fn held(ty: Type<'_>, ids: &TypeIds) -> Cell<'static> {
    ids.get(&ty.innermost().id()).copied().into()
}

fn source_cells<'s>(source: Option<&'s SourceLine<'_>>) -> [Cell<'s>; 2] {
    [
        source.map(|source| &*source.file).into(),
        source
            .map(|source| source.line)
            .filter(|&line| line > 0)
            .into(),
    ]
}

fn value_text(value: Value<'_>) -> Cow<'_, str> {
    match value {
        Value::Text(text) => text,
        other => other.to_string().into(),
    }
}
