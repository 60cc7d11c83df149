//! A plain solver of the quarter Taylor rod, against which times are given so that they carry over
//! between machines.
//!
//! It does only what no explicit step can avoid: hexahedra integrated at the centre, J2 plasticity with
//! the Jaumann rate, elastic hourglass control and a rigid floor. Elements fill the vector lanes in the
//! order of the mesh. Tuning it would change the meaning of every ratio.

// Tensors read best with indices. Closures are avoided in the kernel because one that is not inlined
// loses the instruction set.
#![allow(clippy::needless_range_loop)]

use std::time::Instant;

use pulp::{Arch, Simd, WithSimd};

use crate::lanes::{Lanes, cross, dot};
use crate::mesh::Mesh;

const DENSITY: f64 = 8930.0;
const SHEAR: f64 = 117e9 / (2.0 * (1.0 + 0.35));
const BULK: f64 = 117e9 / (3.0 * (1.0 - 2.0 * 0.35));
const YIELD_STRESS: f64 = 400e6;
const HARDENING: f64 = 100e6;
const HOURGLASS_MODULUS: f64 = 0.005 * SHEAR;
const COURANT: f64 = 0.9;
const MOST_LANES: usize = 8;

/// The corners in an order where bit `k` of the index tells the side along natural axis `k`.
const BINARY_ORDER: [usize; 8] = [0, 1, 3, 2, 4, 5, 7, 6];
/// After a Walsh transform the same bits tell which natural coordinates a term is the product of.
const LINEAR: [usize; 3] = [0b001, 0b010, 0b100];
const HOURGLASS: [usize; 4] = [0b011, 0b101, 0b110, 0b111];

type Vector<S> = [Lanes<S>; 3];

/// A nodal vector, padded to a whole register.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Nodal([f64; 4]);

/// A loop over the listed indices, or else the eight corners, written out so that the arrays it indexes
/// can stay in registers.
macro_rules! unrolled {
    ($index:ident, $body:block) => {
        unrolled!($index, $body, 0 1 2 3 4 5 6 7)
    };
    ($index:ident, $body:block, $($value:literal)*) => {
        $({
            let $index: usize = $value;
            $body
        })*
    };
}

pub struct Outcome {
    pub seconds: f64,
    pub foot_radius: f64,
    pub plastic_strain: f64,
}

pub fn run(mesh: &Mesh, steps: usize) -> Outcome {
    assert!(mesh.group("rod").corners.iter().all(|&node| node < mesh.points.len()));
    Arch::new().dispatch(Impact { mesh, steps })
}

struct Impact<'a> {
    mesh: &'a Mesh,
    steps: usize,
}

impl WithSimd for Impact<'_> {
    type Output = Outcome;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Outcome {
        let mut position: Vec<Nodal> =
            self.mesh.points.iter().map(|&[x, y, z]| Nodal([x, y, z, 0.0])).collect();
        let mut velocity = vec![Nodal([0.0, 0.0, -227.0, 0.0]); position.len()];
        let mut force = vec![Nodal([0.0; 4]); position.len()];
        let elements: Vec<_> = self.mesh.group("rod").elements().collect();
        let mut batches: Vec<_> = elements.chunks(S::F64_LANES).map(|some| Batch::new(simd, some)).collect();
        let inverse_mass = inverse_masses(simd, &batches, &position);
        let wave_speed = ((BULK + 4.0 / 3.0 * SHEAR) / DENSITY).sqrt();

        let (start, mut step) = (Instant::now(), 0.0);
        for _ in 0..self.steps {
            let mut steepest = Lanes::splat(simd, 0.0);
            for batch in &mut batches {
                steepest = steepest.max(batch.advance(simd, &position, &velocity, &mut force, step));
            }
            let next = COURANT / (4.0 * wave_speed * steepest.largest().sqrt());
            let kick = 0.5 * (step + next);
            step = next;
            let nodes = position.iter_mut().zip(&mut velocity).zip(&mut force).zip(&inverse_mass);
            for (((Nodal(x), Nodal(v)), Nodal(f)), Nodal(inverse)) in nodes {
                let (mut moved, mut speed) = (*x, *v);
                for c in 0..4 {
                    speed[c] += kick * inverse[c] * f[c];
                }
                for c in 0..4 {
                    moved[c] += step * speed[c];
                }
                (*x, *v, *f) = (moved, speed, [0.0; 4]);
                if moved[2] < 0.0 {
                    v[2] -= moved[2] / step;
                    x[2] = 0.0;
                }
            }
        }
        Outcome {
            seconds: start.elapsed().as_secs_f64(),
            foot_radius: position.iter().map(|x| x.0[0]).fold(0.0, f64::max),
            plastic_strain: batches.iter().map(|batch| batch.plastic_strain.largest()).fold(0.0, f64::max),
        }
    }
}

