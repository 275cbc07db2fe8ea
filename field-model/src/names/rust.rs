//! The names that rustc gives types for Windows debuggers, written as Rust again.
//!
//! Those debuggers parse names as C++, so rustc disguises what C++ lacks as templates: `&[u8]` is `ref$<slice2$<u8> >`.

use std::borrow::Cow;

use super::template::written_arguments;
use crate::graph::{Definition, Language, TypeFlags};

/// How the name of an enum with data starts, and so those of its variants.
pub(crate) const ENUM_PREFIX: &str = "enum2$<";

/// Whether it names an enum with data, or a type inside one, such as a variant.
pub(crate) fn is_in_enum(name: &str) -> bool {
    name.starts_with(ENUM_PREFIX)
}

/// Each disguise, with what stands before, between and after its arguments in Rust.
const DISGUISES: [(&str, [&str; 3]); 9] = [
    ("enum2$", ["", ", ", ""]),
    ("ref$", ["&", ", ", ""]),
    ("ref_mut$", ["&mut ", ", ", ""]),
    ("ptr_const$", ["*const ", ", ", ""]),
    ("ptr_mut$", ["*mut ", ", ", ""]),
    ("slice2$", ["[", ", ", "]"]),
    ("array$", ["[", "; ", "]"]),
    ("tuple$", ["(", ", ", ")"]),
    ("dyn$", ["dyn ", " + ", ""]),
];
const GENERIC: [&str; 3] = ["<", ", ", ">"];
const PARAMETERS: [&str; 3] = ["(", ", ", ")"];

/// `enum2$<core::option::Option<ref$<str$> > >` as `core::option::Option<&str>`. A name without `$` stays as it is.
pub(crate) fn as_source(name: &str) -> Cow<'_, str> {
    if !name.contains('$') {
        return name.into();
    }
    let (mut out, mut open) = (String::with_capacity(name.len()), Vec::new());
    let mut rest = name;
    while !rest.is_empty() {
        let end = rest
            .bytes()
            .position(|byte| matches!(byte, b'<' | b'>' | b',' | b'(' | b')'));
        let (word, mark) = end.map_or((rest, ""), |end| (&rest[..end], &rest[end..=end]));
        rest = &rest[word.len() + mark.len()..];
        let template = (mark == "<" && word.ends_with('$')).then(|| word.trim_start());
        let disguise = template.and_then(|template| DISGUISES.iter().find(|it| it.0 == template));
        out.push_str(match word.trim_matches(' ') {
            _ if disguise.is_some() => "",
            "str$" => "str",
            "never$" => "!",
            trimmed if mark != "(" => trimmed,
            _ => word,
        });
        if matches!(mark, "<" | "(") {
            let marks = disguise.map_or(
                if mark == "<" { GENERIC } else { PARAMETERS },
                |&(_, marks)| marks,
            );
            out.push_str(marks[0]);
            open.push((marks, false));
        } else if mark == "," {
            out.push_str(open.last().map_or(GENERIC, |&(marks, _)| marks)[1]);
            open.last_mut()
                .into_iter()
                .for_each(|(_, has_comma)| *has_comma = true);
        } else if !mark.is_empty() {
            let (marks, has_comma) = open.pop().unwrap_or((["", "", mark], true));
            // A tuple of one keeps its comma.
            out.push_str(
                if mark == ">" && marks == PARAMETERS && !has_comma && !out.ends_with('(') {
                    ","
                } else {
                    ""
                },
            );
            out.push_str(marks[2]);
        }
    }
    out.into()
}

/// The name of the type that the vtable called `name` is for: `<T as Trait>::{vtable}`, or `impl$<T, Trait>::vtable$`.
pub(crate) fn vtable_owner(name: &str) -> Option<&str> {
    if let Some(implementation) = name.strip_suffix("::vtable$") {
        return written_arguments(implementation).next();
    }
    let inside = name.strip_prefix('<')?.strip_suffix(">::{vtable}")?;
    Some(inside.split_once(" as ")?.0)
}

/// If `name` is that of a variable that `thread_local!` declares, the name that the source gave the macro.
pub(crate) fn thread_local_key(name: &str) -> Option<&str> {
    let (key, inside) = name
        .rsplit_once("::{constant#0}::")
        .or_else(|| name.rsplit_once("::constant$0::"))?;
    inside.ends_with("VAL").then_some(key)
}

/// If `name` is that of a pointer, a reference or a `Box`, the name of its target.
pub(crate) fn pointee_name(name: &str) -> Option<&str> {
    let templates = [
        "ref$<",
        "ref_mut$<",
        "ptr_const$<",
        "ptr_mut$<",
        "alloc::boxed::Box<",
    ];
    let prefixes = ["&mut ", "&", "*const ", "*mut "];
    let target = if templates.iter().any(|template| name.starts_with(template)) {
        written_arguments(name).next()?
    } else {
        prefixes
            .iter()
            .find_map(|prefix| name.strip_prefix(prefix))?
    };
    Some(target)
}

/// What rustc calls the state of a future, and the words that stand for it in a [`source_name`].
const FUTURES: [(&str, &str); 3] = [
    ("async_fn_env", "async fn"),
    ("async_block_env", "async block"),
    ("async_closure_env", "async closure"),
];

/// Whether [`source_name`] may differ from `name`.
pub(crate) fn may_be_disguised(name: &str) -> bool {
    has_disguise_mark(name.as_bytes())
}

pub(crate) fn has_disguise_mark(name: &[u8]) -> bool {
    memchr::memchr2(b'$', b'#', name).is_some()
}

