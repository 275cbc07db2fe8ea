//! Compares every pair, and those that their fields and the imports lead to.
//!
//! A first pass only finds the pairs. The second judges each after those that it holds, since a field's fault depends on
//! whether its type is wrong, or is the wrong type.

use std::convert::identity;
use std::ptr;

use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;

use super::allowances::{Allowances, Subject};
use super::context::{Context, Status};
use super::loader::Resolution;
use super::pairing::has_all_names_of;
use super::report::{Agreement, Import, Mirror, Mismatch, Outcome, Problem, Prototype};
use super::sides::{Callback, Matching, Sides};
use super::signatures::SignatureComparison;
use super::{enums, field_order, structs};
use crate::View;
use crate::analysis::pair_budget::PairBudget;
use crate::graph::{Definition, Function, Graph, Kind};
use crate::layout::Alignments;
use crate::names::stable::written;
use crate::walk::post_order;

/// A pair with the messages of its faults.
type Faults<'g> = (PairKey<'g>, Vec<String>);

/// The names and sizes of a pair, and whether it is unconverted.
type PairKey<'g> = (&'g [u8], &'g [u8], Option<u64>, Option<u64>, bool);

fn pair_key((managed, native): Pair<'_>) -> PairKey<'_> {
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
struct PairState<'g> {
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
    pairs: IndexMap<Pair<'g>, PairState<'g>, foldhash::fast::RandomState>,
    /// The pairs that nothing but their names has made: no field, no signature and no line of the mapping file.
    only_named: HashSet<Pair<'g>>,
    /// The id of each fault of a pair, and whether it is allowed. Each native file has its own copy of a type that
    /// several use, and a fault that all the copies show is one finding.
    identified: HashMap<Faults<'g>, Vec<(String, bool)>>,
}

fn is_enums((managed, native): Pair<'_>) -> bool {
    managed.kind() == Kind::Enum && native.kind() == Kind::Enum
}

/// Gives each fault the line of its field or enumerator, or else that of `managed`.
fn place_mismatches(managed: Definition<'_>, mismatches: &mut [Mismatch]) {
    if mismatches.is_empty() || managed.source().is_none() {
        return;
    }
    let members = managed.fields().chain(managed.enumerators());
    let members: HashMap<_, _> = members.map(|member| (written(member), member)).collect();
    for mismatch in mismatches {
        let path = mismatch.field.as_deref().unwrap_or_default();
        let member = members.get(path.split(['.', '[']).next().unwrap_or(path));
        let source = member.and_then(|member| member.source());
        mismatch.place(source.or(managed.source()));
    }
}

impl<'a, 'g> Judge<'a, 'g> {
    pub(super) fn new(context: &'a Context<'g>, allowances: Allowances<'a>) -> Self {
        Self {
            context,
            allowances,
            pairs: IndexMap::default(),
            only_named: HashSet::default(),
            identified: HashMap::default(),
        }
    }

    pub(super) fn add(&mut self, managed: Definition<'g>, native: Definition<'g>) {
        self.pairs.entry((managed, native)).or_default();
        self.only_named.remove(&(managed, native));
    }

    /// Adds a pair that only the names suggest.
    pub(super) fn add_by_name(&mut self, managed: Definition<'g>, native: Definition<'g>) {
        if !self.pairs.contains_key(&(managed, native)) {
            self.add(managed, native);
            self.only_named.insert((managed, native));
        }
    }

    /// Adds the pairs that `compare` comes upon in signatures.
    fn add_from(&mut self, compare: impl FnOnce(&mut SignatureComparison<'_, 'g>)) {
        let context = self.context;
        compare(&mut SignatureComparison::new(
            context,
            &mut |managed, native| {
                self.add(managed, native);
                Status::Agrees
            },
        ));
    }

    pub(super) fn add_import(&mut self, import: Function<'g>, prototype: &Prototype<'g>) {
        self.add_from(|comparison| comparison.import(import, prototype.signature));
    }

    /// Judges the pairs that were added, and all that they lead to. Callbacks in fields count only `with_callbacks`.
    pub(super) fn run(
        &mut self,
        mut budget: PairBudget,
        natives: &[&'g Graph],
        with_callbacks: bool,
    ) {
        // Exploring a pair adds more.
        let mut next = 0;
        while let Some((&pair, state)) = self.pairs.get_index_mut(next) {
            if !budget.pay(pair.0, pair.1) {
                state.outcome = Outcome::unknown("the types pair up in too many ways");
                state.status = Some(Status::Unknown);
            } else if !is_enums(pair) {
                self.explore(next, pair, with_callbacks);
            }
            next += 1;
        }
        let alignments = self.alignments(natives);
        for group in self.groups() {
            for &position in &group {
                if self.pairs[position].status.is_none() {
                    let pair = self.pairs.keys()[position];
                    let alignments = &alignments[&ptr::from_ref(pair.1.graph())];
                    self.pairs[position].outcome = self.compare(pair, alignments);
                }
            }
            let matches_any = group
                .iter()
                .any(|&position| self.pairs[position].outcome.is_clean());
            for position in group {
                self.pairs[position].status = Some(self.conclude(position, matches_any));
            }
        }
        for position in 0..self.pairs.len() {
            self.compare_callbacks(position);
        }
        self.drop_namesakes();
    }

    /// A library that wraps another has the types of both, such as `stat` and its own `Shim_Stat`. A C# type that agrees
    /// with the one that it is passed as, down to the names of its fields, does not mirror the other.
    fn drop_namesakes(&mut self) {
        let mut passed_as = HashMap::<_, Vec<_>>::default();
        for (pair, state) in &self.pairs {
            if state.outcome.is_clean() && !self.only_named.contains(pair) {
                for managed in state.parts.iter().chain([&pair.0]) {
                    let natives = passed_as.entry(managed.name_bytes()).or_default();
                    natives.push(pair.1);
                }
            }
        }
        for (pair, state) in &mut self.pairs {
            if !state.outcome.is_clean() && self.only_named.contains(pair) {
                let mut others = passed_as.get(pair.0.name_bytes()).into_iter().flatten();
                state.is_dropped |= others.any(|&other| {
                    other.name_bytes() != pair.1.name_bytes() && has_all_names_of(other, pair.0)
                });
            }
        }
    }

    /// For each native file, the alignments of its types that are in a pair.
    fn alignments(&self, natives: &[&'g Graph]) -> HashMap<*const Graph, Alignments> {
        let mut alignments = HashMap::default();
        for &graph in natives {
            let types = self.pairs.keys().map(|&(_, native)| native);
            let roots = types.filter(|native| ptr::eq(native.graph(), graph));
            alignments.insert(ptr::from_ref(graph), Alignments::new(roots));
        }
        alignments
    }

    /// Adds the pairs that the fields of one pair make.
    fn explore(&mut self, position: usize, (managed, native): Pair<'g>, with_callbacks: bool) {
        let Ok(sides) = Sides::new(managed, native, Matching::ByName, self.context) else {
            return;
        };
        let mut state = PairState::default();
        for held in sides.held_pairs(self.context) {
            self.add(held.managed, held.native);
            state.holds.push(held.managed);
        }
        if with_callbacks {
            state.callbacks = sides.callbacks();
            self.add_from(|comparison| comparison.callbacks(&state.callbacks));
        }
        state.parts = sides.managed.entered.into_iter().collect();
        self.pairs[position] = state;
    }

    fn compare_callbacks(&mut self, position: usize) {
        let callbacks = std::mem::take(&mut self.pairs[position].callbacks);
        let mut more = self.signatures(|comparison| comparison.callbacks(&callbacks));
        self.identify(self.pairs.keys()[position], &mut more);
        let outcome = &mut self.pairs[position].outcome;
        outcome.mismatches.extend(more.mismatches);
        if outcome.unknown.is_none() {
            outcome.unknown = more.unknown;
        }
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

    fn compare(&self, pair: Pair<'g>, alignments: &Alignments) -> Outcome {
        let (managed, native) = pair;
        if is_enums(pair) {
            return enums::compare(managed, native, self.context.crossings.uses_of(managed) > 0);
        }
        let status = |managed, native| self.status(managed, native);
        let outcome = structs::compare(pair, Matching::ByName, self.context, alignments, &status);
        // Nobody can rename the fields of a framework's type, so it is enough that its bytes fit.
        if !outcome.mismatches.is_empty()
            && self.context.is_foreign(managed)
            && !field_order::is_reordered(managed, native)
        {
            let by_bytes =
                structs::compare(pair, Matching::ByOffset, self.context, alignments, &status);
            if by_bytes.is_clean() {
                return by_bytes;
            }
        }
        outcome
    }

    /// The status of a pair that was compared. `matches_any` tells whether its C# type agrees with some native type.
    fn conclude(&mut self, position: usize, matches_any: bool) -> Status {
        let pair = self.pairs.keys()[position];
        let is_for_another = self.is_meant_for_another(pair, matches_any);
        let state = &mut self.pairs[position];
        if state.outcome.is_clean() {
            return Status::Agrees;
        }
        if state.outcome.mismatches.is_empty() {
            state.is_dropped = is_for_another && is_enums(pair);
            return Status::Unknown;
        }
        if is_for_another {
            state.is_dropped = true;
            state.callbacks.clear();
            return Status::Misused;
        }
        let mut outcome = std::mem::take(&mut state.outcome);
        self.identify(pair, &mut outcome);
        let status = match outcome.agreement() {
            Agreement::Unknown(_) => Status::Unknown,
            Agreement::Allowed => Status::Differs { allowed: true },
            _ => Status::Differs { allowed: false },
        };
        self.pairs[position].outcome = outcome;
        status
    }

    /// Whether a C# type met this native one only because a field or a parameter has the wrong type.
    fn is_meant_for_another(&self, (managed, native): Pair<'g>, matches_any: bool) -> bool {
        let context = self.context;
        match context.partner(managed) {
            Some(partner) if partner == native => false,
            Some(_) => context.is_foreign(managed) || context.stands_for_another(managed, native),
            None => context.is_foreign(managed) || matches_any,
        }
    }

    /// Gives each fault of `pair` its id, and marks those that are allowed.
    fn identify(&mut self, pair: Pair<'g>, outcome: &mut Outcome) {
        place_mismatches(pair.0, &mut outcome.mismatches);
        let subject = Subject::of_type(pair.0.name());
        let messages = outcome
            .mismatches
            .iter()
            .map(|mismatch| mismatch.message.clone());
        let key = (pair_key(pair), messages.collect());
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

    fn signatures(&self, compare: impl FnOnce(&mut SignatureComparison<'_, 'g>)) -> Outcome {
        let mut status = |managed, native| self.status(managed, native);
        let mut comparison = SignatureComparison::new(self.context, &mut status);
        compare(&mut comparison);
        comparison.outcome
    }

    /// Judges an import. The types that it passes have been judged by [`Self::run`].
    pub(super) fn import(
        &mut self,
        managed: Function<'g>,
        subject: &Subject<'_>,
        resolution: Resolution<'g>,
    ) -> Import<'g> {
        let mut outcome = match (managed.refusal(), &resolution) {
            (Some(why), _) => self.signatures(|comparison| comparison.refuse(why)),
            (None, Resolution::Found(native)) => {
                self.signatures(|comparison| comparison.import(managed, native.signature))
            }
            (None, Resolution::NoEntryPoint { .. }) => Outcome::default(),
            (None, Resolution::Unknown(why)) => Outcome::unknown(why),
            (None, Resolution::OtherLibrary) => Outcome::unknown(format!(
                "it is imported from `{}`, which is not among the native files",
                managed.library().unwrap_or_default()
            )),
        };
        let is_of_other_library =
            matches!(resolution, Resolution::OtherLibrary) && outcome.mismatches.is_empty();
        let native = match resolution {
            Resolution::Found(native) => Some(native),
            Resolution::NoEntryPoint { message, fix } => {
                let mismatch = Mismatch::new(Problem::EntryPoint, None, None, message, fix);
                outcome.mismatches.push(mismatch);
                None
            }
            _ => None,
        };
        for mismatch in &mut outcome.mismatches {
            mismatch.place(managed.source());
            self.allowances.identify_mismatch(subject, mismatch);
        }
        Import {
            managed,
            native,
            agreement: outcome.agreement(),
            mismatches: outcome.mismatches,
            not_compared: outcome.unknown,
            is_of_other_library,
        }
    }

    /// The pairs by the C# type's name, and the names of the structs that were judged as a part of one.
    pub(super) fn take_mirrors(&mut self) -> (Vec<Mirror<'g>>, HashSet<&'g [u8]>) {
        let mut mirrors = Vec::new();
        let mut parts = HashSet::default();
        let mut seen = HashSet::default();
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
            let messages =
                Vec::from_iter(mismatches.iter().map(|mismatch| mismatch.message.clone()));
            if seen.insert((pair_key((managed, native)), messages, unknown.clone())) {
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
