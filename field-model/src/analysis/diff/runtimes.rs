//! Compares two assemblies on each runtime that both may run on, and makes one diff of the results.

use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;

use super::causes;
use super::change::{Change, ChangeKind};
use super::choice::{Choice, DiffOptions};
use super::doubt::Doubt;
use super::report::{Diff, NotCompared, TypeDiff};
use crate::analysis::budget::SAME_FRAMEWORK_TYPES;
use crate::graph::{Definition, Graph, runtime_label};
use crate::verdict::Remedy;
use crate::{Runtime, Setting};

/// The diff on some runtimes.
struct Run<'g> {
    runtimes: Vec<Runtime>,
    diff: Diff<'g>,
}

/// The diff of `graphs`, of which `choice` was made.
pub(super) fn report<'g>(
    graphs: [&'g Graph; 2],
    choice: &Choice<'g>,
    options: &DiffOptions,
) -> Diff<'g> {
    if graphs.iter().all(|graph| graph.runtimes.groups.is_empty()) {
        return causes::report(graphs, choice, options);
    }
    let mut runs: Vec<Run<'g>> = Vec::new();
    for runtime in common_runtimes(graphs) {
        let sides = graphs.map(|graph| graph.on_runtime(runtime));
        let is_same = |run: &&mut Run<'g>| {
            std::ptr::eq(run.diff.old, sides[0]) && std::ptr::eq(run.diff.new, sides[1])
        };
        match runs.iter_mut().find(is_same) {
            Some(run) => run.runtimes.push(runtime),
            None => runs.push(Run {
                runtimes: vec![runtime],
                diff: causes::report(sides, &Choice::new(sides, options), options),
            }),
        }
    }
    let incomparable = drop_changes_of_the_framework(&mut runs);
    let mut diff = merge(runs);
    [diff.old, diff.new] = graphs;
    for (name, ty) in incomparable {
        let reason = "the two sides found the framework's types in other libraries".to_owned();
        let remedy = Remedy::by(Setting::Baseline, "save the baseline anew on this machine");
        diff.not_compared.push(NotCompared { name, reason });
        diff.doubts.push((ty, Doubt::Hides(remedy)));
    }
    diff
}

/// There is one at least.
fn common_runtimes([old, new]: [&Graph; 2]) -> Vec<Runtime> {
    let mut common = old.runtimes().to_vec();
    common.retain(|runtime| new.runtimes().contains(runtime));
    if common.is_empty() {
        common.push(old.runtime().or(new.runtime()).unwrap_or_default());
    }
    common
}

