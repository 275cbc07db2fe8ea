//! Truncated and changed fixtures cause no panic and no hang. `HOSTILE_ROUNDS=20000` tries more changes of each.

mod damage;
mod exercise;

use std::fs;
use std::mem::replace;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use damage::Damage;

use crate::harness::{Run, command, fixture};

/// Each is one input. Images that link to each other are joined, as in a deployment.
const INPUTS: [&[&str]; 24] = [
    &["btf/vmlinux.btf"],
    &["btf/probe-bpfeb.o"],
    &["btf/distilled.ko"],
    &["codeview/sample.pdb"],
    &["codeview/sample.obj"],
    &["codeview/sample.lib"],
    &["codeview/sample.dll"],
    &["codeview/enums.obj"],
    &["codeview/classes-x86.pdb"],
    &["dotnet/Tricky.dll"],
    &["dotnet/field-ptr.dll"],
    &["dotnet/core/MiniCore.dll"],
    &["dwarf/records-v2.o"],
    &["dwarf/records-s390x.so"],
    &["dwarf/shapes-units.so"],
    &["dwarf/enums.o"],
    &["inheritance/shapes-mingw.obj"],
    &["ecma335/Forms.dll"],
    &["ecma335/Forms.nupkg"],
    &["ecma335/bundle-v6.bin"],
    &[
        "nano/v1/mscorlib.pe",
        "nano/v1/Devices.pe",
        "nano/v1/App.pe",
    ],
    &["nano/v2/Devices.pe", "nano/v2/mscorlib.pe"],
    &["dumps/v1/enums.jsonl"],
    &["dumps/v1/marshalled.jsonl"],
];

/// No measure of speed: an input that takes this long has hung.
const PATIENCE: Duration = Duration::from_secs(300);

fn read(parts: &[&str]) -> Vec<u8> {
    parts
        .iter()
        .flat_map(|part| fs::read(fixture(part)).unwrap())
        .collect()
}

/// How many types, members and warnings `bytes` give, if they give a graph.
fn outcome(options: &field_model::Options, bytes: &[u8]) -> Option<[usize; 3]> {
    let graph = options
        .read("no-such-folder/input", bytes)
        .and_then(|file| file.graph())
        .ok()?;
    Some([
        graph.types().count(),
        graph.types().map(|ty| ty.members().len()).sum(),
        graph.warnings().len(),
    ])
}

/// For each input, `variants` gives a count and a way to make each variant. Returns how many of them gave a graph.
fn sweep<F: Fn(u64) -> Vec<u8> + 'static>(
    is_gradual: bool,
    variants: fn(&'static [u8]) -> (u64, F),
) -> u64 {
    let (starting, started) = channel();
    let worker = std::thread::spawn(move || {
        let graph = |name| field_model::open(fixture(name)).unwrap().graph().unwrap();
        let (native, mut opened) = (graph("codeview/sample.pdb"), 0);
        for parts in INPUTS {
            let file = &*read(parts).leak();
            let options = field_model::Options::new()
                .installed_dotnet(false)
                .reference(fixture("dotnet/core"));
            let original = options.read("original", file).and_then(|file| file.graph());
            let ((count, variant), mut last) = (variants(file), None);
            for number in 0..count {
                let bytes = variant(number);
                starting.send((parts, number, bytes.clone())).unwrap();
                // Neighbouring truncations mostly read alike, and one of each run is enough to ask questions of.
                if is_gradual
                    && number % 512 != 0
                    && replace(&mut last, outcome(&options, &bytes)) == last
                {
                    continue;
                }
                let other = original
                    .as_ref()
                    .ok()
                    .filter(|_| number % 4 != 0)
                    .unwrap_or(&native);
                opened += u64::from(exercise::exercise(&bytes, other, &fixture("dotnet/core")));
            }
        }
        opened
    });
    let (mut last, mut tried) = (None, 0);
    let hung = loop {
        match started.recv_timeout(PATIENCE) {
            Ok(case) => (last, tried) = (Some(case), tried + 1),
            Err(why) => break why == RecvTimeoutError::Timeout,
        }
    };
    let Some(opened) = (!hung).then(|| worker.join().ok()).flatten() else {
        let (parts, number, bytes) = last.unwrap();
        let kept =
            std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("hostile-{number}"));
        fs::write(&kept, bytes).unwrap();
        panic!(
            "variant {number} of {parts:?} {}: {}",
            if hung { "hangs" } else { "panics" },
            kept.display()
        );
    };
    println!("{tried} inputs, of which {opened} gave a graph that was put through every call");
    opened
}

#[test]
fn every_truncation_is_survived() {
    let opened = sweep(true, |file| {
        // A large PDB is mostly empty pages. The format crate's own tests cut small ones at every byte.
        let step = if file.len() > 32 << 10 { 61 } else { 1 };
        (file.len().div_ceil(step) as u64, move |number| {
            file[..number as usize * step].to_vec()
        })
    });
    assert!(opened > 0, "no truncation got past the headers");
}

#[test]
fn random_changes_are_survived() {
    let opened = sweep(false, |file| {
        let (rounds, damage) = (
            std::env::var("HOSTILE_ROUNDS").map_or(40, |n| n.parse().unwrap()),
            Damage::new(file),
        );
        (rounds, move |seed| damage.apply(seed))
    });
    assert!(
        opened > 300,
        "only {opened} changed files got past the headers"
    );
}

#[test]
fn every_command_ends_in_order_on_damaged_files() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("store")).unwrap();
    for (number, parts) in (0..).zip(INPUTS) {
        let file = read(parts);
        fs::write(folder.path().join("whole"), &file).unwrap();
        let damage = Damage::new(&file);
        let variants = [
            damage.apply(number),
            damage.apply(number + 100),
            file[..file.len() * 2 / 3].to_vec(),
        ];
        for (variant, bytes) in variants.into_iter().enumerate() {
            let input = format!("store/{number}-{variant}");
            fs::write(folder.path().join(&input), &bytes).unwrap();
            let lines = [
                "list _",
                "show _ * --expand",
                "show _ * --reorder",
                "at _ *e 4",
                "holes _",
                "uses _ *e",
                "dump _",
                "records _",
                "validate _",
                "diff whole _",
                "diff _ whole --format html",
                "interop _ whole",
                "interop whole _",
                "export _ --to c",
                "export _ --to rust",
                "export _ --to csharp",
                "export _ --to isf",
                "export _ --to html",
            ];
            for line in lines {
                let words = line
                    .split(' ')
                    .map(|word| if word == "_" { &input } else { word });
                let run = Run::of(command().current_dir(&folder).args(words));
                let explained = run.stderr.contains("error: ") && !run.stderr.contains("panicked");
                assert!(
                    matches!(run.code, Some(0 | 1)) || run.code == Some(2) && explained,
                    "{input}: {line}: {run:?}"
                );
            }
            assert!(
                fs::read(folder.path().join(&input)).unwrap() == bytes,
                "{input} was changed"
            );
        }
    }
    Run::of(
        command()
            .current_dir(&folder)
            .args(["scan", "store", "--out", "tables"]),
    )
    .exits(0);
}
