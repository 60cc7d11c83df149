//! The penalty law p = k d^m + c d^n d' on the overlap d and its rate, never tensile (Belytschko, X.4.43a;
//! Ben Dhia and Zammali, Remark 2).

use crate::contact::{Constraint, ContactOptions, Contacts, Method};
use crate::simd::Node;
use crate::team::Routes;

/// The law at one overlap, in forces.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Spring {
    pub force: f64,
    /// The slope of `force` in the overlap.
    pub stiffness: f64,
    /// Force per closing speed, and its slope in the overlap.
    pub damping: f64,
    pub damping_slope: f64,
}

impl Spring {
    /// `overlap` is not negative.
    #[inline]
    pub(super) fn new(options: &ContactOptions, constraint: &Constraint, overlap: f64) -> Self {
        let mut secant = options.modulus(constraint) * constraint.area();
        if options.exponent != 1.0 {
            // The automatic stiffness is reached at an overlap of a hundredth of a face.
            let unit = if options.stiffness.is_some() { 1.0 } else { 0.01 * constraint.size };
            secant *= (overlap / unit).powf(options.exponent - 1.0);
        }
        let (mut damping, mut damping_slope) = (options.damping * constraint.area(), 0.0);
        if options.damping_exponent != 0.0 {
            damping *= overlap.powf(options.damping_exponent);
            damping_slope = if overlap > 0.0 { options.damping_exponent * damping / overlap } else { 0.0 };
        }
        Self { force: secant * overlap, stiffness: options.exponent * secant, damping, damping_slope }
    }
}

impl Contacts {
    /// Gershgorin's bound of the squared frequency of the nodes on the penalty springs alone. `sums` is
    /// scratch, and all zeros before and after. A spring that has slack left does not count.
    pub(crate) fn penalty_frequency(&self, mobility: &[Node], sums: &mut Vec<f64>, routes: &Routes) -> f64 {
        sums.resize(mobility.len(), 0.0);
        let springs = || {
            self.constraints().filter(|constraint| {
                self.options(constraint).method == Method::Penalty
                    && (constraint.slack == 0.0 || constraint.overlap() > 0.0)
            })
        };
        for constraint in springs() {
            let squares = Node::from(constraint.normal.component_mul(&constraint.normal));
            let mobile = constraint
                .weights
                .iter()
                .map(|&(node, weight)| weight.abs() * mobility[node as usize].dot(squares));
            let stiffness =
                Spring::new(self.options(constraint), constraint, constraint.overlap().max(0.0)).stiffness;
            let response = stiffness * mobile.sum::<f64>();
            for &(node, weight) in
                constraint.weights.iter().filter(|(node, _)| mobility[*node as usize].dot(squares) > 0.0)
            {
                sums[node as usize] += response * weight.abs();
            }
        }
        routes.collect(&self.team, sums, |a, b| a + b);
        let nodes = springs().flat_map(|constraint| &constraint.weights).map(|weight| weight.0 as usize);
        let own = nodes.chain(routes.items()).map(|node| std::mem::take(&mut sums[node])).fold(0.0, f64::max);
        self.team.largest([own])[0]
    }
}
