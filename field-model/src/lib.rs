//! What types does a compiled program hold, and where does each member live?
#![allow(dead_code, unused_imports)]

#[cfg(feature = "ecma335")]
mod clr;
mod diff;
mod dump;
mod error;
mod holes;
mod locate;
mod reorder;
mod uses;
mod export;
mod file;
mod graph;
mod import;
mod input;
mod keyword;
mod layout;
mod limits;
mod list;
mod options;
mod query;
mod records;
mod report;
mod show;
mod text;

#[cfg(feature = "codeview")]
pub use codeview_leaf;
#[cfg(feature = "ecma335")]
pub use ecma335_tables;
#[cfg(feature = "nano")]
pub use nano_typedef;

pub use diff::{Change, ChangeKind, Consequence, Diff, NotCompared, Property, Reach, TypeDiff};
pub use error::{Error, ErrorKind, Result};
pub use export::{Export, ExportFormat};
pub use file::{File, Found, open};
pub use graph::{
    Access, Bits, Cause, Convention, Definition, Encoding, Format, Graph, Identity, Kind, Language, Member,
    MemberFlags, MemberKind, Origin, Placement, PointerKind, Qualifiers, Reason, Shape, Type, TypeFlags, TypeId, Types,
    Value,
};
#[cfg(feature = "nano")]
pub use import::nano::FlashUsage;
pub use layout::{Gap, Padding};
pub use list::Listing;
pub use holes::{HoleFilter, Holes, Waste};
pub use locate::{Location, Locations, Occupant};
pub use reorder::Reordering;
pub use uses::{Relation, Use, UseFilter, Uses};
pub use options::{Options, Os, Target, View};
pub use show::Show;
pub use text::Printable;
