//! Runs the `fieldmodel` command as a user would, on the fixtures.

mod answers;
mod codeview;
mod containers;
mod diff;
mod docs;
mod dotnet;
mod dump;
mod export;
mod harness;
mod hostile;
mod interop;
mod interop_calls;
mod limits;
mod manual;
mod names;
mod nano;
mod paths;
mod report;
mod saved;
mod scan;
mod search;
mod show;
mod streams;
mod validate;
