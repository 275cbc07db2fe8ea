//! A saved dump opens again, whole.

use std::fs;

use crate::harness::{Run, command, piped, run};

const FILES: [&[&str]; 7] = [
    &["fixtures/codeview/tricky.pdb"],
    &["fixtures/codeview/enums.pdb"],
    &["fixtures/codeview/classes-x86.pdb"],
    &["fixtures/dotnet/Tricky.dll", "--ref", "fixtures/dotnet/core"],
    &["fixtures/dotnet/Tricky.dll", "--ref", "fixtures/dotnet/core", "--layout", "marshalled"],
    &["fixtures/nano/v1/App.pe"],
    &["fixtures/nano/v2/Devices.pe"],
];

#[test]
fn a_dump_shows_and_dumps_as_its_file_does() {
    // The line above each declaration names the file.
    let declarations = |text: String| text.lines().filter(|line| !line.contains(" 0x")).collect::<Vec<_>>().join("\n");
    for file in FILES {
        let saved = run(["dump"].iter().chain(file)).exits(0).stdout;
        let again = piped(&["dump"], saved.clone()).exits(0).stdout;
        assert_eq!(again.lines().zip(saved.lines()).find(|(new, old)| new != old), None, "{file:?}");
        assert_eq!(again.len(), saved.len());
        let shown = declarations(run(["show"].iter().chain(file).chain(&["*", "--expand"])).exits(0).stdout);
        let loaded = declarations(piped(&["show", "*", "--expand"], saved).exits(0).stdout);
        assert_eq!(loaded.lines().zip(shown.lines()).find(|(new, old)| new != old), None, "{file:?}");
    }
}

#[test]
fn a_dump_is_the_same_for_any_number_of_threads() {
    for file in FILES {
        let with =
            |threads| Run::of(command().arg("dump").args(file).env("RAYON_NUM_THREADS", threads)).exits(0).stdout;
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
    let saved = run(["dump", "fixtures/codeview/sample.pdb"]).exits(0).stdout;
    let lines: Vec<_> = saved.lines().collect();
    piped(&["list"], lines[..3].join("\n")).exits(2).complains("but there are 2");
    piped(&["list"], lines[1..].join("\n")).exits(2).complains("the header line is missing");
    piped(&["list"], saved.replacen("\"fieldmodel_dump\":1", "\"fieldmodel_dump\":99", 1))
        .exits(2)
        .complains("version 99");
    piped(&["list"], saved.replacen("\"offset\":0", "\"offset\":-1", 1))
        .exits(2)
        .complains("`offset` must be a whole number");
    piped(&["list"], &saved[..lines[0].len() + 30]).exits(2).complains("line 2: column");
}

/// The files in fixtures/dumps were written by released versions, and are never written again.
#[test]
fn stored_dumps_of_every_format_version_open() {
    let stored = |name: &str| format!("fixtures/dumps/v1/{name}.jsonl");
    run(["at", &stored("classes"), "Diamond", "64"]).exits(0).prints("Root::r");
    run(["show", &stored("marshalled"), "Marshalled"]).exits(0).prints("not blittable");
    assert_eq!(run(["show", &stored("image"), "Oven", "--format", "json"]).json()[0]["members"][1]["slot"], 9);
    for name in ["classes", "enums", "marshalled", "image"] {
        let text = fs::read_to_string(crate::harness::root().join(stored(name))).unwrap();
        let listed = run(["list", &stored(name), "--format", "json"]).exits(0).json();
        assert_eq!(listed.as_array().unwrap().len(), text.lines().filter(|line| line.starts_with("{\"name\"")).count());
    }
}
