//! Generated Rust enums, with tags and with niches. The generator chooses each value, so it knows the answer.

use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use serde_json::{Map, Value, json};

use super::dumps::System;
use crate::cpp::Arch;
use crate::process::Run;
use crate::tools;

const INTEGERS: [(&str, u32); 8] = [
    ("u8", 8),
    ("i8", 8),
    ("u16", 16),
    ("i16", 16),
    ("u32", 32),
    ("i32", 32),
    ("u64", 64),
    ("i64", 64),
];
/// An enum holds only earlier ones of its family, which keeps values small.
const FAMILY: usize = 10;

#[derive(Clone)]
enum Ty {
    Integer(&'static str, u32),
    Bool,
    Char,
    Enum(usize),
    Optional(Box<Ty>),
}

struct Generator {
    random: Rng,
    /// For each enum, the fields of each variant.
    enums: Vec<Vec<Vec<Ty>>>,
}

impl Ty {
    fn name(&self) -> String {
        match self {
            Self::Integer(name, _) => (*name).to_owned(),
            Self::Bool => "bool".to_owned(),
            Self::Char => "char".to_owned(),
            Self::Enum(index) => format!("E{index}"),
            Self::Optional(inner) => format!("Option<{}>", inner.name()),
        }
    }
}

impl Generator {
    fn below(&mut self, limit: usize) -> usize {
        self.random.u32(..limit as u32) as usize
    }

    fn ty(&mut self) -> Ty {
        let (next, earlier) = (self.enums.len(), self.enums.len() % FAMILY);
        match self.below(10) {
            0 | 1 => Ty::Bool,
            2 => Ty::Char,
            3..6 if earlier > 0 => Ty::Enum(next - 1 - self.below(earlier)),
            6 => Ty::Optional(Box::new(self.ty())),
            _ => {
                let (name, bits) = INTEGERS[self.below(INTEGERS.len())];
                Ty::Integer(name, bits)
            }
        }
    }

    /// Declares one more enum. Most variants have no fields, which lets rustc use a niche.
    fn declare(&mut self) -> String {
        let mut variants = Vec::new();
        for _ in 0..1 + self.below(5) {
            let count = if variants.is_empty() || self.below(3) == 0 {
                1 + self.below(3)
            } else {
                0
            };
            variants.push(Vec::from_iter((0..count).map(|_| self.ty())));
        }
        self.random.shuffle(&mut variants);
        let (repr, first) = [
            ("", 0),
            ("", 0),
            ("", 0),
            ("#[repr(i16)] ", -2),
            ("#[repr(u8)] ", 126),
            ("#[repr(C)] ", 0),
        ][self.below(6)];
        let variant = |(index, fields): (usize, &Vec<Ty>)| {
            let fields = Vec::from_iter(
                fields
                    .iter()
                    .enumerate()
                    .map(|(index, ty)| format!("f{index}: {}", ty.name())),
            );
            format!(
                "V{index} {{ {} }}{}",
                fields.join(", "),
                if index == 0 && first != 0 {
                    format!(" = {first}")
                } else {
                    String::new()
                }
            )
        };
        let body = Vec::from_iter(variants.iter().enumerate().map(variant)).join(", ");
        self.enums.push(variants);
        format!("{repr}pub enum E{} {{ {body} }}", self.enums.len() - 1)
    }

    /// A value of `ty`, as Rust and as JSON.
    fn value(&mut self, ty: &Ty) -> (String, Value) {
        let same = |value: Value| (value.to_string(), value);
        match ty {
            Ty::Integer(name, bits) if name.starts_with('i') => {
                same((self.random.i64(..) >> (64 - bits)).into())
            }
            Ty::Integer(_, bits) => same((self.random.u64(..) >> (64 - bits)).into()),
            Ty::Bool => same(self.random.bool().into()),
            Ty::Char => {
                let code = u32::from(self.random.char(..));
                (format!("'\\u{{{code:x}}}'"), code.into())
            }
            Ty::Optional(_) if self.below(3) == 0 => ("None".to_owned(), json!({"None": {}})),
            Ty::Optional(inner) => {
                let (code, value) = self.value(inner);
                (format!("Some({code})"), json!({"Some": {"__0": value}}))
            }
            &Ty::Enum(index) => {
                let variant = self.below(self.enums[index].len());
                let (code, fields) = self.fields(&self.enums[index][variant].clone());
                (
                    format!("E{index}::V{variant} {{ {code} }}"),
                    json!({format!("V{variant}"): fields}),
                )
            }
        }
    }

