//! All that a part of a flow means, as facts in one spelling. What is no fact makes no difference.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Range;
use std::path::Path;

use super::rating::{self, Rating};
use crate::draw::text::{self, class_name, expression, transition_name};
use crate::lower::untaken;
use authgraph_engine::class::{
    ElementKind, FieldValue, Interaction, Looser, Property, Source, TokenAssembler, TokenSelector,
};
use authgraph_engine::expr::Template;
use authgraph_engine::flow::{
    ClientKind, Domain, Entry, Field, Graph, KeyStore, Method, Node, NoticeServer, Response,
    StateId, Unread,
};
use authgraph_engine::run::rules;
use authgraph_engine::source::{Span, named_path, normalize, secrets};

#[derive(Default)]
pub(super) struct Sheet {
    /// By item: a word, or a noun and a name, such as `property maxRetry`.
    pub(super) facts: BTreeMap<String, Fact>,
    /// The lists in which order is meaning, by item and case.
    pub(super) orders: BTreeMap<(String, usize), Vec<String>>,
}

pub(super) struct Fact {
    pub(super) value: String,
    /// The state that it leads to, whose name is not part of the value.
    pub(super) target: Option<StateId>,
    /// Set if the value must not be shown: what is shown in its place.
    pub(super) masked: Option<String>,
    /// Whether another fact implies it, as a class does its defaults, so that it needs no mention.
    pub(super) is_implied: bool,
    pub(super) span: Option<Span>,
    /// What a change of it comes to, unless it is looser.
    pub(super) rating: Rating,
    /// Whether it only lets in, so that to remove it is harmless.
    pub(super) only_grants: bool,
    /// Its templates that are for people to read.
    pub(super) texts: Vec<String>,
    /// Set if it has such texts: its value without them.
    pub(super) apart_from_texts: Option<String>,
}

impl Fact {
    pub(super) fn plain(value: impl ToString, rating: Rating) -> Self {
        let (target, masked, is_implied, span, only_grants, texts, apart_from_texts) =
            Default::default();
        let value = value.to_string();
        Self {
            value,
            target,
            masked,
            is_implied,
            span,
            rating,
            only_grants,
            texts,
            apart_from_texts,
        }
    }

    pub(super) fn granting(value: impl ToString) -> Self {
        Self { only_grants: true, ..Self::plain(value, Rating::Unrated) }
    }

    fn new(value: impl ToString, span: Span) -> Self {
        Self { span: Some(span), ..Self::plain(value, Rating::Unrated) }
    }

    fn rated(self, rating: Rating) -> Self {
        Self { rating, ..self }
    }

    fn worded<'t>(self, texts: impl IntoIterator<Item = &'t str>, rest: String) -> Self {
        Self {
            texts: texts.into_iter().map(String::from).collect(),
            apart_from_texts: Some(rest),
            ..self
        }
    }

    /// Has it shown as `text` without its `hidden` bytes, if there are any.
    pub(super) fn hiding(self, text: &str, hidden: &[Range<usize>]) -> Self {
        Self { masked: (!hidden.is_empty()).then(|| secrets::hide(text, hidden)), ..self }
    }
}

impl Sheet {
    /// Of two facts for one item, the first counts.
    pub(super) fn add(&mut self, item: impl Into<String>, fact: Fact) {
        self.facts.entry(item.into()).or_insert(fact);
    }

    pub(super) fn add_text(&mut self, item: impl Into<String>, value: impl ToString) {
        self.add(item, Fact::plain(value, Rating::Unrated));
    }

