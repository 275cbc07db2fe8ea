//! Reads, links, validates and rewrites the nanoFramework images in a file.
#![no_main]

#[path = "../../nano-typedef/tests/nano/read_all.rs"]
mod read_all;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    read_all::read_all(file);
});
