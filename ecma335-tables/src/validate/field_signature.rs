//! What makes a field's signature valid, beyond being decodable (II.23.2.4 and II.23.2.12).

use crate::coded_index::TypeDefOrRef;
use crate::signature::{Primitive, Type};
use crate::table::Field;
use crate::{Error, Handle, Token};

#[derive(Debug, thiserror::Error)]
pub(super) enum Fault {
    #[error("the signature cannot be decoded: {0}")]
    Unreadable(#[from] Error),
    #[error("the signature names {0}, which does not exist")]
    NoSuchRow(Token),
    #[error("the signature names generic parameter {0}, which the type does not have")]
    NoSuchParameter(u32),
    #[error("the signature has {0}")]
    Misplaced(&'static str),
}

pub(super) fn check(field: Handle<'_, Field>) -> Result<(), Fault> {
    Checker(field).value_or_ref(&field.ty()?)
}

struct Checker<'m>(Handle<'m, Field>);

impl Checker<'_> {
    fn row(&self, ty: TypeDefOrRef) -> Result<(), Fault> {
        self.0
            .metadata()
            .record(ty.token())
            .map(drop)
            .ok_or(Fault::NoSuchRow(ty.token()))
    }

    fn unmodified<'t>(&self, mut ty: &'t Type) -> Result<&'t Type, Fault> {
        while let Type::Modified(modified) = ty {
            self.row(modified.modifier)?;
            ty = &modified.ty;
        }
        Ok(ty)
    }

    /// What a pointer points to, or a function returns.
    fn target(&self, ty: &Type) -> Result<(), Fault> {
        match self.unmodified(ty)? {
            Type::Primitive(Primitive::Void) => Ok(()),
            ty => self.value_or_ref(ty),
        }
    }

    /// A field or a parameter. The standard predates ref fields, which .NET has had since version 7.
    fn value_or_ref(&self, ty: &Type) -> Result<(), Fault> {
        match self.unmodified(ty)? {
            Type::ByRef(ty) => self.value(ty),
            ty => self.value(ty),
        }
    }

    fn value(&self, ty: &Type) -> Result<(), Fault> {
        match self.unmodified(ty)? {
            Type::Primitive(Primitive::Void) => Err(Fault::Misplaced("void where a value must be")),
            Type::ByRef(_) => Err(Fault::Misplaced("a by-ref type inside another type")),
            Type::Pinned(_) => Err(Fault::Misplaced(
                "a pinned type, which only a local may have",
            )),
            Type::MethodParameter(_) => Err(Fault::Misplaced("a method's generic parameter")),
            Type::Primitive(_) | Type::Modified(_) => Ok(()),
            Type::Class(ty) | Type::ValueType(ty) => self.row(*ty),
            Type::TypeParameter(number) => match self.0.owner() {
                Some(owner) if *number as usize >= owner.generic_params().len() => {
                    Err(Fault::NoSuchParameter(*number))
                }
                _ => Ok(()),
            },
            Type::Pointer(ty) => self.target(ty),
            Type::SzArray(ty) => self.value(ty),
            Type::Array(array)
                if (array.rank as usize)
                    < array.sizes.len().max(array.lower_bounds.len()).max(1) =>
            {
                Err(Fault::Misplaced(
                    "an array whose rank is 0, or less than its number of bounds",
                ))
            }
            Type::Array(array) => self.value(&array.element),
            Type::GenericInstance(instance) if instance.arguments.is_empty() => {
                Err(Fault::Misplaced("a generic instance with no arguments"))
            }
            Type::GenericInstance(instance) => {
                self.row(instance.definition)?;
                instance.arguments.iter().try_for_each(|ty| self.value(ty))
            }
            Type::FunctionPointer(method) => {
                self.target(&method.return_type)?;
                method
                    .parameters
                    .iter()
                    .try_for_each(|ty| self.value_or_ref(ty))
            }
        }
    }
}
