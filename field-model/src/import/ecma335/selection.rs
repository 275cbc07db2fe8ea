//! One import from start to end: it lists the types that are asked for, lays them out and reads their methods.

use super::assemblies::Assemblies;
use super::assemblies::platform::{Platform, RuntimeChoice};
use super::assemblies::search::Store;
use super::failure::LoadFault;
use super::layout::Layouts;
use super::named::Types;
use super::signature::Signatures;
use super::{functions, globals, instances, lookup, methods, sources, stand_ins};
use crate::graph::{Abi, Format, Graph};
use crate::import::Selection;
use crate::input::Input;
use crate::names::query::Query;
use crate::warnings::Warnings;
use crate::{Options, Result, Runtime};

pub(super) struct Import<'a> {
    types: Types<'a>,
    signatures: Signatures<'a>,
    layouts: Layouts,
}

impl<'a> Import<'a> {
    pub(super) fn open(
        store: &'a Store<'a>,
        input: &Input,
        options: &Options,
        choice: RuntimeChoice,
    ) -> Result<Self> {
        let mut graph = Graph::new(Format::Ecma335, input);
        let assemblies = Assemblies::open(store, input, options, choice, &mut graph.warnings)?;
        let machine = assemblies.machine;
        graph.target = Some(machine.target);
        graph.view = Some(options.view);
        graph.os = options.clone().target(machine.target).marshalling_system();
        if assemblies.own().all(|module| assemblies[module].is_winmd) {
            graph.abi = Some(Abi::Msvc);
        } else {
            graph.abi = Some(if machine.is_mono() {
                Abi::Mono
            } else {
                Abi::CoreClr
            });
            graph.runtime = Some(machine.runtime);
        }
        graph.runtime_marshalling = assemblies.own().any(|module| assemblies[module].marshals);
        Ok(Self {
            types: Types::new(assemblies, graph, machine),
            signatures: Signatures::default(),
            layouts: Layouts::new(options.view),
        })
    }

    pub(super) fn runtime(&self) -> Runtime {
        self.types.machine.runtime
    }

    pub(super) fn platform(&self) -> &Platform {
        &self.types.assemblies.platform
    }

    /// Reads what `selection` and the options ask for.
    pub(super) fn read(&mut self, selection: Selection<'_>, options: &Options) -> Result<()> {
        match selection {
            Selection::All => {
                self.select_all();
                if options.generic_instances {
                    instances::list(&mut self.types, &mut self.signatures, &mut self.layouts);
                }
                self.read_globals(&|_| true);
                if options.functions {
                    functions::read(&mut self.types, &mut self.signatures, &mut self.layouts);
                }
                if options.source_lines {
                    sources::read(&mut self.types, options);
                }
            }
            Selection::Matching(queries) => {
                self.select(queries)?;
                self.read_globals(&|name| queries.iter().any(|query| query.matches(name)));
            }
        }
        Ok(())
    }

    pub(super) fn select_all(&mut self) {
        let warnings = &mut self.types.nodes.graph.warnings;
        self.types.assemblies.check_integrity(warnings);
        for module in self.types.assemblies.own() {
            self.types.reserve(module);
            for ty in self.types.assemblies[module].types() {
                let node = self.types.of_definition(module, ty);
                self.types.nodes.graph.listed.push(node);
            }
        }
        let owners = self
            .types
            .ids()
            .filter_map(|id| methods::owner(&mut self.types, id))
            .collect();
        let batches = methods::decode(owners, || self.lay_out_listed());
        methods::store(&mut self.types, &mut self.signatures, batches);
    }

    fn select(&mut self, queries: &[Query<'_>]) -> Result<()> {
        // All are found first: one answer may hold another, which would then be defined without its methods.
        queries
            .iter()
            .try_for_each(|query| lookup::answer(&mut self.types, query))?;
        self.lay_out_listed();
        let types = &mut self.types;
        let owners = types.ids().filter_map(|id| {
            types[id]
                .reserved_methods
                .and_then(|_| methods::owner(types, id))
        });
        let batches = methods::decode(owners.collect(), || ());
        methods::store(types, &mut self.signatures, batches);
        Ok(())
    }

    fn read_globals(&mut self, is_wanted: &dyn Fn(&str) -> bool) {
        globals::read(
            &mut self.types,
            &mut self.signatures,
            &mut self.layouts,
            is_wanted,
        );
    }

    fn lay_out_listed(&mut self) {
        let graph = &self.types.nodes.graph;
        let answers = graph.answers.iter().map(|answer| answer.1);
        for node in graph
            .listed
            .iter()
            .copied()
            .chain(answers)
            .collect::<Vec<_>>()
        {
            if let Some(id) = self.types.named(node) {
                self.layouts
                    .lay_out(&mut self.types, &mut self.signatures, id);
            }
        }
    }

    /// Why the runtime refuses to load those of the listed types that it refuses.
    pub(super) fn load_faults(&mut self) -> Vec<LoadFault> {
        let listed = self.types.nodes.graph.listed.clone();
        let fault = |node| {
            let id = self.types.named(node)?;
            let (module, ty) = self.types[id].found()?;
            self.layouts.failure(id)?.load_fault(
                self.types.assemblies[module].input.path(),
                ty.token().to_u32(),
            )
        };
        listed.into_iter().filter_map(fault).collect()
    }

    /// Why the layouts of `runtimes` may not be those that the file has where it really runs.
    pub(super) fn caveats(&self, runtimes: &[Runtime]) -> Warnings {
        let mut caveats = Warnings::default();
        self.types
            .assemblies
            .note_unknown_rules(runtimes, &mut caveats);
        caveats
    }

    /// The graph for its one runtime, in which any type of a framework stands in for that of another.
    pub(super) fn into_graph(mut self) -> Graph {
        let framework_types = stand_ins::find(&mut self.types);
        let mut graph = self.types.nodes.graph;
        graph.runtimes.framework_types = framework_types;
        graph
    }
}
