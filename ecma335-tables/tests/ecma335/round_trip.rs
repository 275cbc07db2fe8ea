//! What the writer writes, the reader reads.

use ecma335_tables::coded_index::{Coded, TypeDefOrRef};
use ecma335_tables::flags::{FieldAttributes, TypeAttributes};
use ecma335_tables::signature::*;
use ecma335_tables::table::*;
use ecma335_tables::write::Writer;
use ecma335_tables::{Metadata, Row};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::fixture::*;

pub(crate) fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(335),
        failure_persistence: None,
        ..Config::default()
    }
}

/// A number that a compressed integer can hold, as likely in one of its widths as in another.
fn number() -> impl Strategy<Value = u32> {
    (any::<u32>(), 3..32u32).prop_map(|(number, shift)| number >> shift)
}

fn named() -> impl Strategy<Value = TypeDefOrRef> {
    number().prop_filter_map("tag 3 is no table", |raw| Coded::new(raw).decode())
}

fn method(ty: BoxedStrategy<Type>) -> impl Strategy<Value = MethodSignature> {
    use CallingConvention::*;
    let convention = prop::sample::select(&[
        Default,
        C,
        StdCall,
        ThisCall,
        FastCall,
        VarArg,
        Unmanaged,
        NativeVarArg,
    ]);
    (
        convention,
        any::<(bool, bool)>(),
        0..3u32,
        ty.clone(),
        vec(ty, 0..3),
        0..6usize,
    )
        .prop_map(
            |(
                convention,
                (has_this, explicit_this),
                generic_parameters,
                return_type,
                parameters,
                sentinel,
            )| {
                let sentinel = (sentinel < parameters.len()).then_some(sentinel);
                MethodSignature {
                    convention,
                    has_this,
                    explicit_this,
                    generic_parameters,
                    return_type,
                    parameters,
                    sentinel,
                }
            },
        )
}

fn any_type() -> BoxedStrategy<Type> {
    let leaf = prop_oneof![
        (0..0x20u8)
            .prop_filter_map("no primitive", Primitive::from_code)
            .prop_map(Type::Primitive),
        named().prop_map(Type::Class),
        named().prop_map(Type::ValueType),
        number().prop_map(Type::TypeParameter),
        number().prop_map(Type::MethodParameter),
    ];
    let nested = leaf.prop_recursive(3, 12, 3, |ty| {
        let wrappers: &[fn(Box<Type>) -> Type] =
            &[Type::Pointer, Type::ByRef, Type::SzArray, Type::Pinned];
        let bound = (any::<i32>(), 3..32u32).prop_map(|(number, shift)| number >> shift);
        prop_oneof![
            (prop::sample::select(wrappers), ty.clone()).prop_map(|(wrap, ty)| wrap(ty.into())),
            (ty.clone(), number(), vec(number(), 0..3), vec(bound, 0..3)).prop_map(
                |(element, rank, sizes, lower_bounds)| Type::Array(
                    Array {
                        element,
                        rank,
                        sizes,
                        lower_bounds
                    }
                    .into()
                )
            ),
            (any::<bool>(), named(), vec(ty.clone(), 0..3)).prop_map(
                |(is_value_type, definition, arguments)| {
                    Type::GenericInstance(
                        GenericInstance {
                            is_value_type,
                            definition,
                            arguments,
                        }
                        .into(),
                    )
                }
            ),
            (any::<bool>(), named(), ty.clone()).prop_map(|(is_required, modifier, ty)| {
                Type::Modified(
                    Modified {
                        is_required,
                        modifier,
                        ty,
                    }
                    .into(),
                )
            }),
            method(ty).prop_map(|method| Type::FunctionPointer(method.into())),
        ]
    });
    nested.boxed()
}

fn any_signature() -> impl Strategy<Value = Signature> {
    prop_oneof![
        any_type().prop_map(Signature::Field),
        method(any_type()).prop_map(Signature::Method),
        vec(any_type(), 0..3).prop_map(Signature::Locals),
        vec(any_type(), 0..3).prop_map(Signature::Instantiation),
        (any::<bool>(), any_type(), vec(any_type(), 0..3)).prop_map(
            |(has_this, ty, parameters)| Signature::Property(PropertySignature {
                has_this,
                ty,
                parameters
            })
        ),
    ]
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn signature_survives(signature in any_signature()) {
        let mut writer = Writer::default();
        let index = writer.signature(&signature);
        let bytes = writer.finish().unwrap();
        let blob = Metadata::parse(&bytes).unwrap().blob(index).unwrap();
        prop_assert_eq!(Signature::parse(blob), Ok(signature));
        for length in 0..blob.bytes().len() {
            prop_assert!(Signature::parse(blob.bytes()[..length].into()).is_err());
        }
    }

    #[test]
    fn types_and_fields_survive_in_every_form_of_stream(
        types in vec(vec(("[a-zé]{0,12}", any::<u16>()), 0..5), 0..6),
        (uncompressed, extra_data, wide_heaps, delta) in any::<(bool, Option<u32>, bool, bool)>(),
    ) {
        let mut writer = Writer::default();
        let options = &mut writer.options;
        (options.uncompressed, options.extra_data, options.wide_heaps, options.delta) =
            (uncompressed, extra_data, wide_heaps, delta);
        for fields in &types {
            writer.add_type(TypeAttributes::PUBLIC, "N", "T", Coded::default());
            for (name, flags) in fields {
                writer.add_field(FieldAttributes::from_bits_retain(*flags), name, INT);
            }
        }
        let bytes = writer.finish().unwrap();
        let read: Vec<Vec<_>> = Metadata::parse(&bytes).unwrap().rows::<TypeDef>()
            .map(|ty| ty.fields().unwrap().map(|it| (it.name().unwrap().to_string(), it.flags().bits())).collect())
            .collect();
        prop_assert_eq!(read, types);
    }

    #[test]
    fn lookup_finds_what_a_scan_finds_in_any_order(mut parents in vec(0..8u32, 0..40), is_sorted in any::<bool>()) {
        if is_sorted {
            parents.sort();
        }
        let mut writer = Writer::default();
        (0..8).for_each(|_| _ = writer.push(TypeDef::default()));
        for &parent in &parents {
            writer.push(InterfaceImpl { class: Row::new(parent), ..InterfaceImpl::default() });
        }
        let mut bytes = writer.finish().unwrap();
        // Claim that every table is sorted.
        let mask = Metadata::parse(&bytes).unwrap().streams()[0].data.offset() + 16;
        bytes[mask..mask + 8].fill(0xff);
        for ty in Metadata::parse(&bytes).unwrap().rows::<TypeDef>() {
            let scan = (1..).zip(&parents).filter(|(_, parent)| **parent == ty.id().get()).map(|(row, _)| row);
            prop_assert!(ty.interfaces().map(|row| row.id().get()).eq(scan));
        }
    }
}

#[test]
fn compiled_signatures_are_written_back_byte_for_byte() {
    let metadata = forms();
    let fields = metadata.rows::<Field>().map(|row| row.signature());
    let methods = metadata.rows::<MethodDef>().map(|row| row.signature());
    let references = metadata.rows::<MemberRef>().map(|row| row.signature());
    for blob in fields.chain(methods).chain(references).map(Result::unwrap) {
        let mut writer = Writer::default();
        assert_eq!(
            writer.signature(&Signature::parse(blob).unwrap()),
            writer.blob(blob.bytes()),
            "{blob:x?}"
        );
    }
}
