use nano_typedef::rows::*;
use nano_typedef::{Coded, Format, Image, ImageBuilder, Index, Rule, Version};

use crate::fixture::{self, FORMATS, bytes, changed, field, method, push, set_bytes, ty};

fn findings(files: &[Vec<u8>]) -> Vec<String> {
    fixture::set(files)
        .validate()
        .iter()
        .map(ToString::to_string)
        .collect()
}

fn rules(files: &[Vec<u8>]) -> Vec<Rule> {
    fixture::set(files)
        .validate()
        .iter()
        .map(|finding| finding.rule)
        .collect()
}

fn with_devices(
    format: Format,
    change: impl FnOnce(&Image<'_>, &mut ImageBuilder),
) -> [Vec<u8>; 3] {
    let [core, devices, app] = set_bytes(format);
    [core, changed(&devices, change), app]
}

#[test]
fn the_processors_images_link_in_any_order() {
    for format in FORMATS {
        assert_eq!(
            findings(&["App", "Large", "mscorlib", "Devices"].map(|name| bytes(format, name))),
            [""; 0]
        );
    }
}

#[test]
fn a_missing_assembly_is_one_finding() {
    let [core, _, app] = set_bytes(Format::V1);
    assert_eq!(
        findings(&[core, app]),
        ["nano-missing-assembly: 0x00000001 assembly Devices 2.0.0.0 is missing"]
    );
}

#[test]
fn a_deployment_has_room_for_64_assemblies() {
    let image = |number| {
        ImageBuilder::new(Format::V1, &format!("A{number}"), Version::default())
            .unwrap()
            .finish()
    };
    let images = Vec::from_iter((0..66).map(|number| image(number).unwrap()));
    assert_eq!(rules(&images[..64]), []);
    assert_eq!(rules(&images), [Rule::TooManyAssemblies]);
}

#[test]
fn only_the_major_and_minor_version_must_match() {
    assert_eq!(
        rules(&with_devices(Format::V1, |_, builder| builder
            .header_mut()
            .version
            .build = 9)),
        []
    );
    let found = findings(&with_devices(Format::V1, |_, builder| {
        builder.header_mut().version.minor = 1
    }));
    assert_eq!(
        found,
        [
            "nano-assembly-version: 0x00000001 assembly Devices is version 2.1.0.0, and 2.0.x.x is needed"
        ]
    );
}

#[test]
fn a_renamed_or_retyped_member_fails_to_link() {
    for format in FORMATS {
        let renamed = with_devices(format, |image, builder| {
            builder
                .update(ty(image, "Fault").index(), |row| {
                    row.name = field(image, "Last").name
                })
                .unwrap();
        });
        assert_eq!(
            findings(&renamed),
            [
                "nano-missing-type: 0x01000002 Devices.Fault: assembly Devices has no type Devices.Fault"
            ]
        );

        let retyped = with_devices(format, |image, builder| {
            builder
                .update(field(image, "Mode").index(), |row| {
                    row.signature = field(image, "Fault").signature
                })
                .unwrap();
        });
        let expected = "nano-missing-field: 0x02000000 Devices.Thermometer::Mode: \
            assembly Devices has no field `Devices.Mode Mode` in this type; it has `Devices.Fault Mode`";
        assert_eq!(findings(&retyped), [expected]);

        let other_overload = with_devices(format, |image, builder| {
            let read = ty(image, "Thermometer").first_method;
            builder
                .update(read, |row| row.name = method(image, "Open").name)
                .unwrap();
        });
        let expected = "nano-missing-method: 0x03000002 Devices.Thermometer::Read: \
            assembly Devices has no method `System.Double Read()` in this type; it has `System.Double Read(System.Int32)`";
        assert_eq!(findings(&other_overload), [expected]);
    }
}

#[test]
fn methods_are_found_in_base_classes_and_fields_are_not() {
    let [core, devices, app] = set_bytes(Format::V1);
    let app = changed(&app, |_, builder| {
        let (dispose, address) = (
            builder.add_string("Dispose").unwrap(),
            builder.add_string("_address").unwrap(),
        );
        let byte = builder.add_signature(&[0x06, 0x03]).unwrap();
        builder
            .update(Index::new(0), |row: &mut MethodRef| row.name = dispose)
            .unwrap();
        builder
            .update(Index::new(0), |row: &mut FieldRef| {
                (row.name, row.signature) = (address, byte)
            })
            .unwrap();
    });
    assert_eq!(rules(&[core, devices, app]), [Rule::MissingField]);
}

/// The findings for App with one more reference, to a type nested in `Thermometer`.
fn nested(format: Format, path: &[&str]) -> Vec<String> {
    let [core, devices, app] = set_bytes(format);
    let app = changed(&app, |_, builder| {
        let whole = [format!("Devices.Thermometer/{}", path.join("/"))];
        let (names, mut scope) = match format {
            Format::V1 => (path.to_vec(), Coded::new(Index::<TypeRef>::new(0)).unwrap()),
            _ => (
                vec![whole[0].as_str()],
                Coded::new(Index::<AssemblyRef>::new(1)).unwrap(),
            ),
        };
        for name in names {
            let name = builder.add_string(name).unwrap();
            scope = Coded::new(push(builder, |row: &mut TypeRef| {
                (row.name, row.scope) = (name, scope)
            }))
            .unwrap();
        }
    });
    findings(&[core, devices, app])
}

#[test]
fn nested_types_are_found_by_scope_in_v1_and_by_path_in_v2() {
    for format in FORMATS {
        assert_eq!(nested(format, &["Public"]), [""; 0]);
        let [missing] = &nested(format, &["Deeper"])[..] else {
            panic!()
        };
        assert!(
            missing.starts_with("nano-missing-nested-type: "),
            "{missing}"
        );
        assert!(
            missing.ends_with(
                "Devices.Thermometer+Deeper: type Thermometer of assembly Devices has no nested type Deeper"
            )
        );
        assert_eq!(
            nested(format, &["Public", "Deeper"]).len(),
            usize::from(format != Format::V1)
        );
    }
}

#[test]
fn faults_of_the_set_as_a_whole_are_found() {
    let [core, devices, app] = set_bytes(Format::V2Early);
    for other in [Format::V1, Format::V2Late] {
        assert_eq!(
            rules(&[core.clone(), bytes(other, "Devices")]),
            [Rule::MixedFormats]
        );
    }
    assert_eq!(
        rules(&[core.clone(), core.clone()]),
        [Rule::DuplicateAssembly]
    );
    let devices = changed(&devices, |_, builder| {
        let name = builder.add_string("App").unwrap();
        push(builder, |row: &mut AssemblyRef| {
            (row.name, row.version) = (
                name,
                Version {
                    minor: 1,
                    ..Version::default()
                },
            )
        });
    });
    assert_eq!(rules(&[core, devices, app]), [Rule::AssemblyCycle; 2]);
}

#[test]
fn the_native_checksum_is_held_against_the_firmwares() {
    let files = set_bytes(Format::V1);
    let set = fixture::set(&files);
    let stored = u32::from_le_bytes(files[1][20..24].try_into().unwrap());
    assert_eq!(set.check_native_checksum("Devices", stored), Some(vec![]));
    let found = set.check_native_checksum("Devices", stored ^ 1).unwrap();
    assert_eq!(
        (found.len(), found[0].rule, found[0].image),
        (1, Rule::NativeChecksum, 1)
    );
    assert_eq!(set.check_native_checksum("Absent", 0), None);
}
