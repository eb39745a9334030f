//! Whose credentials the states check: their names, their secrets, and the sources of the users.

use std::collections::BTreeSet;

use authgraph_engine::class::{
    Identifies, Property, ResultSpec, Source, UserSource, VariableWrite,
};
use authgraph_engine::expr::Scope;
use authgraph_engine::flow::{Graph, Node, StateId};
use authgraph_engine::identity::Factor;
use authgraph_engine::run::Fact;
use authgraph_engine::source::Span;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::symbols::{Symbols, collect_parts};
use crate::model::{
    self, Content, Credential, CredentialId, Model, Proof, Provenance, Secret, SecretId, SourceId,
    Spread, VariableId,
};
use crate::policy::Policy;

const PASSWORD: &str = "password";
const EMAIL: &str = "email";
const MOBILE: &str = "mobile";

/// What a policy may name, whether or not a flow checks it.
pub const STANDARD_CREDENTIALS: [&str; 7] =
    [PASSWORD, EMAIL, MOBILE, "totp", "passkey", "recovery-code", "device"];

/// A key with a part that is no secret.
pub(crate) struct PublicKey {
    pub(crate) span: Span,
    pub(crate) part: VariableId,
}

/// What flows into some properties of a state, on any path.
#[derive(Default)]
struct Ancestry<'g> {
    variables: BTreeSet<VariableId>,
    /// Those of them that the user's record may fill.
    of_record: Vec<VariableId>,
    /// The answers of services among that. What those were asked is left out.
    answers: Vec<(&'g Node, &'g VariableWrite)>,
}

/// Which of the standard names a credential of another name may also go by in a policy.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Likeness {
    Named(&'static str),
    /// Nothing is known of it but that it is no password.
    AnyButPassword,
}

pub(super) struct Credentials<'g> {
    policy: &'g Policy,
    ids: FxHashMap<String, CredentialId>,
    likenesses: BTreeSet<(CredentialId, Likeness)>,
    /// For each state with a key, its secrets, and whether a part is public.
    keys: FxHashMap<StateId, (Vec<SecretId>, bool)>,
    codes: FxHashMap<StateId, SecretId>,
    /// The user's contacts to which other states pass each code on.
    copies: FxHashMap<SecretId, BTreeSet<&'static str>>,
    /// The parts of answers that keys are made from: the resource, the part, and the secret.
    keys_in_answers: Vec<(&'g str, &'g str, SecretId)>,
    /// The services from which some proof takes its recipient or key.
    trusted_services: BTreeSet<&'g str>,
    sources: FxHashMap<&'g UserSource, SourceId>,
    pub(super) public_keys: Vec<PublicKey>,
}

impl<'g> Credentials<'g> {
    pub(super) fn new(graph: &'g Graph, policy: &'g Policy, symbols: &mut Symbols<'g>) -> Self {
        let mut credentials = Self {
            policy,
            ids: FxHashMap::default(),
            likenesses: BTreeSet::new(),
            keys: FxHashMap::default(),
            codes: FxHashMap::default(),
            copies: FxHashMap::default(),
            keys_in_answers: Vec::new(),
            trusted_services: BTreeSet::new(),
            sources: FxHashMap::default(),
            public_keys: Vec::new(),
        };
        let entries = graph.domains.iter().flat_map(|domain| &domain.entries);
        for node in
            graph.reachable(entries.map(|entry| entry.state)).into_iter().map(|id| &graph[id])
        {
            credentials.add_code(node, symbols);
            credentials.add_keys(node, symbols);
            credentials.add_sources(node, symbols);
            if policy.verifies(node) {
                let answers = ancestry(personal_properties(node), symbols).answers;
                let calls =
                    answers.iter().filter_map(|(caller, _)| caller.description.call.as_ref());
                credentials.trusted_services.extend(calls.map(|call| call.service.as_str()));
            }
        }
        graph.nodes.iter().for_each(|node| credentials.add_copies(node, symbols));
        credentials.merge_same_users(graph, symbols);
        credentials
    }

    fn add_code(&mut self, node: &Node, symbols: &mut Symbols<'_>) {
        let code =
            if node.is_custom { Secret::LastingCode(node.id) } else { Secret::Code(node.id) };
        for write in
            node.description.writes.iter().filter(|write| matches!(write.source, Source::Code))
        {
            let secret =
                *self.codes.entry(node.id).or_insert_with(|| symbols.model.add_secret(code));
            let variable = symbols.variable(write.scope, &write.name);
            symbols.model.variables[variable.index()].codes.push(secret);
        }
    }

