//! One set of checks for all laws.

use nalgebra::{Matrix3, Rotation3};
use pulp::Scalar;

use super::point::Point;
use super::*;
use crate::simd::tensor::{M3, PAIRS, V3};
use crate::simd::{Dual, Real, Vec3};

fn laws() -> Vec<Law> {
    let heating = Some(Heating::new(0.01, 0.0, 100.0));
    vec![
        Law::Elastic,
        Law::NeoHookean,
        Law::J2(Hardening::Linear { yield_stress: 5.0, slope: 20.0 }),
        Law::J2(Hardening::Table(vec![[0.0, 5.0], [0.01, 8.0], [0.5, 12.0]])),
        Law::JohnsonCook(JohnsonCook {
            rate_coefficient: 0.03,
            reference_rate: 1e-3,
            heating,
            ..JohnsonCook::new(5.0, 9.0, 0.3)
        }),
    ]
}

fn solid(law: &Law, confinement: Confinement) -> Solid {
    Solid::new(&Material::new(law.clone(), 1e3, 0.3, 1.0), true, confinement)
}

fn rows<R: Real>(matrix: Matrix3<f64>) -> M3<R> {
    [0, 1, 2].map(|i| V3([0, 1, 2].map(|j| R::of(matrix[(i, j)]))))
}

/// Applies the deformation gradient `step` to the present shape.
fn deform(solid: &Solid, point: &mut Point<f64>, step: Matrix3<f64>) {
    let on_end = Matrix3::identity() - step.try_inverse().unwrap();
    solid.update::<f64, 3>(point, &solid.midpoint::<f64, 3>(&rows(on_end)), 1.0);
}

fn strained(solid: &Solid) -> Point<f64> {
    let mut point = solid.load::<f64, 3>(&[0.0; 8]);
    deform(solid, &mut point, Matrix3::new(1.03, 0.05, 0.0, -0.01, 0.98, 0.02, 0.04, 0.0, 1.01));
    point
}

fn tensor(point: &Point<f64>) -> Matrix3<f64> {
    Matrix3::from_fn(|i, j| {
        point.stress[PAIRS.iter().position(|&pair| pair == (i.min(j), i.max(j))).unwrap()]
    })
}

#[test]
fn a_rotation_only_turns_the_stress() {
    // Johnson and Cook's stress relaxes when the straining stops; it turns by the same code as J2's.
    for law in laws().into_iter().filter(|law| !matches!(law, Law::JohnsonCook(_))) {
        let (solid, turn) = (
            solid(&law, Confinement::Full),
            Rotation3::from_scaled_axis(Vec3::new(1.0, -2.0, 0.7)).into_inner(),
        );
        let mut point = strained(&solid);
        let wanted = turn * tensor(&point) * turn.transpose();
        deform(&solid, &mut point, turn);
        assert!((tensor(&point) - wanted).norm() < 1e-10, "{law:?}");
    }
}

#[test]
fn the_neo_hookean_stress_is_that_of_its_energy_on_any_path() {
    let solid = solid(&Law::NeoHookean, Confinement::Full);
    let steps = [
        Matrix3::new(1.4, 0.3, 0.0, 0.1, 0.8, -0.2, 0.0, 0.3, 1.1),
        Matrix3::new(0.7, -0.4, 0.2, 0.5, 1.0, 0.0, 0.0, 0.1, 0.9),
    ];
    let mut point = solid.load::<f64, 3>(&[0.0; 8]);
    steps.iter().for_each(|&step| deform(&solid, &mut point, step));
    let (f, identity) = (steps[1] * steps[0], Matrix3::identity());
    let wanted = (solid.shear * (f * f.transpose() - identity)
        + solid.lame * f.determinant().ln() * identity)
        / f.determinant();
    assert!((tensor(&point) - wanted).norm() < 1e-10);
}

#[test]
fn tangents_match_finite_differences() {
    fn check<const D: usize>(solid: &Solid, start: &[f64], gradient: Matrix3<f64>) {
        for (i, j) in (0..D)
            .flat_map(|i| (0..D).map(move |j| (i, j)))
            .filter(|&pair| solid.confinement != Confinement::Bar || pair == (0, 0))
        {
            let stress = |shift: f64| {
                let (mut point, mut gradient) = (solid.load::<f64, D>(start), gradient);
                gradient[(i, j)] += shift;
                solid.update::<f64, D>(&mut point, &rows(gradient), 1.0);
                point.stress
            };
            let mut seeded = rows::<Dual<Scalar>>(gradient);
            seeded[i][j].slopes.values_mut()[0] = 1.0;
            let mut point =
                solid.load::<_, D>(&start.iter().map(|&value| Dual::of(value)).collect::<Vec<_>>());
            solid.update::<_, D>(&mut point, &seeded, 1.0);
            for (k, entry) in point.stress.iter().enumerate() {
                let difference = (stress(1e-5)[k] - stress(-1e-5)[k]) / 2e-5;
                assert!(
                    (entry.slopes.values()[0] - difference).abs() < 2e-2,
                    "{solid:?} {i} {j} {k}: {entry:?} {difference}"
                );
            }
        }
    }
    for law in laws() {
        let (full, mut state) = (solid(&law, Confinement::Full), [0.0; 8]);
        full.store::<f64, 3>(&strained(&full), &mut state);
        check::<3>(&full, &state, Matrix3::new(0.02, 0.05, -0.01, 0.0, -0.03, 0.02, 0.03, -0.04, 0.01));
        check::<2>(
            &solid(&law, Confinement::Sheet),
            &[0.0; 8],
            Matrix3::new(0.04, 0.03, 0.0, -0.01, -0.01, 0.0, 0.0, 0.0, 0.0),
        );
        check::<2>(
            &solid(&law, Confinement::Bar),
            &[0.0; 8],
            Matrix3::from_diagonal(&Vec3::new(0.04, 0.0, 0.0)),
        );
    }
}

#[test]
fn a_flowing_sheet_is_free_of_stress_across_it_and_keeps_its_volume() {
    let solid = solid(&Law::J2(Hardening::Linear { yield_stress: 0.01, slope: 0.0 }), Confinement::Sheet);
    let mut point = solid.load::<f64, 2>(&[0.0; 8]);
    for _ in 0..100 {
        solid.update::<f64, 2>(&mut point, &rows(Matrix3::from_diagonal(&Vec3::new(0.003, 0.002, 0.0))), 1.0);
    }
    assert!(point.stress[2].abs() < 1e-12 && ((1.0 + point.thickening).ln() + 0.5).abs() < 1e-4, "{point:?}");
}
