//! Whether a check passes. `check`, `diff`, `holes`, `interop` and `validate` all give one [`Verdict`].
//!
//! A check fails on a *finding*, which is something wrong, and on an *omission*, which is something that was chosen
//! and could not be judged. A [`Policy`] allows some of either by their ids.
//!
//! ```
//! # #[cfg(feature = "codeview")] {
//! use field_model::analysis::diff::DiffOptions;
//! use field_model::verdict::Policy;
//!
//! let old = field_model::open("../fixtures/diff/old.pdb")?.graph()?;
//! let new = field_model::open("../fixtures/diff/new.pdb")?.graph()?;
//! let options = DiffOptions::new().types(["Vec"]);
//! let diff = old.diff_with(&new, &options)?;
//! assert_eq!(diff.verdict().findings()[0].id, "Vec.z/added");
//! assert!(!diff.verdict().passes());
//!
//! let options = options.policy(Policy::new().allow("Vec.*/added"));
//! assert!(old.diff_with(&new, &options)?.verdict().passes());
//! # }
//! # Ok::<(), field_model::Error>(())
//! ```

mod baseline;
mod builder;
mod diagnostic;
mod inputs;
mod outcome;
mod policy;
mod unknown;

pub use baseline::Baseline;
pub(crate) use baseline::subject_in_file;
pub(crate) use builder::VerdictBuilder;
pub use diagnostic::{Diagnostic, OmissionKind};
pub use inputs::Inputs;
pub use outcome::Verdict;
pub use policy::Policy;
pub(crate) use unknown::{Remedy, has_no_layout_by_nature};
