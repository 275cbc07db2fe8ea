//! One line of a type's table, in the compact form that `assets/data.js` reads.

use std::borrow::Cow;

use serde::ser::{Serialize, SerializeSeq, Serializer};

use crate::graph::{Bits, Encoding, Kind, Member, MemberKind, Shape, Type};

macro_rules! roles {
    ($($variant:ident = $word:literal,)*) => {
        /// What a row stands for, which decides its section and its colour.
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub(super) enum Role { $($variant,)* }

        impl Role {
            /// A row has the role's number, and the page has this list.
            pub(super) const WORDS: &[&str] = &[$($word,)*];
        }
    };
}

roles! {
    Integer = "integer",
    Float = "float",
    Pointer = "pointer",
    Enum = "enum",
    Composite = "composite",
    Bits = "bits",
    Base = "base",
    VirtualBase = "virtual-base",
    Hidden = "hidden",
    Union = "union",
    Struct = "struct",
    Variant = "variant",
    Hole = "hole",
    Tail = "tail",
    Deliberate = "deliberate",
    UnusedBits = "unused-bits",
    Enumerator = "enumerator",
    Static = "static",
    Interface = "interface",
    Method = "method",
}

impl Role {
    /// That of a field or a global of this type.
    pub(super) fn of_type(ty: Type<'_>) -> Self {
        match ty.innermost().shape() {
            Shape::Primitive {
                encoding: Encoding::Float,
                ..
            } => Self::Float,
            Shape::Primitive { .. } => Self::Integer,
            Shape::Pointer { .. } => Self::Pointer,
            Shape::Definition(held) if held.kind() == Kind::Enum => Self::Enum,
            _ => Self::Composite,
        }
    }

    /// `None` for what a page leaves out: nested types, friends, and methods that have no slot in a vtable.
    pub(super) fn of(member: Member<'_>) -> Option<Self> {
        Some(match member.kind() {
            MemberKind::Field if member.bits().is_some() => Self::Bits,
            MemberKind::Field => Self::of_type(member.ty()),
            MemberKind::Base => Self::Base,
            MemberKind::VirtualBase | MemberKind::IndirectVirtualBase => Self::VirtualBase,
            MemberKind::VtablePointer
            | MemberKind::VirtualBasePointer
            | MemberKind::VirtualDisplacement => Self::Hidden,
            MemberKind::Enumerator => Self::Enumerator,
            MemberKind::StaticField | MemberKind::Constant => Self::Static,
            MemberKind::Interface => Self::Interface,
            MemberKind::Method if member.slot().is_some() || member.unknown().is_some() => {
                Self::Method
            }
            MemberKind::Method | MemberKind::NestedType | MemberKind::Friend => return None,
        })
    }
}

/// A number that JavaScript would round is written as text.
#[derive(Clone, Copy)]
pub(super) struct Exact(pub(super) u64);

impl Serialize for Exact {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.0 < 1 << 53 {
            serializer.serialize_u64(self.0)
        } else {
            serializer.collect_str(&self.0)
        }
    }
}

pub(super) struct Row<'g> {
    pub(super) role: Role,
    pub(super) name: Cow<'g, str>,
    /// Its number among the chunk's spellings.
    pub(super) ty: Option<usize>,
    /// An offset, or a slot.
    pub(super) at: Option<u64>,
    pub(super) size: Option<u64>,
    pub(super) bits: Option<Bits>,
    /// How many unions, structs and variants it is inside.
    pub(super) depth: usize,
    /// Which of the overlapping arms it is drawn in, from 1; 0 where nothing overlaps it.
    pub(super) lane: usize,
    /// A value, a condition, or why something is unknown.
    pub(super) note: Cow<'g, str>,
    /// What it was made from, which is not written.
    pub(super) member: Option<Member<'g>>,
}

impl Row<'_> {
    pub(super) fn new(role: Role, at: Option<u64>, size: Option<u64>) -> Self {
        Self {
            role,
            name: "".into(),
            ty: None,
            at,
            size,
            bits: None,
            depth: 0,
            lane: 0,
            note: "".into(),
            member: None,
        }
    }
}

/// A list in the order of the fields, without the last ones where they say nothing.
impl Serialize for Row<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let has_note = !self.note.is_empty();
        let is_nested = has_note || self.depth > 0 || self.lane > 0;
        let mut list = serializer.serialize_seq(None)?;
        list.serialize_element(&(self.role as u8))?;
        list.serialize_element(&self.name)?;
        list.serialize_element(&self.ty)?;
        list.serialize_element(&self.at.map(Exact))?;
        list.serialize_element(&self.size.map(Exact))?;
        if is_nested || self.bits.is_some() {
            list.serialize_element(&self.bits.map(|bits| [bits.offset, bits.width]))?;
        }
        if is_nested {
            list.serialize_element(&self.depth)?;
            list.serialize_element(&self.lane)?;
        }
        if has_note {
            list.serialize_element(&self.note)?;
        }
        list.end()
    }
}
