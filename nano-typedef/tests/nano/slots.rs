use nano_typedef::rows::TypeDef;
use nano_typedef::{Coded, Format, ImageBuilder, Index, Place, TypeId, Unknown, Version};

use crate::fixture::{self, FORMATS, field, push, set_bytes};

#[test]
fn static_fields_are_numbered_through_the_image_in_the_order_of_types() {
    for (format, names) in [
        (Format::V1, &["OpenCount", "Maß", "s_lock", "s_reads"][..]),
        (
            Format::V2Early,
            &["OpenCount", "Maß", "Made", "s_lock", "s_reads"],
        ),
    ] {
        let files = set_bytes(format);
        let set = fixture::set(&files);
        for (name, index) in names.iter().zip(0..) {
            assert_eq!(
                set.place(1, field(&set.images()[1], name).index()),
                Some(Ok(Place::Static(index))),
                "{name}"
            );
        }
    }
}

#[test]
fn a_slot_is_unknown_while_a_base_class_is_missing() {
    let [core, _, app] = set_bytes(Format::V1);
    let files = [core, app];
    let set = fixture::set(&files);
    let first_slot = |name| {
        set.first_slot(set.find_type(name).unwrap())
            .map_err(|why| why.to_string())
    };
    assert_eq!(
        first_slot("App.Oven"),
        Err("assembly Devices 2.0.0.0 is missing".into())
    );
    assert_eq!(first_slot("App.OvenFault"), Ok(3));
}

#[test]
fn an_instance_costs_a_block_for_its_header_and_for_each_field() {
    for format in FORMATS {
        let files = set_bytes(format);
        let set = fixture::set(&files);
        let cost = |name| {
            set.heap_cost(set.find_type(name).unwrap())
                .unwrap()
                .map(|cost| (cost.object, cost.structs))
        };
        // Ten fields. `Last` is a `Reading` of three, whose `DateTime` and enum fit in their blocks.
        assert_eq!(cost("App.Oven"), Some((11 * 12, Ok(4 * 12))));
        assert_eq!(cost("Devices.Empty"), Some((12, Ok(0))));
        for name in [
            "App.Program",
            "Devices.Mode",
            "Devices.ISensor",
            "Devices.Alarm",
            "System.String",
            "System.Int32",
        ] {
            assert_eq!(cost(name), None, "{name}");
        }
        if format != Format::V1 {
            assert_eq!(cost("Devices.Log"), Some((3 * 12, Err(Unknown::Generic))));
        }
    }
}

#[test]
fn a_long_chain_of_bases_needs_no_stack_and_stops_at_the_devices_limit() {
    let mut builder = ImageBuilder::new(Format::V1, "Deep", Version::default()).unwrap();
    for position in 1..=30_000 {
        push(&mut builder, |row: &mut TypeDef| {
            row.instance_field_count = 3;
            row.extends = Coded::new(Index::<TypeDef>::new(position))
                .filter(|_| position < 30_000)
                .unwrap_or_default();
        });
    }
    let files = [builder.finish().unwrap()];
    let set = fixture::set(&files);
    let first_slot = |position| {
        set.first_slot(TypeId {
            image: 0,
            index: Index::new(position),
        })
    };
    assert_eq!(
        [29_999, 10_000, 0].map(first_slot),
        [Ok(1), Ok(19_999 * 3 + 1), Err(Unknown::TooLarge)]
    );
}
