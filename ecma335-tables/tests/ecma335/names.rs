//! Finding a type by its full name.

use ecma335_tables::coded_index::Coded;
use ecma335_tables::flags::TypeAttributes;
use ecma335_tables::table::TypeDef;
use ecma335_tables::write::Writer;
use ecma335_tables::{Metadata, StringIndex};

use crate::fixture::*;

#[test]
fn a_type_is_found_by_the_name_that_reflection_gives() {
    let metadata = forms();
    let last_field = |name| {
        let ty = metadata.find_type(name).unwrap()?;
        Some(ty.fields().unwrap().last()?.name().unwrap().to_string())
    };
    assert_eq!(last_field("Forms.Native").unwrap(), "Plain");
    assert_eq!(last_field("Forms.Signatures`1+Inner+Deep").unwrap(), "Low");
    for name in ["Native", "forms.native", "Forms.Signatures", "Deep", ""] {
        assert!(metadata.find_type(name).unwrap().is_none(), "{name}");
    }
}

#[test]
fn namesakes_come_in_the_order_of_their_rows() {
    let mut writer = Writer::new("Demo");
    let mut add = |name| writer.add_type(TypeAttributes::PUBLIC, "Win32", name, Coded::default());
    let rows = [add("CONTEXT"), add("POINT"), add("CONTEXT")];
    let bytes = writer.finish().unwrap();
    let metadata = Metadata::parse(&bytes).unwrap();

    let found = metadata.find_types("Win32.CONTEXT").unwrap();
    let found: Vec<_> = found.iter().map(|ty| ty.id()).collect();
    assert_eq!(found, [rows[0], rows[2]]);
    let first = metadata.find_type("Win32.CONTEXT").unwrap().unwrap();
    assert_eq!(first.id(), rows[0]);
}

#[test]
fn a_name_that_cannot_be_read_may_be_the_one_that_is_sought() {
    let mut writer = Writer::new("Demo");
    writer.add_type(TypeAttributes::PUBLIC, "", "Point", Coded::default());
    writer.push(TypeDef {
        name: StringIndex(0xfff0),
        ..TypeDef::default()
    });
    let bytes = writer.finish().unwrap();
    let metadata = Metadata::parse(&bytes).unwrap();
    assert!(metadata.find_type("Point").unwrap().is_some());
    assert!(metadata.find_type("Line").is_err());
    assert!(metadata.find_types("Point").is_err());
}
