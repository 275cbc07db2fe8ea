//! Opens any bytes, builds their graph, and runs every analysis and export on it.
#![no_main]

#[path = "../../field-model/cli/tests/cli/hostile/exercise.rs"]
mod exercise;

use std::path::Path;
use std::sync::LazyLock;

use field_model::Graph;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../fixtures");

static NATIVE: LazyLock<Graph> = LazyLock::new(|| {
    // One thread keeps the coverage of an input the same from run to run.
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .use_current_thread()
        .build_global()
        .unwrap();
    field_model::open(Path::new(FIXTURES).join("codeview/sample.pdb"))
        .unwrap()
        .graph()
        .unwrap()
});

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    exercise::exercise(file, &NATIVE, &Path::new(FIXTURES).join("dotnet/core"));
});
