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

const INTEGER_WORDS: [&str; 8] = [
    "unsigned", "signed", "long", "short", "int", "char", "__int64", "__int128",
];

/// `Box<const long unsigned int, (short)3 >` as `Box<unsigned long const,3>`.
pub(crate) fn canonical(name: Cow<'_, str>, detail: Detail) -> Cow<'_, str> {
    if !name.contains([' ', '<', '('])
        && !name.contains("__")
        && !matches!(&*name, "_Bool" | "unsigned")
    {
        return name;
    }
    let mut writer = NameWriter {
        is_portable: detail == Detail::Portable,
        out: String::with_capacity(name.len()),
        ..NameWriter::default()
    };
    let mut rest = &*name;
    while let Some((token, after)) = split_token(rest) {
        rest = writer.write(token, after);
    }
    writer.end_specifiers();
    writer.out.into()
}

#[derive(Default)]
struct NameWriter<'a> {
    is_portable: bool,
    out: String,
    /// The words of an integer type, which may come in any order.
    integer: Vec<&'a str>,
    /// Whether `const` and `volatile` wait to be written after the type that they qualify.
    qualifiers: [bool; 2],
    /// Those of the types whose arguments are being written.
    outer_qualifiers: Vec<[bool; 2]>,
    /// Where each open parenthesis is in `out`.
    parentheses: Vec<usize>,
}

impl<'a> NameWriter<'a> {
    /// Writes `token`, and returns what is left of `rest`, the text after it.
    fn write(&mut self, token: &'a str, rest: &'a str) -> &'a str {
        match token {
            "const" => self.qualifiers[0] = !self.is_portable,
            "volatile" => self.qualifiers[1] = !self.is_portable,
            "struct" | "class" | "union" | "enum" | "__cdecl" | "__ptr64" => {}
            "__1" | "__cxx11" | "__ndk1" if self.is_portable => {
                return rest.trim_start_matches(':');
            }
            "decltype" if rest.starts_with("(nullptr)") => {
                self.word("std::nullptr_t");
                return &rest["(nullptr)".len()..];
            }
            "L" | "u" | "U" | "u8" if rest.starts_with('\'') && self.is_at_argument() => {}
            "'" if self.is_at_argument() => return self.character(rest),
            "<" => {
                self.word(token);
                self.outer_qualifiers
                    .push(std::mem::take(&mut self.qualifiers));
            }
            ">" => {
                self.mark(token);
                self.qualifiers = self.outer_qualifiers.pop().unwrap_or_default();
            }
            "(" => {
                self.mark(token);
                self.parentheses.push(self.out.len() - 1);
            }
            ")" => self.close_parenthesis(rest),
            "*" | "&" | "[" | "," => self.mark(token),
            _ if INTEGER_WORDS.contains(&token) => self.integer.push(token),
            _ => self.word(respelled(token)),
        }
        rest
    }

    fn is_at_argument(&self) -> bool {
        self.integer.is_empty() && self.out.ends_with(['<', ','])
    }

    fn word(&mut self, word: &str) {
        push_integer(&mut self.out, &mut self.integer, self.is_portable);
        push_word(&mut self.out, word);
    }

    fn mark(&mut self, mark: &str) {
        self.end_specifiers();
        self.out.push_str(mark);
    }

    fn end_specifiers(&mut self) {
        self.word("");
        let [is_const, is_volatile] = std::mem::take(&mut self.qualifiers);
        if is_const {
            self.word("const");
        }
        if is_volatile {
            self.word("volatile");
        }
    }

    /// Drops the cast before a value, the parentheses around an address, and the `void` that stands for no parameter.
    fn close_parenthesis(&mut self, rest: &str) {
        self.end_specifiers();
        let start = self.parentheses.pop().unwrap_or(self.out.len());
        let (before, inside) = self.out.split_at(start);
        let is_argument = before.ends_with(['<', ',']);
        if is_argument && rest.starts_with(|c: char| c.is_ascii_digit() || c == '-' || c == '\'') {
            self.out.truncate(start);
        } else if is_argument && inside.starts_with("(&") && self.parentheses.is_empty() {
            self.out.remove(start);
        } else {
            if inside == "(void" {
                self.out.truncate(start + 1);
            }
            self.out.push(')');
        }
    }

    /// Writes the number of the character whose literal goes on in `rest`, and returns what follows that.
    fn character(&mut self, rest: &'a str) -> &'a str {
        let Some((number, after)) = split_character(rest) else {
            self.out.push('\'');
            return rest;
        };
        self.word(&number.to_string());
        after
    }
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The first word or single mark, and the text after it.
fn split_token(text: &str) -> Option<(&str, &str)> {
    let text = text.trim_start();
    let first = text.chars().next()?;
    let length = if is_word(first) {
        text.find(|c| !is_word(c)).unwrap_or(text.len())
    } else {
        first.len_utf8()
    };
    Some(text.split_at(length))
}

/// The value of a character literal that lacks its first quote, and the text after its second.
fn split_character(text: &str) -> Option<(u32, &str)> {
    let Some(escaped) = text.strip_prefix('\\') else {
        let plain = text.chars().next()?;
        return Some((plain.into(), text[plain.len_utf8()..].strip_prefix('\'')?));
    };
    if let Some(after) = escaped.strip_prefix("''") {
        return Some(('\''.into(), after));
    }
    let (escape, after) = escaped.split_once('\'')?;
    let number = match escape.as_bytes() {
        [b'x' | b'u' | b'U', _, ..] => u32::from_str_radix(&escape[1..], 16).ok()?,
        // GCC extends the sign of a negative `char`.
        [b'0'..=b'7', ..] => u32::from_str_radix(escape, 8).ok()? & 0xff,
        &[letter] => match b"abtnvfr".iter().position(|&known| known == letter) {
            Some(position) => 7 + position as u32,
            None => letter.into(),
        },
        _ => return None,
    };
    Some((number, after))
}

fn respelled(token: &str) -> &str {
    match token {
        "_Bool" => "bool",
        "__complex__" => "_Complex",
        "true" => "1",
        "false" | "nullptr" => "0",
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
        0 if count("__int128") > 0 => "__int128",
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
            [
                "A<B<int> const *,1>",
                "A<const B<int> *, true>",
                "A<B<int> const*, true>",
            ],
            ["A<3,-1>", "A<(short)3, (Color)-1>", "A<3, (Color)-1>"],
            [
                "A<97,10,1>",
                r"A<'a', '\n', (unsigned char)'\x01'>",
                r"A<'a', '\012', 1>",
            ],
            ["A<&x,0>", "A<&x, nullptr>", "A<(& x), 0>"],
            ["A<void __cdecl(void)>", "A<void ()>", "A<void()>"],
        ] {
            let [msvc, clang, gcc] = names.map(|name| canonical(name.into(), Detail::Exact));
            assert_eq!((&msvc, &msvc), (&clang, &gcc));
        }
    }

    #[test]
    fn only_a_portable_name_loses_what_systems_differ_in() {
        for names in [
            ["Box<__int64>", "Box<long int>"],
            ["Box<char const *>", "Box<char*>"],
            ["std::list<int>", "std::__cxx11::list<int>"],
        ] {
            let spelled = |detail| names.map(|name| canonical(name.into(), detail));
            assert_eq!(spelled(Detail::Portable)[0], spelled(Detail::Portable)[1]);
            assert_ne!(spelled(Detail::Exact)[0], spelled(Detail::Exact)[1]);
        }
    }
}
