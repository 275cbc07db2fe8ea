//! Whether a library's definition of a class is the one that a program was compiled with, as far as sizes tell.
//!
//! A class that is too large runs into the next member. One that is too small leaves a gap that no alignment explains,
//! and would be reported as padding.

use foldhash::{HashMap, HashSet};

use super::uses::{Choice, DeclaredClass, DeclaredClasses, Use, key};
use crate::graph::{Definition, Global, Graph, Kind, Member, MemberKind, Node, Type, TypeId};
use crate::import::public_symbols::PublicSymbol;
use crate::layout::{Alignments, Placed};
use crate::limits;
use crate::sorting::Sort;
use crate::walk::{dependency_order, post_order};
use crate::warnings::Warnings;

/// What a class may be aligned to, when nothing is known of it.
const UNKNOWN_ALIGNMENT: u64 = 16;

#[derive(Clone, Copy)]
struct Candidate<'l> {
    library: usize,
    definition: Definition<'l>,
    size: u64,
    alignment: u64,
}

/// The members of a class that take bytes, with what follows from all of them.
struct Outline<'g> {
    /// By their first bytes.
    members: Vec<(u64, Member<'g>)>,
    alignment: u64,
    may_have_virtual_bases: bool,
}

pub(super) struct Fit<'a, 'g, 'l> {
    declared: &'a DeclaredClasses<'g>,
    /// By the keys of the classes.
    candidates: HashMap<String, Vec<Candidate<'l>>>,
    alignments: Alignments,
    /// What the members of each class need, the declared ones included, which `alignments` know nothing of.
    hidden_alignments: HashMap<TypeId, u64>,
    outlines: HashMap<TypeId, Outline<'g>>,
    /// The sizes of the symbols at each offset of each section.
    symbol_sizes: HashMap<(&'a str, u64), Vec<u64>>,
}

impl<'a, 'g, 'l> Fit<'a, 'g, 'l> {
    pub(super) fn new(
        graph: &'g Graph,
        declared: &'a DeclaredClasses<'g>,
        libraries: &'l [Graph],
        symbols: &'a [PublicSymbol],
    ) -> Self {
        let candidates = candidates(declared, libraries);
        let mut holders = HashSet::default();
        for (name, class) in &declared.classes {
            for place in &class.uses {
                if let Use::Member(holder, _) = place
                    && candidates.contains_key(name)
                {
                    holders.insert(holder.id());
                }
            }
        }
        let holders = Vec::from_iter(graph.definitions().filter(|it| holders.contains(&it.id())));
        let mut fit = Self {
            declared,
            candidates,
            alignments: Alignments::new(holders.iter().copied()),
            hidden_alignments: HashMap::default(),
            outlines: HashMap::default(),
            symbol_sizes: HashMap::default(),
        };
        let inherited = fit.inherited(&holders);
        for holder in holders {
            let outline = fit.outline(holder, &inherited);
            fit.outlines.insert(holder.id(), outline);
        }
        for symbol in symbols.iter().filter(|symbol| symbol.size > 0) {
            let sizes = fit.symbol_sizes.entry((&symbol.section, symbol.offset));
            sizes.or_default().push(symbol.size);
        }
        fit
    }

    /// A definition for each class that has one that fits. `notes` say why the others were not taken.
    pub(super) fn choose(&self, notes: &mut Warnings) -> Vec<Choice> {
        let mut chosen = Vec::new();
        for (name, class) in &self.declared.classes {
            let Some(candidates) = self.candidates.get(name) else {
                continue;
            };
            match self.best(class, candidates) {
                Ok(best) => chosen.push(Choice {
                    name: name.clone(),
                    library: best.library,
                    definition: best.definition.id(),
                }),
                Err(why) => {
                    let library = candidates[0].definition.graph().path().display();
                    notes.note(format!(
                        "{library}: its `{}` is not used: {why}",
                        class.name
                    ));
                }
            }
        }
        chosen
    }

    /// The first that fits, unless its library has another that fits and is laid out otherwise.
    fn best(
        &self,
        class: &DeclaredClass<'g>,
        candidates: &[Candidate<'l>],
    ) -> Result<Candidate<'l>, String> {
        let (mut fitting, mut refusal) = (Vec::new(), None);
        for &candidate in candidates {
            match class
                .uses
                .iter()
                .find(|&&place| !self.fits(place, candidate))
            {
                None => fitting.push(candidate),
                Some(place) => _ = refusal.get_or_insert((place, candidate.size)),
            }
        }
        if let Some((first, others)) = fitting.split_first() {
            let mut rivals = others.iter().filter(|other| other.library == first.library);
            if rivals.all(|other| is_laid_out_alike(first.definition, other.definition)) {
                return Ok(*first);
            }
        }
        match refusal.filter(|_| fitting.is_empty()) {
            Some((Use::Member(holder, _), size)) => {
                Err(format!("{size} bytes do not fit `{}`", holder.name()))
            }
            Some((Use::Variable(global), size)) => {
                Err(format!("{size} bytes do not fit `{}`", global.name()))
            }
            None => Err("it has several layouts that fit".to_owned()),
        }
    }

