//! A support as a user gives it.

use super::Value;
use super::resolved::SupportMotion;
use super::stage_names::{StageNames, stage_names};

/// A support: the prescribed displacement or velocity of a group's nodes, or the motion of a reference point.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Fix {
    pub(crate) group: Option<String>,
    pub(crate) displacement: [Option<Value>; 3],
    pub(crate) is_held: [bool; 3],
    pub(crate) velocity: [Option<Value>; 3],
    pub(crate) rotation: [Option<SupportMotion>; 3],
    pub(crate) normal: Option<SupportMotion>,
    pub(crate) axes: Option<[Vec<f64>; 2]>,
    /// A point of the axis, and its direction.
    pub(crate) cylinder: Option<[Option<Vec<f64>>; 2]>,
    pub(crate) stages: StageNames,
}

impl Fix {
    /// A support that holds no direction yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses this mesh group, rigid body or coupling instead of the one with the support's name.
    pub fn group(self, group: impl Into<String>) -> Self {
        Self { group: Some(group.into()), ..self }
    }

    /// Prescribes the displacement along x.
    pub fn x(self, value: impl Into<Value>) -> Self {
        self.along(0, value.into())
    }

    /// Prescribes the displacement along y.
    pub fn y(self, value: impl Into<Value>) -> Self {
        self.along(1, value.into())
    }

    /// Prescribes the displacement along z.
    pub fn z(self, value: impl Into<Value>) -> Self {
        self.along(2, value.into())
    }

    /// Prescribes the velocity along x.
    pub fn vx(mut self, value: impl Into<Value>) -> Self {
        self.velocity[0] = Some(value.into());
        self
    }

    /// Prescribes the velocity along y.
    pub fn vy(mut self, value: impl Into<Value>) -> Self {
        self.velocity[1] = Some(value.into());
        self
    }

    /// Prescribes the velocity along z.
    pub fn vz(mut self, value: impl Into<Value>) -> Self {
        self.velocity[2] = Some(value.into());
        self
    }

    /// Holds the nodes along x where the stage finds them.
    pub fn hold_x(self) -> Self {
        self.hold(0)
    }

    /// Holds the nodes along y where the stage finds them.
    pub fn hold_y(self) -> Self {
        self.hold(1)
    }

    /// Holds the nodes along z where the stage finds them.
    pub fn hold_z(self) -> Self {
        self.hold(2)
    }

    /// Prescribes the x component of a reference point's rotation vector, in radians.
    pub fn rx(mut self, value: impl Into<Value>) -> Self {
        self.rotation[0] = Some(SupportMotion::along(value.into()));
        self
    }

    /// Prescribes the y component of a reference point's rotation vector, in radians.
    pub fn ry(mut self, value: impl Into<Value>) -> Self {
        self.rotation[1] = Some(SupportMotion::along(value.into()));
        self
    }

    /// Prescribes the z component of a reference point's rotation vector, in radians.
    pub fn rz(mut self, value: impl Into<Value>) -> Self {
        self.rotation[2] = Some(SupportMotion::along(value.into()));
        self
    }

    /// Lets a reference point turn no further about x than the stage finds it.
    pub fn hold_rx(mut self) -> Self {
        self.rotation[0] = Some(SupportMotion::HELD);
        self
    }

    /// Lets a reference point turn no further about y than the stage finds it.
    pub fn hold_ry(mut self) -> Self {
        self.rotation[1] = Some(SupportMotion::HELD);
        self
    }

    /// Lets a reference point turn no further about z than the stage finds it.
    pub fn hold_rz(mut self) -> Self {
        self.rotation[2] = Some(SupportMotion::HELD);
        self
    }

    /// Prescribes the displacement of the group's faces along their undeformed outward normals, and leaves them free to
    /// slide.
    pub fn normal(self, value: impl Into<Value>) -> Self {
        Self { normal: Some(SupportMotion::along(value.into())), ..self }
    }

    /// Holds the group's faces along those normals where the stage finds them.
    pub fn hold_normal(self) -> Self {
        Self { normal: Some(SupportMotion::HELD), ..self }
    }

    /// Takes x along the `first` direction, y across it in the plane of the `second`, and z across both.
    pub fn axes(self, first: impl Into<Vec<f64>>, second: impl Into<Vec<f64>>) -> Self {
        Self { axes: Some([first.into(), second.into()]), ..self }
    }

    /// Takes x away from an `axis` through a `center`, y around it and z along it, at each undeformed node. In 2D the
    /// axis is z.
    pub fn cylinder(self, center: impl Into<Vec<f64>>, axis: [f64; 3]) -> Self {
        Self { cylinder: Some([Some(center.into()), Some(axis.into())]), ..self }
    }

    /// Acts only in these stages.
    pub fn stages(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { stages: stage_names(names), ..self }
    }

    pub(crate) fn hold(mut self, axis: usize) -> Self {
        (self.displacement[axis], self.is_held[axis]) = (Some(Value::Number(0.0)), true);
        self
    }

    pub(crate) fn along(mut self, axis: usize, value: Value) -> Self {
        (self.displacement[axis], self.is_held[axis]) = (Some(value), false);
        self
    }
}
