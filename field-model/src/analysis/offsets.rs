//! A table of where members lie in several builds.

use std::path::PathBuf;

use super::locate::{Location, Locations, Occupant, locate_path, sized_type};
use crate::graph::{Bits, Graph, Identity};
use crate::names::{Finder, Named, ambiguity, lookup_in};
use crate::{ErrorKind, LossKind, Target};

/// What one build says of one member.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cell {
    /// The build has it.
    #[non_exhaustive]
    Known {
        /// Its offset; one for each hop, if its path follows pointers. In a global variable, the first is an address.
        /// For `sizeof(TYPE)` it is the size.
        offsets: Vec<u64>,
        /// For a bit field, its bits.
        bits: Option<Bits>,
    },
    /// The build lacks the type or the member, as this message says.
    Absent(String),
    /// The build may have it, but does not tell where, for this reason.
    Unknown(String),
}

/// One row of [`Offsets`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Build {
    /// The file.
    pub file: PathBuf,
    /// The GUID and age of its PDB.
    pub identity: Option<Identity>,
    /// Its processor.
    pub target: Option<Target>,
    /// A cell for each member.
    pub cells: Vec<Cell>,
}

/// Where members lie in several builds.
///
/// ```
/// # #[cfg(feature = "codeview")] {
/// use field_model::analysis::locate::Question;
/// use field_model::analysis::offsets::{Cell, Offsets};
///
/// let files = field_model::Options::new().open_all(["../fixtures/diff/old.pdb", "../fixtures/diff/new.pdb"])?;
/// let members = ["Vec.z", "sizeof(Vec)"];
/// let table = Offsets::of(&files.read(|file| file.select_for(&members.map(Question::path)))?, &members);
/// assert!(matches!(table.builds()[0].cells[0], Cell::Absent(_)));
/// assert!(matches!(&table.builds()[1].cells[0], Cell::Known { offsets, .. } if offsets == &[8]));
/// # }
/// # Ok::<(), field_model::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Offsets {
    members: Vec<String>,
    builds: Vec<Build>,
}

impl Offsets {
    /// Looks for each of `members` in each of `graphs`. A member is `TYPE.path`, a global variable with or without a
    /// path (see [`Question::path`](super::locate::Question::path)), or `sizeof(TYPE)`.
    pub fn of(graphs: &[Graph], members: &[impl AsRef<str>]) -> Self {
        let members = Vec::from_iter(members.iter().map(|member| member.as_ref().to_owned()));
        let build = |graph: &Graph| {
            let finders = [graph.finder()];
            let cells = members
                .iter()
                .map(|member| cell(&finders, member))
                .collect();
            Build {
                file: graph.path().to_owned(),
                identity: graph.identity().cloned(),
                target: graph.target(),
                cells,
            }
        };
        Self {
            builds: graphs.iter().map(build).collect(),
            members,
        }
    }

    /// The members, as they were given.
    pub fn members(&self) -> &[String] {
        &self.members
    }

    /// The builds, in the order of the graphs.
    pub fn builds(&self) -> &[Build] {
        &self.builds
    }

    /// A sentence for each member that no build has, which is likely to be misspelt, and for each unknown cell.
    pub fn problems(&self) -> Vec<String> {
        let mut problems = Vec::new();
        for (column, member) in self.members.iter().enumerate() {
            if let Some(why) = self.why_no_build_has(column) {
                problems.push(format!("no build has `{member}`: {why}"));
            }
            for build in &self.builds {
                if let Cell::Unknown(why) = &build.cells[column] {
                    let file = build.file.display();
                    problems.push(format!("{file}: `{member}` is unknown: {why}"));
                }
            }
        }
        problems
    }

    fn why_no_build_has(&self, column: usize) -> Option<&String> {
        let mut reasons = Vec::new();
        for build in &self.builds {
            let Cell::Absent(why) = &build.cells[column] else {
                return None;
            };
            reasons.push(why);
        }
        // A build that has the type tells most about the member.
        reasons
            .into_iter()
            .min_by_key(|why| why.starts_with("no type"))
    }
}

fn cell(finders: &[Finder<'_>; 1], member: &str) -> Cell {
    let found = match sized_type(member) {
        Some(name) => lookup_in(finders, name).map(|found| size_cell(name, &found)),
        None => locate_path(finders, member).map(|found| offset_cell(&found)),
    };
    match found {
        Ok(cell) => cell,
        Err(error)
            if error.kind() == ErrorKind::NotFound && !may_lack_names(finders[0].graph()) =>
        {
            Cell::Absent(error.to_string())
        }
        Err(error) => Cell::Unknown(error.to_string()),
    }
}

fn offset_cell(found: &Locations<'_>) -> Cell {
    let mut hops: Vec<&Location<'_>> = Vec::new();
    for location in found.all() {
        let is_variable =
            location.occupant == Occupant::Static || (found.starts_in_global && location.hop == 0);
        if is_variable && location.address.is_none() {
            return Cell::Unknown("the file gives the variable no address".to_owned());
        }
        // What follows a static field lies in that field, and has its own address.
        if location.address.is_some() {
            hops.clear();
        }
        hops.push(location);
    }
    hops.dedup_by_key(|location| location.hop);
    Cell::Known {
        offsets: hops
            .iter()
            .map(|location| location.address.unwrap_or(location.offset))
            .collect(),
        bits: hops.last().and_then(|location| location.bits),
    }
}

fn may_lack_names(graph: &Graph) -> bool {
    graph
        .losses()
        .any(|loss| matches!(loss.kind, LossKind::Anything | LossKind::Symbols))
}

fn size_cell(name: &str, found: &[Named<'_>]) -> Cell {
    let first = found[0].ty();
    if found.iter().any(|other| other.ty().size() != first.size()) {
        return Cell::Unknown(ambiguity(name, found.iter().copied()));
    }
    if let Some(size) = first.size() {
        return Cell::Known {
            offsets: vec![size],
            bits: None,
        };
    }
    let reason = first
        .definition()
        .and_then(|definition| definition.placement().reason());
    match reason {
        Some(reason) => Cell::Unknown(reason.message.clone()),
        None => Cell::Unknown("its size is not recorded".to_owned()),
    }
}
