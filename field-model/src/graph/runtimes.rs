//! The layouts of an assembly that may run on several runtimes.
//!
//! The graph of such an assembly holds only what all those runtimes agree on. If they differ on any type, it also owns
//! one whole graph for each group of runtimes that have the same rules and libraries.

use foldhash::HashMap;

use super::{Cause, Definition, Graph, TypeId};
use crate::Runtime;

#[derive(Default)]
pub(crate) struct Runtimes {
    /// The runtimes that the graph holds for. It is empty if the file or the options name one.
    pub(crate) all: Vec<Runtime>,
    /// A graph for each group of `all`, or none if all agree.
    pub(crate) groups: Vec<Graph>,
    /// In the graph of a group: the types whose layouts rest on the private fields of a type of the framework.
    pub(crate) framework_types: HashMap<TypeId, FrameworkType>,
    /// In the graph of a group: its definition for each of those of the graph that owns it.
    counterparts: HashMap<TypeId, TypeId>,
}

/// A type of the framework whose fields no contract fixes, as it was found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct FrameworkType {
    pub(crate) name: String,
    /// Whose libraries it was found in, such as `.NET 10`.
    pub(crate) libraries: String,
    /// The runtime that those libraries belong to, if it is a known one.
    pub(crate) runtime: Option<Runtime>,
}

impl FrameworkType {
    /// What must hold for a layout that needs this type to be right on another runtime.
    pub(crate) fn assumption(&self) -> String {
        let (name, libraries) = (&self.name, &self.libraries);
        format!("`{name}` has the fields that it has in {libraries}")
    }
}

/// `net8/net9`.
pub(crate) fn runtime_label(runtimes: &[Runtime]) -> String {
    Vec::from_iter(runtimes.iter().map(|runtime| runtime.as_str())).join("/")
}

impl Graph {
    /// The runtimes that the layouts of its .NET types hold for.
    ///
    /// There are several if the file leaves the runtime open, as a .NET Standard library does. A type that they do not
    /// all lay out alike is then unknown, and has [`Definition::runtime_layouts`].
    pub fn runtimes(&self) -> &[Runtime] {
        if self.runtimes.all.is_empty() {
            self.runtime.as_slice()
        } else {
            &self.runtimes.all
        }
    }

    /// Whether its file leaves the runtime open.
    pub(crate) fn leaves_runtime_open(&self) -> bool {
        !self.runtimes.all.is_empty()
    }

    /// The graph that has every layout as it is on `runtime`, or else on the first of its runtimes.
    pub(crate) fn on_runtime(&self, runtime: Runtime) -> &Graph {
        let groups = &self.runtimes.groups;
        let group = groups.iter().find(|it| it.runtimes.all.contains(&runtime));
        group.or(groups.first()).unwrap_or(self)
    }

    /// Takes the graph of a group of runtimes, which was read from the same file.
    pub(crate) fn add_runtime_group(&mut self, mut group: Graph) {
        let mut by_name: HashMap<&[u8], Vec<TypeId>> = HashMap::default();
        for ty in group.listed_first().into_iter().rev() {
            by_name.entry(ty.name_bytes()).or_default().push(ty.id());
        }
        let mut counterparts = HashMap::default();
        for ty in self.listed_first() {
            if let Some(counterpart) = by_name.get_mut(ty.name_bytes()).and_then(Vec::pop) {
                counterparts.insert(ty.id(), counterpart);
            }
        }
        group.runtimes.counterparts = counterparts;
        for input in group.inputs() {
            if self.files().all(|path| path != input.path()) {
                self.add_file(input);
            }
        }
        self.runtimes.groups.push(group);
    }

    /// Every definition, in an order in which types of one name come alike on each runtime.
    fn listed_first(&self) -> Vec<Definition<'_>> {
        let mut all: indexmap::IndexSet<_, foldhash::fast::RandomState> = self.types().collect();
        all.extend(self.definitions());
        all.into_iter().collect()
    }

    /// Lets [`types`](Self::types) give only these, on each of its runtimes too.
    pub(crate) fn narrow_to(&mut self, listed: Vec<TypeId>) {
        for group in &mut self.runtimes.groups {
            let counterparts = &group.runtimes.counterparts;
            let kept = listed.iter().filter_map(|id| counterparts.get(id));
            group.listed = kept.copied().collect();
        }
        self.listed = listed;
        self.is_narrowed = true;
    }
}

impl<'g> Definition<'g> {
    /// Whether its layout is unknown only because its graph holds for several runtimes.
    pub(crate) fn depends_on_runtime(self) -> bool {
        let reason = self.placement().reason();
        reason.is_some_and(|reason| reason.cause == Cause::RuntimeDependent)
    }

    /// The same type as `runtime` lays it out. `None` for a type of the framework that this runtime has no need of.
    pub(crate) fn on_runtime(self, runtime: Runtime) -> Option<Definition<'g>> {
        let group = self.graph().on_runtime(runtime);
        if std::ptr::eq(group, self.graph()) {
            return Some(self);
        }
        group.definition(*group.runtimes.counterparts.get(&self.id())?)
    }

    /// In the graph of a group of runtimes: the type of the framework whose private fields its layout rests on.
    pub(crate) fn framework_type(self) -> Option<&'g FrameworkType> {
        self.graph().runtimes.framework_types.get(&self.id())
    }

    /// Whether both layouts rest on a type of the framework, which was found in other libraries for each. They may
    /// then differ although the source is the same.
    pub(crate) fn has_other_libraries_than(self, other: Definition<'_>) -> bool {
        match (self.framework_type(), other.framework_type()) {
            (Some(own), Some(other)) => own.libraries != other.libraries,
            _ => false,
        }
    }

    /// Its [`framework_type`](Self::framework_type), unless that was found in the libraries of `runtime` itself. The layout is then only an estimate.
    pub(crate) fn stand_in(self, runtime: Runtime) -> Option<&'g FrameworkType> {
        self.framework_type()
            .filter(|found| found.runtime != Some(runtime))
    }
}
