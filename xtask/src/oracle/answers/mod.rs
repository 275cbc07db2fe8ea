//! `show`, `show --reorder` and `at` against clang, and every question on real files of each format.

mod sample;

use std::fmt::Write;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::cpp::{self, Arch};
use crate::process::Run;
use crate::{corpus, fieldmodel, paths, tools};

const STRUCTS: usize = 1000;
const OFFSETS: usize = 300;

pub(super) fn check() -> Result<()> {
    for (seed, arch) in (1..).zip(Arch::ALL) {
        let source = paths::scratch(&format!("answers/{}", arch.name()))?.join("sample.cpp");
        fs::write(&source, sample::generate(seed, STRUCTS)?)?;
        let pdb = cpp::build(&source, arch)?.pdb;
        let mut claims = String::new();
        declarations(&pdb, false, &mut claims)?;
        let (smaller, refused) = declarations(&pdb, true, &mut claims)?;
        let paths = offsets(&pdb, seed, &mut claims)?;
        let compile = |claims: &str| {
            let file = source.with_file_name("claims.cpp");
            fs::write(&file, format!("#include \"sample.cpp\"\n{claims}"))?;
            cpp::clang(arch)?
                .args(["-std=c++20", "-fsyntax-only", "-w"])
                .arg(file)
                .read()
        };
        ensure!(
            compile("static_assert(sizeof(S0) == 0);").is_err(),
            "clang accepts a false claim"
        );
        compile(&claims)?;
        println!(
            "{}: {STRUCTS} structs compile to their sizes and offsets as shown and as reordered \
             ({smaller} smaller, {refused} refused); {paths} paths from `at` agree with offsetof",
            arch.name()
        );
        ensure!(
            smaller > STRUCTS / 4 && refused < STRUCTS / 20 && paths > OFFSETS / 2,
            "too little was checked"
        );
    }
    real_files()
}

fn json(file: &Path, command: &str, arguments: &[&str]) -> Result<Vec<Value>> {
    let text = fieldmodel::command()?
        .arg(command)
        .arg(file)
        .args(arguments)
        .args(["--format", "json"])
        .read()?;
    Ok(serde_json::from_str(&text)?)
}

/// Adds the text that `show` prints for each struct, with assertions of what it promises. Counts those that became
/// smaller and those that were refused.
fn declarations(pdb: &Path, reorder: bool, claims: &mut String) -> Result<(usize, usize)> {
    let names: Vec<_> = (0..STRUCTS).map(|number| format!("S{number}")).collect();
    let arguments: Vec<_> = names
        .iter()
        .map(String::as_str)
        .chain(reorder.then_some("--reorder"))
        .collect();
    let text = fieldmodel::command()?
        .arg("show")
        .arg(pdb)
        .args(&arguments)
        .read()?;
    let (texts, facts): (Vec<_>, _) = (
        text.split("// sample.pdb").skip(1).collect(),
        json(pdb, "show", &arguments)?,
    );
    ensure!(
        texts.len() == STRUCTS && facts.len() == STRUCTS,
        "`show` printed {} structs",
        texts.len()
    );
    for ((name, text), facts) in names.iter().zip(texts).zip(&facts) {
        // Each has a namespace of its own, so that its members keep their original types.
        writeln!(
            claims,
            "#pragma pack()\nnamespace {name}_{reorder} {{ //{text}"
        )?;
        writeln!(
            claims,
            "static_assert(sizeof({name}) == {});",
            facts["size"]
        )?;
        for member in facts["members"].as_array().context("no members")? {
            if let (Some(field), true) = (
                member["name"].as_str(),
                member["kind"] == "field" && member["bit_size"].is_null(),
            ) {
                writeln!(
                    claims,
                    "static_assert(__builtin_offsetof({name}, {field}) == {});",
                    member["offset"]
                )?;
            }
        }
        claims.push_str("}\n");
    }
    let smaller = facts
        .iter()
        .filter(|facts| facts["reordered"]["saves"].as_u64() > Some(0))
        .count();
    Ok((
        smaller,
        facts
            .iter()
            .filter(|facts| facts["not_reordered"].is_string())
            .count(),
    ))
}

