//! An importer of your own. It reads a made-up description of packed messages into a graph, on which every analysis and
//! every export then works.
//!
//!     cargo run --example own_importer

use std::collections::HashMap;
use std::error::Error;

use field_model::graph::{Builder, Encoding, Graph, Kind};
use field_model::{ExportFormat, Show};

/// One message on each line: its name and size, and then the name, type and offset of each field.
const MESSAGES: &str = "
Header 8   kind u8 0   length u32 4
Login  24  header Header 0   is_admin u8 8   user u64 16
";

fn import(text: &str) -> Result<Graph, Box<dyn Error>> {
    let mut builder = Builder::new("messages.txt");
    let mut types = HashMap::new();
    for (name, size) in [("u8", 1), ("u32", 4), ("u64", 8)] {
        types.insert(name, builder.primitive(name, Encoding::Unsigned, size));
    }
    for (line, words) in (1..).zip(
        text.lines()
            .map(|line| line.split_whitespace().collect::<Vec<_>>()),
    ) {
        let [name, size, fields @ ..] = &words[..] else {
            continue;
        };
        let id = builder.declare(name, Kind::Struct);
        let mut message = builder
            .define(id)?
            .size(size.parse()?)
            .source("messages.txt", line);
        for [field, ty, offset] in fields.as_chunks().0 {
            let ty = *types
                .get(ty)
                .ok_or_else(|| format!("line {line}: there is no type `{ty}`"))?;
            message = message.field(field, ty, offset.parse()?);
        }
        types.insert(name, id);
    }
    Ok(builder.finish())
}

fn main() -> Result<(), Box<dyn Error>> {
    let (graph, out) = (import(MESSAGES)?, &mut std::io::stdout());
    let login = graph.find_all("Login")?[0];
    assert_eq!(login.padding()?.bytes(), 7);
    Show::new().write_text([login], out)?;
    graph.into_export(ExportFormat::C).write(out)?;
    Ok(())
}
