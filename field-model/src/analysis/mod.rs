//! Questions about the types in a graph. Each returns data, which [`output`](crate::output) can write.

mod budget;
pub mod check;
pub mod diff;
mod fixes;
pub mod globals;
pub mod holes;
pub mod interop;
mod links;
pub mod list;
pub mod locate;
pub mod offsets;
mod pair_budget;
pub mod reorder;
pub mod sources;
pub mod uses;
pub mod values;
pub mod vtable;
