//! The `authgraph` command.

fn main() {}