/// A baseline may come from a machine on which other runtimes are installed, and that is no change to the program.
/// Returns the changed types that could therefore be compared on no runtime.
fn drop_changes_of_the_framework<'g>(runs: &mut [Run<'g>]) -> Vec<(String, Definition<'g>)> {
    let mut dropped: IndexMap<String, (Definition<'g>, usize)> = IndexMap::new();
    for Run { diff, .. } in runs.iter_mut() {
        let listed: HashSet<_> = diff.new.types().collect();
        let mut kept = Vec::new();
        for ty in std::mem::take(&mut diff.types) {
            match (ty.old, ty.new) {
                (Some(old), Some(new)) if old.has_other_libraries_than(new) => {
                    if listed.contains(&new) {
                        dropped.entry(ty.name).or_insert((new, 0)).1 += 1;
                    }
                }
                (_, Some(new)) if new.has_opaque_fields() && !listed.contains(&new) => {}
                _ => kept.push(ty),
            }
        }
        diff.types = kept;
    }
    dropped
        .into_iter()
        .filter(|(_, (_, count))| *count == runs.len())
        .map(|(name, (ty, _))| (name, ty))
        .collect()
}

fn merge(runs: Vec<Run<'_>>) -> Diff<'_> {
    let runtime_count = runs.iter().map(|run| run.runtimes.len()).sum();
    let mut by_name: IndexMap<String, Vec<(Vec<Runtime>, TypeDiff<'_>)>> = IndexMap::new();
    let mut merged: Option<Diff<'_>> = None;
    for Run { runtimes, mut diff } in runs {
        let mut seen = HashMap::default();
        for ty in std::mem::take(&mut diff.types) {
            // Several types may have one name.
            let copy: &mut usize = seen.entry(ty.name.clone()).or_default();
            *copy += 1;
            let versions = by_name.entry(format!("{copy} {}", ty.name)).or_default();
            versions.push((runtimes.clone(), ty));
        }
        if runtimes.len() < runtime_count {
            for (ty, (_, doubt)) in diff.not_compared.iter_mut().zip(&diff.doubts) {
                if matches!(doubt, Doubt::Hides(_)) {
                    ty.reason += &format!(" (on {})", runtime_label(&runtimes));
                }
            }
        }
        for ty in diff.new.types() {
            if runtimes
                .iter()
                .any(|&runtime| ty.stand_in(runtime).is_some())
            {
                diff.assumptions.push((ty, SAME_FRAMEWORK_TYPES));
            }
        }
        match &mut merged {
            Some(first) => add_what_was_not_compared(first, diff),
            None => merged = Some(diff),
        }
    }
    let mut merged = merged.expect("there is one runtime at least");
    for versions in by_name.into_values() {
        merged.types.extend(merge_type(versions, runtime_count));
    }
    merged
        .types
        .sort_by_cached_key(|ty| (!ty.is_breaking(), ty.name.clone()));
    let mut assumed = HashSet::default();
    merged
        .assumptions
        .retain(|(ty, _)| assumed.insert(ty.name_bytes()));
    merged
}

fn add_what_was_not_compared<'g>(merged: &mut Diff<'g>, other: Diff<'g>) {
    merged.unchanged = merged.unchanged.min(other.unchanged);
    merged.is_idle |= other.is_idle;
    merged.assumptions.extend(other.assumptions);
    let names = merged.not_compared.iter().map(|ty| ty.name.clone());
    let positions: HashMap<String, usize> = names.zip(0..).collect();
    for (ty, doubt) in other.not_compared.into_iter().zip(other.doubts) {
        match positions.get(&ty.name) {
            None => {
                merged.not_compared.push(ty);
                merged.doubts.push(doubt);
            }
            Some(&at) if !matches!(merged.doubts[at].1, Doubt::Hides(_)) => {
                merged.not_compared[at] = ty;
                merged.doubts[at] = doubt;
            }
            Some(_) => {}
        }
    }
    for query in other.missed {
        if merged.missed.iter().all(|known| known.name != query.name) {
            merged.missed.push(query);
        }
    }
}

/// One change, as it is on the runtimes where it is worst and best known.
struct Chosen<'g> {
    change: Change<'g>,
    runtimes: Vec<Runtime>,
    /// What its numbers rest on, if the libraries of none of those runtimes were found.
    assumption: Option<String>,
}

impl Chosen<'_> {
    fn rank(&self) -> (bool, bool) {
        (self.change.breaking, self.assumption.is_none())
    }

    fn is_like(&self, other: &Self) -> bool {
        let numbers = |change: &Change<'_>| {
            Vec::from_iter(
                change
                    .consequences
                    .iter()
                    .map(|number| (number.property, number.old, number.new)),
            )
        };
        self.change.breaking == other.change.breaking
            && self.change.message == other.change.message
            && numbers(&self.change) == numbers(&other.change)
    }
}

/// What tells a change from the others of its type, on every runtime alike. Offsets are no part of it.
fn key(change: &Change<'_>) -> (ChangeKind, String) {
    match change.old.or(change.new) {
        Some(member) => (change.kind, format!("{} {}", member.label(), member.ty())),
        None => (change.kind, String::new()),
    }
}

/// Each change of a type once. One that is not the same on all runtimes names those that its words are for.
fn merge_type<'g>(
    versions: Vec<(Vec<Runtime>, TypeDiff<'g>)>,
    runtime_count: usize,
) -> Option<TypeDiff<'g>> {
    let mut changes: IndexMap<_, Chosen<'g>> = IndexMap::new();
    let mut worst: Option<((bool, bool), TypeDiff<'g>)> = None;
    for (runtimes, mut ty) in versions {
        let latest = ty.latest();
        let is_estimate = runtimes
            .iter()
            .all(|&runtime| latest.stand_in(runtime).is_some());
        let assumption = latest.framework_type().filter(|_| is_estimate);
        let rank = (ty.is_breaking(), !is_estimate);
        let mut counts = HashMap::default();
        for change in std::mem::take(&mut ty.changes) {
            let key = key(&change);
            let count: &mut usize = counts.entry(key.clone()).or_default();
            *count += 1;
            let next = Chosen {
                change,
                runtimes: runtimes.clone(),
                assumption: assumption.map(|ty| ty.assumption()),
            };
            match changes.get_mut(&(key.clone(), *count)) {
                Some(known) if known.is_like(&next) => {
                    known.runtimes.extend(next.runtimes);
                    known.assumption = known.assumption.take().and(next.assumption);
                }
                Some(known) if known.rank() >= next.rank() => {}
                _ => _ = changes.insert((key, *count), next),
            }
        }
        if worst.as_ref().is_none_or(|(known, _)| *known < rank) {
            worst = Some((rank, ty));
        }
    }
    let (_, mut merged) = worst?;
    for mut chosen in changes.into_values() {
        if chosen.runtimes.len() < runtime_count {
            let label = runtime_label(&chosen.runtimes);
            chosen.change.message += &match chosen.assumption {
                Some(assumption) => format!(" (on {label}, if {assumption})"),
                None => format!(" (on {label})"),
            };
        }
        merged.changes.push(chosen.change);
    }
    Some(merged)
}
