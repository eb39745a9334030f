//! Settings in a file that a property names. They are read with the flow, so review sees them.

use super::Properties;
use crate::source::{Located, Report};

/// Reads the text of a file of settings, which is empty if the flow names none.
pub type SectionReader = fn(&Located, &mut Report) -> Vec<Section>;

/// A named group of settings. `diff` compares those of the same kind and name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Section {
    /// What it describes, such as `credential`.
    pub kind: &'static str,
    /// Which one.
    pub name: Located,
    /// Its settings, with the defaults filled in.
    pub settings: Properties,
}
