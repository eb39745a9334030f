//! Pictures of a flow: SVG with a layout of its own, DOT, Mermaid and JSON.

mod card;
mod fold;
mod layout;
mod notation;
mod part;
mod picture;
mod svg;
pub(super) mod text;

pub(super) use picture::Mark;
pub use picture::Picture;

impl Picture {
    /// An SVG document that follows the viewer's light or dark theme.
    pub fn to_svg(&self) -> String {
        svg::write(self)
    }

    /// A graph for Graphviz.
    pub fn to_dot(&self) -> String {
        notation::dot(self)
    }

    /// A Mermaid flowchart.
    pub fn to_mermaid(&self) -> String {
        notation::mermaid(self)
    }

    /// The entries, states and transitions as JSON.
    pub fn to_json(&self) -> String {
        format!("{:#}\n", serde_json::json!(self))
    }
}
