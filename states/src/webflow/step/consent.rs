//! `CONSENT`: the bank's own form, which it checks and stores, or else a plain question.

use authgraph_engine::class::ElementKind;
use authgraph_engine::expr::Text;
use authgraph_engine::run::GuiElement;
use authgraph_services::identity::AdapterError;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::Turn;
use super::page::{Page, Press};
use super::visit::Visit;
use crate::webflow::bank::{CONSENT_CREATE, CONSENT_INIT, CONSENT_SAVE, CONSENT_VALIDATE};
use crate::webflow::form::{or_default, paragraphs};
use crate::webflow::operation::{Consent, ConsentForm, OptionValue};
use crate::webflow::phrases;
use crate::webflow::words::StepResult;

const MAX_OPTIONS: usize = 50;
const MAX_BYTES: usize = 64 << 10;
const MAX_OBJECTION_CHARACTERS: usize = 1000;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Need {
    should_display_consent_form: bool,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Validation {
    consent_validation_passed: bool,
    validation_error_message: Option<String>,
    #[serde(default, deserialize_with = "or_default")]
    option_validation_results: Vec<OptionValidation>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct OptionValidation {
    id: Option<String>,
    error_message: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Saved {
    save_succeeded: bool,
}

impl Visit<'_, '_> {
    pub(super) async fn consent(&mut self) -> Turn {
        let language = self.context.language();
        // Only a form that has been shown can be agreed to.
        let is_pressed = self.take(&Press::Confirm);
        let is_given = match self.operation.pending.consent.clone() {
            Some(Consent::Plain) => Ok(is_pressed),
            Some(Consent::Form(form)) if is_pressed => Ok(self.submit(form).await),
            Some(Consent::Form(form)) if form.language == language => Ok(false),
            _ => self.fetch(language).await,
        };
        match is_given {
            Ok(true) => self.report(StepResult::Confirmed).into(),
            Ok(false) => Turn::Show(self.consent_page()),
            Err(_) => Turn::Show(Page::outage()),
        }
    }

    /// Gets the form. True if the bank needs no consent, as when it has one already.
    async fn fetch(&mut self, language: String) -> Result<bool, AdapterError> {
        let need = self.service.bank().consult::<Need>(CONSENT_INIT, self.operation.for_adapter());
        self.operation.pending.consent = Some(match need.await? {
            None => Consent::Plain,
            Some(Need { should_display_consent_form: false }) => return Ok(true),
            Some(_) => {
                let form: ConsentForm =
                    self.call(CONSENT_CREATE, [("lang", json!(language))]).await?;
                if form.options.len() > MAX_OPTIONS || json!(form).to_string().len() > MAX_BYTES {
                    tracing::warn!("a consent form has at most {MAX_OPTIONS} options and 64 KiB");
                    return Err(AdapterError::Malformed(200));
                }
                Consent::Form(ConsentForm { language, objections: Vec::new(), ..form })
            }
        });
        Ok(false)
    }

    /// Whether the bank has accepted and stored what is ticked.
    async fn submit(&mut self, mut form: ConsentForm) -> bool {
        for option in &mut form.options {
            let is_checked = self.field(&field_name(&option.id)).is_some();
            option.value =
                Some(if is_checked { OptionValue::Checked } else { OptionValue::NotChecked });
        }
        form.objections.clear();
        let stored = self.store(&mut form).await;
        match stored {
            Ok(true) => {}
            Ok(false) if !form.objections.is_empty() => {}
            Ok(false) => self.complain(&phrases::CONSENT_INCOMPLETE),
            Err(_) => self.complain(&phrases::OUTAGE),
        }
        self.operation.pending.consent = Some(Consent::Form(form));
        matches!(stored, Ok(true))
    }

    async fn store(&self, form: &mut ConsentForm) -> Result<bool, AdapterError> {
        let (options, language) =
            (("options", json!(form.options)), ("lang", json!(form.language)));
        let validation: Validation =
            self.call(CONSENT_VALIDATE, [options.clone(), language]).await?;
        if !validation.consent_validation_passed {
            let of_options = validation.option_validation_results.into_iter().take(MAX_OPTIONS);
            let of_options = of_options.map(|result| (result.id, result.error_message));
            for (id, html) in of_options.chain([(None, validation.validation_error_message)]) {
                let text = one_line(html.as_deref());
                let is_placed = form.options.iter().any(|option| Some(&option.id) == id.as_ref());
                if !text.is_empty() {
                    let text = text.chars().take(MAX_OBJECTION_CHARACTERS).collect();
                    form.objections.push((id.filter(|_| is_placed), text));
                }
            }
            return Ok(false);
        }
        if form.options.iter().any(|option| option.required && !option.is_checked()) {
            return Ok(false);
        }
        let saved: Saved = self.call(CONSENT_SAVE, [options]).await?;
        if !saved.save_succeeded {
            tracing::warn!("the Data Adapter has not saved a consent");
            return Err(AdapterError::Malformed(200));
        }
        Ok(true)
    }

    /// An adapter that has asked for a consent must have the other calls too.
    async fn call<T: DeserializeOwned>(
        &self,
        path: &str,
        members: impl IntoIterator<Item = (&'static str, Value)>,
    ) -> Result<T, AdapterError> {
        let mut request = self.operation.for_adapter();
        members.into_iter().for_each(|(name, value)| request[name] = value);
        self.service.bank().consult(path, request).await?.ok_or_else(|| {
            tracing::warn!(path, "the Data Adapter lacks a call for consents");
            AdapterError::Malformed(404)
        })
    }

    fn consent_page(&self) -> Page {
        let mut page = Page::default().info(&phrases::CONSENT);
        if let Some(application) = &self.operation.application {
            let scopes = Some(application.original_scopes.join(", ")).filter(|all| !all.is_empty());
            let facts = [
                (&phrases::APPLICATION, application.name.as_ref().or(application.id.as_ref())),
                (&phrases::PURPOSE, application.description.as_ref()),
                (&phrases::SCOPES, scopes.as_ref()),
            ];
            for (label, value) in facts.into_iter().filter_map(|(label, own)| Some((label, own?))) {
                page = page.detail(label, value);
            }
        }
        if let Some(Consent::Form(form)) = &self.operation.pending.consent {
            page = page.with(elements(form));
        }
        page.button(&Press::Confirm, &phrases::AGREE)
    }
}

/// All of the bank's words are substituted text, which a page escapes.
fn elements(form: &ConsentForm) -> Vec<GuiElement> {
    let text = |kind, name, text: String| {
        GuiElement::new(kind, name, Text::substituted(text), Text::default())
    };
    let objections = |id: Option<&String>| {
        let own = form.objections.iter().filter(|(about, _)| about.as_ref() == id);
        Vec::from_iter(own.map(|(_, why)| text(ElementKind::Error, "objection", why.clone())))
    };
    let mut elements = objections(None);
    let terms = paragraphs(form.consent_html.as_deref().unwrap_or_default());
    elements.extend(terms.into_iter().map(|line| text(ElementKind::Info, "terms", line)));
    for option in &form.options {
        let label = Text::substituted(one_line(option.description_html.as_deref()));
        let (name, value) = (field_name(&option.id), Text::authored("CHECKED"));
        let mut checkbox = GuiElement::new(ElementKind::Checkbox, name, label, value);
        let objections = objections(Some(&option.id));
        checkbox.required = option.required;
        checkbox.chosen = option.is_checked();
        checkbox.invalid = !objections.is_empty();
        elements.push(checkbox);
        elements.extend(objections);
    }
    elements
}

fn field_name(option: &str) -> String {
    format!("option.{option}")
}

fn one_line(html: Option<&str>) -> String {
    paragraphs(html.unwrap_or_default()).join(" ")
}
