//! Members, arrays and variables whose type has several definitions.
//!
//! Two C files may each have their own `struct state`. The linker keeps both definitions but only one forward
//! reference, so a member's record cannot say which it means. The room that the member has usually can.

use foldhash::HashMap;

use crate::abi::classes::alignment_of;
use crate::graph::{Definition, Graph, Kind, Member, MemberKind, Node, Type, TypeId};
use crate::warnings::Warnings;
use crate::{Loss, LossKind, limits};

/// Padding before a member is less than its alignment, and only `alignas` raises that above this.
const PADDING: u64 = 8;

/// The definitions that each ambiguous forward reference may mean.
pub(super) struct AmbiguousReferences(HashMap<TypeId, Vec<TypeId>>);

/// What takes the place of such a reference.
enum Choice {
    Definition(TypeId),
    /// Nothing tells which is meant, so the type is only declared.
    Declaration(Node),
}

impl Choice {
    /// `any` is one of the candidates.
    fn new(chosen: Option<TypeId>, any: Definition<'_>) -> Self {
        match chosen {
            Some(id) => Self::Definition(id),
            None => Self::Declaration(Node::Declared {
                name: any.data.name,
                kind: Some(any.kind()),
            }),
        }
    }

    /// The chosen type, with the qualifiers of `reference`.
    fn in_place_of(self, reference: TypeId, graph: &mut Graph) -> TypeId {
        let target = match self {
            Self::Definition(id) => id,
            Self::Declaration(node) => graph.add(node),
        };
        match graph.node(reference) {
            Node::Modified { qualifiers, .. } => graph.add(Node::Modified { target, qualifiers }),
            _ => target,
        }
    }
}

impl AmbiguousReferences {
    pub(super) fn new(references: &[(TypeId, Vec<TypeId>)]) -> Self {
        Self(references.iter().cloned().collect())
    }

    /// The definitions that `ty` may mean, if it is such a reference. There is at least one.
    fn candidates<'g>(&self, graph: &'g Graph, ty: TypeId) -> Option<Vec<Definition<'g>>> {
        let ids = self.0.get(&unqualified(graph, ty))?;
        let candidates: Vec<_> = ids.iter().filter_map(|&id| graph.definition(id)).collect();
        (!candidates.is_empty()).then_some(candidates)
    }

    pub(super) fn choose_for_types(&self, graph: &mut Graph, losses: &mut Warnings) {
        if !self.0.is_empty() {
            self.choose_for_arrays(graph);
            self.choose_for_members(graph, losses);
        }
    }

    /// A variable has no neighbours to tell its size, so its type is known only if all candidates have one size.
    pub(super) fn choose_for_globals(&self, graph: &mut Graph) {
        if self.0.is_empty() {
            return;
        }
        for index in 0..graph.globals.len() {
            let ty = graph.globals[index].ty;
            if let Some(candidates) = self.candidates(graph, ty) {
                let choice = Choice::new(nearest(graph.get(ty), &candidates), candidates[0]);
                graph.globals[index].ty = choice.in_place_of(ty, graph);
            }
        }
    }

    /// An array is as long as a whole number of its elements.
    fn choose_for_arrays(&self, graph: &mut Graph) {
        for id in (0..graph.nodes.len() as u32).map(TypeId) {
            let Node::SizedArray { element, size } = graph.node(id) else {
                continue;
            };
            let Some(mut candidates) = self.candidates(graph, element) else {
                continue;
            };
            let any = candidates[0];
            candidates.retain(|candidate| {
                candidate
                    .size()
                    .is_some_and(|each| size.is_multiple_of(each))
            });
            let choice = Choice::new(nearest(graph.get(id), &candidates), any);
            let element = choice.in_place_of(element, graph);
            graph.nodes[id.index()].node = Node::SizedArray { element, size };
        }
    }

    fn choose_for_members(&self, graph: &mut Graph, losses: &mut Warnings) {
        let mut choices = Vec::new();
        for owner in graph.definitions() {
            let mut boundaries = None;
            for (position, member) in owner.members().enumerate() {
                if !member.kind().is_placed() {
                    continue;
                }
                let Some(candidates) = self.candidates(graph, member.data.ty) else {
                    continue;
                };
                let any = candidates[0];
                let mut chosen = nearest(owner.ty(), &candidates);
                if chosen.is_none() {
                    let boundaries = boundaries.get_or_insert_with(|| boundaries_in(owner));
                    chosen = fitting(owner, member, boundaries, candidates);
                }
                if chosen.is_none() {
                    losses.lose(unknown_size(owner, member, any));
                }
                choices.push((owner.data.members, position, Choice::new(chosen, any)));
            }
        }
        for (members, position, choice) in choices {
            let reference = graph.members(members)[position].ty;
            graph.members_mut(members)[position].ty = choice.in_place_of(reference, graph);
        }
    }
}

