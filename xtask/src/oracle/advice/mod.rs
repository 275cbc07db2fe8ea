//! The orders that `show --reorder` prints and that the report offers to copy, pasted after the real headers of their
//! types and compiled; and the head of the kernel's ranking.

mod cases;
mod kernel;
mod llvm;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::corpus;

/// How many types a full run must compile.
const TYPES: usize = 500;
/// No scalar of x64 leaves a wider hole, but for the rare ones of 16 bytes.
const WIDEST_NATURAL_HOLE: u64 = 7;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Only this many types of each source
    #[arg(long)]
    count: Option<usize>,
    /// Only the types of this source
    #[arg(long)]
    only: Option<Source>,
    /// A dump of the corpus's kernel, to read in its place
    #[arg(long, value_name = "DUMP")]
    kernel: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Source {
    /// Linux, by GCC
    Kernel,
    /// LLVM, by clang
    Llvm,
    /// clang, by clang
    Clang,
}

pub(super) fn check(arguments: &Arguments) -> Result<()> {
    let count = arguments.count.unwrap_or(usize::MAX);
    let mut compiled = 0;
    let wants = |source| arguments.only.is_none_or(|only| only == source);
    if wants(Source::Kernel) {
        let file = match &arguments.kernel {
            Some(dump) => dump.clone(),
            None => corpus::kernel()?,
        };
        let ranking = cases::ranking(&file)?;
        top_twenty(&file, &ranking)?;
        compiled += kernel::check(&file, &ranking, count)?;
    }
    if wants(Source::Llvm) {
        compiled += llvm::check_llvm(count)?;
    }
    if wants(Source::Clang) {
        compiled += llvm::check_clang(count)?;
    }
    let is_full = arguments.count.is_none() && arguments.only.is_none();
    ensure!(
        compiled >= if is_full { TYPES } else { 1 },
        "only {compiled} types were compiled"
    );
    println!("{compiled} types in all");
    Ok(())
}

/// Each of them must be there for holes that scalars leave, and not for padding that an alignment asks for.
fn top_twenty(file: &Path, ranking: &[serde_json::Value]) -> Result<()> {
    ensure!(ranking.len() >= 20, "{} has few types", file.display());
    println!("waste  saves  deliberate  the kernel's top twenty");
    for ty in &ranking[..20] {
        let sizes = |key: &str| -> Vec<u64> {
            let gaps = ty[key].as_array().into_iter().flatten();
            gaps.filter_map(|gap| gap["size"].as_u64()).collect()
        };
        let name = ty["name"].as_str().context("a type has no name")?;
        let (waste, saves) = (ty["waste"].as_u64(), ty["saves"].as_u64());
        let (waste, saves) = (waste.unwrap_or(0), saves.unwrap_or(0));
        let deliberate: u64 = sizes("deliberate").iter().sum();
        println!("{waste:5}  {saves:5}  {deliberate:10}  {name}");
        let mut gaps = sizes("holes").into_iter().chain(ty["tail"].as_u64());
        ensure!(
            waste > 0 && gaps.all(|size| size <= WIDEST_NATURAL_HOLE),
            "`{name}` is ranked for padding that only an alignment can ask for"
        );
        let next_saves = ranking[20..]
            .iter()
            .filter(|ty| ty["deliberate"].as_array().is_none_or(Vec::is_empty))
            .filter_map(|ty| ty["saves"].as_u64())
            .max();
        ensure!(
            deliberate == 0 || Some(waste) >= next_saves,
            "`{name}` is ranked for the deliberate padding that it would lose"
        );
    }
    Ok(())
}
