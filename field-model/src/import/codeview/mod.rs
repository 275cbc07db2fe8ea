//! CodeView types, from PDBs, objects and libraries. docs/codeview.md says what they hold and what is worked out.
//!
//! `program` finds the type streams. `whole` (on all cores) or `selected` (from a few names outward, which `near` chooses for a
//! misspelt one) numbers their
//! records and has `decoder` and `members` turn them into nodes. The passes that need more than one record follow, in
//! the order of [`import`]. Symbols then give the typedefs, variables, constants and functions, and
//! `exports` tells which of those a DLL offers.

mod allowance;
mod ambiguous;
mod archive;
mod build_folders;
mod constants;
mod damage;
mod decoder;
mod errors;
mod exports;
mod functions;
mod gcc_bit_fields;
mod globals;
mod ids;
mod inheritance;
mod listing;
mod locate;
mod members;
mod merging;
mod near;
mod pairing;
mod passing;
mod primitives;
mod program;
mod rust_enums;
mod selected;
mod source_lines;
mod superseded;
mod symbol_tables;
mod symbols;
mod unit;
mod vbtables;
mod whole;

use codeview_leaf::FileKind;

use self::ambiguous::AmbiguousReferences;
use self::decoder::Findings;
use self::ids::Ids;
use self::program::Program;
use self::symbol_tables::{Declaration, SymbolTables};
use self::whole::NodeRanges;
use super::{Importer, Selection};
use crate::graph::{Format, Graph, Symbol};
use crate::import::record::Record;
use crate::input::Input;
use crate::names::misspelling::Misspelling;
use crate::warnings::Warnings;
use crate::{LossKind, Options, Result};

pub(super) struct CodeView;

impl Importer for CodeView {
    fn recognizes(&self, bytes: &[u8]) -> bool {
        FileKind::of(bytes).is_some()
    }

    fn import(&self, input: &Input, options: &Options, selection: Selection<'_>) -> Result<Graph> {
        program::open(input, options, |program| {
            let tables = SymbolTables::new(&program);
            let roots = match (selection, &program.units[..]) {
                (Selection::Matching(queries), [unit]) => selected::roots(unit, &tables, queries),
                _ => None,
            };
            let is_selection = matches!(selection, Selection::Matching(_));
            import(&program, &tables, options, is_selection, roots)
        })
    }

    fn lacks(&self, input: &Input, options: &Options, name: &Misspelling) -> Option<bool> {
        let lacks = program::open(input, options, |program| {
            let tables = SymbolTables::new(&program);
            Ok(near::roots(&program, &tables, options, name).is_some())
        });
        lacks.ok()
    }

    fn near(&self, input: &Input, options: &Options, name: &Misspelling) -> Option<Graph> {
        let graph = program::open(input, options, |program| {
            let tables = SymbolTables::new(&program);
            match near::roots(&program, &tables, options, name) {
                Some(roots) => import(&program, &tables, options, true, Some(roots)).map(Some),
                None => Ok(None),
            }
        });
        graph.ok()?
    }

    fn records(
        &self,
        input: &Input,
        options: &Options,
        each: &mut dyn FnMut(Record) -> Result<()>,
    ) -> Result<()> {
        program::open(input, options, |program| listing::list(&program, each))
    }

    #[cfg(feature = "parquet")]
    fn companion(&self, input: &Input, options: &Options) -> Option<Result<Input>> {
        (FileKind::of(input.bytes()) == Some(FileKind::Image))
            .then(|| locate::pdb_of_image(input, options))
    }

    fn symbols(&self, input: &Input, options: &Options) -> Result<Vec<Symbol>> {
        program::open(input, options, |program| symbols::of_program(&program))
    }

    fn image_base(&self, input: &Input, options: &Options) -> Option<u64> {
        symbols::image_base(input, options)
    }

    fn exports_alone(&self, input: &Input) -> Option<Graph> {
        super::exports::graph_of(input, Format::CodeView)
    }

    fn without_types(
        &self,
        input: &Input,
        options: &Options,
    ) -> Result<Option<(Graph, Vec<Symbol>)>> {
        symbols::without_types(input, options)
    }
}

