//! The lowering that the exports share: a graph's types as plain records and enums, which any language can declare.
//!
//! Bases are flattened unless the language has classes. Every unused byte is a member, overlaps are unions, and every name is legal and unique. What a
//! language cannot say of a member's type costs only that type: the member keeps its place, as an integer or as bytes.

mod classes;
mod flatten;
mod identifiers;
mod namespaces;
mod naming;
mod packing;
mod scalars;
mod typedefs;
mod unnamed;
mod virtuals;
mod vtables;

use std::borrow::Cow;

use compact_str::CompactString;
use foldhash::HashMap;
use smallvec::{SmallVec, smallvec};

pub(super) use super::reserved::Role;
pub(super) use classes::Class;
pub(super) use identifiers::{Scope, identifier};
pub(super) use virtuals::{Method, built_in_name};

use crate::graph::{
    Binding, Bits, Cause, Convention, Definition, Graph, Kind, Member, Type, TypeId, Typedef,
};
use crate::layout::Alignments;
use crate::walk::dependency_order;
use crate::{Error, ErrorKind, Result, limits};

/// What a language allows.
pub(super) struct Dialect {
    /// Makes a name well formed. It may still be reserved, or taken.
    pub(super) clean: fn(&str) -> Cow<'_, str>,
    pub(super) is_reserved: fn(&str, Role) -> bool,
    /// The prefixes of the names that a member takes beside its own, where it is reached through methods.
    pub(super) accessors: &'static [&'static str],
    /// Whether enumerators share one scope with types.
    pub(super) global_enumerators: bool,
    /// Whether one of these members may have the name of their owner.
    pub(super) namesake_members: fn(&Group<'_>) -> bool,
    /// Whether it is a table, which keeps full names and what takes no bytes, and not source code.
    pub(super) is_table: bool,
    /// The largest size of a type, in bytes.
    pub(super) largest: u64,
    /// The most fields that a type can have.
    pub(super) most_fields: usize,
    /// Whether it can give a type another name.
    pub(super) has_typedefs: bool,
    /// Whether it has namespaces, bases and virtual methods.
    pub(super) has_classes: bool,
    /// Whether a vtable pointer among flat members points to a struct of its table.
    pub(super) has_vtables: bool,
    /// Whether a union or struct within a record must be declared as a type of its own.
    pub(super) groups_are_types: bool,
}

impl Dialect {
    /// What most of the languages share.
    pub(super) const COMMON: Self = Self {
        clean: identifier,
        is_reserved: |_, _| false,
        accessors: &[],
        global_enumerators: false,
        namesake_members: |_| true,
        is_table: false,
        largest: i32::MAX as u64,
        most_fields: usize::MAX,
        has_typedefs: false,
        has_classes: false,
        has_vtables: false,
        groups_are_types: false,
    };
}

/// A number, a character or a truth value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Scalar {
    Bool,
    Char,
    /// A UTF-16 code unit.
    WideChar,
    /// Of 1, 2, 4 or 8 bytes. `long` marks C's four-byte `long`.
    Integer {
        size: u8,
        signed: bool,
        long: bool,
    },
    Float,
    Double,
}

/// The type of a member.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Ty {
    /// Only behind a pointer, or as a result.
    Void,
    Scalar(Scalar),
    /// An index into [`Plan::enums`].
    Enum(usize),
    /// An index into [`Plan::records`]. Held by value, it has a body.
    Record(usize),
    /// Of [`Plan::pointer_size`] bytes.
    Pointer {
        target: Box<Ty>,
        constant: bool,
    },
    /// A pointer to a native function.
    Function(Box<Signature>),
    Array(Box<Ty>, u64),
    /// An index into [`Plan::aliases`]. Only [`Field::written`] and [`Alias::written`] have these.
    Alias(usize),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Signature {
    pub(super) returns: Ty,
    pub(super) parameters: Vec<Ty>,
    pub(super) convention: Convention,
    pub(super) variadic: bool,
    /// Whether the first parameter is `this`.
    pub(super) is_method: bool,
}

