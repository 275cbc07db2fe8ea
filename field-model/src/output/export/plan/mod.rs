//! The lowering that the exports share: a graph's types as plain records and enums, which any language can declare.
//!
//! Bases are flattened unless the language has classes. Every unused byte is a member, overlaps are unions, and every
//! name is legal and unique. What a language cannot say of a member's type costs only that type: the member keeps its
//! place, as an integer or as bytes.
//!
//! [`Plan::new`] takes these steps: [`flatten`] gives each definition a body, with types from [`member_types`] and
//! [`typedefs`]; [`packing`] or [`classes`] finds the declaration that a compiler lays out the same; [`vtables`] types
//! the vtable pointers; [`symbols`] lowers variables and functions; [`naming`] names the types; and
//! [`members`] pads and names what is in each record.

mod class_fit;
mod classes;
mod dialect;
mod flatten;
mod identifiers;
mod member_names;
mod member_types;
mod members;
mod namespaces;
mod naming;
mod packing;
mod record;
mod scalars;
mod scope;
mod symbols;
mod ty;
mod typedefs;
mod unnamed;
mod virtuals;
mod vtables;

use foldhash::HashMap;

pub(super) use super::reserved::Role;
pub(super) use dialect::Dialect;
pub(super) use identifiers::identifier;
pub(super) use members::TakenMembers;
pub(super) use record::{Body, Content, Field, Group, Item, Record};
pub(super) use scope::Scope;
pub(super) use ty::{Alias, Enum, Enumerator, Scalar, Signature, Symbol, SymbolForm, Ty};
pub(super) use virtuals::built_in_name;

use crate::analysis::sources::SourceFilter;
use crate::budget::Budget;
use crate::graph::{Binding, Cause, Definition, Graph, Kind, Language, TypeId};
use crate::layout::Alignments;
use crate::text::counted;
use crate::walk::dependency_order;
use crate::{Error, ErrorKind, Result, limits};

pub(super) struct Plan<'g> {
    pub(super) graph: &'g Graph,
    pub(super) pointer_size: u8,
    pub(super) has_pointers: bool,
    pub(super) enums: Vec<Enum<'g>>,
    pub(super) records: Vec<Record<'g>>,
    pub(super) aliases: Vec<Alias<'g>>,
    pub(super) symbols: Vec<Symbol<'g>>,
    /// The named types in the signatures of virtual methods.
    pub(super) mentioned: HashMap<TypeId, Ty>,
    /// The records that have a body, each after those that it holds.
    order: Vec<usize>,
    /// Whether the gaps between members are yet to be filled. Those of classes are filled as they are fitted.
    has_gaps: bool,
    /// What was left out, and why.
    omitted: Vec<String>,
    /// The same for interfaces, delegates and open generic types, of which an assembly has thousands.
    without_instances: Vec<String>,
    /// What was left out and is not worth a warning.
    notes: Vec<String>,
    /// The types that were lowered beside the definitions, where they could be.
    pub(super) extras: Vec<Option<Ty>>,
}

/// A plan in the making. Its maps lead to indexes in the plan, or to `None` for what could not be lowered.
struct Planner<'g> {
    plan: Plan<'g>,
    dialect: &'static Dialect,
    inferred: Alignments,
    records: HashMap<TypeId, usize>,
    /// The records of the types that are only declared, by name.
    declared: HashMap<String, usize>,
    enums: HashMap<TypeId, Option<usize>>,
    typedefs: HashMap<TypeId, Option<usize>>,
    /// By name and type.
    aliases: HashMap<(&'g [u8], Ty), usize>,
    bases: HashMap<TypeId, flatten::BaseForm<'g>>,
    /// How many levels of bases each derived type has.
    depths: HashMap<TypeId, usize>,
    /// For the members that are copied from bases.
    copies: Budget,
    /// Whether some of the types are Rust's.
    has_rust: bool,
}

