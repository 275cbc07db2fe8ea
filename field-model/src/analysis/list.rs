//! A line for each type, with its kind and size.

use crate::graph::{Definition, Graph};
use crate::{Error, ErrorKind, Result};

/// Some types of a graph, to be printed one on a line.
#[derive(Debug)]
pub struct Listing<'g> {
    types: Vec<Definition<'g>>,
}

impl Graph {
    /// Its types in the order of their names. A `pattern` keeps those that it matches as a glob or, if it has no `*`
    /// or `?`, those whose names contain it in any case.
    pub fn list(&self, pattern: Option<&str>) -> Listing<'_> {
        let filter = pattern.map(crate::names::query::Pattern::new);
        let mut types: Vec<_> =
            self.types().filter(|ty| filter.as_ref().is_none_or(|filter| filter.matches(&ty.name()))).collect();
        types.sort_by_cached_key(|ty| ty.name_bytes());
        Listing { types }
    }

    /// As [`list`](Self::list), but a pattern that matches no type is an error.
    pub fn search(&self, pattern: Option<&str>) -> Result<Listing<'_>> {
        let listing = self.list(pattern);
        match pattern {
            Some(pattern) if listing.types.is_empty() => Err(no_match(self, pattern)),
            _ => Ok(listing),
        }
    }
}

/// The error for a pattern that matches no type.
pub(super) fn no_match(graph: &Graph, pattern: &str) -> Error {
    Error::new(ErrorKind::NotFound, format!("no type in {} matches `{pattern}`", graph.path().display()))
}

impl<'g> Listing<'g> {
    /// The types.
    pub fn types(&self) -> &[Definition<'g>] {
        &self.types
    }

    /// Keeps only the types for which `keep` is true.
    pub fn retain(&mut self, mut keep: impl FnMut(Definition<'g>) -> bool) {
        self.types.retain(|&ty| keep(ty));
    }
}
