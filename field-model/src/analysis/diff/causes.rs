//! Ties consequences to their causes across types, and finds the types that each change reaches.

use foldhash::HashMap;

use super::change::{Change, ChangeKind, Radix};
use super::choice::{Choice, DiffOptions};
use super::comparison::{Findings, generic_of};
use super::coverage::{Coverage, unseen_removals};
use super::doubt::Doubt;
use super::identity::{NEW, OLD, Side, has_exports};
use super::interface::Interface;
use super::pair::Pair;
use super::pairing::Paired;
use super::position::differing;
use super::reach::Holders;
use super::report::{ChangeCounts, Diff, LeftOut, NotCompared, Reach, TypeDiff};
use super::symbol::{CHECK_BY_HAND, SymbolDoubt};
use super::{pairing, statics};
use crate::graph::{Binding, Definition, Graph, Member, TypeId};
use crate::limits;
use crate::sorting::Sort;
use crate::verdict::OmissionKind;
use crate::walk::Exported;

/// How many members an unnamed type's path names.
const PATH_LENGTH: usize = 8;

pub(super) fn report<'g>(
    [old, new]: [&'g Graph; 2],
    choice: &Choice<'g>,
    options: &DiffOptions,
) -> Diff<'g> {
    new.share_layouts_of(old);
    let sides: [Side<'g>; 2] = rayon::join(|| Side::new(old, new), || Side::new(new, old)).into();
    let radix = if options.hex {
        Radix::Hex
    } else {
        Radix::Decimal
    };
    let warnings = warnings(&sides);
    let unseen_removals = unseen_removals(&sides, choice);
    let crosses_systems = sides[OLD].crosses_systems;
    let exported = if has_exports(old) {
        old.exported()
    } else {
        None
    };
    let Paired {
        mut pairs,
        originals,
        mut interface,
    } = pairing::compare(sides, choice, exported.as_ref(), radix);
    let mut holders = Holders::new(&pairs);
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
    let is_idle = pairs.iter().all(|pair| pair.found.unknown.is_some()) && interface.is_idle();
    add_unknown_passing(&pairs, &mut interface);
    let (not_compared, doubts) = not_compared(&pairs);
    let assumptions = assumptions(&pairs);

    let is_reached = holders.above(&pairs, |pair| pair.is_changed());
    let mut unchanged = 0;
    for (pair, is_reached) in pairs.iter().zip(is_reached) {
        if !pair.is_changed() && !is_reached && pair.found.unknown.is_none() {
            unchanged += 1;
        }
    }
    let mut types = changed_types(&mut pairs, &mut holders);
    if let Some(exported) = &exported {
        name_exports(&mut types, exported, &originals[OLD]);
    }
    let mut symbols = interface.symbols;
    symbols.order_by(|a, b| (!a.is_breaking(), &a.name).cmp(&(!b.is_breaking(), &b.name)));
    // A constructor or a destructor has several symbols.
    symbols.dedup_by(|a, b| a.reads_like(b));
    let has_interface = old.binding() == Binding::Offset
        && new.binding() == Binding::Offset
        && !crosses_systems
        && choice.names.is_all();

    Diff {
        old,
        new,
        radix,
        types,
        symbols,
        exports: interface.counts,
        symbol_doubts: interface.doubts,
        lacks_exports: [old, new].map(|graph| has_interface && graph.exports().is_none()),
        counts: ChangeCounts::default(),
        is_only_breaking: options.is_only_breaking,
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

/// Takes the changes out of `pairs`, and finds what each reaches. Those with a breaking change come first.
fn changed_types<'g>(pairs: &mut [Pair<'g>], holders: &mut Holders) -> Vec<TypeDiff<'g>> {
    let changed: Vec<usize> = (0..pairs.len())
        .filter(|&at| pairs[at].is_changed())
        .collect();
    let fair_share = (limits::DIFF_REACH_TOTAL + holders.link_count()) / changed.len().max(1);
    let moved: Vec<usize> = pairs.iter().map(members_moved_by_held_types).collect();
    let mut types = Vec::new();
    for at in changed {
        let (found, reaches_more) =
            holders.breadth_first(at, fair_share.max(limits::DIFF_REACH_EACH));
        let mut reaches = Vec::new();
        for (holder, distance) in found {
            if let (Some(old), Some(new)) = (pairs[holder].old, pairs[holder].new) {
                reaches.push((
                    distance,
                    Reach {
                        name: name(pairs, holder),
                        old,
                        new,
                        moved: moved[holder],
                    },
                ));
            }
        }
        reaches.order_by(|a, b| (a.0, &a.1.name).cmp(&(b.0, &b.1.name)));
        types.push(TypeDiff {
            name: name(pairs, at),
            old: pairs[at].old,
            new: pairs[at].new,
            changes: std::mem::take(&mut pairs[at].found.changes),
            reaches: reaches.into_iter().map(|(_, reach)| reach).collect(),
            reaches_more,
            export: pairs[at].found.passed_by,
        });
    }
    types.order_by_cached_key(|ty| (!ty.is_breaking(), ty.name.clone()));
    types
}

