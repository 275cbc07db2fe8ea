//! Shares the work on classes out among the cores.
//!
//! A family is a set of classes that are linked by their bases and by the classes that they hold by value. What is found
//! for one family says nothing of another, so each can be worked on alone. The shares depend only on the graph.

use rayon::prelude::*;

use super::classes::{Edits, held_class};
use crate::graph::{Graph, TypeId};

/// A share has at least this many classes, and its tables fit the processor's cache if it has not many more.
const SHARE: usize = 512;
/// Each share has a budget of its own, so their number is bounded.
const MOST_SHARES: usize = 128;

/// Runs `solve` on whole families of `classes`, and applies what it finds. `int` is the type of a `vtordisp` word.
pub(super) fn in_families(
    graph: &mut Graph,
    classes: &[TypeId],
    int: TypeId,
    solve: impl Fn(&Graph, &[TypeId]) -> Edits + Sync,
) {
    let edits: Vec<_> = match classes.len() < 2 * SHARE {
        true => vec![solve(graph, classes)],
        false => shares(graph, classes)
            .par_iter()
            .with_max_len(1)
            .map(|share| solve(graph, share))
            .collect(),
    };
    edits.into_iter().for_each(|edits| edits.apply(graph, int));
}

/// The classes of each share, in their given order.
fn shares(graph: &Graph, classes: &[TypeId]) -> Vec<Vec<TypeId>> {
    let mut families = Families::default();
    let mut waiting = Vec::from_iter(classes.iter().filter_map(|&id| graph.definition(id)));
    waiting
        .iter()
        .for_each(|class| _ = families.add(class.id()));
    while let Some(class) = waiting.pop() {
        for part in class
            .members()
            .filter(|member| member.kind().is_placed())
            .filter_map(held_class)
        {
            waiting.extend(families.add(part.id()).then_some(part));
            families.join(class.id(), part.id());
        }
    }
    let least = SHARE.max(classes.len() / MOST_SHARES);
    let (mut shares, mut share_of) = (vec![Vec::new()], foldhash::HashMap::default());
    for &class in classes {
        let share = *share_of.entry(families.root(class)).or_insert_with(|| {
            shares.extend(
                shares
                    .last()
                    .is_some_and(|last| last.len() >= least)
                    .then(Vec::new),
            );
            shares.len() - 1
        });
        shares[share].push(class);
    }
    shares
}

/// Disjoint sets. Each class leads to another of its family, and the last leads to itself.
#[derive(Default)]
struct Families(foldhash::HashMap<TypeId, TypeId>);

impl Families {
    /// Returns whether the class is new.
    fn add(&mut self, class: TypeId) -> bool {
        let count = self.0.len();
        self.0.entry(class).or_insert(class);
        self.0.len() > count
    }

    fn root(&mut self, mut class: TypeId) -> TypeId {
        while let Some(&next) = self.0.get(&class).filter(|&&next| next != class) {
            let after = self.0[&next];
            self.0.insert(class, after);
            class = after;
        }
        class
    }

    fn join(&mut self, one: TypeId, other: TypeId) {
        let (one, other) = (self.root(one), self.root(other));
        self.0.insert(one, other);
    }
}