/// As [`as_source`], with the same words for a future in every format. `enum2$<app::serve::async_fn_env$0>` from a PDB
/// and `app::serve::{async_fn_env#0}` from DWARF are both `app::serve::{async fn}`.
pub(crate) fn source_name(name: &str) -> Cow<'_, str> {
    let name = as_source(name);
    if !name.contains("async_") {
        return name;
    }
    let (mut out, mut rest) = (String::new(), &*name);
    while let Some(at) = rest.find("::") {
        out.push_str(&rest[..at + 2]);
        rest = &rest[at + 2..];
        if let Some((words, number, after)) = future_at(rest) {
            out += &if number == "0" {
                format!("{{{words}}}")
            } else {
                format!("{{{words}#{number}}}")
            };
            rest = after;
        }
    }
    (out + rest).into()
}

/// If `text` starts with the name of a future's state: the words for it, its number, and the rest of `text`.
fn future_at(text: &str) -> Option<(&'static str, &str, &str)> {
    let (open, mark, close) = if text.starts_with('{') {
        ("{", '#', "}")
    } else {
        ("", '$', "")
    };
    FUTURES.iter().find_map(|&(recorded, words)| {
        let rest = text
            .strip_prefix(open)?
            .strip_prefix(recorded)?
            .strip_prefix(mark)?;
        let (number, rest) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
        Some((words, number, rest.strip_prefix(close)?))
    })
}

/// For the [`source_name`] of a future: the path of the function that it is in, and what follows `::{async `.
fn split_future(source_name: &str) -> Option<(&str, &str)> {
    let last = last_segment(source_name);
    Some((
        source_name[..source_name.len() - last.len()].strip_suffix("::")?,
        last.strip_prefix("{async ")?,
    ))
}

/// For the [`source_name`] of the future of an `async fn`, the path of that function.
pub(crate) fn async_function(source_name: &str) -> Option<&str> {
    split_future(source_name)
        .filter(|(_, rest)| rest.starts_with("fn"))
        .map(|(function, _)| function)
}

/// What follows the last `::` that is outside all brackets.
fn last_segment(name: &str) -> &str {
    let (bytes, mut depth) = (name.as_bytes(), 0usize);
    for at in (1..bytes.len()).rev() {
        match (bytes[at - 1], bytes[at]) {
            (b'-', b'>') => {}
            (_, b'>' | b')' | b']') => depth += 1,
            (_, b'<' | b'(' | b'[') => depth = depth.saturating_sub(1),
            (b':', b':') if depth == 0 => return &name[at + 1..],
            _ => {}
        }
    }
    name
}

impl<'g> Definition<'g> {
    /// Its full name as its language writes it. Only a Rust type's differs from [`name`](Self::name):
    /// `enum2$<app::Message>` is `app::Message`, and the future of `app::serve` is `app::serve::{async fn}`.
    pub fn source_name(self) -> Cow<'g, str> {
        let name = self.name();
        let is_disguised = self.language() == Language::Rust && may_be_disguised(&name);
        if is_disguised {
            source_name(&name).into_owned().into()
        } else {
            name
        }
    }

    /// Whether it is the state of a Rust `async` function, block or closure.
    pub fn is_future(self) -> bool {
        let name = self.name();
        self.language() == Language::Rust
            && (name.starts_with(ENUM_PREFIX)
                || name.contains("::{async_") && !name.starts_with(['&', '*']))
            && split_future(&source_name(&name)).is_some()
    }

    /// Whether rustc made it only to describe something else to debuggers: a variant of an enum, a state of a future,
    /// a wrapper around one of those, or a vtable. No Rust source can name such a type.
    pub fn is_debugger_helper(self) -> bool {
        let name = self.name();
        name.starts_with(ENUM_PREFIX) && last_segment(&name).len() < name.len()
            || self.language() == Language::Rust
                && (self.flags().contains(TypeFlags::NESTED)
                    || name.ends_with("::vtable_type$")
                    || name.ends_with("::{vtable_type}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn disguises_come_off_at_any_depth() {
        let names = [
            (
                "enum2$<core::option::Option<ref$<str$> > >",
                "core::option::Option<&str>",
            ),
            ("enum2$<a::E<never$> >::Some", "a::E<!>::Some"),
            (
                "tuple$<array$<u8,4>,ref_mut$<slice2$<tuple$<> > > >",
                "([u8; 4], &mut [()])",
            ),
            ("tuple$<tuple$<u8> >", "((u8,),)"),
            (
                "ptr_mut$<dyn$<a::Any,a::Send> >",
                "*mut dyn a::Any + a::Send",
            ),
            ("a::W<u8 (*)(ref$<u8>,u16)>", "a::W<u8 (*)(&u8, u16)>"),
            ("a::f::closure_env$0<u8>", "a::f::closure_env$0<u8>"),
            ("std::vector<int,A<int> >", "std::vector<int,A<int> >"),
        ];
        for (recorded, source) in names {
            assert_eq!(as_source(recorded), source);
        }
    }

    #[test]
    fn a_future_has_one_name_in_both_formats() {
        for recorded in [
            "enum2$<app::serve::async_fn_env$0<u8> >",
            "app::serve::{async_fn_env#0}<u8>",
        ] {
            assert_eq!(source_name(recorded), "app::serve::{async fn}<u8>");
            assert_eq!(async_function(&source_name(recorded)), Some("app::serve"));
        }
        assert_eq!(
            source_name("Pin<&mut a::f::{async_block_env#1}>"),
            "Pin<&mut a::f::{async block#1}>"
        );
        for other in [
            "Pin<&mut a::f::{async fn}>",
            "a::f::{async fn}::Suspend0",
            "a::f::{async block}",
        ] {
            assert_eq!(async_function(other), None, "{other}");
        }
    }
}
