//! The exports of a DLL, from its image or from its PDB, with the functions and variables that describe them.
//!
//! A function's symbol has no decorated name, so it is found by its address. The linker may have folded several
//! functions into one address, and lld then keeps the symbol of only one. So the names must agree too.

use std::borrow::Cow;

use codeview_leaf::{FileKind, Pdb, Symbol, SymbolKind};
use foldhash::HashMap;
use smallvec::SmallVec;

use super::locate;
use super::program::Program;
use super::symbol_tables::{Declaration, SymbolTables};
use crate::graph::{Description, ExportKind, GlobalKind, Graph};
use crate::import::exports::{LinkedExports, LinkedSymbol};
use crate::input::Input;
use crate::names::symbols::{microsoft_name, without_c_decoration};
use crate::{Options, Target, limits};

/// The image of a linked program: the file that was opened, or the one that is found for its PDB.
pub(super) fn image(program: &Program<'_>, options: &Options) -> Option<Input> {
    let (pdb, file) = (program.pdb.as_ref()?, &program.files[0]);
    if FileKind::of(file.bytes()) == Some(FileKind::Image) {
        return Some(file.clone());
    }
    locate::image_of_pdb(file, pdb.identity(), options)
}

/// The exports of the image, or else those that the PDB repeats.
pub(super) fn read<'a>(
    program: &Program<'_>,
    image: Option<&'a Input>,
    tables: &'a SymbolTables<'_>,
) -> Option<LinkedExports<'a>> {
    program.pdb.as_ref()?;
    match image {
        Some(image) => LinkedExports::read(image.bytes()),
        None => of_pdb(tables, program.files[0].bytes().len()),
    }
}

/// Adds `exports` to a graph that has all the functions and globals of the program.
pub(super) fn add(
    graph: &mut Graph,
    program: &Program<'_>,
    image: Option<&Input>,
    mut exports: LinkedExports<'_>,
    declarations: &[Declaration<'_>],
) {
    if let Some(pdb) = &program.pdb
        && !exports.symbols.is_empty()
    {
        let public_symbols = pdb.symbols();
        let mut publics = Publics::default();
        for symbol in public_symbols.iter().flat_map(|all| all.iter().flatten()) {
            publics.add(symbol, graph.target());
        }
        let candidates = Candidates::new(graph, declarations);
        for symbol in &mut exports.symbols {
            symbol.address = match image {
                Some(image) => behind_thunk(symbol, image.bytes(), pdb, &publics),
                None => publics.by_name.get(symbol.internal_name).copied(),
            };
            symbol.description = candidates.describe(symbol, &publics);
        }
    }
    exports.add_to(graph);
}

/// The names that the linker knows, with their addresses.
#[derive(Default)]
struct Publics<'a> {
    /// Each has its plain C name too, on x86.
    by_name: HashMap<&'a [u8], u64>,
    /// How many there are at each address.
    counts: HashMap<u64, usize>,
}

impl<'a> Publics<'a> {
    fn add(&mut self, symbol: Symbol<'a>, target: Option<Target>) {
        let (SymbolKind::PublicCode | SymbolKind::PublicData, Some(address)) =
            (symbol.kind, symbol.rva.map(u64::from))
        else {
            return;
        };
        *self.counts.entry(address).or_default() += 1;
        self.by_name.insert(symbol.name.0, address);
        if target == Some(Target::X86) {
            let plain = without_c_decoration(symbol.name.0);
            self.by_name.entry(plain).or_insert(address);
        }
    }
}

/// Microsoft's linker repeats the exports in the PDB, and lld does not. So without any they are unknown.
fn of_pdb<'t>(tables: &'t SymbolTables<'_>, file_size: usize) -> Option<LinkedExports<'t>> {
    let recorded = tables.exports();
    if recorded.is_empty() {
        return None;
    }
    let mut exports = LinkedExports::new(file_size);
    for export in recorded {
        let export = match export {
            Ok(export) => export,
            Err(cause) => {
                exports.lose(cause);
                continue;
            }
        };
        let name = if export.has_name { export.name.0 } else { b"" };
        let kind = match (export.is_forwarder, export.is_data) {
            (true, _) => ExportKind::Unknown,
            (false, true) => ExportKind::Variable,
            (false, false) => ExportKind::Function,
        };
        let mut symbol = LinkedSymbol::new(name, kind);
        symbol.ordinal = Some(export.ordinal.into());
        symbol.internal_name = export.name.0;
        if !exports.push(symbol) {
            break;
        }
    }
    Some(exports)
}

