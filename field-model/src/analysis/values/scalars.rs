//! Numbers and text from bytes.

use super::value::{Text, Value};
use crate::graph::{ByteOrder, Definition, Encoding, Graph, Shape, Type, WideFloat};
use crate::limits;
use crate::memory::Memory;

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

/// `None` for a character type whose sign is not known.
fn is_signed(ty: Type<'_>) -> Option<bool> {
    let ty = ty
        .definition()
        .and_then(Definition::underlying)
        .unwrap_or(ty);
    let machine = ty.graph().machine();
    match ty.storage().shape() {
        Shape::Primitive {
            name,
            encoding: Encoding::Char,
        } => match &*name {
            "char" if ty.size() == Some(1) => machine.char_is_signed,
            "wchar_t" => machine.wchar_is_signed,
            _ => Some(false),
        },
        _ => Some(ty.encoding() == Some(Encoding::Signed)),
    }
}

/// The bits of an integer that hold its value, where its name says so: `_BitInt(17)`, or Zig's `u17`.
fn precision(ty: Type<'_>) -> Option<u64> {
    let Shape::Primitive {
        name,
        encoding: Encoding::Signed | Encoding::Unsigned,
    } = ty.storage().shape()
    else {
        return None;
    };
    let digits = match name.strip_suffix(')') {
        Some(start) => start.split_once("_BitInt(")?.1,
        None => name.strip_prefix(['i', 'u'])?,
    };
    digits.parse().ok()
}

/// The value of a primitive type or an enum, whose storage unit holds `raw` in the machine's byte order. It is `None`
/// if the bytes cannot be read as a number.
pub(super) fn number(ty: Type<'_>, raw: u128) -> Option<Value<'_>> {
    let size = ty.size()?;
    let raw = if ty.byte_order() == ty.graph().byte_order() {
        raw
    } else {
        raw.swap_bytes()
            .unbounded_shr(128u64.saturating_sub(8 * size) as u32)
    };
    let (offset, width) = match ty.shape() {
        Shape::BitField { bits, .. } => (bits.offset.into(), bits.width.into()),
        _ => (0, precision(ty).unwrap_or(u64::MAX).min(8 * size)),
    };
    let width = width.clamp(1, 128);
    let raw = low_bits(raw.unbounded_shr(offset), width);
    match ty.encoding() {
        Some(Encoding::Bool) if raw <= 1 => Some(Value::Bool(raw == 1)),
        Some(Encoding::Float) => float(ty, raw, size).map(Value::Float),
        Some(Encoding::Other | Encoding::Void) => None,
        _ => match is_signed(ty) {
            Some(true) => Some(Value::Signed(
                (raw << (128 - width)).cast_signed() >> (128 - width),
            )),
            None if raw >> (width - 1) == 1 => None,
            _ => Some(Value::Unsigned(raw)),
        },
    }
}

/// The nearest `f64` to a floating-point number, if its form is known.
fn float(ty: Type<'_>, raw: u128, size: u64) -> Option<f64> {
    let Shape::Primitive { name, .. } = ty.storage().shape() else {
        return None;
    };
    let machine = ty.graph().machine();
    let form = match (&*name, size) {
        (_, 4) => return Some(f32::from_bits(raw as u32).into()),
        (_, 8) => return Some(f64::from_bits(raw as u64)),
        ("__float128" | "_Float128" | "__ieee128" | "f128", 16) => WideFloat::Binary128,
        ("__float80" | "real(kind=10)", 10..) => WideFloat::X87,
        // The last two are D's and Ada's names for it.
        ("long double" | "real" | "long_long_float", 10..) => match machine.long_double {
            Some(form) => form,
            // In each other form these bits would be a number below 1e-300 that no arithmetic gives.
            None if is_plainly_x87(raw) && machine.byte_order == ByteOrder::Little => {
                WideFloat::X87
            }
            None => return None,
        },
        _ => return None,
    };
    match (form, size) {
        (WideFloat::X87, _) => Some(from_x87(raw)),
        (WideFloat::Binary128, 16) => Some(from_binary128(raw)),
        (WideFloat::DoubleDouble, 16) => {
            Some(f64::from_bits(raw as u64) + f64::from_bits((raw >> 64) as u64))
        }
        _ => None,
    }
}

/// Whether `raw` is zero, or has an exponent and an integer bit where x87 has them, and nothing above.
fn is_plainly_x87(raw: u128) -> bool {
    raw == 0 || raw >> 80 == 0 && raw >> 63 & 1 == 1 && raw >> 64 & 0x7fff != 0
}

/// `fraction` times two to the power `exponent`.
fn scaled(fraction: f64, exponent: i32) -> f64 {
    // In two steps, as one power of two could overflow where the product does not.
    fraction * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2)
}

