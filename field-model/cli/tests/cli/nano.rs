//! The commands on nanoFramework images. Expected values come from fixtures/nano/src and the processor's own dumps.

use field_model::nano_typedef::rows::TypeDef;
use field_model::nano_typedef::{Image, ImageBuilder, Index, TypeDefFlags};
use serde_json::{Value, json};

use crate::harness::{Run, command, fixture, piped, run};

const VERSIONS: [&str; 2] = ["v1", "v2"];
const SET: [&str; 3] = ["mscorlib", "Devices", "App"];

fn path(version: &str, name: &str) -> String {
    format!("fixtures/nano/{version}/{name}.pe")
}

fn image(version: &str, name: &str) -> Vec<u8> {
    std::fs::read(fixture(&format!("nano/{version}/{name}.pe"))).unwrap()
}

/// Firmware, then the images with erased flash after each.
fn flash_dump(version: &str, names: &[&str]) -> Vec<u8> {
    let images = names
        .iter()
        .flat_map(|name| [image(version, name), vec![0xff; 64]]);
    [vec![0x20; 1000]]
        .into_iter()
        .chain(images)
        .flatten()
        .collect()
}

fn validate(version: &str, names: &[&str], arguments: &[&str]) -> Run {
    Run::of(
        command()
            .arg("validate")
            .args(names.iter().map(|name| path(version, name)))
            .args(arguments),
    )
}

