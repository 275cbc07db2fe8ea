//! Unpacks, reads and validates the ECMA-335 metadata in a file. From the workspace's root:
//!
//! ```sh
//! mkdir -p fuzz/corpus/ecma335
//! cp fixtures/ecma335/*.{dll,pdb,bin,nupkg} fixtures/dotnet/*.dll fuzz/corpus/ecma335
//! cargo +nightly fuzz run -s none -a ecma335 -- -max_total_time=600 -max_len=12000 -timeout=5
//! ```
#![no_main]

#[path = "../../ecma335-tables/tests/ecma335/read_all.rs"]
mod read_all;

libfuzzer_sys::fuzz_target!(|file: &[u8]| _ = read_all::read_all(file));
