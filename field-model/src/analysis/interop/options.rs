//! What an interop check looks at, and how strictly it judges.

use super::mapping::Mapping;
use crate::View;
use crate::verdict::Policy;

/// The settings of [`check`](super::check()).
#[derive(Clone, Debug, Default)]
pub struct InteropOptions {
    /// Empty for all types and imports.
    pub(super) queries: Vec<String>,
    pub(super) mapping: Mapping,
    pub(super) prefixes: Vec<String>,
    pub(super) policy: Policy,
    pub(super) functions: bool,
    pub(super) view: Option<View>,
}

impl InteropOptions {
    /// Compares all types that can be paired by name, and no functions.
    pub fn new() -> Self {
        Self::default()
    }

    /// Compares only the C# types and imports that `queries` name (see [`Graph::find_all`](crate::Graph::find_all)),
    /// and the types that those hold or pass.
    #[must_use]
    pub fn types(mut self, queries: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.queries.extend(queries.into_iter().map(Into::into));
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

    /// Its own prefixes, and those of the mapping file.
    pub(super) fn all_prefixes(&self) -> Vec<&str> {
        let prefixes = self.prefixes.iter().chain(&self.mapping.prefixes);
        prefixes.map(String::as_str).collect()
    }

    /// Sets how strictly it judges, and which findings and omissions are allowed.
    #[must_use]
    pub fn policy(self, policy: Policy) -> Self {
        Self { policy, ..self }
    }

    /// Also compares imports and callbacks.
    #[must_use]
    pub fn functions(self, functions: bool) -> Self {
        Self { functions, ..self }
    }

    /// Compares every struct in this layout, and not in the one in which it crosses.
    #[must_use]
    pub fn view(self, view: View) -> Self {
        Self {
            view: Some(view),
            ..self
        }
    }
}
