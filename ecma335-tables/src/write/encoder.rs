//! Encoding signatures and compressed integers: the mirror of `signature::parse`.

use alloc::vec::Vec;

use crate::coded_index::{Coded, TypeDefOrRef};
use crate::signature::{MethodSignature, Signature, Type, code};

#[derive(Default)]
pub(super) struct Encoder {
    pub(super) bytes: Vec<u8>,
    /// The first number that needed more than 29 bits.
    pub(super) overflow: Option<u32>,
}

impl Encoder {
    fn in_width(&mut self, value: u32, bits: u32) {
        match bits {
            7 => self.bytes.push(value as u8),
            14 => self.bytes.extend((value as u16 | 0x8000).to_be_bytes()),
            _ => self.bytes.extend((value | 0xc000_0000).to_be_bytes()),
        }
    }

    fn unsigned(&mut self, value: u32) {
        match [7, 14, 29].into_iter().find(|bits| value >> bits == 0) {
            Some(bits) => self.in_width(value, bits),
            None => self.overflow = self.overflow.or(Some(value)),
        }
    }

    fn signed(&mut self, value: i32) {
        match [7, 14, 29]
            .into_iter()
            .find(|bits| matches!(value >> (bits - 1), 0 | -1))
        {
            Some(bits) => self.in_width(
                value.cast_unsigned().rotate_left(1) & ((1 << bits) - 1),
                bits,
            ),
            None => self.overflow = self.overflow.or(Some(value.cast_unsigned())),
        }
    }

    pub(super) fn count(&mut self, count: usize) {
        self.unsigned(u32::try_from(count).unwrap_or(u32::MAX));
    }

    fn numbered(&mut self, code: u8, number: u32) {
        self.bytes.push(code);
        self.unsigned(number);
    }

    fn named(&mut self, code: u8, ty: TypeDefOrRef) {
        self.numbered(code, Coded::from(ty).get());
    }

    fn wrapped(&mut self, code: u8, ty: &Type) {
        self.bytes.push(code);
        self.ty(ty);
    }

    fn types(&mut self, types: &[Type]) {
        self.count(types.len());
        types.iter().for_each(|ty| self.ty(ty));
    }

    pub(super) fn ty(&mut self, ty: &Type) {
        match ty {
            Type::Primitive(primitive) => self.bytes.push(*primitive as u8),
            Type::Class(ty) => self.named(code::CLASS, *ty),
            Type::ValueType(ty) => self.named(code::VALUETYPE, *ty),
            Type::TypeParameter(number) => self.numbered(code::VAR, *number),
            Type::MethodParameter(number) => self.numbered(code::MVAR, *number),
            Type::Pointer(ty) => self.wrapped(code::PTR, ty),
            Type::ByRef(ty) => self.wrapped(code::BYREF, ty),
            Type::SzArray(ty) => self.wrapped(code::SZARRAY, ty),
            Type::Pinned(ty) => self.wrapped(code::PINNED, ty),
            Type::Array(array) => {
                self.wrapped(code::ARRAY, &array.element);
                self.unsigned(array.rank);
                self.count(array.sizes.len());
                array.sizes.iter().for_each(|&size| self.unsigned(size));
                self.count(array.lower_bounds.len());
                array
                    .lower_bounds
                    .iter()
                    .for_each(|&bound| self.signed(bound));
            }
            Type::GenericInstance(instance) => {
                self.bytes.push(code::GENERICINST);
                self.named(
                    if instance.is_value_type {
                        code::VALUETYPE
                    } else {
                        code::CLASS
                    },
                    instance.definition,
                );
                self.types(&instance.arguments);
            }
            Type::FunctionPointer(method) => {
                self.bytes.push(code::FNPTR);
                self.method(method);
            }
            Type::Modified(modified) => {
                self.named(
                    if modified.is_required {
                        code::CMOD_REQD
                    } else {
                        code::CMOD_OPT
                    },
                    modified.modifier,
                );
                self.ty(&modified.ty);
            }
        }
    }

    fn method(&mut self, method: &MethodSignature) {
        let is_generic = method.generic_parameters != 0;
        let bits = [
            (is_generic, code::GENERIC),
            (method.has_this, code::HAS_THIS),
            (method.explicit_this, code::EXPLICIT_THIS),
        ];
        self.bytes.push(
            bits.iter()
                .filter(|bit| bit.0)
                .fold(method.convention as u8, |header, bit| header | bit.1),
        );
        if is_generic {
            self.unsigned(method.generic_parameters);
        }
        self.count(method.parameters.len());
        self.ty(&method.return_type);
        for (index, parameter) in method.parameters.iter().enumerate() {
            self.bytes
                .extend((method.sentinel == Some(index)).then_some(code::SENTINEL));
            self.ty(parameter);
        }
    }

    pub(super) fn signature(&mut self, signature: &Signature) {
        match signature {
            Signature::Field(ty) => self.wrapped(code::FIELD, ty),
            Signature::Method(method) => self.method(method),
            Signature::Property(property) => {
                self.bytes
                    .push(code::PROPERTY | if property.has_this { code::HAS_THIS } else { 0 });
                self.count(property.parameters.len());
                core::iter::once(&property.ty)
                    .chain(&property.parameters)
                    .for_each(|ty| self.ty(ty));
            }
            Signature::Locals(types) => {
                self.bytes.push(code::LOCALS);
                self.types(types);
            }
            Signature::Instantiation(types) => {
                self.bytes.push(code::METHOD_SPEC);
                self.types(types);
            }
        }
    }
}
