//! Ties consequences to their causes across types, and finds the types that each change reaches.

use super::change::{Change, ChangeKind, Radix};
use super::choice::{Choice, DiffOptions};
use super::comparison::{Findings, generic_of};
use super::coverage::{Coverage, unseen_removals};
use super::identity::Side;
use super::pair::Pair;
use super::report::{Diff, LeftOut, NotCompared, Reach, TypeDiff};
use super::verdict::Doubt;
use super::{pairing, statics};
use crate::graph::{Binding, Definition, Graph, Member};
use crate::limits;

/// How many members an unnamed type's path names.
const PATH_LENGTH: usize = 8;

pub(super) fn report<'g>(
    [old, new]: [&'g Graph; 2],
    choice: &Choice<'g>,
    options: &DiffOptions,
) -> Diff<'g> {
    let sides: [Side<'g>; 2] = rayon::join(|| Side::new(old, new), || Side::new(new, old)).into();
    let radix = if options.hex {
        Radix::Hex
    } else {
        Radix::Decimal
    };
    let warnings = warnings(&sides);
    let unseen_removals = unseen_removals(&sides, choice);
    let (mut pairs, originals) = pairing::compare(sides, choice, radix);
    let mut holders = vec![Vec::new(); pairs.len()];
    for (at, pair) in pairs.iter().enumerate() {
        pair.holds.iter().for_each(|&held| holders[held].push(at));
    }
    statics::blame_shifts(&mut pairs);
    credit_generics(&mut pairs);
    report_unexplained(&mut pairs, &holders);
    spread_unknown(&mut pairs, &holders);
    let coverage = Coverage::new(&pairs, &originals);
    let missed = choice
        .requests
        .iter()
        .filter_map(|request| coverage.missed(request))
        .collect();
    let left_out = LeftOut {
        generated: coverage.generated_left_out([old, new], choice),
        filtered: choice.filtered,
    };
    drop(coverage);
    let is_idle = pairs.iter().all(|pair| pair.found.unknown.is_some());
    let (not_compared, doubts) = not_compared(&pairs);
    let assumptions = assumptions(&pairs);

    let is_changed = |pair: &Pair<'_>| !pair.found.changes.is_empty();
    let reached = above(&pairs, &holders, is_changed);
    let is_unchanged = |&(pair, &reached): &(&Pair<'_>, &bool)| {
        !is_changed(pair) && !reached && pair.found.unknown.is_none()
    };
    let unchanged = pairs.iter().zip(&reached).filter(is_unchanged).count();

    let changed: Vec<_> = (0..pairs.len())
        .filter(|&at| is_changed(&pairs[at]))
        .collect();
    let links: usize = holders.iter().map(Vec::len).sum();
    let share = (limits::DIFF_REACH_TOTAL + links) / changed.len().max(1);
    let moved: Vec<_> = pairs
        .iter()
        .map(|pair| {
            pair.found
                .inherited
                .iter()
                .filter(|c| c.member.is_some())
                .count()
        })
        .collect();
    let mut search = Search {
        holders: &holders,
        visited: vec![usize::MAX; pairs.len()],
    };
    let mut types = Vec::new();
    for at in changed {
        let (found, reaches_more) = search.from(at, share.max(limits::DIFF_REACH_EACH));
        let reach = |at: usize| {
            Some(Reach {
                name: name(&pairs, at),
                old: pairs[at].old?,
                new: pairs[at].new?,
                moved: moved[at],
            })
        };
        let mut reaches: Vec<_> = found
            .into_iter()
            .filter_map(|(at, depth)| Some((depth, reach(at)?)))
            .collect();
        reaches.sort_by(|a, b| (a.0, &a.1.name).cmp(&(b.0, &b.1.name)));
        let (name, reaches) = (
            name(&pairs, at),
            reaches.into_iter().map(|(_, reach)| reach).collect(),
        );
        let Pair {
            old, new, found, ..
        } = &mut pairs[at];
        types.push(TypeDiff {
            name,
            old: *old,
            new: *new,
            changes: std::mem::take(&mut found.changes),
            reaches,
            reaches_more,
        });
    }
    types.sort_by_cached_key(|ty| (!ty.is_breaking(), ty.name.clone()));

    Diff {
        old,
        new,
        radix,
        types,
        not_compared,
        unchanged,
        missed,
        left_out,
        is_idle,
        is_by_source: !options.sources.is_all(),
        doubts,
        assumptions,
        unseen_removals,
        omitted: Default::default(),
        verdict: Default::default(),
        warnings,
    }
}

