//! Compares the computed .NET layouts with those of the running runtime, in both views and both directions: what it lays out
//! we must lay out alike, and what it refuses we must refuse.

pub(crate) mod generate;
mod open;
mod runtime;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{fmt, fs};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

pub(crate) use self::runtime::Runtime;
use crate::process::Run;
use crate::{fieldmodel, paths};

const GENERATED_TYPES: usize = 5_000;
/// How many generic instances one command line names.
const INSTANCES_PER_RUN: usize = 200;
const SHOWN: usize = 20;

/// What to check.
#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Where the generator starts
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The build of the runtime to ask
    #[arg(long, value_enum, default_value_t = Runtime::Linux)]
    runtime: Runtime,
    /// How many types to generate
    #[arg(long, default_value_t = GENERATED_TYPES)]
    types: usize,
    /// Leave out the shared framework
    #[arg(long)]
    generated_only: bool,
    /// Check only an assembly that leaves the runtime open, without telling fieldmodel which one is asked
    #[arg(long, conflicts_with = "files")]
    left_open: bool,
    /// Check these assemblies instead
    files: Vec<PathBuf>,
}

pub(super) fn check(
    Arguments {
        seed,
        runtime,
        types,
        generated_only,
        left_open,
        files,
    }: Arguments,
) -> Result<()> {
    let mut sets = vec![("given files".to_owned(), files)];
    if sets[0].1.is_empty() {
        let source = paths::scratch("oracle-clr")?.join("Generated.cs");
        // Every runtime runs what is built against Mono's libraries, which pass for those of .NET Framework.
        let built_for = if left_open { Runtime::Mono } else { runtime };
        fs::write(
            &source,
            generate::source(seed, types, built_for, !left_open),
        )?;
        sets[0] = (
            format!("{types} generated types, seed {seed}"),
            vec![compile(built_for.csc()?, &source)?],
        );
        if !generated_only && !left_open {
            let framework = runtime.framework()?;
            sets.push((
                format!("shared framework {}", file_name(&framework)),
                paths::files(&framework, "dll")?,
            ));
        }
    }
    let mut wrong = 0;
    for (title, files) in &sets {
        for view in ["managed", "marshalled"] {
            if runtime == Runtime::Windows
                && view == "marshalled"
                && title.starts_with("shared framework")
            {
                println!("{title}, {view}: not asked, as the runtime hangs on it under Wine");
                continue;
            }
            let tally = if left_open {
                compare_left_open(runtime, view, &files[0])?
            } else {
                compare(runtime, view, files)?
            };
            tally
                .differences
                .iter()
                .take(SHOWN)
                .for_each(|difference| println!("  {difference}"));
            for (names, why) in [
                (&tally.crashes, "the runtime crashes on them"),
                (&tally.unstable, "we call them unknown"),
            ] {
                if !names.is_empty() {
                    let shown = names[..names.len().min(SHOWN)].join(", ");
                    println!("  {} not compared, as {why}: {shown}", names.len());
                }
            }
            println!("{title}, {view}: {tally}");
            ensure!(tally.laid_out > 0, "the witness laid out no type");
            ensure!(
                tally.unstable.len() * 50 < tally.laid_out + tally.refused,
                "too many types are called unknown"
            );
            wrong += tally.differences.len();
        }
    }
    ensure!(wrong == 0, "{wrong} answers differ from the runtime's");
    if let Some((title, libraries)) = sets.get(1) {
        let mut validate = fieldmodel::command()?;
        runtime.configure(validate.arg("validate").args(libraries))?;
        println!("{title}, validate: {}", validate.read()?.trim_end());
    }
    Ok(())
}

/// Builds a library beside its source, with the same bytes each time.
pub(crate) fn compile(mut csc: Command, source: &Path) -> Result<PathBuf> {
    let library = source.with_extension("dll");
    csc.current_dir(source.parent().context("a source file is in a folder")?);
    csc.args(["-target:library", "-unsafe", "-optimize", "-deterministic"]);
    csc.arg(format!("-out:{}", file_name(&library)))
        .arg(file_name(source))
        .read()?;
    Ok(library)
}

#[derive(Default)]
struct Tally {
    laid_out: usize,
    refused: usize,
    instances: usize,
    /// The types that the runtime crashes on. It has no answer to compare.
    crashes: Vec<String>,
    /// The types that we call unknown, as when the runtime's answer comes from uninitialized memory.
    unstable: Vec<String>,
    differences: Vec<String>,
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            laid_out,
            refused,
            instances,
            ..
        } = self;
        let (total, wrong) = (laid_out + refused, self.differences.len());
        write!(
            f,
            "{} of {total} agree ({laid_out} laid out, {refused} refused; {instances} are generic instances)",
            total - wrong
        )
    }
}

