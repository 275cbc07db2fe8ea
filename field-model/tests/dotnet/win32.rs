//! Win32 metadata, which describes C types. The numbers are those of the C declarations in the comments.

use field_model::ecma335_tables::coded_index::{Coded, TypeDefOrRef};
use field_model::ecma335_tables::flags::TypeAttributes;
use field_model::ecma335_tables::signature::{Array, Primitive, Type};
use field_model::ecma335_tables::table::{self, ClassLayout, NestedClass};
use field_model::ecma335_tables::write::Writer;
use field_model::{Cause, Graph, Target, View};

use crate::assembly::{Assembly, BYTE, INT, LONG, NINT, class, external, value};
use crate::fixture::{assert_unknown, bare, layout};

const X86: i32 = 1;
const X64: i32 = 2;

fn winmd() -> Assembly {
    let mut writer = Writer::default();
    let name = writer.string("Test.winmd");
    writer.push(table::Module {
        name,
        ..table::Module::default()
    });
    writer.add_type(TypeAttributes::empty(), "", "<Module>", Coded::default());
    Assembly::of(writer)
}

fn graph(winmd: &Assembly, target: Target) -> Graph {
    winmd
        .open(bare().target(target).view(View::Marshalled))
        .graph()
        .unwrap()
}

fn array(element: Type, length: u32) -> Type {
    Type::Array(Box::new(Array {
        element,
        rank: 1,
        sizes: vec![length],
        lower_bounds: vec![0],
    }))
}

#[test]
fn arrays_lie_in_place_and_characters_and_bools_keep_their_size() {
    // struct { bool a; wchar_t b[3]; GUID c; }
    let mut winmd = winmd();
    let guid = winmd.writer.add_type_ref(winmd.core, "System", "Guid");
    let (boolean, character) = (
        Type::Primitive(Primitive::Boolean),
        Type::Primitive(Primitive::Char),
    );
    winmd.structure("S", &[boolean, array(character, 3), external(guid)]);
    assert_eq!(
        layout(&graph(&winmd, Target::X64), "S"),
        (vec![0, 2, 8], 24)
    );
}

#[test]
fn handles_interfaces_and_callbacks_are_pointers_that_keep_their_order() {
    // struct { char a; HANDLE b; IUnknown *c; PROC d; }
    let mut winmd = winmd();
    let handle = winmd.structure("HANDLE", &[NINT]);
    let interface = winmd.add(TypeAttributes::INTERFACE, "IUnknown", Coded::default(), &[]);
    let delegate = winmd
        .writer
        .add_type_ref(winmd.core, "System", "MulticastDelegate");
    let callback = winmd.class("PROC", delegate, &[]);
    winmd.structure(
        "S",
        &[BYTE, value(handle), class(interface), class(callback)],
    );
    assert_eq!(
        layout(&graph(&winmd, Target::X64), "S"),
        (vec![0, 8, 16, 24], 32)
    );
    assert_eq!(
        layout(&graph(&winmd, Target::X86), "S"),
        (vec![0, 4, 8, 12], 16)
    );
}

#[test]
fn a_name_with_a_definition_for_each_processor_means_the_one_for_the_target() {
    let mut winmd = winmd();
    let info = winmd.writer.add_type_ref(Coded::default(), "", "INFO");
    let union = winmd.writer.add_type_ref(info, "", "_Anonymous_e__Union");
    for (processors, pack, field) in [(X86, 1, INT), (X64, 0, LONG)] {
        // struct { char a; union { FIELD b; } u; }. Both definitions name their union by the same reference.
        let parent = winmd.structure("INFO", &[BYTE, external(union)]);
        winmd.writer.push(ClassLayout {
            packing_size: pack,
            class_size: 0,
            parent,
        });
        winmd.attribute(
            parent,
            "Windows.Win32.Foundation.Metadata",
            "SupportedArchitectureAttribute",
            processors,
        );
        let nested_class = winmd.add(
            TypeAttributes::NESTED_PUBLIC | TypeAttributes::SEQUENTIAL_LAYOUT,
            "_Anonymous_e__Union",
            winmd.value_type,
            &[field],
        );
        winmd.writer.push(NestedClass {
            nested_class,
            enclosing_class: parent,
        });
    }
    winmd.structure("Outer", &[Type::Class(TypeDefOrRef::TypeRef(info))]);

    assert_eq!(layout(&graph(&winmd, Target::X86), "Outer").1, 5);
    assert_eq!(layout(&graph(&winmd, Target::X64), "Outer").1, 16);
    assert_unknown(
        &graph(&winmd, Target::Arm64),
        "Outer",
        Cause::OtherTarget,
        "lay it out for x",
    );
    assert_eq!(
        winmd
            .open(bare().target(Target::X86))
            .find("INFO")
            .unwrap()
            .size(),
        Some(5)
    );
}
