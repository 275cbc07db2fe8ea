//! Each C++ rule on a few classes, both ways: from the declarations, and from what debug information keeps.
//!
//! Every number is from clang 19's `-fdump-record-layouts` and `-fdump-vtable-layouts`.

mod declaring;
mod example;
mod itanium;
mod msvc;
mod solving;