#[derive(Clone)]
pub(super) struct Field<'g> {
    pub(super) name: CompactString,
    pub(super) member: Member<'g>,
    pub(super) ty: Ty,
    /// The same with the typedefs that the source used, if it used any.
    pub(super) written: Option<Ty>,
    /// Whether `ty` says less than the member's own type.
    pub(super) stands_in: bool,
}

/// A piece of a record, with its bytes counted from the record's start.
#[derive(Clone)]
pub(super) struct Item<'g> {
    pub(super) start: u64,
    pub(super) end: u64,
    pub(super) content: Content<'g>,
}

#[derive(Clone)]
pub(super) enum Content<'g> {
    Field(Field<'g>),
    /// A storage unit's name, and its bit fields from the lowest up. Their types are scalars or enums.
    Unit(CompactString, Vec<(Field<'g>, Bits)>),
    Padding(CompactString),
    Group(Group<'g>),
}

/// The arms of a union, which all start with it, or items that follow each other without a gap.
#[derive(Clone, Default)]
pub(super) struct Group<'g> {
    pub(super) is_union: bool,
    pub(super) items: Vec<Item<'g>>,
    /// Its name as a member and as a type, for languages without anonymous ones.
    pub(super) name: CompactString,
    pub(super) type_name: CompactString,
}

pub(super) struct Body<'g> {
    pub(super) size: u64,
    pub(super) group: Group<'g>,
    /// The cap on its members' alignments, if it needs one.
    pub(super) pack: Option<u64>,
    /// Its alignment, if that is more than its members give it.
    pub(super) align: Option<u64>,
    /// The fields that take no bytes and are not arrays. Source code has no place for them.
    pub(super) weightless: Vec<Member<'g>>,
    /// Why a member is not among the items, if one is not. Then the gaps between them are not all padding.
    pub(super) missing: Option<String>,
    /// In a language with classes: the class whose own fields the items are, or why its members are flat.
    pub(super) class: Option<Result<Class<'g>, String>>,
}

pub(super) struct Record<'g> {
    pub(super) name: CompactString,
    pub(super) source: Type<'g>,
    /// Whether it is only the part of `source` that serves as a base.
    pub(super) as_base: bool,
    /// Whether it is the vtable of `source`.
    pub(super) is_vtable: bool,
    /// `None` for a type that is only declared: one that is pointed to, was left out, or takes no bytes.
    pub(super) body: Option<Body<'g>>,
    /// Whether it was asked for and takes no bytes.
    pub(super) is_empty: bool,
}

pub(super) struct Enum<'g> {
    pub(super) name: CompactString,
    pub(super) source: Definition<'g>,
    /// Always a [`Scalar::Integer`].
    pub(super) underlying: Scalar,
    /// Each within the range of `underlying`.
    pub(super) values: Vec<(CompactString, Member<'g>, i128)>,
}

/// A typedef.
pub(super) struct Alias<'g> {
    /// Empty if it is not declared, as the type or the language has that name already.
    pub(super) name: CompactString,
    pub(super) source: Typedef<'g>,
    pub(super) ty: Ty,
    /// `ty`, with the aliases that come before this one.
    pub(super) written: Ty,
}

pub(super) struct Plan<'g> {
    pub(super) graph: &'g Graph,
    pub(super) pointer_size: u8,
    pub(super) has_pointers: bool,
    pub(super) enums: Vec<Enum<'g>>,
    pub(super) records: Vec<Record<'g>>,
    pub(super) aliases: Vec<Alias<'g>>,
    /// The named types in the signatures of virtual methods.
    pub(super) mentioned: HashMap<TypeId, Ty>,
    /// The records that have a body, each after those that it holds.
    order: Vec<usize>,
    /// What was left out, and why.
    omitted: Vec<String>,
    /// The same for interfaces, delegates and open generic types, of which an assembly has thousands.
    without_instances: Vec<String>,
    /// What was left out and is not worth a warning.
    notes: Vec<String>,
    /// The types that were lowered beside the definitions, where they could be.
    pub(super) extras: Vec<Option<Ty>>,
}

