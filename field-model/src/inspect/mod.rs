//! Questions about a file itself, as opposed to its types: raw records, validity and flash use.

#[cfg(feature = "nano")]
pub mod flash;
#[cfg(any(
    feature = "btf",
    feature = "codeview",
    feature = "dwarf",
    feature = "ecma335",
    feature = "nano"
))]
mod records;
#[cfg(any(feature = "ecma335", feature = "nano"))]
pub mod validate;
