//! From a field or method back to its type.

use alloc::vec;
use alloc::vec::Vec;

use crate::rows::{Row, RowId, TypeDef};
use crate::{Image, Index, Result, Rows, Table};

/// The type that owns each field and method of an image. Where runs overlap, the earlier type keeps the row.
#[derive(Debug, Clone)]
pub struct Owners {
    fields: Vec<Option<Index<TypeDef>>>,
    methods: Vec<Option<Index<TypeDef>>>,
}

fn claim<R: Row>(
    owners: &mut [Option<Index<TypeDef>>],
    run: Result<Rows<'_, R>>,
    ty: Index<TypeDef>,
) {
    for row in run.into_iter().flatten() {
        owners[row.index().at()].get_or_insert(ty);
    }
}

impl Owners {
    /// Walks the runs of every type. A run that leaves its table owns nothing.
    pub fn new(image: &Image<'_>) -> Self {
        let unowned = |table| vec![None; image.row_count(table).into()];
        let mut owners = Self {
            fields: unowned(Table::FieldDef),
            methods: unowned(Table::MethodDef),
        };
        for ty in image.rows::<TypeDef>() {
            claim(&mut owners.fields, image.static_fields(&ty), ty.index());
            claim(&mut owners.fields, image.instance_fields(&ty), ty.index());
            claim(&mut owners.methods, image.methods(&ty), ty.index());
        }
        owners
    }

    /// The owner of a `FieldDef` or `MethodDef`. A `TypeDef` is its own.
    pub fn of(&self, row: impl Into<RowId>) -> Option<Index<TypeDef>> {
        match row.into() {
            RowId::TypeDef(ty) => Some(ty),
            RowId::FieldDef(field) => *self.fields.get(field.at())?,
            RowId::MethodDef(method) => *self.methods.get(method.at())?,
            _ => None,
        }
    }
}
