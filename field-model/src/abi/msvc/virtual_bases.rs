//! Measuring a class, and placing its virtual bases: which they are, in what order, and what else gives them away.

use foldhash::fast::RandomState;
use foldhash::{HashMap, HashSet};
use indexmap::{IndexMap, IndexSet};

use super::footprint::{self, Assumed, Footprint};
use super::inherited::{Maybe, VirtualBase};
use super::outline::Outline;
use super::placing::{Candidate, DISPLACEMENT, Mode, OffsetRange, Placer, TooOpen};
use super::{Class, Solver};
use crate::abi::classes::{self, Additions, VIRTUAL_BASES, Why, absent};
use crate::abi::overriding::{is_destructor, is_virtual};
use crate::graph::{Definition, Member, MemberFlags, MemberKind, TypeId};

/// How many orders of one class's virtual bases are tried.
const ORDERS: usize = 16;
/// Each takes memory that no record paid for.
const STEPS_PER_UNLISTED_BASE: usize = 256;

type Candidates<'a> = IndexMap<TypeId, Candidate<'a>, RandomState>;
type Order = IndexSet<TypeId, RandomState>;

#[derive(Default)]
struct Solution {
    /// In the first order that fits.
    offsets: IndexMap<TypeId, OffsetRange, RandomState>,
    /// Where some are open: the offsets by the layouts that assume the least.
    simplest: IndexMap<TypeId, OffsetRange, RandomState>,
    order_is_open: bool,
    /// Those whose offsets a record gives.
    recorded: Vec<TypeId>,
    footprints: Vec<Footprint>,
}

impl<'g> Solver<'g> {
    /// Each direct base in turn gives its virtual bases, and then itself if it is virtual. The field list alone will
    /// not do: clang leaves out an indirect virtual base that is also a direct plain one.
    pub(super) fn all_virtual_bases(&mut self, definition: Definition<'g>) -> Vec<VirtualBase> {
        let mut all = Order::default();
        for base in definition.bases() {
            let count = self
                .class(base)
                .map_or(0, |class| class.virtual_bases.len());
            if count > 0 && self.budget.spend(count).is_ok() {
                all.extend(
                    self.class(base)
                        .into_iter()
                        .flat_map(|class| &class.virtual_bases)
                        .map(|base| base.class),
                );
            }
            all.extend((base.kind() == MemberKind::VirtualBase).then(|| base.ty().id()));
        }
        all.extend(
            definition
                .members_of(VIRTUAL_BASES)
                .map(|base| base.ty().id()),
        );
        let unlisted = all
            .len()
            .saturating_sub(definition.members_of(VIRTUAL_BASES).count());
        _ = self.budget.spend(unlisted * STEPS_PER_UNLISTED_BASE);
        all.into_iter()
            .map(|base| VirtualBase::new(base, Maybe::Perhaps))
            .collect()
    }

    fn virtual_bases(&self, definition: Definition<'g>) -> &[VirtualBase] {
        self.classes
            .get(&definition.id())
            .map_or(&[], |class| &class.virtual_bases)
    }

    pub(super) fn measure(&mut self, definition: Definition<'g>) {
        let has_virtual_bases = !self.virtual_bases(definition).is_empty();
        let methods: Vec<_> = if has_virtual_bases {
            definition.members().filter(|&m| is_virtual(m)).collect()
        } else {
            Vec::new()
        };
        let methods: Vec<_> = methods
            .into_iter()
            .map(|method| (method, self.signatures.of(method)))
            .collect();
        let mut steps = 0;
        let solution = self
            .budget
            .spend(1)
            .map_err(Why::from)
            .and_then(|()| self.outline(definition))
            .and_then(|outline| {
                if has_virtual_bases {
                    return self.solve(definition, &outline, &methods, &mut steps);
                }
                Ok(Solution {
                    footprints: outline.footprints(&mut steps),
                    ..Solution::default()
                })
            });
        _ = self.budget.spend(steps);
        if has_virtual_bases {
            self.record_offsets(definition, &solution);
        }

        let (virtual_bases, order_is_open, footprints) = match solution {
            Ok(solution) => (
                solution.offsets.values().map(|range| range.base).collect(),
                solution.order_is_open,
                Ok(solution.footprints),
            ),
            Err(why) => (
                self.virtual_bases(definition).to_vec(),
                has_virtual_bases,
                Err(why),
            ),
        };
        // Where the simplest footprints differ, the bytes between them are padding in each.
        let base_size = match &footprints {
            Ok(footprints) => footprints
                .iter()
                .map(|footprint| (footprint.assumed.count(), footprint.size))
                .min()
                .map(|(_, size)| size),
            Err(_) if has_virtual_bases => Some(self.data_end(definition)),
            Err(_) => definition.size(),
        };
        let is_empty = !has_virtual_bases && base_size == Some(0);
        let may_start_empty = is_empty
            || self
                .first_base(definition)
                .is_some_and(|base| base.may_start_empty);
        let may_end_empty =
            is_empty || self.may_end_empty(definition, &virtual_bases, order_is_open);
        if let Some(class) = self.classes.get_mut(&definition.id()) {
            class.base_size = class.base_size.or(base_size);
            (class.virtual_bases, class.order_is_open, class.footprints) =
                (virtual_bases, order_is_open, Some(footprints));
            (class.may_start_empty, class.may_end_empty) = (may_start_empty, may_end_empty);
        }
    }

