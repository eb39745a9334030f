//! The command line: a file for each command, and what they share.

mod check;
mod completions;
mod convert;
mod demo;
mod diff;
mod graph;
mod init;
mod key;
mod load;
mod log;
mod reload;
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
mod user;
mod watch;

use std::fmt::Display;
use std::io::{IsTerminal, Write};
use std::process::ExitCode;

use authgraph_engine::class::Registry;
use authgraph_engine::source::{Color, Report};
use clap::{CommandFactory, Parser, Subcommand};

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
    Check(check::Options),
    Diff(diff::Options),
    Graph(graph::Options),
    Test(test::Options),
    Convert(convert::Options),
    States(states::Options),
    Schema(schema::Options),
    SharedHash(Box<shared_hash::Options>),
    User(user::Options),
    Key(key::Options),
    Completions(completions::Options),
}

/// Runs the command that the process's arguments name, with the state classes in `registry`.
pub fn main(registry: Registry) -> ExitCode {
    let command = Cli::parse().command;
    // The server logs as its settings say.
    if !matches!(command, Command::Serve(_)) {
        log::start(log::Format::Text, None);
    }
    let outcome = match command {
        Command::Demo(options) => demo::run(options, registry),
        Command::Init(options) => init::run(options),
        Command::Serve(options) => serve::run(*options, registry),
        Command::Check(options) => check::run(options, &registry),
        Command::Diff(options) => diff::run(options, &registry),
        Command::Graph(options) => graph::run(options, &registry),
        Command::Test(options) => test::run(options, &registry),
        Command::Convert(options) => convert::run(options, &registry),
        Command::States(options) => states::run(options, &registry),
        Command::Schema(options) => schema::run(options, &registry),
        Command::SharedHash(options) => shared_hash::run(*options),
        Command::User(options) => user::run(options),
        Command::Key(options) => key::run(options),
        Command::Completions(options) => completions::run(options, Cli::command()),
    };
    outcome.map_or_else(Failure::exit, |()| ExitCode::SUCCESS)
}

/// Why a command did not succeed.
#[derive(Debug)]
enum Failure {
    /// Exit 1: the work failed, for this reason.
    Failed(String),
    /// Exit 1, and the command has already said why.
    Reported,
    /// Exit 2: wrong usage, or a file that cannot be opened.
    Usage(String),
}

impl Failure {
    fn failed(why: impl Display) -> Self {
        Self::Failed(why.to_string())
    }

    fn usage(why: impl Display) -> Self {
        Self::Usage(why.to_string())
    }

    fn exit(self) -> ExitCode {
        if let Self::Failed(why) | Self::Usage(why) = &self {
            if log::is_json() {
                tracing::error!("{why}");
            } else {
                // With standard error closed there is nobody left to tell.
                let _ = writeln!(std::io::stderr(), "error: {why}");
            }
        }
        ExitCode::from(if matches!(self, Self::Usage(_)) { 2 } else { 1 })
    }
}

/// Runs a command's asynchronous part.
fn block_on(work: impl Future<Output = Result<(), Failure>>) -> Result<(), Failure> {
    let runtime = tokio::runtime::Runtime::new()
        .map_err(|error| Failure::Failed(format!("cannot start threads: {error}")))?;
    runtime.block_on(work)
}

/// Prints a flow's errors and warnings on standard error.
fn show(report: &Report) {
    if log::is_json() {
        return log::findings(report);
    }
    let color = if is_colorful() { Color::Ansi } else { Color::Plain };
    let _ = std::io::stderr().write_all(report.render(color).as_bytes());
}

/// Prints a result on standard output.
fn print(text: &str) -> Result<(), Failure> {
    printed(std::io::stdout().write_all(text.as_bytes()))
}

/// A reader that has seen enough, such as `head`, is no failure.
fn printed(written: std::io::Result<()>) -> Result<(), Failure> {
    match written {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Failure::Failed(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Whether standard error is a terminal that wants color.
fn is_colorful() -> bool {
    wants_color(&std::io::stderr())
}

/// The color for standard output.
fn output_color() -> Color {
    if wants_color(&std::io::stdout()) { Color::Ansi } else { Color::Plain }
}

fn wants_color(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|set| set.is_empty())
}
