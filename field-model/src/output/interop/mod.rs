//! The report of an interop check, for people, for programs and for build tools.

mod build;
mod json;
mod prototypes;
mod text;
