//! What types does a compiled program hold, and where does each member live?
#![allow(dead_code, unused_imports)]

#[cfg(feature = "ecma335")]
mod clr;
mod diff;
mod dump;
mod error;
mod export;
mod file;
mod graph;
mod holes;
mod html;
mod import;
mod input;
mod interop;
mod keyword;
mod layout;
mod limits;
mod links;
mod list;
mod locate;
mod options;
mod query;
mod records;
mod reorder;
mod report;
#[cfg(feature = "parquet")]
mod scan;
mod show;
mod stable_name;
mod text;
mod uses;
#[cfg(any(feature = "ecma335", feature = "nano"))]
mod validate;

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
pub use holes::{HoleFilter, Holes, Waste};
#[cfg(feature = "nano")]
pub use import::nano::FlashUsage;
pub use interop::{Interop, Mapping, Mirror, Mismatch, Problem, Unpaired, Verdict};
pub use layout::{Gap, Padding};
pub use list::Listing;
pub use locate::{Location, Locations, Occupant};
pub use options::{Options, Os, Target, View};
pub use reorder::Reordering;
#[cfg(feature = "parquet")]
pub use scan::{Scan, ScanProgress, Shard};
pub use show::Show;
pub use text::Printable;
pub use uses::{Relation, Use, UseFilter, Uses};
#[cfg(any(feature = "ecma335", feature = "nano"))]
pub use validate::{Checks, Finding, Rule, RuleClass, Validation, validate};
