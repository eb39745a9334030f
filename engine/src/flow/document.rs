//! What flow files say, in one shape for XML and YAML.

use super::grammar::Tag;
use super::unread::Unread;
use crate::source::{Located, Report, Span, lints};

/// The content of a flow's files.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Document {
    /// The elements of [`Tag::TOP`], in the order of the files.
    pub elements: Vec<Element>,
    /// The files.
    pub files: Vec<Span>,
    /// The lints that are allowed in a whole file.
    pub allow: Vec<Located>,
    /// The names of the elements and attributes that were not read.
    pub left_out: Vec<Located>,
    /// The same for nevisAuth's settings of stores, pools and services, which are no mistake.
    pub(crate) passed_over: Vec<Located>,
    /// What those hold, where they stand in no element that was read.
    pub unread: Vec<Unread>,
}

impl Document {
    /// The elements of one kind.
    pub fn all(&self, tag: Tag) -> impl Iterator<Item = &Element> {
        self.elements.iter().filter(move |element| element.tag == tag)
    }

    /// Gives `element` an attribute as it was written, or reports why not.
    pub(super) fn set_attribute(
        &mut self,
        element: &mut Element,
        (name, value): (Located, Located),
        report: &mut Report,
    ) {
        let (tag, written) = (element.tag, name.as_str());
        match tag.attribute(written) {
            Some(spec) if element.get(spec.name).is_none() => {
                return element.attributes.push((spec.name, value));
            }
            Some(spec) => {
                report.push(
                    lints::SYNTAX.at(name.span(), format!("`{}` is written twice", spec.name)),
                );
            }
            None => report.push(
                lints::UNKNOWN_ATTRIBUTE
                    .at(name.span(), format!("{tag} has no attribute `{written}`"))
                    .suggest(written, tag.attributes().iter().map(|spec| spec.name)),
            ),
        }
        // In a property it may be a misspelt `value`, and the name may be yet to come.
        let meaning = if matches!(tag, Tag::Property | Tag::Arg) { "secret" } else { written };
        element.unread.push(Unread::new(written.to_owned(), meaning, value, report));
        self.left_out.push(name);
    }
}

/// An element of a flow.
#[derive(Clone)]
#[non_exhaustive]
pub struct Element {
    /// Its kind.
    pub tag: Tag,
    /// Where it starts.
    pub span: Span,
    /// All of it.
    pub extent: Span,
    /// Its attributes, each under the grammar's name for it.
    pub attributes: Vec<(&'static str, Located)>,
    /// The elements in it.
    pub children: Vec<Element>,
    /// The lints that are allowed in it.
    pub allow: Vec<Located>,
    /// What else it holds.
    pub unread: Vec<Unread>,
}

impl Element {
    pub(crate) fn new(tag: Tag, span: Span) -> Self {
        Self {
            tag,
            span,
            extent: span,
            attributes: Vec::new(),
            children: Vec::new(),
            allow: Vec::new(),
            unread: Vec::new(),
        }
    }

    pub(crate) fn with(mut self, attribute: &'static str, value: Located) -> Self {
        self.attributes.push((attribute, value));
        self
    }

    /// The value of an attribute.
    pub fn get(&self, attribute: &str) -> Option<&Located> {
        self.attributes.iter().find(|(name, _)| *name == attribute).map(|(_, value)| value)
    }

    /// The same, unless it is blank.
    pub fn filled(&self, attribute: &str) -> Option<&Located> {
        self.get(attribute).filter(|value| !value.as_str().trim().is_empty())
    }

    /// Such as `ResultCond[ok]`: one step of an [`Unread::path`].
    pub(crate) fn step(&self) -> String {
        let name = self.get("name").filter(|_| !matches!(self.tag, Tag::Engine | Tag::Sessions));
        Unread::step(self.tag.name(), name.map(Located::as_str))
    }

    /// The children of one kind.
    pub fn all(&self, tag: Tag) -> impl Iterator<Item = &Element> {
        self.children.iter().filter(move |child| child.tag == tag)
    }
}
