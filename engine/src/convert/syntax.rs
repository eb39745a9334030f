//! The syntaxes that a flow can be written in.

/// A syntax for flows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Syntax {
    /// nevisAuth's.
    Xml,
    /// Our own.
    Yaml,
}
