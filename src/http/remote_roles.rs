//! The roles that `/verify` tells a proxy. A directory can give a user more than a header holds.

use std::sync::atomic::{AtomicI64, Ordering};

use authgraph_engine::identity::Role;
use authgraph_engine::run::Principal;
use jiff::Timestamp;

/// The value of `Remote-Roles`, and how many roles it lacks.
pub(super) struct RemoteRoles {
    pub(super) list: String,
    pub(super) omitted: usize,
}

impl RemoteRoles {
    /// All roles in their order. If `room` is too little, those that were `asked` for go first.
    pub(super) fn of(principal: &Principal, asked: &[Role], room: usize) -> Self {
        let mut names: Vec<_> = principal.roles.iter().map(Role::as_str).collect();
        let mut list = names.join(",");
        if list.len() <= room {
            return Self { list, omitted: 0 };
        }
        names.sort_by_key(|name| !asked.iter().any(|role| role.as_str() == *name));
        list = names.join(",");
        let end = list.as_bytes()[..=room].iter().rposition(|&byte| byte == b',').unwrap_or(0);
        let omitted = if end == 0 { names.len() } else { list[end..].matches(',').count() };
        list.truncate(end);
        Self { list, omitted }
    }

    /// At most once a minute, since a proxy asks for every page.
    pub(super) fn warn_of_omissions(&self, principal: &Principal, now: impl Fn() -> Timestamp) {
        static LAST_MINUTE: AtomicI64 = AtomicI64::new(i64::MIN);
        if self.omitted == 0 {
            return;
        }
        let minute = now().as_second() / 60;
        if LAST_MINUTE.swap(minute, Ordering::Relaxed) != minute {
            tracing::warn!(
                user = principal.user.as_str(),
                omitted = self.omitted,
                "Remote-Roles is too short for this user's roles; see `all-roles` of /verify"
            );
        }
    }
}
