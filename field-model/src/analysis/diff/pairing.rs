//! Decides which old type is which new one, and compares each pair once.
//!
//! A name that each side has once makes a pair. So do the types that a pair's members hold, which is the only way to
//! an unnamed struct. Types that share a name and are still free are then paired by what they contain.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;

use super::comparison::{Comparison, Findings, is_visible};
use super::identity::{Side, hash};
use super::{Change, ChangeKind};
use crate::analysis::links::Links;
use crate::analysis::pair_budget::PairBudget;
use crate::graph::{Definition, Graph, Kind, Member, MemberKind, Shape, TypeFlags, TypeId};
use crate::names::stable::StableName;

/// An old and a new definition, or one that has no partner.
pub(super) struct Pair<'g> {
    pub(super) old: Option<Definition<'g>>,
    pub(super) new: Option<Definition<'g>>,
    pub(super) found: Findings<'g>,
    /// The pairs that it holds, each once.
    pub(super) holds: Vec<usize>,
    /// For a type with a made-up name, the pair and member that it was first reached through.
    pub(super) holder: Option<(usize, Member<'g>)>,
}

/// The definitions of each side that have one name.
type Group<'g> = [smallvec::SmallVec<[Definition<'g>; 1]>; 2];

struct Pairing<'g> {
    sides: [Side<'g>; 2],
    pairs: Vec<Pair<'g>>,
    numbers: HashMap<(TypeId, TypeId), usize>,
    compared: usize,
    paired: [HashSet<TypeId>; 2],
    /// For a definition that repeats an earlier one of its side, that one.
    twins: [HashMap<TypeId, Definition<'g>>; 2],
    budget: PairBudget,
}

/// Compares all types, or the `chosen` ones of each side with all that they hold.
pub(super) fn compare<'g>(old: &'g Graph, new: &'g Graph, chosen: Option<[Vec<Definition<'g>>; 2]>) -> Vec<Pair<'g>> {
    let (mut groups, unnamed_enums) = groups([old, new]);
    let sides = [Side::new(old, new, merge_renamed(&mut groups)), Side::new(new, old, HashMap::default())];
    let mut groups: Vec<_> = groups.into_values().collect();
    let mut unnamed_enums: Vec<_> = unnamed_enums.into_values().collect();
    if let Some(chosen) = chosen {
        let chosen = chosen.map(|side| side.into_iter().map(Definition::id).collect::<HashSet<_>>());
        let is_chosen =
            |group: &Group<'g>| (0..2).any(|side| group[side].iter().any(|ty| chosen[side].contains(&ty.id())));
        groups.retain(is_chosen);
        unnamed_enums.retain(is_chosen);
    }
    let (pairs, numbers, paired, twins) = Default::default();
    let mut pairing = Pairing { sides, pairs, numbers, compared: 0, paired, twins, budget: PairBudget::new(old, new) };

    let prints = [0, 1].map(|side| {
        let shared = groups.iter().filter(|group| group.iter().any(|side| side.len() > 1));
        pairing.sides[side].fingerprints(shared.flat_map(|group| group[side].iter().copied()))
    });
    groups.iter_mut().for_each(|group| pairing.pair_alike(group, &prints));
    pairing.drain();
    groups.iter().for_each(|group| pairing.pair_similar(group, true));
    pairing.drain();
    unnamed_enums.iter().for_each(|group| pairing.pair_similar(group, false));
    pairing.drain();
    groups.iter().for_each(|group| pairing.report_unpaired(group));
    pairing.pairs
}

type Groups<'g> = IndexMap<Cow<'g, str>, Group<'g>, foldhash::fast::RandomState>;

/// The named types by name, and the unnamed enums, whose enumerators are constants of their scope.
fn groups<'g>(graphs: [&'g Graph; 2]) -> (Groups<'g>, Groups<'g>) {
    let (mut named, mut enums) = (Groups::default(), Groups::default());
    for (side, graph) in graphs.into_iter().enumerate() {
        for definition in graph.types() {
            let name = StableName::new(definition.name(), graph.language());
            if !name.made_up {
                named.entry(name.text).or_default()[side].push(definition);
            } else if definition.kind() == Kind::Enum && name.text.find("<unnamed>") == name.text.len().checked_sub(9) {
                enums.entry(name.text).or_default()[side].push(definition);
            }
        }
    }
    (named, enums)
}

