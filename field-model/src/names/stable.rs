//! The parts of names that compilers make up, and that differ between two builds of one source.

use std::borrow::Cow;

use crate::graph::{Language, Member};
use crate::names::{rust, unnamed};

const UNNAMED: &str = "<unnamed>";
const ANONYMOUS_NAMESPACE: &str = "`anonymous namespace'";

/// A type's name without the counters, hashes and paths that a compiler put in it.
#[derive(Debug)]
pub(crate) struct StableName<'a> {
    pub(crate) text: Cow<'a, str>,
    /// Whether nobody wrote this name, so that it says nothing about which type it is.
    pub(crate) made_up: bool,
}

impl<'a> StableName<'a> {
    pub(crate) fn new(name: Cow<'a, str>, language: Language) -> Self {
        if language == Language::CSharp {
            managed(name)
        } else {
            native(name)
        }
    }

    /// Whether its last part, and no other, is that of an unnamed type.
    pub(crate) fn is_unnamed_in_named_scope(&self) -> bool {
        self.text
            .strip_suffix(UNNAMED)
            .is_some_and(|scope| !scope.contains(UNNAMED))
    }

    /// Whether no code outside one source file can name it.
    pub(crate) fn is_file_local(&self) -> bool {
        self.text.contains(ANONYMOUS_NAMESPACE)
    }
}

/// C# starts each name that it makes with `<`, which no source can.
fn managed(name: Cow<'_, str>) -> StableName<'_> {
    let made_up = name
        .match_indices('<')
        .any(|(at, _)| at == 0 || name[..at].ends_with(['.', '+']));
    StableName {
        text: if made_up {
            name.replace(|c: char| c.is_ascii_digit(), "").into()
        } else {
            name
        },
        made_up,
    }
}

fn native(name: Cow<'_, str>) -> StableName<'_> {
    let mut made_up = is_rust_helper(&name);
    let (mut text, mut copied, mut at) = (String::new(), 0, 0);
    while at < name.len() {
        let starts_word = at == 0 || !is_word(name.as_bytes()[at - 1]);
        match piece(&name.as_bytes()[at..], starts_word) {
            Some((length, stand_in)) => {
                text.extend([&name[copied..at], stand_in]);
                made_up |= stand_in == UNNAMED;
                at += length;
                copied = at;
            }
            None => at += 1,
        }
    }
    StableName {
        text: if copied == 0 {
            name
        } else {
            (text + &name[copied..]).into()
        },
        made_up,
    }
}

/// Closures, futures, vtables, and the wrappers by which rustc describes an enum's variants.
fn is_rust_helper(name: &str) -> bool {
    let is_wrapper = || {
        let suffix = name.rsplit_once(">::Variant").map(|(_, suffix)| suffix);
        suffix.is_some_and(|suffix| suffix == "Names" || suffix.parse::<u32>().is_ok())
    };
    name.contains(['$', '{'])
        && (["_env$", "_env#", "vtable_type$", "{vtable_type}"]
            .iter()
            .any(|mark| name.contains(mark))
            || name.starts_with(rust::ENUM_PREFIX) && is_wrapper())
}

fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

/// The length of the made-up piece that `rest` starts with, and what stands for it.
fn piece(rest: &[u8], starts_word: bool) -> Option<(usize, &'static str)> {
    let any = |prefixes: &[&str]| {
        prefixes
            .iter()
            .find(|prefix| rest.starts_with(prefix.as_bytes()))
            .map(|p| p.len())
    };
    let run = |from: usize, wanted: fn(u8) -> bool| {
        from + rest[from..]
            .iter()
            .take_while(|&&byte| wanted(byte))
            .count()
    };
    // A counter after `prefix` and before `suffix`.
    let counter = |prefix: &str, suffix: &str| {
        let end = run(any(&[prefix])?, |byte| byte.is_ascii_digit());
        (end > prefix.len() && rest[end..].starts_with(suffix.as_bytes()))
            .then_some(end + suffix.len())
    };
    match rest[0] {
        b'<' => any(&["<lambda_", "<lambda("])
            .or(any(&unnamed::PREFIXES))
            .map(|_| (bracketed(rest, b'<', b'>'), UNNAMED)),
        // rustc's `{closure_env#0}` and `{impl#3}`, as DWARF has them.
        b'#' => counter("#", "}").map(|length| (length, "}")),
        b'{' => any(&["{anonymous}"]).map(|length| (length, ANONYMOUS_NAMESPACE)),
        b'(' => any(&["(anonymous namespace)"])
            .map(|length| (length, ANONYMOUS_NAMESPACE))
            .or_else(|| {
                any(&["(lambda at ", "(unnamed ", "(anonymous "])
                    .map(|_| (bracketed(rest, b'(', b')'), UNNAMED))
            }),
        b'`' => any(&["`anonymous-namespace'"])
            .map(|length| (length, ANONYMOUS_NAMESPACE))
            .or_else(|| {
                any(&[
                    "`lambda at ",
                    "`unnamed ",
                    "`anonymous struct at ",
                    "`anonymous union at ",
                ])
                .map(|_| (bracketed(rest, b'`', b'\''), UNNAMED))
            })
            .or_else(|| counter("`", "'::").map(|length| (length, ""))),
        b'?' | b'A' if starts_word => {
            let end = run(any(&["?A0x", "A0x"])?, |byte| byte.is_ascii_hexdigit());
            (end > 8 && rest[end..].starts_with(b"::")).then_some((end, ANONYMOUS_NAMESPACE))
        }
        b'_' if starts_word => any(&unnamed::PREFIXES)
            .map(|length| (run(length, is_word), UNNAMED))
            .or_else(|| counter("__l", "::").map(|length| (length, ""))),
        b'$' => counter("$", "").map(|length| (length, "$")),
        _ => None,
    }
}

/// Up to the bracket that closes the first, or to the end.
fn bracketed(text: &[u8], open: u8, close: u8) -> usize {
    let mut depth = 0usize;
    let closes = |&byte: &u8| {
        depth = depth + usize::from(byte == open) - usize::from(byte == close);
        depth == 0
    };
    text.iter().position(closes).map_or(text.len(), |at| at + 1)
}

/// The C# property that a field of this name stands behind.
pub(crate) fn property(field: &str) -> Option<&str> {
    field.strip_prefix('<')?.strip_suffix(">k__BackingField")
}

/// A member's label, without the wrapping of an auto-property.
pub(crate) fn written<'g>(member: Member<'g>) -> Cow<'g, str> {
    let name = member.label();
    property(&name).map(str::to_owned).map_or(name, Cow::Owned)
}

