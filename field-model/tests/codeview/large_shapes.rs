//! Shapes on which a recursive or quadratic importer would overflow its stack or never finish.

use field_model::MemberKind;
use field_model::codeview_leaf::record::{
    Access, Attributes, MemberFunction, Method, MethodKind, VtablePointer,
};
use field_model::codeview_leaf::write::TypeWriter;
use field_model::codeview_leaf::{Member, TypeIndex};

use crate::samples::{
    DOUBLE, INT_POINTER, base, class, declare, define, define_as, field, member, only, pdb,
    virtual_base,
};

/// `S0` to `S{count - 1}`: each is an int and the one before it.
pub(crate) fn nested(count: u64) -> TypeWriter {
    let (mut types, mut inner) = (TypeWriter::new(), None);
    for level in 0..count {
        let name = format!("S{level}");
        let members = [
            Some(field("own", TypeIndex::INT, 0)),
            inner.map(|inner| field("inner", inner, 4)),
        ];
        inner = Some(declare(&mut types, class(&name, None)));
        define(
            &mut types,
            &name,
            4 * (level + 1),
            &members.into_iter().flatten().collect::<Vec<_>>(),
        );
    }
    types
}

#[test]
fn deep_nesting_is_read_from_its_outermost_type() {
    let found = pdb(&nested(30_000)).find("S29999").unwrap();
    let levels = std::iter::successors(Some(found.definition()), |it| {
        it.fields().nth(1)?.ty().definition()
    });
    assert_eq!(levels.count(), 30_000);
}

#[test]
fn a_huge_field_list_keeps_its_order() {
    let mut types = TypeWriter::new();
    define(
        &mut types,
        "Huge",
        400_000,
        &(0..100_000)
            .map(|at| field("m", TypeIndex::INT, 4 * at))
            .collect::<Vec<_>>(),
    );
    let found = pdb(&types).find("Huge").unwrap();
    assert!(
        found
            .fields()
            .map(|field| field.offset())
            .eq((0..100_000).map(|at| Some(4 * at)))
    );
}

#[test]
fn thousands_of_types_with_one_name_stay_apart() {
    let mut types = TypeWriter::new();
    for size in 1..=10_000 {
        let unique_name = format!(".?AUTwin@{size}@@");
        let twin = declare(&mut types, class("Twin", Some(&unique_name)));
        define_as(&mut types, class("Twin", Some(&unique_name)), size, &[]);
        define(&mut types, "Holder", size, &[field("twin", twin, 0)]);
    }
    let graph = pdb(&types).select(&["Holder"]).unwrap();
    assert!(
        graph
            .types()
            .map(|holder| member(holder, "twin").size())
            .eq((1..=10_000).map(Some))
    );
}

#[test]
fn an_override_far_down_a_chain_finds_its_slot() {
    let mut types = TypeWriter::new();
    let arguments = types.argument_list(&[]).unwrap();
    let ty = types
        .push(MemberFunction {
            returns: TypeIndex::VOID,
            arguments,
            ..Default::default()
        })
        .unwrap();
    let method = |kind, vtable_offset| {
        Member::from(Method {
            attributes: Attributes::new(Access::Public, kind),
            ty,
            vtable_offset,
            name: "f".into(),
        })
    };
    let root = [
        VtablePointer { ty: INT_POINTER }.into(),
        method(MethodKind::IntroducingVirtual, Some(24)),
    ];
    let mut last = define(&mut types, "Root", 8, &root);
    for _ in 0..20_000 {
        last = define(&mut types, "Link", 8, &[base(last, 0)]);
    }
    define(
        &mut types,
        "Leaf",
        8,
        &[base(last, 0), method(MethodKind::Virtual, None)],
    );
    assert_eq!(
        member(pdb(&types).find("Leaf").unwrap().definition(), "f").slot(),
        Some(3)
    );
}

#[test]
fn a_wide_diamond_has_its_root_once() {
    const SIDES: u64 = 2_000;
    let mut types = TypeWriter::new();
    let root = define(&mut types, "Root", 8, &[field("x", DOUBLE, 0)]);
    let side = |at| {
        base(
            define(
                &mut types,
                &format!("Side{at}"),
                16,
                &[virtual_base(root, 1, false)],
            ),
            8 * at,
        )
    };
    let members: Vec<_> = (0..SIDES)
        .map(side)
        .chain([virtual_base(root, 1, true)])
        .collect();
    define(&mut types, "Bottom", 8 * SIDES + 8, &members);

    let graph = pdb(&types).graph().unwrap();
    let roots = only(&graph, "Bottom")
        .members()
        .filter(|member| member.kind() == MemberKind::IndirectVirtualBase);
    assert_eq!(
        roots.map(|root| root.offset()).collect::<Vec<_>>(),
        [Some(8 * SIDES)]
    );
}
