//! A table of where members lie in several builds.

use std::path::PathBuf;

use super::locate::{Location, Occupant, locate_path, sized_type};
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
            let cells = || {
                self.builds
                    .iter()
                    .map(|build| (build.file.display(), &build.cells[column]))
            };
            let absent = cells().map(|(_, cell)| {
                if let Cell::Absent(why) = cell {
                    Some(why)
                } else {
                    None
                }
            });
            // A build that has the type tells most about the member.
            let why = absent
                .collect::<Option<Vec<_>>>()
                .and_then(|all| all.into_iter().min_by_key(|why| why.starts_with("no type")));
            problems.extend(why.map(|why| format!("no build has `{member}`: {why}")));
            problems.extend(cells().filter_map(|(file, cell)| match cell {
                Cell::Unknown(why) => Some(format!("{file}: `{member}` is unknown: {why}")),
                _ => None,
            }));
        }
        problems
    }
}

fn cell(finders: &[Finder<'_>; 1], member: &str) -> Cell {
    let found = match sized_type(member) {
        Some(name) => lookup_in(finders, name).map(|found| size(name, &found)),
        None => locate_path(finders, member).map(|answer| {
            let hops = answer.all();
            let is_variable = |hop: &Location<'_>| {
                hop.occupant == Occupant::Static || answer.starts_in_global && hop.hop == 0
            };
            if hops
                .iter()
                .any(|hop| is_variable(hop) && hop.address.is_none())
            {
                return Cell::Unknown("the file gives the variable no address".to_owned());
            }
            // What follows a static field lies in that field, and has its own address.
            let hops = &hops[hops
                .iter()
                .rposition(|hop| hop.address.is_some())
                .unwrap_or(0)..];
            let mut offsets = hops.to_vec();
            offsets.dedup_by_key(|hop| hop.hop);
            let bits = offsets.last().and_then(|hop| hop.bits);
            Cell::Known {
                offsets: offsets
                    .iter()
                    .map(|hop| hop.address.unwrap_or(hop.offset))
                    .collect(),
                bits,
            }
        }),
    };
    found.unwrap_or_else(|error| match error.kind() {
        ErrorKind::NotFound if !may_lack_names(finders[0].graph()) => {
            Cell::Absent(error.to_string())
        }
        _ => Cell::Unknown(error.to_string()),
    })
}

fn may_lack_names(graph: &Graph) -> bool {
    graph
        .losses()
        .any(|loss| matches!(loss.kind, LossKind::Anything | LossKind::Symbols))
}

fn size(name: &str, found: &[Named<'_>]) -> Cell {
    let first = found[0].ty();
    match first.size() {
        size if found.iter().any(|other| other.ty().size() != size) => {
            Cell::Unknown(ambiguity(name, found.iter().copied()))
        }
        Some(size) => Cell::Known {
            offsets: vec![size],
            bits: None,
        },
        None => {
            let reason = first
                .definition()
                .and_then(|definition| definition.placement().reason());
            Cell::Unknown(
                reason.map_or("its size is not recorded".to_owned(), |reason| {
                    reason.message.clone()
                }),
            )
        }
    }
}
