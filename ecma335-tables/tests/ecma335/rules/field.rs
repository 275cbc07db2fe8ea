//! The rules of the `Field` and `FieldPtr` tables.

use ecma335_tables::coded_index::Coded;
use ecma335_tables::{BlobIndex, List, StringIndex};

use super::*;

const VALUE: F = F::PUBLIC.union(F::SPECIAL_NAME).union(F::RT_SPECIAL_NAME);

fn with_flags(writer: &mut Writer, bits: u16) {
    lone_field(writer, F::from_bits_retain(bits), "a", INT);
}

/// Two static fields, after types whose lists start as given. `<Module>` is the first of them.
fn with_lists(writer: &mut Writer, starts: Vec<u32>) {
    *writer = Writer::default();
    for start in starts {
        writer.push(TypeDef {
            field_list: List::new(start),
            ..TypeDef::default()
        });
    }
    ["a", "b"]
        .into_iter()
        .for_each(|name| _ = writer.add_field(F::PUBLIC | F::STATIC, name, INT));
}

fn with_pointers(writer: &mut Writer, rows: Vec<u32>) {
    with_lists(writer, vec![1, 1]);
    writer.options.uncompressed = true;
    rows.into_iter().for_each(|row| {
        _ = writer.push(FieldPtr {
            field: Row::new(row),
        })
    });
}

fn with_two(writer: &mut Writer, (flags, name, ty): (F, &str, Type)) {
    lone_field(writer, F::PUBLIC, "élan", INT);
    writer.add_field(flags, name, ty);
}

/// A field of a type with one generic parameter, in a module with one `TypeRef`.
fn with_signature(writer: &mut Writer, blob: Vec<u8>) {
    let owner = derive(writer, "Object", T::empty()).into();
    let (name, signature) = (writer.string("a"), writer.blob(&blob));
    writer.push(GenericParam {
        owner,
        name,
        ..GenericParam::default()
    });
    writer.push(Field {
        flags: F::PUBLIC,
        name,
        signature,
    });
}

fn with_global(writer: &mut Writer, bits: u16) {
    writer.add_field(F::from_bits_retain(bits), "a", INT);
}

fn with_enum_of(writer: &mut Writer, primitive: Primitive) {
    derive(writer, "Enum", T::SEALED);
    writer.add_field(VALUE, "value__", Type::Primitive(primitive));
}

rule!(list: FieldList, breaks [vec![1, 4], vec![1, 0], vec![2, 1]], passes [vec![1, 3], vec![1, 1]], with_lists);
rule!(owner: FieldOwner, breaks [vec![2, 2], vec![]], passes [vec![1, 2]], with_lists);

#[test]
fn field_in_two_runs_is_named_with_the_list_that_causes_it() {
    assert_eq!(
        broken(false, |writer| with_lists(writer, vec![1, 3, 2])),
        [Rule::FieldList, Rule::FieldOwner]
    );
}

rule!(in_interface: FieldInInterface, breaks [T::INTERFACE], passes [T::ABSTRACT], |writer, flags| {
    derive(writer, "Object", flags);
    writer.add_field(F::PUBLIC | F::STATIC, "a", INT);
});

rule!(flags: FieldFlags, breaks [0x000e, 0x0806, 0x4006], passes [0x22b6], with_flags);
rule!(access: FieldAccess, breaks [7], passes [0, 1, 2, 3, 4, 5, 6], with_flags);
rule!(literal_init_only: FieldLiteralInitOnly, breaks [0x76], passes [0x56, 0x36], with_flags);
rule!(literal_static: FieldLiteralStatic, breaks [0x46], passes [0x56], with_flags);
rule!(special_name: FieldSpecialName, breaks [0x406], passes [0x606, 0x206], with_flags);

rule!(marshal_row: FieldMarshalRow, breaks [0, 2], passes [1], |writer, rows: u32| {
    let (field, native_type) = (lone_field(writer, F::HAS_FIELD_MARSHAL, "a", INT), writer.blob(&[7]));
    // The parameter with the same row id is another parent.
    writer.push(FieldMarshal { parent: Row::<Param>::new(1).into(), native_type });
    (0..rows).for_each(|_| _ = writer.push(FieldMarshal { parent: field.into(), native_type }));
});

