//! Which types a diff is about.

use foldhash::HashSet;

use super::identity::{NEW, OLD};
use super::names::Names;
use crate::Result;
use crate::analysis::sources::SourceFilter;
use crate::graph::{Definition, Graph, TypeId, Typedef};
use crate::names::query::Query;
use crate::names::stable::StableName;
use crate::verdict::Policy;

/// What [`Graph::diff_with`] compares, and how strictly it judges.
#[derive(Clone, Debug, Default)]
pub struct DiffOptions {
    pub(super) queries: Vec<String>,
    pub(super) sources: SourceFilter,
    pub(super) policy: Policy,
    pub(super) hex: bool,
    pub(super) is_only_breaking: bool,
}

impl DiffOptions {
    /// Compares all types.
    pub fn new() -> Self {
        Self::default()
    }

    /// Compares only the types that `queries` name on either side (see [`Graph::find_all`]), and all that they hold by
    /// value; and the exports and typedefs that they name. A class stands for its exported members too.
    #[must_use]
    pub fn types(mut self, queries: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.queries.extend(queries.into_iter().map(Into::into));
        self
    }

    /// Compares only the types that `sources` keeps on either side, all that they hold by value, and the typedefs that
    /// it keeps. All exports are still compared.
    #[must_use]
    pub fn sources(self, sources: SourceFilter) -> Self {
        Self { sources, ..self }
    }

    /// Sets how strictly it judges, and which breaking changes and omissions are allowed.
    #[must_use]
    pub fn policy(self, policy: Policy) -> Self {
        Self { policy, ..self }
    }

    /// Writes offsets, sizes and enumerators in hexadecimal.
    #[must_use]
    pub fn hex(self, hex: bool) -> Self {
        Self { hex, ..self }
    }

    /// Lists only the breaking changes. The others are still counted.
    #[must_use]
    pub fn only_breaking(self, is_only_breaking: bool) -> Self {
        Self {
            is_only_breaking,
            ..self
        }
    }

    /// It is an error if a query, or the source filter, finds nothing in any of `graphs`.
    pub(super) fn require_matches(&self, graphs: &[&Graph]) -> Result<()> {
        let finders: Vec<_> = graphs.iter().map(|graph| graph.finder()).collect();
        for query in &self.queries {
            let is_type = finders
                .iter()
                .any(|finder| !finder.matching(query).is_empty());
            let names = Names::new(std::slice::from_ref(query));
            if let Some(last) = graphs.last()
                && !is_type
                && !graphs.iter().any(|graph| names.finds_any(graph))
            {
                return Err(last.not_found(query));
            }
        }
        let sources = self.sources.built_like(graphs.iter().copied());
        sources.require_matches(graphs.iter().copied())
    }
}

/// One query, with what it found on the old and on the new side.
pub(super) struct Request<'g> {
    pub(super) query: String,
    pub(super) is_glob: bool,
    pub(super) found: [Vec<Definition<'g>>; 2],
}

#[derive(Default)]
pub(super) struct Choice<'g> {
    pub(super) requests: Vec<Request<'g>>,
    pub(super) names: Names,
    sources: SourceFilter,
    /// Whether a chosen export or typedef is on either side.
    has_symbols: bool,
    /// The chosen types of each side; `None` for all.
    ids: Option<[HashSet<TypeId>; 2]>,
    /// The types that a compiler named and that are to be compared all the same, because they were asked for.
    pub(super) generated: [HashSet<TypeId>; 2],
    /// What a requested typedef stands for on each side. The two are a pair, whatever their own names.
    pub(super) aliased: Vec<[Definition<'g>; 2]>,
    /// How many types the source filter leaves out, on the side where that is more.
    pub(super) filtered: usize,
    /// Whether the source filter cannot be applied to a side.
    pub(super) is_blind: [bool; 2],
}

pub(super) fn is_generated(ty: Definition<'_>) -> bool {
    StableName::new(ty.name(), ty.graph().language()).made_up
}

/// A Rust future, or the state machine of a C# `async` method or iterator.
fn is_state_machine(ty: Definition<'_>) -> bool {
    ty.is_future() || ty.name().contains(">d__")
}

impl<'g> Choice<'g> {
    pub(super) fn all() -> Self {
        Self::default()
    }

