//! Makes identifiers of any text.

use std::borrow::Cow;

use crate::limits;
use crate::names::stable;

/// `name` in ASCII letters, digits and underscores: `ns::Box<int *>` is `ns_Box_int_ptr`.
pub(crate) fn identifier(name: &str) -> Cow<'_, str> {
    let mut name = stable::property(name).unwrap_or(name);
    // Compilers keep the names that start with two underscores for themselves.
    while name.starts_with("__") {
        name = &name[1..];
    }
    let starts_well = name != "_" && name.starts_with(|first: char| !first.is_ascii_digit());
    if starts_well
        && name.len() <= limits::IDENTIFIER_LENGTH
        && name.bytes().map(char::from).all(is_legal)
    {
        return name.into();
    }
    let clean = words_of(name);
    match clean.as_bytes() {
        [] | [b'_'] => "unnamed".into(),
        [b'0'..=b'9', ..] => format!("_{clean}").into(),
        _ => clean.into(),
    }
}

fn is_legal(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

/// The words of `name`, with underscores between them.
fn words_of(name: &str) -> String {
    let mut clean = String::with_capacity(name.len().min(limits::IDENTIFIER_LENGTH));
    let mut is_after_word = false;
    for character in name.chars() {
        if clean.len() >= limits::IDENTIFIER_LENGTH {
            break;
        }
        if is_legal(character) {
            if is_after_word && character != '_' {
                end_word(&mut clean);
            }
            if character != '_' || clean != "_" {
                clean.push(character);
            }
        } else if let Some(word) = spelled_out(character) {
            end_word(&mut clean);
            clean.push_str(&word);
        }
        is_after_word = !is_legal(character);
    }
    clean
}

fn end_word(text: &mut String) {
    if !text.is_empty() && !text.ends_with('_') {
        text.push('_');
    }
}

/// A word for a character that tells names apart, and that no identifier may have.
fn spelled_out(character: char) -> Option<Cow<'static, str>> {
    match character {
        '*' => Some("ptr".into()),
        '&' => Some("ref".into()),
        _ if character.is_alphanumeric() => Some(format!("u{:x}", u32::from(character)).into()),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::identifier;

    #[test]
    fn any_text_becomes_an_identifier() {
        for (name, expected) in [
            ("_LIST_ENTRY", "_LIST_ENTRY"),
            (
                "std::pair<const char *,int &>",
                "std_pair_const_char_ptr_int_ref",
            ),
            ("Ns.Outer`1+Inner", "Ns_Outer_1_Inner"),
            ("<Count>k__BackingField", "Count"),
            ("__LINE__", "_LINE__"),
            ("_<_x", "_x"),
            ("Größe", "Gr_uf6_udf_e"),
            ("3d", "_3d"),
            ("", "unnamed"),
            ("___", "unnamed"),
            ("\n\x1b", "unnamed"),
        ] {
            assert_eq!(identifier(name), expected);
        }
    }
}
