//! CodeView types, from PDBs, objects and libraries. docs/codeview.md says what they hold and what is worked out.
//!
//! `program` finds the type streams. `whole` (on all cores) or `selected` (from a few names outward) numbers their
//! records and has `decoder` and `members` turn them into nodes. The passes that need more than one record follow, in
//! the order of [`import`]. Symbols then give the typedefs, variables, constants and functions.

mod allowance;
mod ambiguous;
mod archive;
mod build_folders;
mod constants;
mod damage;
mod decoder;
mod errors;
mod gcc_bit_fields;
mod globals;
mod ids;
mod inheritance;
mod listing;
mod locate;
mod members;
mod merging;
mod pairing;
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

use self::decoder::Findings;
use self::ids::Ids;
use self::program::Program;
use self::symbol_tables::SymbolTables;
use super::{Importer, Selection};
use crate::graph::{Format, Graph, Symbol};
use crate::import::record::Record;
use crate::input::Input;
use crate::{LossKind, Options, Result};

pub(super) struct CodeView;

impl Importer for CodeView {
    fn recognizes(&self, bytes: &[u8]) -> bool {
        FileKind::of(bytes).is_some()
    }

    fn import(&self, input: &Input, options: &Options, selection: Selection<'_>) -> Result<Graph> {
        program::open(input, options, |program| {
            import(&program, options, selection)
        })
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

    fn without_types(
        &self,
        input: &Input,
        options: &Options,
    ) -> Result<Option<(Graph, Vec<Symbol>)>> {
        symbols::without_types(input, options)
    }
}

fn import(program: &Program<'_>, options: &Options, selection: Selection<'_>) -> Result<Graph> {
    let mut graph = Graph::new(Format::CodeView, &program.files[0]);
    for file in &program.files[1..] {
        graph.add_file(file);
    }
    graph.target = program.target();
    graph.identity = program.pdb.as_deref().map(symbols::identity);
    primitives::add(&mut graph, program.units[0].pointer_size);

    let tables = SymbolTables::new(program);
    let roots = match (selection, &program.units[..]) {
        (Selection::Matching(queries), [unit]) => selected::roots(unit, &tables, queries),
        _ => None,
    };
    let with_functions = options.functions && matches!(selection, Selection::All);
    let mut losses = program.losses.clone();
    let (ids, findings, declarations) = match roots {
        Some(roots) => {
            let (mentions, findings) = selected::decode(&mut graph, program, &roots)?;
            losses.append(&roots.losses);
            (Ids::Selected(mentions), findings, roots.declarations)
        }
        None => {
            let layout = whole::Layout::new(program)?;
            let (findings, symbols) = rayon::join(
                || whole::decode(&mut graph, program, &layout),
                || match options.globals || with_functions {
                    true => tables.read(|it| it.is_listed() || with_functions && it.is_function()),
                    false => Default::default(),
                },
            );
            (Ids::Whole(layout), findings?, symbols)
        }
    };
    let Findings {
        classes,
        with_statics,
        rust_enums,
        member_functions,
        ambiguous,
        undefined,
        losses: lost_records,
        aliases,
        ..
    } = findings;
    losses.append(&lost_records);
    damage::check_types_of_symbols(program, &declarations, &mut losses);
    graph.typedefs = aliases;
    if let Ids::Whole(layout) = &ids {
        whole::unlist_superseded(&mut graph, program, layout);
        if program.units.len() > 1 {
            merging::merge(&mut graph, layout, &undefined);
        }
        if graph.listed.is_empty() {
            damage::check_without_definitions(program, &tables, &mut losses);
        }
    } else if !undefined.is_empty() {
        damage::find_lost_definitions(&program.units[0], &mut losses);
    }
    gcc_bit_fields::correct(&mut graph, &ids, &tables);
    ambiguous::choose(&mut graph, &ambiguous, &mut losses);
    if findings.has_unknown_leaves || losses.iter().len() > 0 {
        damage::mark_incomplete(&mut graph, &mut losses);
    }

    let constants =
        (options.globals || matches!(selection, Selection::Matching(_))).then_some(&tables);
    rust_enums::add_variants(&mut graph, program, constants, &rust_enums);
    if let Some(tables) = constants {
        constants::add_to_members(&mut graph, program, tables, &with_statics);
    }
    source_lines::add(&mut graph, program, &ids, &mut losses);
    build_folders::add(&mut graph, program, matches!(ids, Ids::Whole(_)));
    globals::add_typedefs(&mut graph, program, &ids, &declarations);
    globals::add_globals(&mut graph, program, &ids, &declarations);
    ambiguous::choose_for_globals(&mut graph, &ambiguous);
    if with_functions {
        globals::add_functions(&mut graph, program, &ids, &declarations, &mut losses);
    }
    if !declarations.is_empty()
        && let Some(Err(error)) = program.pdb.as_ref().map(|pdb| pdb.check_addresses())
    {
        let cause = format_args!("{error}; variables and functions have no addresses");
        losses.lose(
            program.units[0]
                .location
                .loss(LossKind::Symbols, "addresses", cause),
        );
    }
    inheritance::attach(
        &mut graph,
        program,
        &ids,
        &tables,
        &classes,
        member_functions,
    );
    losses.append(&tables.losses());
    damage::report(&mut graph, &losses);
    Ok(graph)
}
