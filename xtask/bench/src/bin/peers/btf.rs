//! Whole runs of the command on the kernel's BTF, beside pahole and bpftool.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Result, ensure};
use fieldmodel_bench::process::Invocation;

use crate::Bench;
use crate::commands::timed;
use crate::dwarf::number_after;
use crate::table::Speed::TimesAsFast;
use crate::table::{Memory, Row};

/// The names of the structs and unions that a header defines at its top level.
fn defined(header: &str) -> BTreeSet<&str> {
    let mut names = BTreeSet::new();
    for line in header.lines() {
        if let ["struct" | "union", .., name, "{"] = Vec::from_iter(line.split(' '))[..] {
            names.insert(name);
        }
    }
    names
}

impl Bench {
    pub fn show_in_btf(&self, file: &Path) -> Result<Row> {
        let ours = self.ours("show", file, &["tcp_sock"]);
        let peer = Invocation::new("pahole".as_ref())
            .args(["-F", "btf", "-C", "tcp_sock"])
            .args([file]);
        ensure!(
            number_after(&ours.read()?, "// size ")? == number_after(&peer.read()?, "/* size: ")?,
            "the sizes differ"
        );
        Ok(Row::timed(
            &timed("ours", &ours, 0)?,
            &timed("pahole", &peer, 0)?,
            TimesAsFast(5.0),
            Memory::Any,
        ))
    }

    pub fn export_from_btf(&self, file: &Path) -> Result<Row> {
        let ours = self.ours("export", file, &["--to", "c"]);
        let peer = Invocation::new("bpftool".as_ref())
            .args(["btf", "dump", "file"])
            .args([file])
            .args(["format", "c"]);
        let (our_header, peer_header) = (ours.read()?, peer.read()?);
        // The two number namesakes differently, and we give no body to a struct without bytes.
        let (our_names, peer_names) = (defined(&our_header), defined(&peer_header));
        let shared = our_names.intersection(&peer_names).count();
        ensure!(
            shared > peer_names.len() * 98 / 100,
            "we define {shared} of bpftool's {} structs and unions",
            peer_names.len()
        );
        Ok(Row::timed(
            &timed("ours", &ours, 0)?,
            &timed("bpftool", &peer, 0)?,
            TimesAsFast(1.0),
            Memory::Any,
        ))
    }
}