    /// The plain bases in the order of the layout: those that start with a vtable pointer come first.
    fn plain_bases(&self, definition: Definition<'g>) -> impl Iterator<Item = &Class> {
        let bases = definition
            .members_of(&[MemberKind::Base])
            .filter_map(|base| self.class(base));
        bases
            .clone()
            .filter(|base| base.table.is_some())
            .chain(bases.filter(|base| base.table.is_none()))
    }

    fn first_base(&self, definition: Definition<'g>) -> Option<&Class> {
        self.plain_bases(definition).next()
    }

    /// MSVC asks only the last base or field that is of a class, whatever scalars follow it.
    fn may_end_empty(
        &self,
        definition: Definition<'g>,
        virtual_bases: &[VirtualBase],
        order_is_open: bool,
    ) -> bool {
        let ends_empty = |base: &VirtualBase| {
            self.classes
                .get(&base.class)
                .is_some_and(|class| class.may_end_empty)
        };
        match virtual_bases {
            [] => {
                let fields = definition.fields().filter_map(|field| self.class(field));
                self.plain_bases(definition)
                    .chain(fields)
                    .last()
                    .is_some_and(|last| last.may_end_empty)
            }
            [.., last] if !order_is_open => ends_empty(last),
            _ => virtual_bases.iter().any(ends_empty),
        }
    }

    fn record_offsets(&mut self, definition: Definition<'g>, solution: &Result<Solution, Why>) {
        let all: Vec<_> = self
            .virtual_bases(definition)
            .iter()
            .map(|base| base.class)
            .collect();
        // With no byte to spare, no attribute can have moved anything.
        let sizes = all
            .iter()
            .copied()
            .chain([definition.id()])
            .map(|id| self.classes.get(&id).map(|it| it.least_size));
        let is_tight = sizes.fold(0, |sum: u64, size| sum.saturating_add(size.unwrap_or(0)))
            >= definition.size().unwrap_or(0);
        let (graph, drops_pointer, mut displacements) =
            (self.graph, self.shares_pointer(definition), Vec::new());
        let bases = self.edits.virtual_bases(definition, all.into_iter(), |id| {
            let Solution {
                offsets,
                simplest,
                recorded,
                ..
            } = solution.as_ref().map_err(Why::clone)?;
            let &OffsetRange { least, most, base } =
                offsets.get(&id).ok_or_else(|| absent(graph.get(id)))?;
            if least != most {
                let simplest = simplest.get(&id).filter(|range| range.least == range.most);
                return Err(classes::between(
                    (least, most),
                    simplest.map(|range| range.least),
                ));
            }
            displacements.extend((base.is_displaced == Maybe::Yes).then(|| least - DISPLACEMENT));
            classes::offset(least, is_tight || recorded.contains(&id))
        });
        displacements.sort_unstable();
        self.edits.additions.push(Additions {
            class: definition.id(),
            bases,
            displacements,
            drops_pointer,
        });
    }

