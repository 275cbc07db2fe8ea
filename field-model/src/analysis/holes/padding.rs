//! Ranks types by their padding.

use std::cmp::Reverse;

use foldhash::HashSet;

use super::filter::{Chosen, HoleFilter};
use super::verdict::verdict;
use crate::analysis::budget::{Judgement, judge_on_each_runtime, judge_waste};
use crate::analysis::reorder::{Reorderer, Reorderers};
use crate::graph::{Definition, Graph, Kind, TypeId};
use crate::keyword::keywords;
use crate::layout::Padding;
use crate::sorting::{Sort, prefix};
use crate::verdict::{Inputs, Policy, Remedy, Verdict};
use crate::{Runtime, parallel};

const TYPES_PER_JOB: usize = 256;

keywords! {
    /// The orders of [`Holes`]. Each has the most bytes first.
    #[derive(Default)]
    pub enum HoleOrder {
        /// By the bytes that reordering saves, apart from deliberate padding, and then by the waste.
        #[default]
        Saves = "saves",
        /// By the bytes of padding.
        Waste = "waste",
        /// By the size of the type.
        Size = "size",
        /// By what an instance of a .NET class takes on the heap.
        Heap = "heap",
    }
}

/// What one type wastes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Waste<'g> {
    /// The type. If it depends on the runtime, this is the layout that wastes most.
    pub definition: Definition<'g>,
    /// The runtimes that have that layout, if others do not.
    pub runtimes: Vec<Runtime>,
    /// Its holes and tail padding.
    pub padding: Padding,
    /// The bytes that the best order of its fields would save; `None` if it cannot be reordered.
    pub saved: Option<u64>,
}

impl Waste<'_> {
    /// What an instance takes on the heap, if it is a .NET class.
    pub fn heap_size(&self) -> Option<u64> {
        heap_size(self.definition)
    }

    fn is_any(&self) -> bool {
        self.padding.bytes() > 0 || self.padding.bits > 0
    }

    /// Sets its deliberate padding apart, and finds what reordering saves.
    fn examine(&mut self, reorderer: &Reorderer) {
        let Ok((size, members)) = self.definition.placed() else {
            return;
        };
        let measured = std::mem::take(&mut self.padding);
        self.padding = reorderer
            .alignments
            .set_deliberate_apart(measured, size, &members);
        if self.is_any() {
            self.saved = reorderer.saving_of(self.definition, size, members);
        }
    }
}

fn heap_size(definition: Definition<'_>) -> Option<u64> {
    definition
        .heap_size()
        .filter(|_| definition.kind() != Kind::Struct)
}

/// The padding of `ty`, or why that is unknown. If it depends on the runtime, the most of any known layout.
fn measure(ty: Definition<'_>) -> Result<Waste<'_>, String> {
    let mut worst: Option<Waste<'_>> = None;
    for layout in ty.runtime_layouts() {
        if let Ok(mut waste) = layout.definition.and_then(measure)
            && worst
                .as_ref()
                .is_none_or(|it| it.padding.bytes() < waste.padding.bytes())
        {
            waste.runtimes = layout.runtimes;
            worst = Some(waste);
        }
    }
    if let Some(worst) = worst {
        return Ok(worst);
    }
    let (size, members) = ty.placed()?;
    Ok(Waste {
        definition: ty,
        runtimes: Vec::new(),
        padding: Padding::of(size, &members),
        saved: None,
    })
}

/// Those of `types` that have padding, and those whose padding is unknown, with the reason.
fn measure_all<'g>(types: &[Definition<'g>]) -> (Vec<Waste<'g>>, Vec<(Definition<'g>, String)>) {
    let (mut with_padding, mut unknown) = (Vec::new(), Vec::new());
    for &ty in types {
        match measure(ty) {
            Ok(waste) if waste.is_any() => with_padding.push(waste),
            Ok(_) => {}
            Err(why) => unknown.push((ty, why)),
        }
    }
    (with_padding, unknown)
}

/// The types that have padding, worst first.
#[derive(Debug)]
pub struct Holes<'g> {
    pub(crate) inputs: Inputs<'g>,
    chosen: Chosen<'g>,
    ranked: Vec<Waste<'g>>,
    unknown: Vec<(Definition<'g>, String)>,
    shown: usize,
    pub(crate) order: HoleOrder,
    verdict: Option<Verdict>,
}

impl Graph {
    /// Ranks its types by the bytes that reordering would save. [`Holes::of`] does it for several graphs.
    pub fn holes(&self, filter: &HoleFilter) -> Holes<'_> {
        Holes::of(self, filter)
    }

    /// The structs that stand for the variants of Rust enums. Their gaps hold the tag and other variants' fields.
    pub(crate) fn variant_types(&self) -> HashSet<TypeId> {
        let mut types = HashSet::default();
        for definition in self.types().filter(|definition| definition.has_variants()) {
            types.extend(definition.variants().map(|variant| variant.payload().id()));
            types.extend(definition.fields().map(|field| field.ty().id()));
        }
        types
    }
}

impl<'g> Holes<'g> {
    /// Ranks the types of `inputs` by what reordering would save. A type that is recorded several times counts once.
    pub fn of(inputs: impl Into<Inputs<'g>>, filter: &HoleFilter) -> Self {
        Self::of_inputs(inputs.into(), filter)
    }

