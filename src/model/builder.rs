//! Collects the parts of a model.

use super::Value;
use super::box_groups::BoxGroup;
use super::connectors::{Bolt, Coupling, PointMass, Spring, Tie};
use super::equations::Equation;
use super::fix::Fix;
use super::instruments::{CrossSection, Probe};
use super::listed_groups::ListedGroup;
use super::parts::{Body, Contact, Initial, Load, Obstacle};
use super::resolved::Model;
use super::stage_names::{StageNames, stage_names};
use super::temperature::Temperature;
use super::units::Units;
use crate::contact::ContactOptions;
use crate::element::{Geometry, Strain};
use crate::material::Material;
use crate::mesh::Mesh;

/// Parts with their names, in the order given.
pub(super) type NamedParts<T> = Vec<(String, T)>;

/// A model under construction.
///
/// A part that applies to a mesh group takes the group with its own name, unless it names another. The
/// group `all` is the whole mesh, and a suffix as in `top:2d` picks one of several groups of one name.
///
/// ```
/// use impinge::{Law, Material};
/// use impinge::{Body, Initial, Model, Obstacle};
/// # fn drop_test(mesh: impinge::Mesh) -> Result<Model, impinge::InvalidModel> {
/// Model::builder(mesh)
///     .material("steel", Material::new(Law::Elastic, 2e11, 0.3, 7800.0))
///     .body("rod", Body::new("steel"))
///     .initial("rod", Initial::new().velocity([0.0, 0.0, -10.0]))
///     .obstacle("wall", Obstacle::plane([0.0, 0.0, 0.0], [0.0, 0.0, 1.0]))
///     .contact("foot", ["rod", "wall"], Default::default())
///     .build()
/// # }
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ModelBuilder {
    pub(super) mesh: Mesh,
    pub(super) title: String,
    pub(super) units: Option<Units>,
    pub(super) scale: f64,
    pub(super) geometry: Option<Geometry>,
    pub(super) strain: Strain,
    pub(super) gravity: Option<Vec<Value>>,
    pub(super) listed_groups: NamedParts<ListedGroup>,
    pub(super) groups: NamedParts<BoxGroup>,
    pub(super) materials: NamedParts<Material>,
    pub(super) bodies: NamedParts<Body>,
    pub(super) initials: NamedParts<Initial>,
    pub(super) fixes: NamedParts<Fix>,
    pub(super) loads: NamedParts<Load>,
    pub(super) temperatures: NamedParts<Temperature>,
    pub(super) obstacles: NamedParts<Obstacle>,
    pub(super) contacts: NamedParts<Contact>,
    pub(super) couplings: NamedParts<Coupling>,
    pub(super) points: NamedParts<Vec<f64>>,
    pub(super) equations: NamedParts<Equation>,
    pub(super) ties: NamedParts<Tie>,
    pub(super) springs: NamedParts<Spring>,
    pub(super) masses: NamedParts<PointMass>,
    pub(super) bolts: NamedParts<Bolt>,
    pub(super) probes: NamedParts<Probe>,
    pub(super) sections: NamedParts<CrossSection>,
}

impl Model {
    /// Starts a model on `mesh`.
    pub fn builder(mesh: Mesh) -> ModelBuilder {
        ModelBuilder {
            mesh,
            title: String::new(),
            units: None,
            scale: 1.0,
            geometry: None,
            strain: Strain::default(),
            gravity: None,
            listed_groups: Vec::new(),
            groups: Vec::new(),
            materials: Vec::new(),
            bodies: Vec::new(),
            initials: Vec::new(),
            fixes: Vec::new(),
            loads: Vec::new(),
            temperatures: Vec::new(),
            obstacles: Vec::new(),
            contacts: Vec::new(),
            couplings: Vec::new(),
            points: Vec::new(),
            equations: Vec::new(),
            ties: Vec::new(),
            springs: Vec::new(),
            masses: Vec::new(),
            bolts: Vec::new(),
            probes: Vec::new(),
            sections: Vec::new(),
        }
    }
}

impl ModelBuilder {
    /// Names the model in reports.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Declares the units. That converts nothing: it labels the results, and constants that no material has in these
    /// units are warned of.
    pub fn units(self, units: Units) -> Self {
        Self { units: Some(units), ..self }
    }

    /// Multiplies the coordinates of the mesh. All other lengths are in the scaled unit.
    pub fn scale(self, scale: f64) -> Self {
        Self { scale, ..self }
    }

    /// Says how the mesh stands for a solid. A 2D mesh needs this.
    pub fn geometry(self, geometry: Geometry) -> Self {
        Self { geometry: Some(geometry), ..self }
    }

    /// Chooses the strain measure; finite by default.
    pub fn strain(self, strain: Strain) -> Self {
        Self { strain, ..self }
    }

