//! The arguments of custom attributes.

use alloc::vec::Vec;

use crate::rows::{Attribute, RowId};
use crate::signature::Reader;
use crate::{Cause, DataType, Image, Record, Result, StringId, Type};

const ARRAY: u8 = 0x1d;
const NAMED_FIELD: u8 = 0x53;
const NAMED_PROPERTY: u8 = 0x54;

/// A value given to an attribute.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Argument {
    /// A `bool`.
    Bool(bool),
    /// A `char`.
    Char(char),
    /// A signed integer.
    Signed(i64),
    /// An unsigned integer.
    Unsigned(u64),
    /// A `float` or `double`.
    Float(f64),
    /// A string, or the name of a `typeof`: see [`Image::string`].
    String(StringId),
    /// An array.
    Array(Vec<Argument>),
    /// An enum or a typed array, for which the processor wrote nothing.
    Dropped,
}

/// All that is given to an attribute.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Arguments {
    /// The constructor's arguments.
    pub fixed: Vec<Argument>,
    /// The fields that are set, by name.
    pub fields: Vec<(StringId, Argument)>,
    /// The properties that are set, by name.
    pub properties: Vec<(StringId, Argument)>,
}

impl Reader<'_, '_> {
    /// Unlike a signature, a value is tagged with ECMA-335's code for its type.
    fn value_of(&mut self, code: u8, depth: usize) -> Result<Argument> {
        self.spend(depth)?;
        Ok(match code {
            0x02 => Argument::Bool(self.byte()? != 0),
            0x03 => {
                // The processor writes a character as UTF-8.
                let len = self.peek().map_or(1, |first| first.leading_ones().max(1));
                let text = str::from_utf8(self.bytes(len as usize)?).ok();
                Argument::Char(
                    text.and_then(|text| text.chars().next())
                        .ok_or_else(|| self.error(Cause::Encoding))?,
                )
            }
            0x04 => Argument::Signed(i8::from_le_bytes(self.array()?).into()),
            0x05 => Argument::Unsigned(self.byte()?.into()),
            0x06 => Argument::Signed(i16::from_le_bytes(self.array()?).into()),
            0x07 => Argument::Unsigned(u16::from_le_bytes(self.array()?).into()),
            0x08 => Argument::Signed(i32::from_le_bytes(self.array()?).into()),
            0x09 => Argument::Unsigned(u32::from_le_bytes(self.array()?).into()),
            0x0a => Argument::Signed(i64::from_le_bytes(self.array()?)),
            0x0b => Argument::Unsigned(u64::from_le_bytes(self.array()?)),
            0x0c => Argument::Float(f32::from_le_bytes(self.array()?).into()),
            0x0d => Argument::Float(f64::from_le_bytes(self.array()?)),
            0x0e => Argument::String(StringId(u16::from_le_bytes(self.array()?))),
            ARRAY => {
                let [element, count] = self.array()?;
                Argument::Array(
                    (0..count)
                        .map(|_| self.value_of(element, depth + 1))
                        .collect::<Result<_>>()?,
                )
            }
            code => {
                return Err(self.error(Cause::Code {
                    code,
                    expected: "the type of an attribute's argument",
                }));
            }
        })
    }

    fn value(&mut self) -> Result<Argument> {
        let code = self.byte()?;
        self.value_of(code, 0)
    }

    fn fixed_argument(&mut self, parameter: &Type) -> Result<Argument> {
        match parameter {
            Type::Array(element) if **element == Type::Primitive(DataType::OBJECT) => {
                Ok(Argument::Array(
                    (0..self.byte()?)
                        .map(|_| self.value())
                        .collect::<Result<_>>()?,
                ))
            }
            Type::Array(_) if self.peek() != Some(ARRAY) => Ok(Argument::Dropped),
            Type::ValueType(_) => Ok(Argument::Dropped),
            _ => self.value(),
        }
    }

    pub(crate) fn arguments(&mut self, attribute: &Record<Attribute>) -> Result<Arguments> {
        let signature = match attribute.constructor.get(self.image.format()) {
            Some(RowId::MethodDef(index)) => self.image.row(index)?.signature,
            Some(RowId::MethodRef(index)) => self.image.row(index)?.signature,
            _ => return Err(attribute.error(Cause::NoTarget)),
        };
        let mut arguments = Arguments::default();
        for parameter in &self.image.method_signature(signature)?.parameters {
            arguments.fixed.push(self.fixed_argument(parameter)?);
        }
        for _ in 0..u16::from_le_bytes(self.array()?) {
            let list = match self.byte()? {
                NAMED_FIELD => &mut arguments.fields,
                NAMED_PROPERTY => &mut arguments.properties,
                code => {
                    return Err(self.error(Cause::Code {
                        code,
                        expected: "the start of a named argument",
                    }));
                }
            };
            list.push((StringId(u16::from_le_bytes(self.array()?)), self.value()?));
        }
        Ok(arguments)
    }
}

impl Image<'_> {
    /// An attribute's arguments.
    ///
    /// The processor writes no value for a named argument that is an enum, and leaves no sign of that. Such an
    /// attribute fails to decode, or takes the bytes that follow it for the value, as it does on the device.
    pub fn arguments(&self, attribute: &Record<Attribute>) -> Result<Arguments> {
        Reader::new(self, attribute.arguments)?.arguments(attribute)
    }
}
