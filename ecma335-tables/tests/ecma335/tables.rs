//! Row sizes, lookups and the listing.

use ecma335_tables::coded_index::{Coded, TypeDefOrRef};
use ecma335_tables::flags::{CharSet, LayoutKind, TypeAttributes};
use ecma335_tables::table::*;
use ecma335_tables::write::Writer;
use ecma335_tables::{ErrorKind, Guid, Metadata, Row, Table, Token, limits};

use crate::fixture::*;

fn row_size<T: Table + Default>(mut writer: Writer) -> usize {
    let rows = [writer.push(T::default()), writer.push(T::default())];
    let bytes = writer.finish().unwrap();
    let metadata = Metadata::parse(&bytes).unwrap();
    let [first, second] = rows.map(|row| metadata.get(row).unwrap().file_offset());
    second - first
}

fn with_rows<T: Table + Default>(count: u32) -> Writer {
    let mut writer = Writer::default();
    (0..count).for_each(|_| _ = writer.push(T::default()));
    writer
}

#[test]
fn metadata_can_be_shared_between_threads() {
    let metadata = forms();
    let count = || ty(&metadata, "Annotated").custom_attributes().len();
    assert_eq!(
        std::thread::scope(|scope| (scope.spawn(count).join().unwrap(), count())),
        (2, 2)
    );
}

#[test]
fn plain_index_widens_at_65536_rows() {
    assert_eq!(row_size::<FieldLayout>(with_rows::<Field>(0xffff)), 6);
    assert_eq!(row_size::<FieldLayout>(with_rows::<Field>(0x1_0000)), 8);
}

#[test]
fn coded_index_widens_when_its_tag_no_longer_fits() {
    assert_eq!(row_size::<CustomAttribute>(with_rows::<Event>(2047)), 6);
    assert_eq!(row_size::<CustomAttribute>(with_rows::<Event>(2048)), 8);
}

#[test]
fn list_is_as_wide_as_its_ptr_table_needs() {
    assert_eq!(row_size::<TypeDef>(Writer::default()), 14);
    assert_eq!(row_size::<TypeDef>(with_rows::<FieldPtr>(0x1_0000)), 16);
}

#[test]
fn delta_widens_every_table_index() {
    let mut writer = Writer::default();
    writer.options.delta = true;
    assert_eq!(row_size::<TypeDef>(writer), 20);
}

#[test]
fn index_too_large_for_its_column_is_not_written() {
    let mut writer = Writer::default();
    writer.push(FieldLayout {
        offset: 0,
        field: Row::new(0x1_0000),
    });
    assert_eq!(writer.finish().unwrap_err().structure(), "FieldLayout");
}

/// II.24.2.6 works this one: row 0x321 of `Param` as a `HasConstant` is 0xc85.
#[test]
fn coded_index_is_row_then_tag() {
    use ecma335_tables::coded_index::HasConstant;
    assert_eq!(
        Coded::<HasConstant>::from(Row::<Param>::new(0x321)).get(),
        0xc85
    );
    assert_eq!(Coded::<HasConstant>::new(0xc87).decode(), None);
}

#[test]
fn compiled_type_has_the_rows_that_its_source_asks_for() {
    let metadata = forms();
    let native = ty(&metadata, "Native");
    let layout = native.class_layout().unwrap();
    assert_eq!((layout.packing_size(), layout.class_size()), (2, 1000));
    assert_eq!(
        (native.flags().layout(), native.flags().char_set()),
        (LayoutKind::Explicit, CharSet::Unicode)
    );
    assert_eq!(
        native
            .fields()
            .unwrap()
            .flat_map(|f| f.explicit_offset())
            .collect::<Vec<_>>(),
        [0, 520, 528, 536]
    );
    assert_eq!(
        (native.is_value_type(), native.is_enum()),
        (Ok(true), Ok(false))
    );

    let generic = ty(&metadata, "Signatures`1");
    let name = |ty: Option<TypeDefOrRef>| {
        metadata
            .type_name(ty.unwrap())
            .unwrap()
            .unwrap()
            .to_string()
    };
    let parameter = generic.generic_params().next().unwrap();
    assert_eq!(parameter.name().unwrap(), "T");
    assert_eq!(
        name(
            parameter
                .constraints()
                .next()
                .unwrap()
                .constraint()
                .unwrap()
        ),
        "System.IDisposable"
    );
    assert_eq!(
        name(generic.interfaces().next().unwrap().interface().unwrap()),
        "System.IDisposable"
    );
    assert_eq!(generic.method_impls().len(), 1);
    assert_eq!(
        generic
            .properties()
            .unwrap()
            .next()
            .unwrap()
            .name()
            .unwrap(),
        "Item"
    );
    assert_eq!(
        generic.events().unwrap().next().unwrap().accessors().len(),
        2
    );
    assert_eq!(
        ty(&metadata, "Deep").full_name().unwrap(),
        "Forms.Signatures`1+Inner+Deep"
    );
    assert_eq!(
        method(&metadata, "Fill")
            .import()
            .unwrap()
            .import_name()
            .unwrap(),
        "fill"
    );
    assert_eq!(
        String::from_utf16(&metadata.user_string(1).unwrap().collect::<Vec<_>>()).unwrap(),
        "Grüße"
    );
}

