//! One type record. Its columns are read when they are asked for.

use std::ops::Range;

use super::section::{COMMON_LEN, Info, Kind, Section, word};
use crate::limits;

/// A record's place in its [`Table`](super::table::Table). For one kernel or module, that is its type id.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Index(pub(super) u32);

impl Index {
    pub(super) const VOID: Self = Self(0);
    /// What an id that is out of range leads to.
    pub(super) const BROKEN: Self = Self(u32::MAX);

    pub(super) fn at(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// The types of the file that was opened.
    Own,
    /// Those of the kernel that a module was built for.
    Base,
    /// `.BTF.base`, which has the names and sizes of the kernel's types, and not their members.
    Distilled,
}

/// A section, with what its ids and string offsets count from.
pub(super) struct Part<'a> {
    pub(super) section: Section<'a>,
    pub(super) role: Role,
    pub(super) indexes: Range<u32>,
    /// What is added to a type id to give an index.
    pub(super) shift: u32,
    /// The strings of its base, which come before its own.
    pub(super) base_strings: &'a [u8],
}

impl<'a> Part<'a> {
    #[inline]
    fn index(&self, id: u32) -> Index {
        match id.checked_add(self.shift) {
            _ if id == 0 => Index::VOID,
            Some(index) if index < self.indexes.end => Index(index),
            _ => Index::BROKEN,
        }
    }

    /// The strings that `offset` lies in, and its place in them.
    #[inline]
    fn strings_at(&self, offset: u32) -> (&'a [u8], usize) {
        match (offset as usize).checked_sub(self.base_strings.len()) {
            Some(own) => (self.section.strings, own),
            None => (self.base_strings, offset as usize),
        }
    }
}

/// The name of a record or an item.
#[derive(Clone, Copy)]
pub(super) struct Text<'a> {
    part: &'a Part<'a>,
    offset: u32,
}

impl<'a> Text<'a> {
    pub(super) fn is_empty(self) -> bool {
        self.is(b"")
    }

    /// `None` if it lies outside the strings, or does not end within the limit.
    #[inline]
    pub(super) fn get(self) -> Option<&'a [u8]> {
        let (strings, start) = self.part.strings_at(self.offset);
        let rest = strings.get(start..)?;
        let rest = &rest[..rest.len().min(limits::BTF_NAME_LENGTH + 1)];
        Some(&rest[..memchr::memchr(0, rest)?])
    }

    #[inline]
    pub(super) fn is(self, name: &[u8]) -> bool {
        let (strings, start) = self.part.strings_at(self.offset);
        let rest = strings.get(start..).unwrap_or_default();
        rest.get(name.len()) == Some(&0) && rest.starts_with(name)
    }

    /// Whether it is all of a string, as it always is in what pahole and libbpf write.
    pub(super) fn is_whole(self) -> bool {
        let (strings, start) = self.part.strings_at(self.offset);
        start < strings.len() && (start == 0 || strings[start - 1] == 0)
    }
}

/// `struct btf_type`, with what follows it.
#[derive(Clone, Copy)]
pub(super) struct Record<'a> {
    pub(super) index: Index,
    pub(super) part: &'a Part<'a>,
    pub(super) info: Info,
    /// From its start to the end of the records.
    pub(super) bytes: &'a [u8],
}

/// A member, an enumerator, a parameter, or a variable of a data section.
#[derive(Clone, Copy)]
pub(super) struct Item<'a> {
    part: &'a Part<'a>,
    bytes: &'a [u8],
}

/// The word after an `INT` record.
pub(super) struct Integer {
    pub(super) is_signed: bool,
    pub(super) is_char: bool,
    pub(super) is_bool: bool,
    pub(super) bit_offset: u32,
    pub(super) bits: u32,
}

impl<'a> Record<'a> {
    #[inline]
    pub(super) fn word(self, index: usize) -> u32 {
        word(self.bytes, index, self.part.section.byte_order)
    }

