//! What changed between two graphs, and which changes break the ABI. docs/diff.md has the rules.
//!
//! `pairing` decides which old type is which new one, `comparison` finds each pair's own changes, and `causes` ties
//! what merely followed to the change that it followed from.

mod causes;
mod change;
mod comparison;
mod declarations;
mod enumerators;
mod identity;
mod json;
mod pairing;
mod places;
mod statics;
mod steps;
mod text;
mod vtable;

pub use change::{Change, ChangeKind, Consequence, Property};

use crate::Result;
use crate::graph::{Definition, Format, Graph};

/// The differences between two graphs.
///
/// ```
/// let old = field_model::open("../fixtures/diff/old.pdb")?.graph()?;
/// let new = field_model::open("../fixtures/diff/new.pdb")?.graph()?;
/// let diff = old.diff(&new);
/// for ty in diff.types().iter().filter(|ty| ty.is_breaking()) {
///     println!("{} reaches {} other types", ty.name, ty.reaches.len());
/// }
/// assert!(diff.is_breaking());
/// # Ok::<(), field_model::Error>(())
/// ```
#[derive(Debug)]
pub struct Diff<'g> {
    pub(crate) old: &'g Graph,
    pub(crate) new: &'g Graph,
    types: Vec<TypeDiff<'g>>,
    not_compared: Vec<NotCompared>,
    unchanged: usize,
    warnings: Vec<String>,
}

/// A type that was added or removed, or that has changes of its own.
#[derive(Debug)]
#[non_exhaustive]
pub struct TypeDiff<'g> {
    /// Its name; for an unnamed type, the member that holds it, as in `Packet.header`.
    pub name: String,
    /// `None` if it was added.
    pub old: Option<Definition<'g>>,
    /// `None` if it was removed.
    pub new: Option<Definition<'g>>,
    /// At least one.
    pub changes: Vec<Change<'g>>,
    /// The types that hold it by value or derive from it, directly or not, the nearest first.
    pub reaches: Vec<Reach<'g>>,
    /// Whether `reaches` was cut short, as it is only when very many changes each reach very many types.
    pub reaches_more: bool,
}

/// A type that holds a changed one.
#[derive(Debug)]
#[non_exhaustive]
pub struct Reach<'g> {
    /// Its name, as in [`TypeDiff::name`].
    pub name: String,
    /// What it was.
    pub old: Definition<'g>,
    /// What it is.
    pub new: Definition<'g>,
    /// How many of its members moved because something that it holds changed.
    pub moved: usize,
}

/// A type whose layouts could not be held against each other. What it declares was still compared.
#[derive(Debug, serde::Serialize)]
#[non_exhaustive]
pub struct NotCompared {
    /// The type's name.
    pub name: String,
    /// What is unknown, and on which side.
    pub reason: String,
}

impl Graph {
    /// What changed from this graph to `new`.
    pub fn diff<'g>(&'g self, new: &'g Graph) -> Diff<'g> {
        causes::report(self, new, pairing::compare(self, new, None))
    }

    /// As [`diff`](Self::diff), for the types that `queries` name on either side (see [`Graph::matching`]) and for
    /// all that they hold by value.
    pub fn diff_types<'g>(&'g self, new: &'g Graph, queries: &[impl AsRef<str>]) -> Result<Diff<'g>> {
        let mut chosen = [Vec::new(), Vec::new()];
        for query in queries.iter().map(AsRef::as_ref) {
            let found = [self.matching(query), new.matching(query)];
            if found.iter().all(Vec::is_empty) {
                return Err(new.not_found(query));
            }
            chosen.iter_mut().zip(found).for_each(|(chosen, found)| chosen.extend(found));
        }
        Ok(causes::report(self, new, pairing::compare(self, new, Some(chosen))))
    }
}

impl<'g> Diff<'g> {
    /// The types with changes of their own: those with a breaking one first, then by name.
    pub fn types(&self) -> &[TypeDiff<'g>] {
        &self.types
    }

    /// The types whose layout is unknown on either side, by name.
    pub fn not_compared(&self) -> &[NotCompared] {
        &self.not_compared
    }

    /// How many types were compared in full, and neither changed nor hold one that did.
    pub fn unchanged(&self) -> usize {
        self.unchanged
    }

    /// Whether any change is breaking.
    pub fn is_breaking(&self) -> bool {
        self.types.iter().any(TypeDiff::is_breaking)
    }

    /// Ways in which the two sides were not made alike, so that they may differ though the source does not.
    pub fn warnings(&self) -> impl ExactSizeIterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }

    /// How many changes are breaking, and how many are compatible.
    pub(crate) fn counts(&self) -> (usize, usize) {
        let changes = || self.types.iter().flat_map(|ty| &ty.changes);
        let breaking = changes().filter(|change| change.breaking).count();
        (breaking, changes().count() - breaking)
    }
}

impl<'g> TypeDiff<'g> {
    /// Whether any of its changes is breaking.
    pub fn is_breaking(&self) -> bool {
        self.changes.iter().any(|change| change.breaking)
    }

    /// The new definition, or the old one if it was removed.
    pub(crate) fn latest(&self) -> Definition<'g> {
        self.new.or(self.old).expect("a type is on at least one side")
    }
}

/// See [`Diff::warnings`].
fn warnings(old: &Graph, new: &Graph) -> Vec<String> {
    fn unlike<T: PartialEq + std::fmt::Display>(what: &str, old: Option<T>, new: Option<T>) -> Option<String> {
        let (old, new) = old.zip(new).filter(|(old, new)| old != new)?;
        Some(format!("the old side's {what} is {old} and the new side's is {new}; differences may come from that"))
    }

    let native = |graph: &Graph| graph.format() == Format::CodeView;
    let format = unlike("format", Some(old.format()), Some(new.format())).filter(|_| native(old) != native(new));
    let others = [
        unlike("layout", old.view(), new.view()),
        unlike("target", old.target(), new.target()),
        unlike("system", old.os(), new.os()),
    ];
    let mixed = (old.format() != new.format() && !native(old) && !native(new))
        .then(|| "an assembly has offsets and an image has slots, so only declarations are compared".to_owned());
    let empty = [("old", old), ("new", new)].into_iter().filter(|(_, graph)| graph.types().next().is_none());
    let empty = empty.map(|(side, _)| format!("the {side} side holds no types"));
    empty.chain(format).chain(mixed).chain(others.into_iter().flatten()).collect()
}
