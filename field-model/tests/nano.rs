//! nanoFramework images, through the public interface.
#![cfg(feature = "nano")]

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use field_model::nano_typedef::rows::{FieldDef, TypeDef};
use field_model::nano_typedef::{Image, ImageBuilder, Index, SignatureId};
use field_model::output::Report;
use field_model::{Cause, Checks, ErrorKind, File, MemberKind, Options, open, validate};
use serde_json::Value;

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../fixtures/nano")
        .join(name)
}

fn bytes(name: &str) -> Vec<u8> {
    std::fs::read(fixture(name)).unwrap()
}

/// A file with nothing beside it.
fn alone(bytes: &[u8], options: &Options) -> field_model::Result<File> {
    options.read("no such folder/image", bytes)
}

fn changed(name: &str, change: impl FnOnce(&mut ImageBuilder)) -> Vec<u8> {
    let bytes = bytes(name);
    let mut builder = ImageBuilder::from_image(&Image::parse(&bytes).unwrap());
    change(&mut builder);
    builder.finish().unwrap()
}

fn slots(file: &File, name: &str) -> Vec<Option<u32>> {
    file.find(name)
        .unwrap()
        .fields()
        .map(|field| field.slot())
        .collect()
}

#[test]
fn every_type_has_the_processors_kind_fields_and_slots() {
    for name in [
        "v1/App",
        "v1/Devices",
        "v1/Large",
        "v2/App",
        "v2/Devices",
        "v2/Large",
    ] {
        let graph = open(fixture(&format!("{name}.pe")))
            .unwrap()
            .graph()
            .unwrap();
        let types: std::collections::HashMap<_, _> =
            graph.types().map(|ty| (ty.name(), ty)).collect();
        let expected = String::from_utf8(bytes(&format!("{name}.jsonl"))).unwrap();
        assert_eq!(
            (types.len(), graph.warnings().len()),
            (expected.lines().count(), 0)
        );
        for expected in expected
            .lines()
            .map(|line| serde_json::from_str::<Value>(line).unwrap())
        {
            let ty = types[expected["name"].as_str().unwrap()];
            let fields = expected["fields"]
                .as_array()
                .into_iter()
                .flatten()
                .filter(|field| field["static"] == false);
            let fields: Vec<_> = fields
                .map(|field| {
                    (
                        field["name"].as_str().unwrap().into(),
                        field["slot"].as_u64(),
                    )
                })
                .collect();
            assert_eq!(
                Vec::from_iter(
                    ty.fields()
                        .map(|field| (field.name(), field.slot().map(u64::from)))
                ),
                fields
            );
            assert_eq!(ty.kind().as_str(), expected["kind"]);
            assert_eq!(
                ty.methods().count(),
                expected["methods"].as_array().unwrap().len()
            );
        }
    }
}

#[test]
fn types_are_spelled_as_in_the_source() {
    let file = open(fixture("v2/Devices.pe")).unwrap();
    let types = |name| {
        Vec::from_iter(
            file.find(name)
                .unwrap()
                .fields()
                .map(|field| field.ty().to_string()),
        )
    };
    assert_eq!(
        types("Log"),
        [
            "Devices.Ring`1<Devices.Reading>",
            "Devices.Pair`2<byte, string>"
        ]
    );
    assert_eq!(types("Ring"), ["T[]", "int"]);
    assert_eq!(
        types("Reading"),
        ["System.DateTime", "float", "Devices.Fault"]
    );
    assert_eq!(
        file.find("Mode")
            .unwrap()
            .definition()
            .underlying()
            .unwrap()
            .to_string(),
        "byte"
    );
}

