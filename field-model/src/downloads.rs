//! What the options say of symbol servers, and what a download tells of itself.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use foldhash::HashMap;

/// What happens during a download. A URL here has no password and no query.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum DownloadEvent<'a> {
    /// A request is under way.
    #[non_exhaustive]
    Progress {
        /// The file that was asked for.
        url: &'a str,
        /// The bytes that have come so far.
        received: u64,
        /// The bytes that the server has announced.
        total: Option<u64>,
    },
    /// The request for this URL is over, whatever came of it.
    Finished(&'a str),
    /// Something failed that the job can do without, such as writing to a cache. It may hold text from a server.
    Warning(&'a str),
}

type Observer = dyn Fn(DownloadEvent<'_>) + Send + Sync;

/// Why a request gave no file.
#[derive(Clone, Debug)]
pub(crate) enum DownloadFailure {
    /// The server says that it has none.
    Absent,
    /// The server refuses this request, or its reply does not serve.
    Reply(String),
    /// The server cannot be reached, or does not answer in time.
    Server(String),
}

#[derive(Clone, Default)]
pub(crate) struct Downloads {
    /// URLs, and symbol paths such as `srv*CACHE*URL`.
    pub(crate) servers: Vec<String>,
    pub(crate) from_environment: bool,
    observer: Option<Arc<AssertUnwindSafe<Box<Observer>>>>,
    /// By the URL of a file or a server. One job opens a file several times, and must not wait for each.
    pub(crate) failures: Arc<Mutex<HashMap<String, (Instant, DownloadFailure)>>>,
}

impl Downloads {
    /// Whether `text` names a server, and not a folder.
    pub(crate) fn is_server(text: &str) -> bool {
        let prefixes = ["http://", "https://", "srv*", "symsrv*", "cache*"];
        prefixes.iter().any(|prefix| {
            let start = text.get(..prefix.len());
            start.is_some_and(|start| start.eq_ignore_ascii_case(prefix))
        })
    }

    /// Whether a connection may be opened.
    pub(crate) fn is_on(&self) -> bool {
        self.from_environment || !self.servers.is_empty()
    }

    pub(crate) fn observe(&mut self, observer: Box<Observer>) {
        self.observer = Some(Arc::new(AssertUnwindSafe(observer)));
    }

    pub(crate) fn tell(&self, event: DownloadEvent<'_>) {
        if let Some(observer) = &self.observer {
            (observer.0)(event);
        }
    }
}

impl PartialEq for Downloads {
    fn eq(&self, other: &Self) -> bool {
        (&self.servers, self.from_environment) == (&other.servers, other.from_environment)
    }
}

impl Eq for Downloads {}

/// A URL may hold a password.
impl fmt::Debug for Downloads {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (servers, from_environment) = (self.servers.len(), self.from_environment);
        write!(
            f,
            "Downloads({servers} servers, from_environment: {from_environment})"
        )
    }
}