/// Joins a name that went with one that came, where their types, and no others, have the same members.
fn merge_renamed<'g>(groups: &mut Groups<'g>) -> HashMap<Cow<'g, str>, Cow<'g, str>> {
    let mut candidates = HashMap::<u64, [Vec<usize>; 2]>::default();
    for (at, (name, group)) in groups.iter().enumerate() {
        let (side, definition) = match [&group[0][..], &group[1][..]] {
            [&[only], []] => (0, only),
            [[], &[only]] => (1, only),
            _ => continue,
        };
        // Instances of one template are often alike, and are not each other.
        if let Some(outline) = outline(definition).filter(|_| !name.contains('<')) {
            candidates.entry(outline).or_default()[side].push(at);
        }
    }
    let mut renames = HashMap::default();
    for [old, new] in candidates.values() {
        if let ([old], [new]) = (&old[..], &new[..]) {
            groups[*new][0] = std::mem::take(&mut groups[*old][0]);
            renames.extend(
                groups.get_index(*old).zip(groups.get_index(*new)).map(|(old, new)| (old.0.clone(), new.0.clone())),
            );
        }
    }
    renames
}

/// A hash of the fields or enumerators, if there are any, without the names of other types, which may be new too.
fn outline(definition: Definition<'_>) -> Option<u64> {
    let one = |member: Member<'_>| {
        let primitive =
            if let Shape::Primitive { name, .. } = member.ty().innermost().shape() { Some(name) } else { None };
        hash((member.name_bytes(), member.offset(), member.size(), primitive, member.value().map(|v| v.to_string())))
    };
    let members = definition.members_of(&[MemberKind::Field, MemberKind::Enumerator]).map(one);
    members.reduce(|all, one| hash((all, one))).map(|members| hash((members, definition.kind(), definition.size())))
}