/// C#'s lambdas, local functions and caches, and the destructor that MSVC lists beside the declared one.
pub(crate) fn is_made_up(member: Member<'_>) -> bool {
    let name = member.name_bytes();
    name.starts_with(b"<") && !name.ends_with(b">k__BackingField") || name == b"__vecDelDtor"
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stable(name: &str, language: Language) -> (String, bool) {
        let name = StableName::new(name.into(), language);
        (name.text.into_owned(), name.made_up)
    }

    #[test]
    fn two_builds_spell_a_native_name_alike() {
        for (first, second, made_up) in [
            ("f::__l2::<lambda_af42a3ee>", "f::__l5::<lambda_1>", true),
            (
                "Call<(lambda at C:\\a (x86)\\é.cpp:3:4)>",
                "Call<`lambda at /b.cpp:9:1'>",
                true,
            ),
            (
                "F<A::`unnamed struct at /a.cpp:6:5'>",
                "F<A::(unnamed struct at b.cpp:7:5)>",
                true,
            ),
            ("A::<unnamed-type-u>", "A::<unnamed-tag>", true),
            ("__unnamed_1c2", "__unnamed", true),
            (
                "app::impl$3::run::closure_env$0",
                "app::impl$4::run::closure_env$2",
                true,
            ),
            ("?A0x1b2c3d4e::Impl", "`anonymous-namespace'::Impl", false),
            ("`f'::`2'::Local", "`f'::`7'::Local", false),
        ] {
            assert_eq!(stable(first, Language::Cpp), stable(second, Language::Cpp));
            assert_eq!(stable(first, Language::Cpp).1, made_up, "{first}");
        }
    }

    #[test]
    fn written_names_are_left_alone() {
        for name in [
            "array<int,3>",
            "my__l2::X",
            "A0x::B",
            "enum2$<a::B>::Variant",
            "vector<lambda>",
            "__list",
        ] {
            assert_eq!(stable(name, Language::Cpp), (name.to_owned(), false));
        }
        assert_eq!(
            stable("A.Pair`2<byte, B2>", Language::CSharp),
            ("A.Pair`2<byte, B2>".to_owned(), false)
        );
    }

    #[test]
    fn closures_and_state_machines_are_made_up() {
        for name in [
            "A.B+<>c__DisplayClass3_0",
            "A.B+<Run>d__7",
            "<PrivateImplementationDetails>+Size=12",
        ] {
            assert!(stable(name, Language::CSharp).1, "{name}");
        }
    }
}
