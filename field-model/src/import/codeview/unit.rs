//! One numbering of type records: a PDB, or an object.

use std::fmt::Display;
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use codeview_leaf::record::TypeRecord;
use codeview_leaf::{Machine, Name, Object, Pdb, TypeIndex, TypeStream};
use foldhash::HashSet;

use crate::{Loss, LossKind};

/// A file, or a member of an archive.
#[derive(Clone, Copy)]
pub(super) struct Location<'a> {
    /// The position of the file among the program's.
    pub(super) file: u32,
    pub(super) path: &'a Path,
    pub(super) member: Option<Name<'a>>,
}

impl<'a> Location<'a> {
    pub(super) fn of_file(file: usize, path: &'a Path) -> Self {
        Self {
            file: file as u32,
            path,
            member: None,
        }
    }

    /// The loss of `part` of it, or of all of it if `part` is empty.
    pub(super) fn loss(&self, kind: LossKind, part: &str, cause: impl Display) -> Loss {
        let Some(member) = self.member else {
            return Loss::new(kind, self.path, part, cause);
        };
        // Microsoft's librarian records the path of each member.
        let member = member.file_name().unwrap_or(member);
        let part = match part {
            "" => member.to_string(),
            _ => format!("{member}: {part}"),
        };
        Loss::new(kind, self.path, part, format_args!("{member}: {cause}"))
    }
}

/// `app.pdb`, or `app.lib(main.obj)`.
impl Display for Location<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.member {
            Some(member) => write!(f, "{}({member})", self.path.display()),
            None => self.path.display().fmt(f),
        }
    }
}

pub(super) struct Unit<'a> {
    pub(super) types: TypeStream<'a>,
    pub(super) location: Location<'a>,
    pub(super) pointer_size: u8,
    pub(super) machine: Option<Machine>,
    /// The objects whose symbols use its numbering: itself, or those that it is the type server of.
    pub(super) objects: Vec<Object<'a>>,
    /// The program's PDB or a type server, if it is one.
    pub(super) pdb: Option<Arc<Pdb<'a>>>,
    /// The types that the symbols of that PDB refer to, once `superseded` has needed them.
    pub(super) types_in_use: OnceLock<HashSet<TypeIndex>>,
    pub(super) header: Option<PrecompiledHeader>,
}

/// The part of a unit that is an earlier unit.
#[derive(Clone, Copy)]
pub(super) struct PrecompiledHeader {
    pub(super) unit: usize,
    end: TypeIndex,
    own_bytes: usize,
}

impl<'a> Unit<'a> {
    fn new(types: TypeStream<'a>, location: Location<'a>, machine: Option<Machine>) -> Self {
        // A PDB that no linker wrote has no machine, but its pointers tell.
        let pointer_size = machine
            .and_then(Machine::pointer_size)
            .or_else(|| size_of_first_pointer(&types))
            .unwrap_or(8);
        Self {
            types,
            location,
            pointer_size,
            machine,
            objects: Vec::new(),
            pdb: None,
            types_in_use: OnceLock::new(),
            header: None,
        }
    }

    pub(super) fn of_pdb(
        pdb: Pdb<'a>,
        location: Location<'a>,
        machine: Option<Machine>,
    ) -> codeview_leaf::Result<Self> {
        let mut unit = Self::new(pdb.types()?, location, machine.or(pdb.machine()));
        unit.pdb = Some(Arc::new(pdb));
        Ok(unit)
    }

    /// `None` if the object has no types.
    pub(super) fn of_object(
        object: Object<'a>,
        location: Location<'a>,
    ) -> codeview_leaf::Result<Option<Self>> {
        let Some(types) = object.types()? else {
            return Ok(None);
        };
        let mut unit = Self::new(types, location, Some(object.machine()));
        unit.objects.push(object);
        Ok(Some(unit))
    }

    /// Puts the records of its precompiled header, which is the program's unit `number`, before its own.
    pub(super) fn join(&mut self, number: usize, header: &Self) -> codeview_leaf::Result<()> {
        let joined = self.types.join(&header.types)?;
        self.header = Some(PrecompiledHeader {
            unit: number,
            end: self.types.range().start,
            own_bytes: self.types.byte_len(),
        });
        self.types = joined;
        Ok(())
    }

    /// The loss of a record. Whatever is left of it may be wrong, so it may have been a definition.
    pub(super) fn lost_record(&self, index: TypeIndex, cause: impl Display) -> Loss {
        self.location
            .loss(LossKind::Anything, &format!("type {index}"), cause)
    }

    /// A PDB's stream of id records. An object has them among its types.
    pub(super) fn id_records(&self) -> codeview_leaf::Result<Option<TypeStream<'a>>> {
        match &self.pdb {
            Some(pdb) => pdb.ids().map(Some),
            None => Ok(None),
        }
    }

    /// The records of `ids` that are not those of a precompiled header.
    pub(super) fn own_ids(&self, ids: &TypeStream<'_>) -> Range<TypeIndex> {
        if self.header.is_some() {
            self.own_records()
        } else {
            ids.range()
        }
    }

    pub(super) fn own_records(&self) -> Range<TypeIndex> {
        let all = self.types.range();
        self.header.map_or(all.start, |header| header.end)..all.end
    }

    pub(super) fn own_bytes(&self) -> usize {
        self.header
            .map_or(self.types.byte_len(), |header| header.own_bytes)
    }

    /// Whether `index` should be one of its records, and is not. Those of a lost precompiled header do not count, as
    /// that is one loss.
    pub(super) fn lacks(&self, index: TypeIndex) -> bool {
        let range = self.types.range();
        let is_in_lost_header = self.types.external().is_some() && index < range.start;
        !index.is_primitive() && !range.contains(&index) && !is_in_lost_header
    }
}

fn size_of_first_pointer(types: &TypeStream<'_>) -> Option<u8> {
    for record in types.records().flatten() {
        if let Ok(TypeRecord::Pointer(pointer)) = record.parse()
            && let Some(size) = pointer.attributes.address_size()
        {
            return Some(size);
        }
    }
    None
}