    fn fields(&mut self, types: &[Ty]) -> (String, Map<String, Value>) {
        let (mut code, mut fields) = (Vec::new(), Map::new());
        for (index, ty) in types.iter().enumerate() {
            let (text, value) = self.value(ty);
            code.push(format!("f{index}: {text}"));
            fields.insert(format!("f{index}"), value);
        }
        (code.join(", "), fields)
    }
}

/// gdb finds no variant for some negative tags, and gives an empty object then.
fn covers(ours: &Value, gdb: &Value) -> bool {
    gdb.as_object().map_or(ours == gdb, |fields| {
        fields
            .iter()
            .all(|(name, it)| ours.get(name).is_some_and(|ours| covers(ours, it)))
    })
}

pub(super) fn check(work: &Path, system: System, seed: u64, count: usize) -> Result<()> {
    let (mut generator, mut source) = (
        Generator {
            random: Rng::with_seed(seed),
            enums: Vec::new(),
        },
        "#![no_std]\n".to_owned(),
    );
    (0..count).try_for_each(|_| writeln!(source, "{}", generator.declare()))?;
    let types = Vec::from_iter((0..3 * count).map(|index| Ty::Enum(index / 3)));
    let declared = Vec::from_iter(
        types
            .iter()
            .enumerate()
            .map(|(index, ty)| format!("pub f{index}: {}", ty.name())),
    );
    let (code, expected) = generator.fields(&types);
    writeln!(
        source,
        "pub struct All {{ {} }}\n#[unsafe(no_mangle)] pub static mut ALL: All = All {{ {code} }};",
        declared.join(", ")
    )?;
    writeln!(
        source,
        "#[unsafe(no_mangle)] pub extern \"C\" fn fill() -> *mut All {{ &raw mut ALL }}"
    )?;
    fs::write(work.join("world.rs"), source)?;
    let mut rustc = if system == System::Windows {
        Command::new(tools::cross_rust()?.join("bin/rustc"))
    } else {
        Command::new("rustc")
    };
    rustc.args((system == System::Windows).then(|| format!("--target={}", Arch::X64.triple())));
    rustc.args([
        "world.rs",
        "--edition=2024",
        "--crate-type=lib",
        "--emit=obj=world.obj",
        "-g",
        "-Awarnings",
        "-Cpanic=abort",
    ]);
    rustc
        .args(["-Cdebug-assertions=off", "-Ccodegen-units=1"])
        .current_dir(work)
        .read()?;

    let dumped = system.dump(work)?;
    let mut witnesses = vec![("the generator", Value::from(expected))];
    if system == System::Linux {
        let output = dumped.ask_gdb("world::ALL")?;
        witnesses.push((
            "gdb",
            serde_json::from_str(
                output
                    .rsplit_once("\n= ")
                    .context("gdb printed no value")?
                    .1,
            )?,
        ));
    }
    let ours = dumped.read("ALL", 0)?;
    for (witness, expected) in witnesses {
        let fields = expected
            .as_object()
            .filter(|fields| fields.len() == types.len())
            .context("a value is missing")?;
        fields.iter().try_for_each(|(name, wanted)| {
            let agrees = if witness == "gdb" {
                covers(&ours[name], wanted)
            } else {
                ours[name] == *wanted
            };
            ensure!(
                agrees,
                "{name}: {witness} has {wanted}, and we have {}",
                ours[name]
            );
            Ok(())
        })?;
        println!(
            "{count} generated Rust enums on {system:?}: {} values agree with {witness}",
            types.len()
        );
    }
    Ok(())
}
