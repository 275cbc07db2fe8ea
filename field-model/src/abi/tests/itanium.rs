//! The rules of the Itanium C++ ABI, sections 2.4 and 2.5.2, on x86-64.

use super::example::{Example, class, interface, scalar};
use super::{declaring, solving};
use crate::graph::Abi;

/// `open` names the virtual bases whose offsets the records cannot tell.
#[track_caller]
fn check(examples: &[Example], open: &[&str]) {
    declaring::check(Abi::Itanium, 8, examples);
    assert_eq!(solving::check(Abi::Itanium, 8, examples), open);
}

fn with_virtual_int(name: &'static str) -> Example {
    class(name, 16)
        .vtable_pointer()
        .field(4, 8)
        .virtual_base("Int", 12)
        .non_virtual_size(12)
}

fn with_virtual_poly_and_data() -> Example {
    class("SharesData", 16)
        .virtual_base("Poly", 0)
        .field(4, 8)
        .non_virtual_size(12)
}

#[test]
fn the_first_dynamic_base_is_primary_and_is_allocated_first() {
    let reordered = class("Reordered", 16)
        .base("Int", 8)
        .base("Poly", 0)
        .non_virtual_size(12);
    check(
        &[scalar("Int", 4), interface("Poly", 8, "f"), reordered],
        &[],
    );
}

#[test]
fn a_field_may_lie_in_the_tail_padding_of_a_base_that_is_no_pod() {
    let base = interface("PolyData", 16, "g")
        .field(1, 8)
        .non_virtual_size(9);
    check(
        &[
            base,
            class("Tail", 16)
                .base("PolyData", 0)
                .field(1, 9)
                .non_virtual_size(10),
        ],
        &[],
    );
}

#[test]
fn empty_bases_of_different_types_share_offset_zero_with_a_field() {
    let both = class("TwoEmpty", 1)
        .base("Empty", 0)
        .base("Empty2", 0)
        .field(1, 0);
    check(&[class("Empty", 1), class("Empty2", 1), both], &[]);
}

#[test]
fn an_empty_base_moves_on_from_a_subobject_of_its_own_type() {
    check(
        &[
            class("Empty", 1),
            class("Empty3", 1).base("Empty", 0),
            class("Conflict", 2)
                .base("Empty", 0)
                .base("Empty3", 1)
                .field(1, 0)
                .non_virtual_size(2),
            class("VConflict", 16)
                .vtable_pointer()
                .base("Empty3", 0)
                .virtual_base("Empty", 8),
        ],
        &[],
    );
}

#[test]
fn empty_virtual_bases_are_tried_at_offset_zero() {
    let both = class("VEmpty", 8)
        .vtable_pointer()
        .virtual_base("Empty", 0)
        .virtual_base("Empty2", 0);
    check(&[class("Empty", 1), class("Empty2", 1), both], &[]);
}

#[test]
fn a_shared_virtual_base_is_allocated_once_after_the_data() {
    let diamond = class("Diamond", 40)
        .base("Left", 0)
        .base("Right", 16)
        .field(1, 28)
        .indirect_base("Int", 32);
    check(
        &[
            scalar("Int", 4),
            with_virtual_int("Left"),
            with_virtual_int("Right"),
            diamond.non_virtual_size(29),
        ],
        &["Diamond::Int"],
    );
}

#[test]
fn a_virtual_base_comes_before_its_own_virtual_bases() {
    let nested = class("Nested", 32)
        .vtable_pointer()
        .virtual_base("Left", 8)
        .virtual_base("Char", 24)
        .indirect_base("Int", 20);
    check(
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
fn a_nearly_empty_virtual_base_is_primary_if_no_other_base_is_dynamic() {
    check(
        &[
            interface("Poly", 8, "f"),
            interface("Poly2", 8, "g"),
            class("Shares", 8).virtual_base("Poly", 0),
            class("Second", 16)
                .virtual_base("Shares", 0)
                .virtual_base("Poly2", 8)
                .indirect_base("Poly", 0),
        ],
        &[],
    );
}

#[test]
fn an_indirect_primary_base_is_chosen_only_if_there_is_no_other() {
    check(
        &[
            interface("Poly", 8, "f"),
            interface("Poly2", 8, "g"),
            with_virtual_poly_and_data(),
            class("Skips", 24)
                .virtual_base("SharesData", 8)
                .virtual_base("Poly2", 0)
                .indirect_base("Poly", 8),
            class("Steals", 24)
                .virtual_base("SharesData", 8)
                .indirect_base("Poly", 0),
        ],
        &[],
    );
}

#[test]
fn pragma_pack_lowers_the_alignment_of_a_virtual_base() {
    let packed = class("Packed", 22)
        .pack(2)
        .vtable_pointer()
        .field(1, 8)
        .field(4, 10)
        .virtual_base("Wide", 14);
    check(&[scalar("Wide", 8), packed], &[]);
}

#[test]
fn an_override_of_a_method_outside_the_primary_base_adds_a_slot() {
    let both = class("Both", 16)
        .base("Poly", 0)
        .base("Poly2", 8)
        .overrides("g", ("Poly", 1))
        .introduces("h", ("Poly", 2));
    let only_override = class("NoDisp", 8)
        .virtual_base("Poly", 0)
        .overrides("f", ("Poly", 0));
    check(
        &[
            interface("Poly", 8, "f"),
            interface("Poly2", 8, "g"),
            both,
            only_override,
        ],
        &[],
    );
}

#[test]
fn a_destructor_takes_two_slots_and_an_implicit_one_comes_last() {
    check(
        &[
            interface("Poly", 8, "f"),
            interface("Dtor", 8, "~Dtor").introduces("k", ("Dtor", 2)),
            class("Implicit", 16)
                .base("Poly", 0)
                .base("Dtor", 8)
                .introduces("h", ("Poly", 1)),
            class("AfterImplicit", 16)
                .base("Implicit", 0)
                .introduces("m", ("Poly", 4)),
        ],
        &[],
    );
}
