//! A seeded break in a type that the user names never gives exit 0, whichever definitions or files are taken away.
//!
//! Each case is a chain of structs, of which `S0` holds `S1`, which holds `S2`, and so on. One of them has the break.

use std::fs;
use std::path::{Path, PathBuf};

use field_model::codeview_leaf::TypeIndex;
use field_model::codeview_leaf::record::{Attributes, Class, DataMember, Properties};
use field_model::codeview_leaf::write::{PdbWriter, TypeWriter};
use field_model::ecma335_tables::coded_index::TypeDefOrRef;
use field_model::ecma335_tables::flags::{FieldAttributes, TypeAttributes};
use field_model::ecma335_tables::signature::{Primitive, Type};
use field_model::ecma335_tables::write::Writer;

use crate::harness::{Run, command};

const LENGTH: usize = 3;

/// How one struct differs from the sound one, which is an `int` and then the next struct.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Break {
    /// The `int` is a `float`.
    Retyped,
    /// The `int` is a `char`, and a hole follows it.
    Hole,
    /// It holds `S0` as well, so no runtime can load it. Only an assembly can have this break.
    Cycle,
}

/// The struct that has the break, if any, and a bit for each struct whose definition is taken away.
#[derive(Clone, Copy, Debug, Default)]
struct Case {
    broken: Option<(usize, Break)>,
    absent: usize,
}

impl Case {
    /// Every way to take definitions away, for one break.
    fn all(broken: Option<(usize, Break)>) -> impl Iterator<Item = Self> {
        (0..1 << LENGTH).map(move |absent| Self { broken, absent })
    }

    fn break_in(self, link: usize) -> Option<Break> {
        self.broken
            .filter(|broken| broken.0 == link)
            .map(|broken| broken.1)
    }

    /// An absent struct has only its forward reference.
    fn pdb(self, path: PathBuf) -> PathBuf {
        let (mut types, mut next) = (TypeWriter::new(), None);
        types
            .push(Class {
                name: "Other".into(),
                size: 1,
                ..Class::default()
            })
            .unwrap();
        for link in (0..LENGTH).rev() {
            let name = format!("S{link}");
            let named = Class {
                name: name.as_str().into(),
                ..Class::default()
            };
            let forward = types
                .push(Class {
                    properties: Properties::FORWARD_REFERENCE,
                    ..named
                })
                .unwrap();
            let ty = match self.break_in(link) {
                Some(Break::Retyped) => TypeIndex(0x40),
                Some(Break::Hole) => TypeIndex::CHAR,
                Some(Break::Cycle) | None => TypeIndex::INT,
            };
            let value = DataMember {
                attributes: Attributes::PUBLIC,
                ty,
                offset: 0,
                name: "value".into(),
            };
            let inner = next.replace(forward).map(|ty| DataMember {
                ty,
                offset: 4,
                name: "inner".into(),
                ..value
            });
            if self.absent & 1 << link == 0 {
                let fields = types.field_list([value].into_iter().chain(inner)).unwrap();
                types
                    .push(Class {
                        fields,
                        size: 4 * (LENGTH - link) as u64,
                        ..named
                    })
                    .unwrap();
            }
        }
        fs::write(&path, PdbWriter::default().write(&types).unwrap()).unwrap();
        path
    }

    /// Each struct is in an assembly of its own, and an absent one has no file. That of `S0` is always there.
    fn assemblies(self, folder: PathBuf) -> PathBuf {
        _ = fs::remove_dir_all(&folder);
        fs::create_dir(&folder).unwrap();
        for link in (0..LENGTH).filter(|&link| link == 0 || self.absent & 1 << link == 0) {
            let mut writer = Writer::new(&format!("A{link}"));
            let core = writer.add_assembly_ref("System.Runtime");
            let base = writer.add_type_ref(core, "System", "ValueType");
            let flags =
                TypeAttributes::PUBLIC | TypeAttributes::SEALED | TypeAttributes::SEQUENTIAL_LAYOUT;
            writer.add_type(flags, "", &format!("S{link}"), base);
            let ty = match self.break_in(link) {
                Some(Break::Retyped) => Primitive::R4,
                Some(Break::Hole) => Primitive::U1,
                Some(Break::Cycle) | None => Primitive::I4,
            };
            writer.add_field(FieldAttributes::PUBLIC, "value", Type::Primitive(ty));
            let inner = (link + 1 < LENGTH).then_some(("inner", link + 1));
            let first = (self.break_in(link) == Some(Break::Cycle)).then_some(("first", 0));
            for (name, held) in inner.into_iter().chain(first) {
                let assembly = writer.add_assembly_ref(&format!("A{held}"));
                let held = writer.add_type_ref(assembly, "", &format!("S{held}"));
                writer.add_field(
                    FieldAttributes::PUBLIC,
                    name,
                    Type::ValueType(TypeDefOrRef::TypeRef(held)),
                );
            }
            fs::write(
                folder.join(format!("A{link}.dll")),
                writer.finish().unwrap(),
            )
            .unwrap();
        }
        folder.join("A0.dll")
    }
}

