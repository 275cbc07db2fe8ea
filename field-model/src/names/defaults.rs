//! The names of the standard libraries' templates as the source writes them, without their default arguments.

use std::borrow::Cow;

const INLINE_NAMESPACES: [&str; 4] = [
    "std::__cxx11::",
    "std::__1::",
    "std::__ndk1::",
    "std::__Cr::",
];

/// The instances that have a name of their own.
const ALIASES: [(&str, &str); 4] = [
    ("std::basic_string<char>", "std::string"),
    ("std::basic_string<wchar_t>", "std::wstring"),
    ("std::basic_string_view<char>", "std::string_view"),
    ("std::basic_string_view<wchar_t>", "std::wstring_view"),
];

/// The number of arguments that `template` needs, and the defaults of those that follow. They have no blanks, `$0` and
/// `$1` stand for the first two arguments, and `|` separates spellings.
fn defaults(template: &str) -> Option<(usize, &'static [&'static str])> {
    const ALLOCATOR: &str = "std::allocator<$0>";
    const PAIRS: &str =
        "std::allocator<std::pair<const$0,$1>>|std::allocator<std::pair<$0const,$1>>";
    const TRAITS: &str = "std::char_traits<$0>";
    const LESS: &str = "std::less<$0>";
    const HASH: &str = "std::hash<$0>";
    const EQUAL: &str = "std::equal_to<$0>";
    const GLOBAL: &str = "alloc::alloc::Global";
    const RANDOM: &str = "std::hash::random::RandomState";
    Some(match template.strip_prefix("std::").unwrap_or(template) {
        "alloc::vec::Vec"
        | "alloc::boxed::Box"
        | "alloc::rc::Rc"
        | "alloc::rc::Weak"
        | "alloc::sync::Arc"
        | "alloc::sync::Weak"
        | "alloc::collections::vec_deque::VecDeque"
        | "alloc::collections::linked_list::LinkedList"
        | "alloc::collections::binary_heap::BinaryHeap"
        | "alloc::collections::btree::set::BTreeSet" => (1, &[GLOBAL]),
        "alloc::collections::btree::map::BTreeMap" => (2, &[GLOBAL]),
        _ if !template.starts_with("std::") => return None,
        "collections::hash::set::HashSet" => (1, &[RANDOM, GLOBAL]),
        "collections::hash::map::HashMap" => (2, &[RANDOM, GLOBAL]),
        "vector" | "deque" | "list" | "forward_list" => (1, &[ALLOCATOR]),
        "set" | "multiset" => (1, &[LESS, ALLOCATOR]),
        "map" | "multimap" => (2, &[LESS, PAIRS]),
        "unordered_set" | "unordered_multiset" => (1, &[HASH, EQUAL, ALLOCATOR]),
        "unordered_map" | "unordered_multimap" => (2, &[HASH, EQUAL, PAIRS]),
        "stack" | "queue" => (1, &["std::deque<$0>"]),
        "priority_queue" => (1, &["std::vector<$0>", LESS]),
        "unique_ptr" => (1, &["std::default_delete<$0>"]),
        "basic_string"
        | "basic_stringbuf"
        | "basic_stringstream"
        | "basic_istringstream"
        | "basic_ostringstream" => (1, &[TRAITS, ALLOCATOR]),
        "basic_string_view" | "basic_ios" | "basic_istream" | "basic_ostream"
        | "basic_iostream" | "basic_ifstream" | "basic_ofstream" | "basic_fstream"
        | "basic_streambuf" | "basic_filebuf" => (1, &[TRAITS]),
        _ => return None,
    })
}

/// Whether [`without_defaults`] may change `text`.
pub(crate) fn may_have_defaults(text: &str) -> bool {
    text.contains('<') && (text.contains("std::") || text.contains("alloc::"))
}

/// Whether `typed` may be a name that only [`without_defaults`] gives.
pub(crate) fn may_lack_defaults(typed: &str) -> bool {
    let names_alias = |&(_, alias): &(&str, &str)| typed.contains(alias);
    typed.contains('<') || ALIASES.iter().any(names_alias)
}

/// Whether `code` is the typedef of a name such as `std::string`, which would say nothing without the arguments.
pub(crate) fn declares_alias(code: &str) -> bool {
    let declared = code
        .strip_prefix("typedef ")
        .and_then(|rest| rest.rsplit(' ').next());
    let name = declared.unwrap_or_default().trim_end_matches(';');
    let own = name.rsplit("::").next();
    name.starts_with("std::")
        && ALIASES
            .iter()
            .any(|(_, alias)| alias.strip_prefix("std::") == own)
}

/// `text` with `std::map<int, std::string>` for what the compiler spells out. It names the same types: an argument goes
/// only if it is the last, and is the default for that template and its other arguments.
pub(crate) fn without_defaults(text: &str) -> Cow<'_, str> {
    if !may_have_defaults(text) {
        return text.into();
    }
    changed(text, &drop_defaults(&without_inline_namespaces(text)))
}

/// As [`without_defaults`], for text that compares two builds. An inline namespace stays, as in `std::__cxx11::string`:
/// it names the library's ABI, and may be all that changed.
pub(crate) fn without_default_arguments(text: &str) -> Cow<'_, str> {
    if !may_have_defaults(text) {
        return text.into();
    }
    changed(text, &drop_defaults(text))
}

