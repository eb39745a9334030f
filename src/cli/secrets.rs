//! The secrets that a served flow takes from the process's surroundings.

use std::io::{self, Read};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use authgraph_engine::class::Secrets;
use secrecy::SecretString;

const MAX_OUTPUT_BYTES: usize = 64 << 10;
const PROGRAM_TIMEOUT: Duration = Duration::from_secs(30);

/// Environment variables, and programs if the operator allows them.
pub(super) struct ProcessSecrets {
    pub(super) may_run_programs: bool,
}

impl Secrets for ProcessSecrets {
    fn environment(&self, name: &str) -> Result<SecretString, String> {
        // The error's own text would show the value.
        std::env::var(name).map(SecretString::from).map_err(|error| match error {
            std::env::VarError::NotPresent => {
                format!("the environment variable `{name}` is not set")
            }
            std::env::VarError::NotUnicode(_) => {
                format!("the environment variable `{name}` is not UTF-8")
            }
        })
    }

    fn program(&self, command: &str) -> Result<SecretString, String> {
        if !self.may_run_programs {
            return Err(
                "a `pipe://` secret runs a program, which needs --allow-pipe-secrets".into()
            );
        }
        run(command).map_err(|error| format!("the secret's program failed: {error}"))
    }
}

fn run(command: &str) -> io::Result<SecretString> {
    let (shell, flag) = if cfg!(windows) { ("cmd", "/C") } else { ("/bin/sh", "-c") };
    let mut child = Command::new(shell)
        .args([flag, command])
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .spawn()?;
    let output = read_output(&mut child);
    if output.is_err() {
        // It may have ended already.
        let _ = child.kill();
    }
    let status = child.wait()?;
    let output = output?;
    if status.success() { Ok(output.into()) } else { Err(io::Error::other(status.to_string())) }
}

fn read_output(child: &mut Child) -> io::Result<String> {
    let pipe = child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?;
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        sender.send(io::read_to_string(pipe.take(MAX_OUTPUT_BYTES as u64 + 1)))
    });
    let output = receiver
        .recv_timeout(PROGRAM_TIMEOUT)
        .map_err(|_| io::Error::other("it took more than 30 seconds"))??;
    if output.len() > MAX_OUTPUT_BYTES {
        return Err(io::Error::other("it printed more than 64 KiB"));
    }
    Ok(output)
}
