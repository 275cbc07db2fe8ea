//! The folders and servers that `_NT_SYMBOL_PATH` names.
//!
//! Its elements are separated by `;`. Each is a folder, `cache*FOLDER`, `srv*STORE*STORE...` or
//! `symsrv*DLL*STORE*STORE...`, where a store is a folder, a network share, a URL, or nothing for the default one. What
//! a server gives is kept in the stores before it in its element, and in those of any `cache*` before that.

use std::path::{Path, PathBuf};

use super::caches;

/// The debuggers of Windows search these in this order.
pub(super) const VARIABLES: [&str; 2] = ["_NT_SYMBOL_PATH", "_NT_ALT_SYMBOL_PATH"];

#[derive(Debug, Default)]
pub(super) struct SymbolPath {
    /// The folders and stores of this machine, in order.
    pub(super) folders: Vec<PathBuf>,
    /// Those that Windows reaches over the network.
    pub(super) shares: Vec<PathBuf>,
    pub(super) servers: Vec<SymbolServer>,
}

#[derive(Debug, PartialEq)]
pub(super) struct SymbolServer {
    pub(super) url: String,
    /// The stores that get a copy of each download.
    pub(super) caches: Vec<PathBuf>,
}

/// The local folders that the environment names, in order, and then the default store.
pub(super) fn folders() -> Vec<PathBuf> {
    let paths = VARIABLES.into_iter().map(SymbolPath::in_variable);
    let mut folders = Vec::from_iter(paths.flat_map(|path| path.folders));
    folders.extend(caches::default_store());
    folders
}

impl SymbolPath {
    pub(super) fn in_variable(variable: &str) -> Self {
        let value = std::env::var_os(variable).unwrap_or_default();
        Self::parse(&value.to_string_lossy(), caches::default_store().as_deref())
    }

    pub(super) fn parse(text: &str, default_store: Option<&Path>) -> Self {
        let mut path = Self::default();
        let mut common_caches = Vec::new();
        for element in text.split(';') {
            let parts =
                Vec::from_iter(element.split('*').map(|part| part.trim().trim_matches('"')));
            let keyword = parts[0].to_ascii_lowercase();
            let keywords = match keyword.as_str() {
                "srv" | "cache" if parts.len() > 1 => 1,
                "symsrv" if parts.len() > 1 => 2,
                _ => 0,
            };
            let mut caches = common_caches.clone();
            for &part in &parts[keywords..] {
                if part.contains("://") {
                    let mut caches = caches.clone();
                    if caches.is_empty() {
                        caches.extend(default_store.map(Path::to_owned));
                    }
                    let url = part.to_owned();
                    path.servers.push(SymbolServer { url, caches });
                } else if !part.is_empty() || keywords > 0 {
                    caches.extend(path.add_store(part, default_store));
                }
            }
            if keyword == "cache" && keywords > 0 {
                common_caches = caches;
            }
        }
        path
    }

    /// Returns the store, if this system can reach it.
    fn add_store(&mut self, text: &str, default_store: Option<&Path>) -> Option<PathBuf> {
        let store = match text {
            "" => default_store?.to_owned(),
            _ => PathBuf::from(text),
        };
        if is_local(text) {
            self.folders.push(store.clone());
        } else if cfg!(windows) {
            self.shares.push(store.clone());
        } else {
            return None;
        }
        Some(store)
    }
}

/// Whether `path` is neither a URL nor on a network share or a device, any of which Windows would connect to.
pub(super) fn is_local(path: &str) -> bool {
    let is_separator = |byte: &u8| matches!(byte, b'/' | b'\\');
    let is_share = matches!(path.as_bytes(), [first, second, ..] if is_separator(first) && (is_separator(second) || *second == b'?'));
    !is_share && !path.contains("://")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> SymbolPath {
        SymbolPath::parse(text, Some(Path::new("sym")))
    }

    #[test]
    fn no_share_or_url_counts_as_a_local_folder() {
        let path = r"C:\a;SRV*C:\b*\\host\share*https://example.invalid/s; cache*C:\c;;symsrv*symsrv.dll*C:\d;cache*;//host/x;\??\UNC\host";
        assert_eq!(
            parse(path).folders,
            [r"C:\a", r"C:\b", r"C:\c", r"C:\d", "sym"].map(PathBuf::from)
        );
    }

    #[test]
    fn a_server_has_the_caches_to_its_left() {
        for (text, expected) in [
            ("srv*http://s", &["sym"][..]),
            ("srv**http://s", &["sym"]),
            ("srv**mid*http://s", &["sym", "mid"]),
            ("flat;symsrv*symsrv.dll*a*http://s", &["a"]),
            ("srv*other;SRV*a*b*http://s;cache*later", &["a", "b"]),
            ("cache*c;srv*http://s", &["c"]),
            ("cache*;srv*a*http://s", &["sym", "a"]),
        ] {
            let url = "http://s".to_owned();
            let caches = Vec::from_iter(expected.iter().map(PathBuf::from));
            assert_eq!(
                parse(text).servers,
                [SymbolServer { url, caches }],
                "{text}"
            );
        }
        assert_eq!(parse("srv*").servers, []);
    }
}
