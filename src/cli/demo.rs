//! `authgraph demo`: logins to try in a browser.

use std::io::Write;
use std::net::SocketAddr;

use authgraph_engine::class::Registry;
use clap::Args;

use super::block_on;
use super::failure::Failure;
use super::serve::bind;
use super::settings::DEFAULT_ADDRESS;
use crate::demo::Demo;
use crate::http::stop_signal;

/// Try logins in a browser, with no file or service
#[derive(Args)]
#[command(after_help = "Example:\n  authgraph demo")]
pub(super) struct Options {
    /// A loopback address [default: 127.0.0.1:8991, or a free port if that is taken]
    #[arg(long, value_name = "ADDR", value_parser = loopback)]
    listen: Option<SocketAddr>,
}

pub(super) fn run(Options { listen }: Options, registry: Registry) -> Result<(), Failure> {
    block_on(async {
        let demo = Demo::new(registry).await.map_err(Failure::failed)?;
        let stop = stop_signal().map_err(Failure::failed)?;
        let (listener, address) = match bind(listen.unwrap_or(DEFAULT_ADDRESS)).await {
            Err(_) if listen.is_none() => bind((DEFAULT_ADDRESS.ip(), 0).into()).await?,
            bound => bound?,
        };
        writeln!(std::io::stdout(), "The demo is at http://{address}/\nPress Ctrl-C to stop it.")
            .map_err(Failure::failed)?;
        demo.run(listener, stop).await;
        Ok(())
    })
}

fn loopback(text: &str) -> Result<SocketAddr, String> {
    let address = text.parse::<SocketAddr>().map_err(|error| error.to_string())?;
    let why = "the demo shows its passwords and codes to anyone, so it listens on loopback only";
    if address.ip().is_loopback() { Ok(address) } else { Err(why.into()) }
}
