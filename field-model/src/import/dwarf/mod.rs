//! DWARF, from ELF, Mach-O and MinGW files. gimli and object do most of the parsing. docs/dwarf.md says what is read.
//!
//! `program` lists the units, from the files that `container`, `sections` and `locate` open. `scan` reads a unit's
//! `entries` into items, and `pool` keeps one of those that `identity` finds to be the same. `selection` chooses the
//! units that a few names need, and `near` those for a misspelt one. `platform` tells the machine, and `sizes` what follows from it.
//! `nodes`, `definitions`, `globals` and `exports` then turn what is `merged` into the graph.

mod abbreviations;
mod archive;
mod attributes;
mod container;
mod definitions;
mod entries;
mod exports;
mod fixed_forms;
mod functions;
mod globals;
mod headers;
mod identity;
mod item;
mod ivars;
mod language;
mod listing;
mod locate;
mod losses;
mod merged;
mod named_entries;
mod near;
mod nodes;
mod overlaps;
mod passing;
mod pieces;
mod platform;
mod pool;
mod positions;
mod processor;
mod program;
mod rust_modules;
mod scan;
mod sections;
mod selection;
mod sizes;
mod sources;
mod symbols;
mod templates;
mod traces;
mod unit;
mod variable;
mod variable_symbols;
mod wasm;

use std::path::{Path, PathBuf};

use self::item::{Flags, Item, Tag};
use self::merged::Merged;
use self::nodes::Nodes;
use self::platform::Platform;
use self::pool::Pool;
use self::program::Program;
use self::sizes::Sizes;
use super::libraries::{self, NeededLibrary};
use super::public_symbols::PublicSymbol;
use super::record::Record;
use super::{Importer, Selection};
use crate::abi::inheritance::{Inheritance, Rules};
use crate::abi::itanium;
use crate::graph::{Abi, Format, Graph, Symbol, TypeId};
use crate::import::exports::LinkedExports;
use crate::input::Input;
use crate::names::misspelling::Misspelling;
use crate::{Loss, LossKind, Options, Result, Setting};

pub(super) struct Dwarf;

impl Importer for Dwarf {
    fn recognizes(&self, bytes: &[u8]) -> bool {
        container::recognizes(bytes)
    }

    fn import(&self, input: &Input, options: &Options, selection: Selection<'_>) -> Result<Graph> {
        program::open(input, options, |program| {
            import(program, options, selection)
        })
    }

    fn variable(&self, input: &Input, options: &Options, name: &str) -> Option<Graph> {
        let graph = program::open(input, options, |program| {
            let mut pool = Pool::new(program, false);
            let selected = variable::read(&mut pool, program, name);
            selected
                .map(|selected| build(program, options, pool, Some(selected), Extras::default()))
                .transpose()
        });
        graph.ok()?
    }

    fn lacks(&self, input: &Input, options: &Options, name: &Misspelling) -> Option<bool> {
        program::open(input, options, |program| Ok(near::lacks(program, name))).ok()
    }

    fn near(&self, input: &Input, options: &Options, name: &Misspelling) -> Option<Graph> {
        let graph = program::open(input, options, |program| {
            let mut pool = Pool::new(program, options.functions);
            let Some(selected) = near::read(&mut pool, program, name, options.functions) else {
                return Ok(None);
            };
            let extras = Extras {
                functions: options.functions,
                ..Extras::default()
            };
            build(program, options, pool, Some(selected), extras).map(Some)
        });
        graph.ok()?
    }

    fn records(
        &self,
        input: &Input,
        options: &Options,
        each: &mut dyn FnMut(Record) -> Result<()>,
    ) -> Result<()> {
        program::open(input, options, |program| listing::list(program, each))
    }

    fn companion(&self, input: &Input, options: &Options) -> Option<Result<Input>> {
        program::debug_file(input, options)
    }

