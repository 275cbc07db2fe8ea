//! What follows from the graph by the rules of a C++ ABI, worked out on first use and kept.
//!
//! No file states where a virtual base lies, which slot an override has, or how large a class is as a base. The graph
//! holds what the file does state, and never changes. [`Definition::members`] and [`Definition::base_size`] add the
//! rest from here.
//!
//! What is found for one family of classes says nothing of another, so only the [`Batch`] that is asked about is solved.

use std::any::Any;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread;

use foldhash::HashMap;

use super::{Definition, Graph, MemberData, TypeId};

/// Whoever asks about more batches than this is going through the whole graph.
const BATCHES_SOLVED_ALONE: usize = 4;

/// The place of a definition that is in no batch.
const NOWHERE: (u32, u32) = (u32::MAX, 0);

/// Works out layouts. It must read only [recorded](Definition::recorded) members, as any others would wait for it.
pub(crate) trait Solver: Any + Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Divides the classes. The result must depend on the graph alone.
    fn batches(&self, graph: &Graph) -> Vec<Batch>;

    /// A hash that another family has, in this graph or another, only if it has the same layouts. `None` if the solver
    /// cannot tell.
    fn fingerprint(&self, graph: &Graph, family: &Family) -> Option<u64>;

    /// `classes` are those of some families, in rising order.
    fn solve(&self, graph: &Graph, classes: &[usize]) -> HashMap<TypeId, ClassLayout>;
}

/// Families that are solved together: a large one, or several small ones.
pub(crate) type Batch = Vec<Family>;

/// Classes that are linked by their bases and by what they hold by value.
#[derive(Default)]
pub(crate) struct Family {
    /// The classes to start from, by their positions in the solver's own list.
    pub(crate) classes: Vec<usize>,
    /// Those, and all that they hold by value, in the order of their ids. No other family has any of them.
    pub(crate) definitions: Vec<TypeId>,
}

impl Family {
    pub(crate) fn position(&self, definition: TypeId) -> Option<usize> {
        self.definitions.binary_search(&definition).ok()
    }
}

/// What was worked out for one class.
#[derive(Default)]
pub(crate) struct ClassLayout {
    /// The bytes that it takes as a base, where that is not its size.
    pub(crate) base_size: Option<u64>,
    /// Its members with their offsets and slots, if they differ from the recorded ones.
    pub(crate) members: Option<Vec<MemberData>>,
    /// What each [`Datum::Unsolved`](super::Datum::Unsolved) among them refers to.
    pub(crate) reasons: Vec<Arc<str>>,
}

pub(super) struct Layouts {
    pub(super) solver: Box<dyn Solver>,
    batches: OnceLock<Batches>,
}

pub(super) struct Batches {
    pub(super) all: Vec<Batch>,
    /// For each batch, one layout for each definition of each of its families.
    solved: Vec<OnceLock<Box<[ClassLayout]>>>,
    /// By the index of a definition's id: its batch, and its position there.
    places: Vec<(u32, u32)>,
    /// How many batches were asked about before they were solved.
    requests: AtomicUsize,
}

impl Graph {
    /// Has `solver` work out layouts from now on. It may change the members of `open_classes`, and of no others.
    ///
    /// This must be the importer's last change to any type.
    pub(crate) fn solve_lazily(&mut self, solver: Box<dyn Solver>, open_classes: &[TypeId]) {
        for &class in open_classes {
            if let Some(class) = self.definition_mut(class) {
                class.has_open_members = true;
            }
        }
        self.layouts = Some(Layouts {
            solver,
            batches: OnceLock::new(),
        });
    }

    /// Its solver, if that is an `S`.
    pub(crate) fn solver<S: Solver>(&self) -> Option<&S> {
        let solver: &dyn Any = &*self.layouts.as_ref()?.solver;
        solver.downcast_ref()
    }

    /// Forgets all that was solved, so that types may change. The solver must then be attached again.
    pub(crate) fn take_solver<S: Solver>(&mut self) -> Option<Box<S>> {
        let solver: Box<dyn Any> = self.layouts.take()?.solver;
        solver.downcast().ok()
    }
}

impl<'g> Definition<'g> {
    /// What the ABI adds to its records, if it is a C++ class or lies in one.
    pub(super) fn class_layout(self) -> Option<&'g ClassLayout> {
        let graph = self.graph();
        let layouts = graph.layouts.as_ref()?;
        let solver = &*layouts.solver;
        let batches = layouts.batches(graph);
        let &(batch, position) = batches.places.get(self.id().index())?;
        let batch = batch as usize;
        if let Some(solved) = batches.solved.get(batch)?.get() {
            return Some(&solved[position as usize]);
        }
        if batches.requests.fetch_add(1, Ordering::Relaxed) == BATCHES_SOLVED_ALONE {
            batches.solve_all(solver, graph);
        }
        Some(&batches.solve(batch, solver, graph)[position as usize])
    }
}

impl Layouts {
    #[inline]
    pub(super) fn batches(&self, graph: &Graph) -> &Batches {
        self.batches
            .get_or_init(|| Batches::new(graph, self.solver.batches(graph)))
    }
}

fn definitions(batch: &Batch) -> impl Iterator<Item = &TypeId> {
    batch.iter().flat_map(|family| &family.definitions)
}

