//! Loads a saved dump as a graph.

use super::loader::Loader;
use super::schema::{self, Header, Version};
use super::{MARKER, VERSION};
use crate::graph::Graph;
use crate::import::record::Record;
use crate::import::{Importer, Selection};
use crate::input::Input;
use crate::{Error, Options, Result, text_file};

/// The importer of saved dumps.
pub(crate) struct Dumps;

impl Importer for Dumps {
    fn recognizes(&self, bytes: &[u8]) -> bool {
        let start = text_file::decode(&bytes[..bytes.len().min(4096)]);
        let opens =
            start.trim_start().starts_with('{') || start.trim_start().starts_with("<<<<<<<");
        opens && (start.contains(MARKER) || start.contains("\"kind\""))
    }

    fn import(&self, input: &Input, _: &Options, _: Selection<'_>) -> Result<Graph> {
        let text = text_file::decode(input.bytes());
        let at = |line: usize, cause: String| {
            Error::malformed(input.path(), format!("dump, line {line}: {cause}"))
        };
        if let Some((line, cause)) = text_file::merge_conflict(&text) {
            return Err(at(
                line,
                format!("{cause}; write the dump anew from the merged build"),
            ));
        }
        let mut lines = (1..)
            .zip(text.lines())
            .filter(|(_, line)| !line.trim().is_empty());
        let (first, header) = lines.next().unwrap_or((1, ""));
        let header = match read_header(header) {
            Ok(header) => header,
            Err(cause) if header.contains(MARKER) => return Err(at(first, cause)),
            // A scan meets all sorts of JSON files, and they are not damaged dumps.
            Err(cause) => {
                return Err(Error::unsupported(
                    input.path(),
                    format!("not a dump: {cause}"),
                ));
            }
        };
        let promised = header.lines;
        let mut loader = Loader::new(input, header).map_err(|cause| at(first, cause))?;
        let mut found = 0;
        for (number, line) in lines {
            loader.add_line(line).map_err(|cause| at(number, cause))?;
            found += 1;
        }
        // A baseline that lost its end would make every missing type look newly added.
        if found != promised {
            return Err(at(
                first,
                format!("the header promises {promised} more lines, but there are {found}"),
            ));
        }
        loader
            .finish()
            .map_err(|cause| Error::malformed(input.path(), format!("dump: {cause}")))
    }

    fn records(
        &self,
        input: &Input,
        _: &Options,
        _: &mut dyn FnMut(Record) -> Result<()>,
    ) -> Result<()> {
        Err(Error::unsupported(
            input.path(),
            "a dump holds no raw records; open the file that it was made from",
        ))
    }
}

fn read_header(line: &str) -> Result<Header, String> {
    match schema::parse::<Version>(line)?.fieldmodel_dump {
        Some(1..=VERSION) => schema::parse(line),
        Some(version) => Err(format!(
            "format version {version} is not known; this release reads 1 to {VERSION}"
        )),
        None => Err("the header line is missing; save the whole dump".to_owned()),
    }
}