    fn add_copies(&mut self, node: &'g Node, symbols: &mut Symbols<'g>) {
        let class = &node.description;
        if class.sent.is_empty() || self.codes.contains_key(&node.id) {
            return;
        }
        let sent =
            ancestry(class.sent.iter().filter_map(|name| node.properties.get(name)), symbols);
        let codes = sent.variables.iter().flat_map(|&id| &symbols.model[id].codes);
        let codes = Vec::from_iter(codes.copied());
        let recipients = if class.recipients.is_empty() {
            sent
        } else {
            ancestry(personal_properties(node), symbols)
        };
        let contacts = contacts(&recipients, symbols);
        codes.into_iter().for_each(|code| self.copies.entry(code).or_default().extend(&contacts));
    }

    /// Whoever sees any variable that a key is made from can make its codes. What the caller
    /// chooses is left out here, since the data-flow analysis follows that along each path.
    fn add_keys(&mut self, node: &'g Node, symbols: &mut Symbols<'g>) {
        for key in keys_of(node) {
            let Ancestry { variables, answers, .. } = ancestry([key], symbols);
            let (secrets, has_public_part) = self.keys.entry(node.id).or_default();
            for id in variables {
                let model = &mut symbols.model;
                let (content, scope) = (model[id].content, model[id].scope);
                if matches!(content, Content::User | Content::Domain | Content::Level)
                    || matches!(scope, Scope::Litdict | Scope::Outargs)
                    || is_public(&model[id])
                {
                    self.public_keys.push(PublicKey { span: key.name_span(), part: id });
                    *has_public_part = true;
                } else if matches!(scope, Scope::Session | Scope::Notes) {
                    let secret = model[id].secret.unwrap_or_else(|| {
                        model.key_material.push(id);
                        model.add_secret(Secret::Key)
                    });
                    model.variables[id.index()].secret = Some(secret);
                    secrets.push(secret);
                }
            }
            for (_, write) in answers {
                let variable = symbols.variable(write.scope, &write.name);
                if let (Source::Answer { resource, part, .. }, Some(secret)) =
                    (&write.source, symbols.model[variable].secret)
                {
                    self.keys_in_answers.push((resource, part, secret));
                }
            }
        }
    }

    fn add_sources(&mut self, node: &'g Node, symbols: &mut Symbols<'g>) {
        for ids in &node.description.users {
            if !self.sources.contains_key(ids) {
                let (people, spread) = (symbols.model.sources.len(), spread(ids, symbols));
                symbols.model.sources.push(model::Source {
                    ids: ids.clone(),
                    state: node.id,
                    people,
                    spread,
                });
                self.sources.insert(ids, SourceId::new(people));
            }
        }
    }

    fn merge_same_users(&self, graph: &Graph, symbols: &mut Symbols<'_>) {
        let all = &mut symbols.model.sources;
        let mut people = UnionFind::new(all.len());
        for group in &self.policy.same_users {
            let states = group.iter().filter_map(|name| graph.node(name.as_str()));
            let sources = Vec::from_iter(states.flat_map(|node| self.sources_of(node)));
            for source in &sources {
                people.union(sources[0].index(), source.index());
                all[source.index()].spread = Spread::One;
            }
        }
        all.iter_mut().for_each(|source| source.people = people.find(source.people));
    }

    pub(super) fn sources_of(&self, node: &Node) -> Vec<SourceId> {
        node.description.users.iter().filter_map(|ids| self.sources.get(ids)).copied().collect()
    }

    pub(super) fn code_of(&self, node: &Node) -> Option<SecretId> {
        self.codes.get(&node.id).copied()
    }

    /// The keys that are in this part of an answer, or that it is a part of.
    pub(super) fn keys_in(&self, resource: &str, part: &str) -> Vec<SecretId> {
        let overlapping = self
            .keys_in_answers
            .iter()
            .filter(|&&(of, key, _)| may_overlap((of, key), (resource, part)));
        overlapping.map(|&(.., secret)| secret).collect()
    }

    pub(super) fn is_trusted(&self, service: &str) -> bool {
        self.trusted_services.contains(service)
    }

    pub(super) fn named(&mut self, name: &str, symbols: &mut Symbols<'_>) -> CredentialId {
        let name = spelled(name);
        *self.ids.entry(name.to_owned()).or_insert_with(|| {
            symbols.model.credentials.push(Credential { name: name.to_owned() });
            CredentialId::new(symbols.model.credentials.len() - 1)
        })
    }

