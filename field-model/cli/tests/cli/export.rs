//! `export`: the four forms against the compilers' and the runtime's own layouts, and under rustc.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
use std::process::Command;

use field_model::codeview_leaf::Pdb;
use field_model::codeview_leaf::write::{MsfWriter, PdbWriter, TypeWriter};
use serde_json::{Value, json};

use crate::harness::{Run, command, fixture, run};
use crate::saved::{field, record};

const SAMPLE: &str = "fixtures/codeview/sample.pdb";
const FORMS: [&str; 4] = ["c", "rust", "csharp", "isf"];

fn export(file: impl AsRef<Path>, form: &str, more: &[&str]) -> Run {
    Run::of(
        command()
            .arg("export")
            .arg(file.as_ref())
            .args(["--to", form])
            .args(more),
    )
}

/// A dump of `types`, which are made of `u8` and of each other, exported.
fn export_types(types: &[Value], form: &str, more: &[&str]) -> Run {
    let header = json!({
        "fieldmodel_dump": 1, "format": "codeview", "target": "x64", "lines": types.len(),
        "primitives": [["u8", "unsigned", 1]],
    });
    let dump: String = [&header]
        .into_iter()
        .chain(types)
        .map(|line| format!("{line}\n"))
        .collect();
    Run::of(
        command()
            .args(["export", "-", "--to", form])
            .args(more)
            .write_stdin(dump),
    )
}

/// What an export says of a type. Bit fields are not among the offsets.
#[derive(Debug, Default)]
struct Claim {
    size: u64,
    offsets: BTreeMap<String, u64>,
}

/// The assertions of a source file, or the entries of a table.
fn claims(form: &str, text: &str) -> BTreeMap<String, Claim> {
    let mut claims = BTreeMap::<String, Claim>::new();
    if form == "isf" {
        let table: Value = serde_json::from_str(text).unwrap();
        for (name, entry) in table["user_types"].as_object().unwrap() {
            let fields = entry["fields"]
                .as_object()
                .unwrap()
                .iter()
                .filter(|(_, it)| it["type"]["kind"] != "bitfield");
            let offsets = fields
                .map(|(name, it)| (name.clone(), it["offset"].as_u64().unwrap()))
                .collect();
            claims.insert(
                name.clone(),
                Claim {
                    size: entry["size"].as_u64().unwrap(),
                    offsets,
                },
            );
        }
        return claims;
    }
    for line in text.lines() {
        let words = line
            .split(|c: char| !c.is_alphanumeric() && c != '_')
            .filter(|word| !word.is_empty());
        match words.collect::<Vec<_>>()[..] {
            ["FIELDMODEL_SIZE", name, size]
            | ["assert", "size_of", name, size]
            | ["Size", "sizeof", name, size] => {
                claims.entry(name.to_owned()).or_default().size = size.parse().unwrap();
            }
            ["FIELDMODEL_FIELD", name, field, offset, _]
            | ["assert", "offset_of", name, .., field, offset]
            | ["Field", name, "origin", field, offset, ..]
            | [
                "Field",
                "global",
                _,
                _,
                _,
                "Unsafe",
                "AsPointer",
                "ref",
                name,
                "origin",
                field,
                offset,
                ..,
            ] => {
                let Some(offset) = offset.strip_prefix("0x") else {
                    continue;
                };
                let offset = u64::from_str_radix(offset, 16).unwrap();
                claims
                    .entry(name.to_owned())
                    .or_default()
                    .offsets
                    .insert(field.to_owned(), offset);
            }
            _ => {}
        }
    }
    claims
}

/// Has rustc build `main` with `module` as `types`, and runs it.
#[track_caller]
fn run_rust(module: &str, main: &str) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("types.rs"), module).unwrap();
    fs::write(
        folder.path().join("main.rs"),
        format!("mod types;\nfn main() {{ {main} }}"),
    )
    .unwrap();
    let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or_else(|| "rustc".into()));
    rustc
        .args(["--edition=2024", "--deny=warnings", "--out-dir"])
        .arg(folder.path())
        .arg(folder.path().join("main.rs"));
    for mut step in [rustc, Command::new(folder.path().join("main"))] {
        let output = step.output().unwrap();
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
    }
}

