//! Writes a graph as JSON Lines, formatting on all cores.

use std::borrow::Cow;
use std::io::Write;
use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;

use super::exports;
use super::json::Json;
use super::line::{Line, Lines, RECENT};
use super::shape::Copies;
use crate::graph::{Definition, Graph, Shape, Type, Typedef};
use crate::import::dump::{MARKER, VERSION, VERSION_WITHOUT_FUNCTIONS};
use crate::output::redaction::Redaction;
use crate::parallel;
use crate::walk::dependency_order;
use crate::{Loss, Result};

/// Lines in one piece of work, and pieces between two writes. Small, so that the buffers stay in the cache.
const PIECE: usize = 128;
const PIECES: usize = 32;

/// How to write a dump. [`Graph::write_dump`] writes one with the defaults.
#[derive(Clone, Debug, Default)]
pub struct Dump {
    without_source: bool,
}

impl Graph {
    /// Writes a header, and one line of JSON for each of its [`types`](Self::types), [`typedefs`](Self::typedefs),
    /// [`globals`](Self::globals), [`functions`](Self::functions) and [`exports`](Self::exports), and for each other
    /// type that they hold or pass by value. [`open`](crate::open()) reads the result, in this release and in every later one.
    pub fn write_dump(&self, out: &mut dyn Write) -> Result<()> {
        Dump::new().write(self, out)
    }
}

impl Dump {
    /// A dump of all that the graph holds, except the imports of an assembly.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether to write source files and lines, and the addresses of functions. Without them, a baseline stays the same
    /// when code only moves.
    #[must_use]
    pub fn source(self, source: bool) -> Self {
        Self {
            without_source: !source,
        }
    }

    /// Writes `graph` as [`Graph::write_dump`] describes.
    pub fn write(&self, graph: &Graph, out: &mut dyn Write) -> Result<()> {
        if graph.runtimes.groups.is_empty() {
            return self.write_graph(graph, out);
        }
        super::runtimes::write(graph, &|graph, out| self.write_graph(graph, out), out)
    }

    fn write_graph(&self, graph: &Graph, out: &mut dyn Write) -> Result<()> {
        let mut definitions: Vec<_> = graph.types().collect();
        let needed = needed(graph, definitions.len());
        let mut lines: Vec<_> = graph.types().map(Line::Listed).collect();
        lines.extend(needed.iter().copied().map(Line::Needed));
        lines.extend(
            graph
                .typedefs()
                .map(Line::Typedef)
                .chain(graph.globals().map(Line::Global)),
        );
        definitions.extend(needed);
        let redaction = Arc::new(Redaction::of([graph]));
        let reaches = exports::reaches(graph, &definitions);
        lines.extend(exports::lines(graph, &reaches, &redaction));
        let sources = if self.without_source {
            HashMap::default()
        } else {
            written_sources(graph, &redaction)
        };
        let (copies, primitives) = Copies::new(graph, &definitions, &redaction);
        out.write_all(&header(graph, &lines, &primitives, &redaction).0)?;

        // One for each thread, so no lock is ever waited for.
        let caches: Vec<_> = (0..rayon::current_num_threads())
            .map(|_| Mutex::new(Vec::new()))
            .collect();
        let buffers = || {
            std::iter::repeat_with(|| Json::new(&redaction))
                .take(PIECES)
                .collect::<Vec<_>>()
        };
        let (mut filling, mut filled) = (buffers(), buffers());
        // The empty batch at the end lets the last full one be written.
        for batch in lines.chunks(PIECE * PIECES).chain([&[][..]]) {
            // This thread writes one batch while the pool formats the next.
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| {
                    filling.iter_mut().for_each(|buffer| buffer.0.clear());
                    let pieces = filling.iter_mut().zip(batch.chunks(PIECE));
                    parallel::jobs(pieces, |(out, piece)| {
                        let mut recent = caches
                            [rayon::current_thread_index().unwrap_or(0) % caches.len()]
                        .lock()
                        .unwrap_or_else(PoisonError::into_inner);
                        recent.resize(RECENT, (None, Vec::new()));
                        let mut lines = Lines {
                            copies: &copies,
                            sources: &sources,
                            has_positions: !self.without_source,
                            out,
                            spelling: String::new(),
                            recent: &mut recent,
                        };
                        piece.iter().for_each(|&line| lines.write(line));
                    });
                });
                filled
                    .iter()
                    .try_for_each(|buffer| out.write_all(&buffer.0))
            })?;
            std::mem::swap(&mut filling, &mut filled);
        }
        Ok(())
    }
}

