//! Fixtures, and short ways to write the records that no compiler at hand writes.

use std::path::{Path, PathBuf};

use field_model::codeview_leaf::TypeIndex;
use field_model::codeview_leaf::record::{
    Attributes, BaseClass, Class, DataMember, Member as Entry, Properties, VirtualBase,
};
use field_model::codeview_leaf::write::{PdbWriter, TypeWriter};
use field_model::{Definition, File, Graph, Member, Options};

pub(crate) const DOUBLE: TypeIndex = TypeIndex(0x41);
pub(crate) const INT_POINTER: TypeIndex = TypeIndex(0x674);

pub(crate) fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../fixtures/codeview")
        .join(name)
}

pub(crate) fn graph(name: &str) -> Graph {
    field_model::open(fixture(name)).unwrap().graph().unwrap()
}

/// An x64 PDB of these records.
pub(crate) fn pdb(types: &TypeWriter) -> File {
    Options::new()
        .read("made.pdb", &PdbWriter::default().write(types).unwrap()[..])
        .unwrap()
}

#[track_caller]
pub(crate) fn only<'g>(graph: &'g Graph, name: &str) -> Definition<'g> {
    let found = graph.find_all(name).unwrap();
    assert_eq!(found.len(), 1, "{found:?}");
    found[0]
}

#[track_caller]
pub(crate) fn member<'g>(owner: Definition<'g>, name: &str) -> Member<'g> {
    owner
        .members()
        .find(|member| member.name() == name)
        .unwrap()
}

/// Each field as `name: type @ offset + size`.
pub(crate) fn fields(owner: Definition<'_>) -> Vec<String> {
    let known = |number: Option<u64>| number.map_or("?".to_owned(), |number| number.to_string());
    let line = |it: Member<'_>| {
        format!(
            "{}: {} @ {} + {}",
            it.name(),
            it.ty(),
            known(it.offset()),
            known(it.size())
        )
    };
    owner.fields().map(line).collect()
}

pub(crate) fn field(name: &str, ty: TypeIndex, offset: u64) -> Entry<'_> {
    DataMember {
        attributes: Attributes::PUBLIC,
        ty,
        offset,
        name: name.into(),
    }
    .into()
}

pub(crate) fn base(ty: TypeIndex, offset: u64) -> Entry<'static> {
    BaseClass {
        is_interface: false,
        attributes: Attributes::PUBLIC,
        ty,
        offset,
    }
    .into()
}

/// A virtual base that is reached through a pointer at offset 0.
pub(crate) fn virtual_base(ty: TypeIndex, table_index: u64, is_indirect: bool) -> Entry<'static> {
    let (attributes, pointer_type) = (Attributes::PUBLIC, INT_POINTER);
    VirtualBase {
        is_indirect,
        attributes,
        ty,
        pointer_type,
        pointer_offset: 0,
        table_index,
    }
    .into()
}

pub(crate) fn class<'a>(name: &'a str, unique_name: Option<&'a str>) -> Class<'a> {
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

pub(crate) fn declare(types: &mut TypeWriter, class: Class<'_>) -> TypeIndex {
    types
        .push(Class {
            properties: class.properties | Properties::FORWARD_REFERENCE,
            ..class
        })
        .unwrap()
}

pub(crate) fn define_as(
    types: &mut TypeWriter,
    class: Class<'_>,
    size: u64,
    members: &[Entry<'_>],
) -> TypeIndex {
    let fields = types.field_list(members.iter().copied()).unwrap();
    types
        .push(Class {
            fields,
            size,
            ..class
        })
        .unwrap()
}

pub(crate) fn define(
    types: &mut TypeWriter,
    name: &str,
    size: u64,
    members: &[Entry<'_>],
) -> TypeIndex {
    define_as(types, class(name, None), size, members)
}
