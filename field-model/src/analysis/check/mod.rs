//! Whether types keep to their budgets: size, waste, growth, and which members share a cache line.
//!
//! ```
//! use field_model::analysis::check::Rules;
//!
//! let graph = field_model::open("../fixtures/queries/engine.pdb")?.graph()?;
//! let rules = Rules::parse("budgets", "[[rule]]\ntypes = 'game::Particle*'\nmax-size = 16")?;
//! let check = rules.check(std::slice::from_ref(&graph), &[], false)?;
//! assert!(!check.passes());
//! assert_eq!(check.findings()[0].message, "`game::Particle` takes 24 bytes, over the limit of 16");
//! # Ok::<(), field_model::Error>(())
//! ```

mod cache_lines;
mod judge;
mod report;
mod rules;

pub use report::{Check, Finding, Limit};
pub use rules::Rules;
