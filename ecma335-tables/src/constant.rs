//! The values of the `Constant` table (II.22.9): little-endian, with the type in a column of its own.

use alloc::string::String;

use crate::signature::{Primitive, code};
use crate::{ErrorKind, Handle, Result, reader::Reader, table::Constant};

/// A value that is known at compile time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(
    missing_docs,
    reason = "each variant is the primitive of the same name"
)]
pub enum ConstantValue {
    Boolean(bool),
    /// One UTF-16 unit.
    Char(u16),
    I1(i8),
    U1(u8),
    I2(i16),
    U2(u16),
    I4(i32),
    U4(u32),
    I8(i64),
    U8(u64),
    R4(f32),
    R8(f64),
    /// With U+FFFD for what is not valid text.
    String(String),
    /// A null reference.
    Null,
}

impl ConstantValue {
    /// The number, if the value is an integer, a character or a Boolean.
    pub fn to_integer(&self) -> Option<i128> {
        Some(match *self {
            Self::Boolean(value) => value.into(),
            Self::I1(value) => value.into(),
            Self::U1(value) => value.into(),
            Self::I2(value) => value.into(),
            Self::Char(value) | Self::U2(value) => value.into(),
            Self::I4(value) => value.into(),
            Self::U4(value) => value.into(),
            Self::I8(value) => value.into(),
            Self::U8(value) => value.into(),
            Self::R4(_) | Self::R8(_) | Self::String(_) | Self::Null => return None,
        })
    }

    /// Reads a primitive of a fixed width.
    pub(crate) fn read(reader: &mut Reader<'_>, primitive: Primitive) -> Result<Self> {
        Ok(match primitive {
            Primitive::Boolean => Self::Boolean(reader.u8()? != 0),
            Primitive::Char => Self::Char(reader.u16()?),
            Primitive::I1 => Self::I1(reader.u8()?.cast_signed()),
            Primitive::U1 => Self::U1(reader.u8()?),
            Primitive::I2 => Self::I2(reader.u16()?.cast_signed()),
            Primitive::U2 => Self::U2(reader.u16()?),
            Primitive::I4 => Self::I4(reader.u32()?.cast_signed()),
            Primitive::U4 => Self::U4(reader.u32()?),
            Primitive::I8 => Self::I8(reader.u64()?.cast_signed()),
            Primitive::U8 => Self::U8(reader.u64()?),
            Primitive::R4 => Self::R4(f32::from_bits(reader.u32()?)),
            Primitive::R8 => Self::R8(f64::from_bits(reader.u64()?)),
            other => return Err(reader.invalid("constant type", other as u8, 0)),
        })
    }
}

impl Handle<'_, Constant> {
    /// The value. A string is copied; `element_type` (0x0e) tells that beforehand.
    pub fn decode(self) -> Result<ConstantValue> {
        let (element_type, blob) = (self.element_type(), self.value()?);
        match Primitive::from_code(element_type) {
            Some(Primitive::String) => {
                let units = blob
                    .bytes()
                    .as_chunks()
                    .0
                    .iter()
                    .map(|unit| u16::from_le_bytes(*unit));
                let text = char::decode_utf16(units)
                    .map(|unit| unit.unwrap_or(char::REPLACEMENT_CHARACTER));
                Ok(ConstantValue::String(text.collect()))
            }
            Some(primitive) => ConstantValue::read(&mut Reader::new(blob, "constant"), primitive),
            None if element_type == code::CLASS => Ok(ConstantValue::Null),
            None => Err(self.error(ErrorKind::Invalid("constant type", element_type.into()))),
        }
    }
}
