//! `scan`, read back through the Parquet library.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use serde_json::{Value, json};

use crate::harness::{Run, command, fixture, root};

/// A store, and the data set beside it.
struct Site(tempfile::TempDir);

impl Site {
    /// Each file is a path in the store and the fixture to copy there.
    fn new(files: &[(&str, &str)]) -> Self {
        let site = Self(tempfile::tempdir().unwrap());
        fs::create_dir(site.path("store")).unwrap();
        files
            .iter()
            .for_each(|(path, source)| site.put(path, fs::read(fixture(source)).unwrap()));
        site
    }

    fn path(&self, path: &str) -> PathBuf {
        self.0.path().join(path)
    }

    fn put(&self, path: &str, bytes: impl AsRef<[u8]>) {
        let path = self.path("store").join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    fn run(&self, arguments: &[&str]) -> Run {
        Run::of(
            command()
                .current_dir(self.0.path())
                .arg("scan")
                .args(arguments),
        )
    }

    fn scan(&self, flags: &[&str]) -> Value {
        self.run(&[&["store", "--out", "out", "--format", "json"], flags].concat())
            .exits(0)
            .json()
    }

    fn parts(&self) -> Vec<PathBuf> {
        self.path("out/parts")
            .read_dir()
            .into_iter()
            .flatten()
            .map(|part| part.unwrap().path())
            .collect()
    }

    /// All rows of a table, in the order of their text.
    fn table(&self, name: &str) -> Vec<Value> {
        let mut rows: Vec<_> = self
            .parts()
            .iter()
            .flat_map(|part| rows(part, name))
            .collect();
        rows.sort_by_cached_key(Value::to_string);
        rows
    }

    fn tables(&self) -> [Vec<Value>; 6] {
        TABLES.map(|name| self.table(name))
    }

    fn file(&self, path: &str) -> Value {
        one(&self.table("files"), json!({ "path": path })).clone()
    }

    /// Every file is there once, with as many types and members as its row says.
    fn assert_sound(&self) -> usize {
        let [files, types, members, _, typedefs, globals] = self.tables();
        assert_eq!(
            files
                .iter()
                .map(|file| file["path"].as_str())
                .collect::<BTreeSet<_>>()
                .len(),
            files.len()
        );
        let total = |column| {
            files
                .iter()
                .map(|file| file[column].as_u64().unwrap_or(0) as usize)
                .sum::<usize>()
        };
        assert_eq!(
            (total("types"), total("members")),
            (types.len(), members.len())
        );
        assert_eq!(
            (total("typedefs"), total("globals")),
            (typedefs.len(), globals.len())
        );
        files.len()
    }
}

fn reader(part: &Path, table: &str) -> SerializedFileReader<fs::File> {
    SerializedFileReader::new(fs::File::open(part.join(table).with_extension("parquet")).unwrap())
        .unwrap()
}

fn rows(part: &Path, table: &str) -> Vec<Value> {
    let cell = |(name, field)| match field {
        Field::Null => (name, Value::Null),
        Field::Long(number) | Field::TimestampMicros(number) => (name, number.into()),
        Field::Str(text) => (name, text.into()),
        other => panic!("{other:?} is of no documented type"),
    };
    reader(part, table)
        .into_iter()
        .map(|row| row.unwrap().into_columns().into_iter().map(cell).collect())
        .collect()
}

#[track_caller]
fn one(rows: &[Value], wanted: Value) -> &Value {
    let fits = |row: &&Value| {
        wanted
            .as_object()
            .unwrap()
            .iter()
            .all(|(column, value)| row[column] == *value)
    };
    let found: Vec<_> = rows.iter().filter(fits).collect();
    assert_eq!(found.len(), 1, "rows with {wanted}");
    found[0]
}

const TABLES: [&str; 6] = [
    "files", "types", "members", "variants", "typedefs", "globals",
];
const SAMPLE: &str = "codeview/sample.pdb";
const CORE: [(&str, &str); 3] = [
    ("MiniCore.dll", "dotnet/core/MiniCore.dll"),
    ("System.Runtime.dll", "dotnet/core/System.Runtime.dll"),
    (
        "System.Runtime.Intrinsics.dll",
        "dotnet/core/System.Runtime.Intrinsics.dll",
    ),
];

#[test]
fn the_tables_agree_with_the_expected_layouts_of_three_formats() {
    let site = Site::new(&CORE);
    let inputs = [
        (SAMPLE, "codeview/sample.expected.jsonl"),
        ("dotnet/Tricky.dll", "dotnet/Tricky.managed.jsonl"),
        ("nano/v2/Devices.pe", "nano/v2/Devices.jsonl"),
        ("nano/v2/mscorlib.pe", "nano/v2/mscorlib.jsonl"),
    ];
    inputs
        .iter()
        .for_each(|(file, _)| site.put(file, fs::read(fixture(file)).unwrap()));
    site.scan(&["--ref", "store"]);
    let [_, types, members, ..] = site.tables();
    for (path, expected_file) in inputs {
        let (file_id, mut compared) = (site.file(path)["file_id"].clone(), 0);
        for line in fs::read_to_string(fixture(expected_file)).unwrap().lines() {
            let expected: Value = serde_json::from_str(line).unwrap();
            let ty = one(
                &types,
                json!({ "file_id": file_id, "name": expected["name"] }),
            );
            assert!(
                expected.get("size").is_none_or(|size| *size == ty["size"]),
                "{ty}"
            );
            let member = |name: &Value| json!({ "file_id": file_id, "type_id": ty["type_id"], "name": name });
            for field in expected["fields"].as_array().into_iter().flatten() {
                let row = one(&members, member(&field["name"]));
                for key in ["offset", "size", "bit_offset", "bit_size", "slot"] {
                    let found = &row[if key == "offset" { "byte_offset" } else { key }];
                    assert!(
                        field.get(key).is_none_or(|value| value == found),
                        "{row} is not {field}"
                    );
                }
                compared += 1;
            }
            for enumerator in expected["enumerators"].as_array().into_iter().flatten() {
                assert_eq!(
                    one(&members, member(&enumerator["name"]))["value"],
                    enumerator["value"].to_string()
                );
            }
        }
        assert!(compared > 10, "{path}");
    }
    assert_eq!(
        one(&types, json!({ "name": "Player" }))["padding"],
        7 + 3 + 2 + 7
    );
    let item = one(&types, json!({ "name": "Item" }));
    assert_eq!(
        one(&members, json!({ "name": "loot" }))["holds_type_id"],
        item["type_id"]
    );
    assert_eq!(
        one(&members, json!({ "name": "weapon" }))["holds_type_id"],
        Value::Null
    );
    site.assert_sound();
}

#[test]
fn the_schema_is_the_documented_one() {
    let site = Site::new(&[("a.pdb", SAMPLE)]);
    site.scan(&[]);
    let page = fs::read_to_string(root().join("docs/scan.md")).unwrap();
    for table in TABLES {
        let section = page
            .split(&format!("### {table}\n"))
            .nth(1)
            .unwrap()
            .split("\n#")
            .next()
            .unwrap();
        let lines = section
            .lines()
            .filter(|line| line.starts_with("| `"))
            .map(|line| line.split('|').collect::<Vec<_>>());
        let documented: Vec<_> = lines
            .flat_map(|cells| {
                cells[1]
                    .split('`')
                    .skip(1)
                    .step_by(2)
                    .map(move |name| (name, cells[2].trim()))
            })
            .collect();
        let reader = reader(&site.parts()[0], table);
        let about = reader.metadata().file_metadata();
        let columns = about.schema_descr().columns().iter().map(|column| {
            match &*column.converted_type().to_string() {
                "UTF8" => (column.name(), "text"),
                "TIMESTAMP_MICROS" => (column.name(), "time"),
                _ => (column.name(), "integer"),
            }
        });
        assert_eq!(columns.collect::<Vec<_>>(), documented);
        let version = about
            .key_value_metadata()
            .unwrap()
            .iter()
            .find(|pair| pair.key == "fieldmodel_scan");
        assert_eq!(version.unwrap().value.as_deref(), Some("1"));
    }
}

#[test]
fn every_file_is_a_row_and_a_bad_one_has_its_error() {
    let site = Site::new(&[
        ("good/sample.pdb", SAMPLE),
        ("good/sample.dll", "codeview/sample.dll"),
    ]);
    site.put("cut.pdb", &fs::read(fixture(SAMPLE)).unwrap()[..5000]);
    site.put(
        "lone/sample.dll",
        fs::read(fixture("codeview/sample.dll")).unwrap(),
    );
    site.put("lone/App.pe", fs::read(fixture("nano/v2/App.pe")).unwrap());
    site.put("notes.txt", "hello");
    site.put("empty", "");
    let mut package = fs::read(fixture("ecma335/Forms.nupkg")).unwrap();
    while let Some(at) = package
        .windows(4)
        .position(|name| name.eq_ignore_ascii_case(b".dll"))
    {
        package[at..at + 4].copy_from_slice(b".txt");
    }
    site.put("text.zip", package);
    site.put("package.json", "{\n\"kind\": 1}");
    site.run(&["store", "--out", "out"])
        .exits(0)
        .prints("9 files: 2 read, 1 failed, 6 without types, 0 unchanged");
    for (path, status, error) in [
        ("cut.pdb", "error", ""),
        (
            "good/sample.dll",
            "skipped",
            "its types are in good/sample.pdb",
        ),
        ("lone/sample.dll", "skipped", "`sample.pdb` was not found"),
        ("lone/App.pe", "partial", "to the references"),
        ("notes.txt", "skipped", "not a PDB"),
        ("empty", "skipped", "empty"),
        ("text.zip", "skipped", "assembl"),
        ("package.json", "skipped", "not a dump"),
    ] {
        let row = site.file(path);
        let text = row["error"].as_str().unwrap().replace('\\', "/");
        assert!(
            row["status"] == status && text.contains(error) && !text.contains("store/"),
            "{row}"
        );
    }
    assert_eq!(site.file("good/sample.pdb")["error"], Value::Null);
    one(&site.table("types"), json!({ "name": "Player" }));
}

#[test]
fn an_image_has_the_types_of_a_pdb_that_is_outside_the_store() {
    let site = Site::new(&[("sample.dll", "codeview/sample.dll")]);
    fs::create_dir(site.path("symbols")).unwrap();
    assert_eq!(site.scan(&[])["skipped"], 1);
    assert_eq!(site.scan(&["--symbols", "symbols"])["failed"], 1);
    fs::copy(fixture(SAMPLE), site.path("symbols/sample.pdb")).unwrap();
    assert_eq!(site.scan(&["--symbols", "symbols"])["read"], 1);
    assert_eq!(site.scan(&["--symbols", "symbols"])["unchanged"], 1);
    assert_eq!(site.file("sample.dll")["types"], 6);
}

#[test]
fn a_rerun_reads_only_what_is_new_and_follows_changes() {
    let site = Site::new(&[("a.pdb", SAMPLE), ("b.pdb", SAMPLE)]);
    site.scan(&[]);
    let before = site.parts();
    assert_eq!(
        (site.scan(&[])["unchanged"].clone(), site.parts()),
        (2.into(), before)
    );
    site.put("c.pdb", fs::read(fixture(SAMPLE)).unwrap());
    assert_eq!(site.scan(&[])["pending"], 1);

    site.put("a.pdb", fs::read(fixture("codeview/enums.pdb")).unwrap());
    fs::remove_file(site.path("store/b.pdb")).unwrap();
    assert_eq!(site.scan(&[])["removed"], 1);
    let resumed = site.tables();
    fs::remove_dir_all(site.path("out")).unwrap();
    site.scan(&[]);
    assert!(resumed == site.tables() && resumed[0].len() == 2);
}

#[test]
fn a_rerun_fills_in_layouts_once_their_references_are_there() {
    let size =
        |site: &Site| one(&site.table("types"), json!({ "name": "WithDate" }))["size"].clone();
    let site = Site::new(&[("Tricky.dll", "dotnet/Tricky.dll")]);
    site.scan(&[]);
    assert_eq!(
        (size(&site), site.scan(&[])["unchanged"].clone()),
        (Value::Null, 1.into())
    );
    site.scan(&["--ref", fixture("dotnet/core").to_str().unwrap()]);
    assert_eq!(size(&site), 24);
    site.scan(&[]);
    assert_eq!(size(&site), Value::Null);
    CORE.iter()
        .for_each(|(path, source)| site.put(path, fs::read(fixture(source)).unwrap()));
    site.scan(&[]);
    assert_eq!(size(&site), 24);
    fs::remove_file(site.path("store/MiniCore.dll")).unwrap();
    site.scan(&[]);
    assert_eq!(size(&site), Value::Null);
}

#[test]
fn a_damaged_part_is_made_again() {
    let site = Site::new(&[("a.pdb", SAMPLE)]);
    site.scan(&[]);
    let whole = site.tables();
    fs::write(site.parts()[0].join("members.parquet"), "PAR1").unwrap();
    assert_eq!(site.scan(&[])["read"], 1);
    assert!(site.tables() == whole);
}

#[test]
fn shards_that_run_at_once_give_the_rows_of_one_scan() {
    let site = Site::new(&[]);
    (0..24).for_each(|build| {
        site.put(
            &format!("{build}/a.pdb"),
            fs::read(fixture(SAMPLE)).unwrap(),
        )
    });
    site.scan(&[]);
    let whole = site.tables();
    fs::remove_dir_all(site.path("out")).unwrap();
    let read = std::thread::scope(|scope| {
        let jobs =
            ["1/3", "2/3", "3/3"].map(|shard| scope.spawn(|| site.scan(&["--shard", shard])));
        jobs.map(|job| job.join().unwrap()["read"].as_u64().unwrap())
    });
    assert!(
        read.iter().all(|&files| files > 0) && read.iter().sum::<u64>() == 24,
        "{read:?}"
    );
    assert!(site.tables() == whole);
    assert_eq!(site.scan(&[])["unchanged"], 24);
    site.run(&["store", "--out", "out", "--shard", "0/4"])
        .exits(2)
        .complains("made in 3 shards")
        .complains("--shard");
}

#[test]
fn a_killed_scan_leaves_whole_parts_and_the_next_goes_on() {
    const FILES: usize = 2100;
    let site = Site::new(&[]);
    let image = fs::read(fixture(SAMPLE)).unwrap();
    (0..FILES).for_each(|number| {
        site.put(
            &number.to_string(),
            if number % 50 == 0 {
                &image
            } else {
                &b"text"[..]
            },
        )
    });
    let mut scan = std::process::Command::new(env!("CARGO_BIN_EXE_fieldmodel"));
    scan.current_dir(site.0.path())
        .args(["scan", "store", "--out", "out"])
        .env("RAYON_NUM_THREADS", "1");
    let mut child = scan.stdout(std::process::Stdio::null()).spawn().unwrap();
    while site.parts().is_empty() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    let done = site.assert_sound();
    assert!(done > 0);
    assert_eq!(site.scan(&[])["unchanged"], done);
    assert_eq!(site.assert_sound(), FILES);
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_halfway_leaves_no_part() {
    let site = Site::new(&[("a.pdb", "codeview/classes-x64.pdb")]);
    for (signal, code) in [("", None), ("trap '' XFSZ;", Some(2))] {
        let mut limited = assert_cmd::Command::new("/bin/sh");
        let script = format!("{signal} ulimit -c 0; ulimit -f 4; exec \"$0\" scan store --out out");
        let run = Run::of(limited.current_dir(site.0.path()).args([
            "-c",
            &script,
            env!("CARGO_BIN_EXE_fieldmodel"),
        ]));
        assert_eq!((run.code, site.parts().len()), (code, 0), "{run:?}");
    }
    assert_eq!(site.scan(&[])["read"], 1);
    let left = site
        .path("out/.work")
        .read_dir()
        .unwrap()
        .filter(|entry| entry.as_ref().unwrap().path().is_dir());
    assert_eq!(left.count(), 0);
}

#[test]
fn a_data_set_is_not_mixed_emptied_or_guessed_at() {
    let site = Site::new(&[("a.pdb", SAMPLE)]);
    site.run(&["missing", "--out", "out"])
        .exits(2)
        .complains("missing");
    site.run(&["store/a.pdb", "--out", "out"])
        .exits(2)
        .complains("not a folder");
    site.run(&["store", "--out", "store/a.pdb"])
        .exits(2)
        .complains("not a folder");
    site.run(&["store", "--out", "store"])
        .exits(2)
        .complains("a folder of its own");
    site.run(&["store", "--out", "out", "--ref", "missing"])
        .exits(2)
        .complains("missing");
    site.run(&["store", "--out", "out", "--shard", "4/3"])
        .exits(2)
        .complains("not a shard");
    assert!(!site.path("out").exists());

    site.scan(&[]);
    site.run(&["store", "--out", "out", "--target", "x86"])
        .exits(2)
        .complains("the target x64")
        .complains("--target");
    fs::create_dir(site.path("unmounted")).unwrap();
    site.run(&["unmounted", "--out", "out"])
        .exits(2)
        .complains("none of its files");
    let lock = fs::File::create(site.path("out/.work/0.lock")).unwrap();
    lock.lock().unwrap();
    site.run(&["store", "--out", "out"])
        .exits(2)
        .complains("another scan");
    fs::write(
        site.path("out/fieldmodel-scan.json"),
        r#"{"fieldmodel_scan": 99}"#,
    )
    .unwrap();
    site.run(&["store", "--out", "out"])
        .exits(2)
        .complains("version 99");
    fs::remove_file(site.path("out/fieldmodel-scan.json")).unwrap();
    site.run(&["store", "--out", "out"])
        .exits(2)
        .complains("that no scan made");
    assert_eq!(site.assert_sound(), 1);
}

#[test]
fn a_data_set_inside_the_store_is_not_scanned() {
    let site = Site::new(&[("a.pdb", SAMPLE)]);
    site.run(&["store", "--out", "store/out"])
        .exits(0)
        .prints("1 file: 1 read");
    site.run(&["store", "--out", "store/out"])
        .exits(0)
        .prints("1 file: 0 read");
}

#[cfg(target_os = "linux")]
#[test]
fn odd_names_and_links_are_rows() {
    use std::os::unix::ffi::OsStrExt;
    use std::os::unix::fs::symlink;

    let site = Site::new(&[("two words\n.pdb", SAMPLE)]);
    fs::copy(
        fixture(SAMPLE),
        site.path("store")
            .join(std::ffi::OsStr::from_bytes(b"\xff.pdb")),
    )
    .unwrap();
    for (target, link) in [
        (fixture(SAMPLE), "link.pdb"),
        (".".into(), "loop"),
        ("gone".into(), "dangling"),
    ] {
        symlink(target, site.path("store").join(link)).unwrap();
    }
    site.scan(&[]);
    let statuses = [
        "two words\n.pdb",
        r"\xff.pdb",
        "link.pdb",
        "loop",
        "dangling",
    ]
    .map(|path| site.file(path));
    assert_eq!(
        statuses.map(|row| row["status"].clone()),
        ["ok", "ok", "ok", "skipped", "error"]
    );
}

#[test]
fn the_gaps_of_a_rust_variant_are_no_padding() {
    let site = Site::new(&[("enums.pdb", "codeview/enums.pdb")]);
    site.scan(&[]);
    let types = site.table("types");
    assert_eq!(
        one(&types, json!({ "name": "enum2$<enums::Tagged>::Pair" }))["padding"],
        Value::Null
    );
    assert!(one(&types, json!({ "name": "enums::Reordered" }))["padding"].is_u64());
}

#[test]
fn typedefs_globals_source_lines_and_the_abi_are_in_the_tables() {
    let site = Site::new(&[("App.pe", "nano/v1/App.pe")]);
    site.put(
        "program.jsonl",
        fs::read(fixture("scan/program.jsonl")).unwrap(),
    );
    site.scan(&[]);
    let [_, types, _, _, typedefs, globals] = site.tables();
    let (file, engine) = (
        site.file("program.jsonl"),
        one(&types, json!({"name": "Engine"})),
    );
    assert_eq!(
        (&file["abi"], &file["byte_order"]),
        (&json!("itanium"), &json!("big"))
    );
    assert_eq!(site.file("App.pe")["abi"], "nanoframework");
    one(
        &types,
        json!({"name": "Engine", "abi": "itanium", "source_file": "engine.h", "source_line": 3}),
    );
    let holds = &engine["type_id"];
    one(
        &typedefs,
        json!({"name": "Motor", "type": "Engine", "holds_type_id": holds, "size": 4, "source_line": 7}),
    );
    one(
        &globals,
        json!({"name": "g_engine", "kind": "variable", "holds_type_id": holds, "address": 4096, "size": 4}),
    );
    one(
        &globals,
        json!({"name": "LIMIT", "kind": "constant", "type": "int", "address": null, "value": "-5"}),
    );
    site.assert_sound();
}

#[test]
fn a_rust_variant_has_its_tag_and_its_fields() {
    let site = Site::new(&[("enums.pdb", "codeview/enums.pdb")]);
    site.scan(&[]);
    let [_, types, members, variants, ..] = site.tables();
    let id = |name: &str| one(&types, json!({ "name": name }))["type_id"].clone();
    let tagged = id("enum2$<enums::Tagged>");
    let pair = one(&variants, json!({"type_id": tagged, "name": "Pair"}));
    assert_eq!([&pair["first_tag"], &pair["last_tag"]], ["200", "200"]);
    assert_eq!(pair["payload_type_id"], id("enum2$<enums::Tagged>::Pair"));
    assert_eq!(
        one(
            &members,
            json!({"type_id": tagged, "ordinal": pair["tag_ordinal"]})
        )["name"],
        "tag"
    );
}

/// The data set that the first release wrote for this store, and the folder of its one part.
fn with_first_release() -> (Site, PathBuf) {
    let site = Site::new(&[
        ("a.pdb", SAMPLE),
        ("core/mscorlib.pe", "nano/v1/mscorlib.pe"),
    ]);
    site.put("pingme.txt", "");
    let stored = fixture("scan/v1");
    for file in walkdir::WalkDir::new(&stored)
        .into_iter()
        .map(Result::unwrap)
    {
        let copy = site
            .path("out")
            .join(file.path().strip_prefix(&stored).unwrap());
        if file.file_type().is_dir() {
            fs::create_dir(copy)
        } else {
            fs::copy(file.path(), copy).map(drop)
        }
        .unwrap();
    }
    let part = site.parts().remove(0);
    (site, part)
}

#[test]
fn a_data_set_of_the_first_release_keeps_every_row_and_is_continued() {
    let (site, part) = with_first_release();
    let old = ["files", "types", "members"].map(|name| site.table(name));
    // No checkout keeps the times of files, so the stored part is told those of today's copies.
    site.run(&["store", "--out", "today"]).exits(0);
    let inputs = |part: &Path| {
        serde_json::from_slice::<Value>(&fs::read(part.join("inputs.json")).unwrap()).unwrap()
    };
    let today = site
        .path("today/parts")
        .read_dir()
        .unwrap()
        .map(|part| inputs(&part.unwrap().path()));
    let mut stored = inputs(&part);
    stored["files"] = today
        .flat_map(|inputs| inputs["files"].as_array().unwrap().clone())
        .collect();
    fs::write(part.join("inputs.json"), stored.to_string()).unwrap();

    site.put("b.pdb", fs::read(fixture(SAMPLE)).unwrap());
    let done = site.scan(&[]);
    assert_eq!(
        [&done["read"], &done["unchanged"], &done["outdated"]],
        [1, 3, 3]
    );
    for (old, new) in old.iter().zip(site.tables()) {
        assert!(old.len() >= 3);
        old.iter().for_each(|row| _ = one(&new, row.clone()));
        assert!(new.iter().all(|row| {
            row.as_object()
                .unwrap()
                .keys()
                .eq(new[0].as_object().unwrap().keys())
        }));
    }
    assert_eq!(
        (site.assert_sound(), &site.file("a.pdb")["globals"]),
        (4, &Value::Null)
    );
    site.run(&["store", "--out", "out"])
        .exits(0)
        .prints("an earlier release wrote the rows of 3 files");

    assert_eq!(
        (
            site.scan(&["--reread"])["read"].clone(),
            site.scan(&[])["outdated"].clone()
        ),
        (3.into(), 0.into())
    );
    assert!(site.file("a.pdb")["globals"].is_u64() && site.assert_sound() == 4);
}

#[test]
fn a_wrong_folder_does_not_empty_the_data_set() {
    let (site, _) = with_first_release();
    fs::create_dir(site.path("wrong")).unwrap();
    fs::write(site.path("wrong/pingme.txt"), "").unwrap();
    site.run(&["wrong", "--out", "out"])
        .exits(2)
        .complains("none of its files with types");
    site.put("b.pdb", fs::read(fixture(SAMPLE)).unwrap());
    site.scan(&[]);
    fs::copy(fixture(SAMPLE), site.path("wrong/a.pdb")).unwrap();
    site.run(&["wrong", "--out", "out"])
        .exits(2)
        .complains("only 1 of its 3 files")
        .complains("--prune");
    assert_eq!(site.assert_sound(), 4);
    site.run(&["wrong", "--out", "out", "--prune"])
        .exits(0)
        .prints("2 no longer there");
    assert_eq!(site.assert_sound(), 2);
}

#[cfg(target_os = "linux")]
#[test]
fn a_subfolder_that_cannot_be_listed_keeps_its_rows() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    use std::os::unix::process::CommandExt;

    let site = Site::new(&[("a.pdb", SAMPLE), ("b.pdb", SAMPLE), ("sub/c.pdb", SAMPLE)]);
    let permit = |path, mode| {
        fs::set_permissions(site.path(path), fs::Permissions::from_mode(mode)).unwrap()
    };
    permit("", 0o777);
    let scan = || {
        // Permissions do not stop root, so then the scan runs as `nobody`, who may have no path to the program.
        let mut scan = std::process::Command::new("/proc/self/fd/0");
        scan.stdin(fs::File::open(env!("CARGO_BIN_EXE_fieldmodel")).unwrap());
        if site.path("").metadata().unwrap().uid() == 0 {
            scan.uid(65534);
        }
        scan.current_dir(&site.0)
            .args(["scan", "store", "--out", "out", "--format", "json"]);
        let output = scan.env("RAYON_NUM_THREADS", "1").output().unwrap();
        assert!(output.status.success(), "{output:?}");
        let done: Value = serde_json::from_slice(&output.stdout).unwrap();
        ["unchanged", "failed", "removed", "unreachable"].map(|key| done[key].as_u64().unwrap())
    };
    scan();
    fs::remove_file(site.path("store/b.pdb")).unwrap();
    permit("store/sub", 0);
    assert_eq!((scan(), scan()), ([1, 1, 1, 1], [1, 1, 0, 1]));
    assert_eq!(
        (
            &site.file("sub/c.pdb")["types"],
            &site.file("sub")["status"]
        ),
        (&json!(6), &json!("error"))
    );
    assert_eq!(site.assert_sound(), 3);
    // Now it can be listed, but its files cannot be looked at.
    permit("store/sub", 0o444);
    assert_eq!(scan(), [1, 0, 1, 1]);
    permit("store/sub", 0o755);
    assert_eq!((scan(), site.assert_sound()), ([2, 0, 0, 0], 2));
}

#[cfg(unix)]
#[test]
fn a_rerun_that_cannot_write_loses_no_rows() {
    let site = Site::new(&[("a.pdb", "codeview/classes-x64.pdb"), ("b.pdb", SAMPLE)]);
    Run::of(
        command()
            .current_dir(&site.0)
            .args(["scan", "store", "--out", "out"])
            .env("RAYON_NUM_THREADS", "1"),
    )
    .exits(0);
    let before = site.tables();
    site.put("b.pdb", fs::read(fixture("codeview/enums.pdb")).unwrap());
    for flags in ["", "--ref store"] {
        let script = format!("trap '' XFSZ; ulimit -f 4; exec \"$0\" scan store --out out {flags}");
        let mut limited = assert_cmd::Command::new("/bin/sh");
        Run::of(limited.current_dir(&site.0).args([
            "-c",
            &script,
            env!("CARGO_BIN_EXE_fieldmodel"),
        ]))
        .exits(2);
        assert!(site.tables() == before);
    }
    let done = site.scan(&[]);
    assert_eq!([&done["read"], &done["unchanged"]], [1, 1]);
    assert_eq!(site.assert_sound(), 2);
}

#[test]
fn a_swap_of_parts_that_was_stopped_is_completed() {
    let site = Site::new(&[("a.pdb", SAMPLE)]);
    site.scan(&[]);
    let (before, part) = (site.tables(), site.parts().remove(0));
    fs::create_dir(site.path("out/.work/0")).unwrap();
    fs::rename(part, site.path("out/.work/0/0000-new")).unwrap();
    fs::write(site.path("out/.work/0/0000-old.swap"), r#"["0000-new"]"#).unwrap();
    assert!(site.scan(&[])["unchanged"] == 1 && site.tables() == before);
}

#[cfg(target_os = "linux")]
#[test]
fn an_assembly_in_a_folder_of_any_name_follows_its_references() {
    use std::os::unix::ffi::OsStrExt;
    let size =
        |site: &Site| one(&site.table("types"), json!({ "name": "WithDate" }))["size"].clone();
    let site = Site::new(&[]);
    let folder = site
        .path("store")
        .join(std::ffi::OsStr::from_bytes(b"caf\xe9"));
    fs::create_dir(&folder).unwrap();
    fs::copy(fixture("dotnet/Tricky.dll"), folder.join("Tricky.dll")).unwrap();
    site.scan(&[]);
    assert_eq!(
        (size(&site), site.scan(&[])["unchanged"].clone()),
        (Value::Null, 1.into())
    );
    CORE.iter()
        .for_each(|(name, source)| _ = fs::copy(fixture(source), folder.join(name)).unwrap());
    site.scan(&[]);
    assert_eq!(size(&site), 24);
}

#[test]
fn the_summary_replaces_no_input_and_nothing_of_the_data_set() {
    let site = Site::new(&[("a.pdb", SAMPLE)]);
    fs::create_dir(site.path("symbols")).unwrap();
    fs::copy(fixture(SAMPLE), site.path("symbols/sample.pdb")).unwrap();
    let scan = |output: &str| {
        site.run(&[
            "store",
            "--out",
            "out",
            "--symbols",
            "symbols",
            "-o",
            output,
        ])
    };
    scan("out/fieldmodel-scan.json")
        .exits(2)
        .complains("belongs to the data set");
    scan("out/summary.txt").exits(0);
    scan("out/summary.txt").exits(0);
    scan(site.parts()[0].join("types.parquet").to_str().unwrap())
        .exits(2)
        .complains("belongs to the data set");
    for input in ["store/a.pdb", "out/../store/a.pdb", "symbols/sample.pdb"] {
        scan(input).exits(2).complains("this is an input");
        assert_eq!(
            fs::read(site.path(input)).unwrap(),
            fs::read(fixture(SAMPLE)).unwrap()
        );
    }
    #[cfg(unix)]
    {
        fs::copy(fixture(SAMPLE), site.path("elsewhere.pdb")).unwrap();
        std::os::unix::fs::symlink("../elsewhere.pdb", site.path("store/link.pdb")).unwrap();
        scan("elsewhere.pdb").exits(2).complains("this is an input");
    }
}

/// Whenever the writer strikes, the file has either its true rows or an error, and the others have theirs.
#[cfg(unix)]
#[test]
fn a_file_that_is_rewritten_meanwhile_costs_only_itself() {
    use std::os::unix::fs::FileExt;
    use std::sync::atomic::{AtomicBool, Ordering};

    let site = Site::new(&[]);
    let image = fs::read(fixture("codeview/classes-x64.pdb")).unwrap();
    (0..4).for_each(|number| site.put(&format!("{number}.pdb"), &image));
    site.scan(&[]);
    let (types, done) = (site.file("0.pdb")["types"].clone(), AtomicBool::new(false));
    let busy = fs::File::options()
        .write(true)
        .open(site.path("store/2.pdb"))
        .unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(Ordering::SeqCst) {
                busy.set_len(0)
                    .and_then(|()| busy.write_all_at(&image, 0))
                    .unwrap();
                std::thread::sleep(std::time::Duration::from_millis(3));
            }
        });
        let run = site.run(&["store", "--out", "out", "--reread"]);
        done.store(true, Ordering::SeqCst);
        run.exits(0).prints("4 files: ");
    });
    assert_eq!(site.assert_sound(), 4);
    assert!(
        ["0.pdb", "1.pdb", "3.pdb"]
            .iter()
            .all(|path| site.file(path)["types"] == types)
    );
    assert!(site.file("2.pdb")["types"] == types || site.file("2.pdb")["error"].is_string());
    site.scan(&[]);
    assert_eq!(site.file("2.pdb")["types"], types);
}
