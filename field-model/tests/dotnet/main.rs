//! .NET layouts, from the fixtures and from metadata that the tests write. None needs an installed .NET.
#![cfg(feature = "ecma335")]

mod assembly;
mod fixture;
mod hostile;
mod imports;
mod losses;
mod open_runtime;
mod references;
mod refusals;
mod runtime;
mod stand_ins;
mod targets;
mod win32;
