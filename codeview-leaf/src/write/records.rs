//! Writes type records.

use alloc::vec;
use alloc::vec::Vec;

use super::put_words;
use crate::record::column::{Column, Written, put, read};
use crate::record::{
    ArgumentList, CONTINUATION_SIZE, Continuation, FieldList, Member, MethodList, Overload, Slots,
    TypeIndexes, TypeRecord, VtableShape,
};
use crate::{Cause, Error, Leaf, Record, Result, TypeIndex};

/// The longest record that Microsoft's linker takes, with its length and its leaf.
const USUAL_MAX_RECORD: usize = 0xff00;
const HEADER_SIZE: usize = 4;

/// Files give the size of the records in 32 bits, and this leaves room for their headers.
const MAX_STREAM: usize = 0xffff_0000;

/// Builds a sequence of type records. Each call returns the index of what it added, or fails and adds nothing.
///
/// Indexes in the records are not checked, so damaged and cyclic streams can be built too.
#[derive(Clone, Debug)]
pub struct TypeWriter {
    bytes: Vec<u8>,
    next: TypeIndex,
}

impl Default for TypeWriter {
    fn default() -> Self {
        Self::new()
    }
}

impl TypeWriter {
    /// An empty sequence, whose first record will be [`TypeIndex::FIRST_RECORD`].
    pub fn new() -> Self {
        Self {
            bytes: Vec::new(),
            next: TypeIndex::FIRST_RECORD,
        }
    }

    /// The index that the next record will have.
    pub fn next_index(&self) -> TypeIndex {
        self.next
    }

