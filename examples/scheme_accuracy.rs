//! Plots how each time scheme distorts one free vibration, measured by running the solver: the spectral
//! radius, the period elongation, the amplitude decay and the error of the speed at first contact (Noh,
//! "An Evaluation of Time Integration Schemes in the Solution of Contact Problems", chapters 2 and 3).
//!
//! `cargo run --release --example scheme_accuracy [FILE]` writes `FILE`, by default `scheme_accuracy.svg`,
//! and prints the figures at ten steps a period.

use std::error::Error;
use std::fmt::{self, Write};

use impinge::{Accuracy, Scheme, Settings};

const PANEL: [f64; 2] = [440.0, 310.0];
/// The corner and the size of the axes within a panel.
const CORNER: [f64; 2] = [60.0, 35.0];
const AXES: [f64; 2] = [355.0, 225.0];
const LEGEND: f64 = 60.0;

struct Curve {
    name: &'static str,
    colour: &'static str,
    settings: Settings,
}

struct Plot {
    title: &'static str,
    /// The longest step, in periods.
    reach: f64,
    range: [f64; 2],
    value: fn(&Accuracy) -> f64,
}

const PLOTS: [Plot; 4] = [
    Plot { title: "Spectral radius", reach: 2.0, range: [0.0, 1.25], value: |of| of.spectral_radius },
    Plot {
        title: "Period elongation, %",
        reach: 0.2,
        range: [-10.0, 40.0],
        value: |of| 100.0 * of.period_elongation,
    },
    Plot {
        title: "Amplitude decay in a period, %",
        reach: 0.2,
        range: [-25.0, 100.0],
        value: |of| 100.0 * of.amplitude_decay,
    },
    Plot {
        title: "Error of the speed at first contact, %",
        reach: 0.2,
        range: [-80.0, 20.0],
        value: |of| 100.0 * of.contact_speed_error(0),
    },
];

fn curves() -> [Curve; 6] {
    let curve = |name, colour, scheme| Curve { name, colour, settings: Settings::new(scheme, 1.0) };
    let mut damped = curve("newmark, beta 0.3025, gamma 0.6", "#56b4e9", Scheme::Newmark);
    (damped.settings.beta, damped.settings.gamma) = (0.3025, 0.6);
    [
        curve("central_difference", "#000000", Scheme::CentralDifference),
        // Without contact, `moreau_jean` at theta = 0.5 is the trapezoidal rule too.
        curve("newmark and moreau_jean", "#0072b2", Scheme::Newmark),
        damped,
        curve("chaudhary_bathe", "#009e73", Scheme::ChaudharyBathe),
        curve("bathe", "#d55e00", Scheme::Bathe),
        curve("theta", "#cc79a7", Scheme::Theta),
    ]
}

fn main() -> Result<(), Box<dyn Error>> {
    let curves = curves();
    println!("| Scheme | {} |\n|---|---|---|---|---|", PLOTS.map(|plot| plot.title).join(" | "));
    for curve in &curves {
        let accuracy = Accuracy::of(&curve.settings, 0.1).ok_or("the scheme refused the step")?;
        // Adding zero turns a rounded -0 into 0.
        let figures = PLOTS.map(|plot| format!("{:.3}", (1e3 * (plot.value)(&accuracy)).round() / 1e3 + 0.0));
        println!("| {} | {} |", curve.name, figures.join(" | "));
    }
    let path = std::env::args_os().nth(1).unwrap_or_else(|| "scheme_accuracy.svg".into());
    std::fs::write(&path, figure(&curves)?)?;
    eprintln!("Wrote {}", path.display());
    Ok(())
}

fn figure(curves: &[Curve]) -> Result<String, fmt::Error> {
    let (mut svg, width, height) = (String::new(), 2.0 * PANEL[0], 2.0 * PANEL[1] + LEGEND);
    writeln!(svg, r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}">"#)?;
    writeln!(svg, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
    writeln!(svg, r#"<g font-family="sans-serif" font-size="13">"#)?;
    for (index, Curve { name, colour, .. }) in (0..).zip(curves) {
        let (x, y) = (CORNER[0] + 260.0 * f64::from(index % 3), 22.0 + 22.0 * f64::from(index / 3));
        writeln!(svg, r#"<path d="M{x} {y} h24" stroke="{colour}" stroke-width="3"/>"#)?;
        writeln!(svg, r#"<text x="{x}" y="{y}" dx="30" dy="4">{name}</text>"#)?;
    }
    for (index, plot) in (0..).zip(&PLOTS) {
        let x = PANEL[0] * f64::from(index % 2) + CORNER[0];
        let y = PANEL[1] * f64::from(index / 2) + CORNER[1] + LEGEND;
        writeln!(svg, r#"<g transform="translate({x} {y})">"#)?;
        axes(&mut svg, plot)?;
        for curve in curves {
            line(&mut svg, plot, curve)?;
        }
        writeln!(svg, "</g>")?;
    }
    writeln!(svg, "</g></svg>")?;
    Ok(svg)
}

fn axes(svg: &mut String, plot: &Plot) -> fmt::Result {
    let ([width, height], [low, high]) = (AXES, plot.range);
    writeln!(svg, r#"<text y="-12" font-weight="bold">{}</text>"#, plot.title)?;
    for tick in (0..=5).map(f64::from) {
        let (x, y) = (width * tick / 5.0, height - height * tick / 5.0);
        let (step, value) = (plot.reach * tick / 5.0, low + (high - low) * tick / 5.0);
        writeln!(svg, r#"<path d="M{x} 0 V{height} M0 {y} H{width}" stroke="gainsboro"/>"#)?;
        writeln!(svg, r#"<text x="{x}" y="{height}" dy="18" text-anchor="middle">{step:.2}</text>"#)?;
        writeln!(svg, r#"<text x="-8" y="{y}" dy="4" text-anchor="end">{value}</text>"#)?;
    }
    writeln!(
        svg,
        r#"<text x="{}" y="{height}" dy="38" text-anchor="middle">step / period</text>"#,
        width / 2.0
    )
}

/// The line ends where the scheme refuses the step or the value leaves the axes.
fn line(svg: &mut String, plot: &Plot, curve: &Curve) -> fmt::Result {
    write!(svg, r#"<polyline fill="none" stroke="{}" stroke-width="2" points=""#, curve.colour)?;
    for along in (1..=100).map(|point| f64::from(point) / 100.0) {
        let Some(accuracy) = Accuracy::of(&curve.settings, along * plot.reach) else { break };
        let up = ((plot.value)(&accuracy) - plot.range[0]) / (plot.range[1] - plot.range[0]);
        if !(0.0..=1.0).contains(&up) {
            break;
        }
        write!(svg, "{:.1},{:.1} ", AXES[0] * along, AXES[1] * (1.0 - up))?;
    }
    writeln!(svg, r#""/>"#)
}
