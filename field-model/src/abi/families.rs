//! Divides classes into batches that can be solved alone.
//!
//! A family is a set of classes that are linked by their bases and by the classes that they hold by value. What is found
//! for one family says nothing of another. Small families share a batch, since each batch has a budget of its own and
//! the sum of those must be bounded.

use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::classes::parts;
use crate::graph::{Batch, MemberKind, RecordedClass, TypeId};

/// A batch has at least this many classes, and its tables fit the processor's cache if it has not many more.
const CLASSES_PER_BATCH: usize = 512;
const MOST_BATCHES: usize = 128;

/// Each batch has its classes in their given order.
pub(super) fn batches(classes: &[RecordedClass<'_>]) -> Vec<Batch> {
    let mut families = Families::of(classes);
    let least_classes = CLASSES_PER_BATCH.max(classes.len() / MOST_BATCHES);
    let mut batches = Vec::<Batch>::new();
    let mut batch_of_family = vec![None; families.parents.len()];
    for (position, class) in classes.iter().enumerate() {
        let node = families.add(class.id());
        let family = families.root(node);
        let batch = match batch_of_family[family] {
            Some(batch) => batch,
            None => {
                if batches
                    .last()
                    .is_none_or(|last| last.classes.len() >= least_classes)
                {
                    batches.push(Batch::default());
                }
                batches.len() - 1
            }
        };
        batch_of_family[family] = Some(batch);
        batches[batch].classes.push(position);
    }
    for node in 0..families.parents.len() {
        if let Some(batch) = batch_of_family[families.root(node)] {
            batches[batch].definitions.push(families.definitions[node]);
        }
    }
    batches
}

/// A union-find forest, with a node for each definition.
#[derive(Default)]
struct Families {
    definitions: IndexSet<TypeId, RandomState>,
    /// A root is its own parent.
    parents: Vec<usize>,
}

impl Families {
    fn of(classes: &[RecordedClass<'_>]) -> Self {
        let mut families = Self::default();
        let Some(graph) = classes.first().map(|class| class.graph()) else {
            return families;
        };
        for class in classes {
            families.add(class.id());
        }
        // The nodes that are added on the way get their turn too.
        let mut node = 0;
        while let Some(&id) = families.definitions.get_index(node) {
            if let Some(class) = graph.definition(id) {
                for part in parts(class.recorded(), MemberKind::is_placed) {
                    let part = families.add(part.id());
                    families.join(node, part);
                }
            }
            node += 1;
        }
        families
    }

    /// The node of `definition`, which is added if it is new.
    fn add(&mut self, definition: TypeId) -> usize {
        let (node, is_new) = self.definitions.insert_full(definition);
        if is_new {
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

        let [first, second] = &batches(&classes)[..] else {
            panic!("there should be two batches");
        };
        assert_eq!(
            first.classes,
            Vec::from_iter((0..CLASSES_PER_BATCH).chain([last]))
        );
        assert_eq!(second.classes, Vec::from_iter(CLASSES_PER_BATCH..last));
        assert!(first.definitions.contains(&shared) && !second.definitions.contains(&shared));
    }
}