/// The address of an export's own code. After an incremental link, the table leads to a jump to it.
fn behind_thunk(
    symbol: &LinkedSymbol<'_>,
    image: &[u8],
    pdb: &Pdb<'_>,
    publics: &Publics<'_>,
) -> Option<u64> {
    const JUMP: u8 = 0xe9;
    let address = symbol.address?;
    if !pdb.is_incrementally_linked()
        || symbol.kind != ExportKind::Function
        || publics.counts.contains_key(&address)
    {
        return Some(address);
    }
    if let Some(&own) = publics.by_name.get(&*symbol.name) {
        return Some(own);
    }
    match codeview_leaf::image_data_at(image, address.try_into().ok()?)? {
        &[JUMP, a, b, c, d, ..] => {
            (address + 5).checked_add_signed(i32::from_le_bytes([a, b, c, d]).into())
        }
        _ => Some(address),
    }
}

/// A function or a variable of the graph.
struct Candidate<'g> {
    name: &'g [u8],
    is_static: bool,
    description: Description,
}

struct Candidates<'g> {
    graph: &'g Graph,
    by_address: HashMap<u64, SmallVec<[Candidate<'g>; 1]>>,
    /// The functions that have no address, as a folded one may.
    by_name: HashMap<&'g [u8], SmallVec<[usize; 1]>>,
    /// How many functions have each name.
    overloads: HashMap<&'g [u8], usize>,
}

impl<'g> Candidates<'g> {
    fn new(graph: &'g Graph, declarations: &[Declaration<'_>]) -> Self {
        let mut statics = foldhash::HashSet::default();
        for Declaration { symbol, .. } in declarations {
            if let (true, Some(address)) = (symbol.is_static, symbol.rva) {
                statics.insert((u64::from(address), symbol.name.0));
            }
        }
        let mut candidates = Self {
            graph,
            by_address: HashMap::default(),
            by_name: HashMap::default(),
            overloads: HashMap::default(),
        };
        for (position, function) in graph.functions.iter().enumerate() {
            let name = graph.bytes(function.name);
            *candidates.overloads.entry(name).or_default() += 1;
            let Some(address) = function.address else {
                candidates.by_name.entry(name).or_default().push(position);
                continue;
            };
            let candidate = Candidate {
                name,
                is_static: statics.contains(&(address, name)),
                description: Description::Function(position),
            };
            candidates.add(address, candidate);
        }
        for (position, global) in graph.globals().enumerate() {
            if let Some(address) = global.address() {
                let candidate = Candidate {
                    name: global.name_bytes(),
                    is_static: global.kind() == GlobalKind::Static,
                    description: Description::Global(position),
                };
                candidates.add(address, candidate);
            }
        }
        candidates
    }

    fn add(&mut self, address: u64, candidate: Candidate<'g>) {
        let here = self.by_address.entry(address).or_default();
        if here.len() < limits::FOLDED_FUNCTIONS {
            here.push(candidate);
        }
    }

    fn describe(&self, symbol: &LinkedSymbol<'_>, publics: &Publics<'_>) -> Description {
        let Some(address) = symbol.address else {
            return Description::None;
        };
        let here = self.by_address.get(&address).map_or(&[][..], |all| all);
        let mut external = here.iter().filter(|candidate| !candidate.is_static);
        let is_folded = publics.counts.get(&address).is_some_and(|&count| count > 1);
        if !is_folded && let (Some(only), None) = (external.next(), external.next()) {
            return only.description;
        }
        // A name that is no symbol of this address was given by a module-definition file, and tells nothing.
        if publics.by_name.get(&*symbol.name) != Some(&address) {
            return Description::None;
        }
        let Some(name) = self.source_name(&symbol.name) else {
            return Description::None;
        };
        let mut named = here.iter().filter(|candidate| candidate.name == &*name);
        let unplaced = self.by_name.get(&*name).map_or(&[][..], |all| all);
        match (named.next(), named.next(), unplaced) {
            // An overload without an address may be the one that was folded into this.
            (Some(only), None, []) => only.description,
            (None, _, &[only]) if self.overloads[&*name] == 1 => Description::Function(only),
            _ => Description::None,
        }
    }

    /// The name that the source has for the symbol `name`.
    fn source_name<'n>(&self, name: &'n [u8]) -> Option<Cow<'n, [u8]>> {
        if name.starts_with(b"?") {
            return microsoft_name(name).map(Cow::Owned);
        }
        if self.graph.target() == Some(Target::X86) && name.contains(&b'@') {
            return Some(without_c_decoration(name).into());
        }
        Some(name.into())
    }
}
