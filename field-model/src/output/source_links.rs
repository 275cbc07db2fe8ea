//! Where a page's source lines lead.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::graph::Graph;
use crate::names::path::{AbsolutePath, is_absolute};
use crate::{Error, ErrorKind, Result};

/// Tells a page which web addresses show the files under some folders of the machine that built the program.
///
/// ```
/// use field_model::ExportFormat;
/// use field_model::output::html::SourceLinks;
///
/// let links = SourceLinks::new().with(r"D:\build\game", "https://example.com/game/blob/v1/{path}#L{line}")?;
/// let export = field_model::open("../fixtures/codeview/sample.pdb")?.graph()?.into_export(ExportFormat::Html);
/// export.source_links(links).write(&mut Vec::new())?;
/// # Ok::<(), field_model::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct SourceLinks(Vec<(String, String)>);

impl SourceLinks {
    /// No links: source lines are plain text.
    pub fn new() -> Self {
        Self::default()
    }

    /// Links the files under `folder`, which is written as the compiler recorded it or as the page shows it; an
    /// empty one stands for the build folder. The longest folder that fits a file is used.
    ///
    /// In `address`, `{path}` becomes the rest of the file's path, and `{line}` the line. An address without `{path}`
    /// gets `/{path}#L{line}` at its end. It is an error if it does not start with `https://` or `http://`.
    pub fn with(mut self, folder: &str, address: &str) -> Result<Self> {
        if !["https://", "http://"]
            .iter()
            .any(|scheme| address.starts_with(scheme))
        {
            let why = format!(
                "the address of a source link must start with https:// or http://, and `{address}` does not"
            );
            return Err(Error::new(ErrorKind::InvalidRequest, why));
        }
        let address = match address.contains("{path}") {
            true => address.to_owned(),
            false => format!("{}/{{path}}#L{{line}}", address.trim_end_matches('/')),
        };
        self.0.push((folder.to_owned(), address));
        Ok(self)
    }
}

/// Gives the addresses of the source files of one page.
pub(super) struct Linker<'l> {
    /// The steps of each folder, in each form that a file's path may start with, and its address.
    folders: Vec<(Vec<String>, &'l str)>,
}

impl<'l> Linker<'l> {
    pub(super) fn new<'g>(links: &'l SourceLinks, graphs: impl Iterator<Item = &'g Graph>) -> Self {
        let mut folders = Vec::new();
        for (folder, address) in &links.0 {
            folders.push((steps(folder), address.as_str()));
            let below_home = AbsolutePath::parse(folder).and_then(|path| path.below_home());
            folders.extend(below_home.map(|folder| (steps(&folder), address.as_str())));
        }
        let mut linker = Self { folders };
        if !links.0.is_empty() {
            for dump in graphs.filter(|graph| graph.options().is_none()) {
                linker.place_in_dump(links, dump);
            }
        }
        linker
    }

    /// A dump does not say where it was built. If just one absolute folder holds none of its files, that one is taken
    /// to be the project's.
    fn place_in_dump(&mut self, links: &'l SourceLinks, dump: &Graph) {
        let files: Vec<_> = dump.source_files().iter().map(|file| steps(file)).collect();
        let is_used = |address: &str| {
            let mut forms = self.folders.iter().filter(|form| form.1 == address);
            forms.any(|(folder, _)| files.iter().any(|file| below(folder, file).is_some()))
        };
        let unused: Vec<_> = (links.0.iter())
            .filter(|(folder, address)| is_absolute(folder.as_bytes()) && !is_used(address))
            .collect();
        let [(folder, address)] = unused[..] else {
            return;
        };
        let climbs = files
            .iter()
            .map(|file| file.iter().take_while(|step| *step == "..").count());
        let top = vec!["..".to_owned(); climbs.max().unwrap_or(0)];
        // The folder may be one below the top, as `/home/ann/game/src` is for `src/a.h`.
        let folder = steps(folder);
        let mut inner = (1..folder.len()).map(|start| [&top, &folder[start..]].concat());
        let inner = inner.find(|inner| files.iter().any(|file| below(inner, file).is_some()));
        self.folders.push((inner.unwrap_or(top), address));
    }

    /// The address, which may still hold `{line}`, of a file that is `recorded` and `shown` with these paths.
    pub(super) fn address(&self, recorded: &str, shown: &str) -> Option<String> {
        let paths = [steps(recorded), steps(shown)];
        let mut fitting = Vec::new();
        for (folder, address) in &self.folders {
            let rests = paths.iter().filter_map(|path| below(folder, path));
            fitting.extend(rests.map(|rest| (folder.is_empty(), rest.len(), rest, address)));
        }
        let (_, _, rest, address) = fitting.into_iter().min()?;
        let rest: Vec<_> = (rest.iter())
            .map(|step| utf8_percent_encode(step, ESCAPED).to_string())
            .collect();
        Some(address.replace("{path}", &rest.join("/")))
    }
}

/// What is escaped in one step of an address.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~');

/// The steps of a path, with `.` and `..` worked out. A Unix root is an empty first step.
fn steps(path: &str) -> Vec<String> {
    let mut kept = Vec::<String>::new();
    for (at, step) in path.split(['/', '\\']).enumerate() {
        if step == ".." && kept.last().is_some_and(|last| last != "..") {
            kept.pop();
        } else if step != "." && (!step.is_empty() || at == 0 && !path.is_empty()) {
            kept.push(step.to_owned());
        }
    }
    kept
}

/// The steps of `file` after those of `folder`. An empty folder holds the relative paths that do not lead out of it.
fn below<'f>(folder: &[String], file: &'f [String]) -> Option<&'f [String]> {
    let first = file.first()?;
    let is_windows = first.len() == 2 && first.ends_with(':');
    let (start, rest) = file.split_at_checked(folder.len())?;
    let is_same = |(one, other): (&String, &String)| {
        one == other || is_windows && one.to_lowercase() == other.to_lowercase()
    };
    let is_elsewhere = folder.is_empty() && (is_windows || first.is_empty() || first == "~");
    let fits = folder.iter().zip(start).all(is_same) && !is_elsewhere && rest.first()? != "..";
    fits.then_some(rest)
}