type Build = fn(Case, PathBuf) -> PathBuf;

fn status(name: &str, files: &[&Path], words: &[&str]) -> Run {
    Run::of(command().arg(name).args(files).args(words))
}

/// Compares a sound side with a broken one, of which either lacks definitions.
fn check_pair(name: &str, [first, second]: [Build; 2]) {
    let folder = tempfile::tempdir().unwrap();
    let compare = |one: Case, other: Case, words: &[&str]| {
        status(
            name,
            &[
                &first(one, folder.path().join("one")),
                &second(other, folder.path().join("other")),
            ],
            words,
        )
    };
    compare(Case::default(), Case::default(), &["S0"]).exits(0);
    for broken in (0..LENGTH).flat_map(|link| Case::all(Some((link, Break::Retyped)))) {
        let (whole, sound) = (
            Case {
                absent: 0,
                ..broken
            },
            Case {
                broken: None,
                ..broken
            },
        );
        for (one, other) in [(Case::default(), broken), (sound, whole), (sound, broken)] {
            let run = compare(one, other, &["S0"]);
            assert!(
                matches!(run.code, Some(1 | 2)),
                "{one:?} against {other:?}: {run:?}"
            );
        }
    }
}

#[test]
fn diff_of_pdbs() {
    check_pair("diff", [Case::pdb, Case::pdb]);
}

#[test]
fn diff_of_assemblies() {
    check_pair("diff", [Case::assemblies, Case::assemblies]);
}

#[test]
fn interop() {
    check_pair("interop", [Case::assemblies, Case::pdb]);
}

#[test]
fn holes_and_check() {
    let folder = tempfile::tempdir().unwrap();
    let rules = folder.path().join("rules.toml");
    fs::write(&rules, "[[rule]]\ntypes = 'S0'\nmax-waste = 0").unwrap();
    let commands = [
        ("holes", vec!["S0", "--fail-over", "0"]),
        ("check", vec!["--rules", rules.to_str().unwrap()]),
    ];
    for (build, file) in [
        (Case::pdb as Build, "native"),
        (Case::assemblies, "managed"),
    ] {
        for (name, words) in &commands {
            let run = |case| status(name, &[&build(case, folder.path().join(file))], words);
            run(Case::default()).exits(0);
            for case in Case::all(Some((0, Break::Hole))) {
                let run = run(case);
                assert!(
                    matches!(run.code, Some(1 | 2)),
                    "{name} on {case:?}: {run:?}"
                );
            }
        }
    }
}

/// `validate` takes no type names, so it is `--strict` that asks for every type to be judged.
#[test]
fn validate() {
    let folder = tempfile::tempdir().unwrap();
    let run = |case: Case, words| {
        status(
            "validate",
            &[&case.assemblies(folder.path().join("managed"))],
            words,
        )
    };
    run(Case::default(), &["--strict"]).exits(0);
    for case in (0..LENGTH).flat_map(|link| Case::all(Some((link, Break::Cycle)))) {
        let (strict, lenient) = (run(case, &["--strict"]), run(case, &[]));
        assert_eq!(strict.code, Some(1), "{case:?}: {strict:?}");
        assert!(
            lenient.code == Some(1) || lenient.stdout.contains("1 type not checked"),
            "{case:?}: {lenient:?}"
        );
    }
}
