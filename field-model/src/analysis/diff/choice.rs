//! Which types a diff is about.

use foldhash::HashSet;

use crate::Result;
use crate::analysis::sources::SourceFilter;
use crate::graph::{Definition, Graph, TypeId};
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
}

impl DiffOptions {
    /// Compares all types.
    pub fn new() -> Self {
        Self::default()
    }

    /// Compares only the types that `queries` name on either side (see [`Graph::matching`]), and all that they hold by
    /// value.
    #[must_use]
    pub fn types(mut self, queries: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.queries.extend(queries.into_iter().map(Into::into));
        self
    }

    /// Compares only the types that `sources` keeps on either side, and all that they hold by value.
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

    /// It is an error if a query, or the source filter, finds nothing in any of `graphs`.
    pub(super) fn require_matches(&self, graphs: &[&Graph]) -> Result<()> {
        let finders: Vec<_> = graphs.iter().map(|graph| graph.finder()).collect();
        let absent = self.queries.iter().find(|query| {
            finders
                .iter()
                .all(|finder| finder.matching(query).is_empty())
        });
        match absent.zip(graphs.last()) {
            Some((query, graph)) => Err(graph.not_found(query)),
            None => self
                .sources
                .built_like(graphs.iter().copied())
                .require_matches(graphs.iter().copied()),
        }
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
        let mut candidates = match options.queries.is_empty() {
            true => graphs.map(|graph| graph.types().collect()),
            false => [Vec::new(), Vec::new()],
        };
        let finders = graphs.map(Graph::finder);
        for query in &options.queries {
            let found = finders.each_ref().map(|finder| finder.matching(query));
            if found.iter().any(|found| !found.is_empty()) {
                candidates
                    .iter_mut()
                    .zip(&found)
                    .for_each(|(all, found)| all.extend(found));
                choice.add(query, found);
            }
        }
        // A side that records no source files, as an old dump does not, leaves the choice to the other.
        let sources = options.sources.built_like(graphs);
        let records_sources = graphs.map(|graph| graph.types().any(|ty| ty.source().is_some()));
        let ids = [0, 1].map(|side| {
            if !options.sources.is_all() && !records_sources[side] && records_sources[1 - side] {
                choice.is_blind[side] = true;
                return HashSet::default();
            }
            let kept: HashSet<_> = candidates[side]
                .iter()
                .filter(|&&ty| sources.accepts(ty))
                .map(|ty| ty.id())
                .collect();
            choice.filtered = choice.filtered.max(
                candidates[side]
                    .iter()
                    .filter(|ty| !kept.contains(&ty.id()))
                    .count(),
            );
            choice.generated[side].retain(|id| kept.contains(id));
            kept
        });
        choice
            .aliased
            .retain(|pair| (0..2).any(|side| ids[side].contains(&pair[side].id())));
        choice.ids = Some(ids);
        choice
    }

    /// Whether it chooses no type and answers no query.
    pub(super) fn is_empty(&self) -> bool {
        self.requests.is_empty()
            && self
                .ids
                .as_ref()
                .is_some_and(|ids| ids.iter().all(HashSet::is_empty))
    }

    fn add(&mut self, query: &str, found: [Vec<Definition<'g>>; 2]) {
        let is_glob = query.contains(['*', '?']);
        // A glob also matches the lambdas and helpers within the types that it is meant for.
        let means_others = is_glob
            && found
                .iter()
                .flatten()
                .any(|&ty| !is_generated(ty) || is_state_machine(ty));
        for (generated, found) in self.generated.iter_mut().zip(&found) {
            let wanted = found
                .iter()
                .filter(|&&ty| is_generated(ty) && (!means_others || is_state_machine(ty)));
            generated.extend(wanted.map(|ty| ty.id()));
        }
        if let (&[old], &[new]) = (&found[0][..], &found[1][..]) {
            let is_alias = |ty: Definition<'_>| {
                !query.starts_with("0x") && !Query::new(query).matches(&ty.name())
            };
            self.aliased
                .extend((is_alias(old) || is_alias(new)).then_some([old, new]));
        }
        self.requests.push(Request {
            query: query.to_owned(),
            is_glob,
            found,
        });
    }

    pub(super) fn includes(&self, side: usize, ty: Definition<'_>) -> bool {
        self.ids
            .as_ref()
            .is_none_or(|ids| ids[side].contains(&ty.id()))
    }
}
