use codeview_leaf::record::{
    Attributes, BaseClass, Class, DataMember, Enumerator, Method, NestedType, Numeric, Properties,
    VirtualBase,
};
use codeview_leaf::write::{PdbWriter, TypeWriter};
use codeview_leaf::{Member, Name, Object, Pdb, TypeIndex, TypeRecord};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::samples::{assert_holds, fixture};

/// Runs `test` on the same `cases` values every time.
pub(crate) fn seeded<S: Strategy>(cases: u32, values: S, test: impl Fn(S::Value)) {
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    let run = TestRunner::new(config).run(&values, |value| {
        test(value);
        Ok(())
    });
    run.unwrap();
}

#[test]
fn what_compilers_wrote_is_written_back_byte_for_byte() {
    let files = ["tricky.pdb", "classes-x86.pdb", "enums.pdb", "tricky.obj"].map(fixture);
    let pdbs = files[..3].iter().map(|file| Pdb::parse(file).unwrap());
    let object = Object::parse(&files[3]).unwrap().types().unwrap();
    for types in pdbs
        .flat_map(|pdb| [pdb.types().unwrap(), pdb.ids().unwrap()])
        .chain(object)
    {
        let mut writer = TypeWriter::new();
        for record in types.records().map(Result::unwrap) {
            match record.parse().unwrap() {
                TypeRecord::Unknown(unknown) => panic!("{unknown:?}"),
                TypeRecord::FieldList(list) => {
                    writer.field_list(list.members().map(Result::unwrap))
                }
                TypeRecord::MethodList(list) => {
                    writer.method_list(&list.iter().collect::<Vec<_>>())
                }
                TypeRecord::ArgumentList(list) => {
                    writer.argument_list(&list.arguments.iter().collect::<Vec<_>>())
                }
                // clang leaves the kind of an odd last slot at zero.
                TypeRecord::VtableShape(shape) if shape.slots.count() % 2 == 0 => {
                    writer.vtable_shape(shape.slots.count())
                }
                parsed => writer.push(parsed),
            }
            .unwrap();
        }
        assert_holds(&types, &writer);
    }
}

type Columns = (u8, u16, u32, u64, Vec<u8>);

fn member((kind, attributes, ty, number, name): &Columns) -> Member<'_> {
    let (attributes, ty, number, name) =
        (Attributes(*attributes), TypeIndex(*ty), *number, Name(name));
    let flag = number % 2 == 0;
    match kind {
        0 => DataMember {
            attributes,
            ty,
            offset: number,
            name,
        }
        .into(),
        1 => Enumerator {
            attributes,
            value: Numeric::from(number),
            name,
        }
        .into(),
        2 => Enumerator {
            attributes,
            value: Numeric::from(!number as i64),
            name,
        }
        .into(),
        3 => BaseClass {
            is_interface: flag,
            attributes,
            ty,
            offset: number,
        }
        .into(),
        4 => NestedType {
            attributes,
            ty,
            name,
        }
        .into(),
        5 => Method {
            attributes,
            ty,
            vtable_offset: attributes.introduces_virtual().then_some(ty.0),
            name,
        }
        .into(),
        _ => VirtualBase {
            is_indirect: flag,
            attributes,
            ty,
            pointer_type: ty,
            pointer_offset: number,
            table_index: 1,
        }
        .into(),
    }
}

fn numbers() -> impl Strategy<Value = u64> {
    (any::<u64>(), 0..64).prop_map(|(number, shift)| number >> shift)
}

#[test]
fn a_number_keeps_its_value_in_its_shortest_form() {
    seeded(2000, numbers(), |number| {
        assert_eq!(Numeric::from(number).to_i128(), Some(number.into()));
        assert_eq!(
            Numeric::from(!number as i64).to_i128(),
            Some((!number as i64).into())
        );
    });
}

#[test]
fn what_is_written_reads_back_the_same() {
    let columns = (
        0..7_u8,
        any::<u16>(),
        any::<u32>(),
        numbers(),
        vec(1..=255_u8, 0..70),
    );
    let types = (
        vec(columns, 0..30),
        1..200_usize,
        any::<u32>(),
        numbers(),
        8..14_u32,
        any::<bool>(),
    );
    seeded(
        40,
        types,
        |(columns, repeats, properties, size, page_bits, scatter)| {
            let members = columns
                .iter()
                .map(member)
                .collect::<Vec<_>>()
                .repeat(repeats);
            let mut writer = TypeWriter::new();
            let fields = writer.field_list(members.iter().copied()).unwrap();
            let properties = Properties::from_bits_retain(properties >> (size % 32));
            let unique_name = properties
                .contains(Properties::HAS_UNIQUE_NAME)
                .then_some("u".into());
            let class = Class {
                properties,
                fields,
                size,
                name: "S".into(),
                unique_name,
                ..Class::default()
            };
            let index = writer.push(class).unwrap();

            let mut pdb = PdbWriter::default();
            (pdb.container.page_size, pdb.container.scatter) = (1 << page_bits, scatter);
            let file = pdb.write(&writer).unwrap();
            let types = Pdb::parse(&file).unwrap().types().unwrap();
            assert_eq!(types.parse(index), Ok(class.into()));
            assert!(types.members(fields).map(Result::unwrap).eq(members));
        },
    );
}
