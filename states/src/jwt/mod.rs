//! `jwt`: tokens that tell an application of a login, signed by the [`authgraph_services::key_ring`].
//!
//! The state keeps the claims that the flow has chosen in the session. What the user has proved is
//! added at each signing, so a token for `/verify` is never stale or older than a step-down.

mod assembler;
mod draft;
mod signer;

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, Interaction, Kind, Looser, Meaning, Properties, Property, PropertySpec,
    Registry, ResultSpec, Setup, Source, VariableWrite, Written,
};
use authgraph_engine::expr::{Scope, Template};
use authgraph_engine::flow::Node;
use authgraph_engine::run::{AccessRequirement, Context, Fault, Outcome, Principal, State};
use authgraph_engine::source::{Diagnostic, Report, lints};
use authgraph_services::identity::TokenSubject;
use authgraph_services::key_ring::KeyRing;
pub use draft::amr;
use draft::{Draft, RESERVED};
use serde_json::{Map, Value, json};
pub use signer::LoginTokens;

const NAME: &str = "jwt";
const TOKEN_NOTE: &str = "token";
const LIFETIME: &str = "out.time_to_live";
const CUSTOM: &str = "out.custom.*";

/// The properties that stand for a registered claim.
const REGISTERED: [(&str, &str); 3] =
    [("out.issuer", "iss"), ("out.audience", "aud"), ("out.subject", "sub")];

/// nevisAuth's ways to choose a key, with which a flow's verifiers would not know ours.
const OWN_KEY: [&str; 2] = ["token.secret", "token.algorithm"];

/// Whether a state makes tokens.
pub fn is_issuer(node: &Node) -> bool {
    [NAME, assembler::NAME].contains(&node.description.name)
}

/// What a login asks of a step-up to get the token of this state, if there is such a way.
/// nevisAdmin has a step-up issue a token, and marks that by a level.
pub fn step_up_for(issuer: &Node, login: &Principal) -> Option<AccessRequirement> {
    let of_transition = issuer.transitions.iter().find_map(|transition| transition.level.as_ref());
    let level = of_transition.or(issuer.level.as_ref())?;
    let mut requirement = AccessRequirement::default();
    requirement.levels.push(level.clone());
    (issuer.description.name == assembler::NAME && !login.levels.passes(level))
        .then_some(requirement)
}

pub(crate) fn register(registry: &mut Registry) {
    registry.add(Jwt);
    registry.add(assembler::TokenAssemblerClass);
}

struct Jwt;

impl Class for Jwt {
    fn describe(&self, written: &Written<'_>) -> Description {
        let summary = "Signs a token about the user, which `/verify` can hand to an application.";
        let claims = Source::made_from(written.matching("out.*").map(|(_, value)| value));
        let of_claims = |counts: fn(&str) -> bool| {
            let values = written.matching("out.*").filter(move |(name, _)| {
                let claim = REGISTERED
                    .iter()
                    .find(|(property, _)| property[4..].eq_ignore_ascii_case(name));
                counts(claim.map_or(name.rsplit('.').next().unwrap_or(name), |(_, claim)| claim))
            });
            values.map(|(_, value)| value)
        };
        let authority = Source::made_from(of_claims(draft::is_authority));
        let token = VariableWrite::new(
            Scope::Notes,
            TOKEN_NOTE,
            Source::Token { claims: claims.clone().into(), authority: authority.into() },
            "The token, with what the user has proved so far.",
        );
        let mut class = Description::new(NAME, Interaction::Silent, summary);
        class.names_rights = of_claims(draft::is_right).any(|value| !value.contains('{'));
        class
            .nevis_name("ch.nevis.esauth.auth.states.jwt.JWTToken")
            .properties(properties(written))
            .result(ResultSpec::new("ok", Meaning::Success, "The token is signed."))
            .writes(Draft::write(claims))
            .writes(token)
            .needs_prior_factor("signs a token for a user who has proved nothing")
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        for (claim, property) in properties.matching(CUSTOM) {
            if RESERVED.contains(&claim) {
                let message = format!("the state itself sets the claim `{claim}`");
                report.push(lints::INVALID_VALUE.at(property.name_span(), message));
            }
        }
        for property in OWN_KEY.iter().filter_map(|name| properties.get(name)) {
            let message = format!("authgraph does not use `{}`", property.name());
            let help = "remove it, and have applications verify with the keys at /oauth2/jwks";
            report.push(lints::UNENFORCED_RESTRICTION.at(property.name_span(), message).help(help));
        }
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let properties = setup.properties();
        let mut claims = Vec::new();
        for (name, claim) in REGISTERED {
            if claim != "sub" || properties.get(name).is_some_and(Property::is_written) {
                claims.push((claim.to_owned(), properties.template(name)?));
            }
        }
        for (claim, property) in properties.matching(CUSTOM) {
            claims.push((claim.to_owned(), properties.template(property.name())?));
        }
        let lifetime = properties.number(LIFETIME)?;
        Ok(Box::new(Issuer { claims, lifetime, keys: KeyRing::default() }))
    }
}

fn properties(written: &Written<'_>) -> Vec<PropertySpec> {
    let spec = PropertySpec::new;
    let [(issuer, _), (audience, _), (subject, _)] = REGISTERED;
    let [secret, algorithm] = OWN_KEY;
    let is_signed = |kind: &str| kind.trim().eq_ignore_ascii_case("JWS");
    let kind = match written.get("token.type").is_none_or(is_signed) {
        true => Kind::Ignored,
        false => Kind::Unenforced,
    };
    vec![
        spec(issuer, Kind::Template, "The claim `iss`.").default("authgraph"),
        spec(audience, Kind::Template, "The claim `aud`.").default("${request:domain}"),
        spec(subject, Kind::Template, "The claim `sub`. If it is not written, a user of the store who has a subject gets that.").default("${request:userId}"),
        spec(LIFETIME, Kind::Number { min: 30, max: 86_400 }, "Seconds until a token expires.")
            .default("300")
            .looser(Looser::Higher),
        spec(CUSTOM, Kind::Template, "The claim `*`, as text. An empty value sets none."),
        spec("token.type", kind, "Anything but `JWS` stops `serve`."),
        spec(secret, Kind::Secret, "It stops `serve`, since the key ring signs."),
        spec(algorithm, Kind::Text, "It stops `serve`, since the key ring signs."),
    ]
}

/// The usual claim `sub`, which a later user of the same id does not share.
async fn subject(context: &Context<'_>, login: &Principal) -> Result<Value, Fault> {
    Ok(TokenSubject::of(&login.user, context.store(), context.now()).await?.sub.into())
}

struct Issuer {
    claims: Vec<(String, Template)>,
    lifetime: u64,
    keys: KeyRing,
}

#[async_trait]
impl State for Issuer {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let principal = context.principal().ok_or(Fault::internal("a token needs a user"))?;
        let mut claims = Map::new();
        for (name, template) in &self.claims {
            let value = context.render(template)?;
            if !value.is_empty() {
                claims.insert(name.clone(), json!(value.as_str()));
            } else if RESERVED.contains(&name.as_str()) {
                return Err(Fault::internal(format!("the claim `{name}` is empty")));
            }
        }
        if !claims.contains_key("sub") {
            claims.insert("sub".into(), subject(context, &principal).await?);
        }
        let draft = Draft::new(&principal, self.lifetime, claims);
        draft.keep(context)?;
        let claims = draft.about(&principal);
        let token = draft.sign(claims, &self.keys, context.store(), context.now()).await?;
        context.note(TOKEN_NOTE, token);
        Ok(Outcome::result("ok"))
    }
}
