//! Reads, links, validates and rewrites the nanoFramework images in a file. From the workspace's root:
//!
//! ```sh
//! mkdir -p fuzz/corpus/nano
//! for v in v1 v2; do cat fixtures/nano/$v/{mscorlib,Devices,App}.pe > fuzz/corpus/nano/$v; done
//! cargo +nightly fuzz run -s none -a nano -- -max_total_time=600 -max_len=8192 -timeout=5
//! ```
#![no_main]

#[path = "../../nano-typedef/tests/nano/read_all.rs"]
mod read_all;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    read_all::read_all(file);
});
