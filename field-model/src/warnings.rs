//! The one way to collect warnings.

use indexmap::IndexSet;

/// Warnings in the order that they arose, each once.
#[derive(Clone, Debug, Default)]
pub(crate) struct Warnings(IndexSet<String>);

impl Warnings {
    /// Adds `warning`, unless it is there already.
    pub(crate) fn push(&mut self, warning: impl Into<String>) {
        self.0.insert(warning.into());
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.iter().map(String::as_str)
    }
}

impl<T: Into<String>> Extend<T> for Warnings {
    fn extend<I: IntoIterator<Item = T>>(&mut self, warnings: I) {
        self.0.extend(warnings.into_iter().map(Into::into));
    }
}

impl<T: Into<String>> FromIterator<T> for Warnings {
    fn from_iter<I: IntoIterator<Item = T>>(warnings: I) -> Self {
        Self(warnings.into_iter().map(Into::into).collect())
    }
}
