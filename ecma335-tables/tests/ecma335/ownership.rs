//! Runs of members, with and without Ptr tables.

use ecma335_tables::table::*;
use ecma335_tables::write::Writer;
use ecma335_tables::{ErrorKind, List, Metadata, Row};

use crate::fixture::*;

fn with_lists(starts: &[u32], fields: u32) -> Writer {
    let mut writer = Writer::default();
    for &start in starts {
        writer.push(TypeDef {
            field_list: List::new(start),
            ..TypeDef::default()
        });
    }
    (0..fields).for_each(|_| _ = writer.push(Field::default()));
    writer
}

fn runs(metadata: &Metadata<'_>) -> Vec<Option<Vec<u32>>> {
    metadata
        .rows::<TypeDef>()
        .map(|ty| Some(ty.fields().ok()?.map(|field| field.id().get()).collect()))
        .collect()
}

fn owners(metadata: &Metadata<'_>) -> Vec<u32> {
    metadata
        .rows::<Field>()
        .map(|field| field.owner().map_or(0, |ty| ty.id().get()))
        .collect()
}

/// The illustration of II.22.15: four types and six fields.
#[test]
fn example_in_the_standard_has_its_owners() {
    let bytes = with_lists(&[1, 3, 3, 6], 6).finish().unwrap();
    let metadata = Metadata::parse(&bytes).unwrap();
    assert_eq!(
        runs(&metadata),
        [vec![1, 2], vec![], vec![3, 4, 5], vec![6]].map(Some)
    );
    assert_eq!(owners(&metadata), [1, 1, 3, 3, 3, 4]);
}

#[test]
fn field_ptr_dll_reads_as_its_source_says() {
    let metadata = Metadata::parse(FIELD_PTR).unwrap();
    for (name, expected) in [
        ("First", "A B C"),
        ("None", ""),
        ("Second", "D E F"),
        ("Last", "G H"),
    ] {
        let ty = ty(&metadata, name);
        let names: Vec<_> = ty
            .fields()
            .unwrap()
            .map(|field| field.name().unwrap().to_string())
            .collect();
        assert_eq!(names.join(" "), expected);
        assert!(
            ty.fields()
                .unwrap()
                .all(|field| field.owner().unwrap().id() == ty.id())
        );
    }
    for (position, name) in (1..).zip(["A", "B", "C", "D", "E", "F", "G", "H"]) {
        assert_eq!(
            metadata
                .at_position::<Field>(position)
                .unwrap()
                .name()
                .unwrap(),
            name
        );
        assert_eq!(field(&metadata, name).position(), Some(position));
    }
    assert_eq!(field(&metadata, "A").ty().unwrap(), INT);
}

#[test]
fn methods_and_params_go_through_their_ptr_tables() {
    let mut writer = Writer::default();
    for start in [1, 2] {
        writer.push(TypeDef {
            method_list: List::new(start),
            ..TypeDef::default()
        });
        writer.push(MethodDef {
            param_list: List::new(start),
            ..MethodDef::default()
        });
        writer.push(Param::default());
        writer.push(MethodPtr {
            method: Row::new(3 - start),
        });
        writer.push(ParamPtr {
            param: Row::new(3 - start),
        });
    }
    let bytes = writer.finish().unwrap();
    let metadata = Metadata::parse(&bytes).unwrap();
    let method = metadata
        .get(Row::<TypeDef>::new(1))
        .unwrap()
        .methods()
        .unwrap()
        .next()
        .unwrap();
    let param = method.params().unwrap().next().unwrap();
    assert_eq!((method.id().get(), param.id().get()), (2, 1));
    assert_eq!(param.owner().unwrap().owner().unwrap().id().get(), 1);
}

#[test]
fn wild_list_costs_only_the_two_runs_that_it_bounds() {
    for wild in [0, 1, 8, 999] {
        let bytes = with_lists(&[1, 2, 3, wild, 5, 6, 7], 7).finish().unwrap();
        let metadata = Metadata::parse(&bytes).unwrap();
        assert_eq!(owners(&metadata), [1, 2, 0, 0, 5, 6, 7], "with {wild}");
        assert_eq!(
            metadata
                .get(Row::<TypeDef>::new(4))
                .unwrap()
                .fields()
                .unwrap_err()
                .kind(),
            ErrorKind::BrokenRun
        );
    }
}

#[test]
fn zigzag_lists_cannot_give_a_field_many_owners() {
    let bytes = with_lists(&[1, 101].repeat(100), 100).finish().unwrap();
    let claimed: usize = runs(&Metadata::parse(&bytes).unwrap())
        .iter()
        .flatten()
        .map(Vec::len)
        .sum();
    assert!(claimed <= 100);
}

#[test]
fn pointer_to_no_row_fails_only_its_own_run() {
    let mut writer = with_lists(&[1, 2], 2);
    [9, 1].into_iter().for_each(|row| {
        _ = writer.push(FieldPtr {
            field: Row::new(row),
        })
    });
    let bytes = writer.finish().unwrap();
    assert_eq!(
        runs(&Metadata::parse(&bytes).unwrap()),
        [None, Some(vec![1])]
    );
}

#[test]
fn list_end_that_wraps_to_zero_is_the_end() {
    let bytes = with_lists(&[1, 0x1_0000], 0xffff).finish().unwrap();
    let metadata = Metadata::parse(&bytes).unwrap();
    assert_eq!(
        metadata
            .rows::<TypeDef>()
            .map(|ty| ty.fields().unwrap().len())
            .collect::<Vec<_>>(),
        [0xffff, 0]
    );
}

#[test]
fn types_of_a_delta_own_nothing() {
    let bytes = with_lists(&[0, 0], 1).finish().unwrap();
    assert_eq!(
        runs(&Metadata::parse(&bytes).unwrap()),
        [Some(vec![]), Some(vec![])]
    );
}
