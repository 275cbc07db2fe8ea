//! Finds types by their name, kind, size, members or shape.

use std::cmp::Reverse;
use std::ops::{Bound, RangeBounds};

use foldhash::HashSet;
use wildmatch::WildMatch;

use super::locate::{MemberAt, ShapeSearch};
use super::sources::SourceFilter;
use crate::graph::{Definition, Graph, Kind};
use crate::keyword::keywords;
use crate::layout::once_across_graphs;
use crate::names::files_named;
use crate::names::query::Pattern;
use crate::names::stable::written;
use crate::parallel;
use crate::sorting::Sort;
use crate::{Error, ErrorKind, Result};

keywords! {
    /// The orders of a [`Listing`].
    #[derive(Default)]
    pub enum ListOrder {
        /// By name.
        #[default]
        Name = "name",
        /// The largest first.
        Size = "size",
        /// By kind, and then by name.
        Kind = "kind",
        /// By source file and line.
        Source = "source",
    }
}

/// Which types a [`Listing`] holds. A type must meet every condition that is given.
///
/// ```
/// # #[cfg(feature = "codeview")] {
/// use field_model::analysis::list::{ListFilter, Listing};
///
/// let graphs = [field_model::open("../fixtures/codeview/sample.pdb")?.graph()?];
/// let listing = Listing::of(&graphs, &ListFilter::new().size(..=64).has("8:pointer".parse()?))?;
/// assert_eq!(listing.types()[0].name(), "Item");
/// # }
/// # Ok::<(), field_model::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct ListFilter {
    pattern: Option<(String, Pattern)>,
    kinds: Vec<Kind>,
    members: Vec<WildMatch>,
    size: Option<(Bound<u64>, Bound<u64>)>,
    shape: Vec<MemberAt>,
    sources: SourceFilter,
    helpers: bool,
}

impl ListFilter {
    /// All types that a program's source can name.
    pub fn new() -> Self {
        Self::default()
    }

    /// Only types that `pattern` matches: a glob or, without `*` and `?`, text that the name contains in any case.
    #[must_use]
    pub fn name(self, pattern: impl AsRef<str>) -> Self {
        Self {
            pattern: Some((pattern.as_ref().to_owned(), Pattern::new(pattern.as_ref()))),
            ..self
        }
    }

    /// Only types of this kind, or of another that is given in the same way. See [`Definition::source_kind`].
    #[must_use]
    pub fn kind(mut self, kind: Kind) -> Self {
        self.kinds.push(kind);
        self
    }

    /// Only types that declare a field, method, enumerator or variant whose name `glob` matches, in any case.
    #[must_use]
    pub fn member(mut self, glob: impl AsRef<str>) -> Self {
        self.members
            .push(WildMatch::new(&glob.as_ref().to_lowercase()));
        self
    }

    /// Only types whose size is known, and in this range.
    #[must_use]
    pub fn size(self, range: impl RangeBounds<u64>) -> Self {
        Self {
            size: Some((range.start_bound().cloned(), range.end_bound().cloned())),
            ..self
        }
    }

    /// Only types that have such a member, at any depth.
    #[must_use]
    pub fn has(mut self, member: MemberAt) -> Self {
        self.shape.push(member);
        self
    }

    /// Only types that `sources` accepts.
    #[must_use]
    pub fn sources(self, sources: SourceFilter) -> Self {
        Self { sources, ..self }
    }

    /// Also the types that rustc makes for debuggers: see [`Definition::is_debugger_helper`].
    #[must_use]
    pub fn helpers(self, helpers: bool) -> Self {
        Self { helpers, ..self }
    }

    fn accepts(&self, ty: Definition<'_>) -> bool {
        (self.kinds.is_empty() || self.kinds.contains(&ty.source_kind()))
            && self
                .size
                .is_none_or(|range| ty.listed_size().is_some_and(|size| range.contains(&size)))
            && self.members.iter().all(|glob| declares(ty, glob))
            && self.sources.accepts(ty)
    }

    fn named<'g>(&self, graph: &'g Graph) -> impl Iterator<Item = Definition<'g>> {
        let hidden = if self.helpers {
            HashSet::default()
        } else {
            graph.debugger_helpers()
        };
        graph.types().filter(move |ty| {
            !hidden.contains(&ty.id())
                && self
                    .pattern
                    .as_ref()
                    .is_none_or(|(_, pattern)| pattern.matches(&ty.name()))
        })
    }
}

fn declares(ty: Definition<'_>, glob: &WildMatch) -> bool {
    if ty.has_variants() {
        return ty.variants().any(|variant| {
            is_named_like(&variant.name(), glob)
                || variant
                    .fields()
                    .any(|field| is_named_like(&field.name(), glob))
        });
    }
    ty.recorded()
        .members()
        .filter(|member| !member.name_bytes().is_empty())
        .any(|member| is_named_like(&member.name(), glob) || is_named_like(&written(member), glob))
}

