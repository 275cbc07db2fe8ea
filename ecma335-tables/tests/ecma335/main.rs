//! Expected values come from the fixtures' C# sources and from ECMA-335, never from this crate's output.
#![cfg(all(feature = "nupkg", feature = "validate", feature = "write"))]

mod blobs;
mod containers;
mod damage;
mod fixture;
mod names;
mod ownership;
mod portable_pdb;
mod read_all;
mod round_trip;
mod rules;
mod tables;
