//! Runs the `fieldmodel` command as a user would, on the fixtures.

mod harness;
mod manual;
mod answers;
mod dump;
mod show;
mod streams;
mod validate;
mod containers;
mod nano;
mod docs;
mod diff;
mod interop;
mod saved;
