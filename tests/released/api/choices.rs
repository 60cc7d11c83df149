//! The enums without fields: each variant with its number, and its word in a job file or a summary.

use std::fmt::Debug;

use impinge::{
    ContactStatus, Discretization, FrictionLaw, Geometry, ImpactUpdate, InitialOverlap, Integration,
    MassMatrix, Method, Scheme, Status, Strain,
};
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;

#[track_caller]
fn is_spelt<T: Debug + PartialEq + Serialize + DeserializeOwned + JsonSchema>(choice: T, word: &str) {
    assert_eq!(json!(choice), word);
    assert_eq!(serde_json::from_value::<T>(json!(word)).unwrap(), choice);
    assert!(json!(schemars::schema_for!(T)).to_string().contains(&format!("\"{word}\"")), "{word}");
}

macro_rules! choices {
    ($name:ident: $($variant:ident = $number:literal $word:literal),+) => {$(
        assert_eq!($name::$variant as u8, $number);
        is_spelt($name::$variant, $word);
    )+};
}

#[test]
fn the_choices_of_a_job_keep_their_words_and_numbers() {
    choices!(Method: Lagrange = 0 "lagrange", Penalty = 1 "penalty", AugmentedLagrangian = 2 "augmented_lagrangian",
        PerturbedLagrangian = 3 "perturbed_lagrangian", StabilizedLagrangian = 4 "stabilized_lagrangian",
        Bipenalty = 5 "bipenalty", LocalizedBipenalty = 6 "localized_bipenalty");
    choices!(Discretization: Auto = 0 "auto", NodeToSegment = 1 "node_to_segment", Mortar = 2 "mortar");
    choices!(FrictionLaw: Coulomb = 0 "coulomb", Elastoplastic = 1 "elastoplastic");
    choices!(InitialOverlap: Error = 0 "error", Offset = 1 "offset", Resolve = 2 "resolve");
    choices!(Geometry: Bar = 0 "1d", PlaneStrain = 1 "plane_strain", PlaneStress = 2 "plane_stress",
        Axisymmetric = 3 "axisymmetric", Solid = 4 "3d");
    choices!(Strain: Finite = 0 "finite", Small = 1 "small");
    choices!(Integration: Auto = 0 "auto", Reduced = 1 "reduced", Full = 2 "full");
    choices!(Scheme: CentralDifference = 0 "central_difference", Newmark = 1 "newmark",
        ChaudharyBathe = 2 "chaudhary_bathe", Bathe = 3 "bathe", Theta = 4 "theta", MoreauJean = 5 "moreau_jean",
        Static = 6 "static");
    choices!(ImpactUpdate: None = 0 "none", Conserving = 1 "conserving", Nodal = 2 "nodal");
    choices!(MassMatrix: Auto = 0 "auto", Lumped = 1 "lumped", Consistent = 2 "consistent");
}

#[test]
fn the_defaults_stay() {
    assert_eq!(Method::default(), Method::Lagrange);
    assert_eq!(Discretization::default(), Discretization::Auto);
    assert_eq!(FrictionLaw::default(), FrictionLaw::Coulomb);
    assert_eq!(InitialOverlap::default(), InitialOverlap::Error);
    assert_eq!(Strain::default(), Strain::Finite);
    assert_eq!(Integration::default(), Integration::Auto);
    assert_eq!(Scheme::default(), Scheme::CentralDifference);
    assert_eq!(ImpactUpdate::default(), ImpactUpdate::None);
    assert_eq!(MassMatrix::default(), MassMatrix::Auto);
    assert_eq!(ContactStatus::default(), ContactStatus::Open);
}

#[test]
fn a_geometry_knows_its_dimension_at_compile_time() {
    const SOLID: usize = Geometry::Solid.dimension();
    let dimension: fn(Geometry) -> usize = Geometry::dimension;
    let others = [Geometry::Bar, Geometry::PlaneStrain, Geometry::PlaneStress, Geometry::Axisymmetric];
    assert_eq!((others.map(dimension), SOLID), ([1, 2, 2, 2], 3));
}

#[test]
fn a_contact_status_has_the_number_that_frames_show() {
    assert_eq!(
        [ContactStatus::Open, ContactStatus::Stick, ContactStatus::Slip].map(|status| status as u8),
        [0, 1, 2]
    );
}

#[test]
fn the_status_of_a_run_prints_as_it_serializes() {
    for (status, number, word) in [
        (Status::Finished, 0, "finished"),
        (Status::Failed, 1, "failed"),
        (Status::Interrupted, 2, "interrupted"),
    ] {
        assert_eq!((status as u8, json!(status)), (number, json!(word)));
        assert_eq!(format!("{status:>12}"), format!("{word:>12}"));
    }
}
