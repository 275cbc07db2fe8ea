//! PDBs, images and objects through the command.

use std::fs;
use std::path::Path;

use field_model::codeview_leaf::record::{Class, Unknown};
use field_model::codeview_leaf::write::{PdbWriter, TypeWriter};
use field_model::codeview_leaf::{Identity, Leaf, Pdb};

use crate::harness::{Run, command, fixture, run};

fn put(path: &Path, bytes: impl AsRef<[u8]>) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, bytes).unwrap();
}

fn read(name: &str) -> Vec<u8> {
    fs::read(fixture("codeview").join(name)).unwrap()
}

fn identity() -> Identity {
    Pdb::parse(&read("sample.pdb")).unwrap().identity()
}

/// `show app/renamed.dll Vec3` in a folder that holds a copy of sample.dll there, and `pdb` at `place`.
fn show_from_image(place: &str, pdb: &[u8], options: &[&str]) -> Run {
    let folder = tempfile::tempdir().unwrap();
    put(&folder.path().join("app/renamed.dll"), read("sample.dll"));
    put(&folder.path().join(place), pdb);
    Run::of(
        command()
            .current_dir(folder.path())
            .args(["show", "app/renamed.dll", "Vec3"])
            .args(options),
    )
}

fn on(bytes: &[u8], arguments: &[&str]) -> Run {
    let folder = tempfile::tempdir().unwrap();
    put(&folder.path().join("made.pdb"), bytes);
    Run::of(
        command()
            .current_dir(folder.path())
            .arg(arguments[0])
            .arg("made.pdb")
            .args(&arguments[1..]),
    )
}

#[test]
fn an_image_leads_to_its_pdb_beside_it_in_a_folder_or_in_a_store() {
    let (pdb, key) = (read("sample.pdb"), identity().store_key());
    show_from_image("app/sample.pdb", &pdb, &[])
        .exits(0)
        .prints("float z;");
    show_from_image("app/sample.pdz", &read("sample.pdz"), &[])
        .exits(0)
        .prints("float z;");
    for place in [
        "store/sample.pdb".to_owned(),
        format!("store/sample.pdb/{key}/sample.pdb"),
        format!("store/sample.pdb/{}/sample.pdb", key.to_lowercase()),
        format!("store/sa/sample.pdb/{key}/sample.pdb"),
    ] {
        show_from_image(&place, &pdb, &["--symbols", "store"])
            .exits(0)
            .prints("float z;");
        show_from_image(&place, &pdb, &[])
            .exits(2)
            .complains("`sample.pdb` was not found")
            .complains("--symbols");
    }
}

#[test]
fn a_pdb_with_another_guid_or_age_is_refused() {
    let mut later = PdbWriter::default();
    later.identity = Identity {
        age: identity().age + 1,
        ..identity()
    };
    for pdb in [read("tricky.pdb"), later.write(&TypeWriter::new()).unwrap()] {
        let refused = show_from_image("app/sample.pdb", &pdb, &[]).exits(2);
        refused
            .complains("it is from another build")
            .complains(&identity().guid.to_string());
    }
}

#[test]
fn a_file_without_types_says_what_it_is_and_what_to_open() {
    let mut stripped = PdbWriter::default();
    stripped.stripped = true;
    let stripped = stripped.write(&TypeWriter::new()).unwrap();
    on(&stripped, &["list"])
        .exits(2)
        .complains("made.pdb: this PDB is stripped")
        .complains("open the full PDB");

    run(["list", "fixtures/ecma335/Forms.pdb"])
        .exits(2)
        .complains("portable PDB")
        .complains("open the .dll");
    on(b"BC\xc0\xde\0\0\0\0", &["list"])
        .exits(2)
        .complains("open the linked PDB");
}

#[test]
fn a_pdb_cut_short_is_an_error() {
    let pdb = read("sample.pdb");
    for length in [40, 4096, pdb.len() / 2] {
        on(&pdb[..length], &["dump"])
            .exits(2)
            .complains("made.pdb: MSF ");
    }
}

#[test]
fn every_container_shows_the_same_declaration() {
    let shown = ["pdb", "pdz", "dll", "obj", "lib"].map(|kind| {
        let text = run([
            "show",
            &format!("fixtures/codeview/sample.{kind}"),
            "Player",
        ])
        .exits(0)
        .stdout;
        text.split_once('\n').unwrap().1.to_owned()
    });
    assert!(
        shown[0].contains("class Player : public Entity")
            && shown.iter().all(|text| *text == shown[0])
    );
}

