//! Questions as they are typed: a name with an offset or a path, or a path that starts with a name.

use super::location::{Location, Locations, Occupant};
use super::path::{address_of, answer, follow};
use crate::graph::{Graph, Language, Type};
use crate::layout::common_spelling;
use crate::names::{Finder, Named, ambiguity, lookup_in};
use crate::{Error, ErrorKind, File, Graphs, Result};

/// A place to find: see [`Graph::locate`].
#[derive(Clone, Debug)]
pub struct Question(Form);

#[derive(Clone, Debug)]
enum Form {
    Position { name: String, position: String },
    Path(String),
}

impl Question {
    /// What lives at an offset, or where a path leads, in the type, typedef or global that `name` names.
    ///
    /// `position` is a number in a form that [`number::parse`](crate::number::parse) reads, or else a path for
    /// [`Definition::locate`](crate::Definition::locate).
    pub fn new(name: impl Into<String>, position: impl Into<String>) -> Self {
        let (name, position) = (name.into(), position.into());
        Self(Form::Position { name, position })
    }

    /// Where a path leads that starts with the name: `Player.position.x`, `g_engine.pool->used`.
    pub fn path(path: impl Into<String>) -> Self {
        Self(Form::Path(path.into()))
    }

    /// The names that it may start with.
    fn names(&self) -> Vec<&str> {
        match &self.0 {
            Form::Position { name, .. } => vec![name],
            Form::Path(path) => match sized_type(path) {
                Some(name) => vec![name],
                None => splits(path).map(|(name, _)| name).collect(),
            },
        }
    }

    fn ask<'g>(&self, finders: &[Finder<'g>]) -> Result<Locations<'g>> {
        match &self.0 {
            Form::Position { name, position } => locate(finders, name, position),
            Form::Path(path) => locate_path(finders, path),
        }
    }
}

/// `T`, if `path` is `sizeof(T)`.
pub(crate) fn sized_type(path: &str) -> Option<&str> {
    let operand = path.trim().strip_prefix("sizeof")?.trim_start();
    Some(operand.strip_prefix('(')?.strip_suffix(')')?.trim())
}

impl Graph {
    /// Answers `question`. Its name may name several definitions, if all give one answer.
    pub fn locate(&self, question: &Question) -> Result<Locations<'_>> {
        question.ask(&[self.finder()])
    }
}

impl Graphs {
    /// As [`Graph::locate`]. All files that have the name must give the same answer.
    pub fn locate(&self, question: &Question) -> Result<Locations<'_>> {
        question.ask(&Vec::from_iter(self.iter().map(Graph::finder)))
    }
}

impl File {
    /// Builds a graph that answers each of `questions` as the whole graph would. It is the whole graph only if a name is
    /// not found, or if a path leaves its type, through a pointer or a static field.
    ///
    /// It serves [`Offsets`](crate::analysis::offsets::Offsets) too, so a path may be `sizeof(TYPE)`.
    pub fn select_for(&self, questions: &[Question]) -> Result<Graph> {
        let mut names: Vec<_> = questions.iter().flat_map(Question::names).collect();
        names.dedup();
        let has_paths = questions
            .iter()
            .any(|question| matches!(question.0, Form::Path(_)));
        // Most of the ways to split a path name nothing.
        let graph = if has_paths {
            self.select_any(&names)?
        } else {
            self.select_named(&names)?
        };
        let finders = [graph.finder()];
        let is_answered = |question: &Question| {
            let mut names = question.names().into_iter();
            names.any(|name| !finders[0].all_named(name).is_empty())
                && !needs_more(question.ask(&finders))
        };
        if !graph.is_narrowed || !graph.answers.is_empty() || questions.iter().all(is_answered) {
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
                    "the files give different answers for `{name}`; name one, or compare their offsets"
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
