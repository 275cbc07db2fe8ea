//! A `show` of your own, written with nothing but the public rows, variants, labels and typedefs.
//!
//!     cargo run --example own_show -- fixtures/codeview/sample.pdb Player

use field_model::Printable;
use field_model::graph::{Definition, MemberKind};
use field_model::layout::{Row, RowKind};
use field_model::names::Named;

fn main() -> field_model::Result<()> {
    let mut arguments = std::env::args().skip(1);
    let path = arguments.next().unwrap_or(
        concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/../fixtures/codeview/sample.pdb"
        )
        .into(),
    );
    let query = arguments.next().unwrap_or("Player".to_owned());

    // This reads only the records that the query needs.
    let graph = field_model::open(path)?.select_named(&[&query])?;
    for found in graph.lookup(&query)? {
        match found {
            Named::Typedef(typedef) => println!("{}", Printable(typedef.declaration())),
            Named::Global(global) => println!("{}", Printable(global.declaration())),
            Named::Member(member) => println!("{}", Printable(member.declaration())),
            _ => {}
        }
        if let Some(definition) = found.ty().definition() {
            print_definition(definition);
        }
    }
    Ok(())
}

fn print_definition(definition: Definition<'_>) {
    let source = definition
        .source()
        .map(|source| format!(" ({source})"))
        .unwrap_or_default();
    println!("{}", Printable(definition.declaration() + &source));
    let layout = definition.expanded_layout(1);
    layout.rows.iter().for_each(|row| print_row(row, 1));
    for enumerator in definition.enumerators() {
        let value = enumerator
            .value()
            .map_or("?".to_owned(), |value| value.to_string());
        println!("  {} = {}", Printable(enumerator.name()), Printable(value));
    }
    match &layout.padding {
        Ok(padding) => println!(
            "{} of {} bytes are padding",
            padding.bytes(),
            layout.size.unwrap_or(0)
        ),
        Err(why) => println!("layout unknown: {}", Printable(why)),
    }
}

fn print_row(row: &Row<'_>, depth: usize) {
    let text = match &row.kind {
        RowKind::Member(member) if member.kind() == MemberKind::Field => {
            match member.ty().typedef() {
                Some(typedef) => format!(
                    "{} (a typedef of {})",
                    member.declaration(),
                    typedef.target()
                ),
                None => member.declaration(),
            }
        }
        RowKind::Member(member) => format!("{} ({})", member.label(), member.kind()),
        RowKind::Variant(variant) => format!("{} if {}", variant.name(), variant.condition()),
        RowKind::Union => "union".to_owned(),
        RowKind::BitFields => "bit fields".to_owned(),
        _ if row.is_gap() => "-".to_owned(),
        _ => "struct".to_owned(),
    };
    let number = |number: Option<u64>| number.map(|number| number.to_string()).unwrap_or_default();
    let bits = row
        .bits
        .as_ref()
        .map(|bits| format!(" [bits {bits:?}]"))
        .unwrap_or_default();
    println!(
        "{:>6} {:>6}{:indent$}{}{bits}",
        number(row.offset),
        number(row.size),
        "",
        Printable(text),
        indent = 2 * depth
    );
    row.rows
        .iter()
        .for_each(|inner| print_row(inner, depth + 1));
}