rule!(constant_row: FieldConstantRow, breaks [0, 2], passes [1], |writer, rows: u32| {
    let (field, value) = (lone_field(writer, F::HAS_DEFAULT, "a", INT), writer.blob(&[0; 4]));
    (0..rows).for_each(|_| _ = writer.push(Constant { element_type: 8, padding: 0, parent: field.into(), value }));
});

rule!(rva_row: FieldRvaRow, breaks [0, 2], passes [1], |writer, rows: u32| {
    let field = lone_field(writer, F::STATIC | F::HAS_FIELD_RVA, "a", INT);
    (0..rows).for_each(|_| _ = writer.push(FieldRva { rva: 0x2000, field }));
});

// The heap starts with "\0Rules.dll\0".
rule!(name: FieldName, breaks [0, 10, 0xfff0], passes [9], |writer, index| {
    let signature = writer.blob(&[6, 8]);
    writer.push(Field { flags: F::STATIC, name: StringIndex(index), signature });
});

rule!(
    name_cls: FieldNameCls,
    breaks ["_a", "1a", "a b", "a$", "e\u{301}"],
    passes ["a_", "a1", "é", "名前", "a\u{200d}b"],
    |writer, name| _ = lone_field(writer, F::PUBLIC, name, INT)
);

#[test]
fn cls_rules_bind_only_what_other_assemblies_see() {
    assert_eq!(
        broken(true, |writer| _ =
            lone_field(writer, F::PRIVATE, "<A>k__BackingField", INT)),
        []
    );
    let nested_in = |outer| {
        broken(true, |writer| {
            let enclosing_class = writer.add_type(outer, "", "Outer", Coded::default());
            let nested_class = writer.add_type(T::NESTED_PUBLIC, "", "Inner", Coded::default());
            writer.add_field(F::PUBLIC, "_a", INT);
            writer.push(NestedClass {
                nested_class,
                enclosing_class,
            });
        })
    };
    assert_eq!(
        (nested_in(T::empty()), nested_in(T::PUBLIC)),
        (vec![], vec![Rule::FieldNameCls])
    );
}

rule!(
    signature: FieldSignature,
    breaks [
        vec![], vec![6], vec![7, 8], vec![6, 0x17], vec![6, 1], vec![6, 0x1d, 1], vec![6, 0x12, 0x09], vec![6, 0x12, 0x07],
        vec![6, 0x1f, 0x09, 8], vec![6, 0x45, 8], vec![6, 0x13, 1], vec![6, 0x1e, 0], vec![6, 0x1d, 0x10, 8],
        vec![6, 0x14, 8, 0, 0, 0], vec![6, 0x15, 0x12, 0x05, 0], vec![6, 0x1b, 0, 1, 1, 1],
    ],
    passes [
        vec![6, 8], vec![6, 0x0f, 1], vec![6, 0x12, 0x05], vec![6, 0x1f, 0x05, 8], vec![6, 0x13, 0], vec![6, 0x10, 8],
        vec![6, 0x14, 8, 1, 0, 0], vec![6, 0x15, 0x12, 0x05, 1, 8], vec![6, 0x1b, 0, 1, 1, 8],
    ],
    with_signature
);

#[test]
fn signature_outside_the_heap_is_invalid() {
    let rules = broken(false, |writer| {
        let name = writer.string("a");
        writer.push(Field {
            flags: F::STATIC,
            name,
            signature: BlobIndex(0xfff0),
        });
    });
    assert_eq!(rules, [Rule::FieldSignature]);
}

rule!(
    duplicate: FieldDuplicate,
    breaks [(F::PRIVATE, "élan", INT)],
    passes [(F::empty(), "élan", INT), (F::PUBLIC, "élan", STRING), (F::PUBLIC, "Élan", INT)],
    with_two
);