/// clang's layouts: for each class, its facts as lists of words, such as `field m1 64` (in bits) or `base C0 8`.
type Classes<'a> = BTreeMap<&'a str, Vec<Vec<&'a str>>>;

/// The plain fields of `class` and of its bases, were it at `start`.
fn flat_fields<'a>(
    classes: &Classes<'a>,
    class: &str,
    start: u64,
    whole: bool,
    found: &mut Vec<(&'a str, u64)>,
) {
    for fact in &classes[class] {
        match fact[..] {
            ["field", name, bits] => found.extend(
                bits.parse::<u64>()
                    .ok()
                    .map(|bits| (name, start + bits / 8)),
            ),
            [kind @ ("base" | "vbase"), base, at] if kind == "base" || whole => {
                flat_fields(
                    classes,
                    base,
                    start + at.parse::<u64>().unwrap(),
                    false,
                    found,
                );
            }
            _ => {}
        }
    }
}

#[test]
fn flattened_classes_have_the_offsets_that_clang_gave_them() {
    for (arch, form) in ["x64", "x86"]
        .into_iter()
        .flat_map(|arch| FORMS.map(|form| (arch, form)))
    {
        let witness =
            fs::read_to_string(fixture(&format!("codeview/classes-{arch}.clang.txt"))).unwrap();
        let lines = witness.lines().filter_map(|line| line.split_once("; "));
        let classes: Classes<'_> = lines
            .map(|(name, facts)| {
                (
                    name,
                    facts
                        .split("; ")
                        .map(|it| it.split(' ').collect())
                        .collect(),
                )
            })
            .collect();
        let output = export(fixture(&format!("codeview/classes-{arch}.pdb")), form, &[])
            .exits(0)
            .stdout;
        let (claims, mut checked) = (claims(form, &output), 0);
        for (&class, facts) in classes.iter().filter(|(name, _)| !name.contains("::")) {
            let claim = &claims[class];
            assert!(
                facts.contains(&vec!["size", &claim.size.to_string()]),
                "{form}, {arch}: the size of {class}"
            );
            let (mut sure, mut all) = (Vec::new(), Vec::new());
            // clang's PDB does not list a virtual base that is a non-virtual base too.
            let is_both = |fact: &Vec<_>| {
                fact[0] == "vbase" && facts.iter().any(|it| it.starts_with(&["base", fact[1]]))
            };
            let is_whole =
                !output.contains(&format!("a part of `{class}`")) && !facts.iter().any(is_both);
            flat_fields(&classes, class, 0, is_whole, &mut sure);
            flat_fields(&classes, class, 0, true, &mut all);
            // An inherited field may have its base's name before its own, and a number after it.
            let is = |exported: &str, name| exported.split('_').any(|word| word == name);
            // A base that is a member holds its fields itself.
            if !claim.offsets.keys().any(|name| name.starts_with("base_")) {
                for (name, offset) in sure {
                    let found = claim
                        .offsets
                        .iter()
                        .any(|(exported, &at)| is(exported, name) && at == offset);
                    assert!(
                        found,
                        "{form}, {arch}: {class} has no {name} at {offset}: {claim:?}"
                    );
                    checked += 1;
                }
            }
            for (exported, &at) in claim
                .offsets
                .iter()
                .filter(|(name, _)| name.starts_with('m'))
            {
                let found = all
                    .iter()
                    .any(|&(name, offset)| is(exported, name) && at == offset);
                assert!(found, "{form}, {arch}: {class}.{exported} is not at {at}");
            }
        }
        assert!(checked > 300, "{checked}");
    }
}

