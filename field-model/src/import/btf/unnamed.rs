//! Names the structs, unions and enums that have none, after their first use, as the importer of DWARF does.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::record::{Index, Record, Text};
use super::section::Kind;
use super::table::Table;
use crate::limits;

pub(super) struct Holders<'a> {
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
        let is_wrapper =
            |kind: Kind| kind.is_qualifier() || matches!(kind, Kind::Array | Kind::Pointer);
        let mut fields = HashMap::default();
        // Most members have one of a few types, and only the first with each can be a holder.
        let mut is_seen = vec![false; table.len()];
        for owner in table.all(Kind::is_record) {
            for member in owner.items() {
                let Some(is_seen @ false) = is_seen.get_mut(member.ty().at()) else {
                    continue;
                };
                *is_seen = true;
                if let Some(inner) = table.get(table.beneath(member.ty(), is_wrapper))
                    && inner.kind().is_definition()
                    && inner.name().is_empty()
                {
                    fields.entry(inner.index).or_insert((owner, member.name()));
                }
            }
        }
        Self { fields, typedefs }
    }

    /// The name of `unnamed` with those of its holders: `page::<unnamed-type-u>`.
    pub(super) fn full_name(&self, unnamed: Record<'a>) -> Vec<u8> {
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
            let first_enumerator = record.items().next().filter(|_| record.kind().is_enum());
            match (self.fields.get(&record.index), first_enumerator) {
                _ if !record.name().is_empty() => pieces.push([text(record.name()), b"", b""]),
                (Some(&(owner, field)), _) => {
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
