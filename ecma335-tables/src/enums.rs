//! The underlying types of the enums that a module defines, which attribute values cannot be decoded without.

use alloc::{boxed::Box, vec::Vec};

use crate::coded_index::{ResolutionScope, TypeDefOrRef};
use crate::flags::FieldAttributes;
use crate::signature::{Primitive, Type};
use crate::table::TypeDef;
use crate::{Handle, Metadata, Name, Row};

/// Built when the first argument of an enum type is met.
pub(crate) struct Enums {
    /// In the order of the rows.
    underlying: Vec<(Row<TypeDef>, Primitive)>,
    /// Indexes into `underlying`, by the hash of the full name. Names are not kept: nesting can make them very long.
    by_name: Vec<(u64, usize)>,
}

impl Metadata<'_> {
    pub(crate) fn enums(&self) -> &Enums {
        self.enums.get_or_init(|| {
            let mut enums = Enums {
                underlying: Vec::new(),
                by_name: Vec::new(),
            };
            for (ty, primitive) in self
                .rows::<TypeDef>()
                .filter_map(|ty| Some((ty, underlying_type(ty)?)))
            {
                enums.by_name.extend(
                    ty.full_name()
                        .map(|name| (hash(name.as_bytes()), enums.underlying.len())),
                );
                enums.underlying.push((ty.id(), primitive));
            }
            enums.by_name.sort_unstable();
            Box::new(enums)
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
        let position = self
            .by_name
            .binary_search_by_key(&hash(wanted), |entry| entry.0)
            .ok()?;
        let (row, primitive) = self.underlying[self.by_name[position].1];
        (metadata.get(row).ok()?.full_name().ok()?.as_bytes() == wanted).then_some(primitive)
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

/// FNV-1a.
pub(crate) fn hash(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, |hash, &byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    })
}
