//! What belongs to a row: the ways from one table to another.

use alloc::{string::String, vec::Vec};
use core::fmt::{self, Write};

use crate::coded_index::*;
use crate::limits::{MAX_DEPTH, MAX_NAME_LENGTH};
use crate::marshal::Descriptor;
use crate::signature::{MethodSignature, PropertySignature, Type};
use crate::table::*;
use crate::{Blob, ErrorKind, Handle, Matches, Metadata, Name, Result, Row, Run, Table};

/// The two name columns of a type. A nested type's namespace is usually empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TypeName<'m> {
    /// Such as `System.Collections.Generic`.
    pub namespace: Name<'m>,
    /// Such as ``List`1``.
    pub name: Name<'m>,
}

impl TypeName<'_> {
    /// Whether both parts are as given.
    #[inline]
    pub fn is(self, namespace: &str, name: &str) -> bool {
        self.name == name && self.namespace == namespace
    }
}

impl fmt::Display for TypeName<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let dot = if self.namespace.is_empty() { "" } else { "." };
        write!(f, "{}{dot}{}", self.namespace, self.name)
    }
}

impl Metadata<'_> {
    /// The row that describes this assembly, if the module has a manifest.
    pub fn assembly(&self) -> Option<Handle<'_, Assembly>> {
        self.rows().next()
    }

    /// The namespace and name of a defined or referenced type; `None` for a `TypeSpec`, which has neither.
    #[inline(always)]
    pub fn type_name(&self, ty: TypeDefOrRef) -> Result<Option<TypeName<'_>>> {
        let (namespace, name) = match ty {
            TypeDefOrRef::TypeDef(row) => self
                .get(row)
                .map(Handle::raw)
                .map(|ty| (ty.namespace, ty.name))?,
            TypeDefOrRef::TypeRef(row) => self
                .get(row)
                .map(Handle::raw)
                .map(|ty| (ty.namespace, ty.name))?,
            TypeDefOrRef::TypeSpec(_) => return Ok(None),
        };
        Ok(Some(TypeName {
            namespace: self.string(namespace)?,
            name: self.string(name)?,
        }))
    }
}

impl<'m, T: Table> Handle<'m, T> {
    /// The rows of `U` whose key, a plain index, names this row.
    #[inline]
    pub(crate) fn children<U: Table>(self) -> Matches<'m, U> {
        self.metadata().find(self.id().get())
    }

    /// The rows of `U` whose key, a coded index `C`, names this row.
    #[inline]
    pub(crate) fn coded_children<C, U: Table>(self) -> Matches<'m, U>
    where
        Coded<C>: From<Row<T>>,
    {
        self.metadata().find(Coded::<C>::from(self.id()).get())
    }

    /// The custom attributes on this row.
    pub fn custom_attributes(self) -> Matches<'m, CustomAttribute>
    where
        Coded<HasCustomAttribute>: From<Row<T>>,
    {
        self.coded_children::<HasCustomAttribute, _>()
    }

    /// The value of a literal field, or the default of a parameter or property.
    pub fn constant(self) -> Option<Handle<'m, Constant>>
    where
        Coded<HasConstant>: From<Row<T>>,
    {
        self.coded_children::<HasConstant, _>().next()
    }

    /// The `MarshalAs` of a field or parameter.
    pub fn marshal(self) -> Result<Option<Descriptor<'m>>>
    where
        Coded<HasFieldMarshal>: From<Row<T>>,
    {
        let row = self
            .coded_children::<HasFieldMarshal, FieldMarshal>()
            .next();
        row.map(|row| Descriptor::parse(row.native_type()?))
            .transpose()
    }

    /// The generic parameters of a type or method. A nested type repeats those of the types around it.
    pub fn generic_params(self) -> Matches<'m, GenericParam>
    where
        Coded<TypeOrMethodDef>: From<Row<T>>,
    {
        self.coded_children::<TypeOrMethodDef, _>()
    }

    /// The methods that implement a property or event.
    pub fn accessors(self) -> Matches<'m, MethodSemantics>
    where
        Coded<HasSemantics>: From<Row<T>>,
    {
        self.coded_children::<HasSemantics, _>()
    }
}