    /// Its type id, as other tools print it.
    pub(super) fn id(self) -> u32 {
        self.index.0 - self.part.shift
    }

    #[inline]
    pub(super) fn kind(self) -> Kind {
        self.info.kind()
    }

    #[inline]
    pub(super) fn name(self) -> Text<'a> {
        Text {
            part: self.part,
            offset: self.word(0),
        }
    }

    pub(super) fn size(self) -> u32 {
        self.word(2)
    }

    /// The type that it is made of or has: an array's element, and a prototype's result.
    #[inline]
    pub(super) fn target(self) -> Index {
        let column = if self.kind() == Kind::Array { 3 } else { 2 };
        self.part.index(self.word(column))
    }

    pub(super) fn has_target(self) -> bool {
        use Kind::{Array, DeclarationTag, Function, Pointer, Prototype, Variable};
        let kind = self.kind();
        kind.is_transparent()
            || matches!(
                kind,
                Pointer | Array | Function | Prototype | Variable | DeclarationTag
            )
    }

    pub(super) fn element_count(self) -> u32 {
        self.word(5)
    }

    /// For a function or a variable: 0 if it is static, 1 if it is global, and 2 if it is only declared.
    pub(super) fn linkage(self) -> u32 {
        match self.kind() {
            Kind::Function => self.info.count(),
            _ => self.word(3),
        }
    }

    pub(super) fn integer(self) -> Integer {
        let word = self.word(3);
        Integer {
            is_signed: word & 1 << 24 != 0,
            is_char: word & 2 << 24 != 0,
            is_bool: word & 4 << 24 != 0,
            bit_offset: word >> 16 & 0xff,
            bits: word & 0xff,
        }
    }

    /// Whether it stands for a struct, union or enum of the kernel, in a distilled base.
    pub(super) fn is_outline(self) -> bool {
        self.part.role == Role::Distilled
            && self.kind().is_definition()
            && self.info.count() == 0
            && !self.name().is_empty()
    }

    #[inline]
    pub(super) fn items(self) -> impl ExactSizeIterator<Item = Item<'a>> + Clone + use<'a> {
        let (part, each) = (self.part, self.kind().item_len());
        // The table has only records that lie whole within their section.
        let items = &self.bytes[COMMON_LEN..][..each * self.info.count() as usize];
        let items = items.chunks_exact(each.max(1));
        items.map(move |bytes| Item { part, bytes })
    }

    /// The first bit of one of its members, and the width that it states for it, which is 0 unless it is a bit field.
    pub(super) fn bits_of(self, member: Item<'a>) -> (u32, u32) {
        let offset = member.word(2);
        if self.info.flag() {
            (offset & 0xff_ffff, offset >> 24)
        } else {
            (offset, 0)
        }
    }

    /// The value of one of its enumerators.
    pub(super) fn value_of(self, enumerator: Item<'a>) -> i128 {
        let low = enumerator.word(1);
        let wide = u64::from(enumerator.word(2)) << 32 | u64::from(low);
        match (self.kind(), self.info.flag()) {
            (Kind::Enum64, true) => wide.cast_signed().into(),
            (Kind::Enum64, false) => wide.into(),
            (_, true) => low.cast_signed().into(),
            (_, false) => low.into(),
        }
    }
}

impl<'a> Item<'a> {
    #[inline]
    pub(super) fn word(self, index: usize) -> u32 {
        word(self.bytes, index, self.part.section.byte_order)
    }

    /// The name of a member, an enumerator or a parameter.
    #[inline]
    pub(super) fn name(self) -> Text<'a> {
        Text {
            part: self.part,
            offset: self.word(0),
        }
    }

    /// The type of a member or a parameter.
    #[inline]
    pub(super) fn ty(self) -> Index {
        self.part.index(self.word(1))
    }

    /// In a data section: the variable, and its offset.
    pub(super) fn variable(self) -> (Index, u32) {
        (self.part.index(self.word(0)), self.word(1))
    }
}