/// Without `roots` all records are read, even for a selection.
fn import<'s>(
    program: &Program<'_>,
    tables: &'s SymbolTables<'_>,
    options: &Options,
    is_selection: bool,
    roots: Option<selected::Roots<'s>>,
) -> Result<Graph> {
    let with_exports = options.wants_exports() && !is_selection;
    let mut graph = empty_graph(program);
    let mut losses = program.losses.clone();
    let (image, exports);
    if with_exports {
        image = exports::image(program, options);
        if let Some(found) = image
            .as_ref()
            .filter(|image| image.path() != program.files[0].path())
        {
            graph.add_file(found);
        }
        exports = exports::read(program, image.as_ref(), tables);
    } else {
        (image, exports) = (None, None);
    }
    let has_exports = exports
        .as_ref()
        .is_some_and(|exports| !exports.symbols.is_empty());
    let with_functions = options.functions && !is_selection || has_exports;

    let Contents {
        ids,
        findings,
        declarations,
    } = match roots {
        Some(roots) => read_selected(&mut graph, program, roots, &mut losses)?,
        None => read_whole(
            &mut graph,
            program,
            tables,
            options.globals,
            with_functions,
            &mut losses,
        )?,
    };
    damage::check_types_of_symbols(program, &declarations, &mut losses);

    gcc_bit_fields::correct(&mut graph, &ids, tables);
    let ambiguous = AmbiguousReferences::new(&findings.ambiguous);
    ambiguous.choose_for_types(&mut graph, &mut losses);
    if findings.has_unknown_leaves || losses.losses().next().is_some() {
        damage::mark_incomplete(&mut graph, &mut losses);
    }

    let constants = (options.globals || is_selection).then_some(tables);
    rust_enums::add_variants(&mut graph, program, constants, &findings.rust_enums);
    if let Some(tables) = constants {
        constants::add_to_members(&mut graph, program, tables, &findings.with_statics);
    }
    source_lines::add(&mut graph, program, &ids, &mut losses);
    source_lines::add_for_rust(&mut graph, program);
    build_folders::add(&mut graph, program, matches!(ids, Ids::Whole(_)));
    globals::add_typedefs(&mut graph, program, &ids, &declarations);
    globals::add_globals(&mut graph, program, &ids, &declarations);
    ambiguous.choose_for_globals(&mut graph);
    if with_functions {
        functions::add(
            &mut graph,
            program,
            &ids,
            tables,
            &declarations,
            &mut losses,
        );
    }
    if let Some(exports) = exports {
        exports::add(&mut graph, program, image.as_ref(), exports, &declarations);
    }
    if !options.functions {
        graph.retain_functions(Vec::new());
    }
    if with_exports {
        passing::add(&mut graph);
    }
    if !declarations.is_empty() {
        check_addresses(program, &mut losses);
    }

    inheritance::attach(
        &mut graph,
        program,
        &ids,
        tables,
        &findings.classes,
        findings.member_functions,
    );
    losses.append(&tables.losses());
    damage::report(&mut graph, &losses);
    Ok(graph)
}

/// A graph with only the built-in types.
fn empty_graph(program: &Program<'_>) -> Graph {
    let mut graph = Graph::new(Format::CodeView, &program.files[0]);
    for file in &program.files[1..] {
        graph.add_file(file);
    }
    graph.target = program.target();
    graph.identity = program.pdb.as_deref().map(symbols::identity);
    primitives::add(&mut graph, program.units[0].pointer_size);
    graph
}

/// What the later passes need, once the records have their nodes.
struct Contents<'s> {
    ids: Ids,
    findings: Findings,
    declarations: Vec<Declaration<'s>>,
}

fn read_selected<'s>(
    graph: &mut Graph,
    program: &Program<'_>,
    roots: selected::Roots<'s>,
    losses: &mut Warnings,
) -> Result<Contents<'s>> {
    let (mentions, mut findings) = selected::decode(graph, program, &roots)?;
    losses.append(&roots.losses);
    losses.append(&findings.losses);
    graph.typedefs = std::mem::take(&mut findings.aliases);
    if !findings.undefined.is_empty() {
        damage::find_lost_definitions(&program.units[0], losses);
    }
    Ok(Contents {
        ids: Ids::Selected(mentions),
        findings,
        declarations: roots.declarations,
    })
}

fn read_whole<'s>(
    graph: &mut Graph,
    program: &Program<'_>,
    tables: &'s SymbolTables<'_>,
    with_globals: bool,
    with_functions: bool,
    losses: &mut Warnings,
) -> Result<Contents<'s>> {
    let ranges = NodeRanges::new(program)?;
    let read_symbols = || {
        if !with_globals && !with_functions {
            return Vec::new();
        }
        tables.read(|symbol| symbol.is_listed() || (with_functions && symbol.is_function()))
    };
    let (findings, declarations) =
        rayon::join(|| whole::decode(graph, program, &ranges), read_symbols);
    let mut findings = findings?;
    losses.append(&findings.losses);
    graph.typedefs = std::mem::take(&mut findings.aliases);
    whole::unlist_superseded(graph, program, &ranges);
    if program.units.len() > 1 {
        merging::merge(graph, &ranges, &findings.undefined);
    }
    if graph.listed.is_empty() {
        damage::check_without_definitions(program, tables, losses);
    }
    Ok(Contents {
        ids: Ids::Whole(ranges),
        findings,
        declarations,
    })
}

fn check_addresses(program: &Program<'_>, losses: &mut Warnings) {
    if let Some(pdb) = &program.pdb
        && let Err(error) = pdb.check_addresses()
    {
        let cause = format_args!("{error}; variables and functions have no addresses");
        let location = program.units[0].location;
        losses.lose(location.loss(LossKind::Symbols, "addresses", cause));
    }
}
