//! Strain in, stress out. Laws are written once over [`Real`](crate::simd::Real), which gives both the
//! vectorized update and the consistent tangent.

mod definition;
mod elastic;
mod j2;
mod johnson_cook;
mod neo_hookean;
mod point;
#[cfg(test)]
mod tests;

pub use definition::{Hardening, Heating, JohnsonCook, Law, Material};
pub(crate) use j2::Trial;
pub(crate) use point::{Confinement, Response, Solid};
