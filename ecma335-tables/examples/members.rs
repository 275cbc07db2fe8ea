//! Prints the base, fields and methods of a type in an assembly or a WinMD file.
//!
//! `cargo run --example members [FILE FULL_NAME]`. Without arguments it reads a sample from the repository.

use std::error::Error;

use ecma335_tables::Metadata;
use ecma335_tables::signature::Signature;

const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../fixtures/dotnet/Tricky.dll");

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let path = arguments.next().unwrap_or(SAMPLE.into());
    let name = arguments.next().unwrap_or("Child".into());

    let file = std::fs::read(&path).map_err(|error| format!("{path}: {error}"))?;
    let metadata = Metadata::parse(&file)?;
    let Some(ty) = metadata.find_type(&name)? else {
        return Err(format!("{path} defines no type `{name}`").into());
    };

    let mut lines = vec![format!("{} {name}", ty.token())];
    if let Some(base) = ty.extends()?
        && let Some(base) = metadata.type_name(base)?
    {
        lines.push(format!("    extends {base}"));
    }
    for field in ty.fields()? {
        let (name, ty) = (field.name()?, field.ty()?);
        lines.push(format!("    field {name}: {}", ty.display(&metadata)));
    }
    for method in ty.methods()? {
        let (name, ty) = (method.name()?, Signature::Method(method.ty()?));
        lines.push(format!("    method {name}: {}", ty.display(&metadata)));
    }
    for line in lines {
        println!("{}", line.escape_debug());
    }
    Ok(())
}
