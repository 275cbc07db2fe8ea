//! Describes one call from managed code: its native signature, what the marshaller frees, and why it may be refused.

use ecma335_tables::flags::ParamAttributes;
use ecma335_tables::signature::{CallingConvention, Primitive, Type};

use super::call::{Declared, Marshaller, damaged};
use super::style::Style;
use crate::abi::clr::unmanaged_type;
use crate::graph::{Cause, ImportData, Name, TypeId};
use crate::import::ecma335::failure::{Failure, quoted};
use crate::import::ecma335::named::Types;

/// `written` is the signature that the user wrote. It is `declared` itself, unless the source generator wrote that.
pub(super) fn describe<'a>(
    marshaller: &mut Marshaller<'_, 'a>,
    (declared, written): (&Declared<'a>, &Declared<'a>),
    style: Style,
    import: &mut ImportData,
    parameter_names: &mut Vec<Name>,
) -> Result<TypeId, Failure> {
    for row in &written.rows[1..] {
        let name = row.map(|row| row.name()).transpose().map_err(damaged)?;
        let name = name.unwrap_or_default();
        parameter_names.push(marshaller.types.borrow(written.module, name.as_bytes()));
    }
    let native = marshaller.convert(declared, style);
    import.refusal = refusal(marshaller.types, declared, &native, style, parameter_names);
    if let Some(index) = style.locale.filter(|&index| index <= parameter_names.len()) {
        parameter_names.insert(index, Name::EMPTY);
    }
    for index in freed_strings(written, style) {
        let is_after_locale = style.locale.is_some_and(|locale| locale < index);
        import.freed.push(match index {
            0 if style.returns_status => parameter_names.len() + 1,
            _ => index + usize::from(is_after_locale),
        });
    }
    let is_variadic = declared.parsed.convention == CallingConvention::VarArg;
    Ok(marshaller.function(&written.types, &native, style, is_variadic))
}

/// The result, as 0, and the `out` parameters whose native text the marshaller frees once it has copied it.
fn freed_strings(written: &Declared<'_>, style: Style) -> Vec<usize> {
    let is_string = |ty: &Type| matches!(ty.unmodified(), Type::Primitive(Primitive::String));
    let types = std::iter::once(&written.parsed.return_type).chain(&written.parsed.parameters);
    let mut freed = Vec::new();
    for (index, (ty, row)) in types.zip(&written.rows).enumerate() {
        let is_out = row.is_some_and(|row| {
            row.flags().contains(ParamAttributes::OUT) && !row.flags().contains(ParamAttributes::IN)
        });
        let comes_back = match ty.unmodified() {
            Type::ByRef(target) => is_out && is_string(target),
            _ => index == 0 && is_string(ty),
        };
        if !comes_back {
            continue;
        }
        let form = row.and_then(|row| row.marshal().ok()?);
        let names_marshaller = row.is_some_and(|row| {
            let mut classes = row
                .custom_attributes()
                .filter_map(|row| row.class_name().ok());
            classes.any(|class| class.name == "MarshalUsingAttribute")
        });
        let is_custom = match form {
            Some(form) => form.native_type.0 == unmanaged_type::CUSTOM,
            None => names_marshaller || style.has_string_marshaller,
        };
        if !is_custom {
            freed.push(index);
        }
    }
    freed
}

/// Why the runtime refuses to make a call.
fn refusal(
    types: &Types<'_>,
    declared: &Declared<'_>,
    native: &[Result<TypeId, Failure>],
    style: Style,
    names: &[Name],
) -> Option<String> {
    let (assembly, is_variadic) = (
        &types.assemblies[declared.module],
        declared.parsed.convention == CallingConvention::VarArg,
    );
    let settings = [
        (style.sets_last_error, "SetLastError"),
        (style.returns_status, "PreserveSig = false"),
        (style.locale.is_some(), "LCIDConversion"),
        (is_variadic, "__arglist"),
    ];
    if let Some((_, setting)) = settings
        .iter()
        .find(|setting| setting.0 && !assembly.marshals)
    {
        return Some(format!(
            "it has {setting}, and the assembly has DisableRuntimeMarshalling"
        ));
    }
    if is_variadic && !types.machine.windows && !types.machine.is_mono() && !assembly.is_winmd {
        return Some("it has __arglist, which .NET supports only on Windows".to_owned());
    }
    native.iter().enumerate().find_map(|(index, value)| {
        let why = value
            .as_ref()
            .err()
            .filter(|failure| failure.cause == Cause::NotMarshallable)?
            .message();
        Some(
            match index
                .checked_sub(1)
                .map(|index| quoted(&types.nodes.graph.text(names[index])))
            {
                None => format!("the result: {why}"),
                Some(name) if name.is_empty() => format!("parameter {index}: {why}"),
                Some(name) => format!("parameter `{name}`: {why}"),
            },
        )
    })
}
