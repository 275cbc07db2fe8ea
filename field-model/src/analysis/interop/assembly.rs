//! The C# side of a check: an assembly in both of the layouts in which its structs can reach native code.

use crate::graph::{Graph, Kind};
use crate::open::File;
use crate::{Result, View};

/// An assembly that is ready for [`check`](super::check()).
///
/// A [`Graph`] converts into one that has that graph's layout alone.
#[derive(Debug)]
pub struct Assembly {
    graph: Graph,
    unconverted: Option<Graph>,
}

impl Assembly {
    /// Reads the imports of `file` and its types as they are marshalled. If marshalling converts any struct, it reads
    /// the managed layouts too, as a struct that crosses by pointer is not converted.
    ///
    /// `file` should have been opened for the target and the system of the native code.
    pub fn read(file: &File) -> Result<Self> {
        let read = |view| {
            file.with_options(file.options.clone().view(view).functions(true))
                .graph()
        };
        let graph = read(View::Marshalled)?;
        let converts = graph
            .definitions()
            .any(|ty| ty.kind() == Kind::Struct && ty.blittable() != Some(Ok(())));
        // A dump holds one layout, whichever is asked for.
        let unconverted = converts
            .then(|| read(View::Managed))
            .transpose()?
            .filter(|it| it.view() != graph.view());
        Ok(Self { graph, unconverted })
    }

    /// Its types and imports, as they are marshalled.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    pub(super) fn views(&self) -> Views<'_> {
        Views {
            graph: &self.graph,
            unconverted: self.unconverted.as_ref(),
        }
    }
}

impl From<Graph> for Assembly {
    fn from(graph: Graph) -> Self {
        Self {
            graph,
            unconverted: None,
        }
    }
}

/// A borrowed [`Assembly`].
#[derive(Clone, Copy)]
pub(super) struct Views<'g> {
    pub(super) graph: &'g Graph,
    pub(super) unconverted: Option<&'g Graph>,
}
