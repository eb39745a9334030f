//! The OAuth file, client by client and scope by scope.

use authgraph_engine::identity::Role;
use authgraph_engine::source::secrets;

use super::change::{Change, Kind, Reason, Subject};
use super::compare::{Comparison, added, by_name};
use super::pairing::counterpart;
use super::rating::Rating;
use super::sheet::{Fact, Sheet};
use crate::oauth::{Client, Requirement, Scope};

impl Comparison<'_> {
    pub(super) fn clients(&mut self) {
        let (Some(old), Some(new)) = (self.old.oauth, self.new.oauth) else { return };
        for (name, [before, after]) in by_name([&old.clients, &new.clients]) {
            // A client follows its domain to a new name.
            let mut followed = before.cloned();
            if let (Some(old), Some(new)) = (&mut followed, after) {
                let domain = new.domain.as_deref().and_then(|own| self.new.graph.domain(own));
                let earlier =
                    domain.and_then(|own| counterpart(own, self.old.graph, self.new.graph));
                if earlier.is_some_and(|own| Some(own.name.as_str()) == old.domain.as_deref()) {
                    old.domain.clone_from(&new.domain);
                }
            }
            let sheets = [followed.as_ref(), after].map(|own| own.map(Sheet::of_client));
            let loosenings = before.zip(after).map(|(old, new)| of_client(old, new));
            self.of_oauth((Subject::Client, name), sheets, loosenings.unwrap_or_default());
        }
        // A scope that is not declared asks for nothing.
        let none = Default::default();
        let is_in_use =
            |name: &str| new.clients.values().any(|client| client.scopes.contains(name));
        for (name, sides) in by_name([&old.scopes, &new.scopes]) {
            let [before, after] = sides.map(|own| own.unwrap_or(&none));
            let mut loosenings = looser(&before.requirement, &after.requirement);
            loosenings.extend(older(before, after).map(|how| ("maxAge".into(), how)));
            loosenings.retain(|_| is_in_use(name));
            self.of_oauth(
                (Subject::Scope, name),
                [before, after].map(|own| Some(Sheet::of_scope(own))),
                loosenings,
            );
        }
    }

    /// Each loosening is an item, and how that is looser.
    fn of_oauth(
        &mut self,
        (subject, name): (Subject, &str),
        sheets: [Option<Sheet>; 2],
        loosenings: Vec<(String, String)>,
    ) {
        match &sheets {
            [Some(old), Some(new)] => self.items(subject, name, old, new),
            [None, Some(new)] => self.changes.push(added(subject, name, new, self.new.graph)),
            _ => self.changes.push(Change::new(Kind::Removed, subject, name, Rating::Harmless)),
        }
        for (item, how) in loosenings {
            self.reasons.push(Reason::new(format!("{subject} `{name}`: {how}"), None));
            self.blame(subject, name, &item);
        }
    }
}

impl Sheet {
    fn of_client(client: &Client) -> Self {
        let mut sheet = Self::of_requirement(&client.requirement);
        client.domain.iter().for_each(|domain| sheet.add_text("domain", domain));
        if let Some(reference) = &client.secret {
            let fact = Fact::plain(reference, Rating::Unrated);
            sheet.add("secret", fact.hiding(reference, &secrets::in_literal_secret(reference)));
        }
        let lists = [
            ("scope", &client.scopes),
            ("redirectUri", &client.redirect_uris),
            ("introspects", &client.introspects),
        ];
        for (noun, list) in lists {
            list.iter().for_each(|item| sheet.add(format!("{noun} {item}"), Fact::granting("")));
        }
        for (name, seconds) in &client.lifetimes {
            sheet.add(*name, Fact::plain(seconds, Rating::Harmless));
        }
        sheet
    }

    fn of_scope(scope: &Scope) -> Self {
        let mut sheet = Self::of_requirement(&scope.requirement);
        if let Some(seconds) = scope.max_age {
            sheet.add("maxAge", Fact::plain(seconds, Rating::Harmless));
        }
        for (claim, variable) in &scope.claims {
            sheet.add(format!("claim {claim}"), Fact::granting(variable));
        }
        sheet
    }

    /// Whatever is less of these is [`looser`].
    fn of_requirement(Requirement { level, roles, runs_flow }: &Requirement) -> Self {
        let mut sheet = Self::default();
        level.iter().for_each(|level| sheet.add("level", Fact::plain(level, Rating::Harmless)));
        roles
            .iter()
            .for_each(|role| sheet.add(format!("role {role}"), Fact::plain("", Rating::Harmless)));
        if *runs_flow {
            sheet.add("runFlow", Fact::plain(true, Rating::Harmless));
        }
        sheet
    }
}

/// The items in which a client has become looser, each with how.
fn of_client(old: &Client, new: &Client) -> Vec<(String, String)> {
    let mut found = looser(&old.requirement, &new.requirement);
    if old.secret.is_some() && new.secret.is_none() {
        found.push(("secret".into(), "it is now public".into()));
    }
    for (name, after) in &new.lifetimes {
        let before = old.lifetimes.get(name);
        if before.is_none_or(|before| after > before) {
            let before = before.map_or("not set".into(), |own| format!("`{own}`"));
            found.push(((*name).into(), format!("`{name}` is looser: {before} → `{after}`")));
        }
    }
    found
}

/// How a scope takes something older than it did, if it does.
fn older(old: &Scope, new: &Scope) -> Option<String> {
    let before = old.max_age?;
    match new.max_age {
        None => Some(format!("`maxAge` is looser: `{before}` → not set")),
        Some(after) if after > before => {
            Some(format!("`maxAge` is looser: `{before}` → `{after}`"))
        }
        // A step-up may take less than the login did.
        Some(_) if old.requirement.level.is_none() && new.requirement.level.is_some() => {
            Some("`maxAge` now asks for a step-up, and no longer for a new login".into())
        }
        Some(_) => None,
    }
}

/// The items in which what a client or scope asks of a login has become looser. To have passed
/// another level is to have passed another step-up, whatever credentials that took.
fn looser(old: &Requirement, new: &Requirement) -> Vec<(String, String)> {
    let lost =
        old.level.iter().filter(|&before| !new.level.iter().any(|after| after.passes(before)));
    let level =
        lost.map(|before| ("level".to_owned(), format!("it no longer needs the level {before}")));
    let role = |own: &Role| (format!("role {own}"), format!("it no longer needs the role `{own}`"));
    let roles = old.roles.iter().filter(|own| !new.roles.contains(own)).map(role);
    let reuses = (old.runs_flow && !new.runs_flow)
        .then(|| ("runFlow".into(), "it now takes an earlier login".into()));
    level.chain(roles).chain(reuses).collect()
}
