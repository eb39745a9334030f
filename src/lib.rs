//! The `authgraph` command as a library, for builds that add their own states.

mod cli;

pub use cli::main;
