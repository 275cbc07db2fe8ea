//! The variables of programs in other languages, against gdb: the place, size and initial value of each scalar.

use std::collections::HashMap;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use field_model::{Kind, Shape, Type};
use serde_json::Value;

use super::score::Score;
use crate::process::Run;
use crate::{fieldmodel, paths, tools};

struct Program {
    source: &'static str,
    /// The command that builds it, up to its `-o`.
    build: &'static str,
    /// Each as gdb names it, and as fieldmodel does.
    variables: &'static [(&'static str, &'static str)],
}

const PROGRAMS: [Program; 5] = [
    Program {
        source: "records.f90",
        build: "gfortran -g -shared -fPIC",
        variables: &[
            ("records::plain", "records::plain"),
            ("records::described", "records::described"),
        ],
    },
    Program {
        source: "records.ads",
        build: "gcc -g -fPIC -c",
        variables: &[
            ("records__plain", "records__plain"),
            ("records__packed", "records__packed"),
            ("records__varied", "records__varied"),
            ("records__network", "records__network"),
        ],
    },
    Program {
        source: "records.d",
        build: "gdc -g -shared -fPIC -nostdlib -fno-druntime",
        variables: &[("_D7records5plainSQp6Sample", "records::plain")],
    },
    Program {
        source: "records.go",
        build: "go build",
        variables: &[("main.Plain", "main.Plain")],
    },
    Program {
        source: "records.cpp",
        build: "avr-g++ -mmcu=atmega328p -std=gnu++11 -gdwarf-4 -nostdlib",
        variables: &[("plain", "plain")],
    },
];

/// A scalar: its size, its offset, and its value. A bit field has only a value.
type Leaf = (Option<u64>, Option<u64>, Value);

pub(super) fn check(work: &Path) -> Result<()> {
    for program in PROGRAMS {
        let binary = work.join(program.source).with_added_extension("bin");
        let mut words = program.build.split(' ');
        let mut build = Command::new(words.next().unwrap_or_default());
        let is_linked = !program.build.ends_with(" -c");
        let object = work.join("records.o");
        build
            .args(words)
            .arg("-o")
            .arg(if is_linked { &binary } else { &object });
        build.arg(paths::oracle("languages").join(program.source));
        build
            .current_dir(work)
            .env("GOCACHE", paths::target().join("go-cache"))
            .read()?;
        // GNAT compiles only to an object.
        if !is_linked {
            Command::new("gcc")
                .args(["-shared", "-nostdlib", "-o"])
                .arg(&binary)
                .arg(object)
                .read()?;
        }
        let mut score = Score::default();
        for &(in_gdb, name) in program.variables {
            compare(&binary, in_gdb, name, &mut score)
                .with_context(|| format!("{name} in {}", program.source))?;
        }
        println!("{}, against gdb: {score}", program.source);
        score.require_right(program.source)?;
    }
    Ok(())
}

fn compare(binary: &Path, in_gdb: &str, name: &str, score: &mut Score) -> Result<()> {
    let mut gdb = Command::new(tools::on_path("gdb-multiarch").context("install gdb-multiarch")?);
    gdb.args(["-nx", "-batch", "-iex", "set auto-load off", "-x"])
        .arg(paths::oracle("gdb_leaves.py"));
    let expected = gdb.arg(binary).env("VARIABLE", in_gdb).read()?;
    ensure!(!expected.is_empty(), "gdb lists nothing");

    let graph = field_model::open(binary)?.graph()?;
    ensure!(
        graph.losses().next().is_none(),
        "{:?}",
        graph.losses().next()
    );
    let global = graph
        .globals()
        .find(|global| global.name() == name)
        .context("it is missing")?;
    let value = fieldmodel::command()?
        .arg("read")
        .arg(binary)
        .args([name, "--format", "json"])
        .read()?;
    let mut ours = HashMap::new();
    add_leaves(
        global.ty(),
        String::new(),
        Some(0),
        &serde_json::from_str(&value)?,
        &mut ours,
    );

    for line in expected.lines() {
        let leaf: Value = serde_json::from_str(line)?;
        let path = leaf["path"].as_str().unwrap_or_default();
        let Some((size, offset, value)) = ours.get(path) else {
            // What is not taken apart has no parts to be wrong about.
            let is_within =
                |(outer, leaf): (&String, &Leaf)| path.starts_with(outer) && !leaf.2.is_number();
            if ours.iter().any(is_within) {
                score.count_unknown();
            } else {
                score.count(false, format_args!("{name}{path} is missing"));
            }
            continue;
        };
        for (ours, key) in [(size, "size"), (offset, "offset")] {
            if let Some(expected) = leaf[key].as_u64() {
                score.compare(*ours, expected, &format!("the {key} of {name}{path}"));
            }
        }
        if let Some(expected) = leaf["value"].as_f64() {
            let number = value
                .as_f64()
                .or(value.as_bool().map(|truth| u8::from(truth).into()));
            // JSON has the fewest digits that tell a `float` from its neighbours.
            let is_single = *size == Some(4) && value.is_f64();
            let rounded = |number: f64| {
                if is_single {
                    f64::from(number as f32)
                } else {
                    number
                }
            };
            score.compare(
                number.map(rounded),
                rounded(expected),
                &format!("{name}{path}"),
            );
        }
    }
    // An array that is too long has elements that gdb lacks.
    for path in ours.keys().filter(|path| path.ends_with(']')) {
        score.count(
            expected.contains(&format!("\"{path}")),
            format_args!("gdb has no {name}{path}"),
        );
    }
    Ok(())
}

fn add_leaves(
    ty: Type<'_>,
    path: String,
    offset: Option<u64>,
    value: &Value,
    leaves: &mut HashMap<String, Leaf>,
) {
    let after = |distance: Option<u64>| Some(offset? + distance?);
    match ty.storage().shape() {
        Shape::Definition(record)
            if record.kind() != Kind::Enum && record.placement().reason().is_none() =>
        {
            for field in record.fields() {
                let name = field.name();
                add_leaves(
                    field.ty(),
                    format!("{path}.{name}"),
                    after(field.offset()),
                    &value[&*name],
                    leaves,
                );
            }
        }
        Shape::Array {
            element,
            count: Some(count),
            ..
        } if !matches!(ty.shape(), Shape::Stored { .. }) => {
            for index in 0..count {
                let start = after(element.size().map(|size| size * index));
                let own = match value.as_str() {
                    Some(text) => text
                        .as_bytes()
                        .get(index as usize)
                        .copied()
                        .unwrap_or(0)
                        .into(),
                    None => value[index as usize].clone(),
                };
                add_leaves(element, format!("{path}[{index}]"), start, &own, leaves);
            }
        }
        _ => {
            // The bits of a packed array are one number, and no elements.
            let is_packed = matches!(ty.shape(), Shape::BitField { storage, .. }
                if matches!(storage.shape(), Shape::Stored { declared, .. } if declared.size().is_none()));
            leaves.insert(
                path,
                (
                    ty.size(),
                    offset,
                    if is_packed {
                        Value::Null
                    } else {
                        value.clone()
                    },
                ),
            );
        }
    }
}
