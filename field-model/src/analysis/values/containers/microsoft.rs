//! The containers of Microsoft's STL, since Visual Studio 2015.

use super::structures::{self, Answer, Blocks, PAIR, Tree, as_map, in_nodes, require};
use crate::analysis::values::lazy::{ContainerFamily, Contents, LazyValue};
use crate::analysis::values::read_error::ReadError;
use crate::limits;

pub(super) struct Microsoft;

/// What a container holds beside its allocator.
const DATA: &str = "_Mypair._Myval2";

impl ContainerFamily for Microsoft {
    fn contents<'p, 'g>(&self, template: &str, value: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
        match template.strip_prefix("std::").unwrap_or_default() {
            "basic_string" => string(value.field(DATA)?),
            "basic_string_view" => structures::text(
                value.field("_Mydata")?.pointee()?,
                value.field("_Mysize")?.unsigned()?,
            ),
            "vector" => vector(value),
            "array" => structures::fixed_array(value, "_Elems"),
            "span" => span(value),
            "deque" => deque(value.field(DATA)?),
            "list" => list(value),
            "forward_list" => forward_list(value.field(DATA)?),
            "set" | "multiset" => tree(value),
            "map" | "multimap" => as_map(tree(value)?, PAIR),
            "unordered_set" | "unordered_multiset" => list(value.field("_List")?),
            "unordered_map" | "unordered_multimap" => as_map(list(value.field("_List")?)?, PAIR),
            "unique_ptr" => structures::smart_pointer(value, value.field(DATA)?, true),
            "shared_ptr" => structures::smart_pointer(value, value.field("_Ptr")?, true),
            "weak_ptr" => {
                let parts = [value, value.field("_Ptr")?, value.field("_Rep")?];
                structures::weak_pointer(parts, "_Uses", 0)
            }
            "optional" => structures::optional(value.field("_Has_value")?, value.field("_Value")?),
            "variant" => variant(value),
            "tuple" => tuple(value),
            "atomic" => atomic(value.field("_Storage")?),
            _ => Err(ReadError::Unrecognized),
        }
    }
}

fn string<'p, 'g>(data: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let local = data.field("_Bx._Buf")?;
    let (length, capacity) = (
        data.field("_Mysize")?.unsigned()?,
        data.field("_Myres")?.unsigned()?,
    );
    structures::require_capacity(length, capacity)?;
    if capacity < structures::count_of(local)? {
        return structures::text(structures::first_of(local)?, length);
    }
    structures::text(data.field("_Bx._Ptr")?.pointee()?, length)
}

fn vector<'p, 'g>(vector: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let Ok(words) = vector.field("_Myvec") else {
        let data = vector.field(DATA)?;
        let [start, end, limit] = ["_Myfirst", "_Mylast", "_Myend"].map(|name| data.field(name));
        return structures::vector([start?, end?, limit?]);
    };
    let data = words.field(DATA)?;
    let first = data.field("_Myfirst")?.pointee()?;
    let width = 8 * first.size().ok_or(ReadError::Unrecognized)?;
    let count = structures::distance(first, data.field("_Mylast")?.unsigned()?)?;
    let length = vector.field("_Mysize")?.unsigned()?;
    structures::require_capacity(length, count.saturating_mul(width))?;
    structures::bits(first, length)
}

fn span<'p, 'g>(span: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let first = span.field("_Mydata")?.pointee()?;
    let length = match span.field("_Mysize") {
        Ok(length) => length.unsigned()?,
        Err(_) => structures::number_argument(span, 1)?,
    };
    structures::row(first, length)
}

fn deque<'p, 'g>(data: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let map = data.field("_Map")?.pointee()?;
    // The ABI fixes this, and few programs record the constant.
    let each = match map.with_bits(0).pointee()?.size() {
        Some(0..=1) => 16,
        Some(2) => 8,
        Some(3..=4) => 4,
        Some(5..=8) => 2,
        Some(_) => 1,
        None => return Err(ReadError::Unrecognized),
    };
    let blocks = Blocks {
        map,
        count: data.field("_Mapsize")?.unsigned()?,
        each,
        start: data.field("_Myoff")?.unsigned()?,
    };
    blocks.elements(data.field("_Mysize")?.unsigned()?)
}

/// The node that a list or a tree starts from, which holds no element.
fn head_of<'p, 'g>(data: LazyValue<'p, 'g>) -> Result<LazyValue<'p, 'g>, ReadError> {
    let head = data.field("_Myhead")?.pointee()?;
    require(head.address != 0, || "its head is null".to_owned())?;
    Ok(head)
}

fn list<'p, 'g>(list: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let data = list.field(DATA)?;
    let (head, length) = (head_of(data)?, data.field("_Mysize")?.unsigned()?);
    let first = head.at(head.field("_Next")?.unsigned()?);
    let nodes = structures::list(first, "_Next", head.address)?;
    in_nodes(nodes, head, head.field("_Myval")?, Some(length))
}

fn forward_list<'p, 'g>(data: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let first = data.field("_Myhead")?.pointee()?;
    in_nodes(
        structures::list(first, "_Next", 0)?,
        first,
        first.field("_Myval")?,
        None,
    )
}

fn tree<'p, 'g>(tree: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let data = tree.field("_Mypair._Myval2._Myval2")?;
    let (head, length) = (head_of(data)?, data.field("_Mysize")?.unsigned()?);
    let tree = Tree {
        root: head.at(head.field("_Parent")?.unsigned()?),
        header: head.address,
        nil: head.address,
        links: ["_Left", "_Right", "_Parent"],
    };
    in_nodes(tree.nodes()?, head, head.field("_Myval")?, Some(length))
}

fn variant<'p, 'g>(variant: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    match structures::alternative(variant.field("_Which")?, variant, ["_Head", "_Tail"])? {
        Some((index, value)) => Ok(Contents::Alternative { index, value }),
        None => Ok(Contents::Empty),
    }
}

/// A tuple holds its first element, and derives from the tuple of the others.
fn tuple<'p, 'g>(mut tuple: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let mut elements = vec![tuple.field("_Myfirst._Val")?];
    for _ in 0..limits::READ_ALTERNATIVES {
        let base = tuple.record().and_then(|class| class.bases().next());
        tuple = tuple.child(base.ok_or(ReadError::Unrecognized)?)?;
        match tuple.field("_Myfirst._Val") {
            Ok(element) => elements.push(element),
            Err(_) if tuple.record().is_some() => return Ok(structures::listed(elements)),
            Err(error) => return Err(error),
        }
    }
    Err(ReadError::Unrecognized)
}

/// A value that needs no lock has a wrapper, which aligns it.
fn atomic<'p, 'g>(storage: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let template = storage.inspector.names.template(storage.ty);
    if template.as_deref() == Some("std::_Atomic_padded") {
        return storage.field("_Value").map(Contents::Inner);
    }
    Ok(Contents::Inner(storage))
}
