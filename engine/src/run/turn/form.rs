//! What a request's input means to a state's form (rules 3 and 7).

use super::{Turn, buttons};
use crate::description::{ElementKind, Interaction};
use crate::dictionary::phrases;
use crate::flow::{Field, Node};
use crate::run::last_error::WRONG_INPUT;
use crate::run::{Fault, Request, rules};

/// The request, and what the flow has made of it so far.
pub(super) struct Input {
    request: Request,
    /// Whether a form has taken it as its submission, and with that its buttons.
    is_taken: bool,
    /// Whether `resetAuthenticationCondition` holds.
    resets: bool,
}

impl Input {
    pub(super) fn new(request: Request) -> Self {
        Self { request, is_taken: false, resets: false }
    }

    pub(super) fn request(&self) -> &Request {
        &self.request
    }

    pub(super) fn resets(&self) -> bool {
        self.resets
    }

    pub(super) fn note_reset(&mut self) {
        self.resets = true;
    }

    /// Whether it has neither submitted a form nor reset the flow.
    pub(super) fn is_unused(&self) -> bool {
        !self.is_taken && !self.resets
    }
}

/// What the input lets a state do.
pub(super) enum Gate {
    /// Respond, with no attempt counted.
    Wait,
    /// Leave by this wired result, without being processed.
    Leave(String),
    Process,
}

/// Checks the request against a state's form, and notes any error in it.
pub(super) fn gate(turn: &mut Turn, node: &Node) -> Result<Gate, Fault> {
    let gate = if turn.request().is_submission() {
        let is_sent_back =
            |element: &&Field| element.is_control() || element.kind == ElementKind::Hidden;
        let shown = turn.shown(rules::form_fields(node).iter().filter(is_sent_back))?;
        Submission { turn, node, shown }.gate()?
    } else {
        None
    };
    Ok(gate.unwrap_or(if rules::has_form(node) { Gate::Wait } else { Gate::Process }))
}

/// A POST, as one state's form sees it.
struct Submission<'a> {
    turn: &'a mut Turn,
    node: &'a Node,
    /// The controls and hidden fields that the form shows.
    shown: Vec<&'a Field>,
}

impl<'a> Submission<'a> {
    /// `None` if the request does not submit this form.
    fn gate(&mut self) -> Result<Option<Gate>, Fault> {
        let node = self.node;
        // The buttons belong to the first form that takes the request.
        let pressed = self.select(|element| {
            element.kind.is_button() && !self.turn.input.is_taken && self.is_sent(element)
        });
        let domain = self.turn.domain();
        if self.turn.input.resets && pressed.iter().any(|button| buttons::resets(domain, button)) {
            return Ok(None);
        }
        let primary = buttons::primary(domain, node, &self.shown);
        let is_primary =
            |button: &Field| primary.is_some_and(|primary| primary.name == button.name);
        for button in pressed.iter().filter(|button| rules::picks_transition(node, button)) {
            if self.turn.transition(node, &button.name)?.is_none() {
                continue;
            }
            self.turn.input.is_taken = true;
            let leave = Gate::Leave(button.name.clone());
            if is_primary(button) {
                let answered = self.select(|field| self.is_answered(field));
                return Ok(self.validate(answered)?.or(Some(leave)));
            }
            self.discard_invalid()?;
            return Ok(Some(leave));
        }

        let is_complete =
            self.shown.iter().all(|element| !element.is_required() || self.is_sent(element));
        let is_used = !pressed.is_empty()
            || self.shown.iter().any(|element| element.kind.is_field() && self.is_sent(element))
            || !rules::form_fields(node).iter().any(Field::is_control);
        if !is_complete || !is_used || !rules::has_form(node) {
            return Ok(None);
        }
        self.turn.input.is_taken = true;
        // A button such as "send a new code" needs no field filled in.
        let is_aside = node.description.interaction == Interaction::Form
            && pressed.iter().any(|button| !is_primary(button));
        let checked = self
            .select(|field| if is_aside { self.is_filled(field) } else { self.is_answered(field) });
        Ok(self.validate(checked)?.or(Some(Gate::Process)))
    }

    fn select(&self, is_wanted: impl Fn(&Field) -> bool) -> Vec<&'a Field> {
        self.shown.iter().copied().filter(|element| is_wanted(element)).collect()
    }

    fn is_sent(&self, element: &Field) -> bool {
        self.turn.inarg(&element.name).is_some()
    }

    fn is_filled(&self, element: &Field) -> bool {
        self.turn.inarg(&element.name).is_some_and(|value| !value.is_empty())
    }

    /// An optional field that is left empty has nothing to check.
    fn is_answered(&self, field: &Field) -> bool {
        self.is_filled(field) || self.is_sent(field) && !field.optional
    }

    /// "Cancel" works whatever was typed, but no later state gets what the form would refuse.
    fn discard_invalid(&mut self) -> Result<(), Fault> {
        let mut invalid = Vec::new();
        for field in self.shown.iter().filter(|field| rules::is_validated(field)) {
            if self.is_filled(field) && !self.is_valid(field)? {
                invalid.extend(field.inargs());
            }
        }
        self.turn.input.request.inargs.retain(|name, _| !invalid.contains(name));
        Ok(())
    }

    /// Where invalid input leads, if any of `fields` has some.
    fn validate(&mut self, fields: Vec<&Field>) -> Result<Option<Gate>, Fault> {
        let mut invalid = Vec::new();
        for field in fields.into_iter().filter(|field| rules::is_validated(field)) {
            if !self.is_valid(field)? {
                invalid.push(field);
            }
        }
        let Some(first) = invalid.first() else { return Ok(None) };
        let message =
            first.validation_message.as_ref().map(|text| text.render(&*self.turn)).transpose()?;
        self.turn.locals.set_error(
            WRONG_INPUT,
            message.as_ref().map_or(phrases::INVALID_INPUT.key(), |text| text.as_str()),
        );
        self.turn.locals.mark_invalid(invalid.iter().map(|field| field.name.clone()).collect());
        let (specific, common): (Vec<_>, Vec<_>) =
            invalid.iter().map(|field| rules::validation_results(field).into()).unzip();
        for result in specific.into_iter().chain(common.into_iter().take(1)) {
            if self.turn.transition(self.node, &result)?.is_some() {
                return Ok(Some(Gate::Leave(result)));
            }
        }
        Ok(Some(Gate::Wait))
    }

    fn is_valid(&self, field: &Field) -> Result<bool, Fault> {
        let input = self.turn.inarg(&field.name).unwrap_or_default();
        Ok(field.length.is_none_or(|length| input.chars().count() <= length)
            && (!field.kind.is_choice() || self.is_on_offer(field, input)?)
            && field.format.as_ref().map_or(Ok(true), |format| format.matches_whole(input))?
            && field
                .validation
                .as_ref()
                .map_or(Ok(true), |condition| condition.holds(&*self.turn))?)
    }

    /// Whether the form offered this choice. A box without a value takes any.
    fn is_on_offer(&self, field: &Field, input: &str) -> Result<bool, Fault> {
        let mut offers = Vec::new();
        for choice in self.shown.iter().filter(|choice| choice.name == field.name) {
            offers.push(choice.value.render(&*self.turn)?.into_string());
        }
        let is_offered = |value: &str| offers.iter().any(|offer| offer == value);
        let is_box = field.kind == ElementKind::Checkbox;
        Ok(is_offered(input) || is_box && (is_offered("") || input.split(',').all(is_offered)))
    }
}
