//! `diff` on builds that must not differ, and on seeded changes whose effect a compiler or the runtime attests.

mod clients;
mod families;

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use serde_json::Value;

use crate::cpp::{self, Arch};
use crate::process::Run;
use crate::witness::list;
use crate::{corpus, fieldmodel, paths, tools, witness};
use clients::Platform;
use families::{Class, Family, Language};

/// What to check.
#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Where the generators start
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// How many changes are seeded for each language and each platform
    #[arg(long, default_value_t = 1100)]
    count: usize,
    /// Only run old clients, on these platforms
    #[arg(long, value_delimiter = ',', conflicts_with = "types")]
    clients: Vec<Platform>,
    /// Run no old client
    #[arg(long)]
    types: bool,
}

pub(super) fn check(arguments: &Arguments) -> Result<()> {
    let work = &paths::scratch("oracle-diff")?;
    fieldmodel::program()?;
    let mut platforms = &arguments.clients[..];
    if platforms.is_empty() && !arguments.types {
        platforms = Platform::value_variants();
    }
    let mut outcomes = Vec::new();
    for &platform in platforms {
        let outcome = clients::check(arguments.seed, arguments.count, platform, work);
        outcomes.push(outcome.inspect_err(|error| eprintln!("{error:#}")));
    }
    ensure!(
        outcomes.iter().all(Result::is_ok),
        "`diff` and the old clients disagree"
    );
    if arguments.clients.is_empty() {
        types(arguments, work)?;
    }
    Ok(())
}

fn types(arguments: &Arguments, work: &Path) -> Result<()> {
    std::thread::scope(|scope| {
        let languages = [
            Language::Cpp(Arch::X64),
            Language::Cpp(Arch::X86),
            Language::CSharp,
        ];
        let running =
            languages.map(|language| scope.spawn(move || generated(arguments, language, work)));
        real_files(work)?;
        running
            .into_iter()
            .try_for_each(|thread| thread.join().expect("a check panicked"))
    })
}

fn generated(arguments: &Arguments, language: Language, work: &Path) -> Result<()> {
    let families = families::generate(arguments.seed, arguments.count, language);
    let build = |folder: &str, changed, reversed| {
        let folder = work.join(language.name()).join(folder);
        build(
            &folder,
            language,
            &families::source(&families, language, changed, reversed),
        )
    };
    let (old, again, new) = (
        build("old", false, false)?,
        build("else where", false, true)?,
        build("new", true, true)?,
    );
    println!(
        "{}: two builds: {}",
        language.name(),
        is_empty(&old, &again)?
    );
    println!(
        "{}: {}",
        language.name(),
        seeded(&families, language, &old, &new)?
    );
    Ok(())
}

fn real_files(work: &Path) -> Result<()> {
    // These programs were built from the same headers, and each uses its own share of their types.
    for names in [
        ["pty", "conpty"],
        ["conpty", "conpty_console_list"],
        ["winpty", "winpty-agent"],
    ] {
        let [old, new] = names.map(|name| corpus::path(&format!("node-pty/{name}.pdb")));
        let (_, report) = diff(&old?, &new?)?;
        let is_changed = |ty: &&Value| ty.get("old_size").and(ty.get("new_size")).is_some();
        let changed = list(&report["types"]).iter().find(is_changed);
        ensure!(
            changed.is_none(),
            "{names:?} differ in {}",
            changed.unwrap_or(&Value::Null)
        );
        println!(
            "{}: no changes in the {} types that both hold",
            names.join(" and "),
            report["unchanged"]
        );
    }

    let mut files = corpus::pdbs()?;
    files.extend([
        tools::shared_framework()?.join("System.Private.CoreLib.dll"),
        corpus::path("winmd/Windows.Win32.winmd")?,
    ]);
    for version in ["v1", "v2"] {
        files.extend(paths::files(&paths::fixtures("nano").join(version), "pe")?);
    }
    let dump = work.join("baseline.jsonl");
    for file in files {
        fieldmodel::dump(&file)?.write_to(&dump)?;
        let [itself, saved] = [is_empty(&file, &file)?, is_empty(&dump, &file)?];
        ensure!(
            itself == saved,
            "{}: against itself, {itself}; against its dump, {saved}",
            file.display()
        );
        println!(
            "{}: {itself}",
            file.strip_prefix(paths::root()).unwrap_or(&file).display()
        );
    }
    Ok(())
}

fn build(folder: &Path, language: Language, text: &str) -> Result<PathBuf> {
    fs::create_dir_all(folder)?;
    let source = folder.join(if language == Language::CSharp {
        "Types.cs"
    } else {
        "types.cpp"
    });
    fs::write(&source, text)?;
    match language {
        Language::Cpp(arch) => Ok(cpp::build(&source, arch)?.pdb),
        Language::CSharp => tools::csharp_library(&source, "Types.dll")?
            .read()
            .map(|_| folder.join("Types.dll")),
    }
}

