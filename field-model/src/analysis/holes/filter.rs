//! Chooses the types to rank.

use foldhash::HashSet;

use crate::Result;
use crate::analysis::list::no_match;
use crate::analysis::sources::SourceFilter;
use crate::graph::{Definition, Graph, Node};
use crate::layout::once_each;
use crate::names::index::QuerySet;
use crate::names::pattern::Patterns;
use crate::names::query::Query;

/// Which types [`Graph::holes`] looks at. The default is all.
#[derive(Clone, Debug, Default)]
pub struct HoleFilter {
    names: Patterns,
    exclusions: Patterns,
    min_size: u64,
    sources: SourceFilter,
}

impl HoleFilter {
    /// All types.
    pub fn new() -> Self {
        Self::default()
    }

    /// Only types that this or another such pattern matches: a glob, or text that the name must contain.
    #[must_use]
    pub fn name(mut self, pattern: impl AsRef<str>) -> Self {
        self.names.push(pattern.as_ref());
        self
    }

    /// No type that this pattern matches.
    #[must_use]
    pub fn exclude(mut self, pattern: impl AsRef<str>) -> Self {
        self.exclusions.push(pattern.as_ref());
        self
    }

    /// Only types of at least this many bytes.
    #[must_use]
    pub fn min_size(self, min_size: u64) -> Self {
        Self { min_size, ..self }
    }

    /// Only types that `sources` accepts.
    #[must_use]
    pub fn sources(self, sources: SourceFilter) -> Self {
        Self { sources, ..self }
    }

    /// Whether it lets through a type with this name and size. An unknown size is never too small.
    pub fn accepts(&self, name: &str, size: Option<u64>) -> bool {
        size.is_none_or(|size| size >= self.min_size)
            && (self.names.texts().is_empty() || self.names.matches(name))
            && !self.exclusions.matches(name)
    }

    /// It is an error if one of its name patterns or source globs matches no type of `graph`, so that a misspelt one
    /// cannot let a check pass.
    pub fn require_matches(&self, graph: &Graph) -> Result<()> {
        self.require_matches_in(std::slice::from_ref(graph))
    }

    /// As [`require_matches`](Self::require_matches), where a match in any of `graphs` will do.
    pub fn require_matches_in(&self, graphs: &[Graph]) -> Result<()> {
        self.sources.require_matches(graphs)?;
        let unmatched = self
            .names
            .first_unmatched(graphs.iter().flat_map(Graph::types).map(Definition::name));
        unmatched.map_or(Ok(()), |text| {
            Err(no_match(&Vec::from_iter(graphs), "type", text))
        })
    }

    /// Those of the types of `graphs` for which `applies` holds, split by whether the filter accepts them.
    pub(super) fn choose<'g>(
        &self,
        graphs: &'g [Graph],
        applies: impl Fn(Definition<'g>) -> bool,
    ) -> Chosen<'g> {
        let queries = Vec::from_iter(self.names.texts().iter().map(|text| Query::new(text)));
        let queries = QuerySet::new(queries.iter().filter(|query| !query.is_glob()));
        let mut chosen = Chosen::default();
        for ty in graphs.iter().flat_map(Graph::types) {
            let accepted = self.accepts(&ty.name(), ty.size()) && self.sources.accepts(ty);
            if accepted && !self.names.texts().is_empty() && queries.matches(ty.name_bytes()) {
                chosen.named.insert(ty);
            }
            match (applies(ty), accepted) {
                (true, true) => chosen.types.push(ty),
                (true, false) => chosen.others += 1,
                (false, _) => {}
            }
        }
        if !self.names.texts().is_empty() {
            let defined: HashSet<_> = chosen.named.iter().map(|ty| ty.name_bytes()).collect();
            for (graph, entry) in graphs
                .iter()
                .flat_map(|graph| graph.nodes.iter().map(move |entry| (graph, entry)))
            {
                let Node::Declared { name, .. } = entry.node else {
                    continue;
                };
                let name = graph.text(name);
                if queries.matches(name.as_bytes())
                    && !defined.contains(name.as_bytes())
                    && self.accepts(&name, None)
                {
                    chosen.only_declared.push(name.into_owned());
                }
            }
            chosen.only_declared.sort();
            chosen.only_declared.dedup();
        }
        chosen.types = once_each(chosen.types);
        chosen
    }
}

/// What a [`HoleFilter`] chose.
#[derive(Debug, Default)]
pub(super) struct Chosen<'g> {
    pub(super) types: Vec<Definition<'g>>,
    /// How many it left out.
    pub(super) others: usize,
    /// The types whose very names were given as patterns, whether or not the ranking applies to them.
    pub(super) named: HashSet<Definition<'g>>,
    /// Such names of types that the files declare and do not define.
    pub(super) only_declared: Vec<String>,
}
