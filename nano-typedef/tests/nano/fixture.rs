//! The processor's images, and ways to make variants of them.

use nano_typedef::rows::*;
use nano_typedef::{Format, Image, ImageBuilder, ImageSet, Index, Owners, Record, Table};

pub(crate) const FORMATS: [Format; 3] = [Format::V1, Format::V2Early, Format::V2Late];
pub(crate) const SET: [&str; 3] = ["mscorlib", "Devices", "App"];

pub(crate) fn file(format: Format, name: &str) -> Vec<u8> {
    let folder = if format == Format::V1 { "v1" } else { "v2" };
    std::fs::read(format!(
        "{}/../fixtures/nano/{folder}/{name}",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

pub(crate) fn bytes(format: Format, assembly: &str) -> Vec<u8> {
    let bytes = file(format, &format!("{assembly}.pe"));
    if format == Format::V2Late {
        with_owner_names(&bytes)
    } else {
        bytes
    }
}

/// Makes a late v2 image of an early one, by splicing bytes and without the row writer that is under test.
fn with_owner_names(bytes: &[u8]) -> Vec<u8> {
    let image = Image::parse(bytes).unwrap();
    let owners = Owners::new(&image);
    let name_of = |row: RowId| match row {
        RowId::TypeDef(ty) => image.row(ty).unwrap().name,
        RowId::TypeRef(ty) => image.row(ty).unwrap().name,
        _ => image.header().name,
    };
    let definitions = image
        .rows::<FieldDef>()
        .map(|field| name_of(owners.of(field.index()).unwrap().into()));
    let references = image
        .rows::<FieldRef>()
        .map(|field| name_of(field.owner.get().unwrap()));
    let mut builder = ImageBuilder::from_image(&image);
    for (table, size, names) in [
        (Table::FieldDef, 8, Vec::from_iter(definitions)),
        (Table::FieldRef, 6, references.collect()),
    ] {
        let rows = image.table(table).chunks(size).zip(names);
        *builder.table_mut(table) = rows
            .flat_map(|(row, name)| [&name.0.to_le_bytes(), row].concat())
            .collect();
    }
    builder.finish().unwrap()
}

pub(crate) fn set_bytes(format: Format) -> [Vec<u8>; 3] {
    SET.map(|assembly| bytes(format, assembly))
}

pub(crate) fn set(files: &[Vec<u8>]) -> ImageSet<'_> {
    ImageSet::new(files.iter().map(|bytes| Image::parse(bytes).unwrap()))
}

pub(crate) fn changed(bytes: &[u8], change: impl FnOnce(&Image<'_>, &mut ImageBuilder)) -> Vec<u8> {
    let image = Image::parse(bytes).unwrap();
    let mut builder = ImageBuilder::from_image(&image);
    change(&image, &mut builder);
    builder.finish().unwrap()
}

pub(crate) fn ty(image: &Image<'_>, name: &str) -> Record<TypeDef> {
    image
        .rows::<TypeDef>()
        .find(|ty| image.name(ty.name) == Ok(name))
        .unwrap()
}

pub(crate) fn field(image: &Image<'_>, name: &str) -> Record<FieldDef> {
    image
        .rows::<FieldDef>()
        .find(|field| image.name(field.name) == Ok(name))
        .unwrap()
}

pub(crate) fn method(image: &Image<'_>, name: &str) -> Record<MethodDef> {
    image
        .rows::<MethodDef>()
        .find(|method| image.name(method.name) == Ok(name))
        .unwrap()
}

pub(crate) fn push<R: Row>(builder: &mut ImageBuilder, fill: impl FnOnce(&mut R)) -> Index<R> {
    let mut row = R::default();
    fill(&mut row);
    builder.push(&row).unwrap()
}