fn diff(old: &Path, new: &Path) -> Result<(bool, Value)> {
    let mut command = fieldmodel::command()?;
    fieldmodel::findings(command.arg("diff").args([old, new]))
}

fn is_empty(old: &Path, new: &Path) -> Result<String> {
    let (breaking, report) = diff(old, new)?;
    let (unchanged, first) = (&report["unchanged"], &report["types"][0]);
    ensure!(
        !breaking && first.is_null(),
        "{} and {} differ: {first}",
        old.display(),
        new.display()
    );
    ensure!(*unchanged != 0, "{}: no type was compared", old.display());
    Ok(format!(
        "no changes in {unchanged} types, {} layouts unknown",
        list(&report["not_compared"]).len()
    ))
}

/// The types of a build by name, as llvm-pdbutil or the runtime has them.
fn attested(file: &Path, language: Language) -> Result<HashMap<String, Value>> {
    let dump = file.with_extension("jsonl");
    match language {
        Language::Cpp(_) => witness::pdbutil(file).write_to(&dump)?,
        Language::CSharp => witness::clr("managed")?.arg(file).write_to(&dump)?,
    }
    Ok(witness::load(&dump)?
        .into_iter()
        .map(|ty| (ty["name"].as_str().unwrap_or_default().to_owned(), ty))
        .collect())
}

/// Whether the size, or the place of a field that both have, differs.
fn has_shifted(old: &Value, new: &Value) -> bool {
    let moved = |field: &Value| {
        let same = list(&new["fields"])
            .iter()
            .find(|other| other["name"] == field["name"]);
        same.is_some_and(|other| {
            (&other["offset"], &other["bit_offset"]) != (&field["offset"], &field["bit_offset"])
        })
    };
    old["size"] != new["size"] || list(&old["fields"]).iter().any(moved)
}

/// Each family must have its one finding, and nothing else may be found.
fn seeded(families: &[Family], language: Language, old: &Path, new: &Path) -> Result<String> {
    let (before, after, (exit_breaking, report)) = (
        attested(old, language)?,
        attested(new, language)?,
        diff(old, new)?,
    );
    let shifted = |name: &String| {
        let both = before
            .get(name)
            .zip(after.get(name))
            .with_context(|| format!("the witness lacks {name}"));
        both.map(|(old, new)| has_shifted(old, new))
    };
    let mut found: HashMap<_, _> = list(&report["types"])
        .iter()
        .map(|ty| (ty["name"].as_str().unwrap_or_default(), ty))
        .collect();
    let (mut wrong, mut counts) = (Vec::new(), [0; 3]);
    for expected in families.iter().map(|family| &family.expected) {
        let any_shifted = || {
            expected
                .laid_out
                .iter()
                .try_fold(false, |any, name| anyhow::Ok(any | shifted(name)?))
        };
        let breaking = match expected.class {
            Class::Breaking => Some(true),
            Class::Compatible => Some(false),
            Class::BreakingIfShifted => Some(any_shifted()?),
            Class::FoundIfShifted => any_shifted()?.then_some(true),
        };
        counts[breaking.map_or(2, usize::from)] += 1;
        let ty = found.remove(&*expected.ty);
        let is_right = match (breaking, ty.map(|ty| list(&ty["changes"]))) {
            (None, None) => true,
            (Some(breaking), Some([change])) => {
                let reaches = |name: &String| {
                    list(&ty.unwrap_or(&Value::Null)["reaches"])
                        .iter()
                        .any(|ty| ty["name"] == **name)
                };
                let member = change["member"].as_str().unwrap_or_default();
                change["breaking"] == breaking
                    && expected.kinds.iter().any(|kind| change["change"] == *kind)
                    && (expected.members.is_empty()
                        || expected.members.iter().any(|name| name == member))
                    && expected.reaches.iter().all(reaches)
            }
            _ => false,
        };
        wrong.extend((!is_right).then(|| {
            format!(
                "expected {expected:?}, breaking: {breaking:?}; found {}",
                ty.unwrap_or(&Value::Null)
            )
        }));
    }
    wrong.extend(found.values().map(|ty| format!("nothing was done to {ty}")));
    let total = wrong.len();
    wrong.truncate(10);
    ensure!(
        wrong.is_empty(),
        "{}: {total} findings are wrong:\n{}",
        language.name(),
        wrong.join("\n")
    );
    ensure!(exit_breaking, "breaking changes gave exit 0");
    let [compatible, breaking, idle] = counts;
    Ok(format!(
        "{breaking} breaking and {compatible} compatible changes found once each, and {idle} that move nothing not reported"
    ))
}
