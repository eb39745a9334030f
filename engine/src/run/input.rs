//! What a request's input means to a state's form (rules 3 and 7).

use super::last_error::WRONG_INPUT;
use super::turn::Turn;
use super::{Fault, buttons, rules};
use crate::description::{ElementKind, Interaction};
use crate::dictionary::phrases;
use crate::flow::{Field, Node};

/// What the input lets a state do.
pub(super) enum Gate {
    /// Respond, with no attempt counted.
    Wait,
    /// Leave by this wired result, without being processed.
    Leave(String),
    Process,
}

impl Turn {
    pub(super) fn gate(&mut self, node: &Node) -> Result<Gate, Fault> {
        let otherwise = if rules::has_form(node) { Gate::Wait } else { Gate::Process };
        if !self.request.is_submission() {
            return Ok(otherwise);
        }
        let mut shown = Vec::new();
        for element in rules::form_fields(node) {
            if (element.is_control() || element.kind == ElementKind::Hidden)
                && self.is_shown(element)?
            {
                shown.push(element);
            }
        }
        // The buttons belong to the first form that takes the request.
        let is_pressed =
            |button: &&Field| button.kind.is_button() && !self.submitted && self.is_sent(button);
        let pressed: Vec<_> = shown.iter().copied().filter(is_pressed).collect();
        if self.resets && pressed.iter().any(|button| buttons::resets(self.domain(), button)) {
            return Ok(otherwise);
        }
        let primary = buttons::primary(self.domain(), node, &shown);
        let is_primary = |button: &Field| primary.is_some_and(|own| own.name == button.name);
        for button in pressed.iter().filter(|button| rules::picks_transition(node, button)) {
            if self.transition(node, &button.name)?.is_none() {
                continue;
            }
            self.submitted = true;
            let leave = Gate::Leave(button.name.clone());
            if is_primary(button) {
                let sent = shown.iter().copied().filter(|field| self.is_answered(field)).collect();
                return Ok(self.validate(node, &shown, sent)?.unwrap_or(leave));
            }
            self.discard_invalid(&shown)?;
            return Ok(leave);
        }

        let is_complete =
            shown.iter().all(|element| !element.is_required() || self.is_sent(element));
        let is_used = !pressed.is_empty()
            || shown.iter().any(|element| element.kind.is_field() && self.is_sent(element))
            || !rules::form_fields(node).iter().any(Field::is_control);
        if !is_complete || !is_used || !rules::has_form(node) {
            return Ok(otherwise);
        }
        self.submitted = true;
        // A button such as "send a new code" needs no field filled in.
        let is_aside = node.description.interaction == Interaction::Form
            && pressed.iter().any(|button| !is_primary(button));
        let needs_check =
            |field: &&Field| if is_aside { self.is_filled(field) } else { self.is_answered(field) };
        let sent = shown.iter().copied().filter(needs_check).collect();
        Ok(self.validate(node, &shown, sent)?.unwrap_or(Gate::Process))
    }

    fn is_sent(&self, element: &Field) -> bool {
        self.input(&element.name).is_some()
    }

    fn is_filled(&self, element: &Field) -> bool {
        self.input(&element.name).is_some_and(|value| !value.is_empty())
    }

    /// An optional field that is left empty has nothing to check.
    fn is_answered(&self, field: &Field) -> bool {
        self.is_filled(field) || self.is_sent(field) && !field.optional
    }

    /// "Cancel" works whatever was typed, but no later state gets what the form would refuse.
    fn discard_invalid(&mut self, shown: &[&Field]) -> Result<(), Fault> {
        let mut invalid = Vec::new();
        for field in shown.iter().filter(|field| rules::is_validated(field)) {
            if self.is_filled(field) && !self.is_valid(field, shown)? {
                invalid.extend(field.inargs());
            }
        }
        self.request.inargs.retain(|name, _| !invalid.contains(name));
        Ok(())
    }

    /// Where invalid input leads, if any of `fields` has some.
    fn validate(
        &mut self,
        node: &Node,
        shown: &[&Field],
        fields: Vec<&Field>,
    ) -> Result<Option<Gate>, Fault> {
        let mut invalid = Vec::new();
        for field in fields.into_iter().filter(|field| rules::is_validated(field)) {
            if !self.is_valid(field, shown)? {
                invalid.push(field);
            }
        }
        let Some(first) = invalid.first() else { return Ok(None) };
        let message =
            first.validation_message.as_ref().map(|text| text.render(self)).transpose()?;
        self.set_error(
            WRONG_INPUT,
            message.as_ref().map_or(phrases::INVALID_INPUT.key(), |text| text.as_str()),
        );
        self.invalid = invalid.iter().map(|field| field.name.clone()).collect();
        let (own, common): (Vec<_>, Vec<_>) =
            invalid.iter().map(|field| rules::validation_results(field).into()).unzip();
        for result in own.into_iter().chain(common.into_iter().take(1)) {
            if self.transition(node, &result)?.is_some() {
                return Ok(Some(Gate::Leave(result)));
            }
        }
        Ok(Some(Gate::Wait))
    }

    fn is_valid(&self, field: &Field, shown: &[&Field]) -> Result<bool, Fault> {
        let input = self.input(&field.name).unwrap_or_default();
        Ok(field.length.is_none_or(|length| input.chars().count() <= length)
            && (!field.kind.is_choice() || self.is_on_offer(field, input, shown)?)
            && field.format.as_ref().map_or(Ok(true), |format| format.matches_whole(input))?
            && field.validation.as_ref().map_or(Ok(true), |condition| condition.holds(self))?)
    }

    /// Whether the form offered this choice. A box without a value takes any.
    fn is_on_offer(&self, field: &Field, input: &str, shown: &[&Field]) -> Result<bool, Fault> {
        let mut offers = Vec::new();
        for choice in shown.iter().filter(|choice| choice.name == field.name) {
            offers.push(choice.value.render(self)?.into_string());
        }
        let is_offered = |value: &str| offers.iter().any(|offer| offer == value);
        let is_box = field.kind == ElementKind::Checkbox;
        Ok(is_offered(input) || is_box && (is_offered("") || input.split(',').all(is_offered)))
    }
}