fn lines(text: &str) -> Vec<Value> {
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

fn each(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

/// The kind of a type, the names of its fields in order, and those of its methods in any.
fn declared(ty: &Value) -> Value {
    let mut methods: Vec<_> = each(&ty["methods"])
        .map(|method| method["name"].as_str())
        .collect();
    methods.sort();
    json!([
        ty["kind"],
        Vec::from_iter(each(&ty["fields"]).map(|field| &field["name"])),
        methods
    ])
}

#[test]
fn flash_dump_holds_every_type_and_slot_that_the_processor_recorded() {
    for version in VERSIONS {
        let mut dump = lines(&piped(&["dump"], flash_dump(version, &SET)).exits(0).stdout);
        dump.retain(|line| line["kind"].is_string());
        let text = |name| {
            std::fs::read_to_string(fixture(&format!("nano/{version}/{name}.jsonl"))).unwrap()
        };
        let expected = lines(&SET.map(text).concat());
        assert_eq!(dump.len(), expected.len());
        for expected in expected {
            let ty = dump
                .iter()
                .find(|ty| ty["name"] == expected["name"])
                .unwrap();
            assert_eq!(declared(ty), declared(&expected));
            // The processor writes no stubs for some types, and so no slots.
            let fields = each(&ty["fields"])
                .zip(each(&expected["fields"]))
                .filter(|pair| pair.1["slot"].is_u64());
            fields.for_each(|(field, expected)| {
                assert_eq!(field["slot"], expected["slot"], "{}", ty["name"])
            });
        }
    }
}

#[test]
fn records_of_a_flash_dump_count_offsets_from_its_start() {
    let second = 1000 + image("v1", "mscorlib").len() + 64;
    let done = piped(&["records", "--kind", "Assembly"], flash_dump("v1", &SET)).exits(0);
    done.prints(&format!(
        "Assembly @{second:#x} name=\"Devices\" version=2.0.0.0"
    ));
}

#[test]
fn show_gives_slots_after_those_of_bases_in_other_images_and_the_heap_cost() {
    for version in VERSIONS {
        // A header and ten fields, and `Last` in an object of its own with a header and three: 15 blocks of 12 bytes.
        let done = run(["show", &path(version, "App"), "Oven", "--expand"])
            .exits(0)
            .prints("180 bytes on the heap");
        for (slot, field) in [
            (1, "_address;"),
            (4, " Mode;"),
            (9, "Target;"),
            (10, "DoorOpen;"),
        ] {
            let line = done
                .stdout
                .lines()
                .find(|line| line.ends_with(field))
                .unwrap();
            assert_eq!(
                line.split_whitespace().nth(1),
                Some(&*slot.to_string()),
                "{line}"
            );
        }
    }
}

#[test]
fn show_names_the_image_without_which_slots_are_unknown() {
    piped(&["show", "Oven"], image("v1", "App"))
        .exits(0)
        .prints("Devices 2.0.0.0")
        .complains("hint: --ref");
    piped(
        &["show", "Oven", "--ref", "fixtures/nano/v1"],
        image("v1", "App"),
    )
    .exits(0)
    .prints("180 bytes");
}

#[test]
fn whole_set_validates_as_files_as_one_dump_and_through_references() {
    for version in VERSIONS {
        assert_eq!(
            validate(version, &SET, &[]).exits(0).stdout,
            "no findings in 3 files\n"
        );
        piped(&["validate"], flash_dump(version, &SET)).exits(0);
        assert_eq!(
            validate(
                version,
                &["App"],
                &["--ref", &format!("fixtures/nano/{version}")]
            )
            .exits(0)
            .stderr,
            ""
        );
        validate(version, &["App"], &[])
            .exits(1)
            .prints("App.pe: its references are not checked")
            .prints("; 1 omission");
    }
}

#[test]
fn an_image_that_is_left_out_is_one_finding() {
    let report = validate("v1", &["mscorlib", "App"], &["--format", "json"])
        .exits(1)
        .json();
    assert!(each(&report).all(|it| it["part"] == "App" && it["message"] == "assembly Devices 2.0.0.0 is missing"));
    assert_eq!(
        Value::from_iter(each(&report).map(|it| json!([it["rule"], it["type"], it["member"]]))),
        json!([["nano-missing-assembly", null, null]])
    );
    piped(&["validate"], flash_dump("v2", &["Devices", "App"]))
        .exits(1)
        .prints("mscorlib 1.2.3.4 is missing");
}

#[test]
fn validate_finds_a_changed_byte_and_flags_that_contradict_each_other() {
    let mut bytes = image("v1", "App");
    let mut builder = ImageBuilder::from_image(&Image::parse(&bytes).unwrap());
    builder
        .update(Index::new(0), |ty: &mut TypeDef| {
            ty.flags = TypeDefFlags::from_bits_retain(2)
        })
        .unwrap();
    piped(&["validate"], builder.finish().unwrap())
        .exits(1)
        .prints("[nano-type-flags]: 0x04000000 App.Oven");

    let name = bytes
        .windows(8)
        .position(|window| window == b"DoorOpen")
        .unwrap();
    bytes[name] = b'M';
    piped(&["validate"], &bytes)
        .exits(1)
        .prints("[nano-body-crc]")
        .prints("1 error");
}

#[test]
fn image_that_is_cut_short_is_a_finding_among_others() {
    let mut bytes = flash_dump("v1", &SET);
    bytes.truncate(bytes.len() - 100);
    piped(&["validate"], &bytes)
        .exits(1)
        .prints("[nano-table-bounds]")
        .prints("1 error");
    piped(&["validate"], &image("v1", "App")[..300])
        .exits(2)
        .complains("544 bytes are needed");
}

#[test]
fn native_checksum_is_held_against_the_firmwares() {
    let own = u32::from_le_bytes(image("v1", "Devices")[20..24].try_into().unwrap());
    let with = |value: &str| validate("v1", &SET, &["--native-checksum", value]);
    with(&format!("Devices={own:#x}")).exits(0);
    with("Devices=1")
        .exits(1)
        .prints("[nano-native-checksum]")
        .prints(&format!("{own:#010x}"));
    with("Devices").exits(2).complains("hexadecimal");
    with("Typo=1").exits(2).complains("no image has that name");
}

#[test]
fn sarif_region_is_the_row_in_the_file() {
    let bytes = flash_dump("v1", &["mscorlib", "App"]);
    let log = piped(&["validate", "--format", "sarif"], &bytes)
        .exits(1)
        .json();
    let region = &log["runs"][0]["results"][0]["locations"][0]["physicalLocation"]["region"];
    // A v1 `AssemblyRef` is a name, padding and a version.
    assert_eq!(
        bytes[region["byteOffset"].as_u64().unwrap() as usize + 4..][..8],
        [2, 0, 0, 0, 0, 0, 0, 0]
    );
}

#[test]
fn report_cannot_replace_an_image_that_was_read_as_a_reference() {
    let folder = tempfile::tempdir().unwrap();
    let core = folder.path().join("mscorlib.pe");
    std::fs::write(&core, image("v1", "mscorlib")).unwrap();
    let core = core.to_str().unwrap();
    validate("v1", &["Devices"], &["--ref", core, "-o", core])
        .exits(2)
        .complains("this is an input");
}

#[test]
fn holes_splits_each_images_bytes_by_table_and_by_type() {
    let size = |part: &Value| part["size"].as_u64().unwrap();
    // Devices.cs declares 17 types, and 3 more with generics.
    for (version, type_rows) in [("v1", 17 * 24), ("v2", 20 * 27)] {
        let report = piped(&["holes", "--format", "json"], flash_dump(version, &SET))
            .exits(0)
            .json();
        assert_eq!(Vec::from_iter(each(&report).map(|it| &it["assembly"])), SET);
        for (usage, name) in each(&report).zip(SET) {
            let others = usage["shared"].as_u64().unwrap() + usage["rest"].as_u64().unwrap();
            let totals = [
                each(&usage["tables"]).map(size).sum(),
                each(&usage["types"]).map(size).sum::<u64>() + others,
            ];
            assert_eq!(totals, [image(version, name).len() as u64; 2]);
        }
        assert_eq!(
            each(&report[1]["tables"])
                .find(|table| table["name"] == "TypeDef")
                .map(size),
            Some(type_rows)
        );
    }
}

#[test]
fn holes_holds_an_image_to_a_budget() {
    run(["holes", &path("v1", "App"), "--fail-over", "544"])
        .exits(0)
        .prints("App.Oven");
    run(["holes", &path("v1", "App"), "--fail-over", "543"])
        .exits(1)
        .complains("544 bytes of flash");
}

#[test]
fn the_images_of_a_deployment_find_each_other_across_folders() {
    let packages = tempfile::tempdir().unwrap();
    for name in SET {
        let folder = packages.path().join(name);
        std::fs::create_dir(&folder).unwrap();
        std::fs::write(folder.join(format!("{name}.pe")), image("v1", name)).unwrap();
    }
    let done = run(["holes", packages.path().to_str().unwrap()]).exits(0);
    assert_eq!(done.stderr, "");
}

#[test]
fn holes_takes_a_build_folder_as_one_deployment() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, bytes: &[u8]| std::fs::write(folder.path().join(name), bytes).unwrap();
    let mut sizes = Vec::new();
    for name in SET {
        write(&format!("{name}.pe"), &image("v1", name));
        sizes.push((image("v1", name).len(), name));
    }
    // Neither the assemblies nor a file with the same images again add to the sum.
    let assembly = crate::harness::fixture("nano/v1/App.dll");
    write("App.exe", &std::fs::read(assembly).unwrap());
    write("App.bin", &SET.map(|name| image("v1", name)).concat());
    let total: usize = sizes.iter().map(|(size, _)| size).sum();
    sizes.sort_by(|one, other| other.cmp(one));

    let files = SET.map(|name| path("v1", name));
    for inputs in [&[folder.path().to_str().unwrap().to_owned()][..], &files] {
        let holes = |limit: usize| {
            let limit = ["--fail-over".to_owned(), limit.to_string()];
            run([&["holes".to_owned()], inputs, &limit].concat())
        };
        let report = holes(total).exits(0).stdout;
        for (line, (size, name)) in report.lines().skip(1).zip(&sizes) {
            let columns = Vec::from_iter(line.split_whitespace());
            assert_eq!((columns[0], columns[2]), (&*size.to_string(), *name));
        }
        holes(total - 1)
            .exits(1)
            .complains(&format!("{total} bytes of flash"));
    }
    run(["holes", &files[0], "fixtures/codeview/sample.pdb"])
        .exits(2)
        .complains("no nanoFramework image");
}

#[test]
fn diff_of_an_assembly_and_its_image_shows_the_dropped_constants_and_nothing_else() {
    let devices = [
        "MaxAddress",
        "None",
        "Heat",
        "Bus",
        "Off",
        "Single",
        "Continuous",
    ];
    for version in VERSIONS {
        for (name, dropped) in [
            ("App", &[][..]),
            ("Devices", &devices),
            ("mscorlib", &["All", "InternalCall"]),
        ] {
            let done = run([
                "diff",
                &format!("fixtures/nano/{version}/{name}.dll"),
                &path(version, name),
            ])
            .exits(0);
            let changes: Vec<_> = done
                .stdout
                .lines()
                .filter(|line| line.starts_with("  "))
                .collect();
            assert_eq!(changes.len(), dropped.len(), "{}", done.stdout);
            for (change, name) in changes.iter().zip(dropped) {
                assert!(change.contains(&format!("{name}` dropped")), "{change}");
            }
        }
    }
}

#[test]
fn a_reference_of_the_other_format_is_named() {
    piped(
        &["show", "Oven", "--ref", "fixtures/nano/v2"],
        image("v1", "App"),
    )
    .complains("Devices.pe: this Devices is a v2 image, which cannot serve a v1 one");
}

#[test]
fn slots_are_not_reordered() {
    run(["show", &path("v2", "App"), "Oven", "--reorder"])
        .prints("not reordered: each field takes one slot");
}

#[test]
fn a_package_gives_its_images_and_not_the_assemblies_beside_them() {
    let package = |name: &str| {
        let mut bytes = Vec::new();
        let mut zip = rawzip::ZipArchiveWriter::new(&mut bytes);
        for extension in ["dll", "pe"] {
            let (mut entry, config) = zip
                .new_file(format!("lib/{name}.{extension}").as_str())
                .start()
                .unwrap();
            let mut writer = config.wrap(&mut entry);
            let content = std::fs::read(fixture(&format!("nano/v1/{name}.{extension}"))).unwrap();
            std::io::Write::write_all(&mut writer, &content).unwrap();
            let descriptor = writer.finish().unwrap().1;
            entry.finish(descriptor).unwrap();
        }
        zip.finish().unwrap();
        bytes
    };
    let image = piped(&["list", "--format", "json"], image("v1", "mscorlib"))
        .exits(0)
        .stdout;
    assert_eq!(
        piped(&["list", "--format", "json"], package("mscorlib"))
            .exits(0)
            .stdout,
        image
    );

    let folder = tempfile::tempdir().unwrap();
    let core = folder.path().join("core.nupkg");
    std::fs::write(&core, package("mscorlib")).unwrap();
    piped(
        &["validate", "--ref", core.to_str().unwrap()],
        package("Devices"),
    )
    .exits(0);
}

#[test]
fn a_micro_framework_image_is_named_as_such() {
    let image = [b"MSSpot1\0", &image("v1", "App")[8..]].concat();
    for command in ["list", "validate"] {
        piped(&[command], &image)
            .exits(2)
            .complains("this is a .NET Micro Framework image");
    }
}

#[test]
fn an_image_with_a_damaged_marker_is_a_finding_and_a_loss() {
    for version in VERSIONS {
        let mut dump = flash_dump(version, &SET);
        let app = image(version, "App").len();
        let marker = dump.len() - 64 - app;
        dump[marker] = b'X';
        piped(&["validate"], &dump)
            .exits(1)
            .prints("error[nano-marker]");

        let file = field_model::Options::new().read("dump", &dump[..]).unwrap();
        let (graph, usage) = (file.graph().unwrap(), file.flash_usage().unwrap().unwrap());
        let lost = Vec::from_iter(graph.losses().map(|loss| (loss.kind, &*loss.part)));
        assert_eq!(lost, [(field_model::LossKind::Anything, "image 3")]);
        assert!(usage.losses().eq(graph.losses()));

        let checked = field_model::validate(&[file], &field_model::Checks::new()).unwrap();
        assert_eq!(checked.images(), 2);
        assert_eq!(checked.bytes_stepped_over(), (1000 + 3 * 64 + app) as u64);
    }
}