/// Zero in the directions that the two planes of symmetry hold.
fn inverse_masses<S: Simd>(simd: S, batches: &[Batch<S>], position: &[Nodal]) -> Vec<Nodal> {
    let mut masses = vec![0.0; position.len()];
    for batch in batches {
        let x = batch.terms(simd, position);
        let share = dot(x[1], cross(x[2], x[4])) * batch.filled * (DENSITY / 512.0);
        for corner in &batch.nodes {
            for (&node, mass) in corner.iter().zip(share.values()) {
                masses[node as usize] += mass;
            }
        }
    }
    let free = |Nodal(x): &Nodal| [x[0] != 0.0, x[1] != 0.0, true, false];
    position.iter().zip(masses).map(|(x, mass)| Nodal(free(x).map(|free| f64::from(free) / mass))).collect()
}

/// As many elements as there are lanes. The fields lie in the order in which a step reads them.
#[repr(C)]
struct Batch<S: Simd> {
    nodes: [[u32; MOST_LANES]; 8],
    normal_stress: Vector<S>,
    /// Entry `i` is the shear between the two axes other than `i`.
    shear_stress: Vector<S>,
    plastic_strain: Lanes<S>,
    /// One in the lanes that hold an element; the others repeat one, and count for nothing.
    filled: Lanes<S>,
    hourglass_force: [Vector<S>; 4],
}

impl<S: Simd> Batch<S> {
    fn new(simd: S, elements: &[&[usize]]) -> Self {
        let zero = Lanes::splat(simd, 0.0);
        let mut filled = zero;
        filled.values_mut()[..elements.len()].fill(1.0);
        let corner = |a: usize| std::array::from_fn(|lane| elements[lane % elements.len()][a] as u32);
        Batch {
            nodes: BINARY_ORDER.map(corner),
            filled,
            normal_stress: [zero; 3],
            shear_stress: [zero; 3],
            plastic_strain: zero,
            hourglass_force: [[zero; 3]; 4],
        }
    }

    /// Eight times the coefficients of a nodal field's trilinear polynomial.
    #[inline(always)]
    fn terms(&self, simd: S, field: &[Nodal]) -> [Vector<S>; 8] {
        let mut terms = [[Lanes::splat(simd, 0.0); 3]; 8];
        unrolled!(a, {
            let mut gathered = [Lanes::splat(simd, 0.0); 3];
            for lane in 0..S::F64_LANES {
                // SAFETY: `run` checked the corners, and every field has one entry per point.
                let Nodal(value) = unsafe { field.get_unchecked(self.nodes[a][lane] as usize) };
                for c in 0..3 {
                    gathered[c].values_mut()[lane] = value[c];
                }
            }
            terms[a] = gathered;
        });
        walsh::<S, false>(&mut terms);
        terms
    }

