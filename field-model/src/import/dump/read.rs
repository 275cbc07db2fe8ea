//! Loads a saved dump as a graph.

use super::loader::Loader;
use super::runtimes;
use super::schema::{self, Header, Version};
use super::{MARKER, VERSION};
use crate::graph::Graph;
use crate::import::record::Record;
use crate::import::{Importer, Selection};
use crate::input::Input;
use crate::{Error, Options, Result, Runtime, text_file};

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
        let (first, header_line) = lines.next().unwrap_or((1, ""));
        let header = match read_header(header_line) {
            Ok(header) => header,
            Err(cause) if header_line.contains(MARKER) => return Err(at(first, cause)),
            // A scan meets all sorts of JSON files, and they are not damaged dumps.
            Err(cause) => {
                return Err(Error::unsupported(
                    input.path(),
                    format!("not a dump: {cause}"),
                ));
            }
        };
        let (promised, groups) = (header.lines, header.runtime_groups);
        if groups > Runtime::ALL.len() {
            return Err(at(
                first,
                "it has more groups of runtimes than there are runtimes".to_owned(),
            ));
        }
        let mut loader = Loader::new(input, header).map_err(|cause| at(first, cause))?;
        // Without groups, every line is its own, so that one too many is counted.
        let own = if groups == 0 { u64::MAX } else { promised };
        let common: Vec<_> = lines
            .by_ref()
            .take(own.try_into().unwrap_or(usize::MAX))
            .collect();
        for &(number, line) in &common {
            loader.add_line(line).map_err(|cause| at(number, cause))?;
        }
        // A baseline that lost its end would make every missing type look newly added.
        let found = common.len() as u64;
        if found != promised {
            return Err(at(
                first,
                format!("the header promises {promised} more lines, but there are {found}"),
            ));
        }
        let mut graph = loader
            .finish()
            .map_err(|cause| Error::malformed(input.path(), format!("dump: {cause}")))?;
        for _ in 0..groups {
            let header = read_header(header_line).map_err(|cause| at(first, cause))?;
            let group = runtimes::load_group(input, header, &common, &mut lines);
            graph.add_runtime_group(group.map_err(|(number, cause)| at(number, cause))?);
        }
        match lines.next() {
            Some((number, _)) => Err(at(number, "no header promises this line".to_owned())),
            None => Ok(graph),
        }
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
