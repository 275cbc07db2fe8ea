//! What a check is given.

use crate::Loss;
use crate::graph::Graph;
use crate::open::Graphs;

/// The graphs that a check looks at, with the files of their folders that could not be read.
///
/// A reference to a [`Graph`], to a slice of them or to [`Graphs`] converts into it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Inputs<'g> {
    pub(crate) graphs: &'g [Graph],
    pub(crate) losses: &'g [Loss],
}

impl<'g> From<&'g Graphs> for Inputs<'g> {
    fn from(graphs: &'g Graphs) -> Self {
        Self {
            graphs,
            losses: graphs.losses(),
        }
    }
}

impl<'g> From<&'g [Graph]> for Inputs<'g> {
    fn from(graphs: &'g [Graph]) -> Self {
        Self {
            graphs,
            losses: &[],
        }
    }
}

impl<'g> From<&'g Graph> for Inputs<'g> {
    fn from(graph: &'g Graph) -> Self {
        std::slice::from_ref(graph).into()
    }
}
