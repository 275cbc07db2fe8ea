//! The names that rustc gives types for Windows debuggers, written as Rust again.
//!
//! Those debuggers parse names as C++, so rustc disguises what C++ lacks as templates: `&[u8]` is `ref$<slice2$<u8> >`.

use std::borrow::Cow;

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
    let (mut out, mut open) = (String::new(), Vec::new());
    for piece in name.split_inclusive(['<', '>', ',', '(', ')']) {
        let (word, mark) = piece.split_at(piece.trim_end_matches(['<', '>', ',', '(', ')']).len());
        let disguise = DISGUISES.iter().find(|(template, _)| mark == "<" && *template == word.trim_start());
        out.push_str(match word.trim_matches(' ') {
            _ if disguise.is_some() => "",
            "str$" => "str",
            "never$" => "!",
            trimmed if mark != "(" => trimmed,
            _ => word,
        });
        if matches!(mark, "<" | "(") {
            let marks = disguise.map_or(if mark == "<" { GENERIC } else { PARAMETERS }, |&(_, marks)| marks);
            out.push_str(marks[0]);
            open.push((marks, false));
        } else if mark == "," {
            out.push_str(open.last().map_or(GENERIC, |&(marks, _)| marks)[1]);
            open.last_mut().into_iter().for_each(|(_, has_comma)| *has_comma = true);
        } else if !mark.is_empty() {
            let (marks, has_comma) = open.pop().unwrap_or((["", "", mark], true));
            // A tuple of one keeps its comma.
            out.push_str(if mark == ">" && marks == PARAMETERS && !has_comma && !out.ends_with('(') {
                ","
            } else {
                ""
            });
            out.push_str(marks[2]);
        }
    }
    out.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn disguises_come_off_at_any_depth() {
        let names = [
            ("enum2$<core::option::Option<ref$<str$> > >", "core::option::Option<&str>"),
            ("enum2$<a::E<never$> >::Some", "a::E<!>::Some"),
            ("tuple$<array$<u8,4>,ref_mut$<slice2$<tuple$<> > > >", "([u8; 4], &mut [()])"),
            ("tuple$<tuple$<u8> >", "((u8,),)"),
            ("ptr_mut$<dyn$<a::Any,a::Send> >", "*mut dyn a::Any + a::Send"),
            ("a::W<u8 (*)(ref$<u8>,u16)>", "a::W<u8 (*)(&u8, u16)>"),
            ("a::f::closure_env$0<u8>", "a::f::closure_env$0<u8>"),
            ("std::vector<int,A<int> >", "std::vector<int,A<int> >"),
        ];
        for (recorded, source) in names {
            assert_eq!(as_source(recorded), source);
        }
    }
}
