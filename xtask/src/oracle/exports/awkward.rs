//! A dump of what no compiler writes: hostile names, seeded overlaps at any offset, and a long chain of bases.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;
use serde_json::{Value, json};

use crate::process::Run;
use crate::tools;

#[rustfmt::skip]
const NAMES: &[&str] = &[
    "", " ", "_", "__", "*/ boom /*", "a\nb", "a\r#error", "\x1b[2J", "ends\\", "ends\\ ", "ends??/", "\u{202e}x",
    "a\u{85}b\u{2028}c", "Größe", "\"", "9lives", "a.b", "a::b", "a_b", "a_b_2", "a!b", "</script>", "r#fn", "@class",
    "<x>k__BackingField", "x", "get_x", "set_x", "_unknown_0x0", "_pad_0x1", "_bits_0x0", "union_0x0", "struct_0x0",
    "vfptr", "first", "origin", "struct", "struct_", "int", "_Bool", "__int64", "__asm", "__LINE__", "__declspec",
    "__attribute__", "_Pragma", "defined", "class", "new", "this", "size_t", "uint8_t", "offsetof", "assert",
    "FIELDMODEL_SIZE", "type", "field", "self", "Self", "crate", "fn", "gen", "union", "u8", "bool", "core", "Option",
    "None", "Clone", "Copy", "Debug", "Sized", "Ptr32", "c_void", "size_of", "value", "f", "other", "clone", "T",
    "string", "object", "record", "var", "nint", "file", "get", "set", "global", "unmanaged", "__arglist", "value__",
    "Equals", "Finalize", "System", "Unsafe", "CharSet", "LayoutKind", "FieldOffset", "InlineArrayAttribute", "Array3",
    "LayoutChecks", "Size", "Field", "Verify", "Part0", "line", "checks", "pointer", "array", "void", "unsigned long",
];

const PRIMITIVES: [(&str, &str, u64); 11] = [
    ("#i8", "signed", 1),
    ("#u8", "unsigned", 1),
    ("#i16", "signed", 2),
    ("#u16", "unsigned", 2),
    ("#i32", "signed", 4),
    ("#u32", "unsigned", 4),
    ("#i64", "signed", 8),
    ("#u64", "unsigned", 8),
    ("#bool", "bool", 1),
    ("#wide", "char", 2),
    ("#f64", "float", 8),
];

/// The first so many of [`PRIMITIVES`] can hold bit fields.
const INTEGERS: usize = 8;

const SEEDED_TYPES: usize = 300;

/// The links of a chain of bases, and the fields of each: more in all than are copied into derived types.
const CHAIN: (u64, u64) = (8, 49);

pub(super) fn write(work: &Path) -> Result<PathBuf> {
    let mut lines = Vec::new();
    hostile_names(&mut lines);
    macro_names(work, &mut lines)?;
    seeded_layouts(&mut lines);
    let (links, each) = CHAIN;
    for link in 0..links {
        let fields = (link * each..(link + 1) * each)
            .map(|at| json!({"name": format!("f{}", at % 200), "type": "#u8", "offset": 8 + at}));
        let end = 8 + (link + 1) * each;
        let mut line = record(
            &format!("Link{link}"),
            end.next_multiple_of(8),
            fields.collect(),
        );
        line["base_size"] = json!(end);
        match link {
            0 => line["fields"] = json!([{"name": "wide", "type": "#u64", "offset": 0}]),
            _ => line["bases"] = json!([{"type": format!("Link{}", link - 1), "offset": 0}]),
        }
        lines.push(line);
    }
    let header = json!({
        "fieldmodel_dump": 1, "format": "codeview", "target": "x64", "primitives": PRIMITIVES, "lines": lines.len(),
    });
    let path = work.join("awkward.jsonl");
    fs::write(
        &path,
        [header]
            .iter()
            .chain(&lines)
            .map(|line| format!("{line}\n"))
            .collect::<String>(),
    )?;
    Ok(path)
}

fn record(name: &str, size: u64, fields: Vec<Value>) -> Value {
    json!({"name": name, "kind": "struct", "layout": "recorded", "size": size, "fields": fields})
}

fn enumeration(name: &str, underlying: &str, enumerators: Vec<Value>) -> Value {
    json!({"name": name, "kind": "enum", "layout": "recorded", "underlying": underlying, "enumerators": enumerators})
}

