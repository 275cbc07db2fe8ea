//! The settings by which a user can mend what went wrong.

use serde::{Deserialize, Serialize};

/// A setting that would mend an error, a warning or an omission.
///
/// A message says in plain words what would help. This tells the same as data, so that a front end can name its own
/// flag or argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Setting {
    /// [`Options::reference`](crate::Options::reference).
    Reference,
    /// [`Options::symbols`](crate::Options::symbols).
    Symbols,
    /// [`Options::target`](crate::Options::target).
    Target,
    /// [`Options::view`](crate::Options::view).
    View,
    /// [`Options::os`](crate::Options::os).
    Os,
    /// [`Options::runtime`](crate::Options::runtime).
    Runtime,
    /// The earlier build or report that a check compares with.
    Baseline,
    /// The mapping file of an interop check.
    Mapping,
    /// The file that makes a compiler record the prototypes in a library's headers.
    Prototypes,
    /// The memory that values are read from.
    Memory,
    /// The address of the first byte of a memory that is taken as plain bytes.
    Base,
    /// Whether to read a memory whose program is from another build than the symbols.
    Force,
    /// [`Reader::at`](crate::analysis::values::Reader::at).
    Address,
    /// [`Reader::load_address`](crate::analysis::values::Reader::load_address).
    LoadAddress,
    /// [`Reader::depth`](crate::analysis::values::Reader::depth).
    Depth,
    /// [`GlobalFilter::kind`](crate::analysis::globals::GlobalFilter::kind).
    GlobalKind,
    /// The share of a scan that one run does.
    Shard,
    /// Whether a scan removes the rows of all files that it does not find.
    Prune,
    /// Whether a scan reads unchanged files again.
    Reread,
    /// [`Reader::count`](crate::analysis::values::Reader::count).
    Count,
    /// [`Options::download`](crate::Options::download).
    Download,
}
