//! Times our readers beside their peers, and fails unless both read the same.
//!
//! `peers once WORK READER FILE` does one side's work once, which is also the way to profile it.

mod checksum;
mod commands;
mod dwarf;
mod fields;
mod graph;
mod listings;
mod members;
mod nano;
mod python;
mod side;
mod table;

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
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
    /// What llvm-pdbutil printed and took for each file. Many rows are compared with it.
    #[serde(skip)]
    listings: RefCell<HashMap<PathBuf, Rc<commands::Listing>>>,
}

#[derive(Deserialize)]
struct Inputs {
    /// The folder of the generated files.
    generated: PathBuf,
    large_pdb_type: String,
    msvc_pdb: PathBuf,
    c_pdb: PathBuf,
    kernel: PathBuf,
    old_libstdcxx: PathBuf,
    new_libstdcxx: PathBuf,
    python: PathBuf,
    python_script: PathBuf,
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
        let side = SIDES
            .iter()
            .find(|side| side.work == work && side.reader == reader)
            .context("no such side")?;
        return (side.run)(file.as_ref(), &mut Clock::Once).map(drop);
    }

    let bench: Bench = setup::from_argument()?;
    let Inputs {
        generated,
        msvc_pdb,
        c_pdb,
        kernel,
        old_libstdcxx,
        winmd,
        core_library,
        ..
    } = &bench.inputs;
    let [large, classes, templates, rustc, gigabyte, few_pdb, few_so] = &[
        "large.pdb",
        "classes.pdb",
        "templates.pdb",
        "rustc.pdb",
        "gigabyte.pdb",
        "structs.pdb",
        "structs.so",
    ]
    .map(|it| generated.join(it));
    let [image, core, sample] = &[
        "nano/v2/Large.pe",
        "memory/world.core",
        "codeview/sample.pdb",
    ]
    .map(|it| bench.setup.fixtures.join(it));
    let whole_files: [(&str, Comparison); 3] = [
        ("`dump`", Bench::dump),
        ("`list`", Bench::list),
        ("`holes`", Bench::holes),
    ];
    let on_each =
        |(work, compare)| [large, classes, templates, rustc].map(|file| (work, file, compare));
    let others: [(&str, &PathBuf, Comparison); 28] = [
        ("`show` by full name", large, Bench::show),
        ("`show` by short name", large, Bench::show_short),
        ("`show` by typedef", c_pdb, Bench::show_typedef),
        ("`show` of a misspelt name", large, Bench::show_missing),
        (
            "`show` by full name",
            gigabyte,
            Bench::show_in_little_memory,
        ),
        ("`diff`", classes, Bench::diff),
        ("`export --to c`", classes, Bench::export),
        ("`diff` of 3,000 names", large, Bench::many_names),
        (
            "`scan` again in 64 shards, 2,000 copies",
            sample,
            Bench::shards,
        ),
        ("`dump`", kernel, Bench::dump_kernel),
        ("`show tcp_sock`", kernel, Bench::show_in_kernel),
        (
            "`diff --exported` with GCC 12's",
            old_libstdcxx,
            Bench::diff_exported,
        ),
        ("`read init_task`", kernel, Bench::read_in_kernel),
        ("`read` from 10 GB", core, Bench::read),
        ("fields in Python", few_pdb, Bench::pdbparse),
        ("fields in Python", few_so, Bench::pyelftools),
        (
            "members of every field list",
            large,
            Bench::members_of_large,
        ),
        ("members of every field list", msvc_pdb, Bench::members),
        ("graph with layouts", large, Bench::graph),
        ("graph with layouts", msvc_pdb, Bench::graph),
        ("heap of the graph", large, Bench::heap),
        ("heap of the graph", classes, Bench::heap),
        ("heap of the graph", gigabyte, Bench::heap),
        ("heap of the graph", msvc_pdb, Bench::heap),
        ("fields, types as tokens", winmd, Bench::field_tokens),
        ("fields, types as names", winmd, Bench::field_names),
        ("graph with layouts", core_library, Bench::load),
        ("nanoFramework types and fields", image, Bench::nano),
    ];
    let comparisons = whole_files.into_iter().flat_map(on_each).chain(others);
    let (mut rows, mut failed) = (Vec::new(), Vec::new());
    for (work, file, compare) in comparisons {
        let name = format!("{work}, {}", file.file_name().unwrap_or_default().display());
        if bench.setup.wants(&name) {
            eprintln!("== {name}");
            match compare(&bench, file) {
                Ok(row) => rows.push((name, row)),
                Err(error) => failed.push(format!("{name}: {error:#}")),
            }
        }
    }
    ensure!(
        failed.is_empty(),
        "{}\n\nThe other rows:\n{}",
        failed.join("\n"),
        table::render(rows)
    );
    ensure!(
        !rows.is_empty(),
        "no row has all of {:?} in its first column",
        bench.setup.filter
    );
    Ok(fs::write(&bench.setup.report, table::render(rows))?)
}

