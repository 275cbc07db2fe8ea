//! Gives any bytes to `fieldmodel read` as the memory of the program in fixtures/memory.
#![no_main]

use std::fs;
use std::sync::LazyLock;

use tempfile::TempDir;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../fixtures/memory");

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| {
    // One thread keeps the coverage of an input the same from run to run.
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .use_current_thread()
        .build_global()
        .unwrap();
    // A static is never dropped, so the folder lies in the fuzzer's working folder.
    tempfile::tempdir_in(".").unwrap()
});

libfuzzer_sys::fuzz_target!(|memory: &[u8]| {
    let (input, output) = (FOLDER.path().join("memory"), FOLDER.path().join("values"));
    fs::write(&input, memory).unwrap();
    // The input chooses the flags, so that it alone repeats a fault.
    let choice = memory.iter().fold(0u8, |sum, &byte| sum.wrapping_add(byte));
    let symbols = format!(
        "{FIXTURES}/{}",
        if memory.starts_with(b"M") {
            "world.pdb"
        } else {
            "world"
        }
    );
    let format = if choice & 1 == 0 { "text" } else { "json" };
    let words = [
        "fieldmodel",
        "read",
        &symbols,
        "g_world",
        "--depth",
        "3",
        "--format",
        format,
    ];
    let words = words
        .into_iter()
        .chain((choice & 6 != 0).then_some("--force"))
        .map(Into::into);
    let files = [
        "--from".into(),
        input.into_os_string(),
        "-o".into(),
        output.clone().into_os_string(),
    ];
    if field_model_cli::run(words.chain(files)) < 2 && output.exists() {
        let values = fs::read_to_string(&output).expect("the output is UTF-8");
        assert!(
            !values.lines().any(|line| line.contains(char::is_control)),
            "a control character is printed"
        );
        if format == "json" {
            serde_json::from_str::<serde::de::IgnoredAny>(&values).expect("JSON output is JSON");
        }
        fs::remove_file(&output).unwrap();
    }
});
