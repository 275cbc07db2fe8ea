//! One finding, and what followed from it.

use std::borrow::Cow;
use std::fmt;

use crate::Printable;
use crate::graph::{Member, MemberKind, Value};
use crate::keyword::keywords;

keywords! {
    /// The sorts of [`Change`]. Each is about a member if the change has one, and about the type if not.
    pub enum ChangeKind {
        /// It is only on the new side.
        Added = "added",
        /// It is only on the old side.
        Removed = "removed",
        /// It is the same under another name.
        Renamed = "renamed",
        /// It has another offset or slot, and nothing before it is the cause.
        Moved = "moved",
        /// It takes another number of bytes or bits.
        Resized = "resized",
        /// It has another type or signature, of the same size.
        Retyped = "retyped",
        /// An enumerator, a constant or the tag of a Rust variant has another value.
        Value = "value",
        /// Its kind, access, packing or another part of its declaration differs.
        Redeclared = "redeclared",
        /// An export passes or returns it by value, and it travels in other registers, or in memory.
        Passing = "passing",
    }
}

/// Something that was done to a type, an export or a typedef, as opposed to something that followed.
#[derive(Debug)]
#[non_exhaustive]
pub struct Change<'g> {
    /// Which sort of change it is.
    pub kind: ChangeKind,
    /// Whether code that was built against the old type can go wrong with the new one.
    pub breaking: bool,
    /// The member as it was, unless it was added or the change is about the whole type.
    pub old: Option<Member<'g>>,
    /// The member as it is, unless it was removed or the change is about the whole type.
    pub new: Option<Member<'g>>,
    /// The change in words. It holds names from the files; see [`Printable`].
    pub message: String,
    /// What it did to the rest of the type.
    pub consequences: Vec<Consequence<'g>>,
    /// For a breaking change, the id of its finding.
    pub id: Option<String>,
    /// Whether that finding is allowed, so that it does not fail the check.
    pub allowed: bool,
    /// For a function, the part that it is about: `return`, `convention`, `this`, `parameters` or a parameter's number.
    pub part: Option<String>,
}

impl<'g> Change<'g> {
    pub(super) fn of_type(kind: ChangeKind, breaking: bool, message: String) -> Self {
        Self {
            kind,
            breaking,
            old: None,
            new: None,
            message,
            consequences: Vec::new(),
            id: None,
            allowed: false,
            part: None,
        }
    }

    /// The member that it is about, on the new side if it is there.
    pub(crate) fn member(&self) -> Option<Member<'g>> {
        self.new.or(self.old)
    }

    pub(super) fn between(
        self,
        old: impl Into<Option<Member<'g>>>,
        new: impl Into<Option<Member<'g>>>,
    ) -> Self {
        Self {
            old: old.into(),
            new: new.into(),
            ..self
        }
    }
}

keywords! {
    /// The numbers that a [`Consequence`] can be about.
    pub enum Property {
        /// A member's offset in bytes.
        Offset = "offset",
        /// A bit field's offset in bits, from the start of the type.
        BitOffset = "bit_offset",
        /// A vtable slot, or a nanoFramework field's slot or static index.
        Slot = "slot",
        /// An enumerator's value.
        Value = "value",
        /// The size of a member or of the type; for a nanoFramework type, its size on the heap.
        Size = "size",
        /// The bytes that the type takes as a base.
        BaseSize = "base_size",
        /// The type's alignment.
        Alignment = "alignment",
    }
}

/// A number that differs only because of a [`Change`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Consequence<'g> {
    /// Whose number it is, on the new side if it is there; `None` for the type itself.
    pub member: Option<Member<'g>>,
    /// Which number it is.
    pub property: Property,
    /// What it was, if there was one.
    pub old: Option<i128>,
    /// What it is, if there is one.
    pub new: Option<i128>,
}

impl<'g> Consequence<'g> {
    pub(super) fn new(
        member: Option<Member<'g>>,
        property: Property,
        old: i128,
        new: i128,
    ) -> Self {
        Self {
            member,
            property,
            old: Some(old),
            new: Some(new),
        }
    }

    /// `hp: offset 8 -> 12`, safe to print. Slots and bits are counted, so they are always decimal.
    pub(crate) fn in_words(&self, radix: Radix) -> String {
        let radix = if matches!(self.property, Property::Slot | Property::BitOffset) {
            Radix::Decimal
        } else {
            radix
        };
        let subject = self
            .subject()
            .map(|subject| format!("{}: ", Printable(subject)))
            .unwrap_or_default();
        let number =
            |number: Option<i128>| number.map_or("none".to_owned(), |number| radix.number(number));
        format!(
            "{subject}{} {} -> {}",
            self.property.as_str().replace('_', " "),
            number(self.old),
            number(self.new)
        )
    }

    /// What to call its member. A static field may be another type's than the change is about.
    pub(crate) fn subject(&self) -> Option<Cow<'g, str>> {
        self.member.map(|member| match member.kind() {
            MemberKind::StaticField => format!("{}.{}", member.owner, member.name()).into(),
            _ => member.label(),
        })
    }
}

/// How offsets, sizes and values are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Radix {
    Decimal,
    Hex,
}

impl Radix {
    pub(crate) fn number(self, number: impl Into<i128>) -> String {
        match (self, number.into()) {
            (Self::Hex, number) if number < 0 => format!("-{:#x}", number.unsigned_abs()),
            (Self::Hex, number) => format!("{number:#x}"),
            (Self::Decimal, number) => number.to_string(),
        }
    }

    /// `size 8 -> 12`.
    pub(crate) fn sizes(self, old: u64, new: u64) -> String {
        format!("size {} -> {}", self.number(old), self.number(new))
    }

    pub(super) fn value(self, value: &Value<'_>) -> String {
        if let &Value::Integer(number) = value {
            self.number(number)
        } else {
            value.to_string()
        }
    }
}

/// Reads as `hp: offset 8 -> 12`, and is safe to print.
impl fmt::Display for Consequence<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.in_words(Radix::Decimal))
    }
}
