//! Lays out the virtual bases of a class in every way that its footprints allow. An offset is known if they all agree.
//!
//! Two kinds of unrecorded attribute can always be chosen to cancel out, which would leave almost every offset open. So a
//! layout may assume only one kind more than the records force, and an offset that depends on this limit says so.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::class::{Assumed, Class, Classes, Footprint, Host, additions};
use super::empty::Part;
use super::footprint::{self, Partial};
use crate::abi::classes::{self, Answer, Budget, Edits, Why, absent};
use crate::graph::{Definition, TypeId};
use crate::limits;

/// A layout that has got as far as some virtual base.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Layout {
    /// The offsets of the virtual bases that take room of their own.
    offsets: SmallVec<[u64; 4]>,
    /// As the non-virtual part ended, without what it assumed.
    start: Partial,
    now: Partial,
}

/// Where a virtual base lies: `offset` bytes into the `root`th of those that take room, or else into the object.
#[derive(Clone, Copy)]
struct Position {
    root: Option<usize>,
    offset: u64,
}

struct Solver<'a, 'g> {
    classes: &'a Classes<'g>,
    class: &'a Class<'g>,
    /// The virtual bases that take room of their own, in the order of the layout.
    roots: Vec<&'a Class<'g>>,
    /// One for each virtual base.
    positions: Vec<Position>,
}

/// Finds the footprints of a class, and the offsets of its virtual bases. Those of its bases and fields are known.
pub(super) fn measure(
    classes: &mut Classes<'_>,
    definition: Definition<'_>,
    budget: &mut Budget,
    edits: &mut Edits,
) {
    let Some(class) = classes.get(definition.id()) else {
        return;
    };
    let solver = Solver::new(classes, class);
    let layouts = solver
        .as_ref()
        .map_err(Why::clone)
        .and_then(|solver| solver.solve(budget));
    let answer = |index| solver.as_ref().map_err(Why::clone)?.answer(index, &layouts);
    let answers: HashMap<_, _> = class
        .virtual_bases
        .iter()
        .enumerate()
        .map(|(at, it)| (it.class, answer(at)))
        .collect();
    if !answers.is_empty() {
        let answer = |id| {
            answers
                .get(&id)
                .cloned()
                .unwrap_or_else(|| Err(absent(definition.graph().get(id))))
        };
        let unlisted = edits.virtual_bases(
            definition,
            class.virtual_bases.iter().map(|base| base.class),
            answer,
        );
        edits.additions.push(additions(definition, unlisted));
    }
    let footprints = layouts.map(|layouts| match &layouts[..] {
        [] => footprint::any_footprint(class),
        all => footprint::keep_plausible(
            all.iter()
                .flat_map(|it| footprint::footprints(class, it.start, it.now))
                .collect(),
        ),
    });
    let Some(class) = classes.get_mut(definition.id()) else {
        return;
    };
    class.footprints = footprints;
    for base in &mut class.virtual_bases {
        if let Some(Ok((crate::graph::Datum::Offset(offset), _))) = answers.get(&base.class) {
            base.offset = Some(*offset);
        }
    }
}

impl<'a, 'g> Solver<'a, 'g> {
    fn new(classes: &'a Classes<'g>, class: &'a Class<'g>) -> Result<Self, Why> {
        if let Some(why) = &class.missing {
            return Err(why.clone());
        }
        let (graph, bases) = (class.definition.graph(), &class.virtual_bases);
        let (mut roots, mut known) = (Vec::new(), HashMap::<TypeId, Position>::default());
        for base in bases.iter().filter(|base| base.host.is_none()) {
            known.insert(
                base.class,
                Position {
                    root: Some(roots.len()),
                    offset: 0,
                },
            );
            roots.push(
                classes
                    .get(base.class)
                    .ok_or_else(|| absent(graph.get(base.class)))?,
            );
        }
        // A primary base may lie in a virtual base that is itself one.
        let hosts: HashMap<_, _> = bases
            .iter()
            .filter_map(|base| Some((base.class, base.host?)))
            .collect();
        let mut positions = Vec::new();
        for base in bases {
            let (mut next, mut chain) = (Some(base.class), Vec::<(TypeId, Host)>::new());
            while let Some(id) = next.filter(|id| !known.contains_key(id)) {
                let host = hosts
                    .get(&id)
                    .filter(|_| chain.len() < bases.len())
                    .ok_or_else(|| absent(graph.get(id)))?;
                chain.push((id, *host));
                next = host.within;
            }
            let mut position = next.map_or(
                Position {
                    root: None,
                    offset: 0,
                },
                |id| known[&id],
            );
            for (id, host) in chain.into_iter().rev() {
                position.offset = position.offset.saturating_add(host.offset);
                known.insert(id, position);
            }
            positions.push(position);
        }
        Ok(Self {
            classes,
            class,
            roots,
            positions,
        })
    }

    /// The layouts that end at the recorded size, and assume at most one kind more than the simplest of them.
    fn solve(&self, budget: &mut Budget) -> Result<Vec<Layout>, Why> {
        for most in 1..=Assumed::all().count() {
            let layouts = self.assuming(most, budget)?;
            if layouts
                .iter()
                .any(|layout| layout.now.assumed.count() < most)
            {
                return Ok(layouts);
            }
        }
        Ok(Vec::new())
    }