    /// The acceleration of gravity.
    pub fn gravity(self, gravity: impl Into<Vec<f64>>) -> Self {
        self.gravity_over_time(gravity.into())
    }

    /// The acceleration of gravity, with a number or a curve for each axis.
    pub fn gravity_over_time(self, gravity: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        Self { gravity: Some(gravity.into_iter().map(Into::into).collect()), ..self }
    }

    /// Adds a group that is picked by a box. Other parts name it as they do a group of the mesh.
    pub fn group(mut self, name: impl Into<String>, group: BoxGroup) -> Self {
        self.groups.push((name.into(), group));
        self
    }

    pub(crate) fn listed_group(mut self, name: &str, group: ListedGroup) -> Self {
        self.listed_groups.push((name.to_owned(), group));
        self
    }

    /// Adds a material that bodies can name.
    pub fn material(mut self, name: impl Into<String>, material: Material) -> Self {
        self.materials.push((name.into(), material));
        self
    }

    /// Adds a body. Every element of the top dimension must be in one body or one obstacle.
    pub fn body(mut self, name: impl Into<String>, body: Body) -> Self {
        self.bodies.push((name.into(), body));
        self
    }

    /// Adds an initial condition.
    pub fn initial(mut self, name: impl Into<String>, initial: Initial) -> Self {
        self.initials.push((name.into(), initial));
        self
    }

    /// Adds a support.
    pub fn fix(mut self, name: impl Into<String>, fix: Fix) -> Self {
        self.fixes.push((name.into(), fix));
        self
    }

    /// Adds a load.
    pub fn load(mut self, name: impl Into<String>, load: Load) -> Self {
        self.loads.push((name.into(), load));
        self
    }

    /// Adds a change of temperature.
    pub fn temperature(mut self, name: impl Into<String>, temperature: Temperature) -> Self {
        self.temperatures.push((name.into(), temperature));
        self
    }

    /// Adds a rigid obstacle. It acts only through a contact.
    pub fn obstacle(mut self, name: impl Into<String>, obstacle: Obstacle) -> Self {
        self.obstacles.push((name.into(), obstacle));
        self
    }

    /// Adds a contact between two bodies, boundary groups or obstacles; an obstacle comes second.
    ///
    /// The same name twice is self-contact, and `["all", "all"]` is every body against every body,
    /// itself and every obstacle.
    pub fn contact(self, name: impl Into<String>, between: [&str; 2], options: ContactOptions) -> Self {
        self.add_contact(name.into(), between, options, None)
    }

    /// Adds a [contact](Self::contact) that acts only in these `stages`.
    pub fn contact_in_stages(
        self,
        name: impl Into<String>,
        between: [&str; 2],
        options: ContactOptions,
        stages: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        self.add_contact(name.into(), between, options, stage_names(stages))
    }

    pub(crate) fn add_contact(
        mut self,
        name: String,
        between: [&str; 2],
        options: ContactOptions,
        stages: StageNames,
    ) -> Self {
        self.contacts.push((name, Contact { between: between.map(str::to_owned), options, stages }));
        self
    }

    /// Adds a coupling.
    pub fn coupling(mut self, name: impl Into<String>, coupling: Coupling) -> Self {
        self.couplings.push((name.into(), coupling));
        self
    }

    /// Adds a free point `at` a place. It is on no body: springs and equations join it to the model, and supports, forces,
    /// masses and initial velocities with its name act on it.
    pub fn point(mut self, name: impl Into<String>, at: impl Into<Vec<f64>>) -> Self {
        self.points.push((name.into(), at.into()));
        self
    }

    /// Adds a linear equation between freedoms.
    pub fn equation(mut self, name: impl Into<String>, equation: Equation) -> Self {
        self.equations.push((name.into(), equation));
        self
    }

    /// Adds a tie.
    pub fn tie(mut self, name: impl Into<String>, tie: Tie) -> Self {
        self.ties.push((name.into(), tie));
        self
    }

    /// Adds a spring or a dashpot.
    pub fn spring(mut self, name: impl Into<String>, spring: Spring) -> Self {
        self.springs.push((name.into(), spring));
        self
    }

    /// Adds a point mass.
    pub fn mass(mut self, name: impl Into<String>, mass: PointMass) -> Self {
        self.masses.push((name.into(), mass));
        self
    }

    /// Adds a bolt.
    pub fn bolt(mut self, name: impl Into<String>, bolt: Bolt) -> Self {
        self.bolts.push((name.into(), bolt));
        self
    }

    /// Adds a probe.
    pub fn probe(mut self, name: impl Into<String>, probe: Probe) -> Self {
        self.probes.push((name.into(), probe));
        self
    }

    /// Adds a section, whose force and moment go into the history.
    pub fn section(mut self, name: impl Into<String>, section: CrossSection) -> Self {
        self.sections.push((name.into(), section));
        self
    }
}
