//! Numbers and text from bytes.

use super::value::{Text, Value};
use crate::graph::{Bits, ByteOrder, Definition, Encoding, Graph, Shape, Type};
use crate::memory::Memory;
use crate::{Os, Target, limits};

/// The unsigned integer of `size` bytes at `address`, where `size` is at most 16.
pub(super) fn integer(
    memory: &dyn Memory,
    order: ByteOrder,
    address: u64,
    size: u64,
) -> Option<u128> {
    let mut buffer = [0; 16];
    let bytes = buffer.get_mut(..usize::try_from(size).ok()?)?;
    if memory.read(address, bytes) < bytes.len() {
        return None;
    }
    if order == ByteOrder::Big {
        bytes.reverse();
    }
    Some(u128::from_le_bytes(buffer))
}

/// The lowest `width` bits of `raw`.
pub(super) fn low_bits(raw: u128, width: u64) -> u128 {
    raw & u128::MAX.unbounded_shr(128u64.saturating_sub(width) as u32)
}

/// A plain `char` is unsigned where the Arm or the big-endian ABIs for Unix apply.
fn is_signed(ty: Type<'_>) -> bool {
    let graph = ty.graph();
    match ty.storage().shape() {
        Shape::Definition(definition) => definition
            .underlying()
            .is_some_and(|it| it.definition().is_none() && is_signed(it)),
        Shape::Primitive {
            name,
            encoding: Encoding::Char,
        } => {
            let is_x86 = matches!(graph.target(), Some(Target::X86 | Target::X64));
            name == "char" && ty.size() == Some(1) && (is_x86 || graph.system() == Os::Windows)
        }
        _ => ty.encoding() == Some(Encoding::Signed),
    }
}

/// The value of a primitive type or an enum of `size` bytes, whose storage unit holds `raw`.
pub(super) fn number<'g>(
    ty: Type<'g>,
    raw: u128,
    size: u64,
    bits: Option<Bits>,
) -> Option<Value<'g>> {
    let width = bits
        .map_or(8 * size, |bits| bits.width.into())
        .clamp(1, 128);
    let raw = low_bits(
        raw.unbounded_shr(bits.map_or(0, |bits| bits.offset.into())),
        width,
    );
    Some(match (ty.encoding(), size) {
        (Some(Encoding::Bool), _) if raw <= 1 => Value::Bool(raw == 1),
        (Some(Encoding::Float), 4) => Value::Float(f32::from_bits(raw as u32).into()),
        (Some(Encoding::Float), 8) => Value::Float(f64::from_bits(raw as u64)),
        (Some(Encoding::Float), 10..) if is_x87(ty) => Value::Float(from_x87(raw)),
        (Some(Encoding::Float | Encoding::Other | Encoding::Void), _) => return None,
        _ if is_signed(ty) => Value::Signed((raw << (128 - width)).cast_signed() >> (128 - width)),
        _ => Value::Unsigned(raw),
    })
}

fn is_x87(ty: Type<'_>) -> bool {
    matches!(ty.graph().target(), Some(Target::X86 | Target::X64))
        && matches!(ty.storage().shape(), Shape::Primitive { name, .. } if name == "long double")
}

/// The nearest `f64` to a number of 80 bits.
fn from_x87(raw: u128) -> f64 {
    let (fraction, exponent) = (raw as u64, (raw >> 64) as i32 & 0x7fff);
    let magnitude = match exponent {
        0x7fff if fraction << 1 == 0 => f64::INFINITY,
        0x7fff => f64::NAN,
        // In two steps, as one power of two could overflow where the product does not.
        _ => [
            (exponent - 16446) / 2,
            exponent - 16446 - (exponent - 16446) / 2,
        ]
        .into_iter()
        .fold(fraction as f64, |value, power| value * 2f64.powi(power)),
    };
    if raw >> 79 & 1 == 1 {
        -magnitude
    } else {
        magnitude
    }
}

