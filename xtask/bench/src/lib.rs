//! What the benchmark programs share. `cargo xtask bench` builds and runs them; docs/performance.md gives the method.
//!
//! | program | job |
//! |---|---|
//! | `peers` | times our readers beside their peers |
//! | `scaling` | runs every command on hard shapes of two sizes |
//! | `heap` | counts a graph's heap, with an allocator that would slow the timed programs |
//! | `launch` | runs one process and reports what it used |

pub mod markdown;
pub mod median;
pub mod process;
pub mod setup;
