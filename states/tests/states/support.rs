//! A flow to log in with, and ways to look at replies.

use authgraph_engine::class::Registry;
use authgraph_engine::load::Flow;
use authgraph_engine::run::{AccessDecision, AccessRequirement, Ending, Principal, Reply};
use authgraph_engine::source::MemoryFiles;
use authgraph_engine::testing::{Bench, Client};
use authgraph_review::{Review, check};
use authgraph_services::identity::Services;

pub(crate) const ALICE: &[(&str, &str)] = &[("isiwebuserid", "alice"), ("isiwebpasswd", "wonder")];
pub(crate) const BOB: &[(&str, &str)] = &[("isiwebuserid", "bob"), ("isiwebpasswd", "builder")];

/// Loads a YAML flow that ends with its `states`. It may use `Done` and `Error`, and `PASSWORD`
/// for the class and file that know [`ALICE`] and [`BOB`].
pub(crate) fn bench(flow: &str) -> Bench {
    bench_with(&authgraph_states::registry(), flow)
}

pub(crate) fn bench_with(registry: &Registry, flow: &str) -> Bench {
    try_bench(registry, flow).unwrap_or_else(|report| panic!("{report}"))
}

pub(crate) fn try_bench(registry: &Registry, flow: &str) -> Result<Bench, String> {
    Bench::new(registry, &files_of(flow))
}

pub(crate) fn files_of(flow: &str) -> [(&'static str, String); 4] {
    let password = "class: password-file, properties: {UseridPasswordFile: users.properties}";
    let flow = format!("include: ends.yaml\n{}", flow.replace("PASSWORD", password));
    [
        ("flow.yaml", flow.as_str()),
        ("ends.yaml", "states: {Done: {class: done}, Error: {class: error}}"),
        ("users.properties", "alice=wonder\nbob=builder\nnobody="),
        ("page.html", "<p>${inargs:name}</p>"),
    ]
    .map(|(path, text)| (path, text.to_owned()))
}

/// The states that a request went through, each with its result, and how it ended.
pub(crate) fn trace(reply: &Reply) -> String {
    let steps = reply.path.iter().map(|step| match &step.result {
        Some(result) => format!("{}:{result}", step.state),
        None => step.state.clone(),
    });
    let code =
        reply.error.as_ref().filter(|_| reply.ending == Ending::Error).map(|error| error.code);
    let ending =
        format!("{:?}{}", reply.ending, code.map(|code| format!(" {code}")).unwrap_or_default());
    steps.chain(["=>".into(), ending]).collect::<Vec<_>>().join(" ")
}

pub(crate) async fn get(client: &mut Client, query: &[(&str, &str)]) -> String {
    trace(&client.get(query).await.unwrap())
}

pub(crate) async fn post(client: &mut Client, fields: &[(&str, &str)]) -> String {
    trace(&client.post(fields).await.unwrap())
}

pub(crate) fn requirement(levels: &[&str], roles: &[&str]) -> AccessRequirement {
    let mut requirement = AccessRequirement::default();
    requirement.levels.extend(levels.iter().map(|level| level.parse().unwrap()));
    requirement.roles.extend(roles.iter().map(|role| role.parse().unwrap()));
    requirement
}

/// `allowed`, or the method that must run first.
pub(crate) async fn verdict(client: &Client, requirement: &AccessRequirement) -> &'static str {
    match client.verify(requirement).await.unwrap() {
        AccessDecision::Allowed(_) => "allowed",
        AccessDecision::Denied(method) => method.name(),
    }
}

pub(crate) async fn principal(client: &Client) -> Option<Principal> {
    match client.verify(&AccessRequirement::default()).await.unwrap() {
        AccessDecision::Allowed(principal) => Some(principal),
        AccessDecision::Denied(_) => None,
    }
}

/// Checks a YAML flow that ends with its `states`, against a policy unless that is empty.
/// `TAN` stands for the class and properties of a sound TAN state, and `TAN(x)TAN` sends it to `x`.
pub(crate) fn review(flow: &str, policy: &str) -> Review {
    let flow = flow
        .replace("TAN(", "class: tan, properties: {channel: 'null', recipient: '")
        .replace(")TAN", "'}");
    let flow = flow
        .replace("TAN", "class: tan, properties: {channel: 'null', recipient: '${sess:mobile}'}");
    let files = [
        ("flow.yaml", flow.as_str()),
        ("policy.yaml", policy),
        ("code.txt", "${sess:mtan.challenge}"),
        ("key.txt", "${sess:mtan.challenge} ${sess:key}"),
        ("unclosed.txt", "Code ${sess:mtan.challenge"),
        ("name.txt", "${request:userId}"),
    ];
    let files: MemoryFiles = files.into_iter().collect();
    let registry = authgraph_states::registry();
    let flow = Flow::load(&["flow.yaml".into()], &files, &registry).unwrap();
    check(flow, (!policy.is_empty()).then_some("policy.yaml".as_ref()), &files, &registry).unwrap()
}

/// What `check` finds in such a flow, each as `lint <underlined>`.
pub(crate) fn findings(flow: &str) -> Vec<String> {
    let report = review(flow, "").report;
    let found = report.diagnostics().into_iter();
    found.map(|found| format!("{} <{}>", found.rule(), report.sources().text(found.span))).collect()
}

/// The value of an element of the page.
pub(crate) fn value<'a>(reply: &'a Reply, name: &str) -> &'a str {
    let element = reply.gui.elements.iter().find(|element| element.name == name);
    element.unwrap_or_else(|| panic!("no {name} in {reply:?}")).value.as_str()
}

/// Under 48 KiB that serde_json would follow 6,600 levels down, past its own limit of 128.
pub(crate) fn deeply_nested_json() -> String {
    (0..55).fold(String::new(), |inner, _| {
        let inner = inner.replace('\\', "\\u005c").replace('"', "\\u0022");
        format!(r#"{{"$serde_json::private::RawValue":"{}{inner}"}}"#, "[".repeat(120))
    })
}

/// A bench whose host makes the flow's services and hands them in, as `serve` does.
pub(crate) fn hosted(files: &[(&str, &str)]) -> Result<(Bench, Services), String> {
    let mut services = None;
    let bench = Bench::with_services(&authgraph_states::registry(), files, |flow, host| {
        services = Services::provide(flow, |_| true, host).ok();
        authgraph_services::notices::Notices::provide(flow, host).ok();
    })?;
    Services::check(bench.engine.graph()).map_err(|error| error.to_string())?;
    Ok((bench, services.unwrap()))
}
