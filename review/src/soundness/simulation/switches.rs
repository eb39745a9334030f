//! The inputs that conditions read, and the settings of them that the attacker tries.

use authgraph_engine::run::Request;

use super::flow::Flow;

const FAST: &str = "fast";
const OFFICE: &str = "X-Office";
const LANGUAGE: &str = "language";
const NETWORK: &str = "'10.1.";

/// Holds of a request from the office.
pub(super) const IN_OFFICE: &str = "request.inNetwork('10.1.0.0/16')";

/// How the inputs are set during one attempt.
#[derive(Clone, Default)]
pub(super) struct Switches {
    on: Vec<&'static str>,
    off: Vec<&'static str>,
    /// Whether each request has the opposite of the one before.
    alternate: bool,
}

impl Switches {
    /// Every setting of the inputs that a flow reads.
    pub(super) fn all(flow: &Flow) -> Vec<Self> {
        let text = flow.to_string();
        let mut all = vec![Self::default()];
        for name in [FAST, OFFICE, LANGUAGE, NETWORK].into_iter().filter(|name| text.contains(name))
        {
            let (mut on, mut off) = (all.clone(), all);
            on.iter_mut().for_each(|setting| setting.on.push(name));
            off.iter_mut().for_each(|setting| setting.off.push(name));
            all = [on, off].concat();
        }
        if all.len() > 1 {
            all.extend(all.clone().into_iter().map(|steady| Self { alternate: true, ..steady }));
        }
        all
    }

    /// Sets the inputs of the next request, and gives those that are on.
    pub(super) fn apply(&mut self, request: &mut Request) -> &[&'static str] {
        if self.alternate {
            std::mem::swap(&mut self.on, &mut self.off);
        }
        if self.on.contains(&FAST) {
            request.inargs.insert(FAST.into(), "true".into());
        }
        if self.on.contains(&OFFICE) {
            request.headers.insert("x-office", "true".parse().unwrap());
        }
        let address = if self.on.contains(&NETWORK) { [10, 1, 2, 3] } else { [192, 0, 2, 1] };
        request.client_address =
            (self.on.contains(&NETWORK) || self.off.contains(&NETWORK)).then(|| address.into());
        let language = if self.on.contains(&LANGUAGE) { "de" } else { "en" };
        request.inargs.insert(LANGUAGE.into(), language.into());
        &self.on
    }
}
