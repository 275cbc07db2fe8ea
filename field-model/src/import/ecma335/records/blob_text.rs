//! What the blob of a row says, as text for `records`: signatures, constants, attributes and marshalling descriptors.

use std::fmt::{self, Display, Write};

use ecma335_tables::attribute::Value;
use ecma335_tables::coded_index::TypeDefOrRef;
use ecma335_tables::marshal::Descriptor;
use ecma335_tables::signature::{Signature, Type};
use ecma335_tables::table::{Constant, CustomAttribute, TypeSpec};
use ecma335_tables::{Blob, ConstantValue, Handle, Metadata, Result, Row, TableId, Token};

use crate::limits::RECORD_BYTES;
use crate::text::shortened;

/// `None` if the blobs of the row's table have no form that is decoded.
pub(super) fn decode(
    metadata: &Metadata<'_>,
    row: Token,
    blob: Blob<'_>,
) -> Result<Option<String>> {
    let mut text = Text::default();
    match row.table() {
        TableId::Field
        | TableId::MethodDef
        | TableId::MemberRef
        | TableId::StandAloneSig
        | TableId::Property
        | TableId::MethodSpec => text.put(Signature::parse(blob)?.display(metadata)),
        TableId::TypeSpec => text.put(
            metadata
                .get(Row::<TypeSpec>::new(row.row()))?
                .ty()?
                .display(metadata),
        ),
        TableId::Constant => {
            text.constant(&metadata.get(Row::<Constant>::new(row.row()))?.decode()?)
        }
        TableId::CustomAttribute => text.attribute(metadata.get(Row::new(row.row()))?)?,
        TableId::FieldMarshal => text.marshal(&Descriptor::parse(blob)?),
        _ => return Ok(None),
    };
    Ok(Some(shortened(&text.out, RECORD_BYTES)))
}

/// Text that takes no more once it is longer than a record shows.
#[derive(Default)]
struct Text {
    out: String,
}

impl Write for Text {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        if self.is_full() {
            Err(fmt::Error)
        } else {
            self.out.write_str(text)
        }
    }
}

impl Text {
    /// A short signature can name a very long type many times.
    fn is_full(&self) -> bool {
        self.out.len() > RECORD_BYTES
    }

    fn put(&mut self, text: impl Display) -> &mut Self {
        _ = write!(self, "{text}");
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
        let class = match row.class()? {
            TypeDefOrRef::TypeSpec(class) => row.metadata().get(class)?.ty()?,
            class => Type::Class(class),
        };
        self.put(class.display(row.metadata()));
        let fixed = arguments.fixed.iter().map(|value| (None, value));
        let named = arguments
            .named
            .iter()
            .map(|named| (Some(named.name), &named.value));
        self.put('(')
            .list(fixed.chain(named), |text, (name, value)| match name {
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
            value
                .iter()
                .for_each(|value| _ = self.put(format_args!(", {name} = {value}")));
        }
        self
    }
}
