//! Rows and padding under the Itanium ABI. The offsets are those of clang's `-fdump-record-layouts`.

use field_model::Show;
use field_model::graph::{Abi, Builder, ByteOrder, Encoding, Graph, Kind};

/// The lines of a declaration with single blanks, without its heading.
fn shown(graph: &Graph, name: &str) -> Vec<String> {
    let mut text = Vec::new();
    Show::new()
        .write_text(graph.find_all(name).unwrap(), &mut text)
        .unwrap();
    let squeeze = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ");
    String::from_utf8(text)
        .unwrap()
        .lines()
        .skip(2)
        .map(squeeze)
        .collect()
}

/// `struct Base { Base(); long a; char b; }`, and types that put `char c` at 9, in its tail padding.
fn with_reused_tails(abi: Abi) -> Graph {
    let mut builder = Builder::new("tails");
    builder.abi(abi);
    let (char, long) = (
        builder.primitive("char", Encoding::Char, 1),
        builder.primitive("long", Encoding::Signed, 8),
    );
    let [base, derived, holder, mixed] =
        ["Base", "Derived", "Holder", "Mixed"].map(|it| builder.declare(it, Kind::Struct));
    let nine = builder.array(char, 9);
    builder
        .define(base)
        .unwrap()
        .size(16)
        .field("a", long, 0)
        .field("b", char, 8);
    builder
        .define(derived)
        .unwrap()
        .size(16)
        .base(base, 0)
        .field("c", char, 9);
    builder
        .define(holder)
        .unwrap()
        .size(16)
        .field("overlaid", base, 0)
        .field("c", char, 9);
    builder
        .define(mixed)
        .unwrap()
        .size(16)
        .field("whole", base, 0)
        .field("front", nine, 0)
        .field("c", char, 9);
    builder.finish()
}

#[test]
fn a_tail_that_is_used_again_is_neither_a_hole_nor_a_union() {
    let graph = with_reused_tails(Abi::Itanium);
    let rest = [
        "/* 9 1 */ char c;",
        "/* 10 6 */ // tail padding",
        "};",
        "// size 16, 6 bytes of tail padding, 1 cache line",
    ];
    assert_eq!(
        shown(&graph, "Derived"),
        [&["/* 0 9 */ // base Base"][..], &rest].concat()
    );
    assert_eq!(
        shown(&graph, "Holder"),
        [&["/* 0 9 */ Base overlaid;"][..], &rest].concat()
    );
}

#[test]
fn a_real_overlap_stays_a_union() {
    assert_eq!(
        shown(&with_reused_tails(Abi::Itanium), "Mixed")[..2],
        ["/* 0 16 */ union {", "/* 0 16 */ Base whole;"]
    );
    assert_eq!(
        shown(&with_reused_tails(Abi::Msvc), "Holder")[0],
        "/* 0 16 */ union {"
    );
}

/// `struct Flags { char a; int b : 3; int c : 9; char d; }`, whose bit fields start at these bits of the `int` at 0.
fn with_bit_fields(order: ByteOrder, [b, c]: [u8; 2]) -> Graph {
    let mut builder = Builder::new("flags");
    builder.abi(Abi::Itanium).byte_order(order);
    let (char, int) = (
        builder.primitive("char", Encoding::Char, 1),
        builder.primitive("int", Encoding::Signed, 4),
    );
    let (flags, b, c) = (
        builder.declare("Flags", Kind::Struct),
        builder.bit_field(int, b, 3),
        builder.bit_field(int, c, 9),
    );
    builder
        .define(flags)
        .unwrap()
        .size(4)
        .field("a", char, 0)
        .field("b", b, 0)
        .field("c", c, 0)
        .field("d", char, 3);
    builder.finish()
}

#[test]
fn bit_fields_share_their_storage_unit_with_their_neighbours_in_either_byte_order() {
    for (order, [b, c], unused) in [
        (ByteOrder::Little, [8, 11], 20),
        (ByteOrder::Big, [21, 12], 8),
    ] {
        let expected = [
            "/* 0 1 */ char a;",
            &format!("/* 0:{b} :3 */ int b : 3;"),
            &format!("/* 0:{c} :9 */ int c : 9;"),
            &format!("/* 0:{unused} :4 */ // 4 unused bits"),
            "/* 3 1 */ char d;",
            "};",
            "// size 4, 4 unused bits, 1 cache line",
        ];
        assert_eq!(
            shown(&with_bit_fields(order, [b, c]), "Flags"),
            expected,
            "{order}"
        );
    }
}
