//! A symbol server, which is a symbol store behind HTTP: it has a file at `NAME/KEY/NAME`.
//!
//! In the place of that it may have a cabinet, whose name ends in `_`, or a `file.ptr`. A store with an `index2.txt` has
//! one more tier of folders, named for the first two letters.

use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::cache::{self, Readers};
use super::job::{Job, Remote, record};
use super::url::Url;
use crate::downloads::DownloadFailure;
use crate::input::Input;
use crate::resolve::attempts::Attempts;
use crate::resolve::caches;
use crate::resolve::symbol_path::{SymbolPath, SymbolServer, VARIABLES};
use crate::resolve::symbol_store::{self, POINTER, Pointer};

const TWO_TIERS: &str = "index2.txt";
/// By this file a debugger tells a store from a flat folder.
const MARK: &str = "pingme.txt";

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'_').remove(b'-');

pub(in crate::resolve) fn find(job: &Job<'_>, attempts: &mut Attempts<'_>) -> Option<Input> {
    let listed = VARIABLES.map(SymbolPath::in_variable);
    let names_none = |path: &SymbolPath| path.servers.is_empty() && path.shares.is_empty();
    if job.downloads.from_environment && listed.iter().all(names_none) {
        attempts.tried.unset = Some(VARIABLES[0]);
    }
    let mut paths = Vec::from_iter(
        job.downloads
            .servers
            .iter()
            .map(|text| given(text, &listed)),
    );
    for (variable, path) in VARIABLES.into_iter().zip(listed) {
        if job.downloads.from_environment {
            paths.push(path);
        } else if !names_none(&path) {
            attempts.tried.unasked.get_or_insert(variable);
        }
    }
    let servers = Vec::from_iter(paths.iter().flat_map(|path| &path.servers));
    let name = job.request.name().to_str().filter(|name| is_plain(name));
    let Some(name) = name else {
        if !servers.is_empty() {
            let name = job.request.recorded_path().display();
            let why = format!("no server was asked, as `{name}` is not a plain name of a file");
            attempts.tried.failed_downloads.push(why);
        }
        return None;
    };
    let stores = paths
        .iter()
        .flat_map(|path| path.folders.iter().chain(&path.shares));
    for store in stores.chain(servers.iter().flat_map(|server| &server.caches)) {
        if let Some(file) = attempts.first_of(symbol_store::candidates(store, job.request)) {
            return Some(file);
        }
    }
    servers
        .into_iter()
        .find_map(|server| ask(job, server, name, attempts))
}

/// A URL alone shares the caches that the environment has for it.
fn given(text: &str, listed: &[SymbolPath]) -> SymbolPath {
    let mut path = SymbolPath::parse(text, caches::default_store().as_deref());
    let is_same =
        |server: &&SymbolServer| server.url.trim_end_matches('/') == text.trim_end_matches('/');
    if let Some(known) = listed.iter().flat_map(|path| &path.servers).find(is_same) {
        for server in &mut path.servers {
            server.caches.clone_from(&known.caches);
        }
    }
    path
}

