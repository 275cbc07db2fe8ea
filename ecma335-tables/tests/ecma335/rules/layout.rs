//! The rules of the `FieldLayout` and `ClassLayout` tables.

use ecma335_tables::coded_index::TypeDefOrRef;

use super::*;

const LONG: Type = Type::Primitive(Primitive::I8);
const BYTE: Type = Type::Primitive(Primitive::U1);

/// An explicit struct with a field at each offset.
fn explicit(writer: &mut Writer, fields: Vec<(u32, Type)>) {
    derive(writer, "ValueType", T::EXPLICIT_LAYOUT);
    for (index, (offset, ty)) in fields.into_iter().enumerate() {
        let field = writer.add_field(F::PUBLIC, &format!("f{index}"), ty);
        writer.push(FieldLayout { offset, field });
    }
}

/// A struct with one field, and `FieldLayout` rows that name these fields.
fn with_rows(writer: &mut Writer, (layout, flags, rows): (T, F, &[u32])) {
    derive(writer, "ValueType", layout);
    writer.add_field(flags, "a", INT);
    rows.iter().for_each(|&row| {
        _ = writer.push(FieldLayout {
            offset: 0,
            field: Row::new(row),
        })
    });
}

fn with_class_layout(writer: &mut Writer, (flags, packing_size, class_size): (T, u16, u32)) {
    let parent = derive(writer, "ValueType", flags);
    writer.push(ClassLayout {
        packing_size,
        class_size,
        parent,
    });
}

const EXPLICIT: T = T::EXPLICIT_LAYOUT;
const SEQUENTIAL: T = T::SEQUENTIAL_LAYOUT;

rule!(
    not_explicit: LayoutNotExplicit,
    breaks [(SEQUENTIAL, F::PUBLIC, &[1][..]), (T::empty(), F::PUBLIC, &[1][..])],
    passes [(EXPLICIT, F::PUBLIC, &[1][..])],
    with_rows
);
rule!(offset: LayoutOffset, breaks [vec![(0x8000_0000, INT)]], passes [vec![(0x7fff_ffff, INT)]], explicit);
rule!(
    field_row: LayoutField,
    breaks [(EXPLICIT, F::PUBLIC, &[1, 2][..]), (EXPLICIT, F::PUBLIC, &[0, 1][..])],
    passes [(EXPLICIT, F::PUBLIC, &[1][..])],
    with_rows
);
rule!(is_static: LayoutStatic, breaks [(EXPLICIT, F::STATIC, &[1][..])], passes [(EXPLICIT, F::INIT_ONLY, &[1][..])], with_rows);
rule!(duplicate: LayoutDuplicate, breaks [(EXPLICIT, F::PUBLIC, &[1, 1][..])], passes [(EXPLICIT, F::PUBLIC, &[1][..])], with_rows);
rule!(missing: LayoutMissing, breaks [(EXPLICIT, F::PUBLIC, &[][..])], passes [(EXPLICIT, F::STATIC, &[][..])], with_rows);

rule!(
    reference_alignment: LayoutReferenceAlignment,
    breaks [vec![(2, STRING)], vec![(9, Type::SzArray(INT.into()))]],
    // Offset 4 is aligned on 32-bit platforms, and a pointer is no reference.
    passes [vec![(4, STRING)], vec![(1, Type::Pointer(INT.into()))]],
    explicit
);

rule!(
    reference_overlap: LayoutReferenceOverlap,
    breaks [
        vec![(0, STRING), (0, INT)],
        vec![(8, STRING), (11, BYTE)],
        vec![(1, LONG), (2, BYTE), (8, STRING)],
        vec![(0, STRING), (0, Type::Pointer(INT.into()))],
    ],
    passes [
        vec![(0, STRING), (0, STRING)],
        vec![(0, INT), (0, LONG)],
        vec![(0, LONG), (8, STRING), (12, BYTE)],
        vec![(0, STRING), (0, Type::ValueType(TypeDefOrRef::TypeRef(Row::new(1))))],
    ],
    explicit
);

#[test]
fn union_in_a_winmd_may_overlay_a_com_pointer() {
    let rules = broken(false, |writer| {
        *writer = Writer::default();
        let name = writer.string("Windows.Win32.winmd");
        writer.push(Module {
            name,
            ..Module::default()
        });
        derive(writer, "Object", T::empty());
        explicit(writer, vec![(0, STRING), (0, INT)]);
    });
    assert_eq!(rules, []);
}

rule!(class_parent: ClassLayoutParent, breaks [(SEQUENTIAL, 0), (SEQUENTIAL, 3), (T::INTERFACE, 2)], passes [(SEQUENTIAL, 2)],
    |writer, (flags, row)| {
        derive(writer, "Object", flags);
        writer.push(ClassLayout { packing_size: 1, class_size: 0, parent: Row::new(row) });
    }
);
rule!(
    class_auto: ClassLayoutAuto,
    breaks [(T::empty(), 4, 0), (T::empty(), 0, 8)],
    passes [(SEQUENTIAL, 4, 8), (EXPLICIT, 4, 8), (T::empty(), 0, 0)],
    with_class_layout
);
rule!(
    class_packing: ClassLayoutPacking,
    breaks [(SEQUENTIAL, 3, 0), (SEQUENTIAL, 256, 0)],
    passes [(SEQUENTIAL, 0, 0), (SEQUENTIAL, 128, 0)],
    with_class_layout
);
rule!(class_size: ClassLayoutSize, breaks [(SEQUENTIAL, 0, 0x8000_0000)], passes [(SEQUENTIAL, 0, 0x7fff_ffff)], with_class_layout);
rule!(class_duplicate: ClassLayoutDuplicate, breaks [2], passes [3], |writer, row| {
    with_class_layout(writer, (SEQUENTIAL, 1, 0));
    derive(writer, "ValueType", SEQUENTIAL);
    writer.push(ClassLayout { packing_size: 1, class_size: 0, parent: Row::new(row) });
});
