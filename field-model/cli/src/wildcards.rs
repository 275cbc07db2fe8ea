//! Expands `*` and `?` in the names of input files, which the shells of Windows leave to each program.
//!
//! Only arguments that are paths are expanded. A pattern for types, such as `*`, must not turn into file names.

use std::any::TypeId;
use std::ffi::OsString;
use std::path::PathBuf;

use crate::failure::{Failure, Result};

/// The options that name an output.
const OUTPUTS: [&str; 2] = ["output", "out"];

/// `words` with each pattern replaced by its matches. One that matches nothing stays, and is reported when it is opened.
pub(crate) fn expand(command: clap::Command, mut words: Vec<OsString>) -> Result<Vec<OsString>> {
    // A mistake in the arguments is reported when they are parsed again.
    let Ok(matches) = command.clone().try_get_matches_from(&words) else {
        return Ok(words);
    };
    let Some((name, matches)) = matches.subcommand() else {
        return Ok(words);
    };
    let arguments = command
        .find_subcommand(name)
        .into_iter()
        .flat_map(clap::Command::get_arguments);
    let paths = arguments
        .filter(|argument| argument.get_value_parser().type_id() == TypeId::of::<PathBuf>());
    for argument in paths.filter(|argument| !OUTPUTS.contains(&argument.get_id().as_str())) {
        let flag = argument.get_long().map(|long| format!("--{long}"));
        for pattern in matches
            .get_raw(argument.get_id().as_str())
            .into_iter()
            .flatten()
            .filter_map(|raw| raw.to_str())
        {
            let found = matching(pattern);
            if found.len() > 1 && !matches!(argument.get_action(), clap::ArgAction::Append) {
                let count = found.len();
                return Err(Failure::Refused(format!(
                    "`{pattern}` matches {count} files, and only one is read here"
                )));
            }
            let prefix = flag
                .as_ref()
                .map_or(String::new(), |flag| format!("{flag}="));
            let follows_flag = |at: usize| flag.as_ref().is_none_or(|flag| words[at - 1] == **flag);
            let span = (1..words.len()).find_map(|at| match &words[at] {
                word if *word == *format!("{prefix}{pattern}") => Some(at..=at),
                word if word == pattern && follows_flag(at) => Some(at - 1..=at),
                _ => None,
            });
            if let Some(span) = span.filter(|_| !found.is_empty()) {
                words.splice(
                    span,
                    found
                        .iter()
                        .map(|path| OsString::from_iter([prefix.as_ref(), path.as_os_str()])),
                );
            }
        }
    }
    Ok(words)
}

fn matching(pattern: &str) -> Vec<PathBuf> {
    if !pattern.trim_start_matches(r"\\?\").contains(['*', '?']) {
        return Vec::new();
    }
    // Brackets are ordinary characters in the names of Windows.
    let options = glob::MatchOptions {
        case_sensitive: false,
        ..glob::MatchOptions::new()
    };
    glob::glob_with(&pattern.replace('[', "[[]"), options)
        .into_iter()
        .flatten()
        .flatten()
        .collect()
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn paths_are_expanded_and_type_patterns_are_not() {
        let folder = tempfile::tempdir().unwrap();
        let at = format!(
            "{}{}",
            folder.path().join("[x]").display(),
            std::path::MAIN_SEPARATOR
        );
        std::fs::create_dir(&at).unwrap();
        ["a.dll", "B.DLL", "c.pdb"]
            .iter()
            .for_each(|name| std::fs::write(format!("{at}{name}"), "").unwrap());
        let expanded = |line: &str| {
            let words = ["fieldmodel"]
                .into_iter()
                .chain(line.split(' '))
                .map(|word| word.replace('@', &at).into());
            let words = super::expand(crate::Arguments::command(), words.collect())
                .map_err(|why| why.to_string())?;
            Ok::<_, String>(
                words[1..]
                    .join(" ".as_ref())
                    .to_string_lossy()
                    .replace(&at, "@"),
            )
        };
        assert_eq!(
            expanded("validate @*.dll @*.exe").unwrap(),
            "validate @B.DLL @a.dll @*.exe"
        );
        assert_eq!(
            expanded("show @?.pdb @* -o @*.pdb").unwrap(),
            "show @c.pdb @* -o @*.pdb"
        );
        assert_eq!(
            expanded("list x --ref @*.dll --ref=@*.pdb").unwrap(),
            "list x --ref=@B.DLL --ref=@a.dll --ref=@c.pdb"
        );
        assert!(
            expanded("list @*.dll")
                .unwrap_err()
                .contains("matches 2 files")
        );
    }
}