    fn symbols(&self, input: &Input, options: &Options) -> Result<Vec<Symbol>> {
        program::open(input, options, |program| {
            let symbol = |symbol: symbols::Symbol<'_>| {
                let base = program.platform.base?;
                // The kernel of macOS has its first page tables below `__TEXT`.
                let is_kernel = program.platform.is_apple && base.cast_signed() < 0;
                if symbol.address < base && !is_kernel {
                    return None;
                }
                let address = symbol.address.wrapping_sub(base);
                let contents = symbols::banner(program, &symbol);
                Some(Symbol {
                    is_global: symbol.is_global,
                    name: crate::text::lossy(symbol.name).into_owned(),
                    address,
                    size: symbol.size,
                    ty: None,
                    contents,
                })
            };
            Ok(symbols::read(program)
                .into_iter()
                .filter_map(symbol)
                .collect())
        })
    }

    fn public_symbols(&self, input: &Input, options: &Options) -> Result<Vec<PublicSymbol>> {
        let Some((bytes, platform)) = program::image(input, options) else {
            return Ok(Vec::new());
        };
        let debug_file = program::debug_file(input, options).and_then(Result::ok);
        let mut images = vec![bytes];
        images.extend(
            debug_file
                .iter()
                .map(|file| program::slice(file, options).0),
        );
        Ok(symbols::public(&images, platform.base))
    }

    fn machine_alone(&self, input: &Input, options: &Options) -> Option<Graph> {
        let (bytes, platform) = program::image(input, options)?;
        symbols::of_images(&[bytes]).first()?;
        Some(empty_graph(&[input], &platform))
    }

    fn libraries(&self, input: &Input, options: &Options) -> Vec<NeededLibrary> {
        libraries::needed_by(program::slice(input, options).0, input.path())
    }

    fn image_base(&self, input: &Input, options: &Options) -> Option<u64> {
        program::image(input, options)?.1.base
    }

    fn exports_alone(&self, input: &Input) -> Option<Graph> {
        super::exports::graph_of(input, Format::Dwarf)
    }

    fn in_folder(&self, folder: &Path) -> Option<PathBuf> {
        crate::resolve::files_in_dsym(folder).into_iter().next()
    }
}

fn import(program: &Program<'_>, options: &Options, selection: Selection<'_>) -> Result<Graph> {
    let wants_functions = options.functions && matches!(selection, Selection::All);
    let wants_exports = options.wants_exports() && matches!(selection, Selection::All);
    let exports = if wants_exports {
        exports::read(program)
    } else {
        None
    };
    let has_exports = exports
        .as_ref()
        .is_some_and(|exports| !exports.symbols.is_empty());
    let mut pool = Pool::new(program, wants_functions || has_exports);
    let selected = match selection {
        Selection::Matching(queries) => selection::read(&mut pool, program, queries),
        Selection::All => None,
    };
    let extras = Extras {
        functions: wants_functions,
        passing: wants_exports,
        exports,
    };
    build(program, options, pool, selected, extras)
}

/// What a graph holds beside its types and variables.
#[derive(Default)]
struct Extras<'a> {
    functions: bool,
    passing: bool,
    exports: Option<LinkedExports<'a>>,
}

