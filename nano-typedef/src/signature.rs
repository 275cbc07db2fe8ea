//! Signatures: ECMA-335's, with other type codes, one-byte counts and no length in front.

use alloc::boxed::Box;
use alloc::vec::Vec;

use crate::limits::{MAX_NESTING, MAX_SIGNATURE_TYPES};
use crate::rows::{FieldDef, MethodDef, RowId, TypeDef};
use crate::{Cause, DataType, Error, Format, Image, Index, Result, SignatureId, Table};

/// The first byte of a field's signature.
pub(crate) const FIELD: u8 = 0x06;
const INSTANTIATION: u8 = 0x0a;
const GENERIC: u8 = 0x10;
const HAS_THIS: u8 = 0x20;
/// ECMA-335's two custom modifiers, which the v2 interpreter steps over.
const MODIFIERS: [u8; 2] = [0x1f, 0x20];
/// `WEAKCLASS` in v1 images from before 2021, when the three codes for generics were put in front of it.
const OLD_WEAKCLASS: DataType = DataType(0x18);

/// A type, as a signature spells it. A `TypeSpec` in a signature is replaced by the type that it stands for.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Type {
    /// A type with a code of its own: see [`DataType::system_name`].
    ///
    /// The processor writes `I4` and `U4` for the native integers, and `VOID` for what it cannot spell.
    Primitive(DataType),
    /// A reference type: a `TypeDef` or `TypeRef` row.
    Class(RowId),
    /// A struct or enum: a `TypeDef` or `TypeRef` row.
    ValueType(RowId),
    /// An array with one dimension.
    Array(Box<Type>),
    /// A `ref`.
    ByRef(Box<Type>),
    /// An unmanaged pointer.
    Pointer(Box<Type>),
    /// The type's generic parameter at this position.
    TypeParam(u8),
    /// The method's generic parameter at this position.
    MethodParam(u8),
    /// A generic type and its arguments.
    Instance(Box<Type>, Vec<Type>),
}

impl Type {
    /// The row of the class or value type that this is, or is an instance of.
    pub fn definition(&self) -> Option<RowId> {
        match self {
            Self::Class(row) | Self::ValueType(row) => Some(*row),
            Self::Instance(generic, _) => generic.definition(),
            _ => None,
        }
    }
}

/// The parameters and result of a method.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct MethodSignature {
    /// The first byte, as in ECMA-335.
    pub calling_convention: u8,
    /// How many generic parameters the method has.
    pub generic_param_count: u8,
    /// The result.
    pub result: Type,
    /// The parameters, without `this`.
    pub parameters: Vec<Type>,
}

impl MethodSignature {
    /// Whether the method takes `this`.
    pub fn has_this(&self) -> bool {
        self.calling_convention & HAS_THIS != 0
    }
}

/// A cursor in the signatures. Its position afterwards is the only record of a signature's length.
pub(crate) struct Reader<'i, 'a> {
    pub(crate) image: &'i Image<'a>,
    pub(crate) at: usize,
    types_left: usize,
}

impl<'i, 'a> Reader<'i, 'a> {
    #[inline]
    pub(crate) fn new(image: &'i Image<'a>, id: SignatureId) -> Result<Self> {
        let at = usize::from(id.0);
        if id == SignatureId::NONE || at >= image.signatures.len() {
            return Err(image.no_such_offset(Table::Signatures, id.0.into()));
        }
        Ok(Self {
            image,
            at,
            types_left: MAX_SIGNATURE_TYPES,
        })
    }

    /// An error at the byte that was read last.
    pub(crate) fn error(&self, cause: Cause) -> Error {
        self.image
            .error(Table::Signatures, self.at.saturating_sub(1), cause)
    }

    pub(crate) fn peek(&self) -> Option<u8> {
        self.image.signatures.get(self.at).copied()
    }