fn is_named_like(name: &str, glob: &WildMatch) -> bool {
    !name.is_empty() && glob.matches(&name.to_lowercase())
}

/// Some types, to be printed one on a line.
#[derive(Debug)]
pub struct Listing<'g> {
    types: Vec<Definition<'g>>,
    order: ListOrder,
    names_files: bool,
}

impl Graph {
    /// All its types in the order of their names. A `pattern` keeps those that it matches as a glob or, if it has no
    /// `*` or `?`, those whose names contain it in any case. [`Listing::of`] has more ways to choose.
    pub fn list(&self, pattern: Option<&str>) -> Listing<'_> {
        let mut filter = ListFilter::new();
        if let Some(pattern) = pattern {
            filter = filter.name(pattern);
        }
        // The only error for such a filter is that the pattern matches nothing.
        Listing::of(std::slice::from_ref(self), &filter).unwrap_or(Listing {
            types: Vec::new(),
            order: ListOrder::Name,
            names_files: false,
        })
    }

    /// The types that only describe others to a debugger.
    pub(crate) fn debugger_helpers(&self) -> HashSet<crate::graph::TypeId> {
        let payloads = self
            .types()
            .flat_map(Definition::variants)
            .map(|variant| variant.payload().id());
        let is_helper = |&id: &_| {
            self.definition(id)
                .is_some_and(Definition::is_debugger_helper)
        };
        let helpers = parallel::map(&self.listed, 1024, |id| is_helper(id).then_some(*id));
        helpers.into_iter().flatten().chain(payloads).collect()
    }
}

/// The error for a pattern that matches nothing.
pub(super) fn no_match(graphs: &[&Graph], noun: &str, pattern: &str) -> Error {
    Error::new(
        ErrorKind::NotFound,
        format!("no {noun} in {} matches `{pattern}`", files_named(graphs)),
    )
}

impl Definition<'_> {
    /// Its kind as its language has it. A Rust enum with data, and a future, is an enum, though debug information
    /// describes it as a union or a struct.
    pub fn source_kind(self) -> Kind {
        if self.has_variants() {
            Kind::Enum
        } else {
            self.kind()
        }
    }

    /// Its size or, for a nanoFramework class, what an instance takes on the heap.
    pub(crate) fn listed_size(self) -> Option<u64> {
        self.size().or(self.heap_size())
    }
}

impl<'g> Listing<'g> {
    /// The types of `graphs` that `filter` accepts, in the order of their names. A type that several graphs hold alike
    /// is listed once. It is an error if a pattern or a search by member, size or shape finds nothing.
    pub fn of(graphs: &'g [Graph], filter: &ListFilter) -> Result<Self> {
        let all = Vec::from_iter(graphs);
        filter.sources.require_matches(graphs)?;
        let mut types: Vec<_> = graphs
            .iter()
            .flat_map(|graph| filter.named(graph))
            .collect();
        if let Some((pattern, _)) = filter.pattern.as_ref().filter(|_| types.is_empty()) {
            return Err(no_match(&all, "type", pattern));
        }
        types.retain(|&ty| filter.accepts(ty));
        for member in &filter.shape {
            let mut search = ShapeSearch::new(member);
            let mut kept = Vec::new();
            for ty in types {
                if search.finds_in(ty)? {
                    kept.push(ty);
                }
            }
            types = kept;
        }
        if types.is_empty()
            && (filter.size.is_some() || !filter.members.is_empty() || !filter.shape.is_empty())
        {
            return Err(Error::new(
                ErrorKind::NotFound,
                format!("no type in {} fits that search", files_named(&all)),
            ));
        }
        let types = once_across_graphs(types);
        Ok(Self {
            types,
            order: ListOrder::Name,
            names_files: graphs.len() > 1,
        }
        .sorted_by(ListOrder::Name))
    }

    /// The same types in another order. Those that it does not tell apart keep theirs.
    #[must_use]
    pub fn sorted_by(mut self, order: ListOrder) -> Self {
        match order {
            ListOrder::Name => self.types.order_by_cached_key(|ty| ty.source_name()),
            ListOrder::Size => self
                .types
                .order_by_cached_key(|ty| Reverse(ty.listed_size())),
            ListOrder::Kind => self
                .types
                .order_by_cached_key(|ty| ty.source_kind().as_str()),
            ListOrder::Source => {
                self.types.order_by_cached_key(|ty| {
                    ty.source()
                        .map(|source| (source.file, source.line))
                        .ok_or(())
                });
            }
        }
        Self { order, ..self }
    }

    /// The types.
    pub fn types(&self) -> &[Definition<'g>] {
        &self.types
    }

    pub(crate) fn order(&self) -> ListOrder {
        self.order
    }

    /// Whether it was made from several files, so that each line must name one.
    pub(crate) fn names_files(&self) -> bool {
        self.names_files
    }
}
