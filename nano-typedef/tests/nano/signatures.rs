use nano_typedef::limits::MAX_NAME_LENGTH;
use nano_typedef::rows::*;
use nano_typedef::{Argument, Cause, Format, Image, MethodToken, SignatureId, StringId, Type};

use crate::fixture::{FORMATS, bytes, changed, field, method, push, ty};

#[test]
fn types_of_members_are_those_of_the_source() {
    for format in FORMATS {
        let bytes = bytes(format, "Devices");
        let image = Image::parse(&bytes).unwrap();
        let type_of = |name| {
            image
                .type_text(&image.field_type(field(&image, name).signature).unwrap())
                .unwrap()
        };
        let expected = [
            "System.Int16[][]",
            "Devices.Reading[]",
            "System.DateTime",
            "System.Char",
            "System.Object",
        ];
        assert_eq!(
            ["Curves", "History", "When", "E", "s_lock"].map(type_of),
            expected
        );
        let text = |name| {
            image
                .method_text(
                    name,
                    &image
                        .method_signature(method(&image, name).signature)
                        .unwrap(),
                )
                .unwrap()
        };
        assert_eq!(
            ["Write", "Open"].map(text),
            [
                "System.Void Write(System.Byte[])",
                "static Devices.Thermometer Open()"
            ]
        );
        for (name, interface) in [
            ("Device", "System.IDisposable"),
            ("Thermometer", "Devices.ISensor"),
        ] {
            let listed = image.interfaces(&ty(&image, name)).unwrap();
            assert_eq!(
                Vec::from_iter(listed.iter().map(|ty| image.type_text(ty).unwrap())),
                [interface]
            );
        }
        if format != Format::V1 {
            let expected = [
                "Devices.Pair`2<System.Byte, System.String>",
                "Devices.Ring`1<Devices.Reading>",
                "!0[]",
                "!1",
            ];
            assert_eq!(["Tag", "Readings", "Items"].map(type_of), expected[..3]);
            let pair = ty(&image, "Pair`2");
            let value = image.fields(&pair).unwrap().last().unwrap();
            assert_eq!(
                image
                    .type_text(&image.field_type(value.signature).unwrap())
                    .unwrap(),
                expected[3]
            );
            let parameters = image
                .generic_params(&pair)
                .unwrap()
                .map(|parameter| image.name(parameter.name).unwrap());
            assert_eq!(Vec::from_iter(parameters), ["TKey", "TValue"]);
            assert_eq!(text("Pick"), "!!0 Pick(!!0)");
        }
    }
}

#[test]
fn an_attribute_has_its_owner_and_argument() {
    for format in FORMATS {
        let bytes = bytes(format, "Devices");
        let image = Image::parse(&bytes).unwrap();
        let pin = image.rows::<Attribute>().next().unwrap();
        assert_eq!(pin.owner(), Some(ty(&image, "Thermometer").index().into()));
        assert_eq!(image.arguments(&pin).unwrap().fixed, [Argument::Signed(4)]);
    }
}

#[test]
fn attribute_arguments_follow_the_constructors_parameters() {
    for (format, reference_bit) in [(Format::V1, 0x8000), (Format::V2Early, 0x4000)] {
        let bytes = changed(&bytes(format, "App"), |_, builder| {
            // void .ctor(an enum, object[], char)
            let signature = builder
                .add_signature(&[0x20, 3, 0x00, 0x12, 0x09, 0x13, 0x10, 0x04])
                .unwrap();
            let constructor = push(builder, |row: &mut MethodRef| row.signature = signature);
            let blob = [
                2, 0x02, 1, 0x0e, 0xfe, 0xff, 0x03, 0xc3, 0x9f, 1, 0, 0x54, 0xff, 0xff, 0x06, 0xfe,
                0xff,
            ];
            let arguments = builder.add_signature(&blob).unwrap();
            push(builder, |row: &mut Attribute| {
                (row.constructor, row.arguments) =
                    (MethodToken(reference_bit | constructor.get()), arguments);
            });
        });
        let image = Image::parse(&bytes).unwrap();
        let arguments = image.arguments(&image.rows().next().unwrap()).unwrap();
        let array = Argument::Array(vec![
            Argument::Bool(true),
            Argument::String(StringId(0xfffe)),
        ]);
        assert_eq!(
            arguments.fixed,
            [Argument::Dropped, array, Argument::Char('ß')]
        );
        assert_eq!(
            arguments.properties,
            [(StringId(0xffff), Argument::Signed(-2))]
        );
    }
}

