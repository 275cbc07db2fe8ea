//! Which types a job looks at.

use field_model::analysis::sources::SourceFilter;
use pyo3::prelude::*;

/// Their names, the globs for their source files, and whether only the project's own.
#[derive(FromPyObject)]
pub(crate) struct Choice(pub(crate) Vec<String>, Vec<String>, bool);

impl Choice {
    pub(crate) fn sources(&self) -> SourceFilter {
        self.1
            .iter()
            .fold(SourceFilter::new().own(self.2), SourceFilter::source)
    }
}
