//! The data structures that all the libraries have. Each checks what it reads, since crashed memory may hold anything.

use crate::analysis::values::chain::Chain;
use crate::analysis::values::contents::until_error;
use crate::analysis::values::lazy::{Contents, Items, LazyValue};
use crate::analysis::values::primitives::primitive;
use crate::analysis::values::read_error::ReadError;
use crate::limits;

pub(super) type Answer<'p, 'g> = Result<Contents<'p, 'g>, ReadError>;

pub(super) fn require(is_valid: bool, why: impl FnOnce() -> String) -> Result<(), ReadError> {
    if is_valid {
        return Ok(());
    }
    Err(ReadError::Damaged(why()))
}

pub(super) fn require_capacity(length: u64, capacity: u64) -> Result<(), ReadError> {
    require(length <= capacity, || {
        format!("its length {length} is above its capacity {capacity}")
    })
}

/// It is an error unless `length` objects from `first` on can exist.
fn require_row(first: LazyValue<'_, '_>, length: u64) -> Result<(), ReadError> {
    let size = first.size().ok_or(ReadError::Unrecognized)?;
    require(length == 0 || first.address != 0, || {
        format!("its length is {length}, and its pointer is null")
    })?;
    // No language allows an object of more than half the address space.
    let bits = 8 * first.pointer_size().unwrap_or(8).min(8);
    let bytes = u128::from(length) * u128::from(size);
    require(bytes < 1 << (bits - 1), || {
        format!("its length {length} is more than any memory holds")
    })
}

pub(super) fn row<'p, 'g>(first: LazyValue<'p, 'g>, length: u64) -> Answer<'p, 'g> {
    require_row(first, length)?;
    let first = first.at(first.address);
    Ok(Contents::Row { first, length })
}

pub(super) fn text<'p, 'g>(first: LazyValue<'p, 'g>, length: u64) -> Answer<'p, 'g> {
    // A string may be made of any plain type.
    if !matches!(first.size(), Some(1 | 2 | 4)) || first.ty.encoding().is_none() {
        return row(first, length);
    }
    require_row(first, length)?;
    Ok(Contents::Text { first, length })
}

/// The first element of an array.
pub(super) fn first_of<'p, 'g>(array: LazyValue<'p, 'g>) -> Result<LazyValue<'p, 'g>, ReadError> {
    Ok(array.array().ok_or(ReadError::Unrecognized)?.0)
}

/// The number of elements of an array.
pub(super) fn count_of(array: LazyValue<'_, '_>) -> Result<u64, ReadError> {
    let count = array.array().and_then(|(_, count)| count);
    count.ok_or(ReadError::Unrecognized)
}

/// The number that is the template argument of `container` with this index. It may have a suffix, as in `3UL`.
pub(super) fn number_argument(
    container: LazyValue<'_, '_>,
    index: usize,
) -> Result<u64, ReadError> {
    let argument = container.written_argument(index)?;
    let digits = argument.trim_end_matches(['u', 'l', 'U', 'L']);
    digits.parse().map_err(|_| ReadError::Unrecognized)
}

/// A `std::array`, whose elements lie in the field `name` unless it has none.
pub(super) fn fixed_array<'p, 'g>(array: LazyValue<'p, 'g>, name: &'static str) -> Answer<'p, 'g> {
    if number_argument(array, 1)? == 0 {
        return Ok(listed(Vec::new()));
    }
    let elements = array.field(name)?;
    Ok(Contents::Row {
        first: first_of(elements)?,
        length: count_of(elements)?,
    })
}

/// The elements of a tuple.
pub(super) fn listed<'p, 'g>(elements: Vec<LazyValue<'p, 'g>>) -> Contents<'p, 'g> {
    Contents::Indexed {
        length: elements.len() as u64,
        element: Box::new(move |index| {
            let element = usize::try_from(index)
                .ok()
                .and_then(|index| elements.get(index));
            element.copied().ok_or(ReadError::Unrecognized)
        }),
    }
}

/// How many objects lie from `first` up to the address `end`.
pub(super) fn distance(first: LazyValue<'_, '_>, end: u64) -> Result<u64, ReadError> {
    let size = first.size().filter(|&size| size > 0);
    let size = size.ok_or(ReadError::Unrecognized)?;
    match end.checked_sub(first.address) {
        Some(bytes) if bytes % size == 0 => Ok(bytes / size),
        _ => Err(ReadError::Damaged(format!(
            "no whole number of elements lies from {:#x} to {end:#x}",
            first.address
        ))),
    }
}