#[test]
fn a_selection_defines_only_what_it_holds_by_value() {
    let graph = open(fixture("v1/App.pe"))
        .unwrap()
        .select(&["OvenFault"])
        .unwrap();
    let is_defined = |name: &&str| graph.types().any(|ty| ty.name() == *name);
    let names = ["App.OvenFault", "App.Oven", "App.Program", "Devices.Device"];
    assert_eq!(
        Vec::from_iter(names.into_iter().filter(is_defined)),
        ["App.OvenFault"]
    );
    let (mut held, mut next) = (Vec::from_iter(graph.types()), 0);
    while let Some(&ty) = held.get(next) {
        let types = ty
            .members()
            .filter(|member| matches!(member.kind(), MemberKind::Base | MemberKind::Field));
        held.extend(types.filter_map(|member| member.ty().definition()));
        next += 1;
    }
    let held = BTreeSet::from_iter(held.iter().map(|ty| ty.name()));
    assert_eq!(
        Vec::from_iter(held),
        [
            "App.OvenFault",
            "Devices.Fault",
            "System.Exception",
            "System.Object"
        ]
    );
}

#[test]
fn a_slot_is_unknown_until_the_right_base_is_given() {
    let app = bytes("v1/App.pe");
    // The v2 images have the same names and versions.
    for options in [Options::new(), Options::new().reference(fixture("v2"))] {
        let file = alone(&app, &options).unwrap();
        assert_eq!(slots(&file, "Oven"), [None, None]);
        let oven = file.find("Oven").unwrap();
        let reason = oven.definition().placement().reason().unwrap();
        assert_eq!(
            (reason.cause, oven.definition().heap_size()),
            (Cause::MissingReference, None)
        );
        assert!(
            reason.message.contains("Devices 2.0.0.0")
                && reason.message.contains("to the references"),
            "{reason}"
        );
    }
    let by_file = Options::new()
        .reference(fixture("v1/mscorlib.pe"))
        .reference(fixture("v1/Devices.pe"));
    for options in [Options::new().reference(fixture("v1")), by_file] {
        assert_eq!(
            slots(&alone(&app, &options).unwrap(), "Oven"),
            [Some(9), Some(10)]
        );
    }
}

#[test]
fn an_image_beside_the_file_is_found_by_content_and_version() {
    let folder = tempfile::tempdir().unwrap();
    let write =
        |name: &str, bytes: Vec<u8>| std::fs::write(folder.path().join(name), bytes).unwrap();
    write("App.pe", bytes("v1/App.pe"));
    write("core.PE", bytes("v1/mscorlib.pe"));
    write(
        "Devices.pe",
        changed("v1/Devices.pe", |builder| {
            builder.header_mut().version.major = 3
        }),
    );
    let file = open(folder.path().join("App.pe")).unwrap();
    let reason = file
        .find("Oven")
        .unwrap()
        .definition()
        .placement()
        .reason()
        .unwrap()
        .message
        .clone();
    assert!(reason.contains("Devices is version 3.0.0.0"), "{reason}");
    write("Devices-2.pe", bytes("v1/Devices.pe"));
    assert_eq!(slots(&file, "Oven"), [Some(9), Some(10)]);
}

#[test]
fn a_flash_dump_is_one_graph() {
    let parts = [
        vec![0x20; 1001],
        bytes("v2/App.pe"),
        vec![0xff; 64],
        bytes("v2/Devices.pe"),
        bytes("v2/mscorlib.pe"),
    ];
    let file = alone(&parts.concat(), &Options::new()).unwrap();
    assert_eq!(slots(&file, "Oven"), [Some(9), Some(10)]);
    assert_eq!(
        file.flash_usage().unwrap().unwrap().size(),
        (parts.concat().len() - 1001 - 64) as u64
    );
}

#[test]
fn damage_costs_only_the_type_that_it_is_in() {
    let damaged = changed("v1/App.pe", |builder| {
        builder
            .update(Index::new(0), |field: &mut FieldDef| {
                field.signature = SignatureId(0x7000)
            })
            .unwrap();
        builder
            .update(Index::new(2), |ty: &mut TypeDef| {
                ty.first_static_field = Index::new(2)
            })
            .unwrap();
    });
    let graph = alone(&damaged, &Options::new().reference(fixture("v1")))
        .unwrap()
        .graph()
        .unwrap();
    assert_eq!(
        Vec::from_iter(graph.types().map(|ty| ty.incomplete().is_some())),
        [true, false, true]
    );
    assert_eq!(
        graph
            .types()
            .nth(1)
            .unwrap()
            .fields()
            .next()
            .unwrap()
            .slot(),
        Some(3)
    );
    assert!(
        graph
            .warnings()
            .any(|warning| warning.contains("App.Oven is incomplete: Signatures"))
    );
}

