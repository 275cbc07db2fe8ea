//! Questions as they are typed: a name with an offset or a path, or a path that starts with a name.

use super::location::{Location, Locations, Occupant};
use super::path::{address_of, answer, follow};
use crate::graph::{Graph, Language, Type};
use crate::layout::common_spelling;
use crate::names::{Finder, Named, ambiguity, lookup_in};
use crate::{Error, ErrorKind, File, Graphs, Result};

impl Graph {
    /// What lives at an offset, or where a path leads, in the type, typedef or global that `name` names.
    ///
    /// `position` is a number in a form that [`number::parse`](crate::number::parse) reads, or else a path for
    /// [`Definition::locate`](crate::Definition::locate). `name` may name several definitions if all give one answer.
    pub fn locate(&self, name: &str, position: &str) -> Result<Locations<'_>> {
        locate(&[self.finder()], name, position)
    }

    /// As [`locate`](Self::locate), for a path that starts with the name: `Player.position.x`, `g_engine.pool->used`.
    pub fn locate_path(&self, path: &str) -> Result<Locations<'_>> {
        locate_path(&[self.finder()], path)
    }
}

impl Graphs {
    /// As [`Graph::locate`], for each of `positions`. All files that have `name` must give the same answer.
    pub fn locate_each(
        &self,
        name: &str,
        positions: &[impl AsRef<str>],
    ) -> Vec<Result<Locations<'_>>> {
        let finders = Vec::from_iter(self.iter().map(Graph::finder));
        positions
            .iter()
            .map(|position| locate(&finders, name, position.as_ref()))
            .collect()
    }

    /// As [`Graph::locate_path`]. All files that have the name must give the same answer.
    pub fn locate_path(&self, path: &str) -> Result<Locations<'_>> {
        locate_path(&Vec::from_iter(self.iter().map(Graph::finder)), path)
    }
}

impl File {
    /// Builds a graph in which [`Graph::locate`] answers `name` with each of `positions`. It is the whole graph only
    /// if a path leaves the type, through a pointer or a static field.
    pub fn select_positions(&self, name: &str, positions: &[impl AsRef<str>]) -> Result<Graph> {
        let graph = self.select_named(&[name])?;
        let finders = [graph.finder()];
        let is_enough = positions
            .iter()
            .all(|position| !needs_more(locate(&finders, name, position.as_ref())));
        if is_enough || !graph.answers.is_empty() {
            Ok(graph)
        } else {
            self.graph()
        }
    }

    /// The same for [`Graph::locate_path`].
    pub fn select_paths(&self, paths: &[impl AsRef<str>]) -> Result<Graph> {
        let names = paths
            .iter()
            .flat_map(|path| splits(path.as_ref()))
            .map(|(name, _)| name);
        let graph = self.select_any(&Vec::from_iter(names))?;
        let finders = [graph.finder()];
        let names_something =
            |path: &str| splits(path).any(|(name, _)| !finders[0].all_named(name).is_empty());
        let is_enough =
            |path: &str| names_something(path) && !needs_more(locate_path(&finders, path));
        if paths.iter().map(AsRef::as_ref).all(is_enough) || !graph.answers.is_empty() {
            Ok(graph)
        } else {
            self.graph()
        }
    }
}

/// Whether the whole graph may answer better.
fn needs_more(answer: Result<Locations<'_>>) -> bool {
    match answer {
        Ok(answer) => answer
            .all()
            .iter()
            .any(|found| found.occupant == Occupant::Static && found.address.is_none()),
        Err(error) => error.kind() == ErrorKind::UnknownLayout,
    }
}

fn locate<'g>(finders: &[Finder<'g>], name: &str, position: &str) -> Result<Locations<'g>> {
    one_answer(name, &lookup_in(finders, name)?, |ty, address| {
        answer(ty, address, position)
    })
}

pub(crate) fn locate_path<'g>(finders: &[Finder<'g>], path: &str) -> Result<Locations<'g>> {
    let mut first_error = None;
    for (name, rest) in splits(path) {
        let mut found = Vec::from_iter(finders.iter().flat_map(|finder| finder.all_named(name)));
        // A type alone is no place, and `Player.Team` is the member even if a nested type has that name too.
        found.retain(|named| !rest.is_empty() || matches!(named, Named::Global(_)));
        if found.is_empty() {
            continue;
        }
        match one_answer(name, &found, |ty, address| {
            follow(ty, address, rest.strip_prefix("::").unwrap_or(rest))
        }) {
            Ok(mut answer) => {
                let joint = if rest.starts_with("::") { "::" } else { "" };
                answer
                    .found
                    .iter_mut()
                    .for_each(|found| found.path = format!("{name}{joint}{}", found.path));
                return Ok(Locations {
                    question: path.to_owned(),
                    ..answer
                });
            }
            Err(error) => _ = first_error.get_or_insert(error),
        }
    }
    first_error.map_or_else(|| Err(no_start(finders, path)), Err)
}

