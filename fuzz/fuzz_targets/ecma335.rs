//! Unpacks, reads and validates the ECMA-335 metadata in a file.
#![no_main]

#[path = "../../ecma335-tables/tests/ecma335/read_all.rs"]
mod read_all;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let _ = read_all::read_all(file);
});
