//! What an importer hands over so that its C++ classes can be solved later, and the choice of a solver for each.

use foldhash::HashMap;

use super::itanium::{self, Platform};
use super::solution::Solution;
use super::{families, msvc};
use crate::graph::{Batch, ClassLayout, Family, Graph, RecordedClass, Solver, TypeId};
use crate::sorting::Sort;

/// The rules by which a class was laid out.
///
/// A library may hold objects of several. They are applied in this order, so those that know more have the last word
/// on a class that both reach.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rules {
    /// The ABI is not known, or the file lacks what its solver needs.
    Undetermined {
        platform: Platform,
        why: &'static str,
    },
    Itanium(Platform),
    Msvc {
        pointer_size: u8,
    },
}

/// The classes of a graph that have a base or a virtual method.
#[derive(Default)]
pub(crate) struct Inheritance {
    classes: Vec<(TypeId, Rules)>,
    pub(crate) msvc: msvc::Evidence,
}

impl Inheritance {
    pub(crate) fn add(&mut self, graph: &Graph, class: TypeId, rules: Rules) {
        if let Some(class) = graph.definition(class) {
            self.classes.push((class.id(), rules));
        }
    }

    /// Has `graph` solve these classes when they are first asked about. None of its types may change afterwards.
    pub(crate) fn attach_to(self, graph: &mut Graph) {
        if !self.classes.is_empty() {
            let classes: Vec<_> = self.classes.iter().map(|&(id, _)| id).collect();
            graph.solve_lazily(Box::new(self), &classes);
        }
    }
}

impl Inheritance {
    /// Has `graph` solve its classes anew, with those that were copied into it from `library`, by their old ids.
    pub(crate) fn adopt(graph: &mut Graph, library: &Graph, copies: &HashMap<TypeId, TypeId>) {
        let mut all = graph
            .take_solver::<Self>()
            .map_or_else(Self::default, |own| *own);
        if let Some(theirs) = library.solver::<Self>() {
            for (class, rules) in &theirs.classes {
                if let Some(&copy) = copies.get(class) {
                    all.add(graph, copy, *rules);
                }
            }
            all.msvc.adopt(graph, &theirs.msvc, copies);
        }
        all.attach_to(graph);
    }
}

fn recorded(graph: &Graph, class: TypeId) -> Option<RecordedClass<'_>> {
    Some(graph.definition(class)?.recorded())
}

impl Solver for Inheritance {
    fn batches(&self, graph: &Graph) -> Vec<Batch> {
        let classes = self
            .classes
            .iter()
            .filter_map(|&(id, _)| recorded(graph, id));
        families::batches(graph, &Vec::from_iter(classes))
    }

    fn fingerprint(&self, graph: &Graph, family: &Family) -> Option<u64> {
        let (_, rules @ Rules::Msvc { pointer_size }) = self.classes[*family.classes.first()?]
        else {
            return None;
        };
        let mut roots = Vec::with_capacity(family.classes.len());
        for &position in &family.classes {
            let (root, own_rules) = self.classes[position];
            if own_rules != rules {
                return None;
            }
            roots.push(root);
        }
        msvc::fingerprint(graph, family, &roots, pointer_size, &self.msvc)
    }

    fn solve(&self, graph: &Graph, classes: &[usize]) -> HashMap<TypeId, ClassLayout> {
        let mut classes: Vec<_> = classes
            .iter()
            .map(|&position| self.classes[position])
            .collect();
        classes.order_by_key(|&(_, rules)| rules);
        let mut solution = Solution::default();
        for group in classes.chunk_by(|(_, one), (_, other)| one == other) {
            let (_, rules) = group[0];
            let classes: Vec<_> = group
                .iter()
                .filter_map(|&(id, _)| recorded(graph, id))
                .collect();
            match rules {
                Rules::Undetermined { platform, why } => {
                    itanium::solve_undetermined(&classes, platform, why, &mut solution);
                }
                Rules::Itanium(platform) => itanium::solve(&classes, platform, &mut solution),
                Rules::Msvc { pointer_size } => {
                    msvc::solve(&classes, pointer_size, &self.msvc, &mut solution)
                }
            }
        }
        solution.finish()
    }
}