    pub(super) fn of_engine(graph: &Graph) -> Self {
        let (mut sheet, settings) = (Self::default(), &graph.settings);
        sheet
            .add("inputLanguageAttribute", Fact::plain(&settings.language_input, Rating::Harmless));
        if let Some(cookie) = &settings.language_cookie {
            sheet.add("inputLanguageCookie", Fact::plain(cookie, Rating::Harmless));
        }
        sheet.add_text("addAutheLevelToSecRoles", settings.levels_are_roles);
        sheet.add_text("differingResourceStartover", settings.restart_for_other_resource);
        let notices = match settings.notices {
            NoticeServer::Of(state) => graph[state].name.as_str(),
            NoticeServer::Off => "false",
            _ => "true",
        };
        sheet.add_text("notices", notices);
        let mut languages = graph.dictionary.languages().to_vec();
        // Only the first has a part to play: it is the fallback.
        if let Some(others) = languages.get_mut(1..) {
            others.sort();
        }
        sheet.add("literalDictionaryLanguages", Fact::plain(languages.join(","), Rating::Harmless));
        sheet
    }

    /// By language.
    pub(super) fn of_dictionaries(graph: &Graph) -> BTreeMap<&str, Self> {
        let (mut sheets, deciding) = (BTreeMap::<_, Self>::new(), rating::deciding_texts(graph));
        for (language, key, text) in graph.dictionary.written() {
            let fact = match deciding.contains(&None) || deciding.contains(&Some(key.into())) {
                true => Fact::plain(text, Rating::Unrated),
                false => Fact::plain(text, Rating::Harmless).worded([text], String::new()),
            };
            sheets.entry(language).or_default().add(format!("text {key}"), fact);
        }
        sheets
    }

    pub(super) fn of_key_store(store: &KeyStore) -> Self {
        let mut sheet = Self::default();
        for object in &store.objects {
            let name = object.name.as_str();
            sheet.add(format!("object {name}"), Fact::new("", object.name.span()));
            for (noun, file) in
                [("certificate", &object.certificate), ("privateKey", &object.private_key)]
            {
                let Some(file) = file else { continue };
                // A key that was pasted in place of its path has several lines.
                let masked = file.as_str().contains("-----").then(|| secrets::HIDDEN.to_owned());
                let fact = Fact { masked, ..Fact::new(path(file.as_str()), file.span()) };
                sheet.add(format!("{noun} {name}"), fact);
            }
            if let Some(secret) = &object.pass_phrase {
                let hidden = secrets::in_literal_secret(secret.as_str());
                let fact =
                    Fact::new(secret.as_str(), secret.span()).hiding(secret.as_str(), &hidden);
                sheet.add(format!("passPhrase {name}"), fact);
            }
        }
        sheet
    }

    pub(super) fn of_token_assembler(assembler: &TokenAssembler) -> Self {
        let (mut sheet, span) = (Self::default(), assembler.name.span());
        if let Some(ttl) = assembler.ttl {
            sheet.add("ttl", Fact::new(ttl.as_secs(), span));
        }
        for selector in &assembler.selectors {
            let selector = match selector {
                TokenSelector::Default => "default".to_owned(),
                TokenSelector::Domain(domain) => format!("domain={domain}"),
                TokenSelector::Resource(resource) => format!("resource={resource}"),
            };
            sheet.add(format!("selector {selector}"), Fact::new("", span));
        }
        let claims = numbered(assembler.fields.iter().map(|field| field.claim.as_str()));
        for (claim, field) in claims.iter().zip(&assembler.fields) {
            let (value, hidden) = match &field.value {
                FieldValue::Constant(text) => (text.clone(), secrets::in_setting(claim, text)),
                FieldValue::Variable(scope, name) => (format!("${{{scope}:{name}}}"), Vec::new()),
                FieldValue::Unknown(source, key) => (format!("${{{source}:{key}}}"), Vec::new()),
            };
            // A constant may look like a variable.
            let is_constant = matches!(field.value, FieldValue::Constant(_));
            let fact = Fact::new(
                if is_constant { format!("{value:?}") } else { value.clone() },
                field.span,
            );
            sheet.add(format!("field {claim}"), fact.hiding(&value, &hidden));
        }
        sheet
    }

