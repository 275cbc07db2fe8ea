//! The two sides of a check, each read as the check needs it.

use super::options::InteropOptions;
use crate::graph::{Binding, Definition, Graph, Kind};
use crate::open::File;
use crate::warnings::said_once;
use crate::{Error, ErrorKind, Options, Result, Runtime, Setting, View};

/// An assembly in the layouts in which its structs can reach native code.
#[derive(Clone, Copy)]
pub(super) struct Views<'g> {
    pub(super) graph: &'g Graph,
    /// The managed layouts, where some struct is converted: one that crosses by pointer is not.
    pub(super) unconverted: Option<&'g Graph>,
}

impl<'g> Views<'g> {
    /// Lays `assembly` out for the processor and the system of `native`, unless its own options name others.
    pub(super) fn new(
        assembly: &'g Graph,
        native: &Graph,
        options: &InteropOptions,
    ) -> Result<Self> {
        let Some(opened) = assembly.options() else {
            require_view(assembly, options.view.unwrap_or(View::Marshalled))?;
            return Ok(Self {
                graph: assembly,
                unconverted: None,
            });
        };
        let graph = assembly.read_again(&options_for(opened, native, options))?;
        let is_converted =
            |ty: Definition<'_>| ty.kind() == Kind::Struct && ty.blittable() != Some(Ok(()));
        let mut unconverted = None;
        if let Some(marshalled) = graph
            .options()
            .filter(|_| graph.view() == Some(View::Marshalled))
            && options.view.is_none()
            && graph.definitions().any(is_converted)
        {
            let managed = graph.read_again(&marshalled.clone().view(View::Managed))?;
            unconverted = Some(managed).filter(|managed| managed.view() == Some(View::Managed));
        }
        Ok(Self { graph, unconverted })
    }

    pub(super) fn graphs(self) -> impl Iterator<Item = &'g Graph> {
        std::iter::once(self.graph).chain(self.unconverted)
    }

    /// The same views, as `runtime` lays them out.
    pub(super) fn on_runtime(self, runtime: Runtime) -> Self {
        Self {
            graph: self.graph.on_runtime(runtime),
            unconverted: self.unconverted.map(|graph| graph.on_runtime(runtime)),
        }
    }
}

impl PartialEq for Views<'_> {
    fn eq(&self, other: &Self) -> bool {
        let address = std::ptr::from_ref::<Graph>;
        self.graphs().map(address).eq(other.graphs().map(address))
    }
}

/// How an assembly that was `opened` so is read for a check against `native`.
fn options_for(opened: &Options, native: &Graph, options: &InteropOptions) -> Options {
    let chosen = Some(opened.view).filter(|_| opened.has_view);
    let view = options.view.or(chosen).unwrap_or(View::Marshalled);
    let os = opened.os.unwrap_or(native.system());
    opened
        .clone()
        .view(view)
        .os(os)
        .like(native)
        .functions(true)
        .source_lines(true)
}

/// How a native file that was `opened` so is read for a check.
fn native_options(opened: &Options, options: &InteropOptions) -> Options {
    let opened = opened.clone().functions(options.functions);
    opened.exports(options.functions)
}

/// A dump holds one layout.
fn require_view(dump: &Graph, wanted: View) -> Result<()> {
    let Some(held) = dump.view().filter(|&held| held != wanted) else {
        return Ok(());
    };
    let cause = format!(
        "this dump holds the {held} layout; dump the {wanted} one, or ask for the {held} one here"
    );
    Err(Error::in_file(ErrorKind::InvalidRequest, dump.path(), cause).mended_by(Setting::View))
}

/// `native` with its functions and exports, if the check needs them.
pub(super) fn with_functions<'g>(native: &'g Graph, options: &InteropOptions) -> Result<&'g Graph> {
    match native.options() {
        Some(opened) if options.functions => native.read_again(&native_options(opened, options)),
        _ => Ok(native),
    }
}

/// The graphs of a list of files that has the assemblies first, and then the native files.
#[derive(Debug)]
#[non_exhaustive]
pub struct InteropFiles {
    /// The files up to the last one that is not native. The first file is always among them.
    pub assemblies: Vec<Graph>,
    /// The rest. The last file is always among them.
    pub natives: Vec<Graph>,
}

impl InteropFiles {
    /// The warnings of its graphs. What several files have in common is said once.
    pub fn warnings(&self) -> Vec<String> {
        let graphs = || self.natives.iter().chain(&self.assemblies);
        said_once(
            graphs().flat_map(Graph::files),
            graphs().flat_map(Graph::warnings),
        )
    }

    /// Reads `files` just as [`check`](super::check()) needs them, so that it has little to read again.
    pub fn read(mut files: &[File], options: &InteropOptions) -> Result<Self> {
        let mut natives: Vec<Graph> = Vec::new();
        while let [before @ .., last] = files
            && !before.is_empty()
        {
            let graph = last
                .with_options(native_options(&last.options, options))
                .graph()?;
            if graph.binding() != Binding::Offset && !natives.is_empty() {
                break;
            }
            natives.insert(0, graph);
            files = before;
        }
        let mut assemblies = Vec::new();
        if let Some(native) = natives.first() {
            for file in files {
                assemblies.push(
                    file.with_options(options_for(&file.options, native, options))
                        .graph()?,
                );
            }
        }
        Ok(Self {
            assemblies,
            natives,
        })
    }
}
