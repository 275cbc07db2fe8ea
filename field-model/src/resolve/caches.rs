//! The folders in which debuggers keep what they have downloaded, unless they are told another.

use std::env;
use std::path::PathBuf;

use crate::resolver::{FileKind, Request};

fn folder_in(variable: &str) -> Option<PathBuf> {
    env::var_os(variable)
        .filter(|value| !value.is_empty())
        .map(PathBuf::from)
}

fn user_cache() -> Option<PathBuf> {
    folder_in("XDG_CACHE_HOME").or_else(|| Some(env::home_dir()?.join(".cache")))
}

/// SymSrv's "default downstream store". Other systems have no such convention.
pub(super) fn default_store() -> Option<PathBuf> {
    if let Some(home) = folder_in("DBGHELP_HOMEDIR") {
        return Some(home.join("sym"));
    }
    if cfg!(windows) {
        return Some(folder_in("ProgramData")?.join(r"Dbg\sym"));
    }
    Some(user_cache()?.join("fieldmodel/sym"))
}

/// The cache of debuginfod's client, which gdb and the tools of elfutils use.
pub(super) fn debuginfod() -> Option<PathBuf> {
    let older = || Some(env::home_dir()?.join(".debuginfod_client_cache"));
    folder_in("DEBUGINFOD_CACHE_PATH")
        .or_else(|| older().filter(|folder| folder.exists()))
        .or_else(|| Some(user_cache()?.join("debuginfod_client")))
}

/// Where debuginfod's client keeps the file, from its cache's folder. The server has it at that path too.
pub(super) fn debuginfod_entry(request: &Request) -> Option<String> {
    let name = match request.kind() {
        FileKind::DebugFile | FileKind::Alternate | FileKind::Dsym => "debuginfo",
        FileKind::Program => "executable",
        _ => return None,
    };
    Some(format!("{}/{name}", request.id()?))
}

/// The file in debuginfod's cache, if it is there. An empty one says that no server had it.
pub(super) fn in_debuginfod(request: &Request) -> Option<PathBuf> {
    let path = debuginfod()?.join(debuginfod_entry(request)?);
    path.metadata()
        .is_ok_and(|about| about.len() > 0)
        .then_some(path)
}
