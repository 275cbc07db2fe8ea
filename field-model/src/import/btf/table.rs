//! The records of a file and of its base, by their indexes. One pass finds where each starts.

use super::record::{Index, Part, Record, Role};
use super::section::{COMMON_LEN, Info, Kind, Section, word};
use crate::limits;

pub(super) struct Table<'a> {
    parts: Vec<Part<'a>>,
    /// Where each record starts among those of its part.
    offsets: Vec<u32>,
    /// The kind of each, so that a search need not touch the others.
    kinds: Vec<Kind>,
    /// Why the last records of a part are missing.
    pub(super) faults: Vec<String>,
}

impl<'a> Table<'a> {
    pub(super) fn new() -> Self {
        Self {
            parts: Vec::new(),
            offsets: vec![0],
            kinds: vec![Kind::Unknown],
            faults: Vec::new(),
        }
    }

    /// Adds a section that stands alone.
    pub(super) fn add(&mut self, section: Section<'a>, role: Role) {
        self.push(section, role, self.len() as u32 - 1, &[]);
    }

    /// Adds the file's own section, which continues the last one.
    pub(super) fn add_split(&mut self, section: Section<'a>) {
        let base = self.parts.last();
        let (shift, strings) = base.map_or((0, &[][..]), |it| (it.shift, it.section.strings));
        self.push(section, Role::Own, shift, strings);
    }

    fn push(&mut self, section: Section<'a>, role: Role, shift: u32, base_strings: &'a [u8]) {
        let (first, records) = (self.len() as u32, section.records);
        let mut rest = records;
        while !rest.is_empty() {
            let (id, offset) = (self.len() as u32 - shift, records.len() - rest.len());
            let info = Info(word(rest, 1, section.byte_order));
            let cause = match section.record_len(info) {
                _ if self.len() > limits::BTF_TYPES => "it is past the limit".to_owned(),
                Some(len) if len <= rest.len() as u64 => {
                    self.offsets.push(offset as u32);
                    self.kinds.push(info.kind());
                    rest = &rest[len as usize..];
                    continue;
                }
                None if rest.len() >= COMMON_LEN => format!("unknown kind {}", info.number()),
                _ => "it passes the end of the types".to_owned(),
            };
            self.faults.push(format!(
                "BTF type {id}, byte {offset:#x}: {cause}; the types from there on are lost"
            ));
            break;
        }
        self.parts.push(Part {
            section,
            role,
            indexes: first..self.len() as u32,
            shift,
            base_strings,
        });
    }

    /// One more than the last index.
    pub(super) fn len(&self) -> usize {
        self.offsets.len()
    }

    pub(super) fn parts(&self) -> &[Part<'a>] {
        &self.parts
    }

    /// `None` for `void` and for a broken reference.
    #[inline]
    pub(super) fn get(&self, index: Index) -> Option<Record<'_>> {
        let offset = *self.offsets.get(index.at())?;
        if index == Index::VOID {
            return None;
        }
        let position = self.parts.partition_point(|it| it.indexes.end <= index.0);
        let part = self.parts.get(position)?;
        let bytes = &part.section.records[offset as usize..];
        Some(Record {
            index,
            part,
            info: Info(word(bytes, 1, part.section.byte_order)),
            bytes,
        })
    }

    /// As [`Record::kind`], without touching the record.
    #[inline]
    pub(super) fn kind(&self, index: Index) -> Option<Kind> {
        let kind = self.kinds.get(index.at()).copied();
        kind.filter(|_| index != Index::VOID)
    }

    /// The records of the kinds that `is_wanted` accepts, in order.
    pub(super) fn all(&self, is_wanted: impl Fn(Kind) -> bool) -> impl Iterator<Item = Record<'_>> {
        self.starting_at(1, is_wanted)
    }

    /// The same without those of a base.
    pub(super) fn own(&self, is_wanted: impl Fn(Kind) -> bool) -> impl Iterator<Item = Record<'_>> {
        let own = self.parts.iter().find(|part| part.role == Role::Own);
        self.starting_at(own.map_or(1, |part| part.indexes.start), is_wanted)
    }

    fn starting_at(
        &self,
        first: u32,
        is_wanted: impl Fn(Kind) -> bool,
    ) -> impl Iterator<Item = Record<'_>> {
        let kinds = (first..).zip(&self.kinds[first as usize..]);
        let wanted = kinds.filter(move |&(_, &kind)| is_wanted(kind));
        wanted.filter_map(|(index, _)| self.get(Index(index)))
    }

    /// The first struct that has this name.
    pub(super) fn struct_named(&self, name: &[u8]) -> Option<Record<'_>> {
        let mut structs = self.all(|kind| kind == Kind::Struct);
        structs.find(|record| record.name().is(name))
    }

    /// The first type, from `index` down, whose kind `passes` does not accept.
    #[inline]
    pub(super) fn beneath(&self, mut index: Index, passes: impl Fn(Kind) -> bool) -> Index {
        for _ in 0..limits::TYPE_DEPTH {
            if !self.kind(index).is_some_and(&passes) {
                return index;
            }
            index = self.get(index).map_or(Index::BROKEN, Record::target);
        }
        Index::BROKEN
    }

    /// A type without its typedefs, qualifiers and tags.
    #[inline]
    pub(super) fn plain(&self, index: Index) -> Option<Record<'_>> {
        self.get(self.beneath(index, Kind::is_transparent))
    }

    /// The struct, union or enum without a name that `typedef` gives one to.
    pub(super) fn named_by(&self, typedef: Record<'_>) -> Option<Record<'_>> {
        let is_typedef = typedef.kind() == Kind::Typedef;
        let target = self.get(typedef.target()).filter(|_| is_typedef)?;
        (target.kind().is_definition() && target.name().is_empty()).then_some(target)
    }

    /// The bytes that a value takes, or `None` if nothing can hold one. `pointer_size` is 0 if it is unknown.
    pub(super) fn size_of(&self, mut index: Index, pointer_size: u8) -> Option<u64> {
        let mut count = 1u64;
        for _ in 0..limits::TYPE_DEPTH {
            let record = self.get(index)?;
            match record.kind() {
                Kind::Pointer => return count.checked_mul(pointer_size.into()),
                Kind::Array => count = count.checked_mul(record.element_count().into())?,
                kind if kind.is_transparent() => {}
                kind if kind.is_definition() || matches!(kind, Kind::Int | Kind::Float) => {
                    return count.checked_mul(record.size().into());
                }
                _ => return None,
            }
            index = record.target();
        }
        None
    }
}