#[test]
fn an_unknown_member_kind_costs_one_type_and_a_warning() {
    let mut types = TypeWriter::new();
    let known = b"\x0d\x15\x03\0\x74\0\0\0\0\0a\0";
    for (name, data) in [
        ("Hurt", &[known, &b"\xff\x15\0\0"[..]].concat()[..]),
        ("Sound", known),
    ] {
        let fields = types
            .push(Unknown {
                leaf: Leaf::LF_FIELDLIST,
                data,
            })
            .unwrap();
        types
            .push(Class {
                name: name.into(),
                size: 8,
                fields,
                ..Class::default()
            })
            .unwrap();
    }
    let pdb = PdbWriter::default().write(&types).unwrap();
    let hurt = on(&pdb, &["show", "Hurt"])
        .exits(0)
        .prints("int a;")
        .prints("unknown member kind 0x15ff");
    let hurt = hurt.complains("made.pdb: field list 0x1000, byte 0xc: unknown member kind 0x15ff");
    assert!(
        !hurt.stdout.contains("padding"),
        "the lost members are not padding:\n{}",
        hurt.stdout
    );
    assert_eq!(
        on(&pdb, &["show", "Sound"])
            .exits(0)
            .prints("4 bytes of deliberate padding")
            .stderr,
        ""
    );
}

#[test]
fn each_type_with_the_name_is_shown() {
    let mut types = TypeWriter::new();
    for size in [4, 12] {
        types
            .push(Class {
                name: "state".into(),
                size,
                ..Class::default()
            })
            .unwrap();
    }
    on(
        &PdbWriter::default().write(&types).unwrap(),
        &["show", "state"],
    )
    .exits(0)
    .prints("size 4")
    .prints("size 12");
}