/// The pairs with an unknown layout by name, and what each means for the verdict.
fn not_compared<'g>(pairs: &[Pair<'g>]) -> (Vec<NotCompared>, Vec<(Definition<'g>, Doubt)>) {
    let mut all = Vec::new();
    for (at, pair) in pairs.iter().enumerate() {
        if let (Some(reason), Some(ty)) = (&pair.found.unknown, pair.new.or(pair.old)) {
            let layout = NotCompared {
                name: name(pairs, at),
                reason: reason.clone(),
            };
            all.push((layout, (ty, Doubt::of(pair))));
        }
    }
    all.sort_by(|a, b| a.0.name.cmp(&b.0.name));
    all.into_iter().unzip()
}

/// The types that were compared in full, but with an offset that rests on an assumption.
fn assumptions<'g>(pairs: &[Pair<'g>]) -> Vec<(Definition<'g>, &'static str)> {
    let mut all = Vec::new();
    for pair in pairs.iter().filter(|pair| pair.found.unknown.is_none()) {
        if let (Some(old), Some(new)) = (pair.old, pair.new)
            && let Some(assumption) = old
                .members()
                .chain(new.members())
                .find_map(Member::assumption)
        {
            all.push((new, assumption));
        }
    }
    all
}

/// A type is not compared in full if one that it holds was not.
fn spread_unknown(pairs: &mut [Pair<'_>], holders: &[Vec<usize>]) {
    let mut pending: Vec<_> = (0..pairs.len())
        .filter(|&at| pairs[at].found.unknown.is_some())
        .collect();
    while let Some(at) = pending.pop() {
        for &holder in &holders[at] {
            if pairs[holder].found.unknown.is_none() {
                pairs[holder].found.unknown = Some(format!(
                    "it holds `{}`, which was not compared",
                    name(pairs, at)
                ));
                pairs[holder].found.only_holds_unknown = true;
                pending.push(holder);
            }
        }
    }
}

/// What differs in an instance of a generic type follows from the changes to that type, if it has any.
fn credit_generics(pairs: &mut [Pair<'_>]) {
    for at in 0..pairs.len() {
        let Some(generic) = pairs[at].new.and_then(|ty| ty.instance()).map(generic_of) else {
            continue;
        };
        let is_changed_generic = |&held: &usize| {
            pairs[held].new.is_some_and(|ty| ty.id() == generic.id())
                && !pairs[held].found.changes.is_empty()
        };
        if pairs[at].holds.iter().any(is_changed_generic) {
            let Findings {
                changes, inherited, ..
            } = &mut pairs[at].found;
            inherited.extend(changes.drain(..).flat_map(|change| change.consequences));
        }
    }
}

/// A type may have moved for the sake of one that it holds, though that one shows no breaking change: its layout is
/// unknown, or an alignment changed that the file does not record. Then the move is the finding.
fn report_unexplained(pairs: &mut [Pair<'_>], holders: &[Vec<usize>]) {
    for innermost_only in [true, false] {
        let explained = above(pairs, holders, |pair| {
            pair.found.changes.iter().any(|change| change.breaking)
        });
        let unexplained: Vec<_> = pairs
            .iter()
            .zip(explained)
            .map(|(pair, explained)| !explained && !pair.found.inherited.is_empty())
            .collect();
        for (pair, _) in pairs
            .iter_mut()
            .zip(&unexplained)
            .filter(|(_, unexplained)| **unexplained)
        {
            if innermost_only && pair.holds.iter().any(|&held| unexplained[held]) {
                continue;
            }
            let Findings {
                changes, inherited, ..
            } = &mut pair.found;
            // Vtable slots are compared before bases, so a base that came or went is not known to them.
            let of_base = |change: &&mut Change<'_>| {
                change
                    .new
                    .or(change.old)
                    .is_some_and(|member| member.kind().is_base())
            };
            if let Some(change) = changes.iter_mut().find(of_base) {
                change.breaking = true;
                change.consequences.append(inherited);
                continue;
            }
            let kind = if inherited[0].member.is_some() {
                ChangeKind::Moved
            } else {
                ChangeKind::Resized
            };
            let change = Change::of_type(
                kind,
                true,
                "its layout changed, with no change to its members".to_owned(),
            );
            changes.push(Change {
                consequences: std::mem::take(inherited),
                ..change
            });
        }
    }
}

/// For each pair, whether it holds, at any depth, one for which `is_source` is true.
fn above(
    pairs: &[Pair<'_>],
    holders: &[Vec<usize>],
    is_source: impl Fn(&Pair<'_>) -> bool,
) -> Vec<bool> {
    let mut marked = vec![false; pairs.len()];
    let mut pending: Vec<_> = (0..pairs.len())
        .filter(|&at| is_source(&pairs[at]))
        .collect();
    while let Some(at) = pending.pop() {
        pending.extend(
            holders[at]
                .iter()
                .filter(|&&holder| !std::mem::replace(&mut marked[holder], true)),
        );
    }
    marked
}

/// Breadth-first searches that share their marks.
struct Search<'a> {
    holders: &'a [Vec<usize>],
    /// For each pair, the start of the last search that met it.
    visited: Vec<usize>,
}

impl Search<'_> {
    /// The pairs that hold `start`, each with its distance, and whether the search stopped after `steps` links.
    fn from(&mut self, start: usize, steps: usize) -> (Vec<(usize, usize)>, bool) {
        self.visited[start] = start;
        let (mut found, mut next, mut taken) = (Vec::new(), 0, 0);
        let mut current = Some((start, 0));
        while let Some((at, depth)) = current {
            for &holder in &self.holders[at] {
                if taken == steps {
                    return (found, true);
                }
                taken += 1;
                if std::mem::replace(&mut self.visited[holder], start) != start {
                    found.push((holder, depth + 1));
                }
            }
            current = found.get(next).copied();
            next += 1;
        }
        (found, false)
    }
}

/// A type's name or, if a compiler made that up, the path to it from a named type.
fn name(pairs: &[Pair<'_>], mut at: usize) -> String {
    let mut path = Vec::new();
    while let Some((holder, member)) = pairs[at].holder.filter(|_| path.len() < PATH_LENGTH) {
        path.push(member.label());
        at = holder;
    }
    path.extend(pairs[at].new.or(pairs[at].old).map(|ty| ty.name()));
    path.reverse();
    path.join(".")
}

/// See [`Diff::warnings`].
fn warnings(sides: &[Side<'_>; 2]) -> Vec<String> {
    fn unlike<T: PartialEq + std::fmt::Display>(
        what: &str,
        old: Option<T>,
        new: Option<T>,
    ) -> Option<String> {
        let (old, new) = old.zip(new).filter(|(old, new)| old != new)?;
        Some(format!(
            "the old side's {what} is {old} and the new side's is {new}; differences may come from that"
        ))
    }

    let (old, new) = (sides[0].graph, sides[1].graph);
    let mut warnings = Vec::new();
    if new.types().next().is_none() {
        warnings.push("the new side holds no types".to_owned());
    }
    if sides[0].crosses_systems {
        warnings.push(
            "the sides were built for different systems, so vtable slots are not compared"
                .to_owned(),
        );
    } else if old.binding() != new.binding() {
        let warning = if old.binding() == Binding::Offset || new.binding() == Binding::Offset {
            "one side is native code and the other is not; differences may come from that"
        } else {
            "an assembly has offsets and an image has slots, so only declarations are compared"
        };
        warnings.push(warning.to_owned());
    }
    warnings.extend(unlike("layout", old.view(), new.view()));
    warnings.extend(unlike("target", old.target(), new.target()));
    if !sides[0].crosses_systems {
        warnings.extend(unlike("system", old.os(), new.os()));
    }
    warnings
}
