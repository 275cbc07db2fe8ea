//! Sizes, offsets, alignments, reordered sizes and initial values on every processor, against the compiler's own.

mod source;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use field_model::{Definition, Graph, Member, MemberFlags, MemberKind, Shape};
use serde_json::Value;

use self::source::{Expected, FACTS_MARK, Facts, Record, RecordFacts, Source, VALUES_MARK};
use super::score::Score;
use crate::process::Run;
use crate::{fieldmodel, tools};

/// A triple for each back end of clang 19, and for each system that lays scalars out in its own way. It can write no
/// object for nvptx, r600, xcore or xtensa.
const CLANG_TARGETS: [&str; 51] = [
    "aarch64-linux-gnu",
    "aarch64_be-linux-gnu",
    "aarch64-linux-android29",
    "aarch64-windows-gnu",
    "arm64-apple-macos12",
    "arm64_32-apple-watchos",
    "amdgcn-amd-amdhsa",
    "arm-linux-gnueabihf",
    "armeb-linux-gnueabi",
    "armv7-apple-ios9",
    "armv7k-apple-watchos",
    "armv7-linux-androideabi29",
    "armv7-windows-gnu",
    "thumbv7em-none-eabi",
    "thumbebv7m-none-eabi",
    "avr",
    "bpfeb",
    "bpfel",
    "hexagon",
    "i386-linux-gnu",
    "i386-elfiamcu",
    "i386-apple-macos10.13",
    "i686-linux-android29",
    "i686-windows-gnu",
    "lanai",
    "loongarch32",
    "loongarch64",
    "m68k-linux-gnu",
    "mips-linux-gnu",
    "mipsel-linux-gnu",
    "mips64-linux-gnuabi64",
    "mips64el-linux-gnuabin32",
    "msp430",
    "powerpc-linux-gnu",
    "powerpcle-linux-gnu",
    "powerpc64-linux-gnu",
    "powerpc64le-linux-gnu",
    "riscv32",
    "riscv64",
    "s390x-linux-gnu",
    "sparc",
    "sparcel",
    "sparcv9",
    "ve",
    "wasm32",
    "wasm64",
    "x86_64-linux-gnu",
    "x86_64-linux-gnux32",
    "x86_64-linux-android29",
    "x86_64-apple-macos12",
    "x86_64-windows-gnu",
];

/// GCC with its flags. Those that are not installed are left out, and named.
const GCC_TARGETS: [&str; 9] = [
    "x86_64-linux-gnu-gcc",
    "x86_64-linux-gnu-gcc -m32",
    "x86_64-linux-gnu-gcc -m32 -malign-double",
    "x86_64-linux-gnu-gcc -funsigned-char -mlong-double-128",
    "aarch64-linux-gnu-gcc",
    "arm-linux-gnueabihf-gcc",
    "s390x-linux-gnu-gcc",
    "xtensa-lx106-elf-gcc",
    "avr-gcc -mmcu=atmega2560",
];

#[derive(Default)]
struct Scores {
    sizes: Score,
    offsets: Score,
    alignments: Score,
    reordered: Score,
    values: Score,
}

impl Scores {
    fn each(&mut self) -> [(&str, &mut Score); 5] {
        [
            ("sizes", &mut self.sizes),
            ("offsets", &mut self.offsets),
            ("alignments", &mut self.alignments),
            ("reordered sizes", &mut self.reordered),
            ("values", &mut self.values),
        ]
    }

    fn summary(&mut self) -> String {
        self.each()
            .map(|(what, score)| format!("{what} {score}"))
            .join("; ")
    }
}

/// One compiler, for one target and one language.
struct Build<'a> {
    target: &'a str,
    is_cpp: bool,
    work: &'a Path,
}

