//! Whether types keep to their budgets: size, waste, growth, and which members share a cache line.
//!
//! ```
//! use field_model::analysis::check::{Baselines, Rules};
//! use field_model::verdict::Policy;
//!
//! let graph = field_model::open("../fixtures/queries/engine.pdb")?.graph()?;
//! let rules = Rules::parse("budgets", "[[rule]]\ntypes = 'game::Particle*'\nmax-size = 16")?;
//! let check = rules.check(&graph, &Baselines::new(), &Policy::new())?;
//! assert!(!check.verdict().passes());
//! assert_eq!(check.verdict().findings()[0].message, "`game::Particle` takes 24 bytes, over the limit of 16");
//! # Ok::<(), field_model::Error>(())
//! ```

mod baselines;
mod cache_lines;
mod choice;
mod growth;
mod judge;
mod report;
mod rules;

pub use baselines::Baselines;
pub use report::{BrokenRule, Check, Limit};
pub use rules::Rules;
