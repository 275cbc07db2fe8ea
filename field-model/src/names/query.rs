//! Finding types by full name, short name, glob or token.

use wildmatch::WildMatch;

pub(crate) use super::scopes::{short_name, without_arity};
pub(crate) use super::suggestion::did_you_mean;

use crate::names::defaults::{may_have_defaults, may_lack_defaults, without_defaults};
use crate::names::rust;
use crate::names::template::{generic_name, without_arguments};

/// What a user typed to name a type.
pub(crate) struct Query<'a> {
    typed: &'a str,
    /// What was typed, without a debugger's `module!`.
    text: &'a str,
    /// The text without blanks, a leading keyword or a leading `::`.
    bare: String,
    /// If it has only placeholders for arguments, as `List<T>` has: the same as .NET writes it, ``List`1``.
    generic: Option<String>,
    /// Unless it has real arguments: its scopes and its name, joined by dots.
    outline: Option<String>,
    /// If it may leave out default template arguments: `bare` without any.
    abbreviated: Option<String>,
    glob: Option<WildMatch>,
    record: Option<u32>,
}

/// How well a name answers a query. Only the best answers are given.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fit {
    /// The query leaves out the arguments of a template, or names the function of a future.
    Template,
    Glob,
    /// They differ in blanks, in default arguments, or in how a nested or generic type is written.
    Loose,
    Short,
    Exact,
}

impl<'a> Query<'a> {
    pub(crate) fn new(typed: &'a str) -> Self {
        let text = without_module(typed);
        let number = text
            .starts_with(|c: char| c.is_ascii_digit())
            .then(|| crate::number::parse(text).ok())
            .flatten();
        let keywords = ["struct ", "class ", "union ", "enum ", "::"];
        let bare = keywords.iter().fold(text, |text, keyword| {
            text.strip_prefix(keyword).unwrap_or(text)
        });
        let bare = bare.replace(' ', "");
        let generic = generic_name(&bare);
        let outline = (generic.is_some() || !bare.contains(['<', '`']))
            .then(|| dotted(&without_arguments(&bare)));
        let record = number.and_then(|number| number.try_into().ok());
        let abbreviated = may_lack_defaults(&bare).then(|| without_defaults(&bare).into_owned());
        Self {
            typed,
            abbreviated,
            text,
            bare,
            generic,
            outline,
            glob: glob(text),
            record,
        }
    }

