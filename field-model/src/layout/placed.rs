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
    /// The lowest bit of a bit field in its storage unit, if a new order has moved it there.
    pub(crate) moved_to_bit: Option<u8>,
}

impl<'g> Placed<'g> {
    /// `None` for a member that is not stored in an instance, or whose offset or size is unknown.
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
            moved_to_bit: None,
        })
    }

    /// The member's own offset: for a bit field, that of its storage unit.
    pub(super) fn offset(&self) -> u64 {
        self.unit.unwrap_or(self.start)
    }

    /// The bits in a byte of its machine.
    pub(crate) fn byte_bits(&self) -> u128 {
        self.member.owner().graph().byte_bits().into()
    }

    /// The bits of a bit field, counted from the lowest of its storage unit.
    pub(super) fn bits_in_unit(&self) -> Option<Range<u64>> {
        let bits = self.member.bits()?;
        let lowest = u64::from(self.moved_to_bit.unwrap_or(bits.offset));
        Some(lowest..lowest + u64::from(bits.width))
    }

    /// This bit field with its first bit at `first`, in a storage unit that is aligned to `alignment` if it can be.
    /// It is `None` if no unit holds it there.
    pub(crate) fn at_bit(self, first: u64, alignment: u64) -> Option<Self> {
        let (byte_bits, size) = (self.byte_bits() as u64, self.member.size()?);
        let (byte, width) = (first / byte_bits, u64::from(self.member.bits()?.width));
        for start in [byte - byte % alignment, byte] {
            let within = first - start * byte_bits;
            if within + width <= size.saturating_mul(byte_bits) {
                return Some(Self {
                    member: self.member,
                    start,
                    end: start.checked_add(size)?,
                    unit: None,
                    moved_to_bit: Some(
                        self.in_other_order(within..within + width)
                            .start
                            .try_into()
                            .ok()?,
                    ),
                });
            }
        }
        None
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
            "`{}` is only declared, so its size is unknown; with clang, compile with -fstandalone-debug, and with \
             GCC, with -femit-class-debug-always",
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
            placed.push(Placed::explained(member)?);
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