    fn solve(
        &self,
        definition: Definition<'g>,
        outline: &Outline,
        methods: &[(Member<'g>, u64)],
        steps: &mut usize,
    ) -> Result<Solution, Why> {
        let too_open = || Why::from("the records leave too many layouts open");
        let candidates = self.candidates(definition, methods, steps)?;
        let orders = self
            .orders(definition, steps)
            .ok_or("the records leave the order of the virtual bases open")?;
        let usual_mode = if constructors(definition)
            .chain(destructors(definition))
            .any(is_written)
        {
            Mode::Overridden
        } else {
            Mode::Inherited
        };
        let mut assuming = |assumptions| -> Result<Solution, Why> {
            let starts = outline.non_virtual_footprints(assumptions, steps);
            let placer = Placer {
                outline,
                starts: &starts,
                usual_mode,
                assumptions,
            };
            let mut solution = Solution::default();
            for order in &orders {
                let bases: Option<Vec<_>> = order.iter().map(|base| candidates.get(base)).collect();
                let bases = bases.filter(|bases| bases.len() == candidates.len());
                let bases = bases.ok_or("its virtual bases are not those of its bases")?;
                let Some(placed) = placer.place(&bases, steps).map_err(|TooOpen| too_open())?
                else {
                    continue;
                };
                solution.order_is_open = !solution.footprints.is_empty();
                solution.footprints.extend(placed.footprints);
                for range in placed.offsets {
                    solution
                        .offsets
                        .entry(range.base.class)
                        .and_modify(|known| known.widen(&range))
                        .or_insert(range);
                }
            }
            Ok(solution)
        };
        for assumptions in Assumed::limits() {
            let mut solution = assuming(assumptions)?;
            if let Some(least) = Assumed::settled(&solution.footprints, assumptions) {
                if solution
                    .offsets
                    .values()
                    .any(|range| range.least != range.most)
                {
                    solution.simplest = assuming(least).unwrap_or_default().offsets;
                }
                solution.recorded.extend(
                    candidates
                        .iter()
                        .filter(|(_, it)| it.offset.is_some())
                        .map(|(&id, _)| id),
                );
                return Ok(Solution {
                    footprints: footprint::keep_plausible(solution.footprints),
                    ..solution
                });
            }
        }
        Err(format!(
            "no layout by MSVC's rules gives `{}` its recorded size",
            definition.name()
        )
        .into())
    }

    fn candidates(
        &self,
        definition: Definition<'g>,
        methods: &[(Member<'g>, u64)],
        steps: &mut usize,
    ) -> Result<Candidates<'_>, Why> {
        let mut candidates = Candidates::default();
        for &VirtualBase { class: id, .. } in self.virtual_bases(definition) {
            let Some(
                class @ Class {
                    footprints: Some(footprints),
                    ..
                },
            ) = self.classes.get(&id)
            else {
                return Err(absent(self.graph.get(id)));
            };
            let footprints = footprints.as_deref().map_err(Why::clone)?;
            let candidate = Candidate {
                inherited: VirtualBase::new(id, Maybe::No),
                footprints,
                is_overridden: Maybe::No,
                has_table: class.table.is_some(),
                may_start_empty: class.may_start_empty,
                may_end_empty: class.may_end_empty,
                offset: None,
            };
            candidates.insert(id, candidate);
        }
        for base in definition
            .bases()
            .filter_map(|base| self.class(base))
            .flat_map(|base| &base.virtual_bases)
        {
            *steps += 1;
            if let Some(Candidate { inherited, .. }) = candidates.get_mut(&base.class) {
                inherited.is_displaced = inherited.is_displaced.max(base.is_displaced);
                inherited.footprints &= base.footprints;
            }
        }

        for (base, offset) in self.records.virtual_base_offsets(definition) {
            candidates
                .entry(base)
                .and_modify(|candidate| candidate.offset = Some(offset));
        }

        let mut is_overridden = Maybe::No;
        let mut seen = HashSet::default();
        for &(method, signature) in methods {
            let slots = self.classes[&definition.id()]
                .methods
                .get(&signature)
                .map_or(&[][..], |slots| slots);
            let displaces =
                !is_destructor(method) && !method.flags().contains(MemberFlags::ABSTRACT);
            if displaces && slots.is_empty() {
                is_overridden = Maybe::Perhaps;
            }
            for slot in slots.iter().take(if seen.insert(signature) {
                usize::MAX
            } else {
                0
            }) {
                let Some(candidate) = slot.within.and_then(|base| candidates.get_mut(&base)) else {
                    continue;
                };
                candidate.is_overridden = candidate.is_overridden.max(displaces.into());
                // `this` points at the vtable pointer, or for a destructor at the virtual base that holds it.
                if slots.len() == 1 {
                    let adjustment =
                        u64::try_from(self.records.method(method.ty()).this_adjustment).ok();
                    let within = if is_destructor(method) {
                        0
                    } else {
                        slot.offset
                    };
                    candidate.offset = candidate.offset.or(adjustment
                        .and_then(|at| at.checked_sub(within))
                        .filter(|&at| at > 0));
                }
            }
        }
        for candidate in candidates
            .values_mut()
            .filter(|_| is_overridden != Maybe::No)
        {
            candidate.is_overridden = candidate.is_overridden.max(is_overridden);
        }
        Ok(candidates)
    }

    /// The orders in which the virtual bases may lie: each direct base in turn gives its own, and then itself.
    fn orders(&self, definition: Definition<'g>, steps: &mut usize) -> Option<Vec<Order>> {
        let direct: Vec<_> = definition
            .bases()
            .map(|base| Some((base, self.class(base)?)))
            .collect::<Option<_>>()?;
        if direct.iter().any(|(_, class)| class.order_is_open) {
            return None;
        }
        let is_virtual = |base: Member<'_>| base.kind() == MemberKind::VirtualBase;
        let mut expand = |bases: &mut dyn Iterator<Item = &(Member<'g>, &Class)>| {
            let mut order = Order::default();
            for &(base, class) in bases {
                *steps += class.virtual_bases.len();
                order.extend(class.virtual_bases.iter().map(|base| base.class));
                order.extend(is_virtual(base).then(|| base.ty().id()));
            }
            order
        };
        // clang lists the bases as they were declared. MSVC, which always lists constructors and marks them as
        // having virtual bases, may list the plain ones first.
        let is_as_declared = !direct.is_sorted_by_key(|&(base, _)| is_virtual(base))
            || constructors(definition)
                .all(|method| self.records.method(method.ty()).is_plain_constructor);
        if is_as_declared
            || self.virtual_bases(definition).len() > definition.members_of(VIRTUAL_BASES).count()
        {
            return Some(vec![expand(&mut direct.iter())]);
        }

        // The vbtable is in the order of the layout, but for the part that it shares with a base, which comes first.
        let indexes: HashMap<_, _> = definition
            .members_of(VIRTUAL_BASES)
            .map(|base| (base.ty().id(), base.slot()))
            .collect();
        let mut table: Order = definition
            .members_of(VIRTUAL_BASES)
            .map(|base| base.ty().id())
            .collect();
        table.sort_by_key(|base| indexes[base]);
        let Some(shared) = direct
            .iter()
            .find(|&&(base, class)| !is_virtual(base) && !class.virtual_bases.is_empty())
        else {
            return Some(vec![table]);
        };
        let virtuals: Vec<_> = direct
            .iter()
            .filter(|&&(base, _)| is_virtual(base))
            .collect();
        if virtuals.len() >= ORDERS {
            return None;
        }
        let inherited = expand(&mut std::iter::once(shared));
        let mut orders = Vec::<Order>::new();
        for before in 0..=virtuals.len() {
            let mut order = expand(&mut virtuals[..before].iter().copied().chain([shared]));
            order.extend(&table);
            let own = order.iter().filter(|base| !inherited.contains(*base));
            if own.is_sorted_by_key(|base| indexes.get(base))
                && !orders.iter().any(|known| known.iter().eq(&order))
            {
                orders.push(order);
            }
        }
        Some(orders)
    }
}

fn constructors(class: Definition<'_>) -> impl Iterator<Item = Member<'_>> {
    // MSVC repeats the template arguments in a constructor's name, and clang does not.
    let stem = |name: &str| name.split('<').next().unwrap_or_default().to_owned();
    let name = stem(crate::names::query::short_name(&class.name()));
    class
        .methods()
        .filter(move |method| method.name().split('<').next() == Some(&name))
}

fn destructors(class: Definition<'_>) -> impl Iterator<Item = Member<'_>> {
    class.methods().filter(|&method| is_destructor(method))
}

fn is_written(method: Member<'_>) -> bool {
    !method.flags().contains(MemberFlags::GENERATED)
}
