//! Writes a type as C++, Rust or C# would.

use std::borrow::Cow;
use std::fmt::{self, Write};

use super::rust;
use crate::graph::{
    Convention, Encoding, Language, PointerKind, Qualifiers, Shape, Type, TypeId, Types,
};
use crate::limits;

impl fmt::Display for Type<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.declare("", self.graph().language()))
    }
}

impl fmt::Debug for Type<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Type({:?})", self.to_string())
    }
}

impl Type<'_> {
    /// The declaration of `name` with this type, without a bit width: `int (*row)[4]`, `row: *[i32; 4]`.
    pub fn declare(self, name: &str, language: Language) -> String {
        let mut out = String::new();
        self.spell(name, language, &mut out);
        out
    }

    /// As [`Self::declare`], appending to `out`. What passes the limits on depth and size is written `…`.
    pub(crate) fn spell(self, name: &str, language: Language, out: &mut String) {
        self.spell_with(name, language, true, out);
    }

    /// Its spelling with every typedef, at any depth, replaced by the type that it names.
    pub fn spelled_without_typedefs(self, language: Language) -> String {
        let mut out = String::new();
        self.spell_with("", language, false, &mut out);
        out
    }

    /// As [`Self::declare`] in C++, but `rename` gives the name of each primitive or named type in it.
    pub(crate) fn declare_with(
        self,
        name: &str,
        rename: &mut dyn FnMut(TypeId) -> String,
    ) -> String {
        let out = &mut String::new();
        Speller {
            keeps_typedefs: false,
            rename: Some(rename),
            ..Speller::new(out)
        }
        .cpp(self, name, 0);
        std::mem::take(out)
    }

    /// As [`Self::declare`] in C, where `struct`, `union` or `enum` stands before a name that is no typedef.
    pub(crate) fn declare_with_tags(self, name: &str) -> String {
        let out = &mut String::new();
        Speller {
            writes_tags: true,
            ..Speller::new(out)
        }
        .cpp(self, name, 0);
        std::mem::take(out)
    }

    /// The declaration of the function `name` with this signature, whose first parameters are called `parameter_names`.
    pub(crate) fn declare_function(self, name: &str, parameter_names: &[Cow<'_, str>]) -> String {
        let (shape, language) = (self.shape(), self.graph().language());
        let Shape::Function {
            returns,
            parameters,
            variadic,
            this,
            ..
        } = shape.clone()
        else {
            return self.declare(name, language);
        };
        let mut declarator = [convention(&shape), name, "("].concat();
        let mut speller = Speller::new(&mut declarator);
        let mut names = parameter_names.iter();
        speller.list(parameters, variadic, |speller, ty| {
            let name = names.next().map_or("", |name| name);
            match language {
                Language::CSharp => speller.csharp_declaration(ty, name),
                _ => speller.cpp(ty, name, 1),
            }
        });
        speller.out.push(')');
        speller.qualifiers(this, " ", "");
        returns.declare(&declarator, language)
    }

    fn spell_with(self, name: &str, language: Language, keeps_typedefs: bool, out: &mut String) {
        let mut speller = Speller {
            start: out.len(),
            keeps_typedefs,
            ..Speller::new(out)
        };
        match language {
            Language::Cpp => speller.cpp(self, name, 0),
            Language::Rust => {
                if !name.is_empty() {
                    speller.push(&[name, ": "]);
                }
                speller.rust(self, 0);
            }
            Language::CSharp => speller.csharp_declaration(self, name),
        }
    }
}

struct Speller<'a> {
    out: &'a mut String,
    start: usize,
    nodes: usize,
    keeps_typedefs: bool,
    /// Whether `struct`, `union` or `enum` stands before a name, as in C.
    writes_tags: bool,
    rename: Option<&'a mut dyn FnMut(TypeId) -> String>,
}

impl<'a> Speller<'a> {
    fn new(out: &'a mut String) -> Self {
        Self {
            start: 0,
            out,
            nodes: limits::TYPE_NODES,
            keeps_typedefs: true,
            writes_tags: false,
            rename: None,
        }
    }

