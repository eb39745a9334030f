//! `token-assembler`: nevisAuth's TokenAssemblerState, with a JWT in place of its SecToken.

use std::time::Duration;

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, FieldValue, Interaction, Kind, Meaning, Properties, Property, PropertySpec,
    ResultSpec, Setup, Source, TokenAssembler, TokenField, VariableWrite, Written,
};
use authgraph_engine::expr::{Scope, Template, Text};
use authgraph_engine::run::{Assignable, Context, Fault, Outcome, State, Target, later};
use authgraph_engine::source::{Diagnostic, Report, lints};
use authgraph_services::key_ring::KeyRing;
use serde_json::{Map, json};

use super::draft::{Draft, Live, RESERVED};

pub(super) const NAME: &str = "token-assembler";

const ASSEMBLER: &str = "assembler";
const KEY: &str = "key";
const USUAL_KEY: &str = "sectoken";
const GENERATE_NOW: &str = "generateNow";

/// The same as for `jwt`, and well within the time that a retired key is published.
const LONGEST_LIFE: Duration = Duration::from_secs(86_400);

/// That of a token whose assembler has no `ttl`.
const USUAL_LIFE: Duration = Duration::from_secs(300);

/// The registered claims that a field may set. The others are the state's own.
const SETTABLE: [&str; 3] = ["iss", "aud", "sub"];

pub(super) struct TokenAssemblerClass;

impl Class for TokenAssemblerClass {
    fn describe(&self, written: &Written<'_>) -> Description {
        let summary = "Signs a JWT with the fields of a token assembler, which `/verify` can hand \
                       to an application. It is no SecToken. The login ends when the token does.";
        let assembler = written.get(ASSEMBLER).and_then(|name| written.token_assembler(name));
        let made_from = |counts: fn(&str) -> bool| {
            let fields = assembler.iter().flat_map(|assembler| &assembler.fields);
            let variables = fields.filter(|field| counts(&field.claim)).filter_map(|field| {
                match &field.value {
                    FieldValue::Variable(scope, name) => Some((*scope, Some(name.clone()))),
                    _ => None,
                }
            });
            Source::Variables(variables.collect())
        };
        let (claims, authority) = (made_from(|_| true), made_from(super::draft::is_authority));
        let key = written.get(KEY).map_or(USUAL_KEY, str::trim);
        let help = "The token, under the name in `key`, if `generateNow` is set.";
        let is_signed_now = written
            .get(GENERATE_NOW)
            .is_some_and(|flag| !flag.trim().eq_ignore_ascii_case("false"));
        let source = Source::Token { claims: claims.clone().into(), authority: authority.into() };
        let token = VariableWrite::new(Scope::Outargs, key, source, help);
        let token =
            if is_signed_now { token.uncertain() } else { token.when(Template::literal("false")) };
        let spec = PropertySpec::new;
        let now = "Whether `sess` is read and a token is signed at once. Else `/verify` reads it.";
        Description::new(NAME, Interaction::Silent, summary)
            .nevis_name("ch.nevis.esauth.auth.states.sectoken.TokenAssemblerState")
            .takes_assumptions()
            .properties([
                spec(ASSEMBLER, Kind::TokenAssembler, "The token assembler.").required(),
                spec(KEY, Kind::Text, "The name of the outarg.").default(USUAL_KEY),
                spec(GENERATE_NOW, Kind::Flag, now).default("false"),
            ])
            .result(ResultSpec::new("default", Meaning::Success, "The token can be had."))
            .writes(Draft::write(claims))
            .writes(token)
            .needs_prior_factor("signs a token for a user who has proved nothing")
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        let assembler = properties.get(ASSEMBLER).and_then(Property::token_assembler);
        for TokenField { claim, value, span, .. } in assembler.iter().flat_map(|own| &own.fields) {
            let message = match value {
                FieldValue::Unknown(source, _) => {
                    format!("authgraph has no `src` named `{source}`")
                }
                _ if claim.is_empty() => "this field has neither `key` nor `as`".into(),
                _ if RESERVED.contains(&claim.as_str()) && !SETTABLE.contains(&claim.as_str()) => {
                    format!("authgraph itself sets the claim `{claim}`")
                }
                _ => continue,
            };
            report.push(lints::UNENFORCED_RESTRICTION.at(*span, message));
        }
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let properties = setup.properties();
        let named = properties.require(ASSEMBLER)?;
        let assembler =
            named.token_assembler().ok_or_else(|| named.invalid("there is none of this name"))?;
        let outarg = Assignable::Outarg(properties.text(KEY)?.trim().to_owned());
        Ok(Box::new(Issuer {
            assembler: assembler.clone(),
            outarg: properties.flag(GENERATE_NOW)?.then_some(outarg),
            keys: KeyRing::default(),
        }))
    }
}

struct Issuer {
    assembler: TokenAssembler,
    /// Set if a token is signed at once.
    outarg: Option<Assignable>,
    keys: KeyRing,
}

impl Issuer {
    /// What of the login a variable stands for, if it is read at each signing. So no token claims
    /// a level or role that a step-down has taken away, or lacks the one that this state grants.
    fn live(&self, scope: Scope, name: &str) -> Option<Live> {
        match Target::new(scope, name)? {
            Target::Variable(Assignable::Roles) => Some(Live::Roles),
            Target::ReadOnly if name.to_ascii_lowercase().ends_with("authlevel") => {
                Some(Live::Level)
            }
            Target::Variable(Assignable::Session(name)) if self.outarg.is_none() => {
                Some(Live::Variable(name))
            }
            _ => None,
        }
    }
}

#[async_trait]
impl State for Issuer {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let principal = context.principal().ok_or(Fault::internal("a token needs a user"))?;
        let subject = super::subject(context, &principal).await?;
        let variable = |scope, name: &str| context.variables().get(scope, name).unwrap_or_default();
        let mut claims = Map::from_iter([
            ("iss".into(), json!("authgraph")),
            ("aud".into(), json!(variable(Scope::Request, "domain"))),
            ("sub".into(), subject),
        ]);
        let mut live = Vec::new();
        for TokenField { claim, value, .. } in &self.assembler.fields {
            let value = match value {
                FieldValue::Constant(text) => text.into(),
                FieldValue::Variable(scope, name) => match self.live(*scope, name) {
                    Some(part) => {
                        live.push((claim.clone(), part));
                        continue;
                    }
                    None => variable(*scope, name),
                },
                FieldValue::Unknown(..) => {
                    return Err(Fault::internal("a field has an unknown `src`"));
                }
            };
            if !value.is_empty() {
                claims.insert(claim.clone(), json!(value));
            }
        }
        let lifetime = self.assembler.ttl.map_or(USUAL_LIFE, |ttl| ttl.min(LONGEST_LIFE));
        let mut draft = Draft::new(&principal, lifetime.as_secs(), claims);
        draft.live.extend(live);
        draft.until = self.assembler.ttl.map(|ttl| later(context.now(), ttl));
        draft.until.into_iter().for_each(|until| context.end_login_by(until));
        draft.keep(context)?;
        if let Some(outarg) = &self.outarg {
            let claims = draft.about(&principal);
            let token = draft.sign(claims, &self.keys, context.store(), context.now()).await?;
            context.assign(outarg, Some(Text::substituted(token)))?;
        }
        Ok(Outcome::result("default"))
    }
}
