//! The data and the frame of the web pages. xtask/browser tests what their script does with it.

use std::fs;

use serde_json::{Value, json};

use crate::harness::{Run, command, fixture, run};

const SAMPLE: &str = "fixtures/codeview/sample.pdb";

struct Page(String);

impl Page {
    fn of(arguments: &[&str]) -> Self {
        Self(
            run(["export", "--to", "html"].iter().chain(arguments))
                .exits(0)
                .stdout,
        )
    }

    /// Of the sample's dump, with some of its text replaced.
    fn of_edited(arguments: &[&str], old: &str, new: &str) -> Self {
        let dump = run(["dump", SAMPLE]).exits(0).stdout;
        assert!(dump.contains(old));
        Self(
            Run::of(
                command()
                    .args(arguments)
                    .write_stdin(dump.replace(old, new)),
            )
            .stdout,
        )
    }

    fn block(&self, id: &str) -> Value {
        let rest = self
            .0
            .split(&format!(r#"<script type="application/json" id="{id}">"#))
            .nth(1)
            .unwrap();
        serde_json::from_str(rest.split("</script>").next().unwrap()).unwrap()
    }

    fn entry(&self, name: &str) -> usize {
        self.block("index")["names"]
            .as_array()
            .unwrap()
            .iter()
            .position(|found| found == name)
            .expect(name)
    }

    fn details(&self, name: &str) -> Value {
        let (entry, chunk) = (
            self.entry(name),
            self.block("format")["chunk"].as_u64().unwrap() as usize,
        );
        self.block(&format!("chunk-{}", entry / chunk))["entries"][entry % chunk].take()
    }

    fn has_flag(&self, name: &str, flag: &str) -> bool {
        let flags = self.block("index")["flags"][self.entry(name)]
            .as_u64()
            .unwrap();
        flags & self.block("format")["flags"][flag].as_u64().unwrap() != 0
    }

    /// Role, name, offset and size.
    fn rows(&self, sheet: &Value) -> Vec<Value> {
        let roles = &self.block("format")["roles"];
        let row = |row: &Value| {
            json!([
                roles[row[0].as_u64().unwrap() as usize],
                row[1],
                row[3],
                row[4]
            ])
        };
        sheet["rows"].as_array().unwrap().iter().map(row).collect()
    }
}

#[test]
fn every_field_is_where_the_witness_of_its_format_has_it() {
    for (arguments, witness) in [
        (&[SAMPLE][..], "codeview/sample.expected.jsonl"),
        (
            &[
                "fixtures/dotnet/Tricky.dll",
                "--ref",
                "fixtures/dotnet/core",
            ],
            "dotnet/Tricky.managed.jsonl",
        ),
        (&["fixtures/nano/v2/Devices.pe"], "nano/v2/Devices.jsonl"),
    ] {
        let (page, mut compared) = (Page::of(arguments), 0);
        for line in fs::read_to_string(fixture(witness)).unwrap().lines() {
            let expected: Value = serde_json::from_str(line).unwrap();
            let sheet = page.details(expected["name"].as_str().unwrap());
            assert!(
                expected
                    .get("size")
                    .is_none_or(|size| *size == sheet["size"]),
                "{expected}"
            );
            let rows = page.rows(&sheet);
            for field in expected["fields"].as_array().into_iter().flatten() {
                let Some(place) = field.get("offset").or(field.get("slot")) else {
                    continue;
                };
                assert!(
                    rows.iter()
                        .any(|row| row[1] == field["name"] && row[2] == *place),
                    "{field} in {rows:?}"
                );
                compared += 1;
            }
        }
        assert!(compared > 10, "{witness}");
    }
}

#[test]
fn holes_and_unions_are_rows_in_their_places() {
    let page = Page::of(&[SAMPLE]);
    let expected = json!([
        ["integer", "equipped", 0, 1],
        ["hole", "", 1, 7],
        ["pointer", "name", 8, 8],
        ["integer", "count", 16, 2],
        ["hole", "", 18, 2],
        ["union", "", 20, 4],
        ["integer", "damage", 20, 4],
        ["float", "healing", 20, 4],
        ["integer", "slot", 24, 1],
        ["tail", "", 25, 7],
    ]);
    assert_eq!(Value::from(page.rows(&page.details("Item"))), expected);
    assert_eq!(page.block("index")["wastes"][page.entry("Item")], 16);
    assert_eq!(
        page.block("index")["saves"][page.entry("Item")],
        32 - (8 + 4 + 2 + 1 + 1)
    );
    assert_eq!(
        page.details("Item")["users"],
        json!([
            [page.entry("Player"), "points", "weapon", 48],
            [page.entry("World"), "embeds", "loot", 320]
        ])
    );
}

#[test]
fn the_waste_of_each_type_is_what_holes_reports() {
    for file in [
        "fixtures/codeview/enums.pdb",
        "fixtures/codeview/classes-x64.pdb",
    ] {
        let index = Page::of(&[file]).block("index");
        let total: u64 = index["wastes"]
            .as_array()
            .unwrap()
            .iter()
            .filter_map(Value::as_u64)
            .sum();
        assert_eq!(
            run(["holes", file, "--format", "json"]).json()["waste"],
            total,
            "{file}"
        );
    }
}

#[test]
fn chosen_types_come_with_what_they_hold() {
    let page = Page::of(&[SAMPLE, "Player"]);
    assert_eq!(
        page.block("index")["names"],
        json!(["Entity", "Player", "Team", "Vec3"])
    );
    assert_eq!(
        ["Entity", "Player", "Team"].map(|name| page.has_flag(name, "needed")),
        [true, false, true]
    );
    run(["export", SAMPLE, "--to", "html", "Plyer"])
        .exits(1)
        .complains("Player");
}

#[test]
fn an_unknown_layout_has_its_reason_and_no_offsets() {
    let page = Page::of(&["fixtures/dotnet/Tricky.dll"]);
    let sheet = page.details("WithDate");
    assert!(
        sheet["unknown"]
            .as_str()
            .unwrap()
            .contains("to the references"),
        "{sheet}"
    );
    assert!(page.rows(&sheet).iter().all(|row| row[2].is_null()));
    assert!(page.has_flag("WithDate", "unknown"));
}

#[test]
fn many_types_come_in_chunks_and_the_same_for_any_number_of_threads() {
    let file = "fixtures/nano/v2/Large.pe";
    let with = |threads| {
        Run::of(
            command()
                .args(["export", file, "--to", "html"])
                .env("RAYON_NUM_THREADS", threads),
        )
        .exits(0)
        .stdout
    };
    let page = Page(with("1"));
    assert!(page.0 == with("5"));
    let chunks = page.0.matches(r#" id="chunk-"#).count();
    let entries = (0..chunks).map(|chunk| {
        page.block(&format!("chunk-{chunk}"))["entries"]
            .as_array()
            .unwrap()
            .len()
    });
    assert!(chunks > 1);
    assert_eq!(
        entries.sum::<usize>(),
        page.block("index")["names"].as_array().unwrap().len()
    );
}

#[test]
fn a_hostile_name_changes_nothing_but_data() {
    const NAME: &str = "</script><!--<script>\n\u{1b}[2J\u{9b}\u{202e}\u{2028}\"\\";
    let frame = |page: &Page| -> Vec<String> {
        let is_frame = |line: &&str| !line.starts_with(r#"<script type="application/json""#);
        page.0.lines().filter(is_frame).map(str::to_owned).collect()
    };
    for arguments in [
        &["export", "-", "--to", "html"][..],
        &["diff", SAMPLE, "-", "--format", "html"],
    ] {
        let [plain, hostile] = ["Hero", NAME]
            .map(|name| Page::of_edited(arguments, "\"Player\"", &json!(name).to_string()));
        assert!(frame(&plain) == frame(&hostile));
        assert_eq!(plain.0.matches('<').count(), hostile.0.matches('<').count());
        assert!(
            !hostile
                .0
                .contains(['\u{1b}', '\u{9b}', '\u{202e}', '\u{2028}'])
        );
        hostile.entry(NAME);
    }
}

#[test]
fn a_page_names_no_other_file_and_no_folder() {
    let copy = tempfile::tempdir().unwrap();
    let file = copy.path().join("App.pe");
    fs::copy(fixture("nano/v2/App.pe"), &file).unwrap();
    let page = Page::of(&[file.to_str().unwrap()]);
    assert!(page.block("index")["sources"][0]["warning_count"].as_u64() > Some(0));
    assert!(page.0.contains("default-src 'none'"));
    for text in [
        "src=",
        "url(",
        "@import",
        "https:",
        copy.path().file_name().unwrap().to_str().unwrap(),
    ] {
        assert!(!page.0.contains(text), "{text}");
    }
}

#[test]
fn a_size_that_javascript_would_round_is_text() {
    let page = Page::of_edited(
        &["export", "-", "--to", "html"],
        "\"size\":584",
        "\"size\":9007199254740993",
    );
    assert_eq!(page.details("World")["size"], "9007199254740993");
}

#[test]
fn a_diff_has_both_layouts_and_points_at_the_changed_row() {
    let page = Page::of_edited(
        &["diff", SAMPLE, "-", "--format", "html"],
        "\"offset\":72",
        "\"offset\":76",
    );
    let player = page.details("Player");
    let change = &player["changes"][0];
    let row = |side: usize| {
        page.rows(&player["sheets"][side])[change["rows"][side].as_u64().unwrap() as usize].clone()
    };
    assert_eq!(
        [row(0), row(1)],
        [
            json!(["integer", "online", 72, 1]),
            json!(["integer", "online", 76, 1])
        ]
    );
    assert_eq!(
        (&change["breaking"], &player["reaches"]),
        (&json!(true), &json!([page.entry("World")]))
    );
    assert_eq!(
        page.details("World")["causes"],
        json!([page.entry("Player")])
    );

    let same = Page(
        run(["diff", SAMPLE, SAMPLE, "--format", "html"])
            .exits(0)
            .stdout,
    )
    .block("index");
    assert_eq!(
        (&same["names"], &same["unchanged"]),
        (&json!([]), &json!(6))
    );
}