#[test]
fn portable_pdb_names_the_locals_of_its_assembly() {
    let (pdb, assembly) = (Metadata::parse(FORMS_PDB).unwrap(), forms());
    assert!(pdb.is_portable_pdb() && !assembly.is_portable_pdb());
    assert_eq!(
        pdb.row_count(TableId::MethodDebugInformation),
        assembly.row_count(TableId::MethodDef)
    );
    let start = pdb
        .rows::<LocalVariable>()
        .find(|local| local.name().unwrap() == "start")
        .unwrap();
    assert_eq!(
        assembly
            .get(start.owner().unwrap().method())
            .unwrap()
            .name()
            .unwrap(),
        "Caller"
    );
    let language = pdb
        .rows::<Document>()
        .next()
        .unwrap()
        .language()
        .unwrap()
        .unwrap();
    assert_eq!(
        language.to_string(),
        "3f5162f8-07c6-11d3-9053-00c04fa302a1",
        "the GUID of C#"
    );
}

#[test]
fn portable_pdb_sizes_its_indexes_by_the_assemblys_tables() {
    let pdb = Metadata::parse(FORMS_PDB).unwrap();
    let stream = pdb
        .streams()
        .iter()
        .find(|stream| stream.name == "#Pdb")
        .unwrap()
        .data
        .offset();
    let scopes = |pdb: &Metadata<'_>| {
        pdb.rows::<LocalScope>()
            .map(|row| row.file_offset())
            .collect::<Vec<_>>()
    };
    // The counts of Module, TypeRef, TypeDef and Field come before that of MethodDef.
    let file = patched(FORMS_PDB, stream + 32 + 16, &0x1_0000u32.to_le_bytes());
    let (small, large) = (scopes(&pdb), scopes(&Metadata::salvage(&file).unwrap()));
    assert_eq!((small[1] - small[0], large[1] - large[0]), (16, 18));
}

#[test]
fn record_gives_token_offset_and_named_columns() {
    let mut writer = Writer::default();
    let (name, mvid) = (
        writer.string("a\n\u{1b}"),
        writer.guid(Guid(std::array::from_fn(|byte| byte as u8))),
    );
    writer.push(Module {
        generation: 0x1234,
        name,
        mvid,
        ..Module::default()
    });
    let bytes = writer.finish().unwrap();
    let metadata = Metadata::parse(&bytes).unwrap();
    assert_eq!(
        metadata
            .record(Token::from_u32(1).unwrap())
            .unwrap()
            .to_string(),
        format!(
            r#"0x00000001 Module[1] @{:#x} generation=4660 name="a\n\u{{1b}}" mvid={} enc_id=null enc_base_id=null"#,
            position(&bytes, &[0x34, 0x12]),
            "03020100-0504-0706-0809-0a0b0c0d0e0f",
        )
    );
    assert!(metadata.record(Token::from_u32(2).unwrap()).is_none());
}

#[test]
fn names_of_every_length_end_at_their_zero() {
    let mut writer = Writer::default();
    let texts: Vec<_> = (0..140)
        .chain([limits::MAX_NAME_LENGTH])
        .rev()
        .map(|n| [0x80, 1].repeat(n)[..n].to_vec())
        .collect();
    let too_long = writer.string(vec![b'x'; limits::MAX_NAME_LENGTH + 1]);
    let indexes: Vec<_> = texts.iter().map(|text| writer.string(text)).collect();
    let bytes = writer.finish().unwrap();
    let metadata = Metadata::parse(&bytes).unwrap();
    assert!(
        indexes
            .iter()
            .zip(&texts)
            .all(|(&index, text)| metadata.string(index).unwrap().as_bytes() == text)
    );
    assert!(matches!(
        metadata.string(too_long).unwrap_err().kind(),
        ErrorKind::Limit(..)
    ));
}

#[test]
fn type_nested_in_itself_has_no_full_name() {
    let mut writer = Writer::new("Cycle");
    let ty = writer.add_type(TypeAttributes::NESTED_PUBLIC, "", "A", Coded::default());
    writer.push(NestedClass {
        nested_class: ty,
        enclosing_class: ty,
    });
    let bytes = writer.finish().unwrap();
    let error = Metadata::parse(&bytes)
        .unwrap()
        .get(ty)
        .unwrap()
        .full_name()
        .unwrap_err();
    assert!(matches!(
        error.kind(),
        ErrorKind::Limit(_, limits::MAX_DEPTH)
    ));
}
