//! What all element kernels share.

use super::stages::{DEPTH, Slot, each_slot};
use crate::material::{Response, Solid};
use crate::simd::tensor::{self, M3, Symmetric, V3};
use crate::simd::{Real, array};

/// Bulk viscosity: the damping ratio at an element's highest frequency, and von Neumann's coefficient.
const LINEAR_VISCOSITY: f64 = 0.06;
const QUADRATIC_VISCOSITY: f64 = 1.5;

/// An element's state starts with the inverse of the mass that its stable step counts on, and the
/// last viscous pressure. Its points follow.
pub(super) const INVERSE_MASS: usize = 0;
const VISCOUS_PRESSURE: usize = 1;
pub(super) const HEADER: usize = 2;

/// One step, as the elements see it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    /// Times the nodal rates gives the step's displacement.
    pub scale: f64,
    pub duration: f64,
    pub viscous: bool,
}

impl Step {
    /// Evaluates forces and the stable step without changing the stress.
    pub(crate) const NONE: Self = Self { scale: 0.0, duration: 0.0, viscous: false };
}

/// Work done in a step, and the state of the elements at its end.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ElementTotals<R = f64> {
    pub internal: R,
    pub hourglass: R,
    pub viscous: R,
    /// A bound of the highest squared frequency, raised to allow for viscosity.
    pub frequency: R,
}

impl<R: Real> ElementTotals<R> {
    #[inline(always)]
    pub(crate) fn merge(self, other: Self) -> Self {
        Self {
            internal: self.internal + other.internal,
            hourglass: self.hourglass + other.hourglass,
            viscous: self.viscous + other.viscous,
            frequency: self.frequency.simd_max(other.frequency),
        }
    }
}

impl ElementTotals {
    /// The stability limit 2 / omega of the central difference scheme.
    pub(crate) fn stable_step(&self) -> f64 {
        2.0 / self.frequency.sqrt()
    }
}

/// The nodes of one element in each lane. A kernel asks for `M` of them from the `first` when it needs them, which
/// keeps fewer registers in use.
pub(super) trait Nodes<R> {
    /// At the end of the step; undeformed at small strain.
    fn position<const M: usize>(&self, first: usize) -> [V3<R>; M];
    fn rate<const M: usize>(&self, first: usize) -> [V3<R>; M];
    /// The mean stress from nodal patches; simplices only.
    fn patch_stress(&self) -> R;
    /// Takes the internal forces.
    fn resist<const M: usize>(&mut self, first: usize, force: &[V3<R>; M]);
    /// A hexahedron's lower and upper face. The lower is the last one's upper if it stands on that.
    fn faces(&self) -> [&Face<R>; 2];
    fn face_mut(&mut self, side: usize) -> &mut Face<R>;
    /// The modal forces that a hexahedron hands to the next in its lane; else zero.
    fn carried(&mut self) -> &mut [V3<R>; 4];
    /// Whether, in all lanes, the element stands on the last one, and the next one stands on it.
    fn uses_columns(&self) -> [bool; 2];
}

/// The bilinear modes of a hexahedron's face.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Face<R> {
    pub position: [V3<R>; 4],
    pub rate: [V3<R>; 4],
}

impl<R: Real> Face<R> {
    #[inline(always)]
    pub(super) fn blank() -> Self {
        Self { position: [V3::zero(); 4], rate: [V3::zero(); 4] }
    }
}

/// Nodes that are held as plain values.
pub(super) struct Loose<R, const N: usize> {
    pub position: [V3<R>; N],
    pub rate: [V3<R>; N],
    pub patch_stress: R,
    pub force: [V3<R>; N],
    faces: [Face<R>; 2],
    carried: [V3<R>; 4],
}

impl<R: Real, const N: usize> Loose<R, N> {
    #[inline(always)]
    pub(super) fn new(patch_stress: R) -> Self {
        let zeros = [V3::zero(); N];
        Self {
            position: zeros,
            rate: zeros,
            patch_stress,
            force: zeros,
            faces: [Face::blank(); 2],
            carried: [V3::zero(); 4],
        }
    }
}

impl<R: Real, const N: usize> Nodes<R> for Loose<R, N> {
    #[inline(always)]
    fn position<const M: usize>(&self, first: usize) -> [V3<R>; M] {
        array!(self.position[0]; k < M => self.position[first + k])
    }

    #[inline(always)]
    fn rate<const M: usize>(&self, first: usize) -> [V3<R>; M] {
        array!(self.rate[0]; k < M => self.rate[first + k])
    }

    #[inline(always)]
    fn patch_stress(&self) -> R {
        self.patch_stress
    }

    #[inline(always)]
    fn resist<const M: usize>(&mut self, first: usize, force: &[V3<R>; M]) {
        self.force[first..first + M].copy_from_slice(force);
    }

    #[inline(always)]
    fn faces(&self) -> [&Face<R>; 2] {
        [&self.faces[0], &self.faces[1]]
    }

