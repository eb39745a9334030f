//! The parts that these classes' pages share.

use authgraph_engine::class::{ElementKind, ElementSpec, FormSpec, Written};
use authgraph_engine::dictionary::Phrase;
use authgraph_engine::expr::Text;
use authgraph_engine::run::{Context, GuiElement};

use super::phrases;
use crate::ways_out::{self, CANCEL, OTHER};

/// Adds a button for each way out that the flow has wired.
pub(super) fn with_ways_out(form: FormSpec, written: &Written<'_>) -> FormSpec {
    let ways = [("recover", &phrases::RECOVER), OTHER, ("skip", &phrases::SKIP), CANCEL];
    ways_out::add(form, written, &ways)
}

pub(super) fn spec(kind: ElementKind, name: &str, label: &Phrase) -> ElementSpec {
    ElementSpec::new(kind, name, label.key())
}

pub(super) fn element(kind: ElementKind, name: &str, label: &Phrase, value: &str) -> GuiElement {
    GuiElement::new(kind, name, Text::authored(label.key()), Text::substituted(value))
}

pub(super) fn hidden(name: &str, value: &str) -> GuiElement {
    GuiElement::new(ElementKind::Hidden, name, Text::default(), Text::substituted(value))
}

/// A field that was posted and is not empty. A flow's own form may lack it or make it optional.
pub(super) fn submitted(context: &Context<'_>, field: &str) -> Option<String> {
    let value = context.input(field).filter(|_| context.is_submission());
    value.filter(|value| !value.trim().is_empty()).map(String::from)
}

/// Whether a button was pressed, or a box ticked.
pub(super) fn is_pressed(context: &Context<'_>, name: &str) -> bool {
    context.is_submission() && context.input(name).is_some()
}

pub(super) fn info(name: &str, label: Text) -> GuiElement {
    GuiElement::new(ElementKind::Info, name, label, Text::default())
}

/// The label that gives a phrase with these texts in place of `{1}`, `{2}` and so on.
pub(super) fn with_arguments(phrase: &Phrase, arguments: &[&str]) -> Text {
    let mut label = Text::authored(phrase.key());
    for &argument in arguments {
        label.push(&Text::authored("["));
        label.push(&Text::substituted(argument));
        label.push(&Text::authored("]"));
    }
    label
}
