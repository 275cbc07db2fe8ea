//! Runs: how a type owns its fields and methods, and a method its parameters.
//!
//! A member does not name its owner. Each owner has a list column that says where its members start, and they end
//! where the next owner's start, or with the table. With a Ptr table, which only `#-` streams should have, the list
//! counts positions in the Ptr table, and each of those names a row. Tokens and all other columns name rows directly.
//!
//! Starts that are out of order would give a member several owners, and let a small file claim a quadratic number of
//! members. So the longest ordered sequence of starts is believed, and a run that begins or ends at any other start is
//! an error.

use alloc::{boxed::Box, vec::Vec};
use core::{iter::FusedIterator, marker::PhantomData, ops::Range};

use once_cell::race::OnceBox;

use crate::lookup::partition_point;
use crate::table::*;
use crate::{ErrorKind, Handle, Metadata, Result, Row, Table, column::Kind};

/// A table whose rows are owned in runs.
pub trait Member: Table {
    /// The table that has the list column.
    type Owner: Table;
    /// The table that can stand between the list and the rows.
    const POINTER: Option<TableId>;
    #[doc(hidden)]
    const SLOT: usize;
}

macro_rules! members {
    ($($slot:literal $member:ident in $owner:ident, $pointer:expr;)*) => {
        #[derive(Default)]
        pub(crate) struct RunIndexes([OnceBox<Runs>; [$($slot),*].len()]);

        $(impl Member for $member {
            type Owner = $owner;
            const POINTER: Option<TableId> = $pointer;
            const SLOT: usize = $slot;
        })*
    };
}

members! {
    0 Field in TypeDef, Some(TableId::FieldPtr);
    1 MethodDef in TypeDef, Some(TableId::MethodPtr);
    2 Param in MethodDef, Some(TableId::ParamPtr);
    3 Event in EventMap, Some(TableId::EventPtr);
    4 Property in PropertyMap, Some(TableId::PropertyPtr);
    5 LocalVariable in LocalScope, None;
    6 LocalConstant in LocalScope, None;
}

enum Runs {
    /// Every start is in order and in range, so the table can be read as it is.
    Ordered,
    /// The owners whose runs can be believed, with their positions. Both ascend.
    Repaired(Vec<(u32, Range<u32>)>),
}

const fn list_column<T: Member>() -> usize {
    let mut column = 0;
    while !matches!(T::Owner::ID.schema().columns[column].1, Kind::List { target, .. } if target as u8 == T::ID as u8)
    {
        column += 1;
    }
    column
}

impl Metadata<'_> {
    /// The row at a position, from 1, in the logical order of `T`: through its Ptr table if there is one.
    pub fn at_position<T: Member>(&self, position: u32) -> Result<Handle<'_, T>> {
        let row = match self.pointer::<T>() {
            Some(pointer) if (1..=self.row_count(pointer)).contains(&position) => {
                self.tables.cell(pointer, position, 0)
            }
            Some(_) => 0,
            None => position,
        };
        self.get(Row::new(row))
    }

    #[inline]
    fn pointer<T: Member>(&self) -> Option<TableId> {
        T::POINTER.filter(|&table| self.row_count(table) != 0)
    }

    /// One past the last position.
    #[inline]
    pub(crate) fn list_end<T: Member>(&self) -> u32 {
        self.row_count(self.pointer::<T>().unwrap_or(T::ID)) + 1
    }

    /// Where an owner says that its run starts. One past the last owner, this is the end of the list.
    #[inline]
    pub(crate) fn list_start<T: Member>(&self, owner: u32) -> u32 {
        if owner > self.row_count(T::Owner::ID) {
            return self.list_end::<T>();
        }
        match self
            .tables
            .cell(T::Owner::ID, owner, const { list_column::<T>() })
        {
            // A list of exactly 65,535 still has two-byte indexes, in which its end wraps to 0.
            0 if self.list_end::<T>() == 0x1_0000 => 0x1_0000,
            start => start,
        }
    }

    #[inline]
    fn runs<T: Member>(&self) -> &Runs {
        self.runs.0[T::SLOT].get_or_init(|| Box::new(self.check_runs::<T>()))
    }

    #[cold]
    fn check_runs<T: Member>(&self) -> Runs {
        let owners = self.row_count(T::Owner::ID);
        let starts = || (1..=owners + 1).map(|owner| self.list_start::<T>(owner));
        if self.list_start::<T>(1) != 0 && starts().is_sorted() {
            return Runs::Ordered;
        }
        // An edit-and-continue delta leaves every list 0, and attaches members through its log.
        if starts().take(owners as usize).all(|start| start == 0) {
            return Runs::Repaired((1..=owners).map(|owner| (owner, 1..1)).collect());
        }
        let starts: Vec<u32> = starts().collect();
        let believed = longest_ordered(&starts, self.list_end::<T>());
        let whole = believed.windows(2).filter(|pair| pair[0] + 1 == pair[1]);
        Runs::Repaired(
            whole
                .map(|pair| (pair[0] as u32 + 1, starts[pair[0]]..starts[pair[1]]))
                .collect(),
        )
    }
}