    /// A query that finds nothing in these two graphs is passed over.
    pub(super) fn new(graphs: [&'g Graph; 2], options: &DiffOptions) -> Self {
        let mut choice = Self::all();
        if options.queries.is_empty() && options.sources.is_all() {
            return choice;
        }
        choice.names = Names::new(&options.queries);
        choice.sources = options.sources.built_like(graphs);
        choice.has_symbols = graphs.iter().any(|graph| choice.names.finds_any(graph));
        let candidates = choice.find(graphs, &options.queries);

        let records_sources = graphs.map(|graph| graph.types().any(|ty| ty.source().is_some()));
        let mut ids = [HashSet::default(), HashSet::default()];
        for (side, other) in [(OLD, NEW), (NEW, OLD)] {
            // A side that records no source files, as an old dump does not, leaves the choice to the other.
            if !options.sources.is_all() && !records_sources[side] && records_sources[other] {
                choice.is_blind[side] = true;
            } else {
                ids[side] = choice.filter_by_source(side, &candidates[side]);
            }
        }
        choice
            .aliased
            .retain(|[old, new]| ids[OLD].contains(&old.id()) || ids[NEW].contains(&new.id()));
        choice.ids = Some(ids);
        choice
    }

    /// The types of each side that `queries` name, or all if there is none.
    fn find(&mut self, graphs: [&'g Graph; 2], queries: &[String]) -> [Vec<Definition<'g>>; 2] {
        if queries.is_empty() {
            return graphs.map(|graph| graph.types().collect());
        }
        let finders = graphs.map(Graph::finder);
        let mut all = [Vec::new(), Vec::new()];
        for query in queries {
            let found = finders.each_ref().map(|finder| finder.matching(query));
            if found.iter().all(Vec::is_empty) {
                continue;
            }
            for side in [OLD, NEW] {
                all[side].extend(&found[side]);
            }
            self.add(query, found);
        }
        all
    }

    fn filter_by_source(&mut self, side: usize, candidates: &[Definition<'g>]) -> HashSet<TypeId> {
        let mut kept = HashSet::default();
        let mut filtered = 0;
        for &ty in candidates {
            if self.sources.accepts(ty) {
                kept.insert(ty.id());
            } else {
                filtered += 1;
            }
        }
        self.filtered = self.filtered.max(filtered);
        self.generated[side].retain(|id| kept.contains(id));
        kept
    }

    /// Whether it chooses nothing and answers no query.
    pub(super) fn is_empty(&self) -> bool {
        let Some([old, new]) = &self.ids else {
            return false;
        };
        self.requests.is_empty() && !self.has_symbols && old.is_empty() && new.is_empty()
    }

    fn add(&mut self, query: &str, found: [Vec<Definition<'g>>; 2]) {
        let is_glob = query.contains(['*', '?']);
        // A glob also matches the lambdas and helpers within the types that it is meant for.
        let mut all = found.iter().flatten();
        let means_others = is_glob && all.any(|&ty| !is_generated(ty) || is_state_machine(ty));
        for side in [OLD, NEW] {
            for &ty in &found[side] {
                if is_generated(ty) && (!means_others || is_state_machine(ty)) {
                    self.generated[side].insert(ty.id());
                }
            }
        }
        if let (&[old], &[new]) = (&found[OLD][..], &found[NEW][..])
            && (is_alias(query, old) || is_alias(query, new))
        {
            self.aliased.push([old, new]);
        }
        self.requests.push(Request {
            query: query.to_owned(),
            is_glob,
            found,
        });
    }

    pub(super) fn includes(&self, side: usize, ty: Definition<'_>) -> bool {
        match &self.ids {
            Some(ids) => ids[side].contains(&ty.id()),
            None => true,
        }
    }

    pub(super) fn includes_typedef(&self, typedef: Typedef<'_>) -> bool {
        (self.names.is_all() || self.names.is_asked(&typedef.name()))
            && self.sources.accepts_typedef(typedef)
    }
}

/// Whether `query` found `ty` through a typedef, and not by its own name or record.
fn is_alias(query: &str, ty: Definition<'_>) -> bool {
    !query.starts_with("0x") && !Query::new(query).matches(&ty.name())
}