pub(super) fn check(work: &Path, structs: usize, only: &str) -> Result<()> {
    let mut total = Scores::default();
    for (seed, target) in (0..).zip(CLANG_TARGETS.into_iter().chain(GCC_TARGETS)) {
        if !target.starts_with(only) {
            continue;
        }
        let gcc = target
            .split(' ')
            .next()
            .filter(|_| GCC_TARGETS.contains(&target));
        if gcc.is_some_and(|program| tools::on_path(program).is_none()) {
            println!("{target}: left out, as it is not installed");
            continue;
        }
        let mut scores = Scores::default();
        // GCC's cross compilers often come without C++, and clang has none for Intel's microcontrollers.
        let has_cpp = gcc.is_none() && !target.ends_with("iamcu");
        for is_cpp in [false, true].into_iter().take(1 + usize::from(has_cpp)) {
            let source = Source::generate(2 * seed + u64::from(is_cpp), structs, is_cpp);
            Build {
                target,
                is_cpp,
                work,
            }
            .compare(&source, &mut scores)
            .with_context(|| target.to_owned())?;
        }
        println!("{target}: {}", scores.summary());
        for ((_, sum), (_, score)) in total.each().into_iter().zip(scores.each()) {
            sum.add(score);
        }
    }
    println!("in all: {}", total.summary());
    for (what, score) in total.each() {
        score.require_right(what)?;
    }
    Ok(())
}

impl Build<'_> {
    fn compile(&self, text: &str, name: &str) -> Result<PathBuf> {
        let source = self
            .work
            .join(name)
            .with_extension(if self.is_cpp { "cpp" } else { "c" });
        let object = source.with_extension("o");
        fs::write(&source, text)?;
        let mut compiler;
        if GCC_TARGETS.contains(&self.target) {
            let mut words = self.target.split(' ');
            compiler = Command::new(words.next().unwrap_or_default());
            compiler.args(words).arg("-std=gnu11");
        } else {
            compiler = tools::llvm("clang")?;
            compiler.args([
                "-target",
                self.target,
                "-nogpulib",
                "-fstandalone-debug",
                "-fno-rtti",
                "-fno-exceptions",
            ]);
            compiler.arg(if self.is_cpp {
                "-std=gnu++20"
            } else {
                "-std=gnu11"
            });
        }
        // Only DWARF 5 records `_Atomic`.
        compiler
            .args(["-gdwarf-5", "-w", "-c", "-o"])
            .arg(&object)
            .arg(source)
            .read()?;
        Ok(object)
    }

    fn compare(&self, source: &Source, scores: &mut Scores) -> Result<()> {
        let object = self.compile(&source.program(), "program")?;
        let facts = source.facts(stated_numbers(&object)?.into_iter());
        let graph = field_model::open(&object)?.graph()?;
        ensure!(
            graph.losses().next().is_none(),
            "{:?}",
            graph.losses().next()
        );
        for (record, facts) in source.records.iter().zip(&facts.records) {
            compare_layout(definition(&graph, record)?, record, facts, scores);
        }
        self.compare_orders(source, &graph, &facts, &mut scores.reordered)?;

        let start = position(&fs::read(&object)?, VALUES_MARK)?.to_string();
        let mut read = fieldmodel::command()?;
        read.arg("read")
            .arg(&object)
            .args(["Values", "--format", "json", "--base", "0", "--at", &start]);
        let values: Value = serde_json::from_str(&read.arg("--from").arg(&object).read()?)?;
        for record in source.records.iter().filter(|record| record.is_plain()) {
            compare_values(
                source,
                &facts,
                record,
                &values[format!("v{}", record.name)],
                &mut scores.values,
            );
        }
        Ok(())
    }

    /// The compiler lays out each order that fieldmodel gives, and also the fields by falling alignment, which must
    /// not be smaller.
    fn compare_orders(
        &self,
        source: &Source,
        graph: &Graph,
        facts: &Facts,
        score: &mut Score,
    ) -> Result<()> {
        let (mut orders, mut promised) = (Vec::new(), Vec::new());
        for (index, record) in source.records.iter().enumerate() {
            let reordered = definition(graph, record)?.reordered();
            let Some(reordered) = reordered
                .ok()
                .filter(|order| order.assumptions().is_empty())
            else {
                score.count_unknown();
                continue;
            };
            let fields = reordered
                .members()
                .filter(|(_, member)| member.kind() == MemberKind::Field);
            let order = fields.filter_map(|(_, member)| {
                record.fields.iter().position(|it| it.name == member.name())
            });
            orders.push((index, order.collect()));
            let mut by_alignment = Vec::from_iter(0..record.fields.len());
            let fields = &facts.records[index].fields;
            // Bit fields move only as a run.
            if fields.iter().all(Option::is_some) {
                by_alignment.sort_by_key(|&at| {
                    std::cmp::Reverse(fields[at].map(|[_, _, alignment]| alignment))
                });
            }
            orders.push((index, by_alignment));
            // Sorting by alignment keeps neither a parent first nor a group together.
            let is_free = reordered.parent().is_none() && reordered.group_starts().is_empty();
            promised.push((record, reordered.size(), is_free));
        }
        let sizes = stated_numbers(&self.compile(&source.reordered(&orders), "reordered")?)?;
        for ((record, size, is_free), pair) in promised.into_iter().zip(sizes.chunks_exact(2)) {
            let is_right = size == pair[0] && (!is_free || size <= pair[1]);
            score.count(
                is_right,
                format_args!("{} reordered: {size}, against {pair:?}", record.name),
            );
        }
        Ok(())
    }
}

