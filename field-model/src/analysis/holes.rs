//! Ranks types by the bytes that they waste.

use std::io::Write;

use foldhash::HashSet;
use rayon::prelude::*;
use serde_json::json;

use crate::Result;
use crate::analysis::reorder::Reorderer;
use crate::graph::{Definition, Graph, Kind, TypeId};
use crate::layout::Padding;
use crate::names::query::Pattern;
use crate::output::{write_json, write_table};
use crate::text::counted;

/// Which types [`Graph::holes`] looks at. The default is all.
#[derive(Clone, Debug, Default)]
pub struct HoleFilter {
    names: Vec<Pattern>,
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
        self.names.push(Pattern::new(pattern.as_ref()));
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
        let any = |patterns: &[Pattern]| patterns.iter().any(|pattern| pattern.matches(name));
        size.is_none_or(|size| size >= self.min_size)
            && (self.names.is_empty() || any(&self.names))
            && !any(&self.exclusions)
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

    fn totals(&self) -> (u64, u64) {
        self.ranked.iter().fold((0, 0), |(wasted, saved), waste| {
            (waste.padding.bytes().saturating_add(wasted), waste.saved.unwrap_or(0).saturating_add(saved))
        })
    }

    /// Writes a table and its totals.
    pub fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        let row = |Waste { definition, padding, saved }: &Waste<'_>| {
            let saved = saved.map_or("-".to_owned(), |saved| saved.to_string());
            let numbers = [
                padding.bytes(),
                definition.size().unwrap_or(0),
                padding.bytes() - padding.tail,
                padding.tail,
                padding.bits,
            ];
            let [waste, size, holes, tail, bits] = numbers.map(|number| number.to_string());
            // Thousands of types may share such a name, and `show` takes the number.
            let name = match definition.origin().filter(|_| definition.name().contains("<unnamed")) {
                Some(origin) => format!("{} ({:#x})", definition.name(), origin.record),
                None => definition.name().into_owned(),
            };
            [waste, saved, size, holes, tail, bits, name]
        };
        let rows: Vec<_> = self.ranked.iter().take(self.shown).map(row).collect();
        if !rows.is_empty() {
            write_table(["waste", "saves", "size", "holes", "tail", "bits", "name"], 6, &rows, out)?;
            writeln!(out)?;
        }
        let (wasted, saved) = self.totals();
        let (wasted, examined) = (counted(wasted, "byte"), counted(self.examined as u64, "type"));
        writeln!(out, "{wasted} of padding in {} of {examined}; reordering saves {saved}", self.ranked.len())?;
        if let Some((first, why)) = self.unknown.first() {
            let example = format!("`{}`: {why}", first.name());
            let count = counted(self.unknown.len() as u64, "type");
            writeln!(out, "{count} not ranked, as the layout is unknown; the first is {}", crate::Printable(example))?;
        }
        Ok(())
    }

    /// Writes one JSON object.
    pub fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        #[derive(serde::Serialize)]
        struct Row<'a> {
            name: std::borrow::Cow<'a, str>,
            kind: Kind,
            #[serde(skip_serializing_if = "Option::is_none")]
            record: Option<u32>,
            size: Option<u64>,
            waste: u64,
            #[serde(skip_serializing_if = "Option::is_none")]
            saves: Option<u64>,
            #[serde(flatten)]
            padding: &'a Padding,
        }
        #[derive(serde::Serialize)]
        struct Report<'a> {
            examined: usize,
            waste: u64,
            saves: u64,
            types: Vec<Row<'a>>,
            unknown: Vec<serde_json::Value>,
        }
        let types = self.ranked.iter().take(self.shown).map(|Waste { definition, padding, saved }| {
            let (name, kind, size) = (definition.name(), definition.kind(), definition.size());
            Row {
                name,
                kind,
                record: definition.origin().map(|origin| origin.record),
                size,
                waste: padding.bytes(),
                saves: *saved,
                padding,
            }
        });
        let unknown =
            self.unknown().map(|(definition, why)| json!({"name": definition.name(), "reason": why})).collect();
        let (waste, saves) = self.totals();
        write_json(&Report { examined: self.examined, waste, saves, types: types.collect(), unknown }, out)
    }
}