/// Whether `name`, which comes from the input, can only be a file in its own folder, on any system.
fn is_plain(name: &str) -> bool {
    let stem = name
        .split('.')
        .next()
        .unwrap_or_default()
        .trim_end()
        .to_ascii_uppercase();
    let is_device = matches!(
        stem.as_bytes(),
        b"CON"
            | b"PRN"
            | b"AUX"
            | b"NUL"
            | [b'C', b'O', b'M', b'0'..=b'9']
            | [b'L', b'P', b'T', b'0'..=b'9']
    );
    let is_the_stores = [POINTER, TWO_TIERS, MARK]
        .iter()
        .any(|own| name.eq_ignore_ascii_case(own));
    !name.is_empty()
        && !name.contains("..")
        && !name.contains(|letter: char| letter.is_control() || r#"/\:*?"<>|"#.contains(letter))
        && !name.ends_with(['.', ' '])
        && !is_device
        && !is_the_stores
}

fn ask(
    job: &Job<'_>,
    server: &SymbolServer,
    name: &str,
    attempts: &mut Attempts<'_>,
) -> Option<Input> {
    let url = match Url::parse(&server.url) {
        Ok(url) => url,
        Err(why) => {
            attempts.tried.failed_downloads.push(why);
            return None;
        }
    };
    let targets = Vec::from_iter(
        server
            .caches
            .iter()
            .map(|store| in_store(store, name, job.id)),
    );
    let folder = format!("{}/{}", escaped(name), job.id);
    let mut outcome = ask_in(job, &url, &folder, name, &targets, attempts);
    if matches!(outcome, Err((_, DownloadFailure::Absent))) && job.text(&url, TWO_TIERS).is_ok() {
        let folder = format!("{}/{folder}", escaped(&symbol_store::tier(name)));
        outcome = ask_in(job, &url, &folder, name, &targets, attempts);
    }
    match outcome {
        Ok(file) => {
            for (store, target) in server.caches.iter().zip(&targets) {
                if target.is_file() && !store.join(MARK).exists() {
                    _ = cache::put(&store.join(MARK), &[], Readers::Usual);
                }
            }
            Some(file)
        }
        Err((path, failure)) => {
            record(&mut attempts.tried, &url, &path, failure);
            None
        }
    }
}

/// Tries each form of the file in the `folder` of its build. The error is the first that tells anything, with its path.
fn ask_in(
    job: &Job<'_>,
    server: &Url,
    folder: &str,
    name: &str,
    targets: &[PathBuf],
    attempts: &Attempts<'_>,
) -> Result<Input, (String, DownloadFailure)> {
    let mut compressed = name.to_owned();
    compressed.pop();
    compressed.push('_');
    // Some servers answer 403 for what they lack, so a refusal is no reason to stop.
    let mut first_failure = None;
    for name in [name, &compressed] {
        let path = format!("{folder}/{}", escaped(name));
        let remote = Remote {
            server,
            path: &path,
            headers: &[],
            targets,
            readers: Readers::Usual,
        };
        match job.download(&remote, attempts.accept) {
            Ok(file) => return Ok(file),
            Err(DownloadFailure::Absent) => {}
            Err(failure) => _ = first_failure.get_or_insert((path, failure)),
        }
    }
    if let Some(failure) = first_failure {
        return Err(failure);
    }
    let path = format!("{folder}/{POINTER}");
    let failure = match job.text(server, &path).as_deref().map(Pointer::parse) {
        Ok(Pointer::Message(message)) => {
            DownloadFailure::Reply(format!("the server says: {message}"))
        }
        // Windows would send the user's credentials to any share that a server names.
        Ok(Pointer::Path(target)) => DownloadFailure::Reply(format!(
            "it points to `{target}`, which is not followed; name that file or its folder"
        )),
        Err(failure) => failure.clone(),
    };
    Err((path, failure))
}

fn escaped(name: &str) -> String {
    utf8_percent_encode(name, ESCAPED).to_string()
}

fn in_store(store: &Path, name: &str, key: &str) -> PathBuf {
    let mut path = store.to_owned();
    if store.join(TWO_TIERS).is_file() {
        path.push(symbol_store::tier(name));
    }
    path.extend([name, key, name]);
    path
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_a_plain_name_reaches_a_server_or_a_cache() {
        for name in [
            "game.pdb",
            "My Game #2.pdb",
            "libstdc++-6.dll",
            "console.pdb",
            "jeu-é.pdb",
        ] {
            assert!(super::is_plain(name), "{name}");
        }
        for name in [
            "",
            ".",
            "..",
            "a..pdb",
            "a/b",
            r"a\b",
            "C:a",
            "a\n",
            "a.",
            "nul.pdb",
            "COM1",
            "index2.txt",
        ] {
            assert!(!super::is_plain(name), "{name}");
        }
    }
}
