//! The containers of GCC's libstdc++.

use super::structures::{self, Answer, Blocks, PAIR, Tree, as_map, distance, in_nodes, require};
use crate::analysis::values::lazy::{ContainerFamily, Contents, LazyValue};
use crate::analysis::values::read_error::ReadError;

pub(super) struct Libstdcxx;

impl ContainerFamily for Libstdcxx {
    fn contents<'p, 'g>(&self, template: &str, value: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
        match template.strip_prefix("std::").unwrap_or_default() {
            "basic_string" => string(value),
            "basic_string_view" => structures::text(
                value.field("_M_str")?.pointee()?,
                value.field("_M_len")?.unsigned()?,
            ),
            "vector" => vector(value.field("_M_impl")?),
            "array" => structures::fixed_array(value, "_M_elems"),
            "span" => span(value),
            "deque" => deque(value.field("_M_impl")?),
            "list" => list(value),
            "forward_list" => forward_list(value),
            "set" | "multiset" => tree(value.field("_M_t")?),
            "map" | "multimap" => as_map(tree(value.field("_M_t")?)?, PAIR),
            "unordered_set" | "unordered_multiset" => hash_table(value.field("_M_h")?),
            "unordered_map" | "unordered_multimap" => {
                as_map(hash_table(value.field("_M_h")?)?, PAIR)
            }
            "stack" | "queue" | "priority_queue" => Ok(Contents::Inner(value.field("c")?)),
            "unique_ptr" => unique_pointer(value),
            "shared_ptr" => structures::smart_pointer(value, value.field("_M_ptr")?, true),
            "weak_ptr" => {
                let parts = [
                    value,
                    value.field("_M_ptr")?,
                    value.field("_M_refcount._M_pi")?,
                ];
                structures::weak_pointer(parts, "_M_use_count", 0)
            }
            "optional" => structures::optional(
                value.field("_M_payload._M_engaged")?,
                value.field("_M_payload._M_payload._M_value")?,
            ),
            "variant" => variant(value),
            "pair" => value.field("first").map(|_| Contents::OwnFields),
            "tuple" => structures::tuple(value, "std::_Head_base", "_M_head_impl"),
            "atomic" => value
                .any_field(&["_M_i", "_M_base._M_i", "_M_b._M_p", "_M_fp"])
                .map(Contents::Inner),
            _ => Err(ReadError::Unrecognized),
        }
    }
}

fn string<'p, 'g>(string: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let pointer = string.field("_M_dataplus._M_p")?;
    let Ok(local) = string.field("_M_local_buf") else {
        return shared_string(string, pointer.pointee()?);
    };
    let (first, length) = (
        pointer.pointee()?,
        string.field("_M_string_length")?.unsigned()?,
    );
    require(first.address != 0, || "its pointer is null".to_owned())?;
    let capacity = if first.address == local.address {
        structures::count_of(local)?.saturating_sub(1)
    } else {
        string.field("_M_allocated_capacity")?.unsigned()?
    };
    structures::require_capacity(length, capacity)?;
    structures::text(first, length)
}

/// The string of the ABI before GCC 5, whose length lies before its characters.
fn shared_string<'p, 'g>(string: LazyValue<'p, 'g>, first: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let header = string.as_returned_by("_M_rep")?;
    let size = header.size().ok_or(ReadError::Unrecognized)?;
    require(first.address >= size, || "its pointer is null".to_owned())?;
    let header = header.at(first.address - size);
    let length = header.field("_M_length")?.unsigned()?;
    structures::require_capacity(length, header.field("_M_capacity")?.unsigned()?)?;
    structures::text(first, length)
}

fn vector<'p, 'g>(data: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let [start, end] = [data.field("_M_start")?, data.field("_M_finish")?];
    let limit = data.field("_M_end_of_storage")?;
    let Ok(words) = start.field("_M_p") else {
        return structures::vector([start, end, limit]);
    };
    let words = words.pointee()?;
    let width = 8 * words.size().ok_or(ReadError::Unrecognized)?;
    let full_words = distance(words, end.field("_M_p")?.unsigned()?)?;
    let rest = end.field("_M_offset")?.unsigned()?;
    let length = full_words.saturating_mul(width).saturating_add(rest);
    let capacity = distance(words, limit.unsigned()?)?.saturating_mul(width);
    structures::require_capacity(length, capacity)?;
    structures::bits(words, length)
}

