//! The containers of Rust's standard library. Its maps and sets are in a file of their own.

use super::rust_maps;
use super::structures::{self, Answer, require};
use crate::analysis::values::contents::Key;
use crate::analysis::values::lazy::{ContainerFamily, Contents, LazyValue};
use crate::analysis::values::read_error::ReadError;
use crate::graph::Language;
use crate::limits;
use crate::names::rust::as_source;
use crate::names::template::written_arguments;

pub(super) struct Rust;

/// Since this minor release, a `Once` that has run has the state 0. Before it, one that has not run did.
const ZERO_IS_COMPLETE_SINCE: u16 = 95;

const C_STR: &str = "core::ffi::c_str::CStr";

impl ContainerFamily for Rust {
    fn contents<'p, 'g>(&self, template: &str, value: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
        if value
            .record()
            .is_some_and(|record| record.language() != Language::Rust)
        {
            return Err(ReadError::Unrecognized);
        }
        if let Some(target) = template.strip_prefix('&') {
            let target = target.strip_prefix("mut ").unwrap_or(target);
            return wide_pointer(value, target, false);
        }
        if let Some(target) = template
            .strip_prefix("*const ")
            .or(template.strip_prefix("*mut "))
            && target != "str"
            && !target.starts_with('[')
            && !is_trait_object(target)
        {
            // A raw pointer may dangle, so nothing is read through it unasked.
            let target = value.any_field(&["data_ptr", "pointer"])?.pointee()?;
            return Ok(unsized_struct(target, false));
        }
        // Types move between the private modules of a crate from release to release.
        let (Some(("std" | "core" | "alloc", _)), Some((module, name))) =
            (template.split_once("::"), template.rsplit_once("::"))
        else {
            return Err(ReadError::Unrecognized);
        };
        match name {
            "String" => text(value.field("vec")?),
            "PathBuf" => text(value.any_field(&["inner.inner.inner.bytes", "inner.inner.inner"])?),
            "OsString" => text(value.any_field(&["inner.inner.bytes", "inner.inner"])?),
            "CString" => {
                let bytes = value.field("inner")?;
                unsized_target(bytes.field("data_ptr")?.pointee()?, bytes, C_STR, true)
            }
            "Vec" => vector(value),
            "BinaryHeap" => vector(value.field("data")?),
            "VecDeque" => deque(value),
            "LinkedList" => list(value),
            "HashMap" => rust_maps::hash_map(value.field("base.table")?),
            "HashSet" => rust_maps::keys(rust_maps::hash_map(value.field("base.map.table")?)?),
            "BTreeMap" => rust_maps::tree_map(value),
            "BTreeSet" => rust_maps::keys(rust_maps::tree_map(value.field("map")?)?),
            "Box" => boxed(value),
            "Rc" | "Arc" => shared(value, true),
            "Weak" => shared(value, false),
            "NonNull" => value.field("pointer").map(Contents::Inner),
            "Pin" => value
                .any_field(&["pointer", "__pointer"])
                .map(Contents::Inner),
            "UnsafeCell" => value.field("value").map(Contents::Inner),
            "Cell" | "RefCell" => value.field("value.value").map(Contents::Inner),
            "Mutex" | "RwLock" => value.field("data.value").map(Contents::Inner),
            "OnceCell" => Ok(value
                .field("inner.value")?
                .some()?
                .map_or(Contents::Empty, Contents::Inner)),
            "OnceLock" => once_lock(value, "value.value"),
            "LazyLock" => once_lock(value, "data.value"),
            "Storage" if module.starts_with("std::sys::thread_local::native::") => {
                thread_local(value)
            }
            _ if module == "core::sync::atomic" => atomic(value, name),
            _ => Err(ReadError::Unrecognized),
        }
    }
}

/// The first element of a `Vec` or the first slot of a `VecDeque`, and the capacity.
fn buffer<'p, 'g>(owner: LazyValue<'p, 'g>) -> Result<(LazyValue<'p, 'g>, u64), ReadError> {
    let raw = owner.any_field(&["buf.inner", "buf"])?;
    let element = owner.as_type_argument(0)?;
    let first = element.at(raw.field("ptr.pointer.pointer")?.unsigned()?);
    let capacity = match element.size() {
        Some(0) => u64::MAX,
        _ => raw.any_field(&["cap.__0", "cap"])?.unsigned()?,
    };
    Ok((first, capacity))
}

fn vector<'p, 'g>(vector: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let ((first, capacity), length) = (buffer(vector)?, vector.field("len")?.unsigned()?);
    structures::require_capacity(length, capacity)?;
    structures::row(first, length)
}