    /// What has no effect here, each value by its path.
    pub(super) fn of_unread(unread: &[Unread]) -> BTreeMap<String, Fact> {
        let paths = numbered(unread.iter().map(|own| own.path.as_str()));
        let fact = |Unread { value, hidden, is_in_force, .. }: &Unread| {
            let fact = Fact::new(value.as_str(), value.span()).hiding(value.as_str(), hidden);
            Fact { is_implied: *is_in_force, ..fact }
        };
        paths.into_iter().zip(unread.iter().map(fact)).collect()
    }

    pub(super) fn of_domain(graph: &Graph, domain: &Domain) -> Self {
        let (mut sheet, span) = (Self::default(), domain.name.span());
        for (item, value, _) in limits(domain) {
            sheet.add(
                item,
                Fact { is_implied: true, ..Fact::new(value, span).rated(Rating::Harmless) },
            );
        }
        if let Some(condition) = &domain.reset {
            sheet.add("resetAuthenticationCondition", Fact::new(expression(condition), span));
        }
        let routes = |method| {
            let route = |entry: &Entry| (entry.selector.as_ref().map(text::selector), entry.state);
            let mut routes: Vec<_> = domain.entries_for(method).map(route).collect();
            routes.sort_by_key(|(selector, _)| selector.is_none());
            routes
        };
        for &method in Method::ALL {
            let falls_back = matches!(method, Method::Stepup | Method::Unlock);
            if falls_back && routes(method) == routes(Method::Authenticate) {
                continue;
            }
            let mut selectors = Vec::new();
            for entry in domain.entries_for(method).filter(|entry| !graph[entry.state].built_in) {
                let selector = entry.selector.as_ref().map(text::selector);
                let item = format!("entry {method} {}", selector.as_deref().unwrap_or_default());
                // No way shows that a login is no longer ended.
                let ends = matches!(method, Method::Logout | Method::Stepdown);
                let fact = Fact::new("", entry.span).rated(if ends {
                    Rating::Unrated
                } else {
                    Rating::Wiring
                });
                let fact = Fact { target: Some(entry.state), ..fact };
                sheet.add(item.trim_end(), fact);
                selectors.extend(selector);
            }
            sheet.orders.insert((format!("entries {method}"), 0), selectors);
        }
        sheet
    }

    pub(super) fn of_state(node: &Node) -> Self {
        let (mut sheet, span) = (Self::default(), node.name.span());
        sheet.add("class", Fact::new(class_name(node), node.class_name.span()));
        let flag = |value: bool, default: bool| Fact {
            is_implied: value == default,
            ..Fact::new(value, span).rated(Rating::Wiring)
        };
        let interaction = node.description.interaction;
        if node.opaque || !matches!(interaction, Interaction::Silent | Interaction::Polling) {
            sheet.add("final", flag(node.is_final, true));
        }
        sheet.add("resumeState", flag(rules::is_resumable(node), true));
        sheet.add("dispatcher", flag(node.intercepts, false));
        if let Some(level) = &node.level {
            sheet.add("authLevel", Fact::new(level, span).rated(Rating::Wiring));
        }
        for property in node.properties.iter() {
            let fact = match property.script().filter(|_| property.file.is_none()) {
                // Its lines are compared as those of a file are.
                Some(_) => Fact::new("(in the flow)", property.name_span()),
                None => Fact::new(value(property), property.name_span())
                    .hiding(property.text(), &property.hidden),
            };
            let mut fact = Fact {
                is_implied: !property.is_written(),
                ..fact.rated(rating_of(node, property))
            };
            if property.is_wording {
                let text = property.used_template().map_or(property.text(), Template::source);
                fact = fact.worded([text], String::new());
            }
            sheet.add(format!("property {}", property.name()), fact);
        }
        for (path, fact) in Self::of_unread(&node.unread) {
            sheet.add(format!("setting {path}"), fact);
        }
        if !untaken(node).is_empty() {
            sheet.add(
                "review",
                Fact::new("follows every transition, as of nevisAuth's class", span),
            );
        }
        // A class lists its assignments and conditions in the order in which it runs them.
        let writes = node.description.writes.iter();
        let assignments =
            writes.filter(|write| !matches!(write.source, Source::Variables(_))).map(|write| {
                let condition = write.condition.as_ref().map(|own| expression(own) + "?");
                format!("{}{}:{}", condition.unwrap_or_default(), write.scope, write.name)
            });
        sheet.orders.insert(("assignments".into(), 0), assignments.collect());
        let results = node.description.results.iter().map(|result| result.name.to_string());
        sheet.orders.insert(("conditions".into(), 0), results.collect());
        sheet.add_transitions(node);
        sheet.add_response(&node.response, span);
        sheet
    }

