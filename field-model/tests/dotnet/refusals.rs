//! Types that the runtime will not load, of the sorts that C# cannot express or that depend on the target.

use field_model::ecma335_tables::flags::TypeAttributes;
use field_model::ecma335_tables::signature::Type;
use field_model::ecma335_tables::table::ClassLayout;
use field_model::{Cause, Runtime, Target, View};

use crate::assembly::{Assembly, BYTE, INT, OBJECT, class, instance, value};
use crate::fixture::{assert_unknown, layout, options};

#[test]
fn a_reference_at_offset_four_loads_on_32_bits_only() {
    let mut assembly = Assembly::new("Test");
    assembly.explicit("Four", &[(0, INT), (4, OBJECT)]);
    let graph = |target| assembly.open(options().target(target)).graph().unwrap();
    for target in [Target::X86, Target::Arm32] {
        assert_eq!(layout(&graph(target), "Four"), (vec![0, 4], 8));
    }
    for target in [Target::X64, Target::Arm64] {
        let words = format!("on {target}: field `F1` holds a reference that is not aligned");
        assert_unknown(&graph(target), "Four", Cause::Unloadable, &words);
    }
}

#[test]
fn a_reference_is_overlapped_only_where_it_is_wide_enough() {
    let mut assembly = Assembly::new("Test");
    assembly.explicit("Overlap", &[(0, OBJECT), (4, INT)]);
    assembly.explicit("TwoReferences", &[(0, OBJECT), (0, OBJECT)]);
    assert_unknown(
        &assembly.graph(),
        "Overlap",
        Cause::Unloadable,
        "field `F1` overlaps",
    );
    assert_eq!(layout(&assembly.graph(), "TwoReferences"), (vec![0, 0], 8));
    assert_eq!(
        layout(
            &assembly
                .open(options().target(Target::X86))
                .graph()
                .unwrap(),
            "Overlap"
        )
        .1,
        8
    );
}

#[test]
fn a_struct_that_contains_itself_costs_only_those_that_hold_it() {
    let mut assembly = Assembly::new("Test");
    let second = assembly.ahead(1);
    let first = assembly.structure("First", &[value(second)]);
    assembly.structure("Second", &[value(first)]);
    assembly.structure("Holds", &[BYTE, value(first)]);
    assembly.structure("Points", &[BYTE, Type::Pointer(Box::new(value(first)))]);
    let graph = assembly.graph();
    for name in ["First", "Second", "Holds"] {
        assert_unknown(&graph, name, Cause::Unloadable, "contains itself");
    }
    assert_eq!(layout(&graph, "Points"), (vec![0, 8], 16));
}

#[test]
fn a_struct_can_contain_itself_through_a_generic_one() {
    let mut assembly = Assembly::new("Test");
    let holder = assembly.generic("Holder`1", &[Type::TypeParameter(0)]);
    let tag = assembly.generic("Tag`1", &[INT]);
    assembly.structure("Endless", &[instance(holder, value(assembly.ahead(0)))]);
    assembly.structure("Tagged", &[instance(tag, value(assembly.ahead(0)))]);
    let graph = assembly.graph();
    assert_unknown(&graph, "Endless", Cause::Unloadable, "contains itself");
    assert_eq!(layout(&graph, "Tagged").1, 4);
}

#[test]
fn a_class_that_derives_from_itself_is_refused() {
    let mut assembly = Assembly::new("Test");
    assembly.class("Own", assembly.ahead(0), &[]);
    assert_unknown(
        &assembly.graph(),
        "Own",
        Cause::Unloadable,
        "through its base",
    );
}

#[test]
fn a_layout_class_that_holds_itself_loads_but_cannot_be_marshalled() {
    let mut assembly = Assembly::new("Test");
    assembly.add(
        TypeAttributes::SEQUENTIAL_LAYOUT,
        "Link",
        assembly.object,
        &[class(assembly.ahead(0))],
    );
    assert_eq!(layout(&assembly.graph(), "Link").0, [0]);
    let marshalled = assembly
        .open(options().view(View::Marshalled))
        .graph()
        .unwrap();
    assert_unknown(
        &marshalled,
        "Link",
        Cause::NotMarshallable,
        "contains itself",
    );
}

#[test]
fn declarations_that_make_no_sense_are_refused() {
    let mut assembly = Assembly::new("Test");
    let parent = assembly.structure("OddPack", &[INT]);
    assembly.writer.push(ClassLayout {
        packing_size: 3,
        class_size: 0,
        parent,
    });
    assembly.add(
        TypeAttributes::EXPLICIT_LAYOUT,
        "NoOffset",
        assembly.value_type,
        &[INT],
    );
    assembly.inline_array("NoElements", INT, 0);
    assembly.structure("Escapes", &[Type::ByRef(Box::new(INT))]);
    let generic = assembly.explicit("Generic`1", &[(0, INT)]);
    assembly.parameter(generic);
    let structure = assembly.structure("Structure", &[]);
    assembly.class("FromStruct", structure, &[]);

    let graph = assembly.graph();
    for (name, words) in [
        ("OddPack", "not a power of two"),
        ("NoOffset", "field `F0` has no FieldOffset"),
        ("NoElements", "a length above 0"),
        ("Escapes", "not a ref struct"),
        ("Generic", "is generic and has explicit layout"),
        ("FromStruct", "its base must be a class"),
    ] {
        assert_unknown(&graph, name, Cause::Unloadable, words);
    }
}

#[test]
fn an_alignment_that_the_runtime_leaves_uninitialized_is_not_guessed() {
    // On Linux .NET 10 puts the second field of `Holder` at 64, and on Windows at 1.
    let mut assembly = Assembly::new("Test");
    let root = assembly.add(
        TypeAttributes::EXPLICIT_LAYOUT,
        "Root",
        assembly.object,
        &[],
    );
    let middle = assembly.add(TypeAttributes::SEQUENTIAL_LAYOUT, "Middle", root, &[INT]);
    let stray = assembly.add(TypeAttributes::EXPLICIT_LAYOUT, "Stray", middle, &[]);
    assembly.structure("Holder", &[BYTE, class(stray)]);
    let marshalled = assembly
        .open(options().view(View::Marshalled))
        .graph()
        .unwrap();
    assert_unknown(
        &marshalled,
        "Holder",
        Cause::Undetermined,
        "alignment of `Stray` uninitialized",
    );
    assert_eq!(layout(&assembly.graph(), "Holder"), (vec![8, 0], 16));
}

#[test]
fn monos_answer_for_an_unloadable_class_in_place_is_not_guessed() {
    // Mono 6.8 gives `Holder` a size, unless it has already failed to load `Broken`.
    let mut assembly = Assembly::new("Test");
    let misaligned = assembly.explicit("Four", &[(0, INT), (4, OBJECT)]);
    let (layout, fields) = (TypeAttributes::SEQUENTIAL_LAYOUT, [value(misaligned)]);
    let broken = assembly.add(layout, "Broken", assembly.object, &fields);
    assembly.structure("Holder", &[BYTE, class(broken)]);
    for (runtime, cause, words) in [
        (Runtime::Mono, Cause::Undetermined, "what it loaded first"),
        (Runtime::Net10, Cause::NotMarshallable, "cannot be loaded"),
    ] {
        let file = assembly.open(options().view(View::Marshalled).runtime(runtime));
        assert_unknown(&file.graph().unwrap(), "Holder", cause, words);
    }
}
