//! The settings by which a user can mend what went wrong.

use crate::keyword::keywords;

keywords! {
    /// A setting that would mend an error, a warning or an omission.
    ///
    /// A message says in plain words what would help. This tells the same as data, so that a front end can name its own
    /// flag or argument.
    pub enum Setting {
        /// [`Options::reference`](crate::Options::reference).
        Reference = "reference",
        /// [`Options::symbols`](crate::Options::symbols).
        Symbols = "symbols",
        /// [`Options::target`](crate::Options::target).
        Target = "target",
        /// [`Options::view`](crate::Options::view).
        View = "view",
        /// [`Options::os`](crate::Options::os).
        Os = "os",
        /// [`Options::runtime`](crate::Options::runtime).
        Runtime = "runtime",
        /// The earlier build or report that a check compares with.
        Baseline = "baseline",
        /// The mapping file of an interop check.
        Mapping = "mapping",
        /// The file that makes a compiler record the prototypes in a library's headers.
        Prototypes = "prototypes",
        /// The memory that values are read from.
        Memory = "memory",
        /// The address of the first byte of a memory that is taken as plain bytes.
        Base = "base",
        /// Whether to read a memory whose program is from another build than the symbols.
        Force = "force",
        /// [`Reader::at`](crate::analysis::values::Reader::at).
        Address = "address",
        /// [`Reader::load_address`](crate::analysis::values::Reader::load_address).
        LoadAddress = "load_address",
        /// [`Reader::depth`](crate::analysis::values::Reader::depth).
        Depth = "depth",
        /// [`GlobalFilter::kind`](crate::analysis::globals::GlobalFilter::kind).
        GlobalKind = "global_kind",
        /// The share of a scan that one run does.
        Shard = "shard",
        /// Whether a scan removes the rows of all files that it does not find.
        Prune = "prune",
        /// Whether a scan reads unchanged files again.
        Reread = "reread",
    }
}
