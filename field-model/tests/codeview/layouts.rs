//! Types as their sources declare them: tricky.cpp and enums.rs.

use field_model::{Language, MemberFlags, Value};

use crate::samples::{fields, graph, member, only};

#[test]
fn arrays_have_their_dimensions_though_records_give_bytes() {
    let expected = [
        "cells: short[3][5] @ 0 + 30",
        "corners: Wide[2][2] @ 32 + 32",
        "handlers: void (*[2])(int, ...) @ 64 + 16",
        "row: int (*)[4] @ 80 + 8",
        "rest: char[0] @ 88 + 0",
    ];
    assert_eq!(fields(only(&graph("tricky.pdb"), "Grid")), expected);
}

#[test]
fn sizes_and_offsets_pass_sixteen_bits() {
    let expected = [
        format!("body: char[{0}] @ 0 + {0}", 0x123456),
        format!("after: int @ {} + 4", 0x123458),
    ];
    assert_eq!(fields(only(&graph("tricky.pdb"), "Huge")), expected);
}

#[test]
fn a_pointer_to_a_member_is_as_wide_as_its_class_makes_it() {
    let expected = [
        "data: int Root::* @ 0 + 4",
        "call: void (Root::*)() @ 8 + 8",
        "far_data: int Diamond::* @ 16 + 8",
        "any: void (Opaque::*)() @ 24 + 24",
        "handle: Opaque* @ 48 + 8",
    ];
    assert_eq!(fields(only(&graph("tricky.pdb"), "Members")), expected);
}

#[test]
fn character_types_keep_their_names() {
    let expected = [
        "a: char8_t @ 0 + 1",
        "b: char16_t @ 2 + 2",
        "c: char32_t @ 4 + 4",
        "d: wchar_t @ 8 + 2",
        "e: std::nullptr_t @ 16 + 8",
        "f: const volatile long @ 24 + 4",
    ];
    assert_eq!(fields(only(&graph("tricky.pdb"), "Chars")), expected);
}

#[test]
fn enumerators_have_the_values_of_the_source() {
    let graph = graph("tricky.pdb");
    let cases = [
        ("Narrow", "Least", -128),
        ("Narrow", "Minus", -1),
        ("Steps", "Edge", 0x8000),
        ("Steps", "All", u32::MAX.into()),
        ("Long", "Least", i64::MIN.into()),
        ("Unsigned", "Most", u64::MAX.into()),
    ];
    for (owner, name, value) in cases {
        assert_eq!(
            member(only(&graph, owner), name).value(),
            Some(Value::Integer(value)),
            "{owner}::{name}"
        );
    }
}

#[test]
fn a_rust_enum_has_its_tag_marked() {
    let graph = graph("enums.pdb");
    let tagged = only(&graph, "enum2$<enums::Tagged>");
    assert_eq!(tagged.language(), Language::Rust);
    let tags: Vec<_> = tagged
        .fields()
        .filter(|field| field.flags().contains(MemberFlags::TAG))
        .collect();
    assert_eq!(
        tags.iter()
            .map(|tag| (tag.offset(), tag.size()))
            .collect::<Vec<_>>(),
        [(Some(0), Some(1))]
    );
}
