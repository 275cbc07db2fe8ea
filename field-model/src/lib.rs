//! What types does a compiled program hold, and where does each member live?
//!
//! This crate reads PDBs and object files, programs with DWARF, kernels with BTF, .NET assemblies and WinMD files, and
//! .NET nanoFramework images into one graph, with exact layouts. It does all that the `fieldmodel` command does.
//!
//! ```
//! # #[cfg(feature = "codeview")] {
//! # use field_model::codeview_leaf::{TypeIndex, record::{Class, DataMember}, write::{PdbWriter, TypeWriter}};
//! # let (mut types, folder) = (TypeWriter::new(), tempfile::tempdir()?);
//! # let id = DataMember { name: "id".into(), ty: TypeIndex::INT, ..Default::default() };
//! # let double = TypeIndex(0x41);
//! # let fields = types.field_list([id, DataMember { name: "score".into(), ty: double, offset: 8, ..id }])?;
//! # types.push(Class { name: "Player".into(), size: 16, fields, ..Default::default() })?;
//! # let path = folder.path().join("game.pdb");
//! # std::fs::write(&path, PdbWriter::default().write(&types)?)?;
//! let file = field_model::open(path)?;
//! let player = file.find("Player")?;
//!
//! let fields: Vec<_> = player.fields().map(|field| (field.name(), field.offset())).collect();
//! assert_eq!(fields, [("id".into(), Some(0)), ("score".into(), Some(8))]);
//! assert_eq!(player.definition().padding()?.bytes(), 4);
//!
//! field_model::Show::new().write_text([player.definition()], &mut std::io::stdout())?;
//! # }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # From a file to a graph
//!
//! [`open`] maps a file and tells its format from its content; [`Options`] chooses a .NET target, a view and places to
//! search. [`File::find`] and [`File::select`] read only the records that the chosen types need. [`File::graph`] builds
//! the whole [`Graph`] on all cores.
//!
//! A graph is read through three small handles: a [`Definition`] is a named type, a [`Member`] is one of its parts, and
//! a [`Type`] is any type at all, whose [`Shape`] says what it is made of. The [`graph`] module also has
//! typedefs, globals, functions, and a builder for importers of your own. [`layout`] has the rows that `show` prints.
//!
//! Nothing is guessed. An offset that cannot be known is `None`, and [`Member::unknown`] or [`Definition::placement`]
//! says why. A damaged record costs only the types that depend on it, and adds to [`Graph::warnings`]. Names come from
//! the file as they are: print them through [`Printable`].
//!
//! # Questions
//!
//! | question | call |
//! |---|---|
//! | Which types are here? | [`Graph::types`], [`Graph::list`] |
//! | How was it declared? | [`Show`] |
//! | Where is the padding? | [`Definition::padding`], [`Definition::reordered`], [`Graph::holes`] |
//! | What lives at this offset, or where does this member? | [`Definition::at`], [`Definition::locate`] |
//! | What does it hold, at any depth? | [`Definition::subobjects`] |
//! | What is in its vtables? | [`analysis::vtable`] |
//! | What values lie in a crash dump? | [`analysis::values`], on any [`memory::Memory`] |
//! | Does it keep to its budget? | [`analysis::check`] |
//! | Who uses it? | [`Graph::uses`] |
//! | What changed? | [`Graph::diff`], with [`Graph::write_dump`] for a baseline |
//! | Do C# and native code agree? | [`Graph::interop`] |
//! | Is the file valid? | [`validate`] |
//! | How do other tools get these types? | [`File::export`] |
//!
//! # Features
//!
//! `codeview`, `ecma335` and `nano` are on by default. Each adds a format and re-exports its crate, to which
//! [`Definition::origin`] leads. `dwarf`, also on by default, adds ELF, Mach-O and MinGW files, `btf` adds Linux's
//! kernels and modules, and `memory` adds minidumps and core files. `parquet` adds `Scan`, which turns a whole symbol
//! store into tables. `download` lets [`Options::symbols`] and [`Options::download`] ask symbol servers and debuginfod.

