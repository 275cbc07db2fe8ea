//! Gives any bytes to `fieldmodel read` as the memory of a program in fixtures/memory or fixtures/containers.
#![no_main]

use std::ffi::OsString;
use std::fs;
use std::sync::LazyLock;

use tempfile::TempDir;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../fixtures");

/// The symbols, and what is asked of them. `.pdb` is added for a minidump or an EXE.
const OF_DUMPS: [(&str, &[&str]); 10] = [
    ("memory/world", &["g_world"]),
    ("memory/lists/world", &["g_library"]),
    ("memory/lists/world", &["*g_left"]),
    ("memory/lists/world", &["g_head", "--walk", "next"]),
    (
        "memory/lists/world",
        &[
            "container_of(g_queue.next, Task, tasks)",
            "--walk",
            "tasks.next",
            "--fields",
            "pid,node->value",
        ],
    ),
    ("memory/process/world", &["g_hooks"]),
    ("memory/process/world", &["plugin!settings"]),
    ("memory/process/world", &["t_depth"]),
    ("memory/process/world", &["t_calls", "--thread", "1"]),
    ("memory/kernel.elf", &["counts", "--cpu", "1"]),
];

const LIBRARIES: [&str; 3] = ["libstdcxx", "libcxx", "rust"];

/// The memory of the containers starts with a pointer to just after 0x1000000.
const OF_CONTAINERS: [&str; 3] = ["*ram.state", "--base", "0x1000000"];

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

fn question(memory: &[u8], choice: usize) -> (String, &'static [&'static str]) {
    if let [_, _, 0, 1, 0, 0, 0, 0, ..] = memory {
        let library = LIBRARIES[choice % LIBRARIES.len()];
        return (
            format!("{FIXTURES}/containers/{library}.debug"),
            &OF_CONTAINERS,
        );
    }
    let (symbols, words) = OF_DUMPS[choice % OF_DUMPS.len()];
    let has_pdb = memory.starts_with(b"M") && symbols.ends_with("world");
    (
        format!("{FIXTURES}/{symbols}{}", if has_pdb { ".pdb" } else { "" }),
        words,
    )
}

libfuzzer_sys::fuzz_target!(|memory: &[u8]| {
    let (input, output) = (FOLDER.path().join("memory"), FOLDER.path().join("values"));
    fs::write(&input, memory).unwrap();
    // The input chooses the question and the flags, so that it alone repeats a fault.
    let choice: usize = memory.iter().map(|&byte| usize::from(byte)).sum();
    let (symbols, asked) = question(memory, choice >> 3);
    let format = if choice & 1 == 0 { "text" } else { "json" };
    let mut words = vec![
        "fieldmodel",
        "read",
        &symbols,
        "--depth",
        "3",
        "--format",
        format,
    ];
    words.extend(asked);
    words.extend((choice & 6 != 0).then_some("--force"));
    let files = [
        "--from".into(),
        input.into_os_string(),
        "-o".into(),
        output.clone().into_os_string(),
    ];
    let status = field_model_cli::run(words.into_iter().map(OsString::from).chain(files));
    if status < 2 && output.exists() {
        let values = fs::read_to_string(&output).expect("the output is UTF-8");
        assert!(
            !values.lines().any(|line| line.contains(char::is_control)),
            "a control character is printed"
        );
        if format == "json" {
            serde_json::from_str::<serde::de::IgnoredAny>(&values).expect("JSON output is JSON");
        }
    }
    // A walk may fail after it has written a part.
    let _ = fs::remove_file(&output);
});
