//! What a class may use while it builds a state.

use std::sync::Arc;

use secrecy::{ExposeSecret, SecretString};

use crate::description::{Description, Properties, Property, SecretSource, Secrets, Section};
use crate::expr::Template;
use crate::flow::{KeyObject, KeyStore, find_key_objects};
use crate::run::Clock;
use crate::source::{
    Diagnostic, Files, Located, Report, Sources, Span, decode, find_file, lints, named_path,
    parse_properties, unreadable,
};
use crate::store::Store;

/// A state's properties, and the files, secrets and keys that they name.
pub struct Setup<'a> {
    pub(crate) state_name: &'a str,
    pub(crate) shared: &'a mut http::Extensions,
    pub(crate) description: &'a Description,
    pub(crate) properties: &'a Properties,
    pub(crate) sections: &'a [Section],
    pub(crate) store: &'a Arc<dyn Store>,
    pub(crate) clock: &'a Arc<dyn Clock>,
    pub(crate) key_stores: &'a [KeyStore],
    pub(crate) files: &'a dyn Files,
    pub(crate) secrets: &'a dyn Secrets,
    pub(crate) services: &'a http::Extensions,
    pub(crate) stand_ins: &'a http::Extensions,
    pub(crate) report: &'a mut Report,
}

impl<'a> Setup<'a> {
    /// The state's name.
    pub fn state_name(&self) -> &'a str {
        self.state_name
    }

    /// The one `T` that the states of a flow share while they are built, in the flow's order.
    pub fn shared<T: Clone + Default + Send + Sync + 'static>(&mut self) -> &mut T {
        self.shared.get_or_insert_default()
    }

    /// What the class has said of this state.
    pub fn description(&self) -> &'a Description {
        self.description
    }

    /// The state's properties.
    pub fn properties(&self) -> &'a Properties {
        self.properties
    }

    /// The settings in the files that they name. See [`super::PropertySpec::read_by`].
    #[doc(hidden)]
    pub fn sections(&self) -> &'a [Section] {
        self.sections
    }

    /// The store and the clock, for a service that works outside requests too.
    pub fn store_and_clock(&self) -> (Arc<dyn Store>, Arc<dyn Clock>) {
        (self.store.clone(), self.clock.clone())
    }

    /// Reports a warning, or an error besides the one that `build` returns.
    pub fn report(&mut self, diagnostic: Diagnostic) {
        self.report.push(diagnostic);
    }

    /// What the host has made for the states of this flow, such as its users.
    #[doc(hidden)]
    pub fn service<T: Send + Sync + 'static>(&self) -> Option<&'a T> {
        self.services.get()
    }

    /// What the host has put in place of an outside service. With one, a state must not call out.
    pub fn stand_in<T: Send + Sync + 'static>(&self) -> Option<&'a T> {
        self.stand_ins.get()
    }

    /// Resolves a secret. One from a file or program loses its last line break.
    pub fn secret(&self, value: &Located) -> Result<SecretString, Diagnostic> {
        resolve_secret(value, self.report.sources(), self.files, self.secrets)
    }

    /// The value of a [`super::Kind::SecretOrTemplate`]. A secret is never taken as an expression.
    pub fn secret_or_template(&self, property: &Property) -> Result<Template, Diagnostic> {
        match property.template() {
            Some(template) => Ok(template.clone()),
            None => Ok(Template::literal(self.secret(property.located())?.expose_secret())),
        }
    }

    /// The bytes of the file at `path`, as seen from the file that names it at `named_at`.
    pub fn read(&self, named_at: Span, path: &str) -> Result<Vec<u8>, Diagnostic> {
        read(named_at, path, self.report.sources(), self.files)
    }

    /// The text of the file that a property names, with or without `file://`.
    pub fn read_text(&mut self, property: &Property) -> Result<Located, Diagnostic> {
        let named_at = property.located().span();
        let path =
            &find_file(self.files, self.report.sources(), named_at, named_path(property.text()));
        self.report.read_file(self.files, path, named_at)
    }

    /// The same, parsed as `.properties` whose lines are never shown.
    pub fn read_secrets(
        &mut self,
        property: &Property,
    ) -> Result<Vec<(Located, Located)>, Diagnostic> {
        let text = self.read_text(property)?;
        self.report.conceal(text.span());
        parse_properties(text.as_str(), text.span())
    }

    /// The template in the file of a property that [names one](super::PropertySpec::names_template).
    /// It was read with the flow, so that nothing is served that review has not seen.
    pub fn read_template(&self, property: &Property) -> Result<Template, Diagnostic> {
        let why = "its file is missing, or the class does not describe it as a template";
        property.file_template.clone().ok_or_else(|| property.invalid(why))
    }

    /// The objects that a [`super::Kind::KeyStore`] property names: one, or all of a store.
    #[doc(hidden)]
    pub fn key_objects(&self, property: &Property) -> Result<&'a [KeyObject], Diagnostic> {
        find_key_objects(self.key_stores, property.located())
    }
}

/// [`Setup::secret`], where no state is being built.
pub fn resolve_secret(
    value: &Located,
    sources: &Sources,
    files: &dyn Files,
    secrets: &dyn Secrets,
) -> Result<SecretString, Diagnostic> {
    let invalid = |why: String| lints::INVALID_VALUE.at(value.span(), why);
    let chomp = |text: &str| text.trim_end_matches(['\r', '\n']).into();
    let source = SecretSource::parse(value.as_str());
    if !matches!(source, SecretSource::Plain(_))
        && let Some(stand_in) = secrets.stand_in(value.as_str().trim())
    {
        return Ok(stand_in);
    }
    let secret: SecretString = match source {
        SecretSource::Plain(text) => return Ok(text.into()),
        SecretSource::Environment(name) => secrets.environment(name).map_err(invalid)?,
        SecretSource::Program(command) => {
            chomp(secrets.program(command).map_err(invalid)?.expose_secret())
        }
        SecretSource::File(path) => {
            let bytes = read(value.span(), path, sources, files)?;
            let decoded = decode(&bytes).map_err(|error| unreadable(value.span(), path, error))?;
            chomp(&decoded.text)
        }
        SecretSource::Proprietary(scheme) => {
            return Err(invalid(format!("only nevisAuth can read a `{scheme}://` secret")));
        }
    };
    if secret.expose_secret().is_empty() {
        return Err(invalid(format!("the secret in `{}` is empty", value.as_str())));
    }
    Ok(secret)
}

fn read(
    named_at: Span,
    path: &str,
    sources: &Sources,
    files: &dyn Files,
) -> Result<Vec<u8>, Diagnostic> {
    let path = find_file(files, sources, named_at, path);
    files.read(&path).map_err(|error| unreadable(named_at, &path, error))
}
