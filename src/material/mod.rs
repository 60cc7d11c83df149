//! Constitutive laws: a displacement gradient and the state of a material point in, Cauchy stress out.
//!
//! A [`Material`] holds the user's constants. A [`ConstitutiveModel`] is made from it, and advances a point over a
//! step by an elastic trial and a return mapping. Each law is a file in `law/` that implements the trait
//! [`ConstitutiveLaw`](constitutive_law::ConstitutiveLaw), and a line in `law/registry.rs`.
//!
//! Laws are written once over [`Real`](crate::simd::Real), which gives both the vectorized update and the consistent
//! tangent. Stress is positive in tension, in the order xx, yy, zz, xy, yz, xz.

mod compaction;
mod constants;
mod constitutive_law;
mod definition;
mod hooke;
mod input;
mod law;
mod plane_stress;
mod rotation;
mod state;
#[cfg(test)]
mod tests;
mod update;
mod von_mises;

pub(crate) use constitutive_law::ShearEnergy;
pub use definition::Material;
pub(crate) use input::{ConstantChecks, LawKey, LawKeyReader, NumberOrTable};
pub(crate) use law::LawName;
pub use law::{Hardening, Heating, JohnsonCook, Law};
pub(crate) use state::{StressState, load_stress};
pub(crate) use update::ConstitutiveModel;
pub(crate) use von_mises::VonMisesTrial;
