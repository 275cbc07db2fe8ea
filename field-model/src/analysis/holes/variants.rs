//! Ranks Rust enums by how unequal their variants are, and futures by their size.

use std::cmp::Reverse;

use super::filter::{Chosen, HoleFilter};
use super::verdict::HoleVerdict;
use crate::graph::{Definition, Graph, Variant};
use crate::keyword::keywords;
use crate::layout::VariantSizes;
use crate::names::files_named;
use crate::{Error, ErrorKind, Result};

keywords! {
    /// What a [`VariantRanking`] ranks.
    pub enum VariantMeasure {
        /// Enums, by how many more bytes the largest variant holds than the smallest.
        EnumSpread = "spread",
        /// Futures, by their size.
        FutureSize = "size",
    }
}

/// One enum or future in a [`VariantRanking`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct VariantWaste<'g> {
    /// The enum or future.
    pub definition: Definition<'g>,
    /// What it is ranked by.
    pub bytes: u64,
    /// The bytes that each variant or state holds.
    pub sizes: VariantSizes,
    /// The one that holds most.
    pub largest: Variant<'g>,
}

/// Rust enums or futures, worst first.
#[derive(Debug)]
pub struct VariantRanking<'g> {
    graphs: &'g [Graph],
    measure: VariantMeasure,
    chosen: Chosen<'g>,
    ranked: Vec<VariantWaste<'g>>,
    unknown: Vec<(Definition<'g>, String)>,
    shown: usize,
}

impl VariantMeasure {
    /// What it ranks.
    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::EnumSpread => "enum",
            Self::FutureSize => "future",
        }
    }

    fn applies(self, ty: Definition<'_>) -> bool {
        ty.has_variants() && ty.is_future() == (self == Self::FutureSize)
    }

    fn of(self, definition: Definition<'_>) -> Option<VariantWaste<'_>> {
        let sizes = definition
            .variant_sizes()
            .filter(|_| definition.incomplete().is_none())?;
        let largest = definition.variants().nth(
            sizes
                .sizes
                .iter()
                .position(|&size| size == sizes.largest())?,
        )?;
        let bytes = if self == Self::EnumSpread {
            sizes.spread()
        } else {
            definition.size()?
        };
        Some(VariantWaste {
            definition,
            bytes,
            sizes,
            largest,
        })
    }
}

impl<'g> VariantRanking<'g> {
    /// Ranks the enums with data, or the futures, that `filter` accepts. It is an error if there is none.
    pub fn of(graphs: &'g [Graph], filter: &HoleFilter, measure: VariantMeasure) -> Result<Self> {
        let chosen = filter.choose(graphs, |ty| measure.applies(ty));
        if chosen.types.is_empty() {
            let (noun, files) = (measure.noun(), files_named(&Vec::from_iter(graphs)));
            let with_data = if measure == VariantMeasure::EnumSpread {
                " with data"
            } else {
                ""
            };
            return Err(Error::new(
                ErrorKind::NotFound,
                format!("no chosen type in {files} is a Rust {noun}{with_data}"),
            ));
        }
        let (mut ranked, mut unknown) = (Vec::new(), Vec::new());
        for &ty in &chosen.types {
            match measure.of(ty) {
                Some(waste) => ranked.push(waste),
                None => unknown.push((
                    ty,
                    ty.missing_members()
                        .unwrap_or("the size of a variant is unknown".to_owned()),
                )),
            }
        }
        ranked.sort_by_cached_key(|it| {
            (
                Reverse((it.bytes, it.definition.size())),
                it.definition.source_name(),
            )
        });
        Ok(Self {
            graphs,
            measure,
            chosen,
            ranked,
            unknown,
            shown: usize::MAX,
        })
    }

    /// What it ranks.
    pub fn measure(&self) -> VariantMeasure {
        self.measure
    }

    /// Every chosen enum or future whose sizes are known, worst first.
    pub fn ranked(&self) -> &[VariantWaste<'g>] {
        &self.ranked
    }

    /// The rest, each with the reason.
    pub fn unknown(&self) -> impl ExactSizeIterator<Item = (Definition<'g>, &str)> {
        self.unknown
            .iter()
            .map(|(definition, why)| (*definition, why.as_str()))
    }

    /// How many enums or futures the filter left out.
    pub fn not_chosen(&self) -> usize {
        self.chosen.others
    }

    /// Lets the reports list only the worst `count`.
    #[must_use]
    pub fn top(self, count: usize) -> Self {
        Self {
            shown: count,
            ..self
        }
    }

    /// Whether no enum's spread, or no future's size, is more than `limit` bytes. It also fails as
    /// [`Holes::verdict`](super::Holes::verdict) does, and if no chosen type could be judged.
    pub fn verdict(&self, limit: u64, strict: bool) -> HoleVerdict {
        let over = self.ranked.iter().filter(|waste| waste.bytes > limit).map(
            |VariantWaste {
                 definition, bytes, ..
             }| {
                format!(
                    "`{}` has a {} of {bytes} bytes, over the limit of {limit}",
                    definition.source_name(),
                    self.measure
                )
            },
        );
        // The variants of an enum without data are all empty.
        let is_plain = |ty: Definition<'_>| {
            self.measure == VariantMeasure::EnumSpread && ty.underlying().is_some()
        };
        let other = self
            .chosen
            .named
            .iter()
            .filter(|&&ty| !self.measure.applies(ty) && !is_plain(ty));
        let mut other =
            Vec::from_iter(other.map(|&ty| (ty, format!("it is no Rust {}", self.measure.noun()))));
        other.sort_by_key(|(ty, _)| ty.name_bytes());
        let strict = (strict || self.ranked.is_empty()).then_some(self.graphs);
        HoleVerdict::new(
            over.collect(),
            &self.chosen,
            self.unknown.iter().cloned().chain(other),
            strict,
        )
    }

    /// The types that the reports list.
    pub(crate) fn shown(&self) -> &[VariantWaste<'g>] {
        &self.ranked[..self.shown.min(self.ranked.len())]
    }

    /// Whether it was made from several files, so that each line must name one.
    pub(crate) fn names_files(&self) -> bool {
        self.graphs.len() > 1
    }
}
