//! All that is known of vtables, under both C++ ABIs.
//!
//! `rules` says which methods add slots, and how many. `msvc` and `itanium` give each recorded method its slot, as part
//! of solving its class, and `declared` checks that a declaration would give it the same one. From those slots, `object`
//! and `filling` make the whole tables of a class, with the final overrider in each slot.

pub(crate) mod declared;
mod filling;
pub(super) mod itanium;
pub(super) mod msvc;
mod object;
mod rules;
mod table;

pub(crate) use self::filling::vtables;
pub use self::rules::SlotKind;
pub use self::table::{Slot, Vtable};
