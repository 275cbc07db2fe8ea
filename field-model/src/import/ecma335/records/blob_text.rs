//! What the blob of a row says, as text for `records`: signatures, constants, attributes and marshalling descriptors.
//!
//! Types are spelled as they are stored, and not as the graph has them: `!0` is a type's first generic parameter,
//! `!!0` a method's, and a nested type has only its own name.

use std::fmt::{Display, Write};

use ecma335_tables::attribute::Value;
use ecma335_tables::coded_index::TypeDefOrRef;
use ecma335_tables::marshal::Descriptor;
use ecma335_tables::signature::{CallingConvention, MethodSignature, Signature, Type};
use ecma335_tables::table::{Constant, CustomAttribute, TypeSpec};
use ecma335_tables::{Blob, ConstantValue, Handle, Metadata, Result, Row, TableId, Token};

use crate::limits::RECORD_BYTES;
use crate::text::shortened;

/// `None` if the blobs of the row's table have no form that is decoded.
pub(super) fn decode(metadata: &Metadata<'_>, row: Token, blob: Blob<'_>) -> Result<Option<String>> {
    let mut text = Text { metadata, out: String::new() };
    match row.table() {
        TableId::Field
        | TableId::MethodDef
        | TableId::MemberRef
        | TableId::StandAloneSig
        | TableId::Property
        | TableId::MethodSpec => text.signature(&Signature::parse(blob)?),
        TableId::TypeSpec => text.ty(&metadata.get(Row::<TypeSpec>::new(row.row()))?.ty()?),
        TableId::Constant => text.constant(&metadata.get(Row::<Constant>::new(row.row()))?.decode()?),
        TableId::CustomAttribute => text.attribute(metadata.get(Row::new(row.row()))?)?,
        TableId::FieldMarshal => text.marshal(&Descriptor::parse(blob)?),
        _ => return Ok(None),
    };
    Ok(Some(shortened(&text.out, RECORD_BYTES)))
}

struct Text<'m> {
    metadata: &'m Metadata<'m>,
    out: String,
}

