//! What the passes for both C++ ABIs share: the walk over classes, the bound on their work, and their changes to the graph.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

pub(crate) use crate::budget::Budget;
use crate::budget::Exhausted;
use crate::graph::{
    Datum, Definition, Graph, Kind, Member, MemberData, MemberFlags, MemberKind, Name, Type, TypeId,
};
use crate::limits;
use crate::walk::post_order;

/// Why something could not be worked out.
pub(crate) type Why = Arc<str>;

pub(crate) const VIRTUAL_BASES: &[MemberKind] =
    &[MemberKind::VirtualBase, MemberKind::IndirectVirtualBase];

/// The struct, class or union that a member is, or is an array of.
pub(crate) fn held_class(member: Member<'_>) -> Option<Definition<'_>> {
    member
        .ty()
        .innermost()
        .definition()
        .filter(|definition| definition.kind() != Kind::Enum)
}

/// Why the type of a base or field cannot be used.
pub(crate) fn absent(ty: Type<'_>) -> Why {
    let ty = ty.innermost();
    match ty.definition() {
        Some(_) => format!("`{ty}` contains itself").into(),
        None => format!("the file has no definition of `{ty}`").into(),
    }
}

/// The largest power of two that divides `number`.
pub(crate) fn alignment_of(number: u64) -> u64 {
    1 << number.trailing_zeros().min(63)
}

/// Whether a member is a pointer to a vtable. GCC describes one as a field.
pub(crate) fn is_vtable_pointer(member: Member<'_>) -> bool {
    match member.kind() {
        MemberKind::VtablePointer => true,
        MemberKind::Field => matches!(member.name_bytes().get(..6), Some(b"_vptr." | b"_vptr$")),
        _ => false,
    }
}

/// `roots` and the classes that they reach through the members that `follows` accepts, each after those that it
/// reaches. A cycle is cut where it closes.
pub(crate) fn parts_first<'g>(
    roots: impl IntoIterator<Item = Definition<'g>>,
    follows: impl Fn(MemberKind) -> bool,
) -> Vec<Definition<'g>> {
    let order = post_order(roots, Definition::id, |class| {
        let members = class.members().rev();
        members
            .filter(|member| follows(member.kind()))
            .filter_map(held_class)
    });
    order.sorted
}

/// The steps that a pass over `classes` may take.
pub(crate) fn budget_for<'g>(classes: impl IntoIterator<Item = Definition<'g>>) -> Budget {
    let members: usize = classes.into_iter().map(|class| class.members().len()).sum();
    let paid_for = members.saturating_mul(limits::INHERITANCE_STEPS_PER_MEMBER);
    Budget::new(limits::INHERITANCE_STEPS.saturating_add(paid_for))
}

impl From<Exhausted> for Why {
    fn from(_: Exhausted) -> Self {
        "the file's classes pass the limit on the work of laying them out".into()
    }
}

/// An offset or a slot with the flags that come with it, or why it is unknown.
pub(crate) type Answer = Result<(Datum, MemberFlags), Why>;

/// The answer for a virtual base. `is_certain` is false if attributes that leave no trace could have moved it.
pub(crate) fn offset(offset: u64, is_certain: bool) -> Answer {
    Ok((
        Datum::Offset(offset),
        if is_certain {
            MemberFlags::empty()
        } else {
            MemberFlags::ASSUMED
        },
    ))
}

/// Changes to the graph, which wait until a pass has stopped reading it.
#[derive(Default)]
pub(crate) struct Edits {
    /// A class, the index of one of its members, and what was found.
    pub(crate) answers: Vec<(TypeId, u32, Answer)>,
    pub(crate) additions: Vec<Additions>,
    pub(crate) base_sizes: Vec<(TypeId, u64)>,
}

/// The members that a class with virtual bases gains and loses.
pub(crate) struct Additions {
    pub(crate) class: TypeId,
    /// Indirect virtual bases that the file leaves out.
    pub(crate) bases: Vec<(TypeId, Answer)>,
    /// The offsets of its `vtordisp` words.
    pub(crate) displacements: Vec<u64>,
    /// Whether the pointer to a table of virtual bases that the file lists is no member of its own.
    pub(crate) drops_pointer: bool,
}

impl Edits {
    /// Notes the answer for each of `all` the virtual bases of a class. Returns those that it does not list.
    pub(crate) fn virtual_bases(
        &mut self,
        class: Definition<'_>,
        all: impl Iterator<Item = TypeId>,
        mut answer: impl FnMut(TypeId) -> Answer,
    ) -> Vec<(TypeId, Answer)> {
        let mut listed = HashSet::default();
        for (index, base) in (0..)
            .zip(class.members())
            .filter(|(_, base)| VIRTUAL_BASES.contains(&base.kind()))
        {
            listed.insert(base.ty().id());
            self.answers
                .push((class.id(), index, answer(base.ty().id())));
        }
        all.filter(|base| !listed.contains(base))
            .map(|base| (base, answer(base)))
            .collect()
    }

    /// `int` is the type of a `vtordisp` word.
    pub(crate) fn apply(self, graph: &mut Graph, int: TypeId) {
        let mut reasons = HashMap::<Why, Name>::default();
        let mut store = |graph: &mut Graph, answer: Answer| {
            answer.unwrap_or_else(|why| {
                let reason = *reasons
                    .entry(why)
                    .or_insert_with_key(|why| graph.block().text(why.as_bytes()));
                (Datum::Unknown(reason), MemberFlags::empty())
            })
        };
        for (class, size) in self.base_sizes {
            if let Some(definition) = graph
                .definition_mut(class)
                .filter(|it| it.size != Some(size))
            {
                definition.details_mut().base_size = Some(size);
            }
        }
        for (class, index, answer) in self.answers {
            let Some(run) = graph.definition(class).map(|class| class.data.members) else {
                continue;
            };
            let (datum, flags) = store(graph, answer);
            let member = &mut graph.members_mut(run)[index as usize];
            member.set(datum);
            member.flags |= flags;
        }
        for Additions {
            class,
            bases,
            displacements,
            drops_pointer,
        } in self.additions
        {
            if bases.is_empty() && displacements.is_empty() && !drops_pointer {
                continue;
            }
            let Some(run) = graph.definition(class).map(|class| class.data.members) else {
                continue;
            };
            let mut members = graph.members(run).to_vec();
            members
                .retain(|member| !(drops_pointer && member.kind == MemberKind::VirtualBasePointer));
            for (base, answer) in bases {
                let (datum, flags) = store(graph, answer);
                let mut member =
                    MemberData::new(MemberKind::IndirectVirtualBase, Name::EMPTY, base, datum);
                member.flags = flags;
                members.push(member);
            }
            let word = |offset| {
                MemberData::new(
                    MemberKind::VirtualDisplacement,
                    Name::EMPTY,
                    int,
                    Datum::Offset(offset),
                )
            };
            members.extend(displacements.into_iter().map(word));
            let block = graph.block();
            let start = block.members.len();
            block.members.extend(members);
            let run = block.members_since(start);
            if let Some(definition) = graph.definition_mut(class) {
                definition.members = run;
            }
        }
    }
}

/// The reason for an offset that is known only to lie in a range. `simplest` is what it is without attributes.
pub(crate) fn between((least, most): (u64, u64), simplest: Option<u64>) -> Why {
    match simplest {
        Some(offset) => {
            format!("between {least} and {most}: {offset} unless a pragma, `alignas` or unnamed bit field left no trace")
        }
        None => format!(
            "between {least} and {most}: it depends on packing, alignment or an order of bases that the file does not record"
        ),
    }
    .into()
}
