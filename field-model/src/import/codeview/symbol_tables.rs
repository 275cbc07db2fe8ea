//! The symbols that declare a program's typedefs, variables, constants and functions.
//!
//! A PDB has one table of global symbols, with a hash index, and one list for each module. An object has only a list.

use std::borrow::Cow;
use std::sync::{Mutex, OnceLock, PoisonError};

use codeview_leaf::{Export, Globals, Symbol, SymbolKind, Symbols};
use foldhash::HashSet;
use rayon::prelude::*;

use super::program::Program;
use crate::names::rust::ENUM_PREFIX;
use crate::parallel;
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
        match self.symbol.function {
            Some(function) if !self.symbol.is_inlined => {
                qualified(Some(function.0), self.symbol.name.0)
            }
            _ => self.symbol.name.0.into(),
        }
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
                symbol.function.is_none() && !symbol.name.0.starts_with(ENUM_PREFIX.as_bytes())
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
    match scope {
        Some(scope) if scope.len() <= limits::CODEVIEW_SCOPE_LENGTH => {
            [scope, b"::", name].concat().into()
        }
        _ => name.into(),
    }
}

/// The symbols of one module or object.
struct SymbolList<'a> {
    unit: usize,
    symbols: codeview_leaf::Result<Symbols<'a>>,
}

/// What was read from one table or list.
struct Read<'s> {
    unit: usize,
    declarations: Vec<Declaration<'s>>,
    errors: Vec<codeview_leaf::Error>,
}

type Filter<'f> = &'f (dyn Fn(&Declaration<'_>) -> bool + Sync);

impl<'s> Read<'s> {
    fn new(
        unit: usize,
        symbols: impl Iterator<Item = codeview_leaf::Result<Symbol<'s>>>,
        keep: Filter<'_>,
    ) -> Self {
        let mut read = Self {
            unit,
            declarations: Vec::new(),
            errors: Vec::new(),
        };
        for symbol in symbols {
            match symbol.map(|symbol| Declaration { unit, symbol }) {
                Ok(declaration) if keep(&declaration) => read.declarations.push(declaration),
                Ok(_) => {}
                Err(error) => read.errors.push(error),
            }
        }
        read
    }
}

impl SymbolList<'_> {
    fn read(&self, keep: Filter<'_>) -> Read<'_> {
        match &self.symbols {
            Ok(symbols) => Read::new(self.unit, symbols.iter(), keep),
            Err(error) => Read {
                unit: self.unit,
                declarations: Vec::new(),
                errors: vec![error.clone()],
            },
        }
    }
}

pub(super) struct SymbolTables<'a> {
    program: &'a Program<'a>,
    globals: Option<codeview_leaf::Result<Globals<'a>>>,
    /// A question about one type does not need them.
    lists: OnceLock<Vec<SymbolList<'a>>>,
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

    fn lists(&self) -> &[SymbolList<'a>] {
        self.lists.get_or_init(|| lists_of(self.program))
    }

    /// The units of which GCC compiled some part.
    pub(super) fn units_from_gcc(&self) -> HashSet<usize> {
        let mut units = HashSet::default();
        for list in self.lists() {
            if let Ok(symbols) = &list.symbols
                && let Some(compiler) = symbols.compiler()
                && compiler.name.0.starts_with(b"GCC")
            {
                units.insert(list.unit);
            }
        }
        units
    }

    /// The addresses of the functions that an assembler made. MASM records `void ()` for each, whatever it takes.
    pub(super) fn assembled_functions(&self) -> HashSet<u32> {
        const CV_CFL_MASM: u8 = 3;
        let mut addresses = HashSet::default();
        for list in self.lists() {
            if let Ok(symbols) = &list.symbols
                && symbols
                    .compiler()
                    .is_some_and(|compiler| compiler.language == CV_CFL_MASM)
            {
                addresses.extend(symbols.iter().flatten().filter_map(|symbol| symbol.rva));
            }
        }
        addresses
    }

    /// The exports that the linker recorded. [`Self::read`] reports a list that is damaged.
    pub(super) fn exports(&self) -> Vec<codeview_leaf::Result<Export<'_>>> {
        let lists = self.lists().par_iter();
        let sound = lists.filter_map(|list| list.symbols.as_ref().ok());
        sound.flat_map_iter(Symbols::exports).collect()
    }

    /// The declarations for which `keep` is true. A damaged symbol costs only itself.
    pub(super) fn read(
        &self,
        keep: impl Fn(&Declaration<'_>) -> bool + Sync,
    ) -> Vec<Declaration<'_>> {
        self.read_filtered(&keep)
    }

    fn read_filtered(&self, keep: Filter<'_>) -> Vec<Declaration<'_>> {
        let globals = self
            .globals
            .as_ref()
            .and_then(|globals| globals.as_ref().ok());
        let lists = self.lists();
        let (in_globals, in_lists) = rayon::join(
            || globals.map(|globals| Read::new(0, globals.iter(), keep)),
            || parallel::map(lists, 1, |list| list.read(keep)),
        );
        let mut declarations = Vec::new();
        for read in in_globals.into_iter().chain(in_lists) {
            declarations.extend(read.declarations);
            for error in &read.errors {
                self.lose(read.unit, error);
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
        if names.is_empty() {
            return Vec::new();
        }
        let symbols: Vec<_> = match &self.globals {
            Some(Ok(globals)) if names.len() > MOST_SEARCHES => globals.iter().flatten().collect(),
            Some(Ok(globals)) => names.iter().flat_map(|name| globals.find(name)).collect(),
            Some(Err(_)) => Vec::new(),
            None => return self.read(|declaration| declaration.symbol.function.is_none()),
        };
        symbols
            .into_iter()
            .map(|symbol| Declaration { unit: 0, symbol })
            .collect()
    }
}

fn lists_of<'a>(program: &Program<'a>) -> Vec<SymbolList<'a>> {
    let mut lists = Vec::new();
    if let Some(pdb) = &program.pdb {
        for symbols in pdb
            .module_symbols()
            .unwrap_or_else(|error| vec![Err(error)])
        {
            lists.push(SymbolList { unit: 0, symbols });
        }
    }
    for (number, unit) in program.units.iter().enumerate() {
        for object in &unit.objects {
            lists.push(SymbolList {
                unit: number,
                symbols: object.symbols(),
            });
        }
    }
    lists
}
