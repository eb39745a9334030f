//! What guards and templates come to, as far as the texts of their variables are known.

use std::borrow::Cow;

use authgraph_engine::expr::{Scope, Template, Variables};
use authgraph_engine::run::canonical;

use super::slots::Subject;
use super::{Dataflow, Datum, Facts, Lanes, Situation};
use crate::bit_set::BitSet;
use crate::model::{AtomId, Content, Guard, VariableId};

/// Past so many ways for one guard to hold, they are joined.
const MAX_CASES: usize = 8;

/// Past so many combinations of texts, some variables together are unknown.
const MAX_VALUATIONS: usize = 64;

/// Past so many computed texts of a variable, a further one is unknown, so a counter ends.
/// There is room for one more for each domain.
const MAX_COMPUTED: usize = 16;

const MAX_TEXT_BYTES: usize = 256;

/// One text for each of some variables.
struct Valuation {
    texts: Vec<Datum>,
    lanes: Lanes,
}

impl Dataflow<'_> {
    /// The facts for each way in which a guard can hold.
    pub(crate) fn assume(&mut self, guard: &Guard, facts: Facts, now: Situation) -> Vec<Facts> {
        self.cases(guard, true, facts, now)
    }

    /// Those, and the facts for each way in which it can fail.
    pub(super) fn branch(
        &mut self,
        guard: &Guard,
        facts: Facts,
        now: Situation,
    ) -> (Vec<Facts>, Vec<Facts>) {
        (self.cases(guard, true, facts.clone(), now), self.cases(guard, false, facts, now))
    }

    fn cases(&mut self, guard: &Guard, wanted: bool, facts: Facts, now: Situation) -> Vec<Facts> {
        match (guard, wanted) {
            (Guard::Unknown(_), _) => vec![facts],
            (Guard::Not(inner), _) => self.cases(inner, !wanted, facts, now),
            (Guard::Domain(domains), _) => {
                let lanes = self.lanes_of(domains);
                let lanes = if wanted { lanes } else { facts.lanes() - &lanes };
                Vec::from_iter(facts.within(&lanes))
            }
            (Guard::Atom(atom), _) => Vec::from_iter(self.atom(*atom, wanted, facts, now)),
            (Guard::All(parts), true) | (Guard::Any(parts), false) => {
                let step = |cases, part| self.cases_of_each(part, wanted, cases, now);
                parts.iter().fold(vec![facts], step)
            }
            (Guard::All(parts), false) | (Guard::Any(parts), true) => {
                let Some((last, earlier)) = parts.split_last() else { return Vec::new() };
                let (mut decided, mut open) = (Vec::new(), vec![facts]);
                for part in earlier {
                    decided.extend(self.cases_of_each(part, wanted, open.clone(), now));
                    open = self.cases_of_each(part, !wanted, open, now);
                }
                decided.extend(self.cases_of_each(last, wanted, open, now));
                few(decided)
            }
        }
    }

    fn cases_of_each(
        &mut self,
        guard: &Guard,
        wanted: bool,
        cases: Vec<Facts>,
        now: Situation,
    ) -> Vec<Facts> {
        few(cases.into_iter().flat_map(|facts| self.cases(guard, wanted, facts, now)).collect())
    }

    fn lanes_of(&mut self, domains: &BitSet) -> Lanes {
        let all =
            || domains.iter().fold(Lanes::default(), |all, domain| &all | &self.domains[domain]);
        self.lanes_of_domains.entry(domains.clone()).or_insert_with(all).clone()
    }

    fn atom(
        &mut self,
        id: AtomId,
        wanted: bool,
        mut facts: Facts,
        now: Situation,
    ) -> Option<Facts> {
        let (atom, slot) = (&self.model[id], self.slot(Subject::Atom(id)));
        if let Some(slot) = slot {
            let agreeing = facts.lanes_with(slot, |outcome| outcome != Datum::Holds(!wanted));
            facts = facts.within(&agreeing)?;
        }
        let (mut kept, mut is_open) = (Vec::new(), false);
        let is_followed = |&variable: &VariableId| self.slot(Subject::Text(variable)).is_some();
        let is_followed = slot.is_some() && atom.variables.iter().all(is_followed);
        for valuation in self.valuations(&atom.variables, &facts, now) {
            match self.evaluate(id, &valuation.texts) {
                Some(outcome) => kept.extend((outcome == wanted).then_some(valuation)),
                None => match self.texts_that_give(id, wanted).filter(|_| is_followed) {
                    Some(texts) if valuation.texts == [Datum::Unknown] => {
                        kept.extend(texts.into_iter().map(|text| {
                            let told =
                                Valuation { texts: vec![text], lanes: valuation.lanes.clone() };
                            Valuation {
                                lanes: self.agreeing(atom.variables[0], &told, &facts),
                                ..told
                            }
                        }));
                    }
                    _ => {
                        is_open = true;
                        kept.push(valuation);
                    }
                },
            }
        }
        let lanes = kept.iter().fold(Lanes::default(), |all, valuation| &all | &valuation.lanes);
        let mut facts = facts.within(&lanes)?;
        for (position, &variable) in atom.variables.iter().enumerate() {
            if let Some(slot) = self.slot(Subject::Text(variable)) {
                let text = |kept: &Valuation| {
                    (self.stored(variable, kept.texts[position]), kept.lanes.clone())
                };
                facts.set(slot, kept.iter().map(text).collect());
            }
        }
        if let Some(slot) = slot.filter(|_| is_open) {
            facts.set_all(slot, Datum::Holds(wanted));
        }
        Some(facts)
    }

    /// The texts of its one variable with which an atom has an outcome, if they are known.
    fn texts_that_give(&mut self, id: AtomId, outcome: bool) -> Option<Vec<Datum>> {
        let atom = &self.model[id];
        match atom.equals {
            Some(text) => outcome.then(|| vec![self.constants.text(text)]),
            None if atom.outcome_of_blank == Some(outcome) => {
                let mut blanks = vec![Datum::Unset, self.constants.text("")];
                blanks.retain(|&blank| self.evaluate(id, &[blank]) != Some(!outcome));
                Some(blanks)
            }
            None => None,
        }
    }

    /// The lanes in which earlier tests of a variable allow it to have this one text.
    fn agreeing(&self, variable: VariableId, valuation: &Valuation, facts: &Facts) -> Lanes {
        let mut lanes = valuation.lanes.clone();
        for slot in facts.slots().into_iter().filter(|slot| !slot.is_saved()) {
            if let Subject::Atom(other) = self.plan.slots.subject(slot)
                && self.model[other].variables == [variable]
                && let Some(outcome) = self.evaluate(other, &valuation.texts)
            {
                lanes = &lanes & &facts.lanes_with(slot, |known| known != Datum::Holds(!outcome));
            }
        }
        lanes
    }

    fn evaluate(&self, id: AtomId, texts: &[Datum]) -> Option<bool> {
        let atom = &self.model[id];
        let known = self.known(&atom.variables, texts)?;
        match atom.equals {
            Some(text) => Some(known.text(0) == Some(text)),
            None => atom.test.holds(&known),
        }
    }

    /// The cases of a guard whose outcome is assigned, each with the texts that this may give.
    pub(super) fn truths(
        &mut self,
        guard: &Guard,
        facts: Facts,
        now: Situation,
    ) -> Vec<(Facts, Vec<(Datum, Lanes)>)> {
        let [yes, no, empty] = ["true", "false", ""].map(|text| self.constants.text(text));
        let (holding, failing) = self.branch(guard, facts, now);
        let with = |facts: Facts, texts: &[Datum]| {
            let data = texts.iter().map(|&text| (text, facts.lanes().clone())).collect();
            (facts, data)
        };
        let mut nothing = vec![no];
        // A method of a variable that is not set gives null, which `set` may take as a removal.
        if self.may_give_null(guard) {
            nothing.extend([empty, Datum::Unset]);
        }
        let holding = holding.into_iter().map(|facts| with(facts, &[yes]));
        holding.chain(failing.into_iter().map(|facts| with(facts, &nothing))).collect()
    }

    fn may_give_null(&self, guard: &Guard) -> bool {
        match guard {
            Guard::Atom(atom) => self.model[*atom].test.may_give_null(),
            Guard::Unknown(_) => true,
            _ => false,
        }
    }

    /// The texts that a template may give.
    pub(super) fn render(
        &mut self,
        template: &Template,
        variables: &[VariableId],
        targets: &[VariableId],
        facts: &Facts,
        now: Situation,
    ) -> Vec<(Datum, Lanes)> {
        let mut data = Vec::new();
        for Valuation { texts, lanes } in self.valuations(variables, facts, now) {
            let rendered =
                self.known(variables, &texts).and_then(|known| template.render(&known).ok());
            let text = match rendered.as_ref().map(|text| text.as_str()) {
                Some(text) if variables.is_empty() => self.constants.text(text),
                Some(text) if text.len() <= MAX_TEXT_BYTES => self.computed(targets[0], text),
                _ => Datum::Unknown,
            };
            if rendered.is_some_and(|text| text.is_empty()) {
                data.push((Datum::Unset, lanes.clone()));
            }
            data.push((text, lanes));
        }
        data
    }

    fn computed(&mut self, target: VariableId, text: &str) -> Datum {
        let earlier = self.computed.entry(target).or_default();
        let index = self.constants.texts.get_index_of(text);
        let is_new = index.is_none_or(|index| !earlier.contains(&(index as u32)));
        if is_new && earlier.len() >= MAX_COMPUTED + self.domains.len() {
            return Datum::Unknown;
        }
        let datum = self.constants.text(text);
        if let Datum::Text(index) = datum {
            earlier.insert(index);
        }
        datum
    }

    /// Each combination of texts that these variables may have.
    fn valuations(
        &mut self,
        variables: &[VariableId],
        facts: &Facts,
        now: Situation,
    ) -> Vec<Valuation> {
        let mut all = vec![Valuation { texts: Vec::new(), lanes: facts.lanes().clone() }];
        for &variable in variables {
            let mut texts = self.texts(variable, facts, now);
            if all.len() > 1 && all.len() * texts.len() > MAX_VALUATIONS {
                texts = vec![(Datum::Unknown, facts.lanes().clone())];
            }
            let pairs =
                all.iter().flat_map(|earlier| texts.iter().map(move |next| (earlier, next)));
            let extended = pairs.map(|(earlier, (text, lanes))| Valuation {
                texts: [&earlier.texts[..], &[*text]].concat(),
                lanes: &earlier.lanes & lanes,
            });
            all = extended.filter(|valuation| !valuation.lanes.is_empty()).collect();
        }
        all
    }

    /// What a variable may be: [`Datum::Unknown`], [`Datum::Unset`] or a text.
    fn texts(
        &mut self,
        variable: VariableId,
        facts: &Facts,
        now: Situation,
    ) -> Vec<(Datum, Lanes)> {
        let only = |text| vec![(text, facts.lanes().clone())];
        let content = self.model[variable].content;
        match (content, self.slot(Subject::Text(variable)), self.slot(Subject::Levels)) {
            (_, Some(slot), _) => {
                let text =
                    |datum| if datum == Datum::Initial { initial_text(content) } else { datum };
                facts.get(slot).map(|(datum, lanes)| (text(datum), lanes.clone())).collect()
            }
            (Content::Method, ..) => only(self.constants.text(now.method.name())),
            (Content::User, ..) if !now.has_user => only(Datum::Unset),
            (Content::Domain, ..) => {
                let named = self.model.domains.iter().zip(&self.domains);
                named.map(|(name, lanes)| (self.constants.text(name), lanes.clone())).collect()
            }
            (Content::Level, _, Some(slot)) => {
                let mut text =
                    |datum| match self.constants.held(datum).map(|held| held.now(now.method)) {
                        Some(levels) => levels
                            .current()
                            .map_or(Datum::Unset, |level| self.constants.text(level.as_str())),
                        None => Datum::Unknown,
                    };
                facts.get(slot).map(|(datum, lanes)| (text(datum), lanes.clone())).collect()
            }
            _ => only(Datum::Unknown),
        }
    }

    /// A text as a variable's slot holds it.
    pub(super) fn stored(&self, variable: VariableId, text: Datum) -> Datum {
        if text == initial_text(self.model[variable].content) { Datum::Initial } else { text }
    }

    fn known<'k>(&'k self, variables: &'k [VariableId], texts: &'k [Datum]) -> Option<Known<'k>> {
        (!texts.contains(&Datum::Unknown)).then_some(Known { dataflow: self, variables, texts })
    }
}

pub(crate) fn initial_text(content: Content) -> Datum {
    if content == Content::Assigned { Datum::Unset } else { Datum::Unknown }
}

fn few(mut cases: Vec<Facts>) -> Vec<Facts> {
    cases.dedup();
    let extra = cases.split_off(cases.len().min(MAX_CASES));
    if let Some(last) = cases.last_mut() {
        for facts in &extra {
            last.join(facts);
        }
    }
    cases
}

/// Variables whose texts are all known, for the engine's evaluator.
struct Known<'k> {
    dataflow: &'k Dataflow<'k>,
    variables: &'k [VariableId],
    texts: &'k [Datum],
}

impl Known<'_> {
    fn text(&self, position: usize) -> Option<&str> {
        self.dataflow.constants.text_of(*self.texts.get(position)?)
    }
}

impl Variables for Known<'_> {
    fn get(&self, scope: Scope, name: &str) -> Option<Cow<'_, str>> {
        let (scope, name) = canonical(scope, name);
        let mut variables = self.variables.iter().map(|&variable| &self.dataflow.model[variable]);
        let position =
            variables.position(|variable| variable.scope == scope && variable.name == name)?;
        self.text(position).map(Cow::Borrowed)
    }
}
