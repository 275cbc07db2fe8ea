//! The Rust module under rustc, with its accessors run.

use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::Result;

use super::probes::{self, Probe};
use super::samples::Sample;
use super::{must_fail, spoiled};
use crate::process::Run;

const HARNESS: &str = r#"
/// Sets the field to all ones among zeros, then to zero among ones, and reads it back.
fn probe(name: &str, size: usize, first: usize, width: usize, signed: Option<bool>, set: fn(*mut u8, i128), get: fn(*mut u8) -> i128) {
    for (around, value) in [(0u8, -1), (0xff, 0)] {
        let mut memory = vec![around; size + 4096];
        let start = memory.as_ptr().align_offset(4096);
        let bytes = &mut memory[start..][..size];
        set(bytes.as_mut_ptr(), value);
        for bit in 0..8 * size {
            let changed = (bytes[bit / 8] ^ around) >> (bit % 8) & 1 == 1;
            assert_eq!(changed, (first..first + width).contains(&bit), "{name}: bit {bit}");
        }
        let (read, unsigned) = (get(bytes.as_mut_ptr()), value & ((1 << width) - 1));
        assert!(read == value && signed != Some(false) || read == unsigned && signed != Some(true), "{name}: {read}");
    }
}
"#;

pub(super) fn check(sample: &Sample, work: &Path) -> Result<String> {
    let (module, wrong) = (
        work.join(format!("{}.rs", sample.name)),
        work.join("wrong.rs"),
    );
    let text = sample.export("rust", &module)?;
    let probes = bit_fields(&text);
    probes::ensure_complete(&probes, sample, work)?;
    if probes.is_empty() {
        rustc(&module, work)
            .args(["--crate-type=lib", "--emit=metadata"])
            .read()?;
    } else {
        let mut source = format!("#[path = \"{}.rs\"]\nmod types;\n{HARNESS}\n", sample.name);
        source.push_str("#[allow(unused_unsafe)]\nfn main() {\n");
        for probe @ Probe {
            owner, field, ty, ..
        } in &probes
        {
            let (value, read, signed) = match *ty {
                // The accessor of a wider one sets only its lowest bit.
                "bool" if probe.width() > 1 => continue,
                "bool" => ("value != 0".to_owned(), "", "Some(false)"),
                "i8" | "i16" | "i32" | "i64" => ("value as _".to_owned(), "", "Some(true)"),
                "u8" | "u16" | "u32" | "u64" => ("value as _".to_owned(), "", "Some(false)"),
                _ => (format!("types::{ty}(value as _)"), ".0", "None"),
            };
            let it = format!("(*at.cast::<types::{owner}>())");
            write!(
                source,
                "    probe(\"{owner}.{field}\", size_of::<types::{owner}>(), "
            )?;
            write!(source, "{}, {}, {signed}, ", probe.first(), probe.width())?;
            write!(
                source,
                "|at, value| unsafe {{ {it}.set_{field}({value}) }}, "
            )?;
            writeln!(
                source,
                "|at| unsafe {{ types::{owner}::{field}(&{it}){read} as i128 }});"
            )?;
        }
        fs::write(work.join("probes.rs"), source + "}\n")?;
        rustc(&work.join("probes.rs"), work).read()?;
        Command::new(work.join("exported")).read()?;
    }
    // A second run of a whole file would take as long as the first, and show no more than a small one's does.
    if text.len() < 1 << 20 {
        fs::write(&wrong, spoiled(&text, "assert!(offset_of!(", "== ")?)?;
        must_fail(
            rustc(&wrong, work).args(["--crate-type=lib", "--emit=metadata"]),
            "assertion failed",
        )?;
    }
    let (sizes, offsets) = (
        text.matches("assert!(size_of").count(),
        text.matches("assert!(offset_of").count(),
    );
    Ok(format!(
        "{sizes} sizes, {offsets} offsets and {} bit fields hold",
        probes.len()
    ))
}

fn rustc(source: &Path, work: &Path) -> Command {
    let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or_else(|| "rustc".into()));
    rustc.args([
        "--edition=2024",
        "--crate-name=exported",
        "--deny=warnings",
        "--error-format=short",
        "--out-dir",
    ]);
    rustc.arg(work).arg(source);
    rustc
}

fn bit_fields(module: &str) -> Vec<Probe<'_>> {
    let (mut owner, mut place, mut probes) = ("", None, Vec::new());
    for line in module.lines() {
        let words: Vec<_> = line.split_whitespace().collect();
        match (&words[..], place) {
            (["impl", name, "{"], _) => owner = name,
            (["pub", .., getter, "->", ty, "{"], Some(place)) => {
                probes.push(Probe {
                    owner,
                    field: getter.trim_end_matches("(&self)"),
                    ty,
                    place,
                });
            }
            _ => {}
        }
        place = probes::place(line);
    }
    probes
}
