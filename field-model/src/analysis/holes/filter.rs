//! Chooses the types to rank.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use crate::Result;
use crate::analysis::budget::drop_reference_copies;
use crate::analysis::list::no_match;
use crate::analysis::sources::SourceFilter;
use crate::graph::{Definition, Graph, Node};
use crate::layout::once_each;
use crate::names::index::QuerySet;
use crate::names::pattern::Patterns;
use crate::names::query::Query;
use crate::sorting::Sort;
use crate::verdict::Inputs;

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

    /// It is an error if one of its name patterns or source globs matches no type of `inputs`, so that a misspelt one
    /// cannot let a check pass.
    pub fn require_matches<'g>(&self, inputs: impl Into<Inputs<'g>>) -> Result<()> {
        let graphs = inputs.into().graphs;
        self.sources.require_matches(graphs)?;
        let names = graphs.iter().flat_map(Graph::types).map(Definition::name);
        let mut methods = Vec::new();
        for text in self.names.texts() {
            if graphs
                .iter()
                .any(|graph| !graph.method_futures(text).is_empty())
            {
                methods.push(text.into());
            }
        }
        let unmatched = self.names.first_unmatched(names.chain(methods));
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
        let has_patterns = !self.names.texts().is_empty();
        let reads_names = has_patterns || !self.exclusions.texts().is_empty();
        let mut chosen = Chosen {
            is_by_source: !self.sources.is_all(),
            ..Chosen::default()
        };
        // A method's future goes by the pattern that names it, as its own name lacks the method's type.
        let mut methods = HashMap::default();
        for text in self.names.texts() {
            for future in graphs.iter().flat_map(|graph| graph.method_futures(text)) {
                methods.insert(future, text);
            }
        }
        for ty in graphs.iter().flat_map(Graph::types) {
            // Names lie all over the file, so they are read only where a pattern asks.
            let name = if reads_names { ty.name() } else { "".into() };
            let size = largest_size(ty);
            let is_named = self.accepts(&name, size)
                || methods.get(&ty).is_some_and(|text| {
                    self.accepts(text, size) && !self.exclusions.matches(&name)
                });
            let is_accepted = is_named && self.sources.accepts(ty);
            if is_accepted && has_patterns && queries.matches(ty.name_bytes()) {
                chosen.named.insert(ty);
            }
            if !applies(ty) {
                continue;
            }
            if is_accepted {
                chosen.types.push(ty);
            } else {
                chosen.others += 1;
            }
        }
        if has_patterns {
            chosen.only_declared = self.only_declared(graphs, &queries, &chosen.named);
        }
        drop_reference_copies(&mut chosen.types);
        chosen.types = once_each(chosen.types);
        chosen
    }

    /// The types that `queries` name, that some graph declares and that none defines.
    fn only_declared<'g>(
        &self,
        graphs: &'g [Graph],
        queries: &QuerySet<'_>,
        defined: &HashSet<Definition<'g>>,
    ) -> BTreeMap<String, &'g Graph> {
        let defined: HashSet<&[u8]> = defined.iter().map(|ty| ty.name_bytes()).collect();
        let mut declared = BTreeMap::new();
        for graph in graphs {
            for entry in &graph.nodes {
                let Node::Declared { name, .. } = entry.node else {
                    continue;
                };
                let name = graph.text(name);
                if queries.matches(name.as_bytes())
                    && !defined.contains(name.as_bytes())
                    && self.accepts(&name, None)
                {
                    declared.entry(name.into_owned()).or_insert(graph);
                }
            }
        }
        declared
    }
}

/// The size of `ty`, on the runtime where it is largest. `None` if it is unknown on any.
fn largest_size(ty: Definition<'_>) -> Option<u64> {
    if !ty.depends_on_runtime() {
        return ty.size();
    }
    let mut largest = 0;
    for &runtime in ty.graph().runtimes() {
        largest = largest.max(ty.on_runtime(runtime)?.size()?);
    }
    Some(largest)
}

/// What a [`HoleFilter`] chose.
#[derive(Debug, Default)]
pub(super) struct Chosen<'g> {
    pub(super) types: Vec<Definition<'g>>,
    /// How many it left out.
    pub(super) others: usize,
    /// The types whose very names were given as patterns, whether or not the ranking applies to them.
    pub(super) named: HashSet<Definition<'g>>,
    /// Such names of types that no file defines, each with a file that declares it.
    pub(super) only_declared: BTreeMap<String, &'g Graph>,
    pub(super) is_by_source: bool,
}

impl<'g> Chosen<'g> {
    /// The types that were named and that the ranking does not apply to, by name.
    pub(super) fn named_in_vain(&self) -> Vec<Definition<'g>> {
        let chosen: HashSet<&[u8]> = self.types.iter().map(|ty| ty.name_bytes()).collect();
        let mut others: Vec<_> = self
            .named
            .iter()
            .copied()
            .filter(|ty| !chosen.contains(ty.name_bytes()))
            .collect();
        others.order_by_key(|ty| ty.name_bytes());
        others
    }
}
