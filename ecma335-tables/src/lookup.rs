//! Finding the rows that name a given parent, in logarithmic time.
//!
//! The header's mask of sorted tables is not trusted. The first lookup in a table checks its order; a sorted table is
//! then searched in place, and any other through a sorted list of its row ids.

use alloc::{boxed::Box, vec::Vec};
use core::{iter::FusedIterator, marker::PhantomData, ops::Range};

use once_cell::race::OnceBox;

use crate::{Handle, Metadata, Table, TableId, schema::TABLE_SLOTS};

/// For each table that has been searched, its row ids in key order; empty if that is the order of the table.
pub(crate) struct KeyIndexes([OnceBox<Vec<u32>>; TABLE_SLOTS]);

impl KeyIndexes {
    pub(crate) fn new() -> Self {
        Self([const { OnceBox::new() }; TABLE_SLOTS])
    }
}

/// The first number in `range` for which `is_before` is false.
#[inline]
pub(crate) fn partition_point(range: Range<u32>, is_before: impl Fn(u32) -> bool) -> u32 {
    let Range { mut start, mut end } = range;
    while start < end {
        let middle = start + (end - start) / 2;
        if is_before(middle) {
            start = middle + 1
        } else {
            end = middle
        }
    }
    start
}

/// The row id at a position, from 0, in key order.
#[inline]
fn row_at(order: &[u32], position: u32) -> u32 {
    order
        .get(position as usize)
        .copied()
        .unwrap_or(position + 1)
}

impl Metadata<'_> {
    /// The rows of `T` whose key column holds `key`.
    #[inline]
    pub(crate) fn find<T: Table>(&self, key: u32) -> Matches<'_, T> {
        let column = const {
            T::ID
                .schema()
                .key
                .expect("the schema gives this table no key")
        };
        let (order, positions) = self.search(T::ID, column, key);
        Matches {
            metadata: self,
            order,
            positions,
            table: PhantomData,
        }
    }

    /// The position, from 1, at which a Ptr table first names `row`.
    pub(crate) fn position_in(&self, pointer: TableId, row: u32) -> Option<u32> {
        let (order, mut positions) = self.search(pointer, 0, row);
        positions.next().map(|position| row_at(order, position))
    }

    #[inline]
    fn search(&self, table: TableId, column: usize, key: u32) -> (&[u32], Range<u32>) {
        let order =
            self.keys.0[table as usize].get_or_init(|| Box::new(self.key_order(table, column)));
        let key_at = |position| self.tables.cell(table, row_at(order, position), column);
        let count = self.row_count(table);
        let start = partition_point(0..count, |position| key_at(position) < key);
        // Most keys have no row or one, so gallop to the end of the matches.
        let mut reach = 1;
        while start + reach <= count && key_at(start + reach - 1) == key {
            reach *= 2;
        }
        let end = partition_point(
            start + reach / 2..count.min(start + reach - 1),
            |position| key_at(position) == key,
        );
        (order, start..end)
    }

    #[cold]
    fn key_order(&self, table: TableId, column: usize) -> Vec<u32> {
        let rows = 1..self.row_count(table) + 1;
        let key = |row| self.tables.cell(table, row, column);
        if rows.clone().map(key).is_sorted() {
            return Vec::new();
        }
        let mut order: Vec<u32> = rows.collect();
        order.sort_by_key(|&row| key(row));
        order
    }
}

/// The rows of `T` that belong to one parent, in the order in which they are stored.
#[derive(Clone, Debug)]
pub struct Matches<'m, T> {
    metadata: &'m Metadata<'m>,
    order: &'m [u32],
    positions: Range<u32>,
    table: PhantomData<fn() -> T>,
}

impl<'m, T: Table> Iterator for Matches<'m, T> {
    type Item = Handle<'m, T>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.positions
            .next()
            .map(|position| Handle::new(self.metadata, row_at(self.order, position)))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.positions.size_hint()
    }
}

impl<T: Table> ExactSizeIterator for Matches<'_, T> {}
impl<T: Table> FusedIterator for Matches<'_, T> {}
