//! The symbols that declare a program's typedefs, variables, constants and functions.
//!
//! A PDB has one table of global symbols, with a hash index, and one list for each module. An object has only a list.

use std::borrow::Cow;
use std::sync::{Mutex, OnceLock, PoisonError};

use codeview_leaf::{Globals, Symbol, SymbolKind, Symbols};
use rayon::prelude::*;

use super::program::Program;
use crate::warnings::Warnings;
use crate::{LossKind, limits};

/// A symbol, with the unit whose type indexes it uses.
#[derive(Clone, Copy)]
pub(super) struct Declaration<'s> {
    pub(super) unit: usize,
    pub(super) symbol: Symbol<'s>,
}

impl Declaration<'_> {
    /// Its name, after that of the function that it is declared in, unless that is known only as an inlined call.
    pub(super) fn full_name(&self) -> Cow<'_, [u8]> {
        qualified(
            self.symbol
                .function
                .filter(|_| !self.symbol.is_inlined)
                .map(|function| function.0),
            self.symbol.name.0,
        )
    }

    /// Whether it is a typedef, a variable or a constant that the graph lists.
    pub(super) fn is_listed(&self) -> bool {
        let symbol = &self.symbol;
        match symbol.kind {
            SymbolKind::Global | SymbolKind::Static | SymbolKind::ThreadLocal => {
                !symbol.name.0.is_empty()
            }
            // The constants of a Rust enum are the tags of its variants.
            SymbolKind::Constant => {
                symbol.function.is_none()
                    && !symbol
                        .name
                        .0
                        .starts_with(crate::names::rust::ENUM_PREFIX.as_bytes())
            }
            SymbolKind::Typedef => symbol.function.is_none(),
            _ => false,
        }
    }

    pub(super) fn is_function(&self) -> bool {
        matches!(
            self.symbol.kind,
            SymbolKind::Function | SymbolKind::FunctionWithId
        )
    }
}

/// `scope::name`, or `name` alone if there is no scope or it passes the limit.
pub(super) fn qualified<'s>(scope: Option<&[u8]>, name: &'s [u8]) -> Cow<'s, [u8]> {
    let scope = scope.filter(|scope| scope.len() <= limits::CODEVIEW_SCOPE_LENGTH);
    scope.map_or(name.into(), |scope| [scope, b"::", name].concat().into())
}

pub(super) struct SymbolTables<'a> {
    program: &'a Program<'a>,
    globals: Option<codeview_leaf::Result<Globals<'a>>>,
    /// Each with its unit. A question about one type does not need them.
    lists: OnceLock<Vec<(usize, codeview_leaf::Result<Symbols<'a>>)>>,
    /// The damage that has been met so far.
    losses: Mutex<Warnings>,
}

impl<'a> SymbolTables<'a> {
    pub(super) fn new(program: &'a Program<'a>) -> Self {
        let tables = Self {
            program,
            globals: program.pdb.as_ref().map(|pdb| pdb.globals()),
            lists: OnceLock::new(),
            losses: Mutex::default(),
        };
        if let Some(Err(error)) = &tables.globals {
            tables.lose(0, error);
        }
        tables
    }

    fn lose(&self, unit: usize, error: &codeview_leaf::Error) {
        let cause = format_args!("{error}; some typedefs, variables or constants are missing");
        let part = match error.offset() {
            Some(offset) => format!("{} at {offset:#x}", error.structure()),
            None => error.structure().to_owned(),
        };
        let loss = self.program.units[unit]
            .location
            .loss(LossKind::Symbols, &part, cause);
        self.losses
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .lose(loss);
    }

    /// The damage that was met in reading.
    pub(super) fn losses(&self) -> Warnings {
        self.losses
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
    }

    fn lists(&self) -> &[(usize, codeview_leaf::Result<Symbols<'a>>)] {
        self.lists.get_or_init(|| match &self.program.pdb {
            Some(pdb) => pdb
                .module_symbols()
                .unwrap_or_else(|error| vec![Err(error)])
                .into_iter()
                .map(|it| (0, it))
                .collect(),
            None => (self.program.units.iter().enumerate())
                .flat_map(|(number, unit)| {
                    unit.objects
                        .iter()
                        .map(move |object| (number, object.symbols()))
                })
                .collect(),
        })
    }

    /// The units of which GCC compiled some part.
    pub(super) fn units_from_gcc(&self) -> foldhash::HashSet<usize> {
        let is_gcc = |symbols: &Symbols<'_>| {
            symbols
                .compiler()
                .is_some_and(|it| it.name.0.starts_with(b"GCC"))
        };
        self.lists()
            .iter()
            .filter(|(_, list)| list.as_ref().is_ok_and(is_gcc))
            .map(|&(unit, _)| unit)
            .collect()
    }

    /// The declarations for which `keep` is true. A damaged symbol costs only itself.
    pub(super) fn read(
        &self,
        keep: impl Fn(&Declaration<'_>) -> bool + Sync,
    ) -> Vec<Declaration<'_>> {
        let kept = |unit: usize, symbol: codeview_leaf::Result<_>| match symbol {
            Ok(symbol) => Some(Declaration { unit, symbol }).filter(&keep).map(Ok),
            Err(error) => Some(Err((unit, error))),
        };
        let in_globals = || match &self.globals {
            Some(Ok(globals)) => globals
                .iter()
                .filter_map(|symbol| kept(0, symbol))
                .collect(),
            _ => Vec::new(),
        };
        let in_list = self.lists().par_iter().map(|(unit, list)| match list {
            Ok(symbols) => symbols
                .iter()
                .filter_map(|symbol| kept(*unit, symbol))
                .collect(),
            Err(error) => vec![Err((*unit, error.clone()))],
        });
        let (in_globals, in_lists): (_, Vec<Vec<_>>) =
            rayon::join(in_globals, || in_list.collect());
        let mut declarations = Vec::new();
        for found in in_globals.into_iter().chain(in_lists.into_iter().flatten()) {
            match found {
                Ok(declaration) => declarations.push(declaration),
                Err((unit, error)) => self.lose(unit, &error),
            }
        }
        declarations
    }

    /// At least the global declarations that have one of `names`. For a few names, it reads only their buckets of a
    /// PDB's table.
    pub(super) fn named(
        &self,
        names: impl Iterator<Item = impl AsRef<[u8]>>,
    ) -> Vec<Declaration<'_>> {
        /// For more names than this, one pass over the table is quicker.
        const MOST_SEARCHES: usize = 256;
        let names: Vec<_> = names.take(MOST_SEARCHES + 1).collect();
        let symbols: Vec<_> = match &self.globals {
            _ if names.is_empty() => Vec::new(),
            Some(Ok(globals)) if names.len() > MOST_SEARCHES => globals.iter().flatten().collect(),
            Some(Ok(globals)) => names.iter().flat_map(|name| globals.find(name)).collect(),
            Some(Err(_)) => Vec::new(),
            None => return self.read(|it| it.symbol.function.is_none()),
        };
        symbols
            .into_iter()
            .map(|symbol| Declaration { unit: 0, symbol })
            .collect()
    }
}
