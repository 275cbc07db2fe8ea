//! Symbol servers and debuginfod. No other code opens a connection.
//!
//! `symbol_server` and `debuginfod` each know a protocol: whom to ask, for which paths, and where the answer is kept. A
//! `Job` has `client` fetch one path into a file without a name, checks it, and only then has `cache` keep it.

mod cache;
mod client;
pub(super) mod debuginfod;
mod job;
pub(super) mod symbol_server;
mod url;

pub(super) use job::Job;
