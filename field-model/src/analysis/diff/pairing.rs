//! Decides which old type is which new one, and compares each pair once.
//!
//! Types are paired in rounds, from the surest evidence to the weakest. After each round the new pairs are compared,
//! and that pairs the types of their members as well, which is the only way to reach an unnamed struct.

use foldhash::{HashMap, HashSet};

use super::bases::is_empty;
use super::by_value::passed_types;
use super::change::{Change, ChangeKind, Radix};
use super::choice::Choice;
use super::comparison::is_visible;
use super::exports::compare_exports;
use super::groups::{Group, Grouped, Groups};
use super::identity::{NEW, OLD, Side};
use super::interface::{Interface, Root};
use super::pair::{self, Pair};
use super::similarity::{link_same_named, link_unnamed_enums};
use super::typedefs::{compare_typedefs, pair_variables};
use crate::analysis::links::Links;
use crate::analysis::pair_budget::PairBudget;
use crate::graph::{Binding, Definition, Language, Member, TypeFlags, TypeId};
use crate::names::stable::StableName;
use crate::walk::Exported;
use crate::{LossKind, parallel};

/// How many pairs are compared at once on all cores, and the fewest that are worth a thread.
const BATCH: usize = 4096;
const PIECE: usize = 64;

/// What comparing two graphs found.
pub(super) struct Paired<'g> {
    pub(super) pairs: Vec<Pair<'g>>,
    /// For each exact duplicate of a definition, the one that was compared for it.
    pub(super) originals: [HashMap<TypeId, Definition<'g>>; 2],
    pub(super) interface: Interface<'g>,
}

/// Compares the chosen exports, typedefs and types, with all that they hold. `exported` is of the old side.
pub(super) fn compare<'g>(
    mut sides: [Side<'g>; 2],
    choice: &Choice<'g>,
    exported: Option<&Exported<'g>>,
    radix: Radix,
) -> Paired<'g> {
    let mut grouped = Grouped::new(&sides, choice);
    sides[OLD].renames = grouped.merge(&sides);
    parallel::jobs(&mut sides, Side::work_out_keys);
    let mut interface = Interface::default();
    // Each system mangles names in its own way, and has its own typedefs for the same bytes.
    if !sides[OLD].crosses_systems {
        compare_typedefs(&mut interface, &sides, choice, exported);
        pair_variables(&mut interface, &sides, choice);
        compare_exports(&mut interface, &sides, &choice.names, radix);
        if let (Some(exported), Some(_)) = (exported, interface.counts) {
            sides[OLD].passed = passed_types(&sides[OLD], exported);
        }
    }
    let mut named = chosen(grouped.named, choice);
    let unnamed_enums = chosen(grouped.unnamed_enums, choice);
    let mut generated = chosen(grouped.generated, choice);

    let relied_on = relied_on(&sides, &interface);
    let mut pairing = Pairing::new(sides, radix);
    pairing.reserve(named.len());
    for &[old, new] in &choice.aliased {
        pairing.pair(old, new, None);
    }
    pairing.pair_certain(&mut named);
    pairing.pair_similar(&named, link_same_named);
    pairing.pair_similar(&unnamed_enums, link_unnamed_enums);
    pairing.pair_certain(&mut generated);
    pairing.pair_similar(&generated, link_same_named);
    pairing.pair_roots(std::mem::take(&mut interface.roots));
    for group in &mut generated {
        for side in [OLD, NEW] {
            group[side].retain(|ty| choice.generated[side].contains(&ty.id()));
        }
    }
    pairing.report_unpaired(named.iter().chain(&generated), relied_on.as_ref());
    Paired {
        pairs: pairing.pairs,
        originals: pairing.originals,
        interface,
    }
}

