//! The smallest order of a type's fields that keeps what its source meant.
//!
//! A promise of a size rests on packing and alignments, which the file may not record. So the present order is first
//! laid out again with the inferred ones, and a type whose recorded offsets that does not reproduce gets no promise.
//! What the file cannot show at all is named beside the promise.

mod auto;
mod groups;
mod heap;
mod intent;
mod moves;
mod reorderer;
mod reordering;
mod search;
mod sequential;
mod unrecorded;

pub(crate) use groups::Aim;
pub(crate) use reorderer::{Reorderer, Reorderers};
pub use reordering::{FieldRun, Move, Reordering};
