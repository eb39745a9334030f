//! Flow files, expressions and the login loop of authgraph.