    fn push(&mut self, pieces: &[&str]) {
        pieces.iter().for_each(|piece| self.out.push_str(piece));
    }

    fn is_spent(&self) -> bool {
        self.nodes == 0 || self.out.len() - self.start > limits::NAME_LENGTH
    }

    fn enter<'g>(&mut self, ty: Type<'g>, depth: usize) -> Option<Shape<'g>> {
        if depth >= limits::TYPE_DEPTH || self.is_spent() {
            return None;
        }
        self.nodes -= 1;
        // A typedef is spelled as any other named type is.
        let typedef = ty.typedef().filter(|_| self.keeps_typedefs);
        Some(typedef.map_or_else(
            || ty.shape(),
            |typedef| Shape::Declared {
                name: typedef.name(),
                kind: None,
            },
        ))
    }

    fn leaf(&mut self, shape: Option<Shape<'_>>) {
        let tagged = match &shape {
            Some(Shape::Definition(named)) if self.writes_tags && !named.is_unnamed() => {
                Some(named.kind())
            }
            Some(Shape::Declared { kind, .. }) if self.writes_tags => *kind,
            _ => None,
        };
        if let Some(kind) = tagged {
            self.push(&[kind.as_str(), " "]);
        }
        match shape {
            Some(Shape::Definition(definition)) => self.out.push_str(&definition.name()),
            Some(
                Shape::Declared { name, .. }
                | Shape::Primitive { name, .. }
                | Shape::GenericParameter { name },
            ) => {
                self.out.push_str(&name);
            }
            Some(_) => self.out.push_str("<unknown>"),
            None => self.out.push('…'),
        }
    }

    fn list(
        &mut self,
        types: Types<'_>,
        variadic: bool,
        mut each: impl FnMut(&mut Self, Type<'_>),
    ) {
        let any = types.len() > 0;
        for (position, ty) in types.enumerate() {
            self.out.push_str(if position > 0 { ", " } else { "" });
            if self.is_spent() {
                return self.out.push('…');
            }
            each(self, ty);
        }
        if variadic {
            self.out.push_str(if any { ", ..." } else { "..." });
        }
    }

    fn count(&mut self, count: Option<u64>) {
        let mut digits = itoa::Buffer::new();
        self.out
            .push_str(count.map_or("?", |count| digits.format(count)));
    }

    fn qualifiers(&mut self, qualifiers: Qualifiers, before: &str, after: &str) {
        if qualifiers.is_empty() {
            return;
        }
        for (flag, word) in [
            (Qualifiers::ATOMIC, "_Atomic"),
            (Qualifiers::BIG_ENDIAN, "__big_endian"),
            (Qualifiers::LITTLE_ENDIAN, "__little_endian"),
        ] {
            if qualifiers.contains(flag) {
                self.push(&[before, word, after]);
            }
        }
        for (flag, word) in Qualifiers::all().iter().zip([
            "const",
            "volatile",
            "__unaligned",
            "__restrict",
            "&",
            "&&",
        ]) {
            if qualifiers.contains(flag) {
                self.push(&[before, word, after]);
            }
        }
    }

    /// C declarators wrap the name: part of the type goes before it and part after.
    fn cpp(&mut self, ty: Type<'_>, name: &str, depth: usize) {
        // The way down to the innermost named type, outermost first.
        let mut layers = smallvec::SmallVec::<[(Shape<'_>, Qualifiers); 4]>::new();
        let (mut next, mut pending, mut depth) = (ty, Qualifiers::empty(), depth);
        let innermost = loop {
            let Some(shape) = self.enter(next, depth) else {
                break None;
            };
            depth += 1;
            match shape {
                Shape::Modified { target, qualifiers } => {
                    (next, pending) = (target, pending | qualifiers)
                }
                Shape::BitField { storage: inner, .. }
                | Shape::Stored {
                    declared: inner, ..
                } => next = inner,
                Shape::Array { element, .. } => {
                    next = element;
                    layers.push((shape, Qualifiers::empty()));
                }
                Shape::Pointer { target: inner, .. } | Shape::Function { returns: inner, .. } => {
                    next = inner;
                    layers.push((shape, std::mem::take(&mut pending)));
                }
                _ => break Some(shape),
            }
        };
        self.qualifiers(pending, "", " ");
        match &mut self.rename {
            Some(rename) if innermost.is_some() => self.out.push_str(&rename(next.id())),
            _ => self.leaf(innermost),
        }

        // A pointer to an array or a function needs brackets, since `[]` and `()` bind tighter than `*`.
        let bracketed = |at: usize| {
            matches!(
                layers.get(at + 1),
                Some((Shape::Array { .. } | Shape::Function { .. }, _))
            )
        };
        let mut in_brackets = false;
        for (at, (shape, outer)) in layers.iter().enumerate().rev() {
            let Shape::Pointer {
                kind,
                class,
                qualifiers,
                ..
            } = shape
            else {
                continue;
            };
            if bracketed(at) {
                self.out
                    .push_str(if in_brackets && self.out.ends_with(['*', '&']) {
                        "("
                    } else {
                        " ("
                    });
                self.out.push_str(convention(&layers[at + 1].0));
                in_brackets = true;
            }
            if let Some(class) = class {
                self.out.push_str(if self.out.ends_with(['(', ' ']) {
                    ""
                } else {
                    " "
                });
                self.cpp(*class, "", depth);
                self.out.push_str("::");
            }
            self.out.push_str(match kind {
                PointerKind::Reference => "&",
                PointerKind::RvalueReference => "&&",
                _ => "*",
            });
            self.qualifiers(*qualifiers | *outer, " ", "");
        }
        let function = layers
            .first()
            .map(|(shape, _)| shape)
            .filter(|shape| matches!(shape, Shape::Function { .. }));
        if (!name.is_empty() || function.is_some())
            && !(in_brackets && self.out.ends_with(['*', '&']))
        {
            self.out.push(' ');
        }
        self.push(&[function.map_or("", convention), name]);
        for (at, (shape, _)) in layers.iter().enumerate() {
            match shape {
                Shape::Pointer { .. } if bracketed(at) => self.out.push(')'),
                Shape::Array { count, .. } => {
                    self.out.push('[');
                    self.count(*count);
                    self.out.push(']');
                }
                Shape::Function {
                    parameters,
                    variadic,
                    this,
                    ..
                } => {
                    self.out.push('(');
                    self.list(parameters.clone(), *variadic, |speller, ty| {
                        speller.cpp(ty, "", depth)
                    });
                    self.out.push(')');
                    self.qualifiers(*this, " ", "");
                }
                _ => {}
            }
        }
    }

    fn rust(&mut self, ty: Type<'_>, depth: usize) {
        match self.enter(ty, depth) {
            Some(
                Shape::Modified { target: inner, .. } | Shape::BitField { storage: inner, .. },
            ) => self.rust(inner, depth + 1),
            // CodeView keeps neither a pointer's mutability nor whether it was a reference, so neither is claimed.
            Some(Shape::Pointer { target, .. }) => {
                self.out
                    .push_str(if matches!(target.shape(), Shape::Function { .. }) {
                        ""
                    } else {
                        "*"
                    });
                self.rust(target, depth + 1);
            }
            Some(Shape::Array { element, count }) => {
                self.out.push('[');
                self.rust(element, depth + 1);
                self.out.push_str("; ");
                // An array's length is in bytes, which does not count elements of no size.
                self.count(count.filter(|_| element.size() != Some(0)));
                self.out.push(']');
            }
            Some(Shape::Function {
                returns,
                parameters,
                variadic,
                ..
            }) => {
                self.out.push_str("fn(");
                self.list(parameters, variadic, |speller, ty| {
                    speller.rust(ty, depth + 1)
                });
                self.out.push_str(") -> ");
                self.rust(returns, depth + 1);
            }
            Some(Shape::Primitive { name, encoding }) => {
                let letter = match encoding {
                    Encoding::Signed => 'i',
                    Encoding::Unsigned => 'u',
                    Encoding::Float => 'f',
                    Encoding::Void => return self.out.push_str("()"),
                    Encoding::Char if ty.size() == Some(4) => return self.out.push_str("char"),
                    _ => return self.out.push_str(&name),
                };
                let _ = write!(self.out, "{letter}{}", 8 * ty.size().unwrap_or(0));
            }
            Some(Shape::Definition(definition)) => {
                self.out.push_str(&rust::as_source(&definition.name()))
            }
            Some(Shape::Declared { name, .. }) => self.out.push_str(&rust::as_source(&name)),
            other => self.leaf(other),
        }
    }

    fn csharp_declaration(&mut self, ty: Type<'_>, name: &str) {
        if let Shape::Function {
            returns,
            parameters,
            variadic,
            ..
        } = ty.shape()
        {
            self.csharp(returns, 1);
            self.push(&[" ", name, "("]);
            self.list(parameters, variadic, |speller, ty| speller.csharp(ty, 1));
            self.out.push(')');
        } else {
            self.csharp(ty, 0);
            self.push(&[if name.is_empty() { "" } else { " " }, name]);
        }
    }

    fn csharp(&mut self, ty: Type<'_>, depth: usize) {
        let next = depth + 1;
        match self.enter(ty, depth) {
            Some(Shape::Modified { target, qualifiers }) => {
                self.qualifiers(qualifiers, "", " ");
                self.csharp(target, next);
            }
            Some(
                Shape::BitField { storage: inner, .. }
                | Shape::Stored {
                    declared: inner, ..
                },
            ) => self.csharp(inner, next),
            Some(Shape::Pointer {
                target,
                kind: PointerKind::Object,
                ..
            }) => {
                let start = self.out.len();
                self.csharp(target, next);
                let keyword = match &self.out[start..] {
                    "System.String" => "string",
                    "System.Object" => "object",
                    _ => return,
                };
                self.out.replace_range(start.., keyword);
            }
            Some(Shape::Pointer {
                target,
                kind: PointerKind::Reference,
                ..
            }) => {
                self.out.push_str("ref ");
                self.csharp(target, next);
            }
            Some(Shape::Pointer { target, .. }) => {
                self.csharp(target, next);
                self.out
                    .push_str(if matches!(target.shape(), Shape::Function { .. }) {
                        ""
                    } else {
                        "*"
                    });
            }
            Some(Shape::Array { element, count }) => {
                self.csharp(element, next);
                self.out.push('[');
                self.count(count);
                self.out.push(']');
            }
            Some(Shape::ManagedArray { element, rank }) => {
                self.csharp(element, next);
                self.push(&[
                    "[",
                    &if rank == 1 {
                        "*".to_owned()
                    } else {
                        ",".repeat(rank.saturating_sub(1).into())
                    },
                    "]",
                ]);
            }
            Some(Shape::Function {
                returns,
                parameters,
                convention,
                ..
            }) => {
                self.out.push_str(if convention == Convention::Default {
                    "delegate*<"
                } else {
                    "delegate* unmanaged<"
                });
                let separator = if parameters.len() > 0 { ", " } else { "" };
                self.list(parameters, false, |speller, ty| speller.csharp(ty, next));
                self.out.push_str(separator);
                self.csharp(returns, next);
                self.out.push('>');
            }
            Some(Shape::Instance { generic, arguments }) => {
                self.csharp(generic, next);
                self.out.push('<');
                self.list(arguments, false, |speller, ty| speller.csharp(ty, next));
                self.out.push('>');
            }
            other => self.leaf(other),
        }
    }
}

fn convention(function: &Shape<'_>) -> &'static str {
    match function {
        Shape::Function {
            convention: Convention::Stdcall,
            ..
        } => "__stdcall ",
        Shape::Function {
            convention: Convention::Fastcall,
            ..
        } => "__fastcall ",
        Shape::Function {
            convention: Convention::Vectorcall,
            ..
        } => "__vectorcall ",
        _ => "",
    }
}