fn definition<'g>(graph: &'g Graph, record: &Record) -> Result<Definition<'g>> {
    graph
        .types()
        .find(|ty| ty.name() == record.name)
        .with_context(|| format!("{} is missing", record.name))
}

fn position(bytes: &[u8], mark: &str) -> Result<usize> {
    let found = bytes
        .windows(mark.len())
        .position(|window| window == mark.as_bytes());
    found.with_context(|| format!("the object lacks `{mark}`"))
}

/// The numbers that follow the mark of the facts, and whatever comes after them.
fn stated_numbers(object: &Path) -> Result<Vec<u64>> {
    let bytes = fs::read(object)?;
    let start = position(&bytes, FACTS_MARK)? + FACTS_MARK.len() + 1;
    Ok(bytes[start..]
        .chunks_exact(2)
        .map(|pair| u16::from_le_bytes([pair[0], pair[1]]).into())
        .collect())
}

fn compare_layout(ours: Definition<'_>, record: &Record, facts: &RecordFacts, scores: &mut Scores) {
    scores.sizes.compare(ours.size(), facts.size, &record.name);
    for (field, facts) in record.fields.iter().zip(&facts.fields) {
        let Some([offset, size, alignment]) = *facts else {
            continue;
        };
        let what = format!("{}.{}", record.name, field.name);
        match ours.fields().find(|member| member.name() == field.name) {
            Some(member) => {
                scores.offsets.compare(member.offset(), offset, &what);
                scores.sizes.compare(member.size(), size, &what);
                // These are the numbers, the pointers and the arrays of numbers.
                if matches!(
                    field.expected,
                    Expected::Json(_) | Expected::IfSigned { .. }
                ) {
                    let known = scalar_alignment(member);
                    scores.alignments.compare(known, alignment, &what);
                }
            }
            None => scores
                .offsets
                .count(false, format_args!("{what} is missing")),
        }
    }
}

fn scalar_alignment(member: Member<'_>) -> Option<u64> {
    if member.flags().contains(MemberFlags::UNKNOWN_ALIGNMENT) {
        return None;
    }
    let scalar = match member.ty().storage().shape() {
        Shape::Array { element, .. } => element,
        _ => member.ty(),
    };
    scalar.graph().machine().alignment(scalar.size()?)
}

fn compare_values(
    source: &Source,
    facts: &Facts,
    record: &Record,
    ours: &Value,
    score: &mut Score,
) {
    for (at, field) in record.fields.iter().enumerate() {
        let (value, what) = (
            &ours[&field.name],
            format!("{}.{}", record.name, field.name),
        );
        let expected = match &field.expected {
            Expected::Nothing => continue,
            Expected::Record(index) if ours.get("unknown").is_none() => {
                compare_values(source, facts, &source.records[*index], value, score);
                continue;
            }
            Expected::Record(_) => Value::Null,
            Expected::Json(expected) => expected.clone(),
            &Expected::IfSigned { fact, signed, .. } if facts.signs[fact] => signed.into(),
            &Expected::IfSigned { signed, bits, .. } => {
                let index = source
                    .records
                    .iter()
                    .position(|it| it.name == record.name)
                    .unwrap_or(0);
                let size = facts.records[index].fields[at].map_or(0, |[_, size, _]| size as u32);
                ((1 << bits.unwrap_or(8 * size)) + signed).into()
            }
        };
        // A number whose form is not known is given as a list of bytes.
        let is_bytes = value.is_array() && !expected.is_array();
        let is_unknown =
            is_bytes || value.get("unknown").is_some() || ours.get("unknown").is_some();
        score.compare(Some(value).filter(|_| !is_unknown), &expected, &what);
    }
}