/// The indexes of a longest non-decreasing subsequence of those `starts` that lie in `1..=end`.
fn longest_ordered(starts: &[u32], end: u32) -> Vec<usize> {
    // `tails[n]` ends the best sequence of length `n + 1` so far; `previous` links each index to the one before it.
    let mut tails: Vec<usize> = Vec::new();
    let mut previous = alloc::vec![None; starts.len()];
    for (index, &start) in starts
        .iter()
        .enumerate()
        .filter(|(_, start)| (1..=end).contains(start))
    {
        let length = tails.partition_point(|&tail| starts[tail] <= start);
        previous[index] = length.checked_sub(1).map(|shorter| tails[shorter]);
        match tails.get_mut(length) {
            Some(tail) => *tail = index,
            None => tails.push(index),
        }
    }
    let mut sequence: Vec<usize> =
        core::iter::successors(tails.last().copied(), |&index| previous[index]).collect();
    sequence.reverse();
    sequence
}

impl<'m, T: Member> Handle<'m, T> {
    /// The row's position, from 1, in the logical order of its table; `None` if a Ptr table leaves it out.
    #[inline]
    pub fn position(self) -> Option<u32> {
        match self.metadata().pointer::<T>() {
            Some(pointer) => self.metadata().position_in(pointer, self.id().get()),
            None => Some(self.id().get()),
        }
    }

    /// The row whose run holds this one, found by binary search.
    pub fn owner(self) -> Option<Handle<'m, T::Owner>> {
        let (metadata, position) = (self.metadata(), self.position()?);
        let owner = match metadata.runs::<T>() {
            Runs::Ordered => {
                let owners = 1..metadata.row_count(T::Owner::ID) + 1;
                partition_point(owners, |owner| metadata.list_start::<T>(owner) <= position) - 1
            }
            Runs::Repaired(runs) => {
                let (owner, run) =
                    runs.get(runs.partition_point(|(_, run)| run.end <= position))?;
                run.contains(&position).then_some(*owner)?
            }
        };
        (owner != 0).then(|| Handle::new(metadata, owner))
    }
}

/// The members of one owner, in their logical order.
#[derive(Clone, Debug)]
pub struct Run<'m, T> {
    metadata: &'m Metadata<'m>,
    positions: Range<u32>,
    pointer: Option<TableId>,
    table: PhantomData<fn() -> T>,
}

impl<'m, T: Member> Run<'m, T> {
    pub(crate) fn empty(metadata: &'m Metadata<'m>) -> Self {
        Self {
            metadata,
            positions: 1..1,
            pointer: None,
            table: PhantomData,
        }
    }

    #[inline(always)]
    pub(crate) fn of(owner: Handle<'m, T::Owner>) -> Result<Self> {
        let (metadata, row) = (owner.metadata(), owner.id().get());
        let positions = match metadata.runs::<T>() {
            Runs::Ordered => metadata.list_start::<T>(row)..metadata.list_start::<T>(row + 1),
            Runs::Repaired(runs) => match runs.binary_search_by_key(&row, |run| run.0) {
                Ok(index) => runs[index].1.clone(),
                Err(_) => return Err(owner.error(ErrorKind::BrokenRun)),
            },
        };
        let pointer = metadata.pointer::<T>();
        if pointer.is_some() {
            positions
                .clone()
                .try_for_each(|position| metadata.at_position::<T>(position).map(drop))?;
        }
        Ok(Self {
            metadata,
            positions,
            pointer,
            table: PhantomData,
        })
    }

    #[inline(always)]
    fn handle(&self, position: u32) -> Handle<'m, T> {
        let row = self.pointer.map_or(position, |pointer| {
            self.metadata.tables.cell(pointer, position, 0)
        });
        Handle::new(self.metadata, row)
    }
}

impl<'m, T: Member> Iterator for Run<'m, T> {
    type Item = Handle<'m, T>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        self.positions.next().map(|position| self.handle(position))
    }

    fn nth(&mut self, n: usize) -> Option<Self::Item> {
        self.positions.nth(n).map(|position| self.handle(position))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.positions.size_hint()
    }
}

impl<T: Member> ExactSizeIterator for Run<'_, T> {}
impl<T: Member> FusedIterator for Run<'_, T> {}
