//! Finds the companions of a file: a PDB, a debug file, a `.dwo`, a referenced assembly.
//!
//! An importer never looks for a file itself. It makes a [`Request`], and checks what the [`Resolver`]s offer. Those
//! that [`Options::resolver`](crate::Options::resolver) adds are asked before any folder is searched. A
//! [server](crate::Options::symbols) is asked last, and what it sends is kept only once the importer has accepted it.
//!
//! With [`InMemory`], no file system is needed:
//!
//! ```
//! # #[cfg(feature = "codeview")] {
//! use field_model::Options;
//! use field_model::resolve::InMemory;
//!
//! # let dll = std::fs::read("../fixtures/codeview/sample.dll")?;
//! # let pdb = std::fs::read("../fixtures/codeview/sample.pdb")?;
//! let options = Options::new().resolver(InMemory::new().file("sample.pdb", pdb)).default_search(false);
//! assert_eq!(options.read("sample.dll", &dll[..])?.find("Vec3")?.size(), Some(12));
//! # }
//! # Ok::<(), field_model::Error>(())
//! ```

mod attempts;
mod caches;
mod debug_paths;
#[cfg(feature = "download")]
mod download;
mod folder;
mod in_memory;
#[cfg(feature = "ecma335")]
pub(crate) mod installed;
mod library_paths;
mod place;
mod search;
mod symbol_path;
mod symbol_store;

pub(crate) use attempts::{NotFound, open_candidate};
pub(crate) use debug_paths::{files_in, files_in_dsym, recorded_path, with_suffix};
pub use folder::Folder;
pub use in_memory::InMemory;
pub(crate) use place::{Place, places};
pub(crate) use search::{Protocol, find, find_or_download, real_path};

pub use crate::downloads::DownloadEvent;
pub use crate::resolver::{Candidate, FileKind, Request, Resolver};
