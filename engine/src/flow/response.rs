//! What a state shows: its Response, with Args and a Gui.

use crate::description::{Autocomplete, ElementKind, Status};
use crate::expr::{Pattern, Template};
use crate::source::Span;

/// The Args that the engine acts on.
pub mod outargs {
    /// The HTTP status of the page.
    pub const STATUS: &str = "ch.nevis.isiweb4.response.status";
    pub(crate) const TRANSFER_TYPE: &str = "nevis.transfer.type";
    /// Where the browser is sent.
    pub const DESTINATION: &str = "nevis.transfer.destination";
    pub(crate) const FIELD_PREFIX: &str = "nevis.transfer.field.";

    /// The proper spelling of a name that was written in any letter case.
    pub(crate) fn spell(name: &str) -> &str {
        let mut known = [STATUS, TRANSFER_TYPE, DESTINATION].into_iter();
        known.find(|known| known.eq_ignore_ascii_case(name)).unwrap_or(name)
    }

    /// The value of [`STATUS`], if a final response can have it.
    pub(crate) fn parse_status(text: &str) -> Option<http::StatusCode> {
        let code = text.trim().parse().ok().filter(|code| (200..600).contains(code))?;
        http::StatusCode::from_u16(code).ok()
    }
}

/// A Response.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Response {
    /// What it does to the flow.
    pub status: Status,
    /// Its Args.
    pub args: Vec<(String, Template)>,
    /// Its Gui.
    pub form: Option<Form>,
    /// Where it is written; of a default one, where the state is named.
    pub span: Span,
}

impl Response {
    /// Every text that it sends to the client, with where that is written.
    pub fn texts(&self) -> impl Iterator<Item = (&Template, Span)> {
        let whole = self
            .args
            .iter()
            .map(|(_, value)| value)
            .chain(self.form.iter().map(|form| &form.label));
        let fields = self.form.iter().flat_map(|form| &form.fields).flat_map(|field| {
            let heading = field.group.as_ref().map(|group| &group.label);
            let texts = [
                Some(&field.label),
                Some(&field.value),
                field.validation_message.as_ref(),
                heading,
            ];
            texts.into_iter().flatten().map(|text| (text, field.span))
        });
        whole.map(|text| (text, self.span)).chain(fields)
    }
}

/// A Gui.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Form {
    /// Its name.
    pub name: String,
    /// Its title.
    pub label: Template,
    /// Its GuiElems.
    pub fields: Vec<Field>,
}

/// A GuiElem of any type.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Field {
    /// Its name.
    pub name: String,
    /// Its type.
    pub kind: ElementKind,
    /// Its label.
    pub label: Template,
    /// Its value.
    pub value: Template,
    /// Whether it may be left out.
    pub optional: bool,
    /// The most characters that it takes.
    pub length: Option<usize>,
    /// What its whole input must match.
    pub format: Option<Pattern>,
    /// What must hold of its input.
    pub validation: Option<Template>,
    /// The error for invalid input.
    pub validation_message: Option<Template>,
    /// The conditions under which it is shown: its own and its group's.
    pub shown_if: Vec<Template>,
    /// What it holds.
    pub autocomplete: Option<Autocomplete>,
    /// Whether its class or its `format` takes only digits.
    pub(crate) is_numeric: bool,
    /// The GuiGroup that it stands in.
    pub group: Option<Group>,
    /// Where it is written.
    pub span: Span,
}

impl Field {
    /// Whether the user acts through it.
    pub fn is_control(&self) -> bool {
        self.kind.is_field() || self.kind.is_button()
    }

    /// Whether its state waits until it is sent. A box that is not ticked sends nothing.
    pub fn is_required(&self) -> bool {
        self.kind.is_field() && self.kind != ElementKind::Checkbox && !self.optional
    }

    /// The inargs that carry its input: its name, and that name as a JSON member.
    pub fn inargs(&self) -> [String; 2] {
        [self.name.clone(), format!("o.{}.v", self.name)]
    }
}

/// A GuiGroup.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Group {
    /// Its name.
    pub name: String,
    /// Its heading.
    pub label: Template,
}