// A build with only some of the formats leaves parts of the shared code unused.
#![cfg_attr(
    not(all(
        feature = "btf",
        feature = "codeview",
        feature = "download",
        feature = "dwarf",
        feature = "ecma335",
        feature = "memory",
        feature = "nano",
        feature = "parquet"
    )),
    allow(dead_code, unused_imports)
)]
#![cfg_attr(docsrs, feature(doc_cfg))]

mod abi;
pub mod analysis;
mod budget;
mod downloads;
mod error;
pub mod graph;
mod import;
mod input;
pub mod inspect;
mod keyword;
pub mod layout;
mod limits;
mod loss;
pub mod memory;
pub mod names;
pub mod number;
mod open;
mod options;
pub mod output;
mod parallel;
pub mod resolve;
mod resolver;
mod setting;
mod sorting;
mod text;
mod text_file;
pub mod verdict;
pub mod walk;
mod warnings;

#[cfg(feature = "codeview")]
pub use codeview_leaf;
#[cfg(feature = "ecma335")]
pub use ecma335_tables;
#[cfg(feature = "nano")]
pub use nano_typedef;

#[doc(no_inline)]
pub use analysis::diff::{
    Change, ChangeKind, Consequence, Diff, NotCompared, Property, Reach, TypeDiff,
};
#[doc(no_inline)]
pub use analysis::holes::{HoleFilter, Holes, Waste};
#[doc(no_inline)]
pub use analysis::interop::{Interop, Mapping, Mirror, Mismatch, Problem, Unpaired};
#[doc(no_inline)]
pub use analysis::list::Listing;
#[doc(no_inline)]
pub use analysis::locate::{Location, Locations, Occupant};
#[doc(no_inline)]
pub use analysis::reorder::{FieldRun, Move, Reordering};
#[doc(no_inline)]
pub use analysis::uses::{Relation, Use, UseFilter, Uses};
pub use error::{Error, ErrorKind, Result};
#[doc(no_inline)]
pub use graph::{
    Access, Bits, Cause, Convention, Definition, Encoding, Format, Graph, Identity, Kind, Language,
    Machine, Member, MemberFlags, MemberKind, Origin, Placement, PointerKind, Qualifiers, Reason,
    Shape, Type, TypeFlags, TypeId, Types, Value,
};
pub use input::{WatchedFiles, watching_files};
#[cfg(feature = "nano")]
#[doc(no_inline)]
pub use inspect::flash::FlashUsage;
#[cfg(any(feature = "ecma335", feature = "nano"))]
#[doc(no_inline)]
pub use inspect::validate::{Checks, Finding, Rule, RuleClass, Validation, validate};
#[doc(no_inline)]
pub use layout::{Gap, Padding};
pub use loss::{Loss, LossKind};
pub use open::{File, FileSet, Found, Graphs, open};
#[cfg(feature = "memory")]
pub use open::{LoadedProgram, MemoryFile};
pub use options::{Options, Os, Runtime, Target, View};
#[doc(no_inline)]
pub use output::export::{Export, ExportFormat};
#[cfg(feature = "parquet")]
#[doc(no_inline)]
pub use output::scan::{Scan, ScanProgress, Shard};
#[doc(no_inline)]
pub use output::show::Show;
#[doc(no_inline)]
pub use output::{Report, ReportFormat};
pub use setting::Setting;
pub use text::Printable;
pub use warnings::said_once;

/// Files, graphs and answers can be printed, and shared between threads.
const _: () = {
    const fn shareable<T: Send + Sync + std::fmt::Debug>() {}
    shareable::<(
        Error,
        Options,
        File,
        Found,
        Graph,
        Export,
        Mapping,
        Show,
        HoleFilter,
        UseFilter,
    )>();
    shareable::<(Definition, Member, Type, Shape, Reordering)>();
    shareable::<(Listing, Holes, Locations, Uses, Diff, Interop)>();
    #[cfg(any(feature = "ecma335", feature = "nano"))]
    shareable::<(Checks, Validation)>();
    #[cfg(feature = "nano")]
    shareable::<FlashUsage>();
    #[cfg(feature = "parquet")]
    shareable::<Scan>();
};