    fn add_transitions(&mut self, node: &Node) {
        let (mut results, mut contested) = (BTreeSet::new(), BTreeSet::new());
        for edge in &node.transitions {
            let level = edge.level.as_ref().map(|level| format!("level {level}"));
            let parts = Vec::from_iter(level.into_iter().chain(edge.start_over.then(start_over)));
            let fact = Fact {
                target: Some(edge.next),
                ..Fact::new(parts.join(", "), edge.span).rated(Rating::Wiring)
            };
            self.add(format!("result {}", transition_name(edge)), fact);
            if !results.insert(&edge.result) {
                contested.insert(&edge.result);
            }
        }
        let clients = || ClientKind::ALL.iter().copied().map(Some).chain([None]);
        for result in contested {
            let cases =
                Method::ALL.iter().flat_map(|&method| clients().map(move |own| (method, own)));
            for (case, (method, client)) in cases.enumerate() {
                let tried = rules::candidates(node, result, method, client);
                let names = tried.into_iter().map(|(_, edge)| transition_name(edge));
                self.orders.insert((format!("transitions {result}"), case), names.collect());
            }
        }
    }

    /// `state` is where the state is named, and so where all that it does not write is placed.
    fn add_response(&mut self, response: &Response, state: Span) {
        let fact =
            |value: String, span| Fact { is_implied: span == state, ..Fact::new(value, span) };
        self.add(
            "response",
            fact(response.status.to_string(), response.span).rated(Rating::Wiring),
        );
        let names = numbered(response.args.iter().map(|(name, _)| name.as_str()));
        for (name, (_, value)) in names.iter().zip(&response.args) {
            let hidden = secrets::in_template(name, value.source());
            let arg = fact(expression(value), response.span).hiding(value.source(), &hidden);
            self.add(format!("arg {name}"), arg);
        }
        let Some(form) = &response.form else { return };
        let title = format!("name={:?} label={:?}", form.name, expression(&form.label));
        self.add(
            "gui",
            fact(title, response.span)
                .rated(Rating::Harmless)
                .worded([form.label.source()], String::new()),
        );
        let names = numbered(form.fields.iter().map(|field| field.name.as_str()));
        for (name, field) in names.iter().zip(&form.fields) {
            // The value of a button or a choice is a word of the flow's, whatever its name.
            let is_word = field.kind.is_button() || field.kind.is_choice();
            let (source, meaning) = (field.value.source(), if is_word { "" } else { name });
            let hidden = secrets::in_template(meaning, source);
            let masked =
                (!hidden.is_empty()).then(|| element(field, secrets::hide(source, &hidden)));
            let whole =
                as_element(field, fact(element(field, expression(&field.value)), field.span));
            self.add(format!("element {name}"), Fact { masked, ..whole });
        }
        self.orders.insert(("elements".into(), 0), names);
    }
}

/// A class rates a flag, a number or a code's shape, but not one file or host against another.
fn rating_of(node: &Node, property: &Property) -> Rating {
    let is_ranked = |looser| {
        matches!(looser, Looser::LessOf(_))
            || property.flag().is_some()
            || property.number().is_some()
    };
    let is_choice = || {
        !node.description.choices.is_empty()
            || !node.description.tested.is_empty()
                && node.description.results.iter().any(|own| {
                    property.name().strip_prefix("condition:") == Some(&own.name)
                        && !own.given_if.is_empty()
                })
    };
    if property.is_wording || property.looser().is_some_and(is_ranked) {
        Rating::Harmless
    } else if is_choice() && !node.is_custom {
        Rating::Wiring
    } else {
        Rating::Unrated
    }
}

