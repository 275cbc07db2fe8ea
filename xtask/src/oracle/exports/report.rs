//! The web pages in headless Chromium. This makes them, and xtask/oracles/browse.py uses them.

use std::fmt::Write;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::json;

use super::export;
use crate::cpp::{self, Arch};
use crate::process::Run;
use crate::{corpus, fieldmodel, paths, tools, venv, witness};

const MANY_TYPES: usize = 100_000;

/// Each takes the place of a name of the sample.
const HOSTILE: [(&str, &str); 5] = [
    ("Player", "</script><img src=x onerror=alert(1)>"),
    ("Item", "<!--<script>"),
    ("Vec3", "a\nb\u{1b}[2J\u{202e}\"'&amp;#%2+`${alert(1)}`"),
    ("Team", "__proto__"),
    ("health", "</td><script>alert(1)</script>"),
];

pub(super) fn check(work: &Path) -> Result<()> {
    let chromium = ["chromium", "chromium-browser", "google-chrome"].into_iter().find_map(tools::on_path);
    let chromium = chromium.context("chromium is not on PATH")?;
    let (python, sample) = (corpus::path("python/python312.pdb")?, paths::fixtures("codeview").join("sample.pdb"));
    witness::pdbutil(&python).write_to(&work.join("python.jsonl"))?;
    let dump = fieldmodel::dump(&sample)?.read()?;
    let rename = |dump: String, (name, hostile)| dump.replace(&json!(name).to_string(), &json!(hostile).to_string());
    fs::write(work.join("hostile.jsonl"), HOSTILE.into_iter().fold(dump, rename))?;
    fs::write(work.join("many.jsonl"), many_types()?)?;
    let reports = [
        ("python", python),
        ("sample", sample.clone()),
        ("classes", paths::fixtures("codeview").join("tricky.pdb")),
        ("rust", paths::fixtures("codeview").join("enums.pdb")),
        ("dotnet", tools::shared_framework()?.join("System.Private.CoreLib.dll")),
        ("nano", paths::fixtures("nano").join("v2/Devices.pe")),
        ("hostile", work.join("hostile.jsonl")),
        ("many", work.join("many.jsonl")),
    ];
    for (name, file) in reports {
        export(&file, "html", &work.join(name).with_extension("html"))?.read()?;
    }
    diff(&sample, &next_build(work)?, &work.join("diff.html"))?;
    diff(&sample, &work.join("hostile.jsonl"), &work.join("hostile-diff.html"))?;
    venv::python("playwright", &["playwright==1.66.1"])?.arg(paths::oracle("browse.py")).arg(chromium).arg(work).run()
}

fn diff(old: &Path, new: &Path, page: &Path) -> Result<()> {
    let output =
        fieldmodel::command()?.arg("diff").args([old, new]).args(["--format", "html", "-o"]).arg(page).output()?;
    ensure!(output.status.code() == Some(1), "no breaking change: {}", String::from_utf8_lossy(&output.stderr));
    Ok(())
}

/// The sample after some edits.
fn next_build(work: &Path) -> Result<std::path::PathBuf> {
    let text = fs::read_to_string(paths::fixtures("codeview").join("sample.cpp"))?
        .replace("    Team team;", "    double shield;\n    Team team;")
        .replace("short ammo[3];", "int ammo[3];")
        .replace("    bool online;\n", "")
        .replace("Spectator }", "Spectator, Referee }");
    fs::write(work.join("next.cpp"), text)?;
    Ok(cpp::build(&work.join("next.cpp"), Arch::X64)?.pdb)
}

/// A dump of structs with eight fields, each of which points to the next.
fn many_types() -> Result<String> {
    let primitives = json!([["int", "signed", 4]]);
    let mut dump =
        json!({"fieldmodel_dump": 1, "format": "codeview", "lines": MANY_TYPES, "primitives": primitives}).to_string();
    let name = |index: usize| format!("module{}::Record{index}", index / 100);
    for index in 0..MANY_TYPES {
        write!(dump, "\n{{\"name\":\"{}\",\"kind\":\"struct\",\"layout\":\"recorded\",", name(index))?;
        write!(dump, r#""size":{},"fields":["#, 40 + index % 1000 * 8)?;
        for field in 0..7 {
            write!(dump, r#"{{"name":"item_count_{field}","type":"int","static":false,"offset":{}}},"#, 4 * field)?;
        }
        let shape = json!({"pointer": name((index + 1) % MANY_TYPES), "size": 8});
        write!(dump, r#"{{"name":"next","type":"","shape":{shape},"static":false,"offset":32}}]}}"#)?;
    }
    Ok(dump)
}
