//! `heap FILE` builds the file's whole graph, and prints the heap bytes that it holds and the most held on the way.

use anyhow::{Context, Result};
use peak_alloc::PeakAlloc;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

fn main() -> Result<()> {
    let path = std::env::args_os().nth(1).context("usage: heap FILE")?;
    let _graph = field_model::open(path)?.graph()?;
    println!("[{}, {}]", HEAP.current_usage(), HEAP.peak_usage());
    Ok(())
}
