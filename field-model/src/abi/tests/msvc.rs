//! The rules of Microsoft's C++ ABI, on x64 and x86.

use super::example::{Example, class, interface, scalar};
use super::{declaring, solving};
use crate::graph::Abi;

const X64: u8 = 8;
const X86: u8 = 4;

/// `open` names the virtual bases whose offsets the records cannot tell.
#[track_caller]
fn check(pointer_size: u8, examples: &[Example], open: &[&str]) {
    declaring::check(Abi::Msvc, pointer_size.into(), examples);
    assert_eq!(solving::check(Abi::Msvc, pointer_size, examples), open);
}

fn with_virtual_int(name: &'static str) -> Example {
    class(name, 12)
        .vbptr(0)
        .field(4, 4)
        .virtual_base("Int", 8)
        .non_virtual_size(8)
}

#[test]
fn bases_with_a_vfptr_come_first() {
    let reordered = class("Reordered", 16)
        .base("Int", 8)
        .base("Poly", 0)
        .non_virtual_size(16);
    check(
        X64,
        &[scalar("Int", 4), interface("Poly", 8, "f"), reordered],
        &[],
    );
}

#[test]
fn nothing_lies_in_the_tail_padding_of_a_base() {
    let base = interface("PolyData", 16, "g")
        .field(1, 8)
        .non_virtual_size(16);
    check(
        X64,
        &[base, class("Tail", 24).base("PolyData", 0).field(1, 16)],
        &[],
    );
}

#[test]
fn an_empty_base_takes_no_room_but_is_kept_apart_from_another() {
    check(
        X64,
        &[
            class("Empty", 1).non_virtual_size(0),
            class("Empty2", 1),
            class("OverEmpty", 4).base("Empty", 0).field(4, 0),
            class("TwoEmpty", 2)
                .base("Empty", 0)
                .base("Empty2", 1)
                .field(1, 1),
        ],
        &[],
    );
}

#[test]
fn empty_virtual_bases_are_four_bytes_apart() {
    let both = class("VEmpty", 8)
        .vbptr(0)
        .virtual_base("Empty", 4)
        .virtual_base("Empty2", 8);
    // With `alignas(8)` and `__declspec(empty_bases)`, the class has the same size.
    check(
        X86,
        &[class("Empty", 1), class("Empty2", 1), both],
        &["VEmpty::Empty2"],
    );
}

#[test]
fn a_class_shares_the_vbptr_of_a_non_virtual_base() {
    let diamond = class("Diamond", 24)
        .base("Left", 0)
        .base("Right", 8)
        .field(1, 16)
        .indirect_base("Int", 20);
    check(
        X86,
        &[
            scalar("Int", 4),
            with_virtual_int("Left"),
            with_virtual_int("Right"),
            diamond.non_virtual_size(20),
        ],
        &[],
    );
}

#[test]
fn a_virtual_base_comes_after_its_own_virtual_bases() {
    let nested = class("Nested", 17)
        .vbptr(0)
        .virtual_base("Left", 8)
        .virtual_base("Char", 16)
        .indirect_base("Int", 4);
    check(
        X86,
        &[
            scalar("Int", 4),
            scalar("Char", 1),
            with_virtual_int("Left"),
            nested,
        ],
        &[],
    );
}

#[test]
fn only_a_64_bit_class_is_rounded_up_after_its_virtual_bases() {
    check(
        X86,
        &[
            scalar("Char", 1),
            class("VChar", 5).vbptr(0).virtual_base("Char", 4),
        ],
        &[],
    );
    check(
        X64,
        &[
            scalar("Char", 1),
            class("VChar", 16).vbptr(0).virtual_base("Char", 8),
        ],
        &[],
    );
}

#[test]
fn a_vbptr_follows_the_bases_and_pushes_the_fields_back_by_their_alignment() {
    let class = class("AfterBase", 28)
        .base("Char", 0)
        .vbptr(4)
        .field(8, 16)
        .virtual_base("Int", 24);
    check(X86, &[scalar("Char", 1), scalar("Int", 4), class], &[]);
}

#[test]
fn an_override_beside_a_constructor_gives_a_vtordisp_that_derived_classes_keep() {
    check(
        X86,
        &[
            interface("Poly", 4, "f"),
            class("NoDisp", 8)
                .vbptr(0)
                .virtual_base("Poly", 4)
                .overrides("f", ("Poly", 0)),
            class("Disp", 12)
                .vbptr(0)
                .virtual_base("Poly", 8)
                .overrides("f", ("Poly", 0))
                .constructor()
                .vtordisp(4),
            class("Inherits", 12)
                .base("Disp", 0)
                .indirect_base("Poly", 8)
                .vtordisp(4),
        ],
        &[],
    );
}

#[test]
fn a_vtordisp_lies_at_the_end_of_the_padding_before_its_base() {
    let class = class("Disp", 24)
        .vbptr(0)
        .virtual_base("Poly", 16)
        .overrides("f", ("Poly", 0))
        .constructor();
    check(X64, &[interface("Poly", 8, "f"), class.vtordisp(12)], &[]);
}

#[test]
fn pragma_pack_lowers_the_alignment_of_a_virtual_base() {
    let packed = class("Packed", 22)
        .pack(2)
        .vbptr(0)
        .field(1, 8)
        .field(4, 10)
        .virtual_base("Wide", 14);
    check(X64, &[scalar("Wide", 8), packed], &[]);
}

#[test]
fn an_override_stays_in_the_vftable_of_its_base() {
    let both = class("Both", 16)
        .base("Poly", 0)
        .base("Poly2", 8)
        .overrides("g", ("Poly2", 0))
        .introduces("h", ("Poly", 1));
    check(
        X64,
        &[interface("Poly", 8, "f"), interface("Poly2", 8, "g"), both],
        &[],
    );
}

#[test]
fn a_destructor_takes_one_slot() {
    check(
        X64,
        &[
            interface("Poly", 8, "f"),
            interface("Dtor", 8, "~Dtor").introduces("k", ("Dtor", 1)),
            class("Implicit", 16)
                .base("Poly", 0)
                .base("Dtor", 8)
                .overrides("~Implicit", ("Dtor", 0)),
        ],
        &[],
    );
}
