use codeview_leaf::record::{Class, ClassKind, Properties, Union, Unknown};
use codeview_leaf::write::{PdbWriter, TypeWriter};
use codeview_leaf::{Leaf, Name, Pdb, TypeIndex, TypeStream};

use crate::samples::{definition, fixture, forward, member_names, structs};

/// Runs `check` on a PDB with hash values, and on one without.
fn both_ways(writer: &TypeWriter, check: impl Fn(&TypeStream<'_>)) {
    for hashes in [true, false] {
        let mut pdb = PdbWriter::default();
        pdb.hashes = hashes;
        check(
            &Pdb::parse(&pdb.write(writer).unwrap())
                .unwrap()
                .types()
                .unwrap(),
        );
    }
}

#[test]
fn our_hash_values_are_those_of_the_linker() {
    for name in ["tricky.pdb", "enums.pdb"] {
        let file = fixture(name);
        let (pdb, mut writer) = (Pdb::parse(&file).unwrap(), TypeWriter::new());
        for record in pdb.types().unwrap().records().map(Result::unwrap) {
            writer.push_like(&record, record.parse().unwrap()).unwrap();
        }
        let hash_stream = pdb.read_stream(2).unwrap().unwrap()[20];
        let size = 4 * pdb.types().unwrap().len();
        let ours = PdbWriter::default().streams(&writer).remove(5).unwrap();
        assert_eq!(
            ours[..size],
            pdb.read_stream(hash_stream.into()).unwrap().unwrap()[..size]
        );
    }
}

#[test]
fn types_are_found_by_their_full_name() {
    let file = fixture("tricky.pdb");
    let types = Pdb::parse(&file).unwrap().types().unwrap();
    assert_eq!(
        member_names(&types, "Mixed"),
        ["stamp", "level", "on", "seen", "gain"]
    );
    assert_eq!(
        ["one::Twin", "Twin", "mixed", "Opaque"].map(|name| types.find(name).len()),
        [1, 0, 0, 0]
    );
}

#[test]
fn the_unique_name_tells_types_of_one_name_apart() {
    let mut writer = TypeWriter::new();
    let [second_reference, third_reference] =
        ["b", "c"].map(|unique| writer.push(forward("T", Some(unique))).unwrap());
    let [first, second] =
        ["a", "b"].map(|unique| writer.push(definition("T", Some(unique))).unwrap());
    both_ways(&writer, |types| {
        assert_eq!(types.resolve(second_reference), Ok(Some(second)));
        assert_eq!(types.resolve(third_reference), Ok(None));
        assert_eq!(types.resolve(first), Ok(Some(first)));
        assert_eq!(types.resolve(TypeIndex::INT), Ok(Some(TypeIndex::INT)));
        assert_eq!(types.find("T"), [first, second]);
    });
}

#[test]
fn without_a_unique_name_the_name_and_the_kind_must_match() {
    let mut writer = TypeWriter::new();
    let from_c = writer.push(forward("T", None)).unwrap();
    let from_cpp = writer.push(forward("T", Some(".?AUT@@"))).unwrap();
    writer
        .push(Union {
            name: "T".into(),
            ..Union::default()
        })
        .unwrap();
    writer.push(definition("t", None)).unwrap();
    let first = writer
        .push(Class {
            kind: ClassKind::Class,
            ..definition("T", None)
        })
        .unwrap();
    let second = writer.push(definition("T", None)).unwrap();
    both_ways(&writer, |types| {
        assert_eq!(
            (types.resolve(from_c), types.resolve(from_cpp)),
            (Ok(Some(first)), Ok(Some(first)))
        );
        assert_eq!(types.resolve_all(from_c).unwrap(), [first, second]);
    });
}

#[test]
fn unnamed_types_do_not_merge() {
    let mut writer = TypeWriter::new();
    let mut push = |class| writer.push(class).unwrap();
    let references =
        [None, Some("b"), Some("shared")].map(|unique| push(forward("<unnamed-tag>", unique)));
    let uniques = [None, Some("a"), Some("b"), Some("shared"), Some("shared")];
    let definitions = uniques.map(|unique| push(definition("<unnamed-tag>", unique)));
    both_ways(&writer, |types| {
        assert_eq!(
            references.map(|reference| types.resolve(reference).unwrap()),
            [None, Some(definitions[2]), None]
        );
        assert_eq!(types.find("<unnamed-tag>"), definitions);
    });
}

#[test]
fn a_local_type_is_not_the_global_one_of_its_name() {
    let local = |class: Class<'static>| Class {
        properties: class.properties | Properties::SCOPED,
        ..class
    };
    let mut writer = TypeWriter::new();
    let mut push = |class| writer.push(class).unwrap();
    let references = [
        forward("T", None),
        local(forward("T", None)),
        local(forward("T", Some("u"))),
    ]
    .map(&mut push);
    let definitions = [
        definition("T", None),
        local(definition("T", None)),
        local(definition("T", Some("u"))),
    ]
    .map(push);
    both_ways(&writer, |types| {
        assert_eq!(
            references.map(|reference| types.resolve(reference).unwrap().unwrap()),
            definitions
        );
        assert_eq!(types.find("T"), definitions);
    });
}

#[test]
fn each_of_thousands_of_types_with_one_name_resolves_to_its_own() {
    let mut writer = TypeWriter::new();
    for unique in (0..2000).map(|number| number.to_string()) {
        writer.push(forward("T", Some(&unique))).unwrap();
        writer.push(definition("T", Some(&unique))).unwrap();
    }
    both_ways(&writer, |types| {
        for index in (0x1000..0x1000 + 4000).step_by(2) {
            assert_eq!(
                types.resolve(TypeIndex(index)),
                Ok(Some(TypeIndex(index + 1)))
            );
        }
    });
}

#[test]
fn a_large_stream_finds_names_of_any_bytes_and_local_types() {
    let mut writer = structs(100);
    for _ in 0..70 {
        writer
            .push(Unknown {
                leaf: Leaf(0x16ff),
                data: &[0; 0xf000],
            })
            .unwrap();
    }
    let latin = writer
        .push(Class {
            name: Name(b"caf\xe9"),
            ..Class::default()
        })
        .unwrap();
    let local = writer
        .push(Class {
            properties: Properties::SCOPED,
            ..definition("Local", None)
        })
        .unwrap();
    both_ways(&writer, |types| {
        assert_eq!(
            (
                types.find(b"caf\xe9"),
                types.find("Local"),
                types.find("s1")
            ),
            (vec![latin], vec![local], vec![])
        );
        for number in 0..100 {
            assert_eq!(
                types.find(format!("S{number}")),
                [TypeIndex(0x1002 + 3 * number)]
            );
        }
    });
}
