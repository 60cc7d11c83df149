//! The split-Hopkinson bar: the specimen's law, recovered from the strain gauges alone.

use crate::run::{Run, expect, times};
use crate::support::comparison::wave_speed;
use crate::support::history::largest;

const SAMPLING: f64 = 2e-7;
const SPECIMEN_LENGTH: f64 = 5e-3;
const BAR_OVER_SPECIMEN_AREA: f64 = 4.0;

/// Plastic strain and true stress, positive in compression, while the 99 microsecond pulse loads the specimen.
fn recovered_curve(run: &Run, displacement: &str) -> Vec<[f64; 2]> {
    // A gauge's compression when a wave has run `path` beyond the specimen, 0.8 m from the blow.
    let gauge = |name: &str, path: f64, time: f64| {
        let time = time + (0.8 + path) / wave_speed();
        let [a, b] = ["a", "b"].map(|end| run.at(&format!("{name}_{end}.{displacement}"), time));
        (a - b) / 0.01
    };
    let mut shortening = 0.0;
    let point = |time| {
        let [incident, reflected] = [-0.4, 0.4].map(|path| gauge("incident", path, time));
        let transmitted = gauge("transmitted", 0.2, time);
        shortening += wave_speed() * (incident - reflected - transmitted) * SAMPLING / SPECIMEN_LENGTH;
        // The specimen keeps its volume.
        let stress = 2e11 * transmitted * BAR_OVER_SPECIMEN_AREA * (1.0 - shortening);
        [-f64::ln(1.0 - shortening) - stress / 117e9, stress]
    };
    times(SAMPLING, 92e-6).into_iter().map(point).collect()
}

fn recovers_the_law(
    name: &str,
    displacement: &str,
    from_strain: f64,
    [stress_error, energy_error]: [f64; 2],
) {
    let run = Run::new(name, "");
    let curve = recovered_curve(&run, displacement);
    expect("last plastic strain", curve[curve.len() - 1][0], 0.15..=0.2);
    let errors = curve.iter().filter(|point| point[0] > from_strain);
    let errors = errors.map(|[strain, stress]| (stress / (300e6 + 600e6 * strain) - 1.0).abs());
    expect("largest stress error", largest(errors), ..=stress_error);
    run.is_balanced(energy_error);
}

#[test]
fn the_gauges_give_back_the_law_in_1d() {
    recovers_the_law("hopkinson_1d", "ux", 0.01, [0.02, 2e-4]);
}

#[test]
fn the_gauges_give_back_the_law_on_round_bars() {
    recovers_the_law("hopkinson_axisymmetric", "uy", 0.04, [0.03, 1e-4]);
}
