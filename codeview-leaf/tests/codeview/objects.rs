use codeview_leaf::record::{Class, EndPrecompiled, Precompiled, TypeServer};
use codeview_leaf::write::TypeWriter;
use codeview_leaf::{
    Archive, Cause, External, FileKind, Guid, Identity, Machine, Name, Object, Pdb, PdbReference,
    TypeIndex, TypeStream,
};

use crate::samples::{assert_holds, definition, fixture, member_names, structs, words};

fn types(object: &[u8]) -> TypeStream<'_> {
    Object::parse(object).unwrap().types().unwrap().unwrap()
}

#[test]
fn the_kind_of_a_file_is_told_from_its_content() {
    let kinds = ["pdb", "obj", "lib", "dll", "cpp"]
        .map(|kind| FileKind::of(&fixture(&format!("sample.{kind}"))));
    assert_eq!(
        kinds,
        [
            Some(FileKind::Pdb),
            Some(FileKind::Object),
            Some(FileKind::Archive),
            Some(FileKind::Image),
            None
        ]
    );
    assert_eq!(
        Object::parse(b"BC\xc0\xde").unwrap_err().cause(),
        Cause::WrongKind(FileKind::LinkTimeObject)
    );
}

#[test]
fn each_object_of_a_library_has_its_types() {
    let file = fixture("sample.lib");
    let mut names = Vec::new();
    for member in Archive::parse(&file).unwrap().members().map(Result::unwrap) {
        let object = member.object().unwrap().unwrap();
        assert_eq!(object.machine(), Machine::X64);
        assert_eq!(
            member_names(&object.types().unwrap().unwrap(), "Vec3"),
            ["x", "y", "z"]
        );
        names.push(member.name.to_string());
    }
    names.sort();
    assert_eq!(names, ["again.obj", "sample.obj"]);
}

pub(crate) fn big_object(writer: &TypeWriter) -> Vec<u8> {
    let section = writer.to_section();
    [
        b"\0\0\xff\xff\x02\0\x64\xaa\0\0\0\0\xc7\xa1\xba\xd1\xee\xba\xa9\x4b\xaf\x20\xfa\xf6\x6a\xa4\xdc\xb8",
        &words(&[0, 0, 0, 0, 1, 0, 0])[..],
        b".debug$P",
        &words(&[0, 0, section.len() as u32, 96, 0, 0, 0, 0]),
        &section,
    ]
    .concat()
}

#[test]
fn a_big_object_has_its_machine_and_its_types() {
    let file = big_object(&structs(2));
    assert_eq!(Object::parse(&file).unwrap().machine(), Machine::ARM64);
    assert_holds(&types(&file), &structs(2));
}

#[test]
fn a_section_cut_short_keeps_the_records_before_the_cut() {
    let section = structs(2).to_section();
    let types = TypeStream::from_section(&section[..section.len() - 1]).unwrap();
    assert_eq!(
        types
            .records()
            .map(|record| record.is_ok())
            .collect::<Vec<_>>(),
        [true, true, true, true, true, false]
    );
}

/// The object of a precompiled header with the struct `S0`, and an object that uses it.
pub(crate) fn precompiled(header_signature: u32) -> [Vec<u8>; 2] {
    let mut header = structs(1);
    header
        .push(EndPrecompiled {
            signature: header_signature,
        })
        .unwrap();
    header.push(definition("NotShared", None)).unwrap();
    let mut user = TypeWriter::new();
    let path = r"C:\build\pch.obj".into();
    user.push(Precompiled {
        start: TypeIndex::FIRST_RECORD,
        count: 3,
        signature: 7,
        path,
    })
    .unwrap();
    user.push(Class {
        fields: TypeIndex(0x1001),
        ..definition("Own", None)
    })
    .unwrap();
    [big_object(&header), user.to_object(Machine::ARM64)]
}

#[test]
fn an_object_numbers_its_types_after_those_of_its_precompiled_header() {
    let [header, user] = precompiled(7);
    let (header, user) = (types(&header), types(&user));
    let Some(External::Precompiled(wanted)) = user.external() else {
        panic!()
    };
    assert_eq!(wanted.path.file_name().unwrap(), "pch.obj");
    assert_eq!(user.find("Own"), [TypeIndex(0x1003)]);
    assert!(matches!(
        user.get(TypeIndex(0x1001)).unwrap_err().cause(),
        Cause::External(_)
    ));

    let joined = user.join(&header).unwrap();
    assert_eq!(
        (joined.find("Own"), joined.find("NotShared")),
        (vec![TypeIndex(0x1003)], vec![])
    );
    assert_eq!(member_names(&joined, "Own"), ["member_of_S0"]);
    assert_eq!(joined.external(), None);
}

#[test]
fn another_build_of_the_precompiled_header_is_refused() {
    let [header, user] = precompiled(8);
    assert!(
        types(&user)
            .join(&types(&header))
            .unwrap_err()
            .to_string()
            .contains("signature")
    );
}

#[test]
fn an_object_names_its_type_server() {
    let server = TypeServer {
        guid: Guid([9; 16]),
        age: 3,
        path: "vc140.pdb".into(),
    };
    let mut writer = TypeWriter::new();
    writer.push(server).unwrap();
    let file = writer.to_object(Machine::X86);
    assert_eq!(
        file[64..],
        [
            &b"\x22\0\x15\x15"[..],
            &[9; 16],
            b"\x03\0\0\0vc140.pdb\0\xf2\xf1"
        ]
        .concat()
    );
    assert_eq!(
        (types(&file).external(), types(&file).len()),
        (Some(External::TypeServer(server)), 0)
    );
}

#[test]
fn an_image_names_the_pdb_that_it_was_linked_with() {
    let image = fixture("sample.dll");
    let reference = PdbReference::of_image(&image).unwrap().unwrap();
    assert_eq!(
        (reference.file_name().unwrap(), reference.is_portable),
        ("sample.pdb".into(), false)
    );
    assert_eq!(
        reference.identity,
        Pdb::parse(&fixture("sample.pdb")).unwrap().identity()
    );
    assert_ne!(
        reference.identity,
        Pdb::parse(&fixture("tricky.pdb")).unwrap().identity()
    );
}

#[test]
fn a_store_key_is_the_guid_and_the_age_in_hexadecimal() {
    let guid = Guid(*b"\x67\x45\x23\x01\xab\x89\xef\xcd\x01\x23\x45\x67\x89\xab\xcd\xef");
    assert_eq!(guid.to_string(), "01234567-89AB-CDEF-0123-456789ABCDEF");
    assert_eq!(
        Identity { guid, age: 26 }.store_key(),
        "0123456789ABCDEF0123456789ABCDEF1A"
    );
}

#[test]
fn a_file_name_cannot_lead_out_of_a_folder() {
    let names =
        ["../../a.pdb", "C:a.pdb", r"x\..", "x/", ""].map(|path| Name::from(path).file_name());
    assert_eq!(
        names,
        [Some("a.pdb".into()), Some("a.pdb".into()), None, None, None]
    );
}
