//! BTF, the types that Linux keeps in its kernels, modules and eBPF objects. docs/btf.md says what is read.
//!
//! `packed` unpacks a compressed file, and `container` finds the BTF in it. `section` reads the header, `table` indexes
//! the records, and `record` reads one. `program` joins them with those of the kernel that `base` finds. `nodes`,
//! `definitions` and `globals` then turn what is needed into the graph. `symbols` and `system_map` give the addresses.

mod base;
mod container;
mod definitions;
mod globals;
mod listing;
mod machine;
mod nodes;
mod packed;
mod program;
mod record;
mod section;
mod stand_ins;
mod symbols;
mod system_map;
mod table;
mod unnamed;

use self::container::Form;
use self::nodes::Nodes;
use self::program::Program;
use self::record::Record;
use self::section::Kind;
use self::table::Table;
use super::exports::LinkedExports;
use super::public_symbols::PublicSymbol;
use super::{Importer, Selection};
use crate::graph::{Abi, Format, Graph, Node, Symbol};
use crate::input::Input;
use crate::names::query::Query;
use crate::{Loss, LossKind, Options, Os, Result, Setting};

pub(super) struct Btf;

impl Importer for Btf {
    fn recognizes(&self, bytes: &[u8]) -> bool {
        Form::of(bytes).is_some()
    }

    fn unpacked(&self, input: &Input) -> Option<Result<Input>> {
        packed::unpacked(input)
    }

    /// DWARF has all that BTF has, and also alignments, source lines and every variable.
    #[cfg(feature = "dwarf")]
    fn gives_way(&self, input: &Input, options: &Options) -> Option<&'static dyn Importer> {
        let dwarf = &super::dwarf::Dwarf;
        let is_elf = matches!(Form::of(input.bytes()), Some(Form::Elf(_)));
        (is_elf
            && dwarf
                .companion(input, options)
                .is_none_or(|found| found.is_ok()))
        .then_some(dwarf)
    }

    fn import(&self, input: &Input, options: &Options, selection: Selection<'_>) -> Result<Graph> {
        program::open(input, options, |program| {
            import(program, options, selection)
        })
    }

    fn records(
        &self,
        input: &Input,
        options: &Options,
        each: &mut dyn FnMut(super::record::Record) -> Result<()>,
    ) -> Result<()> {
        program::open(input, options, |program| listing::list(program, each))
    }

    fn symbols(&self, input: &Input, options: &Options) -> Result<Vec<Symbol>> {
        program::open(input, options, |program| symbols::linked(program, options))
    }

    fn public_symbols(&self, input: &Input, options: &Options) -> Result<Vec<PublicSymbol>> {
        program::open(input, options, |program| symbols::public(program, options))
    }

    fn image_base(&self, _input: &Input, _options: &Options) -> Option<u64> {
        Some(0)
    }
}

fn import(program: &Program<'_>, options: &Options, selection: Selection<'_>) -> Result<Graph> {
    let table = &program.table;
    let selected = match selection {
        Selection::Matching(queries) => select(table, queries, options),
        Selection::All => None,
    };
    let is_whole = selected.is_none();
    let roots = selected.unwrap_or_else(|| all_roots(table, options));
    let stand_ins = stand_ins::resolve(table, is_whole);
    let mut nodes = Nodes::new(empty_graph(program, options), program, stand_ins, is_whole);
    let mut variables = Vec::new();
    for &root in &roots {
        if !is_whole || program.container.distilled_base.is_some() {
            nodes.hold(root.index);
        }
        match root.kind() {
            Kind::Function => nodes.add_function(root),
            Kind::Variable => variables.push(root),
            _ => drop(nodes.id_of(root)),
        }
    }
    nodes.add_globals(&variables);
    if options.wants_exports() && matches!(selection, Selection::All) {
        // C passes every struct as its bytes say.
        nodes.graph.passing = Some(Default::default());
        if program.container.elf().is_some()
            && let Some(exports) = LinkedExports::read(program.input.bytes())
        {
            nodes.add_exports(exports, options.functions);
        }
    }
    nodes.fill()?;
    let mut listed = roots;
    if is_whole {
        listed = Vec::from_iter(table.own(|kind| kind.is_definition() || kind == Kind::Typedef));
    }
    for record in listed {
        let Some(id) = nodes.existing(record.index) else {
            continue;
        };
        match nodes.graph.node(id) {
            Node::Definition { .. } => nodes.graph.listed.push(id),
            Node::Typedef { .. } => nodes.graph.typedefs.push(id),
            _ => {}
        }
    }
    Ok(nodes.graph)
}

