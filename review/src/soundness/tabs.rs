//! A browser with every page that it was ever shown still open, and a user who tries them all.

use std::collections::HashMap;

use super::dice::Dice;
use super::seen::Seen;
use authgraph_engine::flow::Method;
use authgraph_engine::identity::UserId;
use authgraph_engine::run::{Browser, Ending, Exit, PageId, Reply, Request};

#[derive(Default)]
pub(super) struct Tabs {
    pages: Vec<PageId>,
    has_pressed_back: bool,
    /// By domain: the login.
    logins: HashMap<String, (UserId, Seen)>,
    /// By domain: the same user's earlier login, whose level this one keeps.
    inherited: HashMap<String, Seen>,
    /// How often "Back" has led to a page that was shown before.
    pub(super) returns: usize,
}

impl Tabs {
    /// Makes a request one from the latest page, an earlier one, or none.
    pub(super) fn send_from_one(&mut self, request: &mut Request, dice: &mut Dice) {
        let mut browser = Browser::default();
        if !self.pages.is_empty() && dice.chance(90) {
            let age = if dice.chance(70) { 0 } else { dice.below(self.pages.len().min(6)) };
            browser.page = Some(self.pages[self.pages.len() - 1 - age]);
            let exits = [Exit::Back, Exit::Back, Exit::Back, Exit::Restart, Exit::Cancel];
            browser.exit = dice.chance(15).then(|| dice.pick(&exits));
        }
        self.has_pressed_back = browser.exit == Some(Exit::Back);
        request.browser = Some(browser);
    }

    /// Gives what the login has been shown to have, with what it keeps of an earlier one.
    pub(super) fn receive(
        &mut self,
        domain: &str,
        reply: &Reply,
        seen: Option<Seen>,
    ) -> Option<Seen> {
        if let Some(page) = reply.frame.page.filter(|page| self.pages.last() != Some(page)) {
            self.returns += usize::from(self.has_pressed_back && self.pages.contains(&page));
            self.pages.push(page);
        }
        if reply.ending != Ending::Wait && reply.frame.owner.is_none() {
            self.logins.remove(domain);
        }
        let (mut seen, user) = (seen?, &reply.principal.as_ref()?.user);
        if reply.method == Method::Authenticate {
            self.inherited.remove(domain);
            let before = self.logins.remove(domain);
            let higher = before.filter(|(owner, before)| owner == user && before.passes_level);
            self.inherited.extend(higher.map(|(_, before)| (domain.to_owned(), before)));
        }
        if let Some(before) = self.inherited.get(domain) {
            seen.factors = seen.factors.union(before.factors);
            seen.went_through |= before.went_through;
        }
        self.logins.insert(domain.to_owned(), (user.clone(), seen.clone()));
        Some(seen)
    }
}
