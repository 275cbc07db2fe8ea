//! One import from start to end: it lists the types that are asked for, lays them out and reads their methods.

use super::assemblies::Assemblies;
use super::assemblies::search::Store;
use super::failure::LoadFault;
use super::layout::Layouts;
use super::named::Types;
use super::signature::Signatures;
use super::{functions, globals, instances, lookup, methods};
use crate::graph::{Abi, Format, Graph};
use crate::input::Input;
use crate::names::query::Query;
use crate::warnings::Warnings;
use crate::{Options, Result};

pub(super) struct Import<'a> {
    types: Types<'a>,
    signatures: Signatures<'a>,
    layouts: Layouts,
}

impl<'a> Import<'a> {
    pub(super) fn open(store: &'a Store<'a>, input: &Input, options: &Options) -> Result<Self> {
        let mut graph = Graph::new(Format::Ecma335, input);
        let assemblies = Assemblies::open(store, input, options, &mut graph.warnings)?;
        let machine = assemblies.machine;
        (graph.target, graph.view) = (Some(machine.target), Some(options.view));
        graph.os = options.clone().target(machine.target).marshalling_system();
        (graph.abi, graph.runtime) =
            match assemblies.own().all(|module| assemblies[module].is_winmd) {
                true => (Some(Abi::Msvc), None),
                false => (
                    Some(if machine.is_mono() {
                        Abi::Mono
                    } else {
                        Abi::CoreClr
                    }),
                    Some(machine.runtime),
                ),
            };
        graph.runtime_marshalling = assemblies.own().any(|module| assemblies[module].marshals);
        let types = Types::new(assemblies, graph, machine);
        Ok(Self {
            types,
            signatures: Signatures::default(),
            layouts: Layouts::new(options.view),
        })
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

    pub(super) fn select(&mut self, queries: &[Query<'_>]) -> Result<()> {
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

    pub(super) fn select_instances(&mut self) {
        instances::list(&mut self.types, &mut self.signatures, &mut self.layouts);
    }

    pub(super) fn read_globals(&mut self, is_wanted: impl Fn(&str) -> bool) {
        globals::read(
            &mut self.types,
            &mut self.signatures,
            &mut self.layouts,
            is_wanted,
        );
    }

    pub(super) fn read_functions(&mut self) {
        functions::read(&mut self.types, &mut self.signatures, &mut self.layouts);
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

    /// Why the layouts may not be those that the file has where it really runs.
    pub(super) fn caveats(&self) -> Warnings {
        self.types.assemblies.caveats.clone()
    }

    pub(super) fn finish(self) -> Graph {
        self.types.into_graph()
    }
}
