//! What the records leave out about bases: it is worked out, or unknown with a reason.

use field_model::codeview_leaf::TypeIndex;
use field_model::codeview_leaf::write::TypeWriter;
use field_model::{Definition, MemberKind};

use crate::samples::{
    DOUBLE, base, class, declare, define, field, graph, member, only, pdb, virtual_base,
};

#[test]
fn a_diamond_has_one_root_after_its_vtordisp() {
    let graph = graph("tricky.pdb");
    let placed = only(&graph, "Diamond")
        .members()
        .filter(|member| member.offset().is_some());
    let mut placed: Vec<_> = placed
        .map(|it| (it.offset().unwrap(), it.size().unwrap(), it.kind()))
        .collect();
    placed.sort_by_key(|&(offset, ..)| offset);
    let expected = [
        (0, 24, MemberKind::Base),
        (24, 16, MemberKind::Base),
        (40, 1, MemberKind::Field),
        (52, 4, MemberKind::VirtualDisplacement),
        (56, 16, MemberKind::IndirectVirtualBase),
    ];
    assert_eq!(placed, expected);
}

#[test]
fn an_empty_base_takes_no_room() {
    let graph = graph("tricky.pdb");
    let empty = only(&graph, "Right")
        .bases()
        .find(|base| base.ty().to_string() == "Empty")
        .unwrap();
    assert_eq!(
        (empty.offset(), empty.size(), empty.ty().size()),
        (Some(8), Some(0), Some(1))
    );
}

#[test]
fn an_override_has_the_slot_of_what_it_overrides() {
    let graph = graph("tricky.pdb");
    let run = member(only(&graph, "Diamond"), "run");
    assert_eq!(
        (run.slot(), run.vtable().unwrap().to_string()),
        (Some(0), "Root".to_owned())
    );
}

#[test]
fn a_virtual_base_that_is_also_a_plain_one_is_there_twice() {
    // classes.cpp has several, and clang's field lists leave the virtual one out.
    let graph = graph("classes-x64.pdb");
    let of_kind = |class: Definition<'_>, kind| {
        class
            .members()
            .filter(|member| member.kind() == kind)
            .map(|base| base.ty().id())
            .collect::<Vec<_>>()
    };
    assert!(graph.types().any(|class| {
        of_kind(class, MemberKind::Base)
            .iter()
            .any(|id| of_kind(class, MemberKind::IndirectVirtualBase).contains(id))
    }));
}

#[test]
fn a_member_in_the_tail_of_a_base_shows_that_the_base_is_packed() {
    // clang's layout of these, with `Packed` under `#pragma pack(1)` and `Derived` under `#pragma pack(4)`.
    let mut types = TypeWriter::new();
    let first = define(&mut types, "First", 1, &[]);
    let second = define(&mut types, "Second", 1, &[base(first, 0)]);
    let bases = |is_indirect| {
        [
            virtual_base(first, 1, is_indirect),
            virtual_base(second, 2, is_indirect),
        ]
    };
    let own = [
        field("a", DOUBLE, 8),
        field("b", DOUBLE, 16),
        field("c", TypeIndex::INT, 24),
    ];
    let packed = define(
        &mut types,
        "Packed",
        32,
        &[&bases(false)[..], &own].concat(),
    );
    let own = [base(packed, 0), field("d", TypeIndex::INT, 28)];
    define(&mut types, "Derived", 36, &[own, bases(true)].concat());
    assert_eq!(
        pdb(&types)
            .find("Derived")
            .unwrap()
            .definition()
            .bases()
            .next()
            .unwrap()
            .size(),
        Some(28)
    );
}

#[test]
fn a_virtual_base_without_a_definition_has_no_place() {
    let mut types = TypeWriter::new();
    let absent = declare(&mut types, class("Absent", None));
    define(
        &mut types,
        "Derived",
        24,
        &[
            virtual_base(absent, 1, false),
            field("x", TypeIndex::INT, 8),
        ],
    );
    let found = pdb(&types).find("Derived").unwrap();
    let base = found.definition().bases().next().unwrap();
    assert_eq!(
        (base.offset(), base.unknown().as_deref()),
        (None, Some("the file has no definition of `Absent`"))
    );
}

#[test]
fn a_virtual_base_has_no_place_if_no_layout_gives_the_recorded_size() {
    let mut types = TypeWriter::new();
    let root = define(&mut types, "Root", 4, &[field("x", TypeIndex::INT, 0)]);
    define(&mut types, "Derived", 1001, &[virtual_base(root, 1, false)]);
    let found = pdb(&types).find("Derived").unwrap();
    let base = found.definition().bases().next().unwrap();
    assert_eq!(base.offset(), None);
    assert!(base.unknown().unwrap().contains("recorded size"));
}
