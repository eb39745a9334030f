//! A client that acts as a browser does: it sends a page's hidden fields, and follows redirects.

use super::{Client, Page, Server};

/// A clone has the cookie of that moment, as a browser has that drops the next answer.
#[derive(Clone)]
pub(crate) struct Browser(pub(crate) Client);

impl Browser {
    pub(crate) fn of(server: &Server) -> Self {
        Self(server.client().with("accept", "text/html"))
    }

    pub(crate) fn open(&mut self, address: &str) -> Page {
        let page = self.0.get(address);
        self.follow(page)
    }

    /// Opens an address by a link on `referrer`.
    pub(crate) fn open_from(&mut self, referrer: &str, address: &str) -> Page {
        let mut linked = Self(self.0.with("referer", referrer));
        let page = linked.open(address);
        self.0.cookie = linked.0.cookie;
        page
    }

    /// Sends a page's form, and gives the first answer.
    pub(crate) fn post(&mut self, form: &Page, fields: &[(&str, &str)]) -> Page {
        let html = form.html();
        let hidden = html.split("<input type=\"hidden\" name=\"").skip(1).map(|input| {
            let (name, rest) = input.split_once("\" value=\"").unwrap();
            (name, rest.split_once('"').unwrap().0)
        });
        self.0.post(&form.action(), &Vec::from_iter(hidden.chain(fields.iter().copied())))
    }

    /// Sends a page's form, and gives our next page, or the redirect that leaves us.
    pub(crate) fn submit(&mut self, form: &Page, fields: &[(&str, &str)]) -> Page {
        let answer = self.post(form, fields);
        assert_eq!(answer.status, 303, "{}", answer.html());
        self.follow(answer)
    }

    /// Presses one of the engine's own buttons, which the page must have.
    pub(crate) fn leave(&mut self, form: &Page, exit: &str) -> Page {
        assert!(form.exits().iter().any(|own| own == exit), "{}", form.html());
        self.submit(form, &[("authgraph.exit", exit)])
    }

    pub(crate) fn follow(&mut self, page: Page) -> Page {
        match page.pointer() {
            (303, address) if address.contains("authgraph.page=") => self.0.get(address),
            _ => page,
        }
    }

    /// Whom `/verify` lets in.
    pub(crate) fn user(&self, domain_and_query: &str) -> Option<String> {
        let verdict = self.0.clone().get(&format!("/verify/{domain_and_query}"));
        verdict.header("remote-user").map(String::from)
    }
}

impl Page {
    /// The values of the engine's own buttons.
    pub(crate) fn exits(&self) -> Vec<String> {
        let html = self.html();
        let buttons = html.split("name=\"authgraph.exit\" value=\"").skip(1);
        buttons.map(|rest| rest.split_once('"').unwrap().0.to_owned()).collect()
    }
}