    /// The credentials so far that a policy may mean by a name. A directory's password is a
    /// `password` too.
    pub(super) fn meant_by(&self, name: &str) -> Vec<CredentialId> {
        let name = spelled(name);
        let alike = self.likenesses.iter().filter(|&(_, likeness)| match *likeness {
            Likeness::Named(standard) => standard == name,
            Likeness::AnyButPassword => name != PASSWORD,
        });
        self.ids.get(name).into_iter().chain(alike.map(|(id, _)| id)).copied().collect()
    }

    pub(super) fn proof(
        &mut self,
        node: &'g Node,
        result: &ResultSpec,
        symbols: &mut Symbols<'g>,
    ) -> Proof {
        let class =
            if node.opaque { node.class_name.as_str().trim() } else { node.description.name };
        let service = node.description.call.as_ref().filter(|_| result.credential.is_none());
        let service = service.map(|call| format!("{class}:{}", host_of(&call.service)));
        let name = spelled(result.credential.as_deref().or(service.as_deref()).unwrap_or(class));
        let personal = Vec::from_iter(personal_properties(node));
        let ancestry = ancestry(personal.iter().copied(), symbols);
        let mut names = BTreeSet::from([name]);
        if names.contains(EMAIL) || names.contains(MOBILE) {
            let contacts = contacts(&ancestry, symbols);
            if !contacts.is_empty() {
                names = contacts;
            }
        }
        names.extend(
            self.code_of(node).and_then(|code| self.copies.get(&code)).into_iter().flatten(),
        );
        names.extend(result.other_credentials.iter().map(AsRef::as_ref));
        let own = self.named(name, symbols);
        let credentials = Vec::from_iter(names.into_iter().map(|name| self.named(name, symbols)));
        let is_vouched = self
            .policy
            .vouched_results(node)
            .iter()
            .any(|&(vouched, kinds)| vouched == result.name && !kinds.is_empty());
        let likeness = match result.key {
            _ if STANDARD_CREDENTIALS.contains(&name) => None,
            Some(_) => Some(Likeness::Named(node.description.name)),
            None if result.proves == Factor::Knowledge.into() => Some(Likeness::Named(PASSWORD)),
            None => (node.opaque || node.is_custom).then_some(Likeness::AnyButPassword),
        };
        self.likenesses.extend(likeness.map(|likeness| (own, likeness)));
        if service.is_some() {
            self.likenesses.insert((own, Likeness::Named(node.description.name)));
        }
        let options = options(result, (own, &credentials), &symbols.model);
        let (mut secrets, has_public_key) = self.keys.get(&node.id).cloned().unwrap_or_default();
        secrets.extend(self.code_of(node));
        let is_found_by_id = if personal.is_empty() {
            result.identifies != Identifies::Always
        } else {
            !ancestry.answers.is_empty() || ancestry.variables.contains(&symbols.fact(Fact::User))
        };
        let (state, kinds) = (node.id, result.proves);
        Proof {
            state,
            credentials,
            options,
            kinds,
            resists_phishing: result.resists_phishing && result.other_credentials.is_empty(),
            challenge: None,
            secrets,
            has_public_key,
            is_vouched,
            opens_account: result.opens_account,
            is_found_by_id,
        }
    }
}

/// The sets that pass a check of these credentials, of which the first is the result's own.
fn options(
    result: &ResultSpec,
    (own, all): (CredentialId, &[CredentialId]),
    model: &Model<'_>,
) -> Vec<Vec<(CredentialId, Factor)>> {
    let whole = |&id: &CredentialId| Vec::from_iter(result.proves.iter().map(|kind| (id, kind)));
    if !result.is_composite {
        return all.iter().map(whole).collect();
    }
    let part = |&id: &CredentialId| match &*model[id].name {
        PASSWORD => Some((id, Factor::Knowledge)),
        MOBILE => Some((id, Factor::Possession)),
        _ => None,
    };
    let tokens = all.iter().filter(|&id| *id != own && part(id).is_none());
    tokens.map(whole).chain([all.iter().filter_map(part).collect()]).collect()
}

/// A credential's name in policies and reports. Logins and audit events have one in the plural.
pub(crate) fn spelled(credential: &str) -> &str {
    if credential == "recovery-codes" { "recovery-code" } else { credential }
}

fn host_of(service: &str) -> &str {
    service.split_once("://").map_or(service, |(_, host)| host)
}

/// The credential that a state checks, if its class names one.
pub(crate) fn credential_of(node: &Node) -> Option<&str> {
    node.description.results.iter().find_map(|result| result.credential.as_deref()).map(spelled)
}

/// The contact that a variable of the user's record is named after, if it is plainly one.
pub(crate) fn contact_in(variable: &str) -> Option<&'static str> {
    [EMAIL, MOBILE].into_iter().find(|contact| variable.rsplit('.').next() == Some(contact))
}

