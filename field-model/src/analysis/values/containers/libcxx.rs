//! The containers of LLVM's libc++.
//!
//! Up to release 19, a field that shares its bytes with an allocator is the `__value_` of a `__compressed_pair`.

use super::structures::{self, Answer, Blocks, PAIR, Tree, as_map, distance, in_nodes};
use crate::analysis::values::lazy::{ContainerFamily, Contents, LazyValue};
use crate::analysis::values::read_error::ReadError;

pub(super) struct Libcxx;

impl ContainerFamily for Libcxx {
    fn contents<'p, 'g>(&self, template: &str, value: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
        match template.strip_prefix("std::").unwrap_or_default() {
            "basic_string" => string(value.any_field(&["__r_.__value_", "__rep_"])?),
            "basic_string_view" => structures::text(
                value.field("__data_")?.pointee()?,
                value.field("__size_")?.unsigned()?,
            ),
            "vector" => vector(value),
            "array" => structures::fixed_array(value, "__elems_"),
            "span" => span(value),
            "deque" => deque(value),
            "list" => list(value),
            "forward_list" => forward_list(value),
            "set" | "multiset" => tree(value.field("__tree_")?, false),
            "map" | "multimap" => as_map(tree(value.field("__tree_")?, true)?, PAIR),
            "unordered_set" | "unordered_multiset" => hash_table(value.field("__table_")?, false),
            "unordered_map" | "unordered_multimap" => {
                as_map(hash_table(value.field("__table_")?, true)?, PAIR)
            }
            "unique_ptr" => {
                let pointer = value.any_field(&["__ptr_.__value_", "__ptr_"])?;
                structures::smart_pointer(value, pointer, true)
            }
            "shared_ptr" => structures::smart_pointer(value, value.field("__ptr_")?, true),
            // It counts the owners but one.
            "weak_ptr" => {
                let parts = [value, value.field("__ptr_")?, value.field("__cntrl_")?];
                structures::weak_pointer(parts, "__shared_owners_", -1)
            }
            "optional" => structures::optional(value.field("__engaged_")?, value.field("__val_")?),
            "variant" => variant(value.any_field(&["__impl_", "__impl"])?),
            "tuple" => structures::tuple(value.field("__base_")?, "std::__tuple_leaf", "__value_"),
            "atomic" => value.field("__a_.__a_value").map(Contents::Inner),
            _ => Err(ReadError::Unrecognized),
        }
    }
}

fn string<'p, 'g>(forms: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    if forms.field("__s.__is_long_")?.integer()? != 0 {
        let length = forms.field("__l.__size_")?.unsigned()?;
        // The flag takes one bit of the capacity, which may thus be stored halved.
        let capacity = forms.field("__l.__cap_")?.unsigned()?.saturating_mul(2);
        structures::require_capacity(length, capacity)?;
        return structures::text(forms.field("__l.__data_")?.pointee()?, length);
    }
    let (local, length) = (
        forms.field("__s.__data_")?,
        forms.field("__s.__size_")?.unsigned()?,
    );
    structures::require_capacity(length, structures::count_of(local)?.saturating_sub(1))?;
    structures::text(structures::first_of(local)?, length)
}

fn vector<'p, 'g>(vector: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let start = vector.field("__begin_")?;
    let limit = vector.any_field(&["__end_cap_.__value_", "__cap_alloc_.__value_", "__cap_"])?;
    if let Ok(end) = vector.field("__end_") {
        return structures::vector([start, end, limit]);
    }
    // Only a `vector<bool>` counts its elements, and then its capacity counts words.
    if vector.written_argument(0)? != "bool" {
        return Err(ReadError::Unrecognized);
    }
    let (words, length) = (start.pointee()?, vector.field("__size_")?.unsigned()?);
    let width = 8 * words.size().ok_or(ReadError::Unrecognized)?;
    structures::require_capacity(length, limit.unsigned()?.saturating_mul(width))?;
    structures::bits(words, length)
}

