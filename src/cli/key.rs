//! `authgraph key`: the keys that sign tokens.

use std::time::Duration;

use authgraph_engine::run::Clock;
use authgraph_services::key_ring::{Algorithm, KeyInfo, KeyRing, Stage};
use clap::{Args, Subcommand};

use super::failure::Failure;
use super::output::print;
use super::trail::{Trail, event};
use super::{block_on, require_existing};
use crate::clock::SystemClock;
use crate::store::StoreUrl;

/// Manage the keys that sign tokens
#[derive(Args)]
#[command(after_help = "Example:\n  authgraph key rotate")]
pub(super) struct Options {
    /// Where the keys are kept, as for `serve`
    #[arg(long, global = true, value_name = "URL", default_value_t)]
    #[arg(env = "AUTHGRAPH_STORE", hide_env_values = true)]
    store: StoreUrl,
    #[command(flatten)]
    trail: Trail,
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Print each key's id, algorithm, stage and start, with tabs between them
    #[command(after_help = "Example:\n  authgraph key list")]
    List,
    /// Publish a new key that takes over the signing, and print its id
    #[command(after_help = "Example:\n  authgraph key rotate --algorithm ES256 --delay 600")]
    Rotate {
        /// RS256, PS256 or ES256 [default: that of the newest key, or RS256]
        #[arg(long, value_name = "NAME")]
        algorithm: Option<Algorithm>,
        /// How long clients get to fetch the key before it signs
        #[arg(long, value_name = "SECONDS", default_value_t = 3600)]
        delay: u32,
    },
    /// Withdraw a key that does not sign, so that its tokens no longer verify
    #[command(after_help = "Example:\n  authgraph key remove KEY_ID")]
    Remove {
        /// The key's id
        #[arg(allow_hyphen_values = true)]
        id: String,
    },
}

pub(super) fn run(Options { store, trail, action }: Options) -> Result<(), Failure> {
    trail.start(!matches!(action, Action::List))?;
    if store == StoreUrl::Memory {
        return Err(Failure::usage("a `memory:` store ends with this command"));
    }
    require_existing(&store)?;
    block_on(async {
        let store = store.open().await.map_err(Failure::usage)?;
        let (store, now) = (&*store, SystemClock.now());
        let (command, change, done) = match action {
            Action::List => {
                let all = KeyRing::list(store, now).await.map_err(Failure::failed)?;
                return print(&all.iter().map(line).collect::<String>());
            }
            Action::Rotate { algorithm, delay } => {
                let delay = Duration::from_secs(delay.into());
                let id = KeyRing::rotate(store, algorithm, delay, now).await;
                let id = id.map_err(Failure::failed)?;
                ("key rotate", format!("+key:{id}"), id + "\n")
            }
            Action::Remove { id } => {
                KeyRing::remove(store, &id, now).await.map_err(Failure::failed)?;
                ("key remove", format!("-key:{id}"), format!("removed {id}\n"))
            }
        };
        trail.record(store, &[event(command, None, &[change])]).await;
        print(&done)
    })
}

fn line(key: &KeyInfo) -> String {
    let stage = match key.stage {
        Stage::Next => "next",
        Stage::Signing => "signing",
        Stage::Retired => "retired",
    };
    format!("{}\t{}\t{stage}\t{:.0}\n", key.id, key.algorithm.name(), key.signs_from)
}
