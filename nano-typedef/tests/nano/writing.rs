use nano_typedef::rows::*;
use nano_typedef::{Cause, Format, Image, ImageBuilder, Table, Version};
use proptest::prelude::*;

use crate::damage::seeded;
use crate::fixture::{FORMATS, bytes};

fn rewrite<R: Row>(image: &Image<'_>, builder: &mut ImageBuilder) {
    builder.table_mut(R::TABLE).clear();
    image
        .rows::<R>()
        .for_each(|row| assert_eq!(builder.push(&*row), Ok(row.index())));
}

macro_rules! for_each_row_type {
    ($function:ident $arguments:tt) => {
        for_each_row_type!($function $arguments: AssemblyRef TypeRef FieldRef MethodRef TypeDef FieldDef MethodDef
            GenericParam MethodSpec TypeSpec Attribute Resource ResourceFile)
    };
    ($function:ident $arguments:tt: $($row:ident)*) => { $($function::<$row> $arguments;)* };
}

#[test]
fn writing_the_rows_again_gives_the_processors_bytes() {
    for format in FORMATS {
        for name in ["mscorlib", "Devices", "App", "Large"] {
            let bytes = bytes(format, name);
            let image = Image::parse(&bytes).unwrap();
            let mut builder = ImageBuilder::from_image(&image);
            (
                builder.header_mut().header_crc,
                builder.header_mut().body_crc,
            ) = (1, 2);
            for_each_row_type!(rewrite(&image, &mut builder));
            assert!(builder.finish().unwrap() == bytes, "{format} {name}");
        }
    }
}

fn round_trip<R: Row>(bytes: &[u8], format: Format) {
    let mut written = Vec::new();
    R::read(bytes, format).unwrap().write(format, &mut written);
    assert_eq!(written, bytes[..R::size(format)]);
    assert_eq!(R::read(&written[1..], format), None);
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn any_row_is_written_as_it_was_read(bytes: [u8; 32], format in prop::sample::select(&FORMATS[..])) {
        for_each_row_type!(round_trip(&bytes, format));
    }

    #[test]
    fn a_built_image_parses_to_what_was_put_in(
        names in prop::collection::vec("[^\0]{0,24}", 1..20),
        code: Vec<u8>,
        format in prop::sample::select(&FORMATS[..]),
    ) {
        let mut builder = ImageBuilder::new(format, "Built", Version { major: 1, minor: 2, build: 3, revision: 4 }).unwrap();
        let (mut ty, mut field) = (TypeDef::default(), FieldDef::default());
        for name in &names {
            field.name = builder.add_string(name).unwrap();
            (ty.first_instance_field, ty.instance_field_count) = (builder.push(&field).unwrap(), 1);
            builder.push(&ty).unwrap();
        }
        builder.table_mut(Table::ByteCode).extend(&code);
        let bytes = builder.finish().unwrap();
        let image = Image::parse(&bytes).unwrap();
        let fields = image.rows::<TypeDef>().flat_map(|ty| image.fields(&ty).unwrap());
        prop_assert_eq!(Vec::from_iter(fields.map(|field| image.name(field.name).unwrap())), names);
        prop_assert_eq!((image.format(), image.table(Table::ByteCode)), (format, &code[..]));
        prop_assert_eq!(image.header().version.to_string(), "1.2.3.4");
    }
}

#[test]
fn the_builder_refuses_what_the_format_cannot_hold() {
    let mut builder = ImageBuilder::new(Format::V1, "Full", Version::default()).unwrap();
    builder.add_string(&"x".repeat(65_000)).unwrap();
    assert_eq!(
        builder
            .add_string("its id would be a built-in one")
            .unwrap_err()
            .cause(),
        Cause::TableFull
    );
    builder.push(&GenericParam::default()).unwrap();
    assert_eq!(builder.finish().unwrap_err().structure(), "GenericParam");
}
