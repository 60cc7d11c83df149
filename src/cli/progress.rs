//! Shows where a run stands: a bar on a terminal, else plain lines.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::terminal;
use crate::solve::{Progress, Scheme, Simulation};

const BAR_INTERVAL: Duration = Duration::from_millis(100);
const BAR_LENGTH: u64 = 1000;
/// Plain lines begin this far apart and thin out, so that the log of a long run stays short.
const LINE_INTERVAL: Duration = Duration::from_secs(2);

enum Display {
    Bar(ProgressBar),
    Lines,
    Nothing,
}

pub(super) struct Reporter {
    display: Display,
    /// The stage of the last step, if the run has stages.
    stage: Option<String>,
    /// When this process took its first step of the run or the stage, and the share of that which was done by then.
    first: Option<(Instant, f64)>,
    next_update: Instant,
    warnings_shown: Vec<String>,
}

impl Reporter {
    pub fn new(simulation: &Simulation, is_quiet: bool) -> Self {
        let display = if is_quiet {
            Display::Nothing
        } else if terminal::is_interactive() {
            // The stage and Newton's counts would push the time left off a line of 80 columns.
            let is_short =
                simulation.stage().is_none() && simulation.settings().scheme == Scheme::CentralDifference;
            let template = if is_short { "{bar:12} {wide_msg}" } else { "{bar:12} {wide_msg}\n{prefix}" };
            let style = ProgressStyle::with_template(template).expect("the template is valid");
            Display::Bar(ProgressBar::new(BAR_LENGTH).with_style(style))
        } else {
            Display::Lines
        };
        Self { display, stage: None, first: None, next_update: Instant::now(), warnings_shown: Vec::new() }
    }

    /// Prints the warnings that have not been printed yet, or have been corrected since.
    pub fn warn(&mut self, warnings: &[String]) {
        if self.warnings_shown == warnings {
            return;
        }
        for warning in warnings.iter().filter(|warning| !self.warnings_shown.contains(warning)) {
            match &self.display {
                Display::Bar(bar) => bar.suspend(|| terminal::warning(warning)),
                _ => terminal::warning(warning),
            }
        }
        self.warnings_shown = warnings.to_vec();
    }

    /// Cheap enough for every step.
    pub fn update(&mut self, simulation: &Simulation) {
        self.warn(simulation.warnings());
        let stage = simulation.stage().map(|stage| &stage.name);
        if stage != self.stage.as_ref() {
            (self.stage, self.first, self.next_update) = (stage.cloned(), None, Instant::now());
        }
        if matches!(self.display, Display::Nothing) || Instant::now() < self.next_update {
            return;
        }
        let (now, progress) = (Instant::now(), simulation.progress());
        let done = simulation.share_done();
        let (began, done_before) = *self.first.get_or_insert((now, done));
        let elapsed = now - began;
        let seconds_left =
            (done > done_before).then(|| elapsed.as_secs_f64() * (1.0 - done) / (done - done_before));
        let status = status(&progress, &simulation.show_time(terminal::number), done, seconds_left);
        let mut details = stage.map_or(String::new(), |name| format!("  stage {name}"));
        if simulation.settings().scheme != Scheme::CentralDifference {
            details += &format!("  iterations {}  active {}", progress.iterations, progress.active);
        }
        if let Display::Bar(bar) = &self.display {
            bar.set_position((done * BAR_LENGTH as f64) as u64);
            bar.set_message(status);
            bar.set_prefix(details);
            self.next_update = now + BAR_INTERVAL;
        } else {
            terminal::note(&(status + &details));
            self.next_update = now + (elapsed / 5).clamp(LINE_INTERVAL, 30 * LINE_INTERVAL);
        }
    }
}

fn status(progress: &Progress, time: &str, done: f64, seconds_left: Option<f64>) -> String {
    let mut parts = vec![
        format!("{:3.0}%", (100.0 * done).floor()),
        format!("time {time}"),
        format!("step {}", progress.step),
        format!("energy error {:.2}%", 100.0 * progress.energy_error.abs()),
    ];
    parts.extend(seconds_left.map(|seconds| format!("{} left", terminal::duration(seconds))));
    parts.join("  ")
}

impl Drop for Reporter {
    fn drop(&mut self) {
        if let Display::Bar(bar) = &self.display {
            bar.finish_and_clear();
        }
    }
}