#[test]
fn dotnet_structs_have_the_offsets_that_the_runtime_gave_them() {
    for (view, form) in ["managed", "marshalled"]
        .into_iter()
        .flat_map(|view| FORMS.map(|form| (view, form)))
    {
        let output = export("fixtures/dotnet/Tricky.dll", form, &["--layout", view])
            .exits(0)
            .stdout;
        let (claims, mut checked) = (claims(form, &output), 0);
        for line in fs::read_to_string(fixture(&format!("dotnet/Tricky.{view}.jsonl")))
            .unwrap()
            .lines()
        {
            let witness: Value = serde_json::from_str(line).unwrap();
            let name = witness["name"].as_str().unwrap();
            if witness["kind"] != "struct"
                || name.contains('+')
                || output.contains(&format!("`{name}` is left out"))
            {
                continue;
            }
            let fields = witness["fields"].as_array().unwrap().iter();
            let offsets = fields
                .filter_map(|it| Some((it["name"].as_str()?.to_owned(), it["offset"].as_u64()?)));
            assert_eq!(
                claims[name].offsets,
                offsets.collect(),
                "{form}, {view}: {name}"
            );
            assert_eq!(claims[name].size, witness["size"], "{form}, {view}: {name}");
            checked += 1;
        }
        assert!(checked >= 8, "{checked}");
    }
}

#[test]
fn rustc_agrees_with_every_assertion() {
    let files = [
        "codeview/classes-x64.pdb",
        "codeview/classes-x86.pdb",
        "codeview/enums.pdb",
        "dotnet/Tricky.dll",
    ];
    let module = |(at, file)| {
        format!(
            "pub mod m{at} {{\n{}}}\n",
            export(fixture(file), "rust", &[]).exits(0).stdout
        )
    };
    run_rust(
        &files
            .into_iter()
            .enumerate()
            .map(module)
            .collect::<String>(),
        "",
    );
}

#[test]
fn accessors_reach_the_bits_that_the_source_declares() {
    let types = [
        "BitsInRow",
        "BitsInArm",
        "BitGaps",
        "Mixed",
        "Narrow",
        "Long",
        "Unsigned",
        "Grid",
        "Packed",
    ];
    let module = export("fixtures/codeview/tricky.pdb", "rust", &types)
        .exits(0)
        .stdout;
    let main = "unsafe {
        use std::mem::{transmute, zeroed};
        use types::*;
        let mut row: BitsInRow = zeroed();
        row.set_b(0xff);
        assert_eq!((transmute::<_, u16>(row), row.a(), row.b(), row.c()), (0xfc, 0, 63, 0));
        let arm = BitsInArm { all: 0xab05 };
        assert_eq!((arm.a(), arm.b(), arm.c()), (1, 1, 0xab));
        let mut gaps: BitGaps = zeroed();
        gaps.set_b(-3);
        gaps.set_c(-1);
        assert_eq!((transmute::<_, [u32; 3]>(gaps), gaps.b(), gaps.c()), ([0x500, 1, 0], -3, -1));
        let mut mixed: Mixed = zeroed();
        mixed.set_seen(true);
        assert_eq!((transmute::<_, [u8; 24]>(mixed)[12], mixed.on(), mixed.seen()), (2, false, true));
        assert_eq!((Narrow::Least.0, Long::Least.0, Unsigned::Most.0), (i8::MIN, i64::MIN, u64::MAX));
        assert_eq!((zeroed::<Grid>().cells[2].len(), align_of::<Packed>()), (5, 1));
    }";
    run_rust(&module, main);
}

#[test]
fn a_chosen_type_brings_what_it_holds_and_declares_what_it_points_to() {
    for form in FORMS {
        let output = export(SAMPLE, form, &["Player"])
            .exits(0)
            .prints("Spectator")
            .prints("Item")
            .stdout;
        let claims = claims(form, &output);
        let defined: Vec<_> = claims
            .iter()
            .filter(|(_, it)| !it.offsets.is_empty())
            .map(|(name, _)| name)
            .collect();
        let defined = Vec::from_iter(
            defined
                .into_iter()
                .filter(|name| !name.ends_with("_vtable")),
        );
        assert_eq!(defined, ["Entity", "Player", "Vec3"], "{form}");
    }
}

