//! Generated classes against clang's record and vtable layouts, for both C++ ABIs.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::abi::Abi;
use super::clang;
use super::tally::Tally;
use super::{classes, vtables};
use crate::cpp::{self, Arch};
use crate::process::Run;
use crate::{fieldmodel, witness};

/// Saying "unknown" is never wrong, so it must not be a way to pass. The Itanium ABI leaves more open than
/// Microsoft's, since a virtual base may lie in tail padding.
const LEAST_KNOWN: f64 = 0.7;
const SHOWN: usize = 10;

#[derive(clap::Args)]
#[group(skip)]
pub(crate) struct Arguments {
    /// The seeds of the generated classes
    #[arg(long, num_args = 1.., default_values_t = [2, 3, 4])]
    seeds: Vec<u64>,
    /// How many families of ten classes to generate for each seed and target
    #[arg(long, default_value_t = 200)]
    families: usize,
    /// The C++ ABIs to compile them for
    #[arg(long, num_args = 1.., value_enum, default_values_t = [Abi::Msvc, Abi::Itanium])]
    abi: Vec<Abi>,
}

pub(super) fn check(work: &Path, arguments: &Arguments) -> Result<()> {
    let targets = arguments
        .abi
        .iter()
        .flat_map(|&abi| Arch::ALL.map(|arch| (abi, arch)));
    let outcomes: Vec<_> = targets
        .map(|(abi, arch)| layouts(work, arguments, abi, arch))
        .collect();
    outcomes.into_iter().collect::<Result<()>>()?;
    arguments
        .abi
        .iter()
        .try_for_each(|&abi| hidden_attributes(work, arguments, abi))
}

/// Links the object of `source`, and dumps its PDB.
fn linked(source: &Path) -> Result<(PathBuf, Vec<serde_json::Value>)> {
    let (pdb, dump) = (source.with_extension("pdb"), source.with_extension("jsonl"));
    cpp::link(&source.with_extension("obj"))?.read()?;
    fieldmodel::dump(&pdb)?.write_to(&dump)?;
    Ok((pdb, witness::load(&dump)?))
}

fn layouts(work: &Path, arguments: &Arguments, abi: Abi, arch: Arch) -> Result<()> {
    let (mut tally, mut count, target) = (Tally::default(), 0, format!("{abi:?}-{}", arch.name()));
    for &seed in &arguments.seeds {
        let source = work.join(format!("classes-{seed}-{target}.cpp"));
        fs::write(&source, classes::source_for(abi, seed, arguments.families))?;
        let (facts, tables) = clang::compile_for(abi, &source, arch)?;
        let (pdb, dump) = linked(&source)?;
        let shown = fieldmodel::command()?
            .arg("show")
            .arg(pdb)
            .args(["C*", "--vtable", "--format", "json"])
            .read()?;

        let known = tally.wrong.len();
        tally.add(&facts, &dump);
        vtables::compare(
            &mut tally,
            &tables,
            witness::list(&serde_json::from_str::<serde_json::Value>(&shown)?),
        );
        tally.wrong[known..]
            .iter()
            .take(SHOWN)
            .for_each(|wrong| println!("{}: {wrong}", source.display()));
        count += facts.len();
    }
    println!("{count} generated classes for {target}, against clang:\n{tally}");
    ensure!(
        tally.wrong.is_empty(),
        "some layouts for {target} are wrong"
    );
    for kind in ["vbase", "method", "vtable", "slot", "this"] {
        ensure!(
            tally.known(kind) >= LEAST_KNOWN,
            "too few facts of the kind `{kind}` are known for {target}"
        );
    }
    Ok(())
}

/// Where packing and alignment hide each other, an offset that names no assumption must still be right.
fn hidden_attributes(work: &Path, arguments: &Arguments, abi: Abi) -> Result<()> {
    let (mut tally, source) = (Tally::default(), work.join(format!("hidden-{abi:?}.cpp")));
    fs::write(
        &source,
        classes::with_hidden_attributes(abi, arguments.seeds[0], arguments.families),
    )?;
    let (facts, _) = clang::compile_for(abi, &source, Arch::X64)?;
    tally.add_certain(&facts, &linked(&source)?.1);
    let ((certain, _), (held, failed)) = (tally.counted("certain"), tally.counted("assumed"));
    println!(
        "with packing and alignment that may hide each other, for {abi:?}: {certain} offsets name no assumption"
    );
    println!(
        "  {} of those are wrong; the assumption fails for {failed} of {} others",
        tally.wrong.len(),
        held + failed
    );
    ensure!(
        tally.wrong.is_empty() && certain > 0,
        "{}",
        tally.wrong.join("\n")
    );
    Ok(())
}