/// Gives each type an export that reaches it or one of its `duplicates`.
fn name_exports<'g>(
    types: &mut [TypeDiff<'g>],
    exported: &Exported<'g>,
    duplicates: &HashMap<TypeId, Definition<'g>>,
) {
    let mut reached_copies = HashMap::<TypeId, TypeId>::default();
    for (&duplicate, original) in duplicates {
        if exported.contains(duplicate) {
            let first = reached_copies.entry(original.id()).or_insert(duplicate);
            *first = duplicate.min(*first);
        }
    }
    for ty in types {
        if let (Some(old), None) = (ty.old, ty.export) {
            ty.export = match (
                exported.export_reaching(old.id()),
                reached_copies.get(&old.id()),
            ) {
                (None, Some(&copy)) => exported.export_reaching(copy),
                (export, _) => export,
            };
        }
    }
}

fn add_unknown_passing(pairs: &[Pair<'_>], interface: &mut Interface<'_>) {
    for (at, pair) in pairs.iter().enumerate() {
        if let Some(why) = &pair.found.unknown_passing {
            let name = name(pairs, at);
            interface.doubts.push(SymbolDoubt {
                subject: format!("{name}.passing"),
                message: format!("`{name}` was not judged: {why}"),
                kind: OmissionKind::NotJudged,
                remedy: CHECK_BY_HAND,
            });
        }
    }
}

fn members_moved_by_held_types(pair: &Pair<'_>) -> usize {
    let consequences = pair.found.inherited.iter();
    consequences
        .filter(|consequence| consequence.member.is_some())
        .count()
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
    all.order_by(|a, b| a.0.name.cmp(&b.0.name));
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
fn spread_unknown(pairs: &mut [Pair<'_>], holders: &Holders) {
    let mut pending: Vec<_> = (0..pairs.len())
        .filter(|&at| pairs[at].found.unknown.is_some())
        .collect();
    while let Some(at) = pending.pop() {
        for &holder in holders.of(at) {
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
fn report_unexplained(pairs: &mut [Pair<'_>], holders: &Holders) {
    // Reporting the innermost ones explains those around them. What is left after that is in a cycle.
    for only_innermost in [true, false] {
        let is_explained = holders.above(pairs, |pair| pair.is_breaking());
        let mut is_unexplained = Vec::new();
        for (pair, is_explained) in pairs.iter().zip(is_explained) {
            is_unexplained.push(!is_explained && !pair.found.inherited.is_empty());
        }
        for (at, pair) in pairs.iter_mut().enumerate() {
            let holds_unexplained = pair.holds.iter().any(|&held| is_unexplained[held]);
            if is_unexplained[at] && !(only_innermost && holds_unexplained) {
                report_inherited(&mut pair.found);
            }
        }
    }
}

/// Makes a change of its own of what was put down to the types that a pair holds.
fn report_inherited(found: &mut Findings<'_>) {
    let mut consequences = std::mem::take(&mut found.inherited);
    // Vtable slots are compared before bases, so a base that came or went is not known to them.
    for change in &mut found.changes {
        if change
            .member()
            .is_some_and(|member| member.kind().is_base())
        {
            change.breaking = true;
            change.consequences.append(&mut consequences);
            return;
        }
    }
    let kind = if consequences[0].member.is_some() {
        ChangeKind::Moved
    } else {
        ChangeKind::Resized
    };
    let change = Change::of_type(
        kind,
        true,
        "its layout changed, with no change to its members".to_owned(),
    );
    found.changes.push(Change {
        consequences,
        ..change
    });
}

/// A type's name or, if a compiler made that up, the path to it from a named type.
fn name(pairs: &[Pair<'_>], mut at: usize) -> String {
    let mut path = Vec::new();
    while let Some((holder, member)) = pairs[at].holder
        && path.len() < PATH_LENGTH
    {
        path.push(member.label());
        at = holder;
    }
    path.push(match &pairs[at].label {
        Some(label) => label.into(),
        None => pairs[at].latest().name(),
    });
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
        let (old, new) = differing(old, new)?;
        Some(format!(
            "the old side's {what} is {old} and the new side's is {new}; differences may come from that"
        ))
    }

    let (old, new) = (sides[OLD].graph, sides[NEW].graph);
    let mut warnings = Vec::new();
    if new.types().next().is_none() && (old.types().next().is_some() || !has_exports(new)) {
        warnings.push("the new side holds no types".to_owned());
    }
    if sides[OLD].crosses_systems {
        warnings.push(
            "the sides were built for different systems, so vtable slots, exports and typedefs are not compared"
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
    if !sides[OLD].crosses_systems {
        warnings.extend(unlike("system", old.os(), new.os()));
    }
    warnings
}
