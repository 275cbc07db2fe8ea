//! The bytes of resources.

use crate::rows::Resource;
use crate::{Image, Record, Result, Rows, Table};

impl<'a> Image<'a> {
    /// The resources, without the row that marks their end.
    pub fn resources(&self) -> core::iter::Take<Rows<'a, Resource>> {
        self.rows()
            .take(self.row_count(Table::Resource).saturating_sub(1).into())
    }

    /// A resource's bytes, which end where the padding of the next begins. A string's include its terminator.
    pub fn resource_data(&self, resource: &Record<Resource>) -> Result<&'a [u8]> {
        let next = self.row(crate::Index::<Resource>::new(
            resource.index().get().saturating_add(1),
        ))?;
        let (start, end) = (
            resource.data_offset,
            next.data_offset.saturating_sub((next.flags & 3).into()),
        );
        let data = self
            .table(Table::ResourceData)
            .get(start as usize..end as usize);
        data.ok_or_else(|| self.no_such_offset(Table::ResourceData, start.max(end)))
    }
}
