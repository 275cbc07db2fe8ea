use codeview_leaf::record::{Continuation, Enumerator, Numeric};
use codeview_leaf::write::TypeWriter;
use codeview_leaf::{Cause, Leaf, Member, Pdb, Record, TypeIndex, TypeStream};

use crate::samples::{field, fixture, member_names};

/// Each is a member's bytes, and what they mean.
pub(crate) const MEMBERS: &[(&[u8], &str)] = &[
    (
        b"\x0d\x15\x03\0\x74\0\0\0\x08\0a\0",
        "LF_MEMBER attributes=public ty=0x0074 offset=8 name=\"a\"",
    ),
    (
        b"\x0d\x15\x01\0\x74\0\0\0\x04\x80\0\0\x01\0b\0",
        "LF_MEMBER attributes=private ty=0x0074 offset=65536 name=\"b\"",
    ),
    (
        b"\x05\x14\x03\0\x74\0\0\0\x08\0\x02ab",
        "LF_MEMBER_ST attributes=public ty=0x0074 offset=8 name=\"ab\"",
    ),
    (
        b"\x0e\x15\x02\0\x74\0\0\0s\0",
        "LF_STMEMBER attributes=protected ty=0x0074 name=\"s\"",
    ),
    (
        b"\x06\x14\x02\0\x74\0\0\0\x01s",
        "LF_STMEMBER_ST attributes=protected ty=0x0074 name=\"s\"",
    ),
    (
        b"\x02\x15\x03\0\0\x80\xffe\0",
        "LF_ENUMERATE attributes=public value=-1 name=\"e\"",
    ),
    (
        b"\x03\x04\x03\0\x07\0\x01e",
        "LF_ENUMERATE_ST attributes=public value=7 name=\"e\"",
    ),
    (
        b"\0\x14\x03\0\x01\x10\0\0\x10\0",
        "LF_BCLASS is_interface=false attributes=public ty=0x1001 offset=16",
    ),
    (
        b"\x1a\x15\x03\0\x01\x10\0\0\0\0",
        "LF_BINTERFACE is_interface=true attributes=public ty=0x1001 offset=0",
    ),
    (
        b"\x01\x14\x03\0\x01\x10\0\0\x02\x10\0\0\x08\0\x01\0",
        "LF_VBCLASS is_indirect=false attributes=public ty=0x1001 pointer_type=0x1002 pointer_offset=8 table_index=1",
    ),
    (
        b"\x02\x14\x03\0\x01\x10\0\0\x02\x10\0\0\0\0\x02\0",
        "LF_IVBCLASS is_indirect=true attributes=public ty=0x1001 pointer_type=0x1002 pointer_offset=0 table_index=2",
    ),
    (b"\x09\x14\0\0\x01\x10\0\0", "LF_VFUNCTAB ty=0x1001"),
    (
        b"\x0c\x14\0\0\x01\x10\0\0\x10\0\0\0",
        "LF_VFUNCOFF ty=0x1001 offset=16",
    ),
    (
        b"\x11\x15\x07\x02\x01\x10\0\0f\0",
        "LF_ONEMETHOD attributes=public|virtual|sealed ty=0x1001 name=\"f\"",
    ),
    (
        b"\x11\x15\x17\0\x01\x10\0\0f\0",
        "LF_ONEMETHOD attributes=public|pure_virtual ty=0x1001 name=\"f\"",
    ),
    (
        b"\x11\x15\x13\x01\x01\x10\0\0\x08\0\0\0f\0",
        "LF_ONEMETHOD attributes=public|intro_virtual|compgenx ty=0x1001 vtable_offset=8 name=\"f\"",
    ),
    (
        b"\x0b\x14\x1b\0\x01\x10\0\0\x04\0\0\0\x01f",
        "LF_ONEMETHOD_ST attributes=public|pure_intro ty=0x1001 vtable_offset=4 name=\"f\"",
    ),
    (
        b"\x0f\x15\x02\0\x01\x10\0\0f\0",
        "LF_METHOD count=2 list=0x1001 name=\"f\"",
    ),
    (
        b"\x07\x14\x02\0\x01\x10\0\0\x01f",
        "LF_METHOD_ST count=2 list=0x1001 name=\"f\"",
    ),
    (
        b"\x10\x15\0\0\x01\x10\0\0N\0",
        "LF_NESTTYPE attributes=none ty=0x1001 name=\"N\"",
    ),
    (
        b"\x08\x14\0\0\x01\x10\0\0\x01N",
        "LF_NESTTYPE_ST attributes=none ty=0x1001 name=\"N\"",
    ),
    (
        b"\x12\x15\x01\0\x01\x10\0\0N\0",
        "LF_NESTTYPEEX attributes=private ty=0x1001 name=\"N\"",
    ),
    (
        b"\x0d\x14\x01\0\x01\x10\0\0\x01N",
        "LF_NESTTYPEEX_ST attributes=private ty=0x1001 name=\"N\"",
    ),
    (b"\x0a\x14\0\0\x01\x10\x01\0", "LF_FRIENDCLS ty=0x11001"),
    (b"\x0b\x04\x01\x10", "LF_FRIENDCLS_16T ty=0x1001"),
    (
        b"\x0c\x15\0\0\x01\x10\0\0g\0",
        "LF_FRIENDFCN ty=0x1001 name=\"g\"",
    ),
    (
        b"\x03\x14\0\0\x01\x10\0\0\x01g",
        "LF_FRIENDFCN_ST ty=0x1001 name=\"g\"",
    ),
    (
        b"\x13\x15\x03\0\x01\x10\0\0m\0",
        "LF_MEMBERMODIFY attributes=public base=0x1001 name=\"m\"",
    ),
    (
        b"\x0e\x14\x03\0\x01\x10\0\0\x01m",
        "LF_MEMBERMODIFY_ST attributes=public base=0x1001 name=\"m\"",
    ),
    (b"\x04\x14\0\0\x01\x10\0\0", "LF_INDEX list=0x1001"),
];