/// The graph of what was `selected` in `pool`, or else of the whole program.
fn build<'a>(
    program: &Program<'a>,
    options: &Options,
    mut pool: Pool<'_, 'a>,
    selected: Option<selection::Selected>,
    extras: Extras<'a>,
) -> Result<Graph> {
    let (representatives, is_root, is_held) = match selected {
        Some(selected) => (
            selected.representatives,
            Some(selected.is_root),
            Some(selected.is_held),
        ),
        None => {
            pool.read(
                (0..program.units.len())
                    .filter(|&at| !program.origins[program.units[at].origin].is_alternate),
            );
            (pool.representatives(|_| true), None, None)
        }
    };
    let (items, losses) = pool.finish();
    let merged = Merged::new(&items, representatives);
    let is_wanted = |index: usize| is_root.as_ref().is_none_or(|is_root| is_root[index]);

    let platform = program.platform.completed(&program.units, &merged);
    let sizes = Sizes {
        program,
        merged: &merged,
        platform: &platform,
    };
    let mut nodes = Nodes::new(
        empty_graph(&program.files, &platform),
        sizes,
        is_held.as_deref(),
        losses,
    );
    // A node is made when something first needs it, so the exports alone make those of the types that they reach.
    let is_by_reach = options.only_exported && extras.exports.is_some();
    if !is_by_reach {
        add_types(&mut nodes, is_wanted)?;
        nodes.add_globals(is_wanted);
    }
    if extras.functions {
        nodes.add_functions();
    }
    if let Some(exports) = extras.exports {
        nodes.add_exports(exports);
    }
    nodes.fill()?;
    if extras.passing {
        nodes.add_passing();
    }
    let typedefs = merged
        .all()
        .filter(|&(index, item)| is_listed_typedef(item) && is_wanted(index));
    nodes.graph.typedefs = typedefs
        .filter_map(|(index, _)| nodes.existing(index))
        .collect();
    // An anonymous union has no node, as its members are its owner's.
    let listed = merged
        .all()
        .filter(|&(index, item)| item.is_defined() && is_wanted(index));
    nodes.graph.listed = listed
        .filter_map(|(index, _)| nodes.existing(index))
        .collect();

    let modules = nodes.graph.rustc_release.map(|_| nodes.module_files());
    let Nodes {
        mut graph,
        classes,
        await_points,
        mut losses,
        ..
    } = nodes;
    complete_classes(&mut graph, &platform, &classes);
    for (state, source) in await_points {
        graph
            .definition_mut(state)
            .into_iter()
            .for_each(|state| state.source = source);
    }
    if let Some(modules) = modules {
        modules.apply(&mut graph);
    }
    let has_types = merged.all().any(|(_, item)| item.tag.is_type());
    if is_root.is_none() && !has_types && !losses.may_have_cost_types() {
        losses.add(lack_of_types(program));
    }
    losses.record(&mut graph.warnings);
    if let Some(note) = &program.choice_of_processor {
        graph.warnings.note_about(Setting::Target, note);
    }
    Ok(graph)
}

fn lack_of_types(program: &Program<'_>) -> Loss {
    let mut roots = program.units.iter().filter_map(|unit| unit.root().ok());
    // A partial unit names no language, and takes that of the unit that imports it.
    let (cause, fix) = if !program.units.is_empty() && roots.all(|root| root.is_partial) {
        (
            "it holds only units for other files to import, as dwz's alternate file does",
            "open a file that refers to it",
        )
    } else {
        (
            "its DWARF describes no types, as when it has line tables only",
            "build it with -g",
        )
    };
    Loss::new(LossKind::Anything, program.path(), "", cause).fix(fix)
}

fn is_listed_typedef(item: &Item<'_>) -> bool {
    item.tag == Tag::Typedef && !item.has(Flags::LOCAL)
}

/// Makes the nodes of the typedefs, the named types and the enums, in the file's order.
fn add_types(nodes: &mut Nodes<'_, '_>, is_wanted: impl Fn(usize) -> bool) -> Result<()> {
    for (index, item) in nodes.merged.all().filter(|&(index, _)| is_wanted(index)) {
        let is_named = !item.is_unnamed() || item.tag == Tag::Enum;
        if is_listed_typedef(item) || item.is_defined() && is_named {
            nodes.id_of(index);
        }
        nodes.fill()?;
    }
    Ok(())
}

/// DWARF gives the offset of a virtual base as an expression that reads the object's vtable, so the ABI must tell it.
fn complete_classes(graph: &mut Graph, built_for: &Platform, classes: &[TypeId]) {
    let machine = built_for.machine;
    let platform = itanium::Platform::of(graph, true);
    let rules = match built_for.abi {
        Abi::Itanium if machine.scalar_alignment.is_none() => Rules::Undetermined {
            platform,
            why: "the rules for this processor are not known",
        },
        Abi::Itanium => Rules::Itanium(platform),
        _ => Rules::Undetermined {
            platform,
            why: "DWARF lacks what Microsoft's ABI decides it by",
        },
    };
    let mut inheritance = Inheritance::default();
    for &class in classes {
        inheritance.add(graph, class, rules);
    }
    inheritance.attach_to(graph);
}

fn empty_graph(files: &[&Input], platform: &Platform) -> Graph {
    let mut graph = Graph::new(Format::Dwarf, files[0]);
    for file in &files[1..] {
        graph.add_file(file);
    }
    (graph.target, graph.machine) = (platform.target, Some(platform.machine));
    (graph.abi, graph.os) = (Some(platform.abi), Some(platform.os));
    graph.is_apple = platform.is_apple;
    graph
}
