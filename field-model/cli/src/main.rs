//! The `fieldmodel` command.

fn main() {}
