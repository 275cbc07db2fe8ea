//! The arguments of a template or a generic type, read from its name.

use super::defaults::without_defaults;
use super::scopes::short_name;

/// The arguments in the list that `name` ends with, as they are written.
pub(crate) fn written_arguments(name: &str) -> impl Iterator<Item = &str> {
    let list = short_name(name)
        .split_once('<')
        .and_then(|(_, rest)| rest.strip_suffix('>'));
    let mut depth = 0i32;
    let at_top = move |c: char| {
        depth += i32::from(matches!(c, '<' | '(')) - i32::from(matches!(c, '>' | ')'));
        c == ',' && depth == 0
    };
    list.unwrap_or_default().split(at_top).map(str::trim)
}

/// The types named in the argument list that `name` ends with, without qualifiers and pointer marks.
pub(crate) fn template_arguments(name: &str) -> impl Iterator<Item = &str> {
    written_arguments(name).map(|mut argument| {
        loop {
            let bare = argument
                .trim_end_matches(['*', '&', ' '])
                .trim_end_matches(" const")
                .trim_end_matches(" volatile");
            let bare = bare
                .trim_start()
                .trim_start_matches("const ")
                .trim_start_matches("enum ");
            if bare.len() == argument.len() {
                return bare;
            }
            argument = bare;
        }
    })
}

/// `a::b<c<d> >::e` as `a::b::e`. Brackets that follow no name stay, as those of `<unnamed-tag>` do.
pub(crate) fn without_arguments(name: &str) -> String {
    let (mut out, mut depth) = (String::new(), 0usize);
    for c in name.replace("->", "").chars() {
        match c {
            '<' if depth > 0
                || out.ends_with(|c: char| c.is_alphanumeric() || "_$}".contains(c)) =>
            {
                depth += 1
            }
            '>' if depth > 0 => depth -= 1,
            _ if depth > 0 => {}
            _ => out.push(c),
        }
    }
    out
}

/// `text` with its standard containers as the source would write them: `std::map<int, std::string>`.
pub(crate) fn abbreviated(text: &str) -> String {
    without_defaults(text).replace(" >", ">")
}

/// `Dictionary<TKey,TValue>.Entry` or `Dictionary<,>.Entry` as ``Dictionary`2.Entry``. It is `None` for a name that
/// has no arguments, or one that is not written as parameters usually are.
pub(super) fn generic_name(name: &str) -> Option<String> {
    let is_parameter = |argument: &str| match argument.as_bytes() {
        [] | [b'E' | b'K' | b'N' | b'U' | b'V'] | [b'T', b'A'..=b'Z', b'a'..=b'z', ..] => true,
        [b'T', digits @ ..] => digits.iter().all(u8::is_ascii_digit),
        _ => false,
    };
    let (first, rest) = name.split_once('<')?;
    rest.split('<').try_fold(first.to_owned(), |out, piece| {
        let (arguments, after) = piece.split_once('>')?;
        arguments
            .split(',')
            .all(is_parameter)
            .then(|| format!("{out}`{}{after}", arguments.split(',').count()))
    })
}

#[cfg(test)]
mod tests {
    use super::template_arguments;

    #[test]
    fn template_arguments_split_at_the_top_level_only() {
        let found: Vec<_> =
            template_arguments("std::map<geo::Key const *,std::pair<A,B> >").collect();
        assert_eq!(found, ["geo::Key", "std::pair<A,B>"]);
        assert!(template_arguments("std::vector<A>::iterator").all(str::is_empty));
    }
}
