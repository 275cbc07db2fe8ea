//! Microsoft's C++ ABI: the size of a class as a base, the offsets of virtual bases and of their `vtordisp` words, and
//! the vtable slots of overrides. Debug information leaves all of these out.
//!
//! An importer leaves raw numbers in the graph for this pass. A virtual base has its index in the table of virtual
//! bases as a `Slot`. A method that adds a slot has its byte `Offset` in the vtable. Every class with virtual bases has
//! a pointer to that table, even if it shares the pointer with a base.

mod footprint;
mod outline;
mod placing;
mod slots;
mod virtual_bases;

use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use self::footprint::Footprint;
use self::slots::Overrides;
use self::virtual_bases::VirtualBase;
use crate::graph::{Datum, Definition, Graph, Member, MemberData, MemberKind, Name, Run, Type, TypeId};
use crate::limits;

/// What a method's record says that its node does not.
#[derive(Clone, Copy, Default)]
pub(crate) struct MethodFacts {
    /// How far `this` is from the start of a whole object of the method's class.
    pub(crate) this_adjustment: i64,
    /// 1 after `&`, 2 after `&&`.
    pub(crate) reference_qualifier: u8,
    /// It is marked as a constructor, but not as one of a class with virtual bases.
    pub(crate) is_plain_constructor: bool,
}

/// What the importer knows and the graph does not hold.
pub(crate) trait Records {
    fn pointer_size(&self, class: TypeId) -> u8;
    /// The `int` of a `vtordisp` word.
    fn int(&self) -> TypeId;
    fn method(&self, signature: Type<'_>) -> MethodFacts;
}

/// Why something could not be worked out.
type Why = Rc<str>;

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
    signatures: HashMap<TypeId, u64>,
    steps: usize,
    edits: Edits,
}

/// Changes to the graph, which wait until the pass has stopped reading it.
#[derive(Default)]
struct Edits {
    data: Vec<(Run, usize, Result<Datum, Why>)>,
    additions: Vec<Additions>,
}

/// The members that a class with virtual bases gains and loses.
struct Additions {
    class: TypeId,
    /// Indirect virtual bases that its field list leaves out.
    bases: Vec<(TypeId, Result<Datum, Why>)>,
    /// The offsets of its `vtordisp` words.
    displacements: Vec<u64>,
    /// Whether its virtual-base pointer is a base's, and so no member of its own.
    shares_pointer: bool,
}

/// Completes `classes`: the definitions that have a base or a virtual method.
pub(crate) fn complete(graph: &mut Graph, records: &dyn Records, classes: &[TypeId]) {
    let members: usize = classes.iter().filter_map(|&id| graph.definition(id)).map(|class| class.members().len()).sum();
    let mut solver = Solver {
        graph,
        records,
        classes: HashMap::default(),
        signatures: HashMap::default(),
        steps: limits::INHERITANCE_STEPS.saturating_add(members.saturating_mul(limits::INHERITANCE_STEPS_PER_MEMBER)),
        edits: Edits::default(),
    };
    for class in classes.iter().filter_map(|&id| graph.definition(id)) {
        solver.visit(Task::Describe(class));
    }
    let Solver { classes, edits, .. } = solver;
    for (id, class) in classes {
        if let Some(definition) = graph.definition_mut(id)
            && class.base_size != definition.size
        {
            definition.details_mut().base_size = class.base_size;
        }
    }
    edits.apply(graph, records.int());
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
                    if !self.classes.contains_key(&class.id()) && started.insert((class.id(), false)) {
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
                    Some(Class { footprints: None, .. }) if started.insert((class.id(), true)) => {
                        stack.push((task, true));
                        let parts = class.members().filter(|member| member.kind().is_placed()).filter_map(held_class);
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
        let mut class = Class { virtual_bases: self.all_virtual_bases(definition), ..Class::default() };
        self.find_slots(definition, &mut class);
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

    fn spend(&mut self, steps: usize) -> Result<(), Why> {
        self.steps = self.steps.saturating_sub(steps);
        if self.steps == 0 {
            Err("the file's classes pass the limit on the work of laying them out".into())
        } else {
            Ok(())
        }
    }
}

fn bases(class: Definition<'_>) -> impl Iterator<Item = Definition<'_>> {
    class.members().filter(|member| member.kind().is_base()).filter_map(held_class)
}

/// The struct, class or union that a member is, or is an array of.
fn held_class(member: Member<'_>) -> Option<Definition<'_>> {
    member.ty().innermost().definition().filter(|definition| definition.kind() != crate::graph::Kind::Enum)
}

/// Why the type of a base or field cannot be used.
fn absent(ty: Type<'_>) -> Why {
    let ty = ty.innermost();
    match ty.definition() {
        Some(_) => format!("`{ty}` contains itself").into(),
        None => format!("the file has no definition of `{ty}`").into(),
    }
}

impl Edits {
    fn apply(self, graph: &mut Graph, int: TypeId) {
        let mut reasons = HashMap::<Why, Name>::default();
        let mut store = |graph: &mut Graph, datum: Result<Datum, Why>| {
            datum.unwrap_or_else(|why| {
                Datum::Unknown(*reasons.entry(why).or_insert_with_key(|why| graph.block().text(why.as_bytes())))
            })
        };
        for (run, index, datum) in self.data {
            let datum = store(graph, datum);
            graph.members_mut(run)[index].set(datum);
        }
        for Additions { class: id, bases, displacements, shares_pointer } in self.additions {
            let Some(run) = graph.definition(id).map(|class| class.data.members) else { continue };
            let mut members = graph.members(run).to_vec();
            members.retain(|member| !(shares_pointer && member.kind == MemberKind::VirtualBasePointer));
            for (base, datum) in bases {
                members.push(MemberData::new(MemberKind::IndirectVirtualBase, Name::EMPTY, base, store(graph, datum)));
            }
            let word =
                |offset| MemberData::new(MemberKind::VirtualDisplacement, Name::EMPTY, int, Datum::Offset(offset));
            members.extend(displacements.into_iter().map(word));
            let block = graph.block();
            let start = block.members.len();
            block.members.extend(members);
            let run = block.members_since(start);
            if let Some(definition) = graph.definition_mut(id) {
                definition.members = run;
            }
        }
    }
}