fn text<'p, 'g>(bytes: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    match vector(bytes)? {
        Contents::Row { first, length } => structures::text(first, length),
        other => Ok(other),
    }
}

fn deque<'p, 'g>(deque: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let (length, head) = (
        deque.field("len")?.unsigned()?,
        deque.field("head")?.unsigned()?,
    );
    let (slots, capacity) = buffer(deque)?;
    structures::require_capacity(length, capacity)?;
    require(head < capacity || length == 0, || {
        format!("its head {head} is past its capacity {capacity}")
    })?;
    structures::row(slots, capacity)?;
    let element = move |index: u64| {
        slots.advance(head.wrapping_add(index).checked_rem(capacity).unwrap_or(0))
    };
    Ok(Contents::Indexed {
        element: Box::new(element),
        length,
    })
}

fn list<'p, 'g>(list: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let length = list.field("len")?.unsigned()?;
    let Some(head) = list.field("head")?.some()? else {
        require(length == 0, || {
            format!("it counts {length} elements, and has 0")
        })?;
        return Ok(structures::listed(Vec::new()));
    };
    let first = head.field("pointer")?.pointee()?;
    let link = move |address| match first.at(address).field("next")?.some()? {
        Some(next) => next.field("pointer")?.unsigned().map(Some),
        None => Ok(None),
    };
    let nodes = structures::linked(first, Some(first.address), link);
    structures::in_nodes(nodes, first, first.field("element")?, Some(length))
}

/// The name of the type that a smart pointer holds, as the source has it.
fn target_name(smart: LazyValue<'_, '_>) -> Result<String, ReadError> {
    Ok(as_source(&smart.written_argument(0)?).into_owned())
}

/// A pointer to a `str`, a slice, a trait object or a struct that ends in one, which the name `target` tells apart.
fn wide_pointer<'p, 'g>(wide: LazyValue<'p, 'g>, target: &str, is_owner: bool) -> Answer<'p, 'g> {
    let declared = wide.any_field(&["data_ptr", "pointer"])?.pointee()?;
    unsized_target(declared, wide, target, is_owner)
}

fn is_trait_object(name: &str) -> bool {
    name.trim_start_matches('(').starts_with("dyn ")
}

/// What `wide` leads to, whose type is called `name`. `declared` is its start, with the type that rustc records.
fn unsized_target<'p, 'g>(
    declared: LazyValue<'p, 'g>,
    wide: LazyValue<'p, 'g>,
    name: &str,
    is_owner: bool,
) -> Answer<'p, 'g> {
    let Ok(length) = wide.field("length") else {
        return match concrete(declared, wide, name) {
            Ok(target) => Ok(Contents::Pointer { target, is_owner }),
            Err(ReadError::Unrecognized) if !is_trait_object(name) => {
                Ok(unsized_struct(declared, is_owner))
            }
            Err(error) => Err(error),
        };
    };
    let bytes = || declared.as_type_named(declared.ty.graph(), "u8");
    match name {
        "str" => structures::text(declared, length.unsigned()?),
        "std::path::Path" | "std::ffi::os_str::OsStr" => {
            structures::text(bytes()?, length.unsigned()?)
        }
        // Its length counts the null at its end.
        C_STR => structures::text(bytes()?, length.unsigned()?.saturating_sub(1)),
        _ if name.starts_with('[') => structures::row(declared, length.unsigned()?),
        _ => Ok(unsized_struct(declared, is_owner)),
    }
}

/// A pointer to a struct of which all but the last field can be read.
fn unsized_struct<'p, 'g>(mut target: LazyValue<'p, 'g>, is_owner: bool) -> Contents<'p, 'g> {
    target.is_unsized = true;
    Contents::Pointer { target, is_owner }
}

/// `declared`, which is called `name`, with the type that the vtable in `wide` is for in the place of its trait.
fn concrete<'p, 'g>(
    declared: LazyValue<'p, 'g>,
    wide: LazyValue<'p, 'g>,
    name: &str,
) -> Result<LazyValue<'p, 'g>, ReadError> {
    let table = wide.field("vtable")?.unsigned()?;
    let inspector = wide.inspector;
    let owner = inspector.names.vtable_owner(&inspector.process, table);
    let (graph, owner) = owner.ok_or(ReadError::Unrecognized)?;
    if is_trait_object(name) {
        return declared.as_type_named(graph, &owner);
    }
    let outer = declared.record().ok_or(ReadError::Unrecognized)?.name();
    let real = with_trait_replaced(&outer, &owner).ok_or(ReadError::Unrecognized)?;
    declared.as_type_named(graph, &real)
}

