//! The download of one file: it is fetched, checked, and only then kept.

use std::cell::OnceCell;
use std::io::{Read, Seek};
use std::path::PathBuf;
use std::sync::PoisonError;
use std::time::{Duration, Instant};

use super::cache::{self, Readers};
use super::client::{Client, Headers};
use super::url::Url;
use crate::downloads::{DownloadEvent, DownloadFailure, Downloads};
use crate::input::Input;
use crate::limits;
use crate::resolve::attempts::{Accept, NotFound};
use crate::resolver::Request;

pub(in crate::resolve) struct Job<'a> {
    pub(super) request: &'a Request,
    /// Hexadecimal digits, and so safe in a path.
    pub(super) id: &'a str,
    pub(super) downloads: &'a Downloads,
    whole: fn(Input) -> Result<Input, String>,
    client: OnceCell<Client<'a>>,
}

/// A file on a server, and where it is to be kept.
pub(super) struct Remote<'a> {
    pub(super) server: &'a Url,
    pub(super) path: &'a str,
    pub(super) headers: &'a Headers,
    pub(super) targets: &'a [PathBuf],
    pub(super) readers: Readers,
}

impl<'a> Job<'a> {
    /// `None` if the file has no id, by which alone a server knows it.
    pub(in crate::resolve) fn new(
        request: &'a Request,
        downloads: &'a Downloads,
        whole: fn(Input) -> Result<Input, String>,
    ) -> Option<Self> {
        let is_valid =
            |id: &&str| !id.is_empty() && id.bytes().all(|byte| byte.is_ascii_hexdigit());
        Some(Self {
            request,
            id: request.id().filter(is_valid)?,
            downloads,
            whole,
            client: OnceCell::new(),
        })
    }

    pub(super) fn client(&self) -> &Client<'a> {
        self.client.get_or_init(|| Client::new(self.downloads))
    }

    /// The file, from the first of its targets that could be written.
    pub(super) fn download(
        &self,
        remote: &Remote<'_>,
        accept: Accept<'_>,
    ) -> Result<Input, DownloadFailure> {
        let url = remote.server.join(remote.path);
        let file = self.unless_failed(remote.server, &url, || {
            let unsaved = |cause| DownloadFailure::Reply(format!("it cannot be saved: {cause}"));
            let near = remote.targets.first().map(PathBuf::as_path);
            let mut file = cache::scratch_file(near).map_err(unsaved)?;
            let client = self.client();
            client.get(&url, remote.headers, client.bounds.size, &mut file)?;
            let reply = Input::of_unnamed_file(url.to_string(), &file).map_err(unsaved)?;
            let checked = (self.whole)(reply).and_then(accept);
            checked
                .map_err(|why| DownloadFailure::Reply(format!("the reply is not the file: {why}")))
        })?;
        let mut kept = None;
        for target in remote.targets {
            match cache::put(target, file.bytes(), remote.readers) {
                Ok(()) => _ = kept.get_or_insert(target),
                Err(cause) => {
                    let warning = format!(
                        "{}: the download cannot be kept there: {cause}",
                        target.display()
                    );
                    self.downloads.tell(DownloadEvent::Warning(&warning));
                }
            }
        }
        let reopened = kept.and_then(|path| accept(Input::open(path).ok()?).ok());
        Ok(reopened.unwrap_or(file))
    }

    /// The text of a small file, which is not kept.
    pub(super) fn text(&self, server: &Url, path: &str) -> Result<String, DownloadFailure> {
        let url = server.join(path);
        self.unless_failed(server, &url, || {
            let unsaved = |cause| DownloadFailure::Reply(format!("it cannot be saved: {cause}"));
            let mut file = cache::scratch_file(None).map_err(unsaved)?;
            self.client()
                .get(&url, &[], Some(limits::DOWNLOAD_TEXT_BYTES), &mut file)?;
            let mut bytes = Vec::new();
            file.rewind()
                .and_then(|()| file.read_to_end(&mut bytes))
                .map_err(unsaved)?;
            Ok(String::from_utf8_lossy(&bytes).into_owned())
        })
    }

    /// Runs `fetch`, unless that URL or its whole server has failed a short while ago.
    fn unless_failed<T>(
        &self,
        server: &Url,
        url: &Url,
        fetch: impl FnOnce() -> Result<T, DownloadFailure>,
    ) -> Result<T, DownloadFailure> {
        let failures = || {
            self.downloads
                .failures
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
        };
        let (server, url) = (server.with_secrets(), url.with_secrets());
        for key in [&url, &server] {
            if let Some((time, failure)) = failures().get(key)
                && time.elapsed() < Duration::from_secs(limits::DOWNLOAD_MISS_SECONDS)
            {
                return Err(failure.clone());
            }
        }
        fetch().inspect_err(|failure| {
            let key = if matches!(failure, DownloadFailure::Server(_)) {
                server
            } else {
                url
            };
            failures().insert(key, (Instant::now(), failure.clone()));
        })
    }
}

/// Notes what came of asking `server` for `path`.
pub(super) fn record(tried: &mut NotFound, server: &Url, path: &str, failure: DownloadFailure) {
    match failure {
        DownloadFailure::Absent => tried.lacking_servers.push(server.to_string()),
        DownloadFailure::Reply(why) => tried
            .failed_downloads
            .push(format!("{}: {why}", server.join(path))),
        DownloadFailure::Server(why) => tried.failed_downloads.push(format!("{server}: {why}")),
    }
}
