//! The arguments of custom attributes (II.23.3).
//!
//! The blob is the prolog `01 00`, the constructor's arguments, a two-byte count, and that many named arguments.
//! A constructor argument's type comes from the constructor's signature; a named or boxed one spells its own. An enum
//! is stored as its underlying type without saying which that is, so decoding needs the enum's definition.

use alloc::{boxed::Box, vec::Vec};

use crate::coded_index::{CustomAttributeType, MemberRefParent, TypeDefOrRef};
use crate::limits::MAX_DEPTH;
use crate::signature::{MethodSignature, Primitive, Type, code};
use crate::table::CustomAttribute;
use crate::{ConstantValue, ErrorKind, Handle, Metadata, Name, Result, TypeName, reader::Reader};

const PROLOG: u16 = 1;
const SYSTEM_TYPE: u8 = 0x50;
const BOXED: u8 = 0x51;
const FIELD: u8 = 0x53;
const PROPERTY: u8 = 0x54;
const ENUM: u8 = 0x55;
const NULL_STRING: u8 = 0xff;

/// The arguments of one attribute.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Arguments<'m> {
    /// Those of the constructor.
    pub fixed: Vec<Value<'m>>,
    /// The fields and properties that are set.
    pub named: Vec<NamedArgument<'m>>,
}

/// `Name = value`
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NamedArgument<'m> {
    /// Whether it sets a field and not a property.
    pub is_field: bool,
    /// The field or property.
    pub name: Name<'m>,
    /// What it is set to.
    pub value: Value<'m>,
}

/// The value of an argument. One of type `object` is the value inside the box.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value<'m> {
    /// A number, character or Boolean.
    Primitive(ConstantValue),
    /// A string.
    String(Name<'m>),
    /// A `typeof`, as a reflection name that may name an assembly.
    Type(Name<'m>),
    /// An enum and the number of its value.
    Enum(EnumType<'m>, ConstantValue),
    /// An array.
    Array(Vec<Value<'m>>),
    /// A null string, type or array.
    Null,
}

impl Value<'_> {
    /// The number, if the value is an integer, character, Boolean or enum.
    pub fn to_integer(&self) -> Option<i128> {
        match self {
            Self::Primitive(value) | Self::Enum(_, value) => value.to_integer(),
            _ => None,
        }
    }
}

/// How an argument names its enum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum EnumType<'m> {
    /// By a row, in the constructor's signature.
    Row(TypeDefOrRef),
    /// By a reflection name, such as `N.Outer+Kind, Assembly, Version=1.0.0.0`.
    Named(Name<'m>),
}

impl<'m> Handle<'m, CustomAttribute> {
    /// The attribute's class: the type that its constructor belongs to.
    pub fn class(self) -> Result<TypeDefOrRef> {
        let metadata = self.metadata();
        let class = match self.constructor()? {
            Some(CustomAttributeType::MethodDef(row)) => metadata
                .get(row)?
                .owner()
                .map(|ty| TypeDefOrRef::TypeDef(ty.id())),
            Some(CustomAttributeType::MemberRef(row)) => match metadata.get(row)?.class()? {
                Some(MemberRefParent::TypeDef(row)) => Some(TypeDefOrRef::TypeDef(row)),
                Some(MemberRefParent::TypeRef(row)) => Some(TypeDefOrRef::TypeRef(row)),
                Some(MemberRefParent::TypeSpec(row)) => Some(TypeDefOrRef::TypeSpec(row)),
                _ => None,
            },
            None => None,
        };
        class.ok_or_else(|| self.error(ErrorKind::Missing("type that owns the constructor")))
    }

    /// The name of the attribute's class; for a generic attribute, that of its definition.
    pub fn class_name(self) -> Result<TypeName<'m>> {
        let class = match self.class()? {
            TypeDefOrRef::TypeSpec(row) => match self.metadata().get(row)?.ty()? {
                Type::GenericInstance(instance) => instance.definition,
                _ => TypeDefOrRef::TypeSpec(row),
            },
            class => class,
        };
        self.metadata()
            .type_name(class)?
            .ok_or_else(|| self.error(ErrorKind::Missing("named attribute class")))
    }

    /// Decodes the arguments. An enum from another assembly gives [`ErrorKind::UnresolvedEnum`].
    pub fn arguments(self) -> Result<Arguments<'m>> {
        self.arguments_with(|_| None)
    }

    /// Decodes the arguments, and asks `underlying` for the type of each enum that this module does not define.
    pub fn arguments_with(
        self,
        mut underlying: impl FnMut(EnumType<'m>) -> Option<Primitive>,
    ) -> Result<Arguments<'m>> {
        let metadata = self.metadata();
        let signature = match self.constructor()? {
            Some(CustomAttributeType::MethodDef(row)) => metadata.get(row)?.signature()?,
            Some(CustomAttributeType::MemberRef(row)) => metadata.get(row)?.signature()?,
            None => return Err(self.error(ErrorKind::Missing("constructor"))),
        };
        let parameters = MethodSignature::parse(signature)?.parameters;
        let mut generic_arguments = Vec::new();
        if let TypeDefOrRef::TypeSpec(row) = self.class()?
            && let Type::GenericInstance(instance) = metadata.get(row)?.ty()?
        {
            generic_arguments = instance.arguments;
        }
        let reader = Reader::new(self.value()?, "custom attribute value");
        if reader.is_empty() && parameters.is_empty() {
            return Ok(Arguments::default());
        }
        Decoder {
            metadata,
            reader,
            underlying: &mut underlying,
        }
        .arguments(&parameters, &generic_arguments)
    }
}

