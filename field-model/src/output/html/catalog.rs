//! What a page knows of all its types at once: their entries, their files and their alignments.

use foldhash::HashMap;
use indexmap::IndexMap;
use smallvec::SmallVec;

use crate::analysis::reorder::Reorderer;
use crate::graph::{Definition, Graph, Shape, Type};
use crate::limits::REPORT_LINK_NODES;
use crate::output::redaction::Redaction;

pub(super) struct Catalog<'g> {
    /// The number of the entry that shows each definition.
    entries: HashMap<Definition<'g>, u32>,
    /// By the address of each graph, in the order of the page's sources.
    graphs: IndexMap<usize, (&'g Graph, Reorderer)>,
    pub(super) redaction: Redaction,
}

fn address(graph: &Graph) -> usize {
    std::ptr::from_ref(graph).addr()
}

impl<'g> Catalog<'g> {
    /// Its graphs are `graphs`, and then any others that `entries` are from.
    pub(super) fn new(
        graphs: impl IntoIterator<Item = &'g Graph>,
        entries: &[(Definition<'g>, u32)],
    ) -> Self {
        let mut roots: IndexMap<_, _> = graphs
            .into_iter()
            .map(|graph| (address(graph), (graph, Vec::new())))
            .collect();
        for &(definition, _) in entries {
            let graph = definition.graph();
            roots
                .entry(address(graph))
                .or_insert((graph, Vec::new()))
                .1
                .push(definition);
        }
        let redaction = Redaction::of(roots.values().map(|&(graph, _)| graph));
        let graphs = roots
            .into_iter()
            .map(|(key, (graph, roots))| (key, (graph, Reorderer::new(roots))))
            .collect();
        Self {
            entries: entries.iter().rev().copied().collect(),
            graphs,
            redaction,
        }
    }

    pub(super) fn graphs(&self) -> impl Iterator<Item = &'g Graph> {
        self.graphs.values().map(|&(graph, _)| graph)
    }

    /// The position of one of its graphs among them all.
    pub(super) fn file(&self, graph: &Graph) -> usize {
        self.graphs.get_index_of(&address(graph)).unwrap_or(0)
    }

    pub(super) fn reorderer(&self, definition: Definition<'_>) -> &Reorderer {
        &self.graphs[self.file(definition.graph())].1
    }

    pub(super) fn entry(&self, definition: Definition<'g>) -> Option<u32> {
        self.entries.get(&definition).copied()
    }

    /// The entry of what `ty` holds by value, alone or in an array.
    pub(super) fn held(&self, ty: Type<'g>) -> Option<u32> {
        self.entry(ty.innermost().definition()?)
    }

    /// The entries that `ty` names, outermost first, and whether a pointer lies on the way to each.
    pub(super) fn targets(&self, ty: Type<'g>) -> SmallVec<[(u32, bool); 2]> {
        let (mut found, mut queue) = (
            SmallVec::new(),
            SmallVec::<[_; 8]>::from_elem((ty, false), 1),
        );
        let mut next = 0;
        while let Some(&(ty, pointed)) = queue.get(next).filter(|_| next < REPORT_LINK_NODES) {
            next += 1;
            let room = REPORT_LINK_NODES.saturating_sub(queue.len());
            match ty.shape() {
                Shape::Definition(definition) => {
                    found.extend(self.entry(definition).map(|entry| (entry, pointed)));
                    queue.extend(definition.instance().map(|instance| (instance, pointed)));
                }
                Shape::Pointer { target, class, .. } => {
                    queue.extend([target].into_iter().chain(class).map(|ty| (ty, true)))
                }
                Shape::Array { element: inner, .. }
                | Shape::ManagedArray { element: inner, .. }
                | Shape::BitField { storage: inner, .. }
                | Shape::Modified { target: inner, .. }
                | Shape::Stored {
                    declared: inner, ..
                } => queue.push((inner, pointed)),
                Shape::Function {
                    returns,
                    parameters,
                    ..
                } => {
                    queue.extend(
                        [returns]
                            .into_iter()
                            .chain(parameters.take(room))
                            .map(|ty| (ty, false)),
                    );
                }
                Shape::Instance { generic, arguments } => {
                    queue.push((generic, pointed));
                    queue.extend(arguments.take(room).map(|ty| (ty, false)));
                }
                _ => {}
            }
        }
        found
    }
}
