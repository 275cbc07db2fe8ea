//! The row model: a type's layout as a tree of members, groups and gaps.

use std::ops::Range;

use super::padding::Padding;
use crate::graph::{Definition, Member, Variant};

/// What an instance of a type holds, in the order in which its declaration is printed.
///
/// Enumerators, statics and methods take no room in an instance, so they have no rows. [`Definition::members`] lists
/// them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Layout<'g> {
    /// The type that is laid out.
    pub definition: Definition<'g>,
    /// Its size in bytes.
    pub size: Option<u64>,
    /// What it wastes, or why some of its layout is unknown. In that case the rows are its members with what is known
    /// of each, and there are no groups or gaps.
    pub padding: Result<Padding, String>,
    /// The rows follow each other in memory. Those of a union, and the variants of a Rust enum, overlap.
    pub rows: Vec<Row<'g>>,
    /// Whether some row is [`closed_at_limit`](Row::closed_at_limit).
    pub truncated: bool,
}

/// A member, a group of members, or a gap.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Row<'g> {
    /// What the row stands for.
    pub kind: RowKind<'g>,
    /// Its distance in bytes from the start of the outermost type. For bits, that of their storage unit. It is `None`
    /// if it is unknown, for a variant, and for a field that has a [slot](Member::slot) and no offset.
    pub offset: Option<u64>,
    /// The bytes that it takes. For bits, those of their storage unit. For a variant, those of its fields. A base
    /// ends where a later member moves into its tail padding.
    pub size: Option<u64>,
    /// For a bit field or unused bits, the bits within the storage unit. Bit 0 is the least significant.
    pub bits: Option<Range<u64>>,
    /// The rows inside a group, a variant, or a base or member that was opened.
    pub rows: Vec<Row<'g>>,
    /// Whether this member would have been opened, but for a limit on the depth or on the number of rows.
    pub closed_at_limit: bool,
}

/// What a [`Row`] stands for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum RowKind<'g> {
    /// A field, a base, a hidden pointer, or the tag of a Rust enum.
    Member(Member<'g>),
    /// The storage unit of some bit fields or, where the ABI lets other members into a unit, the bytes that they
    /// touch. Its rows are those fields and the unused bits around them.
    BitFields,
    /// An anonymous union. Each of its rows is one arm.
    Union,
    /// An anonymous struct, which is an arm of a union.
    Struct,
    /// A variant of a Rust enum, or a state of a future. Its rows are its fields.
    Variant(Variant<'g>),
    /// Bytes between members that nothing uses.
    Hole,
    /// Bytes that this arm of a union skips, and another arm uses.
    UnusedInArm,
    /// Bytes after the last member.
    TailPadding,
    /// Bytes that a raised alignment asks for, before a member or after the last.
    DeliberatePadding,
    /// Bits of a storage unit that none of its bit fields uses.
    UnusedBits,
    /// Bytes that the type takes, though the file lists no member for them.
    Unlisted,
}

impl<'g> Row<'g> {
    pub(super) fn new(kind: RowKind<'g>, offset: Option<u64>, size: Option<u64>) -> Self {
        Self {
            kind,
            offset,
            size,
            bits: None,
            rows: Vec::new(),
            closed_at_limit: false,
        }
    }

    /// The member that it stands for, if it is one.
    pub fn member(&self) -> Option<Member<'g>> {
        match self.kind {
            RowKind::Member(member) => Some(member),
            _ => None,
        }
    }

    /// Whether it stands for bytes or bits that hold nothing.
    pub fn is_gap(&self) -> bool {
        matches!(
            self.kind,
            RowKind::Hole
                | RowKind::DeliberatePadding
                | RowKind::UnusedInArm
                | RowKind::TailPadding
                | RowKind::UnusedBits
        )
    }

    /// Its own member, or the first one in its group.
    pub(crate) fn first_member(&self) -> Option<Member<'g>> {
        self.member()
            .or_else(|| self.rows.iter().find_map(Self::first_member))
    }
}