/// All of [`MEMBERS`], padded.
pub(crate) fn every_member() -> Vec<u8> {
    let padded = |bytes: &[u8]| {
        [
            bytes,
            &[0xf3, 0xf2, 0xf1][3 - bytes.len().wrapping_neg() % 4..],
        ]
        .concat()
    };
    MEMBERS
        .iter()
        .flat_map(|(bytes, _)| padded(bytes))
        .collect()
}

fn list(data: &[u8]) -> Record<'_> {
    Record {
        index: TypeIndex(0x1a2f),
        leaf: Leaf::LF_FIELDLIST,
        data,
    }
}

fn members(data: &[u8]) -> Vec<codeview_leaf::Result<Member<'_>>> {
    list(data).field_list().unwrap().members().collect()
}

#[test]
fn every_member_kind_reads_as_the_format_says() {
    let data = every_member();
    let row = list(&data).row();
    assert_eq!(row.error, None);
    let lines: Vec<_> = row.children.iter().map(ToString::to_string).collect();
    assert_eq!(
        lines,
        MEMBERS.iter().map(|(_, text)| *text).collect::<Vec<_>>()
    );
}

#[test]
fn every_member_kind_is_written_as_the_format_says() {
    let (data, mut writer) = (every_member(), TypeWriter::new());
    writer
        .field_list_as(
            list(&data)
                .field_list()
                .unwrap()
                .members()
                .with_leaves()
                .map(Result::unwrap),
        )
        .unwrap();
    assert_eq!(writer.as_bytes()[4..], data);
}

#[test]
fn an_unknown_member_kind_ends_its_list_and_is_named() {
    // 0xff could pass for padding.
    let data = [MEMBERS[0].0, b"\xff\x15\0\0", MEMBERS[0].0].concat();
    let [Ok(_), Err(error)] = &members(&data)[..] else {
        panic!("{:?}", members(&data))
    };
    assert_eq!(
        error.to_string(),
        "field list 0x1a2f, byte 0xc: unknown member kind 0x15ff"
    );
}

#[test]
fn padding_of_any_length_is_skipped() {
    for padding in [
        &b""[..],
        b"\xf0",
        b"\xf1",
        b"\xf3\0\0",
        b"\xf7\xf6\xf5\xf4\xf3\xf2\xf1",
    ] {
        let data = [MEMBERS[0].0, padding, MEMBERS[0].0, padding].concat();
        assert_eq!(
            members(&data),
            [Ok(field("a", 8).into()), Ok(field("a", 8).into())],
            "{padding:x?}"
        );
    }
}

#[test]
fn names_of_every_length_end_at_their_nul() {
    for len in 0..100 {
        for filler in [0x01, 0x80, 0xff] {
            let name = vec![filler; len];
            let data = [
                &MEMBERS[0].0[..10],
                &name,
                b"\0",
                &MEMBERS[0].0[..10],
                &name,
                b"\0",
            ]
            .concat();
            let names: Vec<_> = members(&data)
                .into_iter()
                .map(|member| member.unwrap().name().unwrap().0)
                .collect();
            assert_eq!(names, [&name, &name]);
            assert_eq!(
                members(&data[..10 + len])[0].as_ref().unwrap_err().cause(),
                Cause::Truncated
            );
        }
    }
}

#[test]
fn every_numeric_leaf_has_its_length() {
    let fixed = [1, 2, 2, 4, 4, 4, 8, 10, 16, 8, 8, 6, 8, 16, 20, 32];
    let fixed = (0x8000..).zip(fixed).chain([
        (0x8017, 16),
        (0x8018, 16),
        (0x8019, 16),
        (0x801a, 8),
        (0x801c, 2),
    ]);
    let strings = [
        (0x8010, b"\x03\0a\0c".to_vec()),
        (0x801b, b"text\0".to_vec()),
    ];
    for (leaf, value) in fixed.map(|(leaf, len)| (leaf, vec![1; len])).chain(strings) {
        let data = [
            b"\x02\x15\x03\0",
            &u16::to_le_bytes(leaf)[..],
            &value,
            b"name\0",
        ]
        .concat();
        let [Ok(member)] = members(&data)[..] else {
            panic!("{leaf:#x}")
        };
        assert_eq!(member.name().unwrap(), "name", "{leaf:#x}");
        let mut writer = TypeWriter::new();
        writer.field_list([member]).unwrap();
        assert!(writer.as_bytes()[4..].starts_with(&data));
    }
    let unknown = members(b"\x02\x15\x03\0\x11\x80name\0")
        .remove(0)
        .unwrap_err();
    assert_eq!(unknown.cause(), Cause::UnknownNumeric(Leaf(0x8011)));
}

