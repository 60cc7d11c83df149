//! From the solve, output and contact tables to the choices of scheme and method.

use super::keys::{Reader, TableReader};
use super::schema::{ContactTable, JobFile};
use crate::contact::ContactOptions;
use crate::solve::applicability::{why_unused_contact_option, why_unused_setting};
use crate::solve::{Scheme, Settings};

/// Reads the solve and output tables. A key that the scheme does not use is warned of.
pub(super) fn settings(reader: &mut Reader, job: &mut JobFile) -> Settings {
    let (mut keys, table) = (reader.table(&["solve"]), &mut job.solve);
    let scheme = keys.or("scheme", &mut table.scheme, Scheme::default());
    let is_explicit = scheme == Scheme::CentralDifference;
    let end_time = match scheme {
        Scheme::Static => keys.or("end_time", &mut table.end_time, 1.0),
        _ => keys.required("end_time", &table.end_time),
    };
    // Keys that a scheme cannot honour go on as they are, to be refused with the reason.
    let mut settings = Settings {
        time_step: table.time_step,
        steps: table.steps,
        max_steps: table.max_steps,
        mass_scaling: table.mass_scaling,
        multirate: *table.multirate.get_or_insert(false),
        bulk_viscosity: table.bulk_viscosity,
        ..Settings::new(scheme, end_time)
    };

    // Reads a key that has a default, or warns of it if the scheme does not use it.
    macro_rules! read {
    ($($key:ident),*) => {$(
        keys.unless(why_unused_setting(stringify!($key), &settings));
        settings.$key = keys.or(stringify!($key), &mut table.$key, settings.$key);
    )*};
}
    read!(courant, beta, gamma);
    keys.unless(why_unused_setting("theta", &settings));
    settings.theta = match settings.resolved_theta() {
        Some(default) => Some(keys.or("theta", &mut table.theta, default)),
        None => keys.optional("theta", &table.theta),
    };
    read!(impact_update, mass);

    let mut keys = reader.table(&["output"]);
    settings.frames = keys.or("frames", &mut job.output.frames, settings.frames);
    settings.history_every = job.output.history_every;

    let is_used = |name: &str| job.body.0.iter().any(|(_, body)| body.material.as_deref() == Some(name));
    let mut laws = job.material.0.iter().filter(|(name, _)| is_used(name)).filter_map(|(_, table)| table.law);
    let has_plastic_law = laws.any(|law| law.declaration().is_plastic());
    settings.bulk_viscosity = Some(*job.solve.bulk_viscosity.get_or_insert(is_explicit && has_plastic_law));
    settings
}

/// Reads a contact table. A key that the method or the friction law does not use is warned of.
pub(super) fn contact_options(
    mut keys: TableReader,
    table: &mut ContactTable,
    scheme: Scheme,
) -> ContactOptions {
    let mut options = ContactOptions::default();
    // Reads keys in turn, since whether one is used depends on those before it. `or` is for a key with a default.
    macro_rules! read {
    (or $($key:ident),*) => {$(
        keys.unless(why_unused_contact_option(stringify!($key), &options, scheme));
        options.$key = keys.or(stringify!($key), &mut table.$key, options.$key);
    )*};
    (optional $key:ident) => {
        keys.unless(why_unused_contact_option(stringify!($key), &options, scheme));
        options.$key = keys.optional(stringify!($key), &table.$key);
    };
}
    read!(or method, discretization, initial_overlap, friction, friction_law);
    read!(optional tangent_stiffness);
    read!(or friction_hardening);
    read!(optional stiffness);
    read!(or stiffness_scale, exponent, damping, damping_exponent, stabilization, augmentations);
    read!(optional mass_ratio);
    read!(or predictor_corrector);
    options
}
