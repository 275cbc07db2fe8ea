//! Opens what the resolvers offer, until one file serves.

use std::path::{Path, PathBuf};

use super::attempts::{Attempts, NotFound};
use super::place::places;
use crate::input::Input;
use crate::resolver::{Request, Resolver};
use crate::{Options, Result};

/// The kinds of server.
#[derive(Clone, Copy)]
pub(crate) enum Protocol {
    /// Microsoft's, for PDBs and PE images.
    SymbolServer,
    /// For files with a build id or a UUID.
    Debuginfod,
}

/// The first file that `accept` takes. `requests` are for one file, which may go by several names.
pub(crate) fn find(
    requests: &[Request],
    options: &Options,
    accept: impl Fn(Input) -> Result<Input, String>,
) -> Result<Input, NotFound> {
    let mut attempts = Attempts {
        accept: &accept,
        tried: NotFound::default(),
    };
    at_hand(requests, options, &mut attempts).ok_or(attempts.tried)
}

/// As [`find`], but asks the servers that the options allow if no file at hand serves.
///
/// Servers are no [`Resolver`], as that only offers files, and a download must be accepted before it is kept. Before
/// `accept` sees a reply, `whole` unpacks it, and refuses one that is cut short.
#[cfg_attr(not(feature = "download"), expect(unused_variables))]
pub(crate) fn find_or_download(
    request: &Request,
    options: &Options,
    protocol: Protocol,
    whole: fn(Input) -> Result<Input, String>,
    accept: impl Fn(Input) -> Result<Input, String>,
) -> Result<Input, NotFound> {
    let mut attempts = Attempts {
        accept: &accept,
        tried: NotFound::default(),
    };
    let found = at_hand(std::slice::from_ref(request), options, &mut attempts);
    #[cfg(feature = "download")]
    let found = found.or_else(|| {
        if !options.default_search && !options.downloads.is_on() {
            return None;
        }
        let job = super::download::Job::new(request, &options.downloads, whole)?;
        match protocol {
            Protocol::SymbolServer => super::download::symbol_server::find(&job, &mut attempts),
            Protocol::Debuginfod => super::download::debuginfod::find(&job, &mut attempts),
        }
    });
    found.ok_or(attempts.tried)
}

fn at_hand(requests: &[Request], options: &Options, attempts: &mut Attempts<'_>) -> Option<Input> {
    let first = requests.first()?;
    let places = places(first.kind(), first.needed_by(), options);
    for offer in [Resolver::candidates, Resolver::last_resorts] {
        for place in &places {
            let candidates = requests.iter().flat_map(|request| offer(place, request));
            if let Some(file) = attempts.first_of(candidates) {
                return Some(file);
            }
        }
    }
    None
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
