//! What fields and parameters have in common: how text is told, and which C# type stands for a native one.

use super::context::Context;
use crate::graph::{Definition, Encoding, Kind, Shape, Type};
use crate::{Os, limits};

/// C#'s integer of that size, with the sign of `like`.
pub(super) fn integer(size: u64, like: Option<Type<'_>>) -> &'static str {
    let underlying = like
        .and_then(Type::definition)
        .and_then(Definition::underlying);
    let signed = underlying.or(like).and_then(Type::encoding) == Some(Encoding::Signed);
    let [unsigned, with_sign] = match size {
        1 => ["byte", "sbyte"],
        2 => ["ushort", "short"],
        4 => ["uint", "int"],
        8 => ["ulong", "long"],
        _ => ["UInt128", "Int128"],
    };
    if signed { with_sign } else { unsigned }
}

/// The C# for a native type that is no array, in words that fit after "use".
pub(super) fn equivalent<'g>(native: Type<'g>, context: &Context<'g>) -> String {
    let (ty, size) = (native.storage(), native.size().unwrap_or(0));
    match (ty.shape(), ty.encoding()) {
        (Shape::Definition(held), _) if held.kind() != Kind::Enum => context.mirror_of(held),
        (Shape::Declared { name, .. }, _) => format!("a type that mirrors `{name}`"),
        (Shape::Pointer { .. }, _) => "`nint`".to_owned(),
        (_, Some(Encoding::Void)) => "`void`".to_owned(),
        (_, Some(Encoding::Float)) => match size {
            2 => "`Half`".to_owned(),
            4 => "`float`".to_owned(),
            8 => "`double`".to_owned(),
            _ => format!("a struct of {size} bytes"),
        },
        _ => {
            let name = pointer_sized(ty).unwrap_or_else(|| integer(size, Some(ty)));
            format!("`{name}`")
        }
    }
}

/// `nuint` or `nint`, for an integer whose typedef makes it as wide as a pointer on every target.
fn pointer_sized(mut ty: Type<'_>) -> Option<&'static str> {
    if ty.size() != ty.graph().machine().pointer_size.map(u64::from) {
        return None;
    }
    for _ in 0..limits::TYPE_DEPTH {
        let typedef = ty.typedef()?;
        let name = typedef.name();
        match name.strip_prefix("std::").unwrap_or(&name) {
            "size_t" | "uintptr_t" => return Some("nuint"),
            "ssize_t" | "ptrdiff_t" | "intptr_t" => return Some("nint"),
            _ => ty = typedef.target(),
        }
    }
    None
}

/// The advice for a C# integer of `managed_size` bytes where the native one, `native`, has another width.
pub(super) fn integer_fix<'g>(
    native: Type<'g>,
    managed_size: u64,
    context: &Context<'g>,
) -> String {
    let plain = equivalent(native, context);
    let size = native.size().unwrap_or(0);
    let ty = native.storage();
    let spelling = ty.to_string();
    let is_long =
        ty.typedef().is_none() && ty.encoding().is_some() && spelling.matches("long").count() == 1;
    if is_long {
        let system = if context.os == Os::Windows {
            "Windows"
        } else {
            "this system"
        };
        let portable = if spelling.contains("unsigned") {
            "CULong"
        } else {
            "CLong"
        };
        format!(
            "use {plain}, or `{portable}` for every system: a native `long` is {size} bytes on {system}"
        )
    } else if (managed_size, size) == (4, 8) && pointer_sized(ty).is_none() {
        format!("use {plain}, or `nint` if it is a `size_t` or a handle")
    } else {
        format!("use {plain}")
    }
}

/// Whether C# declares it as a `char`, a `string` or a `StringBuilder`.
pub(super) fn is_text(declared: Type<'_>) -> bool {
    declared.encoding() == Some(Encoding::Char)
        || matches!(
            &*declared.to_string(),
            "string" | "System.Text.StringBuilder"
        )
}

/// Whether a native integer is meant as a character. In C, `wchar_t` is a mere typedef.
pub(super) fn is_character(native: Type<'_>) -> bool {
    const NAMES: [&str; 5] = ["char", "wchar_t", "char8_t", "char16_t", "char32_t"];
    let mut ty = native.storage();
    for _ in 0..limits::TYPE_DEPTH {
        let Some(typedef) = ty.typedef() else {
            break;
        };
        if NAMES.contains(&&*typedef.name()) {
            return true;
        }
        ty = typedef.target();
    }
    matches!(ty.shape(), Shape::Primitive { name, .. } if NAMES.contains(&&*name))
}

/// The size of the characters that a pointer points to, if it may point to text.
pub(super) fn character_size(pointer: Type<'_>) -> Option<u64> {
    let Shape::Pointer { target, .. } = pointer.storage().shape() else {
        return None;
    };
    let size = target.size()?;
    let is_integer = matches!(
        target.encoding()?,
        Encoding::Char | Encoding::Signed | Encoding::Unsigned
    );
    (is_integer && size <= 4).then_some(size)
}

/// The `UnmanagedType` for a string whose characters have that size, if there is one.
pub(super) fn string_form(character_size: u64) -> Option<&'static str> {
    match character_size {
        1 => Some("LPStr"),
        2 => Some("LPWStr"),
        _ => None,
    }
}

/// The `UnmanagedType` for a `bool` of that size, if the system has one.
pub(super) fn bool_form(size: u64, os: Os) -> Option<&'static str> {
    match size {
        1 => Some("U1"),
        2 if os == Os::Windows => Some("VariantBool"),
        4 => Some("Bool"),
        _ => None,
    }
}

/// The advice for a string where native code has characters of four bytes, as `wchar_t` is on Unix.
pub(super) const UTF32_FIX: &str =
    "use `nint`, and convert the text to UTF-32 yourself, as the runtime cannot";