    #[inline(always)]
    fn face_mut(&mut self, side: usize) -> &mut Face<R> {
        &mut self.faces[side]
    }

    #[inline(always)]
    fn carried(&mut self) -> &mut [V3<R>; 4] {
        &mut self.carried
    }

    #[inline(always)]
    fn uses_columns(&self) -> [bool; 2] {
        [false; 2]
    }
}

/// Advances the stresses of elements with at most `N` nodes, and gives their internal forces.
pub(super) trait Kernel<const N: usize>: Sync {
    /// What the [stages](super::stages) leave for each other.
    type Notes<R: Real>: Notes<R>;
    const PLAN: &'static [Slot];
    /// No element's state is shorter, so one comparison stands for most checks of its indices.
    const LEAST_STATE: usize;

    #[inline(always)]
    fn node_count(&self) -> usize {
        N
    }

    /// The stage in one slot of the plan. `Err` holds a measure of the volume that is not positive in some
    /// lane; the state is then untouched.
    fn stage<R: Real, const SLOT: usize>(
        &self,
        nodes: &mut impl Nodes<R>,
        state: &mut [R],
        notes: &mut Self::Notes<R>,
        step: Step,
    ) -> Result<(), R>;

    /// All stages on one batch.
    #[inline(always)]
    fn update<R: Real>(
        &self,
        nodes: &mut impl Nodes<R>,
        state: &mut [R],
        step: Step,
    ) -> Result<ElementTotals<R>, R> {
        let mut notes = Self::Notes::<R>::blank();
        for lag in 0..DEPTH {
            each_slot!(SLOT < Self::PLAN.len() => if Self::PLAN[SLOT].1 == lag {
                self.stage::<R, SLOT>(nodes, state, &mut notes, step)?
            });
        }
        Ok(notes.totals())
    }
}

pub(super) trait Notes<R>: Copy {
    fn blank() -> Self;
    /// After the last stage.
    fn totals(&self) -> ElementTotals<R>;
}

impl<R: Real> Notes<R> for ElementTotals<R> {
    #[inline(always)]
    fn blank() -> Self {
        let zero = R::of(0.0);
        Self { internal: zero, hourglass: zero, viscous: zero, frequency: zero }
    }

    #[inline(always)]
    fn totals(&self) -> Self {
        *self
    }
}

/// With A the sum over the nodes of grad N grad N^T over the node's share of the mass, a point's strain
/// energy per volume is at most (lambda tr A + 2 mu max eig A) times the mean squared displacement.
#[inline(always)]
pub(super) fn stiffness_bound<R: Real, const D: usize>(a: &Symmetric<R>, response: &Response<R>) -> R {
    (response.moduli[0] * (a[0] + a[1] + a[2]))
        .add_product(response.moduli[1], tensor::largest_eigenvalue::<R, D>(a))
}

/// The stability limit for a squared `frequency`, in steps.
#[inline(always)]
pub(super) fn transit<R: Real>(frequency: R, step: Step) -> R {
    if step.viscous { R::of(2.0 / step.duration) / frequency.sqrt() } else { R::of(0.0) }
}

/// Bulk viscosity for a volumetric strain increment `swell`: returns its mean stress, books its work
/// and raises the tally's frequency by the factor (sqrt(1 + xi^2) + xi)^2 that damping costs.
#[inline(always)]
pub(super) fn viscous_stress<R: Real>(
    totals: &mut ElementTotals<R>,
    state: &mut [R],
    [transit, swell, volume]: [R; 3],
    moduli: [R; 2],
    step: Step,
) -> R {
    if !step.viscous {
        return R::of(0.0);
    }
    let squeeze = swell.simd_min(R::of(0.0)) * transit;
    let ratio = R::of(LINEAR_VISCOSITY).sub_product(R::of(QUADRATIC_VISCOSITY), squeeze);
    let stress = moduli[0].add_product(R::of(1.0 / 3.0), moduli[1]) * ratio * squeeze;
    totals.viscous = (stress + state[VISCOUS_PRESSURE]) * swell * volume.times(0.5);
    state[VISCOUS_PRESSURE] = stress;
    let factor = R::of(1.0).add_product(ratio, R::of(1.0).add_product(R::of(0.5), ratio));
    totals.frequency = totals.frequency * factor * factor;
    stress
}

/// (stress + mean I) weight, as a full matrix.
#[inline(always)]
pub(super) fn weighted_stress<R: Real>(stress: &Symmetric<R>, mean: R, weight: R) -> M3<R> {
    let s = stress;
    let normal = [(s[0] + mean) * weight, (s[1] + mean) * weight, (s[2] + mean) * weight];
    tensor::full(&[normal[0], normal[1], normal[2], s[3] * weight, s[4] * weight, s[5] * weight])
}

/// The volume in the middle of a step with the volumetric strain increment `swell`.
#[inline(always)]
pub(super) fn mid_volume<R: Real>(solid: &Solid, volume: R, swell: R) -> R {
    if solid.finite { volume.sub_product(volume.times(0.5), swell) } else { volume }
}
