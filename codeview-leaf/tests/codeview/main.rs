//! Expected values come from bytes spelled out from the format, and from what clang and LLVM's tools made or printed.

mod compressed;
mod damage;
mod exercise;
mod hostile;
mod lookup;
mod members;
mod msf;
mod objects;
mod records;
mod round_trip;
mod samples;
mod symbols;