impl<'g> Pairing<'g> {
    /// The number of the pair, which is queued if it is new.
    fn pair(&mut self, old: Definition<'g>, new: Definition<'g>, holder: Option<(usize, Member<'g>)>) -> usize {
        let old = self.twins[0].get(&old.id()).copied().unwrap_or(old);
        let new = self.twins[1].get(&new.id()).copied().unwrap_or(new);
        *self.numbers.entry((old.id(), new.id())).or_insert_with(|| {
            self.paired[0].insert(old.id());
            self.paired[1].insert(new.id());
            let holder = holder.filter(|_| self.sides[1].name(new.name()).made_up);
            self.pairs.push(Pair {
                old: Some(old),
                new: Some(new),
                found: Findings::default(),
                holds: Vec::new(),
                holder,
            });
            self.pairs.len() - 1
        })
    }

    /// Compares the queued pairs, and those that they lead to.
    fn drain(&mut self) {
        while let Some(&Pair { old: Some(old), new: Some(new), .. }) = self.pairs.get(self.compared) {
            let at = self.compared;
            self.compared += 1;
            if !self.budget.pay(old, new) {
                self.pairs[at].found.unknown = Some("types with one name pair up in too many ways".to_owned());
                continue;
            }
            let Comparison { found, held, .. } = Comparison::run(&self.sides, old, new);
            let mut holds: Vec<_> = held
                .into_iter()
                .filter_map(|held| {
                    let pair = self.pair(held.old, held.new, held.member.map(|member| (at, member)));
                    held.by_value.then_some(pair)
                })
                .collect();
            holds.sort_unstable();
            holds.dedup();
            (self.pairs[at].found, self.pairs[at].holds) = (found, holds);
        }
    }

    /// Drops the repeats from a group, and pairs what cannot be mistaken.
    fn pair_alike(&mut self, group: &mut Group<'g>, prints: &[HashMap<TypeId, u64>; 2]) {
        for side in (0..2).filter(|&side| group[side].len() > 1).collect::<smallvec::SmallVec<[_; 2]>>() {
            let mut firsts = HashMap::default();
            group[side].retain(|&mut ty| {
                let first = *firsts.entry(prints[side].get(&ty.id())).or_insert(ty);
                self.twins[side].extend((first.id() != ty.id()).then_some((ty.id(), first)));
                first.id() == ty.id()
            });
        }
        match [&group[0][..], &group[1][..]] {
            [&[old], &[new]] => _ = self.pair(old, new, None),
            [old, new] => {
                let mut links = Links::new(old.len(), new.len());
                links.by(|at| prints[0].get(&old[at].id()), |at| prints[1].get(&new[at].id()));
                links.pairs().for_each(|(was, is)| _ = self.pair(old[was], new[is], None));
            }
        }
    }

    /// Pairs the free types of a group by their members' names; if `named`, also by weaker signs.
    fn pair_similar(&mut self, group: &Group<'g>, named: bool) {
        let [old, new] = [0, 1].map(|side| self.free(group, side).collect::<Vec<_>>());
        if old.is_empty() || new.is_empty() {
            return;
        }
        let names =
            |ty: Definition<'g>| ty.members_of(&[MemberKind::Field, MemberKind::Enumerator]).map(Member::name_bytes);
        let with_values = |ty: Definition<'g>| {
            let value = |member: Member<'g>| (member.name_bytes(), member.value().map(|value| value.to_string()));
            hash(ty.enumerators().map(value).collect::<Vec<_>>())
        };
        let mut links = Links::new(old.len(), new.len());
        if !named {
            links.by(|at| Some(with_values(old[at])), |at| Some(with_values(new[at])));
        }
        let all_names = |ty| Some(hash(names(ty).collect::<Vec<_>>()));
        links.by(|at| all_names(old[at]), |at| all_names(new[at]));

        // A member's name votes for a new type if no other has it.
        let mut owners = HashMap::<&[u8], Option<usize>>::default();
        for (at, &ty) in new.iter().enumerate().filter(|&(at, _)| links.backward[at].is_none()) {
            names(ty).for_each(|name| _ = owners.entry(name).and_modify(|owner| *owner = None).or_insert(Some(at)));
        }
        let mut votes = Vec::new();
        for (at, &ty) in old.iter().enumerate() {
            let mut named: Vec<_> = names(ty).filter_map(|name| *owners.get(name)?).collect();
            named.sort_unstable();
            votes.extend(named.chunk_by(usize::eq).map(|same| (std::cmp::Reverse(same.len()), at, same[0])));
        }
        votes.sort_unstable();
        votes.into_iter().for_each(|(_, was, is)| links.link(was, is));
        if named {
            links.by(|at| old[at].unique_name(), |at| new[at].unique_name());
            links.by(|at| Some((old[at].kind(), old[at].size())), |at| Some((new[at].kind(), new[at].size())));
            links.by(|at| Some(old[at].kind()), |at| Some(new[at].kind()));
        }
        links.pairs().for_each(|(was, is)| _ = self.pair(old[was], new[is], None));
    }

    fn free(&self, group: &Group<'g>, side: usize) -> impl Iterator<Item = Definition<'g>> {
        group[side].iter().copied().filter(move |ty| !self.paired[side].contains(&ty.id()))
    }

    fn report_unpaired(&mut self, group: &Group<'g>) {
        let dropped = self.sides[1].is_nano() && !self.sides[0].is_nano();
        for side in 0..2 {
            for ty in self.free(group, side).collect::<Vec<_>>() {
                let (kind, verb) = match side {
                    0 => (ChangeKind::Removed, if dropped { "dropped" } else { "removed" }),
                    _ => (ChangeKind::Added, "added"),
                };
                let others = if group[1 - side].is_empty() { "" } else { "; other types have its name" };
                let change = Change::of_type(kind, side == 0 && is_shared(ty), format!("type {verb}{others}"));
                let found = Findings { changes: vec![change], ..Findings::default() };
                let (old, new) = if side == 0 { (Some(ty), None) } else { (None, Some(ty)) };
                self.pairs.push(Pair { old, new, found, holds: Vec::new(), holder: None });
            }
        }
    }
}

/// Whether other code may count on the file to define it. Templates are instantiated by whoever uses them.
fn is_shared(ty: Definition<'_>) -> bool {
    let language = ty.graph().language();
    let name = StableName::new(ty.name(), language);
    let instance = language == crate::graph::Language::Cpp && name.text.contains('<');
    is_visible(ty.access()) && !ty.flags().contains(TypeFlags::LOCAL) && !name.is_file_local() && !instance
}
