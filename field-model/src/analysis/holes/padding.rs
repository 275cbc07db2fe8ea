//! Ranks types by their padding.

use std::cmp::Reverse;

use foldhash::HashSet;
use rayon::iter::Either;
use rayon::prelude::*;

use super::filter::{Chosen, HoleFilter};
use super::verdict::HoleVerdict;
use crate::analysis::reorder::Reorderer;
use crate::graph::{Definition, Graph, Kind, TypeId};
use crate::keyword::keywords;
use crate::layout::Padding;
use crate::{Error, ErrorKind, Result};

keywords! {
    /// The orders of [`Holes`]. Each has the most bytes first.
    #[derive(Default)]
    pub enum HoleOrder {
        /// By the bytes that reordering saves, and then by the padding.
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
    /// The type.
    pub definition: Definition<'g>,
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
}

fn heap_size(definition: Definition<'_>) -> Option<u64> {
    definition
        .heap_size()
        .filter(|_| definition.kind() != Kind::Struct)
}

/// The types that have padding, worst first.
#[derive(Debug)]
pub struct Holes<'g> {
    graphs: &'g [Graph],
    chosen: Chosen<'g>,
    ranked: Vec<Waste<'g>>,
    unknown: Vec<(Definition<'g>, String)>,
    shown: usize,
    pub(crate) order: HoleOrder,
}

impl Graph {
    /// Ranks its types by their bytes of padding, and says what reordering would save.
    pub fn holes(&self, filter: &HoleFilter) -> Holes<'_> {
        Holes::of(std::slice::from_ref(self), filter).sorted_by(HoleOrder::Waste)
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
    /// Ranks the types of `graphs` by what reordering would save. A type that is recorded several times counts once.
    pub fn of(graphs: &'g [Graph], filter: &HoleFilter) -> Self {
        let variants = |graph: &'g Graph| {
            graph
                .variant_types()
                .into_iter()
                .filter_map(|id| graph.definition(id))
        };
        let variants: HashSet<_> = graphs.iter().flat_map(variants).collect();
        let chosen = filter.choose(graphs, |ty| {
            !ty.has_no_bytes() && ty.kind() != Kind::Enum && !variants.contains(&ty)
        });
        let (mut ranked, unknown): (Vec<_>, Vec<_>) =
            chosen
                .types
                .par_iter()
                .partition_map(|&definition| match definition.placed() {
                    Ok((size, members)) => Either::Left(Waste {
                        definition,
                        padding: Padding::of(size, &members),
                        saved: None,
                    }),
                    Err(why) => Either::Right((definition, why)),
                });
        ranked.retain(|waste| waste.padding.bytes() > 0 || waste.padding.bits > 0);
        for of_one_graph in
            ranked.chunk_by_mut(|a, b| std::ptr::eq(a.definition.graph(), b.definition.graph()))
        {
            let reorderer = Reorderer::new(of_one_graph.iter().map(|waste| waste.definition));
            of_one_graph
                .par_iter_mut()
                .for_each(|waste| waste.saved = reorderer.saving(waste.definition));
        }
        Self {
            graphs,
            chosen,
            ranked,
            unknown,
            shown: usize::MAX,
            order: HoleOrder::Saves,
        }
        .sorted_by(HoleOrder::Saves)
    }

    /// The same ranking in another order.
    #[must_use]
    pub fn sorted_by(mut self, order: HoleOrder) -> Self {
        self.order = order;
        self.ranked.par_sort_by_cached_key(
            |Waste {
                 definition,
                 padding,
                 saved,
             }| {
                let first = match order {
                    HoleOrder::Saves => saved.unwrap_or(0),
                    HoleOrder::Waste => 0,
                    HoleOrder::Heap => heap_size(*definition).unwrap_or(0),
                    HoleOrder::Size => definition.size().unwrap_or(0),
                };
                (
                    Reverse((first, padding.bytes(), *saved, padding.bits)),
                    definition.name_bytes(),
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

    /// The types that waste more than `limit` bytes. It is an error if types were chosen and none has a known layout.
    /// [`verdict`](Self::verdict) also looks at the types whose layout is known in part.
    pub fn over(&self, limit: u64) -> Result<Vec<&Waste<'g>>> {
        if let Some((first, why)) = self.unknown.first().filter(|_| self.examined() == 0) {
            let message = format!(
                "no layout to compare with the limit; `{}`: {why}",
                first.name()
            );
            return Err(Error::new(ErrorKind::UnknownLayout, message));
        }
        Ok(self
            .ranked
            .iter()
            .filter(|waste| waste.padding.bytes() > limit)
            .collect())
    }

    /// Whether no type wastes more than `limit` bytes. A type whose layout is known in part is over the limit if the
    /// gaps between its known members are.
    ///
    /// The check also fails if a pattern is the name of a type that could not be judged or, if it is `strict`, if any
    /// chosen type could not be. Otherwise it is an error if types were chosen and none could be judged.
    pub fn verdict(&self, limit: u64, strict: bool) -> Result<HoleVerdict> {
        let sentence = |ty: Definition<'_>, how: &str, bytes: u64| {
            format!(
                "`{}` wastes {how}{bytes} bytes, over the limit of {limit}",
                ty.source_name()
            )
        };
        let (partly, unknown): (Vec<_>, Vec<_>) = self
            .unknown
            .iter()
            .cloned()
            .partition(|(ty, _)| ty.least_padding() > limit);
        let whole = self.over(limit).or_else(|error| {
            if partly.is_empty() && !strict {
                Err(error)
            } else {
                Ok(Vec::new())
            }
        })?;
        let whole = whole
            .iter()
            .map(|waste| sentence(waste.definition, "", waste.padding.bytes()));
        let over = whole
            .chain(
                partly
                    .iter()
                    .map(|(ty, _)| sentence(*ty, "at least ", ty.least_padding())),
            )
            .collect();

        // An enum has no padding. Any other type that was named and is not ranked has none that could be measured.
        let ranked: HashSet<_> = self.chosen.types.iter().map(|ty| ty.name_bytes()).collect();
        let unranked = self
            .chosen
            .named
            .iter()
            .filter(|ty| ty.kind() != Kind::Enum && !ranked.contains(ty.name_bytes()));
        let mut unranked = Vec::from_iter(unranked.map(|&ty| match ty.placement().reason() {
            Some(reason) => (ty, reason.message.clone()),
            None => (
                ty,
                "it is a variant, whose gaps hold the tag; name its enum".to_owned(),
            ),
        }));
        unranked.sort_by_key(|(ty, _)| ty.name_bytes());
        Ok(HoleVerdict::new(
            over,
            &self.chosen,
            unknown.into_iter().chain(unranked),
            strict.then_some(self.graphs),
        ))
    }

    /// Whether it was made from several files, so that each line must name one.
    pub(crate) fn names_files(&self) -> bool {
        self.graphs.len() > 1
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

#[cfg(feature = "nano")]
impl crate::inspect::flash::FlashUsage {
    /// Whether the images together take more than `limit` bytes.
    pub fn is_over(&self, limit: u64) -> bool {
        self.size() > limit
    }
}
