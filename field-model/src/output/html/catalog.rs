//! What a page knows of all its types at once: their entries, their files and their alignments.

use foldhash::HashMap;
use indexmap::{IndexMap, IndexSet};
use smallvec::SmallVec;

use crate::analysis::reorder::Reorderer;
use crate::graph::{Definition, Graph, Shape, Type};
use crate::limits::REPORT_LINK_NODES;
use crate::output::redaction::Redaction;
use crate::walk::dependency_order;

pub(super) struct Catalog<'g> {
    /// The number of the entry that shows each definition.
    entries: HashMap<Definition<'g>, u32>,
    /// The types with details that belong to no entry, and the number of the first.
    held: IndexSet<Definition<'g>>,
    first_held: usize,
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
            held: IndexSet::new(),
            first_held: 0,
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

    /// Gives details of their own to the types that its entries hold, so that a page which compares two layouts can
    /// look inside their members. They are numbered from `first` on.
    pub(super) fn add_held(&mut self, first: usize) {
        let mut roots = Vec::from_iter(self.entries.iter().map(|(&ty, &entry)| (entry, ty)));
        roots.sort_by_key(|&(entry, ty)| (entry, self.file(ty.graph()), ty.id()));
        let mut held = IndexSet::new();
        for graph in self.graphs() {
            let own = roots.iter().map(|&(_, ty)| ty);
            for holder in dependency_order(own.filter(|ty| std::ptr::eq(ty.graph(), graph))).sorted
            {
                let members = holder.members().filter(|member| member.kind().is_placed());
                held.extend(members.filter_map(|member| member.ty().innermost().definition()));
            }
        }
        (self.held, self.first_held) = (held, first);
    }

    pub(super) fn held(&self) -> &IndexSet<Definition<'g>> {
        &self.held
    }

    /// The number of the details that have the members of `definition`.
    pub(super) fn details(&self, definition: Definition<'g>) -> Option<u32> {
        match self.held.get_index_of(&definition) {
            Some(position) => u32::try_from(self.first_held + position).ok(),
            None => self.entry(definition),
        }
    }

    /// The entries that `ty` names, outermost first.
    pub(super) fn targets(&self, ty: Type<'g>) -> SmallVec<[u32; 2]> {
        let mut found = SmallVec::new();
        let mut queue = SmallVec::<[_; 8]>::from_elem(ty, 1);
        for next in 0..REPORT_LINK_NODES {
            let Some(&ty) = queue.get(next) else { break };
            let room = REPORT_LINK_NODES.saturating_sub(queue.len());
            match ty.shape() {
                Shape::Definition(definition) => {
                    found.extend(self.entry(definition));
                    queue.extend(definition.instance());
                }
                Shape::Pointer { target, class, .. } => {
                    queue.push(target);
                    queue.extend(class);
                }
                Shape::Array { element: inner, .. }
                | Shape::ManagedArray { element: inner, .. }
                | Shape::BitField { storage: inner, .. }
                | Shape::Modified { target: inner, .. }
                | Shape::Stored {
                    declared: inner, ..
                } => queue.push(inner),
                Shape::Function {
                    returns,
                    parameters,
                    ..
                } => {
                    queue.push(returns);
                    queue.extend(parameters.take(room));
                }
                Shape::Instance { generic, arguments } => {
                    queue.push(generic);
                    queue.extend(arguments.take(room));
                }
                _ => {}
            }
        }
        found
    }
}