#[test]
fn a_namespace_is_kept_only_where_it_tells_types_apart() {
    let types = ["App.Native.Point", "App.Native.Size", "App.Drawing.Size"]
        .map(|it| record(it, 1, [field("a", "u8", 0)]));
    let header = json!({"fieldmodel_dump": 1, "format": "ecma335", "lines": 3, "primitives": [["u8", "unsigned", 1]]});
    let names = |form| {
        let dump: String = [&header]
            .into_iter()
            .chain(&types)
            .map(|line| format!("{line}\n"))
            .collect();
        let output = Run::of(
            command()
                .args(["export", "-", "--to", form])
                .write_stdin(dump),
        )
        .exits(0)
        .stdout;
        Vec::from_iter(claims(form, &output).into_keys())
    };
    assert_eq!(names("c"), ["App_Drawing_Size", "App_Native_Size", "Point"]);
    assert_eq!(
        names("isf"),
        ["App.Drawing.Size", "App.Native.Point", "App.Native.Size"]
    );
}

#[test]
fn c_declarators_read_as_in_the_source() {
    export(
        "fixtures/codeview/tricky.pdb",
        "c",
        &["Grid", "Packed", "Steps"],
    )
    .prints("int16_t cells[3][5];")
    .prints("void (*handlers[2])(int32_t, ...);")
    .prints("int32_t (*row)[4];")
    .prints("char rest[0];")
    .prints("#pragma pack(push, 1)\nstruct Packed {")
    .prints("static const Steps All = 0xffffffff;");
}

#[test]
fn no_member_hides_a_type_from_cpp() {
    let small = json!({"name": "Small", "kind": "enum", "layout": "recorded", "underlying": "u8"});
    let fields = [field("Small", "Small", 0), field("Owner", "Small", 0)];
    export_types(&[small, record("Owner", 1, fields)], "c", &[])
        .prints("uint8_t Small;")
        .prints("uint8_t Owner_2;");
}

/// The values are those of `llvm-pdbutil dump -summary -publics -section-headers`.
#[track_caller]
fn assert_is_the_samples(table: &Value) {
    let identity = json!({"GUID": "6C2306BA16E411C64C4C44205044422E", "age": 1, "database": "sample.pdb", "machine_type": 0x8664});
    assert_eq!(table["metadata"]["windows"]["pdb"], identity);
    assert_eq!(
        table["symbols"]["?update@Player@@UEAAXM@Z"]["address"],
        0x1000 + 224
    );
    assert_eq!(table["symbols"]["world"]["address"], 0x3000);
}

#[test]
fn a_table_has_the_identity_and_the_symbols_of_its_pdb() {
    for file in [SAMPLE, "fixtures/codeview/sample.dll"] {
        let table = export(file, "isf", &[]).exits(0).json();
        assert_is_the_samples(&table);
        assert_eq!(
            table["symbols"]["world"]["type"],
            json!({"kind": "struct", "name": "World"})
        );
    }
}

#[test]
fn a_table_keeps_what_takes_no_bytes() {
    let types = [
        record("Unit", 0, []),
        record("Wrapper", 0, [field("value", "Unit", 0)]),
    ];
    let table = export_types(&types, "isf", &[]).exits(0).json();
    assert_eq!(
        table["user_types"]["Wrapper"]["fields"]["value"]["type"],
        json!({"kind": "struct", "name": "Unit"})
    );
}

#[test]
fn a_stripped_pdb_gives_a_table_of_symbols() {
    let whole = fs::read(fixture("codeview/sample.pdb")).unwrap();
    let pdb = Pdb::parse(&whole).unwrap();
    let mut streams: Vec<_> = (0..pdb.stream_count())
        .map(|number| pdb.read_stream(number).unwrap())
        .collect();
    streams[2] = PdbWriter::default()
        .streams(&TypeWriter::new())
        .swap_remove(4);
    // The flags of the DBI stream.
    streams[3].as_mut().unwrap()[56] |= 2;
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sample.pdb");
    fs::write(&path, MsfWriter::default().write(&streams).unwrap()).unwrap();

    let table = export(&path, "isf", &[])
        .exits(0)
        .complains("the table has only symbols")
        .json();
    assert_is_the_samples(&table);
    assert_eq!(table["user_types"], json!({}));
    export(&path, "c", &[]).exits(2).complains("stripped");
}

#[test]
fn a_table_without_symbols_says_so() {
    let table = export("fixtures/codeview/sample.obj", "isf", &[])
        .exits(0)
        .complains("the table has no symbols")
        .json();
    assert_eq!(table["symbols"], json!({}));
}

