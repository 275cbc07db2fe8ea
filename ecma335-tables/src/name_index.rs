//! Finding the types of a module by their full names.

use alloc::{boxed::Box, vec::Vec};

use crate::table::TypeDef;
use crate::{Error, Handle, Metadata, Result, Row};

impl Metadata<'_> {
    /// The type with this [full name](Handle::full_name), such as ``System.Collections.Generic.List`1+Enumerator``.
    /// Of several, it is the first.
    ///
    /// The first call reads the names of all types, and later ones take logarithmic time. It is an error if no type
    /// has the name and some type's name cannot be read, since that may be the one.
    pub fn find_type(&self, full_name: impl AsRef<[u8]>) -> Result<Option<Handle<'_, TypeDef>>> {
        let index = self.type_names();
        match index.find(self, full_name.as_ref()).next() {
            Some(ty) => Ok(Some(ty)),
            None => index.damage.map_or(Ok(None), Err),
        }
    }

    /// All types with this full name, in the order of their rows. Win32 metadata may have one for each processor.
    ///
    /// It is an error if some type's name cannot be read.
    pub fn find_types(&self, full_name: impl AsRef<[u8]>) -> Result<Vec<Handle<'_, TypeDef>>> {
        let index = self.type_names();
        match index.damage {
            Some(error) => Err(error),
            None => Ok(index.find(self, full_name.as_ref()).collect()),
        }
    }

    fn type_names(&self) -> &NameIndex {
        self.type_names
            .get_or_init(|| Box::new(NameIndex::new(self.rows())))
    }
}

/// Types by the hash of their full names. The names are not kept: nesting can make them very long.
pub(crate) struct NameIndex {
    rows: Vec<(u64, Row<TypeDef>)>,
    /// Why the first type that is left out has no name.
    damage: Option<Error>,
}

impl NameIndex {
    pub(crate) fn new<'m>(types: impl Iterator<Item = Handle<'m, TypeDef>>) -> Self {
        let (mut rows, mut damage) = (Vec::new(), None);
        for ty in types {
            match ty.full_name() {
                Ok(name) => rows.push((hash(name.as_bytes()), ty.id())),
                Err(error) => damage = damage.or(Some(error)),
            }
        }
        rows.sort_unstable();
        Self { rows, damage }
    }

    pub(crate) fn find<'m>(
        &self,
        metadata: &'m Metadata<'_>,
        full_name: &[u8],
    ) -> impl Iterator<Item = Handle<'m, TypeDef>> {
        let wanted = hash(full_name);
        let first = self.rows.partition_point(|entry| entry.0 < wanted);
        self.rows[first..]
            .iter()
            .take_while(move |entry| entry.0 == wanted)
            .filter_map(move |entry| metadata.get(entry.1).ok())
            .filter(move |ty| {
                ty.full_name()
                    .is_ok_and(|name| name.as_bytes() == full_name)
            })
    }
}

/// FNV-1a.
pub(crate) fn hash(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, |hash, &byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    })
}
