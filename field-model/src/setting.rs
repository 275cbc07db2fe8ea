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
    }
}
