//! Where a page leads: its own address, its languages, and the ways on from an end.

use authgraph_engine::dictionary::{Phrase, phrases as shared};
use authgraph_engine::expr::URL_COMPONENT;
use authgraph_engine::flow::Method;
use authgraph_engine::run::{AccessRequirement, Ending, Notice, Owner};
use minijinja::{Value, context};
use percent_encoding::utf8_percent_encode;

use crate::http::auth::forms;
use crate::http::request::address::{EntryLink, Origin};
use crate::http::response::{ResponseContext, phrases};

impl ResponseContext<'_> {
    /// The address at which the run goes on.
    pub(super) fn path(&self, link: EntryLink<'_>) -> String {
        let ties = self.reply.frame.ties.iter().filter(|_| self.action.is_none());
        let encode = |text| utf8_percent_encode(text, URL_COMPONENT).to_string();
        ties.filter_map(|name| Some((name, self.sent.get(name)?)))
            .fold(self.entry(link), |path, (name, value)| {
                forms::with_parameter(&path, &encode(name), &encode(value))
            })
    }

    /// The address at which a run begins.
    fn entry(&self, link: EntryLink<'_>) -> String {
        match self.action {
            Some(action) => link.language_after(action),
            None => link.path(&self.visit.server.options.public_url),
        }
    }

    /// The links that lead on from a page with no form, the likeliest first.
    pub(super) fn ways_on(&self) -> Vec<(String, &'static Phrase)> {
        let (reply, frame) = (self.reply, &self.reply.frame);
        let login = EntryLink { method: Method::Authenticate, ..self.link };
        let nothing = AccessRequirement::default();
        let logout =
            EntryLink { method: Method::Logout, return_to: None, requirement: &nothing, ..login };
        let sign_out = (self.entry(logout), &shared::LOGOUT);
        let again = (self.entry(self.link), &phrases::START_AGAIN);
        let back = |address: Option<String>| address.map(|address| (address, &phrases::GO_BACK));
        let referrer = frame.referrer.clone();
        let is_signed_in = matches!(frame.owner, Some(Owner::SignedIn(_)));
        let ways = match (reply.ending, frame.notice) {
            (_, Some(Notice::Replaced)) => vec![Some(again)],
            (_, Some(Notice::Cancelled)) if is_signed_in => {
                let is_logout = self.link.method == Method::Logout;
                let again = (!is_logout && !frame.begins_elsewhere).then_some(again);
                vec![back(referrer.or_else(|| self.home())), again, Some(sign_out)]
            }
            (Ending::Wait, _) => Vec::new(),
            (Ending::Login, _) if reply.error.is_some() || !frame.ties.is_empty() => {
                vec![back(referrer), Some(sign_out)]
            }
            (Ending::Login, _) => vec![Some(sign_out)],
            (Ending::Logout, _) => vec![Some((self.entry(login), &phrases::SIGN_IN_AGAIN))],
            // A payment that has failed cannot be started again from here.
            _ if !frame.ties.is_empty() => vec![back(reply.return_to.clone().or(referrer))],
            _ if frame.begins_elsewhere => {
                // Another site's post comes without the cookie of a login that may well be there.
                let may_be_signed_in = is_signed_in || self.visit.head.method == http::Method::POST;
                let wanted = reply.return_to.clone().filter(|_| may_be_signed_in);
                let wanted = wanted.map(|address| (address, &shared::CONTINUE));
                vec![back(referrer), wanted, is_signed_in.then_some(sign_out)]
            }
            _ => vec![Some(again), back(referrer)],
        };
        ways.into_iter().flatten().collect()
    }

    /// The start page of the application that the user wanted.
    fn home(&self) -> Option<String> {
        let origin = Origin::of(self.reply.return_to.as_deref()?);
        Some(origin.map_or("/".into(), |origin| format!("{origin}/")))
    }

    /// Links to a waiting form in each language on offer.
    pub(super) fn languages(&self) -> Value {
        let graph = self.flow.engine.graph();
        let offered = graph.dictionary.languages();
        let has_choice = offered.len() > 1 && self.has_form();
        let link = |tag: &String| {
            let language = Some((graph.settings.language_input.as_str(), tag.as_str()));
            context! {
                tag,
                href => self.path(EntryLink { language, ..self.link }),
                current => *tag == self.reply.language,
            }
        };
        offered.iter().filter(|_| has_choice).map(link).collect()
    }
}
