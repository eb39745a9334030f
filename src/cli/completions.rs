//! `authgraph completions`: a script that completes commands in a shell.

use clap::{Arg, Args, Command, ValueHint};
use clap_complete::Shell;

use super::failure::Failure;
use super::output::print;

/// Print a script that completes commands in a shell
#[derive(Args)]
#[command(after_help = "Examples:\n  \
    authgraph completions bash > authgraph.bash    # to source in ~/.bashrc\n  \
    authgraph completions fish > authgraph.fish    # to put in ~/.config/fish/completions/")]
pub(super) struct Options {
    /// The shell
    #[arg(ignore_case = true)]
    shell: Shell,
}

pub(super) fn run(Options { shell }: Options, command: Command) -> Result<(), Failure> {
    let name = command.get_name().to_owned();
    // The generator panics if it cannot write, so it gets a buffer.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut with_files_for_paths_only(command), name, &mut script);
    print(&String::from_utf8_lossy(&script))
}

/// Shells offer file names for a value with no hint. Each `PathBuf` has one already.
fn with_files_for_paths_only(command: Command) -> Command {
    let hint = |argument: Arg| match argument.get_value_hint() {
        ValueHint::Unknown if argument.get_action().takes_values() => {
            argument.value_hint(ValueHint::Other)
        }
        _ => argument,
    };
    command.mut_args(hint).mut_subcommands(with_files_for_paths_only)
}
