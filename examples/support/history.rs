//! Runs a simulation in memory and measures its history.

use std::ops::Index;

use impinge::{Simulation, SolveError};

/// The columns of `history.csv`, indexed by name.
pub struct History {
    names: Vec<String>,
    columns: Vec<Vec<f64>>,
}

impl History {
    /// Steps to the end. `observe` sees the start and every step.
    pub fn record(
        simulation: &mut Simulation,
        mut observe: impl FnMut(&Simulation),
    ) -> Result<Self, SolveError> {
        let names = simulation.columns().to_vec();
        let mut columns = vec![Vec::new(); names.len()];
        loop {
            for (column, &value) in columns.iter_mut().zip(simulation.row().unwrap_or_default()) {
                column.push(value);
            }
            observe(simulation);
            if simulation.is_finished() {
                return Ok(Self { names, columns });
            }
            simulation.step()?;
        }
    }

    pub fn last(&self, column: &str) -> f64 {
        self[column][self[column].len() - 1]
    }

    /// Kinetic plus internal energy in each row, over that in the first.
    pub fn energy(&self) -> Vec<f64> {
        let (kinetic, internal) = (&self["kinetic_energy"], &self["internal_energy"]);
        kinetic.iter().zip(internal).map(|(a, b)| (a + b) / (kinetic[0] + internal[0])).collect()
    }

    pub fn final_energy(&self) -> f64 {
        self.energy()[self["time"].len() - 1]
    }

    /// The means of a force between successive times. A row holds the mean since the row before.
    pub fn means(&self, column: &str, edges: &[f64]) -> Vec<f64> {
        let (time, mut impulse) = (&self["time"], vec![0.0]);
        for row in 1..time.len() {
            impulse.push(impulse[row - 1] + self[column][row] * (time[row] - time[row - 1]));
        }
        let until = |edge| interpolate(time, &impulse, edge);
        edges.windows(2).map(|span| (until(span[1]) - until(span[0])) / (span[1] - span[0])).collect()
    }

    /// The integral of |force - exact| over that of the exact force, both as means between `edges`.
    pub fn force_error(&self, column: &str, exact: impl Fn(f64) -> f64, edges: &[f64]) -> f64 {
        const SAMPLES: u32 = 16;
        let (mut error, mut impulse) = (0.0, 0.0);
        for (span, mean) in edges.windows(2).zip(self.means(column, edges)) {
            let width = span[1] - span[0];
            let sample = |i| exact(span[0] + width * (f64::from(i) + 0.5) / f64::from(SAMPLES));
            let wanted = (0..SAMPLES).map(sample).sum::<f64>() / f64::from(SAMPLES);
            error += (mean - wanted).abs() * width;
            impulse += wanted * width;
        }
        error / impulse
    }

    /// The sum of all rises and falls of a column.
    pub fn variation(&self, column: &str) -> f64 {
        self[column].windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum()
    }
}

impl Index<&str> for History {
    type Output = [f64];

    fn index(&self, name: &str) -> &[f64] {
        let found = self.names.iter().position(|known| known == name);
        &self.columns[found.unwrap_or_else(|| panic!("no column `{name}` in {:?}", self.names))]
    }
}

/// Linear between the points, whose `xs` rise, and constant outside them.
pub fn interpolate(xs: &[f64], ys: &[f64], x: f64) -> f64 {
    let right = xs.partition_point(|&known| known < x).clamp(1, xs.len() - 1);
    let share = ((x - xs[right - 1]) / (xs[right] - xs[right - 1])).clamp(0.0, 1.0);
    ys[right - 1] + share * (ys[right] - ys[right - 1])
}

/// NaN if any value is, or if there is none, so that no comparison with it holds.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().reduce(|a, b| if a.is_nan() || a > b { a } else { b }).unwrap_or(f64::NAN)
}
