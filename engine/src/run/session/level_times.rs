//! When each level of a login was last earned, for `max_age`. This is a storage format.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::identity::{Level, Levels};

/// A lower level is kept beside a higher one while it is the more recent. The flow's levels bound
/// their number, but for those that a caller names, which the size of a session bounds.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct LevelTimes(Vec<Earned>);

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Earned(
    Level,
    #[serde(with = "jiff::fmt::serde::timestamp::millisecond::required")] Timestamp,
);

impl LevelTimes {
    /// Those of a run that has granted `levels`. Without the `time` of a proof it has earned none.
    pub(crate) fn of_run(levels: &Levels, time: Option<Timestamp>) -> Self {
        Self(levels.iter().filter_map(|level| Some(Earned(level.clone(), time?))).collect())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// When a level that passes `required` was last earned.
    pub(crate) fn of(&self, required: &Level) -> Option<Timestamp> {
        let passing = self.0.iter().filter(|Earned(level, _)| level.passes(required));
        passing.map(|Earned(_, time)| *time).max()
    }

    pub(crate) fn extend(&mut self, other: Self) {
        other.0.into_iter().for_each(|Earned(level, time)| self.add(level, time));
    }

    /// What a step-down to the levels `held` leaves. No time gets later.
    pub(crate) fn lowered_to(&self, held: &Levels) -> Self {
        let kept = self.0.iter().filter(|Earned(level, _)| held.passes(level));
        let mut lowered = Self(kept.cloned().collect());
        for level in held.iter() {
            if let Some(time) = self.of(level) {
                lowered.add(level.clone(), time);
            }
        }
        lowered
    }

    fn add(&mut self, level: Level, time: Timestamp) {
        if self.of(&level) < Some(time) {
            self.0.retain(|Earned(known, earlier)| !(level.passes(known) && *earlier <= time));
            self.0.push(Earned(level, time));
        }
    }
}
