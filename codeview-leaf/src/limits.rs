//! The most that an input may ask for.
//!
//! Nearly everything is bounded by the size of the input: no stream may be longer than
//! its file, and a record, with the names in it, is at most 64 KiB long.

/// The largest compressed chunk or stream directory, once decompressed. Microsoft's writer makes chunks of 4 MiB.
pub const MAX_CHUNK_SIZE: u64 = 256 << 20;

/// How many times its own size a compressed PDB may hold, all chunks together.
pub const MAX_EXPANSION: u64 = 256;

/// What a compressed PDB may hold however small it is.
pub const ALWAYS_ALLOWED_SIZE: u64 = 16 << 20;

/// How many records of one field list may hold nothing but a continuation. Compilers write none. The limit keeps the
/// cost of walking a list in step with the number of its members.
pub const MAX_EMPTY_LINKS: u32 = 16;

/// The longest string of a PDB's string table, with its NUL.
pub const MAX_STRING_SIZE: usize = 1 << 16;
