//! What an interop check looks at, and how strictly it judges.

use super::allowances::Baseline;
use super::mapping::Mapping;

/// The settings of [`check`](super::check()).
#[derive(Clone, Debug, Default)]
pub struct InteropOptions {
    /// `None` for all types and imports.
    pub(super) queries: Option<Vec<String>>,
    pub(super) mapping: Mapping,
    pub(super) prefixes: Vec<String>,
    pub(super) baseline: Baseline,
    pub(super) functions: bool,
    pub(super) strict: bool,
}

impl InteropOptions {
    /// Compares all types that can be paired by name, and no functions.
    pub fn new() -> Self {
        Self::default()
    }

    /// Compares only the C# types and imports that `queries` name (see [`Graph::matching`](crate::Graph::matching)),
    /// and the types that those hold or pass.
    #[must_use]
    pub fn only(mut self, queries: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.queries
            .get_or_insert_default()
            .extend(queries.into_iter().map(Into::into));
        self
    }

    /// Pairs types, leaves them out and allows findings as `mapping` says.
    #[must_use]
    pub fn mapping(self, mapping: Mapping) -> Self {
        Self { mapping, ..self }
    }

    /// Adds a prefix that native names have and C# names lack, so that `Rect` pairs with `SDL_Rect`.
    #[must_use]
    pub fn prefix(mut self, prefix: impl Into<String>) -> Self {
        self.prefixes.push(prefix.into());
        self
    }

    /// Allows the findings of an earlier report.
    #[must_use]
    pub fn baseline(self, baseline: Baseline) -> Self {
        Self { baseline, ..self }
    }

    /// Also compares imports and callbacks. The native files must have been opened with
    /// [`Options::functions`](crate::Options::functions).
    #[must_use]
    pub fn functions(self, functions: bool) -> Self {
        Self { functions, ..self }
    }

    /// Makes the check fail if any chosen type or import was not compared, and not only one that was named.
    #[must_use]
    pub fn strict(self, strict: bool) -> Self {
        Self { strict, ..self }
    }
}
