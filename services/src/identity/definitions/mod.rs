//! The definitions file: organizations, applications, keys, and the kinds of password and code.

mod kinds;
mod read;
mod settings;

use std::path::Path;
use std::sync::{Arc, LazyLock};

use authgraph_engine::class::{
    Kind, Properties, Property, PropertySpec, Secrets, Section, resolve_secret,
};
use authgraph_engine::source::{Diagnostic, Files, Located, Report, lints};
use secrecy::SecretString;

pub(super) use self::kinds::{CredentialDefinition, Generator, OtpDefinition};
use self::read::{
    END_TO_END_KEY, POLICY_OF_CREDENTIAL, POLICY_OF_OTP, RECORD_KEYS, read, referred,
};
use self::settings::{APPLICATIONS, CREDENTIALS, ORGANIZATIONS, OTPS, PARTS};
pub use self::settings::{DEFAULT_CREDENTIAL, Part};
use super::encryption::{EndToEnd, Keyring};
use super::name::is_same;
use super::{UserError, Violation};

/// The property that names the file.
pub(super) const DEFINITIONS: &str = "definitions";

/// What a definitions file says, with its keys.
pub struct Definitions {
    /// Each with its description.
    organizations: Vec<(String, Option<String>)>,
    applications: Vec<(String, Option<String>)>,
    pub(super) credentials: Vec<CredentialDefinition>,
    pub(super) otps: Vec<OtpDefinition>,
    pub(super) record_keys: Keyring,
    end_to_end: Option<EndToEnd>,
}

impl Definitions {
    /// The keys of the file that hold named things.
    pub const PARTS: [Part; 6] = PARTS;

    /// What holds without a file.
    pub fn built_in() -> Arc<Self> {
        #[expect(clippy::expect_used, reason = "it reads nothing but the defaults")]
        static BUILT_IN: LazyLock<Arc<Definitions>> = LazyLock::new(|| {
            let mut report = Report::default();
            let empty = report.add_file(Path::new(""), b"").map(|file| Located::new("", file));
            let read = empty.map(|empty| sections(&empty, &mut report)).unwrap_or_default();
            Arc::new(Definitions::assemble(&read).expect("the defaults fit together"))
        });
        BUILT_IN.clone()
    }

    /// Reads the `bytes` of the file at `path`, and resolves its keys.
    pub fn load(
        path: &Path,
        bytes: &[u8],
        files: &dyn Files,
        secrets: &dyn Secrets,
    ) -> Result<Self, Report> {
        let mut report = Report::default();
        let Some(file) = report.add_file(path, bytes) else { return Err(report) };
        let sections = sections(&Located::new(report.sources().text(file), file), &mut report);
        if report.has_errors() {
            return Err(report);
        }
        let resolve = |key: &Located| resolve_secret(key, report.sources(), files, secrets);
        Self::with_keys(&sections, resolve).map_err(|error| {
            report.push(error);
            report
        })
    }

    /// The listed organizations, each with its description.
    pub fn organizations(&self) -> &[(String, Option<String>)] {
        &self.organizations
    }

    /// The applications, each with its description.
    pub fn applications(&self) -> &[(String, Option<String>)] {
        &self.applications
    }

    /// An organization as the file spells it. If it lists none, any will do.
    pub fn organization<'a>(&'a self, name: &'a str) -> Result<&'a str, UserError> {
        let mut listed = self.organizations.iter().map(|(own, _)| own.as_str());
        let unlisted = self.organizations.is_empty().then_some(name.trim());
        (listed.find(|own| is_same(own, name)).or(unlisted))
            .ok_or_else(|| UserError::UnknownOrganization(name.into()))
    }

    /// A credential's name as its definition spells it.
    pub fn credential_name(&self, credential: &str) -> Result<&str, UserError> {
        Ok(&self.credential(credential)?.name)
    }

    /// The organization that a credential is for, if it is for only one.
    pub fn organization_of(&self, credential: &str) -> Result<Option<&str>, UserError> {
        Ok(self.credential(credential)?.organization.as_deref())
    }

    /// Whether the Data Adapter keeps and checks a credential.
    pub fn is_proxied(&self, credential: &str) -> bool {
        self.credential(credential).is_ok_and(|own| own.is_proxied)
    }

    /// How often a code of this definition may be tried.
    pub fn tries_of(&self, otp: &str) -> Option<u64> {
        self.otp(otp).ok().map(|own| own.attempts)
    }

    /// A password that came over the API, decrypted if its credential asks for that.
    pub fn received(&self, credential: &str, value: &str) -> Result<String, UserError> {
        let key = self.end_to_end_for(self.credential(credential)?)?;
        key.map_or_else(|| Ok(value.into()), |key| key.decrypt(value))
    }

