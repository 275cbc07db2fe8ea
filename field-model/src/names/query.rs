//! Finding types by full name, short name, glob or token.

use wildmatch::WildMatch;

pub(crate) use super::suggestion::did_you_mean;

use crate::names::rust;

/// What a user typed to name a type.
pub(crate) struct Query<'a> {
    text: &'a str,
    /// The text without blanks, a leading keyword or a leading `::`.
    bare: String,
    glob: Option<WildMatch>,
    record: Option<u32>,
}

/// How well a name answers a query. Only the best answers are given.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    /// The query is a template, and the name one of its instances.
    Template,
    Glob,
    /// They differ in blanks, or in how a nested type is written.
    Loose,
    Short,
    Exact,
}

impl<'a> Query<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        let record = text.strip_prefix("0x").and_then(|digits| u32::from_str_radix(digits, 16).ok());
        let keywords = ["struct ", "class ", "union ", "enum ", "::"];
        let bare = keywords.iter().fold(text, |text, keyword| text.strip_prefix(keyword).unwrap_or(text));
        Self { text, bare: bare.replace(' ', ""), glob: glob(text), record }
    }

    /// The text. If a definition has exactly this name, nothing else needs to be looked at.
    pub(crate) fn text(&self) -> &'a str {
        self.text
    }

    /// The type index or token, if the query is one.
    pub(crate) fn record(&self) -> Option<u32> {
        self.record
    }

    /// Whether a definition with this full name may answer the query.
    pub(crate) fn matches(&self, name: &str) -> bool {
        self.fit(name).is_some()
    }

    /// A Rust type answers both to its recorded name and to the one in its source.
    fn fit(&self, name: &str) -> Option<Fit> {
        let as_source = name.contains('$').then(|| self.fit_as_written(&rust::as_source(name))).flatten();
        self.fit_as_written(name).max(as_source)
    }

    fn fit_as_written(&self, name: &str) -> Option<Fit> {
        if name == self.text {
            return Some(Fit::Exact);
        }
        let is_short = |name: &str| {
            name.strip_suffix(self.text)
                .is_some_and(|scope| scope.is_empty() || scope.ends_with(['.', '+']) || scope.ends_with("::"))
        };
        if !self.text.is_empty() && (is_short(name) || name.contains('`') && is_short(&without_arity(name))) {
            return Some(Fit::Short);
        }
        if self.loosely_ends(name) {
            return Some(Fit::Loose);
        }
        match &self.glob {
            Some(glob) => glob_matches(glob, name).then_some(Fit::Glob),
            None => template_of(name).filter(|template| self.loosely_ends(template)).map(|_| Fit::Template),
        }
    }

    fn loosely_ends(&self, name: &str) -> bool {
        let dotted = |byte| if byte == b'+' { b'.' } else { byte };
        let mut rest = name.bytes().rev().filter(|&byte| byte != b' ').map(dotted);
        !self.bare.is_empty()
            && self.bare.bytes().rev().all(|byte| rest.next() == Some(dotted(byte)))
            && matches!(rest.next(), None | Some(b'.' | b':'))
    }

    /// Those of `candidates` whose names answer the query best. `record` gives a candidate's type index or token.
    pub(super) fn best<T: Copy, N: AsRef<str>>(
        &self,
        candidates: impl Iterator<Item = T>,
        name: impl Fn(T) -> N,
        record: impl Fn(T) -> Option<u32>,
    ) -> Vec<T> {
        let fit = |candidate: T| match self.record {
            Some(_) if record(candidate) == self.record => Some(Fit::Exact),
            _ => self.fit(name(candidate).as_ref()),
        };
        let fitting: Vec<_> = candidates.filter_map(|candidate| Some((fit(candidate)?, candidate))).collect();
        let best = fitting.iter().map(|&(fit, _)| fit).max();
        fitting.into_iter().filter(|&(fit, _)| Some(fit) == best).map(|(_, candidate)| candidate).collect()
    }
}

/// A filter on names: a glob or, without `*` and `?`, text that a name must contain in any case.
#[derive(Clone, Debug)]
pub(crate) enum Pattern {
    Glob(WildMatch),
    Part(String),
}

impl Pattern {
    pub(crate) fn new(text: &str) -> Self {
        glob(text).map_or_else(|| Self::Part(text.to_lowercase()), Self::Glob)
    }

    /// A Rust type has its recorded name and the one in its source.
    pub(crate) fn matches(&self, name: &str) -> bool {
        self.matches_as_written(name) || name.contains('$') && self.matches_as_written(&rust::as_source(name))
    }

    fn matches_as_written(&self, name: &str) -> bool {
        match self {
            Self::Glob(glob) => glob_matches(glob, name),
            Self::Part(part) => name.to_lowercase().contains(part),
        }
    }
}

fn glob(text: &str) -> Option<WildMatch> {
    text.contains(['*', '?']).then(|| WildMatch::new(text))
}

fn glob_matches(glob: &WildMatch, name: &str) -> bool {
    glob.matches(name) || glob.matches(short_name(name))
}

/// ``Outer`1+Inner`` as `Outer+Inner`.
pub(crate) fn without_arity(name: &str) -> String {
    let mut pieces = name.split('`');
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |name, piece| name + piece.trim_start_matches(|c: char| c.is_ascii_digit()))
}

/// `a::b<c<d> >` as `a::b`.
fn template_of(name: &str) -> Option<&str> {
    let short = short_name(name.ends_with('>').then_some(name)?);
    Some(&name[..name.len() - short.len() + short.find('<')?])
}

/// A name without its namespaces and enclosing types. Those of its template arguments stay.
pub(crate) fn short_name(name: &str) -> &str {
    let mut depth = 0usize;
    for (at, byte) in name.bytes().enumerate().rev() {
        match byte {
            b'>' | b')' => depth += 1,
            b'<' | b'(' => depth = depth.saturating_sub(1),
            b':' | b'.' | b'+' if depth == 0 && at + 1 < name.len() => return &name[at + 1..],
            _ => {}
        }
    }
    name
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
        for query in ["vector<int, std::allocator<int>>", "class ::std::vector<int,std::allocator<int>>", "std::vector"]
        {
            assert!(Query::new(query).matches(name), "{query}");
        }
        for query in ["ector", "allocator", "vector<int>", "std", " ", "::"] {
            assert!(!Query::new(query).matches(name), "{query}");
        }
        assert!(Query::new("Outer.Node").matches("App.Outer+Node"));
        assert!(Pattern::new("app::*").matches("enum2$<app::Message>"));
    }

    #[test]
    fn template_arguments_keep_their_scopes() {
        assert_eq!(short_name("std::vector<geo::Shape>"), "vector<geo::Shape>");
        assert_eq!(short_name("A.B`1+C"), "C");
    }
}
