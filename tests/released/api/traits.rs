//! The traits of each type. The compiler checks them, so there is no test to run.

use std::error::Error;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};

use impinge::{
    Accuracy, Body, BodySummary, CellKind, ContactNode, ContactOptions, ContactStatus, Diagnostic,
    Discretization, Fix, Frame, FrictionLaw, Geometry, Group, Hardening, Heating, ImpactUpdate, Initial,
    InitialOverlap, Integration, InvalidModel, Job, JobError, JohnsonCook, Law, Load, MassMatrix, Material,
    Mesh, MeshError, Method, Model, ModelBuilder, Obstacle, Output, Probe, Problem, Progress, RunError,
    Scheme, Seconds, Settings, Simulation, SolveError, Status, Strain, Summary, Traffic, Value,
};
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;

macro_rules! implement {
    ([$($bounds:tt)+]: $($name:ty),+) => {
        const _: () = {
            const fn implements<T: $($bounds)+>() {}
            $(implements::<$name>();)+
        };
    };
}

/// What every type has, but for `RunError` and `Simulation`.
trait Plain: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static {}
impl<T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static> Plain for T {}

implement!([Plain + Copy + Default + Eq + Serialize + DeserializeOwned + JsonSchema]:
    Method, Discretization, FrictionLaw, InitialOverlap, Strain, Integration, Scheme, ImpactUpdate, MassMatrix);
implement!([Plain + Copy + Eq + Serialize + DeserializeOwned + JsonSchema]: Geometry);
implement!([Plain + Copy + Default + Eq + Serialize + DeserializeOwned]: ContactStatus);
implement!([Plain + Copy + Ord + Hash + Serialize + DeserializeOwned]: CellKind);

implement!([Plain + Default + PartialEq]: Mesh);
implement!([Plain + PartialEq]: Group);
implement!([Plain + PartialEq + Serialize + DeserializeOwned]:
    Material, Law, Hardening, JohnsonCook, Heating, Settings);
implement!([Plain + PartialEq + Serialize + DeserializeOwned + Default]: ContactOptions);
implement!([Plain + PartialEq + Serialize + DeserializeOwned + From<f64>]: Value);
implement!([Plain + Default]: Initial, Fix, Load);
implement!([Plain]: Body, Obstacle, Probe, ModelBuilder, Model, Job, Frame, Output);

implement!([Send + Sync + Unpin + 'static]: Simulation);
implement!([Plain + Copy + Default]: Progress);
implement!([Plain + Copy + Default + PartialEq]: ContactNode);
implement!([Plain + Copy + PartialEq]: Accuracy);

implement!([Plain + Copy + Eq + Display + Serialize]: Status);
implement!([Plain + Copy + Default + PartialEq + Serialize + DeserializeOwned]: Seconds);
implement!([Plain + Copy + Default + PartialEq + Serialize]: Traffic);
implement!([Plain + PartialEq + Serialize]: Summary, BodySummary);

implement!([Plain + Eq + Display]: Problem, Diagnostic);
implement!([Plain + Eq + Error + From<String>]: MeshError);
implement!([Plain + Eq + Error + From<Vec<Problem>>]: InvalidModel);
implement!([Plain + Eq + Error + FromIterator<Diagnostic>]: JobError);
implement!([Plain + Error + Serialize + DeserializeOwned]: SolveError);
implement!([Error + Send + Sync + Unpin + 'static]: RunError);