/// A vector that has pointers to its start, its end, and the end of its storage.
pub(super) fn vector<'p, 'g>([start, end, limit]: [LazyValue<'p, 'g>; 3]) -> Answer<'p, 'g> {
    let first = start.pointee()?;
    let length = distance(first, end.unsigned()?)?;
    require_capacity(length, distance(first, limit.unsigned()?)?)?;
    row(first, length)
}

/// A `vector<bool>`, whose bits lie in words from the lowest up.
pub(super) fn bits<'p, 'g>(words: LazyValue<'p, 'g>, length: u64) -> Answer<'p, 'g> {
    let width = 8 * words
        .size()
        .filter(|size| (1..=8).contains(size))
        .ok_or(ReadError::Unrecognized)?;
    require_row(words, length.div_ceil(width))?;
    let boolean =
        primitive(words.inspector.process.graph(), "bool").ok_or(ReadError::Unrecognized)?;
    let element = move |index: u64| {
        let word = words.advance(index / width)?.bits()?;
        let bit = (word >> (index % width)) as u64 & 1;
        Ok(words.reinterpret(boolean).with_bits(bit))
    };
    Ok(Contents::Indexed {
        element: Box::new(element),
        length,
    })
}

/// The elements of a deque, which lie in blocks of one size.
pub(super) struct Blocks<'p, 'g> {
    /// The first of the pointers to the blocks.
    pub(super) map: LazyValue<'p, 'g>,
    /// The number of those pointers. The elements go on from the last block in the first.
    pub(super) count: u64,
    /// The number of elements in a block.
    pub(super) each: u64,
    /// The position of the first element, counted from the start of the first block.
    pub(super) start: u64,
}

impl<'p, 'g> Blocks<'p, 'g> {
    pub(super) fn elements(self, length: u64) -> Answer<'p, 'g> {
        require_row(self.map, self.count)?;
        require_capacity(length, self.count.saturating_mul(self.each))?;
        let element = move |index: u64| {
            let position = self.start.wrapping_add(index);
            let block = position
                .checked_div(self.each)
                .and_then(|block| block.checked_rem(self.count));
            let first = self
                .map
                .advance(block.ok_or(ReadError::Unrecognized)?)?
                .pointee()?;
            require(first.address != 0, || {
                "one of its blocks is null".to_owned()
            })?;
            first.advance(position % self.each)
        };
        Ok(Contents::Indexed {
            element: Box::new(element),
            length,
        })
    }
}

/// The nodes of a list, from `first` on. The field `next` of each leads on, up to the address `end`. That is 0, or the
/// list's own head.
pub(super) fn list<'p, 'g>(
    first: LazyValue<'p, 'g>,
    next: &'static str,
    end: u64,
) -> Result<Items<'p, LazyValue<'p, 'g>>, ReadError> {
    first.field(next)?;
    let node_or_end = move |address: u64| {
        require(address != 0 || end == 0, || {
            "one of its links is null".to_owned()
        })?;
        Ok((address != end).then_some(address))
    };
    let link = move |address| node_or_end(first.at(address).field(next)?.unsigned()?);
    Ok(linked(first, node_or_end(first.address)?, link))
}

/// As [`list`], with a function that gives the address of the node after a node. All have the type of `like`.
pub(super) fn linked<'p, 'g>(
    like: LazyValue<'p, 'g>,
    first: Option<u64>,
    link: impl Fn(u64) -> Result<Option<u64>, ReadError> + 'p,
) -> Items<'p, LazyValue<'p, 'g>> {
    let mut chain = Chain::new(first, link);
    until_error(std::iter::from_fn(move || match chain.next() {
        Some(node) => Some(node.map(|address| like.at(address))),
        None => chain
            .found_loop()
            .map(|_| Err(ReadError::damaged("its nodes form a loop"))),
    }))
}

