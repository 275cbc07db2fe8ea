//! x86, arm64 and arm32, for which no runtime was asked. The numbers are worked out from the rules in
//! docs/dotnet-layout.md.

use field_model::{Graph, Os, Target, View};

use crate::assembly::{Assembly, BYTE, INT, LONG, OBJECT, external};
use crate::fixture::{layout, one, open, options};

fn tricky(target: Target, view: View) -> Graph {
    let os = if target == Target::X86 {
        Os::Windows
    } else {
        Os::Unix
    };
    open("Tricky.dll", options().target(target).os(os).view(view))
        .graph()
        .unwrap()
}

#[test]
fn a_long_in_a_sequential_struct_is_aligned_to_eight_but_for_x86_on_unix() {
    let system_v = open("Tricky.dll", options().target(Target::X86).os(Os::Unix))
        .graph()
        .unwrap();
    assert_eq!(layout(&system_v, "Plain"), (vec![0, 4, 12], 16));
    for target in [Target::X86, Target::Arm64, Target::Arm32] {
        assert_eq!(
            layout(&tricky(target, View::Managed), "Plain"),
            (vec![0, 8, 16], 24),
            "{target}"
        );
    }
}

#[test]
fn on_32_bits_a_long_comes_before_the_references() {
    let (x86, arm32) = (
        tricky(Target::X86, View::Managed),
        tricky(Target::Arm32, View::Managed),
    );
    assert_eq!(layout(&x86, "WithReference"), (vec![14, 8, 12, 0], 16));
    assert_eq!(layout(&arm32, "WithReference"), (vec![14, 8, 12, 0], 16));
    assert_eq!(one(&x86, "WithReference").alignment(), Some(4));
    assert_eq!(one(&arm32, "WithReference").alignment(), Some(8));
}

#[test]
fn on_arm32_the_object_is_aligned_and_not_its_first_field() {
    let mut assembly = Assembly::new("Test");
    assembly.class("Gap", assembly.object, &[LONG, BYTE]);
    let graph = |target| assembly.open(options().target(target)).graph().unwrap();
    assert_eq!(layout(&graph(Target::X86), "Gap").0, [0, 8]);
    assert_eq!(layout(&graph(Target::Arm32), "Gap").0, [4, 12]);
}

#[test]
fn the_header_is_two_pointers_and_no_object_is_smaller_than_three() {
    let mut assembly = Assembly::new("Test");
    assembly.class("Empty", assembly.object, &[]);
    assembly.class("Full", assembly.object, &[OBJECT, INT, BYTE]);
    for (target, sizes) in [
        (Target::X86, [12, 20]),
        (Target::Arm32, [12, 20]),
        (Target::Arm64, [24, 32]),
    ] {
        let graph = assembly.open(options().target(target)).graph().unwrap();
        assert_eq!(
            ["Empty", "Full"].map(|name| one(&graph, name).heap_size().unwrap()),
            sizes,
            "{target}"
        );
    }
}

#[test]
fn wide_types_are_aligned_as_each_abi_says() {
    assert_eq!(
        layout(&tricky(Target::X86, View::Managed), "WithWide"),
        (vec![0, 16, 32], 64)
    );
    assert_eq!(
        layout(&tricky(Target::Arm32, View::Managed), "WithWide"),
        (vec![0, 8, 24], 56)
    );
    let arm64 = open("Tricky.dll", options().target(Target::Arm64));
    let pair = "KeyValuePair<byte, Vector256<int>>";
    assert_eq!(
        layout(&arm64.select(&[pair]).unwrap(), pair),
        (vec![0, 16], 48)
    );
}

#[test]
fn a_marshalled_delegate_is_as_wide_as_a_pointer() {
    assert_eq!(
        layout(&tricky(Target::X86, View::Marshalled), "Marshalled"),
        (vec![0, 4, 6, 8, 32, 104], 112)
    );
    assert_eq!(
        one(&tricky(Target::X86, View::Marshalled), "Marshalled")
            .fields()
            .last()
            .unwrap()
            .size(),
        Some(4)
    );
}

#[test]
fn c_long_follows_the_machine_and_not_the_core_library_that_was_found() {
    let mut assembly = Assembly::new("Test");
    let types = ["CLong", "CULong", "NFloat"].map(|name| {
        external(assembly.writer.add_type_ref(
            assembly.core,
            "System.Runtime.InteropServices",
            name,
        ))
    });
    assembly.structure("Native", &types);
    let native = |target, os| {
        layout(
            &assembly
                .open(options().target(target).os(os))
                .graph()
                .unwrap(),
            "Native",
        )
    };
    assert_eq!(native(Target::X64, Os::Unix), (vec![0, 8, 16], 24));
    assert_eq!(native(Target::X64, Os::Windows), (vec![0, 4, 8], 16));
    assert_eq!(native(Target::Arm32, Os::Unix), (vec![0, 4, 8], 12));
}

/// The values follow from the C rules that the runtime's design notes prescribe for the two kinds.
#[test]
fn extended_layout_follows_c_on_net11_and_is_not_auto_before() {
    use field_model::ecma335_tables::flags::TypeAttributes;
    use field_model::ecma335_tables::signature::{Primitive, Type};

    let mut assembly = crate::assembly::Assembly::new("Extended");
    let flags = TypeAttributes::PUBLIC
        | TypeAttributes::SEQUENTIAL_LAYOUT
        | TypeAttributes::EXPLICIT_LAYOUT;
    let fields = [Primitive::U1, Primitive::I8, Primitive::I2].map(Type::Primitive);
    for (kind, name) in [(0, "Struct"), (1, "Union")] {
        let row = assembly.add(flags, name, assembly.value_type, &fields);
        assembly.attribute(
            row,
            "System.Runtime.InteropServices",
            "ExtendedLayoutAttribute",
            kind,
        );
    }
    let graph = |runtime| {
        assembly
            .open(crate::fixture::bare().runtime(runtime))
            .graph()
            .unwrap()
    };
    let net11 = graph(field_model::Runtime::Net11);
    assert_eq!(layout(&net11, "Struct"), (vec![0, 8, 16], 24));
    assert_eq!(layout(&net11, "Union"), (vec![0, 0, 0], 8));
    assert_eq!(
        crate::fixture::one(&graph(field_model::Runtime::Net10), "Struct").size(),
        None
    );
}
