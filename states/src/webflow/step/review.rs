//! The review page, where the user sees the operation and chooses an account and a method.

use authgraph_engine::dictionary::Phrase;

use super::page::{ACCOUNT, Page, Press};
use super::visit::Visit;
use crate::webflow::form::{ACCOUNT_CHOICE, Reader};
use crate::webflow::phrases;
use crate::webflow::words::BuiltIn;

impl Visit<'_, '_> {
    /// The page, until the choices are made. No code is sent and no phone is asked before that.
    pub(super) async fn review(&mut self) -> Option<Page> {
        if self.work.names_user() || self.work == BuiltIn::Consent {
            return None;
        }
        if !self.operation.decorated && !self.operation.reviewed {
            if self.service.bank().decorate(self.operation, self.work).await.is_err() {
                return Some(Page::outage());
            }
            self.operation.decorated = true;
        }
        let has_choice = self.operation.form.has_account_choice() || self.operation.steps.len() > 1;
        if self.work != BuiltIn::Review && (self.operation.reviewed || !has_choice) {
            return None;
        }
        let can_pay = self.operation.form.can_pay();
        let (others, own) = (self.alternatives(), self.role.method.clone());
        let is_switch = matches!(&self.press, Some(Press::Method(own)) if others.contains(own));
        if can_pay
            && (is_switch || self.take(&Press::Confirm) || self.take(&Press::Method(own.clone())))
        {
            match self.choose_account().await {
                Ok(()) => {
                    self.operation.reviewed = true;
                    self.operation.chosen = Some(own);
                    return None;
                }
                Err(why) => self.complain(why),
            }
        }
        let reader = Reader { form: &self.operation.form, context: self.context };
        let accounts = (!self.operation.reviewed).then(|| reader.account_choice(ACCOUNT));
        let page = Page::default().with(accounts.unwrap_or_default());
        if !can_pay {
            return Some(page.alert(&phrases::NO_ACCOUNT));
        }
        let page = match others.is_empty() || self.work == BuiltIn::Review {
            true => page.button(&Press::Confirm, &phrases::CONTINUE),
            false => page.methods(self.context, &[own]),
        };
        Some(page.methods(self.context, &others))
    }

    /// A choice counts once the bank has heard of it.
    async fn choose_account(&mut self) -> Result<(), &'static Phrase> {
        if self.operation.reviewed || !self.operation.form.has_account_choice() {
            return Ok(());
        }
        let chosen = self.operation.form.choose_account(self.context.input(ACCOUNT));
        let account = chosen.ok_or(&phrases::CHOOSE_ACCOUNT)?;
        if self.service.bank().account_chosen(self.operation, &account).await.is_err() {
            self.operation.form.user_input.remove(ACCOUNT_CHOICE);
            return Err(&phrases::OUTAGE);
        }
        Ok(())
    }
}
