//! Finds what a diff was asked to look at and did not.

use foldhash::{HashMap, HashMapExt, HashSet};
use smallvec::SmallVec;

use super::choice::{Choice, Request, is_generated};
use super::identity::{NEW, OLD, Side};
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
        let mut coverage =
            [OLD, NEW].map(|_| HashMap::<_, SmallVec<_>>::with_capacity(pairs.len()));
        for pair in pairs {
            for (pairs_of, ty) in coverage.iter_mut().zip([pair.old, pair.new]) {
                if let Some(ty) = ty {
                    pairs_of.entry(ty.id()).or_default().push(pair);
                }
            }
        }
        for (pairs_of, originals) in coverage.iter_mut().zip(originals) {
            for (&duplicate, original) in originals {
                let first = pairs_of
                    .get(&original.id())
                    .and_then(|pairs| pairs.first().copied());
                pairs_of.entry(duplicate).or_default().extend(first);
            }
        }
        Self(coverage)
    }

    /// How many chosen types were not compared because a compiler named them, on the side where that is more.
    pub(super) fn generated_left_out(&self, graphs: [&'g Graph; 2], choice: &Choice<'g>) -> usize {
        let mut counts = [0, 0];
        for side in [OLD, NEW] {
            for ty in graphs[side].types() {
                let is_left_out = !self.0[side].contains_key(&ty.id()) && choice.includes(side, ty);
                if is_left_out && is_generated(ty) && !ty.is_unnamed() && !ty.is_debugger_helper() {
                    counts[side] += 1;
                }
            }
        }
        counts[OLD].max(counts[NEW])
    }

    /// Why a query was not answered, if it was not. A name needs all of its types judged, and a glob needs one.
    pub(super) fn missed(&self, request: &Request<'g>) -> Option<NotCompared> {
        let mut pairs: Vec<&Pair<'g>> = Vec::new();
        for side in [OLD, NEW] {
            for ty in &request.found[side] {
                pairs.extend(self.0[side].get(&ty.id()).into_iter().flatten());
            }
        }
        let unknown = pairs.iter().find_map(|pair| pair.found.unknown.clone());
        if pairs.iter().any(|pair| is_judged(pair)) && (request.is_glob || unknown.is_none()) {
            return None;
        }
        let reason = match unknown {
            Some(reason) => reason,
            None if pairs.is_empty() => {
                "it is not among the chosen sources, or has no partner on the other side".to_owned()
            }
            None => "the new side does not define it".to_owned(),
        };
        Some(NotCompared {
            name: request.query.clone(),
            reason,
        })
    }
}

/// A type that is gone may have changed in any way first, unless its removal is a finding already.
fn is_judged(pair: &Pair<'_>) -> bool {
    pair.found.unknown.is_none() && (pair.new.is_some() || pair.is_breaking())
}

/// The old types whose removal would be breaking, for an old side that records no source files. A choice by source
/// cannot tell whether it means them.
pub(super) fn unseen_removals<'g>(
    [old, new]: &[Side<'g>; 2],
    choice: &Choice<'g>,
) -> Vec<Definition<'g>> {
    if !choice.is_blind[OLD] {
        return Vec::new();
    }
    let asked: HashSet<_> = choice
        .requests
        .iter()
        .flat_map(|request| &request.found[OLD])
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
