//! The JSON Lines form of a graph, which docs/dump-format.md specifies.

mod loader;
mod read;
mod runtimes;
mod schema;

pub(crate) use read::Dumps;

use crate::graph::MemberKind;

/// The latest format. Every earlier one must still be read.
pub(crate) const VERSION: u64 = 3;

/// The format of a dump that has no line for a function or an export.
pub(crate) const VERSION_WITHOUT_FUNCTIONS: u64 = 2;

/// The header's key, whose value is the version.
pub(crate) const MARKER: &str = "fieldmodel_dump";

/// The lists of members in a definition's line, with the kinds that each holds.
pub(crate) const LISTS: [(&str, &[MemberKind]); 9] = [
    ("bases", &[MemberKind::Base, MemberKind::VirtualBase]),
    ("indirect_bases", &[MemberKind::IndirectVirtualBase]),
    ("interfaces", &[MemberKind::Interface]),
    (
        "hidden",
        &[
            MemberKind::VtablePointer,
            MemberKind::VirtualBasePointer,
            MemberKind::VirtualDisplacement,
        ],
    ),
    (
        "fields",
        &[
            MemberKind::Field,
            MemberKind::StaticField,
            MemberKind::Constant,
        ],
    ),
    ("enumerators", &[MemberKind::Enumerator]),
    ("methods", &[MemberKind::Method]),
    ("nested", &[MemberKind::NestedType]),
    ("friends", &[MemberKind::Friend]),
];