impl<'g> Plan<'g> {
    /// Lowers the graph's types, all that they hold, and `extras`. It is an error if none of those asked for has a
    /// layout. `sources` chooses the variables and functions.
    pub(super) fn new(
        graph: &'g Graph,
        dialect: &'static Dialect,
        extras: &[Option<TypeId>],
        sources: &SourceFilter,
    ) -> Result<Self> {
        if graph.binding() == Binding::Slot {
            let cause = "nanoFramework types have slots and no byte layout, so there is nothing to export; \
                         `show` and `dump` give the slots";
            return Err(Error::unsupported(graph.path(), cause));
        }
        let mut roots = Vec::from_iter(graph.types());
        if dialect.has_symbols && graph.is_narrowed {
            roots.extend(symbols::held_by_symbols(graph, sources));
        }
        let order = dependency_order(roots);
        let mut planner = Planner::new(graph, dialect, &order.sorted);
        let refused = planner.lower_all(&order.sorted, &order.cyclic);
        require_some_type(graph, &refused)?;
        if dialect.has_typedefs {
            planner.lower_listed_typedefs();
        }
        if dialect.has_symbols {
            planner.lower_symbols(sources);
        }
        for &extra in extras {
            let lowered = extra.and_then(|id| planner.exact(graph.get(id)));
            planner.plan.extras.push(lowered);
        }
        if dialect.has_classes {
            planner.fit_classes();
        } else {
            planner.plan.pack();
        }
        if dialect.has_vtables {
            planner.type_vtable_pointers();
        }
        let mut plan = planner.plan;
        plan.name(dialect);
        Ok(plan)
    }

    /// All that was left out, and why.
    pub(super) fn omissions(&self) -> impl Iterator<Item = &str> {
        self.omitted
            .iter()
            .chain(&self.without_instances)
            .chain(&self.notes)
            .map(String::as_str)
    }

    /// The same, in short where no user would have expected a layout.
    pub(super) fn warnings(mut self) -> Vec<String> {
        let flat = self
            .defined()
            .filter_map(|(_, body)| body.why_flat())
            .count();
        if flat > 0 {
            let types = counted(flat as u64, "type");
            self.omitted.push(format!(
                "flat members stand in for the bases of {types}; a comment on each says why"
            ));
        }
        let count = self.without_instances.len();
        if count > 1 {
            let text = "interfaces, delegates and generic types without arguments are left out";
            let summary = format!("{count} {text}: they have no layout");
            self.omitted.insert(0, summary);
        } else {
            self.omitted.append(&mut self.without_instances);
        }
        self.omitted
    }

    /// The records that have a body, each after those that it holds.
    pub(super) fn defined(&self) -> impl DoubleEndedIterator<Item = (&Record<'g>, &Body<'g>)> {
        let records = self.order.iter().map(|&index| &self.records[index]);
        records.filter_map(|record| Some((record, record.body.as_ref()?)))
    }

    /// Whether all that a function takes and gives by value has a body, so that it can be called.
    pub(super) fn is_callable(&self, signature: &Signature) -> bool {
        let mut types = signature.parameters.iter().chain([&signature.returns]);
        types.all(|ty| match *self.resolved(ty) {
            Ty::Record(index) => self.records[index].body.is_some(),
            _ => true,
        })
    }

    /// What `ty` names, if it is an alias.
    pub(super) fn resolved<'a>(&'a self, ty: &'a Ty) -> &'a Ty {
        match *ty {
            Ty::Alias(index) => &self.aliases[index].ty,
            _ => ty,
        }
    }

