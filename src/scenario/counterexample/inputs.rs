//! What the attacker of a counterexample has, and what they send to bring a state to its result.

use std::collections::BTreeSet;

use authgraph_engine::class::{Autocomplete, ElementKind, Meaning};
use authgraph_engine::expr::{Name, Scope};
use authgraph_engine::flow::{Field, Graph, Method, Node};
use authgraph_engine::run::{DEVICE, rules};
use authgraph_review::counterexample::{By, Counterexample, Move, Visit};
use serde_json::{Map, Value, json};

const VICTIM: &str = "alice";
/// An account of the attacker's own.
const ACCOMPLICE: &str = "mallory";
/// The device on which the attacker enrols what is to pass for the victim's.
const OWN_DEVICE: &str = "attacker";

const PASSWORD: &str = "correct horse battery";
const NEW_PASSWORD: &str = "Tr1cky-and-long-enough!";
const NEW_EMAIL: &str = "newcomer@example.com";
const MOBILE: &str = "+447700900123";

/// The variables of a request that its query decides.
const PARAMETERS: [(&str, &str); 4] = [
    ("language", "language"),
    ("resource", "rd"),
    ("currentResource", "rd"),
    ("requiredRoles", "role"),
];

pub(super) struct Attacker<'a> {
    graph: &'a Graph,
    example: &'a Counterexample,
    scripted: &'a BTreeSet<String>,
    roles: BTreeSet<&'a str>,
    /// The members that the next step needs, and those that each of this browser's does.
    once: Map<String, Value>,
    client: Option<String>,
    victim: &'a str,
    device: &'a str,
    password: &'static str,
    is_channel_down: bool,
    /// Whether a form is open. If not, the next request starts a run.
    is_waiting: bool,
    /// The fields that it shows.
    shown: Value,
}

impl<'a> Attacker<'a> {
    /// With `has_roles`, the victim's record has the roles that the login is to hold.
    pub(super) fn new(
        graph: &'a Graph,
        example: &'a Counterexample,
        scripted: &'a BTreeSet<String>,
        has_roles: bool,
    ) -> Self {
        let values =
            example.visits.iter().flat_map(|visit| &visit.moves).flat_map(|own| &own.values);
        let is_id =
            |((_, name), _): &&(Name, String)| ["userId", "loginId"].contains(&name.as_str());
        let victim = values.clone().find(is_id).map_or(VICTIM, |(_, id)| id);
        let tested = values.filter(|((_, name), _)| name == "actualRoles").map(|(_, role)| role);
        let roles =
            tested.chain(example.roles.iter().filter(|_| has_roles)).map(String::as_str).collect();
        let (once, client, is_channel_down, is_waiting) = Default::default();
        Self {
            graph,
            example,
            scripted,
            roles,
            once,
            client,
            victim,
            device: victim,
            password: PASSWORD,
            is_channel_down,
            is_waiting,
            shown: Value::Null,
        }
    }

