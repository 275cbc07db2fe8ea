//! Divides classes into batches that can be solved alone.
//!
//! A family is a set of classes that are linked by their bases and by the classes that they hold by value. What is found
//! for one family says nothing of another. Small families share a batch, since each batch has a budget of its own and
//! the sum of those must be bounded.

use super::classes::parts;
use crate::graph::{Batch, Family, Graph, MemberKind, RecordedClass, TypeId};

/// A batch has at least this many classes, and its tables fit the processor's cache if it has not many more.
const CLASSES_PER_BATCH: usize = 512;
const MOST_BATCHES: usize = 128;

/// Each family has its classes in their given order.
pub(super) fn batches(graph: &Graph, classes: &[RecordedClass<'_>]) -> Vec<Batch> {
    let mut forest = Forest::of(graph, classes);
    let least_classes = CLASSES_PER_BATCH.max(classes.len() / MOST_BATCHES);
    let mut batches = Vec::<Batch>::new();
    let mut classes_in_last = 0;
    // For the root of each family, its batch and its position there.
    let mut places = vec![None; forest.parents.len()];
    for (position, class) in classes.iter().enumerate() {
        let node = forest.add(class.id());
        let (batch, family) = *places[forest.root(node)].get_or_insert_with(|| {
            if batches.is_empty() || classes_in_last >= least_classes {
                batches.push(Batch::new());
                classes_in_last = 0;
            }
            let last = batches.len() - 1;
            batches[last].push(Family::default());
            (last, batches[last].len() - 1)
        });
        classes_in_last += usize::from(batch == batches.len() - 1);
        batches[batch][family].classes.push(position);
    }
    for (id, node) in (0..).map(TypeId).zip(std::mem::take(&mut forest.nodes)) {
        if let Some(node) = node
            && let Some((batch, family)) = places[forest.root(node as usize)]
        {
            batches[batch][family].definitions.push(id);
        }
    }
    batches
}

/// A union-find forest, with a node for each definition.
struct Forest {
    /// By the index of a definition's id.
    nodes: Vec<Option<u32>>,
    /// By node.
    definitions: Vec<TypeId>,
    /// A root is its own parent.
    parents: Vec<usize>,
}

impl Forest {
    fn of(graph: &Graph, classes: &[RecordedClass<'_>]) -> Self {
        let mut forest = Self {
            nodes: vec![None; graph.nodes.len()],
            definitions: Vec::new(),
            parents: Vec::new(),
        };
        for class in classes {
            forest.add(class.id());
        }
        // The nodes that are added on the way get their turn too.
        let mut node = 0;
        while let Some(&id) = forest.definitions.get(node) {
            if let Some(class) = graph.definition(id) {
                for part in parts(class.recorded(), MemberKind::is_placed) {
                    let part = forest.add(part.id());
                    forest.join(node, part);
                }
            }
            node += 1;
        }
        forest
    }

    /// The node of `definition`, which is added if it is new.
    fn add(&mut self, definition: TypeId) -> usize {
        let next = self.parents.len();
        let node = *self.nodes[definition.index()].get_or_insert(next as u32) as usize;
        if node == next {
            self.definitions.push(definition);
            self.parents.push(node);
        }
        node
    }

    fn root(&mut self, mut node: usize) -> usize {
        while self.parents[node] != node {
            let grandparent = self.parents[self.parents[node]];
            self.parents[node] = grandparent;
            node = grandparent;
        }
        node
    }

    fn join(&mut self, one: usize, other: usize) {
        let one = self.root(one);
        let other = self.root(other);
        self.parents[one] = other;
    }
}

#[cfg(test)]
mod tests {
    use super::{CLASSES_PER_BATCH, batches};
    use crate::graph::{Builder, Definition, Kind};

    #[test]
    fn classes_that_hold_one_struct_stay_in_one_batch() {
        let mut builder = Builder::new("families");
        let shared = builder.declare("Shared", Kind::Struct);
        builder.define(shared).unwrap().size(1);
        let last = 2 * CLASSES_PER_BATCH - 1;
        for number in 0..=last {
            let class = builder.declare(&format!("C{number}"), Kind::Class);
            let class = builder.define(class).unwrap().size(1);
            if number == 0 || number == last {
                class.field("shared", shared, 0);
            }
        }
        let graph = builder.finish();
        let classes: Vec<_> = graph.types().skip(1).map(Definition::recorded).collect();

        let [first, second] = &batches(&graph, &classes)[..] else {
            panic!("there should be two batches");
        };
        assert_eq!(
            (first.len(), second.len()),
            (CLASSES_PER_BATCH, CLASSES_PER_BATCH - 1)
        );
        assert_eq!(first[0].classes, [0, last]);
        assert_eq!(
            first[0].definitions,
            [shared, classes[0].id(), classes[last].id()]
        );
        assert_eq!(second[0].classes, [CLASSES_PER_BATCH]);
    }
}
