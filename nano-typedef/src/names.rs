//! Full names of types, and signatures as text.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::Write;

use crate::limits::{MAX_NAME_LENGTH, MAX_NESTING};
use crate::rows::RowId;
use crate::{Cause, Error, Image, MethodSignature, Result, Type};

impl Image<'_> {
    /// The full name of a `TypeDef`, `TypeRef` or `TypeSpec`, as in ``Namespace.Outer`1+Inner``.
    pub fn type_name(&self, row: impl Into<RowId>) -> Result<String> {
        let row = row.into();
        if let RowId::TypeSpec(index) = row {
            return self.type_text(&self.type_signature(self.row(index)?.signature)?);
        }
        let fail = |cause| self.row_error(row, cause);
        let mut path = Vec::new();
        let mut next = Some(row);
        while let Some(current) = next {
            if path.len() > MAX_NESTING {
                return Err(fail(Cause::TooDeep));
            }
            let (namespace, name, outer) = match current {
                RowId::TypeDef(index) => self
                    .row(index)
                    .map(|ty| (ty.namespace, ty.name, ty.enclosing_type.get()))?,
                RowId::TypeRef(index) => self
                    .row(index)
                    .map(|ty| (ty.namespace, ty.name, ty.scope.get()))?,
                _ => return Err(fail(Cause::NoTarget)),
            };
            let name = self.name(name)?;
            let is_path = matches!(current, RowId::TypeRef(_)) && name.contains('/');
            path.push((self.name(namespace)?, name, is_path));
            next = outer.filter(|outer| !is_path && !matches!(outer, RowId::AssemblyRef(_)));
        }

        let mut text = String::new();
        for (depth, &(namespace, name, is_path)) in path.iter().rev().enumerate() {
            if depth > 0 {
                text.push('+');
            }
            if !namespace.is_empty() {
                text.extend([namespace, "."]);
            }
            if is_path {
                text.push_str(&name.replace('/', "+"))
            } else {
                text.push_str(name)
            }
            if text.len() > MAX_NAME_LENGTH {
                return Err(fail(Cause::NameTooLong));
            }
        }
        Ok(text)
    }

    /// A type as text, as in ``Devices.Ring`1<System.Int32>[]``. Generic parameters read `!0` and `!!0`.
    pub fn type_text(&self, ty: &Type) -> Result<String> {
        let mut text = String::new();
        self.push_type(ty, &mut text)?;
        Ok(text)
    }

    /// A method as text, as in `System.Double Read(System.Int32)`.
    pub fn method_text(&self, name: &str, signature: &MethodSignature) -> Result<String> {
        let mut text = String::from(if signature.has_this() { "" } else { "static " });
        self.push_type(&signature.result, &mut text)?;
        text.extend([" ", name]);
        self.push_list(['(', ')'], &signature.parameters, &mut text)?;
        Ok(text)
    }

    fn push_type(&self, ty: &Type, text: &mut String) -> Result<()> {
        let mut suffixed =
            |inner, suffix| self.push_type(inner, text).map(|()| text.push_str(suffix));
        match ty {
            Type::Array(element) => suffixed(element, "[]")?,
            Type::ByRef(target) => suffixed(target, "&")?,
            Type::Pointer(target) => suffixed(target, "*")?,
            Type::Primitive(code) => text.extend(["System.", code.system_name().unwrap_or("?")]),
            Type::Class(row) | Type::ValueType(row) => text.push_str(&self.type_name(*row)?),
            Type::TypeParam(position) => _ = write!(text, "!{position}"),
            Type::MethodParam(position) => _ = write!(text, "!!{position}"),
            Type::Instance(generic, arguments) => {
                self.push_type(generic, text)?;
                self.push_list(['<', '>'], arguments, text)?;
            }
        }
        if text.len() > MAX_NAME_LENGTH {
            Err(self.error(crate::Table::Signatures, 0, Cause::NameTooLong))
        } else {
            Ok(())
        }
    }

    fn push_list(&self, [open, close]: [char; 2], types: &[Type], text: &mut String) -> Result<()> {
        text.push(open);
        for (position, ty) in types.iter().enumerate() {
            text.push_str(if position > 0 { ", " } else { "" });
            self.push_type(ty, text)?;
        }
        text.push(close);
        Ok(())
    }

    /// A row's position in the file.
    pub(crate) fn row_offset(&self, row: RowId) -> usize {
        self.table_offset(row.table())
            + usize::from(row.index()) * row.table().row_size(self.format()).unwrap_or(0)
    }

    pub(crate) fn row_error(&self, row: RowId, cause: Cause) -> Error {
        Error::new(row.table().name(), self.row_offset(row), cause)
    }
}
