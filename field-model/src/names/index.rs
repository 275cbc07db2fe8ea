//! Finds names by hash, so that many queries among many names do not cost their product.
//!
//! A query that is no glob ends in the same word as each name that it matches, once arguments are set aside. That word
//! is the key of both indexes here.

use std::borrow::Cow;
use std::cell::{Cell, OnceCell};
use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::FixedState;
use smallvec::SmallVec;

use super::defaults::without_defaults;
use super::query::{Fit, Query};
use super::rust;

/// Positions by the hash of a text. Two texts with one hash cost only a comparison.
#[derive(Default)]
struct Positions(HashMap<u64, SmallVec<[u32; 2]>>);

impl Positions {
    fn add(&mut self, text: &[u8], position: usize) {
        let known = self
            .0
            .entry(FixedState::default().hash_one(text))
            .or_default();
        if known.last() != Some(&(position as u32)) {
            known.push(position as u32);
        }
    }

    fn get(&self, text: &[u8]) -> impl Iterator<Item = usize> {
        self.0
            .get(&FixedState::default().hash_one(text))
            .into_iter()
            .flatten()
            .map(|&position| position as usize)
    }
}

/// `vector` for `std::vector<int>`, and `List` for ``Generic.List`1``. It is `None` if a bracket is not opened.
pub(super) fn last_word(name: &[u8]) -> Option<&[u8]> {
    let mut name = name.trim_ascii_end();
    while name.ends_with(b">") {
        let mut depth = 0usize;
        let opens = |&at: &usize| {
            let closes = name[at] == b'>' && (depth == 0 || !name[..at].ends_with(b"-"));
            depth = depth + usize::from(closes) - usize::from(name[at] == b'<');
            depth == 0
        };
        name = name[..memchr::memrchr2_iter(b'<', b'>', name).find(opens)?].trim_ascii_end();
    }
    let digits = name
        .iter()
        .rev()
        .take_while(|byte| byte.is_ascii_digit())
        .count();
    let name = name[..name.len() - digits]
        .strip_suffix(b"`")
        .unwrap_or(name);
    let is_word = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'_' || !byte.is_ascii();
    Some(&name[name.len() - name.iter().rev().take_while(is_word).count()..])
}

/// `std::basic_string<char, …>` is also `std::string`.
fn may_have_alias(name: &[u8]) -> bool {
    name.starts_with(b"std::") && last_word(name).is_some_and(|word| word.starts_with(b"basic_"))
}

/// Whether `test` holds for one of the keys of `name`. A Rust type has those of its other spellings too.
fn any_key(name: &str, mut test: impl FnMut(&[u8]) -> bool) -> bool {
    let mut test = |name: &str| test(last_word(name.as_bytes()).unwrap_or_default());
    test(name)
        || may_have_alias(name.as_bytes()) && test(&without_defaults(name))
        || rust::may_be_disguised(name) && {
            let source = rust::source_name(name);
            test(&source)
                || rust::async_function(&source).is_some_and(&mut test)
                || test(&rust::as_source(name))
        }
}

/// Queries, against which an importer tests each name in a file.
pub(crate) struct QuerySet<'a> {
    queries: Vec<&'a Query<'a>>,
    by_key: Positions,
    /// Those that every name must be compared with.
    keyless: Vec<&'a Query<'a>>,
    records: foldhash::HashSet<u32>,
}

impl<'a> QuerySet<'a> {
    pub(crate) fn new(queries: impl IntoIterator<Item = &'a Query<'a>>) -> Self {
        let queries = Vec::from_iter(queries);
        let records = queries.iter().filter_map(|query| query.record()).collect();
        let mut this = Self {
            queries,
            by_key: Positions::default(),
            keyless: Vec::new(),
            records,
        };
        for (position, &query) in this.queries.iter().enumerate() {
            match last_word(query.text().as_bytes()).filter(|_| !query.is_glob()) {
                Some(key) => this.by_key.add(key, position),
                None => this.keyless.push(query),
            }
        }
        this
    }

    /// Whether one of the queries is this type index or token.
    pub(crate) fn has_record(&self, record: u32) -> bool {
        self.records.contains(&record)
    }

    /// Whether something with this full name may answer one of the queries.
    pub(crate) fn matches(&self, name: &[u8]) -> bool {
        let has_key = || {
            self.by_key
                .get(last_word(name).unwrap_or_default())
                .next()
                .is_some()
        };
        if self.keyless.is_empty()
            && name.is_ascii()
            && !rust::has_disguise_mark(name)
            && !may_have_alias(name)
            && !has_key()
        {
            return false;
        }
        let name = crate::text::lossy(name);
        self.keyless.iter().any(|query| query.matches(&name))
            || any_key(&name, |key| {
                self.by_key
                    .get(key)
                    .any(|position| self.queries[position].matches(&name))
            })
    }
}

/// Things with names, among which queries find their best answers.
pub(crate) struct NameIndex<'g, T> {
    items: Vec<T>,
    name: fn(T) -> Cow<'g, str>,
    /// The type index or token.
    record: fn(T) -> Option<u32>,
    asked: Cell<usize>,
    tables: OnceCell<Tables>,
}