/// `shorter` with `>>` for `> >`, unless it is `text` itself.
fn changed<'t>(text: &'t str, shorter: &str) -> Cow<'t, str> {
    if shorter == text {
        return text.into();
    }
    shorter.replace(" >", ">").into()
}

fn without_inline_namespaces(text: &str) -> Cow<'_, str> {
    let mut plain = Cow::Borrowed(text);
    for namespace in INLINE_NAMESPACES {
        if plain.contains(namespace) {
            plain = plain.replace(namespace, "std::").into();
        }
    }
    plain
}

fn drop_defaults(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    // For each open bracket, its position in `out`, and those of the commas in it.
    let mut open: Vec<Vec<usize>> = Vec::new();
    for character in text.chars() {
        match character {
            '<' | '(' => open.push(vec![out.len()]),
            ',' => {
                if let Some(marks) = open.last_mut() {
                    marks.push(out.len());
                }
            }
            ')' => drop(open.pop()),
            '>' if !out.ends_with('-') => {
                if let Some(marks) = open.pop() {
                    close_list(&mut out, marks);
                    continue;
                }
            }
            _ => {}
        }
        out.push(character);
    }
    out
}

/// Closes the list of arguments that `out` ends with. `marks` are the positions of its `<` and its commas.
fn close_list(out: &mut String, mut marks: Vec<usize>) {
    let is_in_name = |c: char| c.is_alphanumeric() || c == '_' || c == ':';
    let start = out[..marks[0]].trim_end_matches(is_in_name).len();
    let found = defaults(&without_inline_namespaces(&out[start..marks[0]]));
    let Some((needed, defaults)) = found else {
        out.push('>');
        return;
    };
    marks.push(out.len());
    let mut arguments = Vec::new();
    for ends in marks.windows(2) {
        arguments.push(without_inline_namespaces(&out[ends[0] + 1..ends[1]]).replace(' ', ""));
    }
    while let Some(position) = arguments.len().checked_sub(needed + 1)
        && let Some(default) = defaults.get(position)
        && ends_with_default(&arguments, default)
    {
        arguments.pop();
        out.truncate(marks[arguments.len()]);
    }
    out.push('>');
    let closed = without_inline_namespaces(&out[start..]);
    if let Some((instance, alias)) = ALIASES.iter().find(|(instance, _)| closed == *instance) {
        let scope = "std::".len();
        out.truncate(out.len() - instance[scope..].len());
        out.push_str(&alias[scope..]);
    }
}

/// Whether the last of two or more `arguments` is `default`.
fn ends_with_default(arguments: &[String], default: &str) -> bool {
    default.split('|').any(|spelling| {
        let pieces = spelling.split("$0");
        let pieces = Vec::from_iter(pieces.map(|piece| piece.replace("$1", &arguments[1])));
        arguments.last() == Some(&pieces.join(&arguments[0]))
    })
}

#[cfg(test)]
mod tests {
    use super::{without_default_arguments, without_defaults};

    #[test]
    fn the_strings_of_three_abis_stay_apart_in_a_comparison() {
        for (recorded, shown) in [
            (
                "std::basic_string<char, std::char_traits<char>, std::allocator<char> >",
                "std::string",
            ),
            (
                "std::__cxx11::basic_string<char, std::char_traits<char>, std::allocator<char> >",
                "std::__cxx11::string",
            ),
            (
                "std::__1::basic_string<char, std::__1::char_traits<char>, std::__1::allocator<char> >",
                "std::__1::string",
            ),
        ] {
            assert_eq!(without_default_arguments(recorded), shown);
        }
    }

    #[test]
    fn the_spellings_of_gcc_msvc_and_rustc_lose_their_defaults() {
        let gcc = "std::__cxx11::basic_string<char, std::char_traits<char>, std::allocator<char> >";
        let map = format!(
            "std::map<{gcc}, int, std::less<{gcc} >, std::allocator<std::pair<const {gcc}, int> > > m;"
        );
        for (recorded, source) in [
            (map.as_str(), "std::map<std::string, int> m;"),
            (
                "std::map<int,A *,std::less<int>,std::allocator<std::pair<int const ,A *> > >",
                "std::map<int,A *>",
            ),
            (
                "Box<std::vector<void (*)(int,int),std::allocator<void (*)(int,int)> > >::Lid",
                "Box<std::vector<void (*)(int,int)>>::Lid",
            ),
            (
                "alloc::vec::Vec<fn() -> u8, alloc::alloc::Global>",
                "alloc::vec::Vec<fn() -> u8>",
            ),
        ] {
            assert_eq!(without_defaults(recorded), source);
        }
    }

    #[test]
    fn an_argument_stays_unless_it_is_the_default_in_its_place() {
        for name in [
            "std::set<int,std::less<void> >",
            "std::set<int,std::less<int>,Pool<int> >",
            "std::pair<int,std::allocator<int> >",
            "my::std::vector<int,std::allocator<int> >",
            "vector<int,std::allocator<int> >",
            "bool operator<(std::byte, int>) >",
        ] {
            assert_eq!(without_defaults(name), name);
        }
    }
}