    #[inline]
    pub(crate) fn bytes(&mut self, len: usize) -> Result<&'a [u8]> {
        let bytes = self
            .image
            .signatures
            .get(self.at..self.at + len)
            .ok_or_else(|| self.error(Cause::Unterminated))?;
        self.at += len;
        Ok(bytes)
    }

    #[inline]
    pub(crate) fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        Ok(self.bytes(N)?.first_chunk().copied().unwrap_or([0; N]))
    }

    #[inline]
    pub(crate) fn byte(&mut self) -> Result<u8> {
        self.array().map(|[byte]| byte)
    }

    fn expect(&mut self, first: u8, expected: &'static str) -> Result<()> {
        match self.byte()? {
            code if code == first => Ok(()),
            code => Err(self.error(Cause::Code { code, expected })),
        }
    }

    /// Counts one more item against the limit, so that many rows cannot share one huge signature.
    pub(crate) fn spend(&mut self, depth: usize) -> Result<()> {
        if depth > MAX_NESTING {
            return Err(self.error(Cause::TooDeep));
        }
        self.types_left = self
            .types_left
            .checked_sub(1)
            .ok_or_else(|| self.error(Cause::TooManyTypes))?;
        Ok(())
    }

    /// A compressed, big-endian integer whose low two bits pick the table.
    fn token(&mut self) -> Result<RowId> {
        let first = self.byte()?;
        let (high, more) = match first {
            0x00..0x80 => (first, 0),
            0x80..0xc0 => (first & 0x3f, 1),
            _ => (first & 0x1f, 3),
        };
        let value = self
            .bytes(more)?
            .iter()
            .fold(u32::from(high), |value, &byte| value << 8 | u32::from(byte));
        let table = [Table::TypeDef, Table::TypeRef, Table::TypeSpec].get(value as usize & 3);
        let table = *table.ok_or_else(|| {
            self.error(Cause::Code {
                code: 3,
                expected: "the tag of a type table",
            })
        })?;
        let (index, len) = (value >> 2, self.image.row_count(table));
        let row = RowId::new(table, index as u16).filter(|_| index < len.into());
        row.ok_or_else(|| self.error(Cause::NoSuchRow { table, index, len }))
    }

    fn named(&mut self, make: fn(RowId) -> Type, depth: usize) -> Result<Type> {
        match self.token()? {
            RowId::TypeSpec(index) => self.specified(index, depth + 1),
            row => Ok(make(row)),
        }
    }

    fn specified(&mut self, index: Index<crate::rows::TypeSpec>, depth: usize) -> Result<Type> {
        let resume = self.at;
        self.at = Self::new(self.image, self.image.row(index)?.signature)?.at;
        let ty = self.ty(depth)?;
        self.at = resume;
        Ok(ty)
    }

    pub(crate) fn ty(&mut self, depth: usize) -> Result<Type> {
        self.spend(depth)?;
        let v2 = self.image.format() != Format::V1;
        Ok(match DataType(self.byte()?) {
            code if code.system_name().is_some() => Type::Primitive(code),
            DataType::CLASS => self.named(Type::Class, depth)?,
            DataType::VALUETYPE => self.named(Type::ValueType, depth)?,
            DataType::SZARRAY => Type::Array(Box::new(self.ty(depth + 1)?)),
            DataType::BYREF => Type::ByRef(Box::new(self.ty(depth + 1)?)),
            OLD_WEAKCLASS if !v2 => Type::Primitive(DataType::WEAKCLASS),
            DataType::VAR => Type::TypeParam(self.byte()?),
            // The v1 processor writes this code for a type's parameter, as in mscorlib's `Func`, and none for a method's.
            DataType::MVAR if !v2 => Type::TypeParam(self.byte()?),
            DataType::MVAR => Type::MethodParam(self.byte()?),
            DataType::PTR if v2 => Type::Pointer(Box::new(self.ty(depth + 1)?)),
            DataType::GENERICINST if v2 => {
                let generic = Box::new(self.ty(depth + 1)?);
                let count = self.byte()?;
                Type::Instance(generic, self.types(count, depth + 1)?)
            }
            DataType(code) if v2 && MODIFIERS.contains(&code) => {
                self.token()?;
                self.ty(depth + 1)?
            }
            DataType(code) => {
                let expected = if v2 {
                    "a type code"
                } else {
                    "a type code of v1, which has no generic instances"
                };
                return Err(self.error(Cause::Code { code, expected }));
            }
        })
    }

    pub(crate) fn types(&mut self, count: u8, depth: usize) -> Result<Vec<Type>> {
        (0..count).map(|_| self.ty(depth)).collect()
    }

    pub(crate) fn field(&mut self) -> Result<Type> {
        self.expect(FIELD, "the start of a field's signature")?;
        self.ty(0)
    }

    pub(crate) fn method(&mut self) -> Result<MethodSignature> {
        let calling_convention = self.byte()?;
        if calling_convention & 0x0f >= FIELD {
            return Err(self.error(Cause::Code {
                code: calling_convention,
                expected: "a method's calling convention",
            }));
        }
        let generic_param_count = if calling_convention & GENERIC != 0 {
            self.byte()?
        } else {
            0
        };
        let count = self.byte()?;
        Ok(MethodSignature {
            calling_convention,
            generic_param_count,
            result: self.ty(0)?,
            parameters: self.types(count, 0)?,
        })
    }

    pub(crate) fn interfaces(&mut self) -> Result<Vec<Type>> {
        (0..self.byte()?)
            .map(|_| self.named(Type::Class, 0))
            .collect()
    }

    pub(crate) fn blob(&mut self) -> Result<&'a [u8]> {
        let len = u16::from_le_bytes(self.array()?);
        self.bytes(len.into())
    }
}

