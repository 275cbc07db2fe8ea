//! `interop` of the Win32 metadata against programs that MSVC built with the Windows SDK.
//!
//! Each verdict is held against what llvm-pdbutil reads in the PDB and System.Reflection.Metadata in the WinMD. A
//! mismatch passes only if they show one of the causes in [`cause`].

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use crate::process::Run;
use crate::witness::{self, list};
use crate::{corpus, fieldmodel, paths, tools};

/// A witness's types by name. A PDB may hold several versions of one, and the WinMD one for each processor.
type Attested = HashMap<String, Vec<Value>>;

pub(super) fn check() -> Result<()> {
    let (work, winmd) = (
        paths::scratch("oracle-interop")?,
        corpus::path("winmd/Windows.Win32.winmd")?,
    );
    let metadata = attested(witness::clr("members")?.arg(&winmd), &work)?;
    let (mut agreeing, mut explained) = (
        BTreeMap::<String, BTreeSet<_>>::new(),
        BTreeMap::<_, BTreeSet<_>>::new(),
    );
    let (mut pdbs, mut faults) = (corpus::pdbs()?, Vec::new());
    pdbs.retain(|pdb| !pdb.starts_with(corpus::root().join("rust-std")));
    for pdb in &pdbs {
        let native = attested(&mut witness::pdbutil(pdb), &work)?;
        let report = interop(&winmd, pdb, &[])?;
        let label = pdb.strip_prefix(corpus::root())?.display();
        let offsets = marshalled(&winmd, pdb, &report, &metadata, &work)?;
        for pair in list(&report["pairs"]) {
            let name = text(&pair["managed"]);
            let own = if pair["kind"] == "enum" {
                &metadata
            } else {
                &offsets
            };
            let (own, others) = (
                own.get(name).into_iter().flatten(),
                native.get(text(&pair["native"])),
            );
            let mut versions =
                own.flat_map(|own| others.into_iter().flatten().map(move |other| (own, other)));
            if pair["verdict"] == "agrees" {
                let is_confirmed = |(own, other): (&Value, &Value)| {
                    own["size"] == other["size"] && disagreeing(own, other).is_empty()
                };
                faults.extend(
                    (!versions.any(is_confirmed))
                        .then(|| format!("{label}: the witnesses contradict {pair}")),
                );
                agreeing
                    .entry(text(&pair["kind"]).to_owned())
                    .or_default()
                    .insert(name.to_owned());
            } else if let Some(cause) = versions.find_map(|(own, other)| cause(pair, own, other)) {
                explained
                    .entry(cause)
                    .or_default()
                    .insert(short(name).to_owned());
            } else {
                faults.push(format!("{label}: nothing explains {pair}"));
            }
        }
        for name in list(&report["unpaired"])
            .iter()
            .map(|single| text(&single["managed"]))
        {
            let tags = ["", "_", "tag"].map(|prefix| format!("{prefix}{}", short(name)));
            let kind = |ty: &Value| ty["kind"] == "enum";
            let own = &metadata[name][0];
            let missed = tags
                .iter()
                .filter_map(|tag| native.get(tag))
                .flatten()
                .find(|ty| kind(ty) == kind(own));
            faults.extend(
                missed.map(|_| format!("{label}: {name} is unpaired, though the PDB holds it")),
            );
        }
        println!(
            "{label}: {} pairs agree, {} differ",
            report["agree"], report["differ"]
        );
    }
    for (kind, names) in agreeing {
        println!("{} distinct {kind}s agree", names.len());
    }
    for (cause, names) in explained {
        println!("{}: {cause}", Vec::from_iter(names).join(", "));
    }
    ensure!(faults.is_empty(), "{}", faults.join("\n"));

    let wrong = interop(&winmd, &pdbs[0], &["--target", "x86"])?;
    let pointers = list(&wrong["pairs"])
        .iter()
        .find(|pair| pair["native"] == "_LIST_ENTRY");
    ensure!(
        pointers.is_some_and(|pair| pair["verdict"] == "differs"),
        "32-bit pointers passed for 64-bit ones"
    );
    println!(
        "laid out for x86 on purpose, {} pairs differ",
        wrong["differ"]
    );
    Ok(())
}

fn interop(winmd: &Path, pdb: &Path, flags: &[&str]) -> Result<Value> {
    Ok(fieldmodel::findings(
        fieldmodel::command()?
            .arg("interop")
            .args([winmd, pdb])
            .args(flags),
    )?
    .1)
}

