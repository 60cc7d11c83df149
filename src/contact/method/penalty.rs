//! The penalty law p = k d^m + c d^n d' on the overlap d and its rate, never tensile (Belytschko, X.4.43a;
//! Ben Dhia and Zammali, Remark 2).

use crate::contact::detection::Block;
use crate::contact::{Constraint, ContactOptions, Contacts, Method};
use crate::simd::{Node, Real};
use crate::team::Routes;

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
            damping_slope = overlap.if_positive(damping.times(options.damping_exponent) / overlap, damping_slope);
        }
        Self { force: secant * overlap, stiffness: secant.times(options.exponent), damping, damping_slope }
    }
}

impl Spring<f64> {
    pub(super) fn of(options: &ContactOptions, constraint: &Constraint, overlap: f64) -> Self {
        Self::new(options, options.modulus(constraint.compliance), constraint.area(), constraint.size, overlap)
    }
}

/// Without its derivative.
#[inline(always)]
fn power<R: Real>(base: R, exponent: f64) -> R {
    base.map([base; 2], |base, _| (base.powf(exponent), 0.0))
}

impl Contacts {
    /// Gershgorin's bound of the squared frequency of the nodes on the penalty springs alone. `sums` is
    /// scratch, and all zeros before and after. A spring that has slack left does not count.
    pub(crate) fn penalty_frequency(&self, mobility: &[Node], sums: &mut Vec<f64>, routes: &Routes) -> f64 {
        sums.resize(mobility.len(), 0.0);
        let is_penalty = |block: &&Block| self.interfaces[block.interface as usize].options.method == Method::Penalty;
        let springs = self.tracking.blocks.iter().filter(is_penalty).flat_map(Block::all_constraints);
        for constraint in springs.filter(|constraint| constraint.slack == 0.0 || constraint.overlap() > 0.0) {
            let squares = Node::from(constraint.normal.component_mul(&constraint.normal));
            let mobile = constraint
                .weights
                .iter()
                .map(|&(node, weight)| weight.abs() * mobility[node as usize].dot(squares));
            let stiffness = Spring::of(self.options(&constraint), &constraint, constraint.overlap().max(0.0)).stiffness;
            let response = stiffness * mobile.sum::<f64>();
            for &(node, weight) in
                constraint.weights.iter().filter(|(node, _)| mobility[*node as usize].dot(squares) > 0.0)
            {
                sums[node as usize] += response * weight.abs();
            }
        }
        routes.collect(&self.team, sums, |a, b| a + b);
        let mut own = 0.0_f64;
        let mut take = |node: usize| own = own.larger(std::mem::take(&mut sums[node]));
        self.visit_nodes(&mut take);
        routes.items().for_each(take);
        self.team.largest([own])[0]
    }
}
