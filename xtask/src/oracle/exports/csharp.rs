//! The C# source under the .NET SDK, with its checks and its properties run.

use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};

use super::probes::{self, Probe};
use super::samples::Sample;
use super::{must_fail, spoiled};
use crate::process::Run;
use crate::tools;

const RUNTIME: &str =
    r#"{"runtimeOptions": {"framework": {"name": "Microsoft.NETCore.App", "version": "10.0.0"}}}"#;

const HARNESS: &str = r#"
using System;
using System.Runtime.InteropServices;

static unsafe class Probes
{
    delegate void Set(void* at, long value);
    delegate ulong Get(void* at);

    // Sets the field to all ones among zeros, then to zero among ones, and reads it back.
    static void Probe(string name, int size, int first, int width, bool? signed, Set set, Get get)
    {
        foreach (var (around, value) in new[] { ((byte)0, -1L), ((byte)0xff, 0L) })
        {
            var bytes = (byte*)NativeMemory.Alloc((nuint)size);
            NativeMemory.Fill(bytes, (nuint)size, around);
            set(bytes, value);
            for (int bit = 0; bit < 8 * size; bit++)
                if (((bytes[bit / 8] ^ around) >> bit % 8 & 1) == 1 != (bit >= first && bit < first + width))
                    throw new Exception($"{name}: bit {bit}");
            ulong read = get(bytes), unsigned = (ulong)value >> 64 - width;
            if (!(read == (ulong)value && signed != false || read == unsigned && signed != true))
                throw new Exception($"{name}: {read}");
        }
    }

    static void Main()
    {
"#;

pub(super) fn check(sample: &Sample, work: &Path) -> Result<String> {
    let (source, wrong) = (
        work.join(format!("{}.cs", sample.name)),
        work.join("wrong.cs"),
    );
    let text = sample.export("csharp", &source)?;
    let namespace = text
        .lines()
        .find_map(|line| line.strip_prefix("namespace ")?.strip_suffix(';'));
    let namespace = namespace.context("the export has no namespace")?;
    let probes = bit_fields(&text);
    probes::ensure_complete(&probes, sample, work)?;
    let mut main = format!("{HARNESS}        {namespace}.LayoutChecks.Verify();\n");
    for probe @ Probe {
        owner, field, ty, ..
    } in &probes
    {
        let it = format!("(({namespace}.{owner}*)at)->{field}");
        let (value, read, signed) = match *ty {
            // The property of a wider one sets only its lowest bit.
            "bool" if probe.width() > 1 => continue,
            "bool" => (
                "value != 0".to_owned(),
                format!("{it} ? 1UL : 0UL"),
                "false",
            ),
            "sbyte" | "short" | "int" | "long" => {
                (format!("({ty})value"), format!("(ulong){it}"), "true")
            }
            "byte" | "ushort" | "uint" | "ulong" => {
                (format!("({ty})value"), format!("(ulong){it}"), "false")
            }
            _ => (
                format!("({namespace}.{ty})value"),
                format!("(ulong){it}"),
                "null",
            ),
        };
        write!(
            main,
            "        Probe(\"{owner}.{field}\", sizeof({namespace}.{owner}), "
        )?;
        writeln!(
            main,
            "{}, {}, {signed}, (at, value) => {it} = {value}, at => {read});",
            probe.first(),
            probe.width()
        )?;
    }
    fs::write(work.join("Probes.cs"), main + "    }\n}\n")?;
    build(&source, work)?.read()?;
    // The checks throw in one way, so one sample shows that they can.
    if sample.name == "enums" {
        fs::write(&wrong, spoiled(&text, "  Field(", ", ")?)?;
        must_fail(&mut build(&wrong, work)?, "layout check at line")?;
    }
    let (sizes, offsets) = (
        text.matches("  Size(sizeof").count(),
        text.matches("        Field(").count(),
    );
    Ok(format!(
        "{sizes} sizes, {offsets} offsets and {} bit fields hold",
        probes.len()
    ))
}

/// Compiles `source` with the probes, and gives the command that runs them.
fn build(source: &Path, work: &Path) -> Result<Command> {
    let mut csc = tools::csc()?;
    csc.current_dir(work).args([
        "-unsafe",
        "-warnaserror",
        "-warn:9999",
        "-langversion:12",
        "-out:probes.dll",
    ]);
    csc.arg("Probes.cs").arg(source).read()?;
    fs::write(work.join("probes.runtimeconfig.json"), RUNTIME)?;
    let mut dotnet = tools::dotnet()?;
    dotnet.arg(work.join("probes.dll"));
    Ok(dotnet)
}

fn bit_fields(source: &str) -> Vec<Probe<'_>> {
    let (mut owner, mut probes) = ("", Vec::new());
    for line in source.lines() {
        let words: Vec<_> = line.split_whitespace().collect();
        match (&words[..], probes::place(line)) {
            (["public", "unsafe", "partial", "struct", name], _) => owner = name,
            (["public", ty, field, "//", ..], Some(place)) => probes.push(Probe {
                owner,
                field,
                ty,
                place,
            }),
            _ => {}
        }
    }
    probes
}