/// A plan in the making.
struct Planner<'g> {
    plan: Plan<'g>,
    dialect: &'static Dialect,
    inferred: Alignments,
    records: HashMap<TypeId, usize>,
    declared: HashMap<String, usize>,
    enums: HashMap<TypeId, Option<usize>>,
    typedefs: HashMap<TypeId, Option<usize>>,
    aliases: HashMap<(&'g [u8], Ty), usize>,
    bases: HashMap<TypeId, flatten::Base<'g>>,
    /// How many levels of bases each derived type has.
    depths: HashMap<TypeId, usize>,
    /// How many more members may be copied from bases.
    copies: usize,
}

impl<'g> Plan<'g> {
    /// Lowers the graph's types, all that they hold, and `extras`. It is an error if none of those asked for has a
    /// layout.
    pub(super) fn new(
        graph: &'g Graph,
        dialect: &'static Dialect,
        extras: &[Option<TypeId>],
    ) -> Result<Self> {
        if graph.binding() == Binding::Slot {
            let cause = "nanoFramework types have slots and no byte layout, so there is nothing to export; \
                         `show` and `dump` give the slots";
            return Err(Error::unsupported(graph.path(), cause));
        }
        let order = dependency_order(graph.types());
        let mut planner = Planner {
            plan: Self {
                graph,
                pointer_size: scalars::pointer_size(graph),
                has_pointers: false,
                enums: Vec::new(),
                records: Vec::new(),
                aliases: Vec::new(),
                notes: Vec::new(),
                mentioned: HashMap::default(),
                order: Vec::new(),
                omitted: Vec::new(),
                without_instances: Vec::new(),
                extras: Vec::new(),
            },
            dialect,
            inferred: Alignments::in_order(&order.sorted),
            records: HashMap::default(),
            declared: HashMap::default(),
            enums: HashMap::default(),
            typedefs: HashMap::default(),
            aliases: HashMap::default(),
            bases: HashMap::default(),
            depths: HashMap::default(),
            copies: limits::INLINED_TOTAL + limits::INLINED_EACH * order.sorted.len(),
        };
        let mut refused = HashMap::default();
        for &definition in &order.sorted {
            let lowered = if order
                .cyclic
                .binary_search_by_key(&definition.id(), |cyclic| cyclic.id())
                .is_ok()
            {
                Err("it holds itself".to_owned())
            } else if definition.kind() == Kind::Enum {
                planner.enumeration(definition).map(drop)
            } else {
                planner.define(definition)
            };
            if let Err(why) = lowered {
                let name = format!("`{}`", definition.name());
                let why = why
                    .strip_prefix(&name)
                    .map(|rest| format!("it{rest}"))
                    .unwrap_or(why);
                let is_open = definition
                    .placement()
                    .reason()
                    .is_some_and(|it| it.cause == Cause::OpenGeneric);
                let list = match definition.kind() {
                    Kind::Interface | Kind::Delegate => &mut planner.plan.without_instances,
                    _ if is_open => &mut planner.plan.without_instances,
                    _ => &mut planner.plan.omitted,
                };
                list.push(format!("{name} is left out: {why}"));
                refused.insert(definition.id(), why);
            }
        }
        if let Some(first) = graph.types().next()
            && graph.types().all(|asked| refused.contains_key(&asked.id()))
        {
            let others = if graph.listed.len() > 1 {
                "no type has a layout to export; "
            } else {
                ""
            };
            let cause = format!(
                "{others}`{}` cannot be exported: {}",
                first.name(),
                refused[&first.id()]
            );
            return Err(Error::in_file(
                ErrorKind::UnknownLayout,
                graph.path(),
                cause,
            ));
        }
        if dialect.has_typedefs {
            planner.listed_typedefs();
        }
        planner.plan.extras = extras
            .iter()
            .map(|&id| planner.exact(graph.get(id?)))
            .collect();
        match dialect.has_classes {
            true => planner.fit_classes(),
            false => planner.plan.pack(),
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
            .filter(|(_, body)| matches!(body.class, Some(Err(_))))
            .count();
        if flat > 0 {
            let types = crate::text::counted(flat as u64, "type");
            self.omitted.push(format!(
                "flat members stand in for the bases of {types}; a comment on each says why"
            ));
        }
        match self.without_instances.len() {
            0 | 1 => self.omitted.append(&mut self.without_instances),
            count => {
                let text = "interfaces, delegates and generic types without arguments are left out";
                self.omitted
                    .insert(0, format!("{count} {text}: they have no layout"));
            }
        }
        self.omitted
    }

    /// The records that have a body, each after those that it holds.
    pub(super) fn defined(&self) -> impl Iterator<Item = (&Record<'g>, &Body<'g>)> {
        self.order
            .iter()
            .filter_map(|&index| Some((&self.records[index], self.records[index].body.as_ref()?)))
    }

    /// Whether all that a function takes and gives by value has a body, so that it can be called.
    pub(super) fn is_callable(&self, signature: &Signature) -> bool {
        let is_opaque = |ty: &Ty| matches!(self.resolved(ty), Ty::Record(index) if self.records[*index].body.is_none());
        !signature
            .parameters
            .iter()
            .chain([&signature.returns])
            .any(is_opaque)
    }

    /// What `ty` names, if it is an alias.
    pub(super) fn resolved<'a>(&'a self, ty: &'a Ty) -> &'a Ty {
        if let Ty::Alias(index) = ty {
            &self.aliases[*index].ty
        } else {
            ty
        }
    }

    /// The aliases to declare, each with the record that must be defined first, as it is an array of it.
    pub(super) fn declared_aliases(
        &self,
    ) -> impl Iterator<Item = (&Alias<'g>, Option<&Record<'g>>)> {
        self.aliases
            .iter()
            .filter(|alias| !alias.name.is_empty())
            .map(|alias| (alias, alias.ty.array_of(&self.records)))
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

impl Field<'_> {
    /// The type to declare it with.
    pub(super) fn declared(&self) -> &Ty {
        self.written.as_ref().unwrap_or(&self.ty)
    }
}

impl Item<'_> {
    pub(super) fn size(&self) -> u64 {
        self.end - self.start
    }
}

impl<'g> Body<'g> {
    fn new(size: u64, group: Group<'g>) -> Self {
        Self {
            size,
            group,
            pack: None,
            align: None,
            weightless: Vec::new(),
            missing: None,
            class: None,
        }
    }