#[test]
fn a_truncated_image_is_an_error_for_every_job() {
    let file = alone(&bytes("v1/App.pe")[..300], &Options::new()).unwrap();
    let errors = [
        file.graph().err(),
        file.flash_usage().err(),
        validate(std::slice::from_ref(&file), &Checks::new()).err(),
    ];
    for error in errors
        .into_iter()
        .chain([file.write_records(&[], &mut Vec::new()).err()])
        .map(Option::unwrap)
    {
        assert_eq!(error.kind(), ErrorKind::Malformed);
        assert!(
            error
                .to_string()
                .ends_with("544 bytes are needed and 300 are there"),
            "{error}"
        );
    }
}

#[test]
fn the_flash_report_adds_up_when_types_are_left_out() {
    let mut usage = open(fixture("v1/Devices.pe"))
        .unwrap()
        .flash_usage()
        .unwrap()
        .unwrap();
    usage.retain(|name, _| name != "Devices.Thermometer");
    let usage = usage.top(1);
    assert_eq!(
        Vec::from_iter(usage.types().map(|(name, _)| name)),
        ["Devices.Device"]
    );
    let mut json = Vec::new();
    usage.write_json(&mut json).unwrap();
    let image = &serde_json::from_slice::<Value>(&json).unwrap()[0];
    let sum = |key: &str| {
        image[key]
            .as_array()
            .unwrap()
            .iter()
            .map(|part| part["size"].as_u64().unwrap())
            .sum::<u64>()
    };
    let others: u64 = ["unlisted", "shared", "rest"]
        .iter()
        .map(|&key| image[key].as_u64().unwrap())
        .sum();
    assert_eq!(
        [sum("tables"), sum("types") + others],
        [bytes("v1/Devices.pe").len() as u64; 2]
    );
}

#[test]
fn validation_links_only_what_it_is_given() {
    let [core, devices, app] =
        ["mscorlib", "Devices", "App"].map(|name| open(fixture(&format!("v1/{name}.pe"))).unwrap());
    let check = |files: &[&File], checks: Checks| {
        let checked = validate(&Vec::from_iter(files.iter().copied().cloned()), &checks).unwrap();
        (
            checked.findings().first().map(|finding| finding.rule.id()),
            checked.warnings().len(),
        )
    };
    assert_eq!(check(&[&core, &devices, &app], Checks::new()), (None, 0));
    assert_eq!(
        check(&[&core, &app], Checks::new()),
        (Some("nano-missing-assembly"), 0)
    );
    // An image alone has no finding, but what it references was not looked at.
    let alone = validate(std::slice::from_ref(&app), &Checks::new()).unwrap();
    assert!(alone.findings().is_empty() && !alone.verdict().passes());
    assert_eq!(
        check(
            &[&app.with_options(Options::new().reference(fixture("v1")))],
            Checks::new()
        ),
        (None, 0)
    );
    assert_eq!(
        check(&[&core], Checks::new().native_checksum("mscorlib", 1)),
        (Some("nano-native-checksum"), 0)
    );
    assert!(validate(&[core], &Checks::new().native_checksum("Typo", 1)).is_err());
}

#[test]
fn no_changed_byte_panics_a_job() {
    let sound = ["v2/mscorlib.pe", "v2/Devices.pe"].map(bytes);
    for at in (0..sound[1].len()).step_by(29) {
        let mut file = sound.concat();
        file[sound[0].len() + at] ^= [0x01, 0x80, 0xff][at % 3];
        let file = alone(&file, &Options::new()).unwrap();
        let graph = file.graph().unwrap();
        // Only a change in the marker hides the image.
        assert!(graph.warnings().len() > 0 || at < 7, "byte {at}");
        file.write_records(&["TypeDef"], &mut Vec::new()).unwrap();
        file.flash_usage()
            .unwrap()
            .unwrap()
            .write_text(&mut Vec::new())
            .unwrap();
    }
}
