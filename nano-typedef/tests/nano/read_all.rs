//! Calls every reader on a file. The fuzz target includes this too.

use nano_typedef::rows::*;
use nano_typedef::{ImageBuilder, ImageSet, Table, TypeBytes, TypeId, split};

/// Returns how many images and how many findings there are.
pub(crate) fn read_all(file: &[u8]) -> (usize, usize) {
    let set = ImageSet::new(split(file).flatten());
    for (position, image) in set.images().iter().enumerate() {
        image
            .records()
            .flat_map(|row| row.columns)
            .for_each(|(_, value)| drop(image.value_text(value)));
        for ty in image.rows::<TypeDef>() {
            let id = TypeId {
                image: position,
                index: ty.index(),
            };
            _ = (
                set.type_name(id).map(|name| set.find_type(&name)),
                set.heap_cost(id),
                image.interfaces(&ty),
            );
        }
        for field in image.rows::<FieldDef>() {
            _ = (
                set.place(position, field.index()),
                image
                    .field_type(field.signature)
                    .map(|ty| image.type_text(&ty)),
            );
        }
        for method in image.rows::<MethodDef>() {
            _ = image
                .method_signature(method.signature)
                .map(|signature| image.method_text("", &signature));
        }
        image
            .rows::<Attribute>()
            .for_each(|attribute| drop(image.arguments(&attribute)));
        image
            .rows::<Resource>()
            .for_each(|resource| _ = image.resource_data(&resource));

        let flash = image.flash_report();
        let heaps = [Table::Strings, Table::Signatures, Table::ByteCode]
            .map(|heap| image.table(heap).len());
        let in_heaps: usize = flash
            .types
            .iter()
            .map(|ty| TypeBytes::total(ty) - ty.rows)
            .sum();
        assert!(in_heaps + flash.shared <= heaps.iter().sum());

        let copy = ImageBuilder::from_image(image).finish().unwrap();
        let copy = nano_typedef::Image::parse(&copy).unwrap();
        assert!(
            image
                .format()
                .tables()
                .iter()
                .all(|&table| copy.table(table) == image.table(table))
        );
    }
    (set.images().len(), set.validate().len())
}