    /// The text. If a definition has exactly this name, nothing else needs to be looked at.
    pub(crate) fn text(&self) -> &'a str {
        self.text
    }

    /// The text with the name of a debugger's module, if it was typed with one.
    pub(super) fn typed(&self) -> &'a str {
        self.typed
    }

    /// The name, if the query is one identifier of C and so answers to no other name of that language.
    pub(crate) fn identifier(&self) -> Option<&str> {
        let is_word = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_';
        let is_identifier = self.record.is_none() && self.bare.bytes().all(is_word);
        Some(&*self.bare).filter(|bare| is_identifier && !bare.is_empty())
    }

    /// The type index or token, if the query is one.
    pub(crate) fn record(&self) -> Option<u32> {
        self.record
    }

    /// ``List`1`` if the query is `List<T>` or `List<>`.
    pub(crate) fn generic(&self) -> Option<&str> {
        self.generic.as_deref()
    }

    /// Whether it has a `*` or `?`, so that it may match names that end in any way.
    pub(crate) fn is_glob(&self) -> bool {
        self.glob.is_some()
    }

    /// The same, with `*` and `?` standing for themselves.
    pub(crate) fn without_glob(self) -> Self {
        Self { glob: None, ..self }
    }

    /// Whether a definition with this full name may answer the query.
    pub(crate) fn matches(&self, name: &str) -> bool {
        self.fit(name).is_some()
    }

    /// A Rust type answers both to its recorded name and to the one in its source.
    pub(super) fn fit(&self, name: &str) -> Option<Fit> {
        let as_written = self.fit_as_written(name);
        if !rust::may_be_disguised(name) {
            return as_written;
        }
        let source = rust::source_name(name);
        let as_function =
            rust::async_function(&source).filter(|function| ends_at_scope(function, self.text));
        let spellings = [
            self.fit_as_written(&source),
            self.fit_as_written(&rust::as_source(name)),
        ];
        spellings
            .into_iter()
            .fold(as_written, Option::max)
            .max(as_function.map(|_| Fit::Template))
    }

    fn fit_as_written(&self, name: &str) -> Option<Fit> {
        if name == self.text || name == self.typed {
            return Some(Fit::Exact);
        }
        let without_arity = name.contains('`').then(|| without_arity(name));
        if ends_at_scope(name, self.text)
            || without_arity
                .as_ref()
                .is_some_and(|name| ends_at_scope(name, self.text))
        {
            return Some(Fit::Short);
        }
        if loosely_ends(name, &self.bare)
            || without_arity.is_some_and(|plain| {
                loosely_ends(&plain, &self.bare)
                    || self
                        .generic()
                        .is_some_and(|generic| loosely_ends(name, generic))
            })
        {
            return Some(Fit::Loose);
        }
        if let Some(abbreviated) = &self.abbreviated
            && may_have_defaults(name)
            && loosely_ends(&without_defaults(name), abbreviated)
        {
            return Some(Fit::Loose);
        }
        match &self.glob {
            Some(glob) => glob_matches(glob, name).then_some(Fit::Glob),
            None => self.outlines(name).then_some(Fit::Template),
        }
    }

    /// Whether it is `name` without the arguments of its templates, or with dots for `::`.
    fn outlines(&self, name: &str) -> bool {
        let Some(outline) = &self.outline else {
            return false;
        };
        let may_differ = name.contains('<') || self.generic.is_none() && outline.contains('.');
        let last = outline.rsplit('.').next().unwrap_or(outline);
        may_differ
            && name.contains(last)
            && loosely_ends(&dotted(&without_arguments(name)), outline)
    }
}

/// WinDbg writes `nt!_EPROCESS`.
fn without_module(text: &str) -> &str {
    let is_module = |module: &str| {
        !module.is_empty()
            && module
                .chars()
                .all(|c| c.is_alphanumeric() || "_-.".contains(c))
    };
    text.split_once('!')
        .filter(|(module, name)| is_module(module) && !name.is_empty())
        .map_or(text, |(_, name)| name)
}

fn dotted(name: &str) -> String {
    name.replace("::", ".").replace('+', ".")
}

fn ends_at_scope(name: &str, tail: &str) -> bool {
    let is_scope =
        |scope: &str| scope.is_empty() || scope.ends_with(['.', '+']) || scope.ends_with("::");
    !tail.is_empty() && name.strip_suffix(tail).is_some_and(is_scope)
}

/// As [`ends_at_scope`], but blanks in `name` do not count, and `+` is `.`.
fn loosely_ends(name: &str, tail: &str) -> bool {
    let dotted = |byte| if byte == b'+' { b'.' } else { byte };
    let mut rest = name.bytes().rev().filter(|&byte| byte != b' ').map(dotted);
    !tail.is_empty()
        && tail
            .bytes()
            .rev()
            .all(|byte| rest.next() == Some(dotted(byte)))
        && matches!(rest.next(), None | Some(b'.' | b':'))
}

/// A filter on names: a glob or, without `*` and `?`, text that a name must contain in any case.
#[derive(Clone, Debug)]
pub(crate) enum Pattern {
    Glob(WildMatch),
    Part(String),
    /// Such text with placeholders for generic arguments, as in `List<T>`. It also matches what it names as a query.
    Generic(String),
}

impl Pattern {
    pub(crate) fn new(text: &str) -> Self {
        let text = without_module(text);
        match glob(text) {
            Some(glob) => Self::Glob(glob),
            None if Query::new(text).generic().is_some() => Self::Generic(text.to_owned()),
            None => Self::Part(text.to_lowercase()),
        }
    }

    /// A Rust type and a .NET generic type have their recorded name and the one in their source.
    pub(crate) fn matches(&self, name: &str) -> bool {
        self.matches_as_written(name)
            || self.may_lack_defaults() && self.matches_abbreviated(name)
            || name.contains('`') && self.matches_as_written(&super::generics::as_source(name))
            || rust::may_be_disguised(name)
                && (self.matches_as_written(&rust::source_name(name))
                    || self.matches_as_written(&rust::as_source(name)))
    }

