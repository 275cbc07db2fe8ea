//! Times our readers beside their peers, and fails unless both read the same.
//!
//! `peers once WORK READER FILE` does one side's work once, which is also the way to profile it.

mod btf;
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
use serde::de::DeserializeOwned;

use checksum::Checksum;
use side::{Clock, Measured, Side};
use table::Speed::{TimesAsFast, WithinTimes};
use table::{Memory, Row};

const SIDES: [Side; 10] = [
    members::OURS,
    members::MS_PDB,
    members::PDB2,
    graph::OURS_ASSEMBLY,
    graph::DOTSCOPE,
    fields::OURS_TOKENS,
    fields::OURS_NAMES,
    fields::WINDOWS_METADATA,
    nano::OURS,
    nano::PLAIN_PASS,
];

struct Bench {
    setup: Setup,
    /// What `cargo xtask bench-input` printed for each name.
    inputs: RefCell<HashMap<String, String>>,
    /// What llvm-pdbutil printed and took for each file. Many rows are compared with it.
    listings: RefCell<HashMap<PathBuf, Rc<commands::Listing>>>,
}

type Comparison = fn(&Bench, &Path) -> Result<Row>;

/// Each row's work, and the file that it is done on. xtask/src/bench.rs knows the files.
#[rustfmt::skip]
const ROWS: &[(&str, &str, Comparison)] = &[
    ("`dump`", "large.pdb", Bench::dump),
    ("`dump`", "classes.pdb", Bench::dump),
    ("`dump`", "templates.pdb", Bench::dump),
    ("`dump`", "rustc.pdb", Bench::dump),
    ("`list`", "large.pdb", Bench::list),
    ("`list`", "classes.pdb", Bench::list),
    ("`list`", "templates.pdb", Bench::list),
    ("`list`", "rustc.pdb", Bench::list),
    ("`holes`", "large.pdb", Bench::holes),
    ("`holes`", "classes.pdb", Bench::holes),
    ("`holes`", "templates.pdb", Bench::holes),
    ("`holes`", "rustc.pdb", Bench::holes),
    ("`show` by full name", "large.pdb", Bench::show),
    ("`show` by short name", "large.pdb", Bench::show_short),
    ("`show` by typedef", "python312.pdb", Bench::show_typedef),
    ("`show` of a misspelt name", "large.pdb", Bench::show_missing),
    ("`show` by full name", "gigabyte.pdb", Bench::show_in_little_memory),
    ("`diff` with one class changed", "classes.pdb", Bench::diff),
    ("`export --to c`", "classes.pdb", Bench::export),
    ("`diff` of 3,000 names", "large.pdb", Bench::many_names),
    ("`scan` again in 64 shards, 2,000 copies", "sample.pdb", Bench::shards),
    ("`dump`", "vmlinux", Bench::dump_kernel),
    ("`show tcp_sock` beside pahole", "vmlinux", Bench::show_in_kernel),
    ("`show tcp_sock` beside drgn", "vmlinux", Bench::show_beside_drgn),
    ("`diff --exported` with GCC 12's", "libstdc++-11.so", Bench::diff_exported),
    ("`read init_task`", "vmlinux", Bench::read_in_kernel),
    ("`show tcp_sock` beside pahole", "vmlinux.btf", Bench::show_in_btf),
    ("`export --to c` beside bpftool", "vmlinux.btf", Bench::export_from_btf),
    ("`read` from 10 GB", "world.core", Bench::read),
    ("fields in Python", "structs.pdb", Bench::pdbparse),
    ("fields in Python", "structs.so", Bench::pyelftools),
    ("walk of 100,000 nodes in Python", "tasks.core", Bench::walk_beside_drgn),
    ("members of every field list", "large.pdb", Bench::members_of_large),
    ("members of every field list", "conpty.pdb", Bench::members),
    ("heap of the graph", "large.pdb", Bench::heap),
    ("heap of the graph", "classes.pdb", Bench::heap),
    ("heap of the graph", "gigabyte.pdb", Bench::heap),
    ("heap of the graph", "conpty.pdb", Bench::heap),
    ("fields, types as tokens", "Windows.Win32.winmd", Bench::field_tokens),
    ("fields, types as names", "Windows.Win32.winmd", Bench::field_names),
    ("graph with layouts", "System.Private.CoreLib.dll", Bench::load),
    ("nanoFramework types and fields", "Large.pe", Bench::nano),
];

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

    let bench = Bench {
        setup: setup::from_argument()?,
        inputs: RefCell::default(),
        listings: RefCell::default(),
    };
    let (mut rows, mut failed) = (Vec::new(), Vec::new());
    for (work, file, compare) in ROWS {
        let name = format!("{work}, {file}");
        if !bench.setup.wants(&name) {
            continue;
        }
        eprintln!("== {name}");
        match bench.path(file).and_then(|file| compare(&bench, &file)) {
            Ok(row) => {
                rows.push((name, row));
                // A run that is cut short keeps what it has measured.
                fs::write(&bench.setup.report, table::render(&rows))?;
            }
            Err(error) => failed.push(format!("{name}: {error:#}")),
        }
    }
    ensure!(failed.is_empty(), "{}", failed.join("\n"));
    ensure!(
        !rows.is_empty(),
        "no row has all of {:?} in its first column",
        bench.setup.filter
    );
    Ok(())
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
    /// What xtask gives for `name`. It is fetched, built or installed when a row first needs it.
    fn input<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        let mut inputs = self.inputs.borrow_mut();
        if !inputs.contains_key(name) {
            let printed = Invocation::new(&self.setup.xtask)
                .args(["bench-input", name])
                .read()?;
            let last = printed.lines().last().unwrap_or_default();
            inputs.insert(name.to_owned(), last.to_owned());
        }
        Ok(serde_json::from_str(&inputs[name])?)
    }

    /// An input that is a file or a program.
    fn path(&self, name: &str) -> Result<PathBuf> {
        self.input(name)
    }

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
            &self
                .input::<fields::Reflection>("reflection")?
                .measure(file)?,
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
