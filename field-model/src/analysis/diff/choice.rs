//! Which types a diff is about.

use foldhash::HashSet;

use crate::Result;
use crate::analysis::sources::SourceFilter;
use crate::graph::{Definition, Graph, TypeId};
use crate::names::query::Query;
use crate::names::stable::{StableName, is_state_machine};

/// What [`Graph::diff_with`] compares, and how strictly it judges.
#[derive(Clone, Debug, Default)]
pub struct DiffOptions {
    queries: Vec<String>,
    sources: SourceFilter,
    pub(super) strict: bool,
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

    /// Makes the diff fail if any chosen type could not be compared, and not only one that was named.
    #[must_use]
    pub fn strict(self, strict: bool) -> Self {
        Self { strict, ..self }
    }

    /// Writes offsets, sizes and enumerators in hexadecimal.
    #[must_use]
    pub fn hex(self, hex: bool) -> Self {
        Self { hex, ..self }
    }
}

/// One query, with what it found on the old and on the new side.
pub(super) struct Request<'g> {
    pub(super) query: String,
    pub(super) is_glob: bool,
    pub(super) found: [Vec<Definition<'g>>; 2],
}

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
}

pub(super) fn is_generated(ty: Definition<'_>) -> bool {
    StableName::new(ty.name(), ty.graph().language()).made_up
}

impl<'g> Choice<'g> {
    pub(super) fn all() -> Self {
        Self { requests: Vec::new(), ids: None, generated: Default::default(), aliased: Vec::new(), filtered: 0 }
    }

    pub(super) fn none() -> Self {
        Self { ids: Some(Default::default()), ..Self::all() }
    }

    pub(super) fn new(graphs: [&'g Graph; 2], options: &DiffOptions) -> Result<Self> {
        let mut choice = Self::all();
        if options.queries.is_empty() && options.sources.is_empty() {
            return Ok(choice);
        }
        let mut candidates = match options.queries.is_empty() {
            true => graphs.map(|graph| graph.types().collect()),
            false => [Vec::new(), Vec::new()],
        };
        for query in &options.queries {
            let found = graphs.map(|graph| graph.matching(query));
            if found.iter().all(Vec::is_empty) {
                return Err(graphs[1].not_found(query));
            }
            candidates.iter_mut().zip(&found).for_each(|(all, found)| all.extend(found));
            choice.add(query, found);
        }
        let keeps = source_tests(graphs, &options.sources)?;
        let ids = [0, 1].map(|side| {
            let kept = candidates[side].iter().filter(|&&ty| keeps[side].as_ref().is_some_and(|keeps| keeps(ty)));
            let kept: HashSet<_> = kept.map(|ty| ty.id()).collect();
            let dropped = candidates[side].iter().filter(|ty| keeps[side].is_some() && !kept.contains(&ty.id()));
            choice.filtered = choice.filtered.max(dropped.count());
            choice.generated[side].retain(|id| kept.contains(id));
            kept
        });
        choice.ids = Some(ids);
        Ok(choice)
    }

    fn add(&mut self, query: &str, found: [Vec<Definition<'g>>; 2]) {
        let is_glob = query.contains(['*', '?']);
        // A glob also matches the lambdas and helpers within the types that it is meant for.
        let means_others = is_glob && found.iter().flatten().any(|&ty| !is_generated(ty) || is_state_machine(ty));
        for (generated, found) in self.generated.iter_mut().zip(&found) {
            let wanted = found.iter().filter(|&&ty| is_generated(ty) && (!means_others || is_state_machine(ty)));
            generated.extend(wanted.map(|ty| ty.id()));
        }
        if let (&[old], &[new]) = (&found[0][..], &found[1][..]) {
            let is_alias = |ty: Definition<'_>| !query.starts_with("0x") && !Query::new(query).matches(&ty.name());
            self.aliased.extend((is_alias(old) || is_alias(new)).then_some([old, new]));
        }
        self.requests.push(Request { query: query.to_owned(), is_glob, found });
    }

    pub(super) fn includes(&self, side: usize, ty: Definition<'_>) -> bool {
        self.ids.as_ref().is_none_or(|ids| ids[side].contains(&ty.id()))
    }
}