/// Each name as a type, a field of that type, a bit field and an enumerator.
fn hostile_names(lines: &mut Vec<Value>) {
    let long = "long".repeat(2000);
    let names = || (0u64..).zip(NAMES.iter().copied().chain([&*long]));
    for (at, name) in names() {
        let fields = vec![
            json!({"name": name, "type": "#i32", "offset": 0, "bit_offset": 3, "bit_size": 5}),
            json!({"name": name, "shape": {"array": "#wide", "count": 2}, "offset": 4}),
        ];
        lines.push(match at % 2 {
            0 => record(name, 8, fields),
            _ => enumeration(name, "#i64", vec![json!({"name": name, "value": i64::MIN})]),
        });
        let mut twin = match at % 2 {
            0 => enumeration(name, "#u32", vec![json!({"name": name, "value": u32::MAX})]),
            _ => record(
                name,
                8,
                vec![json!({"name": name, "type": "#u64", "offset": 0})],
            ),
        };
        twin["copy"] = json!(1);
        lines.push(twin);
    }
    // Members that hide their own types from C++, or have their owner's name inside an anonymous union.
    lines.extend(
        [("Small", "#u8"), ("Plain", "#i32")]
            .map(|(name, ty)| enumeration(name, ty, vec![json!({"name": ty, "value": 1})])),
    );
    let fields = [
        ("Plain", "Plain", 0),
        ("plain", "Plain", 4),
        ("Small", "Small", 8),
        ("Hiding", "Small", 8),
    ];
    lines.push(record(
        "Hiding",
        12,
        fields
            .map(|(name, ty, at)| json!({"name": name, "type": ty, "offset": at}))
            .into(),
    ));
    let count = names().count() as u64;
    let holding = names().map(|(at, name)| json!({"name": name, "type": name, "offset": 8 * at}));
    lines.push(record("Fields", 8 * count, holding.collect()));
    let bits =
        names().map(|(at, name)| json!({"name": name, "type": "#u8", "offset": at, "bit_offset": 1, "bit_size": 2}));
    lines.push(record("Bits", count, bits.collect()));
    lines.push(enumeration(
        "Values",
        "#i32",
        names()
            .map(|(at, name)| json!({"name": name, "value": at}))
            .collect(),
    ));
}

/// Every macro that the header's own includes bring, as a field and as an enumerator.
fn macro_names(work: &Path, lines: &mut Vec<Value>) -> Result<()> {
    let source = work.join("macros.c");
    fs::write(
        &source,
        "#include <stdbool.h>\n#include <stddef.h>\n#include <stdint.h>\n",
    )?;
    let mut names = std::collections::BTreeSet::new();
    for flags in [
        &[][..],
        &["-xc++"],
        &["-ffreestanding", "--target=x86_64-pc-windows-msvc"],
    ] {
        let macros = tools::llvm("clang")?
            .args(flags)
            .args(["-dM", "-E"])
            .arg(&source)
            .read()?;
        names.extend(
            macros
                .lines()
                .filter_map(|line| line.split([' ', '(']).nth(1))
                .map(str::to_owned),
        );
    }
    let each = || (0u64..).zip(&names);
    let fields = each().map(|(at, name)| json!({"name": name, "type": "#u8", "offset": at}));
    lines.push(record("MacroFields", names.len() as u64, fields.collect()));
    let values = each().filter(|(_, name)| !NAMES.contains(&name.as_str()));
    lines.push(enumeration(
        "Macros",
        "#i32",
        values
            .map(|(at, name)| json!({"name": name, "value": at}))
            .collect(),
    ));
    Ok(())
}

fn seeded_layouts(lines: &mut Vec<Value>) {
    let mut random = fastrand::Rng::with_seed(8);
    let mut held: Vec<(String, u64)> = PRIMITIVES
        .iter()
        .map(|&(name, _, size)| (name.to_owned(), size))
        .collect();
    let mut structs = Vec::new();
    for number in 0..SEEDED_TYPES {
        let (is_tidy, is_union) = (random.bool(), random.u8(..6) == 0);
        let (mut fields, mut bases, mut end) = (Vec::new(), Vec::new(), 0u64);
        if let Some((base, size)) = random
            .choice(&structs)
            .filter(|_| !is_union && random.u8(..3) == 0)
        {
            bases.push(json!({"type": base, "offset": 0}));
            end = *size;
        }
        for at in 0..random.u8(1..8) {
            let mut field = json!({"name": format!("m{at}")});
            let (name, mut size) =
                held[random.usize(..held.len().min(random.clone().usize(8..200)))].clone();
            match random.u8(..8) {
                0 | 1 => {
                    let (name, _, unit) = PRIMITIVES[random.usize(..INTEGERS)];
                    let first = random.u64(..8 * unit);
                    let width = random.u64(1..=8 * unit - first);
                    (field["type"], field["bit_offset"], field["bit_size"]) =
                        (json!(name), json!(first), json!(width));
                    size = unit;
                }
                2 => {
                    let count = random.u64(..4);
                    field["shape"] = json!({"array": name, "count": count});
                    size *= count;
                }
                3 => (field["shape"], size) = (json!({"pointer": name, "size": 8}), 8),
                _ => field["type"] = json!(name),
            }
            let offset = if random.u8(..3) == 0 {
                random.u64(..=end)
            } else {
                end + random.u64(..3)
            };
            let offset = if is_tidy {
                offset.next_multiple_of(size.clamp(1, 8).next_power_of_two())
            } else {
                offset
            };
            field["offset"] = json!(offset);
            end = end.max(offset + size);
            fields.push(field);
        }
        let (name, size) = (
            format!("Seeded{number}"),
            end.max(1).next_multiple_of(if is_tidy { 16 } else { 1 }),
        );
        let mut line = record(&name, size, fields);
        line["bases"] = json!(bases);
        if is_union {
            line["kind"] = json!("union");
        } else if size < 200 {
            structs.push((name.clone(), size));
        }
        if is_tidy && random.u8(..4) == 0 {
            line["alignment"] = json!(16);
        }
        held.extend((size < 200).then_some((name, size)));
        lines.push(line);
    }
}
