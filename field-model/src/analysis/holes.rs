//! Ranks types by the bytes that they waste.

use foldhash::HashSet;
use rayon::prelude::*;

use crate::analysis::list::no_match;
use crate::analysis::reorder::Reorderer;
use crate::graph::{Definition, Graph, Kind, TypeId};
use crate::layout::Padding;
use crate::names::query::Pattern;
use crate::{Error, ErrorKind, Result};

/// Which types [`Graph::holes`] looks at. The default is all.
#[derive(Clone, Debug, Default)]
pub struct HoleFilter {
    names: Vec<(String, Pattern)>,
    exclusions: Vec<Pattern>,
    min_size: u64,
}

impl HoleFilter {
    /// All types.
    pub fn new() -> Self {
        Self::default()
    }

    /// Only types that this or another such pattern matches: a glob, or text that the name must contain.
    #[must_use]
    pub fn name(mut self, pattern: impl AsRef<str>) -> Self {
        self.names.push((pattern.as_ref().to_owned(), Pattern::new(pattern.as_ref())));
        self
    }

    /// No type that this pattern matches.
    #[must_use]
    pub fn exclude(mut self, pattern: impl AsRef<str>) -> Self {
        self.exclusions.push(Pattern::new(pattern.as_ref()));
        self
    }

    /// Only types of at least this many bytes.
    #[must_use]
    pub fn min_size(self, min_size: u64) -> Self {
        Self { min_size, ..self }
    }

    /// Whether it lets through a type with this name and size. An unknown size is never too small.
    pub fn accepts(&self, name: &str, size: Option<u64>) -> bool {
        size.is_none_or(|size| size >= self.min_size)
            && (self.names.is_empty() || self.names.iter().any(|(_, pattern)| pattern.matches(name)))
            && !self.exclusions.iter().any(|pattern| pattern.matches(name))
    }

    /// It is an error if one of its name patterns matches no type of `graph`, so that a misspelt pattern cannot let
    /// a check pass.
    pub fn require_matches(&self, graph: &Graph) -> Result<()> {
        let unmatched = |(_, pattern): &&(String, Pattern)| !graph.types().any(|ty| pattern.matches(&ty.name()));
        self.names.iter().find(unmatched).map_or(Ok(()), |(text, _)| Err(no_match(&[graph], "type", text)))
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

/// The types that have padding, worst first.
#[derive(Debug)]
pub struct Holes<'g> {
    ranked: Vec<Waste<'g>>,
    unknown: Vec<(Definition<'g>, String)>,
    examined: usize,
    shown: usize,
}

impl Graph {
    /// Ranks its types by their bytes of padding, and says what reordering would save.
    pub fn holes(&self, filter: &HoleFilter) -> Holes<'_> {
        let variants = self.variant_types();
        let is_wanted = |ty: &Definition<'_>| {
            !ty.has_no_bytes()
                && ty.kind() != Kind::Enum
                && !variants.contains(&ty.id())
                && filter.accepts(&ty.name(), ty.size())
        };
        let wanted: Vec<_> = self.types().filter(is_wanted).collect();
        let (mut ranked, unknown): (Vec<_>, Vec<_>) =
            wanted.par_iter().partition_map(|&definition| match definition.placed() {
                Ok((size, members)) => {
                    rayon::iter::Either::Left(Waste { definition, padding: Padding::of(size, &members), saved: None })
                }
                Err(why) => rayon::iter::Either::Right((definition, why)),
            });
        let examined = ranked.len();
        ranked.retain(|waste| waste.padding.bytes() > 0 || waste.padding.bits > 0);
        let reorderer = Reorderer::new(ranked.iter().map(|waste| waste.definition));
        ranked
            .par_iter_mut()
            .for_each(|waste| waste.saved = reorderer.reorder(waste.definition).ok().map(|order| order.saved()));
        ranked.sort_by_cached_key(|waste| {
            (std::cmp::Reverse((waste.padding.bytes(), waste.saved, waste.padding.bits)), waste.definition.name_bytes())
        });
        Holes { ranked, unknown, examined, shown: usize::MAX }
    }

    /// The structs that stand for the variants of Rust enums. Their gaps hold the tag and other variants' fields.
    pub(crate) fn variant_types(&self) -> HashSet<TypeId> {
        let mut types = HashSet::default();
        for definition in self.types().filter(|definition| definition.has_variants()) {
            types.extend(definition.details().variants.iter().map(|variant| self.get(variant.payload).id()));
            types.extend(definition.fields().map(|field| field.ty().id()));
        }
        types
    }
}

impl<'g> Holes<'g> {
    /// Every type that has padding, worst first.
    pub fn ranked(&self) -> &[Waste<'g>] {
        &self.ranked
    }

    /// How many types had a layout to examine.
    pub fn examined(&self) -> usize {
        self.examined
    }

    /// The types whose padding is unknown, each with the reason.
    pub fn unknown(&self) -> impl ExactSizeIterator<Item = (Definition<'g>, &str)> {
        self.unknown.iter().map(|(definition, why)| (*definition, why.as_str()))
    }

    /// Lets the reports list only the worst `count` types. Their totals still cover all.
    #[must_use]
    pub fn top(self, count: usize) -> Self {
        Self { shown: count, ..self }
    }

    /// The types that the reports list.
    pub(crate) fn shown(&self) -> &[Waste<'g>] {
        &self.ranked[..self.shown.min(self.ranked.len())]
    }

    /// The types that waste more than `limit` bytes. It is an error if types were chosen and none has a known layout.
    pub fn over(&self, limit: u64) -> Result<Vec<&Waste<'g>>> {
        if let Some((first, why)) = self.unknown.first().filter(|_| self.examined == 0) {
            let message = format!("no layout to hold against the limit; `{}`: {why}", first.name());
            return Err(Error::new(ErrorKind::UnknownLayout, message));
        }
        Ok(self.ranked.iter().filter(|waste| waste.padding.bytes() > limit).collect())
    }

    /// The bytes that all ranked types waste, and the bytes that reordering them saves.
    pub(crate) fn totals(&self) -> (u64, u64) {
        self.ranked.iter().fold((0, 0), |(wasted, saved), waste| {
            (waste.padding.bytes().saturating_add(wasted), waste.saved.unwrap_or(0).saturating_add(saved))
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
