//! The maps and sets of Rust's standard library.

use super::structures::{self, Answer, counted, require};
use crate::analysis::values::contents::until_error;
use crate::analysis::values::lazy::{Contents, LazyValue};
use crate::analysis::values::read_error::ReadError;
use crate::limits;

/// A control byte with this bit belongs to a bucket without an entry.
const VACANT: u128 = 0x80;

type Entry<'p, 'g> = (LazyValue<'p, 'g>, LazyValue<'p, 'g>);

/// The set of the keys of `map`.
pub(super) fn keys<'p, 'g>(map: Contents<'p, 'g>) -> Answer<'p, 'g> {
    let Contents::Map { entries, length } = map else {
        return Err(ReadError::Unrecognized);
    };
    let elements = Box::new(entries.map(|entry| entry.map(|(key, _)| key)));
    Ok(Contents::Linked { elements, length })
}

/// The value in a `MaybeUninit`.
pub(super) fn assume_init<'p, 'g>(slot: LazyValue<'p, 'g>) -> Result<LazyValue<'p, 'g>, ReadError> {
    let value = slot.field("value.value")?;
    let template = value.inspector.names.template(value.ty);
    if template.as_deref() == Some("core::mem::maybe_dangling::MaybeDangling") {
        return value.field("__0");
    }
    Ok(value)
}

/// hashbrown's `RawTable`: a control byte for each bucket, and the buckets in reverse order before them.
pub(super) fn hash_map<'p, 'g>(table: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let pair = table.as_type_argument(0)?;
    let size = pair.size().ok_or(ReadError::Unrecognized)?;
    pair.field("__0")?;
    let control = table.field("table.ctrl.pointer")?.unsigned()?;
    let buckets = table
        .field("table.bucket_mask")?
        .unsigned()?
        .wrapping_add(1);
    let length = table.field("table.items")?.unsigned()?;
    require(buckets.is_power_of_two(), || {
        format!("it has {buckets} buckets")
    })?;
    structures::require_capacity(length, buckets)?;
    let start = buckets
        .checked_mul(size)
        .and_then(|bytes| control.checked_sub(bytes));
    require(control != 0 && start.is_some() || length == 0, || {
        format!("its {buckets} buckets cannot lie before {control:#x}")
    })?;
    // An empty table may point to a constant, which a dump need not have.
    let indices = if length == 0 { 0..0 } else { 0..buckets };
    let full = indices.filter_map(move |index| {
        match table.inspector.integer(control.wrapping_add(index), 1) {
            Ok(byte) if byte & VACANT != 0 => None,
            Ok(_) => Some(Ok(pair.at(control - (index + 1) * size))),
            Err(error) => Some(Err(error)),
        }
    });
    let pairs = Contents::Linked {
        elements: counted(Box::new(full), length),
        length: Some(length),
    };
    structures::as_map(pairs, ["__0", "__1"])
}

pub(super) fn tree_map<'p, 'g>(map: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let length = map.field("length")?.unsigned()?;
    let mut walk = TreeWalk { way: Vec::new() };
    if let Some(root) = map.field("root")?.some()? {
        let height = root.field("height")?.unsigned()?;
        require(height < limits::READ_TREE_HEIGHT as u64, || {
            format!("its height is {height}")
        })?;
        walk.descend(root.field("node.pointer")?.pointee()?, height)?;
    }
    let entries = until_error(std::iter::from_fn(move || walk.next_entry().transpose()));
    Ok(Contents::Map {
        entries: counted(entries, length),
        length: Some(length),
    })
}

/// Visits the entries of a B-tree in order.
struct TreeWalk<'p, 'g> {
    /// The nodes from the root down.
    way: Vec<OpenNode<'p, 'g>>,
}

struct OpenNode<'p, 'g> {
    /// A `LeafNode`, which an inner node starts with.
    node: LazyValue<'p, 'g>,
    /// It is 0 for a leaf.
    height: u64,
    length: u64,
    /// The index of its next entry, and of the edge before that.
    next: u64,
}

impl<'p, 'g> TreeWalk<'p, 'g> {
    /// Opens `node`, and the first child of each level below it.
    fn descend(&mut self, mut node: LazyValue<'p, 'g>, mut height: u64) -> Result<(), ReadError> {
        loop {
            let length = node.field("len")?.unsigned()?;
            structures::require_capacity(length, structures::count_of(node.field("keys")?)?)?;
            // Each node must name its place in its parent, so none can be reached in two ways.
            let is_in_place = match (self.way.last(), parent_of(node)?) {
                (Some(above), Some(parent)) => {
                    let index = assume_init(node.field("parent_idx")?)?.unsigned()?;
                    length > 0 && parent.address == above.node.address && index == above.next
                }
                (above, parent) => above.is_none() && parent.is_none(),
            };
            require(is_in_place, || {
                format!(
                    "the links of its node at {:#x} do not form a tree",
                    node.address
                )
            })?;
            self.way.push(OpenNode {
                node,
                height,
                length,
                next: 0,
            });
            if height == 0 {
                return Ok(());
            }
            (node, height) = (child_of(node, 0)?, height - 1);
        }
    }

    fn next_entry(&mut self) -> Result<Option<Entry<'p, 'g>>, ReadError> {
        while self.way.last().is_some_and(|open| open.next == open.length) {
            self.way.pop();
        }
        let Some(open) = self.way.last_mut() else {
            return Ok(None);
        };
        let (node, index, height) = (open.node, open.next, open.height);
        open.next += 1;
        let entry = (
            slot(node.field("keys")?, index)?,
            slot(node.field("vals")?, index)?,
        );
        if height > 0 {
            self.descend(child_of(node, index + 1)?, height - 1)?;
        }
        Ok(Some(entry))
    }
}

/// The value with this index in an array of `MaybeUninit`.
fn slot<'p, 'g>(array: LazyValue<'p, 'g>, index: u64) -> Result<LazyValue<'p, 'g>, ReadError> {
    assume_init(structures::first_of(array)?.advance(index)?)
}

fn parent_of<'p, 'g>(node: LazyValue<'p, 'g>) -> Result<Option<LazyValue<'p, 'g>>, ReadError> {
    match node.field("parent")?.some()? {
        Some(parent) => parent.field("pointer")?.pointee().map(Some),
        None => Ok(None),
    }
}

fn child_of<'p, 'g>(node: LazyValue<'p, 'g>, index: u64) -> Result<LazyValue<'p, 'g>, ReadError> {
    // Only the type of a node's parent tells what an inner node is.
    let option = node.field("parent")?;
    let mut variants = option.record().ok_or(ReadError::Unrecognized)?.variants();
    let some = variants.find(|variant| variant.name() == "Some");
    let payload = option.reinterpret(some.ok_or(ReadError::Unrecognized)?.payload());
    let inner = payload
        .field("__0.pointer")?
        .with_bits(0)
        .pointee()?
        .at(node.address);
    let child = slot(inner.field("edges")?, index)?
        .field("pointer")?
        .unsigned()?;
    require(child != 0, || "one of its links is null".to_owned())?;
    Ok(node.at(child))
}
