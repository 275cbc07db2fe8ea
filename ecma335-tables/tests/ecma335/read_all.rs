//! Reads all that a file holds, and checks what must be true however damaged it is. The fuzzer runs this too.

use std::fmt::Write;

use ecma335_tables::signature::{Signature, Type};
use ecma335_tables::table::*;
use ecma335_tables::validate::{Options, validate};
use ecma335_tables::{Handle, Member, Metadata, Result, Run, container};

/// Returns the number of modules that opened.
pub(crate) fn read_all(file: &[u8]) -> usize {
    let Ok(container) = container::assemblies(file) else {
        return 0;
    };
    let entries = container.entries().iter().flat_map(|entry| entry.read());
    entries
        .filter(|bytes| {
            Metadata::salvage(bytes)
                .map(|metadata| module(&metadata, bytes.len()))
                .is_ok()
        })
        .count()
}

fn portable_pdb(metadata: &Metadata<'_>) {
    if let Some(image) = metadata.image() {
        _ = image.portable_pdb();
        if let Ok(Some(bytes)) = image.embedded_pdb()
            && let Ok(pdb) = Metadata::salvage(&bytes)
            && pdb.image().is_none()
        {
            portable_pdb(&pdb);
        }
    }
    _ = (metadata.pdb_id(), metadata.compilation_option("define"));
    _ = metadata.type_documents(ecma335_tables::Row::new(2));
    for document in metadata.rows::<Document>() {
        _ = (document.path(), document.embedded_source());
    }
    for method in metadata.rows::<MethodDebugInformation>() {
        _ = method.documents();
    }
}

fn module(metadata: &Metadata<'_>, length: usize) {
    let mut text = format!(
        "{metadata:?} {:?}",
        metadata.image().map(|image| (image, image.is_mixed_mode()))
    );
    portable_pdb(metadata);
    for record in TableId::ALL
        .iter()
        .flat_map(|&table| metadata.records(table))
    {
        assert!(record.file_offset() < length);
        text.clear();
        write!(text, "{record}").unwrap();
    }
    _ = metadata.user_string(1).map(Iterator::count);

    runs(metadata, Handle::fields);
    runs(metadata, Handle::methods);
    runs(metadata, Handle::params);
    runs(metadata, Handle::variables);
    runs(metadata, Handle::constants);
    for ty in metadata.rows::<TypeDef>() {
        _ = (
            ty.full_name(),
            ty.is_value_type(),
            ty.class_layout(),
            ty.interfaces().count(),
            ty.method_impls().count(),
        );
        _ = (
            ty.properties().map(Iterator::count),
            ty.events().map(Iterator::count),
        );
        ty.generic_params()
            .for_each(|parameter| _ = parameter.constraints().count());
        assert!(
            ty.custom_attributes()
                .all(|attribute| attribute.raw().parent == ty.id().into())
        );
    }
    for field in metadata.rows::<Field>() {
        _ = (field.ty(), field.marshal(), field.explicit_offset());
        assert_eq!(field.constant().is_some(), has_constant(metadata, field));
    }
    metadata
        .rows::<MethodDef>()
        .for_each(|row| _ = (row.ty(), row.import()));
    metadata.rows::<Param>().for_each(|row| _ = row.marshal());
    metadata
        .rows::<Property>()
        .for_each(|row| _ = (row.ty(), row.accessors().count()));
    metadata.rows::<Constant>().for_each(|row| _ = row.decode());
    metadata.rows::<FieldRva>().for_each(|row| _ = row.data());
    metadata
        .rows::<CustomAttribute>()
        .for_each(|row| _ = (row.class_name(), row.arguments()));
    metadata
        .rows::<TypeSpec>()
        .for_each(|row| _ = row.signature().and_then(Type::parse));
    metadata
        .rows::<MemberRef>()
        .for_each(|row| _ = row.signature().and_then(Signature::parse));
    metadata
        .rows::<StandAloneSig>()
        .for_each(|row| _ = row.signature().and_then(Signature::parse));
    metadata
        .rows::<MethodSpec>()
        .for_each(|row| _ = row.instantiation().and_then(Signature::parse));

    let mut options = Options::default();
    options.cls = true;
    assert!(
        validate(metadata, options)
            .iter()
            .all(|finding| !finding.message.contains('\n'))
    );
}

/// The slow way, to hold the binary search against.
fn has_constant(metadata: &Metadata<'_>, field: Handle<'_, Field>) -> bool {
    metadata
        .rows::<Constant>()
        .any(|row| row.raw().parent == field.id().into())
}

/// Runs never overlap, and the way back from a member leads to its owner.
fn runs<'m, T: Member>(
    metadata: &'m Metadata<'m>,
    members: fn(Handle<'m, T::Owner>) -> Result<Run<'m, T>>,
) {
    let pointers = T::POINTER.map_or(0, |table| metadata.row_count(table));
    let mut total = 0;
    for owner in metadata.rows() {
        for member in members(owner).into_iter().flatten() {
            // A Ptr table can name a row twice.
            assert!(pointers != 0 || member.owner().unwrap().id() == owner.id());
            total += 1;
        }
    }
    assert!(total <= metadata.row_count(T::ID).max(pointers));
    metadata.rows::<T>().for_each(|member| _ = member.owner());
}
