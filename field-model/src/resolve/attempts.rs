//! Tries the files that a search comes upon, and keeps why each did not serve.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::input::Input;
use crate::resolver::Candidate;
use crate::{Error, Result, Setting};

/// What was tried for a file that was not found.
#[derive(Default)]
pub(crate) struct NotFound {
    /// Each with the reason why it does not serve, if it is there at all.
    files: Vec<(PathBuf, Option<String>)>,
    /// The servers that say they do not have it.
    pub(super) lacking_servers: Vec<String>,
    /// A sentence for each download that failed.
    pub(super) failed_downloads: Vec<String>,
    /// The variable that names a server which might have it, and which the options did not allow to be asked.
    pub(super) unasked: Option<&'static str>,
    /// The variable whose servers were to be asked, and which names none.
    pub(super) unset: Option<&'static str>,
}

impl NotFound {
    /// The first file that is there, and why it does not serve.
    pub(crate) fn first_rejection(&self) -> Option<(&Path, &str)> {
        self.files
            .iter()
            .find_map(|(path, why)| Some((path.as_path(), why.as_deref()?)))
    }

    /// The setting that is likeliest to mend it.
    pub(crate) fn setting(&self) -> Setting {
        match self.unasked {
            Some(_) => Setting::Download,
            None => Setting::Symbols,
        }
    }

    pub(crate) fn failed_downloads(&self) -> &[String] {
        &self.failed_downloads
    }

    /// What came of the servers, each clause after a semicolon.
    pub(crate) fn about_servers(&self) -> String {
        let mut text = String::new();
        for server in &self.lacking_servers {
            text += &format!("; {server} does not have it");
        }
        for failure in &self.failed_downloads {
            text += &format!("; {failure}");
        }
        if let Some(variable) = self.unasked {
            text += &format!("; {variable} names a server, which was not asked");
        }
        if let Some(variable) = self.unset {
            text += &format!("; {variable} names no server to ask");
        }
        text
    }
}

impl fmt::Display for NotFound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.files.is_empty() {
            f.write_str("no resolver offers it")?;
        }
        for (position, (path, why)) in self.files.iter().enumerate() {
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
        f.write_str(&self.about_servers())
    }
}

/// Checks that a file is the one that is sought, and gives what is to be read of it.
pub(super) type Accept<'a> = &'a dyn Fn(Input) -> Result<Input, String>;

pub(super) struct Attempts<'a> {
    pub(super) accept: Accept<'a>,
    pub(super) tried: NotFound,
}

impl Attempts<'_> {
    /// The first of `candidates` that is accepted.
    pub(super) fn first_of(
        &mut self,
        candidates: impl IntoIterator<Item = Candidate>,
    ) -> Option<Input> {
        for candidate in candidates {
            let name = candidate.name().to_owned();
            let is_path = matches!(candidate, Candidate::Path(_));
            if is_path && self.tried.files.iter().any(|(path, _)| *path == name) {
                continue;
            }
            let why = match open_candidate(candidate) {
                None => None,
                Some(Err(error)) => Some(error.cause().to_owned()),
                Some(Ok(file)) if file.bytes().is_empty() => Some("it is empty".to_owned()),
                Some(Ok(file)) => match (self.accept)(file) {
                    Ok(file) => return Some(file),
                    Err(why) => Some(why),
                },
            };
            self.tried.files.push((name, why));
        }
        None
    }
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