    fn fits(&self, place: Use<'g>, candidate: Candidate<'_>) -> bool {
        match place {
            Use::Variable(global) => self.fits_variable(global, candidate),
            Use::Member(holder, member) => self.fits_member(holder, member, candidate),
        }
    }

    fn fits_variable(&self, global: Global<'_>, candidate: Candidate<'_>) -> bool {
        let Some(size) = size_with(global.ty(), candidate.size) else {
            return false;
        };
        let address = global.address().map(|address| ("".into(), address));
        let Some((section, offset)) = address.or_else(|| global.section()) else {
            return true;
        };
        let sizes = self.symbol_sizes.get(&(&*section, offset));
        size == 0 || sizes.is_none_or(|sizes| sizes.contains(&size))
    }

    fn fits_member(
        &self,
        holder: Definition<'g>,
        member: Member<'g>,
        candidate: Candidate<'_>,
    ) -> bool {
        let size = match member.kind() {
            MemberKind::Field => size_with(member.ty(), candidate.size),
            _ => candidate.definition.base_size(),
        };
        let (Some(size), Some(holder_size)) = (size, holder.size()) else {
            return false;
        };
        // The solver of virtual bases finds no layout for a class whose size they do not add up to.
        let Some(offset) = member.offset() else {
            return size <= holder_size;
        };
        let outline = &self.outlines[&holder.id()];
        let first = outline
            .members
            .partition_point(|&(start, _)| start < offset);
        let mut next = outline
            .members
            .partition_point(|&(start, _)| start <= offset);
        let mut end = offset.saturating_add(size);
        // In a union the largest member decides.
        if next - first > 1 || holder.kind() == Kind::Union {
            for &(_, other) in outline.members[first..next]
                .iter()
                .take(limits::LIBRARY_NAMESAKES)
            {
                let other_size = other
                    .size()
                    .or_else(|| self.largest_size(other))
                    .unwrap_or(0);
                end = end.max(offset.saturating_add(other_size));
            }
            next = next.max(outline.members.partition_point(|&(start, _)| start < end));
        }
        let (limit, alignment) = match outline.members.get(next) {
            Some(&(start, next)) => (start, self.alignment_of(next)),
            None if outline.may_have_virtual_bases => return end <= holder_size,
            // An empty class has one byte.
            None => (
                holder_size,
                outline.alignment.max(if end == 0 { 2 } else { 1 }),
            ),
        };
        limit.checked_sub(end).is_some_and(|gap| gap < alignment)
    }

    fn candidates_for(&self, member: Member<'_>) -> Option<&[Candidate<'l>]> {
        let ty = member.ty().innermost();
        matches!(ty.node(), Node::Declared { .. }).then(|| {
            let found = key(ty).and_then(|key| self.candidates.get(&key));
            found.map_or(&[][..], Vec::as_slice)
        })
    }

    fn largest_size(&self, member: Member<'_>) -> Option<u64> {
        let candidates = self.candidates_for(member)?.iter();
        let sizes = candidates.filter_map(|candidate| match member.kind() {
            MemberKind::Field => size_with(member.ty(), candidate.size),
            _ => candidate.definition.base_size(),
        });
        sizes.max()
    }

    fn alignment_of(&self, member: Member<'_>) -> u64 {
        let known = self.alignments.of_member(member);
        let of_declared = match (
            self.candidates_for(member),
            member.ty().innermost().definition(),
        ) {
            (Some(candidates), _) => candidates
                .iter()
                .map(|it| it.alignment)
                .max()
                .unwrap_or(UNKNOWN_ALIGNMENT),
            (None, Some(held)) => self.hidden_alignments.get(&held.id()).copied().unwrap_or(1),
            (None, None) => 1,
        };
        known.max(of_declared)
    }