    /// The records so far, each with its length, its leaf and its padding.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Adds a record under the usual leaf, or under a wider one if its values need that.
    pub fn push<'a>(&mut self, record: impl Into<TypeRecord<'a>>) -> Result<TypeIndex> {
        let record = record.into();
        self.add(|out| put_under_first_fit(record, record.leaves(), out))
    }

    /// Adds a record under the given leaf, such as `LF_STRUCTURE2` or an `_ST` form.
    pub fn push_as<'a>(
        &mut self,
        leaf: Leaf,
        record: impl Into<TypeRecord<'a>>,
    ) -> Result<TypeIndex> {
        self.add(|out| put_under(leaf, record.into(), out))
    }

    /// Adds a record in the manner of `original`: under its leaf and, if it is as long, with its padding.
    ///
    /// Microsoft's tools leave some records unpadded, and stray bytes in the padding of others. This keeps both.
    pub fn push_like<'a>(
        &mut self,
        original: &Record<'_>,
        record: impl Into<TypeRecord<'a>>,
    ) -> Result<TypeIndex> {
        self.add(|out| {
            out.extend(original.leaf.0.to_le_bytes());
            put(record.into(), original.leaf, out)?;
            let padding = original
                .data
                .get(out.len() - HEADER_SIZE..)
                .filter(|padding| padding.len() < 4);
            match padding {
                Some(padding) if is_end_of_columns(original, padding) => out.extend(padding),
                _ => pad(out),
            }
            Ok(())
        })
    }

    /// Adds a field list of any length, and returns the index of its start.
    ///
    /// A list that is too long for one record is split. Each part but the last ends with an `LF_INDEX`, and since a
    /// record may only refer to earlier ones, the last part is added first.
    pub fn field_list<'a>(
        &mut self,
        members: impl IntoIterator<Item: Into<Member<'a>>>,
    ) -> Result<TypeIndex> {
        const ROOM: usize = USUAL_MAX_RECORD - HEADER_SIZE - CONTINUATION_SIZE;
        let (mut full_parts, mut part) = (Vec::new(), Vec::new());
        for member in members.into_iter().map(Into::into) {
            let start = part.len();
            put_under_first_fit(member, member.leaves(), &mut part)
                .map_err(|cause| Error::new("member", cause))?;
            if part.len() - start > ROOM {
                return Err(Error::new(
                    "member",
                    Cause::Limit {
                        what: "its length",
                        limit: ROOM as u64,
                    },
                ));
            }
            if part.len() > ROOM {
                let overflow = part.split_off(start);
                full_parts.push(core::mem::replace(&mut part, overflow));
            }
        }
        let before = (self.bytes.len(), self.next);
        let last = self.push(FieldList {
            index: TypeIndex::NONE,
            data: &part,
        })?;
        let first = full_parts.iter().try_rfold(last, |list, part| {
            self.add(|out| {
                put_under(
                    Leaf::LF_FIELDLIST,
                    FieldList {
                        index: TypeIndex::NONE,
                        data: part,
                    },
                    out,
                )?;
                put_under(Leaf::LF_INDEX, Continuation { list }, out)
            })
        });
        first.inspect_err(|_| {
            self.bytes.truncate(before.0);
            self.next = before.1;
        })
    }

    /// Adds one field list record, with each member under the given leaf. It is not split.
    pub fn field_list_as<'a>(
        &mut self,
        members: impl IntoIterator<Item = (Leaf, Member<'a>)>,
    ) -> Result<TypeIndex> {
        self.add(|out| {
            out.extend(Leaf::LF_FIELDLIST.0.to_le_bytes());
            members
                .into_iter()
                .try_for_each(|(leaf, member)| put_under(leaf, member, out))
        })
    }

    /// Adds an `LF_ARGLIST`.
    pub fn argument_list(&mut self, arguments: &[TypeIndex]) -> Result<TypeIndex> {
        let mut bytes = Vec::new();
        put_words(&mut bytes, arguments.iter().map(|argument| argument.0));
        self.push(ArgumentList {
            arguments: TypeIndexes(&bytes),
        })
    }

    /// Adds an `LF_METHODLIST`.
    pub fn method_list(&mut self, overloads: &[Overload]) -> Result<TypeIndex> {
        let mut bytes = Vec::new();
        for &overload in overloads {
            put(overload, Leaf::LF_METHODLIST, &mut bytes)
                .map_err(|cause| Error::new("overload", cause))?;
        }
        self.push(MethodList(&bytes))
    }

    /// Adds an `LF_VTSHAPE` of plain code pointers.
    pub fn vtable_shape(&mut self, count: u16) -> Result<TypeIndex> {
        const TWO_NEAR_POINTERS: u8 = 0x55;
        let mut kinds = vec![TWO_NEAR_POINTERS; usize::from(count / 2)];
        kinds.extend((count % 2 == 1).then_some(TWO_NEAR_POINTERS & 0xf0));
        self.push(VtableShape {
            slots: Slots {
                count,
                kinds: &kinds,
            },
        })
    }

    /// Puts a length before what `write` makes, and adds the whole.
    fn add(&mut self, write: impl FnOnce(&mut Vec<u8>) -> Written) -> Result<TypeIndex> {
        let index = self.next;
        let fail = |cause| Error::new("record", cause).in_record(index);
        let mut record = Vec::with_capacity(64);
        record.extend([0, 0]);
        write(&mut record).map_err(fail)?;
        let len = u16::try_from(record.len() - 2).map_err(|_| {
            fail(Cause::Limit {
                what: "its length",
                limit: 0xffff,
            })
        })?;
        if self.bytes.len() + record.len() > MAX_STREAM {
            return Err(fail(Cause::Limit {
                what: "the stream",
                limit: MAX_STREAM as u64,
            }));
        }
        record[..2].copy_from_slice(&len.to_le_bytes());
        self.bytes.extend(record);
        self.next.0 += 1;
        Ok(index)
    }
}

fn is_end_of_columns(record: &Record<'_>, tail: &[u8]) -> bool {
    read::<TypeRecord<'_>>(record.data, record.leaf).is_ok_and(|(rest, _)| rest.len() == tail.len())
}

/// Brings `out` to a multiple of four bytes.
fn pad(out: &mut Vec<u8>) {
    let len = (out.len().wrapping_neg() % 4) as u8;
    out.extend((1..=len).rev().map(|left| 0xf0 + left));
}

fn put_under<'a>(leaf: Leaf, item: impl Column<'a>, out: &mut Vec<u8>) -> Written {
    out.extend(leaf.0.to_le_bytes());
    item.write(leaf, out)?;
    pad(out);
    Ok(())
}

fn put_under_first_fit<'a>(
    item: impl Column<'a> + Copy,
    leaves: &[Leaf],
    out: &mut Vec<u8>,
) -> Written {
    let start = out.len();
    let mut result = Ok(());
    for &leaf in leaves {
        out.truncate(start);
        result = put_under(leaf, item, out);
        if !matches!(result, Err(Cause::UnexpectedLeaf(_))) {
            break;
        }
    }
    result
}
