//! Ranks Rust enums by how unequal their variants are, and futures by their size.

use std::cmp::Reverse;

use super::filter::{Chosen, HoleFilter};
use super::verdict::verdict;
use crate::analysis::budget::Judgement;
use crate::graph::{Definition, Variant};
use crate::keyword::keywords;
use crate::layout::VariantSizes;
use crate::names::files_named;
use crate::verdict::{Inputs, Policy, Remedy, Verdict};
use crate::{Error, ErrorKind, LossKind, Result};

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
    pub(crate) inputs: Inputs<'g>,
    measure: VariantMeasure,
    chosen: Chosen<'g>,
    ranked: Vec<VariantWaste<'g>>,
    unknown: Vec<(Definition<'g>, String)>,
    shown: usize,
    verdict: Option<Verdict>,
}

impl VariantMeasure {
    /// What it ranks.
    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::EnumSpread => "enum",
            Self::FutureSize => "future",
        }
    }

    /// What makes a type smaller whose `largest` variant or state this is.
    fn fix(self, largest: Variant<'_>) -> String {
        let name = largest.name();
        match self {
            Self::EnumSpread => format!("box what `{name}` holds"),
            Self::FutureSize => format!("keep less alive in `{name}`, or box what it awaits there"),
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
    pub fn of(
        inputs: impl Into<Inputs<'g>>,
        filter: &HoleFilter,
        measure: VariantMeasure,
    ) -> Result<Self> {
        let inputs = inputs.into();
        let graphs = inputs.graphs;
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
            inputs,
            measure,
            chosen,
            ranked,
            unknown,
            shown: usize::MAX,
            verdict: None,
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

    /// Makes it a check that no enum's spread, or no future's size, is more than `limit` bytes. Without a limit, the
    /// check is only that all of them are known.
    #[must_use]
    pub fn checked(mut self, limit: Option<u64>, policy: &Policy) -> Self {
        let mut judgements = Vec::new();
        for waste in &self.ranked {
            let what = format!("has a {} of {} bytes", self.measure, waste.bytes);
            let judgement = Judgement::of_amount(
                waste.definition,
                &what,
                waste.bytes,
                limit.unwrap_or(u64::MAX),
                |_| self.measure.fix(waste.largest),
            );
            judgements.push((waste.definition, judgement));
        }
        for (ty, why) in &self.unknown {
            // No variant is larger than its enum.
            let cannot_be_over = ty
                .size()
                .zip(limit)
                .is_some_and(|(size, limit)| size <= limit);
            if !cannot_be_over {
                judgements.push((*ty, Judgement::without_layout(*ty, why.clone())));
            }
        }
        judgements.sort_by_key(|(ty, _)| ty.name_bytes());
        for ty in self.chosen.named_in_vain() {
            // The variants of an enum without data are all empty.
            if self.measure == VariantMeasure::EnumSpread && ty.underlying().is_some() {
                continue;
            }
            let why = format!("it is no Rust {}", self.measure.noun());
            let remedy = Remedy::new("leave it out of this ranking");
            judgements.push((ty, Judgement::DoesNotApply { why, remedy }));
        }
        let rule = match self.measure {
            VariantMeasure::EnumSpread => "max-spread",
            VariantMeasure::FutureSize => "max-size",
        };
        // An enum whose record is damaged may not be known for one.
        let also_needs = [LossKind::Layouts];
        self.verdict = Some(verdict(
            self.inputs,
            &self.chosen,
            rule,
            &also_needs,
            judgements,
            policy,
        ));
        self
    }

    /// Whether it passes and why not, once it is [`checked`](Self::checked).
    pub fn verdict(&self) -> Option<&Verdict> {
        self.verdict.as_ref()
    }

    /// The types that the reports list.
    pub(crate) fn shown(&self) -> &[VariantWaste<'g>] {
        &self.ranked[..self.shown.min(self.ranked.len())]
    }

    /// Whether it was made from several files, so that each line must name one.
    pub(crate) fn names_files(&self) -> bool {
        self.inputs.graphs.len() > 1
    }
}
