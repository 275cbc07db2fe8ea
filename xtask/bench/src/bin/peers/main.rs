//! Times our readers beside their peers, and fails unless both read the same.
//!
//! `peers once WORK READER FILE` does one side's work once, which is also the way to profile it.

mod checksum;
mod fields;
mod graph;
mod listings;
mod members;
mod nano;
mod side;
mod table;

use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use fieldmodel_bench::process::{self, Invocation};
use fieldmodel_bench::setup::{self, Setup};
use serde::Deserialize;

use checksum::Checksum;
use side::{Clock, Measured, Side};
use table::Speed::{TimesAsFast, WithinTimes};
use table::{Memory, Row};

const SIDES: [Side; 11] = [
    members::OURS,
    members::MS_PDB,
    members::PDB2,
    graph::OURS_PDB,
    graph::OURS_ASSEMBLY,
    graph::DOTSCOPE,
    fields::OURS_TOKENS,
    fields::OURS_NAMES,
    fields::WINDOWS_METADATA,
    nano::OURS,
    nano::PLAIN_PASS,
];

#[derive(Deserialize)]
struct Bench {
    #[serde(flatten)]
    setup: Setup,
    inputs: Inputs,
}

#[derive(Deserialize)]
struct Inputs {
    large_pdb: PathBuf,
    large_pdb_type: String,
    msvc_pdb: PathBuf,
    winmd: PathBuf,
    core_library: PathBuf,
    pdbutil: PathBuf,
    reflection: fields::Reflection,
}

type Comparison = fn(&Bench, &Path) -> Result<Row>;

fn main() -> Result<()> {
    if let [_, once, work, reader, file] = &env::args().collect::<Vec<_>>()[..]
        && once == "once"
    {
        let side = SIDES.iter().find(|side| side.work == work && side.reader == reader).context("no such side")?;
        return (side.run)(file.as_ref(), &mut Clock::Once).map(drop);
    }

    let bench: Bench = setup::from_argument()?;
    let Inputs { large_pdb, msvc_pdb, winmd, core_library, .. } = &bench.inputs;
    let image = bench.setup.fixtures.join("nano/v2/Large.pe");
    let comparisons: [(&str, &Path, Comparison); 12] = [
        ("members of every field list", large_pdb, Bench::members),
        ("members of every field list", msvc_pdb, Bench::members),
        ("graph with layouts", large_pdb, Bench::graph),
        ("graph with layouts", msvc_pdb, Bench::graph),
        ("heap of the graph", large_pdb, Bench::heap),
        ("heap of the graph", msvc_pdb, Bench::heap),
        ("`show` one type", large_pdb, Bench::show),
        ("`dump` everything", large_pdb, Bench::dump),
        ("fields, types as tokens", winmd, Bench::field_tokens),
        ("fields, types as names", winmd, Bench::field_names),
        ("graph with layouts", core_library, Bench::load),
        ("nanoFramework types and fields", &image, Bench::nano),
    ];
    let mut rows = Vec::new();
    for (work, file, compare) in comparisons {
        let name = format!("{work}, {}", file.file_name().unwrap_or_default().display());
        if bench.setup.wants(&name) {
            eprintln!("== {name}");
            let row = compare(&bench, file).with_context(|| name.clone())?;
            rows.push((name, row));
        }
    }
    ensure!(!rows.is_empty(), "no row has all of {:?} in its first column", bench.setup.filter);
    Ok(fs::write(&bench.setup.report, table::render(rows))?)
}

fn agree(ours: &Measured, witness: &str, expected: Checksum) -> Result<()> {
    ensure!(ours.checksum.count > 0, "nothing was read");
    ensure!(ours.checksum == expected, "we read {:?}, but {witness} read {expected:?}", ours.checksum);
    eprintln!("{witness} read the same {} items", expected.count);
    Ok(())
}

fn compare(ours: &Measured, peer: &Measured, speed: table::Speed, memory: Memory) -> Result<Row> {
    agree(ours, peer.reader, peer.checksum)?;
    Ok(Row::timed(ours, peer, speed, memory))
}

impl Bench {
    fn measure(&self, side: Side, file: &Path) -> Result<Measured> {
        side.measure(file, &self.setup.work)
    }

