//! The arguments that choose which files are read, and which of their types.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use field_model::analysis::sources::SourceFilter;
use field_model::{FileSet, Graphs, Options};

use crate::failure::{Failure, Result};
use crate::session::{Session, warn_of};

/// Which types are looked at, by where they were declared.
#[derive(clap::Args, Clone)]
pub(crate) struct Sources {
    /// Only types declared in a matching file or folder, such as `src/game` or `*.h`; may be repeated
    #[arg(long, value_name = "GLOB")]
    source: Vec<String>,

    /// Only your own types: not those of the SDK, the C and C++ runtimes, system headers or Rust's standard library
    #[arg(long)]
    own: bool,
}

impl Sources {
    pub(crate) fn filter(&self) -> SourceFilter {
        self.source
            .iter()
            .fold(SourceFilter::new().own(self.own), SourceFilter::source)
    }
}

/// Splits `FILE... NAME...`, where at least `names` names must be left.
///
/// After the first, an argument is an input if it exists and is either a file of a known format or written with a
/// slash. So a type keeps its meaning beside a folder or a source file of the same name.
pub(crate) fn split_inputs(
    first: PathBuf,
    rest: Vec<OsString>,
    names: usize,
) -> Result<(Vec<PathBuf>, Vec<String>)> {
    let is_input = |argument: &&OsString| {
        let path = Path::new(argument);
        match argument.to_string_lossy().contains(std::path::is_separator) {
            true => path.exists(),
            false => {
                path.extension().is_some() && path.is_file() && field_model::open(path).is_ok()
            }
        }
    };
    let count = rest[..rest.len().saturating_sub(names)]
        .iter()
        .take_while(is_input)
        .count();
    let mut rest = rest.into_iter();
    let inputs = std::iter::once(first)
        .chain(rest.by_ref().take(count).map(PathBuf::from))
        .collect();
    let text = |name: OsString| {
        name.into_string()
            .map_err(|name| Failure::Refused(format!("`{}` is not valid Unicode", name.display())))
    };
    Ok((inputs, rest.map(text).collect::<Result<_>>()?))
}

/// The one pattern or name among `names`, if there is any.
pub(crate) fn at_most_one(names: Vec<String>) -> Result<Option<String>> {
    match &names[..] {
        [first, second, ..] => Err(Failure::Refused(format!(
            "`{first}` is not a file that can be read, so it is taken as a name, and `{second}` is one name too many"
        ))),
        _ => Ok(names.into_iter().next()),
    }
}

impl Session {
    /// Opens files and folders, or standard input for `-`.
    pub(crate) fn open_all(&mut self, paths: &[PathBuf], options: &Options) -> Result<FileSet> {
        let mut set = FileSet::default();
        for path in paths {
            match path.is_dir() {
                true => set.add(path, options)?,
                false => set.push(self.open(path, options)?),
            }
        }
        set.files().try_for_each(|file| self.protect(file.path()))?;
        Ok(set)
    }

    /// The whole graphs of files and folders.
    pub(crate) fn graphs(&mut self, paths: &[PathBuf], options: &Options) -> Result<Graphs> {
        let graphs = self.open_all(paths, options)?.graphs()?;
        self.accept_all(graphs)
    }

    /// As [`Self::accept`], for the graphs of several files.
    pub(crate) fn accept_all(&mut self, graphs: Graphs) -> Result<Graphs> {
        warn_of(graphs.warnings().iter());
        self.hint_at(graphs.losses().iter().filter_map(|loss| loss.setting));
        self.check_all(graphs.iter())?;
        Ok(graphs)
    }
}
