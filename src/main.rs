//! The `authgraph` command.

fn main() -> std::process::ExitCode {
    authgraph::main(authgraph::registry())
}