/// Parts an element's fact into what people read and the rest.
fn as_element(field: &Field, fact: Fact) -> Fact {
    let (is_text, rating) = match field.kind {
        ElementKind::Info | ElementKind::Error | ElementKind::Detail | ElementKind::Code => {
            (true, Rating::Harmless)
        }
        kind if kind.is_button() => (true, Rating::Wiring),
        _ => (false, Rating::Unrated),
    };
    let mut texts = vec![field.label.source()];
    texts.extend(
        field
            .validation_message
            .iter()
            .chain(field.group.iter().map(|own| &own.label))
            .map(Template::source),
    );
    texts.extend(is_text.then(|| field.value.source()));
    let mut bare = field.clone();
    (bare.label, bare.validation_message, bare.group, bare.autocomplete) =
        (Template::literal(""), None, None, None);
    let rest = element(&bare, if is_text { String::new() } else { expression(&field.value) });
    fact.rated(rating).worded(texts, rest)
}

fn start_over() -> String {
    "start over".into()
}

/// What bounds a domain's sessions: each attribute with its value, and a number that grows as
/// the bound loosens.
pub(super) fn limits(domain: &Domain) -> [(&'static str, String, u64); 6] {
    let seconds = |name, limit: Option<std::time::Duration>| match limit {
        Some(limit) => (name, limit.as_secs().to_string(), limit.as_secs()),
        None => (name, "never".into(), u64::MAX),
    };
    [
        seconds("initialInactivityTimeout", Some(domain.lifetimes.unfinished)),
        seconds("initialMaxLifetime", domain.lifetimes.unfinished_absolute),
        seconds("inactiveInterval", Some(domain.lifetimes.idle)),
        seconds("maxLifetime", Some(domain.lifetimes.absolute)),
        seconds("reauthInterval", domain.lifetimes.lock_after),
        ("statelessAuth", domain.stateless.to_string(), u64::from(!domain.stateless)),
    ]
}

/// A property's value in one spelling.
pub(super) fn value(property: &Property) -> String {
    (property.flag().map(|flag| flag.to_string()))
        .or_else(|| property.number().map(|number| number.to_string()))
        .or_else(|| property.path().map(|_| path(property.text())))
        .or_else(|| property.template().map(expression))
        .unwrap_or_else(|| property.text().to_owned())
}

/// A path as seen from the file that names it, since the versions may lie in different folders.
pub(super) fn path(written: &str) -> String {
    normalize(Path::new(named_path(written))).display().to_string()
}

/// The names, with a number on each that came before, as the choices of a list do.
fn numbered<'a>(names: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut counts = HashMap::new();
    let number = |name| match counts.entry(name).and_modify(|count| *count += 1).or_insert(1) {
        1 => String::from(name),
        count => format!("{name} #{count}"),
    };
    names.map(number).collect()
}

fn element(field: &Field, value: String) -> String {
    let text = |template: &Template| Some(expression(template)).filter(|text| !text.is_empty());
    let attributes = [
        ("label", text(&field.label)),
        ("value", Some(value).filter(|value| !value.is_empty())),
        ("optional", field.optional.then(|| true.to_string())),
        ("length", field.length.map(|length| length.to_string())),
        ("format", field.format.as_ref().map(|format| format.source().into())),
        ("validation", field.validation.as_ref().map(expression)),
        ("validationMessage", field.validation_message.as_ref().map(expression)),
        ("autocomplete", field.autocomplete.map(|hint| hint.to_string())),
        ("group", field.group.as_ref().map(|group| group.name.clone())),
        ("groupLabel", field.group.as_ref().and_then(|group| text(&group.label))),
    ];
    let conditions = field.shown_if.iter().map(|own| ("renderElement", Some(expression(own))));
    let written = attributes.into_iter().chain(conditions);
    let written = written.filter_map(|(name, value)| Some(format!(" {name}={:?}", value?)));
    std::iter::once(field.kind.to_string()).chain(written).collect()
}