#[test]
fn what_has_no_layout_is_refused_with_the_reason() {
    for form in FORMS {
        export("fixtures/nano/v1/App.pe", form, &[])
            .exits(2)
            .complains("slots and no byte layout");
        export("fixtures/dotnet/Tricky.dll", form, &["WithDate"])
            .exits(2)
            .complains("hint: --ref");
        export(SAMPLE, form, &["Plyer"])
            .exits(1)
            .complains("`Player`");
        let why = "`WithDate` is left out: field `C`: `System.DateTime`";
        export("fixtures/dotnet/Tricky.dll", form, &["WithDate", "Plain"])
            .exits(0)
            .complains(why)
            .prints(why);
    }
    run(["export", SAMPLE]).exits(2).complains("--to");
}

#[test]
fn a_member_without_a_place_costs_only_itself() {
    let lost = json!({"name": "lost", "type": "u8", "unknown": "the file does not say"});
    let types = [
        record("Part", 4, [field("kept", "u8", 1), lost]),
        record("Holder", 4, [field("part", "Part", 0)]),
    ];
    let why = "the offset of `lost` is unknown: the file does not say";
    for form in FORMS {
        let claims = claims(
            form,
            &export_types(&types, form, &[])
                .exits(0)
                .complains(why)
                .prints(why)
                .stdout,
        );
        assert_eq!(
            (claims["Part"].size, &claims["Part"].offsets),
            (4, &[("kept".to_owned(), 1)].into())
        );
    }
    export_types(&types, "c", &[])
        .prints("uint8_t _unknown_0x2[2];")
        .prints("struct Part part;");
}

#[test]
fn impossible_layouts_are_left_out() {
    let types = [
        record("Fine", 1, [field("a", "u8", 0)]),
        record("Loop", 1, [field("again", "Loop", 0)]),
        record("Short", 1, [field("a", "u8", 1)]),
        record(
            "Bits",
            1,
            [json!({"name": "a", "type": "u8", "offset": 0, "bit_offset": 7, "bit_size": 2})],
        ),
        record("Vast", u64::MAX, []),
        record("Holder", 1, [field("short", "Short", 0)]),
    ];
    for form in FORMS {
        let run = export_types(&types, form, &[])
            .exits(0)
            .complains("`Loop` is left out: it holds itself");
        let run = run
            .complains("`a` ends at byte 2")
            .complains("not those of an integer")
            .complains("this form allows");
        assert_eq!(
            Vec::from_iter(claims(form, &run.stdout).into_keys()),
            ["Fine", "Holder"],
            "{form}"
        );
    }
}

#[test]
fn hostile_names_stay_text_and_become_unique_identifiers() {
    let mut bytes = fs::read(fixture("codeview/sample.pdb")).unwrap();
    let renames: [(&str, &[u8]); 9] = [
        ("alive", b"*/\n#x"),
        ("health", b"\x1b[2J\r\\"),
        ("weapon", b"\xff\xfe\xc0??/"),
        ("online", b"struct"),
        ("target", b"struct"),
        ("ammo", b"self"),
        ("crouching", b"set_level"),
        ("Vec3", b"Item"),
        ("Blue", b"\xe2\x80\xae!"),
    ];
    for (old, new) in renames {
        let old = format!("{old}\0");
        let places: Vec<_> = (0..bytes.len())
            .filter(|&at| bytes[at..].starts_with(old.as_bytes()))
            .collect();
        assert!(!places.is_empty(), "{old}");
        places
            .into_iter()
            .for_each(|at| bytes[at..][..new.len()].copy_from_slice(new));
    }
    for form in FORMS {
        let output = Run::of(
            command()
                .args(["export", "-", "--to", form])
                .write_stdin(bytes.clone()),
        )
        .exits(0)
        .stdout;
        assert!(
            !output.contains(|c: char| c.is_control() && c != '\n' || c == '\u{202e}'),
            "{form}"
        );
        let claims = claims(form, &output);
        let offsets: BTreeSet<_> = claims["Player"].offsets.values().copied().collect();
        // As in sample.expected.jsonl. Two fields are at 64.
        assert!(
            offsets.is_superset(&[24, 32, 40, 48, 56, 64, 72].into()),
            "{form}: {offsets:?}"
        );
        assert_eq!(
            claims["Player"]
                .offsets
                .values()
                .filter(|&&offset| offset == 64)
                .count(),
            2,
            "{form}"
        );
        assert_eq!(
            BTreeSet::from([claims["Item"].size, claims["Item_2"].size]),
            [12, 32].into(),
            "{form}"
        );
        if form != "isf" {
            for (code, comment) in output
                .lines()
                .map(|line| line.split_once("//").unwrap_or((line, "")))
            {
                assert!(
                    code.is_ascii() && !code.contains("*/") && !code.contains("#x"),
                    "{form}: {code}"
                );
                assert!(
                    !comment.ends_with('\\') && !comment.ends_with("??/"),
                    "{form}: {comment}"
                );
            }
        }
        if form == "rust" {
            run_rust(&output, "");
        }
    }
}

