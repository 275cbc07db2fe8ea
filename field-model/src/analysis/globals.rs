//! Finds a program's global variables and constants.

use std::borrow::Cow;
use std::cmp::Reverse;

use super::list::no_match;
use crate::graph::{Global, GlobalKind, Graph};
use crate::keyword::keywords;
use crate::names::files_named;
use crate::names::query::Pattern;
use crate::names::symbol_query::SymbolQuery;
use crate::names::symbols::source_name;
use crate::sorting::Sort;
use crate::{Error, ErrorKind, Result, Setting, limits};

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

/// Which globals a [`Globals`] holds. The default is all variables, and no constants or public symbols.
#[derive(Clone, Debug, Default)]
pub struct GlobalFilter {
    pattern: Option<String>,
    kinds: Vec<GlobalKind>,
    place: Option<Place>,
    load_address: Option<u64>,
}

#[derive(Clone, Debug)]
enum Place {
    Address(u64),
    Symbol(String),
}

/// An offset in a section. The section of an address in a linked program has no name.
type Position<'g> = (Cow<'g, str>, u64);

fn position(global: Global<'_>) -> Option<Position<'_>> {
    let address = global.address().map(|address| ("".into(), address));
    address.or_else(|| global.section())
}

/// How far `place` lies after the start of `global`.
fn distance(global: Global<'_>, place: &Position<'_>) -> Option<u64> {
    let (section, start) = position(global)?;
    place.1.checked_sub(start).filter(|_| section == place.0)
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

    /// Only those that hold the byte at this address. It counts from the image's base, or is the address in a program
    /// that lies where it was linked for. If no variable holds it, a public symbol may.
    #[must_use]
    pub fn at(self, address: u64) -> Self {
        Self {
            place: Some(Place::Address(address)),
            ..self
        }
    }

    /// As [`at`](Self::at), for a symbol or a section with an optional offset: `PebLdr`, `g_primes+0x8`, `.bss+0x40`.
    #[must_use]
    pub fn at_symbol(self, symbol: impl Into<String>) -> Self {
        Self {
            place: Some(Place::Symbol(symbol.into())),
            ..self
        }
    }

    /// Takes the address of [`at`](Self::at) as one in a process that loaded the program here.
    #[must_use]
    pub fn load_address(self, load_address: u64) -> Self {
        Self {
            load_address: Some(load_address),
            ..self
        }
    }

    /// Whether the graphs should have their [public symbols](crate::Options::public_symbols).
    pub fn needs_public_symbols(&self) -> bool {
        self.place.is_some() || self.kinds.contains(&GlobalKind::Public)
    }

    fn accepts_kind(&self, kind: GlobalKind) -> bool {
        if self.kinds.is_empty() {
            return kind != GlobalKind::Constant
                && (kind != GlobalKind::Public || self.place.is_some());
        }
        self.kinds.contains(&kind)
    }

    /// What `place` may mean in `graph`.
    fn positions<'g>(&self, place: &Place, graph: &'g Graph) -> Vec<Position<'g>> {
        let text = match place {
            Place::Symbol(text) => text,
            &Place::Address(address) => {
                let offsets = match self.load_address {
                    Some(load_address) => [Some(address.wrapping_sub(load_address)), None],
                    None => [
                        Some(address),
                        graph
                            .image_base()
                            .and_then(|base| address.checked_sub(base)),
                    ],
                };
                return Vec::from_iter(
                    offsets
                        .into_iter()
                        .flatten()
                        .map(|offset| ("".into(), offset)),
                );
            }
        };
        let mut query = SymbolQuery::parse(text);
        if let Some((module, name)) = query.name.split_once('!')
            && graph
                .path()
                .file_prefix()
                .is_some_and(|own| own.eq_ignore_ascii_case(module))
        {
            query.name = name;
        }
        let named = query.find(graph, graph.globals(), |global| global.name_bytes());
        let mut starts = Vec::from_iter(named.into_iter().filter_map(position));
        let mut sections = graph.globals().filter_map(Global::section);
        starts.extend(
            sections
                .find(|(section, _)| section == query.name)
                .map(|(section, _)| (section, 0)),
        );
        starts.truncate(limits::GLOBALS_OF_ONE_NAME);
        for (_, offset) in &mut starts {
            *offset = offset.wrapping_add(query.offset);
        }
        starts
    }

    /// Those of `globals` that hold `place`. They are all of `graph`.
    fn holders<'g>(
        &self,
        place: &Place,
        graph: &'g Graph,
        mut globals: Vec<Global<'g>>,
    ) -> Vec<Global<'g>> {
        let positions = self.positions(place, graph);
        globals.retain(|&global| {
            let mut distances = positions.iter().filter_map(|place| distance(global, place));
            distances.any(|distance| distance < global.size().unwrap_or(0).max(1))
        });
        if self.kinds.is_empty()
            && globals
                .iter()
                .any(|global| global.kind() != GlobalKind::Public)
        {
            globals.retain(|global| global.kind() != GlobalKind::Public);
        }
        globals
    }

    fn no_holder(&self, place: &Place, graphs: &[Graph]) -> Error {
        let files = files_named(&Vec::from_iter(graphs));
        let mut nearest = Vec::new();
        let mut is_known = false;
        for graph in graphs {
            for place in self.positions(place, graph) {
                is_known = true;
                // Past the last global, the place is more likely to be outside the program.
                let has_later = graph
                    .globals()
                    .filter_map(position)
                    .any(|other| other.0 == place.0 && other.1 > place.1);
                let before = graph
                    .globals()
                    .filter_map(|global| Some((distance(global, &place)?, global)));
                nearest.extend(
                    before
                        .min_by_key(|&(distance, _)| distance)
                        .filter(|_| has_later),
                );
            }
        }
        let mut message = match (place, self.load_address) {
            (Place::Symbol(text), _) if !is_known => {
                format!(
                    "no symbol in {files} is called `{}`",
                    SymbolQuery::parse(text).name
                )
            }
            (Place::Symbol(text), _) => format!("no variable in {files} holds `{text}`"),
            (Place::Address(address), Some(load_address)) => {
                format!(
                    "no variable in {files} holds the address {address:#x}, if it was loaded at {load_address:#x}"
                )
            }
            (Place::Address(address), None) => {
                format!(
                    "no variable in {files} holds the address {address:#x}, counted from the image's base"
                )
            }
        };
        if let Some((distance, global)) = nearest.iter().min_by_key(|(distance, _)| distance) {
            message += &format!("; it is `{}+{distance:#x}`", global.name());
            if global.size().is_none() {
                message += ", a symbol whose size is not recorded";
            }
        } else if matches!(place, Place::Address(_)) && self.load_address.is_none() {
            return Error::new(ErrorKind::NotFound, message).mended_by(Setting::LoadAddress);
        }
        Error::new(ErrorKind::NotFound, message)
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
        let is_named = |global: &Global<'_>| {
            let Some(pattern) = &pattern else {
                return true;
            };
            let name = global.name();
            pattern.matches(&name)
                || global.kind() == GlobalKind::Public
                    && source_name(&name).is_some_and(|name| pattern.matches(&name))
        };
        let mut all = Vec::new();
        for graph in graphs {
            let of_kind = graph
                .globals()
                .filter(|global| filter.accepts_kind(global.kind()));
            let accepted = Vec::from_iter(of_kind.filter(is_named));
            all.extend(match &filter.place {
                Some(place) => filter.holders(place, graph, accepted),
                None => accepted,
            });
        }
        let mut named = graphs.iter().flat_map(Graph::globals).filter(is_named);
        let files = Vec::from_iter(graphs);
        let not_found = |message| Err(Error::new(ErrorKind::NotFound, message));
        match (&filter.place, &filter.pattern) {
            (Some(place), _) if all.is_empty() => Err(filter.no_holder(place, graphs)),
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
            GlobalOrder::Address => self
                .all
                .order_by_cached_key(|&global| position(global).ok_or(())),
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