fn span<'p, 'g>(span: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let first = span.field("_M_ptr")?.pointee()?;
    let length = match span.field("_M_extent._M_extent_value") {
        Ok(length) => length.unsigned()?,
        Err(_) => structures::number_argument(span, 1)?,
    };
    structures::row(first, length)
}

fn deque<'p, 'g>(data: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let (start, end) = (data.field("_M_start")?, data.field("_M_finish")?);
    let map = start.field("_M_node")?.pointee()?;
    let first_block = start.field("_M_first")?.pointee()?;
    let each = distance(first_block, start.field("_M_last")?.unsigned()?)?;
    let skipped = distance(first_block, start.field("_M_cur")?.unsigned()?)?;
    let full_blocks = distance(map, end.field("_M_node")?.unsigned()?)?;
    let rest = distance(
        end.field("_M_first")?.pointee()?,
        end.field("_M_cur")?.unsigned()?,
    )?;
    let length = full_blocks.saturating_mul(each).saturating_add(rest);
    let slots = data.field("_M_map_size")?.unsigned()?;
    require(
        skipped < each && rest < each && skipped <= length && full_blocks < slots,
        || "its start and its end do not fit its blocks".to_owned(),
    )?;
    let blocks = Blocks {
        map,
        count: full_blocks + 1,
        each,
        start: skipped,
    };
    blocks.elements(length - skipped)
}

/// The element in `node`, whose storage is plain bytes.
fn stored_in<'p, 'g>(node: LazyValue<'p, 'g>) -> Result<LazyValue<'p, 'g>, ReadError> {
    node.field("_M_storage")?.as_returned_by("_M_ptr")
}

fn list<'p, 'g>(list: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let head = list.field("_M_impl._M_node")?;
    let node = list.as_returned_by("_M_get_node")?;
    let element = stored_in(node)?;
    // The ABI before GCC 5 does not count the nodes.
    let length = head
        .field("_M_size")
        .ok()
        .map(LazyValue::unsigned)
        .transpose()?;
    let first = node.at(head.field("_M_next")?.unsigned()?);
    let nodes = structures::list(first, "_M_next", head.address)?;
    in_nodes(nodes, node, element, length)
}

fn forward_list<'p, 'g>(list: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let link = list.field("_M_impl._M_head._M_next")?;
    let node = list.as_returned_by("_M_get_node")?;
    let element = stored_in(node)?;
    let nodes = structures::list(node.at(link.unsigned()?), "_M_next", 0)?;
    in_nodes(nodes, node, element, None)
}

fn tree<'p, 'g>(tree: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let header = tree.field("_M_impl._M_header")?;
    let node = tree.as_returned_by("_M_get_node")?;
    let element = stored_in(node)?;
    let length = tree.field("_M_impl._M_node_count")?.unsigned()?;
    let tree = Tree {
        root: node.at(header.field("_M_parent")?.unsigned()?),
        header: header.address,
        nil: 0,
        links: ["_M_left", "_M_right", "_M_parent"],
    };
    in_nodes(tree.nodes()?, node, element, Some(length))
}

fn hash_table<'p, 'g>(table: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let link = table.field("_M_before_begin._M_nxt")?;
    let node = table.as_returned_by("_M_begin")?;
    let element = stored_in(node)?;
    let length = table.field("_M_element_count")?.unsigned()?;
    let nodes = structures::list(node.at(link.unsigned()?), "_M_nxt", 0)?;
    in_nodes(nodes, node, element, Some(length))
}

/// It holds a tuple of the pointer and the deleter.
fn unique_pointer<'p, 'g>(unique: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let parts = unique.any_field(&["_M_t._M_t", "_M_t"])?;
    match structures::tuple(parts, "std::_Head_base", "_M_head_impl")? {
        Contents::Indexed { element, .. } => structures::smart_pointer(unique, element(0)?, true),
        _ => Err(ReadError::Unrecognized),
    }
}

fn variant<'p, 'g>(variant: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let (index, storage) = (variant.field("_M_index")?, variant.field("_M_u")?);
    let Some((index, holder)) = structures::alternative(index, storage, ["_M_first", "_M_rest"])?
    else {
        return Ok(Contents::Empty);
    };
    // Before C++20, an alternative with a destructor lies in plain bytes.
    let stored = holder.field("_M_storage")?;
    let template = stored.inspector.names.template(stored.ty);
    let value = match template.as_deref() {
        Some("__gnu_cxx::__aligned_membuf") => stored.as_returned_by("_M_ptr")?,
        _ => stored,
    };
    Ok(Contents::Alternative { index, value })
}