rule!(
    duplicate_cls: FieldDuplicateCls,
    breaks [(F::PUBLIC, "élan", STRING), (F::PUBLIC, "ÉLAN", INT), (F::PUBLIC, "él\u{200d}an", INT)],
    passes [(F::empty(), "élan", STRING), (F::PUBLIC, "elan", INT)],
    with_two
);

#[test]
fn exact_duplicate_is_not_also_a_cls_conflict() {
    assert_eq!(
        broken(true, |writer| with_two(writer, (F::PUBLIC, "élan", INT))),
        [Rule::FieldDuplicate]
    );
}

rule!(global_static: GlobalFieldStatic, breaks [0x06], passes [0x16], with_global);
rule!(global_access: GlobalFieldAccess, breaks [0x12, 0x13, 0x14, 0x15], passes [0x10, 0x11, 0x16], with_global);

#[test]
fn global_of_a_mixed_mode_image_may_have_assembly_access() {
    let metadata = Metadata::parse(FIELD_PTR).unwrap();
    // With `First`'s list starting at its second field, `A` is `<Module>`'s.
    let file = patched(FIELD_PTR, ty(&metadata, "First").file_offset() + 10, &[2]);
    let rules = |field_flags, cli_flags| {
        let file = patched(&file, field(&metadata, "A").file_offset(), &[field_flags]);
        let file = patched(
            &file,
            position(&file, &[0x48, 0, 0, 0, 2, 0, 5, 0]) + 16,
            &[cli_flags],
        );
        Vec::from_iter(findings(&file, false).iter().map(|finding| finding.rule))
    };
    assert_eq!(rules(0x13, 0), []);
    assert_eq!(
        [rules(0x13, 1), rules(0x14, 0)],
        [[Rule::GlobalFieldAccess]; 2]
    );
}

rule!(global_cls: GlobalFieldCls, breaks [vec![1, 2]], passes [vec![1, 1]], with_lists);

rule!(enum_base: EnumBase, breaks [("ValueType", VALUE)], passes [("Enum", VALUE), ("ValueType", F::PUBLIC)],
    |writer, (base, flags)| {
        derive(writer, base, T::SEALED);
        writer.add_field(flags, "value__", INT);
    }
);

#[test]
fn enum_may_not_derive_from_another() {
    let rules = broken(false, |writer| {
        let base = derive(writer, "Enum", T::empty());
        writer.add_type(T::PUBLIC, "N", "Derived", base);
        writer.add_field(F::PUBLIC, "a", INT);
    });
    assert_eq!(rules, [Rule::EnumBase]);
}

rule!(enum_single_field: EnumSingleField, breaks [F::PUBLIC], passes [F::PUBLIC | F::STATIC], |writer, flags| {
    with_enum_of(writer, Primitive::I4);
    writer.add_field(flags, "other", INT);
});

rule!(
    enum_type_cls: EnumTypeCls,
    breaks [Primitive::I1, Primitive::U2, Primitive::U4, Primitive::U8, Primitive::Char],
    passes [Primitive::U1, Primitive::I2, Primitive::I4, Primitive::I8],
    with_enum_of
);

rule!(
    enum_type: EnumType,
    breaks [Primitive::R4, Primitive::String],
    passes [Primitive::U8, Primitive::Boolean, Primitive::I],
    with_enum_of
);

rule!(ptr_field: FieldPtrField, breaks [vec![2, 1, 3], vec![0, 2, 1]], passes [vec![2, 1]], with_pointers);
rule!(ptr_duplicate: FieldPtrDuplicate, breaks [vec![2, 1, 2]], passes [vec![2, 1]], with_pointers);
rule!(ptr_missing: FieldPtrMissing, breaks [vec![2]], passes [vec![1, 2], vec![]], with_pointers);
rule!(ptr_stream: FieldPtrStream, breaks [false], passes [true], |writer, uncompressed| {
    with_pointers(writer, vec![2, 1]);
    writer.options.uncompressed = uncompressed;
});
