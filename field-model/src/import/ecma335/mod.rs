//! Imports .NET assemblies and WinMD files, and lays their types out by the rules in [`crate::abi`].
//!
//! A type gets a node when something first names it, and stays a mere name until it is asked for or held by value.
//! Then it is defined: its members are read, and it is laid out after all that it embeds.
//!
//! Each part uses only those above it:
//!
//! | part | job |
//! |---|---|
//! | [`assemblies`] | opens files, and follows a reference to the row that defines the type |
//! | [`nodes`] | holds the graph, and gives equal unnamed types one node |
//! | [`named`] | gives each named type and generic instance one node |
//! | [`signature`] | turns signatures into nodes |
//! | [`members`], [`definition`], [`methods`] | read a type's rows into a definition |
//! | [`layout`] | lays types out, in memory and for native code |
//! | [`globals`], [`functions`] | read the variables that have an address, and the imported functions |
//! | [`sources`] | finds source lines, through the portable PDB |
//! | [`lookup`], [`instances`], [`selection`] | find the types that are asked for, and run the other parts on them |
//! | [`stand_ins`], [`agreement`] | take out the layouts that do not hold wherever the file may run |

mod agreement;
mod assemblies;
mod definition;
mod failure;
mod functions;
mod globals;
mod instances;
mod known;
mod layout;
mod lookup;
mod members;
mod methods;
mod named;
mod nodes;
mod records;
mod selection;
mod signature;
mod sources;
mod stand_ins;
mod type_name;

use ecma335_tables::ErrorKind;

use self::agreement::Differences;
pub(crate) use self::assemblies::container::entry_path;
pub(crate) use self::assemblies::framework::processor;
pub(crate) use self::assemblies::module::is_reference_assembly;
use self::assemblies::platform::RuntimeChoice;
use self::assemblies::search::Store;
pub(crate) use self::failure::{LoadFault, LoadFaultKind};
use self::selection::Import;
use super::{Importer, Selection};
use crate::graph::Graph;
use crate::import::record::Record;
use crate::input::Input;
use crate::warnings::Warnings;
use crate::{Options, Result, Runtime};

pub(crate) struct Ecma335;

impl Importer for Ecma335 {
    fn recognizes(&self, bytes: &[u8]) -> bool {
        let refusal = ecma335_tables::container::assemblies(bytes)
            .err()
            .map(|error| error.kind());
        !matches!(
            refusal,
            Some(ErrorKind::UnknownFormat | ErrorKind::NoMetadata)
        )
    }

    fn import(&self, input: &Input, options: &Options, selection: Selection<'_>) -> Result<Graph> {
        let store = Store::default();
        let mut import = Import::open(&store, input, options, RuntimeChoice::Default)?;
        import.read(selection, options)?;
        let platform = import.platform().clone();
        let caveats = import.caveats(&platform.runtimes);
        let mut graph = import.into_graph();
        graph.warnings.append(&caveats);
        if platform.runtimes.len() == 1 {
            agreement::withhold_stand_ins(&mut graph);
            return Ok(graph);
        }
        graph.runtimes.framework_types.clear();
        graph.runtimes.all = platform.runtimes.clone();
        graph.runtime = None;
        graph.abi = None;
        for runtimes in platform.groups(options) {
            graph.add_runtime_group(import_for(runtimes, input, options, selection)?);
        }
        Differences::of(&graph).withhold(&mut graph);
        Ok(graph)
    }

    fn records(
        &self,
        input: &Input,
        _options: &Options,
        each: &mut dyn FnMut(Record) -> Result<()>,
    ) -> Result<()> {
        records::each(input, each)
    }
}

/// The graph of a group of the runtimes that a file may run on.
fn import_for(
    runtimes: Vec<Runtime>,
    input: &Input,
    options: &Options,
    selection: Selection<'_>,
) -> Result<Graph> {
    let store = Store::default();
    let mut import = Import::open(&store, input, options, RuntimeChoice::This(runtimes[0]))?;
    import.read(selection, options)?;
    let mut graph = import.into_graph().finish();
    graph.runtime = graph.runtime.filter(|_| runtimes.len() == 1);
    graph.runtimes.all = runtimes;
    Ok(graph)
}

/// What happens when the runtime loads each of a file's types.
pub(crate) struct Loaded {
    pub(crate) graph: Graph,
    /// The file's own types that it refuses.
    pub(crate) faults: Vec<LoadFault>,
    /// Why the runtime where the file really runs may answer otherwise.
    pub(crate) caveats: Warnings,
}

/// It is the runtime that is most like the file's own. Any type of a framework stands in for that of another, as no
/// layout is given out.
pub(crate) fn load(input: &Input, options: &Options) -> Result<Loaded> {
    let store = Store::default();
    let mut import = Import::open(&store, input, options, RuntimeChoice::Nearest)?;
    import.select_all();
    let faults = import.load_faults();
    let caveats = import.caveats(&[import.runtime()]);
    Ok(Loaded {
        faults,
        caveats,
        graph: import.into_graph().finish(),
    })
}
