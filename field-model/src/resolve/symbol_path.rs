//! The folders that `_NT_SYMBOL_PATH` names on this machine.
//!
//! Its elements are separated by `;`. Each is a folder, `cache*FOLDER`, `srv*STORE*STORE...` or
//! `symsrv*DLL*STORE*STORE...`, where a store is a folder, a network share or a URL.

use std::path::PathBuf;

/// The debuggers of Windows search these in this order.
const VARIABLES: [&str; 2] = ["_NT_SYMBOL_PATH", "_NT_ALT_SYMBOL_PATH"];

/// The local folders that the environment names, in order.
pub(super) fn folders() -> Vec<PathBuf> {
    let values: Vec<_> = VARIABLES.into_iter().filter_map(std::env::var_os).collect();
    values
        .iter()
        .flat_map(|value| local_folders(&value.to_string_lossy()))
        .collect()
}

fn local_folders(path: &str) -> Vec<PathBuf> {
    let mut folders = Vec::new();
    for element in path.split(';') {
        let parts: Vec<_> = element
            .split('*')
            .map(|part| part.trim().trim_matches('"'))
            .collect();
        let keywords = match parts[0].to_ascii_lowercase().as_str() {
            "srv" | "cache" if parts.len() > 1 => 1,
            "symsrv" if parts.len() > 1 => 2,
            _ => 0,
        };
        folders.extend(
            parts[keywords..]
                .iter()
                .filter(|part| !part.is_empty() && is_local(part))
                .map(PathBuf::from),
        );
    }
    folders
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

    #[test]
    fn only_the_local_parts_of_a_symbol_path_are_kept() {
        let path = r"C:\a;SRV*C:\b*\\host\share*https://example.invalid/s; cache*C:\c;srv**http://example.invalid;;symsrv*symsrv.dll*C:\d;cache*;//host/x;\??\UNC\host";
        assert_eq!(
            local_folders(path),
            [r"C:\a", r"C:\b", r"C:\c", r"C:\d"].map(PathBuf::from)
        );
    }
}
