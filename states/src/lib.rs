//! The state classes that ship with authgraph.
