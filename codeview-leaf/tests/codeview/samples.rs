//! Inputs that several modules share.

use codeview_leaf::record::{Attributes, Class, DataMember, Properties};
use codeview_leaf::write::TypeWriter;
use codeview_leaf::{TypeIndex, TypeStream};

pub(crate) fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!(
        "{}/../fixtures/codeview/{name}",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

pub(crate) fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

pub(crate) fn set_word(bytes: &mut [u8], offset: usize, word: u32) {
    bytes[offset..offset + 4].copy_from_slice(&word.to_le_bytes());
}

pub(crate) fn field(name: &str, offset: u64) -> DataMember<'_> {
    DataMember {
        attributes: Attributes::PUBLIC,
        ty: TypeIndex::INT,
        offset,
        name: name.into(),
    }
}

pub(crate) fn definition<'a>(name: &'a str, unique_name: Option<&'a str>) -> Class<'a> {
    let properties = if unique_name.is_some() {
        Properties::HAS_UNIQUE_NAME
    } else {
        Properties::empty()
    };
    Class {
        name: name.into(),
        unique_name: unique_name.map(Into::into),
        properties,
        ..Class::default()
    }
}

pub(crate) fn forward<'a>(name: &'a str, unique_name: Option<&'a str>) -> Class<'a> {
    let class = definition(name, unique_name);
    Class {
        properties: class.properties | Properties::FORWARD_REFERENCE,
        ..class
    }
}

/// The structs `S0`, `S1` and so on, each as a forward reference, a field list and a definition.
pub(crate) fn structs(count: u64) -> TypeWriter {
    let mut writer = TypeWriter::new();
    for number in 0..count {
        let name = format!("S{number}");
        writer.push(forward(&name, None)).unwrap();
        let fields = writer
            .field_list([field(&format!("member_of_{name}"), number)])
            .unwrap();
        writer
            .push(Class {
                fields,
                size: number + 4,
                ..definition(&name, None)
            })
            .unwrap();
    }
    writer
}

/// Asserts that `types` holds exactly the records of `writer`, both in order and by index.
pub(crate) fn assert_holds(types: &TypeStream<'_>, writer: &TypeWriter) {
    let mut bytes = Vec::new();
    for record in types.records().map(Result::unwrap) {
        assert_eq!(types.get(record.index), Ok(record));
        bytes.extend((record.data.len() as u16 + 2).to_le_bytes());
        bytes.extend(record.leaf.0.to_le_bytes());
        bytes.extend(record.data);
    }
    assert!(bytes == writer.as_bytes(), "the records differ");
}

pub(crate) fn member_names(types: &TypeStream<'_>, type_name: &str) -> Vec<String> {
    let ty = types
        .get(types.find(type_name)[0])
        .unwrap()
        .user_type()
        .unwrap()
        .unwrap();
    types
        .members(ty.fields)
        .filter_map(|member| member.unwrap().name())
        .map(|name| name.to_string())
        .collect()
}
