//! The ways in which bindings respell native names.

use super::padding::is_padding_name;
use super::query::short_name;
use super::stable::written;
use crate::graph::Member;

/// `_FOO`, `tagFOO` and `foo_t` without what C's habits added.
pub(crate) fn stem(name: &str) -> &str {
    let bare = name.trim_start_matches('_');
    let untagged = bare
        .strip_prefix("tag")
        .filter(|rest| rest.starts_with(|c: char| c == '_' || c.is_uppercase()));
    let bare = untagged.map_or(bare, |rest| rest.trim_start_matches('_'));
    let bare = ["_t", "_s", "_e", "_tag"]
        .iter()
        .find_map(|suffix| bare.strip_suffix(suffix))
        .unwrap_or(bare);
    if bare.is_empty() { name } else { bare }
}

/// The same for `player_id` and `PlayerId`.
pub(crate) fn folded(name: &str) -> String {
    name.chars()
        .filter(|&c| c != '_')
        .flat_map(char::to_lowercase)
        .collect()
}

/// The words of `HTTPServer2` or `http_server_2`, in lower case.
pub(crate) fn words(name: &str) -> Vec<String> {
    let letters: Vec<char> = name.chars().collect();
    let mut words = vec![String::new()];
    for (position, &here) in letters.iter().enumerate() {
        let before = letters[position.saturating_sub(1)];
        let ends_acronym = letters
            .get(position + 1)
            .is_some_and(|next| next.is_lowercase());
        if here == '_'
            || here.is_ascii_digit() != before.is_ascii_digit()
            || here.is_uppercase() && (before.is_lowercase() || ends_acronym)
        {
            words.push(String::new());
        }
        if let Some(word) = words.last_mut().filter(|_| here != '_') {
            word.extend(here.to_lowercase());
        }
    }
    words.retain(|word| !word.is_empty());
    words
}

/// What two members share if they are named alike.
pub(crate) fn member_key(member: Member<'_>) -> String {
    let name = written(member);
    folded(if member.kind().is_base() {
        stem(short_name(&name))
    } else {
        name.strip_prefix("m_").unwrap_or(&name)
    })
}

/// Whether a field's name says that it only fills bytes. Bindings also write `_` and `_0` for that.
pub(crate) fn is_filler(name: &str) -> bool {
    is_padding_name(name) || !name.contains(char::is_alphabetic)
}

/// The last scopes of a name, and the name itself first: `c`, `b`, `a` for `a::b::c` and `a.b+c`.
pub(crate) fn segments(mut name: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let short = Some(short_name(name)).filter(|short| !short.is_empty())?;
        name = name[..name.len() - short.len()].trim_end_matches([':', '.', '+']);
        Some(short)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stem_loses_only_what_c_adds() {
        let stems = ["_FOO", "tagFOO", "_tag_FOO", "foo_t", "tagline", "_", "Tag"].map(stem);
        assert_eq!(stems, ["FOO", "FOO", "FOO", "foo", "tagline", "_", "Tag"]);
    }

    #[test]
    fn words_are_the_same_in_each_style() {
        for name in [
            "HTTPServer2",
            "_http_server_2",
            "HttpServer2",
            "HTTP_SERVER2",
        ] {
            assert_eq!(words(name), ["http", "server", "2"]);
        }
    }

    #[test]
    fn segments_run_from_the_inside_out() {
        assert_eq!(
            segments("a::b<x::y>::c").collect::<Vec<_>>(),
            ["c", "b<x::y>", "a"]
        );
        assert_eq!(segments("A.B+C").collect::<Vec<_>>(), ["C", "B", "A"]);
    }
}
