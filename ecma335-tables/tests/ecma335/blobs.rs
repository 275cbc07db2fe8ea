//! Signatures, descriptors, constants and attribute values, as the C# compiler wrote them for Forms.cs.

use ecma335_tables::attribute::{EnumType, Value};
use ecma335_tables::coded_index::TypeDefOrRef;
use ecma335_tables::marshal::NativeType;
use ecma335_tables::signature::{CallingConvention, Primitive, Signature, Type};
use ecma335_tables::table::{FieldRva, MemberRef, StandAloneSig};
use ecma335_tables::{ConstantValue as Constant, ErrorKind, Metadata, Row, limits};

use crate::fixture::*;

fn primitive(primitive: Primitive) -> Box<Type> {
    Box::new(Type::Primitive(primitive))
}

pub(crate) fn field_data<'m>(metadata: &'m Metadata<'_>) -> Vec<&'m [u8]> {
    let mut data: Vec<_> = metadata
        .rows::<FieldRva>()
        .map(|row| row.data().unwrap().bytes())
        .collect();
    data.sort();
    data
}

#[test]
fn field_signatures_spell_their_source() {
    let metadata = forms();
    let of = |name| field(&metadata, name).ty().unwrap();
    let name = |ty| metadata.type_name(ty).unwrap().unwrap().name;
    assert_eq!(
        of("Pointer"),
        Type::Pointer(Type::Pointer(primitive(Primitive::U1)).into())
    );
    assert_eq!(
        of("Jagged"),
        Type::SzArray(Type::SzArray(primitive(Primitive::String)).into())
    );

    let Type::Modified(volatile) = of("Volatile") else {
        panic!()
    };
    assert!(volatile.is_required && name(volatile.modifier) == "IsVolatile" && volatile.ty == INT);
    let Type::Array(grid) = of("Grid") else {
        panic!()
    };
    assert_eq!(
        (grid.element, grid.rank, grid.lower_bounds),
        (Type::TypeParameter(0), 2, vec![0, 0])
    );
    let Type::GenericInstance(pair) = of("Pair") else {
        panic!()
    };
    assert!(pair.is_value_type && name(pair.definition) == "KeyValuePair`2");
    assert_eq!(
        pair.arguments,
        [Type::TypeParameter(0), Type::Primitive(Primitive::I8)]
    );
    let Type::FunctionPointer(function) = of("Function") else {
        panic!()
    };
    assert_eq!(
        (function.convention, function.parameters),
        (CallingConvention::StdCall, vec![INT])
    );
}

#[test]
fn method_property_and_local_signatures_spell_their_source() {
    let metadata = forms();
    let generic = method(&metadata, "Generic").ty().unwrap();
    assert_eq!((generic.has_this, generic.generic_parameters), (false, 1));
    assert_eq!(
        generic.parameters,
        [
            Type::ByRef(Type::MethodParameter(0).into()),
            Type::TypeParameter(0)
        ]
    );

    let indexer = ty(&metadata, "Signatures`1")
        .properties()
        .unwrap()
        .next()
        .unwrap()
        .ty()
        .unwrap();
    assert_eq!(
        (indexer.has_this, indexer.ty, indexer.parameters),
        (true, Type::TypeParameter(0), vec![INT])
    );

    let call = metadata
        .rows::<MemberRef>()
        .find(|row| row.name().unwrap() == "Variadic")
        .unwrap();
    let Ok(Signature::Method(call)) = Signature::parse(call.signature().unwrap()) else {
        panic!()
    };
    assert_eq!(
        (call.convention, call.sentinel),
        (CallingConvention::VarArg, Some(1))
    );
    assert_eq!(call.parameters, [INT, Type::Primitive(Primitive::R8)]);

    let pinned = Type::Pinned(Type::ByRef(INT.into()).into());
    let mut locals = metadata
        .rows::<StandAloneSig>()
        .map(|row| Signature::parse(row.signature().unwrap()).unwrap());
    assert!(
        locals.any(|locals| matches!(locals, Signature::Locals(types) if types.contains(&pinned)))
    );
}

/// The encodings that II.23.2 lists, as an array's sizes and lower bounds.
#[test]
fn compressed_integers_are_as_in_the_standard() {
    let sizes = [
        0x03, 0x7f, 0x80, 0x80, 0xae, 0x57, 0xbf, 0xff, 0xc0, 0, 0x40, 0, 0xdf, 0xff, 0xff, 0xff,
    ];
    let bounds = [
        0x06, 0x7b, 0x80, 0x80, 0x01, 0xc0, 0, 0x40, 0, 0x80, 0x01, 0xdf, 0xff, 0xff, 0xfe, 0xc0,
        0, 0, 1,
    ];
    let blob = [&[0x14, 0x08, 8, 7][..], &sizes, &[8], &bounds].concat();
    let Ok(Type::Array(array)) = Type::parse(blob[..].into()) else {
        panic!()
    };
    assert_eq!(
        array.sizes,
        [3, 0x7f, 0x80, 0x2e57, 0x3fff, 0x4000, 0x1fff_ffff]
    );
    assert_eq!(
        array.lower_bounds,
        [3, -3, 64, -64, 8192, -8192, 268_435_455, -268_435_456]
    );
}

/// II.23.2.8 works this one: 0x49 is row 0x12 of `TypeRef`.
#[test]
fn named_type_is_a_compressed_coded_index() {
    let expected = Type::Class(TypeDefOrRef::TypeRef(Row::new(0x12)));
    assert_eq!(Type::parse_field([6, 0x12, 0x49][..].into()), Ok(expected));
}