fn agree(ours: &Measured, witness: &str, expected: Checksum) -> Result<()> {
    ensure!(ours.checksum.count > 0, "nothing was read");
    ensure!(
        ours.checksum == expected,
        "we read {:?}, but {witness} read {expected:?}",
        ours.checksum
    );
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
        let (ms_pdb, pdb2) = (
            self.measure(members::MS_PDB, file)?,
            self.measure(members::PDB2, file)?,
        );
        ensure!(
            ms_pdb.checksum == pdb2.checksum,
            "ms-pdb read {:?}, but pdb2 read {:?}",
            ms_pdb.checksum,
            pdb2.checksum
        );
        Ok(if ms_pdb.time < pdb2.time {
            ms_pdb
        } else {
            pdb2
        })
    }

    fn members(&self, file: &Path) -> Result<Row> {
        compare(
            &self.measure(members::OURS, file)?,
            &self.walker(file)?,
            TimesAsFast(2.0),
            Memory::Any,
        )
    }

    fn members_of_large(&self, file: &Path) -> Result<Row> {
        compare(
            &self.measure(members::OURS, file)?,
            &self.walker(file)?,
            TimesAsFast(3.0),
            Memory::Any,
        )
    }

    fn graph(&self, file: &Path) -> Result<Row> {
        let ours = self.measure(graph::OURS_PDB, file)?;
        agree(&ours, "pdb2", graph::fields_by_pdb2(file)?)?;
        Ok(Row::timed(
            &ours,
            &self.walker(file)?,
            WithinTimes(3.0),
            Memory::Any,
        ))
    }

    fn heap(&self, file: &Path) -> Result<Row> {
        let [held, peak] = serde_json::from_str(
            &Invocation::new(&process::sibling("heap")?)
                .args([file])
                .read()?,
        )?;
        let records = codeview_leaf::Pdb::parse(&side::map(file)?)?
            .types()?
            .byte_len();
        Ok(Row::heap(held, peak, records as u64, 1.5))
    }

    fn field_tokens(&self, file: &Path) -> Result<Row> {
        let ours = self.measure(fields::OURS_TOKENS, file)?;
        compare(
            &ours,
            &self.inputs.reflection.measure(file)?,
            TimesAsFast(2.0),
            Memory::Any,
        )
    }

    fn field_names(&self, file: &Path) -> Result<Row> {
        let ours = self.measure(fields::OURS_NAMES, file)?;
        compare(
            &ours,
            &self.measure(fields::WINDOWS_METADATA, file)?,
            TimesAsFast(5.0),
            Memory::Any,
        )
    }

    fn load(&self, file: &Path) -> Result<Row> {
        let ours = self.measure(graph::OURS_ASSEMBLY, file)?;
        compare(
            &ours,
            &self.measure(graph::DOTSCOPE, file)?,
            TimesAsFast(20.0),
            Memory::OneIn(5),
        )
    }

    fn nano(&self, file: &Path) -> Result<Row> {
        let ours = self.measure(nano::OURS, file)?;
        agree(&ours, "the official processor", nano::expected(file)?)?;
        Ok(Row::timed(
            &ours,
            &self.measure(nano::PLAIN_PASS, file)?,
            WithinTimes(10.0),
            Memory::Any,
        ))
    }
}