/// The records that `queries` name. `None` if one is more than a name, so that it needs the whole graph.
fn select<'a>(
    table: &'a Table<'_>,
    queries: &[Query<'_>],
    options: &Options,
) -> Option<Vec<Record<'a>>> {
    let names: Option<foldhash::HashSet<_>> = queries
        .iter()
        .map(|it| Some(it.identifier()?.as_bytes()))
        .collect();
    let names = names?;
    let is_named = |record: &Record<'_>| match names.iter().next() {
        Some(only) if names.len() == 1 => record.name().is(only),
        _ => record.name().get().is_some_and(|name| names.contains(name)),
    };
    let is_listed =
        |kind: Kind| kind.is_definition() || matches!(kind, Kind::Typedef | Kind::Variable);
    let mut roots = Vec::from_iter(table.own(is_listed).filter(is_named));
    // Half the records of a kernel are functions, and a type of the same name comes before one.
    let found = foldhash::HashSet::from_iter(roots.iter().map(|root| root.name().get()));
    if options.functions && found.len() < names.len() {
        roots.extend(table.own(|kind| kind == Kind::Function).filter(is_named));
    }
    Some(roots)
}

/// What a whole graph lists, and the arrays, of which BTF also has those of the variables that it leaves out.
fn all_roots<'a>(table: &'a Table<'_>, options: &Options) -> Vec<Record<'a>> {
    // An anonymous member is part of its owner, and a type that a typedef names is that typedef. Neither is a root.
    let mut is_covered = vec![false; table.len()];
    for record in table.own(|kind| kind.is_record() || kind == Kind::Typedef) {
        let anonymous = record.items().filter(|member| member.name().is_empty());
        let inner = anonymous.filter_map(|member| table.plain(member.ty()));
        for unnamed in inner.chain(table.named_by(record)) {
            is_covered[unnamed.index.at()] = unnamed.name().is_empty();
        }
    }
    let is_root = |kind: Kind| match kind {
        Kind::Function => options.functions,
        Kind::Typedef | Kind::Variable | Kind::Array => true,
        _ => kind.is_definition(),
    };
    let roots = table.own(is_root);
    roots.filter(|root| !is_covered[root.index.at()]).collect()
}

fn empty_graph(program: &Program<'_>, options: &Options) -> Graph {
    let mut graph = Graph::new(Format::Btf, program.input);
    if let Some(kernel) = program.kernel {
        graph.add_file(kernel);
    }
    let (target, machine) = machine::of(program, options);
    (graph.target, graph.machine) = (target, Some(machine));
    (graph.abi, graph.os) = (Some(Abi::Itanium), Some(Os::Unix));
    let path = program.input.path();
    for fault in program
        .table
        .faults
        .iter()
        .take(crate::limits::BTF_WARNINGS)
    {
        let loss = Loss::new(LossKind::Anything, path, "last types", fault);
        graph.warnings.lose(loss);
    }
    let mut pointers = program.table.all(|kind| kind == Kind::Pointer);
    if machine.pointer_size.is_none() && pointers.next().is_some() {
        let cause = "BTF has no size for pointers, and this has no `long` to tell it by";
        let loss = Loss::new(LossKind::Layouts, path, "pointers", cause);
        let loss = loss.fix("name the processor").setting(Setting::Target);
        graph.warnings.lose(loss);
    }
    graph
}
