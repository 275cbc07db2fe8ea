//! Generated classes, from both compilers and in each packaging, against clang's record and vtable layouts.

use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};
use serde_json::Value;

use super::packaging::{Compiler, Packaging, Toolchain};
use crate::oracle::codeview::abi::Abi;
use crate::oracle::codeview::clang;
use crate::oracle::codeview::tally::Tally;
use crate::oracle::codeview::{classes, vtables};
use crate::process::Run;
use crate::{fieldmodel, witness};

const BOTH: &[Compiler] = &[Compiler::Clang, Compiler::Gcc];
const ELF: &[Packaging] = {
    use Packaging::*;
    &[
        Object(2),
        Object(3),
        Object(4),
        Object(5),
        Archive,
        Linked,
        Compressed("zlib"),
        Compressed("zstd"),
        DebugLink,
        BuildId,
        Dwz,
        Dwo,
        Dwp,
        TypeUnits(4),
        TypeUnits(5),
        Lto,
    ]
};
const OTHER: &[Packaging] = &[Packaging::Object(4), Packaging::Archive, Packaging::Linked];
const OBJECT: &[Packaging] = &[Packaging::Object(4)];

/// Each target with the size of its pointers.
const TARGETS: [(&str, u64, &[Compiler], &[Packaging]); 16] = [
    ("x86_64-linux-gnu", 8, BOTH, ELF),
    ("aarch64-linux-gnu", 8, BOTH, ELF),
    ("arm-linux-gnueabihf", 4, BOTH, ELF),
    ("s390x-linux-gnu", 8, BOTH, ELF),
    ("i686-linux-gnu", 4, &[Compiler::Clang], OTHER),
    (
        "thumbv7em-none-eabi",
        4,
        &[Compiler::Clang],
        &[Packaging::Object(4), Packaging::Archive],
    ),
    ("arm64-apple-macos13", 8, &[Compiler::Clang], OTHER),
    ("x86_64-w64-windows-gnu", 8, &[Compiler::Clang], OTHER),
    ("avr", 2, &[Compiler::Clang], OBJECT),
    ("msp430", 2, &[Compiler::Clang], OBJECT),
    ("armv7-apple-ios9", 4, &[Compiler::Clang], OBJECT),
    ("mips-linux-gnu", 4, &[Compiler::Clang], OBJECT),
    ("powerpc64le-linux-gnu", 8, &[Compiler::Clang], OBJECT),
    ("riscv32", 4, &[Compiler::Clang], OBJECT),
    ("sparcv9", 8, &[Compiler::Clang], OBJECT),
    ("wasm32", 4, &[Compiler::Clang], OBJECT),
];

/// Saying "unknown" is never wrong, so it must not be a way to pass.
const LEAST_KNOWN: f64 = 0.6;
const SHOWN: usize = 4;

pub(super) fn check(work: &Path, families: usize, only: &str) -> Result<()> {
    let mut wrong = 0;
    for (triple, pointer_size, compilers, packagings) in
        TARGETS.into_iter().filter(|it| it.0.starts_with(only))
    {
        for &compiler in compilers {
            let folder = work.join(format!("{triple}-{compiler:?}"));
            fs::create_dir(&folder)?;
            let source = folder.join("classes.cpp");
            let mut text = classes::source_for(Abi::Itanium, 2, families);
            // The generator counts on 32 bits in an `int`.
            if pointer_size == 2 {
                text.insert_str(0, "#define int long\n");
            }
            fs::write(&source, text)?;
            let mut clang = Toolchain {
                compiler: Compiler::Clang,
                triple,
                folder: &folder,
            }
            .command()?;
            clang
                .args(flags(Compiler::Clang))
                .args(["-c", "classes.cpp"]);
            let listing = clang
                .args([
                    "-Xclang",
                    "-fdump-record-layouts",
                    "-Xclang",
                    "-fdump-vtable-layouts",
                ])
                .read()?;
            let (mut facts, mut tables) =
                clang::read(&listing, Abi::Itanium, &source, pointer_size)?;
            // The two compilers disagree on some uses of attributes, so clang can speak for GCC only without them.
            if compiler == Compiler::Gcc {
                facts.retain(|class, _| classes::is_plain(class));
                tables.retain(|class, _| classes::is_plain(class));
            }
            let (toolchain, mut tally) = (
                Toolchain {
                    compiler,
                    triple,
                    folder: &folder,
                },
                Tally::default(),
            );
            for (index, &packaging) in packagings.iter().enumerate() {
                let file = toolchain.build(
                    &["classes.cpp"],
                    flags(compiler),
                    packaging,
                    &format!("build{index}.out"),
                )?;
                let (dump, shown) = answers(&file, compiler, toolchain.is_big_endian())?;
                let known = tally.wrong.len();
                tally.add(&facts, &dump);
                vtables::compare(&mut tally, &tables, witness::list(&shown));
                tally
                    .wrong
                    .iter()
                    .take(SHOWN)
                    .skip(known)
                    .for_each(|wrong| println!("{packaging:?}: {wrong}"));
            }
            println!(
                "{} classes for {triple} from {compiler:?}, in {} packagings:\n{tally}",
                facts.len(),
                packagings.len()
            );
            for kind in ["vbase", "method", "vtable", "slot"] {
                ensure!(
                    tally.known(kind) >= LEAST_KNOWN,
                    "too few facts of the kind `{kind}` are known"
                );
            }
            wrong += tally.wrong.len();
        }
    }
    ensure!(wrong == 0, "{wrong} answers differ from clang's");
    Ok(())
}

/// Without these, a class is described only in the unit that has its vtable.
fn flags(compiler: Compiler) -> &'static [&'static str] {
    match compiler {
        Compiler::Clang => &["-std=c++20", "-fno-rtti", "-fstandalone-debug"],
        Compiler::Gcc => &[
            "-std=c++20",
            "-fno-rtti",
            "-femit-class-debug-always",
            "-fno-eliminate-unused-debug-types",
        ],
    }
}

/// The dump of a file and its whole vtables, in the terms of clang's listing.
fn answers(file: &Path, compiler: Compiler, is_big_endian: bool) -> Result<(Vec<Value>, Value)> {
    let (symbols, dump) = (file.with_file_name("symbols"), file.with_extension("jsonl"));
    fs::create_dir_all(&symbols)?;
    fieldmodel::dump(file)?
        .arg("--symbols")
        .arg(&symbols)
        .write_to(&dump)?;
    let mut dump = witness::load(&dump)?;
    let fields = dump
        .iter_mut()
        .filter_map(|row| row["fields"].as_array_mut())
        .flatten();
    for field in fields.filter(|_| is_big_endian) {
        // clang counts from the first bit in memory, which is the highest of its storage unit.
        if let [Some(size), Some(offset), Some(width)] =
            ["size", "bit_offset", "bit_size"].map(|key| field[key].as_u64())
        {
            field["bit_offset"] = (8 * size - offset - width).into();
        }
    }
    let mut show = fieldmodel::command()?;
    show.arg("show")
        .arg(file)
        .args(["C*", "--vtable", "--format", "json", "--symbols"])
        .arg(symbols);
    let mut shown: Value = serde_json::from_str(&show.read()?)?;
    let tables = shown
        .as_array_mut()
        .into_iter()
        .flatten()
        .filter_map(|row| row["vtables"].as_array_mut())
        .flatten();
    // GCC does not record which methods are pure.
    for slot in tables
        .filter_map(|table| table["slots"].as_array_mut())
        .flatten()
        .filter(|_| compiler == Compiler::Gcc)
    {
        slot["pure"] = Value::Null;
    }
    Ok((dump, shown))
}