/// `count` types, or one with `count` fields.
fn hard_shape(shape: &str, count: u64) -> Vec<Value> {
    let name = |at: u64| format!("T{at:05}");
    let derived = |at, size, offsets: &[u64], fields: Vec<Value>| {
        let mut line = record(name(at), size, fields);
        line["bases"] = offsets
            .iter()
            .map(|offset| json!({"type": name(at - 1), "offset": offset}))
            .collect();
        line
    };
    let rest = (1..count).map(|at| match shape {
        "nested" => record(name(at), 1, [field("inner", &name(at - 1), 0)]),
        "bases" => derived(at, at + 1, &[0], vec![field("same", "u8", at)]),
        "diamonds" => derived(at, 1, &[0, 0], Vec::new()),
        _ => {
            json!({"name": name(0), "copy": at, "kind": "struct", "layout": "recorded", "size": 1})
        }
    });
    match shape {
        "wide" => vec![record(
            "Wide",
            count,
            (0..count).map(|at| field("same", "u8", at)),
        )],
        "overlaps" => vec![record(
            "Wide",
            count,
            (0..count).map(|at| field("same", "u8", at * 7 % 64)),
        )],
        _ => [record(name(0), 1, [field("first", "u8", 0)])]
            .into_iter()
            .chain(rest)
            .collect(),
    }
}

#[test]
fn hard_shapes_give_output_in_proportion() {
    for (shape, form) in ["nested", "one_name", "wide", "overlaps"]
        .into_iter()
        .flat_map(|it| FORMS.map(|form| (it, form)))
    {
        let [small, large] =
            [500, 5000].map(|count| export_types(&hard_shape(shape, count), form, &[]).exits(0));
        // These dumps have no globals, and a table for Volatility says so.
        let mut warnings = large.stderr.lines();
        assert!(
            warnings.all(|line| form == "isf" && line.contains("the table has no symbols")),
            "{shape}, {form}: {}",
            large.stderr
        );
        assert!(
            large.stdout.len() <= 12 * small.stdout.len(),
            "{shape}, {form}"
        );
    }
}

#[test]
fn bases_are_not_copied_without_end() {
    for (shape, count) in [("bases", 300), ("diamonds", 300)] {
        let output = export_types(&hard_shape(shape, count), "c", &[])
            .exits(0)
            .stdout;
        let claims = claims("c", &output);
        assert_eq!(
            claims.keys().filter(|name| name.starts_with('T')).count() as u64,
            count
        );
        assert!(
            claims.values().all(|claim| claim.offsets.len() <= 2 * 256),
            "{shape}"
        );
        assert!(
            claims["T00299"]
                .offsets
                .keys()
                .any(|name| name.contains("base_T")),
            "{shape}"
        );
    }
    let chain = claims(
        "c",
        &export_types(&hard_shape("bases", 103), "c", &[])
            .exits(0)
            .stdout,
    );
    assert_eq!(
        ["T00101", "T00102"].map(|name| chain[name].offsets.len()),
        [102, 2]
    );
}