fn span<'p, 'g>(span: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let first = span.field("__data_")?.pointee()?;
    let length = match span.field("__size_") {
        Ok(length) => length.unsigned()?,
        Err(_) => structures::number_argument(span, 1)?,
    };
    structures::row(first, length)
}

fn deque<'p, 'g>(deque: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let map = deque.field("__map_.__begin_")?.pointee()?;
    let count = distance(map, deque.field("__map_.__end_")?.unsigned()?)?;
    let size = map.with_bits(0).pointee()?.size().filter(|&size| size > 0);
    let size = size.ok_or(ReadError::Unrecognized)?;
    // The ABI fixes this, and few programs record the constant.
    let each = if size < 256 { 4096 / size } else { 16 };
    let start = deque.field("__start_")?.unsigned()?;
    let length = deque
        .any_field(&["__size_.__value_", "__size_"])?
        .unsigned()?;
    structures::require_capacity(length, count.saturating_mul(each).saturating_sub(start))?;
    let blocks = Blocks {
        map,
        count,
        each,
        start,
    };
    blocks.elements(length)
}

fn list<'p, 'g>(list: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let head = list.field("__end_")?;
    let node = head.as_returned_by("__as_node")?;
    let element = node.field("__value_")?;
    let length = list
        .any_field(&["__size_alloc_.__value_", "__size_"])?
        .unsigned()?;
    let first = node.at(head.field("__next_")?.unsigned()?);
    let nodes = structures::list(first, "__next_", head.address)?;
    in_nodes(nodes, node, element, Some(length))
}

fn forward_list<'p, 'g>(list: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let link = list.any_field(&[
        "__before_begin_.__value_.__next_",
        "__before_begin_.__next_",
    ])?;
    let first = link.pointee()?;
    let element = first.field("__value_")?;
    in_nodes(structures::list(first, "__next_", 0)?, first, element, None)
}

/// The element in the node of a set, or the pair in that of a map. Up to release 20, the pair has a wrapper.
fn stored_in<'p, 'g>(
    node: LazyValue<'p, 'g>,
    is_map: bool,
) -> Result<LazyValue<'p, 'g>, ReadError> {
    if is_map {
        return node.any_field(&["__value_.__cc_", "__value_.__cc", "__value_"]);
    }
    node.field("__value_")
}

fn tree<'p, 'g>(tree: LazyValue<'p, 'g>, is_map: bool) -> Answer<'p, 'g> {
    let header = tree.any_field(&["__pair1_.__value_", "__end_node_"])?;
    let node = tree.as_returned_by("__root")?;
    let element = stored_in(node, is_map)?;
    let length = tree
        .any_field(&["__pair3_.__value_", "__size_"])?
        .unsigned()?;
    let tree = Tree {
        root: node.at(header.field("__left_")?.unsigned()?),
        header: header.address,
        nil: 0,
        links: ["__left_", "__right_", "__parent_"],
    };
    in_nodes(tree.nodes()?, node, element, Some(length))
}

fn hash_table<'p, 'g>(table: LazyValue<'p, 'g>, is_map: bool) -> Answer<'p, 'g> {
    let head = table.any_field(&["__p1_.__value_", "__first_node_"])?;
    let node = head.as_returned_by("__upcast")?;
    let element = stored_in(node, is_map)?;
    let length = table
        .any_field(&["__p2_.__value_", "__size_"])?
        .unsigned()?;
    let first = node.at(head.field("__next_")?.unsigned()?);
    in_nodes(
        structures::list(first, "__next_", 0)?,
        node,
        element,
        Some(length),
    )
}

fn variant<'p, 'g>(variant: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let (index, storage) = (variant.field("__index")?, variant.field("__data")?);
    let Some((index, holder)) = structures::alternative(index, storage, ["__head", "__tail"])?
    else {
        return Ok(Contents::Empty);
    };
    let value = holder.field("__value")?;
    Ok(Contents::Alternative { index, value })
}
