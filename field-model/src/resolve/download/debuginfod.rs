//! debuginfod, which has a file at `/buildid/ID/debuginfo` or `/buildid/ID/executable`.
//!
//! Its client's cache has `ID/debuginfo`. An empty file there says that no server of `DEBUGINFOD_URLS` had it, and
//! holds for as many seconds as the file `cache_miss_s` says.

use std::path::Path;
use std::time::Duration;
use std::{env, fs};

use super::cache::{self, Readers};
use super::client::SIZE_HEADER;
use super::job::{Job, Remote, record};
use super::url::Url;
use crate::downloads::DownloadFailure;
use crate::input::Input;
use crate::limits;
use crate::resolve::attempts::{Attempts, NotFound};
use crate::resolve::caches;
use crate::resolver::Candidate;

const VARIABLE: &str = "DEBUGINFOD_URLS";

pub(in crate::resolve) fn find(job: &Job<'_>, attempts: &mut Attempts<'_>) -> Option<Input> {
    let listed = env::var(VARIABLE).unwrap_or_default();
    if !job.downloads.from_environment && !listed.trim().is_empty() {
        attempts.tried.unasked = Some(VARIABLE);
    }
    if !job.downloads.is_on() {
        return None;
    }
    if let Some(file) = attempts.first_of(caches::in_debuginfod(job.request).map(Candidate::Path)) {
        return Some(file);
    }
    // A symbol path names servers of the other kind.
    let given = job
        .downloads
        .servers
        .iter()
        .filter(|text| !text.contains('*'));
    if let Ok(file) = ask(job, given.map(String::as_str), Vec::new(), attempts) {
        return Some(file);
    }
    if !job.downloads.from_environment {
        return None;
    }
    if listed.trim().is_empty() {
        attempts.tried.unset = Some(VARIABLE);
    }
    find_in_listed(job, &listed, attempts)
}

/// Only these servers get the user's headers, and only their misses are shared with other clients.
fn find_in_listed(job: &Job<'_>, listed: &str, attempts: &mut Attempts<'_>) -> Option<Input> {
    let servers = servers_in(listed, &mut attempts.tried);
    let cache = caches::debuginfod();
    let entry = cache.as_ref().zip(caches::debuginfod_entry(job.request));
    let entry = entry.map(|(cache, entry)| cache.join(entry));
    if servers.is_empty() {
        return None;
    }
    if let Some((cache, entry)) = cache.as_ref().zip(entry.as_ref())
        && is_recent_miss(cache, entry)
    {
        let why = format!(
            "no server had it a short while ago; remove {} to ask again",
            entry.display()
        );
        attempts.tried.failed_downloads.push(why);
        return None;
    }
    match ask(job, servers.into_iter(), headers(), attempts) {
        Ok(file) => return Some(file),
        Err(DownloadFailure::Absent) => {
            // A file of another client's stays, even if it did not serve here.
            if let Some(entry) = entry.filter(|_| caches::in_debuginfod(job.request).is_none()) {
                _ = cache::put(&entry, &[], Readers::Owner);
            }
        }
        Err(_) => {}
    }
    None
}

/// The URLs in `listed`, without those from which only signed files may be taken.
fn servers_in<'a>(listed: &'a str, tried: &mut NotFound) -> Vec<&'a str> {
    let (mut servers, mut needs_signature) = (Vec::new(), false);
    for word in listed.split_whitespace() {
        if let Some(policy) = word.strip_prefix("ima:") {
            needs_signature = policy == "enforcing";
        } else if !needs_signature {
            servers.push(word);
        } else if let Ok(url) = Url::parse(word) {
            let why = format!(
                "{url} was not asked, as `ima:enforcing` needs signatures, which are not checked here"
            );
            tried.failed_downloads.push(why);
        }
    }
    servers
}

/// The error is [`DownloadFailure::Absent`] only if every server says so.
fn ask<'a>(
    job: &Job<'_>,
    servers: impl Iterator<Item = &'a str>,
    mut headers: Vec<(String, String)>,
    attempts: &mut Attempts<'_>,
) -> Result<Input, DownloadFailure> {
    let entry = caches::debuginfod_entry(job.request).ok_or(DownloadFailure::Absent)?;
    let targets = Vec::from_iter(caches::debuginfod().map(|cache| cache.join(&entry)));
    let path = format!("buildid/{entry}");
    headers.extend(
        job.client()
            .bounds
            .size
            .map(|size| (SIZE_HEADER.to_owned(), size.to_string())),
    );
    let mut outcome = DownloadFailure::Absent;
    for server in servers {
        let server = match Url::parse(server) {
            Ok(server) => server,
            Err(why) => {
                attempts.tried.failed_downloads.push(why.clone());
                outcome = DownloadFailure::Server(why);
                continue;
            }
        };
        let remote = Remote {
            server: &server,
            path: &path,
            headers: &headers,
            targets: &targets,
            readers: Readers::Owner,
        };
        match job.download(&remote, attempts.accept) {
            Ok(file) => return Ok(file),
            Err(failure) => {
                if !matches!(failure, DownloadFailure::Absent) {
                    outcome = failure.clone();
                }
                record(&mut attempts.tried, &server, &path, failure);
            }
        }
    }
    Err(outcome)
}

/// The lines of the file that `DEBUGINFOD_HEADERS_FILE` names.
fn headers() -> Vec<(String, String)> {
    let text =
        env::var_os("DEBUGINFOD_HEADERS_FILE").and_then(|path| fs::read_to_string(path).ok());
    let lines = text.iter().flat_map(|text| text.lines());
    let pairs = lines.filter_map(|line| line.split_once(':'));
    Vec::from_iter(pairs.map(|(name, value)| (name.trim().to_owned(), value.trim().to_owned())))
}

fn is_recent_miss(cache: &Path, entry: &Path) -> bool {
    let Some(about) = entry.metadata().ok().filter(|about| about.len() == 0) else {
        return false;
    };
    let stated = fs::read_to_string(cache.join("cache_miss_s")).ok();
    let seconds = stated.and_then(|text| text.trim().parse().ok());
    let lifetime = Duration::from_secs(seconds.unwrap_or(limits::DOWNLOAD_MISS_SECONDS));
    let age = about.modified().ok().and_then(|time| time.elapsed().ok());
    age.is_some_and(|age| age < lifetime)
}