    /// The aliases to declare.
    pub(super) fn declared_aliases(&self) -> impl Iterator<Item = &Alias<'g>> {
        self.aliases.iter().filter(|alias| !alias.name.is_empty())
    }

    /// The record that must be defined before `alias`, as that is an array of it.
    pub(super) fn needed_by(&self, alias: &Alias<'_>) -> Option<&Record<'g>> {
        Some(&self.records[alias.ty.element_record()?])
    }

    /// The integer that holds a bit field.
    pub(super) fn storage(&self, field: &Field<'_>) -> Scalar {
        match field.ty {
            Ty::Enum(index) => self.enums[index].underlying,
            Ty::Scalar(scalar) => scalar.as_integer(),
            _ => Scalar::BYTE,
        }
    }
}

impl<'g> Planner<'g> {
    /// `order` has the definitions to lower, each after those that it holds.
    fn new(graph: &'g Graph, dialect: &'static Dialect, order: &[Definition<'g>]) -> Self {
        let plan = Plan {
            graph,
            pointer_size: scalars::pointer_size(graph),
            has_pointers: false,
            enums: Vec::new(),
            records: Vec::new(),
            aliases: Vec::new(),
            symbols: Vec::new(),
            notes: Vec::new(),
            mentioned: HashMap::default(),
            order: Vec::new(),
            has_gaps: false,
            omitted: Vec::new(),
            without_instances: Vec::new(),
            extras: Vec::new(),
        };
        Self {
            plan,
            dialect,
            inferred: Alignments::in_order(order),
            records: HashMap::default(),
            declared: HashMap::default(),
            enums: HashMap::default(),
            typedefs: HashMap::default(),
            aliases: HashMap::default(),
            bases: HashMap::default(),
            depths: HashMap::default(),
            copies: Budget::new(limits::INLINED_TOTAL + limits::INLINED_EACH * order.len()),
            has_rust: order.iter().any(|ty| ty.language() == Language::Rust),
        }
    }

    /// Lowers each of `order`, and says why for those that are left out. `cyclic` is sorted by id.
    fn lower_all(
        &mut self,
        order: &[Definition<'g>],
        cyclic: &[Definition<'g>],
    ) -> HashMap<TypeId, String> {
        let mut refused = HashMap::default();
        for &definition in order {
            let position = cyclic.binary_search_by_key(&definition.id(), |cyclic| cyclic.id());
            let outcome = if position.is_ok() {
                Err("it holds itself".to_owned())
            } else if definition.kind() == Kind::Enum {
                self.enumeration(definition).map(drop)
            } else {
                self.define(definition)
            };
            if let Err(why) = outcome {
                refused.insert(definition.id(), self.leave_out(definition, why));
            }
        }
        refused
    }

    /// Notes that `definition` is left out. Returns the reason, which no longer starts with its name.
    fn leave_out(&mut self, definition: Definition<'g>, mut why: String) -> String {
        let name = format!("`{}`", definition.name());
        if let Some(rest) = why.strip_prefix(&name) {
            why = format!("it{rest}");
        }
        let text = format!("{name} is left out: {why}");
        if has_no_instances(definition) {
            self.plan.without_instances.push(text);
        } else {
            self.plan.omitted.push(text);
        }
        why
    }
}

fn has_no_instances(definition: Definition<'_>) -> bool {
    let cause = definition.placement().reason().map(|reason| reason.cause);
    matches!(definition.kind(), Kind::Interface | Kind::Delegate)
        || cause == Some(Cause::OpenGeneric)
}

/// It is an error if types were asked for, and all were refused.
fn require_some_type(graph: &Graph, refused: &HashMap<TypeId, String>) -> Result<()> {
    let Some(first) = graph.types().next() else {
        return Ok(());
    };
    if graph.types().any(|ty| !refused.contains_key(&ty.id())) {
        return Ok(());
    }
    let why = &refused[&first.id()];
    let mut cause = format!("`{}` cannot be exported: {why}", first.name());
    if graph.listed.len() > 1 {
        cause.insert_str(0, "no type has a layout to export; ");
    }
    Err(Error::in_file(
        ErrorKind::UnknownLayout,
        graph.path(),
        cause,
    ))
}
