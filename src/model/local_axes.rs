//! The axes of a support that are not those of the model.

use serde::Serialize;

use crate::simd::Vec3;

/// Two directions are parallel if the sine of their angle is below this. A place is on an axis if that holds for its
/// direction from the axis's centre.
const PARALLEL: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) enum LocalAxes {
    /// The unit vectors of x, y and z.
    Rectangular([Vec3; 3]),
    /// Radial, tangential and axial, for the unit `axis` through `center`.
    Cylindrical { center: Vec3, axis: Vec3 },
}

impl LocalAxes {
    /// Those with x along `first`, and y in the plane of `second`; `None` if the two span no plane.
    pub(crate) fn rectangular(first: Vec3, second: Vec3) -> Option<Self> {
        let x = first.try_normalize(0.0)?;
        let z = x.cross(&second.try_normalize(0.0)?).try_normalize(PARALLEL)?;
        Some(Self::Rectangular([x, z.cross(&x), z]))
    }

    /// The unit vector of a local `direction` at a `place`. On the axis of a cylinder only the axial one exists.
    pub(crate) fn at(&self, place: Vec3, direction: usize) -> Option<Vec3> {
        match *self {
            Self::Rectangular(axes) => Some(axes[direction]),
            Self::Cylindrical { axis, .. } if direction == 2 => Some(axis),
            Self::Cylindrical { center, axis } => {
                let around = axis.cross(&(place - center).try_normalize(0.0)?).try_normalize(PARALLEL)?;
                Some(if direction == 0 { around.cross(&axis) } else { around })
            }
        }
    }
}
