//! The axis of time in a run with stages. Each stage is equally wide, since a static one may last for a second and the
//! impact after it for microseconds.

use super::text::{Escaped, number};
use crate::solve::StageSummary;

#[derive(Clone, Copy)]
pub(in crate::output) struct Timeline<'a>(pub &'a [StageSummary]);

impl<'a> Timeline<'a> {
    /// The stage that a time is in, or at the end of, with its index.
    fn stage_at(self, time: f64) -> Option<(usize, &'a StageSummary)> {
        let index = self.0.partition_point(|stage| stage.end < time).min(self.0.len().checked_sub(1)?);
        Some((index, &self.0[index]))
    }

    /// The number of stages that have passed at `time`, with its fraction. Without stages it is the time itself.
    pub(super) fn position(self, time: f64) -> f64 {
        self.stage_at(time).map_or(time, |(index, stage)| {
            index as f64 + (time - stage.start) / (stage.end - stage.start).max(f64::MIN_POSITIVE)
        })
    }

    /// A time as HTML.
    pub(super) fn show(self, time: f64) -> String {
        match self.stage_at(time) {
            Some((_, stage)) => format!("{} into {}", number(time - stage.start), Escaped(&stage.name)),
            None => number(time),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::Scheme;

    #[test]
    fn a_short_stage_is_as_wide_as_a_long_one() {
        let stage = |name: &str, start, end| StageSummary {
            name: name.into(),
            scheme: Scheme::Static,
            start,
            end,
            steps: 1,
            critical_element: None,
        };
        let stages = [stage("long", 0.0, 8.0), stage("<short>", 8.0, 8.25)];
        assert_eq!(
            [0.0, 2.0, 8.0, 8.125, 8.25].map(|time| Timeline(&stages).position(time)),
            [0.0, 0.25, 1.0, 1.5, 2.0]
        );
        assert_eq!(Timeline(&stages).show(8.125), "0.125 into &lt;short&gt;");
        assert_eq!(Timeline(&[]).position(3.0), 3.0);
    }
}
