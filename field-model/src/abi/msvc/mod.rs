//! Microsoft's C++ ABI: the size of a class as a base, the offsets of virtual bases and of their `vtordisp` words, and
//! the vtable slots of overrides. Debug information leaves all of these out.
//!
//! An importer leaves raw numbers in the graph for this pass. A virtual base has its index in the table of virtual
//! bases as a `Slot`. A method that adds a slot has its byte `Offset` in the vtable. Every class with virtual bases has
//! a pointer to that table, even if it shares the pointer with a base.

mod fitting;
mod footprint;
mod inherited;
mod outline;
mod placing;
mod slots;
mod virtual_bases;

use foldhash::{HashMap, HashSet};

use self::footprint::Footprint;
use self::inherited::VirtualBase;
use self::slots::Overrides;
use super::classes::{Budget, Edits, Why, budget_for, held_class};
use super::families::in_families;
use super::overriding::Signatures;
use crate::graph::{Definition, Graph, Member, Type, TypeId};

/// What a method's record says that its node does not.
#[derive(Clone, Copy, Default)]
pub(crate) struct MethodFacts {
    /// How far `this` is from the start of a whole object of the method's class.
    pub(crate) this_adjustment: i64,
    /// It is marked as a constructor, but not as one of a class with virtual bases.
    pub(crate) is_plain_constructor: bool,
}

/// What the importer knows and the graph does not hold.
pub(crate) trait Records: Sync {
    fn pointer_size(&self, class: TypeId) -> u8;
    /// The offsets of virtual bases that the program's own tables give.
    fn virtual_base_offsets(&self, class: Definition<'_>) -> Vec<(TypeId, u64)>;
    /// The `int` of a `vtordisp` word.
    fn int(&self) -> TypeId;
    fn method(&self, signature: Type<'_>) -> MethodFacts;
}

/// What the classes that derive from a class, or embed it, need to know of it.
#[derive(Default)]
struct Class {
    /// The class that adds the vtable pointer at its start.
    table: Option<TypeId>,
    /// Its own virtual methods, by signature.
    methods: HashMap<u64, Overrides>,
    /// Whether it or a base has a virtual method, or may have.
    is_polymorphic: bool,
    /// All its virtual bases, in the order of the layout if `order_is_open` is false.
    virtual_bases: Vec<VirtualBase>,
    order_is_open: bool,
    base_size: Option<u64>,
    /// Where its non-virtual part ends if nothing in it is padded.
    least_size: u64,
    /// The alignment that its scalars and those of its plain bases need, if none of them is out of line; or else 0.
    evident_alignment: u64,
    /// Filled in only for the classes that virtual inheritance or `alignas` makes it necessary for.
    footprints: Option<Result<Vec<Footprint>, Why>>,
    /// Whether it may start, and may end, with an object of no size. MSVC keeps two such objects apart.
    may_start_empty: bool,
    may_end_empty: bool,
}

struct Solver<'g> {
    graph: &'g Graph,
    records: &'g dyn Records,
    classes: HashMap<TypeId, Class>,
    signatures: Signatures,
    budget: Budget,
    edits: Edits,
}

/// Completes `classes`: the definitions that have a base or a virtual method.
pub(crate) fn complete(graph: &mut Graph, records: &dyn Records, classes: &[TypeId]) {
    in_families(graph, classes, records.int(), |graph, classes| {
        let mut solver = Solver {
            graph,
            records,
            classes: HashMap::default(),
            signatures: Signatures::default(),
            budget: budget_for(classes.iter().filter_map(|&id| graph.definition(id))),
            edits: Edits::default(),
        };
        for class in classes.iter().filter_map(|&id| graph.definition(id)) {
            solver.visit(Task::Describe(class));
        }
        let Solver {
            classes, mut edits, ..
        } = solver;
        edits.base_sizes.extend(
            classes
                .into_iter()
                .filter_map(|(id, class)| Some((id, class.base_size?))),
        );
        edits
    });
}

#[derive(Clone, Copy)]
enum Task<'g> {
    /// Fill in a [`Class`]. Needs the same of its bases.
    Describe(Definition<'g>),
    /// Fill in its footprints. Needs the same of its bases and members.
    Measure(Definition<'g>),
}

impl<'g> Solver<'g> {
    /// Does `task` after all that it needs. Hierarchies are as deep as the file says, so the stack is our own. In a
    /// cycle one task finds what it needs missing, and reports that.
    fn visit(&mut self, task: Task<'g>) {
        let mut stack = vec![(task, false)];
        let mut started = HashSet::default();
        while let Some((task, is_ready)) = stack.pop() {
            match (task, is_ready) {
                (Task::Describe(class), false) => {
                    if !self.classes.contains_key(&class.id())
                        && started.insert((class.id(), false))
                    {
                        stack.push((task, true));
                        stack.extend(bases(class).map(|base| (Task::Describe(base), false)));
                    }
                }
                (Task::Describe(class), true) => {
                    if self.describe(class) {
                        stack.push((Task::Measure(class), false));
                    }
                }
                (Task::Measure(class), false) => match self.classes.get(&class.id()) {
                    None if !started.contains(&(class.id(), false)) => {
                        stack.extend([(task, false), (Task::Describe(class), false)]);
                    }
                    Some(Class {
                        footprints: None, ..
                    }) if started.insert((class.id(), true)) => {
                        stack.push((task, true));
                        let parts = class
                            .members()
                            .filter(|member| member.kind().is_placed())
                            .filter_map(held_class);
                        stack.extend(parts.map(|part| (Task::Measure(part), false)));
                    }
                    _ => {}
                },
                (Task::Measure(class), true) => self.measure(class),
            }
        }
    }

    /// Returns whether the class needs measuring.
    fn describe(&mut self, definition: Definition<'g>) -> bool {
        self.narrow_bases(definition);
        let mut class = Class {
            virtual_bases: self.all_virtual_bases(definition),
            ..Class::default()
        };
        self.find_slots(definition, &mut class);
        class.least_size = self.end(definition, |base| Some(base.least_size));
        if class.virtual_bases.is_empty() {
            class.evident_alignment = self.evident_alignment(definition).unwrap_or(0);
            class.base_size = self.evident_base_size(definition, class.evident_alignment);
        }
        let needs_measuring = class.base_size.is_none();
        self.classes.insert(definition.id(), class);
        needs_measuring
    }

    fn class(&self, member: Member<'_>) -> Option<&Class> {
        self.classes.get(&held_class(member)?.id())
    }
}

fn bases(class: Definition<'_>) -> impl Iterator<Item = Definition<'_>> {
    class
        .members()
        .filter(|member| member.kind().is_base())
        .filter_map(held_class)
}
