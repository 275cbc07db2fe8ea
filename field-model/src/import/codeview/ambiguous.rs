//! Members and arrays whose type has several definitions.
//!
//! Two C files may each have their own `struct state`. The linker keeps both definitions but only one forward
//! reference, so a member's record cannot say which it means. The room that the member has usually can.

use foldhash::HashMap;

use crate::graph::{Definition, Graph, Kind, Member, MemberKind, Node, Type, TypeId};
use crate::warnings::Warnings;
use crate::{Loss, LossKind, limits};

/// Padding before a member is less than its alignment, and only `alignas` raises that above this.
const PADDING: u64 = 8;

/// The definitions that each forward reference may mean.
type Candidates<'a> = HashMap<TypeId, &'a [TypeId]>;

pub(super) fn choose(
    graph: &mut Graph,
    ambiguous: &[(TypeId, Vec<TypeId>)],
    losses: &mut Warnings,
) {
    if !ambiguous.is_empty() {
        let ambiguous = ambiguous.iter().map(|(id, ids)| (*id, &ids[..])).collect();
        choose_for_arrays(graph, &ambiguous);
        choose_for_members(graph, &ambiguous, losses);
    }
}

/// A variable has no neighbours to tell its size, so its type is known only if all candidates have one size.
pub(super) fn choose_for_globals(graph: &mut Graph, ambiguous: &[(TypeId, Vec<TypeId>)]) {
    let ambiguous: Candidates<'_> = ambiguous.iter().map(|(id, ids)| (*id, &ids[..])).collect();
    for index in 0..if ambiguous.is_empty() {
        0
    } else {
        graph.globals.len()
    } {
        let ty = graph.globals[index].ty;
        let Some(candidates) = candidates(graph, &ambiguous, ty) else {
            continue;
        };
        let choice = nearest(graph.get(ty), &candidates).ok_or(declared(candidates[0]));
        graph.globals[index].ty = replace(graph, ty, choice);
    }
}

fn candidates<'g>(
    graph: &'g Graph,
    ambiguous: &Candidates<'_>,
    ty: TypeId,
) -> Option<Vec<Definition<'g>>> {
    let all = ambiguous
        .get(&unqualified(graph, ty))?
        .iter()
        .filter_map(|&id| graph.definition(id));
    Some(all.collect::<Vec<_>>()).filter(|all| !all.is_empty())
}

/// An array is as long as a whole number of its elements.
fn choose_for_arrays(graph: &mut Graph, ambiguous: &Candidates<'_>) {
    for id in (0..graph.nodes.len() as u32).map(TypeId) {
        let Node::SizedArray { element, size } = graph.node(id) else {
            continue;
        };
        let Some(mut candidates) = candidates(graph, ambiguous, element) else {
            continue;
        };
        let any = declared(candidates[0]);
        candidates.retain(|candidate| {
            candidate
                .size()
                .is_some_and(|each| size.is_multiple_of(each))
        });
        let choice = nearest(graph.get(id), &candidates).ok_or(any);
        graph.nodes[id.index()].node = Node::SizedArray {
            element: replace(graph, element, choice),
            size,
        };
    }
}

fn choose_for_members(graph: &mut Graph, ambiguous: &Candidates<'_>, losses: &mut Warnings) {
    let mut choices = Vec::new();
    for owner in graph.definitions() {
        let mut offsets = Vec::new();
        for (index, member) in owner
            .members()
            .enumerate()
            .filter(|(_, member)| member.kind().is_placed())
        {
            let Some(candidates) = candidates(graph, ambiguous, member.data.ty) else {
                continue;
            };
            let any = candidates[0];
            let choice = nearest(owner.ty(), &candidates).or_else(|| {
                if offsets.is_empty() {
                    let placed = owner.members_of(&[MemberKind::Field, MemberKind::Base]);
                    offsets.extend(placed.filter_map(Member::offset).chain(owner.size()));
                    offsets.sort_unstable();
                }
                fitting(owner, member, &offsets, candidates)
            });
            if choice.is_none() {
                let part = format!("{}::{}", owner.name(), member.label());
                let cause = format!(
                    "`{part}` has an unknown size, as `{}` has several definitions",
                    any.name()
                );
                let loss = Loss::new(LossKind::Layouts, graph.path(), part, cause);
                losses.lose(loss.fix("give those types different names, or open the objects"));
            }
            choices.push((owner.data.members, index, choice.ok_or(declared(any))));
        }
    }
    for (run, index, choice) in choices {
        graph.members_mut(run)[index].ty = replace(graph, graph.members(run)[index].ty, choice);
    }
}

fn declared(definition: Definition<'_>) -> Node {
    Node::Declared {
        name: definition.data.name,
        kind: Some(definition.kind()),
    }
}

/// The chosen definition, or a mere declaration, with the qualifiers of `ty`.
fn replace(graph: &mut Graph, ty: TypeId, choice: Result<TypeId, Node>) -> TypeId {
    let target = choice.unwrap_or_else(|declared| graph.add(declared));
    match graph.node(ty) {
        Node::Modified { qualifiers, .. } => graph.add(Node::Modified { target, qualifiers }),
        _ => target,
    }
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

/// The candidate that fits. `offsets` are those of the owner's fields and bases, and its size, in order.
fn fitting(
    owner: Definition<'_>,
    member: Member<'_>,
    offsets: &[u64],
    mut candidates: Vec<Definition<'_>>,
) -> Option<TypeId> {
    let offset = member.offset()?;
    let end = |candidate: &Definition<'_>| offset.saturating_add(candidate.size().unwrap_or(0));
    candidates.retain(|candidate| Some(end(candidate)) <= owner.size());
    // An arm of a union may be any size. Any other member ends where the next begins, or just before.
    let (before, after) = (
        offsets.partition_point(|&at| at < offset),
        offsets.partition_point(|&at| at <= offset),
    );
    if let Some(&next) = offsets
        .get(after)
        .filter(|_| owner.kind() != Kind::Union && after - before == 1)
    {
        let padding = PADDING.min(1 << next.trailing_zeros().min(63));
        let fills_room = |candidate: &Definition<'_>| {
            next.checked_sub(end(candidate))
                .is_some_and(|gap| gap < padding)
        };
        if candidates.iter().any(fills_room) {
            candidates.retain(fills_room);
        }
    }
    nearest(owner.ty(), &candidates)
}

/// One of `candidates`, if they all have one size. The linker adds each object's records together, so the nearest is
/// from the source file of `user`.
fn nearest(user: Type<'_>, candidates: &[Definition<'_>]) -> Option<TypeId> {
    let record = |ty: Type<'_>| ty.origin().map_or(0, |origin| origin.record);
    let nearest = *candidates
        .iter()
        .min_by_key(|candidate| record(candidate.ty()).abs_diff(record(user)))?;
    candidates
        .iter()
        .all(|candidate| candidate.size() == nearest.size())
        .then(|| nearest.id())
}
