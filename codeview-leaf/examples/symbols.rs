//! Prints the public symbols and global variables of a PDB, in the order of their addresses.
//!
//! `cargo run --example symbols [FILE]`. Without an argument it reads a sample from the repository.

use std::error::Error;

use codeview_leaf::Pdb;

const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../fixtures/memory/world.pdb");

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).unwrap_or(SAMPLE.into());
    let file = std::fs::read(&path).map_err(|error| format!("{path}: {error}"))?;
    let pdb = Pdb::parse(&file)?;
    let symbols = pdb.symbols()?;

    let mut placed = Vec::new();
    for symbol in symbols.iter() {
        let symbol = symbol?;
        if let Some(address) = symbol.rva {
            placed.push((address, symbol));
        }
    }
    placed.sort_by_key(|(address, _)| *address);
    for (address, symbol) in placed {
        let name = symbol.name.to_string_lossy();
        println!(
            "{address:#010x}  {:?}  {}",
            symbol.kind,
            name.escape_debug()
        );
    }
    Ok(())
}