#[derive(Default)]
struct Tables {
    by_name: Positions,
    by_key: Positions,
    by_record: Positions,
}

impl<'g, T: Copy> NameIndex<'g, T> {
    /// Building the tables costs about as much as comparing this many queries with every name.
    const WITHOUT_TABLES: usize = 3;

    pub(crate) fn new(items: impl IntoIterator<Item = T>, name: fn(T) -> Cow<'g, str>) -> Self {
        let items = items.into_iter().collect();
        Self {
            items,
            name,
            record: |_| None,
            asked: Cell::new(0),
            tables: OnceCell::new(),
        }
    }

    pub(crate) fn with_records(self, record: fn(T) -> Option<u32>) -> Self {
        Self { record, ..self }
    }

    /// The things whose names answer `query` best, in their order.
    pub(crate) fn best(&self, query: &Query<'_>) -> Vec<T> {
        self.asked.set(self.asked.get() + 1);
        let key =
            last_word(query.text().as_bytes()).filter(|_| self.asked.get() > Self::WITHOUT_TABLES);
        if let Some(key) = key {
            let tables = self.tables.get_or_init(|| self.tables());
            let number = query.record().map(u32::to_le_bytes);
            let numbered = number
                .iter()
                .flat_map(|number| tables.by_record.get(number));
            let named = [query.text(), query.typed()]
                .into_iter()
                .flat_map(|text| tables.by_name.get(text.as_bytes()));
            let mut exact: Vec<_> = numbered.chain(named).collect();
            exact.sort_unstable();
            exact.dedup();
            if let (Some(Fit::Exact), found) = self.best_of(query, exact) {
                return found;
            }
            let (fit, found) = self.best_of(query, tables.by_key.get(key));
            if !query.is_glob() || fit > Some(Fit::Glob) {
                return found;
            }
        }
        self.best_of(query, 0..self.items.len()).1
    }

    fn best_of(
        &self,
        query: &Query<'_>,
        positions: impl IntoIterator<Item = usize>,
    ) -> (Option<Fit>, Vec<T>) {
        let (mut best, mut found) = (None, Vec::new());
        for item in positions.into_iter().map(|position| self.items[position]) {
            let fit = match query.record() {
                Some(record) if (self.record)(item) == Some(record) => Some(Fit::Exact),
                _ => query.fit(&(self.name)(item)),
            };
            if fit > best {
                best = fit;
                found.clear();
            }
            found.extend((fit.is_some() && fit == best).then_some(item));
        }
        (best, found)
    }

    fn tables(&self) -> Tables {
        let mut tables = Tables::default();
        for (position, &item) in self.items.iter().enumerate() {
            let name = (self.name)(item);
            tables.by_name.add(name.as_bytes(), position);
            if rust::may_be_disguised(&name) {
                tables
                    .by_name
                    .add(rust::source_name(&name).as_bytes(), position);
                tables
                    .by_name
                    .add(rust::as_source(&name).as_bytes(), position);
            }
            any_key(&name, |key| {
                tables.by_key.add(key, position);
                false
            });
            (self.record)(item)
                .into_iter()
                .for_each(|record| tables.by_record.add(&record.to_le_bytes(), position));
        }
        tables
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tables_give_what_comparing_every_name_gives() {
        let names = [
            "Shape",
            "geo::Shape",
            "geo::Shape::<unnamed-tag>",
            "std::vector<geo::Shape *,A<int> >",
            "std::vector<int>::iterator",
            "std::basic_string<char,std::char_traits<char>,std::allocator<char> >",
            "Geo.Pair`2",
            "Geo.Pair`2+Größe",
            "Geo.Pair`2<byte, long>",
            "enum2$<app::Message>",
            "enum2$<app::Message>::Quit",
            "enum2$<app::serve::async_fn_env$0>",
            "app::run::{async_fn_env#0}<fn() -> u8>",
            "ref$<slice2$<u8> >",
        ];
        let others = [
            "vector",
            "vector::iterator",
            "std::string",
            "Pair<K,V>",
            "Pair.Größe",
            "Message",
            "serve",
            "run",
            "&[u8]",
            "*e",
        ];
        let tabled = NameIndex::new(names, Cow::Borrowed);
        tabled.asked.set(usize::MAX / 2);
        let tails = names
            .iter()
            .flat_map(|name| name.char_indices().map(|(at, _)| &name[at..]));
        for text in tails.chain(others) {
            let query = [Query::new(text)];
            let expected = NameIndex::new(names, Cow::Borrowed).best(&query[0]);
            assert_eq!(tabled.best(&query[0]), expected, "{text}");
            assert!(
                expected
                    .iter()
                    .all(|name| QuerySet::new(&query).matches(name.as_bytes())),
                "{text}"
            );
            assert!(!others.contains(&text) || !expected.is_empty(), "{text}");
        }
    }
}
