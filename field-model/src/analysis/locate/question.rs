//! Questions as they are typed: a name with an offset or a path, or a path that starts with a name.

use super::location::{Location, Locations, Occupant};
use super::path::{address_of, answer, follow};
use crate::graph::{Graph, Language, Type};
use crate::layout::common_spelling;
use crate::names::{Finder, Named, ambiguity, lookup_in};
use crate::sorting::Sort;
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
        let is_final =
            !graph.is_narrowed || !graph.answers.is_empty() || graph.lacked_name.is_some();
        if is_final || questions.iter().all(is_answered) {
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
        let (joint, rest) = match rest.strip_prefix("::") {
            Some(rest) => ("::", rest),
            None => ("", rest),
        };
        match one_answer(name, &found, |ty, address| follow(ty, address, rest)) {
            Ok(mut answer) => {
                for location in &mut answer.found {
                    location.path = format!("{name}{joint}{}", location.path);
                }
                path.clone_into(&mut answer.question);
                return Ok(answer);
            }
            Err(error) => {
                first_error.get_or_insert(error);
            }
        }
    }
    Err(first_error.unwrap_or_else(|| no_start(finders, path)))
}

/// The error for a path of which no start names anything.
pub(crate) fn no_start(finders: &[Finder<'_>], path: &str) -> Error {
    let mut names = splits(path)
        .filter(|(_, rest)| !rest.is_empty() && !rest.starts_with("::"))
        .map(|(name, _)| name);
    // A dot parts the scopes of a .NET name, and ends any other.
    let language = finders.first().map(|finder| finder.graph().language());
    let name = if language == Some(Language::CSharp) {
        names.next()
    } else {
        names.last()
    };
    match lookup_in(finders, name.unwrap_or(path)) {
        Err(error) => error,
        Ok(_) => {
            let message = format!("`{path}` is a type; name one of its members too");
            Error::new(ErrorKind::InvalidRequest, message)
        }
    }
}

/// Each way to split `path` into a name and the rest, the longest name first.
pub(crate) fn splits(path: &str) -> impl Iterator<Item = (&str, &str)> {
    let path = path.trim();
    name_ends(path)
        .into_iter()
        .rev()
        .map(|end| path.split_at(end))
}

/// Where in `path` a name may end.
fn name_ends(path: &str) -> Vec<usize> {
    let mut ends = Vec::new();
    let mut depth = 0usize;
    for (position, character) in path.char_indices() {
        let (before, rest) = path.split_at(position);
        let is_in_arrow = character == '>' && before.ends_with('-');
        if matches!(character, '<' | '(' | '{') {
            depth += 1;
        } else if matches!(character, '>' | ')' | '}') && !is_in_arrow {
            depth = depth.saturating_sub(1);
        }
        if depth > 0 || before.is_empty() {
            continue;
        }
        if rest.starts_with('.') || rest.starts_with("::") {
            ends.push(position);
        } else if rest.starts_with('[') || rest.starts_with("->") {
            // No name goes on after these.
            ends.push(position);
            return ends;
        }
    }
    ends.push(path.len());
    ends
}

/// The answer that `ask` gives for each of `found`, which is not empty, if all give the same.
fn one_answer<'g>(
    name: &str,
    found: &[Named<'g>],
    ask: impl Fn(Type<'g>, Option<u64>) -> Result<Locations<'g>>,
) -> Result<Locations<'g>> {
    let first = ask(found[0].ty(), address_of_named(found[0]));
    if found.len() > 1 {
        let expected = comparable(&first);
        for &other in &found[1..] {
            if comparable(&ask(other.ty(), address_of_named(other))) != expected {
                return Err(disagreement(name, found));
            }
        }
    }
    let mut answer = first?;
    answer.starts_in_global = matches!(found[0], Named::Global(_) | Named::Member(_));
    Ok(answer)
}

fn address_of_named(named: Named<'_>) -> Option<u64> {
    match named {
        Named::Global(global) => global.address(),
        Named::Member(member) => address_of(member),
        _ => None,
    }
}

/// What two definitions of one name must agree on about a [`Location`].
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct LocationFacts {
    hop: usize,
    path: String,
    occupant: Occupant,
    offset: u64,
    size: Option<u64>,
    bits: Option<(u8, u8)>,
    address: Option<u64>,
    ty: String,
}

impl LocationFacts {
    fn of(location: &Location<'_>) -> Self {
        Self {
            hop: location.hop,
            path: location.path.clone(),
            occupant: location.occupant,
            offset: location.offset,
            size: location.size,
            bits: location.bits.map(|bits| (bits.offset, bits.width)),
            address: location.address,
            ty: common_spelling(location.ty),
        }
    }
}

/// An answer in a form that does not depend on its graph, or on the order of a union's arms.
fn comparable(answer: &Result<Locations<'_>>) -> Result<Vec<LocationFacts>, ErrorKind> {
    let locations = answer.as_ref().map_err(Error::kind)?;
    let mut facts = Vec::from_iter(locations.all().iter().map(LocationFacts::of));
    facts.order();
    Ok(facts)
}

fn disagreement(name: &str, found: &[Named<'_>]) -> Error {
    let graph = found[0].ty().graph();
    if found
        .iter()
        .all(|named| std::ptr::eq(named.ty().graph(), graph))
    {
        let cause = ambiguity(name, found.iter().copied());
        return Error::in_file(ErrorKind::InvalidRequest, graph.path(), cause);
    }
    let message = format!(
        "the files give different answers for `{name}`; name one, or compare their offsets"
    );
    Error::new(ErrorKind::InvalidRequest, message)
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
