//! Members whose type has several definitions of different sizes.
//!
//! Two C files may each have their own `struct state`. The linker keeps both definitions but only one forward
//! reference, so a member's record cannot say which it means. The room that the member has usually can.

use foldhash::HashMap;

use crate::graph::{Node, Run};
use crate::{Definition, Graph, Kind, Member, MemberKind, TypeId, limits};

/// Padding before a member is less than its alignment, and only `alignas` raises that above this.
const PADDING: u64 = 8;

pub(super) fn choose(graph: &mut Graph, rivals: &[(TypeId, Vec<TypeId>)], faults: &mut Vec<String>) {
    let size = |&id: &TypeId| graph.get(id).size();
    let differ = |ids: &[TypeId]| ids.iter().any(|id| size(id) != size(&ids[0]));
    let is_open = |id: TypeId, ids: &[TypeId]| differ(ids) || matches!(graph.node(id), Node::Declared { .. });
    let rivals: HashMap<_, _> =
        rivals.iter().filter(|(id, ids)| is_open(*id, ids)).map(|(id, ids)| (*id, &ids[..])).collect();
    if rivals.is_empty() {
        return;
    }

    let mut choices = Vec::<(Run, usize, Result<TypeId, Node>)>::new();
    for owner in graph.definitions() {
        let mut offsets = Vec::new();
        for (index, member) in owner.members().enumerate().filter(|(_, member)| member.kind() == MemberKind::Field) {
            let Some(candidates) = rivals.get(&unqualified(graph, member.data.ty)) else { continue };
            if offsets.is_empty() {
                offsets.extend(owner.fields().filter_map(Member::offset).chain(owner.size()));
                offsets.sort_unstable();
            }
            let candidates: Vec<_> = candidates.iter().filter_map(|&id| graph.definition(id)).collect();
            let Some(&any) = candidates.first() else { continue };
            let choice = fitting(owner, member, &offsets, candidates).ok_or_else(|| {
                let (path, owner, member, name) = (graph.path().display(), owner.name(), member.name(), any.name());
                faults.push(format!(
                    "{path}: `{owner}::{member}` has an unknown size, as `{name}` has several definitions"
                ));
                Node::Declared { name: any.data.name, kind: Some(any.kind()) }
            });
            choices.push((owner.data.members, index, choice));
        }
    }
    for (run, index, choice) in choices {
        let target = choice.unwrap_or_else(|declared| graph.add(declared));
        graph.members_mut(run)[index].ty = match graph.node(graph.members(run)[index].ty) {
            Node::Modified { qualifiers, .. } => graph.add(Node::Modified { target, qualifiers }),
            _ => target,
        };
    }
}

/// The node under any qualifiers, without following a forward reference.
fn unqualified(graph: &Graph, mut id: TypeId) -> TypeId {
    for _ in 0..limits::TYPE_DEPTH {
        let Node::Modified { target, .. } = graph.node(id) else { break };
        id = target;
    }
    id
}

/// The candidate that fits. `offsets` are those of the owner's fields, and its size, in order.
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
    let (before, after) = (offsets.partition_point(|&at| at < offset), offsets.partition_point(|&at| at <= offset));
    if let Some(&next) = offsets.get(after).filter(|_| owner.kind() != Kind::Union && after - before == 1) {
        let padding = PADDING.min(1 << next.trailing_zeros().min(63));
        let is_snug = |candidate: &Definition<'_>| next.checked_sub(end(candidate)).is_some_and(|gap| gap < padding);
        if candidates.iter().any(is_snug) {
            candidates.retain(is_snug);
        }
    }
    // The linker adds each object's records together, so of equals the nearest is from the owner's source file.
    let record = |definition: Definition<'_>| definition.origin().map_or(0, |origin| origin.record);
    let nearest = *candidates.iter().min_by_key(|&&candidate| record(candidate).abs_diff(record(owner)))?;
    candidates.iter().all(|candidate| candidate.size() == nearest.size()).then(|| nearest.id())
}
