//! Shows where a run stands: a bar on a terminal, else plain lines.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::terminal;
use crate::solve::{Progress, Scheme, Settings, Simulation};

const BAR_INTERVAL: Duration = Duration::from_millis(100);
const BAR_LENGTH: u64 = 1000;
/// Plain lines begin this far apart and thin out, so that the log of a long run stays short.
const LINE_INTERVAL: Duration = Duration::from_secs(2);

enum Display {
    Bar(ProgressBar),
    Lines,
    Nothing,
}

pub(super) struct Reporter<'a> {
    settings: &'a Settings,
    display: Display,
    /// When this process took its first step, and the share of the run that was done by then.
    first: Option<(Instant, f64)>,
    next_update: Instant,
    warnings_shown: Vec<String>,
}

impl<'a> Reporter<'a> {
    pub fn new(settings: &'a Settings, is_quiet: bool) -> Self {
        let display = if is_quiet {
            Display::Nothing
        } else if terminal::is_interactive() {
            // Newton's counts would push the time left off a line of 80 columns.
            let is_explicit = settings.scheme == Scheme::CentralDifference;
            let template = if is_explicit { "{bar:12} {wide_msg}" } else { "{bar:12} {wide_msg}\n{prefix}" };
            let style = ProgressStyle::with_template(template).expect("the template is valid");
            Display::Bar(ProgressBar::new(BAR_LENGTH).with_style(style))
        } else {
            Display::Lines
        };
        Self { settings, display, first: None, next_update: Instant::now(), warnings_shown: Vec::new() }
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
        if matches!(self.display, Display::Nothing) || Instant::now() < self.next_update {
            return;
        }
        let (now, progress) = (Instant::now(), simulation.progress());
        let done = self.share_done(&progress);
        let (began, done_before) = *self.first.get_or_insert((now, done));
        let elapsed = now - began;
        let seconds_left =
            (done > done_before).then(|| elapsed.as_secs_f64() * (1.0 - done) / (done - done_before));
        let status = status(&progress, done, seconds_left);
        let newton = match self.settings.scheme {
            Scheme::CentralDifference => String::new(),
            _ => format!("  iterations {}  active {}", progress.iterations, progress.active),
        };
        if let Display::Bar(bar) = &self.display {
            bar.set_position((done * BAR_LENGTH as f64) as u64);
            bar.set_message(status);
            bar.set_prefix(newton);
            self.next_update = now + BAR_INTERVAL;
        } else {
            terminal::note(&(status + &newton));
            self.next_update = now + (elapsed / 5).clamp(LINE_INTERVAL, 30 * LINE_INTERVAL);
        }
    }

    fn share_done(&self, progress: &Progress) -> f64 {
        let by_steps = self.settings.max_steps.map_or(0.0, |most| progress.step as f64 / most as f64);
        (progress.time / self.settings.end_time).max(by_steps).min(1.0)
    }
}

fn status(progress: &Progress, done: f64, seconds_left: Option<f64>) -> String {
    let mut parts = vec![
        format!("{:3.0}%", (100.0 * done).floor()),
        format!("time {}", terminal::number(progress.time)),
        format!("step {}", progress.step),
        format!("energy error {:.2}%", 100.0 * progress.energy_error.abs()),
    ];
    parts.extend(seconds_left.map(|seconds| format!("{} left", terminal::duration(seconds))));
    parts.join("  ")
}

impl Drop for Reporter<'_> {
    fn drop(&mut self) {
        if let Display::Bar(bar) = &self.display {
            bar.finish_and_clear();
        }
    }
}