fn decode(signature: &[u8]) -> Result<String, Cause> {
    let mut id = SignatureId::NONE;
    let bytes = changed(&bytes(Format::V2Early, "Large"), |_, builder| {
        id = builder.add_signature(signature).unwrap();
        push(builder, |row: &mut TypeSpec| row.signature = id);
    });
    let image = Image::parse(&bytes).unwrap();
    image
        .type_signature(id)
        .and_then(|ty| image.type_text(&ty))
        .map_err(|error| error.cause())
}

#[test]
fn a_two_byte_token_is_big_endian() {
    let bytes = bytes(Format::V2Early, "Large");
    let expected = Image::parse(&bytes)
        .unwrap()
        .type_name(nano_typedef::Index::<TypeDef>::new(0x41))
        .unwrap();
    assert_eq!(decode(&[0x11, 0x81, 0x04]), Ok(expected));
}

/// The bytes are those that the processor writes for `TResult Invoke(T[] argument)`.
#[test]
fn v1_writes_a_types_parameter_with_either_code() {
    let mut id = SignatureId::NONE;
    let signature = [0x20, 1, 0x17, 1, 0x13, 0x15, 0];
    let bytes = changed(&bytes(Format::V1, "App"), |_, builder| {
        id = builder.add_signature(&signature).unwrap()
    });
    let method = Image::parse(&bytes).unwrap().method_signature(id).unwrap();
    assert_eq!(
        (method.result, method.parameters),
        (
            Type::TypeParam(1),
            vec![Type::Array(Type::TypeParam(0).into())]
        )
    );
}

#[test]
fn signatures_past_a_limit_are_refused() {
    assert!(decode(&[&[0x13; 32][..], &[0x07]].concat()).is_ok());
    assert_eq!(
        decode(&[&[0x13; 33][..], &[0x07]].concat()),
        Err(Cause::TooDeep)
    );
    // A class that is TypeSpec 0, which is this signature.
    assert_eq!(decode(&[0x11, 0x02]), Err(Cause::TooDeep));
    let wide = [&[0x16, 0x11, 0x00, 255][..], &[0x07; 255]].concat();
    assert_eq!(
        decode(&[&[0x16, 0x11, 0x00, 2][..], &wide, &wide].concat()),
        Err(Cause::TooManyTypes)
    );
    assert_eq!(decode(&[0x13]), Err(Cause::Unterminated));
}

#[test]
fn names_of_every_length_are_read_up_to_the_limit() {
    let mut ids = Vec::new();
    let names: Vec<_> = (1..40)
        .chain([MAX_NAME_LENGTH, MAX_NAME_LENGTH + 1])
        .map(|len| "q".repeat(len))
        .collect();
    let bytes = changed(&bytes(Format::V1, "App"), |_, builder| {
        ids.extend(names.iter().map(|name| builder.add_string(name).unwrap()))
    });
    let image = Image::parse(&bytes).unwrap();
    for (id, name) in ids.into_iter().zip(&names) {
        let expected = if name.len() > MAX_NAME_LENGTH {
            Err(Cause::NameTooLong)
        } else {
            Ok(name.as_str())
        };
        assert_eq!(image.name(id).map_err(|error| error.cause()), expected);
        assert_eq!(image.string(id), Ok(name.as_str()));
    }
}