    /// The faster of the two peers that walk a PDB's members.
    fn walker(&self, file: &Path) -> Result<Measured> {
        let (ms_pdb, pdb2) = (self.measure(members::MS_PDB, file)?, self.measure(members::PDB2, file)?);
        ensure!(
            ms_pdb.checksum == pdb2.checksum,
            "ms-pdb read {:?}, but pdb2 read {:?}",
            ms_pdb.checksum,
            pdb2.checksum
        );
        Ok(if ms_pdb.time < pdb2.time { ms_pdb } else { pdb2 })
    }

    fn members(&self, file: &Path) -> Result<Row> {
        compare(&self.measure(members::OURS, file)?, &self.walker(file)?, TimesAsFast(2.0), Memory::Any)
    }

    fn graph(&self, file: &Path) -> Result<Row> {
        let ours = self.measure(graph::OURS_PDB, file)?;
        agree(&ours, "pdb2", graph::fields_by_pdb2(file)?)?;
        Ok(Row::timed(&ours, &self.walker(file)?, WithinTimes(3.0), Memory::Any))
    }

    fn heap(&self, file: &Path) -> Result<Row> {
        let [held, peak] = serde_json::from_str(&Invocation::new(&process::sibling("heap")?).args([file]).read()?)?;
        let records = codeview_leaf::Pdb::parse(&side::map(file)?)?.types()?.byte_len();
        Ok(Row::heap(held, peak, records as u64, 1.5))
    }

    fn show(&self, file: &Path) -> Result<Row> {
        let name = &self.inputs.large_pdb_type;
        let show = Invocation::new(&self.setup.fieldmodel).args(["show".as_ref(), file, name.as_ref()]);
        let ours = whole_process("ours", &show, 100, |output| Ok(listings::of_show(output, name)))?;
        compare(&ours, &self.pdbutil(file, |owner| owner == name)?, TimesAsFast(100.0), Memory::Under(30_000_000))
    }

    fn dump(&self, file: &Path) -> Result<Row> {
        let dump = Invocation::new(&self.setup.fieldmodel).args(["dump".as_ref(), file]);
        let ours = whole_process("ours", &dump, 20, listings::of_dump)?;
        compare(&ours, &self.pdbutil(file, |_| true)?, TimesAsFast(10.0), Memory::Any)
    }

    fn pdbutil(&self, file: &Path, is_wanted: impl Fn(&str) -> bool) -> Result<Measured> {
        let dump = Invocation::new(&self.inputs.pdbutil).args(["dump", "-types"]).args([file]);
        whole_process("llvm-pdbutil", &dump, 5, |output| listings::of_pdbutil(output, is_wanted))
    }

    fn field_tokens(&self, file: &Path) -> Result<Row> {
        let ours = self.measure(fields::OURS_TOKENS, file)?;
        compare(&ours, &self.inputs.reflection.measure(file)?, TimesAsFast(2.0), Memory::Any)
    }

    fn field_names(&self, file: &Path) -> Result<Row> {
        let ours = self.measure(fields::OURS_NAMES, file)?;
        compare(&ours, &self.measure(fields::WINDOWS_METADATA, file)?, TimesAsFast(5.0), Memory::Any)
    }

    fn load(&self, file: &Path) -> Result<Row> {
        let ours = self.measure(graph::OURS_ASSEMBLY, file)?;
        compare(&ours, &self.measure(graph::DOTSCOPE, file)?, TimesAsFast(20.0), Memory::OneIn(5))
    }

    fn nano(&self, file: &Path) -> Result<Row> {
        let ours = self.measure(nano::OURS, file)?;
        agree(&ours, "the official processor", nano::expected(file)?)?;
        Ok(Row::timed(&ours, &self.measure(nano::PLAIN_PASS, file)?, WithinTimes(10.0), Memory::Any))
    }
}

/// Runs a program once for its checksum, and then `runs` times for its time and memory.
fn whole_process(
    reader: &'static str,
    invocation: &Invocation,
    runs: usize,
    checksum: impl FnOnce(&str) -> Result<Checksum>,
) -> Result<Measured> {
    let checksum = checksum(&invocation.read()?)?;
    let usage = invocation.best_of(runs)?;
    Ok(Measured { reader, time: usage.elapsed, resident: usage.resident, checksum })
}