/// `Mutex<dyn Trait>` as `Mutex<real>`, if no other trait in the name can be meant.
fn with_trait_replaced(name: &str, real: &str) -> Option<String> {
    let mut argument = name;
    for _ in 0..limits::READ_INDIRECTION {
        argument = written_arguments(argument).last()?;
        if is_trait_object(&as_source(argument)) {
            let (before, after) = name.rsplit_once(argument)?;
            let is_only = !before.contains("dyn ") && !before.contains("dyn$");
            return is_only.then(|| format!("{before}{real}{after}"));
        }
    }
    None
}

fn boxed<'p, 'g>(boxed: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    if boxed.record().is_some() {
        return wide_pointer(boxed, &target_name(boxed)?, true);
    }
    Ok(Contents::Pointer {
        target: boxed.pointee()?,
        is_owner: true,
    })
}

/// An `Rc`, an `Arc` or a `Weak`, which points to the counts and then the value.
fn shared<'p, 'g>(smart: LazyValue<'p, 'g>, is_owner: bool) -> Answer<'p, 'g> {
    let pointer = smart.field("ptr.pointer")?;
    let thin = pointer
        .any_field(&["data_ptr", "pointer"])
        .unwrap_or(pointer);
    let block = thin.pointee()?;
    let mut target = block.any_field(&["value", "data"])?;
    // A `Weak` that never had a target has the last address.
    let is_dangling = u64::from(thin.bits()?.count_ones()) == 8 * thin.size().unwrap_or(0);
    if !is_owner && (is_dangling || strong_count(block)? == 0) {
        return Ok(Contents::Empty);
    }
    require(block.address != 0, || "its pointer is null".to_owned())?;
    if pointer.record().is_none() {
        return Ok(Contents::Pointer { target, is_owner });
    }
    if let Ok(table) = pointer.field("vtable") {
        // The value is aligned as the third word of its vtable says.
        let word = thin.size().ok_or(ReadError::Unrecognized)?;
        let place = table.unsigned()?.wrapping_add(2 * word);
        // A dump need not have that constant.
        let alignment = smart.inspector.integer(place, word).ok();
        let declared = target.address.wrapping_sub(block.address);
        let offset =
            alignment.and_then(|alignment| declared.checked_next_multiple_of(alignment as u64));
        target = target.at(block
            .address
            .wrapping_add(offset.ok_or(ReadError::Unrecognized)?));
    }
    unsized_target(target, pointer, &target_name(smart)?, is_owner)
}

fn strong_count(block: LazyValue<'_, '_>) -> Result<u64, ReadError> {
    let count = block.any_field(&["strong.value.value", "strong.v.value"])?;
    count.field("__0").unwrap_or(count).unsigned()
}

fn atomic<'p, 'g>(atomic: LazyValue<'p, 'g>, name: &str) -> Answer<'p, 'g> {
    match name {
        // It is stored as a byte, or in a struct that aligns it.
        "Atomic" => atomic.as_type_argument(0).map(Contents::Inner),
        "AtomicBool" => atomic
            .as_type_named(atomic.ty.graph(), "bool")
            .map(Contents::Inner),
        _ => atomic
            .any_field(&["v.value", "p.value"])
            .map(Contents::Inner),
    }
}

/// A lock whose field `slot` has its value once it is set.
fn once_lock<'p, 'g>(lock: LazyValue<'p, 'g>, slot: &'static str) -> Answer<'p, 'g> {
    let state = lock.field("once.inner.state_and_queued.v.value")?;
    let value = rust_maps::assume_init(lock.field(slot)?)?;
    let release = lock.ty.graph().rustc_release;
    if release.is_none_or(|release| release < ZERO_IS_COMPLETE_SINCE) {
        return Err(ReadError::Unrecognized);
    }
    match state.field("__0").unwrap_or(state).unsigned()? {
        0 => Ok(Contents::Inner(value)),
        _ => Ok(Contents::Empty),
    }
}

/// Where `thread_local!` keeps a value that is made on first use, or that must be dropped.
fn thread_local<'p, 'g>(storage: LazyValue<'p, 'g>) -> Answer<'p, 'g> {
    let state = storage.field("state.value.value")?;
    if let Ok(constant) = storage.field("val.value") {
        if state.is_key(Key::Text("Destroyed"))? {
            return Ok(Contents::Empty);
        }
        return Ok(Contents::Inner(constant));
    }
    let value = rust_maps::assume_init(storage.field("value.value")?)?;
    if state.variant()?.name() == "Alive" {
        return Ok(Contents::Inner(value));
    }
    Ok(Contents::Empty)
}
