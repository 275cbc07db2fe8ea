//! The numbers and pointers that a small type is made of.

use crate::budget::Budget;
use crate::graph::{Definition, Encoding, Kind, Member, MemberKind, Shape, Type, WideFloat};
use crate::limits;
use crate::walk::{Subobject, hash};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Sort {
    /// An integer, an enum or a pointer.
    Integer,
    Float,
    /// Intel's `long double`.
    X87,
    /// A vector, a complex number, or a class that is only declared.
    Other,
}

#[derive(Clone, Copy, Debug, Hash)]
pub(super) struct Scalar {
    pub(super) sort: Sort,
    /// For a bit field, these are the bytes that its bits touch.
    pub(super) offset: u64,
    pub(super) size: u64,
    /// False where packing has put it at an odd place.
    pub(super) is_aligned: bool,
}

/// `None` if a part of `ty` could not be read.
pub(super) fn scalars(ty: Definition<'_>) -> Option<Vec<Scalar>> {
    let mut scalars = Vec::new();
    let mut budget = Budget::new(limits::PASSING_STEPS);
    let mut walk = ty.subobjects();
    while let Some(part) = walk.next_within(&mut budget) {
        let part = part.ok()?;
        let sort = match part.ty().storage().shape() {
            Shape::Definition(record) if record.incomplete().is_some() => return None,
            Shape::Definition(record) if record.kind() != Kind::Enum => continue,
            Shape::Array { .. } if !part.member().is_some_and(may_be_vector) => continue,
            Shape::Unknown { .. } => return None,
            _ => sort_of(part.ty()),
        };
        walk.skip_inside();
        scalars.push(scalar(&part, sort));
    }
    Some(scalars)
}

/// A vector is recorded as an array that is aligned to its size.
fn may_be_vector(member: Member<'_>) -> bool {
    member.kind() == MemberKind::Field
        && member.alignment().is_some()
        && member.alignment() == member.size()
}

fn sort_of(ty: Type<'_>) -> Sort {
    match ty.storage().shape() {
        Shape::Primitive { name, encoding } => match encoding {
            Encoding::Float if ty.size() > Some(8) && is_x87(ty, &name) => Sort::X87,
            Encoding::Float => Sort::Float,
            Encoding::Other if !name.contains("nullptr") => Sort::Other,
            _ => Sort::Integer,
        },
        Shape::Pointer { .. } | Shape::Definition(_) => Sort::Integer,
        _ => Sort::Other,
    }
}

fn is_x87(ty: Type<'_>, name: &str) -> bool {
    ty.graph().machine().long_double == Some(WideFloat::X87) && !name.contains("128")
}

fn scalar(part: &Subobject<'_>, sort: Sort) -> Scalar {
    let (Some(offset), Some(size)) = (part.offset(), part.size()) else {
        return Scalar {
            sort: Sort::Other,
            offset: 0,
            size: 0,
            is_aligned: true,
        };
    };
    if let Some(bits) = part.member().and_then(Member::bits) {
        let first = u64::from(bits.offset) / 8;
        let end = (u64::from(bits.offset) + u64::from(bits.width)).div_ceil(8);
        return Scalar {
            sort,
            offset: offset.saturating_add(first),
            size: end - first,
            is_aligned: true,
        };
    }
    // A pointer to a method is two words.
    let alignment = if sort == Sort::Integer {
        size.min(8)
    } else {
        size
    };
    Scalar {
        sort,
        offset,
        size,
        is_aligned: offset.is_multiple_of(alignment.max(1)),
    }
}

/// A hash of all that any machine's rules go by. No rule tells one set of aligned integers from another.
pub(super) fn outline(scalars: &[Scalar]) -> u64 {
    if scalars
        .iter()
        .all(|scalar| scalar.sort == Sort::Integer && scalar.is_aligned)
    {
        hash(scalars.is_empty())
    } else {
        hash(scalars)
    }
}