fn compare(runtime: Runtime, view: &str, files: &[PathBuf]) -> Result<Tally> {
    let expected = rows(&runtime.witness(view)?.args(files).read()?)?;
    let mut tally = Tally::default();
    for assembly in expected.chunk_by(|_, row| row.get("assembly").is_none()) {
        let file = files
            .iter()
            .find(|file| assembly[0]["assembly"] == file_name(file))
            .context("an unknown assembly")?;
        let dump = |queries: &[&str]| -> Result<Vec<Value>> {
            let mut dump = fieldmodel::dump(file)?;
            runtime.configure(&mut dump)?;
            dump.args(["--layout", view]).args(queries);
            Ok(rows(&dump.read()?)?
                .into_iter()
                .filter(|row| row.get("name").is_some())
                .collect())
        };
        let (instances, types): (Vec<_>, Vec<_>) = assembly[1..]
            .iter()
            .partition(|row| row.get("instance").is_some());
        let ours = dump(&[])?;
        let by_name: HashMap<_, _> = ours.iter().map(|row| (row["name"].as_str(), row)).collect();
        for want in types {
            tally.add(
                file,
                &want["name"],
                want,
                by_name.get(&want["name"].as_str()).unwrap_or(&&Value::Null),
            );
        }
        for wanted in instances.chunks(INSTANCES_PER_RUN) {
            let ours = dump(
                &wanted
                    .iter()
                    .filter_map(|row| row["instance"].as_str())
                    .collect::<Vec<_>>(),
            )?;
            ensure!(
                ours.len() == wanted.len(),
                "{}: {} answers to {} queries",
                file.display(),
                ours.len(),
                wanted.len()
            );
            wanted
                .iter()
                .zip(&ours)
                .for_each(|(want, got)| tally.add(file, &want["instance"], want, got));
            tally.instances += wanted.len();
        }
    }
    Ok(tally)
}

/// What is given for all runtimes, or is labelled with this one, must be its answer.
fn compare_left_open(runtime: Runtime, view: &str, file: &Path) -> Result<Tally> {
    let expected = rows(&runtime.witness(view)?.arg(file).read()?)?;
    let mut dump = fieldmodel::dump(file)?;
    runtime.provide_libraries(dump.args(["--layout", view]))?;
    let ours = open::layouts_on(runtime.name(), rows(&dump.read()?)?);
    let mut tally = Tally::default();
    let mut common = 0;
    for mut want in expected {
        let Some(name) = want["name"].as_str().map(str::to_owned) else {
            continue;
        };
        let (got, is_common) = ours.get(&name).context("a type is not in the dump")?;
        common += usize::from(*is_common);
        // Where that is all that they differ on, it is left out.
        if *is_common && got.get("heap_size").is_none() {
            want.as_object_mut().and_then(|row| row.remove("heap_size"));
        }
        tally.add(file, &name.into(), &want, got);
    }
    println!(
        "  {common} of {} types have one answer for all runtimes",
        ours.len()
    );
    Ok(tally)
}

impl Tally {
    fn add(&mut self, file: &Path, name: &Value, want: &Value, got: &Value) {
        if want.get("crashes").is_some() {
            return self.crashes.push(name.to_string());
        }
        if got["cause"] == "undetermined" {
            return self.unstable.push(name.to_string());
        }
        *if want.get("refused").is_some() {
            &mut self.refused
        } else {
            &mut self.laid_out
        } += 1;
        if let Some(difference) = difference(want, got) {
            self.differences
                .push(format!("{} {name}: {difference}", file_name(file)));
        }
    }
}

fn difference(want: &Value, got: &Value) -> Option<String> {
    let cause = match want["refused"].as_str() {
        Some("load") => Some("unloadable"),
        Some(_) => Some("not_marshallable"),
        None => None,
    };
    if got["cause"].as_str() != cause {
        return Some(format!(
            "expected {}, got {}",
            cause.unwrap_or("a layout"),
            got["reason"].as_str().unwrap_or("a layout")
        ));
    }
    let differs = |want: &Value, got: &Value, key: &str| {
        want.get(key)
            .filter(|&wanted| *wanted != got[key])
            .map(|wanted| format!("{key}: expected {wanted}, got {}", got[key]))
    };
    let fields = |row: &Value| row["fields"].as_array().cloned().unwrap_or_default();
    let (wanted, ours) = (fields(want), fields(got));
    if cause.is_none() && wanted.len() != ours.len() {
        return Some(format!(
            "expected {} fields, got {}",
            wanted.len(),
            ours.len()
        ));
    }
    let in_fields = wanted.iter().zip(&ours).find_map(|(want, got)| {
        let difference = ["name", "static", "offset"]
            .iter()
            .find_map(|key| differs(want, got, key))?;
        Some(format!("field {} {difference}", want["name"]))
    });
    in_fields.or_else(|| {
        ["kind", "size", "heap_size", "blittable"]
            .iter()
            .find_map(|key| differs(want, got, key))
    })
}

fn rows(text: &str) -> Result<Vec<Value>> {
    text.lines()
        .map(|line| serde_json::from_str(line).with_context(|| format!("not JSON: {line}")))
        .collect()
}

fn file_name(path: &Path) -> String {
    path.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}
