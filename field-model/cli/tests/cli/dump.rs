//! A saved dump opens again, whole.

use std::fs;

use serde_json::Value;

use crate::harness::{Run, command, fixture, piped, run};
use crate::saved::{self, field, record};

const FILES: [&[&str]; 7] = [
    &["fixtures/codeview/tricky.pdb"],
    &["fixtures/codeview/enums.pdb"],
    &["fixtures/codeview/classes-x86.pdb"],
    &[
        "fixtures/dotnet/Tricky.dll",
        "--ref",
        "fixtures/dotnet/core",
    ],
    &[
        "fixtures/dotnet/Tricky.dll",
        "--ref",
        "fixtures/dotnet/core",
        "--layout",
        "marshalled",
    ],
    &["fixtures/nano/v1/App.pe"],
    &["fixtures/nano/v2/Devices.pe"],
];

#[test]
fn a_dump_shows_and_dumps_as_its_file_does() {
    // The line above each declaration names the file.
    let declarations = |text: String| {
        text.lines()
            .filter(|line| !line.contains(" 0x"))
            .collect::<Vec<_>>()
            .join("\n")
    };
    for file in FILES {
        let saved = run(["dump"].iter().chain(file)).exits(0).stdout;
        let again = piped(&["dump"], saved.clone()).exits(0).stdout;
        assert_eq!(
            again
                .lines()
                .zip(saved.lines())
                .find(|(new, old)| new != old),
            None,
            "{file:?}"
        );
        assert_eq!(again.len(), saved.len());
        let shown = declarations(
            run(["show"].iter().chain(file).chain(&["*", "--expand"]))
                .exits(0)
                .stdout,
        );
        let loaded = declarations(piped(&["show", "*", "--expand"], saved).exits(0).stdout);
        assert_eq!(
            loaded
                .lines()
                .zip(shown.lines())
                .find(|(new, old)| new != old),
            None,
            "{file:?}"
        );
    }
}

#[test]
fn a_dump_is_the_same_for_any_number_of_threads() {
    for file in FILES {
        let with = |threads| {
            Run::of(
                command()
                    .arg("dump")
                    .args(file)
                    .env("RAYON_NUM_THREADS", threads),
            )
            .exits(0)
            .stdout
        };
        assert!(with("1") == with("5"), "{file:?}");
    }
}

#[test]
fn a_dump_survives_editors_and_shells() {
    let saved = run(["dump", "fixtures/nano/v2/Devices.pe"]).exits(0).stdout;
    let windows = format!("\u{feff}\r\n{}", saved.replace('\n', "\r\n\r\n"));
    let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for form in [windows.into_bytes(), utf16] {
        assert_eq!(piped(&["dump"], form).exits(0).stdout, saved);
    }
}

#[test]
fn a_damaged_dump_is_refused_with_its_line() {
    let saved = run(["dump", "fixtures/codeview/sample.pdb"])
        .exits(0)
        .stdout;
    let lines: Vec<_> = saved.lines().collect();
    piped(&["list"], lines[..3].join("\n"))
        .exits(2)
        .complains("but there are 2");
    piped(&["list"], lines[1..].join("\n"))
        .exits(2)
        .complains("the header line is missing");
    piped(
        &["list"],
        saved.replacen("\"fieldmodel_dump\":2", "\"fieldmodel_dump\":99", 1),
    )
    .exits(2)
    .complains("version 99");
    piped(
        &["list"],
        saved.replacen("\"offset\":0", "\"offset\":-1", 1),
    )
    .exits(2)
    .complains("`offset`: invalid value: integer `-1`");
    piped(&["list"], &saved[..lines[0].len() + 30])
        .exits(2)
        .complains("line 2: column");
}

/// PowerShell 5 decodes what a command prints with the console's code page before `>` saves it.
#[test]
fn a_dump_is_ascii_whatever_the_names() {
    let folder = tempfile::tempdir().unwrap();
    let file = saved::dump(
        &folder,
        "a.jsonl",
        "codeview",
        &[record("Größe𝄞", 4, [field("値", "int", 0)])],
    );
    let saved = run(["dump".as_ref(), file.as_os_str()])
        .exits(0)
        .prints(r"Gr\u00f6\u00dfe\ud834\udd1e")
        .stdout;
    assert!(saved.is_ascii());
    piped(&["show", "Größe𝄞"], saved).exits(0).prints("値");
}

