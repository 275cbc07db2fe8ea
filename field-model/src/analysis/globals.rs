//! Finds a program's global variables and constants.

use std::cmp::Reverse;

use super::list::no_match;
use crate::graph::{Global, GlobalKind, Graph};
use crate::keyword::keywords;
use crate::names::files_named;
use crate::names::query::Pattern;
use crate::sorting::Sort;
use crate::{Error, ErrorKind, Result, Setting};

keywords! {
    /// The orders of [`Globals`].
    #[derive(Default)]
    pub enum GlobalOrder {
        /// By name.
        #[default]
        Name = "name",
        /// By address. Those that have none come last.
        Address = "address",
        /// The largest first.
        Size = "size",
    }
}

/// Which globals a [`Globals`] holds. The default is all variables, and no constants.
#[derive(Clone, Debug, Default)]
pub struct GlobalFilter {
    pattern: Option<String>,
    kinds: Vec<GlobalKind>,
    address: Option<u64>,
}

impl GlobalFilter {
    /// All variables.
    pub fn new() -> Self {
        Self::default()
    }

    /// Only those that `pattern` matches: a glob or, without `*` and `?`, text that the name contains in any case.
    #[must_use]
    pub fn name(self, pattern: impl AsRef<str>) -> Self {
        Self {
            pattern: Some(pattern.as_ref().to_owned()),
            ..self
        }
    }

    /// Only those of this kind, or of another that is given in the same way.
    #[must_use]
    pub fn kind(mut self, kind: GlobalKind) -> Self {
        self.kinds.push(kind);
        self
    }

    /// Only those that hold the byte at this distance from the image's base.
    #[must_use]
    pub fn at(self, address: u64) -> Self {
        Self {
            address: Some(address),
            ..self
        }
    }

    fn accepts(&self, global: Global<'_>) -> bool {
        let holds = |address: u64| {
            let within = global
                .address()
                .and_then(|start| address.checked_sub(start));
            within.is_some_and(|within| within < global.size().unwrap_or(0).max(1))
        };
        let kind = global.kind();
        (self.kinds.contains(&kind) || self.kinds.is_empty() && kind != GlobalKind::Constant)
            && self.address.is_none_or(holds)
    }
}

/// Some globals, to be printed one on a line.
///
/// ```
/// # #[cfg(feature = "codeview")] {
/// use field_model::analysis::globals::{GlobalFilter, Globals};
///
/// let graphs = [field_model::open("../fixtures/codeview/sample.pdb")?.graph()?];
/// let globals = Globals::of(&graphs, &GlobalFilter::new().name("world"))?;
/// assert_eq!(globals.all()[0].size(), Some(584));
/// # }
/// # Ok::<(), field_model::Error>(())
/// ```
#[derive(Debug)]
pub struct Globals<'g> {
    all: Vec<Global<'g>>,
    names_files: bool,
}

impl<'g> Globals<'g> {
    /// The globals of `graphs` that `filter` accepts, in the order of their names. It is an error if a pattern or an
    /// address finds none.
    pub fn of(graphs: &'g [Graph], filter: &GlobalFilter) -> Result<Self> {
        let pattern = filter.pattern.as_deref().map(Pattern::new);
        let all = graphs.iter().flat_map(Graph::globals);
        let mut named = all.filter(|global| {
            pattern
                .as_ref()
                .is_none_or(|pattern| pattern.matches(&global.name()))
        });
        let all = Vec::from_iter(named.clone().filter(|&global| filter.accepts(global)));
        let files = Vec::from_iter(graphs);
        let not_found = |message| Err(Error::new(ErrorKind::NotFound, message));
        match (filter.address, &filter.pattern) {
            (Some(address), _) if all.is_empty() => {
                let files = files_named(&files);
                not_found(format!(
                    "no variable in {files} holds the address {address:#x}, counted from the image's base"
                ))
            }
            (_, Some(pattern)) if all.is_empty() => match named.next() {
                Some(other) => not_found(format!(
                    "`{}` is of the kind `{}`, which was not asked for",
                    other.name(),
                    other.kind()
                ))
                .map_err(|error| error.mended_by(Setting::GlobalKind)),
                None => Err(no_match(&files, "variable", pattern)),
            },
            _ => Ok(Self {
                all,
                names_files: graphs.len() > 1,
            }
            .sorted_by(GlobalOrder::Name)),
        }
    }

    /// The same in another order. Those that it does not tell apart keep theirs.
    #[must_use]
    pub fn sorted_by(mut self, order: GlobalOrder) -> Self {
        match order {
            GlobalOrder::Name => self.all.order_by_key(|global| global.name_bytes()),
            GlobalOrder::Address => self.all.order_by_key(|global| global.address().ok_or(())),
            GlobalOrder::Size => self
                .all
                .order_by_cached_key(|global| Reverse(global.size())),
        }
        self
    }

    /// The globals.
    pub fn all(&self) -> &[Global<'g>] {
        &self.all
    }

    /// Whether it was made from several files, so that each line must name one.
    pub(crate) fn names_files(&self) -> bool {
        self.names_files
    }
}