/// The type of an argument, reduced to what decides its encoding.
enum Shape<'m> {
    Primitive(Primitive),
    String,
    Type,
    Boxed,
    Enum(EnumType<'m>, Primitive),
    Array(Box<Shape<'m>>),
}

struct Decoder<'m, 'f> {
    metadata: &'m Metadata<'m>,
    reader: Reader<'m>,
    underlying: &'f mut dyn FnMut(EnumType<'m>) -> Option<Primitive>,
}

impl<'m> Decoder<'m, '_> {
    fn arguments(
        &mut self,
        parameters: &[Type],
        generic_arguments: &[Type],
    ) -> Result<Arguments<'m>> {
        match self.reader.u16()? {
            PROLOG => {}
            prolog => return Err(self.reader.invalid("prolog", prolog, 2)),
        }
        let mut arguments = Arguments::default();
        for parameter in parameters {
            let shape = self.declared_shape(parameter, generic_arguments)?;
            arguments.fixed.push(self.value(&shape, 0)?);
        }
        for _ in 0..self.reader.u16()? {
            let is_field = match self.reader.u8()? {
                FIELD => true,
                PROPERTY => false,
                kind => return Err(self.reader.invalid("kind of named argument", kind, 1)),
            };
            let (shape, name) = (self.stored_shape()?, self.text()?.unwrap_or_default());
            arguments.named.push(NamedArgument {
                is_field,
                name,
                value: self.value(&shape, 0)?,
            });
        }
        Ok(arguments)
    }

    fn declared_shape(&mut self, ty: &Type, generic_arguments: &[Type]) -> Result<Shape<'m>> {
        let unencodable = self.reader.error(ErrorKind::Missing(
            "encoding for the type of a constructor's parameter",
        ));
        Ok(match ty.unmodified() {
            Type::Primitive(Primitive::String) => Shape::String,
            Type::Primitive(Primitive::Object) => Shape::Boxed,
            Type::Primitive(primitive) => Shape::Primitive(*primitive),
            Type::Class(class)
                if self
                    .metadata
                    .type_name(*class)?
                    .is_some_and(|name| name.is("System", "Type")) =>
            {
                Shape::Type
            }
            Type::ValueType(row) => self.enum_shape(EnumType::Row(*row))?,
            // An enum that is nested in a generic type is itself generic.
            Type::GenericInstance(ty) if ty.is_value_type => {
                self.enum_shape(EnumType::Row(ty.definition))?
            }
            Type::SzArray(element) => {
                Shape::Array(Box::new(self.declared_shape(element, generic_arguments)?))
            }
            Type::TypeParameter(number) => self.declared_shape(
                generic_arguments.get(*number as usize).ok_or(unencodable)?,
                &[],
            )?,
            _ => return Err(unencodable),
        })
    }

    fn stored_shape(&mut self) -> Result<Shape<'m>> {
        let is_array = self.reader.eat(code::SZARRAY);
        let shape = match self.reader.u8()? {
            SYSTEM_TYPE => Shape::Type,
            BOXED => Shape::Boxed,
            ENUM => {
                let name = self.text()?.unwrap_or_default();
                self.enum_shape(EnumType::Named(name))?
            }
            code => match Primitive::from_code(code) {
                Some(Primitive::String) => Shape::String,
                Some(primitive) => Shape::Primitive(primitive),
                None => return Err(self.reader.invalid("argument type", code, 1)),
            },
        };
        Ok(if is_array {
            Shape::Array(Box::new(shape))
        } else {
            shape
        })
    }

    fn enum_shape(&mut self, ty: EnumType<'m>) -> Result<Shape<'m>> {
        let enums = self.metadata.enums();
        let local = match ty {
            EnumType::Row(row) => enums.by_row(self.metadata, row),
            EnumType::Named(name) => enums.by_name(self.metadata, name),
        };
        let underlying = local.or_else(|| (self.underlying)(ty));
        Ok(Shape::Enum(
            ty,
            underlying.ok_or_else(|| self.reader.error(ErrorKind::UnresolvedEnum))?,
        ))
    }

    fn text(&mut self) -> Result<Option<Name<'m>>> {
        (!self.reader.eat(NULL_STRING))
            .then(|| Ok(Name(self.reader.counted()?.bytes())))
            .transpose()
    }

    fn value(&mut self, shape: &Shape<'m>, depth: usize) -> Result<Value<'m>> {
        if depth > MAX_DEPTH {
            return Err(self
                .reader
                .error(ErrorKind::Limit("the nesting of an argument", MAX_DEPTH)));
        }
        Ok(match shape {
            Shape::Primitive(primitive) => {
                Value::Primitive(ConstantValue::read(&mut self.reader, *primitive)?)
            }
            Shape::Enum(ty, primitive) => {
                Value::Enum(*ty, ConstantValue::read(&mut self.reader, *primitive)?)
            }
            Shape::String => self.text()?.map_or(Value::Null, Value::String),
            Shape::Type => self.text()?.map_or(Value::Null, Value::Type),
            Shape::Boxed => {
                let inner = self.stored_shape()?;
                self.value(&inner, depth + 1)?
            }
            // Every element takes a byte at least, so the blob's length bounds this loop.
            Shape::Array(element) => match self.reader.u32()? {
                u32::MAX => Value::Null,
                count => Value::Array(
                    (0..count)
                        .map(|_| self.value(element, depth + 1))
                        .collect::<Result<_>>()?,
                ),
            },
        })
    }
}
