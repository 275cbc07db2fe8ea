//! Classes that a program only declares, taken from libstdc++'s debug file.
//!
//! The witness is the same source, built so that the compiler describes every class itself.

use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::process::Run;
use crate::{corpus, fieldmodel, paths, tools};

/// Each with the arguments of its constructor.
const CLASSES: [(&str, &str); 22] = [
    ("exception", ""),
    ("bad_alloc", ""),
    ("bad_cast", ""),
    ("runtime_error", "\"\""),
    ("logic_error", "\"\""),
    ("out_of_range", "\"\""),
    ("overflow_error", "\"\""),
    ("system_error", "std::error_code()"),
    ("ios_base::failure", "\"\""),
    ("regex_error", "std::regex_constants::error_space"),
    ("ios", "nullptr"),
    ("istream", "nullptr"),
    ("ostream", "nullptr"),
    ("iostream", "nullptr"),
    ("ifstream", ""),
    ("ofstream", ""),
    ("fstream", ""),
    ("wofstream", ""),
    ("filebuf", ""),
    ("stringbuf", ""),
    ("stringstream", ""),
    ("ostringstream", ""),
];

/// Each class as a field before others, as the last one, in an array, in a union, and as a base of either kind.
fn source() -> (String, Vec<String>) {
    let (mut text, mut names) = (String::new(), Vec::new());
    for header in [
        "fstream",
        "regex",
        "sstream",
        "stdexcept",
        "system_error",
        "typeinfo",
    ] {
        _ = writeln!(text, "#include <{header}>");
    }
    for (number, (class, arguments)) in CLASSES.into_iter().enumerate() {
        for (name, declaration) in [
            ("First", "struct $N { char a; $T m{$A}; char b; long c; }"),
            ("Last", "struct $N { char a; long b; char c; $T m{$A}; }"),
            ("Array", "struct $N { $T m[2]{$T($A), $T($A)}; short a; }"),
            (
                "Union",
                "struct $N { $N() {} ~$N() {} union { $T m; int a; }; char b; }",
            ),
            (
                "Derived",
                "struct $N : $T { $N() : $T($A) {} char a; long b; char c; }",
            ),
            (
                "Virtual",
                "struct $N : virtual $T { $N() : $T($A) {} char a; }",
            ),
        ] {
            let name = format!("{name}{number}");
            let declaration = declaration.replace("$N", &name).replace("$A", arguments);
            let declaration = declaration.replace("$T", &format!("std::{class}"));
            _ = writeln!(text, "{declaration} the{name};");
            names.push(name);
        }
    }
    (text + "int main() {}\n", names)
}

/// The offset and size columns of each type, with all that is in it. `None` for a type of which something is unknown.
fn layouts(
    program: &Path,
    names: &[String],
    reference: Option<&Path>,
) -> Result<Vec<Option<Vec<String>>>> {
    let mut show = fieldmodel::command()?;
    show.arg("show").arg(program).args(names).arg("--expand");
    if let Some(reference) = reference {
        show.arg("--ref").arg(reference);
    }
    let text = show.read()?;
    let mut all = Vec::new();
    for ty in text.split("/* offset").skip(1) {
        let cells = cells(ty);
        all.push(
            cells
                .iter()
                .all(|cell| !cell.contains('?'))
                .then_some(cells),
        );
    }
    ensure!(
        all.len() == names.len(),
        "{} types are shown for {} names",
        all.len(),
        names.len()
    );
    Ok(all)
}

/// The message of an exception counts as one member. The library describes that pointer as its older string, and a
/// program as a union.
fn cells(shown: &str) -> Vec<String> {
    let (mut cells, mut is_in_message) = (Vec::new(), false);
    for line in shown.lines() {
        if let Some((cell, _)) = line
            .strip_prefix("/*")
            .and_then(|rest| rest.split_once("*/"))
            && !is_in_message
        {
            cells.push(Vec::from_iter(cell.split_whitespace()).join(" "));
        }
        is_in_message |=
            line.ends_with("class std::string {") || line.ends_with("std::__cow_string {");
        is_in_message &= !line.ends_with("} _M_msg;");
    }
    cells
}

pub(super) fn check() -> Result<()> {
    let (work, library) = (paths::scratch("libraries")?, corpus::libstdcxx(12)?);
    let (text, names) = source();
    fs::write(work.join("holders.cpp"), text)?;
    let mut wrong = Vec::new();
    for (compiler, standalone) in [
        ("g++", "-femit-class-debug-always"),
        ("clang++", "-fstandalone-debug"),
    ] {
        let (plain, whole) = (
            work.join(compiler),
            work.join(format!("{compiler}-standalone")),
        );
        for (program, flag) in [(&plain, "-g"), (&whole, standalone)] {
            let mut build = match compiler {
                "g++" => Command::new(compiler),
                _ => tools::llvm(compiler)?,
            };
            build
                .args(["-std=c++17", "-g", flag, "holders.cpp", "-o"])
                .arg(program)
                .current_dir(&work)
                .read()?;
        }
        let (alone, expected) = (
            layouts(&plain, &names, None)?,
            layouts(&whole, &names, None)?,
        );
        let found = layouts(&plain, &names, Some(&library))?;
        let (mut agree, mut unknown, mut unchecked) = (0, Vec::new(), 0);
        for at in (0..names.len()).filter(|&at| alone[at].is_none()) {
            match (&found[at], &expected[at]) {
                (_, None) => unchecked += 1,
                (None, _) => unknown.push(&names[at]),
                (found, expected) if found == expected => agree += 1,
                _ => wrong.push(format!("{compiler}: {}", names[at])),
            }
        }
        let lacking = alone.iter().filter(|layout| layout.is_none()).count();
        println!(
            "{compiler}: {lacking} of {} types are unknown without the library; with it {agree} agree, {} stay unknown {unknown:?}, and the witness lacks {unchecked}",
            names.len(),
            unknown.len()
        );
        ensure!(agree > 0, "nothing was compared");
    }
    ensure!(wrong.is_empty(), "these differ: {wrong:?}");
    Ok(())
}