impl<'a> Image<'a> {
    /// The type in the signature of a `FieldDef` or `FieldRef`.
    #[inline(always)]
    pub fn field_type(&self, id: SignatureId) -> Result<Type> {
        let at = usize::from(id.0);
        match self.signatures.get(at..at + 2) {
            // Most fields have one of these types.
            Some(&[FIELD, code]) if code <= DataType::OBJECT.0 && id != SignatureId::NONE => {
                Ok(Type::Primitive(DataType(code)))
            }
            _ => Reader::new(self, id)?.field(),
        }
    }

    /// The signature of a `MethodDef` or `MethodRef`.
    pub fn method_signature(&self, id: SignatureId) -> Result<MethodSignature> {
        Reader::new(self, id)?.method()
    }

    /// The type in the signature of a `TypeSpec` or `GenericParam`.
    pub fn type_signature(&self, id: SignatureId) -> Result<Type> {
        Reader::new(self, id)?.ty(0)
    }

    /// The type arguments of a `MethodSpec`.
    pub fn instantiation(&self, id: SignatureId) -> Result<Vec<Type>> {
        let mut reader = Reader::new(self, id)?;
        reader.expect(INSTANTIATION, "the start of a list of type arguments")?;
        let count = reader.byte()?;
        reader.types(count, 0)
    }

    /// The interfaces that a type lists.
    pub fn interfaces(&self, ty: &TypeDef) -> Result<Vec<Type>> {
        if ty.interfaces == SignatureId::NONE {
            Ok(Vec::new())
        } else {
            Reader::new(self, ty.interfaces)?.interfaces()
        }
    }

    /// The types of a method's local variables.
    pub fn locals(&self, method: &MethodDef) -> Result<Vec<Type>> {
        if method.local_count == 0 {
            Ok(Vec::new())
        } else {
            Reader::new(self, method.locals)?.types(method.local_count, 0)
        }
    }

    /// A field's initial bytes, if it has any.
    pub fn default_value(&self, field: &FieldDef) -> Result<Option<&'a [u8]>> {
        (field.default_value != SignatureId::NONE)
            .then(|| Reader::new(self, field.default_value)?.blob())
            .transpose()
    }
}