/// What the old exports reach, apart from those that went because each program has its own copy. `None` if none went,
/// or if the comparison is not of the exports alone.
fn relied_on<'g>([old, new]: &[Side<'g>; 2], interface: &Interface<'g>) -> Option<Exported<'g>> {
    if !new.graph.is_only_exported || interface.copied.is_empty() {
        return None;
    }
    let copied = interface.copied.iter();
    let copied: HashSet<_> = copied
        .map(|symbol| std::ptr::from_ref(symbol.data))
        .collect();
    let symbols = old.graph.exports()?.symbols();
    let others = symbols.filter(|symbol| !copied.contains(&std::ptr::from_ref(symbol.data)));
    Some(old.graph.exported_by(others))
}

/// The groups that have a chosen type on either side.
fn chosen<'g>(groups: Groups<'g>, choice: &Choice<'g>) -> Vec<Group<'g>> {
    let has_chosen =
        |group: &Group<'g>, side: usize| group[side].iter().any(|&ty| choice.includes(side, ty));
    groups
        .into_values()
        .filter(|group| has_chosen(group, OLD) || has_chosen(group, NEW))
        .collect()
}

/// Each array of two has the old side first.
struct Pairing<'g> {
    sides: [Side<'g>; 2],
    pairs: Vec<Pair<'g>>,
    /// How many of the pairs have been compared. The rest are waiting.
    compared: usize,
    /// The index of the pair of an old and a new definition.
    indexes: HashMap<(TypeId, TypeId), usize>,
    /// The definitions that are in a pair.
    paired: [HashSet<TypeId>; 2],
    /// For an exact duplicate of an earlier definition, that earlier one.
    originals: [HashMap<TypeId, Definition<'g>>; 2],
    budget: PairBudget,
    radix: Radix,
}

impl<'g> Pairing<'g> {
    fn new(sides: [Side<'g>; 2], radix: Radix) -> Self {
        let budget = PairBudget::new(sides.iter().map(|side| side.graph));
        let (pairs, indexes, paired, originals) = Default::default();
        Self {
            sides,
            pairs,
            compared: 0,
            indexes,
            paired,
            originals,
            budget,
            radix,
        }
    }

    fn reserve(&mut self, pairs: usize) {
        self.pairs.reserve(pairs);
        self.indexes.reserve(pairs);
        for paired in &mut self.paired {
            paired.reserve(pairs);
        }
    }

    /// The first round: a name that each side has once makes a pair, and so do two definitions that are the same.
    fn pair_certain(&mut self, groups: &mut [Group<'g>]) {
        let fingerprints = [OLD, NEW].map(|side| {
            let ambiguous = groups
                .iter()
                .filter(|group| group.iter().any(|side| side.len() > 1));
            self.sides[side].fingerprints(ambiguous.flat_map(|group| group[side].iter().copied()))
        });
        for group in groups {
            for side in [OLD, NEW] {
                self.drop_duplicates(group, side, &fingerprints[side]);
            }
            let [old, new] = &*group;
            if let (&[old], &[new]) = (&old[..], &new[..]) {
                self.pair(old, new, None);
            } else {
                let mut links = Links::new(old.len(), new.len());
                links.by(
                    |at| fingerprints[OLD].get(&old[at].id()),
                    |at| fingerprints[NEW].get(&new[at].id()),
                );
                for (was, is) in links.pairs() {
                    self.pair(old[was], new[is], None);
                }
            }
        }
        self.compare_waiting();
    }

    /// Keeps the first of the definitions that are the same. It stands for the others from here on.
    fn drop_duplicates(
        &mut self,
        group: &mut Group<'g>,
        side: usize,
        fingerprints: &HashMap<TypeId, u64>,
    ) {
        if group[side].len() < 2 {
            return;
        }
        let mut firsts = HashMap::default();
        for ty in std::mem::take(&mut group[side]) {
            let first = *firsts.entry(fingerprints.get(&ty.id())).or_insert(ty);
            if first.id() == ty.id() {
                group[side].push(ty);
            } else {
                self.originals[side].insert(ty.id(), first);
            }
        }
    }

    /// A later round: pairs what `link` finds among the types of each group that still have no partner.
    fn pair_similar(
        &mut self,
        groups: &[Group<'g>],
        link: fn(&[Definition<'_>], &[Definition<'_>]) -> Links,
    ) {
        for group in groups {
            let [old, new] = [OLD, NEW].map(|side| self.unpaired(group, side));
            if !old.is_empty() && !new.is_empty() {
                for (was, is) in link(&old, &new).pairs() {
                    self.pair(old[was], new[is], None);
                }
            }
        }
        self.compare_waiting();
    }

    /// The last round: the types that only a typedef, a variable or a parameter shows to be a pair.
    fn pair_roots(&mut self, roots: Vec<Root<'g>>) {
        for Root {
            types: [old, new],
            label,
        } in roots
        {
            let next = self.pairs.len();
            if self.pair(old, new, None) == next && self.sides[NEW].name(new.name()).made_up {
                self.pairs[next].label = Some(label);
            }
        }
        self.compare_waiting();
    }

    fn unpaired(&self, group: &Group<'g>, side: usize) -> Vec<Definition<'g>> {
        group[side]
            .iter()
            .copied()
            .filter(|ty| !self.paired[side].contains(&ty.id()))
            .collect()
    }

    /// Returns the index of the pair of `old` and `new`. If there is none yet, it adds one that waits to be compared.
    fn pair(
        &mut self,
        old: Definition<'g>,
        new: Definition<'g>,
        holder: Option<(usize, Member<'g>)>,
    ) -> usize {
        let old = self.originals[OLD].get(&old.id()).copied().unwrap_or(old);
        let new = self.originals[NEW].get(&new.id()).copied().unwrap_or(new);
        if let Some(&index) = self.indexes.get(&(old.id(), new.id())) {
            return index;
        }
        self.indexes.insert((old.id(), new.id()), self.pairs.len());
        self.paired[OLD].insert(old.id());
        self.paired[NEW].insert(new.id());
        let mut pair = Pair::new(Some(old), Some(new));
        if holder.is_some() && self.sides[NEW].name(new.name()).made_up {
            pair.holder = holder;
        }
        self.pairs.push(pair);
        self.pairs.len() - 1
    }

    /// Compares the pairs that are waiting, and the pairs that their members lead to.
    fn compare_waiting(&mut self) {
        while self.compared < self.pairs.len() {
            let batch = self.compared..self.pairs.len().min(self.compared + BATCH);
            self.compared = batch.end;
            let mut paid = Vec::new();
            for pair in &self.pairs[batch.clone()] {
                paid.push(
                    pair.old
                        .zip(pair.new)
                        .filter(|&(old, new)| self.budget.pay(old, new)),
                );
            }
            let compare = |(old, new)| pair::compare(&self.sides, old, new, self.radix);
            let results = parallel::map(&paid, PIECE, |pair| pair.map(compare));
            for (at, result) in batch.zip(results) {
                let Some((found, held)) = result else {
                    self.pairs[at].found.unknown =
                        Some("types with one name pair up in too many ways".to_owned());
                    continue;
                };
                let mut holds = Vec::new();
                for held in held {
                    let index =
                        self.pair(held.old, held.new, held.member.map(|member| (at, member)));
                    if held.by_value {
                        holds.push(index);
                    }
                }
                holds.sort_unstable();
                holds.dedup();
                (self.pairs[at].found, self.pairs[at].holds) = (found, holds);
            }
        }
    }

    /// Reports the types that no round has paired.
    fn report_unpaired<'a>(
        &mut self,
        groups: impl Iterator<Item = &'a Group<'g>>,
        relied_on: Option<&Exported<'g>>,
    ) where
        'g: 'a,
    {
        let declared = self.sides.each_ref().map(Side::declared_names);
        let mut absorbed = HashSet::default();
        for pair in &self.pairs {
            absorbed.extend(
                pair.found
                    .absorbed
                    .iter()
                    .map(|&ty| self.sides[OLD].key(ty.ty()).exact),
            );
        }
        let mut with_reached_duplicate = HashSet::default();
        for (&duplicate, original) in &self.originals[OLD] {
            if relied_on.is_some_and(|relied_on| relied_on.contains(duplicate)) {
                with_reached_duplicate.insert(original.id());
            }
        }
        for (group, side) in groups.flat_map(|group| [(group, OLD), (group, NEW)]) {
            for ty in self.unpaired(group, side) {
                let mut pair = if side == OLD {
                    Pair::new(Some(ty), None)
                } else {
                    Pair::new(None, Some(ty))
                };
                let (other, shares_its_name) = (1 - side, !group[1 - side].is_empty());
                let is_declared = !shares_its_name
                    && declared[other].contains(&self.sides[side].name(ty.name()).text);
                pair.found.unknown = self.doubt(other, is_declared);
                pair.found.is_declared_elsewhere = is_declared && !self.sides[side].crosses_systems;
                pair.found.is_missing_from_dump = self.sides[other].graph.options().is_none();
                if !self.sides[side].crosses_systems {
                    let mut change = self.added_or_removed(side, ty, shares_its_name);
                    change.breaking &= !absorbed.contains(&self.sides[side].key(ty.ty()).exact);
                    if side == OLD && !shares_its_name {
                        if let Some(relied_on) = relied_on
                            && !relied_on.contains(ty.id())
                            && !with_reached_duplicate.contains(&ty.id())
                        {
                            change.breaking = false;
                            change.message += "; only inline code used it";
                        } else if let Some(why) = &pair.found.unknown {
                            change.message += &format!("; {why}");
                        }
                    }
                    pair.found.changes.push(change);
                }
                self.pairs.push(pair);
            }
        }
    }

    /// Why a type that `side` does not define may be in its program all the same, in a form that cannot be compared.
    fn doubt(&self, side: usize, is_declared: bool) -> Option<String> {
        let Side {
            graph,
            crosses_systems,
            ..
        } = &self.sides[side];
        let why = match graph.binding() {
            Binding::Offset if is_declared => "only declares it",
            Binding::Offset if *crosses_systems => "does not define it",
            Binding::Offset if graph.losses().any(|loss| loss.kind == LossKind::Anything) => {
                "does not define it, and was not read whole"
            }
            _ => return None,
        };
        Some(format!("the {} side {why}", ["old", "new"][side]))
    }

    fn added_or_removed(
        &self,
        side: usize,
        ty: Definition<'g>,
        shares_its_name: bool,
    ) -> Change<'g> {
        let (kind, verb) = match side {
            OLD if self.sides[NEW].has_slots() && !self.sides[OLD].has_slots() => {
                (ChangeKind::Removed, "dropped")
            }
            OLD => (ChangeKind::Removed, "removed"),
            _ => (ChangeKind::Added, "added"),
        };
        let remark = if shares_its_name {
            "; other types have its name"
        } else {
            ""
        };
        Change::of_type(
            kind,
            side == OLD && is_shared(ty),
            format!("type {verb}{remark}"),
        )
    }
}

/// Whether other code may count on the file to define it. Templates are instantiated by whoever uses them, a file holds
/// the toolchain's types only while it uses them, and an empty class has nothing to count on.
pub(super) fn is_shared(ty: Definition<'_>) -> bool {
    if ty.graph().binding() == Binding::Offset && (!ty.is_own() || is_empty(ty)) {
        return false;
    }
    let language = ty.graph().language();
    let name = StableName::new(ty.name(), language);
    let instance = language == Language::Cpp && name.text.contains('<');
    is_visible(ty.access())
        && !ty.flags().contains(TypeFlags::LOCAL)
        && !name.is_file_local()
        && !instance
        && !name.made_up
}