#[test]
fn signature_past_a_limit_is_refused() {
    let nested = |depth| {
        Type::parse([vec![0x0f; depth], vec![0x08]].concat()[..].into()).map_err(|e| e.kind())
    };
    assert!(nested(limits::MAX_DEPTH).is_ok());
    assert!(matches!(
        nested(limits::MAX_DEPTH + 1),
        Err(ErrorKind::Limit(_, limits::MAX_DEPTH))
    ));
    assert!(matches!(
        nested(1 << 20),
        Err(ErrorKind::Limit(_, limits::MAX_SIGNATURE_LENGTH))
    ));
    let half_a_billion_locals = Signature::parse([7, 0xdf, 0xff, 0xff, 0xff, 0x08][..].into());
    assert_eq!(
        half_a_billion_locals.unwrap_err().to_string(),
        "signature, byte 0x6: truncated: it goes past the end of its data"
    );
}

#[test]
fn descriptors_give_back_marshal_as() {
    let metadata = forms();
    let of = |name| field(&metadata, name).marshal().unwrap();
    let (path, flags) = (of("Path").unwrap(), of("Flags").unwrap());
    assert_eq!(
        (path.native_type, path.size_const),
        (NativeType::BY_VAL_TSTR, Some(260))
    );
    assert_eq!(
        (flags.size_const, flags.array_sub_type),
        (Some(3), Some(NativeType::I1))
    );
    assert_eq!(of("Names").unwrap().safe_array_sub_type, Some(8));
    assert_eq!(of("Plain"), None);

    let params: Vec<_> = method(&metadata, "Fill")
        .params()
        .unwrap()
        .flat_map(|param| param.marshal().unwrap())
        .collect();
    let [counted, sized, com, custom] = params[..] else {
        panic!("{params:?}")
    };
    assert_eq!(
        (
            counted.array_sub_type,
            counted.size_param_index,
            counted.size_const
        ),
        (Some(NativeType::U2), Some(1), None)
    );
    assert_eq!(
        (
            sized.array_sub_type,
            sized.size_param_index,
            sized.size_const
        ),
        (None, None, Some(7))
    );
    assert_eq!(com.iid_param_index, Some(2));
    assert_eq!(
        (custom.type_name, custom.cookie),
        (Some("My.Marshaler".into()), Some("crumb".into()))
    );
}

#[test]
fn constants_have_their_values() {
    let metadata = forms();
    let values = ty(&metadata, "Constants")
        .fields()
        .unwrap()
        .map(|field| field.constant().unwrap().decode().unwrap());
    let expected = [
        Constant::Boolean(true),
        Constant::Char(0xe9),
        Constant::I1(-128),
        Constant::U8(u64::MAX),
        Constant::R4(0.5),
        Constant::R8(-1.25),
        Constant::String("π𝄞".into()),
        Constant::Null,
    ];
    assert_eq!(values.collect::<Vec<_>>(), expected);
    assert_eq!(
        field(&metadata, "Low")
            .constant()
            .unwrap()
            .decode()
            .unwrap()
            .to_integer(),
        Some(-2)
    );
}

#[test]
fn field_data_is_as_long_as_its_type() {
    assert_eq!(field_data(&forms()), [&[1, 2, 3, 4, 5][..], &[9, 8, 7, 6]]);
}

#[test]
fn attribute_arguments_of_every_kind_decode() {
    let metadata = forms();
    let [note, typed] = ty(&metadata, "Annotated")
        .custom_attributes()
        .collect::<Vec<_>>()[..]
    else {
        panic!()
    };
    assert!(note.class_name().unwrap().is("Forms", "NoteAttribute"));
    let (arguments, far) = (note.arguments().unwrap(), Constant::I8(1 << 40));
    let fixed = [
        Value::Null,
        Value::Type("Forms.Wide".into()),
        Value::Enum(
            EnumType::Row(TypeDefOrRef::TypeDef(ty(&metadata, "Wide").id())),
            far.clone(),
        ),
        Value::Primitive(Constant::R8(2.5)),
        Value::Array(vec![
            Value::Primitive(Constant::I4(1)),
            Value::Primitive(Constant::I4(-1)),
        ]),
    ];
    assert_eq!(arguments.fixed, fixed);
    let named: Vec<_> = arguments
        .named
        .into_iter()
        .map(|it| (it.is_field, it.name.to_str().unwrap(), it.value))
        .collect();
    let mixed = Value::Array(vec![
        Value::String("a".into()),
        Value::Primitive(Constant::U1(3)),
        Value::Null,
    ]);
    assert_eq!(
        named,
        [
            (
                true,
                "Field",
                Value::Enum(EnumType::Named("Forms.Wide".into()), far)
            ),
            (false, "Mixed", mixed)
        ]
    );

    assert!(typed.class_name().unwrap().is("Forms", "TypedAttribute`1"));
    assert_eq!(
        typed.arguments().unwrap().fixed,
        [Value::Primitive(Constant::U2(513))]
    );
}

#[test]
fn width_of_a_foreign_enum_is_asked_for_and_never_guessed() {
    let metadata = forms();
    let mut attributes = ty(&metadata, "TypedAttribute`1").custom_attributes();
    let usage = attributes
        .find(|row| row.class_name().unwrap().name == "AttributeUsageAttribute")
        .unwrap();
    assert_eq!(
        usage.arguments().unwrap_err().kind(),
        ErrorKind::UnresolvedEnum
    );
    assert_eq!(
        usage.arguments_with(|_| Some(Primitive::I4)).unwrap().fixed[0].to_integer(),
        Some(4 | 256)
    );
}
