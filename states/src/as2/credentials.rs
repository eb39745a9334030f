//! Finding the partner that a request claims to come from: by its password, or else by its name.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use authgraph_engine::class::{Property, Setup};
use authgraph_engine::run::{Evidence, Fault, Request};
use authgraph_engine::source::Diagnostic;
use authgraph_services::identity::{HashError, Hashers, Password, PasswordHash};
use base64::Engine;
use base64::engine::general_purpose::STANDARD_PAD_INDIFFERENT;
use jiff::Timestamp;
use secrecy::{ExposeSecret, SecretString};

use super::headers::{Name, single};
use super::partner::Partner;
use super::problem::Problem;
use super::problem::ProblemKind::Authentication;

/// From one address in one minute. Counting by partner would let anyone lock one out.
const MAX_WRONG_PASSWORDS: u32 = 100;

/// Further addresses share one count.
const MAX_ADDRESSES: usize = 10_000;

/// Whom a request names, and how far that is shown.
pub(super) enum Claim {
    /// The password is the partner's.
    Password(Arc<Partner>, Evidence),
    /// Only a signature can show it.
    Name(Arc<Partner>),
    /// Refused. The partner, if there is one, is for the log.
    Anonymous(Option<Arc<Partner>>, Problem),
}

/// The partners of one state.
pub(super) struct Directory {
    by_name: HashMap<Name, Arc<Partner>>,
    by_username: HashMap<String, Arc<Partner>>,
    /// Set if any password is hashed. Every refusal then takes as long as a hash does.
    decoy: Option<PasswordHash>,
    wrong: Mutex<WrongPasswords>,
}

#[derive(Default)]
struct WrongPasswords {
    minute: i64,
    by_address: HashMap<Option<IpAddr>, u32>,
}

impl Directory {
    pub(super) fn new(partners: Vec<Partner>) -> Self {
        let partners: Vec<_> = partners.into_iter().map(Arc::new).collect();
        let logins = || partners.iter().filter_map(|own| Some((own.login.as_ref()?, own)));
        Self {
            by_name: partners.iter().map(|own| (own.name.clone(), own.clone())).collect(),
            by_username: logins()
                .map(|(login, own)| (login.username.clone(), own.clone()))
                .collect(),
            decoy: logins().find_map(|(login, _)| login.hash.as_ref()).map(PasswordHash::decoy),
            wrong: Mutex::default(),
        }
    }

    pub(super) fn partners(&self) -> impl Iterator<Item = &Partner> {
        self.by_name.values().map(Arc::as_ref)
    }

    pub(super) async fn claim(&self, request: &Request, now: Timestamp) -> Result<Claim, Fault> {
        match basic_credentials(request) {
            Ok(Some((name, password))) => self.by_password(request, &name, password, now).await,
            Ok(None) => Ok(self.by_name(request)),
            Err(problem) => Ok(Claim::Anonymous(None, problem)),
        }
    }

    fn by_name(&self, request: &Request) -> Claim {
        let partner = match Name::of(&request.headers, "AS2-From") {
            Ok(name) => name.and_then(|name| self.by_name.get(&name)),
            Err(problem) => return Claim::Anonymous(None, problem),
        };
        let reason = match partner {
            None => "there are no credentials, and AS2-From names no partner",
            Some(partner) if !partner.mls => "there are no credentials, and mls is off",
            Some(partner) if !partner.may_send_from(request.client_address) => OUTSIDE,
            Some(partner) => return Claim::Name(partner.clone()),
        };
        Claim::Anonymous(partner.cloned(), Authentication.because(reason))
    }

    async fn by_password(
        &self,
        request: &Request,
        username: &str,
        password: SecretString,
        now: Timestamp,
    ) -> Result<Claim, Fault> {
        let (address, named) = (request.client_address, self.by_username.get(username));
        let anonymous =
            |reason| Ok(Claim::Anonymous(named.cloned(), Authentication.because(reason)));
        if *self.wrong(now).of(address) >= MAX_WRONG_PASSWORDS {
            return anonymous("this address has sent too many wrong passwords");
        }
        let allowed = named.filter(|partner| partner.may_send_from(address));
        let login = allowed.and_then(|partner| partner.login.as_ref());
        let known = login.and_then(|login| login.known.get()).map_or("", |own| own.expose_secret());
        let mut evidence = Evidence::compare(known.as_bytes(), password.expose_secret().as_bytes());
        if evidence.is_none() {
            *self.wrong(now).of(address) += 1;
            evidence = self.verify_hash(login, password).await?;
            if evidence.is_some() {
                let mut wrong = self.wrong(now);
                let count = wrong.of(address);
                *count = count.saturating_sub(1);
            }
        }
        match (allowed, evidence) {
            (Some(partner), Some(evidence)) => Ok(Claim::Password(partner.clone(), evidence)),
            (Some(_), None) => anonymous("the password is wrong"),
            (None, _) if named.is_some() => anonymous(OUTSIDE),
            (None, _) => anonymous("the user name is unknown"),
        }
    }

