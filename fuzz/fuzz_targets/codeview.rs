//! Reads any bytes as a PDB, object, archive, image and type section, and writes each record back.
#![no_main]

#[path = "../../codeview-leaf/tests/codeview/exercise.rs"]
mod exercise;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    exercise::exercise(file);
});
