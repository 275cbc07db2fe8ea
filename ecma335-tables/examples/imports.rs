//! Prints the native functions that an assembly imports, with their libraries and signatures.
//!
//! `cargo run --example imports [FILE]`. Without an argument it reads a sample from the repository.

use std::error::Error;

use ecma335_tables::Metadata;
use ecma335_tables::signature::Signature;
use ecma335_tables::table::MethodDef;

const SAMPLE: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/../fixtures/interop/Loader.dll"
);

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).unwrap_or(SAMPLE.into());
    let file = std::fs::read(&path).map_err(|error| format!("{path}: {error}"))?;
    let metadata = Metadata::parse(&file)?;
    for method in metadata.rows::<MethodDef>() {
        let Some(import) = method.import() else {
            continue;
        };
        let library = metadata.get(import.import_scope())?.name()?;
        let (name, ty) = (import.import_name()?, Signature::Method(method.ty()?));
        let line = format!("{library}!{name}: {}", ty.display(&metadata));
        println!("{}", line.escape_debug());
    }
    Ok(())
}
