//! Damaged images give errors and findings, and never a panic.

use nano_typedef::{Cause, Format, Image, Table};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::fixture::{FORMATS, bytes, field, set_bytes};

pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(6),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

#[test]
fn every_truncation_is_refused() {
    for format in FORMATS {
        for bytes in set_bytes(format) {
            for len in 0..bytes.len() {
                let cause = Image::parse(&bytes[..len]).unwrap_err().cause();
                assert!(
                    if len < 7 {
                        cause == Cause::Marker
                    } else {
                        matches!(cause, Cause::Truncated { .. })
                    },
                    "{len}: {cause}"
                );
            }
        }
    }
}

#[test]
fn one_bad_string_costs_only_its_own_name() {
    let mut bytes = bytes(Format::V1, "App");
    let image = Image::parse(&bytes).unwrap();
    let (bad, good) = (field(&image, "DoorOpen").name, field(&image, "Cause").name);
    let at = image.table_offset(Table::Strings) + usize::from(bad.0);
    bytes[at] = 0xff;
    let image = Image::parse(&bytes).unwrap();
    assert_eq!(
        image
            .name(bad)
            .map_err(|error| (error.offset(), error.cause())),
        Err((at, Cause::Encoding))
    );
    assert_eq!(image.name(good), Ok("Cause"));
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn changed_bytes_are_noticed_and_survived(
        format in prop::sample::select(&FORMATS[..]),
        changes in prop::collection::vec((any::<prop::sample::Index>(), prop_oneof![Just(0), Just(0xff), Just(0x80), any::<u8>()]), 1..12),
    ) {
        let sound = set_bytes(format).concat();
        let mut file = sound.clone();
        for (at, byte) in changes {
            file[at.index(sound.len())] = byte;
        }
        let (images, findings) = crate::read_all::read_all(&file);
        prop_assert_eq!(images == 3 && findings == 0, file == sound);
    }
}
