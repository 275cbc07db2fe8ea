//! The type and member graph.
