//! What ecma335-tables reads, in the lines of xtask/oracles/RowsOracle.cs.

use anyhow::{Result, bail};
use ecma335_tables::attribute::{EnumType, Value};
use ecma335_tables::marshal::Descriptor;
use ecma335_tables::signature::{MethodSignature, Primitive, Signature, Type};
use ecma335_tables::table::*;
use ecma335_tables::{Blob, ConstantValue, Handle, Metadata, Token};

pub(super) fn lines(metadata: &Metadata<'_>) -> Result<Vec<String>> {
    let mut lines = Vec::new();
    for &table in TableId::ALL {
        let rows = metadata.row_count(table);
        if let [Some(first), Some(last)] =
            [1, rows].map(|row| metadata.record(Token::new(table, row)))
        {
            lines.push(format!(
                "table {} {rows} {} {}",
                table as u8,
                first.file_offset(),
                last.file_offset()
            ));
        }
    }
    for ty in metadata.rows::<TypeDef>() {
        lines.push(type_line(ty)?);
        for field in ty.fields()? {
            lines.push(field_line(field)?);
        }
        for method in ty.methods()? {
            lines.push(method_line(method)?);
        }
    }
    for row in metadata.rows::<MemberRef>() {
        let class = or_dash(row.class()?.map(|class| class.token()));
        lines.push(format!(
            "{} {class} {} {}",
            row.token(),
            row.name()?,
            signature(row.signature()?)?
        ));
    }
    for row in metadata.rows::<TypeSpec>() {
        lines.push(format!("{} {}", row.token(), spell(&row.ty()?)));
    }
    for row in metadata.rows::<MethodSpec>() {
        lines.push(format!(
            "{} {}",
            row.token(),
            signature(row.instantiation()?)?
        ));
    }
    for row in metadata.rows::<StandAloneSig>() {
        lines.push(format!("{} {}", row.token(), signature(row.signature()?)?));
    }
    for row in metadata.rows::<CustomAttribute>() {
        let arguments = row.arguments_with(|ty| foreign_enum(metadata, ty))?;
        let named = list(
            arguments
                .named
                .iter()
                .map(|named| format!("{}={}", named.name, argument(&named.value))),
        );
        lines.push(format!(
            "{} {} {named}",
            row.token(),
            list(arguments.fixed.iter().map(argument))
        ));
    }
    Ok(lines)
}

fn type_line(ty: Handle<'_, TypeDef>) -> Result<String> {
    let layout = ty.class_layout().map(Handle::raw).unwrap_or_default();
    let interfaces = ty
        .interfaces()
        .map(|row| Ok(or_dash(row.interface()?.map(|ty| ty.token()))));
    let cells = [
        format!(
            "{} {} {} {}",
            ty.token(),
            ty.flags().bits(),
            ty.namespace()?,
            ty.name()?
        ),
        or_dash(ty.extends()?.map(|base| base.token())),
        or_dash(ty.enclosing_type()?.map(Handle::token)),
        format!("{} {}", layout.packing_size, layout.class_size),
        list(
            ty.generic_params()
                .map(|row| row.name())
                .collect::<Result<Vec<_>, _>>()?,
        ),
        list(interfaces.collect::<Result<Vec<_>>>()?),
        list(ty.properties()?.map(Handle::token)),
        list(ty.events()?.map(Handle::token)),
        list(ty.custom_attributes().map(Handle::token)),
    ];
    Ok(cells.join(" "))
}

fn field_line(field: Handle<'_, Field>) -> Result<String> {
    let cells = [
        format!(
            "{} {} {}",
            field.token(),
            or_dash(field.owner().map(Handle::token)),
            field.flags().bits()
        ),
        format!("{} {}", field.name()?, spell(&field.ty()?)),
        format!(
            "{} {}",
            field.explicit_offset().map_or(-1, i64::from),
            field.rva().map_or(0, |row| row.rva())
        ),
        default_and_marshal(field.constant(), field.marshal()?)?,
    ];
    Ok(cells.join(" "))
}

fn method_line(method: Handle<'_, MethodDef>) -> Result<String> {
    let params = method.params()?.map(|row| {
        Ok(format!(
            "{} {} {}",
            row.sequence(),
            row.name()?,
            default_and_marshal(row.constant(), row.marshal()?)?
        ))
    });
    let cells = [
        format!(
            "{} {} {}",
            method.token(),
            or_dash(method.owner().map(Handle::token)),
            method.flags().bits()
        ),
        format!("{} {}", method.name()?, spell_method(&method.ty()?)),
        list(params.collect::<Result<Vec<_>>>()?),
    ];
    Ok(cells.join(" "))
}

