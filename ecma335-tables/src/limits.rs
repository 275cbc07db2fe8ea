//! What this crate refuses to read. Each limit is far above what compilers write; passing one gives
//! [`ErrorKind::Limit`](crate::ErrorKind::Limit).
//!
//! Any number of rows may share one name or blob, so the limits on length are what keeps a walk over all rows linear.

/// Bytes in one name, also in the full name of a nested type.
/// The C# compiler stops at 1,023, the C++/CLI compiler at 4,096.
pub const MAX_NAME_LENGTH: usize = 16 << 10;

/// Bytes in one signature.
pub const MAX_SIGNATURE_LENGTH: usize = 16 << 10;

/// Levels of nesting in a signature, an attribute value or a type's name.
pub const MAX_DEPTH: usize = 128;

/// Sections in a PE or Webcil image.
pub const MAX_SECTIONS: usize = 1024;

/// Rows in one table: a token has 24 bits for the row.
pub const MAX_ROWS: usize = 0x00ff_ffff;

/// Bytes that one compressed entry of a bundle or package may unpack to.
pub const MAX_UNPACKED_ENTRY: usize = 256 << 20;

/// Bytes that all compressed assemblies of a bundle or package may unpack to.
pub const MAX_UNPACKED_TOTAL: usize = 2 << 30;

/// Findings for one module. Validation stops there, with a last finding that says so.
pub const MAX_FINDINGS: usize = 100_000;