fn from_binary128(raw: u128) -> f64 {
    let (fraction, exponent) = (low_bits(raw, 112), (raw >> 112) as i32 & 0x7fff);
    let magnitude = match exponent {
        0 => 0.0,
        0x7fff if fraction == 0 => f64::INFINITY,
        0x7fff => f64::NAN,
        _ => scaled((1 << 112 | fraction) as f64, exponent - 16383 - 112),
    };
    if raw >> 127 == 1 {
        -magnitude
    } else {
        magnitude
    }
}

/// The nearest `f64` to a number of 80 bits.
fn from_x87(raw: u128) -> f64 {
    let (fraction, exponent) = (raw as u64, (raw >> 64) as i32 & 0x7fff);
    let magnitude = match exponent {
        0x7fff if fraction << 1 == 0 => f64::INFINITY,
        0x7fff => f64::NAN,
        _ => scaled(fraction as f64, exponent - 16383 - 63),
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
        (*size == 1 || matches!(size, 2 | 4) && ty.byte_order() == graph.byte_order())
            && (is_wide || ty.encoding() == Some(Encoding::Char))
    })
}

/// Characters in memory.
pub(super) struct Characters {
    pub(super) address: u64,
    /// The bytes of each: 1, 2 or 4.
    pub(super) size: u64,
    /// How many there are at most.
    pub(super) length: u64,
    pub(super) ends_at_null: bool,
}

impl Characters {
    /// Reads `limit` of them at most. It is `None` if the memory lacks the first.
    pub(super) fn read(&self, memory: &dyn Memory, graph: &Graph, limit: u64) -> Option<Text> {
        let size = self.size as usize;
        let mut bytes = vec![0; self.length.min(limit) as usize * size];
        let present = memory.read(self.address, &mut bytes).min(bytes.len());
        let mut count = present / size;
        if count == 0 && self.length > 0 {
            return None;
        }
        let mut is_cut = (count as u64) < self.length;
        let is_null = |unit: &[u8]| unit.iter().all(|&byte| byte == 0);
        if self.ends_at_null
            && let Some(end) = bytes[..present].chunks_exact(size).position(is_null)
        {
            (count, is_cut) = (end, false);
        }
        let text = decode(&bytes[..count * size], size, graph.byte_order());
        Some(Text { text, is_cut })
    }
}

fn decode(bytes: &[u8], size: usize, order: ByteOrder) -> String {
    let append = |unit: u32, &byte: &u8| unit << 8 | u32::from(byte);
    let units = bytes.chunks_exact(size).map(|bytes| match order {
        ByteOrder::Big => bytes.iter().fold(0, append),
        ByteOrder::Little => bytes.iter().rfold(0, append),
    });
    match size {
        1 => String::from_utf8_lossy(bytes).into_owned(),
        2 => String::from_utf16_lossy(&Vec::from_iter(units.map(|unit| unit as u16))),
        _ => units
            .map(|unit| char::from_u32(unit).unwrap_or(char::REPLACEMENT_CHARACTER))
            .collect(),
    }
}

impl Definition<'_> {
    /// For an enum, the enumerator that has `value`. If its enumerators are flags, it is those that make the value up:
    /// `Read | Write | 0x40`.
    pub fn value_name(self, value: i128) -> Option<String> {
        let bits = |value: i128| {
            low_bits(
                value.cast_unsigned(),
                self.size()
                    .unwrap_or(16)
                    .saturating_mul(self.graph().byte_bits()),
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