/// `typedef struct { struct { u8 low; } half; Handle owner; } Link;`, whose records have the numbers `first` and up.
fn with_unnamed_types(first: u32) -> String {
    let unnamed = |copy: u32, size: u64, fields: Value| {
        json!({"name": "<unnamed-tag>", "copy": copy, "record": first + copy, "kind": "struct", "layout": "recorded",
            "size": size, "fields": fields})
    };
    let handle = json!({"pointer": "u8", "size": 8});
    let half = json!({"name": "half", "type": "<unnamed-tag>", "offset": 0});
    let owner = json!({"name": "owner", "shape": {"typedef": "Handle", "of": handle}, "offset": 8});
    let link = json!({"named": "<unnamed-tag>", "copy": 1});
    let lines = [
        json!({"fieldmodel_dump": 2, "format": "codeview", "target": "x64", "lines": 6,
            "primitives": [["u8", "unsigned", 1]]}),
        unnamed(0, 1, json!([field("low", "u8", 0)])),
        unnamed(1, 16, json!([half, owner])),
        json!({"typedef": {"name": "Handle", "shape": handle}}),
        json!({"typedef": {"name": "Link", "shape": link}}),
        json!({"typedef": {"name": "Pair", "shape": {"array": {"typedef": "Link", "of": link}, "count": 2}}}),
        json!({"typedef": {"name": "uint8_t", "type": "u8"}}),
    ];
    lines.map(|line| format!("{line}\n")).concat()
}

#[test]
fn typedefs_keep_their_names_and_unnamed_types_get_lasting_ones() {
    let exported = |form, first| {
        crate::harness::piped(&["export", "--to", form], with_unnamed_types(first)).exits(0)
    };
    let c = exported("c", 0x1000)
        .prints("typedef uint8_t *Handle;")
        .prints("    Handle owner;");
    let c = c.prints("    struct Link_half half;").stdout;
    assert!(c.find("struct Link {").unwrap() < c.find("typedef struct Link Pair[2];").unwrap());
    assert!(!c.contains("uint8_t_"));
    assert_eq!(exported("c", 0x2345).stdout, c);
    run_rust(
        &exported("rust", 0x1000).stdout,
        "let _: fn(types::Pair) -> (types::Link_half, types::Handle) = |pair| (pair[1].half, pair[0].owner);",
    );
    exported("csharp", 0x1000)
        .prints("public Link_half half;")
        .prints("// was `Handle`");
}

/// clang's layouts in fixtures/inheritance give `Circle` these bases and slots.
#[test]
fn cpp_has_bases_and_virtual_methods_in_the_order_of_their_slots() {
    for file in [
        "fixtures/inheritance/shapes-msvc.obj",
        "fixtures/inheritance/shapes-mingw.obj",
    ] {
        let header = export(file, "cpp", &["Circle"])
            .exits(0)
            .prints("struct Circle : public Shape, public Named {")
            .stdout;
        let at = |text: &str| {
            header
                .find(text)
                .unwrap_or_else(|| panic!("no `{text}` in {header}"))
        };
        assert!(
            at("virtual double area() const = 0;") < at("virtual void move(int);")
                && at("move(int)") < at("virtual void draw();")
        );
        assert!(
            at("void draw() override;") > at("struct Circle :")
                && at("FIELDMODEL_SIZE(Circle, 40)") > 0
        );
    }
    export("fixtures/inheritance/shapes-mingw.obj", "cpp", &["Sink"])
        .exits(0)
        .prints("has flat members, as the vtable slot");
    export("fixtures/inheritance/shapes-msvc.obj", "c", &["Shape"])
        .exits(0)
        .prints("struct Shape_vtable {");
}

#[test]
fn an_export_keeps_to_the_chosen_sources() {
    let own = export("fixtures/queries/engine.pdb", "c", &["--source", "timer.c"])
        .exits(0)
        .stdout;
    assert!(!own.contains("struct Engine {"));
    export("fixtures/queries/engine.pdb", "c", &["--own"])
        .exits(0)
        .prints("struct Engine {");
}

#[test]
fn bit_fields_of_a_big_endian_file_are_declared_in_its_order() {
    let header = export("fixtures/dwarf/records-s390x.so", "c", &["Packet"])
        .exits(0)
        .stdout;
    let words = header.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(
        words.find("uint32_t : 8;") < words.find("flags : 3;")
            && words.find("flags : 3;") < words.find("length : 13;")
    );
    assert!(words.contains("uint32_t : 8;"));
}
