//! The stored form of a member.

use super::{Access, MemberFlags, MemberKind, Name, TypeId};

/// The one number or constant that a member carries.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Datum {
    None,
    Offset(u64),
    /// A nanoFramework instance field's slot, or a static field's index.
    Slot(u32),
    /// A virtual method's slot, in the table whose pointer the type `table` adds.
    VtableSlot {
        slot: u32,
        table: TypeId,
    },
    /// As recorded for a virtual base: the index of its entry in Microsoft's vbtable.
    VbtableIndex(u32),
    /// As recorded for a virtual base in the Itanium ABI: how many bytes before a vtable's address its offset lies.
    VbaseOffsetPosition(u32),
    /// As recorded for a method that introduces a slot: the bytes before it in some vtable.
    VtableOffset(u32),
    /// As recorded for a virtual method: its index in the primary vtable of its class.
    VtableIndex(u32),
    Signed(i64),
    Unsigned(u64),
    Float(f64),
    Text(Name),
    Null,
    /// Its offset, slot or value is unknown for a reason of its own, which the name gives.
    Unknown(Name),
    /// A solver could not find its offset or slot, for the reason at this position in its class's layout.
    Unsolved(u32),
}

#[derive(Clone, Copy, Debug)]
enum Tag {
    None,
    Offset,
    Slot,
    VtableSlot,
    VbtableIndex,
    VbaseOffsetPosition,
    VtableOffset,
    VtableIndex,
    Signed,
    Unsigned,
    Float,
    Text,
    Null,
    Unknown,
    Unsolved,
}

/// The [`Datum`] is held as a tag and a word, apart, so that the tag shares the padding.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MemberData {
    /// Empty for a base, an interface and a hidden pointer.
    pub(crate) name: Name,
    /// [`TypeId::NONE`] for an enumerator. A base names its definition, never a pointer to it.
    pub(crate) ty: TypeId,
    /// Its token, or the type index of its field list, in its owner's file.
    pub(crate) record: u32,
    pub(crate) kind: MemberKind,
    pub(crate) access: Access,
    pub(crate) flags: MemberFlags,
    /// The logarithm of a stated alignment plus one, or 0.
    alignment: u8,
    tag: Tag,
    word: u64,
}

const _: () = assert!(size_of::<MemberData>() == 32);

impl MemberData {
    #[inline]
    pub(crate) fn new(kind: MemberKind, name: Name, ty: TypeId, datum: Datum) -> Self {
        let (access, flags) = (Access::Unspecified, MemberFlags::empty());
        let mut member = Self {
            name,
            ty,
            record: 0,
            kind,
            access,
            flags,
            alignment: 0,
            tag: Tag::None,
            word: 0,
        };
        member.set(datum);
        member
    }

    /// Anything but a power of two is no alignment.
    pub(crate) fn set_alignment(&mut self, alignment: u64) {
        self.alignment = if alignment.is_power_of_two() {
            alignment.ilog2() as u8 + 1
        } else {
            0
        };
    }

    #[inline]
    pub(crate) fn set(&mut self, datum: Datum) {
        (self.tag, self.word) = match datum {
            Datum::None => (Tag::None, 0),
            Datum::Offset(offset) => (Tag::Offset, offset),
            Datum::Slot(slot) => (Tag::Slot, slot.into()),
            Datum::VtableSlot { slot, table } => {
                (Tag::VtableSlot, u64::from(table.0) << 32 | u64::from(slot))
            }
            Datum::VbtableIndex(index) => (Tag::VbtableIndex, index.into()),
            Datum::VbaseOffsetPosition(bytes) => (Tag::VbaseOffsetPosition, bytes.into()),
            Datum::VtableOffset(offset) => (Tag::VtableOffset, offset.into()),
            Datum::VtableIndex(index) => (Tag::VtableIndex, index.into()),
            Datum::Unsolved(position) => (Tag::Unsolved, position.into()),
            Datum::Signed(value) => (Tag::Signed, value.cast_unsigned()),
            Datum::Unsigned(value) => (Tag::Unsigned, value),
            Datum::Float(value) => (Tag::Float, value.to_bits()),
            Datum::Text(text) => (Tag::Text, text.0),
            Datum::Null => (Tag::Null, 0),
            Datum::Unknown(reason) => (Tag::Unknown, reason.0),
        };
    }

    #[inline]
    pub(crate) fn datum(&self) -> Datum {
        let word = self.word;
        match self.tag {
            Tag::None => Datum::None,
            Tag::Offset => Datum::Offset(word),
            Tag::Slot => Datum::Slot(word as u32),
            Tag::VtableSlot => Datum::VtableSlot {
                slot: word as u32,
                table: TypeId((word >> 32) as u32),
            },
            Tag::VbtableIndex => Datum::VbtableIndex(word as u32),
            Tag::VbaseOffsetPosition => Datum::VbaseOffsetPosition(word as u32),
            Tag::VtableOffset => Datum::VtableOffset(word as u32),
            Tag::VtableIndex => Datum::VtableIndex(word as u32),
            Tag::Unsolved => Datum::Unsolved(word as u32),
            Tag::Signed => Datum::Signed(word.cast_signed()),
            Tag::Unsigned => Datum::Unsigned(word),
            Tag::Float => Datum::Float(f64::from_bits(word)),
            Tag::Text => Datum::Text(Name(word)),
            Tag::Null => Datum::Null,
            Tag::Unknown => Datum::Unknown(Name(word)),
        }
    }
}

impl super::Member<'_> {
    /// The alignment that the file states for it: from `alignas` on it or on its typedef, or as it is a vector.
    pub fn alignment(self) -> Option<u64> {
        self.data
            .alignment
            .checked_sub(1)
            .map(|logarithm| 1 << logarithm)
    }
}
