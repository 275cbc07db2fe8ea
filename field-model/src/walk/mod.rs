//! Walks over what a type holds by value.
//!
//! [`Type::subobjects`](crate::Type::subobjects) visits an object, its bases, its members and their elements, each with
//! its path and its offset in the whole. It knows where virtual bases lie, and it ends on any input, so an analysis
//! needs no recursion and no limit of its own:
//!
//! ```
//! # #[cfg(feature = "codeview")] {
//! use field_model::Shape;
//!
//! let found = field_model::open("../fixtures/codeview/sample.pdb")?.find("World")?;
//! let mut pointers = Vec::new();
//! let mut walk = found.definition().subobjects();
//! while let Some(subobject) = walk.next() {
//!     let subobject = subobject?;
//!     if let Shape::Pointer { .. } = subobject.ty().storage().shape() {
//!         pointers.push((walk.path(), subobject.offset()));
//!     }
//! }
//! assert!(pointers.contains(&("loot[1].name".to_owned(), Some(360))));
//! # }
//! # Ok::<(), field_model::Error>(())
//! ```

mod exported;
mod order;
mod step;
mod structural_hash;
mod subobject;
mod subobjects;

pub use exported::Exported;
pub(crate) use order::{dependency_order, post_order};
pub use step::Step;
pub(crate) use structural_hash::{
    Equivalence, HashCache, hash, hasher, shallow_hash, structural_hashes,
};
pub use subobject::Subobject;
pub use subobjects::{Subobjects, WalkError};
