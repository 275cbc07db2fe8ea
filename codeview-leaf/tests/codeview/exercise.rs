//! Takes any bytes through every reader, and checks what must hold whatever they are. The fuzz target runs it too.

use codeview_leaf::write::TypeWriter;
use codeview_leaf::{
    Archive, Object, Pdb, PdbReference, Record, Symbols, TypeIndex, TypeRecord, TypeStream,
};

/// Returns the number of records that could be decoded.
pub(crate) fn exercise(file: &[u8]) -> usize {
    let mut streams = Vec::from_iter(TypeStream::from_section(file));
    if let Ok(pdb) = Pdb::parse(file) {
        assert!(pdb.identity().store_key().len() > 32);
        streams.extend(pdb.types().into_iter().chain(pdb.ids()));
        pdb.symbols().iter().for_each(symbols);
        pdb.module_symbols()
            .iter()
            .flatten()
            .flatten()
            .for_each(symbols);
        if let Ok(globals) = pdb.globals()
            && let Some(last) = globals.iter().flatten().last()
        {
            assert!(
                globals
                    .find(last.name.0)
                    .iter()
                    .all(|found| found.name == last.name)
            );
        }
        if let Ok(text) = pdb.strings().and_then(|strings| strings.get(1)) {
            assert!(!text.contains(&0));
        }
    }
    let members = Archive::parse(file)
        .into_iter()
        .flat_map(|archive| archive.members().flatten());
    for object in members
        .filter_map(|member| member.object().ok()?)
        .chain(Object::parse(file))
    {
        streams.extend(object.types().ok().flatten());
        object.symbols().iter().for_each(symbols);
    }
    if let [header, .., user] = &streams[..]
        && let Ok(joined) = user.join(header)
    {
        assert_eq!(joined.range().end, user.range().end);
        streams.push(joined);
    }
    if let Ok(Some(reference)) = PdbReference::of_image(file) {
        assert!(
            reference
                .file_name()
                .is_none_or(|name| !name.0.contains(&b'/'))
        );
    }
    streams.iter().map(stream).sum()
}

fn symbols(symbols: &Symbols<'_>) {
    assert!(
        symbols
            .compiler()
            .is_none_or(|compiler| !compiler.name.0.contains(&0))
    );
    assert!(
        symbols
            .iter()
            .flatten()
            .all(|symbol| symbol.value.is_none() || symbol.rva.is_none())
    );
}

fn stream(types: &TypeStream<'_>) -> usize {
    assert!(
        types
            .split(3)
            .into_iter()
            .flat_map(|range| types.records_in(range))
            .eq(types.records())
    );
    if let Some((index, ty)) = types.definitions().flatten().last() {
        assert!(
            types
                .source_lines_of(&[index])
                .iter()
                .all(|line| line.data.starts_with(&index.0.to_le_bytes()))
        );
        assert!(types.byte_len() > 4 << 20 || types.find(ty.name.0).contains(&index));
    }
    let mut decoded = 0;
    for (index, record) in (types.range().start.0..types.range().end.0)
        .map(TypeIndex)
        .zip(types.records())
    {
        assert_eq!(types.get(index), record);
        let Ok(record) = record else { continue };
        let row = record.row();
        assert!(!row.to_string().contains(char::is_control));
        let Ok(parsed) = record.parse() else { continue };
        decoded += 1;
        rewrite(&record, parsed);
        if let TypeRecord::Pointer(pointer) = parsed {
            assert_ne!(pointer.size(), Some(0));
        }
        if let Ok(Some(ty)) = record.user_type() {
            assert_eq!(record.is_definition(), !ty.is_forward_reference());
            assert!(types.members(ty.fields).count() <= types.byte_len());
            if let Some(definition) = types.resolve(index).unwrap() {
                assert!(types.get(definition).unwrap().is_definition());
            }
        }
    }
    decoded
}

/// What was read can be written, and reads back the same. Only padding a record of the greatest length can fail.
fn rewrite(record: &Record<'_>, parsed: TypeRecord<'_>) {
    let mut writer = TypeWriter::new();
    let members: Vec<_> = record
        .field_list()
        .iter()
        .flat_map(|list| list.members().with_leaves())
        .flatten()
        .collect();
    let written = match parsed {
        TypeRecord::FieldList(_) => writer.field_list_as(members.iter().copied()),
        _ => writer.push_like(record, parsed),
    };
    if let Err(error) = written {
        return assert!(record.data.len() > 0x8000, "{error}");
    }
    let again = Record {
        data: &writer.as_bytes()[4..],
        ..*record
    };
    match again.parse().unwrap() {
        TypeRecord::FieldList(list) => {
            assert!(list.members().with_leaves().map(Result::unwrap).eq(members))
        }
        TypeRecord::Unknown(unknown) => assert!(unknown.data.starts_with(record.data)),
        again => assert_eq!(again, parsed),
    }
}
