//! `authgraph serve`: runs a flow behind a proxy.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;

use authgraph_engine::class::Registry;
use authgraph_engine::flow::Flow;
use authgraph_engine::run::{Engine, Host};
use authgraph_engine::source::Disk;
use authgraph_states::identity::Users;
use authgraph_states::webflow::Operations;
use clap::Args;
use tokio::net::TcpListener;

use super::secrets::ProcessSecrets;
use super::settings::{DEFAULT_ADDRESS, Settings};
use super::{Failure, block_on, show};
use crate::clock::SystemClock;
use crate::http::{Api, Pages, Provider, Server, TemplateError, stop_signal};
use crate::store::StoreUrl;

/// Run a flow as a login server
#[derive(Args)]
#[command(next_line_help = true)]
#[command(after_help = "Example:\n  \
    authgraph serve login.yaml --allow-redirect https://app.example.com")]
pub(super) struct Options {
    /// The flow's files, in XML or YAML
    #[arg(value_name = "FLOW", required = true)]
    flow: Vec<PathBuf>,
    /// A YAML file of settings, with the names of the flags as its keys
    #[arg(long, value_name = "FILE", env = "AUTHGRAPH_CONFIG")]
    config: Option<PathBuf>,
    #[command(flatten)]
    settings: Settings,
}

pub(super) fn run(options: Options, registry: &Registry) -> Result<(), Failure> {
    let settings = match &options.config {
        Some(file) => options.settings.or_file(file)?,
        None => options.settings,
    };
    let (store, mut http_options) = (settings.store()?, settings.http_options()?);
    let flow = Flow::load(&options.flow, &Disk, registry).map_err(Failure::usage)?;
    let pages = Pages::load(settings.templates.as_deref()).map_err(|error| match error {
        TemplateError::Unreadable { .. } => Failure::usage(error),
        TemplateError::Invalid(_) => Failure::failed(error),
    })?;
    let secrets = ProcessSecrets { may_run_programs: settings.allow_pipe_secrets == Some(true) };
    if let Some(file) = &settings.oauth {
        http_options.oauth = Provider::load(file, &Disk, &secrets, &http_options.public_url)
            .map_err(Failure::Usage)?;
    }
    block_on(async {
        // A flow that cannot run leaves no new database behind.
        let store = if flow.report().has_errors() { StoreUrl::Memory } else { store };
        let store = store.open().await.map_err(Failure::usage)?;
        let clock = Arc::new(SystemClock);
        let host = Host::new(store.clone(), clock.clone(), Arc::new(Disk), Arc::new(secrets));
        let (engine, warnings) = Engine::build(flow, host).map_err(|errors| {
            show(&errors);
            Failure::Reported
        })?;
        show(&warnings);
        let users = Users::of_flow(&engine)?;
        let users = users.unwrap_or_else(|| Users::new(store.clone(), clock.clone()));
        let operations = Operations::of([&engine], store.clone(), clock.clone());
        let domains = engine.graph().domains.iter().map(|domain| domain.name.as_str());
        let domains = domains.collect::<Vec<_>>().join(",");

        let server = Server::new(vec![engine], store, clock, pages, http_options);
        server.prepare_oauth().await.map_err(Failure::Failed)?;
        let stop = stop_signal().map_err(Failure::failed)?;
        let (listener, address) = bind(settings.listen.unwrap_or(DEFAULT_ADDRESS)).await?;
        let mut listeners = vec![(listener, server.public_routes())];
        if let Some(address) = settings.admin_listen {
            let (listener, address) = bind(address).await?;
            tracing::info!("admin routes on http://{address}");
            listeners.push((listener, server.admin_routes(Api::new(users, operations))));
        }
        tracing::info!(domains, "listening on http://{address}");
        server.run(listeners, stop).await;
        Ok(())
    })
}

/// The listener and its real address, which for port 0 is not the one asked for.
pub(super) async fn bind(address: SocketAddr) -> Result<(TcpListener, SocketAddr), Failure> {
    let failed = |error| Failure::Failed(format!("cannot listen on {address}: {error}"));
    let listener = TcpListener::bind(address).await.map_err(failed)?;
    let bound = listener.local_addr().map_err(failed)?;
    Ok((listener, bound))
}
