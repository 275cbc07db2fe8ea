//! Keeps in a graph only the layouts that hold wherever its file may run.

use foldhash::HashMap;

use super::assemblies::framework::Framework;
use crate::graph::{Cause, Datum, Graph, Node, Placement, TypeFlags, TypeId};
use crate::layout::{LayoutHashes, RuntimeLayout};
use crate::sorting::Sort;
use crate::text::counted;
use crate::{Loss, LossKind, Setting};

/// For a file that runs on one runtime: takes out the layouts that need a type from the libraries of another.
pub(super) fn withhold_stand_ins(graph: &mut Graph) {
    let mut stand_ins = Vec::from_iter(std::mem::take(&mut graph.runtimes.framework_types));
    stand_ins.order_by_key(|(id, _)| *id);
    let Some(runtime) = graph.runtime() else {
        return;
    };
    let wanted = Framework::from(runtime);
    let fix = format!("add the libraries of {wanted} to the references");
    for (id, stand_in) in stand_ins {
        let (name, found) = (stand_in.name, stand_in.libraries);
        let reason = format!(
            "it needs the private fields of `{name}`, which was found only in {found}; {fix}"
        );
        withhold(
            graph,
            id,
            Placement::unknown(Cause::MissingReference, reason),
        );
        let cause =
            format!("some layouts are unknown, as only the libraries of {found} were found");
        let loss = Loss::new(LossKind::Layouts, graph.path(), wanted.to_string(), cause);
        graph
            .warnings
            .lose(loss.fix(&fix).setting(Setting::Reference));
    }
}

/// What the runtimes of a graph differ on.
#[derive(Default)]
pub(super) struct Differences {
    /// The types that they do not all lay out alike, each with the reason for its unknown layout.
    layouts: HashMap<TypeId, String>,
    /// The others that take more of the heap on some.
    heap_sizes: Vec<TypeId>,
    /// Whether only some of them convert the arguments of calls.
    marshalling: bool,
}

impl Differences {
    /// `graph` has the graph of each group of its runtimes.
    pub(super) fn of(graph: &Graph) -> Self {
        let mut differences = Self::default();
        let mut hashes = LayoutHashes::default();
        for group in &graph.runtimes.groups {
            differences.marshalling |= group.runtime_marshalling() != graph.runtime_marshalling();
        }
        for ty in graph.definitions() {
            let layouts = hashes.runtime_layouts(ty);
            if !matches!(&layouts[..], [only] if only.definition.is_ok()) {
                differences.layouts.insert(ty.id(), reason(&layouts));
                continue;
            }
            let mut others = graph.runtimes().iter().filter_map(|&it| ty.on_runtime(it));
            if others.any(|other| other.heap_size() != ty.heap_size()) {
                differences.heap_sizes.push(ty.id());
            }
        }
        differences
    }

    /// Whether the graph alone would do for a check on every runtime.
    fn are_negligible(&self) -> bool {
        self.layouts.is_empty() && !self.marshalling
    }

    /// Takes them out of `graph`, and the graphs of its groups too if nothing needs those.
    pub(super) fn withhold(self, graph: &mut Graph) {
        if self.are_negligible() {
            graph.runtimes.groups.clear();
        }
        let listed = graph
            .listed
            .iter()
            .chain(graph.answers.iter().map(|it| &it.1));
        let count = listed.filter(|id| self.layouts.contains_key(id)).count();
        if count > 0 {
            let (path, types) = (graph.path().display(), counted(count as u64, "type"));
            let note = format!(
                "{path}: it may run on several runtimes, which are not known to agree on {types}"
            );
            graph.warnings.note_about(Setting::Runtime, note);
        }
        for id in self.heap_sizes {
            if let Some(definition) = graph.definition_mut(id) {
                definition.details_mut().heap_size = None;
            }
        }
        for (id, reason) in self.layouts {
            withhold(
                graph,
                id,
                Placement::unknown(Cause::RuntimeDependent, reason),
            );
        }
    }
}

fn reason(layouts: &[RuntimeLayout<'_>]) -> String {
    let mut answers = Vec::new();
    let mut sizes = Vec::new();
    for layout in layouts {
        let size = layout.definition.as_ref().ok().and_then(|ty| ty.size());
        let answer = match (size, &layout.definition) {
            (Some(size), _) if sizes.contains(&size) => {
                "the same size in another layout".to_owned()
            }
            (Some(size), _) => counted(size, "byte"),
            (None, Ok(_)) => "no layout".to_owned(),
            (None, Err(_)) => "not known without their libraries".to_owned(),
        };
        sizes.extend(size);
        answers.push(format!("{answer} on {}", layout.label()));
    }
    format!(
        "it depends on the runtime: {}; choose one",
        answers.join(", ")
    )
}

/// Makes a definition what it would be had it never been laid out.
fn withhold(graph: &mut Graph, id: TypeId, placement: Placement) {
    let Some(definition) = graph.definition_mut(id) else {
        return;
    };
    definition.placement = placement;
    definition.size = None;
    definition.flags.remove(TypeFlags::REORDERED);
    let details = definition.details_mut();
    details.base_size = None;
    details.alignment = None;
    details.heap_size = None;
    details.blittable = None;
    let run = definition.members;
    for index in 0..graph.members(run).len() {
        let mut member = graph.members(run)[index];
        if !member.kind.is_placed() {
            continue;
        }
        member.set(Datum::None);
        if let Node::Stored { declared, .. } = graph.node(member.ty) {
            member.ty = declared;
        }
        graph.members_mut(run)[index] = member;
    }
}
