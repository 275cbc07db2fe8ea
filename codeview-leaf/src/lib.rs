//! CodeView type records.