impl Text<'_> {
    /// A short signature can name a very long type many times.
    fn is_full(&self) -> bool {
        self.out.len() > RECORD_BYTES
    }

    fn put(&mut self, text: impl Display) -> &mut Self {
        if !self.is_full() {
            _ = write!(self.out, "{text}");
        }
        self
    }

    fn list<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut each: impl for<'s> FnMut(&'s mut Self, T) -> &'s mut Self,
    ) -> &mut Self {
        for (position, item) in items.into_iter().enumerate() {
            if self.is_full() {
                break;
            }
            each(self.put(if position > 0 { ", " } else { "" }), item);
        }
        self
    }

    fn signature(&mut self, signature: &Signature) -> &mut Self {
        match signature {
            Signature::Field(ty) => self.ty(ty),
            Signature::Method(method) => self.method(method),
            Signature::Property(property) => {
                self.put(if property.has_this { "instance " } else { "" }).ty(&property.ty);
                self.put(" (").list(&property.parameters, Self::ty).put(')')
            }
            Signature::Locals(types) => self.put("locals (").list(types, Self::ty).put(')'),
            Signature::Instantiation(types) => self.put('<').list(types, Self::ty).put('>'),
            other => self.put(format_args!("{other:?}")),
        }
    }

    fn method(&mut self, method: &MethodSignature) -> &mut Self {
        self.put(if method.has_this { "instance " } else { "" });
        self.put(if method.explicit_this { "explicit " } else { "" });
        if method.convention != CallingConvention::Default {
            self.put(format_args!("{:?} ", method.convention));
        }
        self.ty(&method.return_type).put(' ');
        if method.generic_parameters > 0 {
            self.put(format_args!("<{}>", method.generic_parameters));
        }
        self.put('(').list(method.parameters.iter().enumerate(), |text, (position, ty)| {
            text.put(if method.sentinel == Some(position) { "..., " } else { "" }).ty(ty)
        });
        self.put(')')
    }

    /// A `TypeSpec`, or a row without a readable name, is given by its token.
    fn named(&mut self, ty: TypeDefOrRef) -> &mut Self {
        let metadata = self.metadata;
        match (!self.is_full()).then(|| metadata.type_name(ty)) {
            Some(Ok(Some(name))) => self.put(name),
            _ => self.put(ty.token()),
        }
    }

    fn ty(&mut self, ty: &Type) -> &mut Self {
        match ty {
            Type::Primitive(primitive) => self.put(primitive.name()),
            Type::Class(ty) | Type::ValueType(ty) => self.named(*ty),
            Type::TypeParameter(number) => self.put('!').put(number),
            Type::MethodParameter(number) => self.put("!!").put(number),
            Type::Pointer(ty) => self.ty(ty).put('*'),
            Type::ByRef(ty) => self.ty(ty).put('&'),
            Type::Pinned(ty) => self.ty(ty).put(" pinned"),
            Type::SzArray(ty) => self.ty(ty).put("[]"),
            Type::Array(array) => {
                self.ty(&array.element).put('[').list(0..array.rank as usize, |text, dimension| {
                    match (array.lower_bounds.get(dimension), array.sizes.get(dimension)) {
                        (Some(&low), Some(&size)) => text.put(low).put("...").put(i64::from(low) + i64::from(size) - 1),
                        (Some(low), None) => text.put(low).put("..."),
                        (None, Some(size)) => text.put(size),
                        (None, None) => text.put("..."),
                    }
                });
                self.put(']')
            }
            Type::GenericInstance(ty) => self.named(ty.definition).put('<').list(&ty.arguments, Self::ty).put('>'),
            Type::FunctionPointer(method) => self.put("method ").method(method),
            Type::Modified(ty) => {
                self.ty(&ty.ty).put(if ty.is_required { " modreq(" } else { " modopt(" }).named(ty.modifier).put(')')
            }
        }
    }

    fn constant(&mut self, value: &ConstantValue) -> &mut Self {
        match (value, value.to_integer()) {
            (ConstantValue::Boolean(flag), _) => self.put(flag),
            (_, Some(number)) => self.put(number),
            (ConstantValue::R4(number), _) => self.put(format_args!("{number:?}")),
            (ConstantValue::R8(number), _) => self.put(format_args!("{number:?}")),
            (ConstantValue::String(text), _) => self.put(format_args!("{text:?}")),
            _ => self.put("null"),
        }
    }

    fn attribute(&mut self, row: Handle<'_, CustomAttribute>) -> Result<&mut Self> {
        let arguments = row.arguments()?;
        match row.class()? {
            TypeDefOrRef::TypeSpec(class) => self.ty(&row.metadata().get(class)?.ty()?),
            class => self.named(class),
        };
        let fixed = arguments.fixed.iter().map(|value| (None, value));
        let named = arguments.named.iter().map(|named| (Some(named.name), &named.value));
        self.put('(').list(fixed.chain(named), |text, (name, value)| match name {
            Some(name) => text.put(name).put(" = ").argument(value),
            None => text.argument(value),
        });
        Ok(self.put(')'))
    }

    fn argument(&mut self, value: &Value<'_>) -> &mut Self {
        match value {
            Value::Primitive(value) | Value::Enum(_, value) => self.constant(value),
            Value::String(text) => self.put(format_args!("{text:?}")),
            Value::Type(name) => self.put("typeof(").put(name).put(')'),
            Value::Array(elements) => self.put('[').list(elements, Self::argument).put(']'),
            _ => self.put("null"),
        }
    }

    /// As the arguments of `MarshalAsAttribute`.
    fn marshal(&mut self, descriptor: &Descriptor<'_>) -> &mut Self {
        fn shown(value: Option<impl std::fmt::Debug>) -> Option<String> {
            value.map(|value| format!("{value:?}"))
        }
        self.put(format_args!("{:?}", descriptor.native_type));
        for (name, value) in [
            ("SizeConst", shown(descriptor.size_const)),
            ("ArraySubType", shown(descriptor.array_sub_type)),
            ("SizeParamIndex", shown(descriptor.size_param_index)),
            ("IidParameterIndex", shown(descriptor.iid_param_index)),
            ("SafeArraySubType", shown(descriptor.safe_array_sub_type)),
            ("MarshalType", shown(descriptor.type_name)),
            ("MarshalCookie", shown(descriptor.cookie)),
        ] {
            value.iter().for_each(|value| _ = self.put(format_args!(", {name} = {value}")));
        }
        self
    }
}
