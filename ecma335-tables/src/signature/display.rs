//! Signatures as text, spelled as they are stored.

use core::fmt::{self, Display, Formatter};

use super::{Array, CallingConvention, MethodSignature, Signature, Type};
use crate::Metadata;
use crate::coded_index::TypeDefOrRef;

/// The most dimensions that a runtime allows. Past it, only those with a stated size or bound are written.
const MAX_RANK: usize = 32;

/// `!0` is a type's first generic parameter, and `!!0` a method's. A named type is written as its token, since only
/// the metadata has its name: see [`Type::display`].
///
/// ```
/// use ecma335_tables::signature::{Primitive, Type};
///
/// assert_eq!(Type::SzArray(Box::new(Type::Primitive(Primitive::I4))).to_string(), "Int32[]");
/// ```
impl Display for Type {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        Writer {
            out,
            metadata: None,
        }
        .ty(self)
    }
}

impl Type {
    /// The type as text, with the names that `metadata` has for its tokens. A nested type has only its own name.
    pub fn display(&self, metadata: &Metadata<'_>) -> impl Display {
        DisplayWith(move |out: &mut Formatter<'_>| {
            Writer {
                out,
                metadata: Some(metadata),
            }
            .ty(self)
        })
    }
}

impl Signature {
    /// The signature as text, with its types written as by [`Type::display`].
    pub fn display(&self, metadata: &Metadata<'_>) -> impl Display {
        DisplayWith(move |out: &mut Formatter<'_>| {
            Writer {
                out,
                metadata: Some(metadata),
            }
            .signature(self)
        })
    }
}

struct DisplayWith<F>(F);

impl<F: Fn(&mut Formatter<'_>) -> fmt::Result> Display for DisplayWith<F> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        self.0(out)
    }
}

struct Writer<'w, 'f> {
    out: &'w mut Formatter<'f>,
    metadata: Option<&'w Metadata<'w>>,
}

impl Writer<'_, '_> {
    fn signature(&mut self, signature: &Signature) -> fmt::Result {
        match signature {
            Signature::Field(ty) => self.ty(ty),
            Signature::Method(method) => self.method(method),
            Signature::Property(property) => {
                self.out
                    .write_str(if property.has_this { "instance " } else { "" })?;
                self.ty(&property.ty)?;
                self.list(" (", &property.parameters, None, ")")
            }
            Signature::Locals(types) => self.list("locals (", types, None, ")"),
            Signature::Instantiation(types) => self.list("<", types, None, ">"),
        }
    }

    /// `sentinel` is the index of the first extra argument of a vararg call.
    fn list(
        &mut self,
        open: &str,
        types: &[Type],
        sentinel: Option<usize>,
        close: &str,
    ) -> fmt::Result {
        self.out.write_str(open)?;
        for (index, ty) in types.iter().enumerate() {
            self.out.write_str(if index > 0 { ", " } else { "" })?;
            self.out
                .write_str(if sentinel == Some(index) { "..., " } else { "" })?;
            self.ty(ty)?;
        }
        self.out.write_str(close)
    }

    fn method(&mut self, method: &MethodSignature) -> fmt::Result {
        self.out
            .write_str(if method.has_this { "instance " } else { "" })?;
        self.out.write_str(if method.explicit_this {
            "explicit "
        } else {
            ""
        })?;
        if method.convention != CallingConvention::Default {
            write!(self.out, "{:?} ", method.convention)?;
        }
        self.suffixed(&method.return_type, " ")?;
        if method.generic_parameters > 0 {
            write!(self.out, "<{}>", method.generic_parameters)?;
        }
        self.list("(", &method.parameters, method.sentinel, ")")
    }

    /// A `TypeSpec`, or a row without a readable name, is given by its token.
    fn named(&mut self, ty: TypeDefOrRef) -> fmt::Result {
        match self.metadata.map(|metadata| metadata.type_name(ty)) {
            Some(Ok(Some(name))) => write!(self.out, "{name}"),
            _ => write!(self.out, "{}", ty.token()),
        }
    }

    fn suffixed(&mut self, ty: &Type, suffix: &str) -> fmt::Result {
        self.ty(ty)?;
        self.out.write_str(suffix)
    }

    fn ty(&mut self, ty: &Type) -> fmt::Result {
        match ty {
            Type::Primitive(primitive) => self.out.write_str(primitive.name()),
            Type::Class(ty) | Type::ValueType(ty) => self.named(*ty),
            Type::TypeParameter(number) => write!(self.out, "!{number}"),
            Type::MethodParameter(number) => write!(self.out, "!!{number}"),
            Type::Pointer(ty) => self.suffixed(ty, "*"),
            Type::ByRef(ty) => self.suffixed(ty, "&"),
            Type::Pinned(ty) => self.suffixed(ty, " pinned"),
            Type::SzArray(ty) => self.suffixed(ty, "[]"),
            Type::Array(array) => self.array(array),
            Type::GenericInstance(instance) => {
                self.named(instance.definition)?;
                self.list("<", &instance.arguments, None, ">")
            }
            Type::FunctionPointer(method) => {
                self.out.write_str("method ")?;
                self.method(method)
            }
            Type::Modified(modified) => {
                self.suffixed(
                    &modified.ty,
                    if modified.is_required {
                        " modreq("
                    } else {
                        " modopt("
                    },
                )?;
                self.named(modified.modifier)?;
                self.out.write_str(")")
            }
        }
    }

    fn array(&mut self, array: &Array) -> fmt::Result {
        self.suffixed(&array.element, "[")?;
        let written = (array.rank as usize).min(
            MAX_RANK
                .max(array.sizes.len())
                .max(array.lower_bounds.len()),
        );
        for dimension in 0..written {
            self.out.write_str(if dimension > 0 { ", " } else { "" })?;
            match (
                array.lower_bounds.get(dimension),
                array.sizes.get(dimension),
            ) {
                (Some(&low), Some(&size)) => {
                    write!(self.out, "{low}...{}", i64::from(low) + i64::from(size) - 1)
                }
                (Some(low), None) => write!(self.out, "{low}..."),
                (None, Some(size)) => write!(self.out, "{size}"),
                (None, None) => self.out.write_str("..."),
            }?;
        }
        match array.rank as usize - written {
            0 => self.out.write_str("]"),
            more => write!(self.out, ", and {more} more]"),
        }
    }
}
