//! What ties a PDB to the files that were built with it.

use alloc::format;
use alloc::string::String;
use core::fmt;

/// A GUID, as its 16 bytes lie in the file. It prints as `01234567-89AB-CDEF-0123-456789ABCDEF`.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Guid(pub [u8; 16]);

impl Guid {
    /// The number that the printed digits spell. The first three groups are little-endian in the file.
    pub fn to_u128(self) -> u128 {
        let mut bytes = self.0;
        bytes[..4].reverse();
        bytes[4..6].reverse();
        bytes[6..8].reverse();
        u128::from_be_bytes(bytes)
    }
}

impl fmt::Display for Guid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let hex = format!("{:032X}", self.to_u128());
        write!(
            f,
            "{}-{}-{}-{}-{}",
            &hex[..8],
            &hex[8..12],
            &hex[12..16],
            &hex[16..20],
            &hex[20..]
        )
    }
}

impl fmt::Debug for Guid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Names one build of one PDB. An image and its PDB have equal identities.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Identity {
    /// Chosen when the PDB is created.
    pub guid: Guid,
    /// Counts the links that have written to the PDB.
    pub age: u32,
}

impl Identity {
    /// The middle folder of the PDB's path in a symbol store: `app.pdb/KEY/app.pdb`.
    pub fn store_key(&self) -> String {
        format!("{:032X}{:X}", self.guid.to_u128(), self.age)
    }
}

impl fmt::Display for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, age {}", self.guid, self.age)
    }
}
