//! A PDB with more than 20 MB of type records, for benchmarks.

use std::fmt::Write;
use std::fs;
use std::path::PathBuf;

use anyhow::Result;

use crate::corpus;
use crate::cpp::{self, Arch};

const STRUCTS: usize = 60_000;
const SCALARS: [&str; 8] = ["char", "bool", "short", "int", "unsigned", "float", "long long", "double"];
const WORDS: [&str; 8] = [
    "item_count",
    "status_flags",
    "next_entry",
    "read_buffer",
    "owner_thread",
    "last_state",
    "byte_length",
    "file_handle",
];

/// corpus/generated/large.pdb, made if it is not there. Its structs are `module0::Record0` to
/// `module599::Record59999`.
pub(crate) fn path() -> Result<PathBuf> {
    let folder = corpus::root().join("generated");
    let pdb = folder.join("large.pdb");
    if !pdb.exists() {
        eprintln!("building {}", pdb.display());
        fs::create_dir_all(&folder)?;
        let work = tempfile::Builder::new().prefix(".partial-").tempdir_in(&folder)?;
        let file = work.path().join("large.cpp");
        fs::write(&file, source()?)?;
        fs::rename(cpp::build(&file, Arch::X64)?.pdb, &pdb)?;
    }
    Ok(pdb)
}

/// The name of a struct from the middle of the file.
pub(crate) fn middle_struct() -> String {
    name(STRUCTS / 2)
}

fn name(index: usize) -> String {
    format!("module{}::Record{index}", index / 100)
}

fn source() -> Result<String> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut text = String::new();
    // Only structs that embed no other are embedded, which keeps sizes and nesting like those of real code.
    let mut leaves = Vec::new();
    for index in 0..STRUCTS {
        write!(text, "namespace module{} {{ struct Record{index} {{", index / 100)?;
        let mut is_leaf = true;
        for member in 0..random.usize(2..=14) {
            let field = format!("{}_{member}", WORDS[random.usize(..WORDS.len())]);
            let scalar = SCALARS[random.usize(..SCALARS.len())];
            match random.u8(..20) {
                0 | 1 => write!(text, " {}* {field};", name(random.usize(..=index)))?,
                2 if !leaves.is_empty() => {
                    is_leaf = false;
                    write!(text, " {} {field};", name(leaves[random.usize(..leaves.len())]))?;
                }
                3 => write!(text, " {scalar} {field}[{}];", random.u8(1..=32))?,
                4 => write!(text, " unsigned {field} : {};", random.u8(1..=12))?,
                _ => write!(text, " {scalar} {field};")?,
            }
        }
        writeln!(text, " }} record{index}; }}")?;
        if is_leaf {
            leaves.push(index);
        }
    }
    Ok(text)
}