/// The size of a character, if `ty` is one. In C, the wide ones are typedefs of integers.
pub(super) fn character_size(ty: Type<'_>) -> Option<u64> {
    let inner = |ty: &Type<'_>| match (ty.typedef(), ty.shape()) {
        (Some(typedef), _) => Some(typedef.target().written_id()),
        (None, Shape::Modified { target, .. }) => Some(target.written_id()),
        _ => None,
    };
    let graph = ty.graph();
    let written = std::iter::successors(Some(ty), |ty| inner(ty).map(|id| graph.get(id)))
        .take(limits::TYPE_DEPTH);
    let is_wide = written
        .filter_map(Type::typedef)
        .any(|it| matches!(it.name_bytes(), b"wchar_t" | b"char16_t" | b"char32_t"));
    ty.size().filter(|size| {
        matches!(size, 1 | 2 | 4) && (is_wide || ty.encoding() == Some(Encoding::Char))
    })
}

/// The text at `address`, in characters of `size` bytes. It has `length` of them at most, and ends at a null if
/// `ends_at_null`. It is `None` if the memory lacks the first.
pub(super) fn text(
    memory: &dyn Memory,
    graph: &Graph,
    address: u64,
    size: u64,
    length: u64,
    ends_at_null: bool,
) -> Option<Text> {
    let mut bytes = vec![0; (length.min(limits::READ_TEXT as u64) * size) as usize];
    let present = memory.read(address, &mut bytes).min(bytes.len());
    let unit = |bytes: &[u8]| match graph.byte_order() {
        ByteOrder::Big => bytes
            .iter()
            .fold(0, |unit, &byte| unit << 8 | u32::from(byte)),
        _ => bytes
            .iter()
            .rfold(0, |unit, &byte| unit << 8 | u32::from(byte)),
    };
    let mut units = Vec::from_iter(bytes[..present].chunks_exact(size as usize).map(unit));
    if units.is_empty() && length > 0 {
        return None;
    }
    let end = units
        .iter()
        .position(|&unit| unit == 0)
        .filter(|_| ends_at_null);
    let is_cut = end.is_none() && (units.len() as u64) < length;
    units.truncate(end.unwrap_or(usize::MAX));
    let text = match size {
        1 => String::from_utf8_lossy(&bytes[..units.len()]).into_owned(),
        2 => String::from_utf16_lossy(&Vec::from_iter(units.iter().map(|&unit| unit as u16))),
        _ => units
            .iter()
            .map(|&unit| char::from_u32(unit).unwrap_or(char::REPLACEMENT_CHARACTER))
            .collect(),
    };
    Some(Text { text, is_cut })
}

impl Definition<'_> {
    /// For an enum, the enumerator that has `value`. If its enumerators are flags, it is those that make the value up:
    /// `Read | Write | 0x40`.
    pub fn value_name(self, value: i128) -> Option<String> {
        let bits = |value: i128| {
            low_bits(
                value.cast_unsigned(),
                self.size().unwrap_or(16).saturating_mul(8),
            )
        };
        let all = self.enumerators().filter_map(|it| match it.value()? {
            crate::graph::Value::Integer(value) => Some((bits(value), it)),
            _ => None,
        });
        if let Some((_, exact)) = all.clone().find(|&(it, _)| it == bits(value)) {
            return Some(exact.name().into_owned());
        }
        let flags = all.clone().filter(|(it, _)| it.is_power_of_two());
        let (known, count) = (
            flags.clone().fold(0, |known, (it, _)| known | it),
            flags.clone().count(),
        );
        // 0, 1, 2 is a list, and so is an enum with about as many other values as flags.
        let others = Vec::from_iter(all.filter(|&(it, _)| it != 0 && !it.is_power_of_two()));
        if count < 3 + others.len() || others.iter().any(|(it, _)| it & !known != 0) {
            return None;
        }
        let (mut left, mut names) = (bits(value), Vec::new());
        for (flag, enumerator) in flags {
            names.extend((left & flag != 0).then(|| enumerator.name().into_owned()));
            left &= !flag;
        }
        (!names.is_empty()).then(|| {
            [
                names,
                Vec::from_iter((left != 0).then(|| format!("{left:#x}"))),
            ]
            .concat()
            .join(" | ")
        })
    }
}