/// Each source file of `graph`, with the JSON string that stands for it.
fn written_sources<'g>(
    graph: &'g Graph,
    redaction: &Arc<Redaction>,
) -> HashMap<Cow<'g, str>, Vec<u8>> {
    let mut sources = HashMap::default();
    let of_functions = graph
        .functions()
        .filter_map(|function| Some(function.source()?.file));
    for file in graph.source_files().into_iter().chain(of_functions) {
        if sources.contains_key(&file) {
            continue;
        }
        let mut json = Json::new(redaction);
        json.verbatim(&redaction.path(&file));
        sources.insert(file, json.0);
    }
    sources
}

/// The definitions that are not among the `listed` types of `graph`, but that its lines hold by value.
fn needed(graph: &Graph, listed: usize) -> Vec<Definition<'_>> {
    if graph.definitions().count() <= listed {
        return Vec::new();
    }
    let own: foldhash::HashSet<_> = graph.listed.iter().copied().collect();
    let named = graph
        .typedefs()
        .map(Typedef::target)
        .chain(exports::types_of_symbols(graph));
    let roots = graph
        .types()
        .chain(named.filter_map(|ty| ty.innermost().definition()));
    dependency_order(roots)
        .sorted
        .into_iter()
        .filter(|held| !own.contains(&held.id()))
        .collect()
}

fn header(
    graph: &Graph,
    lines: &[Line<'_>],
    primitives: &[Type<'_>],
    redaction: &Arc<Redaction>,
) -> Json {
    let version = match lines.last() {
        Some(Line::Function(_) | Line::Export(..)) => VERSION,
        _ => VERSION_WITHOUT_FUNCTIONS,
    };
    let mut out = Json::new(redaction);
    out.raw("{")
        .key(MARKER)
        .number(version)
        .key("format")
        .text(graph.format().as_str());
    if let Some(target) = graph.target() {
        out.key("target").text(target.as_str());
    }
    if let Some(runtime) = graph.runtime() {
        out.key("runtime").text(runtime.as_str());
    }
    if graph.leaves_runtime_open() {
        out.key("runtimes").raw("[");
        for runtime in graph.runtimes() {
            out.item().text(runtime.as_str());
        }
        out.raw("]");
        out.key("runtime_groups")
            .number(graph.runtimes.groups.len());
    }
    if let Some(abi) = graph.abi() {
        out.key("abi").text(abi.as_str());
    }
    out.key("byte_order").text(graph.byte_order().as_str());
    let mut implied = graph.usual_machine();
    implied.byte_order = graph.byte_order();
    if graph.machine() != implied {
        let machine = serde_json::to_string(&graph.machine()).unwrap_or_default();
        out.key("machine").raw(&machine);
    }
    if let Some(view) = graph.view() {
        out.key("view").text(view.as_str());
    }
    if let Some(os) = graph.os() {
        out.key("os").text(os.as_str());
    }
    if !graph.runtime_marshalling() {
        out.key("runtime_marshalling").boolean(false);
    }
    if let Some(identity) = graph.identity() {
        out.key("identity")
            .raw("{")
            .key("guid")
            .text(&identity.guid)
            .key("age")
            .number(identity.age)
            .raw("}");
    }
    if let Some(table) = graph.exports() {
        out.key("exports").raw("{");
        out.key("library").boolean(table.is_library());
        if let Some(name) = table.library_name() {
            out.key("library_name").text(&*name);
        }
        out.raw("}");
    }
    if graph.passing.is_some() {
        out.key("special_members").boolean(true);
    }
    if graph.losses().next().is_some() {
        out.key("losses").raw("[");
        for loss in graph.losses() {
            write_loss(loss, &mut out);
        }
        out.raw("]");
    }
    out.key("lines")
        .number(lines.len())
        .key("primitives")
        .raw("[");
    for &primitive in primitives {
        if let Shape::Primitive { name, encoding } = primitive.shape() {
            out.item()
                .raw("[")
                .text(&*name)
                .item()
                .text(encoding.as_str());
            out.item().number(primitive.size().unwrap_or(0)).raw("]");
        }
    }
    out.raw("]}\n");
    out
}

fn write_loss(loss: &Loss, out: &mut Json) {
    out.item().raw("{");
    out.key("kind").text(loss.kind.as_str());
    let file = loss.file.to_string_lossy();
    let file = out.redaction().path(&file);
    out.key("file").verbatim(&file);
    out.key("part").text(&loss.part);
    out.key("cause").text(&loss.cause);
    out.key("fix").text(&loss.fix);
    if let Some(setting) = loss.setting {
        out.key("setting")
            .raw(&serde_json::json!(setting).to_string());
    }
    out.raw("}");
}