/// The error for a path of which no start names anything.
fn no_start(finders: &[Finder<'_>], path: &str) -> Error {
    // A dot parts the scopes of a .NET name, and ends any other.
    let is_managed = finders
        .first()
        .is_some_and(|finder| finder.graph().language() == Language::CSharp);
    let starts = Vec::from_iter(
        splits(path).filter(|(_, rest)| !rest.is_empty() && !rest.starts_with("::")),
    );
    let name = if is_managed {
        starts.first()
    } else {
        starts.last()
    }
    .map_or(path, |(name, _)| name);
    lookup_in(finders, name).err().unwrap_or_else(|| {
        Error::new(
            ErrorKind::InvalidRequest,
            format!("`{path}` is a type; name one of its members too"),
        )
    })
}

/// Each way to split `path` into a name and the rest, the longest name first.
fn splits(path: &str) -> impl Iterator<Item = (&str, &str)> {
    let (path, mut depth, mut ends) = (path.trim(), 0usize, Vec::new());
    for (at, c) in path.char_indices() {
        let rest = &path[at..];
        match c {
            '<' | '(' | '{' => depth += 1,
            '>' if path[..at].ends_with('-') => {}
            '>' | ')' | '}' => depth = depth.saturating_sub(1),
            _ if depth > 0 || at == 0 => {}
            '.' | ':' if c == '.' || rest.starts_with("::") => ends.push(at),
            // No name goes on after these.
            '[' | '-' if c == '[' || rest.starts_with("->") => {
                ends.push(at);
                break;
            }
            _ => {}
        }
    }
    let is_whole_a_name = ends
        .last()
        .is_none_or(|&at| path[at..].starts_with(['.', ':']));
    ends.extend(is_whole_a_name.then_some(path.len()));
    ends.into_iter().rev().map(|at| path.split_at(at))
}

/// The answer that `ask` gives for each of `found`, if all give the same.
fn one_answer<'g>(
    name: &str,
    found: &[Named<'g>],
    ask: impl Fn(Type<'g>, Option<u64>) -> Result<Locations<'g>>,
) -> Result<Locations<'g>> {
    let address = |named: Named<'g>| match named {
        Named::Global(global) => global.address(),
        Named::Member(member) => address_of(member),
        _ => None,
    };
    let facts = |answer: &Result<Locations<'g>>| {
        let facts = |it: &Location<'g>| {
            let bits = it.bits.map(|bits| (bits.offset, bits.width));
            (
                it.hop,
                it.path.clone(),
                it.occupant,
                it.offset,
                it.size,
                bits,
                it.address,
                common_spelling(it.ty),
            )
        };
        let mut all = Vec::from_iter(
            answer
                .as_ref()
                .map_err(Error::kind)?
                .all()
                .iter()
                .map(facts),
        );
        all.sort();
        Ok::<_, ErrorKind>(all)
    };
    let mut answers = found.iter().map(|&named| ask(named.ty(), address(named)));
    let first = answers
        .next()
        .expect("a name that was found names something");
    let expected = std::cell::LazyCell::new(|| facts(&first));
    if answers.all(|other| facts(&other) == *expected) {
        let starts_in_global = matches!(found[0], Named::Global(_) | Named::Member(_));
        return first.map(|answer| Locations {
            starts_in_global,
            ..answer
        });
    }
    let graph = found[0].ty().graph();
    Err(
        match found
            .iter()
            .map(|named| named.ty().graph())
            .find(|&other| !std::ptr::eq(other, graph))
        {
            Some(_) => {
                let message = format!(
                    "the files give different answers for `{name}`; name one, or compare them with `offsets`"
                );
                Error::new(ErrorKind::InvalidRequest, message)
            }
            None => Error::in_file(
                ErrorKind::InvalidRequest,
                graph.path(),
                ambiguity(name, found.iter().copied()),
            ),
        },
    )
}

#[cfg(test)]
mod tests {
    use super::splits;

    #[test]
    fn a_name_ends_at_a_dot_a_scope_or_an_arrow_outside_brackets() {
        let names = |path| Vec::from_iter(splits(path).map(|(name, _)| name));
        assert_eq!(
            names("a::B<c::d>.e->f.g"),
            ["a::B<c::d>.e", "a::B<c::d>", "a"]
        );
        assert_eq!(
            names("App.Packet.Length"),
            ["App.Packet.Length", "App.Packet", "App"]
        );
        assert_eq!(names("table[3].x"), ["table"]);
    }
}