    fn assuming(&self, most: u32, budget: &mut Budget) -> Result<Vec<Layout>, Why> {
        let starts = footprint::non_virtual_part(self.classes, self.class, most, budget)?;
        let start = |now| Layout {
            offsets: SmallVec::new(),
            start: Partial {
                assumed: Assumed::empty(),
                ..now
            },
            now,
        };
        let mut layouts: Vec<_> = starts.into_iter().map(start).collect();
        for &base in &self.roots {
            if base.may_be_empty && !base.is_empty {
                return Err(format!(
                    "`{}` is empty if its fields are `[[no_unique_address]]`",
                    base.definition.name()
                )
                .into());
            }
            let (footprints, mut next, mut collisions) =
                (footprint::as_base(base)?, Vec::new(), HashMap::default());
            budget.spend(layouts.len() * footprints.len() * (1 + self.roots.len() / 4))?;
            for layout in &layouts {
                for &footprint in footprints
                    .iter()
                    .filter(|it| (it.assumed | layout.now.assumed).count() <= most)
                {
                    let Some(offset) =
                        self.offset(layout, base, footprint, &mut collisions, budget)?
                    else {
                        continue;
                    };
                    for now in layout.now.with_base(base, footprint, offset) {
                        let offsets = layout.offsets.iter().copied().chain([offset]).collect();
                        next.extend((now.end <= self.class.size()).then_some(Layout {
                            offsets,
                            now,
                            ..*layout
                        }));
                    }
                }
            }
            next.sort_unstable();
            next.dedup();
            if next.len() > limits::OPEN_LAYOUTS {
                return Err("the records leave too many layouts open".into());
            }
            layouts = next;
        }
        layouts.retain(|layout| layout.now.gives(self.class.size()));
        Ok(layouts)
    }

    /// The first offset at which `base` may follow `layout`, if there is one within the recorded size.
    fn offset(
        &self,
        layout: &Layout,
        base: &Class<'g>,
        footprint: Footprint,
        collisions: &mut HashMap<SmallVec<[u64; 4]>, bool>,
        budget: &mut Budget,
    ) -> Result<Option<u64>, Why> {
        let alignment = footprint.alignment.min(layout.now.packing.bases);
        let aligned = (layout.now.data_end.next_multiple_of(alignment)..self.class.size())
            .step_by(alignment as usize);
        for offset in base.is_empty.then_some(0).into_iter().chain(aligned) {
            budget.spend(1)?;
            if !self.class.holds_empty {
                return Ok(Some(offset));
            }
            let offsets: SmallVec<[u64; 4]> =
                layout.offsets.iter().copied().chain([offset]).collect();
            let collides = match collisions.get(&offsets) {
                Some(&known) => known,
                None => self.last_collides(&offsets, budget)?,
            };
            collisions.insert(offsets, collides);
            if !collides {
                return Ok(Some(offset));
            }
        }
        Ok(None)
    }

    /// Whether the last of the virtual bases at `offsets` would put an empty object where one of its type is.
    fn last_collides(&self, offsets: &[u64], budget: &mut Budget) -> Result<bool, Why> {
        budget.spend(self.class.definition.members().len() + self.positions.len())?;
        let (mut earlier, mut last) = (
            Vec::from_iter(Part::inside(self.classes, self.class, 0)),
            Vec::new(),
        );
        for (base, position) in self.class.virtual_bases.iter().zip(&self.positions) {
            let Some(class) = self
                .classes
                .get(base.class)
                .filter(|class| class.holds_empty)
            else {
                continue;
            };
            let Some(&start) = position.root.map_or(Some(&0), |root| offsets.get(root)) else {
                continue;
            };
            let parts = if position.root == Some(offsets.len() - 1) {
                &mut last
            } else {
                &mut earlier
            };
            parts.push(Part::base(class, start.saturating_add(position.offset)));
        }
        budget.spend(last.len() * earlier.len())?;
        for new in last {
            for &old in &earlier {
                if new.collides(old, self.classes, budget)? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// What `layouts` say of the `index`th virtual base.
    fn answer(&self, index: usize, layouts: &Result<Vec<Layout>, Why>) -> Answer {
        let Position { root, offset } = self.positions[index];
        let Some(root) = root else {
            return classes::offset(offset, true);
        };
        let layouts = layouts.as_ref().map_err(Why::clone)?;
        let least_assumed = layouts
            .iter()
            .map(|layout| layout.now.assumed.count())
            .min();
        let least_assumed = least_assumed.ok_or_else(|| footprint::unexplained(self.class))?;
        let range = |most: u32| {
            let chosen = layouts
                .iter()
                .filter(|layout| layout.now.assumed.count() <= most);
            let offsets = chosen.map(|layout| layout.offsets[root].saturating_add(offset));
            (
                offsets.clone().min().unwrap_or(0),
                offsets.max().unwrap_or(0),
            )
        };
        match (range(u32::MAX), range(least_assumed)) {
            ((least, most), _) if least == most => {
                classes::offset(least, least == 0 || self.is_tight())
            }
            (all, (simplest, other)) => Err(classes::between(
                all,
                (simplest == other).then_some(simplest),
            )),
        }
    }

    /// Whether the class has no byte to spare, so that no attribute can have moved anything.
    fn is_tight(&self) -> bool {
        let mut end = Some(self.class.data_end).filter(|_| !self.class.holds_empty);
        self.roots
            .iter()
            .for_each(|base| end = end.and_then(|end| end.checked_add(base.data_end)));
        end == Some(self.class.size())
    }
}
