//! Runs the commands that the docs show.
//!
//! In a `console` block, a line that starts with `$ ` is a command and the lines after it are its output; `...`
//! stands for any lines. A command must exit 0 unless `$ echo $?` follows. The blocks of one page run in order, in
//! a folder that holds a copy of fixtures/. With `UPDATE_DOCS=1`, outputs that have no `...` are written anew.

use std::fs;
use std::path::{Path, PathBuf};

use crate::harness::{Run, command, root};

fn files(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let is_ours = |entry: &walkdir::DirEntry| {
        !["target", "corpus", ".git", "node_modules"]
            .iter()
            .any(|name| entry.file_name() == *name)
    };
    let entries = walkdir::WalkDir::new(folder)
        .into_iter()
        .filter_entry(move |entry| entry.depth() == 0 || is_ours(entry));
    entries
        .map(Result::unwrap)
        .filter(|entry| entry.file_type().is_file())
        .map(walkdir::DirEntry::into_path)
}

fn pages() -> Vec<PathBuf> {
    files(&root())
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .collect()
}

fn fits(shown: &[&str], printed: &[&str]) -> bool {
    match shown {
        [] => printed.is_empty(),
        [gap, rest @ ..] if gap.trim() == "..." => {
            (0..=printed.len()).any(|skipped| fits(rest, &printed[skipped..]))
        }
        [line, rest @ ..] => printed.first() == Some(line) && fits(rest, &printed[1..]),
    }
}

fn workspace() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for file in files(&root().join("fixtures")) {
        let copy = folder.path().join(file.strip_prefix(root()).unwrap());
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::copy(file, copy).unwrap();
    }
    folder
}

/// Returns how many commands ran.
fn check(page: &Path, faults: &mut Vec<String>) -> usize {
    let text = fs::read_to_string(page).unwrap();
    let (lines, folder) = (
        text.lines().collect::<Vec<_>>(),
        std::cell::LazyCell::new(workspace),
    );
    let (mut updated, mut in_console, mut code, mut ran, mut at) = (String::new(), false, 0, 0, 0);
    while let Some(&line) = lines.get(at) {
        at += 1;
        updated += &format!("{line}\n");
        in_console = if line.starts_with("```") {
            line == "```console"
        } else {
            in_console
        };
        let Some(typed) = line.strip_prefix("$ ").filter(|_| in_console) else {
            continue;
        };
        let length = lines[at..]
            .iter()
            .take_while(|line| !line.starts_with("$ ") && **line != "```")
            .count();
        let shown = &lines[at..at + length];
        let words = shlex::split(typed).unwrap();
        let printed = match words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            ["echo", "$?"] => format!("{code}\n"),
            ["cat", file] => fs::read_to_string(folder.path().join(file)).unwrap(),
            ["fieldmodel", ref arguments @ ..] => {
                let run = Run::of(command().current_dir(&*folder).args(arguments));
                (code, ran) = (run.code.unwrap(), ran + 1);
                if code != 0 && lines.get(at + length) != Some(&"$ echo $?") {
                    faults.push(format!(
                        "{}:{at}: exits {code}: {}",
                        page.display(),
                        run.stderr
                    ));
                }
                run.stdout + &run.stderr
            }
            _ => panic!(
                "{}:{at}: this command cannot be run; put it in an `sh` block",
                page.display()
            ),
        };
        if std::env::var_os("UPDATE_DOCS").is_some()
            && !shown.iter().any(|line| line.trim() == "...")
        {
            updated += &printed;
            at += length;
        } else if !fits(shown, &printed.lines().collect::<Vec<_>>()) {
            faults.push(format!(
                "{}:{at}: `{typed}` prints:\n{printed}",
                page.display()
            ));
        }
    }
    if std::env::var_os("UPDATE_DOCS").is_some() && updated != text {
        fs::write(page, updated).unwrap();
    }
    ran
}

#[test]
fn commands_print_what_the_docs_show() {
    let mut faults = Vec::new();
    let ran: usize = pages().iter().map(|page| check(page, &mut faults)).sum();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(ran > 10, "only {ran} commands were found");
}

#[test]
fn links_between_pages_lead_somewhere() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let prose = text
            .split("```")
            .step_by(2)
            .flat_map(|part| part.split('`').step_by(2));
        for link in prose
            .flat_map(|part| part.split("](").skip(1))
            .filter_map(|rest| rest.split(')').next())
            .filter(|link| !link.contains("://"))
        {
            let (path, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = match path {
                "" => page.clone(),
                _ => page.parent().unwrap().join(path),
            };
            assert!(
                target.exists() && (anchor.is_empty() || has_heading(&target, anchor)),
                "{}: {link}",
                page.display()
            );
        }
    }
}

/// A heading's anchor is its words in lower case, joined by hyphens.
fn has_heading(page: &Path, anchor: &str) -> bool {
    let text = fs::read_to_string(page).unwrap();
    let mut headings = text.lines().filter_map(|line| line.strip_prefix('#'));
    headings.any(|heading| {
        let mut words = heading.to_lowercase();
        words.retain(|it| it.is_alphanumeric() || " -_".contains(it));
        words.trim().replace(' ', "-") == anchor
    })
}