fn default_and_marshal(
    row: Option<Handle<'_, Constant>>,
    marshal: Option<Descriptor<'_>>,
) -> Result<String> {
    let default = or_dash(
        row.map(|row| row.decode())
            .transpose()?
            .as_ref()
            .map(constant),
    );
    Ok(format!(
        "{default} {}",
        or_dash(marshal.map(|descriptor| descriptor.native_type.0))
    ))
}

/// The same guesses as the witness makes, since neither follows references.
fn foreign_enum(metadata: &Metadata<'_>, ty: EnumType<'_>) -> Option<Primitive> {
    let name = match ty {
        EnumType::Row(row) => metadata.type_name(row).ok()??.to_string(),
        EnumType::Named(name) => name.to_string(),
    };
    Some(match name.split(',').next()? {
        "System.Diagnostics.Tracing.EventKeywords" => Primitive::I8,
        "System.Diagnostics.Tracing.EventChannel" | "System.Security.SecurityRuleSet" => {
            Primitive::U1
        }
        _ => Primitive::I4,
    })
}

fn or_dash(value: Option<impl ToString>) -> String {
    value.map_or_else(|| "-".to_owned(), |value| value.to_string())
}

fn list(items: impl IntoIterator<Item = impl ToString>) -> String {
    format!(
        "[{}]",
        items
            .into_iter()
            .map(|item| item.to_string())
            .collect::<Vec<_>>()
            .join(",")
    )
}

fn text(bytes: &[u8]) -> String {
    bytes
        .iter()
        .fold("s".to_owned(), |text, byte| text + &format!("{byte:02x}"))
}

fn constant(value: &ConstantValue) -> String {
    match value {
        ConstantValue::R4(number) => format!("f{}", number.to_bits()),
        ConstantValue::R8(number) => format!("d{}", number.to_bits()),
        ConstantValue::String(string) => text(string.as_bytes()),
        _ => value
            .to_integer()
            .map_or_else(|| "null".to_owned(), |number| number.to_string()),
    }
}

fn argument(value: &Value<'_>) -> String {
    match value {
        Value::Primitive(value) | Value::Enum(_, value) => constant(value),
        Value::String(name) | Value::Type(name) => text(name.as_bytes()),
        Value::Array(elements) => list(elements.iter().map(argument)),
        _ => "null".to_owned(),
    }
}

fn signature(blob: Blob<'_>) -> Result<String> {
    Ok(match Signature::parse(blob)? {
        Signature::Field(ty) => spell(&ty),
        Signature::Method(method) => spell_method(&method),
        Signature::Locals(types) | Signature::Instantiation(types) => list(types.iter().map(spell)),
        other => bail!("unexpected {other:?}"),
    })
}

fn spell_method(method: &MethodSignature) -> String {
    let header = method.convention as u8
        | u8::from(method.has_this) << 5
        | u8::from(method.explicit_this) << 6;
    let required = method.sentinel.unwrap_or(method.parameters.len());
    let parameters = list(method.parameters.iter().map(spell));
    format!(
        "({header} {} {required} {} {parameters})",
        method.generic_parameters,
        spell(&method.return_type)
    )
}

fn spell(ty: &Type) -> String {
    match ty {
        Type::Primitive(primitive) => primitive.name().to_owned(),
        Type::ValueType(ty) => format!("17:{}", ty.token()),
        Type::Class(ty) => format!("18:{}", ty.token()),
        Type::TypeParameter(number) => format!("!{number}"),
        Type::MethodParameter(number) => format!("!!{number}"),
        Type::Pointer(ty) => format!("{}*", spell(ty)),
        Type::ByRef(ty) => format!("{}&", spell(ty)),
        Type::Pinned(ty) => format!("{} pinned", spell(ty)),
        Type::SzArray(ty) => format!("{}[]", spell(ty)),
        Type::Array(array) => {
            format!(
                "{}[{}{}{}]",
                spell(&array.element),
                array.rank,
                list(&array.sizes),
                list(&array.lower_bounds)
            )
        }
        Type::GenericInstance(ty) => {
            let kind = if ty.is_value_type { 17 } else { 18 };
            format!(
                "{kind}:{}{}",
                ty.definition.token(),
                list(ty.arguments.iter().map(spell))
            )
        }
        Type::FunctionPointer(method) => spell_method(method),
        Type::Modified(ty) => {
            format!(
                "{} {} {}",
                spell(&ty.ty),
                if ty.is_required { "modreq" } else { "modopt" },
                ty.modifier.token()
            )
        }
    }
}
