//! nanoFramework images: `.pe` files, deployment images and flash dumps.

mod definitions;
pub(crate) mod images;
mod nodes;
mod records;
pub(crate) mod references;

use super::{Importer, Selection};
use crate::Result;
use crate::graph::Graph;
use crate::import::record::Record;
use crate::input::Input;
use crate::options::Options;

pub(crate) enum Images {
    /// The file starts with an image.
    AtStart,
    /// Firmware comes first. Finding out reads the whole file, so every other importer is asked before this one.
    Anywhere,
}

impl Importer for Images {
    fn recognizes(&self, bytes: &[u8]) -> bool {
        match self {
            Self::AtStart => bytes.starts_with(b"NFMRK") || bytes.starts_with(b"MSSpot1"),
            Self::Anywhere => nano_typedef::split(bytes).next().is_some(),
        }
    }

    fn unpacked(&self, input: &Input) -> Option<Result<Input>> {
        matches!(self, Self::AtStart).then(|| images::in_package(input))?
    }

    fn reads_images(&self) -> bool {
        true
    }

    fn import(&self, input: &Input, options: &Options, selection: Selection<'_>) -> Result<Graph> {
        definitions::import(input, options, selection)
    }

    fn records(
        &self,
        input: &Input,
        _: &Options,
        each: &mut dyn FnMut(Record) -> Result<()>,
    ) -> Result<()> {
        images::readable_images(input)?;
        records::list(input, each)
    }
}
