//! Members whose offset and size are both known.

use std::ops::Range;

use crate::graph::{Binding, ByteOrder, Definition, Member, Shape};
use crate::{Error, ErrorKind, Result};

/// A member that takes the bytes from `start` up to `end`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Placed<'g> {
    pub(crate) member: Member<'g>,
    pub(crate) start: u64,
    pub(crate) end: u64,
    /// Where the storage unit of a bit field starts, if `start` and `end` were narrowed to the bytes that its bits touch.
    pub(crate) unit: Option<u64>,
    /// The lowest bit of a bit field within its unit, if it was moved.
    pub(crate) moved_bit: Option<u64>,
}

impl<'g> Placed<'g> {
    /// `None` for a member that is not stored in an instance, or whose offset or size is unknown.
    #[inline]
    pub(crate) fn new(member: Member<'g>) -> Option<Self> {
        if !member.kind().is_placed() {
            return None;
        }
        let start = member.offset()?;
        Some(Self {
            member,
            start,
            end: start.checked_add(member.size()?)?,
            unit: None,
            moved_bit: None,
        })
    }

    /// Where it is once the part around it, which starts at `from`, starts at `to`.
    pub(crate) fn shifted(self, from: u64, to: u64) -> Self {
        if let (Some(_), Some(bits)) = (self.unit, self.bits()) {
            let first = bits.start + self.byte_bits() * u128::from(to);
            let first = first.saturating_sub(self.byte_bits() * u128::from(from));
            return self.moved_to_bit(first.try_into().unwrap_or(u64::MAX));
        }
        let shift = |offset: u64| to.saturating_add(offset.saturating_sub(from));
        Self {
            start: shift(self.start),
            end: shift(self.end),
            ..self
        }
    }

    /// A bit field once it starts at the bit `first` of its owner, narrowed to the bytes that it touches.
    pub(super) fn moved_to_bit(self, first: u64) -> Self {
        let byte_bits = self.byte_bits() as u64;
        let width = self.member.bits().map_or(0, |bits| bits.width.into());
        let (start, end) = (
            first / byte_bits,
            first.saturating_add(width).div_ceil(byte_bits),
        );
        // Its unit is the aligned one, unless it is packed across two.
        let unit_size = self.member.size().unwrap_or(1).max(1);
        let aligned = start - start % unit_size;
        let unit = if end - aligned <= unit_size {
            aligned
        } else {
            start
        };
        let within = first - unit * byte_bits;
        Self {
            member: self.member,
            start,
            end,
            unit: Some(unit),
            moved_bit: Some(
                self.in_other_order(within..within.saturating_add(width))
                    .start,
            ),
        }
    }

    /// Whether both start at the same bit.
    pub(super) fn starts_with(&self, other: &Self) -> bool {
        let place = |placed: &Self| (placed.member, placed.unit, placed.moved_bit);
        self.start == other.start && (place(self) == place(other) || self.bits() == other.bits())
    }

    /// The bits of a bit field within its storage unit. Bit 0 is the least significant.
    pub(crate) fn bits_in_unit(&self) -> Option<Range<u64>> {
        let bits = self.member.bits()?;
        let lowest = self.moved_bit.unwrap_or(bits.offset.into());
        Some(lowest..lowest.saturating_add(bits.width.into()))
    }

    /// The member's own offset: for a bit field, that of its storage unit.
    pub(crate) fn offset(&self) -> u64 {
        self.unit.unwrap_or(self.start)
    }

    /// The bits in a byte of its machine.
    pub(crate) fn byte_bits(&self) -> u128 {
        self.member.owner().graph().byte_bits().into()
    }

    /// The bits of a bit field, counted from the start of its owner in the order in which a compiler hands them out.
    pub(crate) fn bits(&self) -> Option<Range<u128>> {
        let within = self.in_other_order(self.bits_in_unit()?);
        let unit = self.byte_bits() * u128::from(self.offset());
        Some(unit + u128::from(within.start)..unit + u128::from(within.end))
    }

    /// Converts bits of its storage unit between the order of significance and the order in which they are handed out.
    /// A big-endian compiler starts at the most significant bit.
    pub(super) fn in_other_order(&self, bits: Range<u64>) -> Range<u64> {
        if self.member.ty().byte_order() == ByteOrder::Little {
            return bits;
        }
        let unit_size = self.member.size().unwrap_or(0);
        let unit_bits = unit_size.saturating_mul(self.byte_bits() as u64);
        let start = unit_bits.saturating_sub(bits.end);
        start..start.saturating_add(bits.end - bits.start)
    }

    /// As [`Self::new`], for a member that is stored in an instance. The error says what is unknown.
    pub(crate) fn explained(member: Member<'g>) -> Result<Self, String> {
        Self::new(member).ok_or_else(|| why_unplaced(member))
    }
}

fn why_unplaced(member: Member<'_>) -> String {
    let label = member.label();
    if let Some(why) = member.unknown() {
        format!("the offset of `{label}` is unknown: {why}")
    } else if member.offset().is_none() {
        format!("the offset of `{label}` is unknown")
    } else if is_only_declared(member) {
        format!(
            "`{}` is only declared, so its size is unknown; give the debug file of its library as a reference, or \
             compile with -fstandalone-debug (clang) or -femit-class-debug-always (GCC)",
            member.ty().innermost()
        )
    } else if let Shape::Unknown { reason } = member.ty().innermost().shape() {
        format!("the size of `{label}` is unknown: {reason}")
    } else {
        format!("the size of `{label}`, a `{}`, is unknown", member.ty())
    }
}

/// Compilers leave out the definition of a class whose constructor or first virtual method is in another file.
fn is_only_declared(member: Member<'_>) -> bool {
    member.owner().graph().binding() == Binding::Offset
        && matches!(member.ty().innermost().shape(), Shape::Declared { .. })
}

impl<'g> Definition<'g> {
    /// Its size and every member that is stored in it, in the file's order, or why some of that is unknown.
    pub(crate) fn placed(self) -> Result<(u64, Vec<Placed<'g>>), String> {
        if let Some(reason) = self.placement().reason() {
            return Err(reason.message.clone());
        }
        if let Some(why) = self.missing_members() {
            return Err(why);
        }
        let size = self.size().ok_or("its size is not recorded")?;
        let members = self.members().filter(|member| member.kind().is_placed());
        let mut placed = Vec::with_capacity(members.clone().count());
        for member in members {
            placed.push(Placed::new(member).ok_or_else(|| why_unplaced(member))?);
        }
        Ok((size, placed))
    }

    /// The error for a question that needs a layout, when [`Self::placed`] gave `why`.
    pub(crate) fn no_layout(self, why: String) -> Error {
        Error::new(
            ErrorKind::UnknownLayout,
            format!("the layout of `{}` is unknown: {why}", self.name()),
        )
    }
}