    fn moves(&self) -> impl Iterator<Item = (&'a Visit, usize, &'a Node)> + use<'a> {
        let graph = self.graph;
        self.example.visits.iter().flat_map(move |visit| {
            let nodes = visit.moves.iter().enumerate();
            nodes.filter_map(move |(index, own)| Some((visit, index, graph.node(&own.state)?)))
        })
    }

    /// The users, the services and the scripted states of the scenario.
    pub(super) fn stage(&self) -> Map<String, Value> {
        let mut users = json!({ self.victim: self.user(self.victim) });
        if self.moves().any(|(visit, index, _)| visit.moves[index].switches_user) {
            users[ACCOMPLICE] = self.user(ACCOMPLICE);
        }
        let services = json!({ "*": { "json": {} } });
        let mut stage = Map::from_iter([("users".into(), users), ("services".into(), services)]);
        let is_scripted = |node: &Node| self.scripted.contains(node.name.as_str());
        // One that is not on the path is only kept from being built.
        let mut states = Map::from_iter(self.scripted.iter().map(|name| (name.clone(), json!([]))));
        for (visit, index, node) in self.moves().filter(|(.., node)| is_scripted(node)) {
            let turns = states[node.name.as_str()].as_array_mut();
            turns.into_iter().for_each(|turns| turns.extend(self.turn(visit, index)));
        }
        stage.extend((!states.is_empty()).then(|| ("states".into(), states.into())));
        stage
    }

    fn user(&self, name: &str) -> Value {
        let mut user = Map::from_iter([("password".into(), PASSWORD.into())]);
        user.extend(self.contacts(name).map(|(contact, value)| (contact.into(), value.into())));
        user.extend((!self.roles.is_empty()).then(|| ("roles".into(), json!(self.roles))));
        let enrolled = [
            ("totp", "totp", json!("GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ")),
            ("recovery-code", "recoveryCodes", json!(["AAAA-BBBB-CCCC-DDDD"])),
            ("passkey", "passkey", json!(true)),
        ];
        for (class, key, value) in enrolled.into_iter().filter(|(class, ..)| !self.lacks(class)) {
            let is_checked = self.moves().any(|(.., node)| node.description.name == class);
            let is_removed =
                self.example.visits.iter().any(|visit| visit.removes.as_deref() == Some(class));
            user.extend((is_checked || is_removed).then(|| (key.into(), value)));
        }
        user.into()
    }

    /// The last user of a visit is the victim.
    fn user_at(&self, visit: &Visit, index: usize) -> &'a str {
        let switches = visit.moves[index + 1..].iter().filter(|own| own.switches_user).count();
        if switches % 2 == 0 { self.victim } else { ACCOMPLICE }
    }

    fn lacks(&self, credential: &str) -> bool {
        self.example.lacking.iter().any(|own| own == credential)
    }

    fn contacts(&self, user: &str) -> impl Iterator<Item = (&'static str, String)> {
        let usual = [("email", format!("{user}@example.com")), ("mobile", MOBILE.to_owned())];
        usual.into_iter().filter(|(contact, _)| !self.lacks(contact)).map(|(contact, usual)| {
            let mut values = self.moves().flat_map(|(visit, index, _)| &visit.moves[index].values);
            let tested = values.find(|((scope, name), text)| {
                (*scope, &**name) == (Scope::Session, contact) && text != "true"
            });
            (contact, tested.map_or(usual, |(_, text)| text.clone()))
        })
    }

    fn turn(&self, visit: &Visit, index: usize) -> Option<Value> {
        let Move { by, names_user, .. } = &visit.moves[index];
        let mut turn = match by {
            By::Result(result) => json!({ "result": result }),
            By::Response => return Some(json!({})),
            By::Button(_) | By::Invalid { .. } => return None,
        };
        let (mut variables, user) = (self.tested_after(visit, index), self.user_at(visit, index));
        if *names_user {
            let contacts = self.contacts(user);
            variables.extend(contacts.map(|(name, value)| (format!("sess:{name}"), value.into())));
            turn["user"] = user.into();
            if !self.roles.is_empty() {
                turn["roles"] = json!(self.roles);
            }
        } else if variables.is_empty() {
            return Some(turn["result"].take());
        }
        turn["variables"] = variables.into();
        Some(turn)
    }

    /// The variables that conditions need, from a scripted move up to the next.
    fn tested_after(&self, visit: &Visit, index: usize) -> Map<String, Value> {
        let later = &visit.moves[index + 1..];
        let real = later.iter().take_while(|own| !self.scripted.contains(&own.state));
        let values = real.flat_map(|own| &own.values);
        let named = values.filter_map(|((scope, name), text)| match scope {
            Scope::Session => Some((format!("sess:{name}"), literal(text))),
            Scope::Notes => Some((format!("notes:{name}"), literal(text))),
            _ => None,
        });
        named.collect()
    }

    /// Goes to a domain, in the browser of this number if there are several.
    pub(super) fn open(&mut self, visit: &Visit, number: Option<usize>) {
        // A browser that has been remembered must be the one that comes back.
        let visits = &self.example.visits;
        let remembered = visits.iter().position(|own| own.replaces.as_deref() == Some(DEVICE));
        let number = number.map(|own| remembered.map_or(own, |remembered| own.min(remembered)));
        (self.client, self.is_waiting) = (number.map(|own| format!("browser {}", own + 1)), false);
        self.once.insert("domain".into(), visit.domain.as_str().into());
    }

    /// The steps on the account page that a visit has come to, if it is made to remove a factor.
    pub(super) fn removal(&mut self, visit: &Visit) -> Vec<Value> {
        let id = match visit.removes.as_deref() {
            None => return Vec::new(),
            Some("totp") => "$appId",
            Some("passkey") => "$passkeyId",
            Some(_) => "$recoveryCodesId",
        };
        let open = (!self.is_waiting).then(|| json!({ "method": "stepup", "get": {} }));
        let mut steps =
            Vec::from_iter(open.into_iter().chain([json!({ "post": { "confirm": id } })]));
        if let Some(client) = &self.client {
            steps.iter_mut().for_each(|step| step["client"] = client.as_str().into());
        }
        steps
    }

    pub(super) fn see(&mut self, made: &[Move], seen: &Value) {
        self.is_waiting = seen["status"] == "AUTH_CONTINUE";
        self.shown = seen["form"]["fields"].clone();
        let sets_password = |node: &Node| {
            node.description.hints.iter().any(|(_, own)| *own == Autocomplete::NewPassword)
        };
        let is_done =
            |own: &&Move| own.by == By::Result("ok".into()) && !self.scripted.contains(&own.state);
        if made
            .iter()
            .filter(is_done)
            .filter_map(|own| self.graph.node(&own.state))
            .any(sets_password)
        {
            self.password = NEW_PASSWORD;
        }
    }

    /// The step for the move at `next`, after so many that have got no further. There is none if
    /// a further try is of no use.
    pub(super) fn request(&mut self, visit: &Visit, next: usize, repeats: usize) -> Option<Value> {
        let (wanted, mut step) = (&visit.moves[next], std::mem::take(&mut self.once));
        let node = self.graph.node(&wanted.state)?;
        step.extend(self.client.clone().map(|name| ("client".into(), name.into())));
        // This request goes as far as the next state that waits.
        let waits = |own: &Move| {
            self.graph
                .node(&own.state)
                .is_some_and(|node| rules::has_form(node) || rules::polls(node))
        };
        let ahead = &visit.moves[next..];
        let stop = ahead
            .iter()
            .enumerate()
            .position(|(index, own)| own.logs_in || waits(own) && (index > 0 || !self.is_waiting));
        let ahead = &ahead[..stop.map_or(ahead.len(), |index| index + 1)];

        let fails_to_send = ahead.iter().any(|own| own.by == By::Result("sendFailed".into()));
        if std::mem::replace(&mut self.is_channel_down, fails_to_send) != fails_to_send {
            step.insert("channel".into(), if fails_to_send { "down" } else { "up" }.into());
        }
        let enrols = matches!(wanted.by, By::Result(_))
            && node.description.may_enrol()
            && node.description.removes.is_empty()
            && node.description.results.iter().all(|own| own.proves.is_empty());
        let device =
            if enrols || wanted.is_replaced { OWN_DEVICE } else { self.user_at(visit, next) };
        let is_new_device = std::mem::replace(&mut self.device, device) != device;
        step.extend(is_new_device.then(|| ("device".into(), device.into())));

        let (action, mut fields) = match self.is_waiting {
            false => {
                step.insert("method".into(), wanted.method.name().into());
                ("get", self.query(&visit.moves[next..]))
            }
            // The device must see the page with the key.
            true if enrols && is_new_device => ("get", Map::new()),
            true => ("post", self.fields(node, (visit, next), repeats)?),
        };
        if fields.values().any(|value| value == "$totp") {
            // Each code is taken only once.
            step.insert("wait".into(), 60.into());
        }
        for ((scope, name), text) in ahead.iter().rev().flat_map(|own| &own.values) {
            let text = literal(text);
            match scope {
                Scope::Inargs => _ = fields.entry(name).or_insert(text),
                Scope::Header => step.entry("headers").or_insert(json!({}))[name] = text,
                Scope::Cookie => step.entry("cookies").or_insert(json!({}))[name] = text,
                Scope::Request if name == "clientAddress" => _ = step.insert("from".into(), text),
                _ => {}
            }
        }
        step.insert(action.into(), fields.into());
        Some(step.into())
    }

    /// The query that opens a run. It says what the page is that wants the login.
    fn query(&self, moves: &[Move]) -> Map<String, Value> {
        let run = moves.split_inclusive(|own| own.logs_in).next().unwrap_or(moves);
        let is_step_up = run.iter().any(|own| own.method == Method::Stepup);
        let level = self.example.levels.last().filter(|_| is_step_up);
        let mut query = Map::from_iter(level.map(|own| ("level".into(), own.as_str().into())));
        for ((scope, name), text) in run.iter().flat_map(|own| &own.values) {
            let parameter =
                PARAMETERS.iter().find(|(own, _)| (Scope::Request, *own) == (*scope, name));
            query.extend(parameter.map(|(_, own)| ((*own).into(), literal(text))));
        }
        query
    }

    fn fields(
        &self,
        node: &Node,
        (visit, next): (&Visit, usize),
        repeats: usize,
    ) -> Option<Map<String, Value>> {
        let (class, form, by) =
            (&node.description, rules::form_fields(node), &visit.moves[next].by);
        let press =
            |name: &str| (repeats < 3).then(|| Map::from_iter([(name.into(), "pressed".into())]));
        let meaning = match by {
            By::Button(name) => return press(name),
            By::Result(name) if class.offers.contains(&name.as_str()) => return press(name),
            By::Result(name) if (class.name, &**name) == ("device-enrol", "skip") => {
                return press(name);
            }
            By::Result(name) if (class.name, &**name) == ("terms", "declined") => {
                return press("decline");
            }
            By::Result(name) => class.find_result(name).map(|result| result.meaning),
            _ => None,
        };
        let is_real = !self.scripted.contains(node.name.as_str());
        let is_wrong =
            is_real && (meaning == Some(Meaning::WrongGuess) || *by == By::Result("locked".into()));
        if repeats >= 3 && !is_wrong {
            return None;
        }
        let mut fields = Map::new();
        // These have one form for several pages.
        let is_asked = |field: &&Field| {
            !matches!(class.name, "register" | "contact-set")
                || self.shown.as_array().is_some_and(|all| all.contains(&json!(field.name)))
        };
        let required = form.iter().filter(|field| field.kind.is_field() && !field.optional);
        for field in required.filter(is_asked) {
            let hint =
                class.hints.iter().find(|(name, _)| *name == field.name).map(|&(_, hint)| hint);
            let value = match (hint, class.name, is_wrong) {
                (Some(Autocomplete::Username), ..) => self.user_at(visit, next).into(),
                (Some(Autocomplete::NewPassword), ..) => NEW_PASSWORD.into(),
                (Some(Autocomplete::CurrentPassword), _, true) => {
                    format!("wrong password {repeats}")
                }
                (Some(Autocomplete::CurrentPassword), ..)
                    if self.user_at(visit, next) == self.victim =>
                {
                    self.password.into()
                }
                (Some(Autocomplete::CurrentPassword), ..) => PASSWORD.into(),
                (Some(Autocomplete::Email), "register" | "contact-set", _) => NEW_EMAIL.into(),
                (Some(Autocomplete::OneTimeCode), "register" | "contact-set", _) if is_real => {
                    "$tan".into()
                }
                (Some(_), "tan", _) if is_real => {
                    if is_wrong { "$wrongTan" } else { "$tan" }.into()
                }
                (Some(_), "totp" | "totp-enrol", _) if is_real => {
                    if is_wrong { "$wrongTotp" } else { "$totp" }.into()
                }
                (Some(_), "recovery-code", false) if is_real => "$recoveryCode".into(),
                _ => filler(field),
            };
            fields.entry(&field.name).or_insert(value.into());
        }
        if let By::Invalid { field, .. } = by {
            let length = form.iter().find(|own| own.name == *field).and_then(|own| own.length);
            fields.insert(field.clone(), "?".repeat(length.unwrap_or(255) + 1).into());
        }
        // A first page has no challenge until a post asks for one.
        if is_real && class.name.starts_with("passkey") && (repeats > 1 || next > 0) {
            fields.insert("passkey.response".into(), "$passkey".into());
        }
        let is_plain = |own: &&Field| {
            own.kind.is_button()
                && node
                    .transitions
                    .iter()
                    .all(|edge| edge.result != own.name || !rules::picks_transition(node, own))
        };
        let button = form.iter().filter(is_plain).min_by_key(|own| own.kind != ElementKind::Submit);
        fields.extend(
            button.filter(|_| fields.is_empty()).map(|own| (own.name.clone(), "pressed".into())),
        );
        Some(fields)
    }
}

/// Text that a scenario takes as it is.
fn literal(text: &str) -> Value {
    if text.starts_with('$') { format!("${text}") } else { text.into() }.into()
}

/// What is likely to be valid in a field that no class reads.
fn filler(field: &Field) -> String {
    let name = field.name.to_ascii_lowercase();
    match field.value.as_literal() {
        Some(value) if field.kind.is_choice() => if value.is_empty() { "on" } else { value }.into(),
        _ if name.contains("mail") => format!("{ACCOMPLICE}@example.com"),
        _ if ["phone", "mobile", "number"].iter().any(|word| name.contains(word)) => {
            "+447700900666".into()
        }
        _ => "1".repeat(field.length.unwrap_or(6).min(6)),
    }
}
