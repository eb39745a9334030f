//! The users and enrolments of one flow. The host makes them from the flow's graph, keeps them for
//! its own use, and hands them to the states.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use authgraph_engine::class::{Properties, Property, Setup};
use authgraph_engine::flow::{Graph, Node};
use authgraph_engine::load::{Flow, Host};
use authgraph_engine::run::EnrolmentSource;
use authgraph_engine::source::Diagnostic;

use super::adapter::URL;
use super::definitions::DEFINITIONS;
use super::passwords::CREDENTIAL;
use super::{Definitions, Enrolments, Passwords, UserError, Users};
use crate::lockout::MAX_FAILURES;

/// What a host hands to the states of one flow.
#[derive(Clone)]
pub struct Services {
    /// The users, as the first state with a Data Adapter sees them, or else the first state that
    /// checks passwords.
    pub users: Users,
    /// Their second factors.
    pub enrolments: Enrolments,
    /// A file of definitions that has been read, so that its keys are resolved once.
    file: Option<(PathBuf, Arc<Definitions>)>,
}

impl Services {
    /// Makes them from the properties of the states for which `runs` holds, and gives them to
    /// `host`. After an error, build the flow all the same: it then reports this among the others.
    pub fn provide(
        flow: &Flow,
        runs: impl Fn(&Node) -> bool,
        host: &mut Host,
    ) -> Result<Self, Diagnostic> {
        let users = Users::new(host.store.clone(), host.clock.clone());
        let mut services = Self { enrolments: users.enrolments(), users, file: None };
        let Some(graph) = flow.graph() else { return Ok(services) };
        let (of_passwords, of_enrolments) = states(graph, runs);
        let with_adapter = of_passwords.iter().find(|node| url(node).is_some());
        let (of_users, of_enrolments) =
            (with_adapter.or(of_passwords.first()), of_enrolments.first());
        if let Some(node) = of_users {
            let users = host.read_settings(graph, node, flow.report(), Passwords::build)?.users;
            services.file =
                file(&node.properties).map(|path| (path.into(), users.definitions.clone()));
            services.enrolments = users.enrolments();
            services.users = users;
            host.services.insert(services.clone());
        }
        if let Some(node) = of_enrolments {
            let definitions = host.read_settings(graph, node, flow.report(), Self::definitions)?;
            services.file = services
                .file
                .or_else(|| Some((file(&node.properties)?.into(), definitions.clone())));
            services.enrolments = Users { definitions, ..services.users.clone() }.enrolments();
        }
        host.services.insert(services.clone());
        host.services.insert::<Arc<dyn EnrolmentSource>>(Arc::new(services.enrolments.clone()));
        Ok(services)
    }

    /// Whether a flow's states agree on their users. With other definitions, one would let in whom
    /// another has blocked, or store secrets unencrypted.
    pub fn check(graph: &Graph) -> Result<(), UserError> {
        let (of_passwords, of_enrolments) = states(graph, |_| true);
        let all = of_enrolments.iter().chain(&of_passwords).copied();
        agree(all, DEFINITIONS, |node| file(&node.properties))?;
        agree(of_passwords.into_iter().filter(|node| url(node).is_some()), URL, url)
    }

    /// The definitions that a state names.
    pub(super) fn definitions(setup: &Setup<'_>) -> Result<Arc<Definitions>, Diagnostic> {
        if let Some(Self { file: Some((path, definitions)), .. }) = setup.service()
            && file(setup.properties()) == Some(path)
        {
            return Ok(definitions.clone());
        }
        Definitions::with_keys(setup.sections(), |key| setup.secret(key)).map(Arc::new)
    }
}

impl Users {
    /// The users of a state's flow, under the definitions that its `password` states name.
    pub fn of(setup: &Setup<'_>) -> Self {
        if let Some(services) = setup.service::<Services>() {
            return services.users.clone();
        }
        let (store, clock) = setup.store_and_clock();
        Self::new(store, clock)
    }
}

/// The states that describe [`Passwords::properties`], and those with [`Enrolments::property`].
fn states(graph: &Graph, runs: impl Fn(&Node) -> bool) -> (Vec<&Node>, Vec<&Node>) {
    // A custom class may have a property of the same name, which is not read as our file.
    let names_definitions = |node: &&Node| {
        let mut specs = node.description.properties.iter();
        specs.any(|spec| spec.name == DEFINITIONS && spec.reader.is_some())
    };
    let has = |node: &Node, name| node.description.properties.iter().any(|spec| spec.name == name);
    // One with `Passwords::flow_properties` and no file takes what the others have.
    let has_a_say = |node: &&Node| {
        !has(node, CREDENTIAL) || has(node, MAX_FAILURES) || file(&node.properties).is_some()
    };
    let nodes = graph.nodes.iter().filter(names_definitions).filter(has_a_say);
    nodes.filter(|node| runs(node)).partition(|node| has(node, CREDENTIAL))
}

fn file(properties: &Properties) -> Option<&Path> {
    properties.get(DEFINITIONS).and_then(Property::path)
}

fn url(node: &Node) -> Option<&str> {
    node.properties.get(URL).map(|url| url.text().trim())
}

fn agree<'a, T: PartialEq>(
    mut nodes: impl Iterator<Item = &'a Node>,
    property: &str,
    value: impl Fn(&'a Node) -> T,
) -> Result<(), UserError> {
    let Some(first) = nodes.next() else { return Ok(()) };
    let Some(other) = nodes.find(|other| value(other) != value(first)) else { return Ok(()) };
    let (one, other) = (first.name.as_str(), other.name.as_str());
    let why = format!("the states `{one}` and `{other}` must have the same `{property}`");
    Err(UserError::Misconfigured(why))
}