#[test]
fn a_negative_offset_is_an_error() {
    assert!(matches!(
        members(b"\x0d\x15\x03\0\x74\0\0\0\0\x80\xffa\0")[..],
        [Err(_)]
    ));
}

#[test]
fn enumerators_read_through_their_enum_as_the_source_says() {
    let file = fixture("tricky.pdb");
    let types = Pdb::parse(&file).unwrap().types().unwrap();
    let values = |name: &str| -> Vec<i128> {
        let ty = types
            .get(types.find(name)[0])
            .unwrap()
            .user_type()
            .unwrap()
            .unwrap();
        let underlying = ty.underlying.primitive().unwrap();
        let read = |value: Numeric<'_>| value.read_as(underlying.size, underlying.is_signed());
        let value = |member| {
            if let Ok(Member::Enumerator(Enumerator { value, .. })) = member {
                read(value)
            } else {
                None
            }
        };
        types.members(ty.fields).filter_map(value).collect()
    };
    assert_eq!(values("Narrow"), [-128, -1, 127]);
    assert_eq!(values("Steps"), [1, 0x8000, 0x8000_0000, 0xffff_ffff]);
    assert_eq!(values("Long"), [i64::MIN.into(), -2]);
    assert_eq!(values("Unsigned"), [u64::MAX.into()]);
}

#[test]
fn a_long_list_is_followed_and_is_split_where_clang_splits_it() {
    let file = fixture("tricky.pdb");
    let types = Pdb::parse(&file).unwrap().types().unwrap();
    assert_eq!(member_names(&types, "Many").len(), 4096);

    let first = types
        .get(types.find("Many")[0])
        .unwrap()
        .user_type()
        .unwrap()
        .unwrap()
        .fields;
    let mut writer = TypeWriter::new();
    let start = writer
        .field_list(types.members(first).map(Result::unwrap))
        .unwrap();
    let section = writer.to_section();
    let ours = TypeStream::from_section(&section).unwrap();
    assert!(ours.len() > 1 && ours.members(start).eq(types.members(first)));
    assert_eq!(
        ours.get(start).unwrap().data.len(),
        types.get(first).unwrap().data.len()
    );
}

/// The members of the first of some lists, each given as its member count and its continuations.
fn chain(lists: &[(usize, &[u32])]) -> (usize, Option<Cause>) {
    let mut writer = TypeWriter::new();
    for &(count, next) in lists {
        let links = next.iter().map(|&next| {
            Member::from(Continuation {
                list: TypeIndex(0x1000 + next),
            })
        });
        writer
            .field_list(
                vec![Member::from(field("a", 0)); count]
                    .into_iter()
                    .chain(links),
            )
            .unwrap();
    }
    writer.argument_list(&[]).unwrap();
    let section = writer.to_section();
    let types = TypeStream::from_section(&section).unwrap();
    let members: Vec<_> = types.members(TypeIndex::FIRST_RECORD).collect();
    (
        members.iter().flatten().count(),
        members
            .last()
            .and_then(|last| Some(last.as_ref().err()?.cause())),
    )
}

#[test]
fn a_cycle_of_lists_yields_each_member_once_and_then_an_error() {
    assert_eq!(chain(&[(1, &[0])]), (1, Some(Cause::Cycle)));
    assert_eq!(
        chain(&[(1, &[1]), (2, &[2]), (4, &[1])]),
        (7, Some(Cause::Cycle))
    );
}

#[test]
fn a_broken_chain_is_an_error() {
    assert_eq!(chain(&[(1, &[9])]), (1, Some(Cause::NoSuchRecord)));
    assert_eq!(
        chain(&[(1, &[1])]),
        (1, Some(Cause::UnexpectedLeaf(Leaf::LF_ARGLIST)))
    );
    assert!(matches!(
        chain(&[(1, &[1, 1]), (1, &[])]),
        (1, Some(Cause::Invalid(_)))
    ));
}

#[test]
fn a_chain_may_pass_a_few_empty_lists_but_not_many() {
    let through = |count: u32| {
        let links: Vec<_> = (1..=count).map(|next| [next]).collect();
        chain(
            &links
                .iter()
                .map(|next| (0, &next[..]))
                .chain([(1, &[][..])])
                .collect::<Vec<_>>(),
        )
    };
    assert_eq!(through(codeview_leaf::limits::MAX_EMPTY_LINKS), (1, None));
    assert!(matches!(
        through(codeview_leaf::limits::MAX_EMPTY_LINKS + 1),
        (0, Some(Cause::Invalid(_)))
    ));
}
