//! How one part of a graph refers to a state.

/// A state's place in [`super::Graph::nodes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StateId(pub(crate) usize);

impl StateId {
    /// The place.
    pub fn index(self) -> usize {
        self.0
    }
}
