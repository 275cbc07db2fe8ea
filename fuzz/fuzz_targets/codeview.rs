//! Reads any bytes as a PDB, object, archive, image and type section, and writes each record back. From the
//! workspace's root:
//!
//! ```sh
//! CODEVIEW_SEEDS=$PWD/fuzz/corpus/codeview cargo test -p codeview-leaf --test codeview -- --ignored
//! cargo +nightly fuzz run -s none -a codeview -- -max_total_time=600 -max_len=16384 -timeout=5
//! ```
#![no_main]

#[path = "../../codeview-leaf/tests/codeview/exercise.rs"]
mod exercise;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    exercise::exercise(file);
});