    fn of_inputs(inputs: Inputs<'g>, filter: &HoleFilter) -> Self {
        let graphs = inputs.graphs;
        let mut variants = HashSet::default();
        for graph in graphs {
            variants.extend(
                graph
                    .variant_types()
                    .into_iter()
                    .filter_map(|id| graph.definition(id)),
            );
        }
        let chosen = filter.choose(graphs, |ty| {
            !ty.has_no_bytes() && ty.kind() != Kind::Enum && !variants.contains(&ty)
        });
        let measured = parallel::jobs(chosen.types.chunks(TYPES_PER_JOB), measure_all);
        let mut ranked = Vec::with_capacity(measured.iter().map(|(any, _)| any.len()).sum());
        let mut unknown = Vec::new();
        for (with_padding, without_layout) in measured {
            ranked.extend(with_padding);
            unknown.extend(without_layout);
        }
        // Types are ranked as they are on one runtime or another, and each has a graph of its own.
        ranked.order_by_key(|waste| waste.runtimes.first().copied());
        for of_one_graph in
            ranked.chunk_by_mut(|a, b| std::ptr::eq(a.definition.graph(), b.definition.graph()))
        {
            let reorderer = Reorderer::new(of_one_graph.iter().map(|waste| waste.definition));
            parallel::for_each(of_one_graph, |waste| waste.examine(&reorderer));
        }
        ranked.retain(Waste::is_any);
        let order = HoleOrder::Saves;
        let holes = Self {
            inputs,
            chosen,
            ranked,
            unknown,
            shown: usize::MAX,
            order,
            verdict: None,
        };
        holes.sorted_by(order)
    }

    /// The same ranking in another order.
    #[must_use]
    pub fn sorted_by(mut self, order: HoleOrder) -> Self {
        self.order = order;
        self.ranked.order_by_cached_key(
            |Waste {
                 definition,
                 padding,
                 saved,
                 ..
             }| {
                let first = match order {
                    HoleOrder::Saves => padding.waste_among(saved.unwrap_or(0)),
                    HoleOrder::Waste => 0,
                    HoleOrder::Heap => heap_size(*definition).unwrap_or(0),
                    HoleOrder::Size => definition.size().unwrap_or(0),
                };
                let name = definition.name_bytes();
                (
                    Reverse((first, padding.bytes(), *saved, padding.bits)),
                    prefix(name),
                    name,
                )
            },
        );
        self
    }

    /// Every type that has padding, worst first.
    pub fn ranked(&self) -> &[Waste<'g>] {
        &self.ranked
    }

    /// How many types had a layout to examine.
    pub fn examined(&self) -> usize {
        self.chosen.types.len() - self.unknown.len()
    }

    /// How many types the filter left out.
    pub fn not_chosen(&self) -> usize {
        self.chosen.others
    }

    /// The types whose padding is unknown, each with the reason. See [`Definition::least_padding`].
    pub fn unknown(&self) -> impl ExactSizeIterator<Item = (Definition<'g>, &str)> {
        self.unknown
            .iter()
            .map(|(definition, why)| (*definition, why.as_str()))
    }

    /// Lets the reports list only the worst `count` types. Their totals still cover all.
    #[must_use]
    pub fn top(self, count: usize) -> Self {
        Self {
            shown: count,
            ..self
        }
    }

    /// The types that the reports list.
    pub(crate) fn shown(&self) -> &[Waste<'g>] {
        &self.ranked[..self.shown.min(self.ranked.len())]
    }

    /// Makes it a check that no chosen type wastes more than `limit` bytes. A layout that is known in part is judged by
    /// the least and the most that it can waste. Without a limit, the check is only that every layout is known.
    #[must_use]
    pub fn checked(mut self, limit: Option<u64>, policy: &Policy) -> Self {
        let reorderers = Reorderers::new(&self.chosen.types);
        let judge = |ty: Definition<'g>, _| match limit {
            Some(limit) => judge_waste(ty, limit, &reorderers),
            None => match ty.placed() {
                Ok(_) => Judgement::Kept,
                Err(why) => Judgement::without_layout(ty, why),
            },
        };
        let mut judgements: Vec<(Definition<'g>, Judgement)> = Vec::new();
        for &ty in &self.chosen.types {
            judgements.push((ty, judge_on_each_runtime(ty, &judge)));
        }
        judgements.order_by_key(|(ty, _)| ty.name_bytes());
        // An enum has no padding. Any other type that was named and is not ranked has none that could be measured.
        for ty in self.chosen.named_in_vain() {
            if ty.kind() != Kind::Enum {
                judgements.push((ty, why_unranked(ty)));
            }
        }
        self.verdict = Some(verdict(
            self.inputs,
            &self.chosen,
            "max-waste",
            &[],
            judgements,
            policy,
        ));
        self
    }

    /// Whether it passes and why not, once it is [`checked`](Self::checked).
    pub fn verdict(&self) -> Option<&Verdict> {
        self.verdict.as_ref()
    }

    /// Whether it was made from several files, so that each line must name one.
    pub(crate) fn names_files(&self) -> bool {
        self.inputs.graphs.len() > 1
    }

    /// The bytes that all ranked types waste, and the bytes that reordering them saves.
    pub(crate) fn totals(&self) -> (u64, u64) {
        self.ranked.iter().fold((0, 0), |(wasted, saved), waste| {
            (
                waste.padding.bytes().saturating_add(wasted),
                waste.saved.unwrap_or(0).saturating_add(saved),
            )
        })
    }
}

fn why_unranked(ty: Definition<'_>) -> Judgement {
    match ty.placement().reason() {
        Some(reason) => Judgement::without_layout(ty, reason.message.clone()),
        None => Judgement::DoesNotApply {
            why: "it is a variant, whose gaps hold the tag".to_owned(),
            remedy: Remedy::new("name its enum"),
        },
    }
}
