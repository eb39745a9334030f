//! From the files of `serve` to a release: read, check, prove and build, at the start and at
//! each reload.

use std::path::PathBuf;
use std::sync::Arc;

use authgraph_engine::class::Registry;
use authgraph_engine::flow::Graph;
use authgraph_engine::load::{Flow, Host};
use authgraph_engine::run::Throttle;
use authgraph_engine::source::{Report, Severity};
use authgraph_engine::store::Store;
use authgraph_review::oauth::OAuth;
use authgraph_review::{Decision, MemoryLimit, Policy, Reviewer, Verdict, Vetted};
use authgraph_services::delivery::LinkBase;
use authgraph_services::identity::Services;
use authgraph_services::notices::{NoticeQueue, Notices};
use authgraph_states::webflow::Operations;
use axum::Router;

use super::failure::Failure;
use super::output::show;
use super::secrets::ProcessSecrets;
use super::settings::Settings;
use super::watch::Recorder;
use crate::clock::SystemClock;
use crate::http::{self, Api, Pages, Provider, Release, Server, TemplateError};

/// What stays the same from one load to the next.
pub(super) struct Loader {
    paths: Vec<PathBuf>,
    pub(super) settings: Settings,
    registry: Registry,
    throttle: Arc<Throttle>,
    pub(super) notice_queue: NoticeQueue,
}

/// What the files say, before it has a store.
pub(super) struct Draft {
    flow: Flow,
    policy: Option<Policy>,
    oauth: Option<OAuth>,
    pages: Pages,
    options: http::Options,
    files: Arc<Recorder>,
}

/// Why files cannot be served.
pub(super) enum Rejection {
    Findings(Box<Report>),
    Other(Failure),
}

impl Loader {
    pub(super) fn new(paths: Vec<PathBuf>, settings: Settings, registry: Registry) -> Self {
        let throttle = Arc::new(Throttle::new(settings.rates()));
        Self { throttle, notice_queue: NoticeQueue::default(), paths, settings, registry }
    }

    /// Reads the files, and proves the policy. What that finds is in the draft.
    pub(super) fn read(&self, files: &Arc<Recorder>) -> Result<Draft, Failure> {
        let Self { paths, settings, registry, .. } = self;
        let mut options = settings.http_options()?;
        let mut flow = Flow::load(paths, &**files, registry).map_err(Failure::usage)?;
        let mut oauth = None;
        if let Some(file) = &settings.oauth {
            options.oauth = Provider::load(file, &**files, &self.secrets(), &options.public_url)
                .map_err(Failure::Usage)?;
            oauth = Some(options.oauth.as_ref().map(Provider::declared).unwrap_or_default());
        }
        let reviewer = Reviewer::new(&**files, registry).within(settings.review_memory());
        let Vetted { policy, decisions, .. } = (reviewer.with_oauth(oauth.as_ref()))
            .vet(&mut flow, settings.policy.as_deref())
            .map_err(Failure::usage)?;
        decisions.iter().for_each(log_verdict);
        settings.templates.iter().for_each(|folder| files.add_folder(folder));
        let pages = Pages::load(settings.templates.as_deref()).map_err(|error| match error {
            TemplateError::Unreadable { .. } => Failure::usage(error),
            TemplateError::Invalid(_) => Failure::failed(error),
        })?;
        Ok(Draft { flow, policy, oauth, pages, options, files: files.clone() })
    }

    /// Builds the states and routes, to follow `before` if there is one. It blocks its thread.
    pub(super) async fn build(
        &self,
        draft: Draft,
        store: Arc<dyn Store>,
        before: Option<&Server>,
    ) -> Result<Release, Rejection> {
        let Draft { flow, policy, oauth, pages, options, files } = draft;
        let clock = Arc::new(SystemClock);
        let mut host = Host::new(store.clone(), clock.clone(), files, Arc::new(self.secrets()));
        host.throttle = Some(self.throttle.clone());
        let services = Services::provide(&flow, |_| true, &mut host);
        if let Some(origin) = options.public_url.origin() {
            host.services.insert(LinkBase(format!("{origin}{}", options.public_url.prefix())));
        }
        host.services.insert(pages.mail_layout(&options.public_url));
        host.services.insert(self.notice_queue.clone());
        let notices = Notices::provide(&flow, &mut host);
        let operations = Operations::new(store.clone(), clock.clone());
        host.services.insert(operations.clone());
        let (mut engine, warnings) =
            flow.build(host).map_err(|errors| Rejection::Findings(errors.into()))?;
        show(&warnings);
        Services::check(engine.graph()).map_err(Failure::from)?;
        let services = services.map_err(|error| Failure::Failed(error.message))?;
        let notices = notices.map_err(|error| Failure::Failed(error.message))?;
        if let Some(before) = before.and_then(|server| server.engines().next()) {
            engine = engine.succeeding(before, |graph| {
                may_go_on(graph, policy.as_ref(), oauth.as_ref(), self.settings.review_memory())
            });
        }
        let server = match before {
            Some(before) => before.followed_by(vec![engine], pages, options),
            None => Server::new(vec![engine], store, clock, pages, options),
        };
        server.prepare_oauth().await.map_err(Failure::Failed)?;
        let admin = match self.settings.admin_listen {
            Some(_) => server
                .admin_routes(Api::new(services, operations, notices).map_err(Failure::Usage)?),
            None => Router::new(),
        };
        Ok(Release { public: server.public_routes(), admin, server })
    }

    fn secrets(&self) -> ProcessSecrets {
        ProcessSecrets { may_run_programs: self.settings.allow_pipe_secrets == Some(true) }
    }
}

fn log_verdict(Decision { rule, verdict, .. }: &Decision) {
    let verdict_name = verdict.name();
    match verdict {
        Verdict::Proved => tracing::info!(rule, verdict = verdict_name, "a rule is proved"),
        Verdict::Vacuous => {
            tracing::warn!(rule, verdict = verdict_name, "a rule is about no login")
        }
        _ => tracing::warn!(rule, verdict = verdict_name, "a rule is not proved"),
    }
}

fn may_go_on(
    earlier: &Graph,
    policy: Option<&Policy>,
    oauth: Option<&OAuth>,
    limit: MemoryLimit,
) -> bool {
    let is_met = policy.is_none_or(|policy| policy.is_met_by(earlier, oauth, limit));
    if !is_met {
        tracing::warn!(
            flow_version = earlier.version,
            "this version breaks the policy, so its logins start again"
        );
    }
    is_met
}

impl Draft {
    pub(super) fn has_errors(&self) -> bool {
        self.flow.report().has_errors()
    }
}

impl Rejection {
    /// Shows the findings, if there are any, and gives the first cause in one line.
    pub(super) fn explain(self) -> String {
        match self {
            Self::Findings(report) => {
                show(&report);
                let mut all = report.diagnostics().into_iter();
                let first = all.find(|found| found.severity == Severity::Error);
                first.map_or_else(String::new, |found| {
                    format!("{}: {}", report.sources().position(found.span), found.message)
                })
            }
            Self::Other(Failure::Failed(why) | Failure::Usage(why)) => why,
            Self::Other(Failure::Reported) => "the cause stands above".into(),
        }
    }
}

impl From<Failure> for Rejection {
    fn from(failure: Failure) -> Self {
        Self::Other(failure)
    }
}

impl From<Rejection> for Failure {
    fn from(rejection: Rejection) -> Self {
        match rejection {
            Rejection::Findings(report) => {
                show(&report);
                Self::Reported
            }
            Rejection::Other(failure) => failure,
        }
    }
}
