//! Finds what a diff was asked to look at and did not.

use foldhash::{HashMap, HashMapExt, HashSet};
use smallvec::SmallVec;

use super::choice::{Choice, Request, is_generated};
use super::identity::Side;
use super::pair::Pair;
use super::pairing::is_shared;
use super::report::NotCompared;
use crate::graph::{Definition, Graph, TypeId};

/// The pairs that each definition of the old and of the new side is in.
pub(super) struct Coverage<'a, 'g>([HashMap<TypeId, SmallVec<[&'a Pair<'g>; 1]>>; 2]);

impl<'a, 'g> Coverage<'a, 'g> {
    /// `originals` has, for each exact duplicate of a definition, the one that was compared for it.
    pub(super) fn new(
        pairs: &'a [Pair<'g>],
        originals: &[HashMap<TypeId, Definition<'g>>; 2],
    ) -> Self {
        Self([0, 1].map(|side| {
            let mut of = HashMap::<_, SmallVec<_>>::with_capacity(pairs.len());
            for pair in pairs {
                [pair.old, pair.new][side]
                    .into_iter()
                    .for_each(|ty| of.entry(ty.id()).or_default().push(pair));
            }
            for (&duplicate, original) in &originals[side] {
                let first = of
                    .get(&original.id())
                    .and_then(|pairs| pairs.first().copied());
                of.entry(duplicate).or_default().extend(first);
            }
            of
        }))
    }

    /// How many chosen types were not compared because a compiler named them, on the side where that is more.
    pub(super) fn generated_left_out(&self, graphs: [&'g Graph; 2], choice: &Choice<'g>) -> usize {
        let count = |side: usize| {
            let unpaired = graphs[side]
                .types()
                .filter(|ty| !self.0[side].contains_key(&ty.id()));
            unpaired
                .filter(|&ty| {
                    choice.includes(side, ty)
                        && is_generated(ty)
                        && !ty.is_unnamed()
                        && !ty.is_debugger_helper()
                })
                .count()
        };
        count(0).max(count(1))
    }

    /// Why a query was not answered, if it was not. A name needs all of its types judged, and a glob needs one.
    pub(super) fn missed(&self, request: &Request<'g>) -> Option<NotCompared> {
        let pairs_of = |side: usize| {
            request.found[side]
                .iter()
                .filter_map(move |ty| self.0[side].get(&ty.id()))
        };
        let pairs = || (0..2).flat_map(pairs_of).flatten();
        let unknown = pairs().find_map(|pair| pair.found.unknown.clone());
        // A type that is gone may have changed in any way first, unless its removal is a finding already.
        let is_judged = |pair: &&Pair<'_>| {
            pair.found.unknown.is_none()
                && (pair.new.is_some() || pair.found.changes.iter().any(|it| it.breaking))
        };
        let reason = match unknown {
            Some(reason) if !request.is_glob => reason,
            _ if pairs().any(is_judged) => return None,
            Some(reason) => reason,
            None if pairs().next().is_some() => "the new side does not define it".to_owned(),
            None => {
                "it is not among the chosen sources, or has no partner on the other side".to_owned()
            }
        };
        Some(NotCompared {
            name: request.query.clone(),
            reason,
        })
    }
}

/// The old types whose removal would be breaking, for an old side that records no source files. A choice by source
/// cannot tell whether it means them.
pub(super) fn unseen_removals<'g>(
    [old, new]: &[Side<'g>; 2],
    choice: &Choice<'g>,
) -> Vec<Definition<'g>> {
    if !choice.is_blind[0] {
        return Vec::new();
    }
    let asked: HashSet<_> = choice
        .requests
        .iter()
        .flat_map(|request| &request.found[0])
        .collect();
    let kept: HashSet<_> = new
        .graph
        .types()
        .map(|ty| new.name(ty.name()).text)
        .collect();
    let mut gone = Vec::new();
    for ty in old.graph.types() {
        let is_asked = choice.requests.is_empty() || asked.contains(&ty);
        if is_asked && ty.is_own() && is_shared(ty) && !kept.contains(&old.name(ty.name()).text) {
            gone.push(ty);
        }
    }
    gone
}