    /// Whether it may be written without the default arguments that a name has.
    pub(super) fn may_lack_defaults(&self) -> bool {
        match self {
            Self::Glob(glob) => glob.pattern_chars().contains(&'<'),
            Self::Part(part) => may_lack_defaults(part),
            Self::Generic(_) => false,
        }
    }

    fn matches_abbreviated(&self, name: &str) -> bool {
        may_have_defaults(name)
            && self.matches_as_written(&without_defaults(&rust::source_name(name)))
    }

    fn matches_as_written(&self, name: &str) -> bool {
        match self {
            Self::Glob(glob) => glob_matches(glob, name),
            Self::Part(part) => name.to_lowercase().contains(part),
            Self::Generic(text) => {
                name.to_lowercase().contains(&text.to_lowercase())
                    || name.contains('`') && Query::new(text).matches(name)
            }
        }
    }
}

fn glob(text: &str) -> Option<WildMatch> {
    text.contains(['*', '?']).then(|| WildMatch::new(text))
}

fn glob_matches(glob: &WildMatch, name: &str) -> bool {
    glob.matches(name) || glob.matches(short_name(name))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_name_ends_at_a_scope() {
        for name in ["geo::Shape", "Geo.Shape", "Geo.Outer+Shape", "Geo.Shape`2"] {
            assert!(Query::new("Shape").matches(name), "{name}");
        }
        for name in ["MyShape", "Shape::Inner", "vector<geo::Shape>"] {
            assert!(!Query::new("Shape").matches(name), "{name}");
        }
    }

    #[test]
    fn blanks_and_keywords_do_not_count_and_a_template_stands_for_its_instances() {
        let name = "std::vector<int,std::allocator<int> >";
        for query in [
            "vector<int, std::allocator<int>>",
            "class ::std::vector<int,std::allocator<int>>",
            "std::vector",
            "std::vector<int>",
        ] {
            assert!(Query::new(query).matches(name), "{query}");
        }
        for query in ["ector", "allocator", "vector<long>", "std", " ", "::"] {
            assert!(!Query::new(query).matches(name), "{query}");
        }
        assert!(Query::new("Outer.Node").matches("App.Outer+Node"));
        assert!(Pattern::new("app::*").matches("enum2$<app::Message>"));
    }

    #[test]
    fn a_name_may_be_typed_as_a_debugger_or_the_source_writes_it() {
        let pairs = [
            ("nt!_EPROCESS", "_EPROCESS"),
            ("a!b", "a!b"),
            ("List<T>", "System.Collections.Generic.List`1"),
            ("Dictionary<,>", "Dictionary`2"),
            ("Dictionary.Entry", "Generic.Dictionary`2+Entry"),
            (
                "Dictionary<TKey, TValue>.Entry",
                "Generic.Dictionary`2+Entry",
            ),
            ("vector<T>::iterator", "std::vector<int,A<int> >::iterator"),
            ("Outer::Node", "App.Outer+Node"),
            ("serve", "enum2$<app::serve::async_fn_env$0>"),
            ("app::serve::{async fn}", "app::serve::{async_fn_env#0}"),
        ];
        for (query, name) in pairs {
            assert!(Query::new(query).matches(name), "{query}");
        }
        for (query, name) in [
            ("List<K,V>", "List`1"),
            ("List<T>", "List"),
            ("List<Tree>", "List`1"),
            ("a!", "a"),
        ] {
            assert!(!Query::new(query).matches(name), "{query}");
        }
        assert_eq!(
            ["0X101a", "101ah", "0n4122", "4122"].map(|text| Query::new(text).record()),
            [Some(0x101a); 4]
        );
    }

    #[test]
    fn template_arguments_keep_their_scopes() {
        assert_eq!(short_name("std::vector<geo::Shape>"), "vector<geo::Shape>");
        assert_eq!(short_name("A.B`1+C"), "C");
    }
}