/// A binary search tree whose nodes know their parents.
pub(super) struct Tree<'p, 'g> {
    /// The root, whose address is `nil` if there is none.
    pub(super) root: LazyValue<'p, 'g>,
    /// The address of the root's parent.
    pub(super) header: u64,
    /// What stands for no child.
    pub(super) nil: u64,
    /// The fields for the left child, the right child and the parent.
    pub(super) links: [&'static str; 3],
}

impl<'p, 'g> Tree<'p, 'g> {
    /// Its nodes, in order. Each must name its parent, so none can be reached in two ways.
    pub(super) fn nodes(self) -> Result<Items<'p, LazyValue<'p, 'g>>, ReadError> {
        for link in self.links {
            self.root.field(link)?;
        }
        // The nodes whose left subtrees are being visited, and the next subtree with its parent.
        let mut above = Vec::new();
        let mut subtree = (self.root.address, self.header);
        Ok(until_error(std::iter::from_fn(move || {
            self.next_node(&mut above, &mut subtree).transpose()
        })))
    }

    fn next_node(
        &self,
        above: &mut Vec<(u64, u64)>,
        subtree: &mut (u64, u64),
    ) -> Result<Option<LazyValue<'p, 'g>>, ReadError> {
        let (mut address, mut parent) = *subtree;
        while address != self.nil {
            let node = self.root.at(address);
            require(address != 0 && address != self.header, || {
                format!("its node at {parent:#x} has a child that is no node")
            })?;
            let [left, right, up] = self.links.map(|link| node.field(link)?.unsigned());
            let (left, right) = (left?, right?);
            require(up? == parent && (left != right || left == self.nil), || {
                format!("the links of its node at {address:#x} do not form a tree")
            })?;
            require(above.len() < limits::READ_TREE_HEIGHT, || {
                "it is higher than a balanced tree can be".to_owned()
            })?;
            above.push((address, right));
            (address, parent) = (left, address);
        }
        let Some((address, right)) = above.pop() else {
            return Ok(None);
        };
        *subtree = (right, address);
        Ok(Some(self.root.at(address)))
    }
}

