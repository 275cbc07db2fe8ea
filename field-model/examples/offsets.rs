//! Prints the offset of each field of a type, and the address of each global of that type.
//!
//!     cargo run --example offsets -- fixtures/codeview/sample.pdb Player

use field_model::Printable;

fn main() -> field_model::Result<()> {
    let mut arguments = std::env::args().skip(1);
    let sample = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../fixtures/codeview/sample.pdb"
    );
    let path = arguments.next().unwrap_or(sample.to_owned());
    let query = arguments.next().unwrap_or("Player".to_owned());

    let graph = field_model::open(path)?.graph()?;
    for definition in graph.find_all(&query)? {
        // Names come from the file, which may hold control characters.
        println!("{}", Printable(definition.name()));
        for field in definition.fields() {
            let offset = field
                .offset()
                .map_or("unknown".to_owned(), |offset| format!("{offset:#x}"));
            println!(
                "{offset:>10}  {}: {}",
                Printable(field.name()),
                Printable(field.ty())
            );
        }
        for global in graph
            .globals()
            .filter(|global| global.ty() == definition.ty())
        {
            if let Some(address) = global.address() {
                println!(
                    "{} is at {address:#x} from the image's base",
                    Printable(global.name())
                );
            }
        }
    }
    Ok(())
}