fn unknown_size(owner: Definition<'_>, member: Member<'_>, ty: Definition<'_>) -> Loss {
    let part = format!("{}::{}", owner.name(), member.label());
    let cause = format!(
        "`{part}` has an unknown size, as `{}` has several definitions",
        ty.name()
    );
    Loss::new(LossKind::Layouts, owner.graph().path(), part, cause)
        .fix("give those types different names, or open the objects")
}

/// The node under any qualifiers, without following a forward reference.
fn unqualified(graph: &Graph, mut id: TypeId) -> TypeId {
    for _ in 0..limits::TYPE_DEPTH {
        let (Node::Modified { target, .. } | Node::Typedef { target, .. }) = graph.node(id) else {
            break;
        };
        id = target;
    }
    id
}

/// The offsets of the fields and bases of `owner`, and its size, in order.
fn boundaries_in(owner: Definition<'_>) -> Vec<u64> {
    let members = owner.members_of(&[MemberKind::Field, MemberKind::Base]);
    let mut boundaries: Vec<_> = members
        .filter_map(Member::offset)
        .chain(owner.size())
        .collect();
    boundaries.sort_unstable();
    boundaries
}

/// The candidate that fits the room of `member`.
fn fitting(
    owner: Definition<'_>,
    member: Member<'_>,
    boundaries: &[u64],
    mut candidates: Vec<Definition<'_>>,
) -> Option<TypeId> {
    let offset = member.offset()?;
    candidates.retain(|candidate| Some(end_at(offset, candidate)) <= owner.size());
    // An arm of a union may be any size. Any other member ends where the next begins, or just before.
    let first_here = boundaries.partition_point(|&boundary| boundary < offset);
    let first_after = boundaries.partition_point(|&boundary| boundary <= offset);
    let is_arm = owner.kind() == Kind::Union || first_after - first_here != 1;
    if !is_arm
        && let Some(&next) = boundaries.get(first_after)
        && candidates
            .iter()
            .any(|candidate| ends_just_before(next, offset, candidate))
    {
        candidates.retain(|candidate| ends_just_before(next, offset, candidate));
    }
    nearest(owner.ty(), &candidates)
}

fn end_at(offset: u64, candidate: &Definition<'_>) -> u64 {
    offset.saturating_add(candidate.size().unwrap_or(0))
}

/// Whether no more than padding is left between `candidate`, at `offset`, and a member at `next`.
fn ends_just_before(next: u64, offset: u64, candidate: &Definition<'_>) -> bool {
    let end = end_at(offset, candidate);
    end <= next && next - end < PADDING.min(alignment_of(next))
}

/// One of `candidates`, if they all have one size. The linker adds each object's records together, so the nearest is
/// from the source file of `user`.
fn nearest(user: Type<'_>, candidates: &[Definition<'_>]) -> Option<TypeId> {
    let size = candidates.first()?.size();
    if candidates.iter().any(|candidate| candidate.size() != size) {
        return None;
    }
    let nearest = candidates
        .iter()
        .min_by_key(|candidate| record(candidate.ty()).abs_diff(record(user)))?;
    Some(nearest.id())
}

fn record(ty: Type<'_>) -> u32 {
    ty.origin().map_or(0, |origin| origin.record)
}
