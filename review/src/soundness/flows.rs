//! Random flows that use every feature that the prover must follow.

use super::dice::Dice;
use super::scripted::{Role, witness_label};

/// The level that the tests ask about.
pub(super) const LEVEL: &str = "2";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Conditions {
    None,
    Some,
}

/// Whether a flow has a credential that it can enrol, and a second domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Enrolment {
    None,
    Some,
}

pub(super) fn random(dice: &mut Dice, conditions: Conditions, enrolment: Enrolment) -> String {
    use Role::*;
    let mut roles = vec![Password, dice.pick(&[Tan, Tan, Tan, Tan, Tan, Set, Set, Copy, Script])];
    for _ in 0..dice.below(5) {
        roles.push(dice.pick(&[
            Password, Tan, Tan, Set, Copy, Switch, Branch, Page, Poll, Done, Error, Script,
        ]));
    }
    if enrolment == Enrolment::Some {
        roles.truncate(4);
        roles.insert(1 + dice.below(roles.len()), App);
        // Behind the first `done`, only a step-up, a failure or the other domain leads to it.
        let further = dice.pick(&[&[Enrol][..], &[Done, Enrol], &[Done, Password, Enrol]]);
        let place = if further.len() == 1 { 1 + dice.below(roles.len()) } else { roles.len() };
        roles.splice(place..place, further.iter().copied());
    }
    roles.push(Done);
    // In a tidy flow one feature is often the only way to a weak login, so a bug in it shows.
    let disorder = dice.pick(&[10, 40, 100]);
    let mut entries =
        format!("authenticate: S{}", if dice.chance(85) { 0 } else { dice.below(roles.len()) });
    for method in ["stepup", "unlock", "stepdown"] {
        if dice.chance(30) {
            entries += &format!(", {method}: S{}", dice.below(roles.len()));
        }
    }
    let reset = if conditions == Conditions::Some { "${inargs:reset}" } else { "" };
    let other = match enrolment {
        Enrolment::None => String::new(),
        Enrolment::Some => {
            let entry = roles.iter().rposition(|&role| role == Password).unwrap();
            let stepup = dice.below(roles.len());
            format!(", other: {{entries: {{authenticate: S{entry}, stepup: S{stepup}}}}}")
        }
    };
    let mut flow = format!(
        "domains: {{app: {{entries: {{{entries}}}, resetAuthenticationCondition: '{reset}'}}{other}}}\nstates:\n"
    );
    for (index, &role) in roles.iter().enumerate() {
        let mut writer = StateWriter { dice, conditions, disorder, index, states: roles.len() };
        flow += &format!(
            "  S{index}: {{class: {}, {}}}\n",
            role.name(),
            writer.members(role).join(", ")
        );
    }
    flow
}

struct StateWriter<'a> {
    dice: &'a mut Dice,
    conditions: Conditions,
    /// How often, in percent, a transition that is not the usual one is kept.
    disorder: usize,
    index: usize,
    states: usize,
}

impl StateWriter<'_> {
    fn members(&mut self, role: Role) -> Vec<String> {
        let index = self.index;
        let mut members = Vec::new();
        for (percent, member) in
            [(30, "final: false"), (15, "resumeState: false"), (25, "authLevel: 2")]
        {
            members.extend(self.dice.chance(percent).then(|| member.to_owned()));
        }
        let variable = if self.conditions == Conditions::Some && self.dice.chance(25) {
            "notes"
        } else {
            "sess"
        };
        let source = self.dice.pick(&[
            "sess:mobile",
            "sess:mobile",
            "inargs:phone",
            "VARIABLE:phone",
            "sess:phone",
        ]);
        let source = source.replace("VARIABLE", variable);
        match role {
            Role::Tan => members.push(format!("properties: {{recipient: '${{{source}}}'}}")),
            // Review takes such a write to be uncertain, so no replay could match it.
            Role::Copy if self.conditions == Conditions::None => {}
            Role::Set | Role::Copy => {
                members.push(format!("properties: {{'{variable}:phone': '${{{source}}}'}}"))
            }
            _ => {}
        }

        let mut names: Vec<(String, usize)> =
            role.results().iter().map(|result| (result.name.to_string(), 50)).collect();
        names.iter_mut().take(1).for_each(|(_, percent)| *percent = 95);
        let mut elements = Vec::new();
        if matches!(role, Role::Password | Role::Tan | Role::App | Role::Enrol)
            || role == Role::Page && self.dice.chance(60)
        {
            elements.push(format!("{{name: f{index}, type: text, length: 2}}"));
            names.extend([
                (format!("f{index}-validation-failed"), 10),
                ("validation-failed".into(), 10),
            ]);
        }
        if matches!(role, Role::Password | Role::Tan | Role::Page | Role::Poll)
            && self.dice.chance(50)
        {
            elements.push(format!("{{name: b{index}, type: button}}"));
            names.push((format!("b{index}"), 60));
        }
        members.push(format!("results: {{{}}}", self.transitions(&names).join(", ")));

        let usual = if role == Role::Page { "AUTH_CONTINUE" } else { "" };
        let status = if self.dice.chance(self.disorder / 10) {
            self.dice.pick(&["AUTH_DONE", "AUTH_CONTINUE"])
        } else {
            usual
        };
        let label = witness_label();
        members.push(format!(
            "response: {{value: '{status}', gui: {{label: '{label}', elements: [{}]}}}}",
            elements.join(", ")
        ));
        members
    }

    fn transitions(&mut self, names: &[(String, usize)]) -> Vec<String> {
        let mut transitions = Vec::new();
        for (position, (name, percent)) in names.iter().enumerate() {
            let mut spellings = vec![(name.clone(), *percent), (format!("stepup:{name}"), 8)];
            if self.conditions == Conditions::Some {
                spellings.extend([
                    (format!("{name}:${{inargs:guard}}"), 12),
                    (format!("SOAP:{name}"), 4),
                ]);
            }
            for (spelling, percent) in spellings {
                let is_usual = position == 0 && spelling == *name;
                if self.dice.chance(percent) && (is_usual || self.dice.chance(self.disorder)) {
                    transitions.push(format!("'{spelling}': {}", self.target(is_usual)));
                }
            }
        }
        transitions
    }

    /// The first result mostly leads on, so that many flows have logins with several factors.
    fn target(&mut self, leads_on: bool) -> String {
        let following = (self.index + 1).min(self.states - 1);
        let next =
            if leads_on && self.dice.chance(85) { following } else { self.dice.below(self.states) };
        let extra = self.dice.pick(&["", "", "", "", "", "", ", authLevel: 1", ", authLevel: 3"]);
        let extra = if !leads_on && self.dice.chance(15) { ", startOver: true" } else { extra };
        format!("{{next: S{next}{extra}}}")
    }
}