/// Asks for random offsets, asks each path back, and adds an assertion for it. Counts the paths.
fn offsets(pdb: &Path, seed: u64, claims: &mut String) -> Result<usize> {
    let mut random = fastrand::Rng::with_seed(seed);
    let (types, mut paths) = (json(pdb, "list", &[])?, 0);
    let types: Vec<_> = types
        .iter()
        .filter_map(|ty| ty["name"].as_str().zip(ty["size"].as_u64()))
        .collect();
    let types: Vec<_> = types
        .into_iter()
        .filter(|(name, _)| !name.contains(':'))
        .collect();
    for _ in 0..OFFSETS {
        let (name, size) = types[random.usize(..types.len())];
        let offset = random.u64(..size);
        for found in json(pdb, "at", &[name, &offset.to_string()])?
            .iter()
            .filter(|found| found["occupant"] == "member")
        {
            let path = found["path"].as_str().context("no path")?;
            ensure!(
                json(pdb, "at", &[name, path])?[0]["offset"] == found["offset"],
                "{name}: {path} does not lead back"
            );
            // `offsetof` takes no bit field, base or hidden pointer.
            if found["bit_size"].is_null() && !path.contains([':']) && !path.starts_with("__") {
                let (start, size) = (
                    format!("__builtin_offsetof({name}, {path})"),
                    format!("sizeof((({name}*)0)->{path})"),
                );
                writeln!(
                    claims,
                    "static_assert({start} + {} == {offset} && {size} > {0});",
                    found["within"]
                )?;
                paths += 1;
            }
        }
    }
    Ok(paths)
}

/// The expected lines are facts from the Windows SDK's and CPython's headers, and from the .NET sources.
fn real_files() -> Result<()> {
    let node = corpus::path("node-pty")?.join("conpty.pdb");
    let python = corpus::path("python")?.join("python312.pdb");
    let core = tools::shared_framework()?.join("System.Private.CoreLib.dll");
    let winmd = corpus::path("winmd")?.join("Windows.Win32.winmd");
    let image = paths::fixtures("nano").join("v2/Devices.pe");
    let questions: [(&Path, &[&str], &str); 17] = [
        (&node, &["show", "_OVERLAPPED", "--expand"], "// size 32"),
        (
            &node,
            &["show", "_STARTUPINFOW", "--reorder"],
            "from 104 to 96",
        ),
        (&node, &["at", "_CONTEXT", "0xf8"], "Rip"),
        (&node, &["holes"], "_STARTUPINFOW"),
        (&node, &["uses", "_STARTUPINFOW"], "_STARTUPINFOEXW"),
        (
            &python,
            &["at", "_typeobject", "8"],
            "ob_base.ob_base.ob_type",
        ),
        (
            &python,
            &["uses", "_object", "--transitive", "--relation", "embeds"],
            "_heaptypeobject",
        ),
        (&core, &["show", "KeyValuePair<byte,long>"], "// size 16"),
        (&core, &["at", "System.Guid", "6"], "_c"),
        (&core, &["holes"], "reordering saves"),
        (
            &core,
            &["uses", "System.IO.Stream"],
            "System.IO.MemoryStream",
        ),
        (
            &winmd,
            &[
                "show",
                "STARTUPINFOW",
                "--reorder",
                "--layout",
                "marshalled",
            ],
            "from 104 to 96",
        ),
        (
            &winmd,
            &["at", "OVERLAPPED", "20", "--layout", "marshalled"],
            "OffsetHigh",
        ),
        (&winmd, &["holes", "--layout", "marshalled"], "STARTUPINFOW"),
        (&image, &["show", "Thermometer"], "Last;"),
        (&image, &["holes"], "Devices.Thermometer"),
        (&image, &["uses", "Reading"], "Devices.Thermometer"),
    ];
    for (file, arguments, expected) in questions {
        let answer = fieldmodel::command()?
            .arg(arguments[0])
            .arg(file)
            .args(&arguments[1..])
            .read()?;
        ensure!(
            answer.contains(expected),
            "{} {arguments:?}: no `{expected}` in\n{answer}",
            file.display()
        );
    }
    println!(
        "{} questions on real files have their known answers",
        questions.len()
    );
    Ok(())
}
