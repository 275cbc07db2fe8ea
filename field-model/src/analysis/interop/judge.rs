//! Compares every pair, and those that their fields and the imports lead to.
//!
//! A first pass only finds the pairs. The second judges each after those that it holds, since a field's fault depends on
//! whether its type is wrong, or is the wrong type.

use std::convert::identity;

use foldhash::{HashMap, HashSet};
use indexmap::{IndexMap, IndexSet};

use super::allowances::{Allowances, Subject};
use super::context::{Context, Status};
use super::report::{Agreement, Import, Mirror, Outcome, Prototype};
use super::sides::{Callback, Sides};
use super::signatures::Signatures;
use super::{enums, structs};
use crate::View;
use crate::analysis::pair_budget::PairBudget;
use crate::graph::{Definition, Function, Graph, Kind};
use crate::layout::Alignments;
use crate::walk::post_order;

/// A pair with the messages of its faults.
type Faults<'g> = (Outline<'g>, Vec<String>);

/// The names and sizes of a pair, and whether it is unconverted.
type Outline<'g> = (&'g [u8], &'g [u8], Option<u64>, Option<u64>, bool);

fn outline((managed, native): Pair<'_>) -> Outline<'_> {
    let unconverted = managed.graph().view() == Some(View::Managed);
    (
        managed.name_bytes(),
        native.name_bytes(),
        managed.size(),
        native.size(),
        unconverted,
    )
}

type Pair<'g> = (Definition<'g>, Definition<'g>);

/// A pair, with what is known of it so far.
#[derive(Default)]
struct Entry<'g> {
    /// The C# types of the pairs that its fields make.
    holds: Vec<Definition<'g>>,
    /// The C# structs that are compared as part of it.
    parts: Vec<Definition<'g>>,
    callbacks: Vec<Callback<'g>>,
    outcome: Outcome,
    /// `None` until it is judged.
    status: Option<Status>,
    /// Whether it is no pair after all, and is not reported.
    is_dropped: bool,
}

pub(super) struct Judge<'a, 'g> {
    context: &'a Context<'g>,
    pub(super) allowances: Allowances<'a>,
    pairs: IndexMap<Pair<'g>, Entry<'g>, foldhash::fast::RandomState>,
    pub(super) notes: IndexSet<String>,
    /// The id of each fault of a pair, and whether it is allowed. Each native file has its own copy of a type that
    /// several use, and a fault that all the copies show is one finding.
    identified: HashMap<Faults<'g>, Vec<(String, bool)>>,
}

fn is_enums((managed, native): Pair<'_>) -> bool {
    managed.kind() == Kind::Enum && native.kind() == Kind::Enum
}

impl<'a, 'g> Judge<'a, 'g> {
    pub(super) fn new(context: &'a Context<'g>, allowances: Allowances<'a>) -> Self {
        Self {
            context,
            allowances,
            pairs: IndexMap::default(),
            notes: IndexSet::new(),
            identified: HashMap::default(),
        }
    }

    pub(super) fn add(&mut self, managed: Definition<'g>, native: Definition<'g>) {
        self.pairs.entry((managed, native)).or_default();
    }

    /// Adds the pairs that `compare` comes upon in signatures.
    fn add_from(&mut self, compare: impl FnOnce(&mut Signatures<'_, 'g>)) {
        let context = self.context;
        compare(&mut Signatures::new(context, &mut |managed, native| {
            self.add(managed, native);
            Status::Agrees
        }));
    }

    pub(super) fn add_import(&mut self, import: Function<'g>, prototype: &Prototype<'g>) {
        self.add_from(|signatures| signatures.import(import, prototype.signature));
    }

