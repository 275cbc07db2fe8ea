//! Imports .NET assemblies and WinMD files, and has the [`clr`](crate::abi::coreclr) engine lay their types out.
//!
//! A type gets a node when something first names it, and stays a mere name until it is asked for or held by value.
//! Then it is defined: its members are read, and it is laid out after all that it embeds.

mod blob_text;
mod builder;
mod container;
mod definition;
mod failure;
mod known;
mod managed;
mod marshalled;
mod members;
mod methods;
mod module;
mod placed;
mod records;
mod resolve;
mod search;
mod select;
mod signature;
mod type_name;

use ecma335_tables::ErrorKind;

use self::builder::Builder;
pub(crate) use self::container::entry_path;
pub(crate) use self::failure::{LoadFault, LoadFaultKind};
use self::search::Store;
use super::{Importer, Selection};
use crate::graph::Graph;
use crate::import::record::Record;
use crate::input::Input;
use crate::{Options, Result};

pub(crate) struct Ecma335;

impl Importer for Ecma335 {
    fn recognizes(&self, bytes: &[u8]) -> bool {
        let refusal = ecma335_tables::container::assemblies(bytes).err().map(|error| error.kind());
        !matches!(refusal, Some(ErrorKind::UnknownFormat | ErrorKind::NoMetadata))
    }

    fn import(&self, input: &Input, options: &Options, selection: Selection<'_>) -> Result<Graph> {
        let store = Store::default();
        let mut builder = Builder::open(&store, input, options)?;
        match selection {
            Selection::All => builder.select_all(),
            Selection::Matching(queries) => builder.select(queries)?,
        }
        Ok(builder.finish())
    }

    fn records(&self, input: &Input, _options: &Options, each: &mut dyn FnMut(Record) -> Result<()>) -> Result<()> {
        records::each(input, each)
    }
}

/// The whole graph, and the file's own types that the runtime refuses to load on the target.
pub(crate) fn load_faults(input: &Input, options: &Options) -> Result<(Vec<LoadFault>, Graph)> {
    let store = Store::default();
    let mut builder = Builder::open(&store, input, options)?;
    builder.select_all();
    Ok((builder.load_faults(), builder.finish().finish()))
}
