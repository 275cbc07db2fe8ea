//! Whole runs of the command on ELF files: the kernel beside pahole, drgn and gdb, libstdc++ beside abidiff, and a
//! huge core file beside a small one.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use fieldmodel_bench::process::Invocation;

use crate::Bench;
use crate::commands::timed;
use crate::table::Speed::{TimesAsFast, WithinTimes};
use crate::table::{Memory, Row};

/// The number that follows the last `mark` in `text`.
pub fn number_after(text: &str, mark: &str) -> Result<u64> {
    let rest = text
        .rsplit_once(mark)
        .with_context(|| format!("no `{mark}` was printed"))?
        .1;
    Ok(rest
        .split(|c: char| !c.is_ascii_digit())
        .next()
        .unwrap_or_default()
        .parse()?)
}

impl Bench {
    /// `cargo xtask oracle dwarf` compares all that the two print.
    pub fn dump_kernel(&self, file: &Path) -> Result<Row> {
        let peer = timed(
            "pahole",
            &Invocation::new("pahole".as_ref()).args([file]),
            0,
        )?;
        Ok(Row::timed(
            &timed("ours", &self.ours("dump", file, &[]), 0)?,
            &peer,
            TimesAsFast(10.0),
            Memory::OneIn(5),
        ))
    }

    pub fn show_in_kernel(&self, file: &Path) -> Result<Row> {
        let ours = self.ours("show", file, &["tcp_sock"]);
        let peer = Invocation::new("pahole".as_ref())
            .args(["-C", "tcp_sock"])
            .args([file]);
        ensure!(
            number_after(&ours.read()?, "// size ")? == number_after(&peer.read()?, "/* size: ")?,
            "the sizes differ"
        );
        Ok(Row::timed(
            &timed("ours", &ours, 0)?,
            &timed("pahole", &peer, 0)?,
            TimesAsFast(30.0),
            Memory::Any,
        ))
    }

    pub fn show_beside_drgn(&self, file: &Path) -> Result<Row> {
        let ours = self.ours("show", file, &["tcp_sock"]);
        let peer = Invocation::new(&self.path("python")?)
            .args([&self.path("drgn_type.py")?, file])
            .args(["struct tcp_sock"]);
        ensure!(
            number_after(&ours.read()?, "// size ")? == number_after(&peer.read()?, "// size ")?,
            "the sizes differ"
        );
        Ok(Row::timed(
            &timed("ours", &ours, 0)?,
            &timed("drgn", &peer, 0)?,
            TimesAsFast(2.0),
            Memory::Any,
        ))
    }

    pub fn read_in_kernel(&self, file: &Path) -> Result<Row> {
        let ours = self.ours("read", file, &["init_task"]);
        let peer = Invocation::new("gdb".as_ref())
            .args(["-nx", "-batch", "-ex", "print init_task"])
            .args([file]);
        let (our_text, peer_text) = (ours.read()?, peer.read()?);
        for mark in [" static_prio = ", " timer_slack_ns = "] {
            ensure!(
                number_after(&our_text, mark)? == number_after(&peer_text, mark)?,
                "the values after `{mark}` differ"
            );
        }
        Ok(Row::timed(
            &timed("ours", &ours, 0)?,
            &timed("gdb", &peer, 0)?,
            TimesAsFast(10.0),
            Memory::Any,
        ))
    }

    /// docs/accuracy.md says where the two reports differ.
    pub fn diff_exported(&self, old: &Path) -> Result<Row> {
        /// The bits of abidiff's status for an error, and for a change.
        const ERROR: i32 = 1 | 2;
        const CHANGE: i32 = 4;
        let new = &self.path("libstdc++-12.so")?;
        let ours = self.ours("diff", old, &["--exported"]).args([new]);
        let peer = Invocation::new("abidiff".as_ref()).args([old, new]);
        let (Some(our_code @ (0 | 1)), Some(peer_code)) =
            (ours.measure()?.code, peer.measure()?.code)
        else {
            bail!("`{ours}` or `{peer}` could not compare them");
        };
        ensure!(
            peer_code & (ERROR | CHANGE) == CHANGE,
            "`{peer}` ended with {peer_code}"
        );
        Ok(Row::timed(
            &timed("ours", &ours, our_code)?,
            &timed("abidiff", &peer, peer_code)?,
            TimesAsFast(50.0),
            Memory::Any,
        ))
    }

    pub fn read(&self, core: &Path) -> Result<Row> {
        let read = |reader, size: u64| {
            let grown = with_segment(core, size, self.setup.work.join(format!("{size}.core")))?;
            let read = self
                .ours(
                    "read",
                    &core.with_extension(""),
                    &["g_world.frame", "--from"],
                )
                .args([&grown]);
            ensure!(
                read.read()?.contains("9000000001"),
                "`{read}` misses the value that the program wrote"
            );
            let measured = timed(reader, &read, 0);
            fs::remove_file(grown)?;
            measured
        };
        Ok(Row::timed(
            &read("ours", 10 << 30)?,
            &read("from 10 MB", 10 << 20)?,
            WithinTimes(1.5),
            Memory::Any,
        ))
    }
}

/// Copies a 64-bit core file to `path`, with one more segment of `size` bytes. They are zeros, and take no disk space.
fn with_segment(core: &Path, size: u64, path: PathBuf) -> Result<PathBuf> {
    const HEADER: usize = 56;
    const LOAD_WRITABLE: u64 = 1 | 6 << 32;
    let mut bytes = fs::read(core)?;
    let table = u64::from_le_bytes(bytes[32..40].try_into()?) as usize;
    let count = u16::from_le_bytes(bytes[56..58].try_into()?);
    let moved = bytes.len().next_multiple_of(8);
    bytes.resize(moved, 0);
    bytes.extend_from_within(table..table + HEADER * usize::from(count));
    let start = (bytes.len() + HEADER).next_multiple_of(4096) as u64;
    bytes.extend(
        [LOAD_WRITABLE, start, 1 << 44, 0, size, size, 4096]
            .iter()
            .flat_map(|word| word.to_le_bytes()),
    );
    bytes[32..40].copy_from_slice(&(moved as u64).to_le_bytes());
    bytes[56..58].copy_from_slice(&(count + 1).to_le_bytes());
    fs::write(&path, bytes)?;
    fs::File::options()
        .write(true)
        .open(&path)?
        .set_len(start + size)?;
    Ok(path)
}