    /// Fills in what `holders` and their parts get from declared classes, and returns those that may have virtual bases.
    fn inherited(&mut self, holders: &[Definition<'g>]) -> HashSet<TypeId> {
        let placed =
            |class: Definition<'g>| class.members().filter(|member| member.kind().is_placed());
        let parts = |class| placed(class).filter_map(|member| member.ty().innermost().definition());
        let mut with_virtual_bases = HashSet::default();
        for class in post_order(holders.iter().copied(), Definition::id, parts).sorted {
            let alignment = placed(class).map(|member| self.alignment_of(member)).max();
            self.hidden_alignments
                .insert(class.id(), alignment.unwrap_or(1));
            for base in placed(class).filter(|member| member.kind().is_base()) {
                let has_some = match self.candidates_for(base) {
                    Some([]) => true,
                    Some(candidates) => {
                        candidates.iter().any(|it| has_virtual_bases(it.definition))
                    }
                    None => with_virtual_bases.contains(&base.ty().storage().id()),
                };
                if has_some || base.kind().is_virtual_part() {
                    with_virtual_bases.insert(class.id());
                }
            }
        }
        with_virtual_bases
    }

    fn outline(&self, holder: Definition<'g>, with_virtual_bases: &HashSet<TypeId>) -> Outline<'g> {
        let mut members = Vec::new();
        for member in holder.members() {
            let is_empty = member.kind().is_base() && member.size() == Some(0);
            if member.kind().is_placed()
                && !member.kind().is_virtual_part()
                && !is_empty
                && let Some(start) = first_byte(member)
            {
                members.push((start, member));
            }
        }
        members.order_by_key(|&(start, _)| start);
        let of_members = self.hidden_alignments.get(&holder.id()).copied();
        Outline {
            members,
            alignment: self.alignments.of(holder.ty()).max(of_members.unwrap_or(1)),
            may_have_virtual_bases: with_virtual_bases.contains(&holder.id()),
        }
    }
}

fn candidates<'l>(
    declared: &DeclaredClasses<'_>,
    libraries: &'l [Graph],
) -> HashMap<String, Vec<Candidate<'l>>> {
    let mut all = HashMap::<_, Vec<_>>::default();
    for (library, graph) in libraries.iter().enumerate() {
        let mut found = Vec::new();
        for definition in graph.types() {
            if let Some(size) = definition.size()
                && definition.kind() != Kind::Enum
                && definition.placement().reason().is_none()
                && definition.incomplete().is_none()
                && let Some(name) = key(definition.ty())
                && let Some(class) = declared.classes.get(&name)
                && class.is_union == (definition.kind() == Kind::Union)
            {
                found.push((name, definition, size));
            }
        }
        let alignments = Alignments::new(found.iter().map(|&(_, definition, _)| definition));
        for (name, definition, size) in found {
            let known = all.entry(name).or_default();
            if known.len() < limits::LIBRARY_NAMESAKES {
                let alignment = alignments.of(definition.ty());
                known.push(Candidate {
                    library,
                    definition,
                    size,
                    alignment,
                });
            }
        }
    }
    all
}

/// Whether two definitions, and all that they hold, have the same members.
fn is_laid_out_alike(one: Definition<'_>, other: Definition<'_>) -> bool {
    let (ones, others) = (
        dependency_order([one]).sorted,
        dependency_order([other]).sorted,
    );
    ones.len() == others.len()
        && ones
            .into_iter()
            .zip(others)
            .all(|(one, other)| has_same_members(one, other))
}

fn has_virtual_bases(class: Definition<'_>) -> bool {
    class
        .members()
        .any(|member| member.kind().is_virtual_part())
}

/// The storage unit of a bit field may start inside the base before it.
fn first_byte(member: Member<'_>) -> Option<u64> {
    let offset = member.offset()?;
    let bits = Placed::new(member).and_then(|placed| placed.bits());
    let byte_bits = u128::from(member.ty().graph().machine().byte_bits);
    bits.map_or(Some(offset), |bits| {
        (bits.start / byte_bits).try_into().ok()
    })
}

/// The size of `ty` if the declared class in it has `size` bytes. `None` if the file says that it has not.
fn size_with(ty: Type<'_>, size: u64) -> Option<u64> {
    let (mut ty, mut times) = (ty.storage(), 1u64);
    for _ in 0..limits::TYPE_DEPTH {
        match ty.node() {
            Node::Array { element, count } => {
                times = times.checked_mul(count)?;
                ty = ty.graph().get(element).storage();
            }
            Node::SizedArray { size: whole, .. } if whole.checked_rem(size) == Some(0) => {
                return times.checked_mul(whole);
            }
            Node::Declared { .. } => return times.checked_mul(size),
            _ => break,
        }
    }
    None
}

/// Whether two definitions have one size, and their own members the same names and places.
pub(super) fn has_same_members(one: Definition<'_>, other: Definition<'_>) -> bool {
    fn outline(
        class: Definition<'_>,
    ) -> impl Iterator<Item = (MemberKind, &[u8], Option<u64>, Option<u64>)> {
        let placed = class
            .recorded()
            .members()
            .filter(|member| member.kind().is_placed());
        placed.map(|member| {
            (
                member.kind(),
                member.name_bytes(),
                member.offset(),
                member.ty().size(),
            )
        })
    }
    one.size() == other.size() && outline(one).eq(outline(other))
}