#[test]
fn merge_markers_are_named() {
    let saved = run(["dump", "fixtures/codeview/sample.pdb"])
        .exits(0)
        .stdout;
    let lines: Vec<_> = saved.lines().collect();
    for at in [0, 2] {
        let conflict = [
            "<<<<<<< HEAD",
            lines[at],
            "=======",
            lines[at],
            ">>>>>>> topic",
        ];
        let merged = [&lines[..at], &conflict, &lines[at + 1..]]
            .concat()
            .join("\n");
        piped(&["list"], merged)
            .exits(2)
            .complains(&format!("line {}: `<<<<<<<` is a merge marker", at + 1));
    }
}

#[test]
fn typedefs_globals_and_source_lines_are_kept() {
    let lines = [
        r#"{"fieldmodel_dump":2,"format":"codeview","abi":"itanium","byte_order":"big","lines":4,"primitives":[["int","signed",4]]}"#,
        r#"{"name":"S","kind":"struct","size":4,"layout":"recorded","source":{"file":"s.h","line":7},"bases":[],"fields":[{"name":"x","type":"Id","shape":{"typedef":"Id","of":"int"},"static":false,"offset":0,"size":4}],"methods":[]}"#,
        r#"{"typedef":{"name":"Id","type":"int","source":{"file":"s.h","line":3}}}"#,
        r#"{"global":{"name":"g","kind":"variable","type":"S","address":4096,"size":4}}"#,
        r#"{"global":{"name":"N","kind":"constant","type":"int","size":4,"value":-5}}"#,
    ];
    let again = piped(&["dump"], lines.join("\n")).exits(0).stdout;
    assert_eq!(Vec::from_iter(again.lines()), lines);
    assert!(
        !piped(&["dump", "--no-source"], again)
            .exits(0)
            .stdout
            .contains("s.h")
    );
}

/// The files in fixtures/dumps were written by released versions, and are never written again.
#[test]
fn stored_dumps_of_every_format_version_open() {
    for version in ["v1", "v2"] {
        stored_dumps_open(version);
    }
    run(["show", "fixtures/dumps/v2/dwarf.jsonl", "Lanes", "Counters"])
        .exits(0)
        .prints("typedef")
        .prints("records.h:");
}

fn stored_dumps_open(version: &str) {
    let stored = |name: &str| format!("fixtures/dumps/{version}/{name}.jsonl");
    run(["at", &stored("classes"), "Diamond", "64"])
        .exits(0)
        .prints("Root::r");
    run(["show", &stored("marshalled"), "Marshalled"])
        .exits(0)
        .prints("not blittable");
    assert_eq!(
        run(["show", &stored("image"), "Oven", "--format", "json"]).json()[0]["members"][1]["slot"],
        9
    );
    for name in ["classes", "enums", "marshalled", "image"] {
        let text = fs::read_to_string(crate::harness::root().join(stored(name))).unwrap();
        let types = |text: &str| {
            text.lines()
                .filter(|line| line.starts_with("{\"name\""))
                .count()
        };
        assert_eq!(
            types(&run(["dump", &stored(name)]).exits(0).stdout),
            types(&text)
        );
    }
}

/// A later release may add keys, so each stored value must be among what is written anew.
#[test]
fn a_stored_dump_opens_whole() {
    let lines = |text: &str| -> Vec<Value> {
        let parse = |line| serde_json::from_str(line).unwrap();
        text.lines().map(parse).collect()
    };
    for version in ["v1", "v2", "v3"] {
        for entry in fs::read_dir(fixture("dumps").join(version)).unwrap() {
            let path = entry.unwrap().path();
            let mut stored = lines(&fs::read_to_string(&path).unwrap());
            stored[0].as_object_mut().unwrap().remove("fieldmodel_dump");
            let again = run(["dump", path.to_str().unwrap(), "--keep-private"]).exits(0);
            let again = lines(&again.stdout);
            assert_eq!(stored.len(), again.len(), "{path:?}");
            for (stored, again) in stored.iter().zip(&again) {
                assert!(is_part_of(stored, again), "{path:?}:\n{stored}\n{again}");
            }
        }
    }
}

fn is_part_of(part: &Value, whole: &Value) -> bool {
    match (part, whole) {
        (Value::Object(part), Value::Object(whole)) => part
            .iter()
            .all(|(key, part)| whole.get(key).is_some_and(|whole| is_part_of(part, whole))),
        (Value::Array(part), Value::Array(whole)) => {
            part.len() == whole.len()
                && part
                    .iter()
                    .zip(whole)
                    .all(|(part, whole)| is_part_of(part, whole))
        }
        _ => part == whole,
    }
}
