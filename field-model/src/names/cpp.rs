//! One spelling for the C and C++ names that MSVC, clang and GCC each write in their own way.

use std::borrow::Cow;

/// How much of a name's detail is kept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Detail {
    /// All that tells two types of one program apart.
    Exact,
    /// What two systems agree on. `int64_t` is `long` on one and `long long` on another, so these count as one, and
    /// qualifiers and the inline namespaces of standard libraries are dropped.
    Portable,
}

const INTEGER_WORDS: [&str; 7] = [
    "unsigned", "signed", "long", "short", "int", "char", "__int64",
];

/// `Box<long unsigned int, 3UL >` as `Box<unsigned long,3>`.
pub(crate) fn canonical(name: Cow<'_, str>, detail: Detail) -> Cow<'_, str> {
    if !name.contains([' ', '<']) && !name.contains("__") && !matches!(&*name, "_Bool" | "unsigned")
    {
        return name;
    }
    let portable = detail == Detail::Portable;
    let (mut out, mut integer) = (String::with_capacity(name.len()), Vec::new());
    let mut tokens = tokens(&name).peekable();
    while let Some(token) = tokens.next() {
        match token {
            _ if INTEGER_WORDS.contains(&token) => integer.push(token),
            "const" | "volatile" | "struct" | "class" | "union" | "enum" if portable => {}
            "__1" | "__cxx11" | "__ndk1" if portable => while tokens.next_if_eq(&":").is_some() {},
            _ => {
                push_integer(&mut out, &mut integer, portable);
                push_word(&mut out, respelled(token, portable));
            }
        }
    }
    push_integer(&mut out, &mut integer, portable);
    out.into()
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// Words and single marks, without blanks.
fn tokens(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        text = text.trim_start();
        let first = text.chars().next()?;
        let length = if is_word(first) {
            text.find(|c| !is_word(c)).unwrap_or(text.len())
        } else {
            first.len_utf8()
        };
        let token;
        (token, text) = text.split_at(length);
        Some(token)
    })
}

fn respelled(token: &str, portable: bool) -> &str {
    match token {
        "_Bool" => "bool",
        "true" if portable => "1",
        "false" if portable => "0",
        _ if token.starts_with(|c: char| c.is_ascii_digit()) => {
            token.trim_end_matches(['u', 'U', 'l', 'L'])
        }
        _ => token,
    }
}

fn push_word(out: &mut String, word: &str) {
    if out.ends_with(is_word) && word.starts_with(is_word) {
        out.push(' ');
    }
    out.push_str(word);
}

/// Writes the integer type that `words` name in any order, and clears them.
fn push_integer(out: &mut String, words: &mut Vec<&str>, portable: bool) {
    if words.is_empty() {
        return;
    }
    let count = |word| words.iter().filter(|&&other| other == word).count();
    if count("unsigned") > 0 {
        push_word(out, "unsigned");
    }
    let size = match count("long") + 2 * count("__int64") {
        0 if count("char") > 0 && count("signed") > 0 => "signed char",
        0 if count("char") > 0 => "char",
        0 if count("short") > 0 => "short",
        0 => "int",
        longs if longs == 1 || portable => "long",
        _ => "long long",
    };
    push_word(out, size);
    words.clear();
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_compilers_spell_one_type_alike() {
        for names in [
            [
                "unsigned __int64",
                "unsigned long long",
                "long long unsigned int",
            ],
            ["A<B<short>,3>", "A<B<short>, 3UL>", "A<B<short int>, 3>"],
            ["A<B<char *> >", "A<B<char *>>", "A<B<char*> >"],
        ] {
            let [msvc, clang, gcc] = names.map(|name| canonical(name.into(), Detail::Exact));
            assert_eq!((&msvc, &msvc), (&clang, &gcc));
        }
    }

    #[test]
    fn only_a_portable_name_loses_what_systems_differ_in() {
        for names in [
            ["Box<__int64>", "Box<long int>"],
            ["Box<char const *,1>", "Box<const char*, true>"],
            ["std::list<int>", "std::__cxx11::list<int>"],
        ] {
            let spelled = |detail| names.map(|name| canonical(name.into(), detail));
            assert_eq!(spelled(Detail::Portable)[0], spelled(Detail::Portable)[1]);
            assert_ne!(spelled(Detail::Exact)[0], spelled(Detail::Exact)[1]);
        }
    }
}