    /// Its bases and virtual methods, if it is written as a class.
    pub(super) fn class(&self) -> Option<&Class<'g>> {
        self.class.as_ref()?.as_ref().ok()
    }
}

impl<'g> Record<'g> {
    /// One that is only declared so far.
    fn new(source: Type<'g>) -> Self {
        Self {
            name: "".into(),
            source,
            as_base: false,
            is_vtable: false,
            body: None,
            is_empty: false,
        }
    }

    /// `struct` or `union`.
    pub(super) fn keyword(&self) -> &'static str {
        self.body
            .as_ref()
            .map_or("struct", |body| body.group.keyword())
    }
}

impl<'g> Group<'g> {
    /// `struct` or `union`.
    pub(super) fn keyword(&self) -> &'static str {
        if self.is_union { "union" } else { "struct" }
    }

    /// The items in it at any depth, without the groups.
    pub(super) fn leaves(&self) -> impl Iterator<Item = &Item<'g>> {
        let mut stack: SmallVec<[_; 4]> = smallvec![self.items.iter()];
        std::iter::from_fn(move || {
            loop {
                match stack.last_mut()?.next() {
                    Some(Item {
                        content: Content::Group(group),
                        ..
                    }) => stack.push(group.items.iter()),
                    Some(leaf) => return Some(leaf),
                    None => _ = stack.pop(),
                }
            }
        })
    }
}

impl Ty {
    fn untyped_pointer() -> Self {
        Self::Pointer {
            target: Box::new(Self::Void),
            constant: false,
        }
    }

    pub(super) fn bytes(count: u64) -> Self {
        Self::Array(Box::new(Self::Scalar(Scalar::BYTE)), count)
    }

    /// The record that it is an array of.
    fn array_of<'a, 'g>(&self, records: &'a [Record<'g>]) -> Option<&'a Record<'g>> {
        match (self, self.innermost()) {
            (Self::Array(..), Self::Record(index)) => Some(&records[*index]),
            _ => None,
        }
    }

    /// Itself, with every array taken down to its element.
    pub(super) fn innermost(&self) -> &Self {
        match self {
            Self::Array(element, _) => element.innermost(),
            other => other,
        }
    }
}
