//! The `authgraph` command as a library, for builds that add their own states.

mod cli;
mod clock;
mod store;

pub use cli::main;
pub use clock::SystemClock;
pub use store::{StoreUrl, StoreUrlError};
