//! Opens what the resolvers offer, until one file serves.

use std::path::{Path, PathBuf};

use super::place::places;
use crate::input::Input;
use crate::resolver::{Candidate, Request, Resolver};
use crate::{Error, Options, Result};

/// The files that were tried, each with the reason why it does not serve if it is there at all.
pub(crate) struct NotFound(Vec<(PathBuf, Option<String>)>);

impl NotFound {
    /// The first file that is there, and why it does not serve.
    pub(crate) fn first_rejection(&self) -> Option<(&Path, &str)> {
        self.0
            .iter()
            .find_map(|(path, why)| Some((path.as_path(), why.as_deref()?)))
    }
}

impl std::fmt::Display for NotFound {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if self.0.is_empty() {
            return f.write_str("no resolver offers it");
        }
        for (position, (path, why)) in self.0.iter().enumerate() {
            let before = if position == 0 {
                "it was sought at"
            } else {
                ","
            };
            write!(f, "{before} {}", path.display())?;
            if let Some(why) = why {
                write!(f, " ({why})")?;
            }
        }
        Ok(())
    }
}

/// The first file that `accept` takes. `requests` are for one file, which may go by several names.
pub(crate) fn find(
    requests: &[Request],
    options: &Options,
    accept: impl Fn(Input) -> Result<Input, String>,
) -> Result<Input, NotFound> {
    let mut tried = Vec::new();
    let Some(first) = requests.first() else {
        return Err(NotFound(tried));
    };
    let places = places(first.kind(), first.needed_by(), options);
    for offer in [Resolver::candidates, Resolver::last_resorts] {
        for place in &places {
            for candidate in requests.iter().flat_map(|request| offer(place, request)) {
                let name = candidate.name().to_owned();
                let is_path = matches!(candidate, Candidate::Path(_));
                if is_path && tried.iter().any(|(path, _)| *path == name) {
                    continue;
                }
                let why = match open_candidate(candidate) {
                    None => None,
                    Some(Err(error)) => Some(error.cause().to_owned()),
                    Some(Ok(file)) if file.bytes().is_empty() => Some("it is empty".to_owned()),
                    Some(Ok(file)) => match accept(file) {
                        Ok(file) => return Ok(file),
                        Err(why) => Some(why),
                    },
                };
                tried.push((name, why));
            }
        }
    }
    Err(NotFound(tried))
}

/// `None` if no regular file is there. Reading a device or a pipe might never end.
pub(crate) fn open_candidate(candidate: Candidate) -> Option<Result<Input>> {
    match candidate {
        Candidate::Path(path) => {
            let about = path.metadata().ok().filter(|about| about.is_file())?;
            // The kernel's own files claim to be empty, and some of them never end either.
            if about.len() == 0 {
                return Some(Ok(Input::owned(path, Vec::new())));
            }
            Some(Input::open(&path))
        }
        Candidate::Bytes(name, bytes) => Some(Ok(Input::shared(name, bytes))),
        Candidate::Unavailable(name, why) => Some(Err(Error::unsupported(&name, why))),
    }
}

/// `path` with its links followed, unless the options keep the search away from the disk.
pub(crate) fn real_path(path: &Path, options: &Options) -> PathBuf {
    if options.default_search
        && let Ok(real) = path.canonicalize()
    {
        return real;
    }
    path.to_owned()
}
