//! The command line: which command runs.

mod check;
mod completions;
mod convert;
mod counterexamples;
mod demo;
mod diff;
mod explain;
mod failure;
mod graph;
mod init;
mod key;
mod load;
mod log;
mod output;
mod reload;
mod review;
mod revision;
mod sarif;
mod schema;
mod secrets;
mod serve;
mod settings;
mod shared_hash;
mod states;
mod test;
#[cfg(test)]
mod tests;
mod trail;
mod user;
mod watch;

use std::process::ExitCode;

use authgraph_engine::class::Registry;
use clap::{CommandFactory, Parser, Subcommand};
use failure::Failure;

use crate::store::StoreUrl;

/// Runs logins written as state graphs, and proves what they guarantee.
#[derive(Parser)]
#[command(name = "authgraph", version, arg_required_else_help = true)]
#[command(after_help = "Examples:\n  \
    authgraph demo             # try logins in a browser\n  \
    authgraph init my-login    # start a flow of your own")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Options),
    Init(init::Options),
    Serve(Box<serve::Options>),
    Explain(explain::Options),
    Check(check::Options),
    Diff(diff::Options),
    Graph(graph::Options),
    Test(test::Options),
    Convert(convert::Options),
    States(states::Options),
    Schema(schema::Options),
    SharedHash(Box<shared_hash::Options>),
    User(Box<user::Options>),
    Key(key::Options),
    Completions(completions::Options),
}

/// Runs the command that the process's arguments name, with the state classes in `registry`.
pub fn main(registry: Registry) -> ExitCode {
    let command = Cli::parse().command;
    // These log as their settings say.
    if !matches!(command, Command::Serve(_) | Command::User(_) | Command::Key(_)) {
        log::start(log::Format::Text, None);
    }
    let outcome = match command {
        Command::Demo(options) => demo::run(options, registry),
        Command::Init(options) => init::run(options),
        Command::Serve(options) => serve::run(*options, registry),
        Command::Explain(options) => explain::run(options, &registry),
        Command::Check(options) => check::run(options, &registry),
        Command::Diff(options) => diff::run(options, &registry),
        Command::Graph(options) => graph::run(options, &registry),
        Command::Test(options) => test::run(options, &registry),
        Command::Convert(options) => convert::run(options, &registry),
        Command::States(options) => states::run(options, &registry),
        Command::Schema(options) => schema::run(options, &registry),
        Command::SharedHash(options) => shared_hash::run(*options),
        Command::User(options) => user::run(*options),
        Command::Key(options) => key::run(options),
        Command::Completions(options) => completions::run(options, Cli::command()),
    };
    outcome.map_or_else(Failure::exit, |()| ExitCode::SUCCESS)
}

/// Runs a command's asynchronous part.
fn block_on(work: impl Future<Output = Result<(), Failure>>) -> Result<(), Failure> {
    let runtime = tokio::runtime::Runtime::new()
        .map_err(|error| Failure::Failed(format!("cannot start threads: {error}")))?;
    runtime.block_on(work)
}

/// Opening makes a missing file, so a mistyped path would look like an empty store.
fn require_existing(store: &StoreUrl) -> Result<(), Failure> {
    match store {
        StoreUrl::Sqlite(path) if matches!(path.try_exists(), Ok(false)) => {
            Err(Failure::Usage(format!("there is no store at {}; see --store", path.display())))
        }
        _ => Ok(()),
    }
}
