//! `authgraph serve`: runs a flow behind a proxy.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use authgraph_engine::class::Registry;
use authgraph_engine::run::AUDIT;
use clap::Args;
use tokio::net::TcpListener;

use super::block_on;
use super::failure::Failure;
use super::load::Loader;
use super::log::{self, AuditFile};
use super::reload::{self, Hangups};
use super::settings::{DEFAULT_ADDRESS, Settings};
use crate::http::{Live, Side, stop_signal};
use crate::store::StoreUrl;

/// How long notices that are on their way may hold up the stop.
const NOTICE_DRAIN_TIME: Duration = Duration::from_secs(5);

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

pub(super) fn run(options: Options, registry: Registry) -> Result<(), Failure> {
    let settings = match &options.config {
        Some(file) => options.settings.or_file(file)?,
        None => options.settings,
    };
    start_logging(&settings)?;
    let store = settings.store()?;
    let loader = Arc::new(Loader::new(options.flow, settings, registry));
    block_on(async {
        let hangups = Hangups::new().map_err(Failure::failed)?;
        let (files, settings) = (Arc::default(), &loader.settings);
        let draft = loader.read(&files)?;
        // A flow that cannot run leaves no new database behind.
        let store = if draft.has_errors() { StoreUrl::Memory } else { store };
        let store = store.open().await.map_err(Failure::usage)?;
        let live = Live::new(loader.build(draft, store, None).await?);

        let stop = stop_signal().map_err(Failure::failed)?;
        let (listener, address) = bind(settings.listen.unwrap_or(DEFAULT_ADDRESS)).await?;
        let mut listeners = vec![(listener, Side::Public)];
        if let Some(address) = settings.admin_listen {
            let (listener, address) = bind(address).await?;
            tracing::info!("admin routes on http://{address}");
            listeners.push((listener, Side::Admin));
        }
        tracing::info!(target: AUDIT, event = "start", flow_version = live.server().version());
        tracing::info!(domains = live.server().domains(), "listening on http://{address}");
        tokio::select! {
            () = live.run(listeners, stop) => tracing::info!(target: AUDIT, event = "stop"),
            never = reload::run(loader.clone(), &live, hangups, files.snapshot()) => match never {},
        }
        if let count @ 1.. = loader.notice_queue.drain(NOTICE_DRAIN_TIME).await {
            tracing::warn!(count, "some notices were not sent before the stop");
        }
        Ok(())
    })
}

fn start_logging(settings: &Settings) -> Result<(), Failure> {
    let audit = settings.audit_log.as_deref().map(|path| {
        AuditFile::open(path)
            .map_err(|error| Failure::Usage(format!("cannot open {}: {error}", path.display())))
    });
    log::start(settings.log_format.unwrap_or_default(), audit.transpose()?);
    Ok(())
}

/// The listener and its real address, which for port 0 is not the one asked for.
pub(super) async fn bind(address: SocketAddr) -> Result<(TcpListener, SocketAddr), Failure> {
    let failed = |error| Failure::Failed(format!("cannot listen on {address}: {error}"));
    let listener = TcpListener::bind(address).await.map_err(failed)?;
    let bound = listener.local_addr().map_err(failed)?;
    Ok((listener, bound))
}
