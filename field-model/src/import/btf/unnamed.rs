//! Names the structs, unions and enums that have none, after their first use, as the importer of DWARF does.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::record::{Index, Record, Text};
use super::section::Kind;
use super::table::Table;
use crate::limits;

/// It reads the records only as far as the types that are asked for need.
pub(super) struct Holders<'a> {
    table: &'a Table<'a>,
    /// The structs and unions that are not yet read.
    owners: Box<dyn Iterator<Item = Record<'a>> + 'a>,
    /// Most members have one of a few types, and only the first with each can be a holder.
    is_seen: Vec<bool>,
    /// For each unnamed type, the first record that has a field of it, and that field's name.
    fields: HashMap<Index, (Record<'a>, Text<'a>)>,
    /// For each, the first typedef that names it.
    typedefs: HashMap<Index, Text<'a>>,
}

impl<'a> Holders<'a> {
    pub(super) fn new(table: &'a Table<'a>) -> Self {
        let mut typedefs = HashMap::default();
        for typedef in table.all(|kind| kind == Kind::Typedef) {
            if let Some(unnamed) = table.named_by(typedef) {
                typedefs.entry(unnamed.index).or_insert(typedef.name());
            }
        }
        Self {
            table,
            owners: Box::new(table.all(Kind::is_record)),
            is_seen: vec![false; table.len()],
            fields: HashMap::default(),
            typedefs,
        }
    }

    fn holder(&mut self, unnamed: Index) -> Option<(Record<'a>, Text<'a>)> {
        let is_wrapper =
            |kind: Kind| kind.is_qualifier() || matches!(kind, Kind::Array | Kind::Pointer);
        while !self.fields.contains_key(&unnamed) {
            let owner = self.owners.next()?;
            for member in owner.items() {
                let Some(is_seen @ false) = self.is_seen.get_mut(member.ty().at()) else {
                    continue;
                };
                *is_seen = true;
                if let Some(inner) = self.table.get(self.table.beneath(member.ty(), is_wrapper))
                    && inner.kind().is_definition()
                    && inner.name().is_empty()
                {
                    self.fields
                        .entry(inner.index)
                        .or_insert((owner, member.name()));
                }
            }
        }
        self.fields.get(&unnamed).copied()
    }

    /// The name of `unnamed` with those of its holders: `page::<unnamed-type-u>`.
    pub(super) fn full_name(&mut self, unnamed: Record<'a>) -> Vec<u8> {
        let text = |name: Text<'a>| name.get().unwrap_or_default();
        let mut pieces = SmallVec::<[[&[u8]; 3]; 8]>::new();
        let mut next = Some(unnamed);
        for _ in 0..limits::TYPE_DEPTH {
            let Some(record) = next.take() else {
                break;
            };
            if let Some(&name) = self.typedefs.get(&record.index)
                && !pieces.is_empty()
            {
                pieces.push([text(name), b"", b""]);
                break;
            }
            if !record.name().is_empty() {
                pieces.push([text(record.name()), b"", b""]);
                break;
            }
            let first_enumerator = record.items().next().filter(|_| record.kind().is_enum());
            match (self.holder(record.index), first_enumerator) {
                (Some((owner, field)), _) => {
                    next = Some(owner).filter(|owner| owner.index != record.index);
                    if !field.is_empty() {
                        pieces.push([b"<unnamed-type-", text(field), b">"]);
                    } else if pieces.is_empty() {
                        pieces.push([b"<unnamed-tag>", b"", b""]);
                    }
                }
                (None, Some(first)) => pieces.push([b"<unnamed-enum-", text(first.name()), b">"]),
                (None, None) => pieces.push([b"<unnamed-tag>", b"", b""]),
            }
        }
        let mut name = Vec::new();
        for piece in pieces.iter().rev() {
            if !name.is_empty() {
                name.extend_from_slice(b"::");
            }
            for part in piece {
                name.extend_from_slice(part);
            }
        }
        name
    }
}