    /// Judges the pairs that were added, and all that they lead to. Callbacks in fields count only `with_callbacks`.
    pub(super) fn run(
        &mut self,
        mut budget: PairBudget,
        natives: &[&'g Graph],
        with_callbacks: bool,
    ) {
        let mut next = 0;
        while let Some((&pair, _)) = self.pairs.get_index(next) {
            if !budget.pay(pair.0, pair.1) {
                let entry = &mut self.pairs[next];
                (entry.outcome, entry.status) = (
                    Outcome::unknown("the types pair up in too many ways"),
                    Some(Status::Unknown),
                );
            } else if !is_enums(pair) {
                self.explore(next, pair, with_callbacks);
            }
            next += 1;
        }
        let alignments = |native: &&'g Graph| {
            let roots = self
                .pairs
                .keys()
                .map(|pair| pair.1)
                .filter(|ty| std::ptr::eq(ty.graph(), *native));
            (std::ptr::from_ref(*native), Alignments::new(roots))
        };
        let alignments: HashMap<_, _> = natives.iter().map(alignments).collect();
        for group in self.groups() {
            for &at in &group {
                let (&pair, entry) = self
                    .pairs
                    .get_index(at)
                    .expect("a group holds positions of pairs");
                if entry.status.is_none() {
                    self.pairs[at].outcome =
                        self.compare(pair, &alignments[&std::ptr::from_ref(pair.1.graph())]);
                }
            }
            self.conclude(&group);
        }
        for at in 0..self.pairs.len() {
            let callbacks = std::mem::take(&mut self.pairs[at].callbacks);
            let pair = self.pairs.keys()[at];
            let mut more = self.signatures(|signatures| {
                callbacks
                    .iter()
                    .for_each(|it| signatures.callback(&it.field, it.managed, it.native));
            });
            self.identify(pair, &mut more);
            let outcome = &mut self.pairs[at].outcome;
            outcome.mismatches.extend(more.mismatches);
            outcome.unknown = outcome.unknown.take().or(more.unknown);
        }
    }

    fn explore(&mut self, at: usize, (managed, native): Pair<'g>, with_callbacks: bool) {
        let Ok(sides) = Sides::new(managed, native, true, self.context) else {
            return;
        };
        let held = sides.held_pairs(self.context);
        held.iter()
            .for_each(|held| self.add(held.managed, held.native));
        let callbacks = if with_callbacks {
            sides.callbacks()
        } else {
            Vec::new()
        };
        self.add_from(|signatures| {
            callbacks
                .iter()
                .for_each(|it| signatures.callback(&it.field, it.managed, it.native))
        });
        let (holds, parts) = (
            held.iter().map(|held| held.managed).collect(),
            sides.managed.entered.into_iter().collect(),
        );
        self.pairs[at] = Entry {
            holds,
            parts,
            callbacks,
            ..Entry::default()
        };
    }

    /// The positions of each C# type's pairs, after those of the types that it holds.
    fn groups(&self) -> Vec<Vec<usize>> {
        let mut groups = IndexMap::<_, Vec<_>, foldhash::fast::RandomState>::default();
        for (position, pair) in self.pairs.keys().enumerate() {
            groups.entry(pair.0).or_default().push(position);
        }
        let order = post_order(groups.keys().copied(), identity, |managed| {
            let pairs = groups[&managed].iter();
            pairs.flat_map(|&at| &self.pairs[at].holds).copied().rev()
        });
        let sorted = order.sorted.into_iter();
        sorted.map(|managed| groups[&managed].clone()).collect()
    }

    fn status(&self, managed: Definition<'g>, native: Definition<'g>) -> Status {
        self.pairs
            .get(&(managed, native))
            .and_then(|entry| entry.status)
            .unwrap_or(Status::Unknown)
    }

    fn compare(&mut self, pair: Pair<'g>, alignments: &Alignments) -> Outcome {
        let (managed, native) = pair;
        if is_enums(pair) {
            return enums::compare(managed, native, self.context.crossings.uses_of(managed) > 0);
        }
        let compare = |by_name| {
            structs::compare(pair, by_name, self.context, alignments, &|a, b| {
                self.status(a, b)
            })
        };
        let outcome = compare(true);
        // Nobody can rename the fields of a framework's type, so it is enough that its bytes fit.
        if !outcome.mismatches.is_empty() && self.context.is_foreign(managed) {
            let by_bytes = compare(false);
            if by_bytes.is_clean() {
                let (managed, native) = (managed.name(), native.name());
                self.notes.insert(format!(
                    "`{managed}` has the layout of the native `{native}`, but names its fields in another order"
                ));
                return by_bytes;
            }
        }
        outcome
    }

