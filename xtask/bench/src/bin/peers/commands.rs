//! Whole runs of the command on PDBs, beside `llvm-pdbutil dump -types` or beside a simpler run of our own.

use std::ffi::OsStr;
use std::fs;
use std::path::Path;
use std::rc::Rc;
use std::time::Duration;

use anyhow::{Result, ensure};
use fieldmodel_bench::median::median;
use fieldmodel_bench::process::Invocation;

use crate::checksum::Checksum;
use crate::side::Measured;
use crate::table::Speed::{TimesAsFast, WithinTimes};
use crate::table::{Memory, Row};
use crate::{Bench, compare, listings};

/// A program is run as often as fits in this time, within these bounds.
const MEASURING: Duration = Duration::from_secs(3);
const FEWEST_RUNS: usize = 3;
const MOST_RUNS: usize = 51;

/// What llvm-pdbutil printed for a file, and what that took.
pub struct Listing {
    text: String,
    measured: Measured,
}

/// The medians of an odd number of runs, which must all end with `code`.
pub fn timed(reader: &'static str, invocation: &Invocation, code: i32) -> Result<Measured> {
    let mut runs = vec![invocation.measure_ending_with(code)?];
    let fitting = MEASURING.div_duration_f64(runs[0].elapsed) as usize;
    while runs.len() < (fitting | 1).clamp(FEWEST_RUNS, MOST_RUNS) {
        runs.push(invocation.measure_ending_with(code)?);
    }
    Ok(Measured {
        reader,
        time: median(runs.iter().map(|run| run.elapsed)),
        resident: median(runs.iter().map(|run| run.resident)),
        checksum: Checksum::default(),
    })
}

impl Bench {
    /// `fieldmodel COMMAND FILE WORDS...`
    pub fn ours(&self, command: &str, file: &Path, words: &[&str]) -> Invocation {
        Invocation::new(&self.setup.fieldmodel)
            .args([OsStr::new(command), file.as_os_str()])
            .args(words)
    }

    fn pdbutil(&self, file: &Path) -> Result<Rc<Listing>> {
        if !self.listings.borrow().contains_key(file) {
            let dump = Invocation::new(&self.path("llvm-pdbutil")?)
                .args(["dump", "-types"])
                .args([file]);
            let listing = Listing {
                text: dump.read()?,
                measured: timed("llvm-pdbutil", &dump, 0)?,
            };
            self.listings
                .borrow_mut()
                .insert(file.to_owned(), Rc::new(listing));
        }
        Ok(Rc::clone(&self.listings.borrow()[file]))
    }

    pub fn dump(&self, file: &Path) -> Result<Row> {
        let (dump, peer) = (self.ours("dump", file, &[]), self.pdbutil(file)?);
        let ours = Measured {
            checksum: listings::of_dump(&dump.read()?)?,
            ..timed("ours", &dump, 0)?
        };
        let peer = Measured {
            checksum: listings::of_pdbutil(&peer.text, |_| true)?,
            ..peer.measured
        };
        compare(&ours, &peer, TimesAsFast(10.0), Memory::Any)
    }

    pub fn list(&self, file: &Path) -> Result<Row> {
        self.table_of_types("list", file)
    }

    pub fn holes(&self, file: &Path) -> Result<Row> {
        self.table_of_types("holes", file)
    }

    fn table_of_types(&self, command: &str, file: &Path) -> Result<Row> {
        let peer = self.pdbutil(file)?;
        listings::check_sizes(
            &self.ours(command, file, &["--format", "json"]).read()?,
            &peer.text,
        )?;
        Ok(Row::timed(
            &timed("ours", &self.ours(command, file, &[]), 0)?,
            &peer.measured,
            TimesAsFast(10.0),
            Memory::Any,
        ))
    }

    /// Shows the struct `name` by `query`.
    fn show_one(
        &self,
        file: &Path,
        query: &str,
        name: &str,
        speed: f64,
        memory: Memory,
    ) -> Result<Row> {
        let (show, peer) = (self.ours("show", file, &[query]), self.pdbutil(file)?);
        let ours = Measured {
            checksum: listings::of_show(&show.read()?, name),
            ..timed("ours", &show, 0)?
        };
        let peer = Measured {
            checksum: listings::of_pdbutil(&peer.text, |owner| owner == name)?,
            ..peer.measured
        };
        compare(&ours, &peer, TimesAsFast(speed), memory)
    }

