//! Reviewing a flow: pure functions of its graph. Nothing here reads a secret or the network.