/// The declaration of a type in enums.rs, on one line and without offsets.
fn rust(name: &str) -> String {
    let text = run(["show", "fixtures/codeview/enums.pdb", name])
        .exits(0)
        .stdout;
    let code = text
        .lines()
        .filter(|line| !line.starts_with("//"))
        .filter_map(|line| line.rsplit("*/").next());
    code.flat_map(str::split_whitespace)
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn a_rust_enum_reads_as_its_source_with_the_value_of_each_tag() {
    let tagged = "enum enums::Tagged { // tag: u8 Nothing, // tag = 3 Byte { // tag = 5 __0: u8, }, \
                  Pair { // tag = 200 left: u16, right: u64, }, }";
    for name in ["Tagged", "enums::Tagged", "enum2$<enums::Tagged>"] {
        assert_eq!(rust(name), tagged);
    }
    let parts = [
        ("Signed", "Below { // tag = -2 "),
        (
            "Wide",
            &format!("High {{ // tag = {} ", 0x1_0000_0000_0000_0002_u128),
        ),
        (
            "MaybeReference",
            "Absent, // tag = 0 Present { // tag in 1..=",
        ),
        ("MaybeReference", "__0: *u32,"),
        ("InBool", "Flag { // tag in 0..=1 "),
        ("Single", "{ Only { // always "),
        ("Reordered", "text: &str, b: u64, pair: (u8, u32),"),
    ];
    for (name, part) in parts {
        assert!(rust(name).contains(part), "no `{part}` in {}", rust(name));
    }
}

#[test]
fn records_are_listed_with_their_offsets() {
    let mut types = TypeWriter::new();
    for data in [&[0; 4][..], &[0; 12], &[]] {
        types
            .push(Unknown {
                leaf: Leaf(0x17ee),
                data,
            })
            .unwrap();
    }
    let listed = on(
        &PdbWriter::default().write(&types).unwrap(),
        &["records", "--format", "json"],
    )
    .exits(0)
    .stdout;
    let offset = |line| serde_json::from_str::<serde_json::Value>(line).unwrap()["offset"].as_u64();
    assert_eq!(
        listed.lines().map(offset).collect::<Vec<_>>(),
        [Some(0), Some(8), Some(24)]
    );
}

#[test]
fn a_pdb_is_found_whatever_the_case_of_its_path() {
    let (pdb, key) = (read("sample.pdb"), identity().store_key());
    show_from_image("app/SAMPLE.PDB", &pdb, &[])
        .exits(0)
        .prints("float z;");
    for path in [
        format!("store/Sample.Pdb/{key}/SAMPLE.pdb"),
        format!("store/SA/SAMPLE.PDB/{key}/Sample.pdb"),
    ] {
        show_from_image(&path, &pdb, &["--symbols", "store"])
            .exits(0)
            .prints("float z;");
    }
}

#[test]
fn the_local_parts_of_the_symbol_path_are_searched() {
    let folder = tempfile::tempdir().unwrap();
    put(&folder.path().join("app/sample.dll"), read("sample.dll"));
    put(
        &folder.path().join(format!(
            "store/sample.pdb/{}/sample.pdb",
            identity().store_key()
        )),
        read("sample.pdb"),
    );
    let show = |path: &str| {
        Run::of(
            command()
                .current_dir(folder.path())
                .env("_NT_SYMBOL_PATH", path)
                .args(["show", "app/sample.dll", "Vec3"]),
        )
    };
    for path in [
        "store",
        "none;SRV*store",
        "srv*none*store",
        "cache*store;srv*",
        "symsrv*symsrv.dll*store",
    ] {
        show(path).exits(0).prints("float z;");
    }
    show("srv*none")
        .exits(2)
        .complains("`sample.pdb` was not found")
        .complains("_NT_SYMBOL_PATH");
}

#[test]
fn a_store_may_point_to_the_pdb() {
    let (elsewhere, pointer) = (
        tempfile::tempdir().unwrap(),
        format!("store/sample.pdb/{}/file.ptr", identity().store_key()),
    );
    let show = |text: &str| show_from_image(&pointer, text.as_bytes(), &["--symbols", "store"]);
    let target = elsewhere.path().join("kept.pdb");
    show(&format!("PATH:{}\r\n", target.display()))
        .exits(2)
        .complains("which is not a file");
    put(&target, read("sample.pdb"));
    show(&format!("PATH:{}\r\n", target.display()))
        .exits(0)
        .prints("float z;");
    put(&target, read("tricky.pdb"));
    show(&format!("PATH:{}", target.display()))
        .exits(2)
        .complains("another build");
    show("MSG: purged last week")
        .exits(2)
        .complains("the store says: purged last week");
}

fn cabinet(pdb: &[u8]) -> Vec<u8> {
    let mut builder = cab::CabinetBuilder::new();
    builder
        .add_folder(cab::CompressionType::MsZip)
        .add_file("sample.pdb");
    let mut writer = builder.build(std::io::Cursor::new(Vec::new())).unwrap();
    std::io::Write::write_all(&mut writer.next_file().unwrap().unwrap(), pdb).unwrap();
    writer.finish().unwrap().into_inner()
}

#[test]
fn a_store_may_hold_the_pdb_in_a_cabinet() {
    let (packed, key) = (cabinet(&read("sample.pdb")), identity().store_key());
    let path = format!("store/sample.pdb/{key}/sample.pd_");
    show_from_image(&path, &packed, &["--symbols", "store"])
        .exits(0)
        .prints("float z;");
    show_from_image("app/sample.pd_", &packed, &[])
        .exits(0)
        .prints("float z;");
    show_from_image("app/sample.pd_", &packed[..packed.len() / 2], &[])
        .exits(2)
        .complains("cabinet");
}

#[test]
fn the_advice_for_a_pdb_without_types_leads_somewhere() {
    let mut writer = PdbWriter::default();
    writer.machine = field_model::codeview_leaf::Machine(0xc0ee);
    on(&writer.write(&TypeWriter::new()).unwrap(), &["list"])
        .exits(2)
        .complains("open the .dll or .exe");
    let old = on(
        b"Microsoft C/C++ program database 2.00\r\n\x1aJG\0\0",
        &["list"],
    )
    .exits(2)
    .complains("rebuild");
    assert!(!old.stderr.contains("objects"), "{}", old.stderr);
}

#[test]
fn an_image_places_the_virtual_bases_that_its_pdb_leaves_open() {
    let witnessed =
        std::fs::read_to_string(crate::harness::fixture("inheritance/constructed.clang.txt"))
            .unwrap();
    for class in ["Spaced", "Lined"] {
        let facts = witnessed
            .lines()
            .find(|line| line.starts_with(class))
            .unwrap();
        let offset = facts
            .split("; ")
            .find_map(|fact| fact.strip_prefix("vbase Shared "))
            .unwrap();
        let show =
            |file: &str| run(["show", &format!("fixtures/inheritance/{file}"), class]).exits(0);
        show("constructed.pdb").prints("the offset of `Shared` is unknown");
        show("constructed.dll")
            .prints(&format!(" {offset}     4 */      // virtual base Shared\n"));
    }
}