impl<'m> Handle<'m, TypeDef> {
    /// The type's own fields, static ones included.
    #[inline(always)]
    pub fn fields(self) -> Result<Run<'m, Field>> {
        Run::of(self)
    }

    /// The type's own methods.
    #[inline]
    pub fn methods(self) -> Result<Run<'m, MethodDef>> {
        Run::of(self)
    }

    /// The type's own properties.
    pub fn properties(self) -> Result<Run<'m, Property>> {
        self.children()
            .next()
            .map_or(Ok(Run::empty(self.metadata())), Run::of)
    }

    /// The type's own events.
    pub fn events(self) -> Result<Run<'m, Event>> {
        self.children()
            .next()
            .map_or(Ok(Run::empty(self.metadata())), Run::of)
    }

    /// The interfaces that the type names.
    pub fn interfaces(self) -> Matches<'m, InterfaceImpl> {
        self.children()
    }

    /// The type's explicit overrides.
    pub fn method_impls(self) -> Matches<'m, MethodImpl> {
        self.children()
    }

    /// The type's `Pack` and `Size`.
    pub fn class_layout(self) -> Option<Handle<'m, ClassLayout>> {
        self.children().next()
    }

    /// The type that this one is nested in. A damaged file can hold a cycle of these.
    pub fn enclosing_type(self) -> Result<Option<Self>> {
        self.children::<NestedClass>()
            .next()
            .map(|row| self.metadata().get(row.enclosing_class()))
            .transpose()
    }

    /// The name as reflection gives it: ``Namespace.Outer`1+Inner``.
    pub fn full_name(self) -> Result<String> {
        let (mut parts, mut length) = (Vec::new(), 0);
        let mut next = Some(self);
        while let Some(ty) = next {
            if parts.len() == MAX_DEPTH {
                return Err(self.error(ErrorKind::Limit("the nesting of a type", MAX_DEPTH)));
            }
            next = ty.enclosing_type()?;
            let namespace = if next.is_none() {
                ty.namespace()?
            } else {
                Name::default()
            };
            let name = ty.name()?;
            length += namespace.as_bytes().len() + name.as_bytes().len();
            if length > MAX_NAME_LENGTH {
                return Err(self.error(ErrorKind::Limit("the length of a name", MAX_NAME_LENGTH)));
            }
            parts.push(TypeName { namespace, name });
        }
        let mut name = String::new();
        for (index, part) in parts.iter().rev().enumerate() {
            // Writing to a `String` cannot fail.
            let _ = write!(name, "{}{part}", if index == 0 { "" } else { "+" });
        }
        Ok(name)
    }

    /// Whether the type derives directly from one named `System.Enum`.
    pub fn is_enum(self) -> Result<bool> {
        Ok(self
            .base_name()?
            .is_some_and(|base| base.is("System", "Enum")))
    }

    /// Whether the type is a struct or an enum.
    pub fn is_value_type(self) -> Result<bool> {
        let Some(base) = self.base_name()? else {
            return Ok(false);
        };
        let own = TypeName {
            namespace: self.namespace()?,
            name: self.name()?,
        };
        Ok(
            base.is("System", "Enum")
                || base.is("System", "ValueType") && !own.is("System", "Enum"),
        )
    }

    pub(crate) fn base_name(self) -> Result<Option<TypeName<'m>>> {
        self.extends()?
            .map_or(Ok(None), |base| self.metadata().type_name(base))
    }
}

impl<'m> Handle<'m, Field> {
    /// The field's type, decoded from its signature.
    #[inline(always)]
    pub fn ty(self) -> Result<Type> {
        Type::parse_field(self.signature()?)
    }

    /// The offset that a `FieldLayout` row gives the field.
    pub fn explicit_offset(self) -> Option<u32> {
        self.children::<FieldLayout>()
            .next()
            .map(|row| row.offset())
    }

    /// The row that says where the field's initial bytes are.
    pub fn rva(self) -> Option<Handle<'m, FieldRva>> {
        self.children().next()
    }
}

impl<'m> Handle<'m, FieldRva> {
    /// The field's initial bytes.
    ///
    /// Their number is not stored. It is taken from the field's type, which must be a primitive of a fixed width or a
    /// type of this module with an explicit `Size`, as compilers write. For any other, use [`Image::data_at`].
    ///
    /// [`Image::data_at`]: crate::Image::data_at
    pub fn data(self) -> Result<Blob<'m>> {
        let metadata = self.metadata();
        let image = metadata
            .image()
            .ok_or_else(|| self.error(ErrorKind::Missing("image around the metadata")))?;
        let size = match *metadata.get(self.field())?.ty()?.unmodified() {
            Type::Primitive(primitive) => primitive.size(),
            Type::ValueType(TypeDefOrRef::TypeDef(ty)) => {
                metadata.get(ty)?.class_layout().map(|row| row.class_size())
            }
            _ => None,
        };
        let size = size
            .filter(|&size| size != 0)
            .ok_or_else(|| self.error(ErrorKind::Missing("recorded size")))?;
        crate::reader::Reader::new(image.data_at(self.rva())?, "field data").blob(size as usize)
    }
}

impl<'m> Handle<'m, MethodDef> {
    /// The rows that name and describe parameters. A parameter need not have one.
    pub fn params(self) -> Result<Run<'m, Param>> {
        Run::of(self)
    }

    /// The decoded signature.
    pub fn ty(self) -> Result<MethodSignature> {
        MethodSignature::parse(self.signature()?)
    }

    /// The native function behind a platform invoke method.
    pub fn import(self) -> Option<Handle<'m, ImplMap>> {
        self.coded_children::<MemberForwarded, _>().next()
    }
}

impl Handle<'_, Property> {
    /// The decoded signature.
    pub fn ty(self) -> Result<PropertySignature> {
        PropertySignature::parse(self.signature()?)
    }
}

impl Handle<'_, TypeSpec> {
    /// The decoded signature.
    pub fn ty(self) -> Result<Type> {
        Type::parse(self.signature()?)
    }
}

impl<'m> Handle<'m, GenericParam> {
    /// The types that an argument must derive from or implement.
    pub fn constraints(self) -> Matches<'m, GenericParamConstraint> {
        self.children()
    }
}

impl<'m> Handle<'m, LocalScope> {
    /// The variables that the scope declares.
    pub fn variables(self) -> Result<Run<'m, LocalVariable>> {
        Run::of(self)
    }

    /// The constants that the scope declares.
    pub fn constants(self) -> Result<Run<'m, LocalConstant>> {
        Run::of(self)
    }
}