    async fn verify_hash(
        &self,
        login: Option<&Login>,
        password: SecretString,
    ) -> Result<Option<Evidence>, Fault> {
        let given = password.expose_secret().parse::<Password>();
        let (Some(decoy), Ok(given)) = (self.decoy.clone(), given) else { return Ok(None) };
        let hash = login.and_then(|login| login.hash.clone()).unwrap_or_else(|| decoy.clone());
        let check = move || hash.matches_beside(&decoy, &given);
        let matches = Hashers::shared().admit()?.run(check).await?;
        let evidence = matches.map_err(Fault::internal)?.then(Evidence::attested);
        if let (Some(login), Some(_)) = (login, &evidence) {
            login.known.get_or_init(|| password);
        }
        Ok(evidence)
    }

    fn wrong(&self, now: Timestamp) -> MutexGuard<'_, WrongPasswords> {
        let mut wrong = self.wrong.lock().unwrap_or_else(PoisonError::into_inner);
        let minute = now.as_second().div_euclid(60);
        if minute > wrong.minute || minute < wrong.minute - 1 {
            *wrong = WrongPasswords { minute, ..WrongPasswords::default() };
        }
        wrong
    }
}

const OUTSIDE: &str = "the address is outside the partner's allowedNetworks";

impl WrongPasswords {
    fn of(&mut self, address: Option<IpAddr>) -> &mut u32 {
        // One subscriber has a whole /64.
        let address = address.map(|address| match address.to_canonical() {
            IpAddr::V6(own) => Ipv6Addr::from_bits(own.to_bits() >> 64 << 64).into(),
            own => own,
        });
        let has_room =
            self.by_address.len() < MAX_ADDRESSES || self.by_address.contains_key(&address);
        self.by_address.entry(address.filter(|_| has_room)).or_default()
    }
}

/// `None` where the header is absent or empty, as senders with no password configured leave it.
fn basic_credentials(request: &Request) -> Result<Option<(String, SecretString)>, Problem> {
    let Some(header) = single(&request.headers, "Authorization")? else { return Ok(None) };
    let (scheme, encoded) = header.split_once(' ').unwrap_or((header, ""));
    let malformed = || Authentication.because("Authorization is not basic authentication");
    let bytes = STANDARD_PAD_INDIFFERENT.decode(encoded.trim()).ok();
    let bytes = bytes.filter(|_| scheme.eq_ignore_ascii_case("basic")).ok_or_else(malformed)?;
    // Older senders write Latin-1.
    let pair = String::from_utf8(bytes)
        .unwrap_or_else(|error| error.as_bytes().iter().copied().map(char::from).collect());
    if matches!(pair.as_str(), "" | ":") {
        return Ok(None);
    }
    let (username, password) = pair.split_once(':').ok_or_else(malformed)?;
    Ok(Some((username.into(), password.into())))
}

pub(super) struct Login {
    pub(super) username: String,
    pub(super) hash: Option<PasswordHash>,
    /// With a hash, set once it has been sent, so that not every message costs a hash.
    pub(super) known: OnceLock<SecretString>,
}

impl Login {
    pub(super) fn build(
        setup: &Setup<'_>,
        username: &Property,
        password: &Property,
    ) -> Result<Self, Diagnostic> {
        let (username, secret) = (username.text().to_owned(), setup.secret(password.located())?);
        let text = secret.expose_secret();
        if text.is_empty() {
            return Err(password.invalid("it is empty"));
        }
        match PasswordHash::parse(text.into()) {
            Ok(hash) => Ok(Self { username, hash: Some(hash), known: OnceLock::new() }),
            Err(error) if is_meant_as_hash(text, &error) => {
                Err(password.invalid(error.to_string()))
            }
            Err(_) => Ok(Self { username, hash: None, known: secret.into() }),
        }
    }
}

/// Whether it names a scheme that we know. A password may well start with some other `$` or `{`.
fn is_meant_as_hash(text: &str, error: &HashError) -> bool {
    let prefixes = ["$argon2", "$2a$", "$2b$", "$2y$", "$5$", "$6$"];
    let names_scheme = text.starts_with('{') || text.matches('$').count() >= 2;
    match error {
        HashError::TooCostly(_) => true,
        HashError::Malformed(_) if names_scheme => true,
        _ => prefixes.iter().any(|id| text.starts_with(id)),
    }
}
