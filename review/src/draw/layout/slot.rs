//! What takes up room in a layer.

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::draw) struct Size {
    pub(in crate::draw) width: f64,
    pub(in crate::draw) height: f64,
}

/// A box, or where a link crosses a layer.
pub(super) struct Slot {
    pub(super) layer: usize,
    pub(super) size: Size,
    pub(super) is_box: bool,
    /// The slots that it is joined to in the layers above and below, with the links' weights.
    pub(super) above: Vec<(usize, f64)>,
    pub(super) below: Vec<(usize, f64)>,
}

impl Slot {
    pub(super) fn new(layer: usize, size: Size, is_box: bool) -> Self {
        Self { layer, size, is_box, above: Vec::new(), below: Vec::new() }
    }
}