    /// Takes the elements through a step and adds their forces. Returns the square of the gradient
    /// that limits the next step.
    #[inline(always)]
    fn advance(
        &mut self,
        simd: S,
        position: &[Nodal],
        velocity: &[Nodal],
        force: &mut [Nodal],
        step: f64,
    ) -> Lanes<S> {
        let zero = Lanes::splat(simd, 0.0);
        let (x, v) = (self.terms(simd, position), self.terms(simd, velocity));
        let areas = [cross(x[2], x[4]), cross(x[4], x[1]), cross(x[1], x[2])];
        let per_volume = Lanes::splat(simd, 1.0) / dot(x[1], areas[0]);
        let squared_area = dot(areas[0], areas[0]) + dot(areas[1], areas[1]) + dot(areas[2], areas[2]);

        let mut gradient = [[zero; 3]; 3];
        for i in 0..3 {
            for j in 0..3 {
                let rate = dot([v[1][i], v[2][i], v[4][i]], [areas[0][j], areas[1][j], areas[2][j]]);
                gradient[i][j] = rate * (per_volume * step);
            }
        }
        self.update_stress(zero, &gradient);

        let (weight, mut stress) = (self.filled * (1.0 / 64.0), [[zero; 3]; 3]);
        for i in 0..3 {
            let (j, k) = ((i + 1) % 3, (i + 2) % 3);
            stress[i][i] = self.normal_stress[i] * weight;
            stress[j][k] = self.shear_stress[i] * weight;
            stress[k][j] = stress[j][k];
        }
        let stiffness = squared_area * per_volume * self.filled * (HOURGLASS_MODULUS / 512.0);
        let mut loads = [[zero; 3]; 8];
        unrolled!(mode, {
            let (held, term) = (&mut self.hourglass_force[mode], HOURGLASS[mode]);
            for i in 0..3 {
                // Only the motion that the linear field does not explain is resisted.
                held[i] = held[i].plus(stiffness, v[term][i] * step - dot(gradient[i], x[term]));
                loads[term][i] = held[i];
                for j in 0..3 {
                    stress[i][j] = stress[i][j].minus(held[i] * per_volume, x[term][j]);
                }
            }
        }, 0 1 2 3);
        for k in 0..3 {
            loads[LINEAR[k]] = [dot(stress[0], areas[k]), dot(stress[1], areas[k]), dot(stress[2], areas[k])];
        }
        walsh::<S, true>(&mut loads);
        unrolled!(a, {
            let [fx, fy, fz] = loads[a];
            for lane in 0..S::F64_LANES {
                // SAFETY: as in `terms`.
                let Nodal(sum) = unsafe { force.get_unchecked_mut(self.nodes[a][lane] as usize) };
                // The padding takes any number, which makes this one vector subtraction.
                let load = [fx.values()[lane], fy.values()[lane], fz.values()[lane], fz.values()[lane]];
                *sum = [sum[0] - load[0], sum[1] - load[1], sum[2] - load[2], sum[3] - load[3]];
            }
        });
        squared_area * per_volume * per_volume
    }

    /// An elastic trial from the gradient of the step's displacement, then a radial return.
    #[inline(always)]
    fn update_stress(&mut self, zero: Lanes<S>, gradient: &[Vector<S>; 3]) {
        let (normal, shear, g) = (self.normal_stress, self.shear_stress, gradient);
        let swelling = g[0][0] + g[1][1] + g[2][2];
        let mean = (normal[0] + normal[1] + normal[2]) * (1.0 / 3.0);
        let spin = [(g[1][2] - g[2][1]) * 0.5, (g[2][0] - g[0][2]) * 0.5, (g[0][1] - g[1][0]) * 0.5];
        let (mut trial_normal, mut trial_shear) = (normal, shear);
        for i in 0..3 {
            let (j, k) = ((i + 1) % 3, (i + 2) % 3);
            let turned = (spin[k] * shear[k]).minus(spin[j], shear[j]);
            let stretch = g[i][i] - swelling * (1.0 / 3.0);
            trial_normal[i] = normal[i] - mean + turned.plus(stretch, zero + SHEAR) * 2.0;
            trial_shear[i] = shear[i]
                .plus(spin[i], normal[k] - normal[j])
                .plus(spin[j], shear[k])
                .minus(spin[k], shear[j])
                .plus(g[j][k] + g[k][j], zero + SHEAR);
        }
        let squared = dot(trial_normal, trial_normal) * 1.5 + dot(trial_shear, trial_shear) * 3.0;
        let equivalent = (squared + 1e-30).sqrt();
        let overstress = (equivalent - YIELD_STRESS - self.plastic_strain * HARDENING).max(zero);
        let slip = overstress * (1.0 / (3.0 * SHEAR + HARDENING));
        let kept = (equivalent - slip * (3.0 * SHEAR)) / equivalent;
        self.plastic_strain = self.plastic_strain + slip;
        for i in 0..3 {
            self.normal_stress[i] = (mean + swelling * BULK).plus(kept, trial_normal[i]);
            self.shear_stress[i] = kept * trial_shear[i];
        }
    }
}

/// Sums and differences along each natural axis: from corners to terms, or with `TRANSPOSE` from the
/// loads on the terms to those on the corners.
#[inline(always)]
fn walsh<S: Simd, const TRANSPOSE: bool>(values: &mut [Vector<S>; 8]) {
    unrolled!(c, {
        let mut q = [values[0][c]; 8];
        for a in 0..8 {
            q[a] = values[a][c];
        }
        // Three rounds of the same shuffle visit each axis once and restore the order.
        for _ in 0..3 {
            let before = q;
            for a in 0..4 {
                let (low, high) = (before[2 * a], before[2 * a + 1]);
                (q[a], q[a + 4]) =
                    if TRANSPOSE { (low - high, low + high) } else { (low + high, high - low) };
            }
        }
        for a in 0..8 {
            values[a][c] = q[a];
        }
    }, 0 1 2);
}
