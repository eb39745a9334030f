//! Form data: what a user is shown of an operation.

mod amount;
mod data;
mod payment;
mod render;

use data::Kind;
pub(super) use data::{ACCOUNT_CHOICE, FormData, or_default};
pub(super) use render::Reader;

impl FormData {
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
