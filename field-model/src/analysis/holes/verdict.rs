//! Whether types keep to a limit on what they waste.

use super::filter::Chosen;
use crate::Graphs;
use crate::graph::{Definition, Graph, Node};
use crate::text::counted;

/// The result of holding a ranking to a limit.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct HoleVerdict {
    /// A sentence for each type that is over the limit.
    pub over: Vec<String>,
    /// A sentence for each thing that had to be judged and could not be: a type that a pattern names, or a damaged
    /// file in a folder. In a strict check it is any chosen type.
    pub not_judged: Vec<String>,
}

impl HoleVerdict {
    /// Whether nothing is over the limit, and all that had to be judged was.
    pub fn passes(&self) -> bool {
        self.over.is_empty() && self.not_judged.is_empty()
    }

    /// Also counts the files that were left out of the folders because they are damaged.
    #[must_use]
    pub fn with_unread(mut self, graphs: &Graphs) -> Self {
        let count = graphs.losses().len() as u64;
        self.not_judged
            .extend((count > 0).then(|| format!("{} could not be read", counted(count, "file"))));
        self
    }

    /// `unknown` are the chosen types that were not judged. `strict` has the graphs, if the check is strict.
    pub(super) fn new<'g>(
        over: Vec<String>,
        chosen: &Chosen<'g>,
        unknown: impl Iterator<Item = (Definition<'g>, String)>,
        strict: Option<&[Graph]>,
    ) -> Self {
        let unknown = unknown.filter(|(ty, _)| strict.is_some() || chosen.named.contains(ty));
        let unknown =
            unknown.map(|(ty, why)| format!("`{}` was not judged: {why}", ty.source_name()));
        let declared = chosen
            .only_declared
            .iter()
            .map(|name| format!("`{name}` was not judged: it is only declared"));
        let damaged = strict
            .into_iter()
            .flatten()
            .filter(|graph| graph.may_lack_types());
        let damaged = damaged.map(|graph| {
            format!(
                "{}: some of its types could not be read",
                graph.path().display()
            )
        });
        Self {
            over,
            not_judged: unknown.chain(declared).chain(damaged).collect(),
        }
    }
}

impl Graph {
    /// Whether a record could not be read, which may have been the definition of a type.
    pub(crate) fn may_lack_types(&self) -> bool {
        let is_damaged = |node| matches!(node, Node::Unknown(why) if !self.bytes(why).is_empty());
        self.warnings().len() > 0 && self.nodes.iter().any(|entry| is_damaged(entry.node))
    }
}
