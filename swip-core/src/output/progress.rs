//! A progress bar.

use indicatif::{ProgressFinish, ProgressStyle};

const TICKS: u64 = 1000;

/// Shows on standard error how far a run has come. It is silent unless that is a terminal, and
/// clears itself when dropped.
#[derive(Debug)]
pub struct ProgressBar {
    bar: indicatif::ProgressBar,
    end: f64,
}

impl ProgressBar {
    /// A bar that is full at `end`, usually the final time.
    pub fn new(label: &str, end: f64) -> Self {
        let style = ProgressStyle::with_template(
            "{prefix} [{wide_bar}] {percent:>3}%  {elapsed} so far, {eta} left",
        )
        .expect("the template is well formed")
        .progress_chars("=> ");
        let bar = indicatif::ProgressBar::new(TICKS)
            .with_style(style)
            .with_prefix(label.to_owned());
        Self {
            bar: bar.with_finish(ProgressFinish::AndClear),
            end,
        }
    }

    /// Moves the bar to `position`, usually the run's time.
    pub fn set(&self, position: f64) {
        self.bar
            .set_position((position / self.end * TICKS as f64) as u64);
    }
}