/// The same items, and an error if there are not `length` of them.
pub(super) fn counted<'p, T: 'p>(mut items: Items<'p, T>, length: u64) -> Items<'p, T> {
    let mut count = 0;
    until_error(std::iter::from_fn(move || {
        let found = match items.next() {
            Some(Err(error)) => return Some(Err(error)),
            Some(item) if count < length => {
                count += 1;
                return Some(item);
            }
            None if count == length => return None,
            Some(_) => "more".to_owned(),
            None => count.to_string(),
        };
        let why = format!("it counts {length} elements, and has {found}");
        Some(Err(ReadError::Damaged(why)))
    }))
}

/// The elements in `nodes`, each of which holds one where the node `like` holds `element`.
pub(super) fn in_nodes<'p, 'g>(
    nodes: Items<'p, LazyValue<'p, 'g>>,
    like: LazyValue<'p, 'g>,
    element: LazyValue<'p, 'g>,
    length: Option<u64>,
) -> Answer<'p, 'g> {
    element.size().ok_or(ReadError::Unrecognized)?;
    let offset = element.address.wrapping_sub(like.address);
    let in_node = move |node: LazyValue<'p, 'g>| element.at(node.address.wrapping_add(offset));
    let mut elements: Items<'p, _> = Box::new(nodes.map(move |node| node.map(in_node)));
    if let Some(length) = length {
        elements = counted(elements, length);
    }
    Ok(Contents::Linked { elements, length })
}

/// The map whose entries are the elements of `set`, each of which has the fields `key` and `value`.
pub(super) fn as_map<'p, 'g>(
    set: Contents<'p, 'g>,
    [key, value]: [&'static str; 2],
) -> Answer<'p, 'g> {
    let Contents::Linked { elements, length } = set else {
        return Err(ReadError::Unrecognized);
    };
    let entries = elements.map(move |pair| {
        let pair = pair?;
        Ok((pair.field(key)?, pair.field(value)?))
    });
    Ok(Contents::Map {
        entries: Box::new(entries),
        length,
    })
}

/// The fields of a `std::pair`.
pub(super) const PAIR: [&str; 2] = ["first", "second"];

/// A C++ smart pointer that holds the plain `pointer`. One to an array does not know its length, so it is that pointer.
pub(super) fn smart_pointer<'p, 'g>(
    smart: LazyValue<'p, 'g>,
    pointer: LazyValue<'p, 'g>,
    is_owner: bool,
) -> Answer<'p, 'g> {
    let mut target = pointer.pointee()?;
    // The library reaches the target's type through typedefs of its own.
    for _ in 0..limits::TYPE_DEPTH {
        let Some(typedef) = target.ty.typedef() else {
            break;
        };
        let name = typedef.name();
        let is_helper = name.ends_with("::element_type") || name.contains("remove_extent");
        if !is_helper {
            break;
        }
        target.ty = target.inspector.defined(typedef.target());
    }
    if smart
        .written_argument(0)
        .is_ok_and(|element| element.ends_with(']'))
    {
        return Ok(Contents::Inner(pointer));
    }
    Ok(Contents::Pointer { target, is_owner })
}

/// A `std::weak_ptr` with a plain `pointer` and a `block` of counts, whose field `owners` is above `none` while the
/// target lives.
pub(super) fn weak_pointer<'p, 'g>(
    [weak, pointer, block]: [LazyValue<'p, 'g>; 3],
    owners: &'static str,
    none: i128,
) -> Answer<'p, 'g> {
    let block = block.pointee()?;
    if block.address == 0 || block.field(owners)?.integer()? <= none {
        return Ok(Contents::Empty);
    }
    smart_pointer(weak, pointer, false)
}

/// A `std::optional`.
pub(super) fn optional<'p, 'g>(
    flag: LazyValue<'p, 'g>,
    value: LazyValue<'p, 'g>,
) -> Answer<'p, 'g> {
    match flag.integer()? {
        0 => Ok(Contents::Empty),
        1 => Ok(Contents::Inner(value)),
        other => Err(ReadError::Damaged(format!("its flag is {other}"))),
    }
}

/// The index of the live alternative of a `std::variant`, and the union in `storage` that starts with it. Each union has
/// one alternative in its field `head`, and the others in its field `tail`. It is `None` if the variant has no value.
pub(super) fn alternative<'p, 'g>(
    index: LazyValue<'p, 'g>,
    mut storage: LazyValue<'p, 'g>,
    [head, tail]: [&'static str; 2],
) -> Result<Option<(u64, LazyValue<'p, 'g>)>, ReadError> {
    storage.field(head)?;
    let bits = index.bits()?;
    if bits.count_ones() as u64 == 8 * index.size().unwrap_or(0) {
        return Ok(None);
    }
    let missing = || ReadError::Damaged(format!("it has no alternative {bits}"));
    for _ in 0..bits.min(limits::READ_ALTERNATIVES) {
        storage = storage.field(tail).map_err(|_| missing())?;
    }
    match storage.field(head) {
        Ok(value) if bits < limits::READ_ALTERNATIVES => Ok(Some((bits as u64, value))),
        // A union that the file only declares may have that alternative.
        Err(_) if storage.record().is_none() => Err(ReadError::Unrecognized),
        _ => Err(missing()),
    }
}

/// The elements of a `std::tuple`, which lie in those of its bases that are instances of `template`. The first argument
/// of each is its index. It has the element in its field `name`, or as its base if the element is an empty class.
pub(super) fn tuple<'p, 'g>(
    tuple: LazyValue<'p, 'g>,
    template: &str,
    name: &'static str,
) -> Answer<'p, 'g> {
    let mut elements = Vec::new();
    let mut holders = vec![tuple];
    for _ in 0..limits::READ_ALTERNATIVES {
        let Some(holder) = holders.pop() else {
            break;
        };
        for base in holder.record().ok_or(ReadError::Unrecognized)?.bases() {
            let base = holder.child(base)?;
            if base.inspector.names.template(base.ty).as_deref() != Some(template) {
                holders.push(base);
                continue;
            }
            let leaf = base.record().ok_or(ReadError::Unrecognized)?;
            let element = match (leaf.fields().next(), leaf.bases().next()) {
                (None, Some(empty)) => base.reinterpret(empty.ty()),
                _ => base.field(name)?,
            };
            elements.push((number_argument(base, 0)?, element));
        }
    }
    elements.sort_by_key(|&(index, _)| index);
    if elements.is_empty() || !holders.is_empty() {
        return Err(ReadError::Unrecognized);
    }
    Ok(listed(Vec::from_iter(
        elements.into_iter().map(|(_, element)| element),
    )))
}
