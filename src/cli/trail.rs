//! Where a command's audit events go, and who they say has run it.

use std::path::PathBuf;

use authgraph_engine::identity::UserId;
use authgraph_engine::run::Clock;
use authgraph_engine::store::Store;
use clap::Args;

use super::failure::Failure;
use super::log::{self, AuditFile};
use crate::audit::{CommandEvent, deposit};
use crate::clock::SystemClock;

/// What the kernel gives a process that no login has started.
const NO_LOGIN: u32 = u32::MAX;

#[derive(Args)]
pub(super) struct Trail {
    /// A file that takes the audit event [default: a server on the store logs it]
    #[arg(long, global = true, value_name = "FILE", env = "AUTHGRAPH_AUDIT_LOG")]
    audit_log: Option<PathBuf>,
}

impl Trail {
    /// Starts the log. A command that is audited does nothing unless its event can be written.
    pub(super) fn start(&self, is_audited: bool) -> Result<(), Failure> {
        let file = self.audit_log.as_deref().filter(|_| is_audited).map(|path| {
            AuditFile::open(path)
                .map_err(|error| Failure::Usage(format!("cannot open {}: {error}", path.display())))
        });
        log::start(log::Format::Text, file.transpose()?);
        Ok(())
    }

    /// Records what has been done. If the store fails now, the events go to standard error.
    pub(super) async fn record(&self, store: &dyn Store, events: &[CommandEvent]) {
        if self.audit_log.is_none() {
            let Err(error) = deposit(store, events, SystemClock.now()).await else { return };
            tracing::error!("the change is made, but its audit event cannot be stored: {error}");
        }
        events.iter().for_each(CommandEvent::emit);
    }
}

/// The event of a command that is run now, by the system user of this process.
pub(super) fn event(command: &str, user: Option<&UserId>, changes: &[String]) -> CommandEvent {
    let mut names = ["SUDO_USER", "LOGNAME", "USER"].into_iter().flat_map(std::env::var);
    CommandEvent {
        command: command.into(),
        user: user.map(UserId::to_string),
        users: None,
        changes: (!changes.is_empty()).then(|| changes.join(",")),
        operator: names.find(|name| !name.is_empty()),
        uid: login_uid().or_else(own_uid),
        issued: SystemClock.now(),
    }
}

/// On Linux it stays that of the person who logged in, through `sudo` and `runuser`.
fn login_uid() -> Option<u32> {
    let text = std::fs::read_to_string("/proc/self/loginuid").ok()?;
    text.trim().parse().ok().filter(|&uid| uid != NO_LOGIN)
}

fn own_uid() -> Option<u32> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let uids = status.lines().find_map(|line| line.strip_prefix("Uid:"))?;
    uids.split_whitespace().next()?.parse().ok()
}
