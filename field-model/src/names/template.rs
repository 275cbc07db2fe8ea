//! The arguments of a C++ template, read from its name.

use super::query::short_name;

/// The types named in the argument list that `name` ends with, without qualifiers and pointer marks.
pub(crate) fn template_arguments(name: &str) -> impl Iterator<Item = &str> {
    let list = short_name(name).split_once('<').and_then(|(_, rest)| rest.strip_suffix('>'));
    let mut depth = 0i32;
    let at_top = move |c: char| {
        depth += i32::from(matches!(c, '<' | '(')) - i32::from(matches!(c, '>' | ')'));
        c == ',' && depth == 0
    };
    list.unwrap_or_default().split(at_top).map(|mut argument| {
        loop {
            let bare =
                argument.trim_end_matches(['*', '&', ' ']).trim_end_matches(" const").trim_end_matches(" volatile");
            let bare = bare.trim_start().trim_start_matches("const ").trim_start_matches("enum ");
            if bare.len() == argument.len() {
                return bare;
            }
            argument = bare;
        }
    })
}

#[cfg(test)]
mod tests {
    use super::template_arguments;

    #[test]
    fn template_arguments_split_at_the_top_level_only() {
        let found: Vec<_> = template_arguments("std::map<geo::Key const *,std::pair<A,B> >").collect();
        assert_eq!(found, ["geo::Key", "std::pair<A,B>"]);
        assert!(template_arguments("std::vector<A>::iterator").all(str::is_empty));
    }
}