fn attested(command: &mut std::process::Command, work: &Path) -> Result<Attested> {
    let (dump, mut types) = (work.join("types.jsonl"), Attested::new());
    command.write_to(&dump)?;
    for ty in witness::load(&dump)? {
        types
            .entry(text(&ty["name"]).to_owned())
            .or_default()
            .push(ty);
    }
    Ok(types)
}

/// Our layouts of the paired structs. No runtime loads this WinMD, so MSVC's offsets are their only witness.
fn marshalled(
    winmd: &Path,
    pdb: &Path,
    report: &Value,
    metadata: &Attested,
    work: &Path,
) -> Result<Attested> {
    let target = if pdb.parent().is_some_and(|folder| folder.ends_with("arm64")) {
        "arm64"
    } else {
        "x64"
    };
    let structs = list(&report["pairs"])
        .iter()
        .filter(|pair| pair["kind"] != "enum");
    let (own, foreign): (Vec<_>, Vec<_>) =
        structs.partition(|pair| metadata.contains_key(text(&pair["managed"])));
    let mut dump = fieldmodel::dump(winmd)?;
    dump.env("DOTNET_ROOT", tools::dotnet_root()?).args([
        "--layout",
        "marshalled",
        "--os",
        "windows",
    ]);
    let mut types = attested(
        dump.args(["--target", target])
            .args(own.iter().map(|pair| text(&pair["managed"]))),
        work,
    )?;
    // `System.Guid` is the framework's, and names its fields in its own way.
    types.extend(foreign.iter().map(|pair| {
        (
            text(&pair["managed"]).to_owned(),
            vec![json!({"size": pair["managed_size"]})],
        )
    }));
    Ok(types)
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

fn short(name: &str) -> &str {
    name.rsplit(['.', '+']).next().unwrap_or(name)
}

/// The members that both types name, and to which they give other offsets or values.
fn disagreeing<'a>(own: &'a Value, other: &Value) -> Vec<&'a str> {
    // C's enums are signed where the metadata's flags are not.
    let number = |member: &Value| {
        member["offset"]
            .as_i64()
            .or(member["value"].as_i64())
            .map(|number| number as u32)
    };
    let members = |key| {
        let differs = move |member: &&Value| {
            let same = list(&other[key])
                .iter()
                .find(|other| other["name"] == member["name"]);
            same.is_some_and(|other| number(other) != number(member))
        };
        list(&own[key]).iter().filter(differs)
    };
    members("fields")
        .chain(members("enumerators"))
        .map(|member| text(&member["name"]))
        .collect()
}

/// Why the metadata and the SDK's headers differ in a pair, if the witnesses show a known reason.
fn cause(pair: &Value, own: &Value, other: &Value) -> Option<&'static str> {
    let counts_the_rest = |ty: &Value| match list(&ty["enumerators"]) {
        [.., before, last] => {
            last["name"] == pair["field"]
                && last["value"].as_i64() == before["value"].as_i64().map(|value| value + 1)
        }
        _ => false,
    };
    let end = |field: &Value| {
        field["offset"]
            .as_u64()
            .zip(field["size"].as_u64())
            .map(|(offset, size)| offset + size)
    };
    let sizes = [&pair["managed_size"], &pair["native_size"]].map(Value::as_u64);
    match (
        text(&pair["problem"]),
        short(text(&pair["managed"])),
        &disagreeing(own, other)[..],
    ) {
        ("value", _, [last])
            if last.starts_with("Max") && counts_the_rest(own) && counts_the_rest(other) =>
        {
            Some(
                "only the last enumerator differs; it counts the others, and the two SDK releases have unequally many",
            )
        }
        ("", "ARM64_NT_CONTEXT", _)
            if pair["native"] == "_CONTEXT" && pair["verdict"] == "unknown" =>
        {
            Some(
                "not compared; on arm64 it is a typedef of CONTEXT, and the metadata defines it for the others alone",
            )
        }
        ("size", "VARENUM", []) if sizes == [Some(2), Some(4)] => Some(
            "the values agree; the metadata gives it the 16 bits of the VARTYPE fields that hold it",
        ),
        ("size", "SLIST_ENTRY", [])
            if list(&other["fields"]).iter().filter_map(end).max() == sizes[0]
                && other["size"] == 16 =>
        {
            Some("the fields agree; the header aligns it to 16 bytes, which metadata cannot say")
        }
        _ => None,
    }
}