    /// The full name of a struct from the middle of large.pdb, and its short name.
    fn middle_struct(&self) -> Result<(String, String)> {
        let name: String = self.input("middle-struct")?;
        let short = name.rsplit(':').next().unwrap_or_default().to_owned();
        Ok((name, short))
    }

    pub fn show(&self, file: &Path) -> Result<Row> {
        let (name, _) = self.middle_struct()?;
        self.show_one(file, &name, &name, 100.0, Memory::Under(30_000_000))
    }

    pub fn show_short(&self, file: &Path) -> Result<Row> {
        let (name, short) = self.middle_struct()?;
        self.show_one(file, &short, &name, 30.0, Memory::Any)
    }

    pub fn show_typedef(&self, file: &Path) -> Result<Row> {
        self.show_one(file, "PyTypeObject", "_typeobject", 30.0, Memory::Any)
    }

    pub fn show_missing(&self, file: &Path) -> Result<Row> {
        let (name, short) = self.middle_struct()?;
        let show = self.ours("show", file, &[&short.replace("Record", "Rekord")]);
        let messages = show.measure()?.messages;
        ensure!(
            messages.contains(&name),
            "the right name is not suggested: {messages}"
        );
        Ok(Row::timed(
            &timed("ours", &show, 1)?,
            &self.pdbutil(file)?.measured,
            TimesAsFast(30.0),
            Memory::Any,
        ))
    }

    /// llvm-pdbutil would print five gigabytes for this file, so the peer is the same question on large.pdb.
    pub fn show_in_little_memory(&self, file: &Path) -> Result<Row> {
        let name = &self.middle_struct()?.0;
        let show = self.ours("show", file, &[name]);
        ensure!(
            listings::of_show(&show.read()?, name).count > 0,
            "`{show}` prints no member"
        );
        let smaller = timed(
            "the same on large.pdb",
            &self.ours("show", &self.path("large.pdb")?, &[name]),
            0,
        )?;
        Ok(Row::memory_only(
            &timed("ours", &show, 0)?,
            &smaller,
            50_000_000,
        ))
    }

    pub fn diff(&self, file: &Path) -> Result<Row> {
        let changed = self.path("classes-changed.pdb")?;
        Ok(Row::timed(
            &timed("ours", &self.ours("diff", file, &[]).args([changed]), 1)?,
            &timed("our `list`", &self.ours("list", file, &[]), 0)?,
            WithinTimes(3.0),
            Memory::Any,
        ))
    }

    pub fn export(&self, file: &Path) -> Result<Row> {
        Ok(Row::timed(
            &timed("ours", &self.ours("export", file, &["--to", "c"]), 0)?,
            &timed("our `dump`", &self.ours("dump", file, &[]), 0)?,
            WithinTimes(2.0),
            Memory::Any,
        ))
    }

    pub fn many_names(&self, file: &Path) -> Result<Row> {
        let whole = self.ours("diff", file, &[]).args([file]);
        let named = whole
            .clone()
            .args((0..3_000).map(|number| format!("Record{}", 20 * number)));
        Ok(Row::timed(
            &timed("ours", &named, 0)?,
            &timed("the whole file", &whole, 0)?,
            WithinTimes(2.0),
            Memory::Any,
        ))
    }

    /// The time is that of one more run on a data set in which nothing has changed.
    pub fn shards(&self, file: &Path) -> Result<Row> {
        let store = self.setup.work.join("store");
        fs::create_dir_all(&store)?;
        (0..2_000)
            .try_for_each(|number| fs::copy(file, store.join(format!("{number}.pdb"))).map(drop))?;
        let scan = |out: &str| {
            self.ours("scan", &store, &["--out"])
                .args([self.setup.work.join(out)])
        };
        let shard =
            |number: usize| scan("sharded").args(["--shard".to_owned(), format!("{number}/64")]);
        (0..64)
            .map(shard)
            .chain([scan("whole")])
            .try_for_each(|first| first.read().map(drop))?;
        let [sharded, whole] = [("ours", "sharded"), ("an unsharded data set", "whole")]
            .map(|(it, out)| timed(it, &scan(out), 0));
        Ok(Row::timed(
            &sharded?,
            &whole?,
            WithinTimes(2.0),
            Memory::Any,
        ))
    }
}