    /// Gives each pair of one C# type its status.
    fn conclude(&mut self, group: &[usize]) {
        let matches_any = group.iter().any(|&at| self.pairs[at].outcome.is_clean());
        for &at in group {
            let Some((&pair, entry)) = self.pairs.get_index_mut(at) else {
                continue;
            };
            let ((managed, native), context) = (pair, self.context);
            let is_chosen = context.partner(managed) == Some(native);
            let is_for_another = !is_chosen
                && (context.is_foreign(managed)
                    || context.stands_for_another(managed, native)
                    || matches_any && context.partner(managed).is_none());
            let status = if entry.outcome.mismatches.is_empty() {
                entry.is_dropped =
                    is_for_another && is_enums(pair) && entry.outcome.unknown.is_some();
                if entry.outcome.unknown.is_some() {
                    Status::Unknown
                } else {
                    Status::Agrees
                }
            } else if is_for_another {
                (entry.is_dropped, entry.callbacks) = (true, Vec::new());
                Status::Misused
            } else {
                let mut outcome = std::mem::take(&mut entry.outcome);
                self.identify(pair, &mut outcome);
                let agreement = outcome.agreement();
                self.pairs[at].outcome = outcome;
                match agreement {
                    Agreement::Unknown(_) => Status::Unknown,
                    agreement => Status::Differs {
                        allowed: matches!(agreement, Agreement::Allowed),
                    },
                }
            };
            self.pairs[at].status = Some(status);
        }
    }

    /// Gives each fault of `pair` its id, and marks those that are allowed.
    fn identify(&mut self, pair: Pair<'g>, outcome: &mut Outcome) {
        let subject = Subject::of_type(pair.0.name());
        let key = (
            outline(pair),
            outcome
                .mismatches
                .iter()
                .map(|it| it.message.clone())
                .collect(),
        );
        if let Some(known) = self.identified.get(&key) {
            for (mismatch, (id, allowed)) in outcome.mismatches.iter_mut().zip(known) {
                mismatch.id = id.clone();
                mismatch.allowed |= *allowed;
            }
            return;
        }
        let mut ids = Vec::new();
        for mismatch in &mut outcome.mismatches {
            self.allowances.identify_mismatch(&subject, mismatch);
            ids.push((mismatch.id.clone(), mismatch.allowed));
        }
        self.identified.insert(key, ids);
    }

    fn signatures(&self, compare: impl FnOnce(&mut Signatures<'_, 'g>)) -> Outcome {
        let mut status = |managed, native| self.status(managed, native);
        let mut signatures = Signatures::new(self.context, &mut status);
        compare(&mut signatures);
        Outcome {
            mismatches: signatures.found,
            unknown: signatures.unknown,
            ..Outcome::default()
        }
    }

    /// Judges an import. The types that it passes have been judged by [`Self::run`].
    pub(super) fn import(
        &mut self,
        managed: Function<'g>,
        subject: &Subject<'_>,
        native: Result<Prototype<'g>, String>,
    ) -> Import<'g> {
        let mut outcome = match (managed.refusal(), &native) {
            (Some(why), _) => self.signatures(|it| it.refuse(why)),
            (None, Ok(native)) => self.signatures(|it| it.import(managed, native.signature)),
            (None, Err(why)) => Outcome::unknown(why),
        };
        for mismatch in &mut outcome.mismatches {
            self.allowances.identify_mismatch(subject, mismatch);
        }
        Import {
            managed,
            native: native.ok(),
            agreement: outcome.agreement(),
            mismatches: outcome.mismatches,
            not_compared: outcome.unknown,
        }
    }

    /// The pairs by the C# type's name, and the names of the structs that were judged as a part of one.
    pub(super) fn take_mirrors(&mut self) -> (Vec<Mirror<'g>>, HashSet<&'g [u8]>) {
        let (mut mirrors, mut parts, mut seen) = (Vec::new(), HashSet::default(), IndexSet::new());
        for ((managed, native), entry) in
            self.pairs.drain(..).filter(|(_, entry)| !entry.is_dropped)
        {
            let agreement = entry.outcome.agreement();
            if !matches!(agreement, Agreement::Unknown(_)) {
                parts.extend(entry.parts.iter().map(|part| part.name_bytes()));
            }
            let Outcome {
                mismatches,
                unmatched,
                unknown,
            } = entry.outcome;
            let unconverted = managed.graph().view() == Some(View::Managed);
            // Each file has its own copy of a type that several use.
            let messages = Vec::from_iter(mismatches.iter().map(|it| it.message.clone()));
            if seen.insert((outline((managed, native)), messages, unknown.clone())) {
                mirrors.push(Mirror {
                    managed,
                    native,
                    agreement,
                    unmatched,
                    mismatches,
                    not_compared: unknown,
                    unconverted,
                });
            }
        }
        mirrors.sort_by_key(|pair| pair.managed.name_bytes());
        (mirrors, parts)
    }
}
