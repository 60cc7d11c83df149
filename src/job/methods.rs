//! From the solve, output and contact tables to the choices of scheme and method.

use super::keys::{Reader, TableReader};
use super::schema::{ContactTable, JobFile};
use crate::contact::{ContactOptions, FrictionLaw, Method};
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

    let is_automatic = table.time_step.is_none() && table.steps.is_none();
    keys.only_if(
        is_explicit && (is_automatic || table.mass_scaling.is_some()),
        "for the automatic step of `central_difference`",
    );
    settings.courant = keys.or("courant", &mut table.courant, settings.courant);

    keys.only_if(scheme == Scheme::Newmark, "by the scheme `newmark`");
    settings.beta = keys.or("beta", &mut table.beta, settings.beta);
    settings.gamma = keys.or("gamma", &mut table.gamma, settings.gamma);

    keys.only_if(is_velocity_based(scheme), "by the schemes `theta` and `moreau_jean`");
    settings.theta = match scheme {
        Scheme::Theta => Some(keys.or("theta", &mut table.theta, 1.0)),
        Scheme::MoreauJean => Some(keys.or("theta", &mut table.theta, 0.5)),
        _ => keys.optional("theta", &table.theta),
    };

    let has_update = matches!(scheme, Scheme::Newmark | Scheme::ChaudharyBathe | Scheme::Bathe);
    keys.only_if(has_update, "by the schemes `newmark`, `chaudhary_bathe` and `bathe`");
    settings.impact_update = keys.or("impact_update", &mut table.impact_update, settings.impact_update);

    keys.only_if(scheme != Scheme::Static, "by dynamic schemes");
    settings.mass = keys.or("mass", &mut table.mass, settings.mass);

    let mut keys = reader.table(&["output"]);
    settings.frames = keys.or("frames", &mut job.output.frames, settings.frames);
    settings.history_every = job.output.history_every;

    let is_used = |name: &str| job.body.0.iter().any(|(_, body)| body.material.as_deref() == Some(name));
    let mut laws = job.material.0.iter().filter(|(name, _)| is_used(name)).filter_map(|(_, table)| table.law);
    let has_plastic_law = laws.any(|law| law.declaration().is_plastic());
    settings.bulk_viscosity = Some(*job.solve.bulk_viscosity.get_or_insert(is_explicit && has_plastic_law));
    settings
}

fn is_velocity_based(scheme: Scheme) -> bool {
    matches!(scheme, Scheme::Theta | Scheme::MoreauJean)
}

/// Reads a contact table. A key that the method or the friction law does not use is warned of.
pub(super) fn contact_options(
    mut keys: TableReader,
    table: &mut ContactTable,
    scheme: Scheme,
) -> ContactOptions {
    let mut options = ContactOptions::default();
    let method = keys.or("method", &mut table.method, options.method);
    options.method = method;
    options.discretization = keys.or("discretization", &mut table.discretization, options.discretization);
    options.initial_overlap = keys.or("initial_overlap", &mut table.initial_overlap, options.initial_overlap);
    options.friction = keys.or("friction", &mut table.friction, options.friction);
    options.friction_law = keys.or("friction_law", &mut table.friction_law, options.friction_law);

    let is_elastoplastic = options.friction_law == FrictionLaw::Elastoplastic;
    keys.only_if(is_elastoplastic, "by the `friction_law` `elastoplastic`");
    options.tangent_stiffness = keys.optional("tangent_stiffness", &table.tangent_stiffness);
    options.friction_hardening =
        keys.or("friction_hardening", &mut table.friction_hardening, options.friction_hardening);
    if is_elastoplastic && options.friction == 0.0 && options.friction_hardening == 0.0 {
        keys.warn("friction_law", "has no effect while `friction` is 0");
    }

    let sets_tangent_stiffness = is_elastoplastic && options.tangent_stiffness.is_none();
    keys.only_if(method != Method::Lagrange || sets_tangent_stiffness, "by methods other than `lagrange`");
    options.stiffness = keys.optional("stiffness", &table.stiffness);
    if options.stiffness.is_some() {
        keys.only_if(false, "without `stiffness`");
    }
    options.stiffness_scale = keys.or("stiffness_scale", &mut table.stiffness_scale, options.stiffness_scale);

    keys.only_if(method == Method::Penalty, "by the method `penalty`");
    options.exponent = keys.or("exponent", &mut table.exponent, options.exponent);
    keys.only_if(
        method == Method::Penalty && scheme != Scheme::Static,
        "by the method `penalty`, in dynamic schemes",
    );
    options.damping = keys.or("damping", &mut table.damping, options.damping);
    options.damping_exponent =
        keys.or("damping_exponent", &mut table.damping_exponent, options.damping_exponent);

    let has_multipliers = matches!(method, Method::Lagrange | Method::AugmentedLagrangian);
    keys.only_if(
        method == Method::StabilizedLagrangian || (has_multipliers && is_velocity_based(scheme)),
        "by `stabilized_lagrangian`, and by the multipliers of `theta` and `moreau_jean`",
    );
    options.stabilization = keys.or("stabilization", &mut table.stabilization, options.stabilization);

    keys.only_if(
        method == Method::AugmentedLagrangian && scheme == Scheme::CentralDifference,
        "by `augmented_lagrangian` under `central_difference`",
    );
    options.augmentations = keys.or("augmentations", &mut table.augmentations, options.augmentations);

    keys.only_if(
        matches!(method, Method::Bipenalty | Method::LocalizedBipenalty),
        "by the bipenalty methods",
    );
    options.mass_ratio = keys.optional("mass_ratio", &table.mass_ratio);
    options.predictor_corrector =
        keys.or("predictor_corrector", &mut table.predictor_corrector, options.predictor_corrector);
    options
}