/// Whether two parts of answers, each with its resource, may have something in common. A resource
/// is taken to hold those below it, and to call a thing by the same name as they do.
fn may_overlap(one: (&str, &str), other: (&str, &str)) -> bool {
    fn nest(one: [&str; 2], other: [&str; 2]) -> bool {
        let [one, other] = [one, other].map(|texts| {
            texts.into_iter().flat_map(|text| text.split('/')).filter(|segment| !segment.is_empty())
        });
        one.zip(other).all(|(one, other)| one == other || one.contains('*') || other.contains('*'))
    }
    let is_alike = one.1 == other.1 || spells_a_key(other.1);
    nest([one.0, one.1], [other.0, other.1]) || is_alike && nest([one.0, ""], [other.0, ""])
}

/// Whether a part of an answer is named like the link or picture that sets an app up.
fn spells_a_key(part: &str) -> bool {
    let part = part.to_ascii_lowercase();
    ["otpauth", "provisioning", "qr", "secret", "seed"].iter().any(|word| part.contains(word))
}

/// Whether a variable is named like a part of a user's record that others know.
fn is_public(variable: &model::Variable) -> bool {
    variable.provenance == Provenance::Record && is_public_name(&variable.name)
        || Fact::named(variable.scope, &variable.name) == Some(Fact::Roles)
}

fn is_public_name(name: &str) -> bool {
    const NAMES: [&str; 12] = [
        "clientname",
        "email",
        "extid",
        "firstname",
        "loginid",
        "mail",
        "mobile",
        "name",
        "organization",
        "uid",
        "userid",
        "username",
    ];
    NAMES.contains(&&*name.rsplit('.').next().unwrap_or_default().to_ascii_lowercase())
}

fn keys_of(node: &Node) -> impl Iterator<Item = &Property> {
    let names =
        BTreeSet::from_iter(node.description.results.iter().filter_map(|result| result.key));
    names.into_iter().filter_map(|name| node.properties.get(name))
}

/// The properties that make a state's code, or its key, one user's.
pub(super) fn personal_properties(node: &Node) -> impl Iterator<Item = &Property> {
    let recipients =
        node.description.recipients.iter().filter_map(|name| node.properties.get(name));
    recipients.chain(keys_of(node))
}

fn ancestry<'g>(
    properties: impl IntoIterator<Item = &'g Property>,
    symbols: &mut Symbols<'g>,
) -> Ancestry<'g> {
    let (mut found, mut open) = (Ancestry::default(), Vec::new());
    for template in properties.into_iter().filter_map(Property::template) {
        collect_parts(&symbols.value(template.composition()), &mut open);
    }
    while let Some(variable) = open.pop() {
        if found.variables.insert(variable) && symbols.model[variable].scope != Scope::Request {
            let parents = symbols.parents(variable);
            found.answers.extend(&parents.answers);
            found.of_record.extend(parents.is_of_record.then_some(variable));
            open.extend(&parents.variables);
        }
    }
    found
}

/// Which of the user's contacts a recipient may be. One from a service may be either.
fn contacts(ancestry: &Ancestry<'_>, symbols: &Symbols<'_>) -> BTreeSet<&'static str> {
    let mut contacts = BTreeSet::new();
    for &id in &ancestry.of_record {
        let name = symbols.model[id].name.to_ascii_lowercase();
        match (name.contains("mail"), name.contains(MOBILE)) {
            (true, false) => contacts.extend([EMAIL]),
            (false, true) => contacts.extend([MOBILE]),
            _ => contacts.extend([EMAIL, MOBILE]),
        }
    }
    if !ancestry.answers.is_empty() {
        contacts.extend([EMAIL, MOBILE]);
    }
    contacts
}

fn spread(ids: &UserSource, symbols: &mut Symbols<'_>) -> Spread {
    let mut spread = Spread::One;
    for (scope, name) in &ids.chosen_by {
        let Some(id) = name.as_ref().map(|name| symbols.variable(*scope, name)) else {
            return Spread::Many;
        };
        let variable = &symbols.model[id];
        let writers = symbols.writers_of(variable.scope, &variable.name);
        let texts = BTreeSet::from_iter(writers.iter().map(|(_, write)| match &write.source {
            Source::Template(template) => template.as_literal(),
            _ => None,
        }));
        match variable.content {
            Content::Domain => spread = Spread::OneForEachDomain,
            Content::Assigned if texts.len() == 1 && !texts.contains(&None) => {}
            _ => return Spread::Many,
        }
    }
    spread
}