    /// A password that goes out over the API, encrypted if its credential asks for that.
    pub fn to_send(&self, credential: &str, password: &str) -> Result<String, UserError> {
        let key = self.end_to_end_for(self.credential(credential)?)?;
        key.map_or_else(|| Ok(password.into()), |key| key.encrypt(password))
    }

    /// The least and the most that a new password of this credential may have of each thing.
    pub fn password_bounds(&self, credential: &str) -> Result<[Violation; 6], UserError> {
        Ok(self.credential(credential)?.rules.bounds())
    }

    pub(super) fn credential(&self, name: &str) -> Result<&CredentialDefinition, UserError> {
        let found = self.credentials.iter().find(|own| is_same(&own.name, name));
        found.ok_or_else(|| UserError::UnknownCredentialDefinition(name.into()))
    }

    pub(super) fn otp(&self, name: &str) -> Result<&OtpDefinition, UserError> {
        let found = self.otps.iter().find(|own| is_same(&own.name, name));
        found.ok_or_else(|| UserError::UnknownOtpDefinition(name.into()))
    }

    fn end_to_end_for(
        &self,
        credential: &CredentialDefinition,
    ) -> Result<Option<&EndToEnd>, UserError> {
        let missing = || UserError::Encryption("there is no `endToEndKey`".into());
        credential.is_end_to_end.then(|| self.end_to_end.as_ref().ok_or_else(missing)).transpose()
    }

    pub(super) fn with_keys(
        sections: &[Section],
        resolve: impl Fn(&Located) -> Result<SecretString, Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let mut definitions = Self::assemble(sections)?;
        let unusable =
            |key: &Property, why| key.invalid(why).help("`openssl rand -base64 32` makes one");
        for key in keys(sections, RECORD_KEYS) {
            let added = definitions.record_keys.add(key.name(), &resolve(key.located())?);
            added.map_err(|why| unusable(key, why))?;
        }
        for key in keys(sections, END_TO_END_KEY) {
            let read = EndToEnd::new(&resolve(key.located())?);
            definitions.end_to_end = Some(read.map_err(|why| unusable(key, why))?);
        }
        Ok(definitions)
    }

    /// All but the keys.
    fn assemble(sections: &[Section]) -> Result<Self, Diagnostic> {
        let all = |kind| sections.iter().filter(move |section| section.kind == kind);
        for definition in all(CREDENTIALS.kind).chain(all(OTPS.kind)) {
            check_references(&definition.settings, sections)?;
        }
        let described = |section: &Section| {
            let description = section.settings.get("description").map(|own| own.text().into());
            (section.name.as_str().to_owned(), description)
        };
        let credentials = all(CREDENTIALS.kind).zip(all(POLICY_OF_CREDENTIAL));
        let otps = all(OTPS.kind).zip(all(POLICY_OF_OTP));
        Ok(Self {
            organizations: all(ORGANIZATIONS.kind).map(described).collect(),
            applications: all(APPLICATIONS.kind).map(described).collect(),
            credentials: credentials
                .map(|(own, policy)| CredentialDefinition::new(own, &policy.settings, sections))
                .collect::<Result<_, _>>()?,
            otps: otps
                .map(|(own, policy)| OtpDefinition::new(own, &policy.settings))
                .collect::<Result<_, _>>()?,
            record_keys: Keyring::default(),
            end_to_end: None,
        })
    }
}

/// Reads and checks a file. It resolves no key.
fn sections(text: &Located, report: &mut Report) -> Vec<Section> {
    let checked = read(text, report).and_then(|sections| match Definitions::assemble(&sections) {
        // A setting that did not parse has been reported, and is now merely missing.
        Err(error) if error.lint.name != lints::MISSING_PROPERTY.name => Err(error),
        _ => Ok(sections),
    });
    checked.map_err(|error| report.push(error)).unwrap_or_default()
}

fn check_references(definition: &Properties, sections: &[Section]) -> Result<(), Diagnostic> {
    if let Some(application) = definition.get("application") {
        referred(application, APPLICATIONS, sections)?;
    }
    for (switch, needed) in [("encryption", RECORD_KEYS), ("endToEndEncryption", END_TO_END_KEY)] {
        if let Some(on) = definition.get(switch).filter(|switch| switch.flag() == Some(true))
            && keys(sections, needed).next().is_none()
        {
            let message = format!("`{switch}` needs a key under `{needed}`");
            return Err(lints::INVALID_VALUE.at(on.name_span(), message));
        }
    }
    Ok(())
}

fn keys<'a>(sections: &'a [Section], kind: &'static str) -> impl Iterator<Item = &'a Property> {
    let of_kind = sections.iter().filter(move |section| section.kind == kind);
    of_kind.flat_map(|section| section.settings.iter())
}

pub(super) fn definitions_property(help: &'static str) -> PropertySpec {
    PropertySpec::new(DEFINITIONS, Kind::File, help).read_by(sections)
}
