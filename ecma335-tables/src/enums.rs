//! The underlying types of the enums that a module defines, which attribute values cannot be decoded without.

use alloc::{boxed::Box, vec::Vec};

use crate::coded_index::{ResolutionScope, TypeDefOrRef};
use crate::flags::FieldAttributes;
use crate::name_index::NameIndex;
use crate::signature::{Primitive, Type};
use crate::table::TypeDef;
use crate::{Handle, Metadata, Name, Row};

/// Built when the first argument of an enum type is met.
pub(crate) struct Enums {
    /// In the order of the rows.
    underlying: Vec<(Row<TypeDef>, Primitive)>,
    names: NameIndex,
}

impl Metadata<'_> {
    pub(crate) fn enums(&self) -> &Enums {
        self.enums.get_or_init(|| {
            let underlying: Vec<_> = self
                .rows::<TypeDef>()
                .filter_map(|ty| Some((ty.id(), underlying_type(ty)?)))
                .collect();
            let names =
                NameIndex::new(underlying.iter().filter_map(|entry| self.get(entry.0).ok()));
            Box::new(Enums { underlying, names })
        })
    }
}

impl Enums {
    pub(crate) fn by_row(&self, metadata: &Metadata<'_>, ty: TypeDefOrRef) -> Option<Primitive> {
        match ty {
            TypeDefOrRef::TypeDef(row) => self
                .underlying
                .binary_search_by_key(&row, |entry| entry.0)
                .ok()
                .map(|index| self.underlying[index].1),
            // WinMD files name even their own types through references.
            TypeDefOrRef::TypeRef(row) => {
                match metadata.get(row).ok()?.resolution_scope().ok()?? {
                    ResolutionScope::Module(_) => self.by_name(
                        metadata,
                        alloc::format!("{}", metadata.type_name(ty).ok()??)
                            .as_str()
                            .into(),
                    ),
                    _ => None,
                }
            }
            TypeDefOrRef::TypeSpec(_) => None,
        }
    }

    /// Takes a reflection name, in which the type may be followed by a comma and its assembly.
    pub(crate) fn by_name(&self, metadata: &Metadata<'_>, name: Name<'_>) -> Option<Primitive> {
        let mut parts = name.as_bytes().split(|&byte| byte == b',');
        let wanted = parts.next()?;
        if let Some(assembly) = parts.next()
            && !assembly
                .trim_ascii()
                .eq_ignore_ascii_case(metadata.assembly()?.name().ok()?.as_bytes())
        {
            return None;
        }
        let ty = self.names.find(metadata, wanted).next()?;
        self.by_row(metadata, TypeDefOrRef::TypeDef(ty.id()))
    }
}

fn underlying_type(ty: Handle<'_, TypeDef>) -> Option<Primitive> {
    if !ty.is_enum().ok()? {
        return None;
    }
    let value = ty
        .fields()
        .ok()?
        .find(|field| !field.flags().contains(FieldAttributes::STATIC))?;
    match value.ty().ok()?.unmodified() {
        Type::Primitive(primitive) => Some(*primitive),
        _ => None,
    }
}
