//! What GCC and GNU ld write in their own way. The expected bits are those in GCC's DWARF for gnu.c.

use crate::samples::{fields, fixture, graph, member, only};

#[test]
fn a_bit_field_of_gcc_has_its_true_position() {
    let first_bits: [(_, &[_]); 4] = [
        (
            "Bits",
            &[("a", 0x20), ("b", 0x22), ("k", 0x40), ("w", 0x80)],
        ),
        ("Far", &[("low", 0x240), ("high", 0x243), ("flag", 0x270)]),
        (
            "Nested",
            &[("on", 0x20), ("level", 0x21), ("x", 0x40), ("y", 0x44)],
        ),
        ("Packed", &[("count", 0x08), ("rest", 0x11), ("end", 0x28)]),
    ];
    for file in ["gnu.obj", "gnu.pdb"] {
        for (name, first_bits) in first_bits {
            for graph in [
                graph(file),
                field_model::open(fixture(file))
                    .unwrap()
                    .select(&[name])
                    .unwrap(),
            ] {
                for &(field, first) in first_bits {
                    let field = member(only(&graph, name), field);
                    let bits = field.bits().unwrap();
                    assert_eq!(
                        field.offset().map(|unit| 8 * unit + u64::from(bits.offset)),
                        Some(first),
                        "{field:?}"
                    );
                    assert!(
                        u64::from(bits.offset + bits.width) <= 8 * field.size().unwrap(),
                        "{field:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn the_hash_values_of_gnu_ld_do_not_hide_a_definition() {
    let outer = field_model::open(fixture("gnu.pdb"))
        .unwrap()
        .find("Outer")
        .unwrap();
    let expected = [
        "c: char @ 0 + 1",
        "in: Inner @ 4 + 8",
        "arr: Inner[2] @ 12 + 16",
        "next: Outer* @ 32 + 8",
    ];
    assert_eq!(fields(outer.definition()), expected);
}
