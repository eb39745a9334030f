//! Form data: what a user is shown of an operation.

mod amount;
mod data;
mod fields;
mod html;
mod payment;
mod render;

use data::Kind;
pub(super) use data::{ACCOUNT_CHOICE, FormData, or_default};
pub(super) use fields::{Purpose, is_same_data, template_parameters};
pub(super) use html::paragraphs;
pub(super) use render::Reader;

impl FormData {
    /// Takes the Data Adapter's version of it, if that fits the operation `data`. The user's input
    /// is not the adapter's to change, and a choice of no accounts means that there is no choice.
    pub(super) fn replace(&mut self, mut new: Self, data: &str) -> Result<(), String> {
        new.user_input.clone_from(&self.user_input);
        new.dynamic_data_loaded = true;
        new.parameters.retain(|own| {
            own.kind != Some(Kind::BankAccountChoice) || !own.bank_accounts.is_empty()
        });
        new.complete(data)?;
        *self = new;
        Ok(())
    }

    /// Checks it against the operation `data`. A payment that shows nothing gets its own fields.
    pub(super) fn complete(&mut self, data: &str) -> Result<(), String> {
        self.check_size()?;
        for parameter in &self.parameters {
            parameter.check().map_err(|why| format!("the attribute `{}`: {why}", parameter.id))?;
        }
        if self.of_kind(Kind::BankAccountChoice).nth(1).is_some() {
            return Err("a form has at most one choice of accounts".into());
        }
        payment::reconcile(self, data).map_err(str::to_owned)
    }
}
