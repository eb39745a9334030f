//! A picture as cards and arrows with lines of text, which all drawn formats share.

use std::collections::HashMap;

use super::picture::{EntryView, Mark, Marks, Picture, Role, StateView, TransitionView};
use authgraph_engine::class::Meaning;

/// The entries come first among the cards.
pub(super) struct Diagram {
    pub(super) cards: Vec<Card>,
    pub(super) arrows: Vec<Arrow>,
}

/// An entry or a state.
pub(super) struct Card {
    pub(super) title: String,
    pub(super) look: Look,
    pub(super) lines: Vec<Line>,
    pub(super) marks: Marks,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Look {
    Entry,
    Step,
    Proof,
    Opaque,
    Login,
    Error,
}

pub(super) struct Line {
    pub(super) text: String,
    pub(super) tone: Tone,
    pub(super) marks: Marks,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Tone {
    Success,
    Plain,
    Failure,
    Proof,
    Level,
    Alert,
}

/// From card to card, by their places.
pub(super) struct Arrow {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) tone: Tone,
    pub(super) start_over: bool,
    pub(super) label: Vec<Line>,
    pub(super) marks: Marks,
}

impl Diagram {
    /// With an arrow for each entry and each transition.
    pub(super) fn of(picture: &Picture) -> Self {
        let names = picture.states.iter().map(|state| state.name.as_str());
        let places: HashMap<_, _> = names.zip(picture.entries.len()..).collect();
        let place = |name: &str| places.get(name).copied();
        let from_entries = picture.entries.iter().enumerate().filter_map(|(from, entry)| {
            Some(Arrow {
                from,
                to: place(&entry.state)?,
                tone: Tone::Success,
                start_over: false,
                label: Vec::new(),
                marks: entry.marks,
            })
        });
        let transitions = picture
            .transitions
            .iter()
            .filter_map(|edge| Some(Arrow::of(edge, place(&edge.from)?, place(&edge.to)?)));
        let entries = picture.entries.iter().map(Card::of_entry);
        Self {
            cards: entries.chain(picture.states.iter().map(Card::of_state)).collect(),
            arrows: from_entries.chain(transitions).collect(),
        }
    }
}

impl Card {
    fn of_entry(entry: &EntryView) -> Self {
        let lines = [Some(entry.method.name()), entry.selector.as_deref()].into_iter().flatten();
        Self {
            title: entry.domain.clone(),
            look: Look::Entry,
            lines: lines.map(|text| Line::new(Tone::Plain, text)).collect(),
            marks: entry.marks,
        }
    }

    fn of_state(state: &StateView) -> Self {
        let mut lines = Vec::new();
        let mut say = |tone, text: String| lines.push(Line::new(tone, text));
        if state.opaque {
            let last_part = state.class.rsplit('.').next().unwrap_or_default();
            say(Tone::Plain, format!("{last_part} (opaque)"));
        } else {
            say(Tone::Plain, state.class.clone());
        }
        if !state.proves.is_empty() {
            let factors: Vec<_> = state.proves.iter().map(|factor| factor.name()).collect();
            say(Tone::Proof, format!("proves {}", factors.join(", ")));
        }
        if let Some(level) = &state.level {
            say(Tone::Level, format!("level {level}"));
        }
        if let Role::StepThatLogsIn { without_result } = state.role {
            for result in &state.unwired {
                say(Tone::Alert, format!("unwired {result} logs in"));
            }
            if state.opaque {
                say(Tone::Alert, "any unwired result logs in".into());
            } else if without_result {
                say(Tone::Alert, "its response logs in".into());
            }
        }
        if state.role == Role::Properties {
            say(Tone::Plain, "(holds properties)".into());
        } else if !state.reachable {
            say(Tone::Plain, "(unreachable)".into());
        }
        if state.is_cut {
            say(Tone::Plain, "(goes on elsewhere too)".into());
        }
        let look = match state.role {
            _ if state.opaque => Look::Opaque,
            Role::Login => Look::Login,
            Role::Error => Look::Error,
            _ if !state.proves.is_empty() => Look::Proof,
            _ => Look::Step,
        };
        Self { title: state.name.clone(), look, lines, marks: state.marks }
    }
}

impl Arrow {
    fn of(edge: &TransitionView, from: usize, to: usize) -> Self {
        let tone = match edge.meaning {
            Meaning::Success => Tone::Success,
            Meaning::WrongGuess | Meaning::Failure => Tone::Failure,
            _ => Tone::Plain,
        };
        let guard = edge.guard.as_deref();
        let name = guard.and_then(|guard| edge.name.strip_suffix(guard)?.strip_suffix(':'));
        // A case such as `BIOMETRY/DONE` is a confirmation of its own.
        let grounds = edge.result.split_once('/').map(|(grounds, _)| grounds);
        let row = edge.step_result.as_deref().map(|result| match grounds {
            Some(grounds) if result == "CONFIRMED" => format!("{result} ({grounds})"),
            _ => result.to_owned(),
        });
        let mut label = vec![Line::new(tone, row.as_deref().or(name).unwrap_or(&edge.name))];
        label.extend(guard.map(|guard| Line::new(Tone::Plain, format!("if {guard}"))));
        label.extend(
            edge.level.iter().map(|level| Line::new(Tone::Level, format!("level {level}"))),
        );
        if edge.start_over {
            label[0].text += " (start over)";
        }
        Self { from, to, tone, start_over: edge.start_over, label, marks: edge.marks }
    }
}

impl Line {
    pub(super) fn new(tone: Tone, text: impl Into<String>) -> Self {
        Self { text: text.into(), tone, marks: Marks::default() }
    }
}

impl Look {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Entry => "entry",
            Self::Step => "step",
            Self::Proof => "proof",
            Self::Opaque => "opaque",
            Self::Login => "login",
            Self::Error => "error",
        }
    }
}

impl Marks {
    /// What goes before a name, so that a change does not show by color alone.
    pub(super) fn sign(self) -> &'static str {
        match self.change {
            None => "",
            Some(Mark::Added) => "+ ",
            Some(Mark::Removed) => "− ",
            Some(Mark::Changed) => "~ ",
        }
    }
}
