//! `impinge check`: what is known of a job before its first step.

use super::arguments::JobArguments;
use super::failure::Failure;
use super::terminal::{self, number};
use crate::job::PreparedJob;
use crate::model::Measure;
use crate::output::Output;
use crate::solve::estimate::{CostEstimate, rough_bytes, rough_duration};
use crate::solve::results::{InitialGap, Overview};
use crate::solve::{Scheme, Settings, Stage};

pub(super) fn check(arguments: &JobArguments) -> Result<(), Failure> {
    let job = arguments.read()?;
    let prepared = job.prepare(1)?;
    let cost = job.check_cost(
        &prepared.simulation,
        &Output::new(arguments.default_folder()).or(prepared.output.clone()),
    )?;
    let (overview, warnings) =
        (prepared.simulation.overview(), [prepared.simulation.warnings(), &cost.warnings].concat());
    let stepping =
        if prepared.simulation.stage().is_some() { stages(&prepared) } else { stepping(&prepared) };
    let sections = [
        heading(&prepared),
        bodies(overview),
        gaps(overview),
        ties(overview),
        stepping,
        costs(&cost.estimate),
    ];
    let sections: Vec<_> = sections.into_iter().filter(|section| !section.is_empty()).collect();
    terminal::print(&sections.join("\n"))?;
    warnings.iter().for_each(|warning| terminal::warning(warning));
    terminal::print(match warnings[..] {
        [] => "\nThe job is ready to run.\n",
        _ => "\nThe job can run, but read the warnings.\n",
    })
}

/// The title and the size of the model.
pub(super) fn heading(prepared: &PreparedJob) -> String {
    let Overview { nodes, elements, .. } = prepared.simulation.overview();
    let size = format!("{elements} element{}, {nodes} nodes\n", if *elements == 1 { "" } else { "s" });
    if prepared.title.is_empty() { size } else { format!("{}: {size}", prepared.title) }
}

fn bodies(overview: &Overview) -> String {
    let unit =
        |measure| overview.units.map_or(String::new(), |units| format!(" ({})", units.symbol(measure)));
    let [mass, step] =
        [format!("mass{}", unit(Measure::Mass)), format!("stable step{}", unit(Measure::Time))];
    let mut rows = vec![["body".into(), "elements".into(), mass, step]];
    for body in &overview.bodies {
        let mass = match body.added_mass {
            0.0 => number(body.mass),
            added => format!("{} + {} from scaling", number(body.mass), number(added)),
        };
        let [mass, step] =
            [mass, number(body.stable_step)].map(|shown| if body.is_massless { "-".into() } else { shown });
        rows.push([
            body.name.clone(),
            body.elements.to_string(),
            mass,
            if body.is_rigid { "rigid".into() } else { step },
        ]);
    }
    terminal::table(&rows)
}

fn gaps(overview: &Overview) -> String {
    let mut rows = vec![["contact", "at the start"].map(String::from)];
    for InitialGap { contact, nearest } in &overview.gaps {
        let state = match nearest {
            None => "apart by more than about an element".to_owned(),
            Some((0.0, place)) => format!("touching at {}", terminal::point(place)),
            Some((gap, place)) => {
                let kind = if *gap < 0.0 { "overlap" } else { "gap" };
                format!("{kind} of {} at {}", number(gap.abs()), terminal::point(place))
            }
        };
        rows.push([contact.clone(), state]);
    }
    if overview.gaps.is_empty() { String::new() } else { terminal::table(&rows) }
}

fn ties(overview: &Overview) -> String {
    let mut rows = vec![["tie", "tied nodes", "area", "widest gap"].map(String::from)];
    rows.extend(
        overview
            .ties
            .iter()
            .map(|tie| [tie.name.clone(), tie.points.to_string(), number(tie.area), number(tie.widest_gap)]),
    );
    if overview.ties.is_empty() { String::new() } else { terminal::table(&rows) }
}

fn costs(estimate: &CostEstimate) -> String {
    let threads = match rayon::current_num_threads() {
        1 => "1 thread".to_owned(),
        count => format!("{count} threads"),
    };
    let mut rows = vec![
        ["estimate".into(), String::new()],
        ["wall time".into(), format!("about {} on {threads}", rough_duration(estimate.seconds))],
        ["memory".into(), format!("about {}", rough_bytes(estimate.memory.likely))],
        [
            "disk".into(),
            format!("about {}, with {} frames", rough_bytes(estimate.disk().likely), estimate.frames),
        ],
    ];
    if estimate.factor_bytes > 0.0 {
        rows[2][1] +=
            &format!(", of which {} for the factors of the stiffness", rough_bytes(estimate.factor_bytes));
    }
    terminal::table(&rows)
}

/// The steps of each stage, as they would be in the undeformed model.
fn stages(prepared: &PreparedJob) -> String {
    let mut rows = vec![["stage", "scheme", "duration", "time step", "steps"].map(String::from)];
    let mut critical = None;
    for (Stage { name, settings }, outlook) in prepared.simulation.stages() {
        let (duration, step) = (number(settings.end_time), number(outlook.time_step));
        rows.push([
            name.clone(),
            settings.scheme.name(),
            duration,
            step,
            step_count(settings, outlook.steps),
        ]);
        critical = critical.or(outlook.critical_element.as_ref());
    }
    let critical = critical.map(|critical| ["explicit step set by".into(), terminal::element(critical)]);
    terminal::table(&rows) + &critical.map_or(String::new(), |row| format!("\n{}", terminal::table(&[row])))
}

fn step_count(settings: &Settings, steps: u64) -> String {
    let is_automatic = settings.time_step.is_none() && settings.steps.is_none();
    if is_automatic { format!("{steps} if the step stays") } else { steps.to_string() }
}

fn stepping(prepared: &PreparedJob) -> String {
    let (overview, settings) = (prepared.simulation.overview(), prepared.simulation.settings());
    let limit = if settings.scheme == Scheme::CentralDifference { "" } else { " (binds only explicit runs)" };
    let mut rows = Vec::new();
    if !overview.bodies.iter().any(|body| body.is_massless)
        && overview.bodies.iter().any(|body| !body.is_rigid)
    {
        rows.push(["stable step".into(), number(overview.stable_step) + limit]);
    }
    rows.extend(
        prepared.simulation.critical_element().map(|critical| ["set by".into(), terminal::element(critical)]),
    );
    rows.extend([
        ["time step".into(), number(overview.time_step)],
        ["end time".into(), number(settings.end_time)],
        ["steps".into(), step_count(settings, overview.steps)],
    ]);
    terminal::table(&rows)
}
