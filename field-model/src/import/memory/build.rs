//! What tells one build of a program from another.

use std::fmt;
use std::mem::discriminant;

use crate::graph::Identity;

/// No real build id is longer.
const ID_BYTES: usize = 64;

#[derive(Clone, PartialEq)]
pub(crate) enum Build {
    Pdb(Identity),
    /// The build id of an ELF file.
    Id(Vec<u8>),
    /// The UUID of a Mach-O file. Old versions of Breakpad made one of an ELF build id too.
    Uuid(u128),
    /// The time stamp and the size of a PE image.
    Stamp(u32, u32),
}

impl Build {
    /// Breakpad writes zeros for a file that has no id.
    pub(super) fn id(id: &[u8]) -> Option<Self> {
        let id = &id[..id.len().min(ID_BYTES)];
        id.iter()
            .any(|&byte| byte != 0)
            .then(|| Self::Id(id.to_vec()))
    }

    /// A linker that is told to leave the time out writes 0, and a size alone tells nothing.
    pub(super) fn stamp(time: u32, size: u32) -> Option<Self> {
        (time != 0).then_some(Self::Stamp(time, size))
    }

    pub(super) fn pdb(guid: u128, age: u32) -> Self {
        let guid = format!("{guid:032X}");
        Self::Pdb(Identity { guid, age })
    }

    /// The first of `theirs` for which `ours` have one of the same kind, and that one.
    pub(crate) fn first_pair<'a>(
        theirs: &'a [Self],
        ours: &'a [Self],
    ) -> Option<(&'a Self, &'a Self)> {
        for one in theirs {
            if let Some(other) = ours
                .iter()
                .find(|other| discriminant(*other) == discriminant(one))
            {
                return Some((one, other));
            }
        }
        None
    }

    /// Whether the two lists are of one build. `None` if they have no kind of id in common.
    pub(crate) fn is_same(theirs: &[Self], ours: &[Self]) -> Option<bool> {
        Self::first_pair(theirs, ours).map(|(one, other)| one == other)
    }

    /// What a symbol store or debuginfod files it under.
    pub(crate) fn key(&self) -> String {
        match self {
            Self::Pdb(identity) => format!("{}{:X}", identity.guid, identity.age),
            Self::Id(id) => id.iter().map(|byte| format!("{byte:02x}")).collect(),
            Self::Uuid(uuid) => format!("{uuid:032x}"),
            Self::Stamp(time, size) => format!("{time:08X}{size:x}"),
        }
    }
}

impl fmt::Display for Build {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pdb(identity) => write!(f, "GUID {}, age {}", identity.guid, identity.age),
            Self::Id(_) => write!(f, "build id {}", self.key()),
            Self::Uuid(uuid) => write!(f, "UUID {uuid:032X}"),
            Self::Stamp(time, size) => write!(f, "time stamp {time:#x}, size {size:#x}"),
        }
    }
}

/// A GUID as it is printed, where its first three parts are stored as little-endian numbers.
pub(super) fn little_endian_guid(bytes: &[u8; 16]) -> u128 {
    u128::from_be_bytes(
        [3, 2, 1, 0, 5, 4, 7, 6, 8, 9, 10, 11, 12, 13, 14, 15].map(|index| bytes[index]),
    )
}
