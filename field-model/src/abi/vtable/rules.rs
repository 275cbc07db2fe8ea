//! Which virtual methods add slots to a vtable, and how many.

use crate::abi::overriding::{DESTRUCTOR, Signature};
use crate::graph::Abi;
use crate::keyword::keywords;

keywords! {
    /// What the function in a slot does.
    pub enum SlotKind {
        /// It is a method.
        Method = "method",
        /// It destroys the object. Only the Itanium ABI has such a slot.
        Destructor = "destructor",
        /// It destroys the object and can free it.
        DeletingDestructor = "deleting_destructor",
    }
}

/// The consecutive slots that a virtual method takes.
pub(super) fn slot_kinds(abi: Abi, signature: Signature) -> &'static [SlotKind] {
    match (signature, abi) {
        (DESTRUCTOR, Abi::Itanium) => &[SlotKind::Destructor, SlotKind::DeletingDestructor],
        (DESTRUCTOR, _) => &[SlotKind::DeletingDestructor],
        _ => &[SlotKind::Method],
    }
}

pub(super) fn slot_count(abi: Abi, signature: Signature) -> u32 {
    slot_kinds(abi, signature).len() as u32
}

/// Whether an override adds a slot to its class's primary vtable if what it overrides has none there. This holds for a
/// destructor that the compiler declares, too.
pub(super) fn override_extends_primary_vtable(abi: Abi) -> bool {
    abi == Abi::Itanium
}