impl Batches {
    fn new(graph: &Graph, all: Vec<Batch>) -> Self {
        let mut places = vec![NOWHERE; graph.nodes.len()];
        for (number, batch) in (0..).zip(&all) {
            for (position, id) in (0..).zip(definitions(batch)) {
                places[id.index()] = (number, position);
            }
        }
        Self {
            solved: all.iter().map(|_| OnceLock::new()).collect(),
            all,
            places,
            requests: AtomicUsize::new(0),
        }
    }

    fn solve(&self, number: usize, solver: &dyn Solver, graph: &Graph) -> &[ClassLayout] {
        self.solve_unless_known(number, solver, graph, &|_| None)
    }

    /// Solves those families of a batch for whose definitions `known` has no layouts.
    pub(super) fn solve_unless_known(
        &self,
        number: usize,
        solver: &dyn Solver,
        graph: &Graph,
        known: &dyn Fn(&Family) -> Option<Vec<ClassLayout>>,
    ) -> &[ClassLayout] {
        self.solved[number].get_or_init(|| {
            let batch = &self.all[number];
            let known: Vec<_> = batch.iter().map(known).collect();
            let mut classes = Vec::new();
            for (family, layouts) in batch.iter().zip(&known) {
                if layouts.is_none() {
                    classes.extend(&family.classes);
                }
            }
            classes.sort_unstable();
            let mut solved = solver.solve(graph, &classes);
            let mut all = Vec::with_capacity(definitions(batch).count());
            for (family, layouts) in batch.iter().zip(known) {
                if let Some(layouts) = layouts {
                    all.extend(layouts);
                    continue;
                }
                for id in &family.definitions {
                    all.push(solved.remove(id).unwrap_or_default());
                }
            }
            all.into()
        })
    }

    /// Solves every batch, on as many threads as the current pool has.
    ///
    /// They are not the pool's own threads. One of those runs other jobs while it waits, and such a job could need a
    /// lock that the caller of an accessor holds.
    fn solve_all(&self, solver: &dyn Solver, graph: &Graph) {
        let next = AtomicUsize::new(0);
        let work = || {
            loop {
                let number = next.fetch_add(1, Ordering::Relaxed);
                if number >= self.all.len() {
                    break;
                }
                self.solve(number, solver, graph);
            }
        };
        thread::scope(|scope| {
            for _ in 1..rayon::current_num_threads().min(self.all.len()) {
                // If no thread can be started, this one does all the work.
                _ = thread::Builder::new().spawn_scoped(scope, work);
            }
            work();
        });
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{Arc, Mutex};

    use foldhash::HashMap;

    use super::{BATCHES_SOLVED_ALONE, Batch, ClassLayout, Family, Solver};
    use crate::graph::{Builder, Graph, Kind, TypeId};

    /// Puts each type in a batch of its own, finds it to be empty as a base, and notes which batches it solved.
    struct Recording(Arc<Mutex<Vec<usize>>>);

    impl Solver for Recording {
        fn batches(&self, graph: &Graph) -> Vec<Batch> {
            let mut batches = Vec::new();
            for (position, &id) in graph.listed.iter().enumerate() {
                batches.push(vec![Family {
                    classes: vec![position],
                    definitions: vec![id],
                }]);
            }
            batches
        }

        fn fingerprint(&self, graph: &Graph, family: &Family) -> Option<u64> {
            graph.get(family.definitions[0]).size()
        }

        fn solve(&self, graph: &Graph, classes: &[usize]) -> HashMap<TypeId, ClassLayout> {
            self.0.lock().unwrap().extend(classes);
            let layout = || ClassLayout {
                base_size: Some(0),
                ..ClassLayout::default()
            };
            HashMap::from_iter(classes.iter().map(|&class| (graph.listed[class], layout())))
        }
    }

    /// A graph of classes with these sizes, and the positions of those that it has solved.
    fn recording(sizes: &[u64]) -> (Graph, Arc<Mutex<Vec<usize>>>) {
        let mut builder = Builder::new("lazy");
        for (number, &size) in sizes.iter().enumerate() {
            let class = builder.declare(&format!("C{number}"), Kind::Class);
            builder.define(class).unwrap().size(size);
        }
        let mut graph = builder.finish();
        let solved = Arc::default();
        graph.solve_lazily(Box::new(Recording(Arc::clone(&solved))), &[]);
        (graph, solved)
    }

    #[test]
    fn a_family_that_another_graph_has_is_not_solved_again() {
        let (old, _) = recording(&[1, 2, 3]);
        let (new, solved) = recording(&[3, 4, 1]);
        new.share_layouts_of(&old);
        assert!(new.types().all(|class| class.base_size() == Some(0)));
        assert_eq!(*solved.lock().unwrap(), [1]);
    }

    #[test]
    fn a_batch_is_solved_once_and_only_when_it_is_needed() {
        let (graph, solved) = recording(&[1; 20]);
        let classes: Vec<_> = graph.types().collect();

        assert_eq!(
            (classes[7].size(), classes[7].members().len()),
            (Some(1), 0)
        );
        assert_eq!(*solved.lock().unwrap(), [0; 0]);
        assert_eq!(
            [classes[7].base_size(), classes[7].base_size()],
            [Some(0); 2]
        );
        assert_eq!(*solved.lock().unwrap(), [7]);

        for class in &classes[..BATCHES_SOLVED_ALONE] {
            assert_eq!(class.base_size(), Some(0));
        }
        let mut solved = solved.lock().unwrap().clone();
        solved.sort_unstable();
        assert_eq!(solved, Vec::from_iter(0..20));
    }
}
