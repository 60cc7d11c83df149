//! The penalty law p = k d^m + c d^n d' on the overlap d and its rate, never tensile (Belytschko, X.4.43a;
//! Ben Dhia and Zammali, Remark 2).

use crate::comm::GhostRoutes;
use crate::contact::pack::Pack;
use crate::contact::{Constraint, ContactOptions, Contacts, Method, pack};
use crate::simd::{F64x8, PaddedVec3, Real, Vec3};

/// The law at one overlap, in forces.
#[derive(Clone, Copy, Debug)]
pub(super) struct Spring<R> {
    pub force: R,
    /// The slope of `force` in the overlap.
    pub stiffness: R,
    /// Force per closing speed, and its slope in the overlap.
    pub damping: R,
    pub damping_slope: R,
}

impl<R: Real> Spring<R> {
    /// `overlap` is not negative.
    #[inline(always)]
    pub(super) fn new(options: &ContactOptions, modulus: R, area: R, size: R, overlap: R) -> Self {
        let mut secant = modulus * area;
        if options.exponent != 1.0 {
            // The automatic stiffness is reached at an overlap of a hundredth of a face.
            let unit = if options.stiffness.is_some() { R::of(1.0) } else { size.times(0.01) };
            secant = secant * power(overlap / unit, options.exponent - 1.0);
        }
        let (mut damping, mut damping_slope) = (area.times(options.damping), R::of(0.0));
        if options.damping_exponent != 0.0 {
            damping = damping * power(overlap, options.damping_exponent);
            damping_slope =
                overlap.if_positive(damping.times(options.damping_exponent) / overlap, damping_slope);
        }
        Self { force: secant * overlap, stiffness: secant.times(options.exponent), damping, damping_slope }
    }
}

impl Spring<f64> {
    pub(super) fn of(options: &ContactOptions, constraint: &Constraint, overlap: f64) -> Self {
        Self::new(
            options,
            options.modulus(constraint.compliance),
            constraint.area(),
            constraint.size,
            overlap,
        )
    }
}

/// Without its derivative.
#[inline(always)]
fn power<R: Real>(base: R, exponent: f64) -> R {
    base.map([base; 2], |base, _| (base.powf(exponent), 0.0))
}

/// Adds a spring's part of each of its nodes' row of M^-1 K, in absolute values.
#[inline(always)]
fn add_row(
    stiffness: f64,
    normal: Vec3,
    weights: impl Iterator<Item = (u32, f64)> + Clone,
    inverse_mass: &[PaddedVec3],
    sums: &mut [f64],
) {
    let squares = PaddedVec3::from(normal.component_mul(&normal));
    let along = |node: u32| inverse_mass[node as usize].dot(squares);
    let response = stiffness * weights.clone().map(|(node, weight)| weight.abs() * along(node)).sum::<f64>();
    for (node, weight) in weights.filter(|&(node, _)| along(node) > 0.0) {
        sums[node as usize] += response * weight.abs();
    }
}

impl Contacts {
    /// Gershgorin's bound of the squared frequency of the nodes on the penalty springs alone. `sums` is
    /// scratch, and all zeros before and after. A spring that has slack left does not count.
    pub(crate) fn penalty_frequency(
        &self,
        inverse_mass: &[PaddedVec3],
        sums: &mut Vec<f64>,
        routes: &GhostRoutes,
    ) -> f64 {
        sums.resize(inverse_mass.len(), 0.0);
        for block in &self.detection_state.blocks {
            let options = &self.interfaces[block.interface as usize].options;
            if options.method != Method::Penalty {
                continue;
            }
            let stiffness = |compliance, area, size, slack: f64, overlap: f64| {
                let spring =
                    || Spring::new(options, options.modulus(compliance), area, size, overlap.max(0.0));
                (slack == 0.0 || overlap > 0.0).then(|| spring().stiffness)
            };
            for own in &block.constraints {
                if let Some(stiffness) =
                    stiffness(own.compliance, own.area(), own.size, own.slack, own.overlap())
                {
                    add_row(stiffness, own.normal, own.weights.iter().copied(), inverse_mass, sums);
                }
            }
            for (index, pack) in block.sliders.own().iter().enumerate() {
                pack::prefetch(block.sliders.own(), index, Pack::LINES, [inverse_mass]);
                for lane in pack.lanes() {
                    let at = |line: &F64x8| line.0[lane];
                    let (compliance, slack) = (pack.compliance.each_ref().map(at), at(&pack.slack));
                    let overlap = -at(&pack.gap) - slack - at(&pack.offset);
                    if let Some(stiffness) =
                        stiffness(compliance, at(&pack.area), at(&pack.rare.size), slack, overlap)
                    {
                        add_row(
                            stiffness,
                            F64x8::vector(&pack.normal, lane),
                            pack.weights_of(lane),
                            inverse_mass,
                            sums,
                        );
                    }
                }
            }
        }
        routes.collect(&self.comm, sums, |a, b| a + b);
        let mut own = 0.0_f64;
        let mut take = |node: usize| own = own.simd_max(std::mem::take(&mut sums[node]));
        self.visit_nodes(&mut take);
        routes.items().for_each(take);
        self.comm.max([own])[0]
    }
}
